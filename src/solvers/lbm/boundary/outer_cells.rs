//! The cells further out along the normal of a wall, from which its stresses are extrapolated.

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;

use super::wall_lists::{Foot, WallCell, WallList};
use crate::grid::Level;
use crate::solvers::lbm::plan::FlowPlan;

/// The layers round a wall cell that its samples come from.
pub const REACH: u32 = 2;

/// The cell that `step` leads to, unless a wall or a face is in the way.
fn open_neighbor(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3) -> Option<UVec3> {
    let is_cut = level.cut_links().cut_bits(cell) >> plan.lattice.find(step) & 1 == 1;
    if is_cut || level.topology.leaves(cell, step) {
        return None;
    }
    level.topology.follow(cell, step).map(|arrival| arrival.cell)
}

/// The cell that is `offset` from `cell`, if steps along the axes lead there through the fluid.
pub fn reachable(plan: &FlowPlan, level: &Level, mut cell: UVec3, mut offset: IVec3, normal: Vec3) -> Option<UVec3> {
    while offset != IVec3::ZERO {
        let mut steps = IVec3::AXES.map(|axis| axis * offset.signum());
        steps.sort_by(|a, b| b.as_vec3().dot(normal).total_cmp(&a.as_vec3().dot(normal)));
        let mut wanted = steps.into_iter().filter(|&step| step != IVec3::ZERO);
        let (step, next) = wanted.find_map(|step| Some((step, open_neighbor(plan, level, cell, step)?)))?;
        cell = next;
        offset -= step;
    }
    Some(cell).filter(|&cell| level.is_current(cell))
}

/// The `extrapolation` of a [`WallCell`] at `distance` from its wall, with a sample at `height`.
/// Two places that are too close give no slope.
pub fn extrapolation(distance: f32, height: f32) -> f32 {
    let spacing = height - distance;
    if spacing > 0.5 { distance / spacing } else { 0.0 }
}

/// Gives a cell on a resolved wall the furthest cell that it can reach, about two along the normal.
fn find_outer_cell(plan: &FlowPlan, level: &Level, entry: &mut WallCell, foot: &Foot) {
    let normal = Vec3::from(entry.normal);
    let along_normal = |length: f32| {
        let offset = (length * normal).round();
        Some((reachable(plan, level, foot.cell, offset.as_ivec3(), normal)?, offset.dot(normal)))
    };
    let (cell, rise) = along_normal(2.0).or_else(|| along_normal(1.0)).unwrap_or((foot.cell, 0.0));
    entry.outer_cell = cell.as_ivec3().into();
    entry.extrapolation = extrapolation(foot.distance, foot.distance + rise);
}

/// Gives each cell of `list` its outer cell, and returns those.
pub fn find_outer_cells(plan: &FlowPlan, level: &Level, list: &mut WallList) -> Vec<UVec3> {
    let entries = list.cells.par_iter_mut().zip(&list.feet);
    entries.for_each(|(entry, foot)| find_outer_cell(plan, level, entry, foot));
    list.cells.iter().map(|entry| IVec3::from(entry.outer_cell).as_uvec3()).collect()
}
