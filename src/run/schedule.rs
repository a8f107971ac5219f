//! Which steps something is due at.

use crate::case::Problem;
use crate::error::Result;
use crate::models::{Description, SLACK, step_at};
use crate::words;

/// The device counts the steps of each level in 32 bits.
const MOST_STEPS: u64 = u32::MAX as u64;
const MANY_STEPS: u64 = 10_000_000;
/// How many settling times a run with `steady` alone is given.
const PATIENCE: f64 = 2000.0;

/// Something that is due at step 0 and at the first step of every interval after it.
#[derive(Clone, Copy, Debug)]
pub struct Cadence {
    steps: f64,
}

impl Cadence {
    pub fn new(every: f64, time_step: f64) -> Self {
        Self { steps: (every / time_step).max(1.0) }
    }

    pub fn next_after(self, step: u64) -> u64 {
        let intervals = ((step as f64 + SLACK) / self.steps).floor() + 1.0;
        step_at(intervals * self.steps, 1.0).max(step + 1)
    }

    pub fn is_due(self, step: u64) -> bool {
        step == 0 || self.next_after(step - 1) == step
    }
}

pub struct Schedule {
    pub end: u64,
    /// The same, or a guess if only a steady state ends the run.
    pub likely_end: u64,
    pub history: Cadence,
    /// The ends of the windows over which a steady state is looked for.
    pub settling: Option<Cadence>,
    pub warning: Option<String>,
}

impl Schedule {
    pub fn new(problem: &Problem, description: &Description) -> Result<Self> {
        let (run, time_step) = (&problem.run, description.time_step);
        let most_steps = MOST_STEPS >> problem.domain.finest;
        let patience =
            step_at(description.started_at + PATIENCE * description.settling_time, time_step).min(most_steps);
        let stated = run.until.map(|until| step_at(until, time_step)).into_iter().chain(run.steps).min();
        let end = stated.unwrap_or(patience);
        let scale = format!(
            "the time step is {} and the flow changes over a time of about {}",
            words::number(time_step),
            words::number(description.time_scale)
        );
        if end > most_steps {
            let fault = format!("takes {} steps, more than the limit of {most_steps}", words::number(end as f64));
            return Err(run.place.error(fault, format!("{scale}: end sooner, or use `steady` alone")));
        }
        if step_at(run.average_from, time_step) > end {
            let fault = format!("is after the end of the run, at t = {}", words::number(end as f64 * time_step));
            return Err(run.place.key("average_from").error(fault, "start the averages sooner, or run longer"));
        }
        let stride = description.sampling_stride();
        Ok(Self {
            end,
            likely_end: stated.unwrap_or(patience / 50),
            history: Cadence::new(problem.output.history_every.unwrap_or(stride as f64 * time_step), time_step),
            settling: run.steady.map(|_| Cadence::new(description.settling_time, time_step)),
            warning: (run.steady.is_none() && end > MANY_STEPS).then(|| format!("the run takes {end} steps; {scale}")),
        })
    }
}
