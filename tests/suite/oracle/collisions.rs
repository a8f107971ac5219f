//! The collisions that work on moments, each straight from its paper's definition.

use glam::{DMat3, DVec3, IVec3};

use super::solver::Oracle;

type Powers = [i32; 3];

fn monomial(c: DVec3, powers: Powers) -> f64 {
    (0..3).map(|a| c[a].powi(powers[a])).product()
}

fn listed(powers: Powers) -> Vec<usize> {
    (0..3).flat_map(|a| vec![a; powers[a] as usize]).collect()
}

/// The moment of a centred Gaussian over these axes, by Isserlis' theorem.
fn gaussian(axes: &[usize], covariance: DMat3) -> f64 {
    let Some((&first, rest)) = axes.split_first() else { return 1.0 };
    (0..rest.len())
        .map(|n| covariance.col(first)[rest[n]] * gaussian(&[&rest[..n], &rest[n + 1..]].concat(), covariance))
        .sum()
}

impl Oracle {
    fn orders(&self) -> impl Iterator<Item = Powers> + use<> {
        (0..self.directions.len() as i32).map(|n| [n % 3, n / 3 % 3, n / 9])
    }

    fn central(&self, f: &[f64], u: DVec3, powers: Powers) -> f64 {
        self.directions.iter().zip(f).map(|((c, _), f)| f * monomial(c.as_dvec3() - u, powers)).sum()
    }

    /// The populations with these central moments, by Lagrange's polynomials along each axis.
    fn with_central(&self, u: DVec3, moment: impl Fn(Powers) -> f64) -> Vec<f64> {
        let factor = |c: i32, u: f64, power: i32| match c {
            0 => [1.0 - u * u, -2.0 * u, -1.0][power as usize],
            _ => [u * u + f64::from(c) * u, 2.0 * u + f64::from(c), 1.0][power as usize] / 2.0,
        };
        let moments: Vec<(Powers, f64)> = self.orders().map(|powers| (powers, moment(powers))).collect();
        let population = |c: IVec3| {
            moments.iter().map(|(n, value)| value * (0..3).map(|a| factor(c[a], u[a], n[a])).product::<f64>()).sum()
        };
        self.directions.iter().map(|direction| population(direction.0)).collect()
    }

    /// The second central moments per unit mass after collision, with the correction of Geier et al. 2015.
    fn covariance(&self, f: &[f64], density: f64, u: DVec3, rate: f64, trace_rate: f64) -> DMat3 {
        let second = |a: usize, b: usize| {
            self.central(f, u, std::array::from_fn(|k| i32::from(k == a) + i32::from(k == b))) / density
        };
        let mean =
            |value: &dyn Fn(usize) -> f64| (0..self.dimensions()).map(value).sum::<f64>() / self.dimensions() as f64;
        let trace = mean(&|a| second(a, a));
        let error = |a: usize| u[a] * u[a] * -1.5 * (rate * (second(a, a) - trace) + trace_rate * (trace - 1.0 / 3.0));
        let isotropic = trace + trace_rate * (1.0 / 3.0 - trace) - 3.0 * (1.0 - trace_rate / 2.0) * mean(&error);
        let after = |a: usize, b: usize| match a == b {
            true => {
                isotropic + (1.0 - rate) * (second(a, a) - trace) - 3.0 * (1.0 - rate / 2.0) * (error(a) - mean(&error))
            }
            false => (1.0 - rate) * second(a, b),
        };
        DMat3::from_cols_array(&std::array::from_fn(|n| after(n / 3, n % 3)))
    }

    /// What a force adds to a central moment of a gas at rest, per unit mass.
    fn pushed(&self, n: Powers) -> f64 {
        let lowered = |a: usize| listed(std::array::from_fn(|b| n[b] - i32::from(a == b)));
        (0..3)
            .filter(|&a| n[a] == 1)
            .map(|a| self.acceleration[a] * gaussian(&lowered(a), DMat3::IDENTITY * (1.0 / 3.0)))
            .sum()
    }

    /// Li et al. 2020, with their table of rates.
    pub fn central_moments(&self, f: &[f64], density: f64, u: DVec3, tau: f64) -> Vec<f64> {
        let rate = |order: i32| 1.0 / (3.0 * [0.005, 0.007, 0.009, 0.01][(order - 3).max(0) as usize] + 0.5);
        let covariance = self.covariance(f, density, u, 1.0 / tau, rate(3));
        self.with_central(u, |n| {
            let moment = self.central(f, u, n);
            let at_rest = density * gaussian(&listed(n), DMat3::IDENTITY * (1.0 / 3.0));
            match n.iter().sum() {
                2 => density * gaussian(&listed(n), covariance),
                order => {
                    moment + rate(order) * (at_rest - moment) + (1.0 - rate(order) / 2.0) * density * self.pushed(n)
                }
            }
        })
    }

