//! A physics module on a device.

use crate::archive::Archive;
use crate::diagnostics::Monitor;
use crate::error::Result;
use crate::field::FieldWriter;
use crate::field::transfer::LevelChange;
use crate::geometry::{CutLink, DrawnBody};
use crate::gpu::{Bindings, ByParity, Pass};
use crate::grid::{BlockGrid, Grid, Level};
use crate::schedule::clock::Timing;
use crate::schedule::{InterfacePasses, Schedule};
use crate::solvers::Surface;
use crate::solvers::lbm::boundary::{Boundaries, ClaimedLists};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::poisson::SolvedPressure;

/// The step and the sample for one grid, while they are being put together.
pub struct StepBuilder<'a> {
    pub state: &'a State,
    pub grid: &'a Grid,
    /// The boundary conditions of each level.
    pub boundaries: &'a [Boundaries],
    pub schedule: &'a mut Schedule,
    pub monitor: &'a mut Monitor,
}

/// What a module has made of the initial state.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Initialized {
    /// Nothing: the core sets the populations.
    No,
    Exactly,
    /// It has smoothed a feature that the coarse cells would miss, and must be asked again once the grid is finer.
    Smoothed,
}

/// The places in a checkpoint at which modules can have sections. Sections must stay where a release has put them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum CheckpointPlace {
    AfterClocks,
    AfterBoundaries,
    /// The place for a new module.
    Last,
}

/// Sets the blocks that must stay fine. It runs on the thread that regrids.
pub type BlockPinning = Box<dyn FnOnce(&mut BlockGrid) + Send>;

/// Every module that is `Clone` has this.
pub trait ClonePasses {
    fn boxed_clone(&self) -> Box<dyn Passes>;
}

impl<T: Passes + Clone + 'static> ClonePasses for T {
    fn boxed_clone(&self) -> Box<dyn Passes> {
        Box::new(self.clone())
    }
}

impl Clone for Box<dyn Passes> {
    fn clone(&self) -> Self {
        (**self).boxed_clone()
    }
}

/// Whatever is called on one rank is called on all of them, in the same order. Regridding calls a clone, on a thread
/// of its own: what that writes or submits is deferred until the new grid takes over, and it cannot read.
pub trait Passes: ClonePasses + Send {
    /// Buffers that any kernel can bind, for its hooks.
    fn bindings(&self) -> Bindings {
        Bindings::default()
    }

    /// Writes its fields on a level whose cells have been given memory: at the start, and in each regridding.
    fn write_fields(&mut self, _plan: &FlowPlan, _writer: &FieldWriter, _walls_have_changed: bool) -> Result<()> {
        Ok(())
    }

    /// What keeps blocks fine in a grid that takes over `lead_steps` from now. It must have set `tracking_interval`.
    fn pin_blocks(&self, _state: &State, _lead_steps: u64) -> Result<Option<BlockPinning>> {
        Ok(None)
    }

    /// Called before the populations are first set. An adaptive grid may yet gain `levels_to_come`.
    fn initialize(
        &self,
        _state: &State,
        _grid: &Grid,
        _pressure: &SolvedPressure,
        _levels_to_come: usize,
    ) -> Result<Initialized> {
        Ok(Initialized::No)
    }

    /// Links between fluid cells that are to be closed, besides those that bodies cut.
    fn closed_links(&self, _plan: &FlowPlan, _level: &Level) -> Vec<CutLink> {
        Vec::new()
    }

    /// A pass that takes the place of bounce-back on every wall that is not claimed.
    fn wall_rule(&self) -> Option<Pass> {
        None
    }

    /// Adds boundary conditions to those of a level. They are kept for as long as regridding leaves its walls alone.
    fn add_boundaries(
        &self,
        _state: &State,
        _level: &Level,
        _claimed: &mut ClaimedLists,
        _boundaries: &mut Boundaries,
    ) -> Result<()> {
        Ok(())
    }

    /// The transfers between level `coarse` and the next, if they take the place of the core's.
    fn interface(&mut self, _state: &State, _grid: &BlockGrid, _coarse: usize) -> Result<Option<InterfacePasses>> {
        Ok(None)
    }

    /// What fills the populations of the cells that regridding makes, if it takes the place of the core's work.
    fn fill_new_cells(&self, _state: &State, _change: &LevelChange) -> Result<Option<ByParity>> {
        Ok(None)
    }

    /// Adds its passes to the step, and its sums to the sample. It is called again after each regridding.
    fn schedule(&mut self, _step: &mut StepBuilder) -> Result<()> {
        Ok(())
    }

    /// Completes the initial state, once the first schedule stands.
    fn start(&mut self, _state: &State) -> Result<()> {
        Ok(())
    }

    /// Computes again what follows from the populations, after regridding or a checkpoint has set those.
    fn restore(&self, _state: &State, _steps: u64) -> Result<()> {
        Ok(())
    }

    /// Saves or loads what it has besides its fields and its boundary state. It is called once for each `place`.
    fn checkpoint(&mut self, _place: CheckpointPlace, _state: &State, _archive: &mut Archive) -> Result<()> {
        Ok(())
    }

    /// The present time, if it varies the time step. The device has done all that it was given.
    fn timing(&self, _state: &State) -> Result<Option<Timing>> {
        Ok(None)
    }

    /// The surface files of its unfitted bodies.
    fn surfaces(&self, _state: &State, _steps: u64) -> Result<Vec<Surface<'_>>> {
        Ok(Vec::new())
    }

    /// Its unfitted bodies where they are now, for pictures.
    fn drawn_bodies(&self, _state: &State) -> Result<Vec<DrawnBody<'_>>> {
        Ok(Vec::new())
    }

    /// What has come up since the start that may make the results less than they seem.
    fn warnings(&self, _state: &State) -> Vec<String> {
        Vec::new()
    }
}
