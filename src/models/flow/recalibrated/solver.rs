//! The nodes on the device: two copies of their values, which change roles with every step.

use std::sync::Arc;

use serde_json::Value;

use super::nodes::Layout;
use super::stencils::Stencil;
use super::{NodeStage, PlannedNodes, has_field};
use crate::archive::Archive;
use crate::case::Field;
use crate::error::{Error, Result};
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Readings, Recording, Reduction, WORKGROUP};
use crate::models::flow::gauges::Gauges;
use crate::models::flow::initial::Start;
use crate::models::flow::monitor::Monitor;
use crate::models::flow::parity::ByParity;
use crate::models::flow::plan::FlowPlan;
use crate::models::flow::shaders::{Stage, Templates};
use crate::models::flow::state::Units;
use crate::models::flow::windows::{Filler, Reader, Window};
use crate::models::{Cells, Census, Sample, Solver, Surface, Taker};

/// The speed of sound on the fine nodes.
const SOUND: f64 = 0.288_675;

struct Kernels {
    gpu: Arc<Gpu>,
    templates: Templates,
    context: Value,
    /// For each parity.
    bindings: [Bindings; 2],
    /// The units of the fine cells, which gradients are taken over.
    fine_units: Buffer,
}

pub struct RecalibratedSolver {
    plan: FlowPlan,
    kernels: Kernels,
    step: ByParity,
    monitor: Monitor,
    clock: Buffer,
    /// The present ones after an even and after an odd number of steps.
    values: [Buffer; 2],
    steps: u64,
}

impl Kernels {
    fn dispatch(&self, stage: Stage, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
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

    fn prepare(&self, _: Field, _: usize, largest: &Window, buffers: &[(&str, &Buffer)]) -> Result<Vec<ByParity>> {
        let mut work = self.dispatch(Stage::Nodes(NodeStage::FillWindow), buffers, largest.padded_cells())?;
        work.extend(self.dispatch(
            Stage::DeriveField,
            &[buffers, &[("units", &self.fine_units)]].concat(),
            largest.cells(),
        )?);
        Ok(vec![work])
    }
}

/// Equilibrium at the case's initial values.
fn start(PlannedNodes { plan, nodes, is_published, .. }: &PlannedNodes) -> Vec<f32> {
    let (flow, numerics, count) = (&plan.flow, &plan.numerics, nodes.places.len());
    let (solved, mut values) =
        (Start::new(flow, &plan.domain, plan.datum), vec![0.0; count * if *is_published { 20 } else { 5 }]);
    for (n, point) in nodes.places.iter().map(|place| plan.domain.center(place.fine_cell())).enumerate() {
        let given = flow.initial_pressure.as_ref().map(|pressure| pressure.eval(point, 0.0) - plan.datum);
        let pressure = given.unwrap_or_else(|| solved.pressure(point).into()) * numerics.pressure_scale / 3.0;
        let half_step = flow.acceleration.eval(point, 0.0) * numerics.time_step / 2.0;
        let velocity = (flow.initial_velocity.eval(point, 0.0) - half_step) * numerics.speed_scale;
        [pressure, velocity.x, velocity.y]
            .into_iter()
            .enumerate()
            .for_each(|(part, value)| values[part * count + n] = value as f32);
    }
    values
}

impl RecalibratedSolver {
    pub fn new(planned: PlannedNodes, gpu: Arc<Gpu>) -> Result<Self> {
        let (context, even) = (planned.context(), gpu.buffer_of("values of the nodes", &start(&planned))?);
        let (PlannedNodes { plan, grid, nodes, .. }, odd) = (planned, gpu.buffer("values of the nodes", even.bytes())?);
        let (units, clock) = (Units::new(&plan, &grid.levels()[0]), gpu.buffer("clock", 16)?);
        let shared = Bindings::default().with_all(&[
            ("units", &gpu.buffer_of("units", &[units])?),
            ("clock", &clock),
            ("nodes", &gpu.buffer_of("layout of the nodes", &[Layout::new(&nodes, &plan.domain)])?),
            ("places", &gpu.buffer_of("places of the nodes", &nodes.places)?),
            ("numbers", &gpu.buffer_of("numbers of the nodes", &nodes.numbers)?),
            ("recalibration", &gpu.buffer_of("recalibration matrices", &Stencil::recalibrations())?),
        ]);
        let kernels = Kernels {
            bindings: [[&even, &odd], [&odd, &even]]
                .map(|[present, next]| shared.with("present", present).with("next", next)),
            fine_units: gpu.buffer_of("units", &[Units { time_step: units.time_step / 2.0, ..units }])?,
            templates: Templates::new(&plan),
            context,
            gpu,
        };
        let mut step = ByParity::default();
        for (kind, count) in nodes.counts.into_iter().enumerate().filter(|kind| kind.1 > 0) {
            step.extend(kernels.dispatch(Stage::Nodes(NodeStage::Step { kind }), &[], count as u64)?);
        }
        step.extend(kernels.dispatch(Stage::Tick { counter: 0 }, &[], 1)?);

        let (gpu, count) = (&kernels.gpu, nodes.places.len() as u64);
        let survey = Reduction::new(gpu, Gauges::survey_sums(&plan), &[count.div_ceil(WORKGROUP.into()) as u32])?;
        let gather = kernels.dispatch(Stage::Nodes(NodeStage::Survey), &[("partials", &survey.partials)], count)?;
        let probes = |buffers: &[(&str, &Buffer)], cells: &[[u32; 4]]| {
            kernels.dispatch(Stage::Nodes(NodeStage::Probes), buffers, cells.len() as u64)
        };
        let monitor = Monitor::plain(&plan, &grid, gpu, (gather, survey), SOUND, probes)?;
        Ok(Self { plan, kernels, step, monitor, clock, values: [even, odd], steps: 0 })
    }
}

impl Solver for RecalibratedSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.step.after(self.steps));
        self.steps += 1;
    }

    fn census(&self) -> Census {
        self.plan.description.census
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.monitor.take(readings)
    }

    fn gpu(&self) -> &Gpu {
        &self.kernels.gpu
    }

    fn keep(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("steps", &mut self.steps)?;
        archive.buffer(self.gpu(), "clock", &self.clock)?;
        archive.buffer(self.gpu(), "nodes", &self.values[self.steps as usize % 2])
    }

    fn stream_field(&self, field: Field, cells: Cells, take: Taker) -> Result<()> {
        if !has_field(field) {
            return Err(
                Error::input(format!("the Recalibrated coupling has no field `{}`", field.name())).help("use `Bubble`")
            );
        }
        Reader { plan: &self.plan, filler: &self.kernels, field, steps: self.steps }.stream(cells, take)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        Ok(Vec::new())
    }

    fn copy_state(&self) -> Result<(Vec<Dispatch>, u64)> {
        Err(Error::input("the Recalibrated coupling has no copy kernel to be compared with").help("use `Bubble`"))
    }
}
