//! Solids to cells: which are solid, and which have a surface passing through.

use glam::{DVec3, U64Vec3, UVec3};
use rayon::prelude::*;

use super::bounds::Bounds;
use super::mask::Mask;
use super::solid::{Cover, Solid};
use crate::case::Domain;

/// Cell centres are looked at this far, in cells, from their true places. A face of a shape that runs
/// exactly through centres then falls on the same side every time, and no ray runs along an edge.
pub const NUDGE: DVec3 = DVec3::new(3.1e-5, 2.3e-5, 1.3e-5);

/// The side of a tile, in cells.
pub const TILE: u32 = 4;

/// What the grid sees of one body.
#[derive(Clone, Copy, Debug)]
pub struct Footprint {
    pub solid_cells: u64,
    /// The sum of the solid cells' indices.
    moment: U64Vec3,
    /// Round the cells that are solid or hold surface.
    pub bounds: Bounds,
}

impl Footprint {
    const NONE: Self = Self { solid_cells: 0, moment: U64Vec3::ZERO, bounds: Bounds::EMPTY };

    fn merge(self, other: Self) -> Self {
        let (solid_cells, moment) = (self.solid_cells + other.solid_cells, self.moment + other.moment);
        Self { solid_cells, moment, bounds: self.bounds.union(other.bounds) }
    }

    pub fn centroid(&self, domain: &Domain) -> DVec3 {
        match self.solid_cells {
            0 => self.bounds.center(),
            count => domain.min + (self.moment.as_dvec3() / count as f64 + 0.5) * domain.cell,
        }
    }
}

pub struct Voxels {
    pub domain: Domain,
    pub solid: Mask,
    /// Cells whose cube may hold a piece of surface.
    pub surface: Mask,
    /// Tiles with a cell of either kind.
    pub tiles: Mask,
    pub footprints: Vec<Footprint>,
}

impl Voxels {
    pub fn new(domain: &Domain, solids: &[Solid]) -> Self {
        let (cells, tiles) = (domain.cells, (domain.cells + (TILE - 1)) / TILE);
        let mut voxels = Self {
            domain: *domain,
            solid: Mask::new(cells),
            surface: Mask::new(cells),
            tiles: Mask::new(tiles),
            footprints: Vec::new(),
        };
        voxels.footprints = solids.par_iter().map(|solid| voxels.carve(solid, UVec3::ZERO, cells)).collect();
        voxels
    }

    /// The point at which `cell` is tested.
    pub fn center(&self, cell: UVec3) -> DVec3 {
        self.domain.center(cell) + NUDGE * self.domain.cell
    }

    /// Marks the cells of `solid` from `min` up to `max`, halving the box wherever the surface passes.
    fn carve(&self, solid: &Solid, min: UVec3, max: UVec3) -> Footprint {
        let size = max - min;
        let half_cell = DVec3::new(1.0, 1.0, f64::from(self.domain.dimensions == 3)) * self.domain.cell / 2.0;
        let centers = Bounds { min: self.center(min), max: self.center(max - 1) };
        let is_solid = match solid.cover(&centers.grown(half_cell * 1.01)) {
            Cover::Empty => return Footprint::NONE,
            Cover::Full => true,
            Cover::Partial if size == UVec3::ONE => {
                self.surface.fill(min, max);
                solid.contains(centers.min)
            }
            Cover::Partial => {
                let axis = size.max_position();
                let (mut low_max, mut high_min) = (max, min);
                (low_max[axis], high_min[axis]) = (min[axis] + size[axis] / 2, min[axis] + size[axis] / 2);
                let (low, high) = (|| self.carve(solid, min, low_max), || self.carve(solid, high_min, max));
                let (low, high) = if size[axis] > 8 { rayon::join(low, high) } else { (low(), high()) };
                return low.merge(high);
            }
        };
        self.tiles.fill(min / TILE, (max - 1) / TILE + 1);
        if is_solid {
            self.solid.fill(min, max);
        }
        let solid_cells = if is_solid { size.as_u64vec3().element_product() } else { 0 };
        Footprint {
            solid_cells,
            moment: (min + max - 1).as_u64vec3() * solid_cells / 2,
            bounds: centers.grown(half_cell),
        }
    }
}
