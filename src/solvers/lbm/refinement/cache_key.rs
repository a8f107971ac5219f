//! Tells which lists of a level a regridding has put out of date.

use glam::UVec3;

use crate::geometry::Bits;
use crate::grid::{self, BlockGrid, Hierarchy};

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
    let mut found = Vec::new();
    for (key, block) in blocks.iter() {
        let on_face = (key.cmpeq(UVec3::ZERO) | key.cmpeq(tiling.counts() - 1)) & !tiling.periodic;
        if on_face.any() || !grid.geometry[level].links_in(key).is_empty() {
            let neighbors = grid::neighbors(blocks, key).collect();
            found.push(BoundaryBlock { key, neighbors, active: block.active, leaves: block.leaves });
        }
    }
    found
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
