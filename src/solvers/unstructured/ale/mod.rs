//! `Ale`: a gas on a moving mesh of quadratic elements, round rigid bodies on springs (Bhadauria et al. 2021).

mod boundary;
mod frames;
mod kernels;
mod mesh;
mod plan;
mod tables;
#[cfg(test)]
mod tests;
mod units;

pub use self::plan::{BYTES_PER_NODE, plan};
