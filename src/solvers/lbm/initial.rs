//! The initial state: the case's velocity, with the pressure and stress that go with it.

use bytemuck::Pod;
use glam::DVec3;
use rayon::prelude::*;

use super::phases::{self, PhaseStage, Phases};
use super::plan::FlowPlan;
use super::poisson::{self, Axis, End};
use super::shaders::Stage;
use super::state::State;
use crate::case::{Face, Side};
use crate::error::Result;
use crate::gpu::wgsl::vec2u;
use crate::gpu::{Recording, shader_struct};
use crate::grid::Grid;

shader_struct! {
    /// See `shaders/solvers/lbm/run_of_cells.wgsl`.
    CellRun {
        first: u32,
        count: u32,
        spare: vec2u,
    }
}

/// The most cells filled by one submission.
const PIECE: u64 = 1 << 20;
/// Pressure is smooth, so on a larger domain it is solved on a coarser grid: at most this many points
/// along an axis, in 2D and in 3D.
const MOST_POINTS: [u32; 2] = [512, 128];

/// The part of the initial state that the host solves for.
pub struct Start {
    min: DVec3,
    pressure: Option<(poisson::Grid, Vec<f64>)>,
}

impl Start {
    pub fn new(plan: &FlowPlan) -> Self {
        Self { min: plan.domain.min, pressure: solve_pressure(plan) }
    }

    /// The pressure at `point`, less the datum, unless the case gives one.
    pub fn pressure(&self, point: DVec3) -> f32 {
        self.pressure.as_ref().map_or(0.0, |(grid, values)| grid.interpolate(values, point - self.min) as f32)
    }

    /// With two phases this only seeds the cells, with an interface `blur` times as thick, and gives them their planes.
    pub fn fill(&self, plan: &FlowPlan, state: &State, grid: &Grid, blur: f64) -> Result<()> {
        let Some(Phases { mixture, placing }) = &plan.phases else {
            return fill(state, grid, Stage::Initialize, self.pressure.as_ref().map(|_| |point| self.pressure(point)));
        };
        let given = |point: DVec3| {
            plan.flow.initial_pressure.as_ref().map(|own| own.eval(point, 0.0) - plan.reference_pressure)
        };
        // A liquid meets its vapour at one pressure alone.
        let surface = &placing.extent.surface;
        let level =
            surface.iter().map(|&point| f64::from(self.pressure(point))).sum::<f64>() / surface.len().max(1) as f64;
        let pressure = |point: DVec3| given(point).unwrap_or_else(|| f64::from(self.pressure(point)) - level);
        let seeds = placing.seeds(mixture, blur);
        let seed = |point: DVec3| seeds(point, pressure(point) * plan.numerics.pressure_scale / 3.0);
        fill(state, grid, Stage::Phases(PhaseStage::Seed), Some(seed))?;
        phases::work::sense_seeds(plan, state, grid)
    }
}

/// Runs `stage` on every cell, with what is `given` at its centre. See `shaders/solvers/lbm/run_of_cells.wgsl`.
fn fill<T: Pod + Send>(
    state: &State,
    grid: &Grid,
    stage: Stage,
    given: Option<impl Fn(DVec3) -> T + Sync>,
) -> Result<()> {
    let gpu = &state.gpu;
    let levels = grid.levels();
    let bytes = size_of::<T>() as u64;
    let largest = state.patches.iter().map(|patch| patch.cells).fold(1, u64::max);
    let most = PIECE.min(gpu.limits().binding_bytes / bytes).min(largest);
    let run = gpu.buffer("run of cells", size_of::<CellRun>() as u64)?;
    let values = gpu.buffer("initial values", bytes * most)?;
    for (index, patch) in state.patches.iter().enumerate() {
        let level = &levels[patch.level];
        let threads = most.min(patch.cells);
        let dispatch = state.dispatch(stage, index, &[("run", &run), ("given", &values)], threads)?;
        for first in (0..patch.cells).step_by(most as usize) {
            let count = most.min(patch.cells - first);
            gpu.write(&run, &[CellRun { first: first as u32, count: count as u32, spare: [0; 2] }]);
            if let Some(given) = &given {
                let at = |n: u64| given(level.domain.center(level.nth_cell(&patch.slab, first + n)));
                gpu.write(&values, &(0..count).into_par_iter().map(at).collect::<Vec<_>>());
            }
            let mut recording = Recording::default();
            recording.run(dispatch.after(0));
            gpu.execute(recording)?;
        }
    }
    Ok(())
}

