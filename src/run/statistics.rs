//! Means, extremes and frequencies of series, in memory that does not grow with the run.

use std::f64::consts::{PI, TAU};

use rustfft::FftPlanner;
use rustfft::num_complex::Complex;
use serde::{Deserialize, Serialize};

use super::certainty::MeanEstimate;
use super::oscillation::OscillationTrend;
use crate::archive::Archive;
use crate::error::Result;

const SUFFIXES: [&str; 7] = ["mean", "min", "max", "rms", "frequency", "uncertainty", "time_of_max"];
/// The most values kept for the spectrum; beyond that, neighbours are averaged.
const MOST_BLOCKS: usize = 1 << 15;
/// A series has no frequency if it changes by less than this share of itself, or if it only drifts, which shows as one cycle.
const ROUNDING: f64 = 1e-8;
const FEWEST_CYCLES: f64 = 1.3;

/// The names of the statistics of a series.
pub fn names(series: &str) -> [String; SUFFIXES.len()] {
    SUFFIXES.map(|suffix| format!("{series}.{suffix}"))
}

/// One series over the averaging time. Sums are of the distance from the first value, which keeps their digits.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Statistic {
    first: Option<(f64, f64)>,
    last: (f64, f64),
    extremes: (f64, f64),
    time_of_max: f64,
    integral: f64,
    integral_of_square: f64,
    /// Evenly spaced values, each the mean of `1 << halvings` samples.
    #[serde(skip)]
    block_means: Vec<f64>,
    halvings: u32,
    unkept: (f64, u32),
    /// How many evenly spaced samples there were, and the time of the last.
    even: (u64, f64),
}

impl Statistic {
    /// `evenly` is how many evenly spaced samples this one ends; any before the last are interpolated.
    pub fn add(&mut self, time: f64, value: f64, mut evenly: u32) {
        if self.first.is_none() {
            evenly = evenly.min(1);
            self.first = Some((time, value));
            self.last = (time, 0.0);
            self.extremes = (value, value);
        }
        if value >= self.extremes.1 {
            self.time_of_max = time;
        }
        let offset = value - self.first.unwrap_or_default().1;
        let half_step = (time - self.last.0) / 2.0;
        self.integral += half_step * (offset + self.last.1);
        self.integral_of_square += half_step * (offset * offset + self.last.1 * self.last.1);
        let before = self.last.1;
        self.last = (time, offset);
        self.extremes = (self.extremes.0.min(value), self.extremes.1.max(value));
        for back in (0..evenly).rev() {
            self.add_even(time, offset + (before - offset) * f64::from(back) / f64::from(evenly));
        }
    }

    fn add_even(&mut self, time: f64, offset: f64) {
        self.even = (self.even.0 + 1, time);
        self.unkept = (self.unkept.0 + offset, self.unkept.1 + 1);
        if self.unkept.1 == 1 << self.halvings {
            self.block_means.push(self.unkept.0 / f64::from(self.unkept.1));
            self.unkept = (0.0, 0);
        }
        if self.block_means.len() == MOST_BLOCKS {
            self.block_means = self.block_means.chunks(2).map(|pair| (pair[0] + pair[1]) / 2.0).collect();
            self.halvings += 1;
        }
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("statistic", self)?;
        archive.list(&mut self.block_means)
    }

    pub fn oscillation_trend(&self) -> OscillationTrend {
        OscillationTrend::of(&self.block_means)
    }

    /// `None` while there are too few samples to judge the mean by.
    pub fn mean_estimate(&self) -> Option<MeanEstimate> {
        let (start, base) = self.first?;
        MeanEstimate::new(base + self.integral / (self.last.0 - start), &self.block_means)
    }

    /// The time between the values that are kept.
    fn spacing(&self) -> f64 {
        (self.even.1 - self.first.unwrap_or_default().0) / (self.even.0 as f64 - 1.0) * f64::from(1 << self.halvings)
    }

    /// Each frequency with the amplitude of a sine there; none if there are too few samples.
    pub fn spectrum(&self) -> Vec<[f64; 2]> {
        if self.block_means.len() < 16 {
            return Vec::new();
        }
        let bins = padded_fft(&hann_windowed(&self.block_means));
        let point = |n: usize| {
            [n as f64 / bins.len() as f64 / self.spacing(), 4.0 * bins[n].norm() / self.block_means.len() as f64]
        };
        (1..=bins.len() / 2).map(point).collect()
    }

    /// The values in the order of [`names`]; none before the first sample.
    pub fn results(&self) -> Vec<f64> {
        let Some((start, base)) = self.first else { return Vec::new() };
        let duration = (self.last.0 - start).max(f64::MIN_POSITIVE);
        let mean = self.integral / duration;
        let rms = (self.integral_of_square / duration - mean * mean).max(0.0).sqrt();
        let swings = rms > ROUNDING * (base + mean).abs() && self.block_means.len() >= 8;
        let frequency = swings.then(|| strongest_frequency(&self.block_means));
        let frequency = frequency
            .filter(|own| own * self.block_means.len() as f64 > FEWEST_CYCLES)
            .map_or(0.0, |own| own / self.spacing());
        let uncertainty =
            if rms > 0.0 && self.block_means.len() >= 8 { standard_error(&self.block_means) } else { rms };
        vec![base + mean, self.extremes.0, self.extremes.1, rms, frequency, uncertainty, self.time_of_max]
    }
}

