//! Geometric queries on one triangle.

use glam::DVec3;

use crate::geometry::bounds::{Bounds, Segment};

/// Corners run anticlockwise as seen from outside.
#[derive(Clone, Copy, Debug)]
pub struct Triangle(pub [DVec3; 3]);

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

    /// The solid angle that it covers from `point`, positive from inside (Van Oosterom and Strackee 1983).
    pub fn solid_angle(&self, point: DVec3) -> f64 {
        let [a, b, c] = self.0.map(|corner| corner - point);
        let [la, lb, lc] = [a, b, c].map(DVec3::length);
        2.0 * a.dot(b.cross(c)).atan2(la * lb * lc + a.dot(b) * lc + b.dot(c) * la + c.dot(a) * lb)
    }

    /// A conservative separating-axis test: false only if the triangle surely misses the box.
    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        let [a, b, c] = self.0;
        let center = bounds.center();
        let half = bounds.size() / 2.0;
        let normal = self.area_vector();
        let separates = |axis: DVec3| {
            let along = DVec3::from_array(self.0.map(|corner| axis.dot(corner - center)));
            let reach = half.dot(axis.abs());
            along.min_element() > reach || along.max_element() < -reach
        };
        self.bounds().overlaps(bounds)
            && ![normal, normal.cross(b - a), normal.cross(c - b), normal.cross(a - c)].into_iter().any(separates)
    }
}
