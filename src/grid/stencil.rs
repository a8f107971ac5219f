//! The cells and weights that give a field's value at a point.

use glam::{DMat4, DVec3, DVec4, IVec3, UVec3};

use super::Level;
use crate::geometry::{Segment, Slack, Solid, cells_between};

pub type Stencil = Vec<(UVec3, f64)>;

/// A point this many cells behind a wall is on it.
const ON_WALL: f64 = 0.02;

/// Weights that are exact for a linear field, also on a face of the domain or the surface of a body.
/// `None` if no fluid cell is near `point`. The cells beyond a thin wall of `solids` have no part in it.
pub fn stencil(point: DVec3, level: &Level, solids: &[Solid]) -> Option<Stencil> {
    let at = level.domain.in_cells(point);
    let cells = level.domain.cells.as_ivec3();
    let tiling = level.tiling();
    let floor = at.floor().as_ivec3();
    let base = IVec3::select(tiling.periodic, floor, floor.min(cells - 2).max(IVec3::ZERO));
    let fluid = |cell: IVec3| tiling.wrap(cell).filter(|&cell| level.is_active(cell));
    let flat = cells.cmpeq(IVec3::ONE);
    let block = |width: u32| {
        cells_between(UVec3::ZERO, UVec3::select(flat, UVec3::ONE, UVec3::splat(width))).map(|c| c.as_ivec3())
    };
    let along = DVec3::select(flat, DVec3::ZERO, at - base.as_dvec3());
    let corner = |offset: IVec3| {
        let weight = DVec3::select(offset.cmpeq(IVec3::ONE), along, 1.0 - along).element_product();
        Some((fluid(base + offset)?, weight))
    };
    let corners: Vec<Option<(UVec3, f64)>> = block(2).map(corner).collect();
    if corners.iter().all(Option::is_none) {
        return None;
    }
    let is_hidden = |offset: IVec3| {
        let way = along - offset.as_dvec3();
        let step = way.normalize_or_zero() * (way.length() - ON_WALL) * level.domain.cell;
        let sight = Segment { from: point - way * level.domain.cell, step };
        way.length() > ON_WALL && solids.iter().any(|solid| solid.first_hit(&sight, Slack::NONE).is_some())
    };
    let hidden: Vec<bool> = block(2).filter(|&offset| fluid(base + offset).is_some()).map(is_hidden).collect();
    // A point just inside a body sees nothing, and takes the fluid on all sides.
    let is_parted = hidden.contains(&true) && hidden.contains(&false);
    if corners.iter().all(Option::is_some) && !is_parted {
        return corners.into_iter().collect();
    }

    // Beside a body: the plane that best fits the fluid cells round the point, the nearest counting most.
    let shift = IVec3::select(flat, IVec3::ZERO, IVec3::ONE);
    let near: Vec<(UVec3, DVec4, f64)> = block(4)
        .filter(|&offset| !(is_parted && is_hidden(offset - shift)))
        .filter_map(|offset| {
            let from_point = (offset - shift).as_dvec3() - along;
            Some((fluid(base + offset - shift)?, from_point.extend(1.0), (-2.0 * from_point.length_squared()).exp()))
        })
        .collect();
    let total: f64 = near.iter().map(|entry| entry.2).sum();
    // The small ridge flattens the plane along any direction in which the cells do not spread.
    let ridge = DMat4::from_diagonal(DVec3::splat(1e-6 * total).extend(0.0));
    let normal = near
        .iter()
        .fold(ridge, |sum, &(_, v, weight)| sum + DMat4::from_cols(v * v.x, v * v.y, v * v.z, v * v.w) * weight);
    let value_at_point = normal.inverse().w_axis;
    Some(near.into_iter().map(|(cell, v, weight)| (cell, weight * value_at_point.dot(v))).collect())
}
