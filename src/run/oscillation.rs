//! Whether an oscillation is damped, a limit cycle or growing.

use serde::Serialize;

/// A relative change of the amplitude per cycle below this counts as none. A higher limit would take more slow decays
/// for limit cycles.
/// Guarded by `the_growth_of_a_sine_shows_through_an_offset_and_a_ripple`.
const STEADY: f64 = 0.01;
/// An extremum counts as a turning point once the series has come back by this fraction of its last swing, which passes
/// over ripples.
/// Guarded by `the_growth_of_a_sine_shows_through_an_offset_and_a_ripple`.
const TURNING_THRESHOLD: f64 = 0.2;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Trend {
    Damped,
    LimitCycle,
    Growing,
    /// There are too few swings to tell.
    Undecided,
}

#[derive(Clone, Copy, Debug)]
pub struct OscillationTrend {
    /// Half the mean of the last two swings. A swing is the change from one turning point to the next.
    pub amplitude: f64,
    /// The logarithmic growth per cycle: the change of ln(amplitude).
    pub growth: f64,
    pub trend: Trend,
}

/// The names of [`OscillationTrend::amplitude`] and [`OscillationTrend::growth`].
pub fn names(series: &str) -> [String; 2] {
    ["amplitude", "growth"].map(|suffix| format!("{series}.{suffix}"))
}

/// The alternating maxima and minima of an evenly spaced series. Its two ends do not count.
fn turning_points(values: &[f64]) -> Vec<f64> {
    let least = 1e-3 * values.iter().fold(0.0, |most: f64, value| most.max((value - values[0]).abs()));
    let mut extrema = Vec::new();
    let mut direction = 0.0;
    let mut furthest = values.first().copied().unwrap_or(0.0);
    let mut last = furthest;
    for &value in values {
        if (value - furthest) * direction > 0.0 {
            furthest = value;
        } else if (value - furthest).abs() > least.max(TURNING_THRESHOLD * (furthest - last).abs()) {
            if direction != 0.0 {
                extrema.push(furthest);
            }
            direction = (value - furthest).signum();
            last = furthest;
            furthest = value;
        }
    }
    extrema
}

impl Trend {
    pub fn words(self) -> &'static str {
        match self {
            Self::Damped => "damped",
            Self::LimitCycle => "a limit cycle",
            Self::Growing => "growing",
            Self::Undecided => "too few swings to judge",
        }
    }
}

impl OscillationTrend {
    pub fn of(values: &[f64]) -> Self {
        let swings: Vec<f64> = turning_points(values).windows(2).map(|pair| (pair[1] - pair[0]).abs()).collect();
        let count = swings.len() as f64;
        let last = &swings[swings.len().saturating_sub(2)..];
        let amplitude = last.iter().fold(0.0, |sum, swing| sum + swing) / (2 * last.len().max(1)) as f64;
        if swings.len() < 3 {
            return Self { amplitude, growth: f64::NAN, trend: Trend::Undecided };
        }
        // Least squares for ln(swing) = mean + growth x, with x in cycles from the middle. A cycle has two swings.
        let points: Vec<(f64, f64)> =
            (0..).zip(&swings).map(|(n, swing)| ((f64::from(n) - (count - 1.0) / 2.0) / 2.0, swing.ln())).collect();
        let x_squares: f64 = points.iter().map(|(x, _)| x * x).sum();
        let mean = points.iter().map(|(_, y)| y).sum::<f64>() / count;
        let growth = points.iter().map(|(x, y)| x * y).sum::<f64>() / x_squares;
        let residual_squares: f64 = points.iter().map(|(x, y)| (y - mean - growth * x).powi(2)).sum();
        // Beats scatter about the line, so a trend must also exceed two standard errors of the slope.
        let threshold = STEADY.max(2.0 * (residual_squares / (count - 2.0) / x_squares).sqrt());
        let trend = if growth > threshold {
            Trend::Growing
        } else if growth < -threshold {
            Trend::Damped
        } else {
            Trend::LimitCycle
        };
        Self { amplitude, growth, trend }
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    #[test]
    fn the_growth_of_a_sine_shows_through_an_offset_and_a_ripple() {
        for (growth, trend) in [(-0.3, Trend::Damped), (0.0, Trend::LimitCycle), (0.05, Trend::Growing)] {
            let at = |t: f64| 7.0 + f64::exp(growth * t) * ((TAU * t).sin() + 0.02 * (20.0 * TAU * t).sin());
            let swings = OscillationTrend::of(&(0..4000).map(|n| at(f64::from(n) / 500.0)).collect::<Vec<_>>());
            assert!(swings.trend == trend && (swings.growth - growth).abs() < 2e-3, "{swings:?}");
            assert!((swings.amplitude / f64::exp(7.25 * growth) - 1.0).abs() < 0.04, "{swings:?}");
        }
        for values in [vec![], vec![1.0; 50], (0..50).map(f64::from).collect()] {
            assert_eq!(OscillationTrend::of(&values).trend, Trend::Undecided);
        }
    }
}
