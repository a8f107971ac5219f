//! `Hybrid`: overlapping blocks, each with its own method, cells and time step (Velivelli 2008).

mod context;
mod differences;
mod grid;
mod kernels;
mod overlap;
mod pace;
mod plan;
mod rim;
#[cfg(test)]
mod tests;

pub use self::plan::{BYTES_PER_NODE, plan};
