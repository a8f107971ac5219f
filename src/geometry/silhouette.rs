//! The frontal area of a body: its projection along a direction.

use std::sync::LazyLock;

use glam::{BVec3, DVec3};
use rayon::prelude::*;

use super::bounds::{Bounds, Segment};
use super::bvh::{BoxTree, Branch};
use super::solid::{Slack, Solid};
use crate::case::Domain;

/// Where the rays cross the unit square round the origin, in 2D and in 3D. A branch of the tree is a beam.
static RAYS: [LazyLock<BoxTree<DVec3>>; 2] =
    [LazyLock::new(|| rays(1 << 14, 0.0)), LazyLock::new(|| rays(1 << 16, 1.0))];

/// A Fibonacci lattice, which no edge of a body lines up with.
fn rays(count: u32, height: f64) -> BoxTree<DVec3> {
    let place = |ray: u32| {
        let u = (f64::from(ray) + 0.5) / f64::from(count);
        let v = ((f64::from(ray) + 0.5) * 0.618_033_988_749_895).fract();
        DVec3::new(u - 0.5, (v - 0.5) * height, 0.0)
    };
    BoxTree::on_this_thread((0..count).map(place).collect(), 4, |&place| Bounds::of([place]))
}

/// The part of a solid within some bounds, lit along a direction.
pub(super) struct Projection<'a> {
    solid: &'a Solid,
    bounds: Bounds,
    direction: DVec3,
    domain: &'a Domain,
    /// Two unit vectors across the direction, and the extent of the bounds along each. In 2D the second is zero.
    across: DVec3,
    up: DVec3,
    width: f64,
    height: f64,
    pub rays: &'static BoxTree<DVec3>,
}

impl<'a> Projection<'a> {
    pub fn new(solid: &'a Solid, bounds: Bounds, direction: DVec3, domain: &'a Domain) -> Self {
        let is_flat = domain.dimensions == 2;
        let (across, up) = if is_flat { (DVec3::Z.cross(direction), DVec3::ZERO) } else { sides(direction) };
        let width = bounds.size().dot(across.abs());
        let height = bounds.size().dot(up.abs());
        Self { solid, bounds, direction, domain, across, up, width, height, rays: &RAYS[usize::from(!is_flat)] }
    }

    fn line_through(&self, place: DVec3) -> Segment {
        let from = self.bounds.center() + place.x * self.width * self.across + place.y * self.height * self.up;
        Segment { from, step: self.direction }
    }

    pub fn is_shaded(&self, place: DVec3) -> bool {
        let line = self.line_through(place);
        self.bounds.span(&line).is_some_and(|(enter, leave)| {
            let margin = 1e-3 * self.domain.cell;
            let fraction = 2.0 * margin / (leave - enter + 2.0 * margin);
            let slack = Slack { start: fraction, end: fraction, axes: BVec3::TRUE };
            self.solid.contains(line.at((enter + leave) / 2.0))
                || self.solid.first_hit(&line.part(enter - margin, leave + margin), slack).is_some()
        })
    }

    /// For a convex solid, whether the rays of `beam` are all shaded or all clear, if its middle ray can tell. They
    /// are clear if that misses the solid grown by the beam's radius, and shaded if it meets the solid shrunk by as much.
    fn shade_of(&self, beam: Branch) -> Option<bool> {
        let places = self.rays.bounds(beam);
        let line = self.line_through(places.center());
        let half = places.size() * DVec3::new(self.width, self.height, 0.0) / 2.0;
        let round_off = 1e-6 * (self.width + self.height) + 1e-12 * line.from.abs().max_element();
        let radius = half.length() + round_off;
        if self.solid.convex_grown(radius)?.span(&line).is_none() {
            return Some(false);
        }
        let (enter, leave) = self.solid.convex_grown(-radius)?.span(&line)?;
        let core = self.bounds.grown(-half.x * self.across.abs() - half.y * self.up.abs() - round_off);
        let (first, last) = core.span(&line)?;
        (!core.is_empty() && enter.max(first) < leave.min(last)).then_some(true)
    }

    /// The number of shaded rays in `beam`, for a convex solid. It calls `is_shaded` only near the outline.
    pub fn count_by_beams(&self, beam: Branch, is_shaded: &mut impl FnMut(DVec3) -> bool) -> usize {
        match (self.shade_of(beam), self.rays.halves(beam)) {
            (Some(true), _) => beam.count,
            (Some(false), _) => 0,
            (None, Some([low, high])) => self.count_by_beams(low, is_shaded) + self.count_by_beams(high, is_shaded),
            (None, None) => self.rays.items(beam).iter().filter(|&&place| is_shaded(place)).count(),
        }
    }
}

/// The projected area, or in 2D the width, of the part of `solid` within `bounds`.
pub fn frontal_area(solid: &Solid, bounds: Bounds, direction: DVec3, domain: &Domain) -> f64 {
    let projection = Projection::new(solid, bounds, direction, domain);
    let all = projection.rays.root();
    let shaded = if solid.is_convex() {
        projection.count_by_beams(all, &mut |place| projection.is_shaded(place))
    } else {
        projection.rays.items(all).par_iter().filter(|&&place| projection.is_shaded(place)).count()
    };
    let fraction = shaded as f64 / all.count as f64;
    fraction * projection.width * if domain.dimensions == 2 { 1.0 } else { projection.height }
}

/// Two unit vectors across `direction`; they lie along axes if it does.
fn sides(direction: DVec3) -> (DVec3, DVec3) {
    let across = DVec3::AXES[direction.abs().min_position()].cross(direction).normalize();
    (across, direction.cross(across))
}
