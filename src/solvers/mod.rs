//! The solvers, each behind the one [`Solver`] trait.
//!
//! A case becomes a solver in two stages. A [`Plan`] needs only the host, and finds every fault of the input.
//! Building it then allocates and compiles on the device.

pub mod lattice_kinetic;
pub mod lbm;
mod obstacle;
pub mod pond;
pub mod recalibrated;
mod span;
pub mod unstructured;

use std::sync::Arc;
use std::time::Instant;

use glam::{DVec3, UVec3};

pub use self::obstacle::Obstacle;
pub use self::unstructured::{CellKind, Nodes, Raster};

use crate::archive::Archive;
use crate::case::{Field, Model, Place};
use crate::comm::Communicator;
pub use crate::diagnostics::Sample;
use crate::error::{Error, Result};
use crate::geometry::{DrawnBody, Facets};
use crate::gpu::{Buffer, Dispatch, Gpu, Limits, ReadBack, Readings, Recording, Shader};
use crate::grid::{Grid, Hierarchy, Partition, Region};
pub use crate::schedule::clock::{GROWTH, Timing};

/// A time within this many steps after a step counts as reached by it.
pub const SLACK: f64 = 1e-6;

/// The first step at or after `time`.
pub fn step_at(time: f64, time_step: f64) -> u64 {
    (time / time_step - SLACK).ceil() as u64
}

/// Uneven times, which no period of the case's can alias. The first is 0.
pub fn times_within(horizon: Option<f64>, count: u32) -> Vec<f64> {
    (0..count).map(|n| horizon.unwrap_or(1.0) * (f64::from(n) * 0.618_034).fract()).collect()
}

/// The times at which to look at something that a case gives, before the run.
pub fn times_to_sample(horizon: Option<f64>, varies: bool) -> Vec<f64> {
    times_within(horizon, if varies { 24 } else { 1 })
}

/// The size of a grid.
#[derive(Clone, Copy, Debug)]
pub struct CellCounts {
    /// The cells of the box; on a refined grid, the leaves of the blocks that have memory.
    pub cells: u64,
    /// The cells that have memory.
    pub stored: u64,
    /// The updates of fluid leaves in one step of level 0.
    pub updates: u64,
    /// The updates that the same time would take with the finest cells everywhere.
    pub equivalent_updates: f64,
}

impl CellCounts {
    pub fn of(grid: &Grid) -> Self {
        let levels = grid.levels();
        let blocks = grid.hierarchy();
        let whole = levels[0].domain.count();
        let finest = &levels[levels.len() - 1];
        Self {
            cells: match blocks {
                Some(blocks) if levels.len() > 1 => blocks.leaves(),
                _ => whole,
            },
            stored: blocks.map_or(whole, Hierarchy::stored_cells),
            updates: levels.iter().map(|level| level.fluid_leaves() << level.number).sum(),
            equivalent_updates: grid.fluid_volume() / finest.volume() * finest.scale(),
        }
    }
}

/// What a run needs to know about a solver before it starts.
#[derive(Clone, Debug)]
pub struct Description {
    pub time_step: f64,
    /// Whether that is only the first step, and each [`Sample`] has a [`Timing`].
    pub chooses_steps: bool,
    /// The speed that coefficients are scaled by.
    pub reference_speed: f64,
    /// The time in which the solution changes much.
    pub time_scale: f64,
    /// How long the solution must stay the same to count as steady.
    pub settling_time: f64,
    /// When the faces have finished starting.
    pub started_at: f64,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    /// The size of the grid that the run starts from.
    pub cell_counts: CellCounts,
    /// The steps between regriddings, if the grid adapts.
    pub regrid_steps: Option<u64>,
    /// The bytes that an update reads and writes.
    pub traffic_per_cell: f64,
    /// The names of the values of a [`Sample`].
    pub series: Vec<String>,
    pub rates: Vec<Rate>,
    /// The series whose swings are judged to be damped, steady or growing.
    pub oscillations: Vec<String>,
    /// Quantities that do not change in time.
    pub constants: Vec<(String, f64)>,
    /// What was chosen and why it matters, as (label, text).
    pub facts: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
    pub cautions: Vec<Caution>,
    pub conserved: Vec<Conserved>,
    /// Whether nothing can flow, so that there is no steady state to wait for.
    pub is_at_rest: bool,
    /// What to try if the run diverges.
    pub remedy: String,
}

