//! Shapes and meshes to solid cells and wall links. All of it runs on the host in f64,
//! so the result does not depend on the adapter.

mod bits;
mod bounds;
mod bvh;
mod convex;
mod creases;
mod crossing;
mod cut_links;
mod distance;
mod drawn_body;
mod image;
mod implicit;
mod layer_range;
mod links;
mod local_surface;
mod markers;
mod mask;
mod mesh;
mod padded_block;
mod placement;
pub mod plane;
mod proximity;
mod repeat;
mod ring;
mod silhouette;
mod snapped;
mod solid;
mod solid_tree;
mod sparse;
mod surface;
mod surface_samples;
#[cfg(test)]
mod tests;
mod topology;
mod voxels;

use glam::{IVec3, UVec3};
use rayon::prelude::*;

pub use self::bits::{BLOCK, Bits, BlockMap, BlockSet, cell_order, index_in_block};
pub use self::bounds::{Bounds, Segment};
pub use self::bvh::{BoxTree, Branch};
pub use self::creases::creases_near;
pub use self::crossing::Cover;
pub use self::cut_links::{CellLinks, CutLink, CutLinks};
pub use self::distance::{ShapeMeasures, SignedDistance};
pub use self::drawn_body::DrawnBody;
pub use self::layer_range::LayerRange;
use self::links::LinkCutter;
pub use self::local_surface::LocalSurface;
pub use self::markers::markers;
pub use self::mask::{Mask, cells_between, linear_index};
pub use self::mesh::extent;
pub use self::placement::{PlacedBody, VoxelizationStats};
pub use self::proximity::{Proximity, voxel_for};
pub use self::silhouette::frontal_area;
pub use self::snapped::{SnappedCell, snapped_cells};
pub use self::solid::{Slack, Solid};
pub use self::solid_tree::SolidTree;
pub use self::sparse::BlockGeometry;
pub use self::surface::{Facets, facets, net};
pub use self::surface_samples::{MassMoments, SamplingBox, SurfaceSample, SurfaceSamples};
pub use self::topology::{SideTopology, Topology};
use self::voxels::Voxels;
use crate::case::{Body, Domain};
use crate::error::Result;

/// The number of layers beyond its own slab in which a rank knows the cut links.
pub const HALO_WIDTH: u32 = 3;

/// The bodies of a case on a box of cells, or on a slab of it and that slab's halo.
pub struct Geometry {
    pub solid: Mask,
    pub links: CutLinks,
    /// For each body. The link counts cover the slab alone, and the other entries the whole box.
    pub voxel_stats: Vec<VoxelizationStats>,
}

/// Reads the meshes of `bodies`.
pub fn load(bodies: &[Body], domain: &Domain, warnings: &mut Vec<String>) -> Result<Vec<Solid>> {
    bodies.iter().map(|body| Solid::new(&body.shape, domain, warnings)).collect()
}

impl Geometry {
    /// `steps` are the lattice directions.
    pub fn new(solids: &[Solid], domain: &Domain, topology: &Topology, steps: &[IVec3]) -> Self {
        Self::of_layers(solids, domain, topology, steps, LayerRange::whole(topology, domain.dimensions))
    }

    pub fn of_layers(
        solids: &[Solid],
        domain: &Domain,
        topology: &Topology,
        steps: &[IVec3],
        slab: LayerRange,
    ) -> Self {
        let known = slab.widened(HALO_WIDTH);
        let (voxels, mut voxel_stats) = Voxels::new(domain, slab.widened(HALO_WIDTH + 1), solids);
        let cutter = LinkCutter::new(domain, solids, topology, steps);
        let blocks = if solids.is_empty() { UVec3::ZERO } else { (domain.cells + (BLOCK - 1)) / BLOCK };
        let is_near_body = |&key: &UVec3| {
            let around = Topology { cells: blocks, faces: [SideTopology::Periodic; 6] };
            let is_marked = |step: IVec3| around.follow(key, step).is_some_and(|next| voxels.blocks.get(next.cell));
            cells_between(UVec3::ZERO, UVec3::splat(3)).any(|offset| is_marked(offset.as_ivec3() - 1))
        };
        let rows: Vec<UVec3> =
            cells_between(UVec3::ZERO, blocks.with_x(1)).filter(|&row| known.meets(row, BLOCK)).collect();
        let near =
            rows.into_par_iter().flat_map_iter(|row| (0..blocks.x).map(move |x| row.with_x(x))).filter(is_near_body);
        let mut links = CutLinks::default();
        links.extend(near.filter_map(|key| Some((key, cutter.links_in(&voxels, key, known.bits(key))?))).collect());
        for key in links.keys() {
            let of_block = VoxelizationStats::of_links(&links, key, slab.bits(key), topology, steps);
            VoxelizationStats::add_to(&mut voxel_stats, &of_block);
        }
        Self { solid: voxels.solid, links, voxel_stats }
    }
}
