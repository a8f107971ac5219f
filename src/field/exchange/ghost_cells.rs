//! Copies of whole cells that another rank updates, for what looks further than one link: gradients, samples near walls
//! and transfers between levels. A level of blocks keeps them in its own blocks, and a box in ghost slabs.

use std::ops::Range;

use glam::UVec3;
use serde::Serialize;

use crate::error::Result;
use crate::field::spec::FieldSpec;
use crate::field::storage::Storage;
use crate::field::words::{CellWords, Direction};
use crate::geometry::cell_order;
use crate::gpu::{Buffer, ByParity, Dispatch, Pass};
use crate::grid::{Level, Region};

/// The most bytes in one message.
const MESSAGE_BYTES: u64 = 1 << 23;

/// Which populations of a cell are copied.
#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Populations {
    /// The populations that its next collision will take in.
    Incoming,
    PostCollision,
}

/// Every rank must make the same exchanges in the same order, and run them together.
pub struct GhostCellExchange<'a> {
    storage: &'a Storage,
    level: Level<'a>,
    populations: Populations,
    /// The layout of a cell in a message.
    words: CellWords,
}

#[derive(Serialize)]
struct GhostCellPass<'a> {
    direction: Direction,
    populations: Populations,
    words: &'a CellWords,
}

impl<'a> GhostCellExchange<'a> {
    pub fn new(storage: &'a Storage, level: &Level<'a>, populations: Populations) -> Self {
        let fields: Vec<&FieldSpec> = storage.spec.fields.iter().filter(|field| field.has_ghost_cells()).collect();
        Self { storage, level: *level, populations, words: CellWords::of(&fields) }
    }

    /// Copies each of `cells` that one of `patches` has memory for to or from its place in `message`.
    fn copying(
        &self,
        direction: Direction,
        patches: Range<usize>,
        cells: &[[u32; 3]],
        message: &Buffer,
    ) -> Result<ByParity> {
        let storage = self.storage;
        let parameters = GhostCellPass { direction, populations: self.populations, words: &self.words };
        let pass = Pass::new("field/ghost_cells").with(&parameters).named(direction.name());
        let mut work = ByParity::default();
        for patch in patches {
            let mut entries = Vec::new();
            for (place, &cell) in (0..).zip(cells) {
                if storage.may_hold(patch, cell.into()) {
                    entries.push([self.level.index(&storage.patch(patch).slab, cell.into()), place]);
                }
            }
            if !entries.is_empty() {
                let listed = storage.gpu.buffer_of("ghost cells", &entries)?;
                work.extend(storage.dispatch(
                    &pass,
                    patch,
                    &[("cells", &listed), ("message", message)],
                    entries.len() as u64,
                )?);
            }
        }
        Ok(work)
    }

    /// The work that brings those of `cells` up to date that are not this rank's own. They must be active.
    pub fn of(&self, cells: impl Iterator<Item = UVec3>) -> Result<ByParity> {
        let Self { storage, level, .. } = self;
        let gpu = &storage.gpu;
        let mut work = ByParity::default();
        if gpu.comm.is_single() {
            return Ok(work);
        }
        let mut cells: Vec<UVec3> = cells.filter(|&cell| !level.layer_range.holds(cell)).collect();
        cells.sort_unstable_by_key(cell_order);
        cells.dedup();
        let mut wanted = vec![Vec::new(); gpu.comm.size];
        for cell in cells {
            wanted[storage.partition.owner(level.number, cell)].push(cell.to_array());
        }
        let asked = gpu.comm.all_to_all(wanted.clone())?;
        let limit =
            gpu.comm.all_gather(&[gpu.limits().binding_bytes])?.concat().into_iter().fold(MESSAGE_BYTES, u64::min);
        let cell_bytes = 4 * u64::from(self.words.count);
        let most_cells = (limit / cell_bytes) as usize;
        // One buffer for each other rank serves both ways, and every round.
        let mut messages = Vec::new();
        for (wanted, asked) in wanted.iter().zip(&asked) {
            let cells = wanted.len().max(asked.len()).clamp(1, most_cells);
            messages.push(gpu.buffer("messages of ghost cells", cell_bytes * cells as u64)?);
        }
        let longest = wanted.iter().chain(&asked).map(Vec::len).max().unwrap_or(0);
        for round in 0..longest.div_ceil(most_cells) {
            let mut sends = Vec::new();
            let mut receipts = Vec::new();
            let mut unpacking = ByParity::default();
            for (other, message) in messages.iter().enumerate() {
                if let Some(cells) = asked[other].chunks(most_cells).nth(round) {
                    work.extend(self.copying(Direction::Pack, storage.patches_of(level.number), cells, message)?);
                    sends.push(Dispatch::send(message, cell_bytes * cells.len() as u64, other));
                }
                if let Some(cells) = wanted[other].chunks(most_cells).nth(round) {
                    receipts.push(Dispatch::receive(message, 0, cell_bytes * cells.len() as u64, other));
                    let patches = storage.ghost_patches_of(level.number);
                    unpacking.extend(self.copying(Direction::Unpack, patches, cells, message)?);
                }
            }
            work.extend(ByParity::always(sends.into_iter().chain(receipts)));
            work.extend(unpacking);
        }
        Ok(work)
    }

    /// As [`Self::of`], for the cells of a level of blocks at these places in the pool.
    pub fn of_indices(&self, indices: impl Iterator<Item = u32>) -> Result<ByParity> {
        match self.level.blocks() {
            Some(blocks) if !self.storage.gpu.comm.is_single() => self.of(blocks.cells_at(indices)),
            _ => Ok(ByParity::default()),
        }
    }

    /// As [`Self::of`], for all active cells in the `depth` layers on each side of this rank's.
    pub fn of_halo(&self, depth: u32) -> Result<ByParity> {
        let whole = Region::whole(self.level.domain.cells);
        let sides = self.level.layer_range.beside(depth).into_iter().flatten();
        self.of(sides.flat_map(|layers| self.level.with_layers(layers).active_in(whole)))
    }
}
