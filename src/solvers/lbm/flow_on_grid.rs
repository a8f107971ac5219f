//! A flow on its present grid: gives the cells memory and a state, and makes the work for them.

use super::boundary::{Boundaries, BoundaryBuilder, surface_output};
use super::device::State;
use super::device::fill::fill;
use super::diagnostics::FlowDiagnostics;
use super::extension::{BlockPinning, Initialized, Module, Passes, StepBuilder};
use super::plan::poisson::SolvedPressure;
use super::refinement::{LevelCacheKey, Transfers};
use super::step;
use crate::error::Result;
use crate::field::FieldWriter;
use crate::field::transfer::LevelChange;
use crate::gpu::{ByParity, Pass, Recording};
use crate::grid::{BlockGrid, BlockSets, Grid, Hierarchy, Level};
use crate::schedule::{InterfacePasses, PeriodicTask, Schedule};
use crate::solvers::CellCounts;

/// All the dispatches for one grid.
pub struct GridWork {
    pub schedule: Schedule,
    pub diagnostics: FlowDiagnostics,
    /// What the gradients of the outputs need from other ranks.
    pub output_ghosts: ByParity,
    pub cell_counts: CellCounts,
}

/// What outlives a regridding. The lists of a level are made again only if its cache key says so.
/// A copy shares the buffers on the device.
#[derive(Clone)]
pub struct FlowOnGrid {
    pub state: State,
    pub modules: Vec<Module>,
    pub passes: Vec<Box<dyn Passes>>,
    /// Each of these has an entry for every level.
    pub boundaries: Vec<Boundaries>,
    interfaces: Vec<InterfacePasses>,
    cache_keys: Vec<LevelCacheKey>,
}

impl FlowOnGrid {
    pub fn new(state: State, modules: Vec<Module>, passes: Vec<Box<dyn Passes>>) -> Self {
        let mut flow =
            Self { state, modules, passes, boundaries: Vec::new(), interfaces: Vec::new(), cache_keys: Vec::new() };
        flow.forget_lists();
        flow
    }

    pub fn forget_lists(&mut self) {
        let levels = 0..=self.state.plan.domain.finest;
        self.boundaries = levels.clone().map(|_| Boundaries::default()).collect();
        self.interfaces = levels.clone().map(|_| InterfacePasses::default()).collect();
        self.cache_keys = levels.map(|_| LevelCacheKey::default()).collect();
    }

    fn write_fields(&mut self, level: Level, old: Option<&Hierarchy>, walls_have_changed: bool) -> Result<()> {
        let writer =
            FieldWriter { storage: &self.state.storage, level, before: old.map(|old| &old.levels[level.number]) };
        for passes in &mut self.passes {
            passes.write_fields(&self.state.plan, &writer, walls_have_changed)?;
        }
        Ok(())
    }

    /// Gives every cell of `grid` memory, and the fields that modules write from the host.
    pub fn allocate(&mut self, grid: &Grid) -> Result<()> {
        match grid.blocks() {
            Some(blocks) => self.upload_blocks(blocks, None),
            None => self.write_fields(grid.levels()[0], None, true),
        }
    }

    /// The blocks of `old` stay readable until the next call.
    pub fn upload_blocks(&mut self, grid: &BlockGrid, old: Option<&Hierarchy>) -> Result<()> {
        let has_new_buffers = self.state.storage.upload_blocks(grid, old)?;
        for number in 0..self.cache_keys.len() {
            let key = &mut self.cache_keys[number];
            let walls_have_changed = key.update(grid, old, number);
            if has_new_buffers {
                key.boundaries_are_current = false;
                key.interface_is_current = false;
            }
            self.write_fields(grid.level(number), old, walls_have_changed)?;
        }
        Ok(())
    }

    /// Sets the populations from the case. An adaptive grid may yet gain `levels_to_come`.
    pub fn initialize(&self, grid: &Grid, pressure: &SolvedPressure, levels_to_come: usize) -> Result<Initialized> {
        for passes in &self.passes {
            let initialized = passes.initialize(&self.state, grid, pressure, levels_to_come)?;
            if initialized != Initialized::No {
                return Ok(initialized);
            }
        }
        let given = pressure.solution.as_ref().map(|_| |point| pressure.at(point));
        fill(&self.state.storage, grid, &Pass::new("solvers/lbm/initialize"), given)?;
        Ok(Initialized::Exactly)
    }

    /// What the modules keep fine in a grid that takes over `lead_steps` from now.
    pub fn pinnings(&self, lead_steps: u64) -> Result<Vec<BlockPinning>> {
        let mut pinnings = Vec::new();
        for passes in &self.passes {
            pinnings.extend(passes.pin_blocks(&self.state, lead_steps)?);
        }
        Ok(pinnings)
    }