/// The standard error of the mean of correlated values, from their autocovariance summed for as long as it is
/// positive (Geyer 1992). That errs on the large side for a signal that swings.
pub fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    let mut lags = padded_fft(&values.iter().map(|value| value - mean).collect::<Vec<_>>());
    let length = lags.len();
    lags.iter_mut().for_each(|bin| *bin = (bin.norm_sqr() / length as f64 / count).into());
    FftPlanner::new().plan_fft_forward(length).process(&mut lags);
    let pairs = lags[..values.len()].chunks_exact(2).map(|pair| pair[0].re + pair[1].re);
    ((2.0 * pairs.take_while(|&pair| pair > 0.0).sum::<f64>() - lags[0].re).max(0.0) / count).sqrt()
}

/// The fluctuation of `values` under a Hann window.
fn hann_windowed(values: &[f64]) -> Vec<f64> {
    let count = values.len();
    let window = |n: usize| (PI * (n as f64 + 0.5) / count as f64).sin().powi(2);
    let mean = values.iter().enumerate().map(|(n, value)| window(n) * value).sum::<f64>() / (count as f64 / 2.0);
    values.iter().enumerate().map(|(n, value)| window(n) * (value - mean)).collect()
}

/// The Fourier transform of `values` with at least as many zeros after them.
fn padded_fft(values: &[f64]) -> Vec<Complex<f64>> {
    let length = (2 * values.len()).next_power_of_two();
    let mut bins: Vec<Complex<f64>> = (0..length).map(|n| values.get(n).copied().unwrap_or(0.0).into()).collect();
    FftPlanner::new().plan_fft_forward(length).process(&mut bins);
    bins
}

/// The peak of the spectrum, in cycles per sample.
fn strongest_frequency(values: &[f64]) -> f64 {
    let hann_windowed = hann_windowed(values);
    let spectrum = padded_fft(&hann_windowed);
    let length = spectrum.len();
    let peak = (1..=length / 2).max_by(|&a, &b| spectrum[a].norm_sqr().total_cmp(&spectrum[b].norm_sqr())).unwrap_or(0);
    // Between the bins, by a parabola through the logarithm of the power close to the peak.
    let log_power = |frequency: f64| {
        let turn = Complex::cis(-TAU * frequency);
        hann_windowed.iter().rev().fold(Complex::from(0.0), |sum, value| sum * turn + value).norm_sqr().ln()
    };
    [1.0, 0.1].into_iter().fold(peak as f64 / length as f64, |frequency, bins| {
        let step = bins / length as f64;
        let [low, middle, high] = [-step, 0.0, step].map(|offset| log_power(frequency + offset));
        let shift = 0.5 * (low - high) / (low - 2.0 * middle + high);
        frequency + if shift.abs() <= 1.0 { shift * step } else { 0.0 }
    })
}

/// The range of each settling magnitude within the present window.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Settling(Vec<(f64, f64)>);

impl Settling {
    pub fn add(&mut self, magnitudes: &[f64]) {
        self.0.resize(magnitudes.len(), (f64::INFINITY, 0.0));
        self.0.iter_mut().zip(magnitudes).for_each(|(range, &value)| *range = (range.0.min(value), range.1.max(value)));
    }

    /// Whether nothing has changed by more than `tolerance` of itself, up to and with `magnitudes`.
    pub fn is_within(&self, tolerance: f64, magnitudes: &[f64]) -> bool {
        let mut all = self.clone();
        all.add(magnitudes);
        all.0.into_iter().all(|(low, high)| high - low <= tolerance * high)
    }

    pub fn start_window(&mut self, magnitudes: &[f64]) {
        self.0.clear();
        self.add(magnitudes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_uncertainty_is_that_of_a_first_order_random_process() {
        let mut state = 1u64;
        for memory in [0.0, 0.8, 0.97] {
            let mut statistic = Statistic::default();
            let mut value = 0.0;
            for n in 0..100_000 {
                state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
                value = memory * value + (state >> 40) as f64 / f64::from(1 << 24) - 0.5;
                statistic.add(n.into(), value, 1);
            }
            let exact = (1.0f64 / 12.0 / 1e5).sqrt() / (1.0 - memory);
            assert!(
                (statistic.results()[5] / exact - 1.0).abs() < 0.15,
                "{memory}: {:?}, not {exact}",
                statistic.results()
            );
        }
    }

    #[test]
    fn a_drift_or_rounding_has_no_frequency() {
        let courses: [fn(f64) -> f64; 4] = [|t| t, |t| (-4.0 * t).exp(), |t| t * t, |t| 1.0 + 1e-15 * (90.0 * t).sin()];
        for course in courses {
            let mut statistic = Statistic::default();
            (0..=200).map(|n| f64::from(n) / 200.0).for_each(|time| statistic.add(time, course(time), 1));
            assert_eq!(statistic.results()[4], 0.0);
        }
    }

    #[test]
    fn a_sine_gives_its_own_figures_at_any_length() {
        for (samples, periods) in [(200, 6.0), (5000, 11.0), (200_000, 300.0)] {
            let mut statistic = Statistic::default();
            for n in 0..=samples {
                let time = 4.0 + 2.0 * f64::from(n) / f64::from(samples);
                statistic.add(time, 1e5 + 3.0 * (PI * periods * time + 0.4).sin(), 1);
            }
            let expected = [1e5, 1e5 - 3.0, 1e5 + 3.0, 3.0 / 2f64.sqrt(), periods / 2.0];
            for ((name, value), expected) in SUFFIXES.into_iter().zip(statistic.results()).zip(expected) {
                assert!((value - expected).abs() < 2e-3, "{name} of {samples} samples: {value}, not {expected}");
            }
        }
    }
}
