//! The schedule of one step.

use std::sync::Arc;

use super::boundaries::Boundaries;
use super::chores::{self, Chore};
use super::monitor::Monitor;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::{ByParity, State};
use super::surfaces::Surfaces;
use super::{initial, windows};
use crate::case::{Domain, Expr, Face, Field, VectorExpr};
use crate::error::{Error, Result};
use crate::gpu::{Dispatch, Gpu, Readings, Recording};
use crate::grid::{Region, Slab};
use crate::models::{Plan, Sample, Sink, Solver, Surface};

pub struct FlowSolver {
    state: State,
    domain: Domain,
    density: f64,
    /// The averaged fields that are kept.
    averaged: Vec<Field>,
    stream_collide: ByParity,
    boundaries: ByParity,
    tick: ByParity,
    /// The step from which nothing depends on the time any more.
    clock_stops: u64,
    chores: Vec<Chore>,
    monitor: Monitor,
    surfaces: Surfaces,
    steps: u64,
}

fn all_cells(slab: &Slab) -> u64 {
    slab.region.count()
}

fn depends_on_time(plan: &FlowPlan) -> bool {
    let (flow, exact) = (&plan.flow, &plan.exact);
    let mut vectors =
        flow.sponges.iter().flat_map(|sponge| &sponge.velocity).chain(&exact.velocity).chain([&flow.acceleration]);
    vectors.any(VectorExpr::varies_in_time)
        || flow
            .faces()
            .any(|(_, face)| face.varies_in_time() || matches!(face, Face::Inlet { turbulence: Some(_), .. }))
        || exact.pressure.as_ref().is_some_and(Expr::varies_in_time)
}

impl FlowSolver {
    pub fn new(plan: &FlowPlan, gpu: Arc<Gpu>) -> Result<Self> {
        let state = State::new(plan, gpu)?;
        initial::fill(plan, &state)?;
        let Boundaries { step: boundaries, wall_law, loads, surfaces } = Boundaries::new(plan, &state)?;
        let [even, odd] = [false, true].map(|odd| state.on_every_slab(Stage::StreamCollide { odd }, &[], all_cells));
        let started = (plan.description().started_at / plan.numerics.time_step * 1.001).ceil() as u64;
        let is_kept = |field: &Field| {
            plan.averaging.is_some()
                && (!field.is_uncertainty() || plan.output.used_fields().any(Field::is_uncertainty))
        };
        let solver = Self {
            domain: plan.domain,
            density: plan.flow.density,
            averaged: Field::all().filter(is_kept).collect(),
            stream_collide: ByParity::from_each(even?, odd?),
            boundaries,
            tick: state.dispatch(Stage::Tick { counter: 0 }, 0, &[], 1)?,
            clock_stops: if depends_on_time(plan) { u64::MAX } else { started },
            chores: chores::all(plan, &state, wall_law)?,
            monitor: Monitor::new(plan, &state, loads)?,
            surfaces,
            steps: 0,
            state,
        };
        let mut recording = Recording::default();
        solver.chores.iter().for_each(|chore| chore.record(0, &mut recording));
        solver.state.gpu.execute(recording)?;
        Ok(solver)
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
        self.chores.iter().for_each(|chore| chore.record(self.steps, recording));
    }

    fn record_sample(&self, recording: &mut Recording) {
        self.monitor.record(self.steps, recording);
    }

    fn take_sample(&self, readings: &mut Readings) -> Sample {
        self.monitor.take(readings)
    }

    fn read_field(&self, field: Field, region: Region, sink: Sink) -> Result<()> {
        if field.is_averaged() && !self.averaged.contains(&field) {
            return Err(Error::input(format!("`{}` is not being kept", field.name()))
                .help(format!("name {field:?} in the case's `output`")));
        }
        windows::Reader { state: &self.state, domain: &self.domain, density: self.density, steps: self.steps }
            .read(field, region, sink)
    }

    fn read_surfaces(&self) -> Result<Vec<Surface<'_>>> {
        self.surfaces.read(&self.state, self.steps)
    }

    fn copy_state(&self) -> Result<Vec<Dispatch>> {
        Ok(self.state.on_every_slab(Stage::Copy, &[], all_cells)?.after(0).to_vec())
    }
}
