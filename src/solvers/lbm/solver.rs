//! The lattice solver as a run sees it: its start, its steps, its regridding, its outputs and its checkpoints.

use std::sync::Arc;
use std::time::Instant;

use super::boundary::surface_output;
use super::context::FlowContext;
use super::device::State;
use super::device::field_reader::{FieldReader, LatticeSource};
use super::extension::{BlockPinning, CheckpointPlace, Initialized};
use super::flow_on_grid::FlowOnGrid;
use super::initial;
use super::plan::{FlowPlan, obstacle};
use super::planned::PlannedFlow;
use super::refinement::AmrController;
use super::regridder::{Finished, GridState, NextGrid, Regridder, Regridding, Request};
use crate::archive::Archive;
use crate::case::{DomainBc, Field, VectorExpr};
use crate::error::{Error, Result};
use crate::field;
use crate::geometry::DrawnBody;
use crate::gpu::{Bindings, Dispatch, Gpu, Limits, Pass, Readings, Recording, template_context};
use crate::grid::{BlockGrid, BlockSets, Grid, Hierarchy, Margin, Partition, Region};
use crate::schedule::PeriodicTask;
use crate::solvers::{CellCounts, Cells, Description, Fields, Obstacle, Plan, Sample, Solver, Surface, Taker, Timing};

pub struct FlowSolver {
    present: GridState,
    /// `None` unless the grid adapts.
    regridding: Option<Regridding>,
    /// The step from which nothing depends on the time any more.
    clock_stops: u64,
    steps: u64,
}

impl Plan for PlannedFlow {
    fn description(&self) -> &Description {
        &self.description
    }

    fn bytes_per_cell(&self) -> Option<u64> {
        Some(field::bytes_per_cell(&self.storage.fields))
    }

    fn obstacle(&self) -> Option<Obstacle> {
        obstacle::largest(&self.plan, &self.grid)
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.check_limits(limits)
    }

