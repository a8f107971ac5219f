//! A time step that adapts, so that the lattice holds the viscosities of a non-Newtonian fluid (Conrad 2015, section 5.5).

use std::sync::Arc;

use serde::Serialize;

use super::viscous_range::{ClippingSums, clipping_sums, tau_range};
use crate::archive::Archive;
use crate::case::AdaptiveStep;
use crate::case::{Flow, Problem, StepGoal};
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::gpu::wgsl::vec2u;
use crate::gpu::{Buffer, ByParity, Gpu, Pass, Recording, Summand, shader_struct};
use crate::grid::Grid;
use crate::schedule::PeriodicTask;
use crate::schedule::clock::{GROWTH, Timing};
use crate::solvers::Description;
use crate::solvers::lbm::device::sums::reduce_and_broadcast;
use crate::solvers::lbm::device::{State, StepClock, Units};
use crate::solvers::lbm::extension::{
    Capabilities, CheckpointPlace, Draft, Feature, FlowSample, Initialized, KernelCode, Passes, Physics, SeriesGroup,
    Setup, StepBuilder,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::checks::needs;
use crate::solvers::lbm::plan::numerics::SOUND;
use crate::solvers::lbm::plan::poisson::SolvedPressure;
use crate::solvers::lbm::plan::time_step::FAST;
use crate::solvers::lbm::refinement::StateRecord;

const CONTROL: MeasurementKey = MeasurementKey::new("time step control");
const CLOCK: MeasurementKey = MeasurementKey::new("clock of level 0");
/// The Mach numbers of the reference speed that an adaptive step stays between (Conrad 2015).
const MACH: [f64; 2] = [1e-4, 0.3];
/// The ratio of viscosities that `Range` makes room for, unless the case gives the range. More costs steps and gains
/// little. Guarded by `long_the_torque_of_a_viscometer_does_not_depend_on_the_first_step`.
const ROOM: f64 = 133.0;
/// The most that a round lengthens the step by, so that the host knows how many it can record ahead. Guarded by
/// `the_step_adapts_and_outputs_stay_on_time`.
const MOST_GROWTH: f64 = 1.0625;

shader_struct! {
    /// The present step, on the device. Checkpoints hold it as it is.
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

struct StepSetup(AdaptiveStep);

/// The rules of an adaptive step. Its lengths are in ticks.
#[derive(Clone, Copy, Debug, Serialize)]
struct TimeStepRules {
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

#[derive(Clone)]
struct StepPasses {
    rules: TimeStepRules,
    control: Buffer,
    /// The [`Units`] of each level at the nominal step.
    nominal_units: Vec<Buffer>,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    let Some(step) = flow.numerics.adaptive_step else { return Ok(None) };
    if flow.rheology.is_none() {
        return Err(needs(&flow.place.key("numerics").key("adaptive_step"), "a fluid with a `rheology`"));
    }
    Ok(Some(Box::new(StepSetup(step))))
}

impl Setup for StepSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        let fix_it = "let it find the step in a short run, and then fix that with `lattice_speed`";
        Capabilities::new("adaptive_step", "an `adaptive_step`", flow.place.key("numerics").key("adaptive_step"))
            .with_features(Feature::BASIC)
            .with_features(&[
                Feature::Ranks,
                Feature::MovingSurfaces,
                Feature::InflowTurbulence,
                Feature::ConservativeCoupling,
                Feature::CounterSlip,
                Feature::MeiOrFilippovaWalls,
            ])
            .with_modules(&[
                "flow_control",
                "mass_correction",
                "rotating_frame",
                "rotational_periodicity",
                "scalar_transport",
                "rheology",
            ])
            .remedy_for_module("immersed_boundary", fix_it)
            .remedy_for_module("statistics", fix_it)
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        draft.settings.varies_time_step = true;
        draft.settings.depends_on_time = true;
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, plan: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let rules = TimeStepRules::new(self.0, plan)?;
        plan.offsets.tick = rules.tick();
        Ok(Some(Arc::new(rules)))
    }
}

impl TimeStepRules {
    fn new(step: AdaptiveStep, plan: &FlowPlan) -> Result<Self> {
        let FlowPlan { flow, numerics, peak_speed, .. } = plan;
        let [low, high] = tau_range(flow, numerics.collision, &plan.domain)?;
        let thickens = flow.rheology.is_some_and(|law| law.thickens());
        let mach = numerics.speed * numerics.speed_scale / SOUND;
        let first = flow.numerics.lattice_speed.map_or(1.0, |speed| speed / SOUND / mach);
        let most = (MACH[1] / mach).min(FAST / (peak_speed * numerics.speed_scale)).clamp(1.0, 1000.0).max(first);
        let nominal = (f64::from(1 << 30) / most).round();
        let ticks = |dt_ratio: f64| (nominal * dt_ratio).round().max(256.0) as u32;
        Ok(Self {
            goal: step.goal.unwrap_or(if thickens { StepGoal::Speed } else { StepGoal::Range }),
            margin: if flow.numerics.relaxation_times.is_none() { (high / low / ROOM).max(1.0) } else { 1.0 },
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

    /// The time that a tick lasts.
    fn tick(&self) -> f64 {
        self.time_step / f64::from(self.nominal)
    }

    /// `clock` is that of level 0.
    fn timing_of(&self, control: TimeStepControl, clock: StepClock) -> Timing {
        let tick = self.tick();
        let timing =
            Timing::of_ticks(control.ticks, clock.steps.wrapping_sub(control.since), [control.step_ticks; 2], tick);
        // Rounding to whole ticks may add one.
        Timing { bound: (timing.next + tick) * self.growth, ..timing }
    }
}

impl Physics for TimeStepRules {
    fn kernel_code(&self, _: &FlowPlan) -> KernelCode {
        KernelCode::new(&[], self)
    }

    fn describe(&self, _: &FlowPlan, description: &mut Description) {
        description.facts.push(("adaptive step", format!("for {:?}, every {} steps", self.goal, self.every)));
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group == SeriesGroup::Main {
            series.put(&["time_step"], sample.numerics.time_step);
        }
    }

    fn timing(&self, measurements: &Measurements) -> Option<Timing> {
        Some(self.timing_of(measurements.value(CONTROL, 0), measurements.value(CLOCK, 0)))
    }

    fn passes(self: Arc<Self>, plan: &FlowPlan, gpu: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        let start = TimeStepControl { step_ticks: self.first, last_ticks: self.first, ..TimeStepControl::default() };
        let nominal_units = (0..=plan.domain.finest).map(|level| gpu.buffer_of("units", &[Units::new(plan, level)]));
        Ok(Some(Box::new(StepPasses {
            rules: *self,
            control: gpu.buffer_of("time step control", &[start])?,
            nominal_units: nominal_units.collect::<Result<_>>()?,
        })))
    }
}

impl StepPasses {
    /// What gives every level the units of the present step.
    fn setting_units(&self, state: &State) -> Result<ByParity> {
        let mut work = ByParity::default();
        for (level, (nominal, present)) in self.nominal_units.iter().zip(&state.units).enumerate() {
            let buffers = [("time_step_control", &self.control), ("nominal", nominal), ("present", present)];
            work.extend(state.storage.once(&Pass::new("physics/rheology/set_units"), level, &buffers)?);
        }
        Ok(work)
    }
}

impl Passes for StepPasses {
    fn initialize(&self, state: &State, _: &Grid, _: &SolvedPressure, _: usize) -> Result<Initialized> {
        state.run(&self.setting_units(state)?, 0)?;
        Ok(Initialized::No)
    }

    /// A round comes before a step, so that a sample has the units of the step that it follows.
    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let State { plan, storage, feedback, clocks, .. } = step.state;
        let sums = clipping_sums(step, matches!(self.rules.goal, StepGoal::Speed))?;
        let choosing = Pass::new("physics/rheology/choose_step").summing(ClippingSums::COUNT);
        let mut work = reduce_and_broadcast(
            storage,
            sums,
            &choosing,
            &[("time_step_control", &self.control), ("feedback", feedback)],
        )?;
        let rescaling = Pass::new("physics/rheology/rescale").with(&StateRecord::whole(plan));
        for (level, nominal) in self.nominal_units.iter().enumerate() {
            let buffers = [("time_step_control", &self.control), ("nominal", nominal)];
            work.extend(storage.on_level(&rescaling, level, &buffers)?.between_steps(level));
        }
        work.extend(self.setting_units(step.state)?);
        step.schedule.before_step.push(PeriodicTask { first: self.rules.after, interval: self.rules.every, work });
        step.monitor.add_buffer(CONTROL, &self.control);
        step.monitor.add_buffer(CLOCK, &clocks[0]);
        Ok(())
    }

    fn checkpoint(&mut self, place: CheckpointPlace, state: &State, archive: &mut Archive) -> Result<()> {
        if place == CheckpointPlace::AfterClocks {
            archive.buffer(&state.gpu, "pace", &self.control)?;
            state.run(&self.setting_units(state)?, 0)?;
        }
        Ok(())
    }

    fn timing(&self, state: &State) -> Result<Option<Timing>> {
        let mut recording = Recording::default();
        recording.read(&self.control, self.control.bytes());
        recording.read(&state.clocks[0], state.clocks[0].bytes());
        let mut readings = state.gpu.execute(recording)?;
        let control = readings.take(1)[0];
        Ok(Some(self.rules.timing_of(control, readings.take(1)[0])))
    }
}
