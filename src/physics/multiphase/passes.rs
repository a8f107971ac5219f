//! The passes of two phases, apart from the collision itself.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use super::phases::Phases;
use super::projection::{FIRST_ITERATIONS, Projection};
use super::series::{LAST_SEARCH, PHASE_INTEGRALS, PhaseSums, REGIONS};
use super::wetting::marking_walls;
use crate::archive::Archive;
use crate::case::PhaseModel;
use crate::error::Result;
use crate::field::Storage;
use crate::field::transfer::LevelChange;
use crate::gpu::{ByParity, Gpu, Pass, Summand};
use crate::grid::{BlockGrid, Grid, ParentChildStencil};
use crate::schedule::{InterfacePasses, PeriodicTask, Slot};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::device::fill::fill;
use crate::solvers::lbm::device::sums::over_fluid;
use crate::solvers::lbm::extension::{CheckpointPlace, Initialized, Passes, StepBuilder};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::poisson::SolvedPressure;
use crate::solvers::lbm::refinement::Transfers;

#[derive(Serialize)]
struct DerivativePass {
    stage: u32,
}

#[derive(Serialize)]
struct InitializePass {
    /// Whether the velocity is that of a projection, and not the case's.
    is_projected: bool,
}

#[derive(Serialize)]
struct TransferPass {
    set: usize,
    is_prolongation: bool,
}

#[derive(Clone, Copy, Debug, Serialize)]
enum RegionStage {
    Label,
    Join,
    JoinLevels,
    Count,
}

#[derive(Serialize)]
struct RegionPass {
    stage: RegionStage,
}

/// The work between a level and the next finer one, by the parity of the coarser.
#[derive(Clone, Default)]
struct PhaseInterface {
    fill_ghosts: ByParity,
    join_regions: ByParity,
}

#[derive(Clone)]
pub struct PhasePasses {
    phases: Arc<Phases>,
    projection: Option<Projection>,
    /// One for each level. That of the finest is empty.
    interfaces: Vec<PhaseInterface>,
}

fn pass(template: &str) -> Pass {
    Pass::new(&format!("physics/multiphase/{template}"))
}

fn region_pass(stage: RegionStage) -> Pass {
    pass("regions").with(&RegionPass { stage }).named(format!("{stage:?}").to_lowercase())
}

/// Each of `passes` on every stencil, which has its parent on level `coarse`.
fn on_stencils(storage: &Storage, coarse: usize, stencils: &[ParentChildStencil], passes: &[Pass]) -> Result<ByParity> {
    let mut work = ByParity::default();
    for piece in storage.pieces(stencils, size_of::<ParentChildStencil>()) {
        let listed = storage.gpu.buffer_of("transfer stencils", piece)?;
        for pass in passes {
            work.extend(storage.dispatch(pass, coarse, &[("stencils", &listed)], piece.len() as u64)?);
        }
    }
    Ok(work)
}

/// Moves all sets of populations from parents to their children, or back.
fn transferring(
    state: &State,
    coarse: usize,
    stencils: &[ParentChildStencil],
    is_prolongation: bool,
) -> Result<ByParity> {
    let way = if is_prolongation { "prolong" } else { "restrict" };
    let of_set = |set: usize| pass("transfer_pdfs").with(&TransferPass { set, is_prolongation }).named(way).named(set);
    let passes: Vec<Pass> = (0..state.plan.lattice.sets.len()).map(of_set).collect();
    on_stencils(&state.storage, coarse, stencils, &passes)
}

fn initializing(storage: &Storage, is_projected: bool) -> Result<ByParity> {
    let pass = pass("initialize_pdfs").with(&InitializePass { is_projected });
    storage.on_every_cell(&if is_projected { pass.named("projected") } else { pass }, &[])
}

impl PhasePasses {
    pub fn new(phases: Arc<Phases>, plan: &FlowPlan, gpu: &Gpu) -> Result<Self> {
        let projection = if phases.mixture.model == PhaseModel::Projection {
            Some(Projection::new(&plan.domain, gpu)?)
        } else {
            None
        };
        Ok(Self { phases, projection, interfaces: vec![PhaseInterface::default(); plan.domain.finest + 1] })
    }

    /// What brings the auxiliary fields of one level up to date.
    fn computing_aux_fields(&self, state: &State, level: usize) -> Result<ByParity> {
        let fields = &self.phases.aux_fields;
        let mut work = state.storage.on_level(&pass("compute_macroscopic"), level, &[])?;
        for stage in 0..if level == state.plan.domain.finest { fields.finest_stages } else { fields.stages } {
            work.extend(state.storage.on_level(
                &pass("compute_derivatives").with(&DerivativePass { stage }).named(stage),
                level,
                &[],
            )?);
        }
        Ok(work)
    }

    /// What brings the auxiliary fields of level `first` and of all finer ones up to date. Each level fills the
    /// ghosts of the next before that has its turn.
    fn updating_from(&self, state: &State, first: usize) -> Result<ByParity> {
        let mut work = ByParity::default();
        for (level, interface) in self.interfaces.iter().enumerate().skip(first) {
            let mut of_level = self.computing_aux_fields(state, level)?;
            of_level.extend(interface.fill_ghosts.clone());
            work.extend(if level == first { of_level } else { of_level.seen_from_above() });
        }
        Ok(work)
    }

