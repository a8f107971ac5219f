//! Warnings that the loads on a body in an external flow may be far off. Each is a function in [`CHECKS`].

use std::ops::RangeInclusive;

use glam::DVec3;

use super::certainty::MeanEstimate;
use super::summary::Summary;
use super::time_history::TimeHistory;
use crate::solvers::Obstacle;
use crate::words::{AXES, percent, significant};

/// The Reynolds number above which a body's wake is turbulent.
/// Guarded by `a_run_gives_its_doubts_about_a_body_in_a_turbulent_outer_stream_alone`.
const TURBULENT: f64 = 2000.0;

// The limits beyond which the loads are called rough. Tighter ones would warn of more runs that are usable. The test
// `a_run_gives_its_doubts_about_a_body_in_a_turbulent_outer_stream_alone` has a case that must warn.
const MOST_BLOCKAGE: f64 = 0.05;
const FEWEST_CELLS_ACROSS: f64 = 32.0;
const FEWEST_CELLS_IN_GAP: f64 = 4.0;
const MOST_Y_PLUS: f64 = 5.0;
const MOST_UNCERTAINTY: f64 = 0.03;
const MOST_MACH: f64 = 0.3;

/// A body counts as streamlined if friction is more than this fraction of its drag. A lower fraction would treat more
/// bluff bodies so.
const STREAMLINED: f64 = 0.25;

const CHECKS: &[fn(&BodyResults) -> Option<String>] =
    &[blockage, few_cells, narrow_gap, unresolved_boundary_layer, unsettled_drag, compressibility];

/// The input of a check.
struct BodyResults<'a> {
    body: &'a Obstacle,
    summary: &'a Summary,
    /// `None` if the case asks for no averages.
    drag: Option<MeanEstimate>,
}

impl BodyResults<'_> {
    /// The result of one of the body's series.
    fn value(&self, series: &str) -> Option<f64> {
        self.summary.result_of(&format!("{}.{series}", self.body.name))
    }
}

/// Whether the limits here apply. They are for turbulent flow: a laminar one needs far fewer cells.
pub fn is_turbulent(body: &Obstacle) -> bool {
    body.reynolds > TURBULENT
}

/// The warnings for a run that has reached its end.
pub fn warnings(body: &Obstacle, summary: &Summary, history: &TimeHistory) -> Vec<String> {
    let drag = if summary.is_averaged() { history.mean_estimate(&format!("{}.cd", body.name)) } else { None };
    let results = BodyResults { body, summary, drag };
    CHECKS.iter().filter_map(|check| check(&results)).collect()
}

fn blockage(BodyResults { body, .. }: &BodyResults) -> Option<String> {
    (body.blockage > MOST_BLOCKAGE).then(|| {
        let ratio = percent(body.blockage);
        format!("`{}` blocks {ratio} of the stream, which raises its drag by about twice that", body.name)
    })
}

fn few_cells(BodyResults { body, .. }: &BodyResults) -> Option<String> {
    (body.cells_across.round() < FEWEST_CELLS_ACROSS).then(|| {
        let cells = significant(body.cells_across, 2);
        format!("`{}` is only {cells} cells across; use more cells until the forces stop changing", body.name)
    })
}

fn narrow_gap(BodyResults { body, .. }: &BodyResults) -> Option<String> {
    let cells = body.cells_in_gap.filter(|cells| (10.0 * cells).round() < 10.0 * FEWEST_CELLS_IN_GAP)?;
    Some(format!(
        "the gap between `{}` and the ground is only {} cells, and the flow through it needs {FEWEST_CELLS_IN_GAP}",
        body.name,
        significant(cells, 2)
    ))
}

fn unresolved_boundary_layer(results: &BodyResults) -> Option<String> {
    let y_plus = results.value("y_plus").filter(|&y_plus| y_plus > MOST_Y_PLUS)?;
    let friction = DVec3::from_array(AXES.map(|axis| results.value(&format!("friction_force.{axis}")).unwrap_or(0.0)));
    let force = DVec3::from_array(AXES.map(|axis| results.value(&format!("force.{axis}")).unwrap_or(0.0)));
    let coefficients = DVec3::from_array(["cd", "cl", "cs"].map(|name| results.value(name).unwrap_or(0.0)));
    let drag = force.length() * coefficients.normalize_or_zero().x.abs();
    // The figures are from docs/walls.md.
    let consequence = if !results.body.has_modelled_walls {
        "so where the flow leaves a rounded surface is uncertain"
    } else if friction.length() > STREAMLINED * drag {
        "and the wall model makes the drag of a streamlined body too high: by 30% to 65% with 128 cells along it, \
         25% to 40% with 256, and 15% to 30% with 512. Lift is up to 10% too high, and stall is not predicted"
    } else {
        "and the wall model is within 10% only where sharp edges at the front fix the separation. The drag of a car-like \
         body is up to 25% too high with 30 cells across it and 10% with 60. Where the flow leaves a rounded or \
         slanted rear is uncertain: it wrongly follows a slant of 35 degrees, which adds 45%"
    };
    Some(format!("the boundary layer is not resolved (y+ is about {}), {consequence}", significant(y_plus, 2)))
}

fn unsettled_drag(results: &BodyResults) -> Option<String> {
    let Some(drag) = results.drag else {
        let is_averaged = results.summary.is_averaged();
        return is_averaged.then(|| "the mean drag is of too few samples to judge its error; run longer".into());
    };
    let drift = (drag.trend / drag.mean).abs();
    let uncertainty = drag.standard_error / drag.mean.abs();
    if drift > MOST_UNCERTAINTY {
        Some(format!(
            "the drag still drifts, by {} while it is averaged; run longer, and average later",
            percent(drift)
        ))
    } else if uncertainty > MOST_UNCERTAINTY {
        Some(format!("the mean drag is uncertain by {}; run longer", percent(uncertainty)))
    } else {
        None
    }
}

/// A fluid that is recognised by its properties in SI units, since `Flow` has no speed of sound and a case has no
/// units.
struct KnownFluid {
    name: &'static str,
    density: RangeInclusive<f64>,
    dynamic_viscosity: RangeInclusive<f64>,
    /// At 20 °C.
    speed_of_sound: f64,
}

const KNOWN_FLUIDS: [KnownFluid; 2] = [
    KnownFluid { name: "air", density: 0.05..=10.0, dynamic_viscosity: 1.3e-5..=2.5e-5, speed_of_sound: 343.0 },
    KnownFluid { name: "water", density: 950.0..=1050.0, dynamic_viscosity: 2.5e-4..=2e-3, speed_of_sound: 1482.0 },
];

fn compressibility(BodyResults { body, .. }: &BodyResults) -> Option<String> {
    let fluid = KNOWN_FLUIDS.iter().find(|fluid| {
        fluid.density.contains(&body.density) && fluid.dynamic_viscosity.contains(&(body.density * body.viscosity))
    })?;
    let mach = body.speed / fluid.speed_of_sound;
    (mach > MOST_MACH).then(|| {
        let mach = significant(mach, 2);
        format!("in {} this stream is at Mach {mach}, and the fluid is taken as incompressible", fluid.name)
    })
}
