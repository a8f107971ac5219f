//! The schedule of one step.

use std::sync::Arc;

use super::faces::FaceLists;
use super::monitor::Monitor;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::{ByParity, State};
use super::walls::WallLists;
use super::{fields, initial};
use crate::case::{Domain, Expr, Face, Field, VectorExpr};
use crate::error::Result;
use crate::gpu::{Dispatch, Gpu, Readings, Recording, Reduction, WORKGROUP};
use crate::grid::{Region, Slab};
use crate::models::{Plan, Sample, Sink, Solver};

pub struct FlowSolver {
    state: State,
    domain: Domain,
    density: f64,
    stream_collide: ByParity,
    /// What completes the links that a slab cannot stream by itself, in order: halos, faces, bodies.
    boundaries: ByParity,
    tick: ByParity,
    /// The step from which nothing depends on the time any more.
    clock_stops: u64,
    monitor: Monitor,
    steps: u64,
}

fn all_cells(slab: &Slab) -> u64 {
    slab.region.count()
}

fn halo_exchange(state: &State) -> Result<ByParity> {
    let (slabs, mut exchange) = (&state.layout.slabs, ByParity::default());
    if !state.layout.has_halos() {
        return Ok(exchange);
    }
    let outboxes =
        slabs.iter().map(|_| state.gpu.buffer("halos", state.layout.halo_bytes())).collect::<Result<Vec<_>>>()?;
    let (count, columns) = (slabs.len(), slabs[0].layer_cells());
    for (slab, outbox) in outboxes.iter().enumerate() {
        exchange.extend(state.dispatch(Stage::Halo { unpack: false }, slab, &[("outbox", outbox)], columns)?);
    }
    for slab in 0..count {
        let inboxes =
            [("from_below", &outboxes[(slab + count - 1) % count]), ("from_above", &outboxes[(slab + 1) % count])];
        exchange.extend(state.dispatch(Stage::Halo { unpack: true }, slab, &inboxes, columns)?);
    }
    Ok(exchange)
}

fn depends_on_time(plan: &FlowPlan) -> bool {
    let face_varies = |(_, face): (_, &Face)| match face {
        Face::Outlet { pressure } => pressure.varies_in_time(),
        _ => face.velocity().is_some_and(VectorExpr::varies_in_time),
    };
    plan.flow.acceleration.varies_in_time()
        || plan.flow.faces().any(face_varies)
        || plan.exact.velocity.as_ref().is_some_and(VectorExpr::varies_in_time)
        || plan.exact.pressure.as_ref().is_some_and(Expr::varies_in_time)
}

impl FlowSolver {
    pub fn new(plan: &FlowPlan, gpu: Arc<Gpu>) -> Result<Self> {
        let state = State::new(plan, gpu)?;
        let (gpu, slabs) = (&state.gpu, &state.layout.slabs);
        initial::fill(plan, &state)?;

        let lists = WallLists::new(plan, slabs, gpu.limits().binding_bytes);
        let loads = (!plan.flow.bodies.is_empty())
            .then(|| Reduction::new(gpu, super::monitor::LOAD_SUMS, &lists.runs_per_body));
        let (loads, mut sum_loads) = (loads.transpose()?, ByParity::default());
        let mut boundaries = halo_exchange(&state)?;
        for (index, slab) in slabs.iter().enumerate() {
            let faces = FaceLists::new(plan, slab);
            boundaries.extend(state.over_list(Stage::OpenFaces, index, &faces.open)?);
            boundaries.extend(state.over_list(Stage::SlipFaces, index, &faces.slip)?);
            boundaries.extend(state.over_list(Stage::ThinWalls, index, &lists.thin[index])?);
            for (list, loads) in lists.walls[index].iter().zip(loads.iter().cycle()) {
                let cells = gpu.buffer_of("wall cells", &list.cells)?;
                let walls = [("cells", &cells), ("fractions", &gpu.buffer_of("wall links", &list.fractions)?)];
                boundaries.extend(state.dispatch(Stage::Walls, index, &walls, list.cells.len() as u64)?);
                let sums = [
                    ("cells", &cells),
                    ("runs", &gpu.buffer_of("wall runs", &list.runs)?),
                    ("partials", &loads.partials),
                ];
                sum_loads.extend(state.dispatch(
                    Stage::Loads,
                    index,
                    &sums,
                    list.runs.len() as u64 * u64::from(WORKGROUP),
                )?);
            }
        }
        let [even, odd] = [false, true].map(|odd| state.on_every_slab(Stage::StreamCollide { odd }, &[], all_cells));
        let started = (plan.description().started_at / plan.numerics.time_step * 1.001).ceil() as u64;
        Ok(Self {
            domain: plan.domain,
            density: plan.flow.density,
            stream_collide: ByParity::from_each(even?, odd?),
            boundaries,
            tick: state.dispatch(Stage::Tick, 0, &[], 1)?,
            clock_stops: if depends_on_time(plan) { u64::MAX } else { started },
            monitor: Monitor::new(plan, &state, loads.map(|loads| (sum_loads, loads)))?,
            steps: 0,
            state,
        })
    }
}

impl Solver for FlowSolver {
    fn record_step(&mut self, recording: &mut Recording) {
        recording.run(self.stream_collide.after(self.steps));
        self.steps += 1;
        recording.run(self.boundaries.after(self.steps));
        if self.steps <= self.clock_stops {
            recording.run(self.tick.after(self.steps));
        }
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.monitor.take(readings)
    }

    fn read_field(&self, field: Field, region: Region, sink: Sink) -> Result<()> {
        fields::Reader { state: &self.state, domain: &self.domain, density: self.density, steps: self.steps }
            .read(field, region, sink)
    }

    fn copy_state(&self) -> Result<Vec<Dispatch>> {
        Ok(self.state.on_every_slab(Stage::Copy, &[], all_cells)?.after(0).to_vec())
    }
}
