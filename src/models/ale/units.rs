//! The stream that a case has, and the units of the device: lengths are what a population crosses in a step.

use glam::DVec2;

use super::edges::{self, Edges};
use super::mesh::PlacedMesh;
use crate::case::{Ale, Edge, Gas, GasState, Problem, Viscosity};
use crate::error::Result;
use crate::models::times_to_survey;

const COURANT: f64 = 2.0 / 3.0;
/// The stream's temperature on the lattice, unless the temperature and the square of the speed add up to more than this.
const TEMPERATURE: f64 = 0.2;
const MOST_SPREAD: f64 = 0.5;

/// Sums over states of the gas.
#[derive(Clone, Copy, Default)]
pub struct Survey {
    weight: f64,
    density: f64,
    momentum: DVec2,
    pressure: f64,
    pub speed: f64,
    /// The most of the heat plus the square of the speed.
    spread: f64,
    /// The most of the heat, and of its inverse.
    hottest: f64,
    coldest: f64,
}

#[derive(Clone, Copy)]
pub struct Units {
    pub stream: Gas,
    pub speed: f64,
    pub length: f64,
}

impl Survey {
    pub fn add(&mut self, gas: Gas, weight: f64) {
        self.weight += weight;
        self.density += weight * gas.density;
        self.momentum += weight * gas.density * gas.velocity.truncate();
        self.pressure += weight * gas.pressure();
        self.speed = self.speed.max(gas.velocity.length());
        self.spread = self.spread.max(gas.heat + gas.velocity.length_squared());
        (self.hottest, self.coldest) = (self.hottest.max(gas.heat), self.coldest.max(1.0 / gas.heat));
    }

    pub fn is_isothermal(&self) -> bool {
        self.hottest * self.coldest < 1.002
    }

    pub fn mean(&self) -> Gas {
        Gas {
            density: self.density / self.weight,
            velocity: (self.momentum / self.density).extend(0.0),
            heat: self.pressure / self.density,
        }
    }

    /// Adds the states on the edge to the extremes. Returns the mean of the first inlet, if there is one.
    pub fn add_edges(
        &mut self,
        problem: &Problem,
        ale: &Ale,
        (mesh, edges): (&PlacedMesh, &Edges),
    ) -> Result<Option<Gas>> {
        let mut first: Option<(usize, Self)> = None;
        for &(points, owner) in &edges.sides {
            let Some((edge @ (Edge::Inlet(state) | Edge::Outlet(state)), _)) = edges::condition(ale, owner) else {
                continue;
            };
            if matches!(edge, Edge::Inlet(_)) && first.is_none_or(|first| owner < first.0) {
                first = Some((owner, Self::default()));
            }
            for (point, facet) in points.into_iter().zip(mesh.facets(points)) {
                for gas in course(state, mesh.quads.points[point as usize], problem)?
                    .into_iter()
                    .filter(|_| matches!(edge, Edge::Inlet(_)))
                {
                    self.add(gas, 0.0);
                    first
                        .iter_mut()
                        .filter(|first| first.0 == owner)
                        .for_each(|first| first.1.add(gas, facet.length()));
                }
            }
        }
        Ok(first.map(|first| first.1.mean()))
    }
}

fn course(state: &GasState, point: DVec2, problem: &Problem) -> Result<Vec<Gas>> {
    let times = times_to_survey(problem.run.horizon.until, state.varies_in_time());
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
    pub fn new(ale: &Ale, stream: Gas, survey: &Survey, clearance: f64) -> Self {
        let squared = match ale.lattice_temperature {
            _ if ale.is_isothermal() => 3.0 * stream.heat,
            Some(temperature) => stream.heat / temperature,
            None => (stream.heat / TEMPERATURE).max(survey.spread / MOST_SPREAD),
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