    /// Moves the flow onto `wanted`, in as many passes as that takes.
    pub fn move_to(&mut self, grid: &mut BlockGrid, wanted: &BlockSets) -> Result<()> {
        while !grid.hierarchy.has(wanted) {
            let old = grid.change_to(grid.hierarchy.refined().towards(wanted, &grid.tilings));
            self.upload_blocks(grid, Some(&old))?;
            let work: ByParity =
                LevelChange::all(grid, &old).map(|change| self.filling(&change)).collect::<Result<_>>()?;
            self.state.run(&work, 0)?;
        }
        Ok(())
    }

    fn filling(&self, change: &LevelChange) -> Result<ByParity> {
        for passes in &self.passes {
            if let Some(work) = passes.fill_new_cells(&self.state, change)? {
                return Ok(work);
            }
        }
        Transfers { state: &self.state, coarse: change.coarse }.fill_new_cells(change)
    }

    fn interface(&mut self, grid: &BlockGrid, coarse: usize) -> Result<InterfacePasses> {
        for passes in &mut self.passes {
            if let Some(interface) = passes.interface(&self.state, grid, coarse)? {
                return Ok(interface);
            }
        }
        Transfers { state: &self.state, coarse }.interface(grid)
    }

    /// `recording` gets what carries the state of the boundary cells over from their old lists.
    fn rebuild_boundaries(&mut self, level: &Level, is_running: bool, recording: &mut Recording) -> Result<()> {
        let state = &self.state;
        let closed_links = self.passes.iter().flat_map(|passes| passes.closed_links(&state.plan, level)).collect();
        let wall_rule = self.passes.iter().find_map(|passes| passes.wall_rule());
        let (mut boundaries, mut claimed) =
            BoundaryBuilder { state, level, is_running, closed_links, wall_rule }.build()?;
        for passes in &self.passes {
            passes.add_boundaries(state, level, &mut claimed, &mut boundaries)?;
        }
        let old = &self.boundaries[level.number];
        boundaries.state.take_over(&old.state, &state.gpu, recording)?;
        boundaries.surfaces.means.take_over(&old.surfaces.means, &state.gpu, recording)?;
        self.boundaries[level.number] = boundaries;
        Ok(())
    }

    /// The work for `grid`, after `steps`. The tasks of each level that are due on an initial state are run at once,
    /// since new cells lack what those compute.
    pub fn build_work(&mut self, grid: &Grid, steps: u64) -> Result<GridWork> {
        let mut schedule = Schedule::default();
        let mut recording = Recording::default();
        if let Some(blocks) = grid.blocks() {
            // The finest interface is the largest as a rule, so the others can use its scratch memory.
            for coarse in (0..self.state.plan.domain.finest).rev() {
                if !self.cache_keys[coarse].interface_is_current {
                    self.interfaces[coarse] = self.interface(blocks, coarse)?;
                    self.cache_keys[coarse].interface_is_current = true;
                }
            }
        }
        for level in grid.levels() {
            let number = level.number;
            if !self.cache_keys[number].boundaries_are_current {
                self.rebuild_boundaries(&level, steps > 0, &mut recording)?;
                self.cache_keys[number].boundaries_are_current = true;
            }
            schedule.levels.push(step::level_schedule(
                &self.state.storage,
                &level,
                &self.boundaries[number],
                &self.interfaces[number],
            )?);
        }

        let Self { state, boundaries, .. } = &*self;
        schedule.after_step.extend(step::feedback(state, grid)?);
        let mut diagnostics = FlowDiagnostics::new(&state.plan, &self.modules, grid)?;
        step::add_measurements(&mut diagnostics, state, grid, boundaries)?;
        let mut builder = StepBuilder {
            state: &self.state,
            grid,
            boundaries: &self.boundaries,
            schedule: &mut schedule,
            monitor: &mut diagnostics.monitor,
        };
        for passes in &mut self.passes {
            passes.schedule(&mut builder)?;
        }
        schedule.after_step.extend(surface_output::averaging(&self.state.plan, &self.boundaries));

        for level in &schedule.levels {
            PeriodicTask::record_due(&level.tasks, 0, &mut recording);
        }
        self.state.gpu.submit(recording)?;
        let output_ghosts = step::output_ghosts(&self.state, grid)?;
        Ok(GridWork { schedule, diagnostics, output_ghosts, cell_counts: CellCounts::of(grid) })
    }

    /// Has the modules compute again what follows from the populations.
    pub fn restore(&self, steps: u64) -> Result<()> {
        for passes in &self.passes {
            passes.restore(&self.state, steps)?;
        }
        Ok(())
    }
}
