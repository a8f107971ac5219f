//! Cells with their children, for conservative transfers between levels.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::hierarchy::{BlockLevel, Hierarchy};
use super::interpolation::NO_CELL;
use crate::geometry::Bits;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

shader_struct! {
    /// See `shaders/physics/multiphase/parent_child.wgsl`.
    ParentChildStencil {
        children: array<u32, 8>,
        parent: u32,
        /// The parent's neighbours down and up each axis; the parent itself where it has none.
        beside: array<u32, 6>,
    }
}

/// The indices of the active children of `parent`. `None` if it has none.
fn children(fine: &BlockLevel, parent: UVec3) -> Option<[u32; 8]> {
    let mut indices = [NO_CELL; 8];
    for (index, corner) in indices.iter_mut().zip(fine.tiling.corners()) {
        *index = fine.index(2 * parent + corner).unwrap_or(NO_CELL);
    }
    if indices == [NO_CELL; 8] { None } else { Some(indices) }
}

impl BlockGrid {
    /// The index of the active cell that is one `step` from `cell`, unless a body cuts that link.
    /// `blocks` are those of `level`, in this hierarchy or the one before.
    pub(super) fn linked_neighbor(&self, blocks: &BlockLevel, level: usize, cell: UVec3, step: IVec3) -> Option<u32> {
        if self.geometry[level].links_of(cell).iter().any(|link| self.steps[link.direction as usize] == step) {
            return None;
        }
        blocks.index(blocks.tiling.wrap(cell.as_ivec3() + step)?)
    }

    /// The stencils whose children are the `chosen` cells of `level`.
    /// For cells that regridding has added, the parents are in the `old` hierarchy.
    pub fn parents_of(
        &self,
        level: usize,
        old: Option<&Hierarchy>,
        chosen: impl Fn(UVec3) -> Bits + Sync,
    ) -> Vec<ParentChildStencil> {
        let coarse = &old.unwrap_or(&self.hierarchy).levels[level - 1];
        let fine = &self.hierarchy.levels[level];
        let stencil_of = |cell: UVec3| {
            let children = children(fine, cell)?;
            let neighbor = |step: IVec3| self.linked_neighbor(coarse, level - 1, cell, step);
            let Some(parent) = coarse.index(cell) else {
                // A cell that is solid only on the coarse level borrows from its nearest neighbour.
                let open_steps = fine.tiling.steps().filter(|&step| neighbor(step).is_some());
                let parent = neighbor(open_steps.min_by_key(|step| step.length_squared())?)?;
                return Some(ParentChildStencil { children, parent, beside: [parent; 6] });
            };
            let mut beside = [parent; 6];
            for axis in 0..3 {
                let step = IVec3::AXES[axis] * fine.tiling.axes.as_ivec3();
                beside[2 * axis] = neighbor(-step).unwrap_or(parent);
                beside[2 * axis + 1] = neighbor(step).unwrap_or(parent);
            }
            Some(ParentChildStencil { children, parent, beside })
        };
        let stencils_of_block =
            |&key: &UVec3| (chosen(key) & fine.tiling.inside(key)).in_parent(key).cells(key / 2).filter_map(stencil_of);
        fine.keys.par_iter().flat_map_iter(stencils_of_block).collect()
    }

    /// The stencils whose parents are the `chosen` cells of `level`.
    /// For cells that regridding has uncovered, the children are in the `old` hierarchy.
    pub fn children_of(
        &self,
        level: usize,
        old: Option<&Hierarchy>,
        chosen: impl Fn(UVec3) -> Bits + Sync,
    ) -> Vec<ParentChildStencil> {
        let fine = &old.unwrap_or(&self.hierarchy).levels[level + 1];
        let stencil_of =
            |(cell, parent)| Some(ParentChildStencil { children: children(fine, cell)?, parent, beside: [parent; 6] });
        self.targets(level, chosen).into_par_iter().filter_map(stencil_of).collect()
    }
}
