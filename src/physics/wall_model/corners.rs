//! Keeps the sharp edges of modelled bodies sharp on the lattice.
//!
//! A diagonal link joins the two fluid cells beside the corner of a solid one. Whether the true edge cuts it depends on
//! where that lies in its cell. If not, the link is a chamfer, which leads a slipping flow round the edge. So it is closed.

use glam::IVec3;
use rayon::prelude::*;

use crate::geometry::{CellLinks, CutLink};
use crate::grid::Level;
use crate::grid::lattice::Direction;
use crate::solvers::lbm::boundary::wall_lists::Walls;

/// Two faces form a corner if their normals are within 30 degrees of a right angle. A knife edge is none. Guarded by
/// `the_flow_leaves_the_edges_of_a_square_and_of_a_thin_plate`.
const CORNER_COSINE: f32 = 0.5;

/// Whether the link in `direction` passes the corner of the solid cell that `own` ends in. The cell at its far end has
/// the links `far`, and comes to the same answer.
fn passes_corner(walls: &Walls, own: &CutLink, direction: &Direction, far: CellLinks) -> bool {
    let step_of = |link: &CutLink| walls.directions[link.direction as usize].step();
    let from_far_end = step_of(own) - direction.step();
    if from_far_end == IVec3::ZERO || from_far_end * step_of(own) != IVec3::ZERO {
        return false;
    }
    let is_other_face = |other: CutLink| {
        step_of(&other) == from_far_end
            && other.body == own.body
            && !other.thin
            && other.normal.dot(own.normal).abs() < CORNER_COSINE
    };
    far.iter().any(is_other_face)
}

/// The link in `direction` from the cell of `links`, if it is to be closed.
fn closed_link(level: &Level, walls: &Walls, links: CellLinks, direction: &Direction) -> Option<CutLink> {
    let step = direction.step();
    // A wall behind either end interpolates along this link, so it stays open.
    let both_ways = direction.bit() | 1 << direction.opposite;
    if step.length_squared() < 2 || links.directions & both_ways != 0 || level.topology.leaves(links.cell, step) {
        return None;
    }
    let far = level.cut_links().links_of(level.topology.follow(links.cell, step)?.cell);
    if far.is_empty() || far.directions & direction.bit() != 0 {
        return None;
    }
    let mut into_solid = links.iter().filter(|link| walls.is_claimed(link.body) && !link.thin);
    let own = into_solid.find(|own| passes_corner(walls, own, direction, far))?;
    Some(CutLink { direction: direction.i as u8, thin: true, fraction: 0.5, ..own })
}

/// The links to add to those that the bodies cut, as thin walls.
pub fn closed_corners(level: &Level, walls: &Walls) -> Vec<CutLink> {
    let of_cell =
        |links| walls.directions.iter().filter_map(move |direction| closed_link(level, walls, links, direction));
    level.par_wall_cells().flat_map_iter(of_cell).collect()
}
