//! The buffers of a flow.

use std::mem::offset_of;
use std::sync::Arc;

use serde_json::Value;

use super::units::{StepClock, Units};
use crate::error::Result;
use crate::field::{Storage, StorageSpec};
use crate::gpu::{Bindings, Buffer, ByParity, Gpu, Pass, shader_struct};
use crate::grid::Grid;
use crate::solvers::lbm::plan::FlowPlan;

shader_struct! {
    /// What the device steers by itself, from sums over the whole fluid. Checkpoints hold it as it is.
    Feedback {
        /// An acceleration that holds a mean speed, the integral part of that, and the speed now and at the start.
        acceleration: f32,
        integral: f32,
        speed: f32,
        first_speed: f32,
        /// Means over the fluid.
        mean_density: f32,
        mean_momentum: f32,
        mean_flux: f32,
        /// The mass at the start, what is added per unit of a direction's weight to hold it, and what it lacks.
        first_mass: f32,
        mass_source: f32,
        missing_mass: f32,
        rounds: u32,
        /// All that has been added so far, in cells.
        added_mass: f32,
    }
}

#[derive(Clone)]
pub struct State {
    pub plan: Arc<FlowPlan>,
    pub gpu: Arc<Gpu>,
    /// Its passes can bind `units`, `clock` and `feedback`, besides the fields.
    pub storage: Storage,
    pub feedback: Buffer,
    /// The [`Units`] and the [`StepClock`] of each level.
    pub units: Vec<Buffer>,
    pub clocks: Vec<Buffer>,
}

impl State {
    /// Every template gets `context`, and every kernel can bind `shared`. A grid of blocks has no memory yet.
    pub fn new(
        plan: Arc<FlowPlan>,
        grid: &Grid,
        gpu: Arc<Gpu>,
        spec: StorageSpec,
        context: &Value,
        shared: &Bindings,
    ) -> Result<Self> {
        let feedback = gpu.buffer_of("feedback", &[Feedback::default()])?;
        let mut units = Vec::new();
        let mut clocks = Vec::new();
        let mut bindings = Vec::new();
        for level in grid.levels() {
            let level_units = gpu.buffer_of("units", &[Units::new(&plan, level.number)])?;
            let clock = gpu.buffer_of("clock", &[StepClock::default()])?;
            bindings.push(shared.with_all(&[("units", &level_units), ("clock", &clock), ("feedback", &feedback)]));
            units.push(level_units);
            clocks.push(clock);
        }
        let storage = Storage::new(gpu.clone(), spec, grid, context, bindings)?;
        Ok(Self { plan, gpu, storage, feedback, units, clocks })
    }

    /// Sets every level's clock to the end of this step of level 0.
    pub fn set_clocks(&self, steps: u64) {
        for (level, clock) in self.clocks.iter().enumerate() {
            let steps = steps << level;
            self.gpu.write_at(clock, offset_of!(StepClock, steps) as u64, &[steps as u32]);
            self.gpu.write_at(clock, offset_of!(StepClock, high_steps) as u64, &[(steps >> 32) as u32]);
        }
    }

    /// The pass that fills `probed_values` for `probed_cells`.
    pub fn probe_pass(&self) -> Pass {
        Pass::new("solvers/lbm/diagnostics/probes").summing(self.plan.settings.probed_values.count)
    }

    /// Starts `work` outside any step, as it is for this number of steps done.
    pub fn run(&self, work: &ByParity, steps: u64) -> Result<()> {
        self.gpu.submit(work.recording(steps))?;
        Ok(())
    }
}
