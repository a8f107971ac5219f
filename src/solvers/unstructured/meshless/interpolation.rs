//! RBF-FD interpolation on a cloud: the polyharmonic spline r³ with polynomials, on the stencil of the nearest point.

use glam::DVec2;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::cloud::wall_point_count;
use crate::geometry::plane::Cloud;
use crate::math::algebra::LuFactors;
use crate::solvers::unstructured::{CellKind, Drawing, Mesh, Stencil, Visit};

/// On a stencil of unit radius, a smaller pivot means that its points lie on a curve of the polynomials' degree.
/// Guarded by `a_file_of_points_may_come_from_any_spreadsheet`.
const MIN_PIVOT: f64 = 1e-9;
/// A stencil takes more points while its Lebesgue constant, half a spacing from its centre, is above this. A lower
/// bound amplifies errors less, and takes more memory.
/// Guarded by `short_links_beside_walls_do_not_grow`.
const MAX_LEBESGUE: f64 = 6.0;

/// The points round a point, nearest first, each with the vector to it.
type Neighbors = Vec<(u32, DVec2)>;

/// The factorized interpolation system of one stencil, about its centre and scaled to unit radius.
pub struct LocalSystem {
    points: Vec<u32>,
    offsets: Vec<DVec2>,
    radius: f64,
    degree: usize,
    factors: LuFactors,
}

pub struct Interpolation {
    pub cloud: Cloud,
    degree: usize,
    /// The stencil of each point.
    pub stencils: Vec<Neighbors>,
}

/// 1, x, y, x², x y, y² and so on, up to `degree`.
fn monomials(degree: usize, at: DVec2) -> impl Iterator<Item = f64> {
    (0..=degree as i32).flat_map(move |total| (0..=total).map(move |y| at.x.powi(total - y) * at.y.powi(y)))
}

/// The splines centred on `offsets`, and then the monomials.
fn basis(offsets: &[DVec2], degree: usize, at: DVec2) -> Vec<f64> {
    offsets.iter().map(|offset| offset.distance(at).powi(3)).chain(monomials(degree, at)).collect()
}

/// The Lebesgue constant: the sum of the absolute weights, which bounds how much they amplify an error.
pub fn lebesgue(weights: &[f64]) -> f64 {
    weights.iter().map(|weight| weight.abs()).sum()
}

impl LocalSystem {
    fn new(stencil: &[(u32, DVec2)], degree: usize) -> Self {
        let radius = stencil.iter().map(|(_, offset)| offset.length()).fold(f64::MIN_POSITIVE, f64::max);
        let points = stencil.iter().map(|&(point, _)| point).collect();
        let offsets: Vec<DVec2> = stencil.iter().map(|&(_, offset)| offset / radius).collect();
        let size = offsets.len() + monomials(degree, DVec2::ZERO).count();
        let mut entries = vec![0.0; size * size];
        for (row, &at) in offsets.iter().enumerate() {
            for (column, value) in basis(&offsets, degree, at).into_iter().enumerate() {
                entries[row * size + column] = value;
                entries[column * size + row] = value;
            }
        }
        Self { points, offsets, radius, degree, factors: LuFactors::new(size, entries) }
    }

    fn solve(&self, right: &[f64]) -> Vec<f64> {
        let mut weights = self.factors.solve(right);
        weights.truncate(self.offsets.len());
        weights
    }

    /// The weights of the value at `offset` from the centre.
    pub fn weights(&self, offset: DVec2) -> Vec<f64> {
        self.solve(&basis(&self.offsets, self.degree, offset / self.radius))
    }

    /// The derivative of `values` along `axis`, at the centre.
    fn derivative(&self, axis: usize, values: &[f32]) -> f64 {
        let mut right: Vec<f64> =
            self.offsets.iter().map(|offset| -3.0 * offset.length() * offset[axis] / self.radius).collect();
        // Of the monomials, only x or y has a derivative there.
        right.resize(self.offsets.len() + monomials(self.degree, DVec2::ZERO).count(), 0.0);
        right[self.offsets.len() + 1 + axis] = 1.0 / self.radius;
        let terms = self.points.iter().zip(self.solve(&right));
        terms.map(|(&point, weight)| weight * f64::from(values[point as usize])).sum()
    }

