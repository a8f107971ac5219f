//! For the conservative coupling: each cell whose children are ghosts, and which of its links the fine level carries.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::interpolation::NO_CELL;
use super::level::Level;
use crate::geometry::{BLOCK, CutLinkMap};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

shader_struct! {
    /// See `shaders/solvers/lbm/refinement/explode_coalesce.wgsl`.
    CoalescenceStencil {
        children: array<u32, 8>,
        /// For each child, the links that the fine level carries, one bit for each direction.
        links_into_fine: array<u32, 8>,
        parent: u32,
        /// Its neighbours down and up each axis that runs along the interface; else itself.
        beside: array<u32, 6>,
        /// One signed byte for each link: how many more shares this end has captured than the other, times 2 if this
        /// end alone must answer for it. The mass that the difference would make or lose goes to the rest population.
        link_imbalance: array<i32, 7>,
    }
}

/// The links of the ghost `child` along which two steps meet a cell that is no ghost. `is_fine` tells that of
/// a cell by how far it is from `child`. `direct` is whether no wall or face can be in the way.
fn links_into_fine(level: &Level, steps: &[IVec3], child: UVec3, direct: bool, is_fine: impl Fn(IVec3) -> bool) -> u32 {
    let reaches = |mut step: IVec3| {
        if direct {
            return is_fine(step) || is_fine(2 * step);
        }
        let mut cell = child;
        let mut moved = IVec3::ZERO;
        (0..2).any(|_| {
            let is_cut = level.cut_links().links_of(cell).iter().any(|link| steps[link.direction as usize] == step);
            match level.topology.follow(cell, step).filter(|_| !is_cut) {
                Some(arrival) => (cell, moved, step) = (arrival.cell, moved + (step + arrival.step) / 2, arrival.step),
                None => step = -step,
            }
            is_fine(moved)
        })
    };
    steps.iter().enumerate().filter(|&(_, &step)| reaches(step)).map(|(direction, _)| 1 << direction).sum()
}

fn stencil_of(grid: &BlockGrid, number: usize, parent: UVec3) -> Option<CoalescenceStencil> {
    let [coarse, fine] = [number - 1, number].map(|level| &grid.hierarchy.levels[level]);
    let level = grid.level(number);
    let axes = fine.tiling.axes.as_ivec3();
    let mut is_covered = [false; 27];
    let place = |step: IVec3| (step + 1).dot(IVec3::new(1, 3, 9)) as usize;
    let mut steps: Vec<IVec3> = fine.tiling.steps().collect();
    let around = |step: &IVec3| coarse.tiling.wrap(parent.as_ivec3() + step);
    steps.iter().for_each(|step| is_covered[place(*step)] = around(step).is_some_and(|cell| fine.owns(2 * cell)));
    let is_clear = |cell: UVec3| grid.geometry[number].links_in(2 * cell / BLOCK).is_empty();
    let direct = steps.iter().all(|step| around(step).is_some_and(is_clear));

    // A cell that is solid only on the coarse level borrows from a neighbour, and gives nothing back.
    steps.sort_by_key(|step| step.length_squared());
    let donor = steps.iter().find_map(|step| coarse.index(around(step)?))?;
    let mut stencil = CoalescenceStencil {
        children: [NO_CELL; 8],
        links_into_fine: [0; 8],
        parent: donor,
        beside: [donor; 6],
        link_imbalance: [0; 7],
    };
    for (axis, pair) in
        IVec3::AXES.into_iter().zip(stencil.beside.chunks_mut(2)).filter(|(axis, _)| axis.dot(axes) == 1)
    {
        let is_open = |step: &IVec3| {
            grid.geometry[number - 1].links_of(parent).iter().all(|link| grid.steps[link.direction as usize] != *step)
        };
        if coarse.index(parent).is_some() && !is_covered[place(-axis)] && !is_covered[place(axis)] {
            let next = |step: IVec3| coarse.index(around(&step).filter(|_| is_open(&step))?);
            pair.copy_from_slice(&[-axis, axis].map(|step| next(step).unwrap_or(donor)));
        }
    }
    for (number, corner) in fine.tiling.corners().enumerate() {
        let Some(index) = fine.index(2 * parent + corner) else { continue };
        stencil.children[number] = index;
        if coarse.index(parent).is_some() {
            let is_fine = |moved: IVec3| is_covered[place((corner.as_ivec3() + moved) >> 1)];
            stencil.links_into_fine[number] =
                links_into_fine(&level, &grid.steps, 2 * parent + corner, direct, is_fine);
        }
    }
    Some(stencil).filter(|stencil| stencil.children != [NO_CELL; 8])
}

impl CoalescenceStencil {
    fn shares(&self, direction: usize) -> i8 {
        self.links_into_fine.iter().map(|links| (links >> direction & 1) as i8).sum()
    }

    /// Fills `link_imbalance` for the family of `parent`. Only the corners of bodies make the two ends of a link differ.
    fn compare_ends(&mut self, grid: &BlockGrid, number: usize, parent: UVec3) {
        let coarse = grid.level(number - 1);
        let fine = &grid.hierarchy.levels[number];
        let cut = coarse.cut_links().cut_bits(parent);
        for (direction, &step) in
            grid.steps.iter().enumerate().filter(|(direction, _)| cut >> direction & 1 == 0).skip(1)
        {
            let Some(far) = coarse.topology.follow(parent, step) else { continue };
            let own = self.shares(direction);
            let back = grid.steps.iter().position(|&step| step == -far.step).unwrap_or(0);
            let other =
                || fine.refined.contains(&(2 * far.cell / BLOCK)).then(|| stencil_of(grid, number, far.cell)).flatten();
            bytemuck::cast_slice_mut::<i32, i8>(&mut self.link_imbalance)[direction] = match fine.owns(2 * far.cell) {
                true => 2 * (own - fine.tiling.corners().count() as i8),
                false => other().map_or(2 * own, |other| own - other.shares(back)),
            };
        }
    }
}

/// The families of the ghosts of `level`.
pub fn coalescence_stencils(grid: &BlockGrid, level: usize) -> Vec<CoalescenceStencil> {
    let blocks = &grid.hierarchy.levels[level];
    let of_block = |&key: &UVec3| {
        let has_links = |(key, _)| !grid.geometry[level].links_in(key).is_empty();
        let is_near_body = blocks.tiling.blocks_near(blocks.tiling.region(key), 4).any(has_links);
        (blocks.blocks[&key].ghosts & blocks.layer_range.bits(key)).in_parent(key).cells(key / 2).filter_map(
            move |parent| {
                let mut stencil = stencil_of(grid, level, parent)?;
                if is_near_body && grid.level(level - 1).is_active(parent) {
                    stencil.compare_ends(grid, level, parent);
                }
                Some(stencil)
            },
        )
    };
    blocks.own_keys().par_iter().flat_map_iter(of_block).collect()
}
