//! The cells and weights that give the state at a point, by least squares (Wang and Wu 2015, eq. 20 to 24).

use glam::{DVec3, UVec3};

use super::overlap::is_ghost;
use crate::case::{Domain, Sector};
use crate::geometry::{Segment, Slack, cells_between};
use crate::grid::{Grid, Level, Stencil};
use crate::math::algebra::inverse;

/// The most cells in a stencil; half as many if they lie in one layer.
pub const MOST_DONORS: usize = 24;
/// A fit that magnifies noise more than this gives way to one of lower degree. Guarded by
/// `weights_give_any_linear_or_quadratic_field_from_random_neighbours`.
const MOST_GAIN: f64 = 3.0;

/// Cells with their levels and weights.
pub type Donors = Vec<(usize, UVec3, f64)>;

#[derive(Clone, Copy)]
struct Fit {
    /// How many cells to take from a layer.
    most: usize,
    degree: u32,
}

pub struct DonorSearch<'a> {
    pub levels: &'a [Level<'a>],
    pub grid: &'a Grid,
    pub sector: Sector,
    pub coarsest: &'a Domain,
}

/// The weights of the values at `offsets` from a point, in the value there. They are exact for polynomials up to
/// `degree` in the coordinates along `axes`; `None` if the offsets cannot tell those apart, or only just.
/// The paper's fit is linear and passes through the nearest cell. This one fades with the distance instead, so that
/// the stairs of a wall weigh less in it.
fn weights(offsets: &[DVec3], axes: &[usize], degree: u32) -> Option<Vec<f64>> {
    let terms = |offset: &DVec3| {
        let mut monomials = vec![1.0];
        if degree > 0 {
            monomials.extend(axes.iter().map(|&axis| offset[axis]));
        }
        if degree > 1 {
            for &a in axes {
                monomials.extend(axes.iter().filter(|&&b| a <= b).map(|&b| offset[a] * offset[b]));
            }
        }
        monomials
    };
    let rows: Vec<(f64, Vec<f64>)> =
        offsets.iter().map(|offset| ((-offset.length_squared()).exp(), terms(offset))).collect();
    let wanted = terms(&DVec3::ZERO);
    let entry = |a: usize, b: usize| {
        rows.iter().map(|(near, row)| near * row[a] * row[b]).sum::<f64>() + if a == b { 1e-13 } else { 0.0 }
    };
    let normal: Vec<Vec<f64>> = (0..wanted.len()).map(|a| (0..wanted.len()).map(|b| entry(a, b)).collect()).collect();
    let solved = inverse(&normal).swap_remove(0);
    let weights: Vec<f64> =
        rows.iter().map(|(near, row)| near * row.iter().zip(&solved).map(|(a, b)| a * b).sum::<f64>()).collect();
    let is_exact = |term: usize| {
        (rows.iter().zip(&weights).map(|(row, weight)| row.1[term] * weight).sum::<f64>() - wanted[term]).abs() < 1e-7
    };
    let gain: f64 = weights.iter().map(|weight| weight.abs()).sum();
    ((0..wanted.len()).all(is_exact) && gain < MOST_GAIN).then_some(weights)
}

