//! The basis of `SplineMoments`: combinations of B-splines that carry no mass, momentum or energy, and the matrices of
//! their Galerkin projection (Koellermeier and Scholz, eqs. 14 to 44).

use std::f64::consts::TAU;

use serde::Serialize;

use crate::case::Splines;
use crate::math::algebra::{LuFactors, inverse};
use crate::math::quadrature::Quadrature;

type Matrix = Vec<Vec<f64>>;

pub struct Basis {
    splines: Splines,
    /// The coefficients of the four B-splines that make up each function.
    factors: Vec<[f64; 4]>,
}

/// The terms of the equations for the coefficients kappa. Each matrix has been multiplied by the inverse mass matrix.
#[derive(Serialize)]
pub struct System {
    /// Multiplies the gradient of kappa.
    pub carried: Matrix,
    /// Times kappa, it multiplies the gradient of the density.
    pub of_density: Matrix,
    /// Times kappa, it multiplies the gradient of the temperature.
    pub of_heat: Matrix,
    /// What rescaling the velocity does to kappa.
    pub stretched: Matrix,
    /// The third moment of each function.
    pub flux: Vec<f64>,
    /// The inverse mass matrix times `flux`.
    pub driven: Vec<f64>,
}

/// A function at one velocity.
#[derive(Clone, Copy)]
pub struct ValueAndSlope {
    pub value: f64,
    slope: f64,
}

pub fn gaussian(at: f64) -> f64 {
    (-at * at / 2.0).exp() / TAU.sqrt()
}

/// The B-spline that is centred on 0, with knots 1 apart.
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

/// The coefficients, of unit norm, with which four splines that have these moments of order 0, 1 and 2 add up to none.
fn null_combination(moments: &[[f64; 3]]) -> [f64; 4] {
    let matrix = LuFactors::new(3, (0..9).map(|n| moments[n % 3][n / 3]).collect());
    let first = matrix.solve(&moments[3].map(|moment| -moment));
    let norm = (1.0 + first.iter().map(|factor| factor * factor).sum::<f64>()).sqrt();
    [first[0], first[1], first[2], 1.0].map(|factor| factor / norm)
}

impl Basis {
    pub fn new(splines: Splines) -> Self {
        let mut basis = Self { splines, factors: Vec::new() };
        let points = basis.points();
        let moment = |n: usize, power: i32| -> f64 {
            let term = |&(at, weight): &(f64, f64)| weight * gaussian(at) * at.powi(power) * basis.spline(n, at).value;
            points.iter().map(term).sum()
        };
        let moments: Vec<[f64; 3]> = (0..splines.count).map(|n| [0, 1, 2].map(|power| moment(n, power))).collect();
        basis.factors = moments.windows(4).map(null_combination).collect();
        basis
    }

    fn spacing(&self) -> f64 {
        (self.splines.range[1] - self.splines.range[0]) / (self.splines.count - 1) as f64
    }

    /// The points and weights of a quadrature over the support of all splines.
    pub fn points(&self) -> Vec<(f64, f64)> {
        let Splines { count, degree, range } = self.splines;
        let rule = Quadrature::legendre(16);
        let knot = |n: usize| range[0] + (n as f64 - (degree as f64 + 1.0) / 2.0) * self.spacing();
        (0..count + degree).flat_map(|n| rule.between(knot(n), knot(n + 1))).collect()
    }

    /// B-spline number `n`.
    fn spline(&self, n: usize, at: f64) -> ValueAndSlope {
        let local = (at - self.splines.range[0]) / self.spacing() - n as f64;
        let degree = self.splines.degree;
        let slope = (b_spline(degree - 1, local + 0.5) - b_spline(degree - 1, local - 0.5)) / self.spacing();
        ValueAndSlope { value: b_spline(degree, local), slope }
    }

    /// Every function of the basis.
    pub fn at(&self, at: f64) -> Vec<ValueAndSlope> {
        let splines: Vec<ValueAndSlope> = (0..self.splines.count).map(|n| self.spline(n, at)).collect();
        let combinations = splines.windows(4).zip(&self.factors);
        combinations
            .map(|(four, factors)| ValueAndSlope {
                value: (0..4).map(|n| factors[n] * four[n].value).sum(),
                slope: (0..4).map(|n| factors[n] * four[n].slope).sum(),
            })
            .collect()
    }

    /// The matrix whose column j is the projection of `term` on the basis. `term` gets a velocity, and the value and
    /// the slope of the Gaussian times function j, both over the Gaussian.
    fn projected(&self, term: impl Fn(f64, f64, f64) -> f64) -> Matrix {
        let size = self.factors.len();
        let mut mass = vec![vec![0.0; size]; size];
        let mut products = vec![vec![0.0; size]; size];
        for (at, weight) in self.points() {
            let functions = self.at(at);
            let weight = weight * gaussian(at);
            for (i, test) in functions.iter().enumerate() {
                for (j, trial) in functions.iter().enumerate() {
                    mass[i][j] += weight * test.value * trial.value;
                    products[j][i] += weight * test.value * term(at, trial.value, trial.slope - at * trial.value);
                }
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
            for (sum, function) in flux.iter_mut().zip(self.at(at)) {
                *sum += weight * gaussian(at) * at.powi(3) * function.value;
            }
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
        let of_kappas = self.driven.iter().zip(&self.carried);
        let conserved = [row([0.0, 1.0, 0.0], &none), row([1.0, 0.0, 1.0], &none), row([0.0, 2.0, 0.0], &self.flux)];
        conserved.into_iter().chain(of_kappas.map(|(driven, carried)| row([0.0, 0.0, driven / 2.0], carried))).collect()
    }

    /// The spectral radius of [`Self::at_rest`], by the power method.
    pub fn fastest_wave(&self) -> f64 {
        let matrix = self.at_rest();
        let mut growth = 1.0;
        let mut vector: Vec<f64> = (1..=matrix.len()).map(|n| (n as f64).sin()).collect();
        for _ in 0..2000 {
            vector = times(&matrix, &times(&matrix, &vector));
            growth = vector.iter().map(|value| value * value).sum::<f64>().sqrt();
            for value in &mut vector {
                *value /= growth;
            }
        }
        growth.sqrt()
    }
}
