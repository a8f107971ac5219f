//! A viscosity that follows the shear rate: the range of it that the lattice holds, and a step that adapts to it.
//! See `shaders/solvers/lbm/rheology`.

use serde::Serialize;

use super::chores::{self, PeriodicTask};
use super::numerics::{Numerics, SOUND};
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::time_step::FAST;
use crate::case::{Collision, Domain, Flow, StepGoal};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::wgsl::vec2u;
use crate::gpu::{Buffer, Gpu, Readings, Recording, Total, shader_struct};
use crate::grid::Grid;
use crate::solvers::{Caution, GROWTH, Timing};
use crate::words;

/// Those of `viscosities.wgsl`.
pub const SUMS: usize = 4;
/// The Mach numbers of the reference speed that an adaptive step stays between (Conrad 2015).
const MACH: [f64; 2] = [1e-4, 0.3];
/// The ratio of viscosities that `Range` makes room for, unless the case gives the range. More costs steps and gains little.
const ROOM: f64 = 133.0;
/// The most that a round lengthens the step by, so that the host knows how many it can record ahead.
const MOST_GROWTH: f64 = 1.0625;
/// The share of the dissipation that clipping may falsify without a warning.
const SPOILED: f64 = 0.02;

shader_struct! {
    /// See `shaders/solvers/lbm/rheology/pace.wgsl`.
    TimeStepControl {
        /// The time of the last round, and the steps of level 0 that were done by then.
        ticks: vec2u,
        since: u32,
        /// The step since then, and the one before.
        step_ticks: u32,
        last_ticks: u32,
        spare: u32,
        spares: vec2u,
    }
}

/// The relaxation times, less 1/2, that the viscosities are held between on level 0. The lower end must hold there,
/// and the upper one on the finest level.
pub fn range(flow: &Flow, collision: Collision, domain: &Domain) -> Result<[f64; 2]> {
    let [low, high] = flow.numerics.relaxation_times.unwrap_or(match collision {
        Collision::Bgk => [1.0 / 1.965, 1.0],
        // Its walls stay in place at any viscosity.
        Collision::Trt => [1.0 / 1.985, 2.5],
        _ => [1.0 / 1.985, 1.0],
    });
    let range = [low - 0.5, (high - 0.5) * domain.finest_cell() / domain.cell];
    if range[0] >= range[1] {
        let fault = "leave no viscosity that all levels can hold, since each level halves the range";
        return Err(flow.place.key("numerics").key("relaxation_times").error(fault, "widen them, or refine less"));
    }
    Ok(range)
}

/// The rules of an adaptive step. Its lengths are in ticks.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct TimeStepRules {
    goal: StepGoal,
    /// How many times the bottom of the range the goal `Range` aims for.
    margin: f64,
    after: u64,
    every: u64,
    gain: f64,
    threshold: f64,
    growth: f64,
    nominal: u32,
    first: u32,
    fewest: u32,
    most: u32,
    /// The nominal step, in the case's units.
    time_step: f64,
}

impl TimeStepRules {
    /// The time that a tick lasts.
    pub fn tick(&self) -> f64 {
        self.time_step / f64::from(self.nominal)
    }

    /// `peak_speed` is the highest that the case prescribes.
    pub fn new(flow: &Flow, numerics: &Numerics, peak_speed: f64) -> Option<Self> {
        let (step, law) = flow.numerics.adaptive_step.zip(flow.rheology)?;
        let range = numerics.viscous_range;
        let mach = numerics.speed * numerics.speed_scale / SOUND;
        let first = flow.numerics.lattice_speed.map_or(1.0, |speed| speed / SOUND / mach);
        let most = (MACH[1] / mach).min(FAST / (peak_speed * numerics.speed_scale)).clamp(1.0, 1000.0).max(first);
        let nominal = (f64::from(1 << 30) / most).round();
        let ticks = |dt_ratio: f64| (nominal * dt_ratio).round().max(256.0) as u32;
        Some(Self {
            goal: step.goal.unwrap_or(if law.thickens() { StepGoal::Speed } else { StepGoal::Range }),
            margin: range
                .filter(|_| flow.numerics.relaxation_times.is_none())
                .map_or(1.0, |[low, high]| (high / low / ROOM).max(1.0)),
            after: step.after,
            every: step.every,
            gain: step.gain,
            threshold: step.threshold,
            growth: GROWTH.powi(step.every as i32).min(MOST_GROWTH),
            nominal: nominal as u32,
            first: ticks(first),
            fewest: ticks((MACH[0] / mach).min(0.01)),
            most: ticks(most),
            time_step: numerics.time_step,
        })
    }
}

