//! Cells with their children, for transfers between levels that keep the mass.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::hierarchy::{BlockLevel, Hierarchy};
use super::interpolation::NO_CELL;
use crate::geometry::{Bits, CutLinkMap};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

shader_struct! {
    /// See `shaders/physics/multiphase/parent_child.wgsl`.
    ParentChildStencil {
        children: array<u32, 8>,
        parent: u32,
        /// Its neighbours down and up each axis; itself where it has none.
        beside: array<u32, 6>,
    }
}

fn children(fine: &BlockLevel, parent: UVec3) -> Option<[u32; 8]> {
    let mut all = [NO_CELL; 8];
    all.iter_mut()
        .zip(fine.tiling.corners())
        .for_each(|(child, corner)| *child = fine.index(2 * parent + corner).unwrap_or(NO_CELL));
    Some(all).filter(|all| *all != [NO_CELL; 8])
}

impl BlockGrid {
    /// Those whose children are the `chosen` cells of `level`. For cells that are new, the parents are of the `old` hierarchy.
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
            let links = self.geometry[level - 1].links_of(cell);
            let next = |step: IVec3| {
                let is_open = links.iter().all(|link| self.steps[link.direction as usize] != step);
                coarse.index(coarse.tiling.wrap(cell.as_ivec3() + step).filter(|_| is_open)?)
            };
            let Some(parent) = coarse.index(cell) else {
                // A cell that is solid only on the coarse level borrows from a neighbour.
                let nearest =
                    fine.tiling.steps().filter(|&step| next(step).is_some()).min_by_key(|step| step.length_squared());
                return next(nearest?).map(|parent| ParentChildStencil { children, parent, beside: [parent; 6] });
            };
            let step = |side: usize| IVec3::AXES[side / 2] * (side as i32 % 2 * 2 - 1) * fine.tiling.axes.as_ivec3();
            Some(ParentChildStencil {
                children,
                parent,
                beside: std::array::from_fn(|side| next(step(side)).unwrap_or(parent)),
            })
        };
        let of_block =
            |&key: &UVec3| (chosen(key) & fine.tiling.inside(key)).in_parent(key).cells(key / 2).filter_map(stencil_of);
        fine.keys.par_iter().flat_map_iter(of_block).collect()
    }

    /// Those whose parents are the `chosen` cells of `level`.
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
