//! The cells and weights that give a field's value at a point.

use glam::{BVec3, DMat4, DVec3, DVec4, IVec3, UVec3};

use super::{Level, Tiling};
use crate::geometry::{Segment, Slack, Solid, cells_between};

pub type Stencil = Vec<(UVec3, f64)>;

/// A point this many cells behind a wall counts as on it, so that a probe on a surface still sees the fluid.
const ON_WALL: f64 = 0.02;

/// The cells round a point. Offsets count from `base`, the lowest of the 2 x 2 x 2 cells that enclose it.
struct Neighborhood<'a> {
    point: DVec3,
    level: &'a Level<'a>,
    solids: &'a [Solid],
    tiling: Tiling,
    base: IVec3,
    /// The point's offset, in cells.
    fraction: DVec3,
    /// The axes along which the domain has one cell.
    is_flat: BVec3,
}

impl<'a> Neighborhood<'a> {
    fn new(point: DVec3, level: &'a Level<'a>, solids: &'a [Solid]) -> Self {
        let at = level.domain.in_cells(point);
        let cells = level.domain.cells.as_ivec3();
        let tiling = level.tiling();
        let floor = at.floor().as_ivec3();
        let base = IVec3::select(tiling.periodic, floor, floor.min(cells - 2).max(IVec3::ZERO));
        let is_flat = cells.cmpeq(IVec3::ONE);
        let fraction = DVec3::select(is_flat, DVec3::ZERO, at - base.as_dvec3());
        Self { point, level, solids, tiling, base, fraction, is_flat }
    }

    /// The offsets of a cube that is `width` cells a side.
    fn offsets(&self, width: u32) -> impl Iterator<Item = IVec3> {
        let size = UVec3::select(self.is_flat, UVec3::ONE, UVec3::splat(width));
        cells_between(UVec3::ZERO, size).map(|offset| offset.as_ivec3())
    }

    fn fluid_cell(&self, offset: IVec3) -> Option<UVec3> {
        self.tiling.wrap(self.base + offset).filter(|&cell| self.level.is_active(cell))
    }

    /// Whether a wall lies between a cell and the point.
    fn is_hidden(&self, offset: IVec3) -> bool {
        let cell = self.level.domain.cell;
        let to_point = self.fraction - offset.as_dvec3();
        let step = to_point.normalize_or_zero() * (to_point.length() - ON_WALL) * cell;
        let sight = Segment { from: self.point - to_point * cell, step };
        to_point.length() > ON_WALL && self.solids.iter().any(|solid| solid.first_hit(&sight, Slack::NONE).is_some())
    }

    /// Trilinear weights. `None` unless all the enclosing cells are fluid.
    fn trilinear(&self) -> Option<Stencil> {
        let mut stencil = Stencil::new();
        for offset in self.offsets(2) {
            let weight = DVec3::select(offset.cmpeq(IVec3::ONE), self.fraction, 1.0 - self.fraction).element_product();
            stencil.push((self.fluid_cell(offset)?, weight));
        }
        Some(stencil)
    }

    /// A least-squares fit of a linear field to the fluid among 4 x 4 x 4 cells, each weighted by exp(-2 r^2),
    /// where r is its distance from the point in cells.
    fn least_squares(&self, skips_hidden: bool) -> Stencil {
        struct Sample {
            cell: UVec3,
            /// The linear basis there: (x, y, z, 1), from the point.
            basis: DVec4,
            weight: f64,
        }
        let shift = IVec3::select(self.is_flat, IVec3::ZERO, IVec3::ONE);
        let mut samples = Vec::new();
        for offset in self.offsets(4).map(|offset| offset - shift) {
            let Some(cell) = self.fluid_cell(offset) else { continue };
            if skips_hidden && self.is_hidden(offset) {
                continue;
            }
            let from_point = offset.as_dvec3() - self.fraction;
            let weight = (-2.0 * from_point.length_squared()).exp();
            samples.push(Sample { cell, basis: from_point.extend(1.0), weight });
        }
        let total: f64 = samples.iter().map(|sample| sample.weight).sum();
        // A small ridge term zeroes the slope along any direction in which the cells do not spread.
        let mut normal_matrix = DMat4::from_diagonal(DVec3::splat(1e-6 * total).extend(0.0));
        for &Sample { basis: v, weight, .. } in &samples {
            normal_matrix += DMat4::from_cols(v * v.x, v * v.y, v * v.z, v * v.w) * weight;
        }
        let value_at_point = normal_matrix.inverse().w_axis;
        samples.iter().map(|sample| (sample.cell, sample.weight * value_at_point.dot(sample.basis))).collect()
    }
}

/// Weights that are exact for a linear field, also on a face of the domain or the surface of a body.
/// `None` if no fluid cell is near `point`. The cells beyond a thin wall of `solids` have no part in it.
pub fn stencil(point: DVec3, level: &Level, solids: &[Solid]) -> Option<Stencil> {
    let around = Neighborhood::new(point, level, solids);
    let fluid_corners = around.offsets(2).filter(|&offset| around.fluid_cell(offset).is_some());
    let hidden: Vec<bool> = fluid_corners.map(|offset| around.is_hidden(offset)).collect();
    if hidden.is_empty() {
        return None;
    }
    // A point just inside a body sees nothing, and takes the fluid on all sides.
    let is_split_by_wall = hidden.contains(&true) && hidden.contains(&false);
    if !is_split_by_wall && let Some(stencil) = around.trilinear() {
        return Some(stencil);
    }
    Some(around.least_squares(is_split_by_wall))
}
