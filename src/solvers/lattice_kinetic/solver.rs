//! The lattice kinetic scheme on the device.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use super::layout::CellLayout;
use crate::case::{DomainBc, Flow, ScalarBc};
use crate::diagnostics::transport::{SCALAR_INTEGRALS, SCALAR_WALLS, ScalarSums, ScalarWallSums};
use crate::error::Result;
use crate::field::NodeField;
use crate::geometry::linear_index;
use crate::gpu::NO_INDEX;
use crate::gpu::{Bindings, ByParity, Gpu, Pass, Reduction, Summand, Summation, WORKGROUP};
use crate::grid::{Level, Region};
use crate::schedule::PeriodicTask;
use crate::solvers::lbm::PlannedFlow;
use crate::solvers::lbm::device::{StepClock, Units};
use crate::solvers::lbm::diagnostics::FlowDiagnostics;
use crate::solvers::lbm::initial::solve_pressure;
use crate::solvers::lbm::integrals::VOLUME_INTEGRALS;
use crate::solvers::lbm::plan::{FlowPlan, SideContext};
use crate::solvers::lbm::standalone::{self, tick_pass};
use crate::solvers::lbm::standalone::{MethodKernels, Standalone};

/// The steps after which the mean density of a closed domain is set back.
/// It trades the drift between two resets against the cost of a sum over all cells.
const RESET_INTERVAL: u64 = 64;

#[derive(Serialize)]
struct KineticContext {
    layout: CellLayout,
    /// Where faces meet, the one that comes last holds.
    faces: Vec<FaceContext>,
}

#[derive(Clone, Copy, Serialize)]
enum FaceKind {
    Pressure,
    Slip,
    Velocity,
}

#[derive(Serialize)]
struct FaceContext {
    #[serde(flatten)]
    side: SideContext,
    kind: FaceKind,
    is_open: bool,
    /// The kind of each scalar's condition, unless it is insulated.
    conditions: Vec<Option<&'static str>>,
}

#[derive(Serialize)]
struct ScalarPass {
    scalar: usize,
}

fn faces(flow: &Flow) -> Vec<FaceContext> {
    let mut faces = Vec::new();
    for (side, face) in flow.faces() {
        let (order, kind) = match face {
            DomainBc::Periodic => continue,
            DomainBc::Outlet { .. } | DomainBc::PressureInlet { .. } => (0, FaceKind::Pressure),
            DomainBc::Slip => (1, FaceKind::Slip),
            DomainBc::Wall { velocity } if velocity.is_zero() => (3, FaceKind::Velocity),
            DomainBc::Wall { .. } | DomainBc::Inlet { .. } | DomainBc::FarField { .. } => (2, FaceKind::Velocity),
        };
        let conditions = flow.scalars.iter().map(|scalar| scalar.faces[side as usize].as_ref());
        let conditions =
            conditions.map(|given| given.filter(|given| !given.is_insulated()).map(ScalarBc::name)).collect();
        faces.push((order, FaceContext { side: SideContext::of(side), kind, is_open: face.is_open(), conditions }));
    }
    faces.sort_by_key(|(order, _)| *order);
    faces.into_iter().map(|(_, face)| face).collect()
}

/// The initial value of scalar `number` less its reference; or, along an `axis`, its flux.
fn initial_scalar(plan: &FlowPlan, number: usize, axis: Option<usize>, point: DVec3) -> f64 {
    let FlowPlan { flow, numerics, domain, .. } = plan;
    let scalar = &flow.scalars[number];
    let value = scalar.initial.eval(point, 0.0) - plan.settings.transported[number].reference;
    let Some(axis) = axis else { return value };
    let speed = numerics.speed_scale * flow.initial_velocity.0[axis].eval(point, 0.0);
    let half = DVec3::AXES[axis] * domain.cell / 2.0;
    let slope = scalar.initial.eval(point + half, 0.0) - scalar.initial.eval(point - half, 0.0);
    let conductivity = scalar.diffusivity * numerics.speed_scale / domain.cell + 1.0 / 6.0;
    speed * value - if slope.is_finite() { conductivity * slope } else { 0.0 }
}

fn write_initial_state(planned: &PlannedFlow, layout: CellLayout, state: &NodeField, gpu: &Gpu) {
    let plan = &*planned.plan;
    let FlowPlan { flow, numerics, domain, .. } = plan;
    let solved = solve_pressure(plan, &planned.modules);
    let whole = Region::whole(domain.cells);
    let value = |component: usize, cell: usize| {
        let point = domain.center(whole.nth_cell(cell as u64));
        let scalar = (component / layout.per_quantity as usize).checked_sub(1);
        let axis = (component % layout.per_quantity as usize).checked_sub(1);
        match (scalar, axis, &flow.initial_pressure) {
            (Some(scalar), ..) => initial_scalar(plan, scalar, axis, point),
            (None, Some(axis), _) => numerics.speed_scale * flow.initial_velocity.0[axis].eval(point, 0.0),
            (None, None, Some(given)) => numerics.pressure_scale * (given.eval(point, 0.0) - plan.reference_pressure),
            (None, None, None) => numerics.pressure_scale * f64::from(solved.at(point)),
        }
    };
    state.write(gpu, |component, cell| value(component, cell) as f32);
}

