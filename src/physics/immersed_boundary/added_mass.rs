//! How far off the added mass of an immersed body is.
//!
//! Its markers drag along a layer of fluid that a viscous boundary layer would hide. In a fluid of low viscosity,
//! the body thus accelerates as if it were larger.

use std::f64::consts::PI;

use super::bodies::ImmersedBodies;
use super::prototype::BodyPrototype;
use crate::case::{Flow, Motion};
use crate::solvers::lbm::plan::numerics::Numerics;
use crate::solvers::times_within;
use crate::words::{percent, significant};

/// The thickness of that layer in cells, as found on a circle with 6 and 12 in its radius.
/// The test `an_accelerating_body_is_told_the_error_of_its_added_mass` holds a circle and a sphere to it.
const LAYER: f64 = 0.9;
const MOST_ERROR: f64 = 0.1;

/// The time in which a prescribed motion changes by as much as its peak speed.
fn time_to_accelerate(motion: &Motion, horizon: f64) -> f64 {
    let interval = 1e-4 * horizon;
    let mut speed: f64 = 0.0;
    let mut acceleration: f64 = 0.0;
    for time in times_within(Some(horizon), 200) {
        let [now, _] = motion.at(time);
        let [later, _] = motion.at(time + interval);
        speed = speed.max(now.length());
        acceleration = acceleration.max(now.distance(later) / interval);
    }
    if acceleration > 0.0 { speed / acceleration } else { f64::INFINITY }
}

/// The radius of a circle, a sphere or a long cylinder with its surface, or with its ratio of volume to surface. The first is
/// too small for a body that faces cut, and the second for a thin one.
fn typical_radius(prototype: &BodyPrototype, dimensions: usize) -> f64 {
    let of_surface =
        if dimensions == 2 { prototype.area / (2.0 * PI) } else { prototype.area / (4.0 * PI * prototype.radius) };
    of_surface.max(dimensions as f64 * prototype.matter.amount / prototype.area)
}

impl ImmersedBodies {
    /// A warning for each body whose inertia may be far off. `horizon` is how long the run lasts, if the case says.
    pub fn added_mass_warnings(&self, flow: &Flow, numerics: &Numerics, horizon: Option<f64>) -> Vec<String> {
        let domain = &self.units.domain;
        let warning = |prototype: &BodyPrototype| {
            let radius = typical_radius(prototype, domain.dimensions);
            let passing = 2.0 * radius / numerics.speed;
            // Over the displaced mass, the added one is 1 for a circle and 1/2 for a sphere.
            let coefficient = if domain.dimensions == 2 { 1.0 } else { 0.5 };
            let added = coefficient * flow.density * prototype.matter.amount;
            let (time, share) = match &prototype.body.motion {
                motion @ Motion::Prescribed { .. } => {
                    (time_to_accelerate(motion, horizon.unwrap_or(100.0 * passing)), 1.0)
                }
                Motion::Free(free) if free.freedom[0].max_element() > 0.0 => {
                    (passing, added / (added + prototype.mass()))
                }
                _ => return None,
            };
            // The fluid in the layer moves with the body, and the swollen body has more added mass too.
            let swelling = (1.0 + LAYER * domain.cell / radius).powi(domain.dimensions as i32) - 1.0;
            let error = (1.0 + 1.0 / coefficient) * swelling;
            let is_unresolved = (flow.viscosity * time).sqrt() < domain.cell;
            (is_unresolved && share * error > MOST_ERROR && !prototype.solid.is_enclosure()).then(|| {
                format!(
                    "the added mass of {} is about {} too high, since it has {} cells in its radius and a boundary \
                     layer thinner than one. That error halves with the cell",
                    prototype.body.body.name,
                    percent(error),
                    significant(radius / domain.cell, 2)
                )
            })
        };
        self.prototypes.iter().filter_map(warning).collect()
    }
}
