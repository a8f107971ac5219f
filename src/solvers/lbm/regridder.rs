//! Regridding behind the run.
//!
//! At each regridding the indicator is evaluated, and a thread makes the next grid from it while the device steps on:
//! its blocks, its lists and its dispatches. That grid takes over one interval later, however long the thread has
//! taken, so a run repeats bit for bit. The thread works on a copy of the flow, and its work on the device is deferred.

use std::sync::{Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use super::extension::BlockPinning;
use super::flow_on_grid::{FlowOnGrid, GridWork};
use super::refinement::{AmrController, Evaluation};
use crate::error::{Error, Result};
use crate::gpu::Recording;
use crate::grid::{BlockSets, Grid, Hierarchy, SavedBlocks};

/// All that changes the grid. Its copy of the flow may be one grid ahead of the run.
pub struct Regridder {
    pub flow: FlowOnGrid,
    pub grid: Grid,
    pub amr: AmrController,
}

/// What the next grid is made from.
pub enum Request {
    Observed {
        evaluation: Evaluation,
        pinnings: Vec<BlockPinning>,
    },
    /// The blocks that a checkpoint had chosen.
    Chosen(BlockSets),
}

/// A flow on one grid, as the run needs it.
pub struct GridState {
    pub flow: FlowOnGrid,
    pub work: GridWork,
    /// `None` for a box.
    pub hierarchy: Option<Hierarchy>,
    /// `None` unless the grid adapts.
    pub saved: Option<SavedBlocks>,
}

pub struct NextGrid {
    pub state: GridState,
    /// Moves the flow onto it.
    pub change: Recording,
}

/// What the thread leaves.
pub struct Finished {
    pub regridder: Regridder,
    /// `None` if the grid stays as it is.
    pub next: Result<Option<NextGrid>>,
}

enum Progress {
    Running(JoinHandle<Box<Finished>>),
    Finished(Box<Finished>),
    /// The thread has panicked, or its result has been taken.
    Gone,
}

/// A regridding that may still be under way.
pub struct Regridding(Mutex<Progress>);

fn gone() -> Error {
    Error::gpu("the regridding has stopped").our_fault()
}

impl Regridder {
    /// The flow on the present grid, with the work for it after `steps`.
    pub fn build_state(&mut self, steps: u64) -> Result<GridState> {
        if let Some(blocks) = self.grid.blocks() {
            self.amr.follow(&self.flow.state.storage, blocks)?;
        }
        let work = self.flow.build_work(&self.grid, steps)?;
        let saved = self.grid.blocks().map(|blocks| blocks.saved());
        Ok(GridState { flow: self.flow.clone(), work, hierarchy: self.grid.hierarchy().cloned(), saved })
    }

    /// The grid that takes over after `due` steps.
    fn prepare(&mut self, request: Request, due: u64) -> Result<Option<NextGrid>> {
        let Grid::Blocks(blocks) = &mut self.grid else { return Ok(None) };
        let wanted = match request {
            Request::Chosen(wanted) => wanted,
            Request::Observed { evaluation, pinnings } => {
                for pin in pinnings {
                    pin(blocks);
                }
                self.amr.choose(&self.flow.state.storage, blocks, evaluation)?
            }
        };
        if blocks.hierarchy.has(&wanted) {
            return Ok(None);
        }
        let gpu = self.flow.state.gpu.clone();
        let (state, change) = gpu.defer(|| {
            if let Grid::Blocks(blocks) = &mut self.grid {
                self.flow.move_to(blocks, &wanted)?;
            }
            let state = self.build_state(due)?;
            self.flow.restore(due)?;
            Ok(state)
        })?;
        Ok(Some(NextGrid { state, change }))
    }

    /// Starts on the grid that takes over after `due` steps. Freeing the `old` one takes time too.
    pub fn start(mut self, request: Request, due: u64, old: Option<GridState>) -> Result<Regridding> {
        let work = move || {
            drop(old);
            let next = self.prepare(request, due);
            Box::new(Finished { regridder: self, next })
        };
        let handle = thread::Builder::new().name("regridding".into()).spawn(work).map_err(|cause| {
            Error::gpu(format!("cannot start a thread for regridding: {cause}")).help("raise the limit on threads")
        })?;
        Ok(Regridding(Mutex::new(Progress::Running(handle))))
    }

    /// A regridding that changes nothing.
    pub fn idle(self) -> Regridding {
        Regridding(Mutex::new(Progress::Finished(Box::new(Finished { regridder: self, next: Ok(None) }))))
    }
}

impl Progress {
    fn join(&mut self) -> Result<Box<Finished>> {
        match std::mem::replace(self, Self::Gone) {
            Self::Running(handle) => handle.join().map_err(|_| gone()),
            Self::Finished(finished) => Ok(finished),
            Self::Gone => Err(gone()),
        }
    }
}

impl Regridding {
    /// Waits for the thread, and looks at what it has left.
    pub fn inspect<T>(&self, look: impl FnOnce(&mut Finished) -> T) -> Result<T> {
        let mut progress = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut finished = progress.join()?;
        let seen = look(&mut finished);
        *progress = Progress::Finished(finished);
        Ok(seen)
    }

    /// Waits for the thread, and takes what it has left.
    pub fn finish(&self) -> Result<Finished> {
        Ok(*self.0.lock().unwrap_or_else(PoisonError::into_inner).join()?)
    }
}

impl Drop for Regridding {
    /// The thread holds buffers, and must not outlive the device.
    fn drop(&mut self) {
        let _ = self.finish();
    }
}
