//! The series of the named phase.

use std::f64::consts::{PI, TAU};

use glam::DVec3;

use super::work::{self, PhaseStage};
use crate::case::{Domain, Flow, PhaseModel};
use crate::diagnostics::series::{Axes, Put};
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Readings, Recording, Reduction, Total};
use crate::grid::Grid;
use crate::solvers::lbm::numerics::Numerics;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;
use crate::solvers::lbm::sums;
use crate::solvers::{Rate, Term};
use crate::words::AXES;

/// Those of `shaders/solvers/lbm/phases/survey_phase.wgsl`.
pub const SURVEY_SUMS: usize = 16;
/// A share this far from 1/2 counts as divergence.
const WILDEST: f32 = 10.0;

/// The sums on the device.
pub struct PhaseSums {
    survey: Reduction,
    regions: Buffer,
    projection: Option<Buffer>,
}

pub struct PhaseTotals {
    pub survey: Total,
    regions: u32,
    /// The sum of the squared divergence before a projection's last iteration.
    residual: f32,
}

impl PhaseSums {
    /// With the work that feeds them. `adoptions` join the regions of each two levels.
    pub fn new(state: &State, grid: &Grid, adoptions: ByParity) -> Result<(ByParity, Self)> {
        let (mut gather, survey) = sums::over_fluid(state, grid, Stage::Phases(PhaseStage::Survey), SURVEY_SUMS)?;
        let regions = state.gpu.buffer("count of regions", 4)?;
        gather.extend(work::counting(state, &regions, adoptions)?);
        Ok((gather, Self { survey, regions, projection: state.projection.as_ref().map(|own| own.sums.totals.clone()) }))
    }

    pub fn record(&self, recording: &mut Recording) {
        self.survey.record(recording);
        recording.read(&self.regions, 4);
        self.projection.iter().for_each(|totals| recording.read_at(totals, 16, 4));
    }

    pub fn take(&self, readings: &mut Readings) -> PhaseTotals {
        let survey = self.survey.take(readings).swap_remove(0);
        let regions = readings.take(1)[0];
        PhaseTotals { survey, regions, residual: self.projection.as_ref().map_or(0.0, |_| readings.take(1)[0]) }
    }
}

impl PhaseTotals {
    pub fn blank() -> Self {
        Self { survey: Total { sums: vec![0.0; SURVEY_SUMS], ..Total::default() }, regions: 0, residual: 0.0 }
    }

    pub fn is_wild(&self) -> bool {
        self.survey.peak.is_nan() || self.survey.peak > WILDEST
    }
}

pub struct PhaseGauges {
    name: String,
    model: PhaseModel,
    domain: Domain,
    periodic: [bool; 3],
}

/// How fast the centroid rises, if there is gravity. Where phases evaporate, the fluid within has another speed.
pub fn rise(flow: &Flow, domain: &Domain, series: &[String]) -> Option<Rate> {
    let name = &flow.phase.as_ref()?.name;
    let up = -flow.gravity.try_normalize()?;
    let term = |axis: usize| {
        let column = series.iter().position(|own| *own == format!("{name}.centroid.{}", AXES[axis]))?;
        Some(Term { column, factor: up[axis], period: flow.is_periodic(axis).then(|| domain.size()[axis]) })
    };
    Some(Rate { name: format!("{name}.rise_speed"), terms: (0..domain.dimensions).filter_map(term).collect() })
}

impl PhaseGauges {
    pub fn new(plan: &FlowPlan) -> Option<Self> {
        let name = plan.flow.phase.as_ref()?.name.clone();
        let model = plan.phases.as_ref()?.mixture.model;
        Some(Self { name, model, domain: plan.domain, periodic: plan.flow.periodic_axes() })
    }

    /// `fluid` is the volume of both phases, in cells. Returns the magnitudes that settle in a steady state.
    pub fn read(&self, totals: &PhaseTotals, (numerics, axes): (&Numerics, &Axes), fluid: f64, put: Put) -> [f64; 2] {
        let name = self.name.as_str();
        let sums = &totals.survey.sums;
        let domain = &self.domain;
        let cells = sums[0].max(1e-30);
        let area = sums[1];
        let place = |axis: usize| match (self.periodic[axis], sums[8 + axis], sums[12 + axis]) {
            (false, moment, _) => moment / cells,
            // A film that goes all the way round has no place there.
            (true, sine, cosine) if sine.hypot(cosine) < 1e-3 * cells => 0.0,
            (true, sine, cosine) => sine.atan2(cosine) / TAU,
        };
        put(&[name, "volume"], sums[0] * domain.cell_volume());
        put(&[name, "area"], area * domain.cell_volume() / domain.cell);
        axes.put_vector(
            &[name, "centroid"],
            domain.min + (DVec3::from_array([0, 1, 2].map(place)) + 0.5) * domain.size(),
            put,
        );
        axes.put_vector(&[name, "velocity"], DVec3::from_slice(&sums[4..]) / cells / numerics.speed_scale, put);
        let of_ball = [2.0, (4.0 * PI * cells).sqrt(), (36.0 * PI * cells * cells).cbrt()][domain.dimensions - 1];
        put(&[name, "roundness"], if area > 0.0 { of_ball / area } else { 0.0 });
        put(&[name, "regions"], totals.regions.into());
        if !self.model.evaporates() {
            put(&[name, "amount"], sums[2] * domain.cell_volume());
        }
        if self.model == PhaseModel::Projection {
            put(&["residual_divergence"], (f64::from(totals.residual) / fluid).sqrt() / numerics.time_step);
        }
        [cells, area]
    }
}