/// One more series: how fast a sum of others changes from row to row of the history.
#[derive(Clone, Debug)]
pub struct Rate {
    pub name: String,
    pub terms: Vec<Term>,
}

#[derive(Clone, Copy, Debug)]
pub struct Term {
    /// The index of a series.
    pub column: usize,
    pub factor: f64,
    /// What that wraps round after, if it does.
    pub period: Option<f64>,
}

impl Rate {
    pub fn change(&self, from: &[f64], to: &[f64]) -> f64 {
        let of_term = |&Term { column, factor, period }: &Term| {
            let change = to[column] - from[column];
            factor * (change - period.map_or(0.0, |period| period * (change / period).round()))
        };
        self.terms.iter().map(of_term).sum()
    }
}

/// A warning for a run that ends with a series above a limit.
#[derive(Clone, Debug)]
pub struct Caution {
    pub series: &'static str,
    pub above: f64,
    pub text: String,
}

/// A series that should keep its first value.
#[derive(Clone, Debug)]
pub struct Conserved {
    pub series: String,
    /// What to do if it does not.
    pub remedy: &'static str,
}

impl Conserved {
    fn mass(remedy: &'static str) -> Self {
        Self { series: "mass".into(), remedy }
    }

    /// What a model other than `Flow` conserves.
    fn of(model: &Model) -> Vec<Self> {
        if model.is_closed() { vec![Self::mass("use smaller cells")] } else { Vec::new() }
    }
}

impl Description {
    /// The steps between samples. A sample costs about one step, and an odd count lets samples see both parities.
    pub fn sampling_stride(&self) -> u64 {
        (0.05 * self.time_scale / self.time_step).clamp(1.0, 49.0) as u64 | 1
    }
}

/// Values on the facets of a body.
pub struct Surface<'a> {
    pub name: &'a str,
    pub facets: Facets,
    /// Each with its name and number of components.
    pub arrays: Vec<(&'static str, usize, Vec<f32>)>,
}

/// Where a field is wanted.
#[derive(Clone, Copy)]
pub enum Cells<'a> {
    /// On a grid that is not refined. The pieces follow each other in the order x, y, z.
    Box(Region),
    /// Whole blocks of one level, one after another.
    Blocks(usize, &'a [UVec3]),
}

/// Boxes of one size with a field's values, each in the order component, x, y, z.
pub struct Piece<'a> {
    pub values: &'a Buffer,
    pub size: UVec3,
    pub origins: &'a [UVec3],
}

impl Piece<'_> {
    pub fn cells(&self) -> u64 {
        Region::whole(self.size).count() * self.origins.len() as u64
    }
}

/// Takes a piece with the work that fills it, and submits that before it returns.
pub type Taker<'a> = &'a mut dyn FnMut(Piece, Recording) -> Result<()>;

/// Takes the values of a field, piece after piece.
pub type Sink<'a> = &'a mut dyn FnMut(&[f32]) -> Result<()>;

/// Refuses a grid if this many cells do not fit the devices, or its box does not fit the hosts.
pub type HasRoom<'a> = &'a mut dyn FnMut(f64) -> Result<()>;

/// What the outputs see of a solver.
pub trait Fields {
    /// The levels of a refined grid.
    fn hierarchy(&self) -> Option<&Hierarchy> {
        None
    }

    fn gpu(&self) -> &Gpu;

    /// The present state of a solver off the lattice. Its fields on cells are interpolated from that.
    fn nodes(&self) -> Result<Option<Nodes>> {
        Ok(None)
    }

    /// What has been taken off the pressures of its fields and surfaces, so that they keep their digits.
    fn pressure_offset(&self) -> f64 {
        0.0
    }

    /// Works a field out on the device, a piece at a time.
    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()>;

    /// Brings those pieces to the host.
    fn read_field(&self, field: Field, cells: Cells, sink: Sink) -> Result<()> {
        let mut read_back = ReadBack::new(self.gpu());
        let mut deliver = |mapped: &[u8]| sink(bytemuck::cast_slice(mapped));
        self.stream_field(field, cells, &mut |piece, mut recording| {
            let bytes = 4 * field.components() as u64 * piece.cells();
            recording.read(piece.values, bytes);
            read_back.push(recording, bytes, &mut deliver)
        })?;
        read_back.drain(&mut deliver)
    }

