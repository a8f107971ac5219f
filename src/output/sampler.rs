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
    /// The level of the leaf at `point`, and the cells round it there.
    fn locate(&self, point: DVec3) -> (usize, impl Iterator<Item = (UVec3, f64)>) {
        let level = self.hierarchy.level_at(self.domains[self.domains.len() - 1].cell_at(point));
        (level, self.domains[level].around(point))
    }
}

/// A point with no fluid round it has NaN.
pub fn sample(snapshot: &Snapshot, hierarchy: &Hierarchy, field: Field, points: &[DVec3]) -> Result<Vec<[f32; 6]>> {
    let domains = (0..hierarchy.levels.len()).map(|level| snapshot.domain.on_level(level)).collect();
    let locator = LeafLocator { hierarchy, domains };
    let blocks_under = |points: &[DVec3]| {
        let mut wanted = vec![BlockSet::default(); hierarchy.levels.len()];
        for &point in points {
            let (level, cells) = locator.locate(point);
            wanted[level].extend(cells.map(|(cell, _)| cell / BLOCK));
        }
        wanted
    };
    let wanted: Vec<Vec<BlockSet>> = points.par_chunks(1 << 16).map(blocks_under).collect();
    let mut values = vec![BlockMap::<Vec<f32>>::default(); hierarchy.levels.len()];
    for (number, level) in hierarchy.levels.iter().enumerate() {
        let keys: BlockSet = wanted.iter().flat_map(|wanted| &wanted[number]).copied().collect();
        let keys: Vec<UVec3> = keys.into_iter().filter(|key| level.blocks.contains_key(key)).collect();
        snapshot.each_block(field, number, &keys, |n, block| {
            values[number].insert(keys[n], block.to_vec());
            Ok(())
        })?;
    }
    let at_point = |&point: &DVec3| {
        let (level, cells) = locator.locate(point);
        let width = field.components();
        let mut sums = [0.0; 6];
        let mut fluid = 0.0;
        for (cell, weight) in cells.filter(|&(cell, _)| hierarchy.levels[level].is_active(cell)) {
            let value = &values[level][&(cell / BLOCK)][index_in_block(cell) as usize * width..][..width];
            sums.iter_mut().zip(value).for_each(|(sum, part)| *sum += weight as f32 * part);
            fluid += weight as f32;
        }
        sums.map(|sum| if field == Field::Solid { 1.0 - fluid } else { sum / fluid })
    };
    Ok(points.par_iter().map(at_point).collect())
}
