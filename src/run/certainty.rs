//! The statistical convergence of a time mean, and the check that ends a run on it (`run.certain`).

use super::schedule::{Interval, StepTime};
use super::statistics::standard_error;
use super::time_history::TimeHistory;
use crate::case::{Certain, Run, Tolerance};
use crate::words;

/// With fewer samples, their autocorrelation cannot be estimated.
const FEWEST_SAMPLES: usize = 32;
/// The fewest rows of the history between two checks.
const ROWS_BETWEEN_CHECKS: f64 = 8.0;
/// The shortest average where the case gives no `after`, in time scales of the flow. A shorter one ends runs sooner,
/// but is more likely to miss a slow swing.
const SHORTEST_AVERAGE: f64 = 10.0;
/// A trend of more standard errors than this is significant. A lower limit would take more noise for a drift.
/// Guarded by `a_mean_that_has_settled_is_certain` and
/// `a_drift_is_not_certain_though_its_statistical_error_is_within_the_tolerance`.
const SIGNIFICANT: f64 = 3.0;
/// A trend may go on for many times as long as it has been seen, so it must be under this fraction of the tolerance.
/// Guarded by `a_drift_is_not_certain_though_its_statistical_error_is_within_the_tolerance`.
const NEGLIGIBLE_TREND: f64 = 0.1;

/// The mean of a series, with what its samples say of its error.
#[derive(Clone, Copy, Debug)]
pub struct MeanEstimate {
    pub mean: f64,
    pub standard_error: f64,
    /// The mean of the second half of the samples less that of the first.
    shift: f64,
    /// The change of the samples' least-squares line from start to end; 0 unless it is significant.
    pub trend: f64,
}

fn mean_of(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

impl MeanEstimate {
    /// `samples` are evenly spaced in time, and may all be offset by a constant. `None` if they are too few.
    pub fn new(mean: f64, samples: &[f64]) -> Option<Self> {
        if samples.len() < FEWEST_SAMPLES {
            return None;
        }
        // With x from -1/2 to 1/2, the line is y = mean + slope x, and error(slope) = error(mean) / rms(x).
        let count = samples.len() as f64;
        let x = |n: usize| (n as f64 + 0.5) / count - 0.5;
        let x_variance = (1.0 - count.powi(-2)) / 12.0;
        let slope = samples.iter().enumerate().map(|(n, y)| x(n) * y).sum::<f64>() / count / x_variance;
        let residuals: Vec<f64> = samples.iter().enumerate().map(|(n, y)| y - slope * x(n)).collect();
        let slope_error = standard_error(&residuals) / x_variance.sqrt();
        let (first_half, second_half) = samples.split_at(samples.len() / 2);
        Some(Self {
            mean,
            standard_error: standard_error(samples),
            shift: mean_of(second_half) - mean_of(first_half),
            trend: if slope.abs() > SIGNIFICANT * slope_error { slope } else { 0.0 },
        })
    }

    /// Why the mean is not known to `tolerance`, if it is not.
    fn why_uncertain(&self, tolerance: Tolerance) -> Option<String> {
        let margin = tolerance.margin(self.mean);
        let shown = |distance: f64| match tolerance {
            Tolerance::Relative(_) => words::percent((distance / self.mean).abs()),
            Tolerance::Absolute(_) => words::significant(distance.abs(), 2),
        };
        if self.trend.abs() > NEGLIGIBLE_TREND * margin {
            Some(format!("it drifts by {} while it is averaged", shown(self.trend)))
        } else if self.standard_error > margin {
            Some(format!("its statistical error is {}", shown(self.standard_error)))
        } else if self.shift.abs() > margin {
            Some(format!("the two halves of the average differ by {}", shown(self.shift)))
        } else {
            None
        }
    }
}

/// The case's `certain`, with the times at which it is checked. These times and the statistics depend only on the case,
/// so a resumed run ends at the same step.
pub struct CertaintyCheck {
    certain: Certain,
    after: f64,
    pub interval: Interval,
}

impl CertaintyCheck {
    pub fn new(run: &Run, time_scale: f64, history: Interval) -> Option<Self> {
        let certain = run.certain.clone()?;
        Some(Self {
            after: certain.after.unwrap_or(run.average_from + SHORTEST_AVERAGE * time_scale),
            interval: Interval(time_scale.max(ROWS_BETWEEN_CHECKS * history.0)),
            certain,
        })
    }

    pub fn ends_run(&self, now: StepTime, history: &TimeHistory) -> bool {
        self.interval.is_due(now) && self.warning(now, history).is_none()
    }

    /// The warning for a run that ends `now`, if the mean is not certain.
    pub fn warning(&self, now: StepTime, history: &TimeHistory) -> Option<String> {
        let Certain { series, tolerance, .. } = &self.certain;
        let reason = if !now.has_reached(self.after) {
            format!("it is not judged before t = {}", words::number(self.after))
        } else if let Some(estimate) = history.mean_estimate(series) {
            estimate.why_uncertain(*tolerance)?
        } else {
            format!("it has fewer than {FEWEST_SAMPLES} samples")
        };
        Some(format!(
            "the run reached its latest end before the mean of {series} was certain: {reason}; \
             move `run.until` or `run.steps` later, and go on with --resume"
        ))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The check at 1% on `course` from t = 0 to 1, with uniform noise of this range.
    fn why_uncertain(course: fn(f64) -> f64, noise: f64) -> Option<String> {
        let mut state = 1u64;
        let sample = |n: u32| {
            state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
            course(f64::from(n) / 1000.0) + noise * ((state >> 40) as f64 / f64::from(1 << 24) - 0.5)
        };
        let samples: Vec<f64> = (0..1000).map(sample).collect();
        MeanEstimate::new(mean_of(&samples), &samples).unwrap().why_uncertain(Tolerance::Relative(0.01))
    }

    #[test]
    fn a_mean_that_has_settled_is_certain() {
        assert_eq!(why_uncertain(|_| 1.0, 0.0), None);
        assert_eq!(why_uncertain(|_| -1.0, 0.2), None);
        assert_eq!(why_uncertain(|t| 1.0 + 0.05 * (200.0 * t).sin(), 0.01), None);
        assert_eq!(why_uncertain(|t| 1.0 + 0.1 * (-50.0 * t).exp(), 0.0), None);
    }

    #[test]
    fn a_drift_is_not_certain_though_its_statistical_error_is_within_the_tolerance() {
        let drifts: [fn(f64) -> f64; 3] = [|t| 1.0 + 0.005 * t, |t| 1.0 + 0.02 * (-t).exp(), |t| 1.0 - 0.01 * t * t];
        for course in drifts {
            for noise in [0.0, 0.01] {
                assert!(why_uncertain(course, noise).unwrap().contains("drifts"));
            }
        }
        assert!(why_uncertain(|t| if t < 0.6 { 1.0 } else { 1.02 }, 0.01).is_some());
    }

    #[test]
    fn a_noisy_mean_is_not_certain() {
        assert!(why_uncertain(|_| 1.0, 3.0).unwrap().contains("statistical error"));
    }
}
