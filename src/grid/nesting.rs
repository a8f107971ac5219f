//! Which blocks each level has, and the rule that keeps every level well inside the one above it.

use glam::UVec3;

use super::tiling::Tiling;
use crate::geometry::{BlockSet, cells_between};

/// The cells of a level that lie between its own outer edge and that of the next finer one, at least. Its two
/// ghost layers and the two nodes of a cube take four, and what the level above reads comes after them.
const NESTING_MARGIN: u32 = 4;

/// The keys of each level's blocks, whether they hold fluid or not.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockSets(pub Vec<BlockSet>);

/// The blocks that `level - 1` needs if `level` has the block `key`.
pub fn supports(tilings: &[Tiling], level: usize, key: UVec3) -> impl Iterator<Item = UVec3> + use<> {
    tilings[level - 1].blocks_near(tilings[level].region(key).coarser(1), NESTING_MARGIN).map(|found| found.0)
}

impl BlockSets {
    /// Level 0 alone.
    pub fn none(tilings: &[Tiling]) -> Self {
        let mut levels = vec![BlockSet::default(); tilings.len()];
        levels[0].extend(cells_between(UVec3::ZERO, tilings[0].counts()));
        Self(levels)
    }

    /// Adds the blocks that proper nesting needs.
    pub fn nest(&mut self, tilings: &[Tiling]) {
        for level in (2..self.0.len()).rev() {
            let (coarser, finer) = self.0.split_at_mut(level);
            coarser[level - 1].extend(finer[0].iter().flat_map(|&key| supports(tilings, level, key)));
        }
    }

    /// As near to `wanted` as one pass can come. No place changes by more than one level, so that every
    /// new cell can be filled from cells that are there now.
    pub fn towards(&self, wanted: &Self, tilings: &[Tiling]) -> Self {
        let of_level = |level: usize| {
            let is_supported = |key: &UVec3| {
                self.0[level].contains(key)
                    || supports(tilings, level, *key).all(|key| self.0[level - 1].contains(&key))
            };
            let leaving = self.0.get(level + 1).into_iter().flatten().filter(|key| !wanted.0[level + 1].contains(key));
            let held = leaving.flat_map(|&key| supports(tilings, level + 1, key));
            wanted.0[level].iter().copied().filter(is_supported).chain(held).collect()
        };
        Self((0..self.0.len()).map(of_level).collect())
    }
}
