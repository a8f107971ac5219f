//! A box cut into runs of whole layers along its last axis, each small enough for the device's bindings.

use std::ops::Range;

use glam::UVec3;

use super::Region;
use crate::case::Domain;
use crate::geometry::{LayerRange, linear_index};

#[derive(Clone, Copy, Debug)]
pub struct Slab {
    pub region: Region,
    /// The axis along which the box was cut.
    pub axis: usize,
}

impl Slab {
    /// The slab of a range of layers that does not wrap round a periodic axis.
    pub fn new(domain: &Domain, layer_range: LayerRange) -> Self {
        let mut region = Region::whole(domain.cells);
        region.origin[layer_range.axis] = layer_range.first;
        region.size[layer_range.axis] = layer_range.count;
        Self { region, axis: layer_range.axis }
    }

    pub fn layers(&self) -> Range<u32> {
        self.region.origin[self.axis]..self.region.origin[self.axis] + self.region.size[self.axis]
    }

    pub fn layer_cells(&self) -> u64 {
        self.region.layer(self.axis, 0).count()
    }

    /// The slab's cells, by their indices in the whole box.
    pub fn cell_range(&self) -> Range<u64> {
        let first = u64::from(self.layers().start) * self.layer_cells();
        first..first + self.region.count()
    }

    pub fn holds(&self, cell: UVec3) -> bool {
        self.layers().contains(&cell[self.axis])
    }

    /// The index in the slab of a cell that it holds.
    pub fn index(&self, cell: UVec3) -> u32 {
        linear_index(cell - self.region.origin, self.region.size) as u32
    }
}

#[derive(Clone, Debug)]
pub struct Slabs(Vec<Slab>);

impl Slabs {
    /// The fewest slabs of at most `most_layers` each, as even as they can be.
    pub fn new(domain: &Domain, layer_range: LayerRange, most_layers: u64) -> Self {
        let layers = u64::from(layer_range.count);
        let count = layers.div_ceil(most_layers);
        let start_of = |n: u64| layer_range.first + (n * layers / count) as u32;
        Self((0..count).map(|n| Slab::new(domain, layer_range.with(start_of(n)..start_of(n + 1)))).collect())
    }
}

impl std::ops::Deref for Slabs {
    type Target = [Slab];

    fn deref(&self) -> &[Slab] {
        &self.0
    }
}
