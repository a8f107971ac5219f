//! `Flow`: weakly compressible flow on a lattice.

mod boundaries;
mod chores;
mod faces;
mod gauges;
mod gusts;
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
mod surfaces;
#[cfg(test)]
mod tests;
mod wall_model;
mod walls;
mod windows;

pub use self::numerics::memory_per_cell;
pub use self::plan::FlowPlan;
