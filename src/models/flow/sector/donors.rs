//! The cells and weights that give the state at a point, by least squares (Wang and Wu 2015, eq. 20 to 24).

use glam::{DVec3, IVec3, UVec3};

use super::is_ghost;
use crate::case::{Domain, Sector};
use crate::geometry::{Segment, Solid, cells_between};
use crate::grid::{Level, Stencil};
use crate::models::flow::lattice::inverse;

/// The most cells in a stencil.
pub const MOST: usize = 27;

pub struct Source<'a> {
    pub levels: &'a [Level<'a>],
    pub solids: &'a [Solid],
    pub sector: Sector,
    pub coarsest: &'a Domain,
}

/// The weights of the values at `offsets` from a cell, in the value at `at` less the cell's own. They are exact for
/// polynomials up to `degree` in the coordinates along `axes`; `None` if the offsets cannot tell those apart.
fn weights(offsets: &[DVec3], at: DVec3, axes: &[usize], degree: u32) -> Option<Vec<f64>> {
    let terms = |offset: DVec3| -> Vec<f64> {
        let pairs = axes.iter().flat_map(|a| axes.iter().filter(move |&b| a <= b && degree > 1).map(move |b| (*a, *b)));
        axes.iter().map(|&axis| offset[axis]).chain(pairs.map(|(a, b)| offset[a] * offset[b])).collect()
    };
    let (rows, wanted): (Vec<Vec<f64>>, _) = (offsets.iter().map(|&offset| terms(offset)).collect(), terms(at));
    let entry = |a: usize, b: usize| rows.iter().map(|row| row[a] * row[b]).sum::<f64>() + 1e-11 * f64::from(a == b);
    let normal: Vec<Vec<f64>> = (0..wanted.len()).map(|a| (0..wanted.len()).map(|b| entry(a, b)).collect()).collect();
    let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
    let solved: Vec<f64> = inverse(&normal).iter().map(|row| dot(row, &wanted)).collect();
    let weights: Vec<f64> = rows.iter().map(|row| dot(row, &solved)).collect();
    let is_exact = |term: usize| {
        (rows.iter().zip(&weights).map(|(row, weight)| row[term] * weight).sum::<f64>() - wanted[term]).abs() < 1e-7
    };
    (0..wanted.len()).all(is_exact).then_some(weights)
}

impl Source<'_> {
    /// The leaves of `level` within `reach` of the cell at `point` that can be seen from there, nearest first. Each
    /// comes with its place in cells, which across a periodic face is not its own.
    fn near(&self, level: &Level, point: DVec3, axes: &[usize], reach: u32) -> Vec<(UVec3, DVec3)> {
        let (home, at) = (level.domain.cell_at(point).as_ivec3(), level.domain.in_cells(point));
        let span = UVec3::from_array([0, 1, 2].map(|axis| reach * u32::from(axes.contains(&axis))));
        let is_hidden = |cell: UVec3, place: IVec3| {
            let sight = Segment { from: point, step: (place.as_dvec3() - at) * level.domain.cell };
            let is_by_sheet = level.terrain().links_of(cell).iter().any(|link| link.thin);
            (is_by_sheet || reach > 1) && self.solids.iter().any(|solid| solid.first_hit(&sight, (0.0, 0.0)).is_some())
        };
        let donor = |offset: UVec3| {
            let place = home + offset.as_ivec3() - span.as_ivec3();
            let cell = level.tiling().wrap(place)?;
            let is_true =
                level.is_active(cell) && level.is_leaf(cell) && !is_ghost(&self.sector, self.coarsest, level, cell);
            (is_true && !is_hidden(cell, place)).then_some((cell, place.as_dvec3()))
        };
        let mut found: Vec<(UVec3, DVec3)> = cells_between(UVec3::ZERO, 2 * span + 1).filter_map(donor).collect();
        found.sort_by(|a, b| a.1.distance_squared(at).total_cmp(&b.1.distance_squared(at)));
        found.truncate(MOST);
        found
    }

    fn on_level(&self, level: &Level, point: DVec3) -> Option<Stencil> {
        let at = level.domain.in_cells(point);
        // On the ghost's own level, its twin lies in a layer of cells.
        let is_needed = |&axis: &usize| axis != self.sector.axis || (at[axis] - at[axis].round()).abs() > 1e-6;
        let axes: Vec<usize> = (0..level.domain.dimensions).filter(is_needed).collect();
        let fit = |reach: u32| {
            let found = self.near(level, point, &axes, reach);
            let (&(nearest, center), others) = found.split_first()?;
            let offsets: Vec<DVec3> = others.iter().map(|other| other.1 - center).collect();
            let is_whole = reach == 1 && found.len() == 3usize.pow(axes.len() as u32);
            let weights = weights(&offsets, at - center, &axes, 1 + u32::from(is_whole))?;
            let own = (nearest, 1.0 - weights.iter().sum::<f64>());
            Some([own].into_iter().chain(others.iter().map(|other| other.0).zip(weights)).collect())
        };
        fit(1).or_else(|| fit(2)).or_else(|| Some(vec![(self.near(level, point, &axes, 2).first()?.0, 1.0)]))
    }

    /// A level and a stencil on it, that of the leaf at `point` if it can be. It is empty if no fluid is near.
    pub fn round(&self, point: DVec3, leaf: usize) -> (usize, Stencil) {
        let levels = [leaf, leaf + 1, leaf.wrapping_sub(1)].into_iter().filter_map(|number| self.levels.get(number));
        levels.filter_map(|level| Some((level.number, self.on_level(level, point)?))).next().unwrap_or_default()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::noise;

    #[test]
    fn weights_give_any_linear_field_from_any_neighbours_that_span_it() {
        let (slope, mut spanning) = (DVec3::new(0.7, -1.3, 2.1), 0);
        for seed in 0..500 {
            let all = cells_between(UVec3::ZERO, UVec3::splat(3)).map(|cell| cell.as_dvec3() - 1.0);
            let offsets: Vec<DVec3> =
                all.filter(|&offset| offset != DVec3::ZERO && noise(seed, offset, 0.0) > 0.7).collect();
            let at = 0.5 * DVec3::from_array([1.0, 2.0, 3.0].map(|time| noise(seed, DVec3::ZERO, time)));
            let spans =
                offsets.iter().any(|a| offsets.iter().any(|b| offsets.iter().any(|c| a.cross(*b).dot(*c) != 0.0)));
            let found = weights(&offsets, at, &[0, 1, 2], 1);
            assert_eq!(found.is_some(), spans, "{offsets:?}");
            if let Some(weights) = found {
                let value: f64 = offsets.iter().zip(weights).map(|(offset, weight)| weight * slope.dot(*offset)).sum();
                assert!((value - slope.dot(at)).abs() < 1e-6);
                spanning += 1;
            }
        }
        assert!((200..450).contains(&spanning), "{spanning}");
    }
}
