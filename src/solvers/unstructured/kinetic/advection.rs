//! Semi-Lagrangian discontinuous Galerkin advection: a cell's polynomial is shifted, and projected back on the cells
//! (Bond et al., eqs. 9 to 11).

use crate::math::quadrature::Quadrature;
use crate::solvers::unstructured::lagrange;

/// Two matrices, row by row: the weights with which each Gauss point of a cell takes the values in that cell, and those
/// in the cell upwind. They are the paper's pair, written for nodal values in place of Legendre coefficients.
pub fn shift(order: usize, courant: f64) -> Vec<f64> {
    let rule = Quadrature::legendre(order);
    let fraction = courant.abs();
    let mut both = Vec::new();
    // The part of the cell that each source covers, and the shift back into that source.
    for (from, to, back) in [(fraction, 1.0, fraction), (0.0, fraction, fraction - 1.0)] {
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
