//! The pressure that leaves the velocity with no divergence. See `shaders/solvers/lbm/phases/projection`.

use glam::UVec3;

use super::work::{self, PhaseStage};
use crate::archive::Archive;
use crate::case::Domain;
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::wgsl::vec3u;
use crate::gpu::{Buffer, Gpu, Recording, Reduction, WORKGROUP, shader_struct};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;

/// Those of the pass `Weigh`, and the cells that one of its workgroups takes.
pub const SUMS: usize = 8;
pub const RUN: u32 = 1024;
/// The iterations of the first solution, which has no guess to go by.
const FIRST_ITERATIONS: u32 = 40;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum CyclePass {
    Coarsen,
    Restrict,
    Prolong,
    Weigh,
    Advance,
}

impl CyclePass {
    pub const ALL: [Self; 5] = [Self::Coarsen, Self::Restrict, Self::Prolong, Self::Weigh, Self::Advance];
}

shader_struct! {
    /// See `shaders/solvers/lbm/phases/projection/tiers.wgsl`.
    MultigridLevel {
        cells: vec3u,
        /// Where its arrays start in `grids`: the conductance of the face up each axis, and then these three.
        start: u32,
    }
}

pub struct Projection {
    pub pressures: Buffer,
    grids: Buffer,
    searches: Buffer,
    pub sums: Reduction,
    /// Each tier but the last with the next coarser one: their description, and the cells of both.
    pairs: Vec<(Buffer, [u64; 2])>,
    iterations: u32,
}

/// The cells of each tier. The last has no more than 2 a side.
fn sizes(domain: &Domain) -> Vec<UVec3> {
    let coarser = |cells: &UVec3| (cells.max_element() > 2).then(|| (cells + 1) / 2);
    [domain.cells].into_iter().chain(std::iter::successors(Some((domain.cells + 1) / 2), coarser)).collect()
}

fn count(cells: UVec3) -> u64 {
    cells.as_u64vec3().element_product()
}

/// Those of its largest binding.
pub fn grid_bytes(domain: &Domain) -> u64 {
    4 * (domain.dimensions as u64 + 3) * sizes(domain).into_iter().map(count).sum::<u64>()
}

pub fn bytes_per_cell(dimensions: usize) -> u64 {
    12 + ((4 * (dimensions as u64 + 3)) << dimensions) / ((1 << dimensions) - 1)
}

/// The bytes that a step reads and writes for a cell, on the finest tier.
pub fn traffic(dimensions: usize, iterations: u32) -> f64 {
    4.0 * (3 * dimensions + 12 + iterations as usize * (4 * dimensions + 18)) as f64
}

impl Projection {
    /// `None` unless the case has that model.
    pub fn new(plan: &FlowPlan, gpu: &Gpu) -> Result<Option<Self>> {
        let Some(phases) = plan.phases.as_ref().filter(|_| plan.is_projected()) else {
            return Ok(None);
        };
        let cells = plan.domain.count();
        let arrays = plan.domain.dimensions as u32 + 3;
        let grid_level = |next: &mut u32, cells: UVec3| {
            Some(MultigridLevel {
                cells: cells.into(),
                start: std::mem::replace(next, *next + arrays * cells.element_product()),
            })
        };
        let multigrid: Vec<MultigridLevel> = sizes(&plan.domain).into_iter().scan(0, grid_level).collect();
        let pair = |pair: &[MultigridLevel]| {
            Ok((gpu.buffer_of("multigrid", pair)?, [0, 1].map(|n| count(pair[n].cells.into()))))
        };
        Ok(Some(Self {
            pressures: gpu.buffer("pressures", 4 * cells)?,
            grids: gpu.buffer("grids of the pressure", grid_bytes(&plan.domain))?,
            searches: gpu.buffer("directions of search", 8 * cells)?,
            sums: Reduction::new(gpu, SUMS, &[cells.div_ceil(RUN.into()) as u32])?,
            pairs: multigrid.windows(2).map(pair).collect::<Result<_>>()?,
            iterations: phases.mixture.iterations,
        }))
    }

    fn on_faces(&self, state: &State, corrects: bool) -> Result<ByParity> {
        let buffers = [("multigrid", &self.pairs[0].0), ("grids", &self.grids)];
        state.on_every_patch(Stage::Phases(PhaseStage::Faces { corrects }), &buffers, |patch| patch.cells)
    }

    /// What adds the present pressure, weight and tension to the predicted velocity.
    pub fn correcting(&self, state: &State) -> Result<ByParity> {
        self.on_faces(state, true)
    }

    /// What finds the pressure first.
    fn solving_in(&self, state: &State, iterations: u32) -> Result<ByParity> {
        let shared = [
            ("grids", &self.grids),
            ("searches", &self.searches),
            ("partials", &self.sums.partials),
            ("totals", &self.sums.totals),
        ];
        let pass = |pass: CyclePass, multigrid: &Buffer, more: &[(&str, &Buffer)], threads: u64| {
            state.dispatch(
                Stage::Phases(PhaseStage::Cycle(pass)),
                0,
                &[&shared, more, &[("multigrid", multigrid)]].concat(),
                threads,
            )
        };
        let downwards =
            |own: CyclePass| self.pairs.iter().map(move |(multigrid, cells)| pass(own, multigrid, &[], cells[1]));
        let upwards =
            self.pairs.iter().rev().map(|(multigrid, cells)| pass(CyclePass::Prolong, multigrid, &[], cells[0]));
        let (finest, [cells, _]) = &self.pairs[0];
        let weigh = pass(CyclePass::Weigh, finest, &[], cells.div_ceil(RUN.into()) * u64::from(WORKGROUP));
        let cycle =
            downwards(CyclePass::Restrict).chain(upwards).chain([weigh, Ok(ByParity::always(self.sums.merge.clone()))]);
        let cycle: ByParity = cycle.collect::<Result<_>>()?;

        let mut work: ByParity =
            [self.on_faces(state, false)].into_iter().chain(downwards(CyclePass::Coarsen)).collect::<Result<_>>()?;
        let mut earlier = state.gpu.buffer("step of an iteration", 16)?;
        for _ in 0..iterations {
            let later = state.gpu.buffer("step of an iteration", 16)?;
            work.extend(cycle.clone());
            work.extend(pass(CyclePass::Advance, finest, &[("earlier", &earlier), ("later", &later)], *cells)?);
            earlier = later;
        }
        work.extend(self.correcting(state)?);
        Ok(work)
    }

    pub fn solving(&self, state: &State) -> Result<ByParity> {
        self.solving_in(state, self.iterations)
    }

    /// Takes the divergence out of the initial velocity, and then finds the pressure that goes with what is left.
    pub fn start(&self, plan: &FlowPlan, state: &State) -> Result<()> {
        let solving = self.solving_in(state, FIRST_ITERATIONS)?;
        let rounds = [solving.clone(), work::priming(state, true)?, work::sense(plan, state, 0)?, solving];
        rounds.iter().try_for_each(|work| {
            let mut recording = Recording::default();
            recording.run(work.after(0));
            state.gpu.execute(recording).map(drop)
        })
    }

    pub fn checkpoint(&self, gpu: &Gpu, archive: &mut Archive) -> Result<()> {
        archive.buffer(gpu, "pressures", &self.pressures)?;
        archive.buffer(gpu, "residual", &self.sums.totals)
    }
}
