//! The wall model on the device.

use std::mem::offset_of;

use glam::DVec3;
use rayon::prelude::*;
use serde::Serialize;

use super::corners::closed_corners;
use super::layer::nearest_walls;
use super::leak::LeakBalance;
use super::matching_points::WallSamples;
use super::nearest_walls::NearestWalls;
use crate::error::Result;
use crate::field::FieldWriter;
use crate::geometry::{CutLink, LocalSurface, SolidTree, creases_near};
use crate::gpu::wgsl::{array, vec4f};
use crate::gpu::{ByParity, Pass, shader_struct};
use crate::grid::Level;
use crate::schedule::PeriodicTask;
use crate::solvers::lbm::boundary::wall_lists::{Foot, WallCell, WallList, Walls};
use crate::solvers::lbm::boundary::{Boundaries, ClaimedLists, Sampling, StateKind, WallPasses};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::extension::Passes;
use crate::solvers::lbm::plan::{FIRST_BODY, FlowPlan};

/// The field that holds the words of [`NearestWalls`].
pub const NEAREST_WALLS: &str = "nearest_wall_words";
const MODELLED_CELL: StateKind = StateKind { order: 1000, is_in_format_1: false };

/// The steps of a level between two evaluations of the law. Its input is filtered over 50 steps, and in 8 steps the
/// fluid moves about half a cell. Guarded by `a_channel_has_deans_friction`.
const STRESS_INTERVAL: u64 = 8;

#[derive(Serialize)]
struct StressPass {
    interval: u64,
}

shader_struct! {
    /// See `shaders/physics/wall_model/cells.wgsl`.
    ModelledCell {
        /// For up to two sharp convex edges near the cell, the tangent that leads away from each, or else 0.
        creases: array<u32, 2>,
        /// The velocity along the wall at the matching point, filtered in time.
        velocity: array<f32, 3>,
        /// The mass that a step adds for each unit of a link's weight, and what the links have let in since that was set.
        transpiration: f32,
        leaked: f32,
    }
}

#[derive(Clone)]
pub struct WallModelPasses {
    /// The thickness of the boundary layers, in 2D.
    pub thickness: Option<f64>,
    /// For each level.
    pub nearest_walls: Vec<NearestWalls>,
}

/// A unit vector as three signed numbers of 10 bits, with x in the lowest.
fn packed_direction(direction: DVec3) -> u32 {
    let parts = (511.0 * direction).round().as_ivec3().as_uvec3() & 1023;
    parts.x | parts.y << 10 | parts.z << 20
}

/// What the model knows of each cell of `list` at the start. Also marks the cells that lie beyond a blunt edge.
fn modelled_cells(level: &Level, list: &mut WallList) -> Vec<ModelledCell> {
    let solids = SolidTree::new(level.solids);
    let of_cell = |surface: &mut LocalSurface, (entry, foot): (&mut WallCell, &Foot)| {
        let mut cell = ModelledCell::default();
        if entry.side < FIRST_BODY {
            return cell;
        }
        let to_cell = (level.domain.center(foot.cell) - foot.point) / level.domain.cell;
        for (k, crease) in creases_near(surface, level.domain, foot.point, foot.normal.as_dvec3()).iter().enumerate() {
            cell.creases[k] = packed_direction(crease.away);
            entry.beyond_edges |= u32::from(crease.is_blunt && crease.is_passed_by(to_cell)) << k;
        }
        cell
    };
    list.cells.par_iter_mut().zip(&list.feet).map_init(|| LocalSurface::new(&solids), of_cell).collect()
}

impl Passes for WallModelPasses {
    fn write_fields(&mut self, plan: &FlowPlan, writer: &FieldWriter, walls_have_changed: bool) -> Result<()> {
        let walls = &mut self.nearest_walls[writer.level.number];
        if walls_have_changed {
            *walls = nearest_walls(plan, &writer.level, self.thickness)?;
            writer.write_sparse(NEAREST_WALLS, &|key| walls.0.contains_key(&key), &|cell, words| {
                words[0] = walls.word(cell)
            })
        } else {
            writer.write_new(NEAREST_WALLS, &|cell, words| words[0] = walls.word(cell))
        }
    }

    fn closed_links(&self, plan: &FlowPlan, level: &Level) -> Vec<CutLink> {
        closed_corners(level, &Walls::of_flow(plan))
    }

    fn add_boundaries(
        &self,
        state: &State,
        level: &Level,
        claimed: &mut ClaimedLists,
        boundaries: &mut Boundaries,
    ) -> Result<()> {
        let State { plan, gpu, storage, .. } = state;
        if !gpu.comm.any(claimed.has_claimed_lists())? {
            return Ok(());
        }
        let mut leaks = LeakBalance::new(gpu, claimed)?;
        let mut sampling = Sampling::default();
        let mut finding_stresses = ByParity::default();
        for (patch, mut list) in claimed.lists(plan, level, &Walls::of_flow(plan), true) {
            let WallSamples { samples, sampled: sampled_cells } = WallSamples::new(plan, level, &mut list);
            let modelled = gpu.buffer_of("modelled wall cells", &modelled_cells(level, &mut list))?;
            let passes = WallPasses { state, level, patch, list: &list };
            let [cells, fractions] = passes.upload(boundaries)?;
            boundaries.state.add::<ModelledCell>(
                level,
                &modelled,
                offset_of!(ModelledCell, velocity),
                passes.keys(MODELLED_CELL),
            );
            boundaries.state.unused_words_in_format_1 += list.fractions.len() as u32;
            let (sampled, filling) = passes.sampling(&sampled_cells, None)?;
            sampling.add(level, &sampled_cells, filling);

            let samples = gpu.buffer_of("wall samples", &samples)?;
            let wall_states = gpu.buffer("states of walls", (size_of::<vec4f>() * list.cells.len()) as u64)?;
            let buffers = [
                ("cells", &cells),
                ("fractions", &fractions),
                ("samples", &samples),
                ("sampled", &sampled),
                ("modelled_cells", &modelled),
                ("wall_states", &wall_states),
            ];
            let stress = Pass::new("physics/wall_model/wall_stress").with(&StressPass { interval: STRESS_INTERVAL });
            finding_stresses.extend(passes.on_cells(&stress, &buffers)?);
            boundaries
                .pre_collision
                .extend(passes.on_cells(&Pass::new("physics/wall_model/slip").named("velocity"), &buffers)?);
            boundaries
                .flow
                .extend(passes.on_cells(&Pass::new("physics/wall_model/bounce_back").named("modelled"), &buffers)?);
            passes.add_loads(boundaries, "physics/wall_model/sample", &buffers)?;
            leaks.add(&passes, &buffers)?;
        }
        let sampling = sampling.with_ghosts(state, level)?;
        let work = ByParity::from_iter([sampling.clone(), finding_stresses]);
        boundaries.tasks_before.push(PeriodicTask { first: 0, interval: STRESS_INTERVAL, work });
        boundaries.sample_for_output.extend(sampling);
        boundaries.tasks.push(leaks.into_task(storage)?);
        Ok(())
    }
}
