//! The lattice kinetic scheme on the device.

use std::sync::Arc;

use rayon::prelude::*;

use super::KineticStage::{self, Faces, FillWindow, Flows, Gather, Prepare, Probes, Survey, SurveyScalar};
use super::{PlannedKinetic, REMEDY, numbers};
use crate::error::Result;
use crate::geometry::linear_index;
use crate::gpu::ByParity;
use crate::gpu::{Bindings, Buffer, Gpu, Reduction, WORKGROUP};
use crate::grid::{Level, NO_CELL, Region};
use crate::solvers::lbm::chores::PeriodicTask;
use crate::solvers::lbm::gauges::Gauges;
use crate::solvers::lbm::initial::Start;
use crate::solvers::lbm::monitor::Monitor;
use crate::solvers::lbm::numerics::SOUND;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::scalars::{SURVEY_SUMS, ScalarSums, WALL_SUMS, bounded_faces};
use crate::solvers::lbm::shaders::{Stage, Templates};
use crate::solvers::lbm::standalone::{Kernels, Standalone};
use crate::solvers::lbm::state::Units;

/// The steps after which the mean density of a closed domain is set back.
const LEVELLING_INTERVAL: u64 = 64;

/// The case's initial values, as `shaders/solvers/lattice_kinetic/state.wgsl` lays them out.
fn start(plan: &FlowPlan) -> Vec<f32> {
    let flow = &plan.flow;
    let numerics = &plan.numerics;
    let domain = &plan.domain;
    let solved = Start::new(plan);
    let whole = Region::whole(domain.cells);
    let width = domain.dimensions + 1;
    let number = |n: u64| {
        let plane = (n / whole.count()) as usize;
        let point = domain.center(whole.nth_cell(n % whole.count()));
        let scalar =
            (plane / width).checked_sub(1).map(|scalar| (&flow.scalars[scalar], plan.scalars[scalar].reference));
        let Some(axis) = (plane % width).checked_sub(1) else {
            let given =
                || flow.initial_pressure.as_ref().map(|pressure| pressure.eval(point, 0.0) - plan.reference_pressure);
            let excess = || numerics.pressure_scale * given().unwrap_or_else(|| solved.pressure(point).into());
            return scalar.map_or_else(excess, |(scalar, reference)| scalar.initial.eval(point, 0.0) - reference);
        };
        let speed = numerics.speed_scale * flow.initial_velocity.0[axis].eval(point, 0.0);
        scalar.map_or(speed, |(scalar, reference)| {
            let half = glam::DVec3::AXES[axis] * domain.cell / 2.0;
            let slope = scalar.initial.eval(point + half, 0.0) - scalar.initial.eval(point - half, 0.0);
            let conductivity = scalar.diffusivity * numerics.speed_scale / domain.cell + 1.0 / 6.0;
            speed * (scalar.initial.eval(point, 0.0) - reference)
                - if slope.is_finite() { conductivity * slope } else { 0.0 }
        })
    };
    (0..numbers(flow, domain.dimensions)[0] * whole.count()).into_par_iter().map(|n| number(n) as f32).collect()
}

/// For each face that is not periodic, its cells with its number, in whole workgroups.
fn face_cells(plan: &FlowPlan, level: &Level) -> Vec<Vec<[u32; 2]>> {
    let of_face = |side| {
        let entry = |cell| [linear_index(cell, plan.domain.cells) as u32, side as u32];
        let mut cells: Vec<[u32; 2]> = level.face(side).cells().map(entry).collect();
        cells.resize(cells.len().next_multiple_of(WORKGROUP as usize), [NO_CELL; 2]);
        cells
    };
    bounded_faces(&plan.flow).into_iter().map(of_face).collect()
}

pub fn build(planned: PlannedKinetic, gpu: Arc<Gpu>) -> Result<Standalone> {
    let context = planned.context();
    let PlannedKinetic { plan, grid } = planned;
    let count = plan.domain.count();
    let faces = face_cells(&plan, &grid.levels()[0]);
    let state = gpu.buffer_of("state of the cells", &start(&plan))?;
    let clock = gpu.buffer("clock", 16)?;
    let units = gpu.buffer_of("units", &[Units::new(&plan, &grid.levels()[0])])?;
    let on_faces = faces.concat();
    let bindings = Bindings::default().with_all(&[
        ("units", &units),
        ("clock", &clock),
        ("state", &state),
        (
            "prepared",
            &gpu.buffer("equilibria of the cells", 4 * numbers(&plan.flow, plan.domain.dimensions)[1] * count)?,
        ),
        ("face_cells", &gpu.buffer_of("cells on faces", &[&on_faces[..], &[[NO_CELL; 2]]].concat())?),
    ]);
    let templates = Templates::new(&plan);
    let fill = Stage::Kinetic(FillWindow);
    let kernels =
        Kernels { gpu, templates, context, bindings: [bindings.clone(), bindings], fill, window_units: units };
    let gpu = &kernels.gpu;
    let on_faces = on_faces.len() as u64;
    let dispatch = |stage, more: &[(&str, &Buffer)], threads| kernels.dispatch(Stage::Kinetic(stage), more, threads);
    let tick = kernels.dispatch(Stage::Tick { counter: 0 }, &[], 1)?;
    let step = [dispatch(Prepare, &[], count)?, dispatch(Gather, &[], count)?, tick, dispatch(Faces, &[], on_faces)?];

    let summing = |stage, sums: usize, runs: &[u32]| -> Result<(ByParity, Reduction)> {
        let reduction = Reduction::new(gpu, sums, runs)?;
        let threads = runs.iter().sum::<u32>() * WORKGROUP;
        Ok((dispatch(stage, &[("partials", &reduction.partials)], threads.into())?, reduction))
    };
    let all = [count.div_ceil(WORKGROUP.into()) as u32];
    let (mut levelling, survey) = summing(Survey, Gauges::survey_sums(&plan), &all)?;
    let probes = |buffers: &[(&str, &Buffer)], cells: &[[u32; 4]]| dispatch(Probes, buffers, cells.len() as u64);
    let mut monitor = Monitor::plain(&plan, &grid, gpu, (levelling.clone(), survey.clone()), SOUND, probes)?;
    let runs: Vec<u32> = faces.iter().map(|cells| cells.len() as u32 / WORKGROUP).collect();
    for scalar in 0..plan.flow.scalars.len() {
        let (mut work, survey) = summing(SurveyScalar(scalar), SURVEY_SUMS, &all)?;
        let (more, flows) = summing(Flows(scalar), WALL_SUMS, &runs)?;
        work.extend(more);
        monitor.add_scalar(work, ScalarSums { survey, walls: vec![(flows, 0, 1.0)] });
    }
    levelling.extend(ByParity::always(survey.merge.clone()));
    levelling.extend(dispatch(KineticStage::Level, &[("totals", &survey.totals)], count)?);
    let drifts = plan.flow.is_closed() && !faces.is_empty();
    let task = drifts.then_some(PeriodicTask { first: 0, interval: LEVELLING_INTERVAL, work: levelling });
    let name = "the LatticeKinetic method";
    let step = step.into_iter().collect();
    let values = [state.clone(), state];
    Ok(Standalone { name, remedy: REMEDY, plan, kernels, step, task, monitor, clock, values, steps: 0 })
}
