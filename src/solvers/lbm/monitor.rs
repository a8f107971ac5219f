//! The work on the device that one sample needs.

use glam::UVec3;

use super::boundaries::Boundaries;
use super::gauges::{Gauges, Raw};
use super::immersed::ImmersedBuffers;
use super::numerics::SOUND;
use super::phases::PhaseSums;
use super::plan::FlowPlan;
use super::rheology::{self, TimeStepBuffers};
use super::scalars::{self, ScalarSums};
use super::sector::Passage;
use super::shaders::Stage;
use super::state::{Feedback, State};
use super::sums;
use super::wall_loads::WallSums;
use super::windows::{MacroscopicTile, TiledPass};
use crate::case::Domain;
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Dispatch, Gpu, Readings, Recording, Reduction};
use crate::grid::{Grid, Level};
use crate::solvers::Sample;

pub const ENSTROPHY_SUMS: usize = 1;
/// A lattice density this far from 1 counts as divergence.
pub const WILDEST_DENSITY: f64 = 0.6;
/// So does a scalar this far from its reference. Its square is still a number.
const WILDEST_SCALAR: f32 = 1e15;

pub struct Monitor {
    gauges: Gauges,
    /// On the finest level.
    domain: Domain,
    /// The slowest speed of sound on the lattice.
    sound: f64,
    /// Everything that runs before the reductions.
    gather: ByParity,
    survey: Reduction,
    /// For each level that has walls, with its scale and the area of its cell's side.
    loads: Vec<(Reduction, f64, f64)>,
    enstrophy: Option<Reduction>,
    /// The probed cells as each part of the team has them, and which part's value holds for each.
    probed: Option<(Buffer, Vec<usize>)>,
    feedback: Option<Buffer>,
    fleet: Option<ImmersedBuffers>,
    scalars: Vec<ScalarSums>,
    phase: Option<PhaseSums>,
    viscosities: Option<Reduction>,
    passage: Option<Reduction>,
    pace: Option<TimeStepBuffers>,
}

fn enstrophy(state: &State, levels: &[Level], gather: &mut ByParity) -> Result<Reduction> {
    let sweeps = levels.iter().map(|level| TiledPass::new(state, level, 1)).collect::<Result<Vec<_>>>()?;
    let count = sweeps.iter().map(TiledPass::rows).sum::<u64>() as u32;
    let rows = Reduction::in_groups(&state.gpu, ENSTROPHY_SUMS, 1, &[(0, count)])?;
    let mut row = 0;
    for (level, sweep) in sweeps.iter().enumerate() {
        let work =
            sweep.run_from_row(row, &[Stage::Enstrophy], &[("partials", &rows.partials)], MacroscopicTile::rows)?;
        gather.extend(work.between_steps(level));
        row += sweep.rows();
    }
    Ok(rows)
}

impl Monitor {
    /// A monitor with a survey and probes alone. `probes` gives the work that fills the buffers for some cells.
    pub fn plain(
        plan: &FlowPlan,
        grid: &Grid,
        gpu: &Gpu,
        (mut gather, survey): (ByParity, Reduction),
        sound: f64,
        probes: impl Fn(&[(&str, &Buffer)], &[[u32; 4]]) -> Result<ByParity>,
    ) -> Result<Self> {
        let gauges = Gauges::new(plan, grid)?;
        let cells = gauges.probed_cells();
        let comm = &gpu.comm;
        let bytes = (16 * plan.probe_width() * cells.len()) as u64;
        let mut probed = None;
        if !cells.is_empty() {
            let values = gpu.buffer("probe values", bytes * comm.size as u64)?;
            gather.extend(probes(
                &[("probed_cells", &gpu.buffer_of("probe cells", &cells)?), ("probed_values", &values)],
                &cells,
            )?);
            gather.extend(match comm.is_root() {
                true => ByParity::always(
                    comm.others().map(|part| Dispatch::receive(&values, bytes * part as u64, bytes, part)),
                ),
                false => ByParity::always([Dispatch::send(&values, bytes, 0)]),
            });
            let owner = |cell: &[u32; 4]| plan.partition.owner(cell[3] as usize, UVec3::from_slice(cell));
            probed = Some((values, cells.iter().map(owner).collect()));
        }
        let domain = plan.domain.on_finest_level();
        Ok(Self {
            gauges,
            domain,
            sound,
            gather,
            survey,
            loads: Vec::new(),
            enstrophy: None,
            probed,
            feedback: None,
            fleet: None,
            scalars: Vec::new(),
            phase: None,
            viscosities: None,
            passage: None,
            pace: None,
        })
    }

