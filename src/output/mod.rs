//! What a run writes: history, summary, VTK and pictures.

mod canvas;
mod folder;
mod history;
mod plane;
mod slice;
mod vtk;

pub use self::folder::Folder;
pub use self::history::History;
use crate::case::Domain;
use crate::error::Result;
use crate::models::Solver;

/// The state at one time.
pub struct Snapshot<'a> {
    pub solver: &'a dyn Solver,
    pub domain: &'a Domain,
    pub time: f64,
}

/// An output that is written from the whole state now and then, and at the end of the run.
pub trait Writer {
    /// The time between writes; for `None`, only at the end.
    fn every(&self) -> Option<f64>;

    fn write(&mut self, snapshot: &Snapshot) -> Result<()>;
}
