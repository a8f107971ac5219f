//! Keeps the sharp edges of modelled bodies sharp on the lattice.
//!
//! A diagonal link joins the two fluid cells beside the corner of a solid one. Whether the true edge cuts it depends on
//! where that lies in its cell. If not, the link is a chamfer, which leads a slipping flow round the edge. So it is closed.

use glam::{IVec3, UVec3};

use crate::geometry::CutLink;
use crate::grid::Level;
use crate::solvers::lbm::boundary::wall_lists::Walls;
use crate::solvers::lbm::plan::FlowPlan;

/// Two faces form a corner if their normals are within 30 degrees of a right angle. A knife edge is none. Guarded by
/// `the_flow_leaves_the_edges_of_a_square_and_of_a_thin_plate`.
const CORNER_COSINE: f32 = 0.5;

/// Whether the link from the cell of `own` along `step` passes the corner of the solid cell that `own` ends in.
/// The cell at its far end comes to the same answer.
fn passes_corner(plan: &FlowPlan, level: &Level, own: &CutLink, step: IVec3) -> bool {
    let step_of = |link: &CutLink| plan.lattice.directions[link.direction as usize].step();
    let is_cut = |cell: UVec3, step: IVec3| level.cut_links().links_of(cell).iter().any(|link| step_of(link) == step);
    let from_far_end = step_of(own) - step;
    if from_far_end == IVec3::ZERO
        || from_far_end * step_of(own) != IVec3::ZERO
        || level.topology.leaves(own.cell, step)
    {
        return false;
    }
    // A wall behind either end interpolates along this link, so it stays open.
    if is_cut(own.cell, step) || is_cut(own.cell, -step) {
        return false;
    }
    let Some(far) = level.topology.follow(own.cell, step).map(|arrival| arrival.cell) else { return false };
    let is_other_face = |other: &CutLink| {
        step_of(other) == from_far_end
            && other.body == own.body
            && !other.thin
            && other.normal.dot(own.normal).abs() < CORNER_COSINE
    };
    level.cut_links().links_of(far).iter().any(is_other_face) && !is_cut(far, step)
}

/// The links to add to those that the bodies cut, as thin walls. They are sorted by cell and then direction.
pub fn closed_corners(plan: &FlowPlan, level: &Level, walls: &Walls) -> Vec<CutLink> {
    let mut closed = Vec::new();
    let mut links = level.links();
    links.retain(|link| walls.is_claimed(link.body) && !link.thin);
    for of_cell in links.chunk_by(|a, b| a.cell == b.cell) {
        let cut = level.cut_links().cut_bits(of_cell[0].cell);
        for direction in walls.directions.iter().filter(|direction| cut & direction.bit() == 0) {
            if let Some(&own) = of_cell.iter().find(|own| passes_corner(plan, level, own, direction.step())) {
                closed.push(CutLink { direction: direction.i as u8, thin: true, fraction: 0.5, ..*own });
            }
        }
    }
    closed
}
