//! `coupling: Recalibrated`: a coarse and a fine grid in 2D with one time step and no interpolation (Berezin, Ivanov
//! and Perepelkina 2023). Its nodes hold no lattice of populations, so it has its own kernels. To the outputs it is
//! a box of the fine cells.

pub(super) mod nodes;
mod solver;
mod stencils;

use std::sync::Arc;

use serde_json::{Value, json};

use self::nodes::Nodes;
use self::stencils::{KINDS, Stencil};
use crate::case::{Extent, Face, FaceWalls, Flow, ForceScheme, Problem, RecalibratedForm, Storage};
use crate::error::Result;
use crate::gpu::{Gpu, Limits, Reduction, Shader};
use crate::grid::{self, Grid};
use crate::solvers::lbm::combinations;
use crate::solvers::lbm::gauges::Gauges;
use crate::solvers::lbm::plan::{FlowPlan, PlannedFlow};
use crate::solvers::lbm::shaders::{Stage, Templates};
use crate::solvers::lbm::standalone::has_field;
use crate::solvers::{CellCounts, Description, HasRoom, Plan, Solver};
use crate::words;

/// The lattice viscosities under which the repaired form, in a stream, and the published one are unstable.
const LEAST_VISCOSITY: [f64; 2] = [0.003, 0.0359];

const REMEDY: &str = "use `Bubble`";

/// Each has a file of its name in `shaders/solvers/recalibrated`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum NodeStage {
    Step { kind: usize },
    Survey,
    Probes,
    FillWindow,
}

pub struct PlannedNodes {
    plan: FlowPlan,
    /// The box of fine cells.
    grid: Grid,
    nodes: Nodes,
    is_published: bool,
}

/// Refuses by name what the method does not define.
fn check(problem: &Problem, flow: &Flow) -> Result<()> {
    let refine = &problem.refine;
    let output = &problem.output;
    let numerics = &flow.numerics;
    let is_plain =
        |face: &Face| matches!(face, Face::Periodic) || matches!(face, Face::Wall { velocity } if velocity.is_zero());
    let has_numerics = numerics.collision.is_some() || numerics.turbulence.is_some() || numerics.equilibrium.is_some();
    let unsupported = [
        (problem.domain.dimensions == 3, "a 3D domain"),
        (flow.has_bodies() || refine.zones.iter().any(|zone| matches!(zone.extent, Extent::NearBodies(_))), "bodies"),
        (!flow.faces().all(|(_, face)| is_plain(face)), "faces other than periodic ones and resting walls"),
        (!flow.sponges.is_empty(), "sponges"),
        (flow.control.is_some(), "`flow_control`"),
        (!flow.scalars.is_empty() || flow.rheology.is_some(), "`scalars` or a `rheology`"),
        (flow.sector.is_some() || flow.frame.is_some(), "a `sector` or a `frame`"),
        (
            numerics.face_walls != FaceWalls::HalfWay || numerics.force_scheme != ForceScheme::Guo,
            "a choice of `face_walls` or `force_scheme`",
        ),
        (refine.adapt.is_some(), "`adapt`"),
        (refine.finest() > 1, "a level above 1"),
        (
            has_numerics || numerics.wall_function.is_some(),
            "a choice of collision, equilibrium, turbulence or wall function",
        ),
        (numerics.storage == Some(Storage::F16) || numerics.memory.is_some(), "F16, or a choice of `memory`"),
        (!output.used_fields().all(has_field), "running means, viscosities, `ShearRate` or `Level` as fields"),
        (output.enstrophy || !output.planes.is_empty(), "`enstrophy` or `planes`"),
    ];
    let clashes = unsupported.map(|(is_given, what)| (is_given, what, REMEDY));
    combinations::refuse(refine.place.key("coupling"), "is Recalibrated, which ", &clashes)
}

impl PlannedNodes {
    pub fn new(problem: &Problem, flow: &Flow, form: RecalibratedForm, has_room: HasRoom) -> Result<Self> {
        check(problem, flow)?;
        let domain = &problem.domain;
        let zones = &problem.refine.zones;
        let is_published = form == RecalibratedForm::Published;
        let PlannedFlow { mut plan, grid } =
            PlannedFlow::without_wall_law(&domain.coarser(), (problem, flow), has_room)?;
        let numerics = &plan.numerics;
        let description = &mut plan.description;
        let shapes: Vec<_> = grid::solids_of(zones, domain, &mut description.warnings)?.into_iter().flatten().collect();
        let nodes = Nodes::new(domain, [0, 1].map(|axis| flow.is_periodic(axis)), zones, &shapes)?;
        let count = nodes.places.len() as u64;
        let [coarse, fine, ..] = nodes.counts;
        description.cell_counts = CellCounts {
            cells: count,
            updates: count,
            equivalent_updates: 2.0 * domain.count() as f64,
            ..description.cell_counts
        };
        description.traffic_per_cell = if is_published { 160.0 } else { 40.0 };
        description.facts.retain(|fact| fact.0 != "numerics");
        description.facts.push((
            "coupling",
            format!("Recalibrated, {form:?}: {coarse} coarse nodes, {fine} fine ones, {count} in all"),
        ));
        description.remedy = "raise the viscosity, use a smaller cell, or use `coupling: Bubble`".into();
        let viscosity = numerics.tau_minus_half / 3.0;
        let least = LEAST_VISCOSITY[usize::from(is_published)];
        if viscosity < least {
            let viscosity = words::number(viscosity);
            description
                .warnings
                .push(format!("the lattice viscosity is {viscosity}, and this coupling may diverge below {least}"));
        }
        Ok(Self { plan, grid, nodes, is_published })
    }

    /// What the templates are told as `storage`.
    fn context(&self) -> Value {
        json!({ "kinds": Stencil::all(), "published": self.is_published, "table": null })
    }
}

impl Plan for PlannedNodes {
    fn description(&self) -> &Description {
        &self.plan.description
    }

    fn suits(&self, _limits: &Limits) -> Result<()> {
        Ok(())
    }

    fn shaders(self: Box<Self>, _limits: &Limits, _: &crate::comm::Communicator) -> Result<Vec<Shader>> {
        let own = (0..KINDS).map(|kind| NodeStage::Step { kind }).chain([
            NodeStage::Survey,
            NodeStage::Probes,
            NodeStage::FillWindow,
        ]);
        let stages = own.map(Stage::Nodes).chain([Stage::Tick { counter: 0 }, Stage::DeriveField]);
        let templates = Templates::new(&self.plan);
        stages
            .map(|stage| templates.render(stage, self.context()))
            .chain([Reduction::shader(Gauges::survey_sums(&self.plan))])
            .collect()
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        Ok(Box::new(solver::build(*self, gpu)?))
    }
}
