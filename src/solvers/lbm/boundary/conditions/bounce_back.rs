//! No-slip walls by bounce-back: half-way on the faces of the domain, and interpolated on fitted bodies by the rule of
//! Bouzidi, of Filippova and Haenel, or of Mei.

use glam::UVec3;

use super::rule::{FaceRule, LinkTreatment, Priority};
use crate::case::BodyWalls;
use crate::gpu::Pass;
use crate::grid::Level;
use crate::solvers::lbm::boundary::wall_lists::WallList;
use crate::solvers::lbm::plan::FlowPlan;

pub const RESTING_WALL: FaceRule =
    FaceRule { priority: Priority::RestingWall, links: LinkTreatment::BounceBack, kernel: None };

/// The pass over a list of wall cells.
pub fn pass() -> Pass {
    Pass::new("solvers/lbm/boundary/bounce_back")
}

/// The pass over a list of `LinkCell`s that parts the two ends of each link through a thin wall. It comes first.
pub fn thin_walls_pass() -> Pass {
    Pass::new("solvers/lbm/boundary/thin_walls")
}

/// The cells whose state the rule needs from before the collision: none for Bouzidi's; else each cell of `list`.
/// Mei's then has an entry for each link, with the fluid cell behind it if its wall is near.
pub fn cells_to_sample(plan: &FlowPlan, level: &Level, list: &WallList) -> Vec<Option<UVec3>> {
    let rule = plan.flow.numerics.body_walls;
    if rule == BodyWalls::Bouzidi {
        return Vec::new();
    }
    let mut cells: Vec<Option<UVec3>> = list.feet.iter().map(|foot| Some(foot.cell)).collect();
    if rule == BodyWalls::Filippova {
        return cells;
    }
    for (entry, foot) in list.cells.iter().zip(&list.feet) {
        let links = plan.lattice.directions.iter().filter(|direction| entry.links & direction.bit() != 0);
        for (direction, fraction) in links.zip(&list.fractions[entry.first as usize..]) {
            let behind = level.topology.follow(foot.cell, -direction.step()).map(|next| next.cell);
            let behind = behind.filter(|&next| level.is_active(next)).unwrap_or(foot.cell);
            cells.push((fraction.abs() < 0.5).then_some(behind));
        }
    }
    cells
}
