//! `method: LatticeKinetic`: Inamuro's scheme, which gathers equilibria in place of storing populations. Its state is
//! the density, the velocity, and each scalar with its flux. See `shaders/solvers/lattice_kinetic`.

mod solver;

use std::sync::Arc;

use serde_json::{Value, json};

use crate::case::{Condition, Coupling, Face, FaceWalls, Flow, ForceScheme, Problem, Side, Storage};
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Limits, Reduction, Shader};
use crate::grid::Grid;
use crate::solvers::lbm::combinations::refuse;
use crate::solvers::lbm::gauges::Gauges;
use crate::solvers::lbm::plan::{FlowPlan, PlannedFlow};
use crate::solvers::lbm::shaders::{Stage, Templates};
use crate::solvers::lbm::standalone::has_field;
use crate::solvers::{Description, HasRoom, Plan, Solver};
use crate::words;

const REMEDY: &str = "leave `numerics.method` out";
/// The scheme adds about k^2 / 24 to the lattice viscosity of a wave. Under this, that is much even at 64 cells a wave.
const LEAST_VISCOSITY: f64 = 0.01;

/// Each has a file of its name in `shaders/solvers/lattice_kinetic`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum KineticStage {
    Prepare,
    Gather,
    Faces,
    Level,
    Survey,
    SurveyScalar(usize),
    Flows(usize),
    Probes,
    FillWindow,
}

pub struct PlannedKinetic {
    plan: FlowPlan,
    grid: Grid,
}

/// The numbers that a cell has in the state, and among what is prepared for a step.
fn numbers(flow: &Flow, dimensions: usize) -> [u64; 2] {
    let state = (1 + dimensions) * (1 + flow.scalars.len());
    [state, state + dimensions * (dimensions + 1) / 2].map(|count| count as u64)
}

pub fn bytes_per_cell(flow: &Flow, dimensions: usize) -> u64 {
    4 * numbers(flow, dimensions).iter().sum::<u64>()
}

/// Refuses by name what the method does not define.
fn check(problem: &Problem, flow: &Flow) -> Result<()> {
    let output = &problem.output;
    let own = &flow.numerics;
    let domain = &problem.domain;
    let is_unknown = |face: &Face| {
        matches!(
            face,
            Face::FarField { .. }
                | Face::Inlet { turbulence: Some(_), .. }
                | Face::PressureInlet { total: true, .. }
                | Face::Outlet { absorbing: Some(true), .. }
        )
    };
    let has_lattice = own.lattice.is_some()
        || own.collision.is_some()
        || own.equilibrium.is_some()
        || own.scalar_lattice.is_some()
        || own.scalar_collision.is_some();
    let has_model = own.turbulence.is_some() || own.wall_function.is_some();
    let has_rules = own.face_walls != FaceWalls::HalfWay || own.force_scheme != ForceScheme::Guo;
    let is_narrow = |axis: usize| !flow.is_periodic(axis) && domain.cells[axis] < 4;
    let unsupported = [
        (flow.has_bodies(), "bodies"),
        (domain.finest > 0 || matches!(problem.refine.coupling, Coupling::Recalibrated { .. }), "refinement"),
        (flow.faces().any(|(_, face)| is_unknown(face)), "far fields, gusts, total pressures or absorbing outlets"),
        (!flow.sponges.is_empty() || flow.control.is_some(), "sponges or `flow_control`"),
        (
            flow.rheology.is_some() || flow.sector.is_some() || flow.frame.is_some(),
            "a `rheology`, a `sector` or a `frame`",
        ),
        (has_lattice || has_model || has_rules, "a choice of lattice, collision, turbulence, walls or force scheme"),
        (own.storage == Some(Storage::F16) || own.memory.is_some(), "F16, or a choice of `memory`"),
        (!output.used_fields().all(has_field), "running means, viscosities, `ShearRate` or `Level` as fields"),
        (output.enstrophy || !output.planes.is_empty(), "`enstrophy` or `planes`"),
        ((0..3).any(is_narrow), "fewer than 3 cells between two faces"),
    ];
    refuse(
        flow.place.key("numerics").key("method"),
        "is LatticeKinetic, which ",
        &unsupported.map(|(is, what)| (is, what, REMEDY)),
    )
}

