//! `Ale`: a compressible gas on a moving mesh of biquadratic elements, coupled to spring-mounted rigid bodies.
//! It is the arbitrary Lagrangian-Eulerian lattice Boltzmann method of Bhadauria et al. 2021.

mod boundary;
mod context;
mod frames;
mod kernels;
mod mesh;
mod mounts;
mod plan;
mod tables;
#[cfg(test)]
mod tests;
mod units;
mod walls;

pub use self::plan::{BYTES_PER_NODE, plan};
