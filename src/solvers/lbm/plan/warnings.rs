//! The warnings about numerics that are near their limits.

use super::FlowPlan;
use super::numerics::{LAMINAR_CELL, SOUND, most_laminar_cell};
use super::scales::CharacteristicScales;
use super::time_step::FAST;
use crate::case::{BodyWalls, Collision, Domain, Storage};
use crate::words::{number, percent, significant};

/// The remedy for a step that is too long.
pub const SHORTEN_STEP: &str = "lower `numerics.lattice_speed`, or leave it out";
/// The error of a pulsating flow from which it gets a warning. Guarded by
/// `a_pulsating_pressure_leaves_no_mean_flow_or_says_so`.
const MOST_PULSATION_ERROR: f64 = 0.02;

/// Whether the relaxation time of a level is near the one at which the rule of the walls divides by zero.
fn meets_singular_wall(plan: &FlowPlan, domain: &Domain) -> bool {
    let singular = match plan.flow.numerics.body_walls {
        BodyWalls::Bouzidi => return false,
        BodyWalls::Mei => 1.5,
        BodyWalls::Filippova => 0.5,
    };
    (0..=domain.finest).any(|level| (plan.numerics.tau_minus_half * f64::from(1 << level) - singular).abs() < 0.1)
}

/// The numerics were chosen for the cells of `domain`. `has_closure` is whether something models the unresolved scales.
pub fn of_numerics(plan: &FlowPlan, domain: &Domain, scales: &CharacteristicScales, has_closure: bool) -> Vec<String> {
    let FlowPlan { flow, numerics, settings, .. } = plan;
    let mut warnings = Vec::new();
    let fastest = numerics.speed.max(scales.fastest());
    let lattice_speed = fastest * numerics.speed_scale;
    if lattice_speed > FAST {
        let mach = number(lattice_speed / SOUND);
        warnings.push(format!("the fastest fluid is at Mach {mach}, so it will compress: {SHORTEN_STEP}"));
    }

    let pulsation_error = numerics.pulsation.error(numerics.time_step);
    if pulsation_error > MOST_PULSATION_ERROR {
        warnings.push(format!(
            "the open faces change too fast for the lattice's sound to follow, so the flow may be off by {}: \
             `numerics: (lattice_speed: {})` would mend that",
            percent(pulsation_error.min(1.0)),
            significant(numerics.pulsation.accurate_step() * numerics.speed / domain.cell, 2)
        ));
    }

    let finest_tau_minus_half = numerics.tau_minus_half * domain.cell / domain.finest_cell();
    if finest_tau_minus_half > 2.5 && !settings.checks_viscosity {
        let tau = number(0.5 + finest_tau_minus_half);
        warnings.push(format!("the relaxation time is {tau}, which makes walls slip: {SHORTEN_STEP}"));
    }

    let density_range = scales.pressure_range * numerics.pressure_scale;
    if density_range > 0.1 && !settings.solves_for_pressure {
        let change = number(100.0 * density_range);
        warnings.push(format!("the given pressures change the density by {change}%: {SHORTEN_STEP}"));
    }

    // TRT is the first to fail on the coarse levels.
    let cell = if numerics.collision == Collision::Trt { domain.cell } else { domain.finest_cell() };
    let cell_reynolds = fastest * cell / flow.viscosity;
    let is_stabilized = has_closure
        || settings.checks_viscosity
        || matches!(numerics.collision, Collision::CentralMoments | Collision::Cumulant | Collision::Kbc);
    if !is_stabilized && cell_reynolds > most_laminar_cell(Some(numerics.collision), domain) {
        warnings.push(format!(
            "the Reynolds number per cell is {} with no turbulence model, so the run may diverge: \
             use a smaller cell or `turbulence: Smagorinsky`",
            number(cell_reynolds)
        ));
    }

    if meets_singular_wall(plan, domain) {
        warnings.push(format!(
            "{:?} walls are singular near this relaxation time, and lie half-way between cells there: {SHORTEN_STEP}",
            flow.numerics.body_walls
        ));
    }

    if numerics.storage == Storage::F16 && (cell_reynolds <= LAMINAR_CELL || settings.is_forced) {
        let warning = "F16 rounds away the small change in each step of a laminar or force-driven flow, which can put \
                       results off by several percent: check them against `storage: F32`";
        warnings.push(warning.into());
    }
    warnings
}
