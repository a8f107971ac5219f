//! Solid cells and cut links of one level, found block by block as a grid comes to need them.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::bits::{BLOCK, Bits, BlockMap, BlockSet, cell_order, index_in_block};
use super::cut_links::{BlockLinks, CellLinks, CutLinks};
use super::links::LinkCutter;
use super::mask::cells_between;
use super::placement::{BodyStats, VoxelizationStats};
use super::solid::Solid;
use super::solid_tree::SolidTree;
use super::topology::{SideTopology, Topology};
use super::voxels::{CellRange, VoxelFlags, Voxelization, tested_bounds, voxelize};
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

/// A block that a surface passes through.
#[derive(Default)]
struct MixedBlock {
    masks: BlockMasks,
    /// Those of the bodies in it, over all its cells and without links.
    stats: Vec<BodyStats>,
}

/// The voxelisation of a block.
enum BlockVoxels {
    Fluid,
    Solid,
    Mixed(Box<MixedBlock>),
}

/// The solid cells and cut links of those blocks of a level that have been asked for.
pub struct BlockGeometry {
    pub domain: Domain,
    pub topology: Topology,
    voxels: BlockMap<BlockVoxels>,
    pub links: CutLinks,
    /// The blocks whose links have been looked for.
    cut_blocks: BlockSet,
}

/// The distinct `keys` that are not known, sorted so that the blocks that one thread takes lie together.
fn unknown(keys: impl Iterator<Item = UVec3>, is_known: impl Fn(&UVec3) -> bool + Sync) -> Vec<UVec3> {
    let mut keys: Vec<UVec3> = keys.collect::<Vec<_>>().into_par_iter().filter(|key| !is_known(key)).collect();
    keys.par_sort_unstable_by_key(cell_order);
    keys.dedup();
    keys
}

impl BlockGeometry {
    pub fn new(domain: Domain, faces: [SideTopology; 6]) -> Self {
        let topology = Topology { cells: domain.cells, faces };
        Self {
            domain,
            topology,
            voxels: BlockMap::default(),
            links: CutLinks::default(),
            cut_blocks: BlockSet::default(),
        }
    }

    fn corners(&self, key: UVec3) -> (UVec3, UVec3) {
        (key * BLOCK, ((key + 1) * BLOCK).min(self.domain.cells))
    }

    fn fill(&self, key: UVec3, solids: &SolidTree<&[Solid]>) -> BlockVoxels {
        let (min, max) = self.corners(key);
        let mark = |range: CellRange| {
            let bits = Bits::between(range.min - min, range.max - min);
            let masks = BlockMasks {
                solid: if range.solid { bits } else { Bits::NONE },
                surface: if range.surface { bits } else { Bits::NONE },
            };
            (masks, range.stats(&self.domain))
        };
        let mut block = MixedBlock::default();
        for body in solids.near(&tested_bounds(&self.domain, min, max)) {
            let (masks, stats) =
                voxelize(&solids[body], &self.domain, min, max, &mark, |a, b| (a.0.union(b.0), a.1.merge(b.1)));
            if (masks.solid | masks.surface).any() {
                block.masks = block.masks.union(masks);
                block.stats.push((body, stats));
            }
        }
        if block.stats.is_empty() {
            BlockVoxels::Fluid
        } else if block.masks.solid == Bits::between(UVec3::ZERO, max - min) {
            BlockVoxels::Solid
        } else {
            block.stats.shrink_to_fit();
            BlockVoxels::Mixed(Box::new(block))
        }
    }

    /// Finds the solid cells of these blocks.
    pub fn voxelize(&mut self, keys: impl Iterator<Item = UVec3>, solids: &[Solid]) {
        if solids.is_empty() {
            return;
        }
        let keys = unknown(keys, |key| self.voxels.contains_key(key));
        let solids = SolidTree::new(solids);
        let found: Vec<_> = keys.into_par_iter().map(|key| (key, self.fill(key, &solids))).collect();
        self.voxels.extend(found);
    }

