//! Advection by shifting a cell's polynomial and projecting it back (Bond et al., eqs. 9 to 11).

use crate::math::quadrature::Quadrature;
use crate::solvers::unstructured::lagrange;

/// What each Gauss point of a cell takes from each of its own cell, and then of the cell upwind; row by row.
/// That is the paper's pair of matrices for the values at those points, in the place of Legendre's coefficients.
pub fn shift(order: usize, courant: f64) -> Vec<f64> {
    let rule = Quadrature::legendre(order);
    let share = courant.abs();
    let mut both = Vec::new();
    for (from, to, back) in [(share, 1.0, share), (0.0, share, share - 1.0)] {
        let mut matrix = vec![0.0; order * order];
        for (at, weight) in rule.between(from, to) {
            let new = lagrange(&rule.nodes, at);
            let old = lagrange(&rule.nodes, at - back);
            for (n, entry) in matrix.iter_mut().enumerate() {
                *entry += weight * new[n / order] * old[n % order] / rule.weights[n / order];
            }
        }
        if courant < 0.0 {
            matrix.reverse();
        }
        both.extend(matrix);
    }
    both
}
