//! 2D geometry of the off-lattice solvers: outlines, point clouds, and meshes of curved quadrilaterals.

mod aerofoil;
mod aerofoil_table;
mod cloud;
mod coordinates;
mod element;
mod fill;
mod fitted;
mod gmsh;
mod o_grid;
mod outline;
mod points;
mod quads;
mod subdivide;
#[cfg(test)]
mod tests;
mod tree;
mod untangle;
mod wall_shape;

use glam::{BVec2, DVec2};

pub use self::cloud::Cloud;
pub use self::element::{Element, SIDES, SIMPSON};
pub use self::fitted::MeshFitter;
pub use self::outline::{BoundaryOwner, Outline};
pub use self::quads::{ElementLocator, Label, QuadMesh, SIDE_SLACK};
pub use self::tree::PointTree;
use crate::case::Domain;
use crate::words;

/// A rectangle that may be periodic along each axis.
#[derive(Clone, Copy, Debug)]
pub struct PeriodicBox {
    pub min: DVec2,
    pub size: DVec2,
    pub wraps: BVec2,
}

impl PeriodicBox {
    pub fn new(domain: &Domain, wraps: [bool; 2]) -> Self {
        Self { min: domain.min.truncate(), size: domain.size().truncate(), wraps: wraps.into() }
    }

    pub fn max(&self) -> DVec2 {
        self.min + self.size
    }

    pub fn wrap(&self, point: DVec2) -> DVec2 {
        DVec2::select(self.wraps, point - self.size * ((point - self.min) / self.size).floor(), point)
    }

    /// The minimum-image vector from one point to another.
    pub fn step(&self, from: DVec2, to: DVec2) -> DVec2 {
        DVec2::select(self.wraps, to - from - self.size * ((to - from) / self.size).round(), to - from)
    }
}

/// A point as messages show it.
pub fn shown(point: DVec2) -> String {
    words::point(point.extend(0.0), 2)
}

/// How far along the segment from `from` to `to` it comes nearest to `point`, from 0 to 1.
pub fn foot(point: DVec2, [from, to]: [DVec2; 2]) -> f64 {
    ((point - from).dot(to - from) / from.distance_squared(to).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

pub fn distance_to(point: DVec2, ends: [DVec2; 2]) -> f64 {
    point.distance(ends[0].lerp(ends[1], foot(point, ends)))
}

/// Where a rising `table` has `value`, as an index with a fraction.
fn fractional_index(table: &[f64], value: f64) -> f64 {
    let next = table.partition_point(|&entry| entry < value).clamp(1, table.len() - 1);
    (next - 1) as f64
        + ((value - table[next - 1]) / (table[next] - table[next - 1]).max(f64::MIN_POSITIVE)).clamp(0.0, 1.0)
}

/// The prefix sums of `parts`, starting with 0.
fn prefix_sums(parts: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut sum = 0.0;
    let mut sums = vec![sum];
    for part in parts {
        sum += part;
        sums.push(sum);
    }
    sums
}

/// The point at a fractional index along the polyline through `points`.
fn point_at(points: &[DVec2], position: f64) -> DVec2 {
    let first = (position as usize).min(points.len() - 2);
    points[first].lerp(points[first + 1], position - first as f64)
}
