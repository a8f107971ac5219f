//! `Pond`: compressible flow, with discrete velocities that follow the gas in each cell (Particles-on-Demand).

mod context;
mod device;
mod diagnostics;
mod discretization;
mod facts;
mod fields;
mod lattice;
mod numerics;
mod plan;
mod sampling;
mod solver;
mod start;
mod step;
#[cfg(test)]
mod tests;

pub use self::fields::memory_per_cell;
pub use self::plan::PondPlan;
