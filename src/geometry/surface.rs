//! The surface of a body as the grid sees it: one facet for each cut link along an axis (surface nets, Gibson 1998).

use std::collections::HashMap;

use glam::{DVec3, IVec3};

use super::links::CutLink;
use crate::case::Domain;

/// Quadrilaterals in 3D and line segments in 2D.
#[derive(Clone, Default)]
pub struct Facets {
    pub points: Vec<[f32; 3]>,
    /// The points of each facet, one facet after another.
    pub corners: Vec<u32>,
    pub corners_per_facet: usize,
}

impl Facets {
    pub fn append(&mut self, more: &Self) {
        self.corners.extend(more.corners.iter().map(|corner| corner + self.points.len() as u32));
        self.points.extend(&more.points);
        self.corners_per_facet = more.corners_per_facet;
    }
}

/// The facets of `links`, which come with their steps. A corner of the grid moves to the mean of the cuts round it.
pub fn facets<'a>(links: impl Iterator<Item = (&'a CutLink, IVec3)>, domain: &Domain) -> Facets {
    let flat = domain.dimensions == 2;
    let mut facets = Facets { corners_per_facet: if flat { 2 } else { 4 }, ..Facets::default() };
    let (mut numbers, mut sums) = (HashMap::<IVec3, u32>::new(), Vec::<(DVec3, f64)>::new());
    for (link, step) in links {
        let (axis, cut) = (
            step.abs().max_position(),
            domain.center(link.cell) + step.as_dvec3() * f64::from(link.fraction) * domain.cell,
        );
        let (first, second) = (IVec3::AXES[(axis + 1) % 3], IVec3::AXES[(axis + 2) % 3]);
        let mut ring = if flat {
            vec![IVec3::ZERO, IVec3::AXES[1 - axis]]
        } else {
            vec![IVec3::ZERO, first, first + second, second]
        };
        // Wound so that the facet looks at the fluid.
        if step[axis] > 0 {
            ring.reverse();
        }
        for offset in ring {
            let number =
                *numbers.entry(link.cell.as_ivec3() + step.max(IVec3::ZERO) + offset).or_insert(sums.len() as u32);
            sums.resize(numbers.len(), (DVec3::ZERO, 0.0));
            sums[number as usize] = (sums[number as usize].0 + cut, sums[number as usize].1 + 1.0);
            facets.corners.push(number);
        }
    }
    facets.points = sums.into_iter().map(|(sum, count)| (sum / count).as_vec3().to_array()).collect();
    facets
}
