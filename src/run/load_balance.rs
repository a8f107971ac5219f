//! Whether the pressure and the friction on a body add up to its force. The force comes from the momentum that the
//! fluid exchanges with the body, and its parts from integrals over the surface, so each checks the other.

use glam::DVec3;

use super::summary::Summary;
use crate::words::{AXES, percent};

/// The share of a force that may be unexplained.
const MOST_UNEXPLAINED: f64 = 0.1;
/// A force coefficient under this is no load to speak of.
const LEAST_COEFFICIENT: f64 = 1e-3;
/// The most bodies that get a warning of their own.
const MOST_WARNINGS: usize = 5;

/// The share of the body's force, or of its drag if that is more, that its parts do not explain.
fn unexplained(summary: &Summary, body: &str, drag: DVec3) -> Option<f64> {
    let value = |series: &str| summary.result_of(&format!("{body}.{series}")).unwrap_or(0.0);
    let vector = |name: &str| DVec3::from_array(AXES.map(|axis| value(&format!("{name}.{axis}"))));
    let force = vector("force");
    let parts = [vector("pressure_force"), vector("friction_force")];
    let gap = force - parts[0] - parts[1];
    let coefficient = DVec3::new(value("cd"), value("cl"), value("cs")).length();
    if coefficient < LEAST_COEFFICIENT {
        return None;
    }
    // Across the force, the gap is mostly the noise that a wall's stairs leave in its pressure.
    let largest = parts.iter().fold(force.length(), |most, part| most.max(part.length()));
    let of_whole = gap.dot(force.normalize()).abs() / largest;
    // The drag of a wing is a small part of its force.
    let has_drag = value("cd").abs() > LEAST_COEFFICIENT.max(0.005 * coefficient);
    Some(if has_drag { of_whole.max((gap.dot(drag) / force.dot(drag)).abs()) } else { of_whole })
}

/// A warning for each fitted body whose parts do not add up. `drag` is the direction of the drag.
pub fn warnings(summary: &Summary, drag: DVec3) -> Vec<String> {
    let bodies = summary.quantities().filter_map(|(name, _)| name.strip_suffix(".pressure_force.x"));
    let warning = |body: &str| {
        let share = unexplained(summary, body, drag).filter(|&share| share > MOST_UNEXPLAINED)?;
        Some(format!(
            "pressure and friction on `{body}` miss its force by {}, so the force and the surface values may be off by \
             as much: use smaller cells at its surface",
            percent(share)
        ))
    };
    bodies.filter_map(warning).take(MOST_WARNINGS).collect()
}
