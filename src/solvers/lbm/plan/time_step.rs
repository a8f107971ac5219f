//! The default time step: the longest that keeps the errors of the lattice small.

use super::numerics::SOUND;
use super::pulsation::Pulsation;
use super::scales::CharacteristicScales;
use crate::case::{BodyWalls, Defaults, Domain, Flow};
use crate::error::Result;
use crate::words::significant;

/// The most that the reference speed is on the lattice by default. The error of compressibility is then under 1%.
/// Guarded by `the_cavity_at_re_100_matches_ghia`.
pub const REFERENCE_SPEED: f64 = 0.05;
/// The most that any prescribed speed is.
const PEAK_SPEED: f64 = 0.1;
/// The most that the mean speed in the narrowest section is. The jet from an orifice is 1.6 times as fast. Guarded by
/// `the_default_step_suits_the_narrowest_section`.
const THROAT_SPEED: f64 = 0.08;
/// The highest lattice viscosity, that of tau = 1. Guarded by `creeping_flow_needs_no_numerics`.
const VISCOSITY: f64 = 1.0 / 6.0;
/// The most that the given pressures change the density by. Guarded by
/// `a_filter_in_air_takes_its_pressure_on_default_numerics`.
const DENSITY_RANGE: f64 = 0.02;
/// The most that a pulsating face shortens the step by.
const MOST_SHORTENING: f64 = 8.0;

/// Peak speeds on the lattice above which a case gets a warning, and is refused.
pub const FAST: f64 = 0.2;
const TOO_FAST: f64 = 0.4;

/// The bounds on the default step that physics modules can move.
pub struct StepLimits {
    /// The most that the reference speed is on the lattice.
    pub reference_speed: f64,
    /// The most that the viscosity is on the finest level's lattice.
    pub viscosity: f64,
    longest: f64,
}

impl StepLimits {
    pub fn new(flow: &Flow) -> Self {
        // Filippova's rule is singular at tau = 1.
        let viscosity = if flow.numerics.body_walls == BodyWalls::Filippova { VISCOSITY / 2.0 } else { VISCOSITY };
        Self { reference_speed: REFERENCE_SPEED, viscosity, longest: f64::INFINITY }
    }

    /// Keeps the default step of level 0 at or under `time_step`.
    pub fn at_most(&mut self, time_step: f64) {
        self.longest = self.longest.min(time_step.abs());
    }
}

/// The time step: the case's, or the longest that keeps speed, viscosity and pressure in their accurate ranges.
/// If the step `varies`, the case's is only the first, and this is the nominal one.
pub fn choose(
    flow: &Flow,
    domain: &Domain,
    scales: &CharacteristicScales,
    limits: &StepLimits,
    pulsation: Pulsation,
    varies: bool,
) -> Result<f64> {
    let speed = scales.reference_speed(flow)?;
    let cell = domain.cell;
    let bounds = [
        limits.longest,
        limits.reference_speed * cell / speed,
        PEAK_SPEED * cell / scales.peak_speed,
        THROAT_SPEED * cell / scales.throat_speed,
        // The lattice viscosity doubles with each level.
        limits.viscosity * cell * domain.finest_cell() / flow.viscosity,
        SOUND * cell * (DENSITY_RANGE * flow.density / scales.pressure_range).sqrt(),
        (1e-3 * cell / scales.peak_acceleration).sqrt(),
    ];
    let mut longest = bounds.into_iter().map(f64::abs).fold(f64::INFINITY, f64::min);
    if domain.defaults != Defaults::Release1 {
        longest = pulsation.accurate_step().max(longest / MOST_SHORTENING).min(longest);
    }
    let Some(lattice_speed) = flow.numerics.lattice_speed else { return Ok(longest) };
    let peak = lattice_speed * scales.peak_speed.max(speed) / speed;
    if peak > TOO_FAST {
        let fault =
            format!("puts the fastest fluid at Mach {}, which the lattice cannot carry", significant(peak / SOUND, 2));
        let remedy = format!(
            "it is a speed in cells per step: use {} or less",
            significant(lattice_speed * PEAK_SPEED / peak, 2)
        );
        return Err(flow.place.key("numerics").key("lattice_speed").error(fault, remedy));
    }
    Ok(if varies { longest } else { lattice_speed * cell / speed })
}
