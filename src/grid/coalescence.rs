//! Stencils for the explode and coalesce steps of the conservative coupling (Rohde et al. 2006): each coarse cell whose
//! children are ghosts, and which of its links stream into the fine level.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::concat::par_concat;
use super::interpolation::NO_CELL;
use super::level::Level;
use super::tiling::neighbor_number;
use crate::geometry::BLOCK;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

shader_struct! {
    /// See `shaders/solvers/lbm/refinement/explode_coalesce.wgsl`.
    CoalescenceStencil {
        children: array<u32, 8>,
        /// For each child, the links that stream into the fine level, one bit for each direction.
        links_into_fine: array<u32, 8>,
        parent: u32,
        /// The parent's neighbours down and up each axis that runs along the interface; else the parent itself.
        beside: array<u32, 6>,
        /// One signed byte for each link: how many more children stream into the fine level at this end than at the
        /// other, times 2 if this end alone must correct for it. The mass that the difference would make or lose
        /// goes to the rest population.
        link_imbalance: array<i32, 7>,
    }
}

/// Whether a population that leaves the ghost `child` along `step` meets a true fine cell within two fine steps,
/// as walls and faces reflect it. `is_fine` takes a cell's offset from `child`.
fn reaches_fine(
    level: &Level,
    steps: &[IVec3],
    child: UVec3,
    mut step: IVec3,
    is_fine: impl Fn(IVec3) -> bool,
) -> bool {
    let mut cell = child;
    let mut moved = IVec3::ZERO;
    for _ in 0..2 {
        let is_cut = level.cut_links().links_of(cell).iter().any(|link| steps[link.direction as usize] == step);
        match level.topology.follow(cell, step) {
            Some(arrival) if !is_cut => {
                cell = arrival.cell;
                moved += (step + arrival.step) / 2;
                step = arrival.step;
            }
            _ => step = -step,
        }
        if is_fine(moved) {
            return true;
        }
    }
    false
}

/// A bit for each link of the ghost `child` that [`reaches_fine`].
/// `is_unobstructed` is whether no wall or face can be in the way.
fn links_into_fine(
    level: &Level,
    steps: &[IVec3],
    child: UVec3,
    is_unobstructed: bool,
    is_fine: impl Fn(IVec3) -> bool,
) -> u32 {
    let mut links = 0;
    for (direction, &step) in steps.iter().enumerate() {
        let reaches = if is_unobstructed {
            is_fine(step) || is_fine(2 * step)
        } else {
            reaches_fine(level, steps, child, step, &is_fine)
        };
        if reaches {
            links |= 1 << direction;
        }
    }
    links
}

/// The stencil of the coarse cell `parent`, whose children are on level `number`.
/// `None` if it has no active child, or no active coarse cell is beside it.
fn stencil_of(grid: &BlockGrid, number: usize, parent: UVec3) -> Option<CoalescenceStencil> {
    let coarse = &grid.hierarchy.levels[number - 1];
    let fine = &grid.hierarchy.levels[number];
    let neighbor = |step: IVec3| coarse.tiling.wrap(parent.as_ivec3() + step);
    let mut steps: Vec<IVec3> = fine.tiling.steps().collect();
    let mut is_covered = [false; 27];
    for &step in &steps {
        is_covered[neighbor_number(step)] = neighbor(step).is_some_and(|cell| fine.owns(2 * cell));
    }
    let has_no_wall = |cell: UVec3| grid.geometry[number].links_in(2 * cell / BLOCK).is_empty();
    let is_unobstructed = steps.iter().all(|&step| neighbor(step).is_some_and(has_no_wall));

    // A cell that is solid only on the coarse level borrows from a neighbour, and gives nothing back.
    steps.sort_by_key(|step| step.length_squared());
    let donor = steps.iter().find_map(|&step| coarse.index(neighbor(step)?))?;
    let is_parent_active = coarse.index(parent).is_some();

    let mut beside = [donor; 6];
    for (axis, step) in IVec3::AXES.into_iter().enumerate() {
        let is_tangential = !is_covered[neighbor_number(-step)] && !is_covered[neighbor_number(step)];
        if is_parent_active && is_tangential && fine.tiling.axes[axis] == 1 {
            beside[2 * axis] = grid.linked_neighbor(coarse, number - 1, parent, -step).unwrap_or(donor);
            beside[2 * axis + 1] = grid.linked_neighbor(coarse, number - 1, parent, step).unwrap_or(donor);
        }
    }

    let level = grid.level(number);
    let mut children = [NO_CELL; 8];
    let mut links = [0; 8];
    for (n, corner) in fine.tiling.corners().enumerate() {
        let child = 2 * parent + corner;
        let Some(index) = fine.index(child) else { continue };
        children[n] = index;
        if is_parent_active {
            let is_fine = |moved: IVec3| is_covered[neighbor_number((corner.as_ivec3() + moved) >> 1)];
            links[n] = links_into_fine(&level, &grid.steps, child, is_unobstructed, is_fine);
        }
    }
    if children == [NO_CELL; 8] {
        return None;
    }
    Some(CoalescenceStencil { children, links_into_fine: links, parent: donor, beside, link_imbalance: [0; 7] })
}

impl CoalescenceStencil {
    /// How many children stream into the fine level along `direction`.
    fn children_into_fine(&self, direction: usize) -> i8 {
        self.links_into_fine.iter().map(|links| (links >> direction & 1) as i8).sum()
    }

    /// Fills `link_imbalance` for the stencil of `parent`. Only the corners of bodies make the ends of a link differ.
    fn set_link_imbalance(&mut self, grid: &BlockGrid, number: usize, parent: UVec3) {
        let coarse = grid.level(number - 1);
        let fine = &grid.hierarchy.levels[number];
        let cut = coarse.cut_links().cut_bits(parent);
        // The first direction that is not cut is the one at rest.
        let open_links = grid.steps.iter().enumerate().filter(|(direction, _)| cut >> direction & 1 == 0).skip(1);
        for (direction, &step) in open_links {
            let Some(far) = coarse.topology.follow(parent, step) else { continue };
            let here = self.children_into_fine(direction);
            let imbalance = if fine.owns(2 * far.cell) {
                2 * (here - fine.tiling.corners().count() as i8)
            } else if fine.refined.contains(&(2 * far.cell / BLOCK))
                && let Some(other) = stencil_of(grid, number, far.cell)
            {
                let back = grid.steps.iter().position(|&step| step == -far.step).unwrap_or(0);
                here - other.children_into_fine(back)
            } else {
                2 * here
            };
            bytemuck::cast_slice_mut::<i32, i8>(&mut self.link_imbalance)[direction] = imbalance;
        }
    }
}

/// The stencils of this rank's ghost cells on `level`.
pub fn coalescence_stencils(grid: &BlockGrid, level: usize) -> Vec<CoalescenceStencil> {
    let blocks = &grid.hierarchy.levels[level];
    let stencils_of_block = |&key: &UVec3| {
        let has_links = |(key, _)| !grid.geometry[level].links_in(key).is_empty();
        let is_near_body = blocks.tiling.blocks_near(blocks.tiling.region(key), 4).any(has_links);
        let ghosts = blocks.blocks[&key].ghosts & blocks.layer_range.bits(key);
        ghosts.in_parent(key).cells(key / 2).filter_map(move |parent| {
            let mut stencil = stencil_of(grid, level, parent)?;
            if is_near_body && grid.level(level - 1).is_active(parent) {
                stencil.set_link_imbalance(grid, level, parent);
            }
            Some(stencil)
        })
    };
    par_concat(blocks.local_keys().par_iter().map(|key| stencils_of_block(key).collect()))
}
