//! Collision geometry for contact between bodies of any shape: sample points on one surface, and a nearest-point map
//! of the other.

use glam::{DVec3, UVec3};

use super::bounds::Bounds;
use super::markers::{Marker, markers};
use super::mask::{cells_between, linear_index};
use super::solid::Solid;
use super::surface_samples::SurfaceSamples;
use crate::case::axes_of;

/// The most voxels of a map along its longest side, in 2D and in 3D.
/// They trade the map's memory against its resolution on large bodies.
const MAX_VOXELS: [f64; 2] = [1024.0, 128.0];
/// The most points of a body that are tested for contact.
/// More points find smaller features, at a cost in every contact test.
const MAX_CONTACT_POINTS: usize = 512;
/// How far from the surface a map is filled, in cells: the gap at which contact begins, plus the depth of two patches.
const REACH: f64 = 2.0;

pub struct Proximity {
    /// Patches of the surface. The first `contact_points` are a farthest-point sample, so they include the tips and corners.
    pub patches: Vec<Marker>,
    pub contact_points: usize,
    /// The middle of the map's first voxel.
    pub origin: DVec3,
    pub voxel: f64,
    pub size: UVec3,
    /// For each voxel, the number of the nearest patch, if one is near. A solid ball needs none.
    pub nearest: Vec<Option<u32>>,
}

/// The side of a voxel for a shape with these bounds.
pub fn voxel_for(bounds: &Bounds, dimensions: usize, cell: f64) -> f64 {
    cell.max(bounds.size().max_element() / MAX_VOXELS[dimensions - 2])
}

/// Farthest-point sampling: brings `count` patches to the front, each the farthest from the ones before it.
fn farthest_points_first(patches: &mut [Marker], count: usize) {
    let mut gaps = vec![f64::INFINITY; patches.len()];
    for next in 1..count {
        let last = patches[next - 1].point;
        for (gap, patch) in gaps.iter_mut().zip(&*patches) {
            *gap = gap.min(patch.point.distance_squared(last));
        }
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
        let contact_points = patches.len().min(MAX_CONTACT_POINTS);
        farthest_points_first(&mut patches, contact_points);
        let reach = axes * (REACH * cell / voxel + 1.0);
        let origin = bounds.min - reach * voxel;
        let size = (bounds.size() / voxel + 2.0 * reach).ceil().as_uvec3() + 1;
        let mut proximity = Self { patches, contact_points, origin, voxel, size, nearest: Vec::new() };
        if needs_map {
            proximity.nearest = proximity.nearest_patches(reach);
        }
        proximity
    }

    /// For each voxel, the nearest of the patches that are within `reach` voxels of it along each axis.
    fn nearest_patches(&self, reach: DVec3) -> Vec<Option<u32>> {
        let count = self.size.element_product() as usize;
        let mut distances = vec![f64::INFINITY; count];
        let mut nearest = vec![None; count];
        for (number, patch) in (0..).zip(&self.patches) {
            let at = (patch.point - self.origin) / self.voxel;
            for voxel in cells_between((at - reach).ceil().as_uvec3(), ((at + reach).as_uvec3() + 1).min(self.size)) {
                let index = linear_index(voxel, self.size) as usize;
                let distance = at.distance_squared(voxel.as_dvec3());
                if distance < distances[index] {
                    distances[index] = distance;
                    nearest[index] = Some(number);
                }
            }
        }
        nearest
    }
}
