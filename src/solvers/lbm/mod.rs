//! `Flow`: weakly compressible flow on a lattice.

mod boundaries;
mod carry;
mod checks;
pub(super) mod chores;
pub(super) mod combinations;
mod context;
mod describe;
mod faces;
mod flow_path;
pub(super) mod gauges;
mod gridding;
mod gusts;
mod halo;
mod immersed;
pub(super) mod initial;
mod keep;
mod layout;
mod mirror;
pub(super) mod monitor;
pub(super) mod numerics;
mod obstacle;
mod permeability;
mod phases;
pub(super) mod plan;
mod poisson;
mod pool;
mod pulsation;
mod reference;
mod regrid;
mod rheology;
pub(super) mod scalars;
mod sector;
pub(super) mod shaders;
mod slab_layout;
mod solver;
pub(super) mod standalone;
pub(super) mod state;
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
use crate::comm::Communicator;
use crate::error::Result;
use crate::solvers::{HasRoom, Plan};

pub fn plan(problem: &Problem, flow: &Flow, comm: &Communicator, has_room: HasRoom) -> Result<Box<dyn Plan>> {
    combinations::check(problem, flow, comm)?;
    Ok(match problem.refine.coupling {
        _ if flow.is_kinetic() => Box::new(super::lattice_kinetic::PlannedKinetic::new(problem, flow, has_room)?),
        Coupling::Recalibrated { form } => {
            Box::new(super::recalibrated::PlannedNodes::new(problem, flow, form, has_room)?)
        }
        _ => Box::new(plan::PlannedFlow::new(&problem.domain, (problem, flow), comm, has_room)?),
    })
}