    /// Adds the sums of the next scalar, and the work that feeds them.
    pub fn add_scalar(&mut self, work: ByParity, sums: ScalarSums) {
        self.gather.extend(work);
        self.scalars.push(sums);
    }

    pub fn add_phase(&mut self, (work, sums): (ByParity, PhaseSums)) {
        self.gather.extend(work);
        self.phase = Some(sums);
    }

    fn add_sums(&mut self, (work, sums): (ByParity, Reduction)) -> Reduction {
        self.gather.extend(work);
        sums
    }

    /// `boundaries` are those of each level.
    pub fn new<'a>(
        plan: &FlowPlan,
        state: &State,
        grid: &Grid,
        boundaries: impl Iterator<Item = &'a Boundaries>,
    ) -> Result<Self> {
        let probes = |buffers: &[(&str, &Buffer)], cells: &[[u32; 4]]| {
            let is_probed = |level: usize| cells.iter().any(|cell| cell[3] as usize == level);
            state.on_every_patch(Stage::Probes, buffers, |patch| cells.len() as u64 * u64::from(is_probed(patch.level)))
        };
        let survey = sums::over_fluid(state, grid, Stage::Survey, Gauges::survey_sums(plan))?;
        let levels = grid.levels();
        let mut own = Self::plain(plan, grid, &state.gpu, survey, SOUND, probes)?;
        for scalar in 0..plan.flow.scalars.len() {
            let (work, survey) = sums::over_fluid(state, grid, Stage::SurveyScalar { scalar }, scalars::SURVEY_SUMS)?;
            own.add_scalar(work, ScalarSums { survey, walls: Vec::new() });
        }
        let walls = plan.bodies.len() + scalars::bounded_faces(&plan.flow).len();
        for (scalar, flows) in state.fleet.iter().flat_map(|fleet| &fleet.flows) {
            own.scalars[*scalar].walls.push((flows.clone(), walls, levels[plan.domain.finest].area()));
        }
        if plan.flow.rheology.is_some() {
            own.viscosities = Some(own.add_sums(sums::over_fluid(state, grid, Stage::Viscosities, rheology::SUMS)?));
        }
        if let Some(count) = own.gauges.passage.as_ref().map(Passage::sums) {
            own.passage = Some(own.add_sums(sums::over_fluid(state, grid, Stage::Passage, count)?));
        }
        for (level, boundaries) in levels.iter().zip(boundaries) {
            let flows = own.scalars.iter_mut().zip(&boundaries.flows);
            flows.for_each(|(sums, flows)| sums.walls.push((flows.clone(), 0, level.area())));
            own.gather.extend(boundaries.sense_for_output.clone().between_steps(level.number));
            own.gather.extend(boundaries.sum_loads.clone().between_steps(level.number));
            own.loads.extend(boundaries.loads.clone().map(|sums| (sums, level.scale(), level.area())));
        }
        own.enstrophy = plan.output.enstrophy.then(|| enstrophy(state, &levels, &mut own.gather)).transpose()?;
        own.feedback = (plan.flow.control.is_some() || plan.corrects_mass()).then(|| state.feedback.clone());
        own.fleet = state.fleet.clone();
        own.pace = state.pace.clone();
        Ok(own)
    }

    pub fn record(&self, steps: u64, recording: &mut Recording) {
        recording.run(self.gather.after(steps));
        let loads = self.loads.iter().map(|loads| &loads.0);
        [&self.survey].into_iter().chain(loads).chain(&self.enstrophy).for_each(|sums| sums.record(recording));
        self.feedback
            .iter()
            .chain(self.probed.iter().map(|probed| &probed.0))
            .for_each(|values| recording.read(values, values.bytes()));
        self.fleet.iter().for_each(|fleet| fleet.record(recording));
        self.viscosities.iter().chain(&self.passage).for_each(|sums| sums.record(recording));
        self.phase.iter().for_each(|sums| sums.record(recording));
        self.scalars.iter().for_each(|sums| sums.record(recording));
        self.pace.iter().for_each(|pace| pace.record(recording));
    }

    /// The loads on each wall from all levels.
    fn take_loads(&self, readings: &mut Readings) -> Vec<WallSums> {
        let mut walls = self.gauges.blank().loads;
        for (reduction, scale, area) in &self.loads {
            for (wall, total) in walls.iter_mut().zip(reduction.take(readings)) {
                wall.add(&total.sums, *scale, *area);
            }
        }
        walls
    }

    pub fn take(&self, readings: &mut Readings) -> Sample {
        let survey = self.survey.take(readings).swap_remove(0);
        let how = match f64::from(survey.peak) {
            peak if peak < self.sound * self.sound => None,
            peak if peak < 1.0 => Some("the fluid reached the lattice's speed of sound"),
            peak if peak.is_finite() => Some("the density or the speed ran away"),
            _ => Some("the solution is no longer a number"),
        };
        let breakdown = how.map(|how| (self.domain.center(survey.peak_at), how));
        let mut raw = Raw {
            survey,
            loads: self.take_loads(readings),
            enstrophy: self.enstrophy.as_ref().map(|rows| rows.take(readings)[0].sums[0]),
            feedback: self.feedback.as_ref().map_or(Feedback::default(), |_| readings.take(1)[0]),
            probed: self.probed.as_ref().map_or(Vec::new(), |(values, owners)| {
                let values = readings.take(values.bytes() as usize / 16);
                let cells: Vec<&[[f32; 4]]> = values.chunks(self.gauges.probe_width).collect();
                owners.iter().enumerate().flat_map(|(n, part)| cells[part * owners.len() + n]).copied().collect()
            }),
            immersed: self.fleet.as_ref().map_or(Vec::new(), |fleet| fleet.take(readings)),
            viscosities: self.viscosities.as_ref().map(|sums| sums.take(readings).swap_remove(0)),
            passage: self.passage.as_ref().map(|sums| sums.take(readings).swap_remove(0)),
            phase: self.phase.as_ref().map(|sums| sums.take(readings)),
            ..self.gauges.blank()
        };
        self.scalars.iter().zip(&mut raw.scalars).for_each(|(sums, totals)| sums.take(readings, totals));
        let timing = self.pace.as_ref().map(|pace| pace.take(readings));
        raw.numerics = timing.map_or(raw.numerics, |timing| raw.numerics.with_step(timing.next));
        let wild = raw.scalars.iter().find(|totals| totals.survey.peak.is_nan() || totals.survey.peak > WILDEST_SCALAR);
        let breakdown =
            breakdown.or(wild.map(|totals| (self.domain.center(totals.survey.peak_at), "a scalar ran away")));
        let wild = raw.phase.as_ref().filter(|totals| totals.is_wild());
        let breakdown =
            breakdown.or(wild.map(|totals| (self.domain.center(totals.survey.peak_at), "a density ran away")));
        let breakdown = breakdown.or(raw.immersed.iter().find_map(|report| Some((report.position, report.fault?))));
        let mut values = Vec::new();
        let settling = self.gauges.read(&raw, &mut |_, value| values.push(value));
        Sample { values, settling, residual: 0.0, breakdown: breakdown.map(|(at, how)| (at, how.into())), timing }
    }
}
