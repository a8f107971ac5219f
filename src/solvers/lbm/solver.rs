//! The lattice solver as a run sees it: its start, its steps, its regridding, its outputs and its checkpoints.

use std::sync::Arc;

use super::boundary::surface_output;
use super::context::FlowContext;
use super::device::State;
use super::device::field_reader::{FieldReader, LatticeSource};
use super::extension::{CheckpointPlace, Initialized};
use super::initial;
use super::plan::{FlowPlan, obstacle};
use super::planned::PlannedFlow;
use super::refinement::AmrController;
use super::regrid::{FlowOnGrid, GridWork};
use crate::archive::Archive;
use crate::case::{DomainBc, Field, VectorExpr};
use crate::error::{Error, Result};
use crate::field;
use crate::geometry::DrawnBody;
use crate::gpu::{Bindings, Dispatch, Gpu, Limits, Pass, Readings, Recording, template_context};
use crate::grid::{Grid, Hierarchy, Margin, Partition, Region};
use crate::schedule::PeriodicTask;
use crate::solvers::{CellCounts, Cells, Description, Fields, Obstacle, Plan, Sample, Solver, Surface, Taker, Timing};

pub struct FlowSolver {
    flow: FlowOnGrid,
    work: GridWork,
    /// `None` for a box, whose solid cells and links the host needs no longer.
    grid: Option<Grid>,
    amr: Option<AmrController>,
    /// The step from which nothing depends on the time any more.
    clock_stops: u64,
    steps: u64,
}

impl Plan for PlannedFlow {
    fn description(&self) -> &Description {
        &self.description
    }

    fn obstacle(&self) -> Option<Obstacle> {
        obstacle::largest(&self.plan, &self.grid)
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.check_limits(limits)
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(FlowSolver::new(*self, gpu)?))
    }
}

fn depends_on_time(plan: &FlowPlan) -> bool {
    let exact = plan.exact.0.iter().map(|(_, solution)| solution);
    let mut vectors = exact.chain(plan.surface_velocities.iter().flatten()).chain([&plan.flow.acceleration]);
    let is_unsteady =
        |face: &DomainBc| face.varies_in_time() || matches!(face, DomainBc::Inlet { turbulence: Some(_), .. });
    plan.settings.depends_on_time
        || vectors.any(VectorExpr::varies_in_time)
        || plan.flow.faces().any(|(_, face)| is_unsteady(face))
}

/// Sets the initial state. On an adaptive grid, each round adds a level where that state asks for one, and starts the
/// level from the case itself.
fn initialize(flow: &mut FlowOnGrid, grid: &mut Grid, mut amr: Option<&mut AmrController>) -> Result<()> {
    let pressure = initial::solve_pressure(&flow.state.plan, &flow.modules);
    if let Grid::Blocks(blocks) = grid {
        for passes in &flow.passes {
            passes.pin_blocks(&flow.state, blocks)?;
        }
    }
    for levels_to_come in (0..=flow.state.plan.domain.finest).rev() {
        flow.allocate(grid)?;
        let initialized = flow.initialize(grid, &pressure, levels_to_come)?;
        let (Some(amr), Grid::Blocks(blocks)) = (&mut amr, &mut *grid) else { break };
        amr.follow(&flow.state.storage, blocks)?;
        let wanted = amr.choose(&flow.state.storage, blocks, 0.0)?;
        if levels_to_come == 0 || (initialized == Initialized::Exactly && blocks.hierarchy.has(&wanted)) {
            break;
        }
        blocks.change_to(wanted);
    }
    Ok(())
}

