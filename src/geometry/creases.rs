//! Sharp convex edges of bodies, found on their true surface by casting rays at it.

use std::f64::consts::TAU;

use glam::DVec3;

use super::bounds::{Bounds, Segment};
use super::local_surface::LocalSurface;
use super::solid::Slack;
use crate::case::Domain;

/// A crease is where the normal turns by more than 60 degrees within twice [`ROUNDING`].
/// A higher cosine would take more curved surfaces for edges.
/// `the_flow_leaves_the_edges_of_a_square_and_of_a_thin_plate` runs a right angle and a thin plate.
const SHARP_COSINE: f64 = 0.5;
/// The radius, in cells, up to which a fillet is a sharp edge to the grid.
const ROUNDING: f64 = 0.25;
/// A surface counts as the same face until its normal has turned by 35 degrees.
const SAME_FACE_COSINE: f64 = 0.82;
/// How far from a point a crease is looked for, in cells.
const REACH: f64 = 2.0;
/// The rays that follow a surface start this far above its tangent plane and end this far below, in cells.
const ABOVE: f64 = 0.5;
const BELOW: f64 = 1.0;

/// The bodies round one point of a surface.
struct Neighborhood<'a> {
    surface: &'a LocalSurface<'a>,
    domain: &'a Domain,
    point: DVec3,
    normal: DVec3,
}

/// A sharp edge, as seen from a point on one of its faces.
#[derive(Clone, Copy)]
pub struct Crease {
    /// The distance from the point, in cells.
    distance: f64,
    /// The unit tangent of the face that leads away from the edge.
    pub away: DVec3,
    /// Whether its other face is a base: at least a cell high, and within 45 degrees of a right angle to this one.
    /// A knife edge, such as the trailing edge of a wing, has none.
    pub is_blunt: bool,
}

impl Crease {
    /// Whether the position `offset` cells from the point lies beyond the edge, and so no longer over the point's face.
    pub fn is_passed_by(&self, offset: DVec3) -> bool {
        -offset.dot(self.away) > self.distance
    }
}

impl Neighborhood<'_> {
    /// The outward normal where a ray first meets a body. `from` and `step` are in cells, from the point.
    fn cast(&self, from: DVec3, step: DVec3) -> Option<DVec3> {
        let segment = Segment { from: self.point + from * self.domain.cell, step: step * self.domain.cell };
        let (_, first) = self.surface.first_hit(&segment, Slack::NONE)?;
        let normal = (first.normal * self.domain.axes().as_dvec3()).try_normalize()?;
        Some(normal * -normal.dot(step).signum())
    }

    /// The normal of the surface under a position in the tangent plane, if there is a surface.
    fn normal_under(&self, offset: DVec3) -> Option<DVec3> {
        self.cast(offset + ABOVE * self.normal, -(ABOVE + BELOW) * self.normal)
    }

    /// Whether the point's face goes on to `offset`. A body that ends on a face of the domain has no edge there.
    fn goes_on_to(&self, offset: DVec3) -> bool {
        let place = self.point + (offset + ABOVE * self.normal) * self.domain.cell;
        !self.domain.contains(place)
            || self.normal_under(offset).is_some_and(|normal| normal.dot(self.normal) > SAME_FACE_COSINE)
    }

    fn crease_towards(&self, tangent: DVec3) -> Option<Crease> {
        if self.goes_on_to(REACH * tangent) {
            return None;
        }
        let is_concave = self.cast(ABOVE * self.normal, REACH * tangent).is_some();
        if is_concave {
            return None;
        }
        // Bisect for the end of the face.
        let mut on = 0.0;
        let mut off = REACH;
        for _ in 0..7 {
            let middle = (on + off) / 2.0;
            if self.goes_on_to(middle * tangent) {
                on = middle;
            } else {
                off = middle;
            }
        }
        let before = self.normal_under((on - ROUNDING).max(0.0) * tangent).unwrap_or(self.normal);
        // A face that drops away steeply, or turns back under this one, is met from the side.
        let from_the_side = || self.cast((off + ROUNDING) * tangent - 0.1 * self.normal, -REACH * tangent);
        let beyond = self.normal_under((off + ROUNDING) * tangent).or_else(from_the_side);
        // A sheet has no other face.
        let beyond = beyond.unwrap_or(tangent);
        if beyond.dot(before) > SHARP_COSINE || beyond.dot(tangent) < 0.0 {
            return None;
        }
        let away = -beyond.reject_from_normalized(self.normal).normalize_or(tangent);
        let is_blunt = self.cast(on * tangent - away - self.normal, 2.0 * away).is_some();
        Some(Crease { distance: on * -away.dot(tangent), away, is_blunt })
    }
}

/// The nearest creases within two cells of `point`, at most two.
/// `point` lies on the surface of a body, and `normal` is the unit normal into the fluid. It moves `surface` there.
pub fn creases_near(surface: &mut LocalSurface, domain: &Domain, point: DVec3, normal: DVec3) -> Vec<Crease> {
    // The box holds the first four rays, which settle most points.
    let farthest = (2f64.sqrt() * REACH).hypot(BELOW);
    surface.move_to(Bounds::of([point]).grown(DVec3::splat(1.01 * farthest * domain.cell)));
    let neighborhood = Neighborhood { surface, domain, point, normal };
    // Tangents that follow the axes, so that a symmetric body gets symmetric creases.
    let axis = if domain.dimensions == 2 { DVec3::Z } else { DVec3::AXES[normal.abs().min_position()] };
    let first = normal.cross(axis).normalize();
    let second = normal.cross(first);
    let count = if domain.dimensions == 2 { 2 } else { 8 };
    let tangent = |n: u32| {
        let (sin, cos) = (TAU * f64::from(n) / f64::from(count)).sin_cos();
        (cos * first + sin * second) * domain.axes().as_dvec3()
    };
    // A straight crease within reach cuts off a corner of the square round the point, so most need only four rays.
    let mut corners = (0..count).step_by(domain.dimensions - 1).map(tangent);
    if corners.all(|tangent| neighborhood.goes_on_to(2f64.sqrt() * REACH * tangent)) {
        return Vec::new();
    }
    let mut creases: Vec<Crease> = (0..count).filter_map(|n| neighborhood.crease_towards(tangent(n))).collect();
    creases.sort_by(|a, b| a.distance.total_cmp(&b.distance));
    let Some(&nearest) = creases.first() else { return Vec::new() };
    let other = creases.into_iter().find(|crease| crease.away.dot(nearest.away) < SHARP_COSINE);
    let mut found = vec![nearest];
    found.extend(other);
    found
}
