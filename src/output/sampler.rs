//! A field of a refined grid at any points. Each is interpolated on the level of its leaf, where the ghosts and the
//! covered cells round the leaves bridge the gap to the next level.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use super::Snapshot;
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::geometry::{BLOCK, BlockMap, BlockSet, place_in_block};
use crate::grid::Hierarchy;

/// The field at a point.
#[derive(Clone, Copy, Default)]
pub struct Sampled {
    pub value: [f32; 6],
    /// How much of the weight fell on fluid.
    pub fluid: f32,
    pub level: usize,
}

struct Locator<'a> {
    hierarchy: &'a Hierarchy,
    domains: Vec<Domain>,
    blends: bool,
}

impl Locator<'_> {
    /// The cells round `point` on one level, with their weights.
    fn around(&self, point: DVec3, level: usize) -> impl Iterator<Item = (UVec3, f64)> {
        let last = self.domains[level].cells - 1;
        let at = self.domains[level].in_cells(point).clamp(DVec3::ZERO, last.as_dvec3());
        let cells = self.hierarchy.levels[level].tiling.corners().map(move |corner| at.as_uvec3() + corner);
        let weighted = cells.map(move |cell| (cell, (1.0 - (cell.as_dvec3() - at).abs()).element_product()));
        weighted.filter(|&(_, weight)| weight > 0.0)
    }

    /// How far `point` is under the level below `level`: 0 at the last leaves, and 1 from the receivers on.
    fn depth(&self, point: DVec3, level: usize) -> f64 {
        let of_cell = |cell: UVec3| match self.hierarchy.levels[level].block_of(cell) {
            Some(block) if !block.covered.get(cell) => 0.0,
            Some(block) if (block.active & !block.receivers).get(cell) => 0.5,
            _ => f64::from(self.hierarchy.levels[level + 1].owns(2 * cell)),
        };
        self.around(point, level).map(|(cell, weight)| weight * of_cell(cell)).sum()
    }

    /// Calls `visit` with the level, the place and the weight of each cell that `point` takes its value from.
    /// Returns the level of its leaf.
    fn locate(&self, point: DVec3, mut visit: impl FnMut(usize, UVec3, f64)) -> usize {
        let finest = self.domains.len() - 1;
        let leaf = self.hierarchy.level_at(self.domains[finest].cell_at(point));
        let (top, mut left) = (if self.blends { finest.min(leaf + 1) } else { leaf }, 1.0);
        for level in (0..=top).rev() {
            let share = left * if self.blends && level > 0 { self.depth(point, level - 1) } else { 1.0 };
            self.around(point, level)
                .filter(|_| share > 0.0)
                .for_each(|(cell, weight)| visit(level, cell, share * weight));
            left -= share;
            if left < 1e-9 {
                break;
            }
        }
        leaf
    }
}

/// With `blends`, one level fades into the next over two of its cells, so that a gradient, which each level takes
/// over its own cells, has no step there.
pub fn sample(
    snapshot: &Snapshot,
    hierarchy: &Hierarchy,
    field: Field,
    points: &[DVec3],
    blends: bool,
) -> Result<Vec<Sampled>> {
    let domains = (0..hierarchy.levels.len()).map(|level| snapshot.domain.on_level(level)).collect();
    let locator = Locator { hierarchy, domains, blends };
    let blocks_under = |points: &[DVec3]| {
        let mut wanted = vec![BlockSet::default(); hierarchy.levels.len()];
        for &point in points {
            locator.locate(point, |level, cell, _| _ = wanted[level].insert(cell / BLOCK));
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
        let (mut sampled, width) = (Sampled::default(), field.components());
        let level = locator.locate(point, |level, cell, weight| {
            if hierarchy.levels[level].index(cell).is_some() {
                let value = &values[level][&(cell / BLOCK)][place_in_block(cell) as usize * width..][..width];
                sampled.value.iter_mut().zip(value).for_each(|(sum, part)| *sum += weight as f32 * part);
                sampled.fluid += weight as f32;
            }
        });
        match field {
            Field::Solid => Sampled { value: [1.0 - sampled.fluid; 6], fluid: 1.0, level },
            _ => Sampled { value: sampled.value.map(|sum| sum / sampled.fluid), level, ..sampled },
        }
    };
    Ok(points.par_iter().map(at_point).collect())
}
