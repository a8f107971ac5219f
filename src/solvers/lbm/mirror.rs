//! Copies of cells that another part of the team steps, for what looks further than one link: gradients, the law of the
//! wall, and transfers between levels. A level of blocks keeps them in its own blocks, and a box in slabs of guests.

use std::ops::Range;

use glam::UVec3;

use super::shaders::Stage;
use super::state::State;
use crate::error::Result;
use crate::geometry::rank;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Dispatch};
use crate::grid::{Level, Region};

/// The most bytes in one message.
const MESSAGE: u64 = 1 << 23;

/// Every part of the team must make the same mirrors in the same order, and run them together.
pub struct GhostCellExchange<'a> {
    pub state: &'a State,
    pub level: &'a Level<'a>,
    /// Whether it takes what the cells have just sent, in place of what they are about to take in.
    pub of_sent: bool,
}

impl GhostCellExchange<'_> {
    /// Moves each of `cells` that one of `patches` has memory for to or from its place in `message`.
    fn moving(&self, unpack: bool, patches: Range<usize>, cells: &[[u32; 3]], message: &Buffer) -> Result<ByParity> {
        let state = self.state;
        let level = self.level;
        let of_patch = |patch: usize| {
            let slab = &state.patch(patch).slab;
            let held = cells
                .iter()
                .map(|&cell| UVec3::from(cell))
                .zip(0..)
                .filter(|&(cell, _)| state.pool.is_some() || slab.holds(cell));
            let mut entries: Vec<[u32; 2]> = held.map(|(cell, place)| [level.index(slab, cell), place]).collect();
            let threads = entries.len() as u64;
            entries.resize(entries.len().max(1), [0; 2]);
            let buffers = [("cells", &state.gpu.buffer_of("mirrored cells", &entries)?), ("message", message)];
            state.dispatch(Stage::Mirror { unpack, sent: self.of_sent }, patch, &buffers, threads)
        };
        patches.map(of_patch).collect()
    }

    /// What brings those of `cells` up to date that are not this part's own. They must be active.
    pub fn of(&self, cells: impl Iterator<Item = UVec3>) -> Result<ByParity> {
        let state = self.state;
        let level = self.level;
        let gpu = &self.state.gpu;
        let mut work = ByParity::default();
        if gpu.comm.is_single() {
            return Ok(work);
        }
        let mut cells: Vec<UVec3> = cells.filter(|&cell| !level.layer_range.holds(cell)).collect();
        cells.sort_unstable_by_key(rank);
        cells.dedup();
        let mut wanted = vec![Vec::new(); gpu.comm.size];
        cells.into_iter().for_each(|cell| wanted[state.partition.owner(level.number, cell)].push(cell.to_array()));
        let asked = gpu.comm.all_to_all(wanted.clone())?;
        let limit = gpu.comm.all_gather(&[gpu.limits().binding_bytes])?.concat().into_iter().fold(MESSAGE, u64::min);
        let bytes = state.mirrored_bytes;
        let longest = wanted.iter().chain(&asked).map(Vec::len).max().unwrap_or(0);
        let each = (limit / bytes) as usize;
        // One buffer for each other part serves both ways, and every round.
        let buffer = |(wanted, asked): (&Vec<_>, &Vec<_>)| {
            gpu.buffer("mirrors", bytes * wanted.len().max(asked.len()).clamp(1, each) as u64)
        };
        let messages = wanted.iter().zip(&asked).map(buffer).collect::<Result<Vec<_>>>()?;
        for round in 0..longest.div_ceil(each) {
            let [mut sending, mut receiving, mut unpacking] = <[ByParity; 3]>::default();
            for (part, message) in messages.iter().enumerate() {
                if let Some(cells) = asked[part].chunks(each).nth(round) {
                    work.extend(self.moving(false, state.patches_of(level.number), cells, message)?);
                    sending.extend(ByParity::always([Dispatch::send(message, bytes * cells.len() as u64, part)]));
                }
                if let Some(cells) = wanted[part].chunks(each).nth(round) {
                    receiving.extend(ByParity::always([Dispatch::receive(
                        message,
                        0,
                        bytes * cells.len() as u64,
                        part,
                    )]));
                    unpacking.extend(self.moving(true, state.ghost_patches_of(level.number), cells, message)?);
                }
            }
            work.extend([sending, receiving, unpacking].into_iter().collect());
        }
        Ok(work)
    }

    /// The same for the cells of a level of blocks at these places in the pool.
    pub fn of_indices(&self, indices: impl Iterator<Item = u32>) -> Result<ByParity> {
        let blocks = self.level.blocks().filter(|_| !self.state.gpu.comm.is_single());
        blocks.map_or(Ok(ByParity::default()), |blocks| self.of(blocks.cells_at(indices)))
    }

    /// The same for all active cells in the `depth` layers on each side of this part.
    pub fn of_halo(&self, depth: u32) -> Result<ByParity> {
        let level = self.level;
        let whole = Region::whole(self.level.domain.cells);
        self.of(level
            .layer_range
            .beside(depth)
            .into_iter()
            .flatten()
            .flat_map(|layer_range| level.with_layers(layer_range).active_in(whole)))
    }
}
