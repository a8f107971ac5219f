//! The blocks of every level that have memory, and what each of their cells does.
//!
//! A level's outermost two layers of cells are ghosts, filled from the level above. Under the rest of it, the level
//! above goes on for two more layers: the first is stepped, and the second receives from its children.
//! Cells further under are idle, as solid ones are. The others, each the finest of its place, are the leaves.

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
/// Of a block that is too far from this part of the team to have memory here.
const NO_SLOT: u32 = u32::MAX;

#[derive(Clone, Copy, Debug, Default)]
pub struct Block {
    /// Where its memory is, in a pool that all levels share.
    pub slot: u32,
    /// The fluid cells that are stepped.
    pub active: Bits,
    pub ghosts: Bits,
    /// The outer layer of those.
    pub outermost: Bits,
    /// Solid or not.
    pub leaves: Bits,
    /// Under finer cells that are not ghosts.
    pub covered: Bits,
    pub restriction_targets: Bits,
}

#[derive(Clone)]
pub struct BlockLevel {
    pub tiling: Tiling,
    pub refined: BlockSet,
    /// Those of `refined` that have an active cell.
    pub blocks: BlockMap<Block>,
    /// Their keys, sorted.
    pub keys: Vec<UVec3>,
    /// The layers that this part of the team steps.
    pub layer_range: LayerRange,
}

#[derive(Clone)]
pub struct Hierarchy {
    pub levels: Vec<BlockLevel>,
}

/// The slots of the pool: how many were ever given out, and which of those have come back.
#[derive(Default, serde::Serialize, serde::Deserialize)]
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
            self.free.extend(
                old.blocks.iter().filter(|(key, _)| !new.blocks.contains_key(key)).map(|(_, block)| block.slot),
            );
        }
    }
}

/// The cells of a block within 2, 4, 6 and 1 cells of a place that its level does not have.
fn interface_distance_masks(tiling: &Tiling, refined: &BlockSet, key: UVec3) -> [Bits; 4] {
    let region = tiling.region(key);
    let mut interface_distance_masks = [Bits::NONE; 4];
    for (other, first) in tiling.blocks_near(region, 6).filter(|(other, _)| !refined.contains(other)) {
        let min = first - region.origin.as_ivec3();
        let max = min + tiling.region(other).size.as_ivec3();
        let within = |cell: IVec3| cell.clamp(IVec3::ZERO, region.size.as_ivec3()).as_uvec3();
        for (mask, reach) in interface_distance_masks.iter_mut().zip([2, 4, 6, 1]) {
            *mask = *mask | Bits::between(within(min - reach), within(max + reach));
        }
    }
    interface_distance_masks
}

impl Block {
    pub fn is_allocated(&self) -> bool {
        self.slot != NO_SLOT
    }
}

impl BlockLevel {
    /// The keys of the blocks that have cells in its band.
    pub fn own_keys(&self) -> &[UVec3] {
        let LayerRange { axis, first, count, .. } = self.layer_range;
        let start = self.keys.partition_point(|key| key[axis] < first / BLOCK);
        &self.keys[start..self.keys.partition_point(|key| key[axis] * BLOCK < first + count)]
    }

    pub fn is_active(&self, cell: UVec3) -> bool {
        self.block_of(cell).is_some_and(|block| block.active.get(cell))
    }

    pub fn block_of(&self, cell: UVec3) -> Option<&Block> {
        self.blocks.get(&(cell / BLOCK))
    }

    /// The place of an active cell in the pool.
    pub fn index(&self, cell: UVec3) -> Option<u32> {
        let block = self.block_of(cell).filter(|block| block.is_allocated() && block.active.get(cell))?;
        Some(block.slot * self.tiling.block_cells() + index_in_block(cell))
    }

    /// The cells at those of these places in the pool that are this level's.
    pub fn cells_at(&self, indices: impl Iterator<Item = u32>) -> impl Iterator<Item = UVec3> {
        let held = self.iter().filter(|(_, block)| block.is_allocated());
        let keys: FxHashMap<u32, UVec3> = held.map(|(key, block)| (block.slot, key)).collect();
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
                    && !interface_distance_masks(&self.tiling, &self.refined, cell / BLOCK)[0].get(cell)
            }
        }
    }

    /// In the order of their keys.
    pub fn iter(&self) -> impl Iterator<Item = (UVec3, &Block)> {
        self.keys.iter().map(|key| (*key, &self.blocks[key]))
    }

    pub fn fluid_leaves(&self) -> u64 {
        self.blocks.values().map(|block| (block.leaves & block.active).count()).sum()
    }
}

