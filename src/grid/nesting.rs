//! Which blocks each level has, and proper nesting, which keeps every level well inside the next coarser one.

use glam::UVec3;
use rayon::prelude::*;

use super::tiling::Tiling;
use crate::archive::Archive;
use crate::error::Result;
use crate::geometry::{BlockSet, cells_between};

/// The fewest cells of a level between its own outer edge and that of the next finer one. Its two ghost layers and
/// the two nodes of an interpolation stencil take four, and what the coarser level reads comes after them.
const NESTING_MARGIN: u32 = 4;

/// The keys of each level's blocks, whether they hold fluid or not.
#[derive(Clone, Debug, PartialEq)]
pub struct BlockSets(pub Vec<BlockSet>);

/// The blocks that `level - 1` needs if `level` has the block `key`.
pub fn supports(tilings: &[Tiling], level: usize, key: UVec3) -> impl Iterator<Item = UVec3> + use<> {
    tilings[level - 1].blocks_near(tilings[level].region(key).coarser(1), NESTING_MARGIN).map(|(key, _)| key)
}

impl BlockSets {
    /// The blocks of level 0, and none on any finer level.
    pub fn none(tilings: &[Tiling]) -> Self {
        let mut levels = vec![BlockSet::default(); tilings.len()];
        levels[0].extend(cells_between(UVec3::ZERO, tilings[0].counts()));
        Self(levels)
    }

    /// The blocks that either has.
    pub fn union(&self, other: &Self) -> Self {
        Self(self.0.iter().zip(&other.0).map(|(own, other)| own | other).collect())
    }

    pub fn checkpoint(&mut self, name: &str, archive: &mut Archive) -> Result<()> {
        archive.section(name, self.0.len() as u64)?;
        for level in &mut self.0 {
            let mut keys: Vec<[u32; 3]> = level.iter().map(UVec3::to_array).collect();
            keys.sort_unstable();
            archive.list(&mut keys)?;
            *level = keys.into_iter().map(UVec3::from).collect();
        }
        Ok(())
    }

    /// Adds the blocks that proper nesting needs.
    pub fn nest(&mut self, tilings: &[Tiling]) {
        for level in (2..self.0.len()).rev() {
            let (coarser, finer) = self.0.split_at_mut(level);
            let present = &coarser[level - 1];
            let needed = finer[0].par_iter().flat_map_iter(|&key| supports(tilings, level, key));
            let missing: Vec<UVec3> = needed.filter(|key| !present.contains(key)).collect();
            coarser[level - 1].extend(missing);
        }
    }

    /// The blocks nearest to `wanted` that one regridding can reach. No point changes by more than one level, so
    /// that every new cell can be filled from cells that are there now.
    pub fn towards(&self, wanted: &Self, tilings: &[Tiling]) -> Self {
        let mut levels = Vec::new();
        for (level, present) in self.0.iter().enumerate() {
            let is_supported = |key: &UVec3| {
                present.contains(key) || supports(tilings, level, *key).all(|key| self.0[level - 1].contains(&key))
            };
            // A finer block that goes is restricted into this level, so the blocks under it stay for now.
            let leaving = self.0.get(level + 1).into_iter().flatten().filter(|key| !wanted.0[level + 1].contains(key));
            let under_leaving = leaving.flat_map(|&key| supports(tilings, level + 1, key));
            levels.push(wanted.0[level].iter().copied().filter(is_supported).chain(under_leaving).collect());
        }
        Self(levels)
    }
}
