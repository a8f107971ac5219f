//! From the model of a case to the solver that runs it.

use crate::case::{Coupling, Flow, Model, Problem};
use crate::comm::Communicator;
use crate::error::Result;
use crate::physics;
use crate::solvers::lattice_kinetic::{self, PlannedKinetic};
use crate::solvers::lbm::{self, Planner};
use crate::solvers::recalibrated::PlannedNodes;
use crate::solvers::unstructured::{ale, hybrid, kinetic, meshless, solids};
use crate::solvers::{HasRoom, Plan, pond, single_device_only};

fn memory_of_flow(problem: &Problem, flow: &Flow) -> (f64, Option<&'static str>) {
    if flow.is_kinetic() {
        return (lattice_kinetic::bytes_per_cell(flow, problem.domain.dimensions) as f64, None);
    }
    // A case that cannot run takes none, and its plan tells why.
    physics::modules(problem, flow).and_then(|modules| lbm::memory_per_cell(problem, flow, modules)).unwrap_or_default()
}

fn plan_flow(problem: &Problem, flow: &Flow, comm: &Communicator, has_room: HasRoom) -> Result<Box<dyn Plan>> {
    let modules = physics::modules(problem, flow)?;
    Ok(match problem.refine.coupling {
        _ if flow.is_kinetic() => Box::new(PlannedKinetic::new(problem, flow, modules, comm, has_room)?),
        Coupling::Recalibrated { form } => Box::new(PlannedNodes::new(problem, flow, form, modules, comm, has_room)?),
        _ => Box::new(Planner::new(problem, flow, modules, comm, None)?.plan(has_room)?),
    })
}

/// The device memory that each cell needs, and a cheaper choice if there is one. It is known at once, for any size.
pub fn memory_per_cell(problem: &Problem) -> (f64, Option<&'static str>) {
    match &problem.model {
        Model::Flow(flow) => memory_of_flow(problem, flow),
        Model::Pond(pond) => pond::memory_per_cell(pond, &problem.domain),
        Model::Meshless(meshless) => (meshless::bytes_per_point(meshless), Some("a `cloud` must be as much coarser")),
        Model::Ale(_) => (ale::BYTES_PER_NODE, Some("a `mesh` must be as much coarser")),
        Model::Hybrid(_) => (hybrid::BYTES_PER_NODE, Some("the `blocks` must be as much coarser")),
        Model::Rarefied(rarefied) => (kinetic::rarefied::bytes_per_cell(rarefied, &problem.domain), None),
        Model::SplineMoments(moments) => (kinetic::spline::bytes_per_cell(moments), None),
        Model::Enskog(_) => (kinetic::enskog::BYTES_PER_CELL, None),
        Model::Elastic(_) | Model::Hyperelastic(_) => (solids::BYTES_PER_NODE, None),
    }
}

/// The memory that each cell needs on the host, for a model whose tables are made there whole.
pub fn host_memory_per_cell(problem: &Problem) -> Option<(f64, Option<&'static str>)> {
    let (bytes, hint) = memory_per_cell(problem);
    (!matches!(problem.model, Model::Flow(_) | Model::Pond(_))).then_some((4.0 * bytes, hint))
}

/// Checks `problem` and lays this rank's part of it on its grid. `has_room` is called before anything that grows with that.
pub fn plan(problem: &Problem, comm: &Communicator, has_room: HasRoom) -> Result<Box<dyn Plan>> {
    match &problem.model {
        Model::Flow(flow) => plan_flow(problem, flow, comm, has_room),
        model if !comm.is_single() => {
            Err(single_device_only(&problem.place.key("model"), &format!("is `{}`, which ", model.name()), comm))
        }
        Model::Pond(pond) => Ok(Box::new(pond::PondPlan::new(problem, pond, has_room)?)),
        Model::Meshless(meshless) => Ok(Box::new(meshless::plan(problem, meshless, has_room)?)),
        Model::Ale(ale) => Ok(Box::new(ale::plan(problem, ale, has_room)?)),
        Model::Hybrid(hybrid) => Ok(Box::new(hybrid::plan(problem, hybrid, has_room)?)),
        Model::Rarefied(rarefied) => Ok(Box::new(kinetic::rarefied::plan(problem, rarefied, has_room)?)),
        Model::SplineMoments(moments) => Ok(Box::new(kinetic::spline::plan(problem, moments, has_room)?)),
        Model::Enskog(enskog) => Ok(Box::new(kinetic::enskog::plan(problem, enskog, has_room)?)),
        Model::Elastic(elastic) => Ok(Box::new(solids::elastic::plan(problem, elastic, has_room)?)),
        Model::Hyperelastic(elastic) => Ok(Box::new(solids::hyperelastic::plan(problem, elastic, has_room)?)),
    }
}

#[cfg(test)]
mod tests;
