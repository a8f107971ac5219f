//! The fluids that have a liquid and a vapour, in their models' own units.

use serde::Serialize;

/// The fraction of space that hard spheres fill at their critical point, and its temperature for a unit of attraction.
pub const CRITICAL_PACKING: f64 = 0.130_444;
pub const CRITICAL_TEMPERATURE: f64 = 0.094_328_7;

#[derive(Clone, Copy, Debug, Serialize)]
#[serde(untagged)]
pub enum EquationOfState {
    /// Yu and Fan 2009, whose G is less the attraction. `gas` is the density of a second component in the vapour.
    Pseudopotential {
        attraction: f64,
        stiffness: f64,
        repulsion: f64,
        gas: f64,
    },
    VanDerWaals {
        a: f64,
        b: f64,
        temperature: f64,
        stiffness: f64,
    },
    /// Suryanarayanan et al. 2012. The temperature is the lattice's.
    HardSpheres {
        attraction: f64,
        stiffness: f64,
        temperature: f64,
        is_compact: bool,
    },
}

/// The value `by` cells on, in a row that is level beyond its ends.
fn at(row: &[f64], n: usize, by: isize) -> f64 {
    row[n.saturating_add_signed(by).min(row.len() - 1)]
}

pub fn slopes(row: &[f64]) -> Vec<f64> {
    (0..row.len()).map(|n| (at(row, n, 1) - at(row, n, -1)) / 2.0).collect()
}

fn second_differences(row: &[f64]) -> Vec<f64> {
    (0..row.len()).map(|n| at(row, n, 1) - 2.0 * row[n] + at(row, n, -1)).collect()
}

pub fn sum_of_squares(row: &[f64]) -> f64 {
    row.iter().map(|value| value * value).sum()
}

/// The sum over the links of the product of what two rows change by.
pub fn steepness(a: &[f64], b: &[f64]) -> f64 {
    a.windows(2).zip(b.windows(2)).map(|(a, b)| (a[1] - a[0]) * (b[1] - b[0])).sum()
}

/// T d(rho)/dx - F on each link, for the force F = -charge d(potential)/dx. It is zero at rest.
fn unbalanced(density: &[f64], temperature: f64, charge: &[f64], potential: &[f64]) -> Vec<f64> {
    let force: Vec<f64> = slopes(potential).iter().zip(charge).map(|(slope, charge)| -charge * slope).collect();
    (1..density.len()).map(|n| temperature * (density[n] - density[n - 1]) - (force[n] + force[n - 1]) / 2.0).collect()
}

impl EquationOfState {
    /// The density of its second component in the vapour.
    pub fn gas(&self) -> f64 {
        if let Self::Pseudopotential { gas, .. } = *self { gas } else { 0.0 }
    }

    /// No liquid is denser.
    pub fn densest(&self) -> f64 {
        match *self {
            Self::Pseudopotential { .. } => 20.0,
            Self::VanDerWaals { b, .. } => 0.99 / b,
            Self::HardSpheres { .. } => 0.7,
        }
    }

    /// The order parameter: the pseudopotential psi = exp(-1 / rho), or else the density.
    pub fn order(&self, density: f64) -> f64 {
        if matches!(self, Self::Pseudopotential { .. }) { (-1.0 / density).exp() } else { density }
    }

    pub fn pressure(&self, density: f64, gas: f64) -> f64 {
        match *self {
            Self::Pseudopotential { attraction, repulsion, .. } => {
                let potential = self.order(density);
                (density + gas + potential * (repulsion * gas - attraction * potential / 2.0)) / 3.0
            }
            Self::VanDerWaals { a, b, temperature, .. } => density * (temperature / (1.0 - b * density) - a * density),
            Self::HardSpheres { attraction, temperature, .. } => {
                let crowding = density * (4.0 - 2.0 * density) / (1.0 - density).powi(3);
                density * (temperature * (1.0 + crowding) - attraction * density)
            }
        }
    }

    /// dp / d(rho), by a central difference.
    pub fn squared_sound_speed(&self, density: f64) -> f64 {
        (self.pressure(1.0001 * density, 0.0) - self.pressure(0.9999 * density, 0.0)) / (0.0002 * density)
    }

