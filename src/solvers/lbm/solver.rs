//! The schedule of one step, and of one regridding.

use std::sync::Arc;

use super::boundaries::Boundaries;
use super::chores::{self, PeriodicTask};
use super::halo::StreamCollidePass;
use super::immersed::{ImmersedPasses, RigidBodyState};
use super::initial::Start;
use super::mirror::GhostCellExchange;
use super::monitor::Monitor;
use super::phases::{PhaseSums, work as phase_work};
use super::plan::FlowPlan;
use super::regrid::{self, AmrController, LevelCacheKey};
use super::sector::RotationalPeriodicBc;
use super::shaders::Stage;
use super::state::State;
use super::transfers::{Interface, Transfers};
use super::{keep, rheology, surfaces, windows};
use crate::archive::Archive;
use crate::case::{Face, Field, Motion, Scalar, VectorExpr};
use crate::error::{Error, Result};
use crate::geometry::Figure;
use crate::gpu::ByParity;
use crate::gpu::{Dispatch, Gpu, Readings, Recording};
use crate::grid::{BlockGrid, Grid, Hierarchy, Level, Partition};
use crate::solvers::{CellCounts, Cells, Fields, Sample, Solver, Surface, Taker};

#[derive(Default)]
struct LevelSchedule {
    is_empty: bool,
    streaming: StreamCollidePass,
    boundaries: Boundaries,
    tick: ByParity,
    /// What brings the planes of two phases up to date.
    sense: ByParity,
    /// Only the finest level has any.
    fleet: ImmersedPasses,
    chores: Vec<PeriodicTask>,
    /// To the next finer level.
    interface: Interface,
    seam: RotationalPeriodicBc,
}

/// All the dispatches for one grid.
struct Schedule {
    levels: Vec<LevelSchedule>,
    /// Those over every level, between steps of level 0.
    chores: Vec<PeriodicTask>,
    pacing: Option<PeriodicTask>,
    monitor: Monitor,
    /// What the gradients of the outputs need from other parts.
    fringe: ByParity,
    cell_counts: CellCounts,
}

pub struct FlowSolver {
    plan: FlowPlan,
    state: State,
    work: Schedule,
    /// Kept only if it has blocks.
    grid: Option<Grid>,
    cache_keys: Vec<LevelCacheKey>,
    amr: Option<AmrController>,
    /// The step from which nothing depends on the time any more.
    clock_stops: u64,
    steps: u64,
}

fn depends_on_time(plan: &FlowPlan) -> bool {
    let flow = &plan.flow;
    let exact = plan.exact.0.iter().map(|entry| &entry.1);
    let mut vectors = flow.sponges.iter().flat_map(|sponge| &sponge.velocity).chain(exact).chain([&flow.acceleration]);
    vectors.any(VectorExpr::varies_in_time)
        || plan.surfaces.iter().flatten().any(VectorExpr::varies_in_time)
        || flow.scalars.iter().any(Scalar::varies_in_time)
        || plan.pacing.is_some()
        || flow
            .faces()
            .any(|(_, face)| face.varies_in_time() || matches!(face, Face::Inlet { turbulence: Some(_), .. }))
        || flow.immersed.iter().any(|body| matches!(body.motion, Motion::Prescribed { .. }))
}

/// Has the grid keep its finest cells round the immersed bodies, which are as `reports` say.
fn follow_bodies(plan: &FlowPlan, reports: &[RigidBodyState], blocks: &mut BlockGrid) {
    if let Some(fleet) = &plan.fleet {
        fleet.escort.iter().for_each(|escort| escort.follow(fleet, reports, plan.numerics.time_step, blocks));
    }
}

