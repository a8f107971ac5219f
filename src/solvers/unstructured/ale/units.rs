//! The stream that a case has, and the units of the device: lengths are what a population crosses in a step.

use std::collections::BTreeMap;

use glam::DVec2;

use super::boundary::{self, Boundary};
use super::mesh::AleMesh;
use crate::case::{Ale, Edge, Gas, GasState, Problem, Viscosity};
use crate::error::Result;
use crate::solvers::span::Span;
use crate::solvers::times_to_sample;

const COURANT: f64 = 2.0 / 3.0;
/// The stream's temperature on the lattice, unless the temperature and the square of the speed add up to more than this.
const TEMPERATURE: f64 = 0.2;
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
    (problem, ale): (&Problem, &Ale),
    (mesh, boundary): (&AleMesh, &Boundary),
) -> Result<Option<Gas>> {
    let mut inlets = BTreeMap::new();
    for &(points, owner) in &boundary.sides {
        let Some((edge @ (Edge::Inlet(state) | Edge::Outlet(state)), _)) = boundary::condition(ale, owner) else {
            continue;
        };
        for (point, facet) in points.into_iter().zip(mesh.facets(points)) {
            // That of an outlet is only checked.
            let gases = values_over_time(state, mesh.quads.points[point as usize], problem)?;
            for gas in gases.into_iter().filter(|_| matches!(edge, Edge::Inlet(_))) {
                let own = inlets.entry(owner).or_insert(Span::EMPTY);
                *span = span.with(Span::of(gas, 0.0, 0.0));
                *own = own.with(Span::of(gas, facet.length(), 0.0));
            }
        }
    }
    Ok(inlets.values().next().map(Span::mean))
}

fn values_over_time(state: &GasState, point: DVec2, problem: &Problem) -> Result<Vec<Gas>> {
    let times = times_to_sample(problem.run.horizon.until, state.varies_in_time());
    times.into_iter().map(|time| state.at(point.extend(0.0), time)).collect()
}

pub fn kinematic_viscosity(ale: &Ale, density: f64) -> f64 {
    match ale.viscosity {
        Viscosity::Dynamic(dynamic) => dynamic / density,
        Viscosity::Kinematic(own) | Viscosity::Relaxation(own) => own,
    }
}

impl Units {
    /// `clearance` is the least distance from a node to the edge of the elements round it.
    pub fn new(ale: &Ale, stream: Gas, span: &Span, clearance: f64) -> Self {
        let squared = match ale.lattice_temperature {
            _ if ale.is_isothermal() => 3.0 * stream.heat,
            Some(temperature) => stream.heat / temperature,
            None => (stream.heat / TEMPERATURE).max(span.spread / MAX_SPREAD),
        };
        Self { stream, speed: squared.sqrt(), length: ale.courant.unwrap_or(COURANT) * clearance }
    }

    pub fn time_step(&self) -> f64 {
        self.length / self.speed
    }

    pub fn pressure(&self) -> f64 {
        self.stream.density * self.speed * self.speed
    }

    /// The stream's.
    pub fn temperature(&self) -> f64 {
        self.stream.heat / (self.speed * self.speed)
    }
}
