//! The four kinds of node, and the matrices that the published scheme passes populations through.

use glam::{DVec2, IVec2};
use serde::Serialize;

use crate::math::algebra::inverse;

/// Coarse, fine, on a border along y, and on one along x.
pub const KINDS: usize = 4;
pub const MOST_LINKS: usize = 15;

#[derive(Clone, Copy, Serialize)]
pub struct Link {
    /// In fine cells, which is twice the velocity.
    pub step: [i32; 2],
    pub weight: f64,
    opposite: usize,
}

#[derive(Clone, Serialize)]
pub struct Stencil {
    /// The one at rest is first.
    pub links: Vec<Link>,
    /// The square of its speed of sound.
    pub temperature: f64,
}

impl Stencil {
    /// `shells` are the steps with no negative part.
    fn new(temperature: f64, shells: &[(IVec2, f64)]) -> Self {
        let mirrored = |&(step, weight): &(IVec2, f64)| {
            let signs = [IVec2::ONE, IVec2::new(-1, 1), IVec2::new(1, -1), IVec2::NEG_ONE].into_iter();
            signs
                .filter(move |sign| (*sign + 2 * step.signum()).cmpne(IVec2::NEG_ONE).all())
                .map(move |sign| (sign * step, weight))
        };
        let steps: Vec<(IVec2, f64)> = shells.iter().flat_map(mirrored).collect();
        let link = |&(step, weight): &(IVec2, f64)| Link {
            step: step.into(),
            weight,
            opposite: steps.iter().position(|other| other.0 == -step).unwrap_or(0),
        };
        Self { links: steps.iter().map(link).collect(), temperature }
    }

    pub fn all() -> [Self; KINDS] {
        let square = |side: i32| {
            let shells = [(IVec2::ZERO, 16.0), (IVec2::X, 4.0), (IVec2::Y, 4.0), (IVec2::ONE, 1.0)];
            Self::new(f64::from(side * side) / 12.0, &shells.map(|(step, weight)| (step * side, weight / 36.0)))
        };
        // D2Q15 (eq. 51 and 58), whose sources are all points of the coarse grid.
        let border = [
            (0, 0, 1249.0 / 3249.0),
            (0, 3, 6125.0 / 103_968.0),
            (2, 3, 775.0 / 23104.0),
            (2, 1, 5375.0 / 69312.0),
            (4, 1, 925.0 / 69312.0),
        ];
        let along =
            |turn: fn(i32, i32) -> IVec2| Self::new(25.0 / 38.0, &border.map(|(x, y, weight)| (turn(x, y), weight)));
        [square(2), square(1), along(IVec2::new), along(|x, y| IVec2::new(y, x))]
    }

    /// The row that takes the moment with these powers, with the velocities scaled to this `temperature`.
    fn moment(&self, powers: IVec2, temperature: f64) -> Vec<f64> {
        let velocity = |link: &Link| IVec2::from(link.step).as_dvec2() / 2.0 * (temperature / self.temperature).sqrt();
        self.links.iter().map(velocity).map(|c: DVec2| c.x.powi(powers.x) * c.y.powi(powers.y)).collect()
    }

    /// The populations on `self` from those on `source`. Between the two D2Q9 they are the same. Otherwise the
    /// D2Q9 is read as one with the border's speed of sound, and moments are matched (eq. 38, 40 and 44).
    /// Eq. 39 asks for more moments than are independent; these fifteen are.
    fn recalibration(&self, source: &Self, along_x: bool) -> Vec<Vec<f64>> {
        let size = self.links.len();
        let temperature = self.temperature.max(source.temperature);
        if size == source.links.len() {
            return (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect();
        }
        let higher = [(3, 0), (0, 3), (3, 1), (1, 3), (2, 3)]
            .map(|(x, y)| if along_x { IVec2::new(y, x) } else { IVec2::new(x, y) });
        let powers: Vec<IVec2> = (0..9).map(|n| IVec2::new(n % 3, n / 3)).chain(higher).collect();
        let [own, given] = [self, source].map(|stencil| {
            let at_rest = (0..stencil.links.len()).map(|i| f64::from(i == 0) / stencil.links[0].weight).collect();
            powers
                .iter()
                .map(|&powers| stencil.moment(powers, temperature))
                .chain([at_rest])
                .take(size)
                .collect::<Vec<_>>()
        });
        let times_given = |row: &Vec<f64>| {
            (0..source.links.len()).map(|j| row.iter().zip(&given).map(|(a, b)| a * b[j]).sum()).collect()
        };
        inverse(&own).iter().map(times_given).collect()
    }

    /// See `recalibration` in `shaders/solvers/recalibrated/step.wgsl`.
    pub fn recalibrations() -> Vec<f32> {
        let all = Self::all();
        let mut table = vec![0.0; (KINDS * MOST_LINKS).pow(2)];
        for (pair, matrix) in table.chunks_mut(MOST_LINKS * MOST_LINKS).enumerate() {
            let own = pair / KINDS;
            let source = pair % KINDS;
            for (row, coefficients) in matrix.chunks_mut(MOST_LINKS).zip(all[own].recalibration(&all[source], own == 3))
            {
                for (entry, coefficient) in row.iter_mut().zip(coefficients) {
                    *entry = coefficient as f32;
                }
            }
        }
        table
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_stencil_has_the_moments_of_a_gaussian_to_degree_5() {
        for stencil in Stencil::all() {
            let t = stencil.temperature;
            let gaussian = |power: i32| [1.0, 0.0, t, 0.0, 3.0 * t * t, 0.0][power as usize];
            for powers in (0..36).map(|n| IVec2::new(n % 6, n / 6)).filter(|powers| powers.element_sum() <= 5) {
                let moment: f64 =
                    stencil.moment(powers, t).iter().zip(&stencil.links).map(|(c, link)| c * link.weight).sum();
                assert!((moment - gaussian(powers.x) * gaussian(powers.y)).abs() < 1e-12, "{t} {powers}");
            }
        }
    }
}