impl Schedule {
    /// Keeps what `cache_keys` say is current of `old`, and brings the state's stored viscosities up to date.
    fn new(
        plan: &FlowPlan,
        state: &State,
        grid: &Grid,
        cache_keys: &mut [LevelCacheKey],
        old: Vec<LevelSchedule>,
        steps: u64,
    ) -> Result<Self> {
        let mut levels = Vec::new();
        let mut old = old.into_iter();
        let mut recording = Recording::default();
        for (level, cache_key) in grid.levels().iter().zip(cache_keys) {
            let number = level.number;
            let LevelSchedule { mut boundaries, mut interface, seam: old_seam, .. } = old.next().unwrap_or_default();
            if !std::mem::replace(&mut cache_key.boundaries_are_current, true) {
                let old = std::mem::replace(&mut boundaries, Boundaries::new(plan, state, level, steps > 0)?);
                boundaries.boundary_state.take_over(&old.boundary_state, &state.gpu, &mut recording)?;
                boundaries.surfaces.means.take_over(&old.surfaces.means, &state.gpu, &mut recording)?;
            }
            let finer = grid.blocks().filter(|_| number < plan.domain.finest);
            if let Some(blocks) = finer.filter(|_| !std::mem::replace(&mut cache_key.interface_is_current, true)) {
                interface = Transfers { plan, state, coarse: number, is_new: false }.interface(blocks)?;
            }
            let seam = RotationalPeriodicBc::new(plan, state, grid, level)?;
            seam.boundary_state.take_over(&old_seam.boundary_state, &state.gpu, &mut recording)?;
            phase_work::mark_walls(plan, state, level, &mut recording)?;
            let chores = chores::of_level(plan, state, level, boundaries.balance_leaks.clone())?;
            let patch = state.patches_of(number).start;
            let fleet = state.fleet.as_ref().filter(|_| number == plan.domain.finest);
            levels.push(LevelSchedule {
                // Bodies go on moving outside the domain.
                is_empty: level.blocks().is_some_and(|blocks| blocks.keys.is_empty()) && fleet.is_none(),
                fleet: fleet.map(|fleet| fleet.work(state, &plan.flow, number)).transpose()?.unwrap_or_default(),
                streaming: StreamCollidePass::new(plan, state, level)?,
                tick: state.dispatch(Stage::Tick { counter: 0 }, patch, &[], 1)?,
                sense: phase_work::sense(plan, state, number)?,
                boundaries,
                chores,
                interface,
                seam,
            });
        }
        let refill = |(work, level): (&LevelSchedule, &Level)| work.boundaries.link_weight * level.area();
        state.set_refill_weight(levels.iter().zip(&grid.levels()).map(refill).sum());
        rheology::set_units(state)?;
        levels.iter().flat_map(|level| &level.chores).for_each(|task| task.record(0, &mut recording));
        state.gpu.submit(recording)?;
        let mut monitor = Monitor::new(plan, state, grid, levels.iter().map(|level| &level.boundaries))?;
        if plan.phases.is_some() {
            monitor.add_phase(PhaseSums::new(
                state,
                grid,
                levels.iter().map(|level| level.interface.adopt.clone()).collect(),
            )?);
        }
        let fringe = |level: &Level| {
            Ok(GhostCellExchange { state, level, of_sent: false }
                .of_halo(plan.output_reach())?
                .between_steps(level.number))
        };
        let fringe = grid.levels().iter().map(fringe).collect::<Result<_>>()?;
        let mut chores = chores::of_grid(plan, state, grid)?;
        chores.extend(surfaces::averaging(plan, levels.iter().map(|level| &level.boundaries)));
        let pacing = rheology::pacing(state, grid)?;
        Ok(Self { chores, pacing, monitor, fringe, cell_counts: CellCounts::of(grid), levels })
    }

    /// Brings the planes of two phases up to date from `level` down, after that has done `step`.
    fn record_planes(&self, level: usize, step: u64, recording: &mut Recording) {
        for (finer, LevelSchedule { sense, interface, .. }) in self.levels[level..].iter().enumerate() {
            recording.run(sense.after(step << finer));
            recording.run(interface.refresh.after(step << finer));
        }
    }

    /// The same at once, for populations that something other than a step has set.
    fn restore_planes(&self, state: &State, steps: u64) -> Result<()> {
        let mut recording = Recording::default();
        self.record_planes(0, steps, &mut recording);
        if let Some(projection) = &state.projection {
            recording.run(projection.correcting(state)?.after(steps));
        }
        state.gpu.submit(recording).map(drop)
    }
}

