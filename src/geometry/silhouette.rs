//! The frontal area of a body: its projection along a direction.

use glam::DVec3;
use rayon::prelude::*;

use super::bounds::{Bounds, Segment};
use super::solid::{Slack, Solid};
use crate::case::Domain;

/// The projected area, or in 2D the width, of the part of `solid` within `bounds`.
pub fn frontal_area(solid: &Solid, bounds: Bounds, direction: DVec3, domain: &Domain) -> f64 {
    let flat = domain.dimensions == 2;
    let (across, up) = if flat { (DVec3::Z.cross(direction), DVec3::ZERO) } else { sides(direction) };
    let extent = |axis: DVec3| bounds.size().dot(axis.abs());
    let rays: u32 = if flat { 1 << 14 } else { 1 << 16 };
    // A Fibonacci lattice of rays, which no edge of a body lines up with.
    let is_shaded = |&ray: &u32| {
        let u = (f64::from(ray) + 0.5) / f64::from(rays);
        let v = ((f64::from(ray) + 0.5) * 0.618_033_988_749_895).fract();
        let from = bounds.center() + (u - 0.5) * extent(across) * across + (v - 0.5) * extent(up) * up;
        let line = Segment { from, step: direction };
        bounds.span(&line).is_some_and(|(enter, leave)| {
            let margin = 1e-3 * domain.cell;
            let fraction = 2.0 * margin / (leave - enter + 2.0 * margin);
            let slack = Slack { start: fraction, end: fraction, axes: glam::BVec3::TRUE };
            solid.contains(line.at((enter + leave) / 2.0))
                || solid.first_hit(&line.part(enter - margin, leave + margin), slack).is_some()
        })
    };
    let fraction = (0..rays).into_par_iter().filter(is_shaded).count() as f64 / f64::from(rays);
    fraction * extent(across) * if flat { 1.0 } else { extent(up) }
}

/// Two unit vectors across `direction`; they lie along axes if it does.
fn sides(direction: DVec3) -> (DVec3, DVec3) {
    let across = DVec3::AXES[direction.abs().min_position()].cross(direction).normalize();
    (across, direction.cross(across))
}
