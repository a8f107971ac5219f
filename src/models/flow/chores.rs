//! Work that is done every few steps, not in each: the law of the wall, eddy viscosity, feedback and running means.

use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::{ByParity, State};
use super::windows::Sweep;
use crate::case::{Collision, Face, HighOrder, Output, Problem, Turbulence};
use crate::error::Result;
use crate::gpu::Recording;

/// Steps between updates. The fluid moves a cell in 10 to 20 steps, and the dynamic constant changes slowly.
const WALE_INTERVAL: u64 = 4;
const WALL_LAW_INTERVAL: u64 = 4;
const DYNAMIC_INTERVAL: u64 = 20;
const STEERING_INTERVAL: u64 = 8;
const REFILL_INTERVAL: u64 = 64;
pub const GAUGE_SUMS: usize = 8;
/// The batches whose scatter gives the uncertainty of a mean.
const BATCHES: f64 = 10.0;

pub struct Chore {
    first: u64,
    interval: u64,
    work: ByParity,
}

impl Chore {
    pub fn record(&self, steps: u64, recording: &mut Recording) {
        if steps >= self.first && (steps - self.first).is_multiple_of(self.interval) {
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

impl Averaging {
    pub fn new(problem: &Problem, time_step: f64, time_scale: f64) -> Option<Self> {
        // Odd, so that the samples see both parities.
        let interval = (0.05 * time_scale / time_step).clamp(5.0, 49.0) as u64 | 1;
        let (run, output) = (&problem.run, &problem.output);
        let end = run.until.into_iter().chain(run.steps.map(|steps| steps as f64 * time_step)).reduce(f64::min);
        let span = end.map_or(20.0 * BATCHES * time_scale, |end| end - run.average_from);
        (Self::bytes_per_cell(output) > 0).then(|| Self {
            first: (run.average_from / time_step).ceil().max(1.0) as u64,
            interval,
            batch: (span / time_step / interval as f64 / BATCHES).clamp(1.0, 1e9) as u64,
            uncertainty: output.used_fields().any(|field| field.is_uncertainty()),
        })
    }

    /// See `shaders/flow/means.wgsl`.
    pub fn bytes_per_cell(output: &Output) -> u64 {
        output
            .used_fields()
            .filter(|field| field.is_averaged())
            .map(|field| if field.is_uncertainty() { 72 } else { 40 })
            .max()
            .unwrap_or(0)
    }
}

/// The summed weights of the wall links if they must put back the mass that they lose; else zero.
/// Interpolated and modelled walls leak a little, which adds up where no face lets the fluid in or out.
pub fn refill_weight(plan: &FlowPlan) -> f64 {
    let is_tight = |(side, face): (crate::case::Side, &Face)| {
        !face.is_open() && face.velocity().is_none_or(|velocity| velocity.0[side.axis()].as_constant() == Some(0.0))
    };
    let leaks =
        plan.geometry.links.all().iter().any(|link| plan.numerics.wall_function || (link.fraction - 0.5).abs() > 1e-3);
    let weights = plan.wall_links().map(|link| plan.lattice.directions[link.direction as usize].weight);
    if leaks && plan.flow.faces().all(is_tight) { weights.sum() } else { 0.0 }
}

/// The steps between rounds of feedback, if the case needs any.
pub fn feedback_interval(plan: &FlowPlan) -> Option<u64> {
    let adaptive =
        plan.numerics.collision == Collision::CentralMoments && plan.flow.numerics.high_order == HighOrder::Adaptive;
    if adaptive || plan.flow.control.is_some() {
        Some(STEERING_INTERVAL)
    } else {
        (refill_weight(plan) > 0.0).then_some(REFILL_INTERVAL)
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

pub fn all(plan: &FlowPlan, state: &State, wall_law: ByParity) -> Result<Vec<Chore>> {
    let mut chores = vec![Chore { first: 0, interval: WALL_LAW_INTERVAL, work: wall_law }];
    if let Some(interval) = feedback_interval(plan) {
        let (mut work, sums) = state.over_fluid(Stage::Gauge, GAUGE_SUMS)?;
        work.extend(ByParity::always(&sums.merge));
        work.extend(state.dispatch(Stage::Steer, 0, &[("totals", &sums.totals)], 1)?);
        chores.push(Chore { first: 0, interval, work });
    }
    let stages = eddy_stages(plan.numerics.turbulence);
    if !stages.is_empty() {
        let sweep = Sweep::new(state, &plan.domain, stages.len() as u32)?;
        // Only the dynamic model has more than one pass, and uses these between them.
        let room = if stages.len() > 1 { sweep.window_cells } else { 1 };
        let (strains, products) =
            (state.gpu.buffer("strain rates", 32 * room)?, state.gpu.buffer("filtered products", 8 * room)?);
        let work = sweep.run(&stages, &[("strains", &strains), ("products", &products)], |_, padded| padded)?;
        chores.push(Chore {
            first: 0,
            interval: if stages.len() > 1 { DYNAMIC_INTERVAL } else { WALE_INTERVAL },
            work,
        });
    }
    if let Some(Averaging { first, interval, .. }) = plan.averaging {
        let mut work = state.on_every_slab(Stage::Accumulate, &[], |slab| slab.region.count())?;
        work.extend(state.dispatch(Stage::Tick { counter: 1 }, 0, &[], 1)?);
        chores.push(Chore { first, interval, work });
    }
    Ok(chores)
}
