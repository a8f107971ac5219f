//! How far off the added mass of an immersed body is.
//!
//! Its markers drag along a layer of fluid that a viscous boundary layer would hide. In a fluid of low viscosity,
//! the body thus accelerates as if it were larger.

use std::f64::consts::PI;

use super::Fleet;
use super::hull::Hull;
use crate::case::{Flow, Motion};
use crate::models::flow::numerics::Numerics;
use crate::models::times_within;
use crate::words::{percent, significant};

/// The relative error times the cells in the radius. A circle has 3.3 with 6 cells and with 12, and a sphere 3.8 with 6.
/// The test `an_accelerating_body_is_told_the_error_of_its_added_mass` holds both to it.
const ERROR_CELLS: f64 = 3.5;
const MOST_ERROR: f64 = 0.1;

/// The time in which a prescribed motion changes by as much as its peak speed.
fn time_to_accelerate(motion: &Motion, horizon: f64) -> f64 {
    let interval = 1e-4 * horizon;
    let (mut speed, mut acceleration): (f64, f64) = (0.0, 0.0);
    for time in times_within(Some(horizon), 200) {
        let [now, later] = [time, time + interval].map(|time| motion.at(time)[0]);
        speed = speed.max(now.length());
        acceleration = acceleration.max(now.distance(later) / interval);
    }
    if acceleration > 0.0 { speed / acceleration } else { f64::INFINITY }
}

impl Fleet {
    /// A warning for each body whose inertia may be far off. `horizon` is how long the run lasts, if the case says.
    pub fn added_mass_warnings(&self, flow: &Flow, numerics: &Numerics, horizon: Option<f64>) -> Vec<String> {
        let domain = &self.scales.domain;
        let warning = |hull: &Hull| {
            // The radius of a circle, a sphere or a long cylinder with this surface.
            let area = hull.area;
            let radius = if domain.dimensions == 2 { area / (2.0 * PI) } else { area / (4.0 * PI * hull.radius) };
            let passing = 2.0 * radius / numerics.speed;
            // Over the displaced mass, the added one is 1 for a circle and 1/2 for a sphere.
            let coefficient = if domain.dimensions == 2 { 1.0 } else { 0.5 };
            let added = coefficient * flow.density * hull.matter.amount;
            let (time, share) = match &hull.body.motion {
                motion @ Motion::Prescribed { .. } => {
                    (time_to_accelerate(motion, horizon.unwrap_or(100.0 * passing)), 1.0)
                }
                Motion::Free(free) if free.freedom[0].max_element() > 0.0 => (passing, added / (added + hull.mass())),
                _ => return None,
            };
            let error = ERROR_CELLS * domain.cell / radius;
            let is_unresolved = (flow.viscosity * time).sqrt() < domain.cell;
            (is_unresolved && share * error > MOST_ERROR && !hull.solid.is_enclosure()).then(|| {
                format!(
                    "the added mass of {} is about {} too high, since it has {} cells in its radius and a boundary \
                     layer thinner than one. That error halves with the cell",
                    hull.body.body.name,
                    percent(error),
                    significant(radius / domain.cell, 2)
                )
            })
        };
        self.hulls.iter().filter_map(warning).collect()
    }
}
