//! Axis-aligned bounding boxes and line segments.

use glam::{DAffine3, DVec3};

use crate::case::Domain;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bounds {
    pub min: DVec3,
    pub max: DVec3,
}

/// The points `from + t * step`, for t from 0 to 1.
#[derive(Clone, Copy, Debug)]
pub struct Segment {
    pub from: DVec3,
    pub step: DVec3,
}

impl Segment {
    pub fn at(&self, t: f64) -> DVec3 {
        self.from + t * self.step
    }

    pub fn part(&self, start: f64, end: f64) -> Self {
        Self { from: self.at(start), step: self.step * (end - start) }
    }

    pub fn moved(&self, shift: DVec3) -> Self {
        Self { from: self.from + shift, step: self.step }
    }

    pub fn bounds(&self) -> Bounds {
        Bounds::of([self.from, self.at(1.0)])
    }
}

impl Bounds {
    pub const EMPTY: Self = Self { min: DVec3::INFINITY, max: DVec3::NEG_INFINITY };
    pub const EVERYWHERE: Self = Self { min: DVec3::NEG_INFINITY, max: DVec3::INFINITY };

    pub fn of(points: impl IntoIterator<Item = DVec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, |bounds, point| bounds.union(Self { min: point, max: point }))
    }

    pub fn of_domain(domain: &Domain) -> Self {
        Self { min: domain.min, max: domain.max() }
    }

    /// The box with no extent along the axes that `domain` lacks.
    pub fn flattened(self, domain: &Domain) -> Self {
        let axes = domain.axes().as_dvec3();
        Self { min: self.min * axes, max: self.max * axes }
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    pub fn grown(self, margin: DVec3) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub fn moved(self, shift: DVec3) -> Self {
        Self { min: self.min + shift, max: self.max + shift }
    }

    pub fn is_empty(&self) -> bool {
        !self.min.cmple(self.max).all()
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        self.min.cmple(other.max).all() && other.min.cmple(self.max).all()
    }

    pub fn encloses(&self, other: &Self) -> bool {
        self.min.cmple(other.min).all() && other.max.cmple(self.max).all()
    }

    pub fn size(&self) -> DVec3 {
        self.max - self.min
    }

    pub fn center(&self) -> DVec3 {
        (self.min + self.max) / 2.0
    }

    pub fn corners(&self) -> [DVec3; 8] {
        let pick = |corner: usize, axis: usize| if corner >> axis & 1 == 0 { self.min[axis] } else { self.max[axis] };
        std::array::from_fn(|corner| DVec3::new(pick(corner, 0), pick(corner, 1), pick(corner, 2)))
    }

    /// The parameters t at which the infinite line through `segment` enters and leaves the box (the slab method).
    pub fn span(&self, segment: &Segment) -> Option<(f64, f64)> {
        let mut enter = f64::NEG_INFINITY;
        let mut leave = f64::INFINITY;
        for axis in 0..3 {
            let low = self.min[axis] - segment.from[axis];
            let high = self.max[axis] - segment.from[axis];
            let step = segment.step[axis];
            if step != 0.0 {
                let a = low / step;
                let b = high / step;
                enter = enter.max(a.min(b));
                leave = leave.min(a.max(b));
            } else if low > 0.0 || high < 0.0 {
                return None;
            }
        }
        (enter <= leave).then_some((enter, leave))
    }

    pub fn is_met_by(&self, segment: &Segment) -> bool {
        self.span(segment).is_some_and(|(enter, leave)| enter <= 1.0 && leave >= 0.0)
    }

    /// The bounding box of this box's corners after `map`.
    pub fn transformed(&self, map: DAffine3) -> Self {
        Self::of(self.corners().map(|corner| map.transform_point3(corner)))
    }
}
