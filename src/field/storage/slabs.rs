//! A box is cut into as few slabs as the device's bindings allow,
//! and each slab's populations go into as few bindings as they fit.

use super::context::Array;
use super::spread::Spread;
use crate::case::Domain;
use crate::error::{Error, Result};
use crate::field::spec::{FieldSpec, StorageSpec};
use crate::geometry::LayerRange;
use crate::gpu::Limits;
use crate::grid::{Slab, Slabs};
use crate::words;

/// The bindings that a kernel may need besides the fields: the solid cells, and three of its own.
const PASS_BINDINGS: usize = 4;
/// Arrays start on a multiple of this many bytes, for coalesced access.
pub const ALIGNMENT: u64 = 128;

/// The length of an array of `count` elements of these `bytes`, padded to an odd number of cache lines. Arrays whose
/// length is a power of two would otherwise share cache sets.
pub fn padded(count: u64, bytes: u64) -> u64 {
    let line = ALIGNMENT / bytes;
    (count.div_ceil(line) | 1) * line
}

/// The populations of one slab.
#[derive(Default)]
pub struct PopulationArrays {
    pub arrays: Vec<Array>,
    pub binding_bytes: Vec<u64>,
}

pub struct BoxLayout {
    pub slabs: Slabs,
    /// Whether other ranks have some of the box.
    is_distributed: bool,
    /// The bindings that the plain fields take.
    plain_bindings: usize,
    domain_cells: u64,
    spec: StorageSpec,
    limits: Limits,
}

/// The bindings that are left for the fields, of those that `limits` allow, if kernels need `others`.
pub fn field_bindings(spec: &StorageSpec, others: usize, limits: &Limits) -> usize {
    let plain_fields = spec.plain_fields().count();
    // A kernel with more buffers of its own reads no plain field, so room for one is always left.
    let left = (limits.bindings as usize).saturating_sub(others + usize::from(plain_fields == 0));
    // No kernel uses every field, so one binding each is worth a try.
    left.max(plain_fields + 1)
}

/// How a field that all slabs share lies in its bindings.
fn whole_domain_spread(field: &FieldSpec, cells: u64, limits: &Limits) -> Spread {
    Spread::of_length(field, (cells as f64 * field.entries_per_cell).ceil() as u64, limits.binding_bytes)
}

/// The bindings of the plain fields, on a box of this many cells.
fn plain_bindings(spec: &StorageSpec, cells: u64, limits: &Limits) -> usize {
    let of_field = |field: &FieldSpec| {
        if field.is_whole_domain() { whole_domain_spread(field, cells, limits).buffer_count() } else { 1 }
    };
    spec.plain_fields().map(of_field).sum()
}

impl BoxLayout {
    /// `layers` are this rank's.
    pub fn new(spec: &StorageSpec, domain: &Domain, layers: LayerRange, limits: &Limits) -> Result<Self> {
        let domain_cells = domain.count();
        let plain_bindings = plain_bindings(spec, domain_cells, limits);
        let longest = spec.plain_fields().filter(|field| field.is_whole_domain()).map(|field| field.entries_per_cell);
        let is_too_long = longest.fold(0.0, f64::max) * domain_cells as f64 > f64::from(u32::MAX / 2);
        if is_too_long || plain_bindings >= field_bindings(spec, PASS_BINDINGS, limits) {
            let cells = words::number(domain_cells as f64);
            let bytes = words::bytes(limits.binding_bytes as f64);
            let fault =
                format!("the fields of {cells} cells do not fit the adapter's {} bindings of {bytes}", limits.bindings);
            return Err(Error::input(fault).help("use a larger cell"));
        }
        let slabs = Slabs::new(domain, layers, u64::MAX);
        let whole = slabs[0];
        let is_distributed = layers.count < domain.cells[layers.axis];
        let mut layout =
            Self { slabs, is_distributed, plain_bindings, domain_cells, spec: spec.clone(), limits: *limits };
        if layout.fits(&whole, is_distributed) {
            return Ok(layout);
        }
        let of_height = |height: u32| {
            let mut slab = whole;
            slab.region.size[slab.axis] = height;
            slab
        };
        let heights: Vec<u32> = (1..layers.count).collect();
        let tallest = heights.partition_point(|&height| layout.fits(&of_height(height), true));
        let halo_bytes = spec.populations().map_or(0, |(field, lattice)| lattice.crossing() * field.precision.bytes());
        // The lattice of a line has links of three cells, which no halo carries.
        let is_line = domain.dimensions == 1 && spec.populations().is_some();
        if tallest == 0 || is_line || halo_bytes * whole.layer_cells() > limits.binding_bytes {
            let limit = words::bytes(limits.binding_bytes as f64);
            let cells = if is_line { domain.count() } else { whole.layer_cells() };
            let fault = format!("one layer of {cells} cells does not fit the adapter's bindings of {limit}");
            return Err(
                Error::input(fault).help("use a larger cell, or make the longest side of the domain its last axis")
            );
        }
        layout.slabs = Slabs::new(domain, layers, tallest as u64);
        Ok(layout)
    }

