//! Feeds steps to the device in submissions of about 100 ms, with the next queued while one runs.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::memory;
use super::root_solver::RootSolver;
use super::schedule::{Interval, StepTime, StopAt};
use crate::archive::Archive;
use crate::case::{Domain, Problem};
use crate::error::{Error, ErrorKind, Result};
use crate::gpu::{Gpu, Pending, Recording, fitting_batch};
use crate::output::Snapshot;
use crate::solvers::{Description, GROWTH, Plan, Sample, Solver, step_at};
use crate::words;

/// The most steps in one submission.
const MOST_BATCH_STEPS: u64 = 1000;
/// The solution is sampled after this many steps of the finest level even if nothing asks for it, so that a run that
/// diverges stops soon. Fewer would spend more time on sampling.
const DIVERGENCE_CHECK_STEPS: u64 = 200;

/// Receives the samples and the progress of [`Stepper::advance`].
pub trait StepCallback {
    /// The interval at which it wants samples.
    fn interval(&self) -> Option<Interval> {
        None
    }

    /// Receives samples in order: those at its interval, and those of the divergence checks. Neither depends on how the
    /// run is divided into calls of `advance`.
    fn sampled(&mut self, _at: StepTime, _sample: &Sample) -> Result<()> {
        Ok(())
    }

    /// Receives the solver at the start, and after each regridding.
    fn grid_changed(&mut self, _solver: &dyn Solver) {}

    /// Receives the step and time reached. Returning `false` ends the `advance` early.
    fn should_continue(&mut self, _now: StepTime) -> bool {
        true
    }
}

impl StepCallback for () {}

/// Consecutive steps in one submission.
struct Batch {
    pending: Pending,
    submitted: Instant,
    steps: u64,
    /// The last step.
    end: u64,
    sampled_at: Vec<u64>,
}

/// The work done so far. Checkpoints store it under these field names.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct WorkCounters {
    /// The wall time spent stepping, with regridding.
    pub seconds: f64,
    /// The part of that in which the device has waited for a new grid.
    pub regrid_seconds: f64,
    /// The cell updates done.
    pub updates: u64,
    /// The cell updates that a uniform grid of the finest cells would have taken.
    pub equivalent_updates: f64,
}

/// A solver with its step count and its latest sample.
pub struct Stepper {
    pub gpu: Arc<Gpu>,
    pub solver: Box<dyn Solver>,
    pub description: Description,
    pub domain: Domain,
    /// The steps done; after a divergence, those up to where it was seen.
    pub steps: u64,
    /// The last sample that had not diverged. Between calls of `advance`, it is of the present state.
    pub latest: Sample,
    latest_step: u64,
    /// The sample of the initial state, also in a resumed run.
    pub first: Sample,
    pub work: WorkCounters,
    /// When the first step was seen to be done.
    pub first_step: Option<Instant>,
    batch_steps: u64,
    failure: Option<Error>,
}

fn sample(solver: &dyn Solver) -> Result<Sample> {
    let mut recording = Recording::default();
    solver.record_sample(&mut recording);
    Ok(solver.take_sample(&mut solver.gpu().execute(recording)?))
}

impl Stepper {
    pub fn new(plan: Box<dyn Plan>, gpu: Arc<Gpu>, problem: &Problem) -> Result<Self> {
        let domain = problem.domain;
        let description = plan.description().clone();
        // The workers wait for this message before they build their solvers.
        gpu.comm.send_to_all(&[])?;
        let solver = RootSolver::wrap(plan.build(gpu.clone())?);
        memory::check_built(problem, &gpu)?;
        let latest = sample(&*solver)?;
        if let Some((at, how)) = latest.breakdown.clone() {
            return Err(Error::input(format!(
                "in the initial state, {how} at {}",
                words::point(at, domain.dimensions)
            ))
            .help("check the initial values there, and that `reference.speed` is near the highest speed"));
        }
        Ok(Self {
            gpu,
            solver,
            description,
            domain,
            steps: 0,
            first: latest.clone(),
            latest,
            latest_step: 0,
            work: WorkCounters::default(),
            first_step: None,
            batch_steps: 1,
            failure: None,
        })
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps of the run", &mut self.steps)?;
        archive.value("work done", &mut self.work)?;
        // A version of eddyline that chooses another time step cannot resume this state.
        archive.section("time step", u64::from((self.description.time_step as f32).to_bits()))?;
        self.solver.checkpoint(archive)?;
        if archive.is_loading() {
            self.latest = sample(&*self.solver)?;
            self.latest_step = self.steps;
        }
        Ok(())
    }

