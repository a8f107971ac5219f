//! Feeds steps to the device in submissions of about 100 ms, with the next queued while one runs.

use std::ops::Range;
use std::sync::Arc;
use std::time::Instant;

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::root_solver::RootSolver;
use super::schedule::{Interval, StepTime, StopAt};
use crate::archive::Archive;
use crate::case::Domain;
use crate::error::{Error, ErrorKind, Result};
use crate::gpu::{Gpu, Pending, Recording, fitting_batch};
use crate::output::Snapshot;
use crate::solvers::{Description, GROWTH, Plan, Sample, Solver, step_at};
use crate::words;

const MAX_STEPS: u64 = 1000;
/// The solution is looked at this often even if nothing asks, so that a run that diverges stops soon.
const DIVERGENCE_CHECK_STEPS: u64 = 200;

/// What a march reports to.
pub trait StepCallback {
    /// When it wants samples.
    fn interval(&self) -> Option<Interval> {
        None
    }

    /// Gets the samples in order: those that it wanted, and others that do not depend on how the run is cut up.
    fn sampled(&mut self, _at: StepTime, _sample: &Sample) -> Result<()> {
        Ok(())
    }

    /// Told of the solver at the start, and after each regridding.
    fn grid_changed(&mut self, _solver: &dyn Solver) {}

    /// Told how far the march has come; `false` ends it early.
    fn should_continue(&mut self, _now: StepTime) -> bool {
        true
    }
}

impl StepCallback for () {}

struct Batch {
    pending: Pending,
    submitted: Instant,
    steps: u64,
    end: u64,
    sampled_at: Vec<u64>,
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct WorkCounters {
    /// The wall time spent stepping, and the part of it that went to regridding.
    pub seconds: f64,
    pub regrid_seconds: f64,
    /// The updates done, and those that the finest cells everywhere would have taken.
    pub updates: u64,
    pub equivalent_updates: f64,
}

pub struct Stepper {
    pub gpu: Arc<Gpu>,
    pub solver: Box<dyn Solver>,
    pub description: Description,
    pub domain: Domain,
    /// The steps done; after a divergence, those up to where it was seen.
    pub steps: u64,
    /// The last sound sample. Between marches it is that of the present state.
    pub latest: Sample,
    latest_step: u64,
    /// That of the initial state, also in a run that goes on from a checkpoint.
    pub first: Sample,
    pub work: WorkCounters,
    /// When the first step was seen to be done.
    pub first_step: Option<Instant>,
    batch_steps: u64,
    failure: Option<Error>,
}

pub fn sample(solver: &dyn Solver) -> Result<Sample> {
    let mut recording = Recording::default();
    solver.record_sample(&mut recording);
    Ok(solver.take_sample(&mut solver.gpu().execute(recording)?))
}

impl Stepper {
    pub fn new(plan: Box<dyn Plan>, gpu: Arc<Gpu>, domain: Domain) -> Result<Self> {
        let description = plan.description().clone();
        // The other parts of a team wait for this before they build theirs.
        gpu.comm.send_to_all(&[])?;
        let solver = RootSolver::wrap(plan.build(gpu.clone())?);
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
        // Another version of the rules that choose it could not go on from here.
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
        self.moment(self.steps)
    }

    /// If the solver chooses its steps, this is a guess for any after the latest sample.
    fn moment(&self, step: u64) -> StepTime {
        let even = StepTime::uniform(step, self.description.time_step);
        let Some(timing) = self.latest.timing else { return even };
        let ahead = (step - self.latest_step) as f64 * timing.next;
        StepTime { time: timing.time + ahead, step_start: timing.before + ahead, ..even }
    }

    /// The length of the next step.
    pub fn time_step(&self) -> f64 {
        self.latest.timing.map_or(self.description.time_step, |timing| timing.next)
    }

    /// The first step after this one that can reach `time`.
    fn earliest_step_at(&self, time: f64) -> u64 {
        let step = self.latest.timing.map_or(step_at(time, self.description.time_step), |timing| {
            let even_steps = (time - self.now().slack - timing.time) / timing.bound;
            self.latest_step.saturating_add(((even_steps * (GROWTH - 1.0)).ln_1p() / GROWTH.ln()).ceil() as u64)
        });
        step.max(self.steps + 1)
    }

    /// The constants, and the present value of each series.
    pub fn quantities(&self) -> IndexMap<String, f64> {
        let series = self.description.series.iter().cloned().zip(self.latest.values.iter().copied());
        self.description.constants.iter().cloned().chain(series).collect()
    }

    /// Fails if an earlier march did, since the state is then unknown.
    pub fn check(&self) -> Result<()> {
        self.failure.clone().map_or(Ok(()), Err)
    }

    /// Steps to `goal`, or until `callback` has had enough, and waits for the device.
    pub fn advance(&mut self, goal: StopAt, callback: &mut dyn StepCallback) -> Result<()> {
        self.check()?;
        let started = Instant::now();
        let outcome = self.advance_between_regriddings(goal, callback);
        self.work.seconds += started.elapsed().as_secs_f64();
        self.failure = outcome.clone().err();
        outcome
    }

