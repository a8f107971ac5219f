//! A solver on nodes, running on a device.

use std::cell::{OnceCell, RefCell};
use std::sync::Arc;

use glam::DVec2;
use indexmap::IndexSet;

use super::plan::{DeviceState, NodePlan};
use super::schedule::CheckpointSection;
use super::{Nodes, Raster, Records, Wall, section};
use crate::archive::Archive;
use crate::case::Field;
use crate::diagnostics::Series;
use crate::error::Result;
use crate::geometry::Facets;
use crate::gpu::NoContext;
use crate::gpu::{Bindings, Dispatch, Gpu, Pass, Readings, Recording};
use crate::solvers::{CellCounts, Cells, Fields, Sample, Solver, Surface, Taker};

pub struct NodeSolver {
    gpu: Arc<Gpu>,
    plan: NodePlan,
    device: DeviceState,
    steps: u64,
    /// The first warning that the discretization gave.
    warning: OnceCell<String>,
    covered_probes: RefCell<IndexSet<String>>,
}

impl NodeSolver {
    pub fn new(plan: NodePlan, gpu: Arc<Gpu>) -> Result<Self> {
        let device = plan.load(&gpu)?;
        gpu.execute(device.schedule.start.recording(1))?;
        Ok(Self { gpu, plan, device, steps: 0, warning: OnceCell::new(), covered_probes: RefCell::default() })
    }

    fn read_records(&self) -> Result<Records> {
        self.gpu.execute(self.device.schedule.observe.recording(self.steps))?;
        Ok(self.plan.info.records.with_words(self.device.records.read(&self.gpu)?))
    }

    fn read_nodes(&self) -> Result<Nodes> {
        let NodePlan { discretization, info, .. } = &self.plan;
        let records = self.read_records()?;
        let mesh = discretization.moved(&records).unwrap_or_else(|| info.mesh.clone());
        Ok(Nodes { mesh, records, gamma: info.gamma })
    }

    /// `positions` and `pressures` hold a value for every node.
    fn surface<'a>(&self, wall: &'a Wall, positions: &[DVec2], pressures: &[f32]) -> Surface<'a> {
        let info = &self.plan.info;
        let half_domain = self.plan.problem.domain.size().truncate() / 2.0;
        let reference_pressure = info.reference_pressure - self.pressure_offset();
        let mut segments: Vec<[usize; 2]> = wall.segments.iter().map(|ends| ends.map(|node| node as usize)).collect();
        // A segment that passes through a periodic face would be drawn across the domain.
        segments.retain(|&[from, to]| (positions[from] - positions[to]).abs().cmplt(half_domain).all());
        let points = segments.iter().flatten().map(|&node| positions[node].extend(0.0)).collect();
        let means: Vec<f32> = segments.iter().map(|&[from, to]| (pressures[from] + pressures[to]) / 2.0).collect();
        let coefficients =
            means.iter().map(|&mean| ((f64::from(mean) - reference_pressure) / info.dynamic_pressure) as f32).collect();
        Surface {
            name: &wall.name,
            facets: Facets { points, corners: (0..2 * segments.len() as u32).collect(), corners_per_facet: 2 },
            arrays: vec![("pressure", 1, means), ("pressure_coefficient", 1, coefficients)],
        }
    }
}

impl Fields for NodeSolver {
    fn gpu(&self) -> &Gpu {
        &self.gpu
    }

    fn nodes(&self) -> Result<Option<Nodes>> {
        self.read_nodes().map(Some)
    }

    fn pressure_offset(&self) -> f64 {
        self.plan.info.records.pressure_offset
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        let raster = Raster { nodes: &self.read_nodes()?, gpu: &self.gpu, domain: &self.plan.problem.domain };
        raster.stream_field(field, cells, take)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        let nodes = self.read_nodes()?;
        let positions = nodes.records.positions();
        let pressures = nodes.values(Field::Pressure);
        Ok(self.plan.info.walls.iter().map(|wall| self.surface(wall, &positions, &pressures)).collect())
    }
}

impl Solver for NodeSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.device.schedule.step.after(self.steps));
        self.steps += 1;
    }

    fn cell_counts(&self) -> CellCounts {
        self.plan.description.cell_counts
    }

    fn warnings(&self) -> Vec<String> {
        self.warning.get().into_iter().chain(&*self.covered_probes.borrow()).cloned().collect()
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.device.schedule.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        let plan = &self.plan;
        let measurements = self.device.schedule.monitor.take(readings);
        if let Some(warning) = plan.discretization.warning(&measurements) {
            self.warning.get_or_init(|| warning);
        }
        self.covered_probes.borrow_mut().extend(plan.diagnostics.covered_probes(&plan.info, &measurements));
        Series::sample(plan.axes(), |series| plan.write_series(&measurements, series))
    }

    fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value(section::STEPS, &mut self.steps)?;
        archive.buffer(&self.gpu, section::CLOCK, &self.device.clock)?;
        for section in &self.device.schedule.checkpoint {
            match section {
                CheckpointSection::Buffer { name, buffer } => archive.buffer(&self.gpu, name, buffer)?,
                CheckpointSection::Field { field, swaps_per_step } => {
                    field.checkpoint(&self.gpu, self.steps * swaps_per_step, archive)?
                }
            }
        }
        Ok(())
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        let kernel = Pass::new("solvers/unstructured/copy").compile(&self.gpu, &NoContext {})?;
        let mut dispatches = Vec::new();
        for section in &self.device.schedule.checkpoint {
            let buffers = match section {
                CheckpointSection::Buffer { buffer, .. } => std::slice::from_ref(buffer),
                CheckpointSection::Field { field, swaps_per_step } => field.buffers(self.steps * swaps_per_step),
            };
            for buffer in buffers {
                let bindings = Bindings::default().with_all(&[("words", buffer), ("clock", &self.device.clock)]);
                dispatches.push(self.gpu.dispatch(&kernel, &bindings, buffer.bytes() / 4)?);
            }
        }
        Ok((dispatches, self.cell_counts().cells))
    }
}
