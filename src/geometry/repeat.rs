//! A rectangular array of copies of a solid.

use glam::{DVec3, UVec3};

use super::bounds::Bounds;
use super::mask::cells_between;
use super::ring::Ring;
use super::solid::Solid;
use crate::case::{Domain, Place};
use crate::error::Result;

pub struct Repeat {
    pub inner: Box<Solid>,
    /// The bounding box of `inner`.
    reach: Bounds,
    /// Zero along an axis that has no copies.
    spacing: DVec3,
    /// The lowest and the highest multiple of the spacing.
    range: Bounds,
    /// How many copies may touch one point, with those of any repeat within it.
    overlap: f64,
}

fn overlap_in(solid: &Solid) -> f64 {
    match solid {
        Solid::Repeat(repeat) => repeat.overlap,
        Solid::Ring(Ring { inner, .. }) | Solid::Outside { inner, .. } => overlap_in(inner),
        Solid::Union(parts) => parts.iter().map(overlap_in).fold(1.0, f64::max),
        _ => 1.0,
    }
}

impl Repeat {
    /// Without `count`, the copies go on in both directions.
    pub fn new(inner: Solid, spacing: DVec3, count: Option<DVec3>, domain: &Domain, place: &Place) -> Result<Self> {
        let reach = inner.bounds();
        let repeats = spacing.cmpgt(DVec3::ZERO);
        let overlap =
            DVec3::select(repeats, reach.size() / spacing + 1.0, DVec3::ONE).element_product() * overlap_in(&inner);
        if overlap > 1000.0 {
            let remedy =
                "repeat a shape with ends, no more than a few spacings long; `Implicit` can repeat itself with `mod`";
            return Err(place.error("has copies that overlap without end", remedy));
        }
        if (0..3).any(|axis| spacing[axis] > 0.0 && spacing[axis] < domain.finest_cell()) {
            return Err(place
                .key("spacing")
                .error("is under one cell", "use a smaller cell, or 0 for no copies along an axis"));
        }
        let all = count.map_or(Bounds::EVERYWHERE, |count| Bounds { min: DVec3::ZERO, max: count - 1.0 });
        let range = Bounds {
            min: DVec3::select(repeats, all.min, DVec3::ZERO),
            max: DVec3::select(repeats, all.max, DVec3::ZERO),
        };
        Ok(Self { inner: Box::new(inner), reach, spacing, range, overlap })
    }

    pub fn bounds(&self) -> Bounds {
        Bounds {
            min: self.reach.min + self.range.min * self.spacing,
            max: self.reach.max + self.range.max * self.spacing,
        }
    }

    /// The translation of each copy that may touch `bounds`.
    pub fn shifts(&self, bounds: &Bounds) -> impl Iterator<Item = DVec3> + use<> {
        let spacing = self.spacing;
        let repeats = self.spacing.cmpgt(DVec3::ZERO);
        let multiples = |distance: DVec3| DVec3::select(repeats, distance / spacing, DVec3::ZERO);
        let first = multiples(bounds.min - self.reach.max).ceil().max(self.range.min);
        let last = multiples(bounds.max - self.reach.min).floor().min(self.range.max);
        cells_between(UVec3::ZERO, (last - first + 1.0).as_uvec3()).map(move |copy| (first + copy.as_dvec3()) * spacing)
    }
}
