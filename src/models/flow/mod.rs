//! `Flow`: weakly compressible flow on a lattice.

mod boundaries;
mod carry;
mod checks;
mod chores;
mod faces;
mod gauges;
mod gridding;
mod gusts;
mod halo;
mod immersed;
mod initial;
mod keep;
mod lattice;
mod layout;
mod mirror;
mod monitor;
mod numerics;
mod parity;
mod plan;
mod poisson;
mod pool;
mod recalibrated;
mod reference;
mod regrid;
mod shaders;
mod slab_layout;
mod solver;
mod state;
mod sums;
mod surfaces;
#[cfg(test)]
mod tests;
mod transfers;
mod wall_model;
mod walls;
mod windows;

pub use self::numerics::memory_per_cell;
use crate::case::{Coupling, Flow, Problem};
use crate::error::Result;
use crate::models::{HasRoom, Plan, unshareable};
use crate::team::Team;

/// Refuses by name what runs only on one device.
fn check_sharing(problem: &Problem, flow: &Flow, team: &Team) -> Result<()> {
    let (refine, is_recalibrated) = (&problem.refine, matches!(problem.refine.coupling, Coupling::Recalibrated { .. }));
    let immersed = flow.immersed.first().map(|body| (body.body.place.clone(), "is immersed, and such a body"));
    let adaptive = refine.adapt.as_ref().map(|_| (refine.place.key("adapt"), "makes the grid adapt, and such a grid"));
    let recalibrated = is_recalibrated.then(|| (refine.place.key("coupling"), "is Recalibrated, which"));
    match immersed.or(adaptive).or(recalibrated) {
        Some((place, what)) if !team.is_alone() => Err(unshareable(&place, what, team)),
        _ => Ok(()),
    }
}

pub fn plan(problem: &Problem, flow: &Flow, team: &Team, has_room: HasRoom) -> Result<Box<dyn Plan>> {
    check_sharing(problem, flow, team)?;
    Ok(match problem.refine.coupling {
        Coupling::Recalibrated { form } => Box::new(recalibrated::PlannedNodes::new(problem, flow, form, has_room)?),
        _ => Box::new(plan::PlannedFlow::paced_by(&problem.domain, (problem, flow), team, has_room)?),
    })
}
