//! Writing plain fields from the host.

use glam::UVec3;
use rayon::prelude::*;

use super::exchange::refresh_ghost_layers;
use super::storage::Storage;
use crate::error::Result;
use crate::geometry::BLOCK;

use crate::grid::{BlockLevel, Level, Region};

/// The most cells whose values are on the host at once.
const BATCH_CELLS: u64 = 1 << 20;

/// Takes a cell, and sets the bits of each component of a field there. They start as zeros.
pub type CellValues<'a> = &'a (dyn Fn(UVec3, &mut [u32]) + Sync);

pub type BlockFilter<'a> = &'a (dyn Fn(UVec3) -> bool + Sync);

/// Writes fields on one level whose cells have just been given memory.
pub struct FieldWriter<'a> {
    pub storage: &'a Storage,
    pub level: Level<'a>,
    /// During a regridding, the blocks that the level had before. Those that leave can still be read.
    pub before: Option<&'a BlockLevel>,
}

impl FieldWriter<'_> {
    /// Sets the field `name` in every cell that has memory: in both copies, and in ghost layers too.
    pub fn write(&self, name: &str, values: CellValues) -> Result<()> {
        self.write_sparse(name, &|_| true, values)
    }

    /// As [`Self::write`], for a field that is zero in every block whose key fails `has_values`.
    pub fn write_sparse(&self, name: &str, has_values: BlockFilter, values: CellValues) -> Result<()> {
        let Some(blocks) = self.level.blocks() else { return self.write_slabs(name, values) };
        let leaving =
            self.before.into_iter().flat_map(BlockLevel::iter).filter(|(key, _)| !blocks.blocks.contains_key(key));
        let mut allocated = blocks.allocated();
        allocated.extend(leaving.filter(|(_, block)| block.is_allocated()).map(|(key, block)| (block.slot, key)));
        self.write_blocks(name, allocated, has_values, values)
    }

    /// Sets the field `name` in the cells that had no memory before, which is enough if it depends only on the place.
    pub fn write_new(&self, name: &str, values: CellValues) -> Result<()> {
        let (Some(blocks), Some(before)) = (self.level.blocks(), self.before) else { return self.write(name, values) };
        let new = blocks.iter().filter(|(key, block)| block.is_allocated() && !before.blocks.contains_key(key));
        self.write_blocks(name, new.map(|(key, block)| (block.slot, key)).collect(), &|_| true, values)
    }

    fn write_slabs(&self, name: &str, values: CellValues) -> Result<()> {
        for (number, patch) in self.storage.patches.iter().enumerate() {
            let is_whole_domain = self.storage.arrays(name, number, 0)?.field.is_whole_domain();
            let start = if is_whole_domain { patch.slab.cell_range().start } else { 0 };
            for first in (0..patch.cells).step_by(BATCH_CELLS as usize) {
                let count = BATCH_CELLS.min(patch.cells - first);
                self.write_run(name, number, start + first..start + first + count, &|components, words| {
                    let cells = words.par_chunks_mut(components).enumerate();
                    cells.for_each(|(n, words)| values(patch.slab.region.nth_cell(first + n as u64), words));
                })?;
            }
        }
        refresh_ghost_layers(self.storage, &[name], 0)?;
        refresh_ghost_layers(self.storage, &[name], 1)
    }

    /// `blocks` are slots with their keys.
    fn write_blocks(
        &self,
        name: &str,
        mut blocks: Vec<(u32, UVec3)>,
        has_values: BlockFilter,
        values: CellValues,
    ) -> Result<()> {
        let block = Region::whole(self.level.tiling().block_size());
        blocks.sort_unstable_by_key(|&(slot, _)| slot);
        for batch in blocks.chunks((BATCH_CELLS / block.count()) as usize) {
            for run in batch.chunk_by(|a, b| a.0 + 1 == b.0) {
                let first = u64::from(run[0].0) * block.count();
                let indices = first..first + run.len() as u64 * block.count();
                self.write_run(name, self.level.number, indices, &|components, words| {
                    let blocks = words.par_chunks_mut(components * block.count() as usize).zip(run);
                    blocks.filter(|&(_, &(_, key))| has_values(key)).for_each(|(words, &(_, key))| {
                        for (words, offset) in words.chunks_mut(components).zip(block.cells()) {
                            values(key * BLOCK + offset, words);
                        }
                    });
                })?;
            }
        }
        Ok(())
    }

    /// Writes the elements `indices` of each component. `fill` gets the number of components, and sets
    /// the words of the elements, one element after another.
    fn write_run(
        &self,
        name: &str,
        patch: usize,
        indices: std::ops::Range<u64>,
        fill: &dyn Fn(usize, &mut [u32]),
    ) -> Result<()> {
        let mut copies = vec![self.storage.arrays(name, patch, 0)?];
        if copies[0].field.is_double_buffered {
            copies.push(self.storage.arrays(name, patch, 1)?);
        }
        let components = copies[0].field.components as usize;
        let mut words = vec![0; components * (indices.end - indices.start) as usize];
        fill(components, &mut words);
        for component in 0..components {
            let array: Vec<u32> = if components == 1 {
                std::mem::take(&mut words)
            } else {
                words.iter().copied().skip(component).step_by(components).collect()
            };
            for copy in &copies {
                for run in copy.runs(indices.clone()) {
                    let (buffer, start) = copy.locate(component as u32, run.start);
                    let of_run = &array[(run.start - indices.start) as usize..(run.end - indices.start) as usize];
                    self.storage.gpu.write_at(buffer, start, of_run);
                }
            }
        }
        Ok(())
    }
}
