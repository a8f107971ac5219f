//! The solvers, each behind the one [`Solver`] trait.
//!
//! A case becomes a solver in two stages. A [`Plan`] needs only the host, and finds every fault of the input.
//! Building it then allocates and compiles on the device.

mod flow;

use std::sync::Arc;

use glam::DVec3;

use crate::case::{Field, Model, Problem};
use crate::error::Result;
use crate::geometry::Facets;
use crate::gpu::{Dispatch, Gpu, Limits, Readings, Recording, Shader};
use crate::grid::Region;

/// What a run needs to know about a solver before it starts.
#[derive(Clone, Debug)]
pub struct Description {
    pub time_step: f64,
    /// The time in which the solution changes much.
    pub time_scale: f64,
    /// How long the solution must stay the same to count as steady.
    pub settling_time: f64,
    /// When the faces have finished starting.
    pub started_at: f64,
    /// The cells that a step updates.
    pub active_cells: u64,
    /// The bytes that a step reads and writes for each of them.
    pub traffic_per_cell: f64,
    /// The names of the values of a [`Sample`].
    pub series: Vec<String>,
    /// More series: each is how fast the one with this index falls from row to row of the history.
    pub decays: Vec<(&'static str, usize)>,
    /// Quantities that do not change in time.
    pub constants: Vec<(String, f64)>,
    /// What was chosen and why it matters, as (label, text).
    pub facts: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
    /// What to try if the run diverges.
    pub remedy: String,
}

/// The series of a solver at one step.
#[derive(Clone, Debug)]
pub struct Sample {
    pub values: Vec<f64>,
    /// Magnitudes that stop changing in a steady state.
    pub settling: Vec<f64>,
    /// Where and how the solution has left the range of the method, if it has.
    pub breakdown: Option<(DVec3, &'static str)>,
}

/// Values on the facets of a body.
pub struct Surface<'a> {
    pub name: &'a str,
    pub facets: &'a Facets,
    /// Each with its name and number of components.
    pub arrays: Vec<(&'static str, usize, Vec<f32>)>,
}

/// Takes the values of a field, piece after piece.
pub type Sink<'a> = &'a mut dyn FnMut(&[f32]) -> Result<()>;

pub trait Solver: Send {
    /// Adds one time step.
    fn record_step(&mut self, recording: &mut Recording);

    /// Adds the work and the reads of one sample.
    fn record_sample(&self, recording: &mut Recording);

    /// Turns those reads into a sample.
    fn take_sample(&self, readings: &mut Readings) -> Sample;

    /// Streams a field over `region`, in the order component, x, y, z.
    fn read_field(&self, field: Field, region: Region, sink: Sink) -> Result<()>;

    /// The surfaces of the bodies, if the case asks for them.
    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>>;

    /// Dispatches that only read and write the state once. Running them twice changes nothing.
    fn copy_state(&self) -> Result<Vec<Dispatch>>;
}

pub trait Plan {
    fn description(&self) -> &Description;

    /// Refuses a device that cannot run the case.
    fn suits(&self, limits: &Limits) -> Result<()>;

    /// Every kernel that the case runs on a device with these limits.
    fn shaders(&self, limits: &Limits) -> Result<Vec<Shader>>;

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>>;
}

/// The device memory that each cell needs, and a cheaper choice if there is one. It is known at once, for any size.
pub fn memory_per_cell(problem: &Problem) -> (f64, Option<&'static str>) {
    match &problem.model {
        Model::Flow(flow) => flow::memory_per_cell(flow, problem),
    }
}

/// Checks `problem` and lays it on its grid. `has_room` is called before anything that grows with the grid.
pub fn plan(problem: &Problem, has_room: &mut dyn FnMut() -> Result<()>) -> Result<Box<dyn Plan>> {
    match &problem.model {
        Model::Flow(flow) => Ok(Box::new(flow::FlowPlan::new(problem, flow, has_room)?)),
    }
}
