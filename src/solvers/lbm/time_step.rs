//! The default time step: the longest that keeps the errors of the lattice small.

use super::numerics::SOUND;
use super::pulsation::Pulsation;
use super::reference::CharacteristicScales;
use crate::case::{BodyWalls, Defaults, Domain, Flow};
use crate::error::Result;
use crate::words::significant;

/// Bounds on the default time step, in lattice units.
pub const REFERENCE_SPEED: f64 = 0.05;
/// With the wall model. Its error is far above the 1% that Mach 0.13 adds, and the longer step damps the eddies less.
pub const MODELLED_REFERENCE_SPEED: f64 = 0.075;
const PEAK_SPEED: f64 = 0.1;
/// Of the mean in the narrowest section. The jet from an orifice is 1.6 times as fast.
const THROAT_SPEED: f64 = 0.08;
const VISCOSITY: f64 = 1.0 / 6.0;
const DIFFUSIVITY: f64 = 1.0 / 3.0;
const DENSITY_RANGE: f64 = 0.02;
/// In radians of an internal or an inertial wave.
const PHASE: f64 = 0.05;

/// The most that a pulsating face shortens the step by.
const MOST_SHORTENING: f64 = 8.0;

/// Peak speeds on the lattice above which a case gets a warning, and is refused.
pub const FAST: f64 = 0.2;
const TOO_FAST: f64 = 0.4;

/// The time step: the case's, or the longest that keeps speed, viscosity and pressure in their accurate ranges.
/// If the step adapts, the case's is only the first, and this is the nominal one.
pub fn choose(
    flow: &Flow,
    domain: &Domain,
    prescribed: &CharacteristicScales,
    range: Option<[f64; 2]>,
    pulsation: Pulsation,
    most_speed: f64,
) -> Result<f64> {
    let speed = prescribed.reference_speed(flow)?;
    let cell = domain.cell;
    let viscosity = match (range, flow.numerics.body_walls) {
        // Most of the fluid is sheared faster than at the reference rate, but some is hardly sheared.
        (Some([low, high]), _) => (low * high).sqrt().max(high / 4.0) / 3.0 * cell / domain.finest_cell(),
        // That rule is singular at a relaxation time of 1.
        (None, BodyWalls::Filippova) => VISCOSITY / 2.0,
        (None, _) => VISCOSITY,
    };
    let diffusivity = flow.scalars.iter().map(|scalar| scalar.diffusivity).fold(0.0, f64::max);
    let limits = [
        most_speed * cell / speed,
        PEAK_SPEED * cell / prescribed.peak_speed,
        THROAT_SPEED * cell / prescribed.throat_speed,
        // Two bodies that meet squeeze the fluid out at several times their speed.
        REFERENCE_SPEED * cell / prescribed.contact_speed,
        // The lattice viscosity doubles with each level.
        viscosity * cell * domain.finest_cell() / flow.viscosity,
        DIFFUSIVITY * cell * domain.finest_cell() / diffusivity,
        SOUND * cell * (DENSITY_RANGE * flow.density / prescribed.pressure_range).sqrt(),
        (1e-3 * cell / prescribed.peak_acceleration).sqrt(),
        PHASE / prescribed.frequency,
    ];
    let mut longest = limits.into_iter().map(f64::abs).fold(f64::INFINITY, f64::min);
    if domain.defaults != Defaults::Release1 {
        longest = pulsation.accurate_step().max(longest / MOST_SHORTENING).min(longest);
    }
    let Some(lattice_speed) = flow.numerics.lattice_speed else { return Ok(longest) };
    let peak = lattice_speed * prescribed.peak_speed.max(speed) / speed;
    if peak > TOO_FAST {
        let fault =
            format!("puts the fastest fluid at Mach {}, which the lattice cannot carry", significant(peak / SOUND, 2));
        let remedy = format!(
            "it is a speed in cells per step: use {} or less",
            significant(lattice_speed * PEAK_SPEED / peak, 2)
        );
        return Err(flow.place.key("numerics").key("lattice_speed").error(fault, remedy));
    }
    Ok(if flow.numerics.adaptive_step.is_some() { longest } else { lattice_speed * cell / speed })
}
