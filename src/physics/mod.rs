//! The physics options of the lattice solver. Each is a folder here and one in `shaders/physics`, and none imports
//! another. `docs/architecture.md` has a recipe for a new one.

mod flow_control;
mod immersed_boundary;
mod les;
mod mass_correction;
mod multiphase;
mod permeability;
mod porous_zone;
mod rheology;
mod rotating_frame;
mod rotational_periodicity;
mod scalar_transport;
mod sponge;
mod statistics;
mod wall_model;

pub use self::wall_model::MODELLED_REFERENCE_SPEED;
use crate::case::{Flow, Problem};
use crate::error::Result;
use crate::solvers::lbm::extension::Setup;

/// Gives a module's [`Setup`] if a case may need it. It also refuses the keys that need the module in a case that lacks it.
type Entry = fn(&Problem, &Flow) -> Result<Option<Box<dyn Setup>>>;

/// The order is that of the hooks, the passes, the series and the sections of a checkpoint. So a new module goes last.
const REGISTRY: &[Entry] = &[
    flow_control::setup,
    permeability::setup,
    mass_correction::setup,
    rotating_frame::setup,
    rotational_periodicity::setup,
    scalar_transport::setup,
    immersed_boundary::setup,
    multiphase::setup,
    rheology::setup,
    rheology::adaptive_step::setup,
    statistics::setup,
    les::setup,
    wall_model::setup,
    sponge::setup,
    porous_zone::setup,
];

/// The modules that a case asks for, and those that it may get by default.
pub fn modules(problem: &Problem, flow: &Flow) -> Result<Vec<Box<dyn Setup>>> {
    let mut modules = Vec::new();
    for entry in REGISTRY {
        modules.extend(entry(problem, flow)?);
    }
    Ok(modules)
}
