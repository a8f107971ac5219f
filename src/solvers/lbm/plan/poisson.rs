//! The potential of a vector field on a box, solved directly in the modes of each axis.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use rayon::prelude::*;

/// What holds at one end of an axis.
#[derive(Clone, Copy, PartialEq)]
pub enum End {
    Periodic,
    /// The potential has a given value.
    Given,
    /// Its slope equals the field.
    Closed,
}

pub struct Axis {
    points: usize,
    spacing: f64,
    ends: [End; 2],
    /// Orthonormal eigenvectors of the second difference, and minus their eigenvalues.
    modes: Vec<Vec<f64>>,
    stiffness: Vec<f64>,
}

impl Axis {
    pub fn new(points: usize, length: f64, ends: [End; 2]) -> Self {
        let count = points as f64;
        let spacing = length / points as f64;
        let given = ends.iter().filter(|&&end| end == End::Given).count() as f64;
        let wave = |k: usize| {
            if ends[0] == End::Periodic { TAU * k as f64 / count } else { PI * (k as f64 + given / 2.0) / count }
        };
        let mode = |k: usize| {
            let value = |i: usize| match ends[0] {
                End::Periodic => (wave(k) * i as f64).cos() + (wave(k) * i as f64).sin(),
                End::Given => (wave(k) * (i as f64 + 0.5)).sin(),
                End::Closed => (wave(k) * (i as f64 + 0.5)).cos(),
            };
            let norm = (0..points).map(|i| value(i).powi(2)).sum::<f64>().sqrt();
            (0..points).map(|i| value(i) / norm).collect()
        };
        let stiffness = (0..points).map(|k| (2.0 * (wave(k) / 2.0).sin() / spacing).powi(2)).collect();
        Self { points, spacing, ends, modes: (0..points).map(mode).collect(), stiffness }
    }

    fn is_periodic(&self) -> bool {
        self.ends[0] == End::Periodic
    }
}

/// Cell-centred points, numbered along x, then y, then z.
pub struct PoissonGrid(pub [Axis; 3]);

impl PoissonGrid {
    fn stride(&self, axis: usize) -> usize {
        self.0[..axis].iter().map(|axis| axis.points).product()
    }

    fn along(&self, index: usize, axis: usize) -> usize {
        index / self.stride(axis) % self.0[axis].points
    }

    /// `index` with its place along `axis` changed to `to`, taken round the period.
    fn moved(&self, index: usize, axis: usize, to: isize) -> usize {
        let to = to.rem_euclid(self.0[axis].points as isize) as usize;
        index - self.along(index, axis) * self.stride(axis) + to * self.stride(axis)
    }

    pub fn map<T: Send>(&self, value: impl Fn(usize) -> T + Sync + Send) -> Vec<T> {
        (0..self.stride(3)).into_par_iter().map(value).collect()
    }

    /// From the lowest corner of the box.
    pub fn position(&self, index: usize) -> DVec3 {
        DVec3::from_array([0, 1, 2].map(|axis| (self.along(index, axis) as f64 + 0.5) * self.0[axis].spacing))
    }

    /// The first and second derivative along `axis`, from the parabola through the three nearest points.
    pub fn derivatives(&self, field: &[DVec3], index: usize, axis: usize) -> (DVec3, DVec3) {
        let line = &self.0[axis];
        let at = self.along(index, axis) as isize;
        if line.points < 3 {
            return (DVec3::ZERO, DVec3::ZERO);
        }
        let middle = if line.is_periodic() { at } else { at.clamp(1, line.points as isize - 2) };
        let [low, center, high] = [-1, 0, 1].map(|offset| field[self.moved(index, axis, middle + offset)]);
        let bend = high - 2.0 * center + low;
        (((high - low) / 2.0 + (at - middle) as f64 * bend) / line.spacing, bend / line.spacing.powi(2))
    }

    /// Linear in each axis, and carried on past the outermost points.
    pub fn interpolate(&self, values: &[f64], point: DVec3) -> f64 {
        let [xs, ys, zs] = [0, 1, 2].map(|axis| {
            let line = &self.0[axis];
            let at = point[axis] / line.spacing - 0.5;
            let low = if line.is_periodic() { at.floor() } else { at.floor().min(line.points as f64 - 2.0).max(0.0) };
            let offset = |place: f64| place.rem_euclid(line.points as f64) as usize * self.stride(axis);
            [(offset(low), 1.0 - (at - low)), (offset(low + 1.0), at - low)]
        });
        let corner = |n: usize| (xs[n & 1], ys[n >> 1 & 1], zs[n >> 2]);
        (0..8).map(corner).map(|(x, y, z)| x.1 * y.1 * z.1 * values[x.0 + y.0 + z.0]).sum()
    }

    /// Into the modes of every axis, or back.
    fn transform(&self, mut values: Vec<f64>, back: bool) -> Vec<f64> {
        for (axis, line) in self.0.iter().enumerate() {
            let stride = self.stride(axis);
            let mut next = vec![0.0; values.len()];
            next.par_chunks_mut(stride).enumerate().with_min_len(64.max(4096 / stride) / 64).for_each(|(row, out)| {
                let to = row % line.points;
                let block = &values[row / line.points * line.points * stride..];
                for (from, source) in block.chunks(stride).take(line.points).enumerate() {
                    let weight = if back { line.modes[from][to] } else { line.modes[to][from] };
                    for (out, value) in out.iter_mut().zip(source) {
                        *out += weight * value;
                    }
                }
            });
            values = next;
        }
        values
    }

    /// The potential whose gradient is nearest to `field`. `given(axis, high, point)` is its value on such an end.
    pub fn potential(&self, field: &[DVec3], given: impl Fn(usize, bool, DVec3) -> f64 + Sync) -> Vec<f64> {
        let outflow = |index: usize, axis: usize, high: bool| {
            let line = &self.0[axis];
            let sign = if high { 1.0 } else { -1.0 };
            let next = self.along(index, axis) as isize + sign as isize;
            let own = field[index][axis];
            let through = match line.ends[usize::from(high)] {
                End::Closed if !(0..line.points as isize).contains(&next) => 0.0,
                End::Given if !(0..line.points as isize).contains(&next) => {
                    let on_face = self.position(index) + DVec3::AXES[axis] * sign * line.spacing / 2.0;
                    sign * own - 2.0 * given(axis, high, on_face) / line.spacing
                }
                _ => sign * (own + field[self.moved(index, axis, next)][axis]) / 2.0,
            };
            through / line.spacing
        };
        let divergence = self.map(|index| (0..6).map(|face| outflow(index, face / 2, face % 2 == 1)).sum());
        let spectrum = self.transform(divergence, false);
        let solved = self.map(|index| match (0..3).map(|axis| self.0[axis].stiffness[self.along(index, axis)]).sum() {
            0.0 => 0.0,
            stiffness => -spectrum[index] / stiffness,
        });
        self.transform(solved, true)
    }
}

/// A pressure that the host has solved for, less the reference pressure.
#[derive(Default)]
pub struct SolvedPressure {
    /// The lowest corner of the domain.
    pub min: DVec3,
    /// `None` if it is zero everywhere.
    pub solution: Option<(PoissonGrid, Vec<f64>)>,
}

impl SolvedPressure {
    pub fn at(&self, point: DVec3) -> f32 {
        self.solution.as_ref().map_or(0.0, |(grid, values)| grid.interpolate(values, point - self.min) as f32)
    }
}
