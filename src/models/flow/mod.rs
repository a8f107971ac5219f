//! `Flow`: weakly compressible flow on a lattice.

mod faces;
mod fields;
mod initial;
mod lattice;
mod layout;
mod monitor;
mod numerics;
mod plan;
mod poisson;
mod reference;
mod shaders;
mod solver;
mod state;
#[cfg(test)]
mod tests;
mod walls;

pub use self::numerics::memory_per_cell;
pub use self::plan::FlowPlan;
