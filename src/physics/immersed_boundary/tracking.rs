//! Where the finest level has to be, so that no transfer between levels meets the markers' force.

use glam::{DQuat, DVec3};

use super::bodies::{BodyPrototypes, ImmersedBodies};
use super::body_state::RigidBodyState;
use crate::case::{Problem, ZoneExtent};
use crate::grid::{BlockGrid, Margin};
use crate::solvers::lbm::plan::numerics::Numerics;

/// The cells from an outline to the edge of the level: its own roughness and the kernel's reach. The cells that a body
/// can travel between regriddings come on top. Guarded by
/// `the_finest_level_follows_a_body_that_feels_what_it_would_on_that_level_alone`.
const CLEARANCE: u32 = 4;
/// The target distance, in finest cells, that a body moves between regriddings.
const TRAVEL: f64 = 4.0;

/// For bodies that move on a refined grid.
pub struct BodyTrackingRefinement {
    /// The most steps of level 0 between regriddings.
    pub interval: u64,
    /// The cells that a body can travel in that time.
    travel: f64,
    margins: Vec<Margin>,
}

fn margins(problem: &Problem, travel: f64) -> Vec<Margin> {
    let asked = problem.refine.zones.iter().filter_map(|zone| {
        let ZoneExtent::NearBodies(Some(distance)) = zone.extent else { return None };
        let domain = problem.domain.on_level(zone.level);
        Some(Margin {
            level: zone.level,
            cells: ((distance / domain.cell).ceil() as u32).min(domain.cells.max_element()),
        })
    });
    asked
        .chain([Margin { level: problem.domain.finest, cells: CLEARANCE + travel.max(TRAVEL).round() as u32 }])
        .collect()
}

impl BodyPrototypes {
    /// Refines `grid` round the bodies as the case places them.
    pub fn surround(&self, problem: &Problem, grid: &mut BlockGrid) {
        let copies = self.all.iter().flat_map(|prototype| {
            prototype.body.copies.iter().map(move |(_, shift)| (prototype, prototype.pivot + shift))
        });
        let points: Vec<DVec3> =
            copies.flat_map(|(prototype, pivot)| prototype.outline.iter().map(move |arm| pivot + arm)).collect();
        if problem.domain.finest > 0 && !points.is_empty() {
            grid.refine_around(&points, &margins(problem, TRAVEL));
        }
    }
}

impl BodyTrackingRefinement {
    pub fn new(problem: &Problem, prototypes: &BodyPrototypes, numerics: &Numerics) -> Option<Self> {
        let motions = || prototypes.all.iter().map(|prototype| &prototype.body.motion);
        let is_carried = motions().any(|motion| motion.free().is_some());
        // The samples of a prescribed motion may have missed its peak.
        let speed = prototypes.peak_speed.max(numerics.speed * if is_carried { 1.0 } else { 0.25 });
        let per_step = speed * numerics.speed_scale * f64::from(1 << problem.domain.finest);
        let interval = 2 * (TRAVEL / per_step / 2.0).clamp(1.0, 1e9) as u64;
        let travel = per_step * interval as f64;
        let is_needed = problem.domain.finest > 0 && !motions().all(|motion| motion.is_fixed());
        is_needed.then(|| Self { interval, travel, margins: margins(problem, travel) })
    }

    /// Refines `grid` round the bodies of `body_states`, and along the way that they will go until the next grid
    /// is replaced in its turn. It takes over `lead_steps` from now.
    pub fn follow(
        &self,
        bodies: &ImmersedBodies,
        body_states: &[RigidBodyState],
        lead_steps: u64,
        time_step: f64,
        grid: &mut BlockGrid,
    ) {
        let last = (lead_steps + self.interval) as f64;
        // The margin covers one interval in any direction. A body that bounces back at once needs the lead besides.
        let first = if bodies.contacts.is_some() { -(lead_steps as f64) } else { 0.0 };
        let stages = (self.travel / TRAVEL * (last - first) / self.interval as f64).ceil().max(1.0);
        let mut points = Vec::new();
        for (instance, body_state) in
            bodies.instances.iter().zip(body_states).filter(|(_, body_state)| body_state.left_at.is_none())
        {
            for ahead in
                (0..=stages as u32).map(|stage| (first + f64::from(stage) / stages * (last - first)) * time_step)
            {
                let [travel, turn] = body_state.motion.map(|rate| rate * ahead);
                let pivot = body_state.position + travel;
                let rotation = DQuat::from_scaled_axis(turn) * body_state.rotation;
                points.extend(bodies.prototypes[instance.prototype].outline.iter().map(|&arm| pivot + rotation * arm));
            }
        }
        grid.refine_around(&points, &self.margins);
    }
}
