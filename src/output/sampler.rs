//! A field of a refined grid at any points. Each is interpolated on the level of its leaf, where the ghosts and the
//! covered cells round the leaves bridge the gap to the next level.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use super::Snapshot;
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::geometry::{BLOCK, BlockMap, BlockSet, index_in_block};
use crate::grid::Hierarchy;

struct LeafLocator<'a> {
    hierarchy: &'a Hierarchy,
    domains: Vec<Domain>,
}

impl LeafLocator<'_> {
    /// The level of the leaf at `point`, and the cells round it there with their weights.
    fn locate(&self, point: DVec3) -> (usize, impl Iterator<Item = (UVec3, f64)>) {
        let level = self.hierarchy.level_at(self.domains[self.domains.len() - 1].cell_at(point));
        (level, self.domains[level].around(point))
    }

    /// For each level, the blocks that `points` are interpolated from.
    fn blocks_under(&self, points: &[DVec3]) -> Vec<BlockSet> {
        let mut blocks = vec![BlockSet::default(); self.domains.len()];
        for &point in points {
            let (level, cells) = self.locate(point);
            blocks[level].extend(cells.map(|(cell, _)| cell / BLOCK));
        }
        blocks
    }

    /// For each level, the values of `field` in the blocks that `points` are interpolated from.
    fn read_blocks(&self, snapshot: &Snapshot, field: Field, points: &[DVec3]) -> Result<Vec<BlockMap<Vec<f32>>>> {
        let batches: Vec<Vec<BlockSet>> = points.par_chunks(1 << 16).map(|batch| self.blocks_under(batch)).collect();
        let mut values = vec![BlockMap::default(); self.domains.len()];
        for (number, level) in self.hierarchy.levels.iter().enumerate() {
            let keys: BlockSet = batches.iter().flat_map(|batch| &batch[number]).copied().collect();
            let keys: Vec<UVec3> = keys.into_iter().filter(|key| level.blocks.contains_key(key)).collect();
            snapshot.each_block(field, number, &keys, |n, block| {
                values[number].insert(keys[n], block.to_vec());
                Ok(())
            })?;
        }
        Ok(values)
    }

    /// Trilinear interpolation, with the weights normalised over the fluid cells.
    fn interpolate(&self, field: Field, values: &[BlockMap<Vec<f32>>], point: DVec3) -> [f32; 6] {
        let (level, cells) = self.locate(point);
        let width = field.components();
        let mut sums = [0.0; 6];
        let mut fluid = 0.0;
        for (cell, weight) in cells.filter(|&(cell, _)| self.hierarchy.levels[level].is_active(cell)) {
            let value = &values[level][&(cell / BLOCK)][index_in_block(cell) as usize * width..][..width];
            for (sum, component) in sums.iter_mut().zip(value) {
                *sum += weight as f32 * component;
            }
            fluid += weight as f32;
        }
        sums.map(|sum| if field == Field::Solid { 1.0 - fluid } else { sum / fluid })
    }
}

/// The field at each of `points`, with room for the six components of a symmetric tensor.
/// A point with no fluid round it has NaN.
pub fn sample(snapshot: &Snapshot, hierarchy: &Hierarchy, field: Field, points: &[DVec3]) -> Result<Vec<[f32; 6]>> {
    let domains = (0..hierarchy.levels.len()).map(|level| snapshot.domain.on_level(level)).collect();
    let locator = LeafLocator { hierarchy, domains };
    let values = locator.read_blocks(snapshot, field, points)?;
    Ok(points.par_iter().map(|&point| locator.interpolate(field, &values, point)).collect())
}