    fn add_measurements(&self, step: &mut StepBuilder) -> Result<()> {
        let storage = &step.state.storage;
        let monitor = &mut *step.monitor;
        monitor.add_sums(PHASE_INTEGRALS, over_fluid(storage, step.grid, pass("phase_integrals"), PhaseSums::COUNT)?);
        let regions = storage.gpu.buffer_of("count of regions", &[0u32])?;
        let on_cells = |stage| storage.on_every_cell(&region_pass(stage), &[("regions", &regions)]);
        monitor.add_work(on_cells(RegionStage::Label)?);
        monitor.add_work(on_cells(RegionStage::Join)?);
        for interface in &self.interfaces {
            monitor.add_work(interface.join_regions.clone());
        }
        monitor.add_work(on_cells(RegionStage::Count)?);
        monitor.add_buffer(REGIONS, &regions);
        if let Some(projection) = &self.projection {
            monitor.add_buffer(LAST_SEARCH, &projection.sums.totals);
        }
        Ok(())
    }
}

impl Passes for PhasePasses {
    /// This only seeds the masses. [`Self::start`] spreads them over the equilibrium.
    fn initialize(
        &self,
        state: &State,
        grid: &Grid,
        solved: &SolvedPressure,
        levels_to_come: usize,
    ) -> Result<Initialized> {
        let plan = &state.plan;
        let Phases { phase, mixture, distribution, .. } = &*self.phases;
        // A small drop would fall between the centres of coarse cells, so its interface is this many times as thick.
        let blur = 2f64.powi(levels_to_come as i32 - 1).max(1.0);
        // A liquid meets its vapour at one pressure alone.
        let surface = &distribution.extent.surface;
        let on_surface =
            surface.iter().map(|&point| f64::from(solved.at(point))).sum::<f64>() / surface.len().max(1) as f64;
        let pressure = |point: DVec3| match &plan.flow.initial_pressure {
            Some(given) => given.eval(point, 0.0) - plan.reference_pressure,
            None => f64::from(solved.at(point)) - on_surface,
        };
        let seeds = distribution.seeds(mixture, blur);
        let seed = |point: DVec3| seeds(point, pressure(point) * plan.numerics.pressure_scale / 3.0);
        fill(&state.storage, grid, &pass("seed"), Some(seed))?;
        for level in grid.levels() {
            state.run(&marking_walls(state, phase, &level)?, 0)?;
            state.run(&self.computing_aux_fields(state, level.number)?, 0)?;
        }
        Ok(if blur == 1.0 { Initialized::Exactly } else { Initialized::Smoothed })
    }

    fn wall_rule(&self) -> Option<Pass> {
        Some(pass("bounce_back").named("half_way"))
    }

    /// All covered cells get their children's state, since the stencils of their neighbours read it.
    fn interface(&mut self, state: &State, grid: &BlockGrid, coarse: usize) -> Result<Option<InterfacePasses>> {
        let levels = &grid.hierarchy.levels;
        let ghosts = grid.parents_of(coarse + 1, None, |key| levels[coarse + 1].blocks[&key].ghosts);
        let covered = grid.children_of(coarse, None, |key| levels[coarse].blocks[&key].covered);
        self.interfaces[coarse] = PhaseInterface {
            fill_ghosts: transferring(state, coarse, &ghosts, true)?,
            join_regions: on_stencils(&state.storage, coarse, &ghosts, &[region_pass(RegionStage::JoinLevels)])?,
        };
        let conservative = Transfers { state, coarse }.explode_and_coalesce(grid)?;
        let mut after_fine_steps = transferring(state, coarse, &covered, false)?;
        after_fine_steps.extend(conservative.after_fine_steps);
        Ok(Some(InterfacePasses { after_fine_steps, ..conservative }))
    }

    fn fill_new_cells(&self, state: &State, change: &LevelChange) -> Result<Option<ByParity>> {
        let LevelChange { grid, old, coarse } = *change;
        let mut work =
            transferring(state, coarse, &grid.parents_of(coarse + 1, Some(old), |key| change.refined(key)), true)?;
        work.extend(transferring(
            state,
            coarse,
            &grid.children_of(coarse, Some(old), |key| change.coarsened(key)),
            false,
        )?);
        Ok(Some(work))
    }

    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let state = step.state;
        for level in step.grid.levels() {
            state.run(&marking_walls(state, &self.phases.phase, &level)?, 0)?;
            let mut updating = self.updating_from(state, level.number)?;
            if level.number > 0 {
                // After an even step, a level waits for the coarser one to give it ghosts.
                updating = ByParity::from_each(ByParity::default(), updating);
            }
            step.schedule.levels[level.number].add(Slot::PostTransfer, updating);
        }
        if let Some(projection) = &self.projection {
            let work = projection.solving(&state.storage, self.phases.mixture.iterations)?;
            step.schedule.after_step.push(PeriodicTask { first: 1, interval: 1, work });
        }
        self.add_measurements(step)
    }

    fn start(&mut self, state: &State) -> Result<()> {
        let storage = &state.storage;
        state.run(&initializing(storage, false)?, 0)?;
        state.run(&self.updating_from(state, 0)?, 0)?;
        if let Some(projection) = &self.projection {
            // The first solution takes the divergence out of the initial velocity, and the second finds the pressure
            // that goes with what is left.
            let solving = projection.solving(storage, FIRST_ITERATIONS)?;
            for work in [&solving, &initializing(storage, true)?, &self.computing_aux_fields(state, 0)?, &solving] {
                state.gpu.execute(work.recording(0))?;
            }
        }
        Ok(())
    }

    fn restore(&self, state: &State, steps: u64) -> Result<()> {
        state.run(&self.updating_from(state, 0)?, steps)?;
        if let Some(projection) = &self.projection {
            state.run(&projection.correcting(&state.storage)?, steps)?;
        }
        Ok(())
    }

    fn checkpoint(&mut self, place: CheckpointPlace, state: &State, archive: &mut Archive) -> Result<()> {
        match (place, &self.projection) {
            (CheckpointPlace::AfterClocks, Some(projection)) => projection.checkpoint(&state.storage, archive),
            _ => Ok(()),
        }
    }
}
