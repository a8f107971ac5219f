//! A grid of blocks with its bodies, as it changes from one hierarchy to the next.

use glam::{IVec3, UVec3};
use rayon::prelude::*;

use super::hierarchy::{Hierarchy, Slots};
use super::nesting::BlockSets;
use super::partition::Partition;
use super::tiling::Tiling;
use crate::archive::Archive;
use crate::case::Domain;
use crate::error::Result;
use crate::geometry::{
    BLOCK, BlockGeometry, BlockSet, HALO_WIDTH, LayerRange, SideTopology, Solid, SolidTree, Topology,
    VoxelizationStats, cell_order,
};

pub struct BlockGrid {
    pub tilings: Vec<Tiling>,
    pub solids: Vec<Solid>,
    /// The lattice's directions.
    pub steps: Vec<IVec3>,
    pub geometry: Vec<BlockGeometry>,
    /// The blocks that the case's zones refine for the whole run.
    pub static_blocks: BlockSets,
    /// The blocks that may not coarsen: the static ones, and those now round the immersed bodies.
    pub pinned_blocks: BlockSets,
    /// Whether a fine cell in a solid parent is extrapolated to from the nearest whole cube. If not, it copies the
    /// nearest nodes, which suits a boundary layer that is not resolved and amplifies no noise.
    pub extrapolates: bool,
    pub hierarchy: Hierarchy,
    /// It can change only while there are no blocks.
    pub partition: Partition,
    slots: Slots,
}

/// What a checkpoint has of an adaptive grid.
pub struct SavedBlocks {
    /// The key and the slot of each block of each level.
    levels: Vec<Vec<[u32; 4]>>,
    slots: Slots,
}

impl SavedBlocks {
    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.section("levels", self.levels.len() as u64)?;
        for blocks in &mut self.levels {
            archive.list(blocks)?;
        }
        archive.value("slots", &mut self.slots)
    }
}

impl BlockGrid {
    /// A grid with no blocks, until [`Self::change_to`] gives it some.
    pub fn new(
        domain: &Domain,
        faces: [SideTopology; 6],
        solids: Vec<Solid>,
        steps: Vec<IVec3>,
        static_blocks: BlockSets,
    ) -> Self {
        Self {
            tilings: Tiling::of_levels(domain, &faces),
            geometry: (0..=domain.finest).map(|level| BlockGeometry::new(domain.on_level(level), faces)).collect(),
            hierarchy: Hierarchy { levels: Vec::new() },
            partition: Partition::single_rank(LayerRange::whole(
                &Topology { cells: domain.cells, faces },
                domain.dimensions,
            )),
            slots: Slots::default(),
            extrapolates: false,
            solids,
            steps,
            pinned_blocks: static_blocks.clone(),
            static_blocks,
        }
    }

    fn voxelize(&mut self, refined: &BlockSets) {
        for (geometry, keys) in self.geometry.iter_mut().zip(&refined.0) {
            geometry.voxelize(keys.iter().copied(), &self.solids);
        }
    }

    /// Whether a voxelised block has any fluid.
    pub fn has_fluid(&self, level: usize, key: UVec3) -> bool {
        (self.tilings[level].inside(key) & !self.geometry[level].solid_cells(key)).any()
    }

    /// The blocks of `refined` that have fluid, each with its level.
    fn with_fluid<'a>(&'a mut self, refined: &'a BlockSets) -> impl Iterator<Item = (usize, UVec3)> {
        self.voxelize(refined);
        let of_level = |(level, keys): (usize, &'a BlockSet)| keys.iter().map(move |&key| (level, key));
        refined.0.iter().enumerate().flat_map(of_level).filter(|&(level, key)| self.has_fluid(level, key))
    }

    /// The cells in the blocks of `refined` that have fluid: a bound on what all ranks together need memory for.
    pub fn cells_in(&mut self, refined: &BlockSets) -> u64 {
        self.with_fluid(refined).count() as u64 * u64::from(self.tilings[0].block_cells())
    }