    /// The grid adapts between legs, at fixed steps, so that how a run is cut into marches changes nothing.
    /// A solver that chooses its steps also has a leg end wherever something may be due.
    fn advance_between_regriddings(&mut self, mut goal: StopAt, callback: &mut dyn StepCallback) -> Result<()> {
        let regrid_steps = self.description.regrid_steps.unwrap_or(u64::MAX);
        while !goal.is_met(self.now()) {
            if self.steps > 0 && self.steps.is_multiple_of(regrid_steps) {
                let started = Instant::now();
                self.solver.regrid()?;
                self.work.regrid_seconds += started.elapsed().as_secs_f64();
            }
            callback.grid_changed(&*self.solver);
            let from = self.steps;
            let cell_counts = self.solver.cell_counts();
            let next_sample =
                self.latest.timing.and(callback.interval()).map(|interval| interval.next_after(self.now()));
            let target = self.earliest_step_at(next_sample.map_or(goal, |time| goal.or_time(time)).time);
            let outcome = self.run_batches(
                (from / regrid_steps + 1).saturating_mul(regrid_steps),
                target,
                &mut goal.step,
                callback,
            );
            self.work.updates += (self.steps - from) * cell_counts.updates;
            self.work.equivalent_updates += (self.steps - from) as f64 * cell_counts.equivalent_updates;
            outcome?;
        }
        Ok(())
    }

    /// Steps to the first of `pause`, `target` and `last`. Either of the latter is sampled.
    fn run_batches(&mut self, pause: u64, target: u64, last: &mut u64, callback: &mut dyn StepCallback) -> Result<()> {
        let mut recorded = self.steps;
        let mut running = None::<Batch>;
        let mut idle_since = Instant::now();
        while recorded < pause.min(target).min(*last) || running.is_some() {
            let target = target.min(*last);
            let end = pause.min(target).min(recorded + self.batch_steps);
            let next = (recorded < end).then(|| self.submit(recorded..end, target, callback)).transpose()?;
            recorded = next.as_ref().map_or(recorded, |batch| batch.end);
            let Some(batch) = std::mem::replace(&mut running, next) else { continue };
            let mut readings = self.gpu.wait(batch.pending)?;
            let seconds = batch.submitted.max(idle_since).elapsed().as_secs_f64();
            self.first_step.get_or_insert_with(Instant::now);
            let at_full_size = seconds * self.batch_steps as f64 / batch.steps as f64;
            self.batch_steps = fitting_batch(self.batch_steps, at_full_size).min(MAX_STEPS);
            idle_since = Instant::now();
            for step in batch.sampled_at {
                let sample = self.solver.take_sample(&mut readings);
                self.steps = step;
                self.latest_step = step;
                self.latest.timing = sample.timing;
                if let Some((at, how)) = sample.breakdown.clone() {
                    let time = words::number(self.now().time);
                    let at = words::point(at, self.domain.dimensions);
                    let message = format!("the run diverged by t = {time} (step {step}): {how} at {at}");
                    return Err(Error::new(ErrorKind::Diverged, message).help(&self.description.remedy));
                }
                if self.checks_divergence(step)
                    || callback.interval().is_some_and(|interval| interval.is_due(self.now()))
                {
                    callback.sampled(self.now(), &sample)?;
                }
                self.latest = sample;
            }
            self.steps = batch.end;
            if !callback.should_continue(self.now()) {
                // One more step, since the last one of a march is always sampled.
                *last = (*last).min(recorded + 1);
            }
        }
        Ok(())
    }

    fn checks_divergence(&self, step: u64) -> bool {
        step.is_multiple_of((DIVERGENCE_CHECK_STEPS >> self.domain.finest).max(1))
    }

    fn submit(&mut self, steps: Range<u64>, target: u64, callback: &dyn StepCallback) -> Result<Batch> {
        let Range { start: from, end } = steps;
        let mut recording = Recording::default();
        let mut sampled_at = Vec::new();
        let interval = callback.interval().filter(|_| self.latest.timing.is_none());
        for step in from + 1..=end {
            self.solver.record_step(&mut recording);
            if step == target
                || self.checks_divergence(step)
                || interval.is_some_and(|interval| interval.is_due(self.moment(step)))
            {
                self.solver.record_sample(&mut recording);
                sampled_at.push(step);
            }
        }
        Ok(Batch {
            // In a team, most of the work is done by the time that submitting returns.
            submitted: Instant::now(),
            pending: self.gpu.submit(recording)?,
            steps: end - from,
            end,
            sampled_at,
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Case, examples};
    use crate::run::Prepared;

    fn stepper() -> Stepper {
        let problem = Case::parse(&examples::find("schaefer-turek-2d1").unwrap().text()).unwrap().problem().unwrap();
        let prepared = Prepared::new(problem, None).unwrap();
        Stepper::new(prepared.plan, prepared.gpu.unwrap(), prepared.problem.domain).unwrap()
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
    fn a_dropped_simulation_frees_its_buffers() {
        let mut stepper = stepper();
        stepper.advance(StopAt::step(3), &mut ()).unwrap();
        let gpu = stepper.gpu.clone();
        assert!(gpu.allocated() > 100_000);
        drop(stepper);
        assert_eq!(gpu.allocated(), 0);
    }
}