/// The pace on the device.
#[derive(Clone)]
pub struct TimeStepBuffers {
    pacing: TimeStepRules,
    pub buffer: Buffer,
    /// That of level 0.
    clock: Buffer,
}

impl TimeStepBuffers {
    pub fn new(pacing: &TimeStepRules, clock: &Buffer, gpu: &Gpu) -> Result<Self> {
        let start =
            TimeStepControl { step_ticks: pacing.first, last_ticks: pacing.first, ..TimeStepControl::default() };
        Ok(Self { pacing: *pacing, buffer: gpu.buffer_of("pace", &[start])?, clock: clock.clone() })
    }

    pub fn record(&self, recording: &mut Recording) {
        recording.read(&self.buffer, self.buffer.bytes());
        recording.read(&self.clock, 4);
    }

    pub fn take(&self, readings: &mut Readings) -> Timing {
        let (pace, steps): (TimeStepControl, u32) = (readings.take(1)[0], readings.take(1)[0]);
        let tick = self.pacing.tick();
        let timing = Timing::of_ticks(pace.ticks, steps.wrapping_sub(pace.since), [pace.step_ticks; 2], tick);
        // Rounding to whole ticks may add one.
        Timing { bound: (timing.next + tick) * self.pacing.growth, ..timing }
    }

    /// Once the device has done all that it was given.
    pub fn read(&self, gpu: &Gpu) -> Result<Timing> {
        let mut recording = Recording::default();
        self.record(&mut recording);
        Ok(self.take(&mut gpu.execute(recording)?))
    }
}

/// What gives every level the units of the present step.
fn setting_units(state: &State) -> Result<ByParity> {
    (0..state.levels()).map(|level| state.dispatch(Stage::SetUnits, state.patches_of(level).start, &[], 1)).collect()
}

pub fn set_units(state: &State) -> Result<()> {
    if state.pace.is_none() {
        return Ok(());
    }
    let mut recording = Recording::default();
    recording.run(setting_units(state)?.after(0));
    state.gpu.submit(recording).map(drop)
}

/// A round of choosing the step. It comes before a step, so that a sample has the units of the step that it follows.
pub fn pacing(state: &State, grid: &Grid) -> Result<Option<PeriodicTask>> {
    let Some(pace) = &state.pace else { return Ok(None) };
    let decided = [&pace.buffer, &state.feedback];
    let mut work = chores::deciding(state, grid, (Stage::Viscosities, SUMS), Stage::ChooseStep, &decided)?;
    work.extend(state.on_every_patch(Stage::Rescale, &[], |patch| patch.cells)?);
    work.extend(setting_units(state)?);
    Ok(Some(PeriodicTask { first: pace.pacing.after, interval: pace.pacing.every, work }))
}

/// `volume` is that of the fluid, as the sums count it.
pub fn put_series(total: &Total, volume: f64, put: Put) {
    put(&["clipped", "below"], total.sums[0] / volume);
    put(&["clipped", "above"], total.sums[1] / volume);
    put(&["clipped", "dissipation"], total.sums[2] / total.sums[3].max(f64::MIN_POSITIVE));
}

/// Adds what a user should know of the range.
pub fn describe(plan: &mut FlowPlan) {
    let flow = &plan.flow;
    let numerics = &plan.numerics;
    let Some(range) = numerics.viscous_range else { return };
    let [low, high] =
        range.map(|excess| words::significant(flow.density * flow.viscosity * excess / numerics.tau_minus_half, 3));
    let rate = words::number(numerics.speed / numerics.length);
    let viscosity = words::number(flow.density * flow.viscosity);
    let facts = &mut plan.description.facts;
    facts.push((
        "dynamic viscosity",
        format!("{viscosity} at a shear rate of {rate}; this step holds from {low} to {high}"),
    ));
    facts.extend(
        plan.pacing.map(|pacing| ("adaptive step", format!("for {:?}, every {} steps", pacing.goal, pacing.every))),
    );
    let remedy = match plan.pacing {
        Some(_) => "widen `numerics.relaxation_times`, use `collision: Trt`, or try the other `goal`",
        None => "set `numerics: (adaptive_step: ())`",
    };
    let text = format!("the lattice could not hold all the viscosities, and loads may be off by as much: {remedy}");
    plan.description.cautions.push(Caution { series: "clipped.dissipation", above: SPOILED, text });
    plan.description.chooses_steps = plan.pacing.is_some();
}
