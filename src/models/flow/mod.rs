//! `Flow`: weakly compressible flow on a lattice.

mod boundaries;
mod carry;
mod checks;
mod chores;
mod faces;
mod gauges;
mod gridding;
mod gusts;
mod initial;
mod lattice;
mod layout;
mod monitor;
mod numerics;
mod parity;
mod plan;
mod poisson;
mod pool;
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
pub use self::plan::PlannedFlow;
