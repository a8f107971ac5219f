//! Work that depends on whether a level has done an even or an odd number of steps.

use super::{Dispatch, Recording};

/// The dispatches for an even and for an odd number of steps done.
#[derive(Clone, Default)]
pub struct ByParity(pub [Vec<Dispatch>; 2]);

/// Joins pieces of work, one after another.
impl FromIterator<Self> for ByParity {
    fn from_iter<I: IntoIterator<Item = Self>>(pieces: I) -> Self {
        let mut all = Self::default();
        for piece in pieces {
            all.extend(piece);
        }
        all
    }
}

impl ByParity {
    pub fn always(dispatches: impl IntoIterator<Item = Dispatch>) -> Self {
        let all: Vec<Dispatch> = dispatches.into_iter().collect();
        Self([all.clone(), all])
    }

    /// Takes the work for even steps from `even` and that for odd ones from `odd`.
    pub fn from_each(even: Self, odd: Self) -> Self {
        let [even, _] = even.0;
        let [_, odd] = odd.0;
        Self([even, odd])
    }

    pub fn after(&self, steps: u64) -> &[Dispatch] {
        &self.0[(steps % 2) as usize]
    }

    /// A recording of the work for this number of steps done.
    pub fn recording(&self, steps: u64) -> Recording {
        let mut recording = Recording::default();
        recording.run(self.after(steps));
        recording
    }

    pub fn extend(&mut self, more: Self) {
        for (own, more) in self.0.iter_mut().zip(more.0) {
            own.extend(more);
        }
    }

    /// The work that goes by the steps done after a step, by those done before it.
    pub fn after_the_step(self) -> Self {
        let [even, odd] = self.0;
        Self([odd, even])
    }

    /// The work of a finer level by the parity of a coarser one: whenever the two meet, the finer one's is even.
    pub fn seen_from_above(self) -> Self {
        let [even, _] = self.0;
        Self::always(even)
    }

    /// The work of `level` by the parity of level 0.
    pub fn between_steps(self, level: usize) -> Self {
        if level == 0 { self } else { self.seen_from_above() }
    }
}