impl DonorSearch<'_> {
    /// The nearest leaves of `level` that can be seen from `point`, each with its offset from there in cells.
    fn near(&self, level: &Level, point: DVec3, axes: &[usize], most: usize) -> Vec<(UVec3, DVec3)> {
        let home = level.domain.cell_at(point).as_ivec3();
        let at = level.domain.in_cells(point);
        let span = UVec3::from_array([0, 1, 2].map(|axis| if axes.contains(&axis) { 2 } else { 0 }));
        let donor = |corner: UVec3| {
            let place = home + corner.as_ivec3() - span.as_ivec3();
            let cell = level.tiling().wrap(place)?;
            let is_true =
                level.is_active(cell) && level.is_leaf(cell) && !is_ghost(&self.sector, self.coarsest, level, cell);
            is_true.then_some((cell, place.as_dvec3() - at))
        };
        let mut found: Vec<(UVec3, DVec3)> = cells_between(UVec3::ZERO, 2 * span + 1).filter_map(donor).collect();
        found.sort_by(|a, b| a.1.length_squared().total_cmp(&b.1.length_squared()));
        found.truncate(if axes.len() == 3 { 2 * most } else { most });
        if found.iter().any(|&(cell, _)| !level.cut_links().links_of(cell).is_empty()) {
            let sight = |offset: DVec3| Segment { from: point, step: offset * level.domain.cell };
            found.retain(|&(_, offset)| {
                self.grid.solids().iter().all(|solid| solid.first_hit(&sight(offset), Slack::NONE).is_none())
            });
        }
        found
    }

    fn on_level(&self, level: &Level, point: DVec3, Fit { most, degree }: Fit) -> Option<Stencil> {
        let at = level.domain.in_cells(point);
        // On the ghost's own level, its twin lies in a layer of cells.
        let is_needed = |&axis: &usize| axis != self.sector.axis || (at[axis] - at[axis].round()).abs() > 1e-6;
        let axes: Vec<usize> = (0..level.domain.dimensions).filter(is_needed).collect();
        let (cells, offsets): (Vec<UVec3>, Vec<DVec3>) = self.near(level, point, &axes, most).into_iter().unzip();
        let weights = (0..=degree).rev().find_map(|degree| weights(&offsets, &axes, degree))?;
        Some(cells.into_iter().zip(weights).collect())
    }

    /// The donors for the twin of `cell`, on the level of the leaf there if they can be; none if no fluid is near.
    fn across(&self, level: &Level, cell: UVec3, angle: f64, fit: Fit) -> Donors {
        let point = self.sector.turned(level.domain.center(cell), -angle);
        let leaf = self.grid.level_at(point).number;
        let mut levels =
            [leaf, leaf + 1, leaf.wrapping_sub(1)].into_iter().filter_map(|number| self.levels.get(number));
        let (from, stencil) =
            levels.find_map(|level| Some((level.number, self.on_level(level, point, fit)?))).unwrap_or_default();
        stencil.into_iter().map(|(cell, weight)| (from, cell, weight)).collect()
    }

    pub fn twin(&self, level: &Level, ghost: UVec3) -> Donors {
        self.across(
            level,
            ghost,
            self.sector.angle_from_image(level.domain.center(ghost)),
            Fit { most: MOST_DONORS / 2, degree: 2 },
        )
    }

    /// The donors for how far the twin of the nearest true cell is above that cell itself.
    pub fn gap(&self, level: &Level, ghost: UVec3) -> Donors {
        let center = level.domain.center(ghost);
        let axes = self.sector.across();
        let Some(&(inner, _)) = self.near(level, center, &axes, 1).first() else { return Vec::new() };
        let mut donors = self.across(level, inner, self.sector.angle_from_image(center), Fit { most: 5, degree: 1 });
        if !donors.is_empty() {
            donors.push((level.number, inner, -1.0));
        }
        donors
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::noise;

    #[test]
    fn weights_give_any_linear_or_quadratic_field_from_random_neighbours() {
        let field = |p: DVec3, degree: u32| {
            0.4 + p.dot(DVec3::new(0.7, -1.3, 2.1)) + f64::from(degree - 1) * (p.x * p.y - p.z * p.z)
        };
        let mut fitted = [0; 2];
        for (seed, degree) in (0..400).map(|seed| (seed, 1 + seed % 2)) {
            let at = 0.5 * DVec3::from_array([1.0, 2.0, 3.0].map(|time| noise(seed, DVec3::ZERO, time)));
            let all = cells_between(UVec3::ZERO, UVec3::splat(3)).map(|cell| cell.as_dvec3() - 1.0);
            let offsets: Vec<DVec3> = all.filter(|&cell| noise(seed, cell, 0.0) > -0.3).map(|cell| cell - at).collect();
            if let Some(weights) = weights(&offsets, &[0, 1, 2], degree) {
                let value: f64 =
                    offsets.iter().zip(weights).map(|(&offset, weight)| weight * field(at + offset, degree)).sum();
                assert!((value - field(at, degree)).abs() < 1e-6, "{offsets:?}");
                fitted[degree as usize - 1] += 1;
            }
        }
        assert!(fitted[0] > 190 && fitted[1] > 150, "{fitted:?}");
        let in_a_line = [-1.0, 0.0, 1.0].map(|x| DVec3::new(x, 0.3, 0.0));
        assert!(weights(&in_a_line, &[0, 1], 1).is_none() && weights(&[], &[0, 1], 0).is_none());
    }
}
