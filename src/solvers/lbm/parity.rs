//! Work that depends on whether a level has done an even or an odd number of steps.

use crate::gpu::Dispatch;

#[derive(Clone, Default)]
pub struct ByParity(pub [Vec<Dispatch>; 2]);

/// One after another.
impl FromIterator<Self> for ByParity {
    fn from_iter<I: IntoIterator<Item = Self>>(parts: I) -> Self {
        let mut all = Self::default();
        parts.into_iter().for_each(|part| all.extend(part));
        all
    }
}

impl ByParity {
    pub fn always(dispatches: impl IntoIterator<Item = Dispatch>) -> Self {
        let all: Vec<Dispatch> = dispatches.into_iter().collect();
        Self([all.clone(), all])
    }

    pub fn after(&self, steps: u64) -> &[Dispatch] {
        &self.0[(steps % 2) as usize]
    }

    pub fn extend(&mut self, more: Self) {
        self.0.iter_mut().zip(more.0).for_each(|(own, more)| own.extend(more));
    }

    /// Takes the work for even steps from `even` and that for odd ones from `odd`.
    pub fn from_each(even: Self, odd: Self) -> Self {
        let [even, _] = even.0;
        let [_, odd] = odd.0;
        Self([even, odd])
    }

    /// The work of a finer level by the parity of a coarser one: whenever the two meet, its own is even.
    pub fn seen_from_above(self) -> Self {
        Self::from_each(self.clone(), Self([Vec::new(), self.0[0].clone()]))
    }

    /// The work of `level` by the parity of level 0.
    pub fn between_steps(self, level: usize) -> Self {
        if level == 0 { self } else { self.seen_from_above() }
    }
}
