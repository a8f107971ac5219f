//! Where the pixels of a slice lie.

use glam::{DVec2, DVec3, IVec2, Vec2};

use super::brick_directory::ViewedRegion;
use crate::case::{Cut, Image};
use crate::geometry::{Bounds, Segment};

/// The rectangle round the part of a plane that is in a box, cut into pixels.
pub struct SlicePlane {
    pub viewed: ViewedRegion,
    pub normal: DVec3,
    /// The directions to the right and upward.
    pub axes: [DVec3; 2],
    /// The coordinates of the rectangle's edges along `axes`.
    pub low: DVec2,
    pub high: DVec2,
    /// The plane's distance from the origin.
    offset: f64,
    pub size: IVec2,
}

/// The directions to the right and upward in a plane. They are as for the nearest plane that is normal to an axis,
/// unless the plane is oblique and the case's own way `upward` can be kept.
fn axes_in_plane(normal: DVec3, upward: DVec3) -> [DVec3; 2] {
    let is_oblique = normal.abs().max_element() < 1.0 - 1e-12 && upward.dot(normal).abs() < 0.9;
    let [right, up] = match normal.abs().max_position() {
        _ if is_oblique => [upward.cross(normal), upward],
        0 => [DVec3::Y, DVec3::Z],
        1 => [DVec3::X, DVec3::Z],
        _ => [DVec3::X, DVec3::Y],
    };
    let right = right * right[right.abs().max_position()].signum();
    let up = up.reject_from_normalized(normal).normalize();
    [right.reject_from_normalized(normal).reject_from_normalized(up).normalize(), up]
}

/// The points at which the edges of a box cross the plane `normal · r = offset`.
fn edge_crossings(bounds: Bounds, normal: DVec3, offset: f64) -> Vec<DVec3> {
    let mut points = Vec::new();
    for from in bounds.corners() {
        for axis in DVec3::AXES {
            let edge = Segment { from, step: axis * (bounds.max - from) };
            let t = (offset - from.dot(normal)) / edge.step.dot(normal);
            if (-1e-5..=1.000_01).contains(&t) {
                points.push(edge.at(t));
            }
        }
    }
    points
}

impl SlicePlane {
    pub fn new(cut: &Cut, image: &Image, upward: DVec3) -> Self {
        let bounds = Bounds::of(image.bounds);
        let normal = cut.normal;
        let axes = axes_in_plane(normal, upward);
        let offset = cut.through.dot(normal);
        let mut points = edge_crossings(bounds, normal, offset);
        points.push(cut.through.clamp(bounds.min, bounds.max));
        let mut low = DVec2::INFINITY;
        let mut high = DVec2::NEG_INFINITY;
        for point in points {
            let in_plane = DVec2::new(point.dot(axes[0]), point.dot(axes[1]));
            low = low.min(in_plane);
            high = high.max(in_plane);
        }
        // A plane may just touch a corner.
        let high = high.max(low + 1e-4 * bounds.size().min_element());
        let size =
            ((high - low) * f64::from(image.size) / (high - low).max_element()).round().as_ivec2().max(IVec2::ONE);
        Self { viewed: ViewedRegion::of_cut(bounds, cut), normal, axes, low, high, offset, size }
    }

    /// The steps from one pixel to the next, to the right and upward.
    pub fn sides(&self) -> [DVec3; 2] {
        [0, 1].map(|n| self.axes[n] * (self.high - self.low)[n] / f64::from(self.size[n]))
    }

    /// `at` counts pixels from the top left.
    pub fn point(&self, at: DVec2) -> DVec3 {
        let [right, up] = self.sides();
        self.offset * self.normal + self.low.x * self.axes[0] + self.high.y * self.axes[1] + at.x * right - at.y * up
    }

    /// The inverse of [`Self::point`].
    pub fn pixel(&self, point: DVec3) -> Vec2 {
        let from_corner = DVec2::new(point.dot(self.axes[0]) - self.low.x, self.high.y - point.dot(self.axes[1]));
        (from_corner / (self.high - self.low) * self.size.as_dvec2()).as_vec2()
    }
}
