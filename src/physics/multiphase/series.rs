//! The series of the named phase.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::phases::Phases;
use super::projection::SearchSums;
use crate::case::{Domain, Flow, PhaseModel};
use crate::diagnostics::{MeasurementKey, Series};
use crate::gpu::Summand;
use crate::gpu::sums_struct;
use crate::solvers::lbm::extension::FlowSample;
use crate::solvers::{Rate, Term};
use crate::words::AXES;

pub const PHASE_INTEGRALS: MeasurementKey = MeasurementKey::new("phase integrals");
/// One `u32`.
pub const REGIONS: MeasurementKey = MeasurementKey::new("regions");
/// The [`SearchSums`] of a projection's last iteration, as they lie on the device.
pub const LAST_SEARCH: MeasurementKey = MeasurementKey::new("last search");

/// An order parameter this far from 1/2, in units of its range, counts as divergence.
const LARGEST_DEPARTURE: f32 = 10.0;

sums_struct! {
    /// Integrals over the named phase, in lattice units.
    PhaseSums {
        volume: f64,
        area: f64,
        /// The integral of the order parameter, which is conserved.
        amount: f64,
        velocity: DVec3,
        /// The position from the middle of the domain, over its size. Round a periodic axis, the sine of that angle.
        place: DVec3,
        cosine: DVec3,
    }
}

/// How fast the centroid rises, if there is gravity. Where phases evaporate, the fluid within has another speed.
pub fn rise(name: &str, flow: &Flow, domain: &Domain, series: &[String]) -> Option<Rate> {
    let up = -flow.gravity.try_normalize()?;
    let term = |axis: usize| {
        let column = series.iter().position(|own| *own == format!("{name}.centroid.{}", AXES[axis]))?;
        Some(Term { column, factor: up[axis], period: flow.is_periodic(axis).then(|| domain.size()[axis]) })
    };
    Some(Rate { name: format!("{name}.rise_speed"), terms: (0..domain.dimensions).filter_map(term).collect() })
}

pub fn put_all(phases: &Phases, sample: &FlowSample, series: &mut Series) {
    let FlowSample { plan, numerics, measurements, .. } = sample;
    let domain = &plan.domain;
    let name = phases.phase.name.as_str();
    let total = measurements.total(PHASE_INTEGRALS, 0);
    if total.peak.is_nan() || total.peak > LARGEST_DEPARTURE {
        series.break_down(domain.on_finest_level().center(total.peak_at), "a density ran away");
    }
    let sums: PhaseSums = total.read();
    let cells = sums.volume.max(1e-30);
    let place = |axis: usize| {
        if !plan.flow.is_periodic(axis) {
            return sums.place[axis] / cells;
        }
        // A film that goes all the way round has no place there.
        let is_film = sums.place[axis].hypot(sums.cosine[axis]) < 1e-3 * cells;
        if is_film { 0.0 } else { sums.place[axis].atan2(sums.cosine[axis]) / TAU }
    };
    series.put(&[name, "volume"], sums.volume * domain.cell_volume());
    series.put(&[name, "area"], sums.area * domain.cell_volume() / domain.cell);
    series
        .put_vector(&[name, "centroid"], domain.min + (DVec3::from_array([0, 1, 2].map(place)) + 0.5) * domain.size());
    series.put_vector(&[name, "velocity"], sums.velocity / cells / numerics.speed_scale);
    let area_of_ball = match domain.dimensions {
        1 => 2.0,
        2 => (4.0 * PI * cells).sqrt(),
        _ => (36.0 * PI * cells * cells).cbrt(),
    };
    series.put(&[name, "roundness"], if sums.area > 0.0 { area_of_ball / sums.area } else { 0.0 });
    series.put(&[name, "regions"], measurements.value::<u32>(REGIONS, 0).into());
    if !phases.mixture.model.evaporates() {
        series.put(&[name, "amount"], sums.amount * domain.cell_volume());
    }
    if phases.mixture.model == PhaseModel::Projection {
        let search = SearchSums::read(&mut measurements.values::<f32>(LAST_SEARCH).iter().copied().map(f64::from));
        series.put(&["residual_divergence"], (search.squared_residual / sample.volume).sqrt() / numerics.time_step);
    }
    series.must_settle(cells);
    series.must_settle(sums.area);
}
