//! `Meshless`: D2Q9 with BGK on a cloud of points, with semi-Lagrangian streaming by radial basis functions
//! (Strzelczyk and Matyka).

mod cloud;
mod context;
mod interpolation;
mod kernels;
mod numerics;
mod plan;
mod streaming;
#[cfg(test)]
mod tests;

pub use self::plan::{bytes_per_point, plan};
