//! The free stream, and the device's units. The unit of length is the distance that a population moves along an axis
//! in one step.

use std::collections::BTreeMap;

use glam::DVec3;

use super::boundary::{Boundary, Owner};
use super::mesh::AleMesh;
use crate::case::{Ale, EdgeBc, Gas, Problem, Viscosity};
use crate::error::Result;
use crate::solvers::span::Span;
use crate::solvers::times_to_sample;

/// The default unit of length, as a fraction of the mesh's clearance. A diagonal link is then 0.94 of the clearance,
/// and so stays within the elements round its node.
/// Guarded by `quadratic_streaming_adds_the_viscosity_of_an_independent_computation`.
const COURANT: f64 = 2.0 / 3.0;
/// The default temperature of the free stream, in lattice units. It is that of the transonic flutter of Bhadauria et
/// al. 2021.
/// Guarded by `waves_travel_and_decay_as_in_a_real_gas_at_mach_0_85`.
const TEMPERATURE: f64 = 0.2;
/// The lattice speed is raised until T + |u|², in lattice units, is at most this everywhere. The equilibrium turns
/// negative at 1; a lower limit keeps further from that, and takes more steps.
/// Half of that bound is a margin, not a fit. Guarded by `waves_travel_and_decay_as_in_a_real_gas_at_mach_0_85`.
const MAX_SPREAD: f64 = 0.5;

#[derive(Clone, Copy)]
pub struct Units {
    pub stream: Gas,
    pub speed: f64,
    pub length: f64,
}

/// Adds the gas of the inlets to the extremes in `span`. Returns the mean of the first inlet, if there is one.
pub fn sample_inlets(
    span: &mut Span,
    problem: &Problem,
    ale: &Ale,
    mesh: &AleMesh,
    boundary: &Boundary,
) -> Result<Option<Gas>> {
    let mut inlets = BTreeMap::new();
    for side in &boundary.sides {
        let (state, is_inlet) = match Owner::numbered(ale, side.owner) {
            Owner::Condition(EdgeBc::Inlet(state), _) => (state, true),
            Owner::Condition(EdgeBc::Outlet(state), _) => (state, false),
            _ => continue,
        };
        for (point, facet) in side.points.into_iter().zip(mesh.facets(side.points)) {
            for time in times_to_sample(problem.run.horizon.until, state.varies_in_time()) {
                // An outlet's state is evaluated only to check it.
                let gas = state.at(mesh.quads.points[point as usize].extend(0.0), time)?;
                if is_inlet {
                    *span = span.with(Span::of(gas, 0.0, 0.0));
                    let inlet = inlets.entry(side.owner).or_insert(Span::EMPTY);
                    *inlet = inlet.with(Span::of(gas, facet.length(), 0.0));
                }
            }
        }
    }
    Ok(inlets.values().next().map(Span::mean))
}

pub fn kinematic_viscosity(ale: &Ale, density: f64) -> f64 {
    match ale.viscosity {
        Viscosity::Dynamic(dynamic) => dynamic / density,
        Viscosity::Kinematic(kinematic) | Viscosity::Relaxation(kinematic) => kinematic,
    }
}

impl Units {
    /// `clearance` is the least distance from a node to the edge of the elements round it.
    pub fn new(ale: &Ale, stream: Gas, span: &Span, clearance: f64) -> Self {
        let speed_squared = match ale.lattice_temperature {
            _ if ale.is_isothermal() => 3.0 * stream.rt,
            Some(temperature) => stream.rt / temperature,
            None => (stream.rt / TEMPERATURE).max(span.spread / MAX_SPREAD),
        };
        Self { stream, speed: speed_squared.sqrt(), length: ale.courant.unwrap_or(COURANT) * clearance }
    }

    pub fn time_step(&self) -> f64 {
        self.length / self.speed
    }

    pub fn pressure(&self) -> f64 {
        self.stream.density * self.speed * self.speed
    }

    /// The units of a frame's (x, y, angle).
    pub fn pose(&self) -> DVec3 {
        DVec3::new(self.length, self.length, 1.0)
    }

    /// The temperature of the free stream, in lattice units.
    pub fn temperature(&self) -> f64 {
        self.stream.rt / (self.speed * self.speed)
    }
}