    pub fn snapshot(&self) -> Snapshot<'_> {
        Snapshot { solver: &*self.solver, domain: &self.domain, time: self.now().time }
    }

    pub fn now(&self) -> StepTime {
        self.step_time(self.steps)
    }

    /// The time of `step`. With an adaptive time step, it is an estimate for steps after the latest sample.
    fn step_time(&self, step: u64) -> StepTime {
        let uniform = StepTime::uniform(step, self.description.time_step);
        let Some(timing) = self.latest.timing else { return uniform };
        let ahead = (step - self.latest_step) as f64 * timing.next;
        StepTime { time: timing.time + ahead, step_start: timing.before + ahead, ..uniform }
    }

    /// The length of the next step.
    pub fn time_step(&self) -> f64 {
        self.latest.timing.map_or(self.description.time_step, |timing| timing.next)
    }

    /// The first step after this one that can reach `time`.
    fn earliest_step_at(&self, time: f64) -> u64 {
        let step = match self.latest.timing {
            None => step_at(time, self.description.time_step),
            Some(timing) => {
                // If dt grows by g = GROWTH in every step, n steps cover at most bound (g^n - 1) / (g - 1).
                let uniform_steps = (time - self.now().slack - timing.time) / timing.bound;
                let growing_steps = (uniform_steps * (GROWTH - 1.0)).ln_1p() / GROWTH.ln();
                self.latest_step.saturating_add(growing_steps.ceil() as u64)
            }
        };
        step.max(self.steps + 1)
    }

    /// The constants, and the present value of each series.
    pub fn quantities(&self) -> IndexMap<String, f64> {
        let series = self.description.series.iter().cloned().zip(self.latest.values.iter().copied());
        self.description.constants.iter().cloned().chain(series).collect()
    }

    /// Fails if an earlier `advance` did, since the state is then unknown.
    pub fn check(&self) -> Result<()> {
        match &self.failure {
            Some(error) => Err(error.clone()),
            None => Ok(()),
        }
    }

    /// Steps to `stop_at`, or until `callback` asks to stop, and waits for the device.
    pub fn advance(&mut self, stop_at: StopAt, callback: &mut dyn StepCallback) -> Result<()> {
        self.check()?;
        let started = Instant::now();
        let outcome = self.advance_with_regridding(stop_at, callback);
        self.work.seconds += started.elapsed().as_secs_f64();
        self.failure = outcome.clone().err();
        outcome
    }

    /// The grid adapts at fixed step numbers, so the result does not depend on how a run is divided into calls of
    /// `advance`. With an adaptive time step, stepping also pauses at the earliest step at which something can be due.
    fn advance_with_regridding(&mut self, mut stop_at: StopAt, callback: &mut dyn StepCallback) -> Result<()> {
        let regrid_steps = self.description.regrid_steps.unwrap_or(u64::MAX);
        while !stop_at.is_met(self.now()) {
            if self.steps > 0 && self.steps.is_multiple_of(regrid_steps) {
                let started = Instant::now();
                let resumed = self.solver.regrid()?;
                self.work.regrid_seconds += (resumed - started).as_secs_f64();
            }
            callback.grid_changed(&*self.solver);
            let from = self.steps;
            let cell_counts = self.solver.cell_counts();
            let mut target_time = stop_at.time;
            if self.latest.timing.is_some()
                && let Some(interval) = callback.interval()
            {
                target_time = target_time.min(interval.next_after(self.now()));
            }
            let next_regrid = (from / regrid_steps + 1).saturating_mul(regrid_steps);
            let outcome =
                self.run_batches(next_regrid, self.earliest_step_at(target_time), &mut stop_at.step, callback);
            self.work.updates += (self.steps - from) * cell_counts.updates;
            self.work.equivalent_updates += (self.steps - from) as f64 * cell_counts.equivalent_updates;
            outcome?;
        }
        Ok(())
    }

    /// Steps to the first of `next_regrid`, `target` and `last`, with one batch queued while another runs.
    /// The step `target` or `last` is sampled. `last` is lowered if `callback` asks to stop.
    fn run_batches(
        &mut self,
        next_regrid: u64,
        target: u64,
        last: &mut u64,
        callback: &mut dyn StepCallback,
    ) -> Result<()> {
        let mut recorded = self.steps;
        let mut running: Option<Batch> = None;
        let mut idle_since = Instant::now();
        while recorded < next_regrid.min(target).min(*last) || running.is_some() {
            let target = target.min(*last);
            let end = next_regrid.min(target).min(recorded + self.batch_steps);
            let mut queued = None;
            if recorded < end {
                queued = Some(self.submit(recorded..end, target, callback)?);
                recorded = end;
            }
            let Some(batch) = std::mem::replace(&mut running, queued) else { continue };

            let mut readings = self.gpu.wait(batch.pending)?;
            let seconds = batch.submitted.max(idle_since).elapsed().as_secs_f64();
            self.first_step.get_or_insert_with(Instant::now);
            let full_batch_seconds = seconds * self.batch_steps as f64 / batch.steps as f64;
            self.batch_steps = fitting_batch(self.batch_steps, full_batch_seconds).min(MOST_BATCH_STEPS);
            idle_since = Instant::now();

            for step in batch.sampled_at {
                let sample = self.solver.take_sample(&mut readings);
                self.accept_sample(step, sample, callback)?;
            }
            self.steps = batch.end;
            if !callback.should_continue(self.now()) {
                // One more step, since the last step of an `advance` is always sampled.
                *last = (*last).min(recorded + 1);
            }
        }
        Ok(())
    }

    /// Moves on to `step`, fails if its sample shows divergence, and passes the sample to `callback` if it is due.
    fn accept_sample(&mut self, step: u64, sample: Sample, callback: &mut dyn StepCallback) -> Result<()> {
        self.steps = step;
        self.latest_step = step;
        self.latest.timing = sample.timing;
        let now = self.now();
        if let Some((at, how)) = &sample.breakdown {
            let time = words::number(now.time);
            let at = words::point(*at, self.domain.dimensions);
            let message = format!("the run diverged by t = {time} (step {step}): {how} at {at}");
            return Err(Error::new(ErrorKind::Diverged, message).help(&self.description.remedy));
        }
        if self.checks_divergence(step) || callback.interval().is_some_and(|interval| interval.is_due(now)) {
            callback.sampled(now, &sample)?;
        }
        self.latest = sample;
        Ok(())
    }

    fn checks_divergence(&self, step: u64) -> bool {
        step.is_multiple_of((DIVERGENCE_CHECK_STEPS >> self.domain.finest).max(1))
    }

    fn submit(&mut self, steps: Range<u64>, target: u64, callback: &dyn StepCallback) -> Result<Batch> {
        let Range { start: from, end } = steps;
        let mut recording = Recording::default();
        let mut sampled_at = Vec::new();
        // With an adaptive time step, the times ahead are unknown, and `target` stands for the interval.
        let interval = if self.latest.timing.is_none() { callback.interval() } else { None };
        for step in from + 1..=end {
            self.solver.record_step(&mut recording);
            let is_due = interval.is_some_and(|interval| interval.is_due(self.step_time(step)));
            if step == target || self.checks_divergence(step) || is_due {
                self.solver.record_sample(&mut recording);
                sampled_at.push(step);
            }
        }
        // The clock starts first: on several ranks, most of the work is done by the time that `submit` returns.
        let submitted = Instant::now();
        let pending = self.gpu.submit(recording)?;
        Ok(Batch { pending, submitted, steps: end - from, end, sampled_at })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Case, examples};
    use crate::gpu::emulation::Emulation;
    use crate::run::Prepared;

    fn stepper() -> Stepper {
        let case = Case::parse(&examples::find("schaefer-turek-2d1").unwrap().text()).unwrap();
        let prepared = Prepared::on_adapters(&case, case.problem().unwrap(), &[]).unwrap();
        Stepper::new(prepared.plan, prepared.gpu.unwrap(), &prepared.problem).unwrap()
    }

    #[test]
    fn a_lost_device_is_an_error_and_stays_one() {
        let mut stepper = stepper();
        stepper.advance(StopAt::step(3), &mut ()).unwrap();
        stepper.gpu.lose();
        for target in [6, 9] {
            assert_eq!(stepper.advance(StopAt::step(target), &mut ()).unwrap_err().kind(), ErrorKind::Gpu);
        }
    }

    #[test]
    fn a_pass_that_the_driver_drops_in_silence_ends_the_run() {
        let mut stepper = stepper();
        stepper.gpu.emulate(Emulation { passes_before_loss: Some(2), ..Emulation::default() });
        assert_eq!(stepper.advance(StopAt::step(500), &mut ()).unwrap_err().kind(), ErrorKind::Gpu);
    }

    #[test]
    fn submissions_that_end_within_a_step_change_no_result() {
        let values = |most_threads| {
            let mut stepper = stepper();
            stepper.gpu.emulate(Emulation { most_threads, ..Emulation::default() });
            stepper.advance(StopAt::step(9), &mut ()).unwrap();
            (stepper.latest.values, stepper.gpu.emulate(Emulation::default()).peak_threads)
        };
        let (whole, longest) = values(None);
        let (cut, longest_cut) = values(Some(1024));
        assert!(whole == cut && longest_cut <= 1024 && longest > 10_000, "{longest} {longest_cut}");
    }

    #[test]
    fn a_dropped_simulation_frees_its_buffers() {
        let mut stepper = stepper();
        stepper.advance(StopAt::step(3), &mut ()).unwrap();
        let gpu = stepper.gpu.clone();
        assert!(gpu.allocated() > 100_000);
        drop(stepper);
        assert_eq!(gpu.allocated(), 0);
    }
}
