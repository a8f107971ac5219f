//! Work that is done every few steps, not in each: the balance of leaks, eddy viscosity, feedback and running means.

use super::phases;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::sums;
use super::wall_model::leak;
use super::windows::{MacroscopicTile, TiledPass};
use crate::case::{Collision, Coupling, Defaults, HighOrder, Output, Problem, Turbulence};
use crate::error::Result;
use crate::geometry::CutLink;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Dispatch, Recording};
use crate::grid::{Grid, Level};
use crate::solvers::{Description, step_at};

/// Steps between updates, on each level its own. The fluid moves a cell in 10 to 20 steps, and the dynamic constant changes slowly.
const WALE_INTERVAL: u64 = 4;
const DYNAMIC_INTERVAL: u64 = 20;
const STEERING_INTERVAL: u64 = 8;
const REFILL_INTERVAL: u64 = 64;
pub const GAUGE_SUMS: usize = 8;
/// The batches whose scatter gives the uncertainty of a mean.
const BATCHES: f64 = 10.0;

pub struct PeriodicTask {
    pub first: u64,
    pub interval: u64,
    pub work: ByParity,
}

impl PeriodicTask {
    pub fn is_due(&self, steps: u64) -> bool {
        steps >= self.first && (steps - self.first).is_multiple_of(self.interval)
    }

    pub fn record(&self, steps: u64, recording: &mut Recording) {
        if self.is_due(steps) {
            recording.run(self.work.after(steps));
        }
    }
}

/// When the running means take their samples.
#[derive(Clone, Copy, Debug, serde::Serialize)]
pub struct Averaging {
    first: u64,
    interval: u64,
    /// The samples in a batch.
    batch: u64,
    uncertainty: bool,
}

/// The step of level 0 at which time means take their first sample, and the steps between samples.
pub fn mean_sampling(problem: &Problem, description: &Description) -> [u64; 2] {
    [step_at(problem.run.average_from, description.time_step).max(1), description.sampling_stride().max(5)]
}

impl Averaging {
    pub fn new(problem: &Problem, description: &Description) -> Option<Self> {
        let &Description { time_step, time_scale, .. } = description;
        let [first, interval] = mean_sampling(problem, description);
        let run = &problem.run;
        let output = &problem.output;
        let end = run
            .horizon
            .until
            .into_iter()
            .chain(run.horizon.steps.map(|steps| steps as f64 * time_step))
            .reduce(f64::min);
        let span = end.map_or(20.0 * BATCHES * time_scale, |end| end - run.average_from);
        (Self::bytes_per_cell(output) > 0).then(|| Self {
            first,
            interval,
            batch: (span / time_step / interval as f64 / BATCHES).clamp(1.0, 1e9) as u64,
            uncertainty: output.used_fields().any(|field| field.is_uncertainty()),
        })
    }

    /// See `shaders/solvers/lbm/means.wgsl`.
    pub fn bytes_per_cell(output: &Output) -> u64 {
        output
            .used_fields()
            .filter(|field| field.is_averaged())
            .map(|field| if field.is_uncertainty() { 72 } else { 40 })
            .max()
            .unwrap_or(0)
    }
}

/// How a domain whose mass cannot change is given back the mass that it loses.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
pub enum MassCorrection {
    /// For interpolated and modelled walls, which leak a little.
    AtWalls,
    /// For interpolation between levels and across a sector, for walls on nodes, and for inlets that balance.
    Everywhere,
}

/// `is_balanced` is whether the inlets take out what they bring in, and no face sets the pressure.
pub fn refill(plan: &FlowPlan, grid: &Grid, is_balanced: bool) -> Result<Option<MassCorrection>> {
    let is_leaky = |link: &&CutLink| {
        plan.numerics.wall_function || link.fraction != 0.5 || plan.flow.bodies[link.body as usize].surface.is_some()
    };
    let leaks = |level: &Level| level.links().iter().any(is_leaky);
    Ok(match plan.coupling {
        _ if is_balanced && plan.domain.defaults != Defaults::Release1 => Some(MassCorrection::Everywhere),
        _ if !plan.flow.is_closed() || plan.phases.is_some() => None,
        Some(Coupling::Bubble) => Some(MassCorrection::Everywhere),
        _ if plan.has_shares() => Some(MassCorrection::Everywhere),
        _ => plan.partition.comm.any(grid.levels().iter().any(leaks))?.then_some(MassCorrection::AtWalls),
    })
}

/// The steps between rounds of feedback, if the case needs any.
pub fn feedback_interval(plan: &FlowPlan) -> Option<u64> {
    let adaptive =
        plan.numerics.collision == Collision::CentralMoments && plan.flow.numerics.high_order == HighOrder::Adaptive;
    let is_weighed = plan.refill.is_some() || phases::is_floating(&plan.flow);
    if adaptive || plan.flow.control.is_some() {
        Some(STEERING_INTERVAL)
    } else {
        is_weighed.then_some(REFILL_INTERVAL)
    }
}

