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
/// The most block means that are stored for the spectrum. When there are this many, neighbours are averaged.
const MOST_BLOCKS: usize = 1 << 15;
/// A series whose rms is below this fraction of its mean varies only by rounding, and has no frequency.
const ROUNDING: f64 = 1e-8;
/// A spectral peak at fewer cycles than this is a drift, which shows as about one cycle. The test
/// `a_drift_or_rounding_has_no_frequency` guards this and [`ROUNDING`].
const FEWEST_CYCLES: f64 = 1.3;

/// The names of the statistics of a series.
pub fn names(series: &str) -> [String; SUFFIXES.len()] {
    SUFFIXES.map(|suffix| format!("{series}.{suffix}"))
}

/// Running statistics of one series over the averaging time.
///
/// The sums are of the offset from the first value, which avoids cancellation. Checkpoints store the fields under
/// these names, and the pairs as tuples.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Statistic {
    /// (time, value) of the first sample.
    first: Option<(f64, f64)>,
    /// (time, offset) of the last sample.
    last: (f64, f64),
    /// (minimum, maximum).
    extremes: (f64, f64),
    time_of_max: f64,
    /// The time integral of the offset, by the trapezoidal rule.
    integral: f64,
    integral_of_square: f64,
    /// The mean offset of each block of `1 << halvings` evenly spaced samples.
    #[serde(skip)]
    block_means: Vec<f64>,
    halvings: u32,
    /// (sum, count) of the samples in the block that is being filled.
    #[serde(rename = "unkept")]
    partial_block: (f64, u32),
    /// (count, time of the last) of the evenly spaced samples.
    #[serde(rename = "even")]
    even_samples: (u64, f64),
}

impl Statistic {
    /// Adds a sample. `even_count` is the number of evenly spaced sample times that have passed since the previous
    /// one: the last gets this value, and any before it are interpolated linearly.
    pub fn add(&mut self, time: f64, value: f64, mut even_count: u32) {
        if self.first.is_none() {
            even_count = even_count.min(1);
            self.first = Some((time, value));
            self.last = (time, 0.0);
            self.extremes = (value, value);
        }
        let (min, max) = self.extremes;
        if value >= max {
            self.time_of_max = time;
        }
        self.extremes = (min.min(value), max.max(value));

        let (_, first_value) = self.first.unwrap_or_default();
        let (last_time, last_offset) = self.last;
        let offset = value - first_value;
        let half_step = (time - last_time) / 2.0;
        self.integral += half_step * (offset + last_offset);
        self.integral_of_square += half_step * (offset * offset + last_offset * last_offset);
        self.last = (time, offset);
        for back in (0..even_count).rev() {
            self.add_even_sample(time, offset + (last_offset - offset) * f64::from(back) / f64::from(even_count));
        }
    }

