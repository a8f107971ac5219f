//! A range of cell layers along the last axis of a box.

use std::ops::Range;

use glam::UVec3;

use super::bits::{BLOCK, Bits};
use super::topology::{SideTopology, Topology};

/// A range of layers, which may wrap round a periodic axis.
#[derive(Clone, Copy, Debug)]
pub struct LayerRange {
    pub axis: usize,
    /// The lowest layer, and the number of layers.
    pub first: u32,
    pub count: u32,
    /// The number of layers in the whole box.
    layers: u32,
    wraps: bool,
}

impl LayerRange {
    pub fn whole(topology: &Topology, dimensions: usize) -> Self {
        let axis = dimensions - 1;
        let layers = topology.cells[dimensions - 1];
        Self { axis, first: 0, count: layers, layers, wraps: topology.faces[2 * axis] == SideTopology::Periodic }
    }

    /// Another range in the same box.
    pub fn with(self, layers: Range<u32>) -> Self {
        Self { first: layers.start, count: layers.end - layers.start, ..self }
    }

    /// The range that covers the same region on a grid that is `levels` finer.
    pub fn finer(self, levels: usize) -> Self {
        Self { first: self.first << levels, count: self.count << levels, layers: self.layers << levels, ..self }
    }

    /// The range with `more` layers on each side.
    pub fn widened(self, more: u32) -> Self {
        if !self.wraps {
            self.with(self.first.saturating_sub(more)..self.layers.min(self.first + self.count + more))
        } else if self.count + 2 * more >= self.layers {
            self.with(0..self.layers)
        } else {
            Self { first: (self.first + self.layers - more) % self.layers, count: self.count + 2 * more, ..self }
        }
    }

    /// The halos of `depth` layers below and above the range, where the box has that many layers outside it.
    pub fn beside(self, depth: u32) -> [Option<Self>; 2] {
        let end = self.first + self.count;
        let is_cut = depth > 0 && self.count + depth <= self.layers;
        let from = |first: u32| Self { first: first % self.layers, count: depth, ..self };
        [
            (is_cut && (self.wraps || self.first > 0)).then(|| from(self.first + self.layers - depth)),
            (is_cut && (self.wraps || end < self.layers)).then(|| from(end)),
        ]
    }

    /// The layers as one or two ranges that do not wrap, in rising order.
    pub fn ranges(self) -> impl Iterator<Item = Range<u32>> + Clone {
        let end = self.first + self.count;
        [0..end.saturating_sub(self.layers), self.first..end.min(self.layers)]
            .into_iter()
            .filter(|range| !range.is_empty())
    }

    pub fn holds(&self, cell: UVec3) -> bool {
        self.ranges().any(|range| range.contains(&cell[self.axis]))
    }

    /// Whether the range includes a layer of the tile with this key, for tiles of `side` cells a side.
    pub fn meets(&self, key: UVec3, side: u32) -> bool {
        self.ranges().any(|range| range.start < (key[self.axis] + 1) * side && key[self.axis] * side < range.end)
    }

    /// The cells of the range within the block with this key.
    pub fn bits(&self, key: UVec3) -> Bits {
        let in_block = |layer: u32| layer.saturating_sub(key[self.axis] * BLOCK).min(BLOCK);
        let mut bits = Bits::NONE;
        for range in self.ranges() {
            let mut min = UVec3::ZERO;
            let mut max = UVec3::splat(BLOCK);
            min[self.axis] = in_block(range.start);
            max[self.axis] = in_block(range.end);
            bits = bits | Bits::between(min, max);
        }
        bits
    }
}
