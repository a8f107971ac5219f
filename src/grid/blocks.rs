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
    BLOCK, BlockGeometry, BlockSet, HALO_WIDTH, LayerRange, SideTopology, Solid, Topology, VoxelizationStats,
    cell_order,
};

pub struct BlockGrid {
    pub tilings: Vec<Tiling>,
    pub solids: Vec<Solid>,
    /// The links of a cell.
    pub steps: Vec<IVec3>,
    pub geometry: Vec<BlockGeometry>,
    /// What the case refines throughout.
    pub static_blocks: BlockSets,
    /// That, and what is round the immersed bodies now.
    pub pinned_blocks: BlockSets,
    /// Whether a fine cell in a solid parent is extrapolated to from the nearest whole cube. If not, it copies the
    /// nearest nodes, which suits a boundary layer that is not resolved and amplifies no noise.
    pub extrapolates: bool,
    pub hierarchy: Hierarchy,
    /// It can change only while there are no blocks.
    pub partition: Partition,
    slots: Slots,
}

impl BlockGrid {
    /// With no blocks, until it is told to [`Self::change_to`] some.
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
            partition: Partition::alone(LayerRange::whole(&Topology { cells: domain.cells, faces }, domain.dimensions)),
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

    /// Whether a block that has been carved has any fluid.
    pub fn has_fluid(&self, level: usize, key: UVec3) -> bool {
        (self.tilings[level].inside(key) & !self.geometry[level].solid_cells(key)).any()
    }

    /// The blocks of `refined` that have fluid, each with its level.
    fn with_fluid<'a>(&'a mut self, refined: &'a BlockSets) -> impl Iterator<Item = (usize, UVec3)> {
        self.voxelize(refined);
        let of_level = |(level, keys): (usize, &'a BlockSet)| keys.iter().map(move |&key| (level, key));
        refined.0.iter().enumerate().flat_map(of_level).filter(|&(level, key)| self.has_fluid(level, key))
    }

    /// The cells in those: a bound on what all parts need memory for.
    pub fn cells_in(&mut self, refined: &BlockSets) -> u64 {
        self.with_fluid(refined).count() as u64 * u64::from(self.tilings[0].block_cells())
    }

    /// For each layer of level 0, a measure of the updates that those take.
    pub fn work_by_layer(&mut self, refined: &BlockSets) -> Vec<f64> {
        let axis = self.partition.axis();
        let mut work = vec![0.0; self.tilings[0].cells[axis] as usize];
        for (level, key) in self.with_fluid(refined) {
            for layer in (0..BLOCK).map(|layer| (key[axis] * BLOCK + layer) >> level) {
                work.get_mut(layer as usize).into_iter().for_each(|work| *work += f64::from(1 << level));
            }
        }
        work
    }

    /// Takes on the blocks of `refined`, and returns the hierarchy that it had. No new block has the slot of an old
    /// one, so the old cells can still be read until the next change.
    pub fn change_to(&mut self, refined: BlockSets) -> Hierarchy {
        self.voxelize(&refined);
        let old = Some(&self.hierarchy).filter(|old| !old.levels.is_empty());
        let new = Hierarchy::new(refined, &self.tilings, (&self.geometry, &self.partition), old, &mut self.slots);
        self.slots.release(&self.hierarchy, &new);
        for (geometry, level) in self.geometry.iter_mut().zip(&new.levels) {
            let known = level.layer_range.widened(BLOCK + HALO_WIDTH + 1);
            geometry.cut(level.keys.iter().copied().filter(|&key| known.meets(key, BLOCK)), &self.solids, &self.steps);
        }
        std::mem::replace(&mut self.hierarchy, new)
    }

    /// Each block keeps its slot, since the tiles of immersed bodies name cells by their places in the pool.
    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.section("levels", self.tilings.len() as u64)?;
        let mut levels = Vec::new();
        for level in &self.hierarchy.levels {
            let slot = |key: &UVec3| level.blocks.get(key).map_or(u32::MAX, |block| block.slot);
            let mut blocks: Vec<[u32; 4]> = level.refined.iter().map(|key| key.extend(slot(key)).into()).collect();
            blocks.sort_unstable();
            archive.list(&mut blocks)?;
            levels.push(blocks);
        }
        if archive.is_loading() {
            let keys = |blocks: &Vec<[u32; 4]>| blocks.iter().map(|block| UVec3::from_slice(block)).collect();
            self.change_to(BlockSets(levels.iter().map(keys).collect()));
            for (level, blocks) in self.hierarchy.levels.iter_mut().zip(levels) {
                blocks.into_iter().for_each(|[x, y, z, slot]| {
                    _ = level.blocks.entry(UVec3::new(x, y, z)).and_modify(|block| block.slot = slot)
                });
            }
        }
        archive.value("slots", &mut self.slots)
    }

    /// The blocks that all levels would have if they covered the domain.
    pub fn most_blocks(&self) -> f64 {
        self.tilings.iter().map(|tiling| tiling.counts().as_dvec3().element_product()).sum()
    }

    /// The slots that the pool must have.
    pub fn slots(&self) -> u32 {
        self.slots.used
    }

    /// What the leaves hold of each body.
    pub fn voxel_stats(&self) -> Vec<VoxelizationStats> {
        let mut all = vec![VoxelizationStats::default(); self.solids.len()];
        for (level, geometry) in self.geometry.iter().enumerate().filter(|_| !self.solids.is_empty()) {
            let mut keys: Vec<UVec3> = self.hierarchy.levels[level].refined.iter().copied().collect();
            keys.sort_unstable_by_key(cell_order);
            for keys in keys.chunks(1 << 14) {
                let of_block = |&key: &UVec3| {
                    let leaves = self.hierarchy.roles(level, key, geometry.solid_cells(key)).leaves;
                    geometry.voxel_stats(
                        key,
                        [leaves, self.partition.layer_range(level).bits(key)],
                        &self.solids,
                        &self.steps,
                    )
                };
                for more in keys.par_iter().map(of_block).collect::<Vec<_>>() {
                    all.iter_mut().zip(more).for_each(|(stats, more)| *stats = stats.merge(more));
                }
            }
        }
        all
    }
}
