//! A zone among the bodies of its case, and what it asks of the time step.

use glam::DVec3;

use super::estimates::{self, Throughflow};
use crate::case::{Domain, Flow, PorousZone};
use crate::error::Result;
use crate::geometry::{Bounds, Cover, Solid};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::warnings::SHORTEN_STEP;

/// The highest rate of drag in a step, by default, in a zone that the flow must pass. Above it the pressure takes
/// thousands of steps to cross a cell, and the velocity sinks towards the rounding of the populations. Guarded by
/// `a_pressure_drives_darcys_flow_through_a_plug_however_tight`.
const STIFFEST_PASSAGE: f64 = 100.0;
/// The highest rate if the zone also meets a body. Interpolated bounce-back leaks along a wall in proportion to the
/// force: in a pipe of 10 cells the flow is 2% too high at a rate of 0.5, and 6% at 2. Guarded by
/// `a_plug_with_the_radius_of_its_pipe_leaves_no_gap_at_the_wall`.
const STIFFEST_AT_WALLS: f64 = 0.25;
/// A time step that the case chooses gets a warning if it is this many times the longest.
const TOLERATED_STEP: f64 = 3.0;

pub struct PlacedZone {
    pub zone: PorousZone,
    pub shape: Solid,
    /// The volume of the fluid in it.
    pub volume: f64,
    /// Whether a flow through the domain can go round it, if there is such a flow.
    is_bypassed: Option<bool>,
    meets_a_body: bool,
}

impl PlacedZone {
    pub fn new(
        zone: &PorousZone,
        flow: &Flow,
        domain: &Domain,
        bodies: &[Solid],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let shape = Solid::new(&zone.shape, domain, warnings)?;
        let volume = estimates::fluid_volume(&shape, bodies, domain);
        if volume < 1e-4 * domain.on_level(domain.finest).cell_volume() {
            let remedy = format!("put it outside the bodies, and within {}", domain.describe());
            return Err(zone.place.key("shape").error("holds no fluid", remedy));
        }
        let is_bypassed = Throughflow::of(flow, domain)
            .map(|ends| estimates::least_drop(&ends, &[(&shape, DVec3::ONE)], bodies, domain) == 0.0);
        let surroundings =
            shape.bounds().grown(DVec3::splat(domain.cell)).intersection(Bounds::of_domain(domain).flattened(domain));
        let meets_a_body = bodies.iter().any(|body| body.cover(&surroundings) != Cover::Empty);
        Ok(Self { zone: zone.clone(), shape, volume, is_bypassed, meets_a_body })
    }

    /// The drag over the velocity at `speed`, along the most open of its axes.
    fn least_rate(&self, viscosity: f64, speed: f64) -> f64 {
        (viscosity * self.zone.inverse_permeability + self.zone.forchheimer * speed / 2.0).min_element()
    }

    /// The longest step at which a flow at `speed` passes it accurately.
    pub fn longest_step(&self, viscosity: f64, speed: f64) -> f64 {
        if self.is_bypassed != Some(false) {
            return f64::INFINITY;
        }
        let stiffest = if self.meets_a_body { STIFFEST_AT_WALLS } else { STIFFEST_PASSAGE };
        stiffest / self.least_rate(viscosity, speed)
    }

    pub fn warning(&self, plan: &FlowPlan) -> Option<String> {
        let name = &self.zone.name;
        let viscosity = plan.flow.viscosity;
        let speed = plan.numerics.speed;
        if plan.numerics.time_step > TOLERATED_STEP * self.longest_step(viscosity, speed) {
            return Some(format!(
                "the zone `{name}` is so tight for this time step that its flow may be far off: {SHORTEN_STEP}"
            ));
        }
        let takes_dynamic_pressure_in_a_cell =
            self.least_rate(viscosity, speed) * plan.domain.finest_cell() > speed / 2.0;
        if self.is_bypassed == Some(true) && takes_dynamic_pressure_in_a_cell {
            return Some(format!(
                "the zone `{name}` is nearly solid to cells of this size, and the fluid can go round it, so its \
                 `flow_rate` and `pressure_drop` may be far off: use smaller cells at its surface, or make it a body"
            ));
        }
        None
    }
}