impl Hierarchy {
    /// The cells of a refined block, whether it has memory or not.
    pub fn roles(&self, level: usize, key: UVec3, solid: Bits) -> Block {
        let own = &self.levels[level];
        let mut block = Block::default();
        let mut deep = Bits::NONE;
        if let Some(finer) = self.levels.get(level + 1) {
            for child in
                own.tiling.corners().map(|corner| 2 * key + corner).filter(|child| finer.refined.contains(child))
            {
                let inside = finer.tiling.inside(child);
                let [ghosts, stepped, received, _] = interface_distance_masks(&finer.tiling, &finer.refined, child);
                block.covered = block.covered | (inside & !ghosts).in_parent(child);
                block.restriction_targets = block.restriction_targets | (received & !stepped).in_parent(child);
                deep = deep | (inside & !received).in_parent(child);
            }
        }
        let inside = own.tiling.inside(key);
        if level > 0 {
            [block.ghosts, .., block.outermost] = interface_distance_masks(&own.tiling, &own.refined, key);
        }
        Block { active: inside & !solid & !deep, leaves: inside & !block.ghosts & !block.covered, ..block }
    }

    /// Blocks that `old` has keep their slots. `geometry` has carved all of `refined`.
    pub fn new(
        refined: BlockSets,
        tilings: &[Tiling],
        (geometry, partition): (&[BlockGeometry], &Partition),
        old: Option<&Self>,
        slots: &mut Slots,
    ) -> Self {
        let bare = |(level, (refined, &tiling)): (usize, (BlockSet, &Tiling))| BlockLevel {
            tiling,
            refined,
            blocks: BlockMap::default(),
            keys: Vec::new(),
            layer_range: partition.layer_range(level),
        };
        let mut hierarchy = Self { levels: refined.0.into_iter().zip(tilings).enumerate().map(bare).collect() };
        for (level, geometry) in geometry.iter().enumerate() {
            let is_unchanged = |old: &&Self| {
                old.levels
                    .iter()
                    .zip(&hierarchy.levels)
                    .skip(level)
                    .take(2)
                    .all(|(old, new)| old.refined == new.refined)
            };
            if let Some(old) = old.filter(is_unchanged) {
                hierarchy.levels[level] = old.levels[level].clone();
                continue;
            }
            let keys = hierarchy.levels[level].refined.par_iter();
            let roles = keys.map(|&key| (key, hierarchy.roles(level, key, geometry.solid_cells(key))));
            let mut blocks: Vec<(UVec3, Block)> = roles.filter(|(_, block)| block.active.any()).collect();
            blocks.sort_unstable_by_key(|(key, _)| cell_order(key));
            let held = partition.layer_range(level).widened(HALO_WIDTH + 1);
            for (key, block) in &mut blocks {
                let kept = old.and_then(|old| old.levels[level].blocks.get(key));
                block.slot =
                    kept.map_or_else(|| if held.meets(*key, BLOCK) { slots.take() } else { NO_SLOT }, |kept| kept.slot);
            }
            hierarchy.levels[level].keys = blocks.iter().map(|block| block.0).collect();
            hierarchy.levels[level].blocks = blocks.into_iter().collect();
        }
        hierarchy
    }

    pub fn refined(&self) -> BlockSets {
        BlockSets(self.levels.iter().map(|level| level.refined.clone()).collect())
    }

    pub fn has(&self, refined: &BlockSets) -> bool {
        self.levels.iter().map(|level| &level.refined).eq(&refined.0)
    }

    /// Those in blocks that have memory, solid or not.
    pub fn leaves(&self) -> u64 {
        self.levels.iter().flat_map(|level| level.blocks.values()).map(|block| block.leaves.count()).sum()
    }

    /// The cells that have memory.
    pub fn stored_cells(&self) -> u64 {
        self.levels.iter().map(|level| level.keys.len() as u64 * u64::from(level.tiling.block_cells())).sum()
    }

    /// The level of the leaf that holds a cell of the finest level.
    pub fn level_at(&self, cell: UVec3) -> usize {
        let finest = self.levels.len() - 1;
        (1..=finest).rev().find(|&level| self.levels[level].owns(cell >> (finest - level) as u32)).unwrap_or(0)
    }
}
