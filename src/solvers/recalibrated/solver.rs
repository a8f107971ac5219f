//! The nodes on the device: two copies of their values, which change roles with every step.

use std::sync::Arc;

use super::nodes::NodeLayout;
use super::stencils::Stencil;
use super::{NodeStage, PlannedNodes, REMEDY};
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::{Bindings, Buffer, Gpu, Reduction, WORKGROUP};
use crate::solvers::lbm::gauges::Gauges;
use crate::solvers::lbm::initial::Start;
use crate::solvers::lbm::monitor::Monitor;
use crate::solvers::lbm::shaders::{Stage, Templates};
use crate::solvers::lbm::standalone::{Kernels, Standalone};
use crate::solvers::lbm::state::Units;

/// The speed of sound on the fine nodes.
const SOUND: f64 = 0.288_675;

/// Equilibrium at the case's initial values.
fn start(PlannedNodes { plan, nodes, is_published, .. }: &PlannedNodes) -> Vec<f32> {
    let flow = &plan.flow;
    let numerics = &plan.numerics;
    let count = nodes.places.len();
    let solved = Start::new(plan);
    let mut values = vec![0.0; count * if *is_published { 20 } else { 5 }];
    for (n, point) in nodes.places.iter().map(|place| plan.domain.center(place.fine_cell())).enumerate() {
        let given = flow.initial_pressure.as_ref().map(|pressure| pressure.eval(point, 0.0) - plan.reference_pressure);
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

pub fn build(planned: PlannedNodes, gpu: Arc<Gpu>) -> Result<Standalone> {
    let context = planned.context();
    let even = gpu.buffer_of("values of the nodes", &start(&planned))?;
    let (PlannedNodes { plan, grid, nodes, .. }, odd) = (planned, gpu.buffer("values of the nodes", even.bytes())?);
    let units = Units::new(&plan, &grid.levels()[0]);
    let clock = gpu.buffer("clock", 16)?;
    let shared = Bindings::default().with_all(&[
        ("units", &gpu.buffer_of("units", &[units])?),
        ("clock", &clock),
        ("nodes", &gpu.buffer_of("layout of the nodes", &[NodeLayout::new(&nodes, &plan.domain)])?),
        ("places", &gpu.buffer_of("places of the nodes", &nodes.places)?),
        ("numbers", &gpu.buffer_of("numbers of the nodes", &nodes.numbers)?),
        ("recalibration", &gpu.buffer_of("recalibration matrices", &Stencil::recalibrations())?),
    ]);
    let kernels = Kernels {
        bindings: [[&even, &odd], [&odd, &even]]
            .map(|[present, next]| shared.with("present", present).with("next", next)),
        fill: Stage::Nodes(NodeStage::FillWindow),
        window_units: gpu.buffer_of("units", &[Units { time_step: units.time_step / 2.0, ..units }])?,
        templates: Templates::new(&plan),
        context,
        gpu,
    };
    let mut step = ByParity::default();
    for (kind, count) in nodes.counts.into_iter().enumerate().filter(|kind| kind.1 > 0) {
        step.extend(kernels.dispatch(Stage::Nodes(NodeStage::Step { kind }), &[], count as u64)?);
    }
    step.extend(kernels.dispatch(Stage::Tick { counter: 0 }, &[], 1)?);

    let gpu = &kernels.gpu;
    let count = nodes.places.len() as u64;
    let survey = Reduction::new(gpu, Gauges::survey_sums(&plan), &[count.div_ceil(WORKGROUP.into()) as u32])?;
    let gather = kernels.dispatch(Stage::Nodes(NodeStage::Survey), &[("partials", &survey.partials)], count)?;
    let probes = |buffers: &[(&str, &Buffer)], cells: &[[u32; 4]]| {
        kernels.dispatch(Stage::Nodes(NodeStage::Probes), buffers, cells.len() as u64)
    };
    let monitor = Monitor::plain(&plan, &grid, gpu, (gather, survey), SOUND, probes)?;
    let name = "the Recalibrated coupling";
    let values = [even, odd];
    Ok(Standalone { name, remedy: REMEDY, plan, kernels, step, task: None, monitor, clock, values, steps: 0 })
}
