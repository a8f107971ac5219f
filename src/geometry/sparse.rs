//! Solid cells and cut links of one level, found block by block as a grid comes to need them.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::CutLinkMap;
use super::bits::{BLOCK, Bits, BlockMap, BlockSet};
use super::links::{CutLink, LinkCutter, links_at};
use super::mask::cells_between;
use super::placement::VoxelizationStats;
use super::solid::Solid;
use super::topology::{SideTopology, Topology};
use super::voxels::{CellRange, Voxelization, voxelize};
use crate::case::Domain;

/// The cells of a block that are solid, and those that hold surface.
#[derive(Clone, Copy, Default)]
struct BlockMasks {
    solid: Bits,
    surface: Bits,
}

impl BlockMasks {
    fn union(self, other: Self) -> Self {
        Self { solid: self.solid | other.solid, surface: self.surface | other.surface }
    }
}

/// The voxelisation of a block.
enum BlockVoxels {
    Fluid,
    Solid,
    Mixed(Box<BlockMasks>),
}

/// The solid cells and cut links of those blocks of a level that have been asked for.
pub struct BlockGeometry {
    pub domain: Domain,
    pub topology: Topology,
    voxels: BlockMap<BlockVoxels>,
    links: BlockMap<Vec<CutLink>>,
}

/// The distinct `keys` that are not in `known`.
fn unknown<T>(keys: impl Iterator<Item = UVec3>, known: &BlockMap<T>) -> Vec<UVec3> {
    keys.filter(|key| !known.contains_key(key)).collect::<BlockSet>().into_iter().collect()
}

impl BlockGeometry {
    pub fn new(domain: Domain, faces: [SideTopology; 6]) -> Self {
        let topology = Topology { cells: domain.cells, faces };
        Self { domain, topology, voxels: BlockMap::default(), links: BlockMap::default() }
    }

    fn corners(&self, key: UVec3) -> (UVec3, UVec3) {
        (key * BLOCK, ((key + 1) * BLOCK).min(self.domain.cells))
    }

    fn fill(&self, key: UVec3, solids: &[Solid]) -> BlockVoxels {
        let (min, max) = self.corners(key);
        let mark = |range: CellRange| {
            let bits = Bits::between(range.min - min, range.max - min);
            BlockMasks {
                solid: if range.solid { bits } else { Bits::NONE },
                surface: if range.surface { bits } else { Bits::NONE },
            }
        };
        let masks = solids
            .iter()
            .map(|solid| voxelize(solid, &self.domain, min, max, &mark, BlockMasks::union))
            .fold(BlockMasks::default(), BlockMasks::union);
        if !masks.solid.any() && !masks.surface.any() {
            BlockVoxels::Fluid
        } else if masks.solid == Bits::between(UVec3::ZERO, max - min) {
            BlockVoxels::Solid
        } else {
            BlockVoxels::Mixed(Box::new(masks))
        }
    }

    /// Finds the solid cells of these blocks.
    pub fn voxelize(&mut self, keys: impl Iterator<Item = UVec3>, solids: &[Solid]) {
        if solids.is_empty() {
            return;
        }
        let keys = unknown(keys, &self.voxels);
        let found: Vec<_> = keys.into_par_iter().map(|key| (key, self.fill(key, solids))).collect();
        self.voxels.extend(found);
    }

    /// Finds the cut links of these blocks.
    pub fn cut(&mut self, keys: impl Iterator<Item = UVec3>, solids: &[Solid], steps: &[IVec3]) {
        if solids.is_empty() {
            return;
        }
        let keys = unknown(keys, &self.links);
        let blocks = Topology { cells: (self.domain.cells + (BLOCK - 1)) / BLOCK, ..self.topology };
        let around = |key: UVec3| {
            let steps = cells_between(UVec3::ZERO, UVec3::splat(3)).map(|offset| offset.as_ivec3() - 1);
            steps.filter_map(move |step| blocks.follow(key, step)).map(|next| next.cell)
        };
        self.voxelize(keys.iter().copied().flat_map(around), solids);
        let cutter = LinkCutter::new(self, &self.domain, solids, &self.topology, steps);
        let of_block = |key: UVec3| {
            let is_clear = around(key).all(|next| matches!(self.voxels[&next], BlockVoxels::Fluid));
            let (min, max) = self.corners(key);
            (key, if is_clear { Vec::new() } else { cutter.links_between(min, max) })
        };
        let found: Vec<_> = keys.into_par_iter().map(of_block).collect();
        self.links.extend(found);
    }

    /// The solid cells of a block that has been through [`Self::voxelize`].
    pub fn solid_cells(&self, key: UVec3) -> Bits {
        match self.voxels.get(&key) {
            None | Some(BlockVoxels::Fluid) => Bits::NONE,
            Some(BlockVoxels::Solid) => !Bits::NONE,
            Some(BlockVoxels::Mixed(masks)) => masks.solid,
        }
    }

    /// The cut links of a block that has been through [`Self::cut`], sorted by cell and then direction.
    pub fn links_in(&self, key: UVec3) -> &[CutLink] {
        self.links.get(&key).map_or(&[], Vec::as_slice)
    }

    /// The statistics of each body over the `counted` cells of a block. Only those that are also `local` add their
    /// links.
    pub fn voxel_stats(
        &self,
        key: UVec3,
        [counted, local]: [Bits; 2],
        solids: &[Solid],
        steps: &[IVec3],
    ) -> Vec<VoxelizationStats> {
        let (min, max) = self.corners(key);
        let domain = &self.domain;
        let stats = |range: CellRange| {
            let bits = Bits::between(range.min - min, range.max - min);
            if bits & counted == bits {
                return range.stats(domain);
            }
            let cells = (bits & counted).cells(key).map(|cell| CellRange { min: cell, max: cell + 1, ..range });
            cells.map(|cell| cell.stats(domain)).fold(VoxelizationStats::default(), VoxelizationStats::merge)
        };
        let mut all: Vec<VoxelizationStats> =
            solids.iter().map(|solid| voxelize(solid, domain, min, max, &stats, VoxelizationStats::merge)).collect();
        for links in
            self.links_in(key).chunk_by(|a, b| a.cell == b.cell).filter(|links| (counted & local).get(links[0].cell))
        {
            VoxelizationStats::add_links(&mut all, links, self, &self.topology, steps);
        }
        all
    }
}

impl Voxelization for BlockGeometry {
    fn is_solid(&self, cell: UVec3) -> bool {
        self.solid_cells(cell / BLOCK).get(cell)
    }

    fn has_surface(&self, cell: UVec3) -> bool {
        matches!(self.voxels.get(&(cell / BLOCK)), Some(BlockVoxels::Mixed(masks)) if masks.surface.get(cell))
    }
}

impl CutLinkMap for BlockGeometry {
    fn links_of(&self, cell: UVec3) -> &[CutLink] {
        links_at(self.links_in(cell / BLOCK), cell)
    }
}
