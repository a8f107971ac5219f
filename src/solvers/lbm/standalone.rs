//! What the methods of `Flow` with no lattice of populations share: a few buffers on one device, and kernels of their own.

use std::sync::Arc;

use serde_json::Value;

use super::chores::PeriodicTask;
use super::monitor::Monitor;
use super::plan::FlowPlan;
use super::shaders::{Stage, Templates};
use super::windows::{Filler, MacroscopicTile, Reader};
use crate::archive::Archive;
use crate::case::Field;
use crate::error::{Error, Result};
use crate::gpu::ByParity;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Readings, Recording};
use crate::solvers::{CellCounts, Cells, Fields, Sample, Solver, Taker};

pub struct Kernels {
    pub gpu: Arc<Gpu>,
    pub templates: Templates,
    /// What the templates are told as `storage`.
    pub context: Value,
    /// For each parity.
    pub bindings: [Bindings; 2],
    /// What fills a window with velocities, or its values with a scalar.
    pub fill: Stage,
    /// The units of the cells that gradients are taken over.
    pub window_units: Buffer,
}

pub struct Standalone {
    /// Of the method, and what to use in its place.
    pub name: &'static str,
    pub remedy: &'static str,
    pub plan: FlowPlan,
    pub kernels: Kernels,
    pub step: ByParity,
    pub task: Option<PeriodicTask>,
    pub monitor: Monitor,
    pub clock: Buffer,
    /// The present ones after an even and after an odd number of steps.
    pub values: [Buffer; 2],
    pub steps: u64,
}

pub fn has_field(field: Field) -> bool {
    !field.is_averaged() && !field.is_viscous() && field != Field::Level
}

impl Kernels {
    pub fn dispatch(&self, stage: Stage, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
        if threads == 0 {
            return Ok(ByParity::default());
        }
        let kernel = self.gpu.kernel(&self.templates.render(stage, self.context.clone())?)?;
        let [even, odd] =
            self.bindings.each_ref().map(|bindings| self.gpu.dispatch(&kernel, &bindings.with_all(more), threads));
        Ok(ByParity([vec![even?], vec![odd?]]))
    }
}

impl Filler for Kernels {
    fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    fn prepare(
        &self,
        field: Field,
        _: usize,
        largest: &MacroscopicTile,
        buffers: &[(&str, &Buffer)],
    ) -> Result<Vec<ByParity>> {
        let mut work = self.dispatch(self.fill, buffers, largest.padded_cells())?;
        let derived = if matches!(field, Field::Scalar(_)) { 0 } else { largest.cells() };
        work.extend(self.dispatch(
            Stage::DeriveField,
            &[buffers, &[("units", &self.window_units)]].concat(),
            derived,
        )?);
        Ok(vec![work])
    }
}

impl Fields for Standalone {
    fn gpu(&self) -> &Gpu {
        &self.kernels.gpu
    }

    fn pressure_offset(&self) -> f64 {
        self.plan.offsets.pressure
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        if !has_field(field) {
            return Err(Error::input(format!("{} has no field `{}`", self.name, field.name())).help(self.remedy));
        }
        Reader { plan: &self.plan, filler: &self.kernels, field, steps: self.steps }.stream(cells, take)
    }
}

impl Solver for Standalone {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.step.after(self.steps));
        self.steps += 1;
        self.task.iter().for_each(|task| task.record(self.steps, recording));
    }

    fn cell_counts(&self) -> CellCounts {
        self.plan.description.cell_counts
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.monitor.take(readings)
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps", &mut self.steps)?;
        archive.buffer(self.gpu(), "clock", &self.clock)?;
        archive.buffer(self.gpu(), "nodes", &self.values[self.steps as usize % 2])
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        Err(Error::input(format!("{} has no copy kernel to be compared with", self.name)).help(self.remedy))
    }
}
