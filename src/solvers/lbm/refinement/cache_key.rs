//! Tells which lists of a level a regridding has put out of date.

use glam::UVec3;
use rayon::prelude::*;

use crate::geometry::Bits;
use crate::grid::{self, Block, BlockGrid, Hierarchy};

/// All that the boundary lists depend on, of a block that has a wall or lies on a face.
#[derive(Clone, PartialEq)]
struct BoundaryBlock {
    key: UVec3,
    neighbors: Vec<u32>,
    active: Bits,
    leaves: Bits,
}

#[derive(Clone, Default)]
pub struct LevelCacheKey {
    boundary_blocks: Option<Vec<BoundaryBlock>>,
    pub boundaries_are_current: bool,
    /// Whether the transfers to the next finer level are.
    pub interface_is_current: bool,
}

fn boundary_blocks(grid: &BlockGrid, level: usize) -> Vec<BoundaryBlock> {
    let blocks = &grid.hierarchy.levels[level];
    let tiling = blocks.tiling;
    let is_on_boundary = |&(key, _): &(UVec3, &Block)| {
        let on_face = (key.cmpeq(UVec3::ZERO) | key.cmpeq(tiling.counts() - 1)) & !tiling.periodic;
        on_face.any() || !grid.geometry[level].links_in(key).is_empty()
    };
    let describe = |(key, block): (UVec3, &Block)| {
        let neighbors = grid::neighbors(blocks, key).collect();
        BoundaryBlock { key, neighbors, active: block.active, leaves: block.leaves }
    };
    blocks.par_iter().filter(is_on_boundary).map(describe).collect()
}

impl LevelCacheKey {
    /// Marks what the step from the `old` hierarchy to that of `grid` outdates. Returns whether the walls have changed.
    pub fn update(&mut self, grid: &BlockGrid, old: Option<&Hierarchy>, level: usize) -> bool {
        let finer = grid.hierarchy.levels.get(level + 1);
        let finer_before = old.and_then(|old| old.levels.get(level + 1));
        self.interface_is_current &= finer_before.zip(finer).is_some_and(|(before, now)| before.refined == now.refined);
        let blocks = Some(boundary_blocks(grid, level));
        let walls_have_changed = blocks != self.boundary_blocks;
        self.boundaries_are_current &= !walls_have_changed;
        self.boundary_blocks = blocks;
        walls_have_changed
    }
}
