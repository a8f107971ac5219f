//! What a shape answers about a box, and about a segment.

use glam::DVec3;

/// How much of a box is solid. `Partial` is always a safe answer.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cover {
    Empty,
    Partial,
    Full,
}

/// Where a segment meets a surface.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub t: f64,
    /// The surface normal, of any length and to either side.
    pub normal: DVec3,
}

impl Crossing {
    pub fn is_before(&self, other: &Self) -> bool {
        self.t.total_cmp(&other.t).is_lt()
    }
}
