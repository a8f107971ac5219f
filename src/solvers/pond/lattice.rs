//! The discrete velocities of a gas.

use serde::Serialize;

use crate::case::{Pond, Scheme};
use crate::math::quadrature::Quadrature;

/// The velocities of one kind of population: the nodes of a Gauss-Hermite quadrature along each axis.
#[derive(Clone, Serialize)]
pub struct HermiteLattice {
    name: &'static str,
    /// The nodes along an axis.
    n: usize,
    #[serde(flatten)]
    rule: Quadrature,
    /// What makes each node's Lagrange polynomial 1 there.
    norms: Vec<f64>,
    /// One over the mean square of the polynomial that carries the heat flux, if the nodes can hold any.
    heat_norm: f64,
    rows: usize,
    /// The component of its first population.
    first: usize,
}

impl HermiteLattice {
    fn new(name: &'static str, n: usize, dimensions: usize, first: usize) -> Self {
        let rule = Quadrature::hermite(n);
        let norm =
            |node: &f64| rule.nodes.iter().filter(|other| *other != node).map(|other| 1.0 / (node - other)).product();
        let norms = rule.nodes.iter().map(norm).collect();
        let mean_square = 2 * (dimensions - 1) + if n > 3 { 6 } else { 0 };
        let heat_norm = if mean_square > 0 { 1.0 / mean_square as f64 } else { 0.0 };
        Self { name, n, rule, norms, heat_norm, rows: n.pow(dimensions as u32 - 1), first }
    }

    pub fn count(&self) -> usize {
        self.n * self.rows
    }

    /// The lattices of the particles and of their internal energy. The second needs only its flux, and so three nodes.
    pub fn all(pond: &Pond, dimensions: usize) -> Vec<Self> {
        if matches!(pond.scheme, Scheme::Euler { .. }) {
            return Vec::new();
        }
        let mut all = vec![Self::new("f", pond.scheme.nodes(), dimensions, 0)];
        if pond.internal_dof(dimensions) != 0.0 {
            all.push(Self::new("g", 3, dimensions, all[0].count()));
        }
        all
    }

    pub fn population_count(pond: &Pond, dimensions: usize) -> usize {
        Self::all(pond, dimensions).iter().map(Self::count).sum()
    }
}
