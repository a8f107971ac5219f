//! A circular array of copies of a solid.

use glam::{DAffine3, DVec3};

use super::bounds::{Bounds, Segment};
use super::crossing::{Cover, Crossing};
use super::solid::Solid;

pub struct Ring {
    pub inner: Box<Solid>,
    copies: Vec<RingCopy>,
}

struct RingCopy {
    /// The rotation from the copy back to the solid itself.
    to_inner: DAffine3,
    bounds: Bounds,
}

fn moved(bounds: &Bounds, turn: &DAffine3) -> Bounds {
    if bounds.min.is_finite() && bounds.max.is_finite() { bounds.transformed(*turn) } else { Bounds::EVERYWHERE }
}

impl Ring {
    pub fn new(inner: Solid, axis: DVec3, through: DVec3, angles: &[f64]) -> Self {
        let shift = DAffine3::from_translation(through);
        let reach = inner.bounds();
        let turns = angles.iter().map(|&angle| shift * DAffine3::from_axis_angle(axis, angle) * shift.inverse());
        let copies = turns.map(|turn| RingCopy { to_inner: turn.inverse(), bounds: moved(&reach, &turn) }).collect();
        Self { inner: inner.into(), copies }
    }

    /// The rotation from the solid to each copy.
    pub fn turns(&self) -> impl Iterator<Item = DAffine3> {
        self.copies.iter().map(|copy| copy.to_inner.inverse())
    }

    pub fn bounds(&self) -> Bounds {
        self.copies.iter().map(|copy| copy.bounds).fold(Bounds::EMPTY, Bounds::union)
    }

    fn near(&self, bounds: Bounds) -> impl Iterator<Item = &DAffine3> {
        self.copies.iter().filter(move |copy| copy.bounds.overlaps(&bounds)).map(|copy| &copy.to_inner)
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.near(Bounds::of([point])).any(|back| self.inner.contains(back.transform_point3(point)))
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        self.near(*bounds).map(|back| self.inner.cover(&moved(bounds, back))).max().unwrap_or(Cover::Empty)
    }

    pub(super) fn visit_crossings(&self, segment: &Segment, found: &mut dyn FnMut(Crossing)) {
        for back in self.near(segment.bounds()) {
            let local =
                Segment { from: back.transform_point3(segment.from), step: back.transform_vector3(segment.step) };
            self.inner.visit_crossings(&local, &mut |crossing| {
                found(Crossing { normal: back.matrix3.transpose() * crossing.normal, ..crossing });
            });
        }
    }
}
