//! A hierarchy as the words that `shaders/field/site_in_blocks.wgsl` reads.
//!
//! First comes a record for each slot of the pool. Then, for each level, come the slots of this rank's blocks in order,
//! with the top bit set unless every cell is stepped in every step, and a hash table that finds a block by its key.

use glam::UVec3;
use rayon::prelude::*;
use serde::Serialize;

use super::hierarchy::{BlockLevel, Hierarchy};
use super::interpolation::NO_CELL;
use crate::geometry::{BLOCK, index_in_block};

/// The top bit of an entry in a level's list.
const HAS_SKIPPED_CELLS: u32 = 1 << 31;

/// Where the parts of a record start, in words.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct BlockTable {
    /// The record starts with, for each block round this one, the index of the cell in it that is nearest to this
    /// one's first cell along every axis on which the two differ, and first along the others.
    neighbors: u32,
    /// The last cell that is in the domain, one byte for each axis.
    last: u32,
    origin: u32,
    /// Masks of one bit a cell, each of which takes `mask_words`.
    idle: u32,
    leaf: u32,
    ghost: u32,
    /// The cells that are not needed in an odd step.
    stale: u32,
    mask_words: u32,
    /// The length of a whole record.
    record: u32,
    has_skipped_cells: u32,
    hash: KeyHash,
}

/// A spatial hash: each coordinate times its factor, joined by exclusive or, and then mixed.
#[derive(Clone, Copy, Debug, Serialize)]
struct KeyHash {
    factors: [u32; 3],
    mixer: u32,
    shift: u32,
}

const HASH: KeyHash = KeyHash { factors: [73_856_093, 19_349_663, 83_492_791], mixer: 2_654_435_761, shift: 15 };

/// Where a level's list and hash table start, in words, and the length of that table.
#[derive(Clone, Copy, Default)]
pub struct LevelOffsets {
    pub list: u32,
    pub directory: u32,
    pub directory_length: u32,
}

/// `site_of` in `shaders/field/site_in_blocks.wgsl` must hash in the same way.
fn hash(key: UVec3) -> u32 {
    let parts = key.wrapping_mul(HASH.factors.into());
    let mixed = (parts.x ^ parts.y ^ parts.z).wrapping_mul(HASH.mixer);
    mixed ^ (mixed >> HASH.shift)
}

/// The entries of a block's record for the blocks round it.
pub fn neighbors(level: &BlockLevel, key: UVec3) -> impl Iterator<Item = u32> {
    let tiling = &level.tiling;
    tiling.steps().map(move |step| {
        let Some(cell) = tiling.cell_beyond(key, step) else { return NO_CELL };
        match level.block_of(cell) {
            Some(block) if block.is_allocated() => block.slot * tiling.block_cells() + index_in_block(cell),
            _ => NO_CELL,
        }
    })
}

/// A hash table with linear probing, at most half full, from the key of each allocated block to its slot.
fn directory_of(level: &BlockLevel) -> Vec<u32> {
    let allocated = level.allocated();
    let mut directory = vec![NO_CELL; (2 * allocated.len()).next_power_of_two()];
    for (slot, key) in allocated {
        let mut at = hash(key) as usize % directory.len();
        while directory[at] != NO_CELL {
            at = (at + 1) % directory.len();
        }
        directory[at] = slot;
    }
    directory
}

/// A block's entry in its level's list.
fn list_entry(level: &BlockLevel, key: UVec3) -> u32 {
    let block = &level.blocks[&key];
    let is_whole = (block.active & !block.outermost).count() == u64::from(level.tiling.block_cells());
    if is_whole { block.slot } else { block.slot | HAS_SKIPPED_CELLS }
}

impl BlockTable {
    pub fn new(dimensions: usize) -> Self {
        let neighbors = 3u32.pow(dimensions as u32);
        let mask_words = BLOCK.pow(dimensions as u32) / 32;
        let masks = neighbors + 5;
        Self {
            has_skipped_cells: HAS_SKIPPED_CELLS,
            hash: HASH,
            neighbors,
            last: neighbors,
            origin: neighbors + 1,
            idle: masks,
            leaf: masks + mask_words,
            ghost: masks + 2 * mask_words,
            stale: masks + 3 * mask_words,
            mask_words,
            record: masks + 4 * mask_words,
        }
    }

    /// A size that is enough for any hierarchy of this many levels in this many slots.
    pub fn bytes(&self, slots: u32, levels: usize) -> u64 {
        4 * (u64::from(slots) * u64::from(self.record + 5) + levels as u64)
    }

    fn fill_record(&self, record: &mut [u32], level: &BlockLevel, key: UVec3) {
        let block = &level.blocks[&key];
        let region = level.tiling.region(key);
        for (word, index) in record.iter_mut().zip(neighbors(level, key)) {
            *word = index;
        }
        record[self.last as usize] = (region.size - 1).dot(UVec3::new(1, 1 << 8, 1 << 16));
        record[self.origin as usize..][..3].copy_from_slice(&region.origin.to_array());
        let masks = [
            (self.idle, !block.active),
            (self.leaf, block.leaves & level.layer_range.bits(key)),
            (self.ghost, block.ghosts),
            (self.stale, !block.active | block.outermost),
        ];
        for (first, bits) in masks {
            for n in 0..self.mask_words as usize {
                record[first as usize + n] = (bits.0[n / 2] >> (32 * (n % 2))) as u32;
            }
        }
    }

    /// The table of `hierarchy`, and each level's offsets in it.
    /// The blocks of `leaving` keep their records, but are in no list.
    pub fn words(
        &self,
        hierarchy: &Hierarchy,
        leaving: Option<&Hierarchy>,
        slots: u32,
    ) -> (Vec<u32>, Vec<LevelOffsets>) {
        let mut owners: Vec<Option<(&BlockLevel, UVec3)>> = vec![None; slots as usize];
        for (number, level) in hierarchy.levels.iter().enumerate() {
            if let Some(leaving) = leaving {
                let old = &leaving.levels[number];
                for &key in old.keys.iter().filter(|key| !level.blocks.contains_key(key)) {
                    owners[old.blocks[&key].slot as usize] = Some((old, key));
                }
            }
            for (slot, key) in level.allocated() {
                owners[slot as usize] = Some((level, key));
            }
        }
        let mut words = vec![0; slots as usize * self.record as usize];
        words.par_chunks_mut(self.record as usize).zip(owners).for_each(|(record, owner)| {
            if let Some((level, key)) = owner {
                self.fill_record(record, level, key);
            }
        });

        let mut offsets = Vec::new();
        for level in &hierarchy.levels {
            let list = words.len() as u32;
            words.par_extend(level.local_keys().par_iter().map(|&key| list_entry(level, key)));
            let directory = directory_of(level);
            offsets.push(LevelOffsets {
                list,
                directory: words.len() as u32,
                directory_length: directory.len() as u32,
            });
            words.extend(directory);
        }
        (words, offsets)
    }
}