    /// Finds the cut links of these blocks.
    pub fn cut(&mut self, keys: impl Iterator<Item = UVec3>, solids: &[Solid], steps: &[IVec3]) {
        if solids.is_empty() {
            return;
        }
        let keys = unknown(keys, |key| self.cut_blocks.contains(key));
        let blocks = Topology { cells: (self.domain.cells + (BLOCK - 1)) / BLOCK, ..self.topology };
        let around = |key: UVec3| {
            let steps = cells_between(UVec3::ZERO, UVec3::splat(3)).map(|offset| offset.as_ivec3() - 1);
            steps.filter_map(move |step| blocks.follow(key, step)).map(|next| next.cell)
        };
        let is_clear = |voxels: &BlockMap<BlockVoxels>, key: UVec3| {
            around(key).all(|next| matches!(voxels.get(&next), Some(BlockVoxels::Fluid)))
        };
        let doubtful: Vec<UVec3> = keys.par_iter().copied().filter(|&key| !is_clear(&self.voxels, key)).collect();
        let is_missing = |key: &UVec3| !self.voxels.contains_key(key);
        let missing: Vec<UVec3> = doubtful.par_iter().flat_map_iter(|&key| around(key).filter(is_missing)).collect();
        self.voxelize(missing.into_iter(), solids);

        let cutter = LinkCutter::new(&self.domain, solids, &self.topology, steps);
        let near_bodies = doubtful.into_par_iter().filter(|&key| !is_clear(&self.voxels, key));
        let found = near_bodies.filter_map(|key| Some((key, cutter.links_in(self, key, !Bits::NONE)?))).collect();
        self.links.extend(found);
        self.cut_blocks.extend(keys);
    }

    /// The solid cells of a block that has been through [`Self::voxelize`].
    pub fn solid_cells(&self, key: UVec3) -> Bits {
        match self.voxels.get(&key) {
            None | Some(BlockVoxels::Fluid) => Bits::NONE,
            Some(BlockVoxels::Solid) => !Bits::NONE,
            Some(BlockVoxels::Mixed(block)) => block.masks.solid,
        }
    }

    /// The cut links of a block that has been through [`Self::cut`].
    pub fn links_in(&self, key: UVec3) -> &BlockLinks {
        self.links.block(key)
    }

    pub fn links_of(&self, cell: UVec3) -> CellLinks<'_> {
        self.links.links_of(cell)
    }

    /// Whether a body reaches into a block, or cuts one of its links.
    pub fn meets_body(&self, key: UVec3) -> bool {
        !matches!(self.voxels.get(&key), None | Some(BlockVoxels::Fluid)) || !self.links_in(key).is_empty()
    }

    /// The statistics of the bodies in a block, over its `counted` cells. Only those that are also `local` add their
    /// links.
    pub fn voxel_stats(
        &self,
        key: UVec3,
        [counted, local]: [Bits; 2],
        solids: &SolidTree<&[Solid]>,
        steps: &[IVec3],
    ) -> Vec<BodyStats> {
        if !counted.any() {
            return Vec::new();
        }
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
        let of_body = |body: usize| (body, voxelize(&solids[body], domain, min, max, &stats, VoxelizationStats::merge));
        let mut all = match self.voxels.get(&key) {
            Some(BlockVoxels::Mixed(block)) if counted == Bits::between(UVec3::ZERO, max - min) => block.stats.clone(),
            _ => solids.near(&tested_bounds(domain, min, max)).into_iter().map(of_body).collect(),
        };
        all.extend(VoxelizationStats::of_links(&self.links, key, counted & local, &self.topology, steps));
        all
    }
}

impl Voxelization for BlockGeometry {
    fn row(&self, cell: UVec3) -> VoxelFlags {
        match self.voxels.get(&(cell / BLOCK)) {
            None | Some(BlockVoxels::Fluid) => VoxelFlags::default(),
            Some(BlockVoxels::Solid) => VoxelFlags { solid: u32::MAX, surface: 0 },
            Some(BlockVoxels::Mixed(block)) => {
                let first = index_in_block(cell.with_x(0)) as usize;
                let row_of = |bits: &Bits| (bits.0[first / 64] >> (first % 64)) as u32;
                VoxelFlags { solid: row_of(&block.masks.solid), surface: row_of(&block.masks.surface) }
            }
        }
    }
}
