//! What a kernel needs to find the gap between two surfaces of any shape: points on one, and a map of the other.

use glam::{DVec3, UVec3};

use super::bounds::Bounds;
use super::markers::{MarkerCluster, markers};
use super::mask::{cells_between, linear_index};
use super::solid::Solid;
use super::surface_samples::SurfaceSamples;
use crate::case::axes_of;

/// The most voxels of a map along its longest side, in 2D and in 3D.
const MOST_VOXELS: [f64; 2] = [1024.0, 128.0];
const MOST_FEELERS: usize = 512;
/// How far from its patches a map is filled, in cells: the gap at which contact begins, and the depth of two patches.
const REACH: f64 = 2.0;

pub struct Proximity {
    /// The first `feelers` of them are as far from each other as can be, so they include the tips and corners.
    pub patches: Vec<MarkerCluster>,
    pub feelers: usize,
    /// The middle of the map's first voxel.
    pub origin: DVec3,
    pub voxel: f64,
    pub size: UVec3,
    /// For each voxel, the number of the nearest patch, if one is near. A solid ball needs none.
    pub nearest: Vec<Option<u32>>,
}

/// The side of a voxel for a shape with these bounds.
pub fn voxel_for(bounds: &Bounds, dimensions: usize, cell: f64) -> f64 {
    cell.max(bounds.size().max_element() / MOST_VOXELS[dimensions - 2])
}

/// Brings `count` patches to the front, each the farthest from those before it.
fn spread_out(patches: &mut [MarkerCluster], count: usize) {
    let mut gaps = vec![f64::INFINITY; patches.len()];
    for next in 1..count {
        let last = patches[next - 1].point;
        gaps.iter_mut().zip(&*patches).for_each(|(gap, patch)| *gap = gap.min(patch.point.distance_squared(last)));
        let farthest =
            (next..patches.len()).fold(next, |best, other| if gaps[other] > gaps[best] { other } else { best });
        patches.swap(next, farthest);
        gaps.swap(next, farthest);
    }
}

impl Proximity {
    pub fn new(solid: &Solid, surface_samples: &SurfaceSamples, is_shell: bool, cell: f64) -> Self {
        let bounds = surface_samples.frame.bounds;
        let dimensions = surface_samples.frame.dimensions;
        let voxel = voxel_for(&bounds, dimensions, cell);
        let axes = axes_of(dimensions);
        let mut patches = markers(solid, surface_samples, voxel, if is_shell { 0.0 } else { 0.45 * cell });
        let needs_map = is_shell || surface_samples.ball.is_none();
        let feelers = patches.len().min(MOST_FEELERS);
        spread_out(&mut patches, feelers);
        let reach = axes * (REACH * cell / voxel + 1.0);
        let origin = bounds.min - reach * voxel;
        let size = (bounds.size() / voxel + 2.0 * reach).ceil().as_uvec3() + 1;
        let mut found = vec![(f64::INFINITY, None); if needs_map { size.element_product() as usize } else { 0 }];
        for (number, patch) in (0..).zip(&patches).filter(|_| needs_map) {
            let at = (patch.point - origin) / voxel;
            for place in cells_between((at - reach).ceil().as_uvec3(), ((at + reach).as_uvec3() + 1).min(size)) {
                let entry = &mut found[linear_index(place, size) as usize];
                let distance = at.distance_squared(place.as_dvec3());
                if distance < entry.0 {
                    *entry = (distance, Some(number));
                }
            }
        }
        Self { patches, feelers, origin, voxel, size, nearest: found.into_iter().map(|entry| entry.1).collect() }
    }
}