    /// The same, all at once.
    fn field_values(&self, field: Field, cells: Cells) -> Result<Vec<f32>> {
        let mut values = Vec::new();
        self.read_field(field, cells, &mut |piece| {
            values.extend_from_slice(piece);
            Ok(())
        })?;
        Ok(values)
    }

    /// The surfaces of the bodies, if the case asks for them.
    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        Ok(Vec::new())
    }

    /// The bodies that the field `Solid` does not show.
    fn drawn_bodies(&self) -> Result<Vec<DrawnBody<'_>>> {
        Ok(Vec::new())
    }
}

pub trait Solver: Fields + Send {
    /// Adds one time step.
    fn record_step(&mut self, recording: &mut Recording);

    /// Moves on to the grid that has been made since the last call, and starts on the next. The device has finished every
    /// step, and every sample has been taken. Returns when the device was given work again.
    fn regrid(&mut self) -> Result<Instant> {
        Ok(Instant::now())
    }

    /// Waits until the next grid has been made.
    fn wait_for_regridding(&self) -> Result<()> {
        Ok(())
    }

    fn cell_counts(&self) -> CellCounts;

    /// What has come up since the start that may make the results less than they seem.
    fn warnings(&self) -> Vec<String> {
        Vec::new()
    }

    /// Adds the work and the reads of one sample.
    fn record_sample(&self, recording: &mut Recording);

    /// Turns those reads into a sample.
    fn take_sample(&self, readings: &mut Readings) -> Sample;

    /// How the cells are shared out, if the solver can run on several ranks. Each rank then does all that the others
    /// do, apart from streaming fields: those it has only in its own cells.
    fn partition(&self) -> Option<&Partition> {
        None
    }

    /// Fetches from the other ranks what gradients need in this one's outer cells.
    fn record_halo_exchange(&self, _recording: &mut Recording) {}

    /// The bytes of device memory that it takes, with the lists of any next grid.
    fn allocated(&self) -> Result<u64> {
        self.wait_for_regridding()?;
        self.gpu().comm.all_reduce_sum(self.gpu().allocated())
    }

    /// Saves all that it takes to go on from here, or loads it into a solver that has just been built.
    /// None of it depends on how the adapter's limits have laid the buffers out.
    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()>;

    /// On a dry device: does once all that compiles kernels only when they are needed, such as output and regridding.
    fn rehearse(&mut self) -> Result<()> {
        Ok(())
    }

    /// Dispatches that only read and write the state once, and the cells that they move.
    /// Running them twice changes nothing.
    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)>;
}

pub trait Plan {
    fn description(&self) -> &Description;

    /// For a solver off the lattice: what it has in the place of cells, and the bytes that it takes.
    fn size(&self) -> Option<(String, u64)> {
        None
    }

    /// The bytes of the fields of a cell, if the plan has added to those that the case alone tells.
    fn bytes_per_cell(&self) -> Option<u64> {
        None
    }

    /// The largest body that stands in an outer stream, if any does.
    fn obstacle(&self) -> Option<Obstacle> {
        None
    }

    /// Refuses a device that cannot run the case.
    fn suits(&self, limits: &Limits) -> Result<()>;

    /// About how many ranks it takes for each one's fields to fit the bindings of these `limits`.
    fn ranks_to_bind(&self, _limits: &Limits) -> usize {
        1
    }

    /// Every kernel that the case runs on a device with these limits, from a dry run of the code that schedules them.
    fn shaders(self: Box<Self>, limits: &Limits, comm: &Communicator) -> Result<Vec<Shader>> {
        let gpu = Arc::new(Gpu::dry(*limits).on_ranks(comm));
        self.build(gpu.clone())?.rehearse()?;
        Ok(gpu.shaders())
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>>;
}

/// The error for a key at `place` that only one device can run. `subject` is empty, or like "is X, which ".
pub fn single_device_only(place: &Place, subject: &str, comm: &Communicator) -> Error {
    let fault = format!("{subject}cannot be shared among {} devices", comm.size);
    place.error(fault, "run it on one: without --adapters, and without `mpirun`")
}
