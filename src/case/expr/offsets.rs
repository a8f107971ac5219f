//! The offsets that are subtracted from a case's large numbers before they reach a kernel, where f32 has only seven
//! digits.

use glam::DVec3;

use super::Expr;

/// The ticks in a step of nominal length. Kernels count time in whole ticks, so that it never rounds.
/// See `shaders/common/ticks.wgsl`.
pub const TICKS: u32 = 1 << 20;

/// A number is far from zero if it is this many times larger than the range that it varies over. Up to this ratio it
/// costs about two bits of single precision.
/// Guarded by `a_flow_has_the_same_results_at_any_place_and_pressure`.
pub const FAR: f64 = 4.0;

#[derive(Clone, Copy, Debug)]
pub struct Offsets {
    /// Kernels count positions from here.
    pub origin: DVec3,
    /// Kernels, and the fields that they give back, count pressures from here.
    pub pressure: f64,
    /// The time that one tick lasts.
    pub tick: f64,
    /// The corners of the domain.
    pub bounds: [DVec3; 2],
    /// How far rounding may move a position along each axis.
    pub rounding: DVec3,
}

impl Offsets {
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
