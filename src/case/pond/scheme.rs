//! The schemes of `Pond`.

use serde::Deserialize;

use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

/// The fixed-point iteration for a cell's gauge: its reference velocity and temperature.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Iteration {
    pub most: u32,
    pub tolerance: f64,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Scheme {
    Iterative(Iteration),
    Conservative {
        limiter: bool,
        fallback: bool,
    },
    /// The velocities of `Conservative` with the step of `Iterative`.
    MovingStencil(Iteration),
    Euler {
        order: u32,
        nodes: u32,
    },
    CoMoving,
}

impl Scheme {
    /// The number of discrete velocities along each axis.
    pub fn nodes(self) -> usize {
        match self {
            Self::Iterative(_) | Self::CoMoving => 3,
            Self::Conservative { .. } | Self::MovingStencil(_) => 5,
            Self::Euler { nodes, .. } => nodes as usize,
        }
    }

    /// Whether the scheme is in finite-volume flux form. The others are semi-Lagrangian, and gather populations.
    pub fn has_fluxes(self) -> bool {
        matches!(self, Self::Conservative { .. } | Self::Euler { .. })
    }

    pub fn iteration(self) -> Option<Iteration> {
        match self {
            Self::Iterative(iteration) | Self::MovingStencil(iteration) => Some(iteration),
            _ => None,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawStencil {
    Fixed,
    Moving { iterations: Option<Num>, tolerance: Option<Num> },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawScheme {
    Iterative { iterations: Option<Num>, tolerance: Option<Num> },
    Conservative { limiter: Option<bool>, fallback: Option<bool>, stencil: Option<RawStencil> },
    Euler { order: Option<Num>, velocities: Option<Num> },
    CoMoving,
}

impl Default for RawScheme {
    fn default() -> Self {
        Self::Conservative { limiter: None, fallback: None, stencil: None }
    }
}

fn read_iteration(key: &Key, most: &Option<Num>, tolerance: &Option<Num>) -> Result<Iteration> {
    // Mesa's software driver ends a thread's loops after 65535 rounds in all.
    let limit = [1000, 50, 5][key.scope.dimensions - 1];
    // Dorschner et al. need at most 5 iterations. Their tolerances, 1e-12 and 1e-10, are beyond single precision.
    Ok(Iteration {
        most: key.optional("iterations", most, |key, most| key.whole_within(most, 1..=limit))?.unwrap_or(5),
        tolerance: key
            .optional("tolerance", tolerance, |key, tolerance| key.within(tolerance, 1e-7..=0.1))?
            .unwrap_or(1e-5),
    })
}

impl RawScheme {
    pub fn read(&self, key: &Key) -> Result<Scheme> {
        Ok(match self {
            Self::Iterative { iterations, tolerance } => Scheme::Iterative(read_iteration(key, iterations, tolerance)?),
            Self::Conservative { limiter, fallback, stencil: Some(RawStencil::Moving { iterations, tolerance }) } => {
                if [limiter, fallback].contains(&&Some(true)) {
                    let fault = "has no fluxes for a limiter or a fallback to act on";
                    return Err(key.key("stencil").place.error(fault, "leave those out, or use the fixed stencil"));
                }
                Scheme::MovingStencil(read_iteration(&key.key("stencil"), iterations, tolerance)?)
            }
            Self::Conservative { limiter, fallback, .. } => {
                Scheme::Conservative { limiter: limiter.unwrap_or(true), fallback: fallback.unwrap_or(true) }
            }
            Self::Euler { order, velocities } => Scheme::Euler {
                order: key.optional("order", order, |key, order| key.whole_within(order, 1..=2))?.unwrap_or(2),
                nodes: key
                    .optional("velocities", velocities, |key, count| key.whole_within(count, 2..=3))?
                    .unwrap_or(3),
            },
            Self::CoMoving => Scheme::CoMoving,
        })
    }
}
