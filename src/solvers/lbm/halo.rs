//! The populations that cross between slabs and between the parts of a team, and the step that hides their journey.

use glam::UVec3;

use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use crate::error::Result;
use crate::geometry::{BLOCK, LayerRange};
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Dispatch, shader_struct};
use crate::grid::{Level, NO_CELL, Region};

shader_struct! {
    /// See `shaders/solvers/lbm/stream_collide.wgsl`.
    CellSpan {
        first: u32,
        count: u32,
        split: u32,
        gap: u32,
    }
}

/// A level's collisions, in the order in which they run. They go by the parity of the steps done before, and the
/// exchange by that of the steps done after.
#[derive(Default)]
pub struct StreamCollidePass {
    /// The cells beside other parts, or all of them if there are none.
    pub first: ByParity,
    pub send: ByParity,
    pub interior: ByParity,
    pub receive: ByParity,
}

/// What leaves a slab or a level, or comes to it, below and above: a buffer, and the bytes that it holds.
type Boxes = [(Buffer, u64); 2];

/// The cells at the start and at the end of a tract of the state that have its outer layers.
fn edges(level: &Level, layer_cells: u64) -> [u64; 2] {
    let Some(blocks) = level.blocks() else { return [layer_cells; 2] };
    let LayerRange { axis, first, count, .. } = level.layer_range;
    let cells = u64::from(blocks.tiling.block_cells());
    let in_row = |layer: u32| blocks.own_keys().iter().filter(|key| key[axis] == layer / BLOCK).count() as u64 * cells;
    [first, first + count - 1].map(in_row)
}

/// The indices of the active cells of a level of blocks in these layers.
fn listed(level: &Level, layers: [Option<LayerRange>; 2]) -> [Vec<u32>; 2] {
    let cells = |layer_range: LayerRange| level.with_layers(layer_range).active_in(Region::whole(level.domain.cells));
    layers.map(|layer_range| {
        layer_range.into_iter().flat_map(cells).map(|cell: UVec3| level.index(&level.slab(), cell)).collect()
    })
}

impl StreamCollidePass {
    pub fn new(plan: &FlowPlan, state: &State, level: &Level) -> Result<Self> {
        let mut own = Self::default();
        for patch in state.patches_of(level.number) {
            let cells = state.patches[patch].cells as u32;
            let [low, high] = edges(level, state.patches[patch].slab.layer_cells()).map(|count| count as u32);
            let inner = if plan.partition.comm.is_single() { 0 } else { cells.saturating_sub(low + high) };
            let step = |span: CellSpan| {
                let buffers = [("span", &state.gpu.buffer_of("span", &[span])?)];
                let [even, odd] = [false, true]
                    .map(|odd| state.dispatch(Stage::StreamCollide { odd }, patch, &buffers, span.count.into()));
                Ok(ByParity::from_each(even?, odd?))
            };
            own.first.extend(step(CellSpan { first: 0, count: cells - inner, split: low, gap: inner })?);
            own.interior.extend(step(CellSpan { first: low, count: inner, split: 0, gap: 0 })?);
        }
        if state.layout.with_halos().is_some() || !plan.partition.comm.is_single() {
            own.connect(plan, state, level)?;
        }
        Ok(own)
    }

    fn connect(&mut self, plan: &FlowPlan, state: &State, level: &Level) -> Result<()> {
        let gpu = &state.gpu;
        let patches = state.patches_of(level.number);
        let neighbors = plan.partition.neighbors();
        let LayerRange { first, count, .. } = level.layer_range;
        let outer = [(0, first), (1, first + count - 1)]
            .map(|(side, layer)| neighbors[side].map(|_| level.layer_range.with(layer..layer + 1)));
        let [packed, unpacked] =
            [outer, level.layer_range.beside(1)].map(|layers| level.blocks().map(|_| listed(level, layers)));
        let counts = |lists: &Option<[Vec<u32>; 2]>| {
            [0, 1].map(|side| lists.as_ref().map_or(level.slab().layer_cells(), |lists| lists[side].len() as u64))
        };
        let boxes = |lists: &Option<[Vec<u32>; 2]>| -> Result<Boxes> {
            let [below, above] = counts(lists).map(|count| count * plan.halo_bytes());
            Ok([(gpu.buffer("halos", below.max(4))?, below), (gpu.buffer("halos", above.max(4))?, above)])
        };
        let moving = |unpack: bool, patch: usize, [below, above]: [&Buffer; 2]| {
            let lists = if unpack { &unpacked } else { &packed };
            let threads = counts(lists).into_iter().max().unwrap_or(0);
            let pair =
                |lists: &[Vec<u32>; 2], n: usize| lists.each_ref().map(|list| list.get(n).copied().unwrap_or(NO_CELL));
            let pairs = lists.iter().flat_map(|lists| (0..threads as usize).map(move |n| pair(lists, n)));
            let cells = gpu.buffer_of("halo cells", &pairs.chain([[NO_CELL; 2]]).collect::<Vec<_>>())?;
            state.dispatch(
                Stage::Halo { unpack },
                patch,
                &[("below", below), ("above", above), ("cells", &cells)],
                threads,
            )
        };

        let outboxes = patches.clone().map(|_| boxes(&packed)).collect::<Result<Vec<_>>>()?;
        for (patch, [below, above]) in patches.clone().zip(&outboxes) {
            self.send.extend(moving(false, patch, [&below.0, &above.0])?);
        }
        let ends = [&outboxes[0][0], &outboxes[outboxes.len() - 1][1]];
        let inboxes =
            if plan.partition.comm.is_single() { [ends[1].clone(), ends[0].clone()] } else { boxes(&unpacked)? };
        // If both neighbours are the same part, what it sends down comes in from above.
        for (out, back) in [(0, 1), (1, 0)] {
            let (outbox, sent) = ends[out];
            let (inbox, taken) = &inboxes[back];
            let to = neighbors[out].filter(|_| *sent > 0);
            let from = neighbors[back].filter(|_| *taken > 0);
            self.send.extend(ByParity::always(to.map(|part| Dispatch::send(outbox, *sent, part))));
            self.receive.extend(ByParity::always(from.map(|part| Dispatch::receive(inbox, 0, *taken, part))));
        }
        for (n, patch) in patches.enumerate() {
            let below = n.checked_sub(1).map_or(&inboxes[0], |below| &outboxes[below][1]);
            let above = outboxes.get(n + 1).map_or(&inboxes[1], |above| &above[0]);
            self.receive.extend(moving(true, patch, [&below.0, &above.0])?);
        }
        Ok(())
    }
}