/// The pressure, less the datum, whose gradient takes up all it can of the initial acceleration
/// `a - (u.grad) u + nu laplace(u)`. Bodies are ignored. `None` if the case gives the pressure, or it is uniform.
fn solve_pressure(plan: &FlowPlan) -> Option<(poisson::Grid, Vec<f64>)> {
    let flow = &plan.flow;
    let domain = &plan.domain;
    let reference_pressure = plan.reference_pressure;
    let is_datum =
        |face: &Face| face.pressure().is_none_or(|pressure| pressure.as_constant() == Some(reference_pressure));
    let is_unopposed = |pull: DVec3| (0..3).all(|axis| pull[axis] == 0.0 || flow.is_periodic(axis));
    let uniform = flow.initial_velocity.as_constant().is_some()
        && flow.acceleration.as_constant().is_some_and(is_unopposed)
        && !flow.is_buoyant()
        && flow.frame.is_none()
        && (flow.phase.is_none() || flow.gravity == DVec3::ZERO)
        && flow.faces().all(|(_, face)| is_datum(face));
    let is_projected = plan.is_projected();
    if uniform || is_projected || flow.initial_pressure.is_some() {
        return None;
    }
    let grid = poisson::Grid(std::array::from_fn(|axis| {
        let ends = [false, true].map(|high| match flow.face(Side::new(axis, high)) {
            // No fluid reaches the faces round a sector, or round a frame that flings it outwards.
            Face::Periodic if plan.is_enclosed_along(axis) => End::Closed,
            Face::Periodic => End::Periodic,
            face if face.sets_pressure() => End::Given,
            _ => End::Closed,
        });
        Axis::new(
            domain.on_finest_level().cells[axis].min(MOST_POINTS[usize::from(domain.dimensions == 3)]) as usize,
            domain.size()[axis],
            ends,
        )
    }));
    // An expression need not have a value inside a body.
    let sample = |expr: &crate::case::VectorExpr| -> Vec<DVec3> {
        grid.map(|index| {
            Some(expr.eval(domain.min + grid.position(index), 0.0)).filter(|v| v.is_finite()).unwrap_or_default()
        })
    };
    let velocity = sample(&flow.initial_velocity);
    let pull = sample(&flow.acceleration);
    let drive = grid.map(|index| {
        let change = |axis: usize| {
            let (slope, curvature) = grid.derivatives(&velocity, index, axis);
            flow.viscosity * curvature - velocity[index][axis] * slope
        };
        let point = domain.min + grid.position(index);
        let felt = flow.gravity + flow.frame.map_or(DVec3::ZERO, |frame| frame.outwards(point));
        let lighter = flow.scalars.iter().zip(&plan.scalars).filter(|(scalar, _)| scalar.expansion != 0.0);
        let lighter: f64 =
            lighter.map(|(scalar, own)| scalar.expansion * (scalar.initial.eval(point, 0.0) - own.reference)).sum();
        let buoyancy = if lighter.is_finite() { -lighter * felt } else { DVec3::ZERO };
        let turning = flow.frame.map_or(DVec3::ZERO, |frame| frame.acceleration(point, velocity[index]));
        let density = plan.phases.as_ref().map_or(1.0, |phases| phases.density_at(point));
        let weight = (density - 1.0) * flow.gravity;
        flow.density * (weight + density * (pull[index] + buoyancy + turning + (0..3).map(change).sum::<DVec3>()))
    });
    let given = |axis: usize, high: bool, point: DVec3| {
        let pressure =
            flow.face(Side::new(axis, high)).pressure().map(|pressure| pressure.eval(domain.min + point, 0.0));
        pressure.filter(|pressure| pressure.is_finite()).map_or(0.0, |pressure| pressure - reference_pressure)
    };
    let pressure = grid.potential(&drive, given);
    Some((grid, pressure))
}
