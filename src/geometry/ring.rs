//! Copies of a solid round an axis.

use glam::{DAffine3, DVec3};

use super::bounds::{Bounds, Segment};
use super::solid::{Cover, Crossing, Solid};

pub struct Ring {
    pub inner: Box<Solid>,
    /// From each copy back to the solid itself, and the box round that copy.
    copies: Vec<(DAffine3, Bounds)>,
}

fn moved(bounds: &Bounds, turn: &DAffine3) -> Bounds {
    match bounds.min.is_finite() && bounds.max.is_finite() {
        true => bounds.transformed(*turn),
        false => Bounds::EVERYWHERE,
    }
}

impl Ring {
    pub fn new(inner: Solid, axis: DVec3, through: DVec3, angles: &[f64]) -> Self {
        let shift = DAffine3::from_translation(through);
        let reach = inner.bounds();
        let turns = angles.iter().map(|&angle| shift * DAffine3::from_axis_angle(axis, angle) * shift.inverse());
        Self { inner: inner.into(), copies: turns.map(|turn| (turn.inverse(), moved(&reach, &turn))).collect() }
    }

    /// From the solid to each copy.
    pub fn turns(&self) -> impl Iterator<Item = DAffine3> {
        self.copies.iter().map(|copy| copy.0.inverse())
    }

    pub fn bounds(&self) -> Bounds {
        self.copies.iter().map(|copy| copy.1).fold(Bounds::EMPTY, Bounds::union)
    }

    fn near(&self, bounds: Bounds) -> impl Iterator<Item = &DAffine3> {
        self.copies.iter().filter(move |copy| copy.1.overlaps(&bounds)).map(|copy| &copy.0)
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.near(Bounds::of([point])).any(|back| self.inner.contains(back.transform_point3(point)))
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        self.near(*bounds).map(|back| self.inner.cover(&moved(bounds, back))).max().unwrap_or(Cover::Empty)
    }

    pub(super) fn crossings(&self, segment: &Segment, found: &mut Vec<Crossing>) {
        for back in self.near(segment.bounds()) {
            let own = Segment { from: back.transform_point3(segment.from), step: back.transform_vector3(segment.step) };
            let known = found.len();
            self.inner.crossings(&own, found);
            found[known..].iter_mut().for_each(|crossing| crossing.normal = back.matrix3.transpose() * crossing.normal);
        }
    }
}
