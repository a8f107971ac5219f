//! Where a domain counts its positions and its pressures from.

use glam::DVec3;

use super::defaults::Defaults;
use super::domain::Domain;
use super::expr::offsets::{FAR, Offsets, TICKS};

/// As [`FAR`], for a pressure. Up to this ratio, single precision resolves it to 2e-5 of its range.
/// Guarded by `every_model_has_the_same_results_on_a_map_and_under_an_atmosphere`.
const FAR_PRESSURE: f64 = 256.0;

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
}

impl Domain {
    /// Where kernels count positions from: its corner along any axis on which it lies far from zero, and else zero.
    pub fn origin(&self) -> DVec3 {
        if self.defaults == Defaults::Release1 {
            return DVec3::ZERO;
        }
        DVec3::select(self.min.abs().cmpgt(FAR * self.size()), self.min, DVec3::ZERO)
    }

    /// The offset for pressures that lie about `level` and differ by about `range`.
    pub fn pressure_offset(&self, level: f64, range: f64) -> f64 {
        if self.defaults != Defaults::Release1 && level.abs() > FAR_PRESSURE * range { level } else { 0.0 }
    }
}