impl FlowSolver {
    fn new(planned: PlannedFlow, gpu: Arc<Gpu>) -> Result<Self> {
        planned.check_limits(gpu.limits())?;
        let context = template_context(&FlowContext::new(&planned));
        let PlannedFlow { plan, modules, storage, mut grid, description, .. } = planned;
        let mut all_passes = Vec::new();
        let mut shared = Bindings::default();
        for module in &modules {
            if let Some(passes) = module.physics.clone().passes(&plan, &gpu)? {
                shared = shared.and(&passes.bindings());
                all_passes.push(passes);
            }
        }
        let state = State::new(plan.clone(), &grid, gpu, storage, &context, &shared)?;
        let mut amr = match (&plan.adaptation, grid.blocks()) {
            (Some(adaptation), Some(blocks)) => Some(AmrController::new(adaptation.policy, &state.storage, blocks)),
            _ => None,
        };
        let mut flow = FlowOnGrid::new(state, modules, all_passes);
        initialize(&mut flow, &mut grid, amr.as_mut())?;

        let work = flow.build_work(&grid, 0)?;
        let mut recording = Recording::default();
        PeriodicTask::record_due(&work.schedule.after_step, 0, &mut recording);
        flow.state.gpu.execute(recording)?;
        for passes in &mut flow.passes {
            passes.start(&flow.state)?;
        }
        let started = (description.started_at / plan.numerics.time_step * 1.001).ceil() as u64;
        let clock_stops = if depends_on_time(&plan) { u64::MAX } else { started };
        let grid = if grid.blocks().is_some() { Some(grid) } else { None };
        Ok(Self { flow, work, grid, amr, clock_stops, steps: 0 })
    }

    /// `None` unless a module varies the time step.
    fn timing(&self) -> Result<Option<Timing>> {
        for passes in &self.flow.passes {
            if let Some(timing) = passes.timing(&self.flow.state)? {
                return Ok(Some(timing));
            }
        }
        Ok(None)
    }

    fn checkpoint_modules(&mut self, place: CheckpointPlace, archive: &mut Archive) -> Result<()> {
        for passes in &mut self.flow.passes {
            passes.checkpoint(place, &self.flow.state, archive)?;
        }
        Ok(())
    }

    fn checkpoint_adaptive_grid(&mut self, archive: &mut Archive) -> Result<()> {
        let (Some(grid), Some(amr)) = (&mut self.grid, &mut self.amr) else { return Ok(()) };
        let Grid::Blocks(blocks) = grid else { return Ok(()) };
        archive.value("time at which cells ran short", &mut amr.short_since)?;
        blocks.checkpoint(archive)?;
        if archive.is_loading() {
            self.flow.forget_lists();
            self.flow.upload_blocks(blocks, None)?;
            amr.follow(&self.flow.state.storage, blocks)?;
            self.work = self.flow.build_work(grid, self.steps)?;
        }
        Ok(())
    }
}

impl Fields for FlowSolver {
    fn hierarchy(&self) -> Option<&Hierarchy> {
        self.grid.as_ref()?.hierarchy().filter(|hierarchy| hierarchy.levels.len() > 1)
    }

    fn gpu(&self) -> &Gpu {
        &self.flow.state.gpu
    }

    fn pressure_offset(&self) -> f64 {
        self.flow.state.plan.offsets.pressure
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let State { plan, storage, .. } = &self.flow.state;
        let is_provided = self.flow.modules.iter().any(|module| module.physics.provides(field));
        if field.is_averaged() && !is_provided {
            let remedy = format!("name {field:?} in the case's `output`");
            return Err(Error::input(format!("`{}` is not being kept", field.name())).help(remedy));
        }
        let source = LatticeSource { storage, is_stored: is_provided || field.is_viscous() };
        FieldReader { plan, source: &source, field, steps: self.steps }.stream(cells, take)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let state = &self.flow.state;
        let nominal = state.plan.numerics;
        let numerics = self.timing()?.map_or(nominal, |timing| nominal.with_step(timing.next));
        let mut surfaces = surface_output::read(state, &numerics, &self.flow.boundaries, self.steps)?;
        for passes in &self.flow.passes {
            surfaces.extend(passes.surfaces(state, self.steps)?);
        }
        Ok(surfaces)
    }

    fn drawn_bodies(&self) -> Result<Vec<DrawnBody<'_>>> {
        let mut drawn_bodies = Vec::new();
        for passes in &self.flow.passes {
            drawn_bodies.extend(passes.drawn_bodies(&self.flow.state)?);
        }
        Ok(drawn_bodies)
    }
}