impl PlannedKinetic {
    pub fn new(problem: &Problem, flow: &Flow, has_room: HasRoom) -> Result<Self> {
        check(problem, flow)?;
        let PlannedFlow { mut plan, grid } = PlannedFlow::without_wall_law(&problem.domain, (problem, flow), has_room)?;
        let viscosity = plan.numerics.tau_minus_half / 3.0;
        let description = &mut plan.description;
        let [state, prepared] = numbers(flow, plan.domain.dimensions);
        description.traffic_per_cell = 8.0 * (state + prepared) as f64;
        description.facts.retain(|fact| !["numerics", "relaxation time", "outlets"].contains(&fact.0));
        description.facts.push(("relaxation time", "1; the viscosity comes from A".into()));
        let stress = words::significant(0.75 - 4.5 * viscosity, 6);
        description.facts.push(("numerics", format!("LatticeKinetic on {:?}, A = {stress}", plan.numerics.lattice)));
        description.remedy = format!("use a smaller cell, or {REMEDY}");
        description.warnings.extend((viscosity < LEAST_VISCOSITY).then(|| {
            let fault = "this method adds 0.0004 to it at 64 cells a wave, and more in shorter ones";
            format!("the lattice viscosity is {}, and {fault}: use a smaller cell", words::number(viscosity))
        }));
        Ok(Self { plan, grid })
    }

    /// What the templates are told as `storage`. Where faces meet, the one that comes last holds.
    fn context(&self) -> Value {
        let flow = &self.plan.flow;
        let describe = |(side, face): (Side, &Face)| {
            let (rank, kind) = match face {
                Face::Periodic => return None,
                Face::Outlet { .. } | Face::PressureInlet { .. } => (0, "Pressure"),
                Face::Slip => (1, "Slip"),
                Face::Wall { velocity } if velocity.is_zero() => (3, "Velocity"),
                _ => (2, "Velocity"),
            };
            let conditions = flow.scalars.iter().map(|scalar| scalar.faces[side as usize].as_ref());
            let conditions: Vec<_> =
                conditions.map(|given| given.filter(|given| !given.is_insulated()).map(Condition::name)).collect();
            let own = json!({
                "kind": kind, "side": side.name(), "number": side as u32, "axis": side.axis(), "high": side.is_high(),
                "is_open": face.is_open(), "conditions": conditions,
            });
            Some((rank, own))
        };
        let mut faces: Vec<(u8, Value)> = flow.faces().filter_map(describe).collect();
        faces.sort_by_key(|face| face.0);
        json!({ "faces": faces.into_iter().map(|face| face.1).collect::<Vec<_>>(), "table": null })
    }
}

impl Plan for PlannedKinetic {
    fn description(&self) -> &Description {
        &self.plan.description
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        let most = limits.binding_bytes / (4 * numbers(&self.plan.flow, self.plan.domain.dimensions)[1]);
        if self.plan.domain.count() <= most {
            return Ok(());
        }
        let fault =
            format!("the adapter's bindings hold {} cells of the LatticeKinetic method", words::number(most as f64));
        Err(Error::input(fault).help(format!("use a larger cell, or {REMEDY}")))
    }

    fn shaders(self: Box<Self>, limits: &Limits, _: &crate::comm::Communicator) -> Result<Vec<Shader>> {
        use KineticStage::*;
        self.suits(limits)?;
        let of_scalars = (0..self.plan.flow.scalars.len()).flat_map(|scalar| [SurveyScalar(scalar), Flows(scalar)]);
        let own = [Prepare, Gather, Faces, Level, Survey, Probes, FillWindow].into_iter().chain(of_scalars);
        let stages = own.map(Stage::Kinetic).chain([Stage::Tick { counter: 0 }, Stage::DeriveField]);
        let templates = Templates::new(&self.plan);
        stages
            .map(|stage| templates.render(stage, self.context()))
            .chain([Reduction::shader(Gauges::survey_sums(&self.plan))])
            .collect()
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        self.suits(gpu.limits())?;
        Ok(Box::new(solver::build(*self, gpu)?))
    }
}