    fn ranks_to_bind(&self, limits: &Limits) -> usize {
        self.grid.blocks().map_or(1, |blocks| field::pools_needed(&self.storage, blocks, limits))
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
        for pin in flow.pinnings(0)? {
            pin(blocks);
        }
    }
    for levels_to_come in (0..=flow.state.plan.domain.finest).rev() {
        flow.allocate(grid)?;
        let initialized = flow.initialize(grid, &pressure, levels_to_come)?;
        let (Some(amr), Grid::Blocks(blocks)) = (&mut amr, &mut *grid) else { break };
        amr.follow(&flow.state.storage, blocks)?;
        let evaluation = amr.evaluate(&flow.state.gpu, 0, 0.0, 0)?;
        let wanted = amr.choose(&flow.state.storage, blocks, evaluation)?;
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
        let mut amr = match &plan.adaptation {
            Some(adaptation) => Some(AmrController::new(adaptation, &state.gpu)?),
            None => None,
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
        let hierarchy = grid.hierarchy().cloned();
        let Some(amr) = amr else {
            let present = GridState { flow, work, hierarchy, saved: None };
            return Ok(Self { present, regridding: None, clock_stops, steps: 0 });
        };
        let saved = grid.blocks().map(BlockGrid::saved);
        let present = GridState { flow: flow.clone(), work, hierarchy, saved };
        let mut solver = Self { present, regridding: None, clock_stops, steps: 0 };
        let regridder = Regridder { flow, grid, amr };
        if solver.gpu().is_dry() {
            solver.regridding = Some(regridder.idle());
        } else {
            solver.adapt(regridder, None, solver.regrid_interval())?;
        }
        Ok(solver)
    }

    fn regrid_interval(&self) -> u64 {
        self.present.flow.state.plan.adaptation.as_ref().map_or(u64::MAX, |adaptation| adaptation.interval)
    }

    /// Moves on to the `next` grid, if there is one, and starts on the grid that takes over `lead_steps` from now.
    /// Returns when the device was given work.
    fn adapt(&mut self, regridder: Regridder, next: Option<NextGrid>, lead_steps: u64) -> Result<Instant> {
        let state = &regridder.flow.state;
        // These reads come first, since they would wait for the change of the grid.
        let time = self.timing()?.map_or(self.steps as f64 * state.plan.numerics.time_step, |timing| timing.time);
        let pinnings: Vec<BlockPinning> = self.present.flow.pinnings(lead_steps)?;
        // A level that is empty does not count its steps, and none does once the clock has stopped.
        state.set_clocks(self.steps);
        let mut old = None;
        if let Some(next) = next {
            state.gpu.submit(next.change)?;
            old = Some(std::mem::replace(&mut self.present, next.state));
        }
        let resumed = Instant::now();
        let evaluation = regridder.amr.evaluate(&state.gpu, self.steps, time, lead_steps)?;
        let request = Request::Observed { evaluation, pinnings };
        self.regridding = Some(regridder.start(request, self.steps + lead_steps, old)?);
        Ok(resumed)
    }

    /// `None` unless a module varies the time step.
    fn timing(&self) -> Result<Option<Timing>> {
        for passes in &self.present.flow.passes {
            if let Some(timing) = passes.timing(&self.present.flow.state)? {
                return Ok(Some(timing));
            }
        }
        Ok(None)
    }

    fn checkpoint_modules(&mut self, place: CheckpointPlace, archive: &mut Archive) -> Result<()> {
        for passes in &mut self.present.flow.passes {
            passes.checkpoint(place, &self.present.flow.state, archive)?;
        }
        Ok(())
    }

    /// The present blocks, and from format 2 on those of the next regridding. On loading, returns the regridder, with
    /// those next blocks if the file has them.
    fn checkpoint_adaptive_grid(&mut self, archive: &mut Archive) -> Result<Option<(Regridder, Option<BlockSets>)>> {
        let (Some(regridding), Some(saved)) = (&self.regridding, &mut self.present.saved) else { return Ok(None) };
        let (mut short_since, mut wanted) = regridding.inspect(|Finished { regridder, .. }| {
            (regridder.amr.short_since, regridder.grid.hierarchy().map(Hierarchy::refined))
        })?;
        archive.value("time at which cells ran short", &mut short_since)?;
        saved.checkpoint(archive)?;
        if archive.format == 1 {
            wanted = None;
        }
        if let Some(wanted) = &mut wanted {
            wanted.checkpoint("levels to come", archive)?;
        }
        if !archive.is_loading() {
            return Ok(None);
        }
        let mut regridder = regridding.finish()?.regridder;
        regridder.amr.short_since = short_since;
        regridder.flow = self.present.flow.clone();
        regridder.flow.forget_lists();
        if let Grid::Blocks(blocks) = &mut regridder.grid {
            blocks.restore(saved);
            regridder.flow.upload_blocks(blocks, None)?;
        }
        self.present = regridder.build_state(self.steps)?;
        Ok(Some((regridder, wanted)))
    }

    /// Starts on the next grid of a run that has been loaded. A regridding at its last step is still to come.
    fn resume_regridding(&mut self, mut regridder: Regridder, wanted: Option<BlockSets>) -> Result<()> {
        regridder.flow = self.present.flow.clone();
        let due = self.steps.max(1).next_multiple_of(self.regrid_interval());
        if let Some(wanted) = wanted {
            self.regridding = Some(regridder.start(Request::Chosen(wanted), due, None)?);
        } else {
            self.adapt(regridder, None, due - self.steps)?;
        }
        Ok(())
    }
}

impl Fields for FlowSolver {
    fn hierarchy(&self) -> Option<&Hierarchy> {
        self.present.hierarchy.as_ref().filter(|hierarchy| hierarchy.levels.len() > 1)
    }

    fn gpu(&self) -> &Gpu {
        &self.present.flow.state.gpu
    }

    fn pressure_offset(&self) -> f64 {
        self.present.flow.state.plan.offsets.pressure
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let State { plan, storage, .. } = &self.present.flow.state;
        let is_provided = self.present.flow.modules.iter().any(|module| module.physics.provides(field));
        if field.is_averaged() && !is_provided {
            let remedy = format!("name {field:?} in the case's `output`");
            return Err(Error::input(format!("`{}` is not being kept", field.name())).help(remedy));
        }
        let source = LatticeSource { storage, is_stored: is_provided || field.is_viscous() };
        FieldReader { plan, source: &source, field, steps: self.steps }.stream(cells, take)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let state = &self.present.flow.state;
        let nominal = state.plan.numerics;
        let numerics = self.timing()?.map_or(nominal, |timing| nominal.with_step(timing.next));
        let mut surfaces = surface_output::read(state, &numerics, &self.present.flow.boundaries, self.steps)?;
        for passes in &self.present.flow.passes {
            surfaces.extend(passes.surfaces(state, self.steps)?);
        }
        Ok(surfaces)
    }

