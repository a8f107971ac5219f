//! Geometric queries on one triangle.

use glam::DVec3;

use crate::geometry::bounds::{Bounds, Segment};

/// Corners run anticlockwise as seen from outside.
#[derive(Clone, Copy, Debug)]
pub struct Triangle(pub [DVec3; 3]);

/// How a ray along an axis meets a triangle.
#[derive(Clone, Copy, PartialEq)]
pub enum AxisCrossing {
    Misses,
    /// The ray passes through it, from the inner side to the outer or the other way.
    Leaves,
    Enters,
    /// The ray passes by an edge or starts on the triangle, to within rounding.
    Unsure,
}

impl Triangle {
    /// The outward normal times the area.
    pub fn area_vector(&self) -> DVec3 {
        let [a, b, c] = self.0;
        (b - a).cross(c - a) / 2.0
    }

    pub fn centroid(&self) -> DVec3 {
        self.0.iter().sum::<DVec3>() / 3.0
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of(self.0)
    }

    /// The point that `u` and `v` in [0, 1) select, evenly over the area.
    pub fn point(&self, u: f64, v: f64) -> DVec3 {
        let [a, b, c] = self.0;
        let reach = u.sqrt();
        a + reach * ((1.0 - v) * (b - a) + v * (c - a))
    }

    /// The parameter t at which `segment` passes through the triangle (Moeller and Trumbore 1997).
    /// The edges are slightly generous, so that no ray slips between two neighbours.
    pub fn crossing(&self, segment: &Segment) -> Option<f64> {
        const SLACK: f64 = 1e-11;
        let [a, b, c] = self.0;
        let side_b = b - a;
        let side_c = c - a;
        let offset = segment.from - a;
        let across = segment.step.cross(side_c);
        let scale = 1.0 / side_b.dot(across);
        let u = offset.dot(across) * scale;
        if !(-SLACK..=1.0 + SLACK).contains(&u) {
            return None;
        }
        let up = offset.cross(side_b);
        let v = segment.step.dot(up) * scale;
        let t = side_c.dot(up) * scale;
        (v >= -SLACK && u + v <= 1.0 + SLACK && (0.0..=1.0).contains(&t)).then_some(t)
    }

    /// How the ray from `point` meets it, up `axis` if `sense` is 1 and down if it is -1.
    pub fn axis_crossing(&self, point: DVec3, axis: usize, sense: f64) -> AxisCrossing {
        const ROUND_OFF: f64 = 1e-10;
        let corners = [self.0[0] - point, self.0[1] - point, self.0[2] - point];
        let u = (axis + 1) % 3;
        let v = (axis + 2) % 3;
        // The barycentric weight of each corner in the projection along the axis, by its sign.
        let mut positive = 0;
        let mut negative = 0;
        let mut weighted_height = 0.0;
        let mut height_error = 0.0;
        for corner in 0..3 {
            let from = corners[(corner + 1) % 3];
            let to = corners[(corner + 2) % 3];
            let weight = from[u] * to[v] - from[v] * to[u];
            let error = ROUND_OFF * ((from[u] * to[v]).abs() + (from[v] * to[u]).abs());
            positive += u32::from(weight > error);
            negative += u32::from(weight < -error);
            weighted_height += weight * corners[corner][axis];
            height_error += error * corners[corner].abs().max_element();
        }
        if positive > 0 && negative > 0 {
            return AxisCrossing::Misses;
        }
        if positive + negative < 3 || weighted_height.abs() <= height_error {
            return AxisCrossing::Unsure;
        }
        let normal_along_ray = if positive > 0 { sense } else { -sense };
        if weighted_height * normal_along_ray < 0.0 {
            AxisCrossing::Misses
        } else if normal_along_ray > 0.0 {
            AxisCrossing::Leaves
        } else {
            AxisCrossing::Enters
        }
    }

    /// The solid angle that it covers from `point`, positive from inside (Van Oosterom and Strackee 1983).
    pub fn solid_angle(&self, point: DVec3) -> f64 {
        let [a, b, c] = [self.0[0] - point, self.0[1] - point, self.0[2] - point];
        let [la, lb, lc] = [a.length(), b.length(), c.length()];
        2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
    }

    /// A conservative separating-axis test: false only if the triangle surely misses the box.
    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        let [a, b, c] = self.0;
        if !(Bounds { min: a.min(b).min(c), max: a.max(b).max(c) }).overlaps(bounds) {
            return false;
        }
        let center = bounds.center();
        let half = bounds.size() / 2.0;
        let normal = self.area_vector();
        let separates = |axis: DVec3| {
            let along = DVec3::new(axis.dot(a - center), axis.dot(b - center), axis.dot(c - center));
            let reach = half.dot(axis.abs());
            along.min_element() > reach || along.max_element() < -reach
        };
        !(separates(normal)
            || separates(normal.cross(b - a))
            || separates(normal.cross(c - b))
            || separates(normal.cross(a - c)))
    }
}
