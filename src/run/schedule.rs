//! When a run ends, and when its history rows and checks are due.

use super::certainty::CertaintyCheck;
use crate::case::Problem;
use crate::error::Result;
use crate::solvers::{Description, SLACK, step_at};
use crate::words;

/// The device counts the steps of each level in 32 bits.
const MAX_STEPS: u64 = u32::MAX as u64;
/// A run of more steps than this gets a warning, unless it can end by becoming steady.
const MANY_STEPS: u64 = 10_000_000;
/// The time limit of a run that has only `steady` to end it, in settling times. A longer one lets slower flows
/// converge, and unsteady ones run for longer in vain.
const STEADY_TIME_LIMIT: f64 = 2000.0;

/// A step's number, and the time at its end.
#[derive(Clone, Copy, Debug)]
pub struct StepTime {
    pub step: u64,
    pub time: f64,
    /// When the step began.
    pub step_start: f64,
    /// A time this far ahead counts as reached.
    pub slack: f64,
}

/// A step and a time. Stepping stops at whichever comes first.
#[derive(Clone, Copy, Debug)]
pub struct StopAt {
    pub step: u64,
    pub time: f64,
}

/// The period of an event that is due at step 0, and at the first step that reaches each multiple of the period.
#[derive(Clone, Copy, Debug)]
pub struct Interval(pub f64);

impl StepTime {
    /// The time of `step` with a fixed time step.
    pub fn uniform(step: u64, time_step: f64) -> Self {
        let time = step as f64 * time_step;
        Self { step, time, step_start: (step as f64 - 1.0) * time_step, slack: SLACK * time_step }
    }

    pub fn has_reached(&self, time: f64) -> bool {
        self.time + self.slack >= time
    }
}

impl StopAt {
    pub fn step(step: u64) -> Self {
        Self { step, time: f64::INFINITY }
    }

    pub fn time(time: f64) -> Self {
        Self { step: u64::MAX, time }
    }

    pub fn or_time(self, time: f64) -> Self {
        Self { time: self.time.min(time), ..self }
    }

    pub fn is_met(&self, now: StepTime) -> bool {
        now.step >= self.step || now.has_reached(self.time)
    }

    /// The fraction of the way that has been covered, from 0 to 1.
    pub fn progress(&self, now: StepTime) -> f64 {
        (now.step as f64 / self.step as f64).max(now.time / self.time).min(1.0)
    }
}

impl Interval {
    /// The number of whole intervals up to `time`.
    pub fn count_until(self, time: f64) -> f64 {
        (time / self.0).floor()
    }

    pub fn next_after(self, now: StepTime) -> f64 {
        ((self.count_until(now.time + now.slack) + 1.0) * self.0).max(now.time + 2.0 * now.slack)
    }

    pub fn is_due(self, now: StepTime) -> bool {
        now.step == 0 || self.count_until(now.time + now.slack) > self.count_until(now.step_start + now.slack)
    }
}

pub struct Schedule {
    pub end: StopAt,
    /// The steps to the end, if they all are as long as the first.
    pub steps: u64,
    /// Equal to `steps`, or a guess if only a steady state ends the run.
    pub likely_steps: u64,
    /// The time between rows of the history.
    pub history: Interval,
    /// The window of the steady-state check, if the case has `steady`.
    pub settling: Option<Interval>,
    pub certainty: Option<CertaintyCheck>,
    pub warning: Option<String>,
}

impl Schedule {
    pub fn new(problem: &Problem, description: &Description) -> Result<Self> {
        let run = &problem.run;
        let time_step = description.time_step;
        let is_open_ended = run.until.is_none() && run.steps.is_none();
        let time_limit =
            (description.started_at + STEADY_TIME_LIMIT * description.settling_time).min(MAX_STEPS as f64 * time_step);
        let end = StopAt {
            step: run.steps.unwrap_or(u64::MAX),
            time: run.until.unwrap_or(if is_open_ended { time_limit } else { f64::INFINITY }),
        };
        let steps = end.step.min(step_at(end.time, time_step));
        let scale = format!(
            "the time step is {} and the flow changes over a time of about {}",
            words::number(time_step),
            words::number(description.time_scale)
        );
        if steps > MAX_STEPS {
            let fault = format!("takes {} steps, more than the limit of {MAX_STEPS}", words::number(steps as f64));
            return Err(run.place.error(fault, format!("{scale}: end sooner, or use `steady` alone")));
        }
        let last = if description.chooses_steps { step_at(end.time, time_step) } else { steps };
        if step_at(run.average_from, time_step) > last {
            let fault = format!("is after the end of the run, at t = {}", words::number(last as f64 * time_step));
            return Err(run.place.key("average_from").error(fault, "start the averages sooner, or run longer"));
        }
        let stride = description.sampling_stride();
        let history = Interval(problem.output.history_every.unwrap_or(stride as f64 * time_step));
        Ok(Self {
            end,
            steps,
            likely_steps: if is_open_ended { steps / 50 } else { steps },
            history,
            certainty: CertaintyCheck::new(run, description.time_scale, history),
            settling: run.steady.map(|_| Interval(description.settling_time)),
            warning: (run.steady.is_none() && steps > MANY_STEPS)
                .then(|| format!("the run takes {steps} steps; {scale}")),
        })
    }
}
