//! What the methods of `Flow` with no lattice of populations share: the plan and the series of the lattice solver, a
//! few fields on one device, and kernels of their own.

use std::sync::Arc;

use serde::Serialize;

use super::context::FlowContext;
use super::device::field_reader::{self, FieldReader, FieldSource, TileWork};
use super::device::tiles::MacroscopicTile;
use super::diagnostics::FlowDiagnostics;
use super::plan::FlowPlan;
use super::planned::PlannedFlow;
pub use super::step::tick_pass;
use crate::archive::Archive;
use crate::case::Field;
use crate::error::{Error, Result};
use crate::field::NodeField;
use crate::gpu::{Bindings, Buffer, ByParity, Dispatch, Gpu, Kernels, Pass, Readings, Recording};
use crate::grid::Region;
use crate::schedule::PeriodicTask;
use crate::solvers::{CellCounts, Cells, Fields, Sample, Solver, Taker};

#[derive(Serialize)]
struct MethodContext<'a, M> {
    #[serde(flatten)]
    flow: FlowContext<'a>,
    method: M,
    node_fields: &'a [&'a NodeField],
}

/// The section of a checkpoint that has a method's state.
pub const STATE_SECTION: &str = "nodes";

/// The kernels of a method with these `node_fields`. Their templates read the context of `planned`, and `method` under
/// that name.
pub fn kernels(planned: &PlannedFlow, method: impl Serialize, node_fields: &[&NodeField], gpu: Arc<Gpu>) -> Kernels {
    Kernels::new(gpu, &MethodContext { flow: FlowContext::new(planned), method, node_fields })
}

pub struct MethodKernels {
    pub kernels: Kernels,
    /// For each parity.
    pub bindings: [Bindings; 2],
    /// What fills the `states` of a tile, or its `values` with a transported quantity.
    pub fill_tile: Pass,
    /// The units of the cells that gradients are taken over.
    pub tile_units: Buffer,
}

pub struct Standalone {
    /// The name of the method, and what to use in its place.
    pub name: &'static str,
    pub remedy: &'static str,
    pub plan: Arc<FlowPlan>,
    pub kernels: MethodKernels,
    pub step: ByParity,
    pub tasks: Vec<PeriodicTask>,
    pub diagnostics: FlowDiagnostics,
    pub cell_counts: CellCounts,
    pub clock: Buffer,
    pub state: NodeField,
    pub steps: u64,
}

impl MethodKernels {
    pub fn dispatch(&self, pass: &Pass, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
        let bindings = self.bindings.each_ref().map(|bindings| bindings.with_all(more));
        self.kernels.dispatch(pass, bindings.each_ref(), threads)
    }
}

impl FieldSource for MethodKernels {
    fn gpu(&self) -> &Gpu {
        &self.kernels.gpu
    }

    fn prepare(
        &self,
        field: Field,
        _: usize,
        largest: &MacroscopicTile,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<TileWork>> {
        let mut work = self.dispatch(&self.fill_tile, buffers, largest.padded_cells())?;
        if !matches!(field, Field::Scalar(_)) {
            let buffers = [buffers, &[("units", &self.tile_units)]].concat();
            work.extend(self.dispatch(&field_reader::derive_pass(), &buffers, largest.cells())?);
        }
        Ok(vec![TileWork { patch: None, work }])
    }
}

impl Fields for Standalone {
    fn gpu(&self) -> &Gpu {
        self.kernels.gpu()
    }

    fn pressure_offset(&self) -> f64 {
        self.plan.offsets.pressure
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        if field.is_averaged() || field.is_viscous() || field == Field::Level {
            return Err(Error::input(format!("{} has no field `{}`", self.name, field.name())).help(self.remedy));
        }
        FieldReader { plan: &self.plan, source: &self.kernels, field, steps: self.steps }.stream(cells, take)
    }
}

impl Solver for Standalone {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.step.after(self.steps));
        self.steps += 1;
        PeriodicTask::record_due(&self.tasks, self.steps, recording);
    }

    fn cell_counts(&self) -> CellCounts {
        self.cell_counts
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.diagnostics.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.diagnostics.take(readings)
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps", &mut self.steps)?;
        archive.buffer(self.gpu(), "clock", &self.clock)?;
        self.state.checkpoint(self.gpu(), self.steps, archive)
    }

    fn rehearse(&mut self) -> Result<()> {
        self.read_field(Field::Velocity, Cells::Box(Region::whole(glam::UVec3::ONE)), &mut |_| Ok(()))
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        Err(Error::input(format!("{} has no copy kernel to be compared with", self.name)).help(self.remedy))
    }
}
