//! How a discretization allocates its fields and tables, and schedules its passes.

use std::sync::Arc;

use bytemuck::Pod;
use serde::Serialize;

use super::D2Q9_POPULATIONS;
use super::records::{RecordFormat, Records};
use crate::case::{Offsets, Place};
use crate::diagnostics::Monitor;
use crate::error::Result;
use crate::field::{FieldSpec, NodeField, Precision};
use crate::gpu::{Bindings, Buffer, ByParity, Gpu, Kernels, Limits, Pass};
use crate::words;

/// The names of a checkpoint's sections. They are a stored format, and never change with the names in shaders.
pub mod section {
    pub const STEPS: &str = "steps";
    pub const CLOCK: &str = "clock";
    pub const STATUS: &str = "journal";
    pub const POPULATIONS: &str = "populations";
    pub const WALL_STRESSES: &str = "stresses";
    pub const ALE_GAS: &str = "gas";
    pub const ALE_POSES: &str = "poses";
    pub const ALE_ELEMENTS: &str = "elements";
    pub const HYBRID_BLOCK: &str = "block";
    pub const HYBRID_BOUNDARY_VALUES: &str = "rim";
    pub const HYBRID_LAST_VALUES: &str = "last values";
    pub const ENSKOG_TRANSFERS: &str = "transfers";
    pub const RAREFIED_WALL_LOADS: &str = "loads";
    pub const SPLINE_MOMENTS: &str = "moments";
    pub const SOLID_MOTION: &str = "displacements";
}

/// One part of the state.
pub enum CheckpointSection {
    /// A buffer that is updated in place.
    Buffer { name: &'static str, buffer: Buffer },
    /// The copies of a double-buffered field swap `swaps_per_step` times in a step.
    Field { field: NodeField, swaps_per_step: u64 },
}

/// The passes of a solver, and its state.
#[derive(Default)]
pub struct KernelSchedule {
    /// Sets the state from the records. It runs as the odd step before the first, so it writes the next copy.
    pub start: ByParity,
    pub step: ByParity,
    /// Brings the records, and the buffers that `monitor` reads, up to date.
    pub observe: ByParity,
    pub monitor: Monitor,
    pub checkpoint: Vec<CheckpointSection>,
}

impl KernelSchedule {
    /// Adds a buffer that is no field to the checkpoint.
    pub fn save(&mut self, name: &'static str, buffer: &Buffer) {
        self.checkpoint.push(CheckpointSection::Buffer { name, buffer: buffer.clone() });
    }

    /// Gives a field its place in the checkpoint. If it has two copies, they swap `swaps_per_step` times in a step.
    pub fn save_field(&mut self, field: &NodeField, swaps_per_step: usize) {
        self.checkpoint.push(CheckpointSection::Field { field: field.clone(), swaps_per_step: swaps_per_step as u64 });
    }
}

/// Allocates a solver's buffers, and gives its kernels what all of them need.
pub struct ScheduleBuilder {
    gpu: Arc<Gpu>,
    /// The key that is blamed for a buffer that is too large.
    model: Place,
    pub offsets: Offsets,
    record: RecordFormat,
    pub records: NodeField,
    /// The clock and the samplers, which any kernel may use.
    pub common: Bindings,
    /// The size of all buffers so far.
    pub bytes: u64,
}

#[derive(Serialize)]
struct Context<'a, C> {
    record: &'a RecordFormat,
    node_fields: &'a [&'a NodeField],
    /// The populations in a set of D2Q9.
    population_count: usize,
    #[serde(flatten)]
    method: &'a C,
}

impl ScheduleBuilder {
    /// Puts the `initial` records on the device.
    pub fn new(gpu: Arc<Gpu>, model: Place, offsets: Offsets, initial: &Records) -> Result<Self> {
        let width = initial.width();
        let records =
            NodeField::new(&gpu, FieldSpec::new("records", width as u32, Precision::F32), initial.count() as u64)?;
        records.write(&gpu, |word, node| initial.words[node * width + word]);
        let bytes = records.bytes();
        Ok(Self { gpu, model, offsets, record: initial.format(), records, common: Bindings::default(), bytes })
    }

