//! How fast a run goes now.

use std::time::Instant;

use crate::run::Moment;

#[derive(Clone, Copy)]
pub struct Mark {
    pub wall_time: Instant,
    pub moment: Moment,
}

/// Measures over the last half to three quarters of the steps. A driver may compile a kernel when it is first used, so
/// the first steps say nothing of the rest; nor do they of a grid that has grown since.
pub struct Pace {
    first_step: u64,
    /// The later one has at least twice the steps of the earlier.
    earlier: Mark,
    later: Mark,
}

impl Pace {
    pub fn new(first: Mark) -> Self {
        Self { first_step: first.moment.step, earlier: first, later: first }
    }

    /// The mark to measure from, unless no step has been done since.
    pub fn base(&mut self, now: Mark) -> Option<Mark> {
        let steps_at = |mark: Mark| mark.moment.step - self.first_step;
        if steps_at(now) > 2 * steps_at(self.later) {
            self.earlier = self.later;
            self.later = now;
        }
        (now.moment.step > self.earlier.moment.step).then_some(self.earlier)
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
        let mark = |step: u64| Mark {
            wall_time: start + Duration::from_millis(100 * step + 30_000 * (step - 1).min(2)),
            moment: Moment::even(step, 1.0),
        };
        let mut pace = Pace::new(mark(1));
        for step in 2..1000 {
            let now = mark(step);
            let base = pace.base(now).unwrap();
            let rate = (step - base.moment.step) as f64 / (now.wall_time - base.wall_time).as_secs_f64();
            assert!(step < 8 || (rate - 10.0).abs() < 1e-9, "{rate} at step {step}");
            assert!(2 * (step - base.moment.step) >= step - 1, "from {} at step {step}", base.moment.step);
        }
    }
}