    fn add_even_sample(&mut self, time: f64, offset: f64) {
        let (even_count, _) = self.even_samples;
        self.even_samples = (even_count + 1, time);
        let (sum, count) = &mut self.partial_block;
        *sum += offset;
        *count += 1;
        if *count == 1 << self.halvings {
            self.block_means.push(*sum / f64::from(*count));
            self.partial_block = (0.0, 0);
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
        let (start, first_value) = self.first?;
        let (end, _) = self.last;
        MeanEstimate::new(first_value + self.integral / (end - start), &self.block_means)
    }

    /// The time from one block to the next.
    fn block_spacing(&self) -> f64 {
        let (start, _) = self.first.unwrap_or_default();
        let (count, end) = self.even_samples;
        (end - start) / (count as f64 - 1.0) * f64::from(1 << self.halvings)
    }

    /// The amplitude spectrum under a Hann window, as [frequency, amplitude]. Empty if there are too few samples.
    pub fn spectrum(&self) -> Vec<[f64; 2]> {
        let count = self.block_means.len();
        if count < 16 {
            return Vec::new();
        }
        let bins = padded_fft(&hann_windowed(&self.block_means));
        let mut points = Vec::new();
        for (n, bin) in bins.iter().enumerate().skip(1).take(bins.len() / 2) {
            let frequency = n as f64 / bins.len() as f64 / self.block_spacing();
            // A factor of 2 for the one-sided spectrum, and 2 for the window's mean of 1/2.
            points.push([frequency, 4.0 * bin.norm() / count as f64]);
        }
        points
    }

    /// The values in the order of [`names`]; none before the first sample.
    pub fn results(&self) -> Vec<f64> {
        let Some((start, first_value)) = self.first else { return Vec::new() };
        let (end, _) = self.last;
        let (min, max) = self.extremes;
        let duration = (end - start).max(f64::MIN_POSITIVE);
        let mean_offset = self.integral / duration;
        let mean = first_value + mean_offset;
        let rms = (self.integral_of_square / duration - mean_offset * mean_offset).max(0.0).sqrt();
        let has_enough_blocks = self.block_means.len() >= 8;
        let mut frequency = 0.0;
        if has_enough_blocks && rms > ROUNDING * mean.abs() {
            let cycles_per_block = strongest_frequency(&self.block_means);
            if cycles_per_block * self.block_means.len() as f64 > FEWEST_CYCLES {
                frequency = cycles_per_block / self.block_spacing();
            }
        }
        let uncertainty = if has_enough_blocks && rms > 0.0 { standard_error(&self.block_means) } else { rms };
        vec![mean, min, max, rms, frequency, uncertainty, self.time_of_max]
    }
}

/// The standard error of the mean of correlated values, by the initial positive sequence estimator (Geyer 1992): the
/// autocovariance is summed in pairs of lags for as long as they are positive. It overestimates for an oscillation.
pub fn standard_error(values: &[f64]) -> f64 {
    let count = values.len() as f64;
    let mean = values.iter().sum::<f64>() / count;
    // The autocovariance is the transform of the power spectrum (Wiener-Khinchin).
    let mut autocovariance = padded_fft(&values.iter().map(|value| value - mean).collect::<Vec<_>>());
    let length = autocovariance.len();
    for bin in &mut autocovariance {
        *bin = (bin.norm_sqr() / length as f64 / count).into();
    }
    FftPlanner::new().plan_fft_forward(length).process(&mut autocovariance);
    let pairs = autocovariance[..values.len()].chunks_exact(2).map(|pair| pair[0].re + pair[1].re);
    let positive_sum: f64 = pairs.take_while(|&pair| pair > 0.0).sum();
    ((2.0 * positive_sum - autocovariance[0].re).max(0.0) / count).sqrt()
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
    let windowed = hann_windowed(values);
    let spectrum = padded_fft(&windowed);
    let length = spectrum.len();
    let peak = (1..=length / 2).max_by(|&a, &b| spectrum[a].norm_sqr().total_cmp(&spectrum[b].norm_sqr())).unwrap_or(0);
    // The Fourier sum at any frequency, by Horner's rule.
    let log_power = |frequency: f64| {
        let phasor = Complex::cis(-TAU * frequency);
        windowed.iter().rev().fold(Complex::from(0.0), |sum, value| sum * phasor + value).norm_sqr().ln()
    };
    // Parabolic interpolation of the log power locates the peak between the bins.
    let mut frequency = peak as f64 / length as f64;
    for bins in [1.0, 0.1] {
        let step = bins / length as f64;
        let low = log_power(frequency - step);
        let middle = log_power(frequency);
        let high = log_power(frequency + step);
        let shift = 0.5 * (low - high) / (low - 2.0 * middle + high);
        if shift.abs() <= 1.0 {
            frequency += shift * step;
        }
    }
    frequency
}

/// The (minimum, maximum) of each magnitude that the steady-state check follows, within the present window.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Settling(Vec<(f64, f64)>);

impl Settling {
    pub fn add(&mut self, magnitudes: &[f64]) {
        self.0.resize(magnitudes.len(), (f64::INFINITY, 0.0));
        for ((low, high), &value) in self.0.iter_mut().zip(magnitudes) {
            *low = low.min(value);
            *high = high.max(value);
        }
    }

    /// Whether every relative change in the window, with `magnitudes` as its last sample, is within `tolerance`.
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
            for n in 0..=200 {
                let time = f64::from(n) / 200.0;
                statistic.add(time, course(time), 1);
            }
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
