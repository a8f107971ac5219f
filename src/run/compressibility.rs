//! The compressibility error that the lattice's low speed of sound leaves in a nominally incompressible flow.

use super::summary::Summary;
use crate::words::{percent, significant};

/// The usual limit up to which a flow counts as incompressible.
const MOST_MACH: f64 = 0.3;
/// The Mach number that the warning recommends: its pressure error is 1%.
const GOOD_MACH: f64 = 0.2;

/// The relative excess of the stagnation pressure over the incompressible one: Ma² / 4.
fn pressure_error(mach: f64) -> f64 {
    mach * mach / 4.0
}

/// The typical peak of `lattice_mach`: min(mean + √2 rms, max), the crest of a sine with that mean and rms. A brief
/// spike at the start hardly raises it.
fn usual_peak(summary: &Summary) -> Option<f64> {
    let statistic = |name: &str| summary.quantity(&format!("lattice_mach.{name}"));
    Some((statistic("mean")? + std::f64::consts::SQRT_2 * statistic("rms")?).min(statistic("max")?))
}

/// A warning if the peak Mach number was too high. `lattice_speed` is the reference speed in lattice units.
pub fn warning(summary: &Summary, lattice_speed: f64) -> Option<String> {
    let mach = usual_peak(summary).filter(|&mach| mach > MOST_MACH)?;
    Some(format!(
        "the fastest fluid reached Mach {} on the lattice, so pressures and forces there may be off by about {}: \
         `numerics: (lattice_speed: {})` would bring that to {}",
        significant(mach, 2),
        percent(pressure_error(mach)),
        significant(lattice_speed * GOOD_MACH / mach, 2),
        percent(pressure_error(GOOD_MACH))
    ))
}
