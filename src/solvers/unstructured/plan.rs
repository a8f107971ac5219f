//! A case on its nodes, checked and ready for a device.

use std::ops::Range;
use std::sync::Arc;

use glam::DVec3;

use super::diagnostics::Diagnostics;
use super::solver::NodeSolver;
use super::{Discretization, KernelSchedule, Mesh, Records, ScheduleBuilder, Wall};
use crate::case::{Offsets, Problem, Side};
use crate::diagnostics::series::Axes;
use crate::diagnostics::{Measurements, Series};
use crate::error::Result;
use crate::field::NodeField;
use crate::gpu::NoContext;
use crate::gpu::{Buffer, Gpu, Limits, Pass, shader_struct};
use crate::solvers::{CellCounts, Conserved, Description, Plan, Solver};

shader_struct! {
    /// The time, as kernels have it. A checkpoint stores these bytes.
    NodeClock {
        /// The steps done. They are counted only if something depends on the time.
        steps: u32,
        time_step: f32,
        /// Always zero, which the compiler of `copy.wgsl` cannot know.
        zero: u32,
        spare: u32,
    }
}

/// Consecutive nodes that are integrated together. A named group has its own error series.
#[derive(Clone)]
pub struct NodeGroup {
    pub name: Option<String>,
    pub nodes: Range<usize>,
}

/// A solver's initial state, its scales, and what it reports about itself.
pub struct SolverInfo {
    /// The mesh at t = 0.
    pub mesh: Arc<dyn Mesh>,
    /// The initial condition.
    pub records: Records,
    /// The groups follow each other, and together hold every node.
    pub groups: Vec<NodeGroup>,
    /// What `check` says of the nodes.
    pub size: String,
    /// The node updates in one step.
    pub updates: u64,
    pub traffic_per_cell: f64,
    pub time_step: f64,
    pub reference_speed: f64,
    pub time_scale: f64,
    pub settling_time: f64,
    /// A higher speed counts as divergence. For a static solid, it bounds the displacement.
    pub speed_limit: f64,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    /// The pressure coefficient is (p - `reference_pressure`) / `dynamic_pressure`.
    pub reference_pressure: f64,
    pub dynamic_pressure: f64,
    /// The ratio of specific heats of a gas.
    pub gamma: Option<f64>,
    /// Whether the nodes move.
    pub moves: bool,
    /// Whether a step reads the clock.
    pub uses_time: bool,
    pub open_faces: Vec<Side>,
    pub walls: Vec<Wall>,
    /// The series whose oscillation is classed as damped, steady or growing.
    pub oscillations: Vec<String>,
    pub constants: Vec<(String, f64)>,
    pub facts: Vec<(&'static str, String)>,
    pub warnings: Vec<String>,
    pub remedy: String,
}

pub struct NodePlan {
    pub(super) problem: Problem,
    pub(super) discretization: Box<dyn Discretization>,
    pub(super) info: SolverInfo,
    pub(super) diagnostics: Diagnostics,
    pub(super) description: Description,
}

/// A plan's buffers and passes on a device.
pub(super) struct DeviceState {
    pub schedule: KernelSchedule,
    pub records: NodeField,
    pub clock: Buffer,
    /// The size of all its buffers but those of reductions.
    bytes: u64,
}

impl SolverInfo {
    /// The defaults for a fixed mesh with no bodies, whose solution changes on the time scale `length / speed`.
    pub fn new(mesh: Arc<dyn Mesh>, records: Records, size: String, time_step: f64, speed: f64, length: f64) -> Self {
        Self {
            groups: vec![NodeGroup { name: None, nodes: 0..records.count() }],
            updates: records.count() as u64,
            mesh,
            records,
            size,
            traffic_per_cell: 0.0,
            time_step,
            reference_speed: speed,
            time_scale: length / speed,
            settling_time: length / speed,
            speed_limit: f64::MAX,
            force_axes: DVec3::AXES,
            reference_pressure: 0.0,
            dynamic_pressure: 1.0,
            gamma: None,
            moves: false,
            uses_time: false,
            open_faces: Vec::new(),
            walls: Vec::new(),
            oscillations: Vec::new(),
            constants: Vec::new(),
            facts: Vec::new(),
            warnings: Vec::new(),
            remedy: String::new(),
        }
    }

