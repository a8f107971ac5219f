//! A box is cut into as few slabs as the device's bindings allow,
//! and each slab's arrays go into as few bindings as they fit.

use serde::Serialize;

use crate::case::{Domain, Storage};
use crate::error::{Error, Result};
use crate::geometry::LayerRange;
use crate::gpu::Limits;
use crate::grid::lattice::{Lattice, Stored};
use crate::grid::{Slab, Slabs};
use crate::words;

/// Bindings that kernels need besides the populations.
const SPARE_BINDINGS: u32 = 5;
/// Arrays start on a multiple of this many bytes, for coalesced access.
pub const ALIGNMENT: u64 = 128;

/// Where the array of one direction is.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Array {
    pub binding: usize,
    /// The element that holds the slab's first cell.
    pub start: u64,
}

/// The arrays of one slab, as the shaders see them.
#[derive(Clone, Debug, Serialize)]
pub struct SlabLayout {
    half: bool,
    halos: bool,
    /// Only a pool has one.
    table: (),
    cells: [u32; 3],
    bindings: usize,
    arrays: Vec<Array>,
    #[serde(skip)]
    pub binding_bytes: Vec<u64>,
}

pub struct BoxLayout {
    pub slabs: Slabs,
    /// Whether other parts of a team have some of the box.
    is_part: bool,
    stored: Vec<Stored>,
    storage: Storage,
    /// The most bytes that any other binding holds for a cell.
    widest: u64,
    limits: Limits,
}

impl BoxLayout {
    pub fn new(
        (domain, layer_range): (&Domain, LayerRange),
        lattice: &Lattice,
        storage: Storage,
        widest: u64,
        limits: &Limits,
    ) -> Result<Self> {
        let whole = Slabs::new(domain, layer_range, u64::MAX);
        let is_part = layer_range.count < domain.cells[layer_range.axis];
        let mut layout =
            Self { slabs: whole.clone(), is_part, stored: lattice.stored.clone(), storage, widest, limits: *limits };
        if layout.fits(&whole[0], is_part) {
            return Ok(layout);
        }
        let of_height = |layers: u32| {
            let mut slab = whole[0];
            slab.region.size[slab.axis] = layers;
            slab
        };
        let heights: Vec<u32> = (1..layer_range.count).collect();
        let tallest = heights.partition_point(|&layers| layout.fits(&of_height(layers), true));
        if tallest == 0 || lattice.crossing() * storage.bytes() * whole[0].layer_cells() > limits.binding_bytes {
            let layer = whole[0].layer_cells();
            let limit = words::bytes(limits.binding_bytes as f64);
            return Err(Error::input(format!(
                "one layer of {layer} cells does not fit the adapter's bindings of {limit}"
            ))
            .help("use a larger cell, or make the longest side of the domain its last axis"));
        }
        layout.slabs = Slabs::new(domain, layer_range, tallest as u64);
        Ok(layout)
    }

    pub fn has_halos(&self) -> bool {
        self.is_part || self.slabs.len() > 1
    }

    pub fn of(&self, slab: &Slab) -> SlabLayout {
        self.arrange(slab, self.has_halos())
    }

    fn fits(&self, slab: &Slab, halos: bool) -> bool {
        let SlabLayout { bindings, binding_bytes, .. } = self.arrange(slab, halos);
        slab.region.count() * self.widest <= self.limits.binding_bytes
            && bindings as u32 + SPARE_BINDINGS <= self.limits.bindings
            && binding_bytes.iter().all(|&bytes| bytes <= self.limits.binding_bytes)
    }

    /// Opposite directions share a binding, because a link's two slots are in their two arrays.
    /// A direction that crosses between slabs has one more layer, on the side that it points to.
    fn arrange(&self, slab: &Slab, halos: bool) -> SlabLayout {
        let element = self.storage.bytes();
        let directions = &self.stored;
        let ghost = |i: usize| if halos && directions[i].c[slab.axis] != 0 { slab.layer_cells() } else { 0 };
        // An odd number of cache lines: arrays whose length is a power of two would otherwise share cache sets.
        let length = |i: usize| (((slab.region.count() + ghost(i)) * element).div_ceil(ALIGNMENT) | 1) * ALIGNMENT;
        let mut arrays = Vec::new();
        let mut binding_bytes = vec![0];
        for (i, direction) in directions.iter().enumerate() {
            let used = binding_bytes[binding_bytes.len() - 1];
            let together = if direction.opposite > i { 2 } else { u64::from(direction.opposite == i && i > 0) };
            if together > 0 && used + together * length(i) > self.limits.binding_bytes {
                binding_bytes.push(0);
            }
            let binding = binding_bytes.len() - 1;
            let below = if direction.c[slab.axis] < 0 { ghost(i) } else { 0 };
            arrays.push(Array { binding, start: binding_bytes[binding] / element + below });
            binding_bytes[binding] += length(i);
        }
        let half = self.storage == Storage::F16;
        let cells = slab.region.size.to_array();
        SlabLayout { half, halos, table: (), cells, bindings: binding_bytes.len(), arrays, binding_bytes }
    }
}

#[cfg(test)]
mod tests {
    use glam::{DVec3, UVec3};

    use super::*;
    use crate::case::LatticeName;
    use crate::geometry::{SideTopology, Topology, linear_index};

    #[test]
    fn indices_stay_within_32_bits_on_grids_of_more_than_2_to_the_32_cells() {
        for (side, storage, bindings) in [(500, Storage::F32, 16), (1300, Storage::F16, 8), (2000, Storage::F32, 1000)]
        {
            let domain = Domain::new(3, DVec3::ZERO, 1.0, UVec3::splat(side));
            let whole = LayerRange::whole(&Topology { cells: domain.cells, faces: [SideTopology::Closed; 6] }, 3);
            let limits = Limits { bindings, ..Limits::DESKTOP };
            let layout =
                BoxLayout::new((&domain, whole), &Lattice::new(LatticeName::D3Q27), storage, 0, &limits).unwrap();
            let mut next = 0;
            for slab in layout.slabs.iter() {
                let arrays = layout.of(slab);
                let last = slab.region.origin + slab.region.size - 1;
                assert_eq!(slab.cell_range().start, next);
                next = slab.cell_range().end;
                assert_eq!(u64::from(slab.index(last)) + slab.cell_range().start, linear_index(last, domain.cells));
                assert!(arrays.bindings as u32 + SPARE_BINDINGS <= bindings);
                for array in &arrays.arrays {
                    let end = (array.start + slab.region.count()) * storage.bytes();
                    assert!(end <= arrays.binding_bytes[array.binding] && end < 1 << 31);
                }
            }
            assert_eq!(next, u64::from(side).pow(3));
        }
    }
}
