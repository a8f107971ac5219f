//! How far the cells of a sector reach beyond its two faces.

use std::f64::consts::SQRT_2;

use glam::UVec3;

use crate::case::{Domain, Sector};
use crate::grid::Level;

/// The cells of true fluid beyond a face.
const OVERLAP: f64 = 2.0;
/// How far from a face, in cells, the weight in the sums passes from a cell to its twin. Guarded by
/// `long_a_passage_keeps_mass_and_angular_momentum`.
pub const BLEND: f64 = 1.75;
/// The longest link across the axis, and a little for the nudge that cells are tested with.
const LINK: f64 = SQRT_2 + 1e-3;

/// How far beyond its faces a sector has cells.
pub fn margin(domain: &Domain) -> f64 {
    (OVERLAP + LINK) * domain.cell
}

/// Whether a cell has a link to where there are none.
pub fn is_ghost(sector: &Sector, coarsest: &Domain, level: &Level, cell: UVec3) -> bool {
    sector.distance(level.domain.center(cell)) > margin(coarsest) - LINK * level.domain.cell
}