/// The stages that update the stored eddy viscosity, in order.
pub fn eddy_stages(turbulence: Turbulence) -> Vec<Stage> {
    match turbulence {
        Turbulence::Wale { .. } => vec![Stage::Wale],
        Turbulence::DynamicSmagorinsky => (0..3).map(|pass| Stage::DynamicSmagorinsky { pass }).collect(),
        _ => Vec::new(),
    }
}

/// The layers round a cell that its eddy viscosity comes from.
pub fn eddy_reach(turbulence: Turbulence) -> u32 {
    match turbulence {
        Turbulence::Wale { .. } => 1,
        Turbulence::DynamicSmagorinsky => 3,
        _ => 0,
    }
}

/// The chores that one level does by itself. They are due at the same steps in every part of a team.
pub fn of_level(plan: &FlowPlan, state: &State, level: &Level, leaks: ByParity) -> Result<Vec<PeriodicTask>> {
    let mut chores = Vec::new();
    if plan.numerics.wall_function {
        chores.push(PeriodicTask { first: leak::INTERVAL, interval: leak::INTERVAL, work: leaks });
    }
    let stages = eddy_stages(plan.numerics.turbulence);
    let reach = eddy_reach(plan.numerics.turbulence);
    match plan.numerics.turbulence {
        Turbulence::Wale { .. } => {
            let work = TiledPass::new(state, level, reach)?.run(&stages, &[], MacroscopicTile::cells)?;
            chores.push(PeriodicTask { first: 0, interval: WALE_INTERVAL, work });
        }
        Turbulence::DynamicSmagorinsky => {
            let sweep = TiledPass::new(state, level, reach)?;
            let strains = state.gpu.buffer("strain rates", 32 * sweep.window_cells)?;
            let products = state.gpu.buffer("filtered products", 8 * sweep.window_cells)?;
            let work =
                sweep.run(&stages, &[("strains", &strains), ("products", &products)], MacroscopicTile::padded_cells)?;
            chores.push(PeriodicTask { first: 0, interval: DYNAMIC_INTERVAL, work });
        }
        Turbulence::None | Turbulence::Smagorinsky { .. } => {}
    }
    Ok(chores)
}

/// Sums over the fluid with `gauge`. From the total the leader `decides` some buffers, and tells the other parts.
pub fn deciding(
    state: &State,
    grid: &Grid,
    gauge: (Stage, usize),
    decides: Stage,
    decided: &[&Buffer],
) -> Result<ByParity> {
    let (mut work, sums) = sums::over_fluid(state, grid, gauge.0, gauge.1)?;
    let comm = &state.gpu.comm;
    work.extend(ByParity::always(sums.merge.clone()));
    if !comm.is_root() {
        work.extend(ByParity::always(decided.iter().map(|buffer| Dispatch::receive(buffer, 0, buffer.bytes(), 0))));
        return Ok(work);
    }
    let (merge, total) = sums.grand_total(&state.gpu)?;
    work.extend(ByParity::always([merge]));
    work.extend(state.dispatch(decides, 0, &[("totals", &total)], 1)?);
    for buffer in decided {
        work.extend(ByParity::always(comm.others().map(|part| Dispatch::send(buffer, buffer.bytes(), part))));
    }
    Ok(work)
}

/// The chores over all levels.
pub fn of_grid(plan: &FlowPlan, state: &State, grid: &Grid) -> Result<Vec<PeriodicTask>> {
    let mut chores = Vec::new();
    if let Some(interval) = feedback_interval(plan) {
        let mut work = deciding(state, grid, (Stage::Gauge, GAUGE_SUMS), Stage::Steer, &[&state.feedback])?;
        if plan.refill == Some(MassCorrection::Everywhere) {
            work.extend(state.on_every_patch(Stage::TopUp, &[], |patch| patch.cells)?);
        }
        chores.push(PeriodicTask { first: 0, interval, work });
    }
    if let Some(projection) = &state.projection {
        chores.push(PeriodicTask { first: 1, interval: 1, work: projection.solving(state)? });
    }
    if let Some(Averaging { first, interval, .. }) = plan.averaging {
        let mut work = state.on_every_patch(Stage::Accumulate, &[], |patch| patch.cells)?;
        for level in 0..=plan.domain.finest {
            work.extend(state.dispatch(Stage::Tick { counter: 1 }, state.patches_of(level).start, &[], 1)?);
        }
        chores.push(PeriodicTask { first, interval, work });
    }
    Ok(chores)
}