    /// Whether the box has more than one slab, on all ranks together.
    pub fn has_halos(&self) -> bool {
        self.is_distributed || self.slabs.len() > 1
    }

    pub fn spread_of(&self, field: &FieldSpec) -> Spread {
        if field.is_whole_domain() {
            whole_domain_spread(field, self.domain_cells, &self.limits)
        } else {
            Spread::by_components(field.components, u64::MAX)
        }
    }

    pub fn populations_of(&self, slab: &Slab) -> PopulationArrays {
        self.arrange(slab, self.has_halos())
    }

    fn fits(&self, slab: &Slab, has_halos: bool) -> bool {
        let populations = self.arrange(slab, has_halos).binding_bytes;
        let in_slabs = self.spec.plain_fields().filter(|field| !field.is_whole_domain());
        let plain = in_slabs.map(|field| field.bytes_per_cell() * slab.region.count());
        populations.len() + self.plain_bindings <= field_bindings(&self.spec, PASS_BINDINGS, &self.limits)
            && plain.chain(populations.iter().copied()).all(|bytes| bytes <= self.limits.binding_bytes)
    }

    /// Opposite directions share a binding, because a link's two slots are in their two arrays.
    /// A direction that crosses between slabs has one more layer, on the side that it points to.
    fn arrange(&self, slab: &Slab, has_halos: bool) -> PopulationArrays {
        let Some((field, lattice)) = self.spec.populations() else { return PopulationArrays::default() };
        let element = field.precision.bytes();
        let mut arrays = Vec::new();
        let mut binding_bytes = vec![0];
        for (i, direction) in lattice.stored.iter().enumerate() {
            let along = direction.c[slab.axis];
            let ghost_cells = if has_halos && along != 0 { slab.layer_cells() } else { 0 };
            let bytes = element * padded(slab.region.count() + ghost_cells, element);
            let starts_pair = direction.opposite > i;
            let is_later_rest = direction.opposite == i && i > 0;
            let needed = if starts_pair { 2 * bytes } else { bytes };
            if (starts_pair || is_later_rest)
                && binding_bytes[binding_bytes.len() - 1] + needed > self.limits.binding_bytes
            {
                binding_bytes.push(0);
            }
            let binding = binding_bytes.len() - 1;
            let cells_below = if along < 0 { ghost_cells } else { 0 };
            arrays.push(Array { binding, start: binding_bytes[binding] / element + cells_below });
            binding_bytes[binding] += bytes;
        }
        PopulationArrays { arrays, binding_bytes }
    }
}

#[cfg(test)]
mod tests {
    use glam::{DVec3, UVec3};

    use super::*;
    use crate::case::LatticeName;
    use crate::field::spec::Precision;
    use crate::geometry::{SideTopology, Topology, linear_index};
    use crate::grid::lattice::Lattice;

    #[test]
    fn indices_stay_within_32_bits_on_grids_of_more_than_2_to_the_32_cells() {
        for (side, precision, bindings) in
            [(500, Precision::F32, 16), (1300, Precision::F16, 8), (2000, Precision::F32, 1000)]
        {
            let domain = Domain::new(3, DVec3::ZERO, 1.0, UVec3::splat(side));
            let whole = LayerRange::whole(&Topology { cells: domain.cells, faces: [SideTopology::Closed; 6] }, 3);
            let limits = Limits { bindings, ..Limits::DESKTOP };
            let fields = vec![FieldSpec::populations(&Lattice::new(LatticeName::D3Q27), precision)];
            let layout =
                BoxLayout::new(&StorageSpec { fields, ..StorageSpec::default() }, &domain, whole, &limits).unwrap();
            let mut next = 0;
            for slab in layout.slabs.iter() {
                let populations = layout.populations_of(slab);
                let last = slab.region.origin + slab.region.size - 1;
                assert_eq!(slab.cell_range().start, next);
                next = slab.cell_range().end;
                assert_eq!(u64::from(slab.index(last)) + slab.cell_range().start, linear_index(last, domain.cells));
                assert!(populations.binding_bytes.len() + PASS_BINDINGS < bindings as usize);
                for array in &populations.arrays {
                    let end = (array.start + slab.region.count()) * precision.bytes();
                    assert!(end <= populations.binding_bytes[array.binding] && end < 1 << 31);
                }
            }
            assert_eq!(next, u64::from(side).pow(3));
        }
    }
}