    /// For each layer of level 0, a measure of the cell updates that the blocks of `refined` take.
    pub fn work_by_layer(&mut self, refined: &BlockSets) -> Vec<f64> {
        let axis = self.partition.axis();
        let mut work = vec![0.0; self.tilings[0].cells[axis] as usize];
        for (level, key) in self.with_fluid(refined) {
            for layer in (0..BLOCK).map(|layer| (key[axis] * BLOCK + layer) >> level) {
                if let Some(work) = work.get_mut(layer as usize) {
                    *work += f64::from(1 << level);
                }
            }
        }
        work
    }

    /// Takes on the blocks of `refined`, and returns the hierarchy that it had. No new block has the slot of an old
    /// one, so the old cells can still be read until the next change.
    pub fn change_to(&mut self, refined: BlockSets) -> Hierarchy {
        self.voxelize(&refined);
        let old = if self.hierarchy.levels.is_empty() { None } else { Some(&self.hierarchy) };
        let new = Hierarchy::new(refined, &self.tilings, &self.geometry, &self.partition, old, &mut self.slots);
        self.slots.release(&self.hierarchy, &new);
        for (geometry, level) in self.geometry.iter_mut().zip(&new.levels) {
            let known = level.layer_range.widened(BLOCK + HALO_WIDTH + 1);
            geometry.cut(level.keys.iter().copied().filter(|&key| known.meets(key, BLOCK)), &self.solids, &self.steps);
        }
        std::mem::replace(&mut self.hierarchy, new)
    }

    pub fn saved(&self) -> SavedBlocks {
        let mut levels = Vec::new();
        for level in &self.hierarchy.levels {
            let slot = |key: &UVec3| level.blocks.get(key).map_or(u32::MAX, |block| block.slot);
            let mut blocks: Vec<[u32; 4]> = level.refined.iter().map(|key| key.extend(slot(key)).into()).collect();
            blocks.sort_unstable();
            levels.push(blocks);
        }
        SavedBlocks { levels, slots: self.slots.clone() }
    }

    /// Each block gets its slot back, since the tiles of immersed bodies name cells by their indices in the pool.
    pub fn restore(&mut self, saved: &SavedBlocks) {
        let keys = |blocks: &Vec<[u32; 4]>| blocks.iter().map(|block| UVec3::from_slice(block)).collect();
        self.change_to(BlockSets(saved.levels.iter().map(keys).collect()));
        for (level, blocks) in self.hierarchy.levels.iter_mut().zip(&saved.levels) {
            for &[x, y, z, slot] in blocks {
                if let Some(block) = level.blocks.get_mut(&UVec3::new(x, y, z)) {
                    block.slot = slot;
                }
            }
        }
        self.slots = saved.slots.clone();
    }

    /// The blocks that all levels would have if they covered the domain.
    pub fn most_blocks(&self) -> f64 {
        self.tilings.iter().map(|tiling| tiling.counts().as_dvec3().element_product()).sum()
    }

    /// The slots that the pool must have.
    pub fn slots(&self) -> u32 {
        self.slots.used
    }

    /// The voxelisation statistics of each body, over the leaves of all levels.
    pub fn voxel_stats(&self) -> Vec<VoxelizationStats> {
        if self.solids.is_empty() {
            return Vec::new();
        }
        let mut totals = vec![VoxelizationStats::default(); self.solids.len()];
        let solids = SolidTree::new(&self.solids[..]);
        for (level, geometry) in self.geometry.iter().enumerate() {
            let refined = self.hierarchy.levels[level].refined.par_iter().copied();
            let mut keys: Vec<UVec3> = refined.filter(|&key| geometry.meets_body(key)).collect();
            keys.sort_unstable_by_key(cell_order);
            let stats_of_block = |&key: &UVec3| {
                let leaves = self.hierarchy.roles(level, key, geometry.solid_cells(key)).leaves;
                let on_this_rank = self.partition.layer_range(level).bits(key);
                geometry.voxel_stats(key, [leaves, on_this_rank], &solids, &self.steps)
            };
            // Batches bound the memory. They are merged in order, so that the sums do not depend on the threads.
            for batch in keys.chunks(1 << 14) {
                for block_stats in batch.par_iter().map(stats_of_block).collect::<Vec<_>>() {
                    VoxelizationStats::add_to(&mut totals, &block_stats);
                }
            }
        }
        totals
    }
}
