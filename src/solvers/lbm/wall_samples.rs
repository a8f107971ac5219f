//! Where the flow is sampled for each wall cell: at the cell itself, and further out along the normal. The wall
//! model interpolates at its matching point. A resolved wall only extrapolates its stresses, for which a cell will do.

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::plan::FlowPlan;
use super::walls::{Foot, WallCell, WallList};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;
use crate::grid::Level;

shader_struct! {
    /// See `shaders/solvers/lbm/wall_model/sample.wgsl`.
    WallSample {
        /// Entries of `sensed`: the cell, and those round the matching point with their weights.
        own: u32,
        corners: array<u32, 8>,
        weights: array<f32, 8>,
        /// From the wall to the cell and to the matching point, in cells.
        distance: f32,
        height: f32,
    }
}

/// The height of the matching point over the wall, in cells. Above the square root of 3, a plane wall leaves all the
/// cells round it in the fluid. The first cell's own velocity is too low for the log law (Kawai and Larsson 2012).
pub const MATCHING_HEIGHT: f32 = 2.0;
/// The least distance from a cell to its matching point.
const LEAST_OFFSET: f32 = 1.0;
/// The layers round a wall cell that its samples come from.
pub const REACH: u32 = 2;
/// Of a cell in `sensed`; see `shaders/solvers/lbm/sensed.wgsl`.
pub const SENSED_BYTES: usize = 32;
/// The most that a modelled wall cell takes in any binding.
pub const MOST_BYTES: usize = 9 * SENSED_BYTES;

/// The samples of a list of wall cells. A resolved wall has none, and senses its outer cells.
pub struct WallSamples {
    pub samples: Vec<WallSample>,
    /// The cells that those refer to by number.
    pub sensed: Vec<UVec3>,
}

/// The cell that `step` leads to, unless a wall or a face is in the way.
fn open_neighbor(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3) -> Option<UVec3> {
    let is_cut = level.cut_links().cut_bits(cell) >> plan.lattice.find(step) & 1 == 1;
    if is_cut || level.topology.leaves(cell, step) {
        return None;
    }
    level.topology.follow(cell, step).map(|arrival| arrival.cell)
}

/// The cell that is `offset` from `cell`, if steps along the axes lead there through the fluid.
fn reachable(plan: &FlowPlan, level: &Level, mut cell: UVec3, mut offset: IVec3, normal: Vec3) -> Option<UVec3> {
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

/// The cells round a matching point with their trilinear weights, and the height that those amount to.
struct Stencil {
    corners: [(UVec3, f32); 8],
    height: f32,
}

/// Corners that are solid or behind a wall are left out. With none left, the cell itself stands in.
fn stencil(plan: &FlowPlan, level: &Level, cell: UVec3, normal: Vec3, distance: f32) -> Stencil {
    let point = (MATCHING_HEIGHT - distance).max(LEAST_OFFSET) * normal;
    let mut corners = [(cell, 0.0); 8];
    let mut total = 0.0;
    let mut rise = 0.0;
    for (n, corner) in (0..).zip(&mut corners) {
        let offset = point.floor() + IVec3::new(n & 1, n >> 1 & 1, n >> 2).as_vec3();
        let weight = (1.0 - (offset - point).abs()).element_product();
        if weight < 1e-3 {
            continue;
        }
        if let Some(found) = reachable(plan, level, cell, offset.as_ivec3(), normal) {
            *corner = (found, weight);
            total += weight;
            rise += weight * offset.dot(normal);
        }
    }
    if total == 0.0 {
        corners[0].1 = 1.0;
        total = 1.0;
    }
    Stencil { corners: corners.map(|(cell, weight)| (cell, weight / total)), height: distance + rise / total }
}

/// See `extrapolation` in `shaders/solvers/lbm/wall_cells.wgsl`. Two places that are too close give no slope.
fn extrapolation(distance: f32, height: f32) -> f32 {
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

impl WallSamples {
    /// Also fills in what the cells of `list` need for extrapolating.
    pub fn new(plan: &FlowPlan, level: &Level, list: &mut WallList) -> Self {
        if !list.is_modelled {
            let entries = list.cells.par_iter_mut().zip(&list.feet);
            entries.for_each(|(entry, foot)| find_outer_cell(plan, level, entry, foot));
            return Self {
                samples: Vec::new(),
                sensed: list.cells.iter().map(|entry| IVec3::from(entry.outer_cell).as_uvec3()).collect(),
            };
        }
        let stencils: Vec<Stencil> = (list.cells.par_iter().zip(&list.feet))
            .map(|(entry, foot)| stencil(plan, level, foot.cell, entry.normal.into(), foot.distance))
            .collect();
        let mut sensed = Vec::new();
        let mut numbers = FxHashMap::default();
        let mut number_of = |cell: UVec3| {
            *numbers.entry(cell).or_insert_with(|| {
                sensed.push(cell);
                sensed.len() as u32 - 1
            })
        };
        let mut samples = Vec::new();
        for ((stencil, foot), entry) in stencils.iter().zip(&list.feet).zip(&mut list.cells) {
            entry.extrapolation = extrapolation(foot.distance, stencil.height);
            samples.push(WallSample {
                own: number_of(foot.cell),
                corners: stencil.corners.map(|(cell, _)| number_of(cell)),
                weights: stencil.corners.map(|(_, weight)| weight),
                distance: foot.distance,
                height: stencil.height,
            });
        }
        Self { samples, sensed }
    }
}
