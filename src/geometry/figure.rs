//! A body that is not part of the grid, where it is at one time.

use glam::{DAffine3, DVec3};

use super::bounds::{Bounds, Segment};
use super::solid::Solid;

pub struct Figure<'a> {
    pub solid: &'a Solid,
    /// Round the part of `solid` that counts.
    pub bounds: Bounds,
    /// From where the case puts it to where it is.
    pub placement: DAffine3,
}

impl Figure<'_> {
    pub fn placed_bounds(&self) -> Bounds {
        Bounds::of(self.bounds.corners().map(|corner| self.placement.transform_point3(corner)))
    }

    /// For a picture with pixels of these two `sides`: how much of the one at a point it hides. A sheet is a line.
    pub fn shade(&self, sides: [DVec3; 2]) -> impl Fn(DVec3) -> f64 + Sync {
        let back = self.placement.inverse();
        let (sides, pixel) = (sides.map(|side| back.transform_vector3(side)), sides[0].length());
        move |point| {
            let from = back.transform_point3(point);
            if !self.bounds.grown(DVec3::splat(2.0 * pixel)).overlaps(&Bounds::of([from])) {
                return 0.0;
            }
            if self.solid.contains(from) {
                return 1.0;
            }
            let mut crossings = Vec::new();
            for side in sides {
                self.solid.crossings(&Segment { from: from - 1.5 * side, step: 3.0 * side }, &mut crossings);
            }
            crossings.iter().map(|crossing| 1.5 - 3.0 * (crossing.t - 0.5).abs()).fold(0.0, f64::max).min(1.0)
        }
    }
}
