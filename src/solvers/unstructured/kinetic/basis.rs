//! Splines that carry no mass, momentum or energy, and the matrices of their moments (Koellermeier and Scholz, eqs. 14 to 44).

use std::f64::consts::TAU;

use serde::Serialize;

use crate::case::Splines;
use crate::math::algebra::{Factors, inverse};
use crate::math::quadrature::Quadrature;

type Matrix = Vec<Vec<f64>>;

pub struct Basis {
    splines: Splines,
    /// The factors of the four B-splines that make up each function.
    factors: Vec<[f64; 4]>,
}

/// The terms of the equations for kappa, each after the inverse of the mass matrix.
#[derive(Serialize)]
pub struct System {
    /// The factors of the changes of kappa, of the density and of the temperature.
    pub carried: Matrix,
    pub of_density: Matrix,
    pub of_heat: Matrix,
    /// What widening the frame does to kappa.
    pub stretched: Matrix,
    /// The third moment of each function, and the same after that inverse.
    pub flux: Vec<f64>,
    pub driven: Vec<f64>,
}

pub fn gaussian(at: f64) -> f64 {
    (-at * at / 2.0).exp() / TAU.sqrt()
}

/// That which is centred on 0, with knots 1 apart.
fn b_spline(degree: usize, at: f64) -> f64 {
    let reach = (degree as f64 + 1.0) / 2.0;
    match degree {
        _ if !(-reach..reach).contains(&at) => 0.0,
        0 => 1.0,
        _ => {
            ((reach + at) * b_spline(degree - 1, at + 0.5) + (reach - at) * b_spline(degree - 1, at - 0.5))
                / degree as f64
        }
    }
}

fn times(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    matrix.iter().map(|row| row.iter().zip(vector).map(|(a, b)| a * b).sum()).collect()
}

impl Basis {
    pub fn new(splines: Splines) -> Self {
        let mut own = Self { splines, factors: Vec::new() };
        let points = own.points();
        let moment = |n: usize, power: usize| -> f64 {
            points
                .iter()
                .map(|&(at, weight)| weight * gaussian(at) * at.powi(power as i32) * own.spline(n, at)[0])
                .sum()
        };
        let moments: Vec<[f64; 3]> = (0..splines.count).map(|n| [0, 1, 2].map(|power| moment(n, power))).collect();
        let balanced = |four: &[[f64; 3]]| {
            let rest =
                Factors::new(3, (0..9).map(|n| four[n % 3][n / 3]).collect()).solve(&four[3].map(|moment| -moment));
            let size = (1.0 + rest.iter().map(|factor| factor * factor).sum::<f64>()).sqrt();
            [rest[0], rest[1], rest[2], 1.0].map(|factor| factor / size)
        };
        own.factors = moments.windows(4).map(balanced).collect();
        own
    }

    fn spacing(&self) -> f64 {
        (self.splines.range[1] - self.splines.range[0]) / (self.splines.count - 1) as f64
    }

    /// Places and weights that integrate over all of the splines.
    pub fn points(&self) -> Vec<(f64, f64)> {
        let Splines { count, degree, range } = self.splines;
        let rule = Quadrature::legendre(16);
        let knot = |n: usize| range[0] + (n as f64 - (degree as f64 + 1.0) / 2.0) * self.spacing();
        (0..count + degree).flat_map(|n| rule.between(knot(n), knot(n + 1))).collect()
    }

    /// The value and the slope of a B-spline.
    fn spline(&self, n: usize, at: f64) -> [f64; 2] {
        let own = (at - self.splines.range[0]) / self.spacing() - n as f64;
        let degree = self.splines.degree;
        [b_spline(degree, own), (b_spline(degree - 1, own + 0.5) - b_spline(degree - 1, own - 0.5)) / self.spacing()]
    }

    /// The same for each function.
    pub fn at(&self, at: f64) -> Vec<[f64; 2]> {
        let splines: Vec<[f64; 2]> = (0..self.splines.count).map(|n| self.spline(n, at)).collect();
        let sum = |(four, factors): (&[[f64; 2]], &[f64; 4])| {
            [0, 1].map(|part| (0..4).map(|n| factors[n] * four[n][part]).sum())
        };
        splines.windows(4).zip(&self.factors).map(sum).collect()
    }

    /// For each function j, the kappas of `term`, which is given a place and the value and the slope of the Gaussian times j.
    fn projected(&self, term: impl Fn(f64, f64, f64) -> f64) -> Matrix {
        let size = self.factors.len();
        let [mut mass, mut products] = [0, 1].map(|_| vec![vec![0.0; size]; size]);
        for (at, weight) in self.points() {
            let all = self.at(at);
            let weight = weight * gaussian(at);
            for (i, j) in (0..size * size).map(|n| (n / size, n % size)) {
                mass[i][j] += weight * all[i][0] * all[j][0];
                products[j][i] += weight * all[i][0] * term(at, all[j][0], all[j][1] - at * all[j][0]);
            }
        }
        let inverse = inverse(&mass);
        let columns: Matrix = products.iter().map(|column| times(&inverse, column)).collect();
        (0..size).map(|i| columns.iter().map(|column| column[i]).collect()).collect()
    }

    /// The kappas of the Gaussian times `ratio`.
    pub fn fit(&self, ratio: impl Fn(f64) -> f64) -> Vec<f64> {
        self.projected(|at, _, _| ratio(at)).into_iter().map(|row| row[0]).collect()
    }

    pub fn system(&self) -> System {
        let mut flux = vec![0.0; self.factors.len()];
        for (at, weight) in self.points() {
            flux.iter_mut().zip(self.at(at)).for_each(|(sum, own)| *sum += weight * gaussian(at) * at.powi(3) * own[0]);
        }
        System {
            carried: self.projected(|at, value, _| at * value),
            of_density: self.projected(|at, value, slope| at * value + slope),
            of_heat: self.projected(|at, value, slope| slope - (at * value + at * at * slope) / 2.0),
            stretched: self.projected(|at, value, slope| value + at * slope),
            driven: self.fit(|at| at.powi(3)),
            flux,
        }
    }
}

impl System {
    /// The matrix of the whole system in a resting equilibrium with a density and a temperature of 1.
    pub fn at_rest(&self) -> Matrix {
        let row = |first: [f64; 3], rest: &[f64]| [&first[..], rest].concat();
        let none = vec![0.0; self.flux.len()];
        let own = self.driven.iter().zip(&self.carried);
        let conserved = [row([0.0, 1.0, 0.0], &none), row([1.0, 0.0, 1.0], &none), row([0.0, 2.0, 0.0], &self.flux)];
        conserved.into_iter().chain(own.map(|(driven, carried)| row([0.0, 0.0, driven / 2.0], carried))).collect()
    }

    /// The largest of that matrix's wave speeds, by the power method.
    pub fn fastest_wave(&self) -> f64 {
        let matrix = self.at_rest();
        let mut growth = 1.0;
        let mut vector: Vec<f64> = (1..=matrix.len()).map(|n| (n as f64).sin()).collect();
        for _ in 0..2000 {
            vector = times(&matrix, &times(&matrix, &vector));
            growth = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
            vector.iter_mut().for_each(|value| *value /= growth);
        }
        growth.sqrt()
    }
}
