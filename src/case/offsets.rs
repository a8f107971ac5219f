//! The offsets that are subtracted from a case's large numbers before they reach a kernel, where f32 has only seven
//! digits.

use glam::DVec3;

use super::{Defaults, Domain, Expr};

/// The ticks in a step of nominal length. Kernels count time in whole ticks, so that it never rounds.
/// See `shaders/common/ticks.wgsl`.
pub const TICKS: u32 = 1 << 20;

/// A number is far from zero if it is this many times larger than the range that it varies over. Up to this ratio it
/// costs about two bits of single precision.
/// Guarded by `a_flow_has_the_same_results_at_any_place_and_pressure`.
pub(super) const FAR: f64 = 4.0;
/// As [`FAR`], for a pressure. Up to this ratio, single precision resolves it to 2e-5 of its range.
/// Guarded by `every_model_has_the_same_results_on_a_map_and_under_an_atmosphere`.
const FAR_PRESSURE: f64 = 256.0;

#[derive(Clone, Copy, Debug)]
pub struct Offsets {
    /// Kernels count positions from here.
    pub origin: DVec3,
    /// Kernels, and the fields that they give back, count pressures from here.
    pub pressure: f64,
    /// The time that one tick lasts.
    pub tick: f64,
    /// The corners of the domain.
    pub(super) bounds: [DVec3; 2],
    /// How far rounding may move a position along each axis.
    pub(super) rounding: DVec3,
}

impl Offsets {
    pub fn new(domain: &Domain, time_step: f64) -> Self {
        let origin = domain.origin();
        let reach = (domain.min - origin).abs().max((domain.max() - origin).abs());
        Self {
            origin,
            pressure: 0.0,
            tick: time_step / f64::from(TICKS),
            bounds: [domain.min, domain.max()],
            rounding: (1e-6 * reach).min(DVec3::splat(0.01 * domain.finest_cell())),
        }
    }

    /// A position as kernels have it.
    pub fn local(&self, point: DVec3) -> DVec3 {
        point - self.origin
    }

    /// A pressure as kernels have it: the gauge pressure over [`Self::pressure`].
    pub fn gauge(&self, pressure: &Expr) -> Expr {
        pressure.clone() - Expr::constant(self.pressure)
    }

    /// What a frequency adds to a phase in each tick, in units of 2^-64 of a turn. See `cycles` in
    /// `shaders/common/ticks.wgsl`.
    pub fn turn_per_tick(&self, frequency: f64) -> [u32; 2] {
        let turns = frequency * self.tick;
        words(((turns - turns.round()) * 2f64.powi(64)).round() as i64)
    }
}

/// The low and the high 32-bit word of `count`.
pub(super) fn words(count: i64) -> [u32; 2] {
    [count as u32, (count >> 32) as u32]
}

impl Domain {
    /// Where kernels count positions from: its corner along any axis on which it lies far from zero, and else zero.
    pub fn origin(&self) -> DVec3 {
        if self.defaults == Defaults::Release1 {
            return DVec3::ZERO;
        }
        DVec3::select(self.min.abs().cmpgt(FAR * self.size()), self.min, DVec3::ZERO)
    }

    /// The offset for pressures that lie about `datum` and differ by about `range`.
    pub fn pressure_offset(&self, datum: f64, range: f64) -> f64 {
        if self.defaults != Defaults::Release1 && datum.abs() > FAR_PRESSURE * range { datum } else { 0.0 }
    }
}
