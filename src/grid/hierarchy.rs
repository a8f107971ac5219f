//! The blocks of every level that have memory, and what each of their cells does.
//!
//! A level's outermost two layers of cells are ghosts, prolongated from the coarser level. Under the rest of it, the
//! coarser level goes on for two more layers: the first is stepped, and the second is restricted from its children.
//! Cells further under are idle, as solid ones are. A cell that is neither a ghost nor covered is a leaf.

use std::collections::BTreeSet;

use glam::{IVec3, UVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::nesting::BlockSets;
use super::partition::Partition;
use super::region::Region;
use super::tiling::Tiling;
use crate::geometry::{
    BLOCK, Bits, BlockGeometry, BlockMap, BlockSet, HALO_WIDTH, LayerRange, cell_order, index_in_block,
};

pub const GHOST_LAYERS: u32 = 2;
/// The slot of a block that is too far from this rank's layers to have memory here.
const NO_SLOT: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    /// Where its memory is, in a pool that all levels share.
    pub slot: u32,
    /// The fluid cells that are stepped.
    pub active: Bits,
    pub ghosts: Bits,
    /// The outer of the two ghost layers.
    pub outermost: Bits,
    /// The leaves, solid or not.
    pub leaves: Bits,
    /// The cells under finer cells that are not ghosts.
    pub covered: Bits,
    /// The covered cells that restriction fills.
    pub restriction_targets: Bits,
}

#[derive(Clone)]
pub struct BlockLevel {
    pub tiling: Tiling,
    /// The keys of all its blocks, with fluid or not.
    pub refined: BlockSet,
    /// The blocks of `refined` that have an active cell. They are boxed so that the map stays in the cache.
    pub blocks: BlockMap<Box<Block>>,
    /// The keys of `blocks`, sorted.
    pub keys: Vec<UVec3>,
    /// The layers that this rank steps.
    pub layer_range: LayerRange,
    /// The number of leaves in `blocks`, and of those that are fluid.
    leaves: u64,
    fluid_leaves: u64,
}

#[derive(Clone)]
pub struct Hierarchy {
    pub levels: Vec<BlockLevel>,
}

/// The slots of the pool: how many were ever given out, and which of those have come back.
#[derive(Clone, Default, serde::Serialize, serde::Deserialize)]
pub struct Slots {
    pub used: u32,
    free: BTreeSet<u32>,
}

impl Slots {
    fn take(&mut self) -> u32 {
        self.free.pop_first().unwrap_or_else(|| {
            self.used += 1;
            self.used - 1
        })
    }

    /// Frees the slots of the blocks that `old` has and `new` has not.
    pub fn release(&mut self, old: &Hierarchy, new: &Hierarchy) {
        for (old, new) in old.levels.iter().zip(&new.levels) {
            for (key, block) in &old.blocks {
                if !new.blocks.contains_key(key) {
                    self.free.insert(block.slot);
                }
            }
        }
    }
}

/// The cells of a block that lie within so many cells of its level's outer edge.
#[derive(Default)]
struct InterfaceDistanceMasks {
    within_1: Bits,
    within_2: Bits,
    within_4: Bits,
    within_6: Bits,
}

impl InterfaceDistanceMasks {
    fn new(tiling: &Tiling, refined: &BlockSet, key: UVec3) -> Self {
        let region = tiling.region(key);
        let clamped = |cell: IVec3| cell.clamp(IVec3::ZERO, region.size.as_ivec3()).as_uvec3();
        let mut masks = Self::default();
        for (missing, first) in tiling.blocks_near(region, 6).filter(|(other, _)| !refined.contains(other)) {
            let min = first - region.origin.as_ivec3();
            let max = min + tiling.region(missing).size.as_ivec3();
            let within = |reach: i32| Bits::between(clamped(min - reach), clamped(max + reach));
            masks.within_1 = masks.within_1 | within(1);
            masks.within_2 = masks.within_2 | within(2);
            masks.within_4 = masks.within_4 | within(4);
            masks.within_6 = masks.within_6 | within(6);
        }
        masks
    }
}