    /// All of the description but the names of the series.
    fn description(&self, problem: &Problem) -> Description {
        let count = self.records.count() as u64;
        Description {
            time_step: self.time_step,
            chooses_steps: false,
            reference_speed: self.reference_speed,
            time_scale: self.time_scale,
            settling_time: self.settling_time,
            started_at: 0.0,
            force_axes: self.force_axes,
            cell_counts: CellCounts {
                cells: count,
                stored: count,
                updates: self.updates,
                equivalent_updates: self.updates as f64,
            },
            regrid_steps: None,
            traffic_per_cell: self.traffic_per_cell,
            series: Vec::new(),
            rates: Vec::new(),
            oscillations: self.oscillations.clone(),
            constants: self.constants.clone(),
            facts: self.facts.clone(),
            warnings: [&problem.warnings[..], &self.warnings].concat(),
            cautions: Vec::new(),
            conserved: Conserved::of(&problem.model),
            is_at_rest: false,
            remedy: self.remedy.clone(),
        }
    }
}

impl NodePlan {
    pub fn new(problem: &Problem, discretization: impl Discretization, info: SolverInfo) -> Result<Self> {
        if problem.output.enstrophy {
            let place = problem.place.key("output").key("history").key("enstrophy");
            return Err(place.error("is not a series of this model", "remove it"));
        }
        let mut plan = Self {
            problem: problem.clone(),
            discretization: Box::new(discretization),
            diagnostics: Diagnostics::new(problem, &info)?,
            description: info.description(problem),
            info,
        };
        plan.description.series = Series::names(&problem.place.key("model"), plan.axes(), |series| {
            plan.write_series(&Measurements::default(), series);
        })?;
        Ok(plan)
    }

    pub(super) fn axes(&self) -> Axes {
        Axes { dimensions: self.problem.components, forces: self.info.force_axes }
    }

    pub(super) fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        self.diagnostics.write_series(&self.info, measurements, series);
        self.discretization.write_series(measurements, series);
        // Last, because a breakdown that the method itself has found says more.
        self.diagnostics.check_divergence(&self.info, measurements, series);
    }

    /// Allocates and compiles everything, and runs nothing.
    pub(super) fn load(&self, gpu: &Arc<Gpu>) -> Result<DeviceState> {
        let Self { problem, info, diagnostics, .. } = self;
        let mut offsets = Offsets::new(&problem.domain, info.time_step);
        offsets.pressure = info.records.pressure_offset;
        let mut builder = ScheduleBuilder::new(gpu.clone(), problem.place.key("model"), offsets, &info.records)?;
        let clock =
            builder.table("clock", &[NodeClock { time_step: info.time_step as f32, ..NodeClock::default() }])?;
        builder.common.insert("clock", &clock);
        let sampled = diagnostics.allocate_samplers(info, &mut builder)?;

        let mut schedule = self.discretization.schedule(&mut builder)?;
        if info.uses_time || diagnostics.uses_time() {
            let kernels = builder.kernels(&NoContext {}, &[], &[]);
            schedule.step.extend(kernels.dispatch(&Pass::new("solvers/unstructured/tick"), 1)?);
        }
        schedule.monitor.add_work(schedule.observe.clone());
        diagnostics.add_to(&mut schedule.monitor, gpu, info, &sampled, &mut builder)?;
        Ok(DeviceState { schedule, records: builder.records, clock, bytes: builder.bytes })
    }

    fn load_dry(&self, limits: Limits) -> Result<DeviceState> {
        self.load(&Arc::new(Gpu::dry(limits)))
    }
}

impl Plan for NodePlan {
    fn description(&self) -> &Description {
        &self.description
    }

    fn size(&self) -> Option<(String, u64)> {
        // A case that is too large for any adapter still has a size.
        let unlimited = Limits { binding_bytes: u64::MAX, ..Limits::DESKTOP };
        Some((self.info.size.clone(), self.load_dry(unlimited).map_or(0, |state| state.bytes)))
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.load_dry(*limits)?;
        Ok(())
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(NodeSolver::new(*self, gpu)?))
    }
}
