//! The core of `Flow`: weakly compressible flow on a lattice, with its boundary conditions and its refinement.
//! It names no physics option. Those plug in through [`extension`], and `src/physics` has them.
//!
//! Each folder imports only from those before it: `plan`, `device`, `boundary` and `refinement`, `extension`.

pub mod boundary;
mod context;
mod describe;
pub mod device;
pub mod diagnostics;
pub mod extension;
mod flow_on_grid;
pub mod initial;
pub mod integrals;
pub mod plan;
mod planned;
mod planner;
pub mod refinement;
mod regridder;
mod solver;
pub mod standalone;
mod step;

pub use self::planned::PlannedFlow;
pub use self::planner::{Planner, memory_per_cell};