impl Solver for FlowSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        self.steps += 1;
        self.work.schedule.record_step(self.steps, self.steps <= self.clock_stops, recording);
    }

    fn regrid(&mut self) -> Result<()> {
        let time =
            self.timing()?.map_or(self.steps as f64 * self.flow.state.plan.numerics.time_step, |timing| timing.time);
        let Self { flow, grid: Some(grid), amr: Some(amr), .. } = self else { return Ok(()) };
        let Grid::Blocks(blocks) = grid else { return Ok(()) };
        // A level that is empty does not count its steps, and none does once the clock has stopped.
        flow.state.set_clocks(self.steps);
        for passes in &flow.passes {
            passes.pin_blocks(&flow.state, blocks)?;
        }
        let wanted = amr.choose(&flow.state.storage, blocks, time)?;
        if blocks.hierarchy.has(&wanted) {
            return Ok(());
        }
        flow.move_to(blocks, &wanted)?;
        amr.follow(&flow.state.storage, blocks)?;
        // The old work goes first, since its buffers may be large.
        self.work.schedule = Default::default();
        self.work = flow.build_work(grid, self.steps)?;
        flow.restore(self.steps)
    }

    fn cell_counts(&self) -> CellCounts {
        self.work.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        let of_modules = self.flow.passes.iter().flat_map(|passes| passes.warnings(&self.flow.state));
        self.amr.iter().filter_map(AmrController::warning).chain(of_modules).collect()
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.work.diagnostics.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.work.diagnostics.take(readings)
    }

    fn partition(&self) -> Option<&Partition> {
        Some(&self.flow.state.plan.partition)
    }

    fn record_halo_exchange(&self, recording: &mut Recording) {
        recording.run(self.work.output_ghosts.after(self.steps));
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        let gpu = self.flow.state.gpu.clone();
        let plan = self.flow.state.plan.clone();
        archive.value("steps", &mut self.steps)?;
        self.checkpoint_adaptive_grid(archive)?;
        for clock in &self.flow.state.clocks {
            archive.buffer(&gpu, "clock", clock)?;
        }
        self.checkpoint_modules(CheckpointPlace::AfterClocks, archive)?;
        archive.buffer(&gpu, "feedback", &self.flow.state.feedback)?;
        let hierarchy = self.grid.as_ref().and_then(Grid::hierarchy);
        field::checkpoint::fields(&self.flow.state.storage, &plan.domain, hierarchy, self.steps, archive)?;
        for boundaries in &mut self.flow.boundaries {
            boundaries.state.checkpoint(&gpu, archive, "boundary cells")?;
        }
        self.checkpoint_modules(CheckpointPlace::AfterBoundaries, archive)?;
        surface_output::checkpoint_means(&plan, &gpu, &mut self.flow.boundaries, archive)?;
        self.checkpoint_modules(CheckpointPlace::Last, archive)?;
        if archive.is_loading() {
            self.flow.restore(self.steps)?;
        }
        Ok(())
    }

    fn rehearse(&mut self) -> Result<()> {
        let State { plan, storage, .. } = &self.flow.state;
        for field in [Field::Vorticity, Field::ShearRate] {
            self.read_field(field, Cells::Box(Region::whole(glam::UVec3::ONE)), &mut |_| Ok(()))?;
        }
        self.read_surfaces()?;
        self.copy_state()?;
        field::checkpoint::rehearse(storage)?;
        // A dry run reads zeros, on which a grid does not adapt by itself. So it is refined in one corner.
        if plan.adaptation.is_some()
            && let Some(grid) = &mut self.grid
            && let Grid::Blocks(blocks) = grid
        {
            let before = blocks.hierarchy.refined();
            blocks.refine_around(&[plan.domain.min], &[Margin { level: plan.domain.finest, cells: 1 }]);
            let wanted = blocks.pinned_blocks.clone();
            self.flow.move_to(blocks, &wanted)?;
            self.flow.build_work(grid, 0)?;
            if let Grid::Blocks(blocks) = grid {
                self.flow.move_to(blocks, &before)?;
            }
        }
        Ok(())
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let storage = &self.flow.state.storage;
        let work = storage.on_every_cell(&Pass::new("solvers/lbm/copy"), &[])?;
        Ok((work.after(0).to_vec(), storage.patches.iter().map(|patch| patch.cells).sum()))
    }
}

#[cfg(test)]
mod tests;
