//! The nodes on the device: two copies of their values, which change roles with every step.

use std::sync::Arc;

use serde::Serialize;

use super::nodes::NodeLayout;
use super::stencils::{KINDS, Stencil};
use super::{PlannedNodes, REMEDY};
use crate::error::Result;
use crate::field::{FieldSpec, NodeField, Precision};
use crate::gpu::{Bindings, ByParity, Gpu, Pass, Reduction, Summation, WORKGROUP};
use crate::solvers::lbm::device::{StepClock, Units};
use crate::solvers::lbm::diagnostics::FlowDiagnostics;
use crate::solvers::lbm::initial::solve_pressure;
use crate::solvers::lbm::integrals::VOLUME_INTEGRALS;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::standalone::{self, tick_pass};
use crate::solvers::lbm::standalone::{MethodKernels, STATE_SECTION, Standalone};

/// The speed of sound on the fine nodes.
const SOUND: f64 = 0.288_675;
/// The unknowns of a node: the pressure, the velocity and the shear; in the published form, then up to 15 populations.
const UNKNOWNS: u32 = 5;
const PUBLISHED_UNKNOWNS: u32 = UNKNOWNS + super::stencils::MOST_LINKS as u32;

#[derive(Serialize)]
struct NodesContext {
    kinds: [Stencil; KINDS],
    is_published: bool,
}

#[derive(Serialize)]
struct StepPass {
    kind: usize,
}

pub fn state_spec(is_published: bool) -> FieldSpec {
    let components = if is_published { PUBLISHED_UNKNOWNS } else { UNKNOWNS };
    FieldSpec::new("unknowns", components, Precision::F32).double_buffered().saved_as(STATE_SECTION)
}

/// The pressure and the velocity of each node at the start. With all else zero, that is an equilibrium.
fn initial_values(PlannedNodes { planned, nodes, .. }: &PlannedNodes) -> Vec<[f32; 3]> {
    let plan = &*planned.plan;
    let FlowPlan { flow, numerics, .. } = plan;
    let solved = solve_pressure(plan, &planned.modules);
    let mut values = Vec::new();
    for place in &nodes.places {
        let point = plan.domain.center(place.fine_cell());
        let given = flow.initial_pressure.as_ref().map(|pressure| pressure.eval(point, 0.0) - plan.reference_pressure);
        let pressure = given.unwrap_or_else(|| solved.at(point).into()) * numerics.pressure_scale / 3.0;
        let half_step = flow.acceleration.eval(point, 0.0) * numerics.time_step / 2.0;
        let velocity = (flow.initial_velocity.eval(point, 0.0) - half_step) * numerics.speed_scale;
        values.push([pressure, velocity.x, velocity.y].map(|value| value as f32));
    }
    values
}

fn pass(template: &str) -> Pass {
    Pass::new(&format!("solvers/recalibrated/{template}"))
}

pub fn build(planned: PlannedNodes, gpu: Arc<Gpu>) -> Result<Standalone> {
    let initial = initial_values(&planned);
    let state = NodeField::new(&gpu, state_spec(planned.is_published), initial.len() as u64)?;
    state.write(&gpu, |component, node| initial[node].get(component).copied().unwrap_or(0.0));
    let PlannedNodes { planned, nodes, is_published } = planned;
    let plan = planned.plan.clone();
    let units = Units::new(&plan, 0);
    let clock = gpu.buffer_of("clock", &[StepClock::default()])?;
    let shared = Bindings::default().with_all(&[
        ("units", &gpu.buffer_of("units", &[units])?),
        ("clock", &clock),
        ("nodes", &gpu.buffer_of("layout of the nodes", &[NodeLayout::new(&nodes, &plan.domain)])?),
        ("places", &gpu.buffer_of("places of the nodes", &nodes.places)?),
        ("numbers", &gpu.buffer_of("numbers of the nodes", &nodes.numbers)?),
        ("recalibration", &gpu.buffer_of("recalibration matrices", &Stencil::recalibrations())?),
    ]);
    let kernels = MethodKernels {
        kernels: standalone::kernels(
            &planned,
            NodesContext { kinds: Stencil::all(), is_published },
            &[&state],
            gpu.clone(),
        ),
        bindings: NodeField::bind(&[&state], &shared),
        fill_tile: pass("fill_tile"),
        tile_units: gpu.buffer_of("units", &[Units { time_step: units.time_step / 2.0, ..units }])?,
    };
    let mut step = ByParity::default();
    for (kind, count) in nodes.counts.into_iter().enumerate() {
        step.extend(kernels.dispatch(&pass("step").with(&StepPass { kind }).named(kind), &[], count as u64)?);
    }
    step.extend(kernels.dispatch(&tick_pass(), &[], 1)?);

    let mut diagnostics = FlowDiagnostics::new(&plan, &planned.modules, &planned.grid)?;
    diagnostics.sound = SOUND;
    let FlowDiagnostics { monitor, probes, integrals, .. } = &mut diagnostics;
    let count = nodes.places.len() as u64;
    let sums = Reduction::new(&gpu, integrals.count, &[count.div_ceil(WORKGROUP.into()) as u32])?;
    let integrating =
        kernels.dispatch(&pass("volume_integrals").summing(integrals.count), &[("partials", &sums.partials)], count)?;
    monitor.add_sums(VOLUME_INTEGRALS, Summation { work: integrating, reduction: sums });
    let probing = pass("probes").summing(plan.settings.probed_values.count);
    probes.add_to(monitor, &gpu, |buffers, cells| kernels.dispatch(&probing, buffers, cells.len() as u64))?;
    Ok(Standalone {
        name: "the Recalibrated coupling",
        remedy: REMEDY,
        plan,
        kernels,
        step,
        tasks: Vec::new(),
        diagnostics,
        cell_counts: planned.description.cell_counts,
        clock,
        state,
        steps: 0,
    })
}