    fn is_regular(&self) -> bool {
        self.factors.has_pivots_above(MIN_PIVOT)
    }

    /// The largest Lebesgue constant at `distance` along the axes, except behind a wall with this `normal`.
    fn max_lebesgue(&self, distance: f64, normal: Option<DVec2>) -> f64 {
        let directions = [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].into_iter();
        let in_fluid = directions.filter(|direction| normal.is_none_or(|normal| direction.dot(normal) > -0.1));
        in_fluid.map(|direction| lebesgue(&self.weights(direction * distance))).fold(0.0, f64::max)
    }
}

/// The smallest stencil of 1, 1.5 or 2 times `neighbors` points that keeps within `MAX_LEBESGUE`, or else the best.
/// `None` if all are singular.
fn choose_stencil(cloud: &Cloud, point: usize, degree: usize, neighbors: usize) -> Option<Neighbors> {
    // Beside a wall, the nearest points lie in too few rows for a degree above 2, and short links would be unstable.
    let needs_more = degree > 2
        && cloud.neighbors(point, neighbors).iter().any(|&(other, _)| (other as usize) < wall_point_count(cloud));
    let fewest_halves = if needs_more { 3 } else { 2 };
    let mut best = None;
    let mut best_lebesgue = f64::INFINITY;
    for halves in fewest_halves..=4 {
        let stencil = cloud.neighbors(point, neighbors * halves / 2);
        let system = LocalSystem::new(&stencil, degree);
        let lebesgue = system.max_lebesgue(cloud.spacings[point] / 2.0, cloud.normals.get(point).copied());
        if system.is_regular() && (best.is_none() || lebesgue < best_lebesgue) {
            best = Some(stencil);
            best_lebesgue = lebesgue;
        }
        if best_lebesgue <= MAX_LEBESGUE {
            break;
        }
    }
    best
}

impl Interpolation {
    /// Fails with the name of the first point that has no regular stencil of up to twice `neighbors` points.
    pub fn new(cloud: Cloud, degree: usize, neighbors: usize) -> Result<Self, String> {
        let points = (0..cloud.points().len()).into_par_iter();
        let chosen: Vec<_> = points.map(|point| choose_stencil(&cloud, point, degree, neighbors)).collect();
        let mut stencils = Vec::new();
        for (point, stencil) in chosen.into_iter().enumerate() {
            stencils.push(stencil.ok_or_else(|| cloud.name_of(point))?);
        }
        Ok(Self { cloud, degree, stencils })
    }

    pub fn local_system(&self, point: usize) -> LocalSystem {
        LocalSystem::new(&self.stencils[point], self.degree)
    }

    /// A position on a wall counts as fluid, though rounding may have put it just inside the body.
    fn is_in_fluid(&self, position: DVec2, spacing: f64) -> bool {
        self.cloud.outline.is_fluid(position) || self.cloud.outline.nearest(position, 0.01 * spacing).is_some()
    }
}

impl Mesh for Interpolation {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        let mut systems = FxHashMap::default();
        // The spacing at the last point that was found, as a guess for the next.
        let mut spacing = 3.0 * self.finest_detail();
        for (n, &position) in points.iter().enumerate() {
            if !self.is_in_fluid(position, spacing) {
                continue;
            }
            let Some((host, to_host)) = self.cloud.host_of(position, 0.7 * spacing) else { continue };
            let system = systems.entry(host).or_insert_with(|| self.local_system(host as usize));
            let stencil: Stencil = system.points.iter().copied().zip(system.weights(-to_host)).collect();
            visit(n, &stencil);
            spacing = self.cloud.spacings[host as usize];
        }
    }

    fn drawing(&self) -> Drawing {
        let nodes: Vec<u32> = (0..self.stencils.len() as u32).collect();
        Drawing { points: self.cloud.points().to_vec(), cells: nodes.clone(), nodes, kind: CellKind::Point }
    }

    fn gradients(&self, values: &[f32]) -> Vec<DVec2> {
        let systems = (0..self.stencils.len()).into_par_iter().map(|point| self.local_system(point));
        systems.map(|system| DVec2::new(system.derivative(0, values), system.derivative(1, values))).collect()
    }

    fn finest_detail(&self) -> f64 {
        self.cloud.spacings.iter().copied().fold(f64::INFINITY, f64::min) / 3.0
    }
}
