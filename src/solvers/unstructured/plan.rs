//! A case on its nodes, checked and ready for a device.

use std::sync::Arc;

use glam::DVec3;
use serde_json::{Map, json};

use super::diagnostics::{Diagnostics, MOVING_STENCIL};
use super::solver::NodeSolver;
use super::{Discretization, KernelSchedule, Mesh, NodeGroup, Records, ScheduleBuilder, Wall};
use crate::case::{Offsets, Problem, Side, VectorExpr};
use crate::diagnostics::series;
use crate::error::Result;
use crate::gpu::{Gpu, Limits, Reduction, Shader, Total, WORKGROUP};
use crate::solvers::unstructured::program::{Launch, Program, Store};
use crate::solvers::{CellCounts, Conserved, Description, Plan, Solver};

/// What a solver says of itself.
pub struct SolverInfo {
    /// Both at the start.
    pub mesh: Arc<dyn Mesh>,
    pub records: Records,
    /// They follow each other, and hold every node.
    pub groups: Vec<NodeGroup>,
    /// What `check` says of the nodes, and how many updates a step has.
    pub size: String,
    pub updates: u64,
    pub traffic_per_cell: f64,
    pub time_step: f64,
    pub reference_speed: f64,
    pub time_scale: f64,
    pub settling_time: f64,
    /// A higher speed is a breakdown; in a solid at rest, a larger displacement.
    pub speed_limit: f64,
    /// The directions of drag, lift and side force.
    pub force_axes: [DVec3; 3],
    /// The pressure that loads count from, and the dynamic one.
    pub pressures: [f64; 2],
    /// The ratio of specific heats, if it is a gas.
    pub gamma: Option<f64>,
    /// Whether the nodes move, and whether a step looks at the clock.
    pub moves: bool,
    pub uses_time: bool,
    pub open_faces: Vec<Side>,
    pub walls: Vec<Wall>,
    /// The series whose swings are judged.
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

/// A routine with all that the solvers share.
pub(super) struct Assembly {
    pub schedule: KernelSchedule,
    pub records: Store,
    /// A record for each gauge, and what fills them.
    pub sampled: Store,
    pub gauge: Vec<Launch>,
    pub clock: Store,
    /// The first node of each workgroup of the survey, and the end of its group.
    pub spans: Store,
    pub survey: Shader,
}

impl SolverInfo {
    /// Of nodes that stay where they are and have no bodies, where things change at this speed over this length.
    pub fn new(mesh: Arc<dyn Mesh>, records: Records, size: String, time_step: f64, [speed, length]: [f64; 2]) -> Self {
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
            pressures: [0.0, 1.0],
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
}

impl NodePlan {
    pub fn new(problem: &Problem, discretization: impl Discretization, mut info: SolverInfo) -> Result<Self> {
        if problem.output.enstrophy {
            let place = problem.place.key("output").key("history").key("enstrophy");
            return Err(place.error("is not a series of this model", "remove it"));
        }
        let diagnostics = Diagnostics::new(problem, &info)?;
        let count = info.records.count() as u64;
        let totals = vec![Total { sums: vec![0.0; diagnostics.sums()], ..Total::default() }; info.groups.len()];
        let series = series::names(&problem.place.key("model"), |put| {
            diagnostics.read(&info, &totals, &vec![0.0; diagnostics.all.len() * info.records.width()], put);
            discretization.read(&[], put);
        })?;
        let description = Description {
            time_step: info.time_step,
            chooses_steps: false,
            reference_speed: info.reference_speed,
            time_scale: info.time_scale,
            settling_time: info.settling_time,
            started_at: 0.0,
            force_axes: info.force_axes,
            cell_counts: CellCounts {
                cells: count,
                stored: count,
                updates: info.updates,
                equivalent_updates: info.updates as f64,
            },
            regrid_steps: None,
            traffic_per_cell: info.traffic_per_cell,
            series,
            rates: Vec::new(),
            oscillations: std::mem::take(&mut info.oscillations),
            constants: std::mem::take(&mut info.constants),
            facts: std::mem::take(&mut info.facts),
            warnings: [&problem.warnings[..], &info.warnings].concat(),
            cautions: Vec::new(),
            conserved: Conserved::of(&problem.model),
            is_at_rest: false,
            remedy: std::mem::take(&mut info.remedy),
        };
        Ok(Self { problem: problem.clone(), discretization: Box::new(discretization), info, diagnostics, description })
    }

