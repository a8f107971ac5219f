//! A run of whole layers of a box along its last axis.

use std::ops::Range;

use glam::UVec3;

use super::bits::{BLOCK, Bits};
use super::topology::{SideTopology, Topology};

/// It may reach round a periodic axis.
#[derive(Clone, Copy, Debug)]
pub struct LayerRange {
    pub axis: usize,
    /// Its lowest layer, and how many it has.
    pub first: u32,
    pub count: u32,
    /// Of the box.
    layers: u32,
    wraps: bool,
}

impl LayerRange {
    pub fn whole(topology: &Topology, dimensions: usize) -> Self {
        let axis = dimensions - 1;
        let layers = topology.cells[dimensions - 1];
        Self { axis, first: 0, count: layers, layers, wraps: topology.faces[2 * axis] == SideTopology::Periodic }
    }

    /// Other layers of the same box.
    pub fn with(self, layers: Range<u32>) -> Self {
        Self { first: layers.start, count: layers.end - layers.start, ..self }
    }

    /// The same place, with cells that are `levels` finer.
    pub fn finer(self, levels: usize) -> Self {
        Self { first: self.first << levels, count: self.count << levels, layers: self.layers << levels, ..self }
    }

    /// With `more` layers on each side.
    pub fn widened(self, more: u32) -> Self {
        match self.wraps {
            true if self.count + 2 * more >= self.layers => self.with(0..self.layers),
            true => {
                Self { first: (self.first + self.layers - more) % self.layers, count: self.count + 2 * more, ..self }
            }
            false => self.with(self.first.saturating_sub(more)..self.layers.min(self.first + self.count + more)),
        }
    }

    /// The `depth` layers below it and those above it, where the box has as many that are not its own.
    pub fn beside(self, depth: u32) -> [Option<Self>; 2] {
        let end = self.first + self.count;
        let is_cut = depth > 0 && self.count + depth <= self.layers;
        let from = |first: u32| Self { first: first % self.layers, count: depth, ..self };
        [
            (is_cut && (self.wraps || self.first > 0)).then(|| from(self.first + self.layers - depth)),
            (is_cut && (self.wraps || end < self.layers)).then(|| from(end)),
        ]
    }

    /// Its layers, from the lowest of the box up.
    pub fn ranges(self) -> impl Iterator<Item = Range<u32>> + Clone {
        let end = self.first + self.count;
        [0..end.saturating_sub(self.layers), self.first..end.min(self.layers)]
            .into_iter()
            .filter(|range| !range.is_empty())
    }

    pub fn holds(&self, cell: UVec3) -> bool {
        self.ranges().any(|range| range.contains(&cell[self.axis]))
    }

    /// Whether it has a layer of the tile with this key, if tiles have `side` cells a side.
    pub fn meets(&self, key: UVec3, side: u32) -> bool {
        self.ranges().any(|range| range.start < (key[self.axis] + 1) * side && key[self.axis] * side < range.end)
    }

    /// Its cells in the block with this key.
    pub fn bits(&self, key: UVec3) -> Bits {
        let of_range = |range: Range<u32>| {
            let mut min = UVec3::ZERO;
            let mut max = UVec3::splat(BLOCK);
            [min[self.axis], max[self.axis]] =
                [range.start, range.end].map(|layer| layer.saturating_sub(key[self.axis] * BLOCK).min(BLOCK));
            Bits::between(min, max)
        };
        self.ranges().map(of_range).fold(Bits::NONE, |all, more| all | more)
    }
}
