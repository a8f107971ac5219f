//! The populations that cross between slabs and between ranks in a step.

use serde::Serialize;

use crate::error::Result;
use crate::field::storage::Storage;
use crate::geometry::LayerRange;
use crate::gpu::{Buffer, ByParity, Dispatch, Pass};
use crate::grid::{Level, NO_CELL, Region};

/// The exchange of one level, by the parity of the steps done. Other work can run between its two halves.
#[derive(Clone, Default)]
pub struct HaloExchange {
    pub send: ByParity,
    pub receive: ByParity,
}

#[derive(Serialize)]
struct HaloPass {
    unpacks: bool,
}

#[derive(Clone)]
struct HaloBuffer {
    buffer: Buffer,
    bytes: u64,
}

/// The cells that are packed, or those that are unpacked, below and above.
struct HaloCells {
    unpacks: bool,
    counts: [u64; 2],
    /// On blocks, their indices in pairs. A slab's are whole layers.
    indices: Vec<[u32; 2]>,
}

impl HaloCells {
    fn new(level: &Level, layers: [Option<LayerRange>; 2], unpacks: bool) -> Self {
        if level.blocks().is_none() {
            return Self { unpacks, counts: [level.slab().layer_cells(); 2], indices: vec![[NO_CELL; 2]] };
        }
        let mut counts = [0; 2];
        let mut indices = vec![[NO_CELL; 2]];
        for (side, layers) in layers.into_iter().enumerate() {
            let Some(layers) = layers else { continue };
            for (n, cell) in level.with_layers(layers).active_in(Region::whole(level.domain.cells)).enumerate() {
                indices.resize(indices.len().max(n + 1), [NO_CELL; 2]);
                indices[n][side] = level.index(&level.slab(), cell);
                counts[side] += 1;
            }
        }
        Self { unpacks, counts, indices }
    }

    fn buffers(&self, storage: &Storage, bytes_per_cell: u64) -> Result<[HaloBuffer; 2]> {
        let buffer = |count: u64| {
            let bytes = count * bytes_per_cell;
            Ok(HaloBuffer { buffer: storage.gpu.buffer("halos", bytes.max(4))?, bytes })
        };
        Ok([buffer(self.counts[0])?, buffer(self.counts[1])?])
    }

    fn copying(&self, storage: &Storage, patch: usize, [below, above]: [&HaloBuffer; 2]) -> Result<ByParity> {
        let pass = Pass::new("field/halo").with(&HaloPass { unpacks: self.unpacks });
        let pass = pass.named(if self.unpacks { "unpack" } else { "pack" });
        let cells = storage.gpu.buffer_of("halo cells", &self.indices)?;
        let buffers = [("below", &below.buffer), ("above", &above.buffer), ("cells", &cells)];
        storage.dispatch(&pass, patch, &buffers, self.counts[0].max(self.counts[1]))
    }
}

impl HaloExchange {
    pub fn new(storage: &Storage, level: &Level) -> Result<Self> {
        let mut exchange = Self::default();
        let Some((field, lattice)) = storage.spec.populations() else { return Ok(exchange) };
        if !storage.has_halos() {
            return Ok(exchange);
        }
        let bytes_per_cell = lattice.crossing() * field.precision.bytes();
        let neighbors = storage.partition.neighbors();
        let layers = level.layer_range;
        let outer_layer = |side: usize, layer: u32| neighbors[side].map(|_| layers.with(layer..layer + 1));
        let outer_layers = [outer_layer(0, layers.first), outer_layer(1, layers.first + layers.count - 1)];
        let packed = HaloCells::new(level, outer_layers, false);
        let unpacked = HaloCells::new(level, layers.beside(1), true);

        let mut outboxes = Vec::new();
        for patch in storage.patches_of(level.number) {
            let outbox = packed.buffers(storage, bytes_per_cell)?;
            exchange.send.extend(packed.copying(storage, patch, outbox.each_ref())?);
            outboxes.push(outbox);
        }
        let ends = [&outboxes[0][0], &outboxes[outboxes.len() - 1][1]];
        let inboxes = if storage.gpu.comm.is_single() {
            [ends[1].clone(), ends[0].clone()]
        } else {
            unpacked.buffers(storage, bytes_per_cell)?
        };
        // If both neighbours are the same rank, what it sends down comes in from above.
        for (out, back) in [(0, 1), (1, 0)] {
            if let Some(rank) = neighbors[out]
                && ends[out].bytes > 0
            {
                exchange.send.extend(ByParity::always([Dispatch::send(&ends[out].buffer, ends[out].bytes, rank)]));
            }
            let inbox = &inboxes[back];
            if let Some(rank) = neighbors[back]
                && inbox.bytes > 0
            {
                exchange.receive.extend(ByParity::always([Dispatch::receive(&inbox.buffer, 0, inbox.bytes, rank)]));
            }
        }
        for (n, patch) in storage.patches_of(level.number).enumerate() {
            let below = if n == 0 { &inboxes[0] } else { &outboxes[n - 1][1] };
            let above = outboxes.get(n + 1).map_or(&inboxes[1], |next| &next[0]);
            exchange.receive.extend(unpacked.copying(storage, patch, [below, above])?);
        }
        Ok(exchange)
    }
}
