//! The window of recent steps over which the progress line measures the rate.

use std::time::Instant;

use crate::run::StepTime;

#[derive(Clone, Copy)]
pub struct ProgressPoint {
    pub wall_time: Instant,
    pub at: StepTime,
}

/// Covers the last half to three quarters of the steps. A driver may compile a kernel when it is first used, and an
/// adaptive grid may grow, so the first steps say nothing of the rest.
pub struct RateWindow {
    first_step: u64,
    /// The start of the window.
    earlier: ProgressPoint,
    /// The next start, with at least twice the steps of `earlier`.
    later: ProgressPoint,
}

impl RateWindow {
    pub fn new(first: ProgressPoint) -> Self {
        Self { first_step: first.at.step, earlier: first, later: first }
    }

    /// Moves the window on to `now`, and returns its start. `None` if no step has been done since then.
    pub fn advance(&mut self, now: ProgressPoint) -> Option<ProgressPoint> {
        let steps_at = |point: ProgressPoint| point.at.step - self.first_step;
        if steps_at(now) > 2 * steps_at(self.later) {
            self.earlier = self.later;
            self.later = now;
        }
        (now.at.step > self.earlier.at.step).then_some(self.earlier)
    }
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn a_slow_start_leaves_the_rate_soon() {
        let start = Instant::now();
        // Ten steps a second, and half a minute of compiling in each of steps 2 and 3.
        let point = |step: u64| ProgressPoint {
            wall_time: start + Duration::from_millis(100 * step + 30_000 * (step - 1).min(2)),
            at: StepTime::uniform(step, 1.0),
        };
        let mut rate_window = RateWindow::new(point(1));
        for step in 2..1000 {
            let now = point(step);
            let base = rate_window.advance(now).unwrap();
            let rate = (step - base.at.step) as f64 / (now.wall_time - base.wall_time).as_secs_f64();
            assert!(step < 8 || (rate - 10.0).abs() < 1e-9, "{rate} at step {step}");
            assert!(2 * (step - base.at.step) >= step - 1, "from {} at step {step}", base.at.step);
        }
    }
}