    /// Geier et al. 2015, with every rate but that of shear at 1.
    pub fn cumulant(&self, f: &[f64], density: f64, u: DVec3, tau: f64) -> Vec<f64> {
        let covariance = self.covariance(f, density, u, 1.0 / tau, 1.0);
        self.with_central(u, |n| density * (gaussian(&listed(n), covariance) + self.pushed(n) / 2.0))
    }

    /// What MRT keeps of the non-equilibrium `off`.
    pub fn mrt(&self, off: &[f64], tau: f64) -> Vec<f64> {
        let rows = |c: DVec3| {
            let x = c.x;
            let y = c.y;
            let z = c.z;
            let q = c.length_squared();
            let shear = 1.0 / tau;
            let normal = 3.0 * x * x - q;
            let cross = y * y - z * z;
            let [bulk, even, odd] = [1.2, 1.4, 1.7];
            let mut rows = vec![(x * y, shear), ((3.0 * q - 5.0) * x, odd), ((3.0 * q - 5.0) * y, odd)];
            if self.dimensions() == 2 {
                rows.extend([(x * x - y * y, shear), (3.0 * q - 4.0, bulk), ([4.0, -2.0, 1.0][q as usize], even)]);
            } else {
                rows.extend([normal, cross, y * z, x * z].map(|row| (row, shear)));
                rows.extend(
                    [3.0 * q * q - 6.0 * q + 1.0, (2.0 * q - 3.0) * normal, (2.0 * q - 3.0) * cross]
                        .map(|row| (row, even)),
                );
                rows.extend(
                    [(3.0 * q - 5.0) * z, cross * x, (z * z - x * x) * y, (x * x - y * y) * z].map(|row| (row, odd)),
                );
                rows.push((q - 1.0, bulk));
            }
            rows
        };
        let table: Vec<Vec<(f64, f64)>> =
            self.directions.iter().map(|direction| rows(direction.0.as_dvec3())).collect();
        let weight = |i: usize| if self.dimensions() == 2 { 1.0 } else { self.directions[i].1 };
        let share = |k: usize| {
            let (moment, norm) = (0..off.len()).fold((0.0, 0.0), |sums, i| {
                (sums.0 + table[i][k].0 * off[i], sums.1 + weight(i) * table[i][k].0.powi(2))
            });
            (1.0 - table[0][k].1) * moment / norm
        };
        let shares: Vec<f64> = (0..table[0].len()).map(share).collect();
        (0..off.len())
            .map(|i| weight(i) * table[i].iter().zip(&shares).map(|(row, share)| row.0 * share).sum::<f64>())
            .collect()
    }

    /// What KBC keeps of the non-equilibrium `off` (Boesch et al. 2015).
    pub fn kbc(&self, off: &[f64], equilibrium: &[f64], stress: DMat3, tau: f64) -> Vec<f64> {
        let shear_part = |c: DVec3| {
            let normal = (0..3).map(|a| c[a] * c[a] * stress.col(a)[a]).sum::<f64>();
            let all = c.dot(stress * c);
            match c.length_squared() as u32 {
                1 => normal / 2.0,
                2 => (all - normal) / 8.0,
                3 if self.lattice == "D3Q15" => (all - normal) / 16.0,
                _ => 0.0,
            }
        };
        let shear: Vec<f64> = self.directions.iter().map(|direction| shear_part(direction.0.as_dvec3())).collect();
        let rest: Vec<f64> = off.iter().zip(&shear).map(|(off, shear)| off - shear).collect();
        let product = |a: &[f64], b: &[f64]| (0..a.len()).map(|i| a[i] * b[i] / equilibrium[i]).sum::<f64>();
        let beta = 0.5 / tau;
        let gamma = 1.0 / beta
            - (2.0 - 1.0 / beta) * product(&shear, &rest) / (product(&rest, &rest) + 1e-4 * product(&shear, &shear));
        (0..off.len()).map(|i| off[i] - beta * (2.0 * shear[i] + gamma * rest[i])).collect()
    }
}