impl Block {
    pub fn is_allocated(&self) -> bool {
        self.slot != NO_SLOT
    }
}

impl BlockLevel {
    /// The keys of the blocks that have cells in this rank's layers.
    pub fn local_keys(&self) -> &[UVec3] {
        let LayerRange { axis, first, count, .. } = self.layer_range;
        let start = self.keys.partition_point(|key| key[axis] < first / BLOCK);
        &self.keys[start..self.keys.partition_point(|key| key[axis] * BLOCK < first + count)]
    }

    pub fn is_active(&self, cell: UVec3) -> bool {
        self.block_of(cell).is_some_and(|block| block.active.get(cell))
    }

    pub fn block_of(&self, cell: UVec3) -> Option<&Block> {
        self.blocks.get(&(cell / BLOCK)).map(Box::as_ref)
    }

    /// The index of an active cell in the pool.
    pub fn index(&self, cell: UVec3) -> Option<u32> {
        let block = self.block_of(cell).filter(|block| block.is_allocated() && block.active.get(cell))?;
        Some(block.slot * self.tiling.block_cells() + index_in_block(cell))
    }

    /// The cells at these `indices` in the pool. Indices of other levels are left out.
    pub fn cells_at(&self, indices: impl Iterator<Item = u32>) -> impl Iterator<Item = UVec3> {
        let allocated = self.iter().filter(|(_, block)| block.is_allocated());
        let keys: FxHashMap<u32, UVec3> = allocated.map(|(key, block)| (block.slot, key)).collect();
        let block = Region::whole(self.tiling.block_size());
        let cells = self.tiling.block_cells();
        indices
            .filter_map(move |index| Some(keys.get(&(index / cells))? * BLOCK + block.nth_cell((index % cells).into())))
    }

    /// Whether this level or a finer one has the leaf at `cell`.
    pub fn owns(&self, cell: UVec3) -> bool {
        match self.block_of(cell) {
            Some(block) => !block.ghosts.get(cell),
            None => {
                self.refined.contains(&(cell / BLOCK))
                    && !InterfaceDistanceMasks::new(&self.tiling, &self.refined, cell / BLOCK).within_2.get(cell)
            }
        }
    }

    /// The blocks, in the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = (UVec3, &Block)> {
        self.keys.iter().map(|key| (*key, &*self.blocks[key]))
    }

    pub fn par_iter(&self) -> impl IndexedParallelIterator<Item = (UVec3, &Block)> {
        self.keys.par_iter().map(|key| (*key, &*self.blocks[key]))
    }

    /// The slot and the key of each block that has memory, in the order of the keys.
    pub fn allocated(&self) -> Vec<(u32, UVec3)> {
        self.par_iter().filter(|(_, block)| block.is_allocated()).map(|(key, block)| (block.slot, key)).collect()
    }

    pub fn fluid_leaves(&self) -> u64 {
        self.fluid_leaves
    }
}

impl Hierarchy {
    /// The roles of the cells of a refined block, whether it has memory or not.
    pub fn roles(&self, level: usize, key: UVec3, solid: Bits) -> Block {
        let BlockLevel { tiling, refined, .. } = &self.levels[level];
        let mut block = Block::default();
        let mut deeply_covered = Bits::NONE;
        if let Some(finer) = self.levels.get(level + 1) {
            for child in tiling.corners().map(|corner| 2 * key + corner).filter(|child| finer.refined.contains(child)) {
                let inside = finer.tiling.inside(child);
                // From the fine level's edge: two ghost layers, two over a stepped parent, two over a restricted one.
                let masks = InterfaceDistanceMasks::new(&finer.tiling, &finer.refined, child);
                let restricted = masks.within_6 & !masks.within_4;
                block.covered = block.covered | (inside & !masks.within_2).in_parent(child);
                block.restriction_targets = block.restriction_targets | restricted.in_parent(child);
                deeply_covered = deeply_covered | (inside & !masks.within_6).in_parent(child);
            }
        }
        if level > 0 {
            let masks = InterfaceDistanceMasks::new(tiling, refined, key);
            block.ghosts = masks.within_2;
            block.outermost = masks.within_1;
        }
        let inside = tiling.inside(key);
        block.active = inside & !solid & !deeply_covered;
        block.leaves = inside & !block.ghosts & !block.covered;
        block
    }

