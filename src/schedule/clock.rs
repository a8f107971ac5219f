//! The time of a solver that chooses its own steps, kept on the device. See `shaders/common/clock.wgsl`.

use serde::Serialize;

use crate::case::TICKS;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::vec2u;

/// A step is at most this many times as long as the one before, so the host knows how many it can record ahead. Guarded
/// by `outputs_stay_on_time_while_the_steps_grow`.
pub const GROWTH: f64 = 1.0 + 1.0 / 128.0;
/// A step this much shorter than the first has collapsed. Any longer one has the ticks to grow again.
const COLLAPSE: u32 = 1 << 13;

shader_struct! {
    /// See `shaders/common/clock.wgsl`.
    Clock {
        ticks: vec2u,
        last_ticks: u32,
        next_ticks: u32,
        /// What the next step would be, were it not for the end.
        allowed_ticks: u32,
        /// The time, the step before it and the step after it, in nominal steps.
        time: f32,
        last: f32,
        next: f32,
        /// A step ends just here.
        end: vec2u,
        spare: vec2u,
    }
}

/// What `shaders/common/clock.wgsl` reads as `clock`.
#[derive(Serialize)]
pub struct ClockContext {
    /// The ticks of a nominal step.
    ticks: u32,
    /// A step grows by at most one part in this many.
    growth: u32,
}

/// Where such a solver is, in the case's units.
#[derive(Clone, Copy, Debug)]
pub struct Timing {
    pub time: f64,
    /// The time before the last step.
    pub before: f64,
    /// The next step, unless the end cuts it short or the solver is about to change it.
    pub next: f64,
    /// No step from now on is longer than this times [`GROWTH`] for each step before it.
    pub bound: f64,
}

impl Timing {
    /// `steps` of the `last` length after `start`, which is as `shaders/common/ticks.wgsl` has it. A tick lasts `tick`.
    pub fn of_ticks(start: [u32; 2], steps: u32, [last, next]: [u32; 2], tick: f64) -> Self {
        let ticks = (u64::from(start[0]) | u64::from(start[1]) << 32) + u64::from(steps) * u64::from(last);
        let [time, before, next] =
            [ticks, ticks.saturating_sub(last.into()), next.into()].map(|ticks| ticks as f64 * tick);
        Self { time, before, next, bound: next }
    }
}

/// The longest step that is at most `longest` and fits a whole number of times into `until`.
pub fn fitting_step(longest: f64, until: Option<f64>) -> f64 {
    until.filter(|&until| until > 0.0).map_or(longest, |until| until / (until / longest - 1e-9).ceil().max(1.0))
}

impl Clock {
    /// The bytes that a checkpoint has. The end is the case's, and may have moved since.
    pub const KEPT: u64 = std::mem::offset_of!(Self, end) as u64;

    /// A clock that has a step end on `until`. Its first tick takes no time, and chooses the first step.
    pub fn new(time_step: f64, until: Option<f64>) -> Self {
        let end = until.map_or(0, |until| (until / time_step * f64::from(TICKS) - 0.01).ceil() as u64);
        Self { end: [end as u32, (end >> 32) as u32], allowed_ticks: TICKS, ..Self::default() }
    }

    pub fn context() -> ClockContext {
        ClockContext { ticks: TICKS, growth: (1.0 / (GROWTH - 1.0)) as u32 }
    }

    pub fn has_collapsed(&self) -> bool {
        self.allowed_ticks < TICKS / COLLAPSE
    }

    pub fn timing(&self, time_step: f64) -> Timing {
        Timing::of_ticks(self.ticks, 0, [self.last_ticks, self.allowed_ticks], time_step / f64::from(TICKS))
    }
}
