//! The tables of streaming: for each link of each point, the stencil round its departure point, and its weights.

use std::collections::BTreeMap;

use glam::DVec2;
use rayon::prelude::*;

use super::interpolation::{Interpolation, lebesgue};
use crate::geometry::plane::Cloud;
use crate::grid::lattice::Lattice;
use crate::solvers::unstructured::D2Q9_POPULATIONS;

/// The links of a point: one for each direction but that of rest. Link n is direction n + 1.
pub const LINKS: usize = D2Q9_POPULATIONS - 1;
/// The links of a wall point are traced from this fraction of a link off the wall, so that one along the wall is free.
/// A far larger lift would free links that point into the wall.
/// Guarded by `every_face_holds_a_channel_flow`.
const CLEARANCE: f64 = 0.02;

pub struct PointStencils {
    /// The point whose stencil each link uses.
    hosts: [u32; LINKS],
    weights: [Vec<f32>; LINKS],
    /// A bit for each direction whose departure point lies beyond a wall.
    pub missing: u32,
    /// The largest sum of the absolute weights of a link.
    lebesgue: f64,
}

/// Points that one dispatch streams to.
pub struct Batch {
    pub points: Vec<u32>,
    pub on_wall: bool,
    /// The points of a stencil. Narrower stencils are padded with weights of zero.
    pub width: usize,
    /// Whether all links of each point use that point's stencil, so that one list serves them.
    pub shares_stencil: bool,
}

/// What the points of a batch have in common.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
struct BatchKind {
    on_wall: bool,
    /// Points with enlarged stencils go apart, so that the others need no padding.
    is_wide: bool,
    shares_stencil: bool,
}

pub struct Streaming {
    pub points: Vec<PointStencils>,
}

/// Whether the departure point of each link lies beyond a wall. `steps` are the links' vectors.
fn missing_links(cloud: &Cloud, point: usize, steps: &[DVec2]) -> [bool; LINKS] {
    let Some(&normal) = cloud.normals.get(point) else { return [false; LINKS] };
    let center = cloud.points()[point];
    let length = steps[0].length();
    // A point from a file may lie a little behind its wall.
    let behind = cloud.outline.nearest(center, cloud.spacings[point]).map_or(0.0, |wall| wall.distance);
    let lift = CLEARANCE * length + if cloud.outline.is_fluid(center) { 0.0 } else { behind };
    let is_in_sight = cloud.outline.sight(center + lift * normal, 1.5 * length);
    std::array::from_fn(|link| !is_in_sight(-steps[link]))
}

impl PointStencils {
    fn new(interpolation: &Interpolation, point: usize, steps: &[DVec2]) -> Self {
        let cloud = &interpolation.cloud;
        let local_system = interpolation.local_system(point);
        let spacing = cloud.spacings[point];
        let is_missing = missing_links(cloud, point, steps);
        let mut stencils =
            Self { hosts: [point as u32; LINKS], weights: Default::default(), missing: 0, lebesgue: 0.0 };
        for (link, &step) in steps.iter().enumerate() {
            if is_missing[link] {
                stencils.missing |= 1 << (link + 1);
                // Bounce-back takes the opposite link. Only if that is missing too are both extrapolated.
                if !is_missing[link ^ 1] {
                    continue;
                }
            }
            let is_near = step.length() <= spacing / 2.0 || is_missing[link];
            let nearest = if is_near { None } else { cloud.host_of(cloud.points()[point] - step, spacing) };
            let weights = match nearest {
                Some((host, to_host)) if host as usize != point => {
                    stencils.hosts[link] = host;
                    interpolation.local_system(host as usize).weights(-to_host)
                }
                _ => local_system.weights(-step),
            };
            stencils.lebesgue = stencils.lebesgue.max(lebesgue(&weights));
            stencils.weights[link] = weights.into_iter().map(|weight| weight as f32).collect();
        }
        stencils
    }

    /// The points of its widest stencil.
    fn width(&self) -> usize {
        self.weights.iter().map(Vec::len).max().unwrap_or(0)
    }
}

impl Streaming {
    /// `link` is the length of a link along an axis.
    pub fn new(interpolation: &Interpolation, lattice: &Lattice, link: f64) -> Self {
        let steps: Vec<DVec2> = lattice.steps()[1..].iter().map(|step| link * step.truncate().as_dvec2()).collect();
        let points = (0..interpolation.stencils.len()).into_par_iter();
        Self { points: points.map(|point| PointStencils::new(interpolation, point, &steps)).collect() }
    }

    /// The first point with the largest Lebesgue constant, and that constant.
    pub fn max_lebesgue(&self) -> (usize, f64) {
        let mut worst_point = 0;
        let mut max = 0.0;
        for (point, stencils) in self.points.iter().enumerate() {
            if stencils.lebesgue > max {
                worst_point = point;
                max = stencils.lebesgue;
            }
        }
        (worst_point, max)
    }

    /// All points, sorted by what their kernel must do, and cut so that no table takes more than `bytes`.
    /// The first `on_walls` points are on walls.
    pub fn batches(&self, on_walls: usize, usual_width: usize, bytes: u64) -> Vec<Batch> {
        let mut kinds: BTreeMap<BatchKind, Vec<u32>> = BTreeMap::new();
        for (point, stencils) in (0..).zip(&self.points) {
            let on_wall = (point as usize) < on_walls;
            let is_wide = !on_wall && stencils.width() > usual_width;
            let shares_stencil = !on_wall && stencils.hosts == [point; LINKS];
            kinds.entry(BatchKind { on_wall, is_wide, shares_stencil }).or_default().push(point);
        }
        let mut batches = Vec::new();
        for (BatchKind { on_wall, shares_stencil, .. }, points) in kinds {
            let width = points.iter().map(|&point| self.points[point as usize].width()).max().unwrap_or(0).max(1);
            let bytes_per_point = size_of::<u32>() * (LINKS * width + 1);
            for points in points.chunks((bytes as usize / bytes_per_point).max(1)) {
                batches.push(Batch { points: points.to_vec(), on_wall, width, shares_stencil });
            }
        }
        batches
    }

    /// The points of a batch, and then those of their stencils: by index in the stencil, then by link, then by point.
    /// If the links share a stencil, only the first is listed.
    pub fn sources(&self, batch: &Batch, interpolation: &Interpolation) -> Vec<u32> {
        let links = if batch.shares_stencil { 1 } else { LINKS };
        let mut sources = batch.points.clone();
        for index in 0..batch.width {
            for link in 0..links {
                for &point in &batch.points {
                    let stencil = &interpolation.stencils[self.points[point as usize].hosts[link] as usize];
                    let (source, _) = stencil[index.min(stencil.len() - 1)];
                    sources.push(source);
                }
            }
        }
        sources
    }

    /// The weights of a batch: by index in the stencil, then by link, then by point.
    pub fn weights(&self, batch: &Batch) -> Vec<f32> {
        let mut weights = Vec::new();
        for index in 0..batch.width {
            for link in 0..LINKS {
                for &point in &batch.points {
                    weights.push(self.points[point as usize].weights[link].get(index).copied().unwrap_or(0.0));
                }
            }
        }
        weights
    }
}
