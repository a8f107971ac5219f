//! `coupling: Recalibrated`: a coarse and a fine grid in 2D with one time step and no interpolation (Berezin, Ivanov
//! and Perepelkina 2023). Its nodes hold no lattice of populations, so it has its own kernels. To the outputs it is
//! a box of the fine cells.

mod nodes;
mod solver;
mod stencils;

use std::sync::Arc;

use self::nodes::Nodes;
use crate::case::{Flow, Problem};
use crate::case::{RecalibratedForm, ZoneExtent};
use crate::comm::Communicator;
use crate::error::Result;
use crate::field::NodeField;
use crate::gpu::{Gpu, Limits};
use crate::grid;
use crate::solvers::lbm::extension::{Capabilities, Feature, Setup, unsupported};
use crate::solvers::lbm::{PlannedFlow, Planner};
use crate::solvers::{CellCounts, Description, HasRoom, Plan, Solver};
use crate::words;

/// The lattice viscosities under which the repaired form, in a stream, and the published one are unstable.
const LEAST_VISCOSITY: f64 = 0.003;
const LEAST_PUBLISHED_VISCOSITY: f64 = 0.0359;
/// The storage buffers of a step besides the field: the places, the numbers and the matrices.
const PASS_BINDINGS: usize = 3;
const REMEDY: &str = "use `Bubble`";
const SUBJECT: &str = "is Recalibrated, which ";

pub struct PlannedNodes {
    /// Its grid is the box of fine cells.
    planned: PlannedFlow,
    nodes: Nodes,
    is_published: bool,
}

fn capabilities(problem: &Problem) -> Capabilities {
    Capabilities::new("recalibrated", "Recalibrated", problem.refine.place.key("coupling"))
        .with_features(&[Feature::LatticeChoice])
        .subject(SUBJECT)
        .remedy(REMEDY)
}

/// Refuses the zones that the method has no nodes for.
fn check(problem: &Problem) -> Result<()> {
    let refine = &problem.refine;
    let refusal = |what: &str| Err(unsupported(&refine.place.key("coupling"), SUBJECT, what, REMEDY));
    if refine.zones.iter().any(|zone| matches!(zone.extent, ZoneExtent::NearBodies(_))) {
        return refusal("bodies");
    }
    if refine.finest() > 1 {
        return refusal("a level above 1");
    }
    Ok(())
}

impl PlannedNodes {
    pub fn new(
        problem: &Problem,
        flow: &Flow,
        form: RecalibratedForm,
        modules: Vec<Box<dyn Setup>>,
        comm: &Communicator,
        has_room: HasRoom,
    ) -> Result<Self> {
        let domain = &problem.domain;
        let zones = &problem.refine.zones;
        let is_published = form == RecalibratedForm::Published;
        let mut planner = Planner::new(problem, flow, modules, comm, Some(capabilities(problem)))?;
        check(problem)?;
        planner.numerics_domain = domain.coarser();
        let mut planned = planner.plan(has_room)?;
        let PlannedFlow { plan, description, .. } = &mut planned;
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
        let viscosity = plan.numerics.tau_minus_half / 3.0;
        let least = if is_published { LEAST_PUBLISHED_VISCOSITY } else { LEAST_VISCOSITY };
        if viscosity < least {
            let viscosity = words::number(viscosity);
            description
                .warnings
                .push(format!("the lattice viscosity is {viscosity}, and this coupling may diverge below {least}"));
        }
        Ok(Self { planned, nodes, is_published })
    }
}

impl Plan for PlannedNodes {
    fn description(&self) -> &Description {
        &self.planned.description
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        let nodes = self.nodes.places.len() as u64;
        let fitting = NodeField::check_bindings(&[solver::state_spec(self.is_published)], nodes, PASS_BINDINGS, limits);
        fitting.map_err(|error| error.help(format!("use a larger cell, or {REMEDY}")))
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        self.suits(gpu.limits())?;
        Ok(Box::new(solver::build(*self, gpu)?))
    }
}