    pub fn limits(&self) -> &Limits {
        self.gpu.limits()
    }

    fn allocate(&mut self, label: &str, bytes: usize) -> Result<Buffer> {
        // An empty buffer cannot be bound.
        let bytes = if bytes == 0 { size_of::<[f32; 4]>() } else { bytes } as u64;
        let limit = self.limits().binding_bytes;
        if bytes > limit {
            let needed = words::bytes(bytes as f64);
            let allowed = words::bytes(limit as f64);
            let fault = format!("needs {needed} in one piece for the {label}, and the adapter allows {allowed}");
            return Err(self.model.error(fault, "use fewer nodes"));
        }
        self.bytes += bytes;
        self.gpu.buffer(label, bytes)
    }

    /// A buffer of `count` values of the type `T`, all zero. Errors call it by its `label`.
    pub fn zeros<T: Pod>(&mut self, label: &str, count: usize) -> Result<Buffer> {
        self.allocate(label, size_of::<T>() * count)
    }

    /// A field of zeros on this many `nodes`.
    pub fn field(&mut self, spec: FieldSpec, nodes: usize) -> Result<NodeField> {
        let field = NodeField::new(&self.gpu, spec, nodes as u64)?;
        self.bytes += field.bytes();
        Ok(field)
    }

    /// A buffer that holds `items`, or one item of zeros if there are none.
    pub fn table<T: Pod>(&mut self, label: &str, items: &[T]) -> Result<Buffer> {
        let buffer = self.zeros::<T>(label, items.len().max(1))?;
        self.gpu.write(&buffer, items);
        Ok(buffer)
    }

    /// Kernels whose templates see the fields of `context`, the format of a record and the size of D2Q9. They may use
    /// the records, the common buffers, `fields` and `buffers`.
    pub fn kernels(
        &self,
        context: &impl Serialize,
        fields: &[&NodeField],
        buffers: &[(&str, &Buffer)],
    ) -> BoundKernels {
        let node_fields = &[&[&self.records], fields].concat();
        let context =
            Context { record: &self.record, node_fields, population_count: D2Q9_POPULATIONS, method: context };
        BoundKernels {
            kernels: Arc::new(Kernels::new(self.gpu.clone(), &context)),
            bindings: NodeField::bind(node_fields, &self.common.with_all(buffers)),
        }
    }
}

/// The field that is a solver's state: `components` numbers for each node, in this `section` of a checkpoint.
pub fn unknowns(components: usize, section: &'static str) -> FieldSpec {
    FieldSpec::new("unknowns", components as u32, Precision::F32).saved_as(section)
}

/// Schedules `work` for a state whose two copies swap `per_step` times in a step, at the point where they have
/// swapped `done` times in the present one. `work` goes by the parity of the swaps, and the result by that of the steps.
pub fn after_swaps(work: &ByParity, per_step: usize, done: usize) -> ByParity {
    ByParity([work.after(done as u64).to_vec(), work.after((per_step + done) as u64).to_vec()])
}

/// [`Kernels`] with their buffers for an even and for an odd number of steps done.
pub struct BoundKernels {
    kernels: Arc<Kernels>,
    bindings: [Bindings; 2],
}

impl BoundKernels {
    /// Adds `buffers`, which replace any of the same name.
    pub fn with(&self, buffers: &[(&str, &Buffer)]) -> Self {
        let [even, odd] = &self.bindings;
        Self { kernels: self.kernels.clone(), bindings: [even.with_all(buffers), odd.with_all(buffers)] }
    }

    /// With no threads, there is no dispatch.
    pub fn dispatch(&self, pass: &Pass, threads: usize) -> Result<ByParity> {
        self.kernels.dispatch(pass, self.bindings.each_ref(), threads as u64)
    }
}
