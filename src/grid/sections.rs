//! The cross-sections of the fluid along an axis.

use std::ops::Range;

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::{Grid, Level};
use crate::error::Result;
use crate::geometry::{BLOCK, Bits};

/// Areas for each layer of the finest level, in units of the side of a cell of level 0.
pub struct Sections {
    /// The area of the fluid in each layer.
    pub areas: Vec<f64>,
    /// The part of that area from which an uncut link leads to the next layer.
    passages: Vec<f64>,
}

/// The number of this rank's fluid leaves in each layer of `level`.
fn fluid_leaves(level: &Level, axis: usize) -> Vec<u64> {
    let mut counts = vec![0; level.domain.cells[axis] as usize];
    if let Some(blocks) = level.blocks() {
        let layers: [Bits; BLOCK as usize] = std::array::from_fn(|layer| {
            let mut min = UVec3::ZERO;
            let mut max = UVec3::splat(BLOCK);
            min[axis] = layer as u32;
            max[axis] = layer as u32 + 1;
            Bits::between(min, max)
        });
        let in_block = |&key: &UVec3| {
            let block = &blocks.blocks[&key];
            let fluid = block.active & block.leaves & level.layer_range.bits(key);
            (key[axis] * BLOCK, layers.map(|layer| (fluid & layer).count() as u8))
        };
        for (first, in_layers) in blocks.local_keys().par_iter().map(in_block).collect::<Vec<_>>() {
            for (count, in_layer) in counts[first as usize..].iter_mut().zip(in_layers) {
                *count += u64::from(in_layer);
            }
        }
    } else if let Some(solid) = level.solid() {
        let region = level.slab().region;
        for layer in region.origin[axis]..region.origin[axis] + region.size[axis] {
            counts[layer as usize] = region.layer(axis, layer).count();
        }
        for row in region.layer(0, 0).cells() {
            for x in solid.set_in_row(row) {
                counts[row.with_x(x)[axis] as usize] -= 1;
            }
        }
    }
    counts
}

impl Sections {
    /// `steps` are the lattice's directions.
    pub fn new(grid: &Grid, axis: usize, steps: &[IVec3]) -> Result<Self> {
        let levels = grid.levels();
        let finest = levels.len() - 1;
        let count = levels[finest].domain.cells[axis] as usize;
        let mut areas = vec![0.0; count];
        let mut blocked = vec![0.0; count];
        let along_axis = steps.iter().position(|&step| step == IVec3::AXES[axis]).map_or(0, |direction| 1 << direction);
        for level in &levels {
            let depth = 1 << (finest - level.number);
            for (layers, leaves) in areas.chunks_mut(depth).zip(fluid_leaves(level, axis)) {
                for area in layers {
                    *area += leaves as f64 * level.area();
                }
            }
            for links in level.wall_cells() {
                if links.directions & along_axis != 0 && level.is_leaf(links.cell) {
                    blocked[(links.cell[axis] as usize + 1) * depth - 1] += level.area();
                }
            }
        }
        let comm = &grid.partition().comm;
        let areas = comm.all_reduce_each(&areas)?;
        let passages =
            areas.iter().zip(comm.all_reduce_each(&blocked)?).map(|(area, blocked)| area - blocked).collect();
        Ok(Self { areas, passages })
    }

    /// The smallest passage from any of these layers.
    pub fn narrowest(&self, layers: Range<usize>) -> f64 {
        self.passages[layers].iter().copied().fold(f64::INFINITY, f64::min)
    }
}