    fn drawn_bodies(&self) -> Result<Vec<DrawnBody<'_>>> {
        let mut drawn_bodies = Vec::new();
        for passes in &self.present.flow.passes {
            drawn_bodies.extend(passes.drawn_bodies(&self.present.flow.state)?);
        }
        Ok(drawn_bodies)
    }
}

impl Solver for FlowSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        self.steps += 1;
        self.present.work.schedule.record_step(self.steps, self.steps <= self.clock_stops, recording);
    }

    fn regrid(&mut self) -> Result<Instant> {
        let Some(regridding) = &self.regridding else { return Ok(Instant::now()) };
        let Finished { regridder, next } = regridding.finish()?;
        self.adapt(regridder, next?, self.regrid_interval())
    }

    fn cell_counts(&self) -> CellCounts {
        self.present.work.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        let of_modules = self.present.flow.passes.iter().flat_map(|passes| passes.warnings(&self.present.flow.state));
        let warning = |regridding: &Regridding| regridding.inspect(|finished| finished.regridder.amr.warning()).ok()?;
        self.regridding.iter().filter_map(warning).chain(of_modules).collect()
    }

    fn wait_for_regridding(&self) -> Result<()> {
        match &self.regridding {
            Some(regridding) => regridding.inspect(|_| ()),
            None => Ok(()),
        }
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.present.work.diagnostics.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.present.work.diagnostics.take(readings)
    }

    fn partition(&self) -> Option<&Partition> {
        Some(&self.present.flow.state.plan.partition)
    }

    fn record_halo_exchange(&self, recording: &mut Recording) {
        recording.run(self.present.work.output_ghosts.after(self.steps));
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        let gpu = self.present.flow.state.gpu.clone();
        let plan = self.present.flow.state.plan.clone();
        archive.value("steps", &mut self.steps)?;
        let loaded_grid = self.checkpoint_adaptive_grid(archive)?;
        for clock in &self.present.flow.state.clocks {
            archive.buffer(&gpu, "clock", clock)?;
        }
        self.checkpoint_modules(CheckpointPlace::AfterClocks, archive)?;
        archive.buffer(&gpu, "feedback", &self.present.flow.state.feedback)?;
        let hierarchy = self.present.hierarchy.as_ref();
        field::checkpoint::fields(&self.present.flow.state.storage, &plan.domain, hierarchy, self.steps, archive)?;
        for boundaries in &mut self.present.flow.boundaries {
            boundaries.state.checkpoint(&gpu, archive, "boundary cells")?;
        }
        self.checkpoint_modules(CheckpointPlace::AfterBoundaries, archive)?;
        surface_output::checkpoint_means(&plan, &gpu, &mut self.present.flow.boundaries, archive)?;
        self.checkpoint_modules(CheckpointPlace::Last, archive)?;
        if archive.is_loading() {
            self.present.flow.restore(self.steps)?;
        }
        if let Some((regridder, wanted)) = loaded_grid {
            self.resume_regridding(regridder, wanted)?;
        }
        Ok(())
    }

    fn rehearse(&mut self) -> Result<()> {
        let State { plan, storage, .. } = &self.present.flow.state;
        for field in [Field::Vorticity, Field::ShearRate] {
            self.read_field(field, Cells::Box(Region::whole(glam::UVec3::ONE)), &mut |_| Ok(()))?;
        }
        self.read_surfaces()?;
        self.copy_state()?;
        field::checkpoint::rehearse(storage)?;
        // A dry run reads zeros, on which a grid does not adapt by itself. So it is refined in one corner.
        let Some(regridding) = &self.regridding else { return Ok(()) };
        let Regridder { mut flow, mut grid, .. } = regridding.finish()?.regridder;
        let Grid::Blocks(blocks) = &mut grid else { return Ok(()) };
        let before = blocks.hierarchy.refined();
        blocks.refine_around(&[plan.domain.min], &[Margin { level: plan.domain.finest, cells: 1 }]);
        let wanted = blocks.pinned_blocks.clone();
        flow.move_to(blocks, &wanted)?;
        flow.build_work(&grid, 0)?;
        if let Grid::Blocks(blocks) = &mut grid {
            flow.move_to(blocks, &before)?;
        }
        Ok(())
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let storage = &self.present.flow.state.storage;
        let work = storage.on_every_cell(&Pass::new("solvers/lbm/copy"), &[])?;
        Ok((work.after(0).to_vec(), storage.patches.iter().map(|patch| patch.cells).sum()))
    }
}

#[cfg(test)]
mod tests;
