//! `method: LatticeKinetic`: Inamuro's scheme, which gathers equilibria in place of storing populations. Its state is
//! the density, the velocity, and each scalar with its flux. See `shaders/solvers/lattice_kinetic`.

mod layout;
mod solver;

use std::sync::Arc;

use self::layout::CellLayout;
use crate::case::{Coupling, Flow, LatticeName, Place, Problem};
use crate::comm::Communicator;
use crate::error::Result;
use crate::field::{self, NodeField};
use crate::gpu::{Gpu, Limits};
use crate::solvers::lbm::extension::{Capabilities, Feature, Setup, unsupported};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::{PlannedFlow, Planner};
use crate::solvers::{Description, HasRoom, Plan, Solver};
use crate::words;

const REMEDY: &str = "leave `numerics.method` out";
const SUBJECT: &str = "is LatticeKinetic, which ";
/// The scheme adds about k^2 / 24 to the lattice viscosity of a wave. Under this, that is much even at 64 cells a wave.
const LEAST_VISCOSITY: f64 = 0.01;

/// The most storage buffers that a kernel binds besides the fields: the list of cells on faces, and the partial sums.
const PASS_BINDINGS: usize = 2;

pub struct PlannedKinetic(PlannedFlow);

pub fn bytes_per_cell(flow: &Flow, dimensions: usize) -> u64 {
    field::bytes_per_cell(&CellLayout::new(flow, dimensions).fields())
}

fn place(flow: &Flow) -> Place {
    flow.place.key("numerics").key("method")
}

fn capabilities(flow: &Flow) -> Capabilities {
    Capabilities::new("lattice_kinetic", "LatticeKinetic", place(flow))
        .with_features(&[
            Feature::ThreeDimensions,
            Feature::OpenFaces,
            Feature::SlipOrSlidingFaces,
            Feature::Adaptation,
        ])
        .with_modules(&["scalar_transport"])
        .subject(SUBJECT)
        .remedy(REMEDY)
}

/// Refuses the parameters that the method has no use for, and a domain that is too narrow for its stencils.
fn check(problem: &Problem, flow: &Flow) -> Result<()> {
    let refusal = |what: &str| Err(unsupported(&place(flow), SUBJECT, what, REMEDY));
    if matches!(problem.refine.coupling, Coupling::Recalibrated { .. }) {
        return refusal("refinement");
    }
    if flow.numerics.scalar_lattice.is_some() || flow.numerics.scalar_collision.is_some() {
        return refusal("a choice of lattice or collision for the scalars");
    }
    if (0..3).any(|axis| !flow.is_periodic(axis) && problem.domain.cells[axis] < 4) {
        return refusal("fewer than 3 cells between two faces");
    }
    Ok(())
}

impl PlannedKinetic {
    pub fn new(
        problem: &Problem,
        flow: &Flow,
        modules: Vec<Box<dyn Setup>>,
        comm: &Communicator,
        has_room: HasRoom,
    ) -> Result<Self> {
        let mut planner = Planner::new(problem, flow, modules, comm, Some(capabilities(flow)))?;
        check(problem, flow)?;
        if problem.domain.dimensions == 3 {
            planner.settings_mut().lattice = LatticeName::D3Q15;
        }
        let mut planned = planner.plan(has_room)?;
        let PlannedFlow { plan, description, .. } = &mut planned;
        let viscosity = plan.numerics.tau_minus_half / 3.0;
        description.traffic_per_cell = 2.0 * bytes_per_cell(flow, plan.domain.dimensions) as f64;
        description.facts.retain(|fact| !["numerics", "relaxation time", "outlets"].contains(&fact.0));
        description.facts.push(("relaxation time", "1; the viscosity comes from A".into()));
        let stress = words::significant(0.75 - 4.5 * viscosity, 6);
        description.facts.push(("numerics", format!("LatticeKinetic on {:?}, A = {stress}", plan.settings.lattice)));
        description.remedy = format!("use a smaller cell, or {REMEDY}");
        if viscosity < LEAST_VISCOSITY {
            let fault = "this method adds 0.0004 to it at 64 cells a wave, and more in shorter ones";
            description.warnings.push(format!(
                "the lattice viscosity is {}, and {fault}: use a smaller cell",
                words::number(viscosity)
            ));
        }
        Ok(Self(planned))
    }
}

impl Plan for PlannedKinetic {
    fn description(&self) -> &Description {
        &self.0.description
    }

    fn suits(&self, limits: &Limits) -> Result<()> {
        let FlowPlan { flow, domain, .. } = &*self.0.plan;
        let fields = CellLayout::new(flow, domain.dimensions).fields();
        let fitting = NodeField::check_bindings(&fields, domain.count(), PASS_BINDINGS, limits);
        fitting.map_err(|error| error.help(format!("use a larger cell, or {REMEDY}")))
    }

    fn build(self: Box<Self>, gpu: Arc<Gpu>) -> Result<Box<dyn Solver>> {
        self.suits(gpu.limits())?;
        Ok(Box::new(solver::build(self.0, gpu, REMEDY)?))
    }
}
