//! `Hybrid`: overlapping blocks, each with its own method, cells and time step (Velivelli 2008).

mod block_passes;
mod boundary;
mod context;
mod differences;
mod grid;
mod initial;
mod kernels;
mod overlap;
mod plan;
#[cfg(test)]
mod tests;
mod time_steps;

pub use self::plan::{BYTES_PER_NODE, plan};
