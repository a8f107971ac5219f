//! The convex primitives, which a line enters and leaves once: the sphere, the box and the cylinder.

use glam::DVec3;

use super::bounds::{Bounds, Segment};
use super::solid::Solid;

/// The range of t in which `offset + t * step` is within `radius` of the origin.
fn ball_span(offset: DVec3, step: DVec3, radius: f64) -> Option<(f64, f64)> {
    let a = step.length_squared();
    let b = offset.dot(step);
    let c = offset.length_squared() - radius * radius;
    if a == 0.0 {
        return (c < 0.0).then_some((f64::NEG_INFINITY, f64::INFINITY));
    }
    let root = (b * b - a * c).sqrt();
    (root >= 0.0).then(|| ((-b - root) / a, (root - b) / a))
}

impl Solid {
    pub(super) fn is_convex(&self) -> bool {
        matches!(self, Self::Sphere { .. } | Self::Box(_) | Self::Cylinder { .. })
    }

    /// A convex shape with every face moved out by `margin`, or in if that is negative. `None` if nothing is left.
    pub(super) fn convex_grown(&self, margin: f64) -> Option<Self> {
        match *self {
            Self::Sphere { center, radius } if radius + margin > 0.0 => {
                Some(Self::Sphere { center, radius: radius + margin })
            }
            Self::Box(bounds) if bounds.size().min_element() + 2.0 * margin > 0.0 => {
                Some(Self::Box(bounds.grown(DVec3::splat(margin))))
            }
            Self::Cylinder { from, axis, length, radius } if radius.min(length / 2.0) + margin > 0.0 => {
                let from = from - margin * axis;
                Some(Self::Cylinder { from, axis, length: length + 2.0 * margin, radius: radius + margin })
            }
            _ => None,
        }
    }

    /// For a convex shape, where the line through `segment` enters and leaves it.
    pub(super) fn span(&self, segment: &Segment) -> Option<(f64, f64)> {
        match self {
            &Self::Sphere { center, radius } => ball_span(segment.from - center, segment.step, radius),
            Self::Box(bounds) => bounds.span(segment),
            &Self::Cylinder { from, axis, length, radius } => {
                let offset = segment.from - from;
                let step = segment.step;
                let tube = ball_span(offset.reject_from_normalized(axis), step.reject_from_normalized(axis), radius)?;
                let along = Segment { from: DVec3::X * offset.dot(axis), step: DVec3::X * step.dot(axis) };
                let caps = Bounds { min: DVec3::ZERO, max: DVec3::X * length }.span(&along)?;
                let enter = tube.0.max(caps.0);
                let leave = tube.1.min(caps.1);
                (enter <= leave).then_some((enter, leave))
            }
            _ => None,
        }
    }

    /// For a convex shape, the normal at a point of its surface.
    pub(super) fn normal(&self, point: DVec3) -> DVec3 {
        match self {
            Self::Box(bounds) => DVec3::AXES[(point - bounds.min).abs().min((point - bounds.max).abs()).min_position()],
            &Self::Cylinder { from, axis, length, radius } => {
                let along = (point - from).dot(axis);
                let outward = (point - from).reject_from_normalized(axis);
                if (outward.length() - radius).abs() < along.abs().min((along - length).abs()) { outward } else { axis }
            }
            _ => point - self.bounds().center(),
        }
    }
}
