//! `Pond`: compressible flow, with discrete velocities that follow the gas in each cell (Particles-on-Demand).

mod gauges;
mod layout;
mod monitor;
mod numerics;
mod plan;
mod shaders;
mod solver;
mod start;
mod state;
#[cfg(test)]
mod tests;

pub use self::layout::memory_per_cell;
pub use self::plan::PondPlan;
