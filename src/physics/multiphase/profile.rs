//! A flat interface at rest on the lattice, as the root of its discrete equations. It has the densities, the width and
//! the tension that a run will have, which differ from those of the continuum by up to a tenth.

use super::equation_of_state::{EquationOfState, steepness};
use crate::math::algebra::LuFactors;

const CELLS: usize = 96;
const MIDDLE: usize = CELLS / 2;
/// From the cell `MIDDLE` to where the density is half-way.
const OFFSET: f64 = 0.25;

#[derive(Clone, Debug)]
pub struct Profile {
    /// From the vapour to the liquid. Without a second component, `gas` is empty.
    pub density: Vec<f64>,
    pub gas: Vec<f64>,
    /// The profile of an interface that lies half a cell further on.
    shifted: Option<Box<Self>>,
}

/// Newton's method on positive numbers, with steps that change none by more than a fifth.
fn newton(mut values: Vec<f64>, residuals: impl Fn(&[f64]) -> Vec<f64>) -> Option<Vec<f64>> {
    for _ in 0..40 {
        let now = residuals(&values);
        let size = values.len();
        let mut slopes = vec![0.0; values.len().pow(2)];
        for n in 0..size {
            let kept = values[n];
            values[n] *= 1.0 + 1e-7;
            for (row, (new, old)) in residuals(&values).into_iter().zip(&now).enumerate() {
                slopes[row * size + n] = (old - new) * 1e7;
            }
            values[n] = kept;
        }
        let changes =
            Some(LuFactors::new(size, slopes).solve(&now)).filter(|all| all.iter().all(|own| own.is_finite()))?;
        let most = changes.iter().fold(0.0, |most: f64, change| most.max(change.abs()));
        for (value, change) in values.iter_mut().zip(changes) {
            *value *= 1.0 + change * (0.2 / most).min(1.0);
        }
        if most < 1e-6 {
            return Some(values);
        }
    }
    None
}

/// The width of the tanh profile that is as steep as `row`: the cells that its tangent takes from end to end.
pub fn width_of(row: &[f64]) -> f64 {
    2.0 / 3.0 * (row[row.len() - 1] - row[0]).powi(2) / steepness(row, row)
}

impl Profile {
    /// A tanh profile between these densities.
    pub fn smooth([vapour, liquid]: [f64; 2], width: f64) -> Self {
        let share = |n: usize| 0.5 + 0.5 * (2.0 * (n as f64 - MIDDLE as f64 - OFFSET) / width).tanh();
        Self {
            density: (0..CELLS).map(|n| vapour + (liquid - vapour) * share(n)).collect(),
            gas: Vec::new(),
            shifted: None,
        }
    }

    /// `None` if the fluid has no two phases, or the lattice cannot hold their interface.
    pub fn new(eos: &EquationOfState) -> Option<Self> {
        let ends = eos.coexistence()?;
        let mut own = Self::placed(eos, ends, OFFSET)?;
        let other = Self::placed(eos, ends, OFFSET + 0.5)?;
        // A thin interface feels where it lies between two cells. One that is curved or moves has the mean densities.
        let vapour = own.density[0];
        let liquid = own.density[CELLS - 1];
        let vapour_shift = (other.density[0] - vapour) / 2.0;
        let liquid_shift = (other.density[CELLS - 1] - liquid) / 2.0;
        for value in &mut own.density {
            *value += vapour_shift + (liquid_shift - vapour_shift) * (*value - vapour) / (liquid - vapour);
        }
        Some(Self { shifted: Some(other.into()), ..own })
    }

    fn placed(eos: &EquationOfState, ends: [f64; 2], offset: f64) -> Option<Self> {
        let gas = eos.gas();
        let residuals = |values: &[f64]| {
            let (density, second) = values.split_at(CELLS);
            let middle = density[MIDDLE] + offset * (density[MIDDLE + 1] - density[MIDDLE]);
            let mut all = eos.imbalance(density, second);
            all.extend(
                [2.0 * middle - density[0] - density[CELLS - 1]].into_iter().chain(second.first().map(|own| own - gas)),
            );
            all
        };
        let from_width = |width: f64| {
            let mut values = Self::smooth(ends, width).density;
            values.resize(if gas > 0.0 { 2 * CELLS } else { CELLS }, gas);
            let mut density = newton(values, residuals)?;
            let gas = density.split_off(CELLS);
            let is_interface = density[CELLS - 1] - density[0] > 0.5 * (ends[1] - ends[0]);
            Some(Self { density, gas, shifted: None }).filter(|own| is_interface && width_of(&own.density) > 1.0)
        };
        [4.0, 8.0, 2.5, 16.0].into_iter().find_map(from_width)
    }

    /// The mean of `value` over the places that it can have between two cells.
    pub fn mean(&self, value: impl Fn(&Self) -> f64) -> f64 {
        (value(self) + value(self.shifted.as_deref().unwrap_or(self))) / 2.0
    }

    pub fn tension(&self, eos: &EquationOfState) -> f64 {
        self.mean(|own| eos.tension(&own.density, &own.gas))
    }

    /// The densities of both components, in the liquid or in the vapour.
    pub fn bulk(&self, is_liquid: bool) -> [f64; 2] {
        self.at(if is_liquid { 1e9 } else { -1e9 })
    }

    /// The density of the liquid over that of the vapour.
    pub fn ratio(&self) -> f64 {
        self.bulk(true).iter().sum::<f64>() / self.bulk(false).iter().sum::<f64>()
    }

    /// The densities of both components `depth` cells into the liquid, by cubic interpolation.
    pub fn at(&self, depth: f64) -> [f64; 2] {
        let place = (MIDDLE as f64 + OFFSET + depth).clamp(1.0, CELLS as f64 - 3.0);
        let first = place as usize - 1;
        let t = place.fract();
        let weights = [
            -t * (1.0 - t) * (2.0 - t) / 6.0,
            (1.0 - t * t) * (2.0 - t) / 2.0,
            t * (1.0 + t) * (2.0 - t) / 2.0,
            -t * (1.0 - t * t) / 6.0,
        ];
        [&self.density, &self.gas]
            .map(|row| row.iter().skip(first).zip(weights).map(|(value, weight)| value * weight).sum())
    }
}
