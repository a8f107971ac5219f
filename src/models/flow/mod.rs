//! `Flow`: weakly compressible flow on a lattice.

mod boundaries;
mod carry;
mod checks;
mod chores;
mod faces;
mod gauges;
mod gridding;
mod gusts;
mod immersed;
mod initial;
mod keep;
mod lattice;
mod layout;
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
use crate::models::{HasRoom, Plan};

pub fn plan(problem: &Problem, flow: &Flow, has_room: HasRoom) -> Result<Box<dyn Plan>> {
    Ok(match problem.refine.coupling {
        Coupling::Recalibrated { form } => Box::new(recalibrated::PlannedNodes::new(problem, flow, form, has_room)?),
        _ => Box::new(plan::PlannedFlow::paced_by(&problem.domain, problem, flow, has_room)?),
    })
}