    /// The workgroups of the survey in each group.
    pub(super) fn runs(&self) -> Vec<u32> {
        self.info.groups.iter().map(|group| group.nodes.len().div_ceil(WORKGROUP as usize) as u32).collect()
    }

    pub(super) fn assemble(&self, limits: &Limits) -> Result<(Program, Assembly)> {
        let Self { info, diagnostics, .. } = self;
        let exact = &self.problem.exact.0;
        let mut program = Program::default();
        let mut starts = vec![0];
        let mut terms = Vec::new();
        for gauge in &diagnostics.all {
            let first = terms.len();
            terms.extend(gauge.stencil.iter().map(|&(node, weight)| [node, (weight as f32).to_bits()]));
            terms.resize(terms.len().max(first + MOVING_STENCIL), [0; 2]);
            starts.push(terms.len() as u32);
        }
        let of_group = |NodeGroup { nodes, .. }: &NodeGroup| {
            let end = nodes.end as u32;
            nodes.clone().step_by(WORKGROUP as usize).map(move |first| [first as u32, end])
        };
        let spans = program.table("spans of nodes", &info.groups.iter().flat_map(of_group).collect::<Vec<_>>());
        let records = program.table("nodes", &info.records.words);
        let words = info.records.width();
        let clock = program.table("clock", &[0, (info.time_step as f32).to_bits(), 0, 0]);
        let sampled = program.zeros("gauges", diagnostics.all.len() * words);
        let shared = vec![
            ("records", records),
            ("clock", clock),
            ("sampler_terms", program.table("stencils of gauges", &terms)),
            ("sampler_starts", program.table("stencils of gauges", &starts)),
            ("sampled", sampled),
        ];
        let context = json!({ "record": info.records.context(), "expressions": {} });
        let mut offsets = Offsets::new(&self.problem.domain, info.time_step);
        offsets.pressure = info.records.pressure_offset;
        let mut builder = ScheduleBuilder { program, limits, shared, offsets, context };
        let mut schedule = self.discretization.schedule(&mut builder)?;

        if info.uses_time || exact.iter().any(|(_, expr)| expr.varies_in_time()) {
            let tick = builder.launch(&builder.shader("solvers/unstructured/tick", &[])?, &[], 1);
            schedule.step.iter_mut().for_each(|step| step.push(tick));
        }
        let mut gauge = Vec::new();
        if !diagnostics.all.is_empty() {
            gauge.push(builder.launch(
                &builder.shader("solvers/unstructured/samplers", &[])?,
                &[],
                diagnostics.all.len() * words,
            ));
        }
        let mut expressions = Map::new();
        for (field, expr) in exact {
            let recorded =
                if field.is_pressure() { VectorExpr::along_x(offsets.gauge(&expr.0[0])) } else { expr.clone() };
            expressions.insert(format!("exact_{}", field.name()), json!(recorded.wgsl(&offsets)));
        }
        let names: Vec<&str> = exact.iter().map(|(field, _)| field.name()).collect();
        let own = json!({ "sums": diagnostics.sums(), "expressions": expressions, "exact": names });
        let survey = builder.shader("solvers/unstructured/volume_integrals", &[&own])?;
        Ok((builder.program, Assembly { schedule, records, sampled, gauge, clock, spans, survey }))
    }
}

impl Plan for NodePlan {
    fn description(&self) -> &Description {
        &self.description
    }

    fn size(&self) -> Option<(String, u64)> {
        let bytes = self.assemble(&Limits::DESKTOP).map_or(0, |(program, _)| program.bytes());
        Some((self.info.size.clone(), bytes))
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        self.assemble(limits)?.0.suits(limits, &self.problem.place.key("model"))
    }

    fn shaders(self: Box<Self>, limits: &Limits, _: &crate::comm::Communicator) -> Result<Vec<Shader>> {
        let (program, assembly) = self.assemble(limits)?;
        Ok([program.shaders(), &[assembly.survey, Reduction::shader(self.diagnostics.sums())?]].concat())
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(NodeSolver::new(*self, gpu)?))
    }
}