impl FlowSolver {
    pub fn new(plan: FlowPlan, mut grid: Grid, gpu: Arc<Gpu>) -> Result<Self> {
        let mut state = State::new(&plan, &grid, gpu)?;
        let start = Start::new(&plan);
        rheology::set_units(&state)?;
        let mut cache_keys: Vec<LevelCacheKey> = (0..=plan.domain.finest).map(|_| LevelCacheKey::default()).collect();
        let mut amr = plan
            .adaptation
            .as_ref()
            .zip(grid.blocks())
            .map(|(adaptation, blocks)| AmrController::new(adaptation, &state, blocks));
        if let (Some(fleet), Grid::Blocks(blocks)) = (&plan.fleet, &mut grid) {
            follow_bodies(&plan, &fleet.start(), blocks);
        }
        // Each round adds a level where the initial state asks for it, and starts that level from the case itself.
        for rounds_left in (0..=plan.domain.finest).rev() {
            grid.blocks().map(|blocks| regrid::hold(&plan, &mut state, blocks, None, &mut cache_keys)).transpose()?;
            // A small drop would fall between the centres of coarse cells.
            let blur = if plan.phases.is_some() { 2f64.powi(rounds_left as i32 - 1).max(1.0) } else { 1.0 };
            start.fill(&plan, &state, &grid, blur)?;
            let (Some(amr), Grid::Blocks(blocks)) = (&mut amr, &mut grid) else { break };
            amr.follow(&state, blocks)?;
            let wanted = amr.choose(&state, blocks, 0.0)?;
            if rounds_left == 0 || (blur == 1.0 && blocks.hierarchy.has(&wanted)) {
                break;
            }
            blocks.change_to(wanted);
        }
        let work = Schedule::new(&plan, &state, &grid, &mut cache_keys, Vec::new(), 0)?;
        let mut recording = Recording::default();
        work.chores.iter().for_each(|task| task.record(0, &mut recording));
        recording.run(work.levels[plan.domain.finest].fleet.start.after(0));
        if plan.phases.is_some() {
            recording.run(phase_work::priming(&state, false)?.after(0));
            work.record_planes(0, 0, &mut recording);
        }
        state.gpu.execute(recording)?;
        state.projection.iter().try_for_each(|projection| projection.start(&plan, &state))?;
        let started = (plan.description.started_at / plan.numerics.time_step * 1.001).ceil() as u64;
        let clock_stops = if depends_on_time(&plan) { u64::MAX } else { started };
        let grid = Some(grid).filter(|grid| grid.blocks().is_some());
        Ok(Self { plan, state, work, grid, cache_keys, amr, clock_stops, steps: 0 })
    }

    /// Step number `step` of `level` and, recursively, two of each finer one.
    fn record_level(&self, level: usize, step: u64, recording: &mut Recording) {
        let LevelSchedule { streaming, boundaries, tick, fleet, interface, seam, .. } = &self.work.levels[level];
        recording.run(boundaries.sense.after(step - 1));
        recording.run(streaming.first.after(step - 1));
        recording.run(fleet.closing.after(step));
        recording.run(streaming.send.after(step));
        recording.run(streaming.interior.after(step - 1));
        recording.run(streaming.receive.after(step));
        recording.run(interface.before.after(step));
        recording.run(boundaries.step.after(step));
        if self.steps <= self.clock_stops {
            recording.run(tick.after(step));
        }
        recording.run(fleet.step.after(step));
        // A level that lies wholly under the next one is empty too.
        let below = &self.work.levels[level + 1..];
        let finer = below.first().filter(|_| below.iter().any(|finer| !finer.is_empty));
        if finer.is_some() {
            self.record_level(level + 1, 2 * step - 1, recording);
            self.record_level(level + 1, 2 * step, recording);
        }
        seam.record(level, step, recording);
        recording.run(interface.after.after(step).iter().filter(|_| finer.is_some()));
        // After an even step, a level waits for the coarser one to give it ghosts.
        if self.state.has_phases && (level == 0 || step % 2 == 1) {
            self.work.record_planes(level, step, recording);
        }
        let Some(finer) = finer.filter(|_| !self.state.has_phases) else { return };
        if step == self.steps << level || finer.chores.iter().any(|task| task.is_due(2 * step)) {
            recording.run(interface.refresh.after(step));
        }
        finer.chores.iter().for_each(|task| task.record(2 * step, recording));
    }

    /// Each immersed body.
    fn reports(&self) -> Result<Vec<RigidBodyState>> {
        self.state.fleet.as_ref().map_or(Ok(Vec::new()), |fleet| fleet.read(&self.state.gpu))
    }

    fn reader(&self, field: Field) -> Result<windows::Reader<'_>> {
        let is_wanted = |used: Field| used.is_averaged() && (used.is_uncertainty() || !field.is_uncertainty());
        if field.is_averaged() && !self.plan.output.used_fields().any(is_wanted) {
            return Err(Error::input(format!("`{}` is not being kept", field.name()))
                .help(format!("name {field:?} in the case's `output`")));
        }
        Ok(windows::Reader { plan: &self.plan, filler: &self.state, field, steps: self.steps })
    }
}

impl Fields for FlowSolver {
    fn hierarchy(&self) -> Option<&Hierarchy> {
        self.grid.as_ref()?.hierarchy().filter(|hierarchy| hierarchy.levels.len() > 1)
    }

    fn gpu(&self) -> &Gpu {
        &self.state.gpu
    }

