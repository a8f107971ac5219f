//! `Meshless`: the lattice's collision on a cloud of points, with streaming by radial basis functions
//! (Strzelczyk and Matyka).

mod interpolation;
mod kernels;
mod plan;
mod streaming;
#[cfg(test)]
mod tests;

pub use self::plan::{bytes_per_point, plan};
