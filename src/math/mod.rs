//! Numerical tools that the solvers share, on the host in f64.

pub mod algebra;
pub mod quadrature;
