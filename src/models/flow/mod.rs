//! `Flow`: weakly compressible flow on a lattice.

mod boundaries;
mod carry;
mod checks;
mod chores;
mod combinations;
mod context;
mod describe;
mod faces;
mod flow_path;
mod gauges;
mod gridding;
mod gusts;
mod halo;
mod immersed;
mod initial;
mod keep;
mod kinetic;
mod layout;
mod mirror;
mod monitor;
mod numerics;
mod obstacle;
mod parity;
mod permeability;
mod phases;
mod plan;
mod poisson;
mod pool;
mod pulsation;
mod recalibrated;
mod reference;
mod regrid;
mod rheology;
mod scalars;
mod sector;
mod shaders;
mod slab_layout;
mod solver;
mod standalone;
mod state;
mod sums;
mod surfaces;
mod symmetry;
#[cfg(test)]
mod tests;
mod time_step;
mod transfers;
mod wall_loads;
mod wall_model;
mod wall_samples;
mod wall_work;
mod walls;
mod windows;

pub use self::numerics::memory_per_cell;
pub use self::obstacle::Obstacle;
pub use self::time_step::{MODELLED_REFERENCE_SPEED, REFERENCE_SPEED};
use crate::case::{Coupling, Flow, Problem};
use crate::error::Result;
use crate::models::{HasRoom, Plan};
use crate::team::Team;

pub fn plan(problem: &Problem, flow: &Flow, team: &Team, has_room: HasRoom) -> Result<Box<dyn Plan>> {
    combinations::check(problem, flow, team)?;
    Ok(match problem.refine.coupling {
        _ if flow.is_kinetic() => Box::new(kinetic::PlannedKinetic::new(problem, flow, has_room)?),
        Coupling::Recalibrated { form } => Box::new(recalibrated::PlannedNodes::new(problem, flow, form, has_room)?),
        _ => Box::new(plan::PlannedFlow::paced_by(&problem.domain, (problem, flow), team, has_room)?),
    })
}
