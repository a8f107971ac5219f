//! The cells further out along the normal of a wall, from which its stresses are extrapolated.

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;

use super::wall_lists::{Foot, WallCell, WallList};
use crate::grid::Level;
use crate::solvers::lbm::plan::FlowPlan;

/// The layers round a wall cell that its samples come from.
pub const REACH: u32 = 2;

/// Walks from a wall cell through the fluid, by steps along the axes. Of the steps that lead towards its goal, it takes
/// the open one that rises most from the wall.
pub struct FluidWalk<'a> {
    level: &'a Level<'a>,
    /// For each axis, the bits of the lattice's directions down it and up it.
    direction_bits: [[u32; 2]; 3],
}

impl<'a> FluidWalk<'a> {
    pub fn new(plan: &FlowPlan, level: &'a Level<'a>) -> Self {
        let direction_bits = IVec3::AXES.map(|axis| [-axis, axis].map(|step| 1 << plan.lattice.find(step)));
        Self { level, direction_bits }
    }

    /// The cell that is `offset` from `cell`, if the walk gets there. `normal` is that of the wall.
    pub fn reachable(&self, mut cell: UVec3, mut offset: IVec3, normal: Vec3) -> Option<UVec3> {
        let topology = self.level.topology;
        let signs = offset.signum();
        let step_along = |axis: usize| IVec3::AXES[axis] * signs;
        let rises = [0, 1, 2].map(|axis| step_along(axis).as_vec3().dot(normal));
        let mut axes = [0, 1, 2];
        axes.sort_by(|&a, &b| rises[b].total_cmp(&rises[a]));
        while offset != IVec3::ZERO {
            let cut = self.level.cut_links().cut_bits(cell);
            let is_open = |axis: usize| {
                cut & self.direction_bits[axis][usize::from(signs[axis] > 0)] == 0
                    && !topology.leaves(cell, step_along(axis))
            };
            let step = step_along(axes.into_iter().find(|&axis| offset[axis] != 0 && is_open(axis))?);
            cell = topology.follow(cell, step)?.cell;
            offset -= step;
        }
        Some(cell).filter(|&cell| self.level.is_current(cell))
    }
}

/// The `extrapolation` of a [`WallCell`] at `distance` from its wall, with a sample at `height`.
/// Two places that are too close give no slope.
pub fn extrapolation(distance: f32, height: f32) -> f32 {
    let spacing = height - distance;
    if spacing > 0.5 { distance / spacing } else { 0.0 }
}

/// The furthest cell that one on a resolved wall can reach, about two along the normal. Also sets its `extrapolation`.
fn find_outer_cell(walk: &FluidWalk, entry: &mut WallCell, foot: &Foot) -> UVec3 {
    let normal = Vec3::from(entry.normal);
    let along_normal = |length: f32| {
        let offset = (length * normal).round();
        Some((walk.reachable(foot.cell, offset.as_ivec3(), normal)?, offset.dot(normal)))
    };
    let (cell, rise) = along_normal(2.0).or_else(|| along_normal(1.0)).unwrap_or((foot.cell, 0.0));
    entry.extrapolation = extrapolation(entry.distance, entry.distance + rise);
    cell
}

/// The outer cell of each cell of `list`.
pub fn find_outer_cells(plan: &FlowPlan, level: &Level, list: &mut WallList) -> Vec<Option<UVec3>> {
    let walk = FluidWalk::new(plan, level);
    let entries = list.cells.par_iter_mut().zip(&list.feet);
    entries.map(|(entry, foot)| Some(find_outer_cell(&walk, entry, foot))).collect()
}