    /// The vapour and the liquid of the first component alone, roughly, by Maxwell's rule.
    pub fn coexistence(&self) -> Option<[f64; 2]> {
        let densities: Vec<f64> =
            (0..=3000).map(|n| self.densest() * 1e-4f64.powf(1.0 - f64::from(n) / 3000.0)).collect();
        let pressures: Vec<f64> = densities.iter().map(|&density| self.pressure(density, 0.0)).collect();
        let falls = |n: &usize| pressures[n + 1] < pressures[*n];
        let top = (0..3000).find(falls)?;
        let bottom = (0..3000).rfind(falls)? + 1;
        let mut low = pressures[bottom].max(0.0);
        let mut high = pressures[top];
        let mut ends = [0; 2];
        for _ in 0..20 {
            let middle = (low + high) / 2.0;
            let is_below = |level: f64| move |pressure: &f64| *pressure < level;
            let liquid = bottom + pressures[bottom..].partition_point(is_below(middle));
            ends = [pressures[..top].partition_point(is_below(middle)), liquid.min(3000)];
            let area: f64 = (ends[0]..ends[1]).map(|n| (pressures[n] - middle) / densities[n]).sum();
            if area > 0.0 {
                low = middle;
            } else {
                high = middle;
            }
        }
        Some(ends.map(|end| densities[end]))
    }

    /// The residual of the momentum balance on each link of a row of cells; then that of the `gas`, if it has one.
    pub fn imbalance(&self, density: &[f64], gas: &[f64]) -> Vec<f64> {
        let each = |value: &dyn Fn(usize) -> f64| (0..density.len()).map(value).collect::<Vec<f64>>();
        match *self {
            Self::Pseudopotential { attraction, stiffness, repulsion, .. } => {
                let order = each(&|n| self.order(density[n]));
                let bend = second_differences(&order);
                let gas_at = |n: usize| gas.get(n).copied().unwrap_or(0.0);
                let felt = each(&|n| (repulsion * gas_at(n) - attraction * order[n]) / 3.0 - stiffness * bend[n]);
                let of_gas = unbalanced(gas, 1.0 / 3.0, gas, &each(&|n| repulsion / 3.0 * order[n]));
                [unbalanced(density, 1.0 / 3.0, &order, &felt), of_gas].concat()
            }
            Self::VanDerWaals { stiffness, .. } => {
                let slope = slopes(density);
                let bend = second_differences(density);
                let normal = each(&|n| {
                    self.pressure(density[n], 0.0) + stiffness * (slope[n] * slope[n] / 2.0 - density[n] * bend[n])
                });
                normal.windows(2).map(|pair| pair[1] - pair[0]).collect()
            }
            Self::HardSpheres { attraction, stiffness, temperature, is_compact } => {
                let bend = if is_compact { second_differences(density) } else { slopes(&slopes(density)) };
                let repulsion = |e: f64| temperature * e * (8.0 + e * (3.0 * e - 9.0)) / (1.0 - e).powi(3);
                let felt = each(&|n| repulsion(density[n]) - 2.0 * attraction * density[n] - stiffness * bend[n]);
                unbalanced(density, temperature, density, &felt)
            }
        }
    }

    /// The share of the tension which acts through the stencil that walls wet. They must wet by that much more.
    pub fn wetted_share(&self, density: &[f64]) -> f64 {
        let Self::HardSpheres { attraction, stiffness, is_compact, .. } = *self else { return 1.0 };
        let bare = Self::HardSpheres { attraction, stiffness, temperature: 0.0, is_compact };
        bare.tension(density, &[]) / self.tension(density, &[])
    }

    /// The surface tension of a flat interface with these rows. Where the pressure comes from a force, the stencils add their own.
    pub fn tension(&self, density: &[f64], gas: &[f64]) -> f64 {
        let mapped = |map: &dyn Fn(f64) -> f64| density.iter().map(|&density| map(density)).collect::<Vec<f64>>();
        match *self {
            Self::Pseudopotential { attraction, stiffness, repulsion, .. } => {
                let order = mapped(&|density| self.order(density));
                let own = attraction / 18.0 * steepness(&order, &order) - repulsion / 9.0 * steepness(&order, gas);
                own + stiffness * sum_of_squares(&slopes(&order))
            }
            Self::VanDerWaals { stiffness, .. } => stiffness * sum_of_squares(&slopes(density)),
            Self::HardSpheres { stiffness, temperature, is_compact, .. } => {
                let own = if is_compact { steepness(density, density) } else { sum_of_squares(&slopes(density)) };
                stiffness * own + temperature / 6.0 * steepness(density, &mapped(&f64::ln))
            }
        }
    }
}
