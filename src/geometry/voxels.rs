//! Voxelisation: which cells are solid, and which have a surface passing through.

use glam::{BVec3, DVec3, U64Vec3, UVec3};
use rayon::prelude::*;

use super::bits::BLOCK;
use super::bounds::Bounds;
use super::crossing::Cover;
use super::layer_range::LayerRange;
use super::mask::Mask;
use super::placement::VoxelizationStats;
use super::solid::Solid;
use crate::case::{Defaults, Domain};

/// Cell centres are tested at this offset, in cells, from their true positions, so that no ray runs along an edge.
/// Guarded by `a_symmetric_case_stays_symmetric`.
pub const NUDGE: DVec3 = DVec3::new(3.1e-5, 2.3e-5, 1.3e-5);

/// Some cells, one bit each.
#[derive(Clone, Copy, Default)]
pub struct VoxelFlags {
    pub solid: u32,
    /// Whether the cell's cube may hold a piece of surface.
    pub surface: u32,
}

impl VoxelFlags {
    /// The `count` cells from bit `first` on.
    pub fn field(self, first: u32, count: u32) -> Self {
        let mask = (1 << count) - 1;
        Self { solid: self.solid >> first & mask, surface: self.surface >> first & mask }
    }

    /// These cells, and those of `more` from bit `first` on.
    pub fn with(self, more: Self, first: u32) -> Self {
        Self { solid: self.solid | more.solid << first, surface: self.surface | more.surface << first }
    }
}

/// The result of a voxelisation, however it is stored.
pub trait Voxelization: Sync {
    /// The row of a block that holds `cell`, from the block's first cell. Bits beyond the block's end mean nothing.
    fn row(&self, cell: UVec3) -> VoxelFlags;
}

/// The point at which `cell` is tested.
pub fn test_point(domain: &Domain, cell: UVec3) -> DVec3 {
    domain.center(cell) + NUDGE * domain.cell
}

/// The mirror images of [`NUDGE`]. Release 1 has none, and so puts a surface through cell centres on the same side
/// of them all.
pub fn mirrored_nudges(domain: &Domain) -> impl Iterator<Item = DVec3> + use<> {
    let count = if domain.defaults == Defaults::Release1 { 0 } else { 1 << domain.dimensions };
    (1..count).map(|signs| DVec3::select(BVec3::new(signs & 1 > 0, signs & 2 > 0, signs & 4 > 0), -NUDGE, NUDGE))
}

/// Whether the surface of `solid` passes through the centre of `cell`, and leaves its test point outside.
/// Such a cell is solid too, so that a symmetric body stays symmetric.
pub fn is_center_on_surface(solid: &Solid, domain: &Domain, cell: UVec3) -> bool {
    let center = domain.center(cell);
    let around = Bounds::of([center]).grown(1.01 * NUDGE * domain.cell);
    solid.cover(&around) != Cover::Empty
        && mirrored_nudges(domain).any(|nudge| solid.contains(center + nudge * domain.cell))
}

/// The cells from `min` up to but not including `max`, all alike.
#[derive(Clone, Copy)]
pub struct CellRange {
    pub min: UVec3,
    pub max: UVec3,
    pub solid: bool,
    pub surface: bool,
    /// Whether the cells count in the volume. Of two faces through cell centres, only one does.
    pub has_volume: bool,
}

/// The box in which a surface counts as passing through the cells from `min` up to `max`.
pub fn tested_bounds(domain: &Domain, min: UVec3, max: UVec3) -> Bounds {
    let half_cell = domain.axes().as_dvec3() * domain.cell / 2.0;
    Bounds { min: test_point(domain, min), max: test_point(domain, max - 1) }.grown(half_cell * 1.01)
}

/// Finds the uniform ranges of cells of `solid` from `min` up to `max`, halving the box wherever the surface passes.
/// Merges what `found` makes of each range, in a fixed order.
pub fn voxelize<T: Default + Send>(
    solid: &Solid,
    domain: &Domain,
    min: UVec3,
    max: UVec3,
    found: &(impl Fn(CellRange) -> T + Sync),
    merge: fn(T, T) -> T,
) -> T {
    let size = max - min;
    match solid.cover(&tested_bounds(domain, min, max)) {
        Cover::Empty => T::default(),
        Cover::Full => found(CellRange { min, max, solid: true, surface: false, has_volume: true }),
        Cover::Partial if size == UVec3::ONE => {
            let is_inside = solid.contains(test_point(domain, min));
            let is_solid = is_inside || is_center_on_surface(solid, domain, min);
            found(CellRange { min, max, solid: is_solid, surface: true, has_volume: is_inside })
        }
        Cover::Partial => {
            let axis = size.max_position();
            let mut low_max = max;
            let mut high_min = min;
            low_max[axis] = min[axis] + size[axis] / 2;
            high_min[axis] = min[axis] + size[axis] / 2;
            let low = || voxelize(solid, domain, min, low_max, found, merge);
            let high = || voxelize(solid, domain, high_min, max, found, merge);
            let (low, high) = if size[axis] > 8 { rayon::join(low, high) } else { (low(), high()) };
            merge(low, high)
        }
    }
}

impl CellRange {
    pub fn stats(&self, domain: &Domain) -> VoxelizationStats {
        let cells: U64Vec3 = (self.max - self.min).into();
        let volume = if self.has_volume { cells.element_product() as f64 * domain.cell_volume() } else { 0.0 };
        let half_cell = domain.axes().as_dvec3() * domain.cell / 2.0;
        let low = self.min;
        let high = self.max - 1;
        VoxelizationStats {
            volume,
            moment: volume * (domain.center(low) + domain.center(high)) / 2.0,
            bounds: Bounds { min: test_point(domain, low), max: test_point(domain, high) }.grown(half_cell),
            ..VoxelizationStats::default()
        }
    }
}

/// The cells of some layers of a box.
pub struct Voxels {
    pub solid: Mask,
    surface: Mask,
    /// The blocks with a cell that is solid or has surface.
    pub blocks: Mask,
}

impl Voxels {
    /// Voxelises the layers in `layer_range`. The statistics, one for each solid, cover the whole box.
    pub fn new(domain: &Domain, layer_range: LayerRange, solids: &[Solid]) -> (Self, Vec<VoxelizationStats>) {
        let cells = domain.cells;
        let blocks = (domain.cells + (BLOCK - 1)) / BLOCK;
        let voxels = Self {
            solid: Mask::of_layers(cells, layer_range),
            surface: Mask::of_layers(cells, layer_range),
            blocks: Mask::new(blocks),
        };
        let mark = |range: CellRange| {
            voxels.blocks.fill(range.min / BLOCK, (range.max - 1) / BLOCK + 1);
            if range.solid {
                voxels.solid.fill(range.min, range.max);
            }
            if range.surface {
                voxels.surface.fill(range.min, range.max);
            }
            range.stats(domain)
        };
        let voxel_stats =
            solids.par_iter().map(|solid| voxelize(solid, domain, UVec3::ZERO, cells, &mark, VoxelizationStats::merge));

        let voxel_stats = voxel_stats.collect();
        (voxels, voxel_stats)
    }
}

impl Voxelization for Voxels {
    fn row(&self, cell: UVec3) -> VoxelFlags {
        let first = cell.with_x(cell.x - cell.x % BLOCK);
        VoxelFlags { solid: self.solid.word_from(first), surface: self.surface.word_from(first) }
    }
}
