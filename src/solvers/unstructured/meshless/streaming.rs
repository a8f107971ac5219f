//! The tables of streaming: for each link of each point, the stencil round where it sets out, and its weights.

use std::collections::BTreeMap;

use glam::DVec2;
use rayon::prelude::*;

use super::interpolation::{Interpolation, lebesgue};
use crate::grid::lattice::Lattice;

/// The links of a point that move.
pub const LINKS: usize = 8;
/// A link of a point on a wall starts this share of its length off the wall, so that one along the wall is free.
const CLEARANCE: f64 = 0.02;

pub struct PointStencils {
    /// The point whose stencil each link uses.
    hosts: [u32; LINKS],
    weights: [Vec<f32>; LINKS],
    /// A bit for each direction that sets out beyond a wall.
    pub missing: u32,
    /// The largest sum of the sizes of a link's weights.
    pub lebesgue: f64,
}

/// Points that one dispatch streams to.
pub struct Batch {
    pub points: Vec<u32>,
    pub on_wall: bool,
    /// The points of a stencil. Narrower ones are filled up with weights of zero.
    pub width: usize,
    /// Whether all links of each point use its own stencil, so that one list serves them.
    pub shares_stencil: bool,
}

pub struct Streaming {
    pub rows: Vec<PointStencils>,
}

fn row_of(interpolation: &Interpolation, point: usize, steps: &[DVec2]) -> PointStencils {
    let cloud = &interpolation.cloud;
    let own = interpolation.local_system(point);
    let length = steps[0].length();
    let center = cloud.points()[point];
    let normal = cloud.normals.get(point);
    let sight = normal.map(|&normal| {
        // A point from a file may lie a little behind its wall.
        let behind = cloud.outline.nearest(center, cloud.spacings[point]).map_or(0.0, |wall| wall.0);
        let lift = CLEARANCE * length + if cloud.outline.is_fluid(center) { 0.0 } else { behind };
        cloud.outline.sight(center + lift * normal, 1.5 * length)
    });
    let is_missing = |link: usize| sight.as_ref().is_some_and(|sight| !sight(-steps[link]));
    let mut row =
        PointStencils { hosts: [point as u32; LINKS], weights: Default::default(), missing: 0, lebesgue: 0.0 };
    for (link, &step) in steps.iter().enumerate() {
        row.missing |= u32::from(is_missing(link)) << (link + 1);
        // Where both links of a pair set out beyond a wall, neither can stand for the other: both are extrapolated.
        if is_missing(link) && !is_missing(link ^ 1) {
            continue;
        }
        let is_near = step.length() <= cloud.spacings[point] / 2.0 || is_missing(link);
        let other = (!is_near).then(|| cloud.host_of(center - step, cloud.spacings[point])).flatten();
        let weights = match other.filter(|other| other.0 as usize != point) {
            Some((host, to_host)) => {
                row.hosts[link] = host;
                interpolation.local_system(host as usize).weights(-to_host)
            }
            None => own.weights(-step),
        };
        row.lebesgue = row.lebesgue.max(lebesgue(&weights));
        row.weights[link] = weights.into_iter().map(|weight| weight as f32).collect();
    }
    row
}

impl Streaming {
    /// `link` is the length of one along an axis.
    pub fn new(interpolation: &Interpolation, lattice: &Lattice, link: f64) -> Self {
        let steps: Vec<DVec2> = lattice.steps()[1..].iter().map(|step| link * step.truncate().as_dvec2()).collect();
        let rows = (0..interpolation.stencils.len()).into_par_iter().map(|point| row_of(interpolation, point, &steps));
        Self { rows: rows.collect() }
    }

    /// All points, sorted by what their kernel must do, and cut so that no table takes more than `bytes`.
    pub fn batches(&self, on_walls: usize, usual_width: usize, bytes: u64) -> Vec<Batch> {
        let width_of = |point: &u32| self.rows[*point as usize].weights.iter().map(Vec::len).max().unwrap_or(0);
        let mut kinds: BTreeMap<_, Vec<u32>> = BTreeMap::new();
        for (point, row) in (0..).zip(&self.rows) {
            let on_wall = (point as usize) < on_walls;
            let kind = (on_wall, !on_wall && width_of(&point) > usual_width, !on_wall && row.hosts == [point; LINKS]);
            kinds.entry(kind).or_default().push(point);
        }
        let of_kind = |((on_wall, _, shares_stencil), points): ((bool, bool, bool), Vec<u32>)| {
            let width = points.iter().map(width_of).max().unwrap_or(0).max(1);
            let batch = |points: &[u32]| Batch { points: points.to_vec(), on_wall, width, shares_stencil };
            points.chunks((bytes as usize / (4 * (LINKS * width + 1))).max(1)).map(batch).collect::<Vec<_>>()
        };
        kinds.into_iter().flat_map(of_kind).collect()
    }

    /// The points of a batch and then their stencils', and the weights: by place in the stencil, then by list or link, then by point.
    pub fn tables(&self, batch: &Batch, interpolation: &Interpolation) -> (Vec<u32>, Vec<f32>) {
        let rows: Vec<&PointStencils> = batch.points.iter().map(|&point| &self.rows[point as usize]).collect();
        let mut points = batch.points.clone();
        let mut weights = Vec::new();
        for place in 0..batch.width {
            for list in 0..if batch.shares_stencil { 1 } else { LINKS } {
                let stencils = rows.iter().map(|row| &interpolation.stencils[row.hosts[list] as usize]);
                points.extend(stencils.map(|stencil| stencil[place.min(stencil.len() - 1)].0));
            }
            for link in 0..LINKS {
                weights.extend(rows.iter().map(|row| row.weights[link].get(place).copied().unwrap_or(0.0)));
            }
        }
        (points, weights)
    }
}
