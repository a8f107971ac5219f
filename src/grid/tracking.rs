//! Refinement that follows moving bodies: the blocks round their points.

use glam::{DVec3, IVec3, UVec3};

use super::Region;
use super::blocks::BlockGrid;
use super::hierarchy::GHOST_LAYERS;
use crate::geometry::{BLOCK, BlockSet};

/// Points are taken together in cubes of this many cells a side. Larger cubes take less time, and refine more.
const CUBE: u32 = BLOCK / 2;

/// Asks `level` to reach this many of its `cells` from every point.
#[derive(Clone, Copy, Debug)]
pub struct Margin {
    pub level: usize,
    pub cells: u32,
}

impl BlockGrid {
    /// Sets the blocks that stay refined whatever the flow: those of the case's zones, and those round `points`.
    pub fn refine_around(&mut self, points: &[DVec3], margins: &[Margin]) {
        self.pinned_blocks = self.static_blocks.clone();
        for &Margin { level, cells } in margins {
            let tiling = self.tilings[level];
            let domain = self.geometry[level].domain;
            let reach = cells + GHOST_LAYERS;
            let cube_of = |&point: &DVec3| {
                let cell = domain.in_cells(point).round().clamp(DVec3::splat(-2e9), DVec3::splat(2e9)).as_ivec3();
                let nearest =
                    IVec3::select(tiling.periodic, cell, cell.clamp(IVec3::ZERO, tiling.cells.as_ivec3() - 1));
                let distance_outside = (cell - nearest).abs().max_element() as u32;
                if distance_outside > reach {
                    return None;
                }
                Some(tiling.wrap(nearest)? / CUBE)
            };
            for cube in points.iter().filter_map(cube_of).collect::<BlockSet>() {
                let region = Region { origin: cube * CUBE, size: UVec3::splat(CUBE).min(tiling.cells - cube * CUBE) };
                self.pinned_blocks.0[level].extend(tiling.blocks_near(region, reach).map(|(key, _)| key));
            }
        }
        self.pinned_blocks.nest(&self.tilings);
    }
}