    /// Blocks that `old` has keep their slots. `geometry` must have voxelised all of `refined`.
    pub fn new(
        refined: BlockSets,
        tilings: &[Tiling],
        geometry: &[BlockGeometry],
        partition: &Partition,
        old: Option<&Self>,
        slots: &mut Slots,
    ) -> Self {
        let mut hierarchy = Self { levels: Vec::new() };
        for (level, (refined, &tiling)) in refined.0.into_iter().zip(tilings).enumerate() {
            let layer_range = partition.layer_range(level);
            let blocks = BlockMap::default();
            hierarchy.levels.push(BlockLevel {
                tiling,
                refined,
                blocks,
                keys: Vec::new(),
                layer_range,
                leaves: 0,
                fluid_leaves: 0,
            });
        }
        for (level, geometry) in geometry.iter().enumerate() {
            match old {
                Some(old) if hierarchy.has_same_roles(old, level) => {
                    hierarchy.levels[level] = old.levels[level].clone();
                }
                _ => hierarchy.allocate_blocks(level, geometry, old, slots),
            }
        }
        hierarchy
    }

    /// The roles on a level depend on its own blocks and on those of the next finer level.
    fn has_same_roles(&self, other: &Self, level: usize) -> bool {
        self.levels.iter().zip(&other.levels).skip(level).take(2).all(|(a, b)| a.refined == b.refined)
    }

    /// Finds the blocks of `level` that have an active cell, and gives a slot to each that is near this rank's layers.
    fn allocate_blocks(&mut self, level: usize, geometry: &BlockGeometry, old: Option<&Self>, slots: &mut Slots) {
        let mut keys: Vec<UVec3> = self.levels[level].refined.iter().copied().collect();
        keys.par_sort_unstable_by_key(cell_order);
        let roles = keys.into_par_iter().map(|key| (key, self.roles(level, key, geometry.solid_cells(key))));
        let mut blocks: Vec<(UVec3, Box<Block>)> =
            roles.filter(|(_, block)| block.active.any()).map(|(key, block)| (key, Box::new(block))).collect();
        self.levels[level].leaves = blocks.par_iter().map(|(_, block)| block.leaves.count()).sum();
        self.levels[level].fluid_leaves =
            blocks.par_iter().map(|(_, block)| (block.leaves & block.active).count()).sum();
        let stored_layers = self.levels[level].layer_range.widened(HALO_WIDTH + 1);
        for (key, block) in &mut blocks {
            block.slot = match old.and_then(|old| old.levels[level].blocks.get(key)) {
                Some(old_block) => old_block.slot,
                None if stored_layers.meets(*key, BLOCK) => slots.take(),
                None => NO_SLOT,
            };
        }
        self.levels[level].keys = blocks.iter().map(|&(key, _)| key).collect();
        self.levels[level].blocks = blocks.into_iter().collect();
    }

    pub fn refined(&self) -> BlockSets {
        BlockSets(self.levels.iter().map(|level| level.refined.clone()).collect())
    }

    pub fn has(&self, refined: &BlockSets) -> bool {
        self.levels.iter().map(|level| &level.refined).eq(&refined.0)
    }

    /// The number of leaves, solid or not, in blocks that have memory.
    pub fn leaves(&self) -> u64 {
        self.levels.iter().map(|level| level.leaves).sum()
    }

    /// The number of cells that have memory.
    pub fn stored_cells(&self) -> u64 {
        self.levels.iter().map(|level| level.keys.len() as u64 * u64::from(level.tiling.block_cells())).sum()
    }

    /// The level of the leaf that holds a cell of the finest level.
    pub fn level_at(&self, cell: UVec3) -> usize {
        let finest = self.levels.len() - 1;
        (1..=finest).rev().find(|&level| self.levels[level].owns(cell >> (finest - level) as u32)).unwrap_or(0)
    }
}