    fn pressure_offset(&self) -> f64 {
        self.plan.offsets.pressure
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        self.reader(field)?.stream(cells, take)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let fitted = self.work.levels.iter().map(|level| &level.boundaries);
        let mut all = surfaces::read(&self.plan, &self.state, fitted, self.steps)?;
        if let Some(fleet) = &self.plan.fleet {
            all.extend(fleet.surfaces(&self.plan, &self.state, &self.reports()?, self.steps)?);
        }
        Ok(all)
    }

    fn figures(&self) -> Result<Vec<Figure<'_>>> {
        let reports = self.reports()?;
        Ok(self.plan.fleet.iter().flat_map(|fleet| fleet.figures(&self.plan.flow, &reports)).collect())
    }
}

impl Solver for FlowSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        self.work.pacing.iter().for_each(|round| round.record(self.steps, recording));
        self.steps += 1;
        self.record_level(0, self.steps, recording);
        self.work.levels[0].chores.iter().chain(&self.work.chores).for_each(|task| task.record(self.steps, recording));
    }

    fn regrid(&mut self) -> Result<()> {
        let reports = self.reports()?;
        let Self { plan, state, work, grid: Some(grid), cache_keys, amr: Some(amr), steps, .. } = self else {
            return Ok(());
        };
        let Grid::Blocks(blocks) = grid else { return Ok(()) };
        // A level that is empty does not count its steps, and none does once the clock has stopped.
        state.set_clocks(*steps);
        follow_bodies(plan, &reports, blocks);
        let time = state.timing()?.map_or(*steps as f64 * plan.numerics.time_step, |timing| timing.time);
        let wanted = amr.choose(state, blocks, time)?;
        if !blocks.hierarchy.has(&wanted) {
            regrid::move_to(plan, state, blocks, &wanted, cache_keys)?;
            amr.follow(state, blocks)?;
            *work = Schedule::new(plan, state, grid, cache_keys, std::mem::take(&mut work.levels), *steps)?;
            if state.has_phases {
                work.restore_planes(state, *steps)?;
            }
        }
        Ok(())
    }

    fn cell_counts(&self) -> CellCounts {
        self.work.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        let free = self.plan.fleet.iter().filter(|fleet| fleet.has_free_body());
        // A device that fails here fails the next step too.
        let departures = free.flat_map(|fleet| fleet.departures(&self.reports().unwrap_or_default()));
        self.amr.iter().filter_map(AmrController::warning).chain(departures).collect()
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.work.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.work.monitor.take(readings)
    }

    fn partition(&self) -> Option<&Partition> {
        Some(&self.plan.partition)
    }

    fn record_halo_exchange(&self, recording: &mut Recording) {
        recording.run(self.work.fringe.after(self.steps));
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        let Self { plan, state, work, grid, cache_keys, amr, steps, .. } = self;
        archive.value("steps", steps)?;
        if let (Some(grid), Some(amr)) = (grid.as_mut(), amr) {
            archive.value("time at which cells ran short", &mut amr.short_since)?;
            if let Grid::Blocks(blocks) = grid {
                blocks.checkpoint(archive)?;
                if archive.is_loading() {
                    cache_keys.fill_with(LevelCacheKey::default);
                    regrid::hold(plan, state, blocks, None, cache_keys)?;
                    amr.follow(state, blocks)?;
                    *work = Schedule::new(plan, state, grid, cache_keys, Vec::new(), *steps)?;
                }
            }
        }
        state.keep_counters(archive)?;
        rheology::set_units(state)?;
        keep::cells(plan, state, grid.as_ref().and_then(Grid::hierarchy), *steps, archive)?;
        if state.has_phases && archive.is_loading() {
            work.restore_planes(state, *steps)?;
        }
        work.levels
            .iter_mut()
            .try_for_each(|level| level.boundaries.boundary_state.checkpoint(&state.gpu, archive, "boundary cells"))?;
        let mut seams = work.levels.iter_mut().filter(|_| plan.flow.wedge().is_some());
        seams.try_for_each(|level| level.seam.boundary_state.checkpoint(&state.gpu, archive, "boundary cells"))?;
        let surfaces = work.levels.iter_mut().map(|level| &mut level.boundaries.surfaces);
        surfaces::keep_means(plan, &state.gpu, surfaces, archive)?;
        state.fleet.iter().try_for_each(|fleet| fleet.checkpoint(&state.gpu, archive))
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let work = self.state.on_every_patch(Stage::Copy, &[], |patch| patch.cells)?;
        Ok((work.after(0).to_vec(), self.state.patches.iter().map(|patch| patch.cells).sum()))
    }
}

#[cfg(test)]
mod tests;
