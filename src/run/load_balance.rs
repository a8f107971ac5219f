//! Checks that the pressure and friction forces on a body add up to its total force. The total comes from momentum
//! exchange, and the two parts from surface integrals, so each checks the other.

use glam::DVec3;

use super::summary::Summary;
use crate::words::{AXES, percent};

/// The relative mismatch above which there is a warning. The surface integrals have a discretisation error of their
/// own, so a lower limit would warn of more runs whose force is good.
/// Guarded by `pressure_and_friction_add_up_to_the_force_and_so_does_the_surface_file` and
/// `a_hull_of_64_cells_has_a_flat_plates_friction`.
const MOST_UNEXPLAINED: f64 = 0.1;
/// A body whose force coefficient is below this is not checked. A lower limit would compare more loads that are only
/// noise.
const LEAST_COEFFICIENT: f64 = 1e-3;
/// The most bodies that get a warning of their own.
const MOST_WARNINGS: usize = 5;

/// The mismatch along the force, relative to the largest of the force and its parts; or the relative mismatch of the
/// drag, if that is more. `None` if the load is negligible.
fn unexplained(summary: &Summary, body: &str, drag: DVec3) -> Option<f64> {
    let value = |series: &str| summary.result_of(&format!("{body}.{series}")).unwrap_or(0.0);
    let vector = |name: &str| DVec3::from_array(AXES.map(|axis| value(&format!("{name}.{axis}"))));
    let force = vector("force");
    let pressure = vector("pressure_force");
    let friction = vector("friction_force");
    let gap = force - pressure - friction;
    let coefficient = DVec3::new(value("cd"), value("cl"), value("cs")).length();
    if coefficient < LEAST_COEFFICIENT {
        return None;
    }
    // Normal to the force, the gap is mostly pressure noise from the staircase wall.
    let largest = force.length().max(pressure.length()).max(friction.length());
    let of_whole = gap.dot(force.normalize()).abs() / largest;
    // The drag of a wing is a small part of its force.
    let has_drag = value("cd").abs() > LEAST_COEFFICIENT.max(0.005 * coefficient);
    Some(if has_drag { of_whole.max((gap.dot(drag) / force.dot(drag)).abs()) } else { of_whole })
}

/// A warning for each fitted body whose parts do not add up. `drag` is the direction of the drag.
pub fn warnings(summary: &Summary, drag: DVec3) -> Vec<String> {
    let bodies = summary.quantities().filter_map(|(name, _)| name.strip_suffix(".pressure_force.x"));
    let warning = |body: &str| {
        let mismatch = unexplained(summary, body, drag).filter(|&mismatch| mismatch > MOST_UNEXPLAINED)?;
        Some(format!(
            "pressure and friction on `{body}` miss its force by {}, so the force and the surface values may be off by \
             as much: use smaller cells at its surface",
            percent(mismatch)
        ))
    };
    bodies.filter_map(warning).take(MOST_WARNINGS).collect()
}