/// For each face that is not periodic, its cells with its number, in whole workgroups.
fn face_cells(plan: &FlowPlan, level: &Level) -> Vec<Vec<[u32; 2]>> {
    let of_face = |side| {
        let entry = |cell| [linear_index(cell, plan.domain.cells) as u32, side as u32];
        let mut cells: Vec<[u32; 2]> = level.face(side).cells().map(entry).collect();
        cells.resize(cells.len().next_multiple_of(WORKGROUP as usize), [NO_INDEX; 2]);
        cells
    };
    plan.flow.bounded_faces().into_iter().map(of_face).collect()
}

fn pass(template: &str) -> Pass {
    Pass::new(&format!("solvers/lattice_kinetic/{template}"))
}

/// A `pass` that adds up `sums` numbers, over runs of this many workgroups each.
fn summing(kernels: &MethodKernels, pass: Pass, sums: usize, runs: &[u32]) -> Result<Summation> {
    let reduction = Reduction::new(&kernels.kernels.gpu, sums, runs)?;
    let threads = runs.iter().sum::<u32>() * WORKGROUP;
    let work = kernels.dispatch(&pass.summing(sums), &[("partials", &reduction.partials)], threads.into())?;
    Ok(Summation { work, reduction })
}

/// `remedy` is what to use in the place of this method.
pub fn build(planned: PlannedFlow, gpu: Arc<Gpu>, remedy: &'static str) -> Result<Standalone> {
    let plan = planned.plan.clone();
    let count = plan.domain.count();
    let layout = CellLayout::new(&plan.flow, plan.domain.dimensions);
    let of_faces = face_cells(&plan, &planned.grid.levels()[0]);
    let on_faces = of_faces.concat();
    let [state, prepared] = layout.fields();
    let state = NodeField::new(&gpu, state, count)?;
    let prepared = NodeField::new(&gpu, prepared, count)?;
    let fields = [&state, &prepared];
    write_initial_state(&planned, layout, &state, &gpu);
    let clock = gpu.buffer_of("clock", &[StepClock::default()])?;
    let units = gpu.buffer_of("units", &[Units::new(&plan, 0)])?;
    let bindings = Bindings::default().with_all(&[
        ("units", &units),
        ("clock", &clock),
        ("face_cells", &gpu.buffer_of("cells on faces", &[&on_faces[..], &[[NO_INDEX; 2]]].concat())?),
    ]);
    let kernels = MethodKernels {
        kernels: standalone::kernels(
            &planned,
            KineticContext { layout, faces: faces(&plan.flow) },
            &fields,
            gpu.clone(),
        ),
        bindings: NodeField::bind(&fields, &bindings),
        fill_tile: pass("fill_tile"),
        tile_units: units,
    };
    let mut step = kernels.dispatch(&pass("prepare"), &[], count)?;
    step.extend(kernels.dispatch(&pass("gather"), &[], count)?);
    step.extend(kernels.dispatch(&tick_pass(), &[], 1)?);
    step.extend(kernels.dispatch(&pass("faces"), &[], on_faces.len() as u64)?);

    let mut diagnostics = FlowDiagnostics::new(&plan, &planned.modules, &planned.grid)?;
    let FlowDiagnostics { monitor, probes, integrals, .. } = &mut diagnostics;
    let all_cells = [count.div_ceil(WORKGROUP.into()) as u32];
    let face_runs: Vec<u32> = of_faces.iter().map(|cells| cells.len() as u32 / WORKGROUP).collect();
    let Summation { work: integrating, reduction: sums } =
        summing(&kernels, pass("volume_integrals"), integrals.count, &all_cells)?;
    monitor.add_sums(VOLUME_INTEGRALS, Summation { work: integrating.clone(), reduction: sums.clone() });
    let probing = pass("probes").summing(plan.settings.probed_values.count);
    probes.add_to(monitor, &gpu, |buffers, cells| kernels.dispatch(&probing, buffers, cells.len() as u64))?;
    for scalar in 0..plan.flow.scalars.len() {
        let of_scalar = |template: &str| pass(template).with(&ScalarPass { scalar }).named(scalar);
        monitor.add_sums(
            SCALAR_INTEGRALS.nth(scalar),
            summing(&kernels, of_scalar("scalar_integrals"), ScalarSums::COUNT, &all_cells)?,
        );
        monitor.add_sums(
            SCALAR_WALLS.nth(scalar),
            summing(&kernels, of_scalar("wall_flux"), ScalarWallSums::COUNT, &face_runs)?,
        );
    }

    let mut tasks = Vec::new();
    if plan.flow.is_closed() && !on_faces.is_empty() {
        let mut work = integrating;
        work.extend(ByParity::always(sums.merge.clone()));
        work.extend(kernels.dispatch(
            &pass("reset_density").summing(integrals.count),
            &[("partials", &sums.totals)],
            count,
        )?);
        tasks.push(PeriodicTask { first: 0, interval: RESET_INTERVAL, work });
    }
    Ok(Standalone {
        name: "the LatticeKinetic method",
        remedy,
        plan,
        kernels,
        step,
        tasks,
        diagnostics,
        cell_counts: planned.description.cell_counts,
        clock,
        state,
        steps: 0,
    })
}
