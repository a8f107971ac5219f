//! Interpolation on a cloud by cubic splines r^3 with polynomials, on the stencil of the nearest point.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::geometry::plane::Cloud;
use crate::math::algebra::Factors;
use crate::solvers::unstructured::{CellKind, Drawing, Mesh, Visit};

/// On a stencil of unit radius, a smaller pivot means that its points lie on a curve of the polynomials' degree.
const MIN_PIVOT: f64 = 1e-9;
/// A stencil takes more points while its weights, half a spacing from its centre, add up to more than this in size.
const MAX_LEBESGUE: f64 = 6.0;

/// The system of one stencil, about its centre and scaled to unit radius.
pub struct LocalSystem {
    pub points: Vec<u32>,
    steps: Vec<DVec2>,
    radius: f64,
    degree: usize,
    factors: Factors,
}

pub struct Interpolation {
    pub cloud: Cloud,
    degree: usize,
    /// The points of each stencil, nearest first, with the steps to them.
    pub stencils: Vec<Vec<(u32, DVec2)>>,
}

fn monomials(degree: usize, at: DVec2) -> impl Iterator<Item = f64> {
    (0..=degree as i32).flat_map(move |all| (0..=all).map(move |y| at.x.powi(all - y) * at.y.powi(y)))
}

pub fn lebesgue(weights: &[f64]) -> f64 {
    weights.iter().map(|weight| weight.abs()).sum()
}

impl LocalSystem {
    pub fn new(stencil: &[(u32, DVec2)], degree: usize) -> Self {
        let radius = stencil.iter().map(|point| point.1.length()).fold(f64::MIN_POSITIVE, f64::max);
        let (points, steps): (Vec<u32>, Vec<DVec2>) =
            stencil.iter().map(|&(point, step)| (point, step / radius)).unzip();
        let size = steps.len() + monomials(degree, DVec2::ZERO).count();
        let mut entries = vec![0.0; size * size];
        for (row, &at) in steps.iter().enumerate() {
            for (column, value) in Self::basis(&steps, degree, at).into_iter().enumerate() {
                entries[row * size + column] = value;
                entries[column * size + row] = value;
            }
        }
        Self { points, steps, radius, degree, factors: Factors::new(size, entries) }
    }

    fn basis(steps: &[DVec2], degree: usize, at: DVec2) -> Vec<f64> {
        steps.iter().map(|step| step.distance(at).powi(3)).chain(monomials(degree, at)).collect()
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut weights = self.factors.solve(right);
        weights.truncate(self.steps.len());
        weights
    }

    /// For the value `step` from the centre.
    pub fn weights(&self, step: DVec2) -> Vec<f64> {
        self.solve(&Self::basis(&self.steps, self.degree, step / self.radius))
    }

    /// For the derivative along `axis` at the centre.
    fn slope_weights(&self, axis: usize) -> Vec<f64> {
        let of_splines = self.steps.iter().map(|step| -3.0 * step.length() * step[axis]);
        let of_monomials = monomials(self.degree, DVec2::ZERO).enumerate().map(|(n, _)| f64::from(n == 1 + axis));
        self.solve(&of_splines.chain(of_monomials).map(|slope| slope / self.radius).collect::<Vec<_>>())
    }

    pub fn is_regular(&self) -> bool {
        self.factors.has_pivots_above(MIN_PIVOT)
    }
}

impl Interpolation {
    /// Fails with the name of a point that has no sound stencil of up to twice `neighbors` points.
    pub fn new(cloud: Cloud, degree: usize, neighbors: usize) -> Result<Self, String> {
        let stencil_of = |point: usize| {
            // Beside a wall, the nearest points lie in too few rows for a degree above 2, and short links would grow.
            let is_tight = degree > 2
                && cloud.neighbors(point, neighbors).iter().any(|other| (other.0 as usize) < cloud.normals.len());
            let tries = (2 + usize::from(is_tight)..=4).map(|halves| cloud.neighbors(point, neighbors * halves / 2));
            let mut best: Option<(f64, Vec<_>)> = None;
            for stencil in tries {
                let local_system = LocalSystem::new(&stencil, degree);
                let normal = cloud.normals.get(point).copied();
                let is_inward = |step: &DVec2| normal.is_none_or(|normal| step.dot(normal) > -0.1);
                let steps = [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].into_iter().filter(is_inward);
                let worst = steps
                    .map(|step| lebesgue(&local_system.weights(step * cloud.spacings[point] / 2.0)))
                    .fold(0.0, f64::max);
                if local_system.is_regular() && best.as_ref().is_none_or(|best| worst < best.0) {
                    best = Some((worst, stencil));
                }
                if best.as_ref().is_some_and(|best| best.0 <= MAX_LEBESGUE) {
                    break;
                }
            }
            best.map(|best| best.1).ok_or_else(|| cloud.name_of(point))
        };
        let stencils: Vec<_> = (0..cloud.points().len()).into_par_iter().map(stencil_of).collect();
        Ok(Self { stencils: stencils.into_iter().collect::<Result<_, _>>()?, cloud, degree })
    }

    pub fn local_system(&self, point: usize) -> LocalSystem {
        LocalSystem::new(&self.stencils[point], self.degree)
    }

    /// A place on a wall counts, though rounding may have put it just inside.
    fn is_covered(&self, place: DVec2, spacing: f64) -> bool {
        self.cloud.outline.is_fluid(place) || self.cloud.outline.nearest(place, 0.01 * spacing).is_some()
    }
}

impl Mesh for Interpolation {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        let mut local_systems = FxHashMap::default();
        let mut spacing = 3.0 * self.grain();
        for (n, &place) in points.iter().enumerate() {
            let host = self.is_covered(place, spacing).then(|| self.cloud.host_of(place, 0.7 * spacing)).flatten();
            let Some((host, step)) = host else { continue };
            let local_system = local_systems.entry(host).or_insert_with(|| self.local_system(host as usize));
            visit(n, &local_system.points.iter().copied().zip(local_system.weights(-step)).collect::<Vec<_>>());
            spacing = self.cloud.spacings[host as usize];
        }
    }

    fn drawing(&self) -> Drawing {
        let nodes: Vec<u32> = (0..self.stencils.len() as u32).collect();
        Drawing { points: self.cloud.points().to_vec(), cells: nodes.clone(), nodes, kind: CellKind::Point }
    }

    fn slopes(&self, values: &[f32]) -> Vec<DVec2> {
        let at = |point: usize| {
            let local_system = self.local_system(point);
            let term = |(&other, weight): (&u32, f64)| weight * f64::from(values[other as usize]);
            DVec2::from(
                [0, 1].map(|axis| local_system.points.iter().zip(local_system.slope_weights(axis)).map(term).sum()),
            )
        };
        (0..self.stencils.len()).into_par_iter().map(at).collect()
    }

    fn grain(&self) -> f64 {
        self.cloud.spacings.iter().copied().fold(f64::INFINITY, f64::min) / 3.0
    }
}
