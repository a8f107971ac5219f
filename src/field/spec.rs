//! The declaration of a per-cell field.

use std::ops::Range;

use serde::Serialize;

use crate::grid::lattice::Lattice;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Precision {
    F32,
    /// For populations alone.
    F16,
    U32,
    /// Words that threads share. `lower_name_at(component, place, value)` takes the minimum, and returns the old word.
    AtomicU32,
    /// Two or four `F32` side by side in each component. Only on nodes.
    Vec2F32,
    Vec4F32,
}

/// What a slab or a rank needs of the cells that others update.
#[derive(Clone, Debug)]
pub enum Ghosts {
    None,
    /// The field is the populations of this lattice, streamed in place. Those that cross are exchanged in every step,
    /// and whole cells on request. A solver has at most one such field.
    CrossingLinks(Box<Lattice>),
    /// Copies of whole cells from other ranks, on request. A field that the moments of a cell depend on needs this.
    Cells,
    /// All slabs of a box share one array, so that a stencil can reach across them. It cannot span ranks.
    /// `name_at(component, place)` and `set_name_at` take the number of a cell in the whole box.
    WholeDomain,
    /// Each slab of a box has copies of the `ghost_depth` layers on either side, which a stencil reads like its own
    /// cells. [`ghost_layers`](super::ghost_layers) brings them up to date. A solver that has such a field has no
    /// populations, and runs on one rank and one level.
    Layers,
}

/// How a field reaches the cells that regridding makes.
#[derive(Clone, Debug, PartialEq)]
pub enum Transfer {
    /// It does not: its solver computes it again, or writes it from the host.
    None,
    Zero,
    /// Multilinear interpolation. The `bounded` components are never extrapolated, so that they keep their sign.
    Linear {
        bounded: Vec<Range<u32>>,
    },
    /// By kernels of its solver, as populations are.
    Custom,
}

#[derive(Clone, Debug)]
pub struct FieldSpec {
    /// Kernels read it with `name(component, index)`, and write it with `set_name(component, index, value)`.
    pub name: &'static str,
    pub components: u32,
    pub precision: Precision,
    pub ghosts: Ghosts,
    pub transfer: Transfer,
    /// Its section in a checkpoint, or `None` if it is derived. Fields with one section are interleaved cell by cell.
    /// With ghost layers or on nodes, each field has a section of its own, component after component.
    pub checkpoint: Option<&'static str>,
    /// Whether a step reads one copy and writes the other, with `set_next_name`. Only with ghost layers, or on nodes.
    pub is_double_buffered: bool,
    /// Whether its values are on the low faces of cells, with one more along each axis. Only with ghost layers.
    pub is_on_faces: bool,
    /// More than 1 if further entries follow those of the cells, as for the coarser boxes of a multigrid. Only for a
    /// field of the whole domain.
    pub entries_per_cell: f64,
}

/// What one kernel of a solver with ghost layers binds.
#[derive(Clone, Debug)]
pub struct KernelBindings {
    /// A field of which it binds both copies is named twice. A name that is not declared counts for nothing.
    pub fields: &'static [&'static str],
    /// The number of its other storage buffers.
    pub others: usize,
}

/// All that the storage of a solver follows from, besides its grid.
#[derive(Clone, Debug, Default)]
pub struct StorageSpec {
    pub fields: Vec<FieldSpec>,
    /// The most layers beyond its own in which a rank, or a slab with ghost layers, reads whole cells.
    pub ghost_depth: u32,
    /// The most cells that the grid may come to have, if it adapts.
    pub cell_budget: Option<u64>,
    /// With ghost layers: the kernels that bind the most.
    pub widest_kernels: Vec<KernelBindings>,
}

impl Precision {
    pub fn bytes(self) -> u64 {
        match self {
            Self::F16 => 2,
            Self::F32 | Self::U32 | Self::AtomicU32 => 4,
            Self::Vec2F32 => 8,
            Self::Vec4F32 => 16,
        }
    }
}

impl FieldSpec {
    /// A field that is derived, and that no other cell reads.
    pub fn new(name: &'static str, components: u32, precision: Precision) -> Self {
        Self {
            name,
            components,
            precision,
            ghosts: Ghosts::None,
            transfer: Transfer::None,
            checkpoint: None,
            is_double_buffered: false,
            is_on_faces: false,
            entries_per_cell: 1.0,
        }
    }

    /// The populations of `lattice`. `shaders/field/populations.wgsl` has their accessors.
    pub fn populations(lattice: &Lattice, precision: Precision) -> Self {
        Self {
            ghosts: Ghosts::CrossingLinks(Box::new(lattice.clone())),
            transfer: Transfer::Custom,
            checkpoint: Some("populations"),
            ..Self::new("populations", lattice.stored.len() as u32, precision)
        }
    }

    /// The same field, kept in this `section` of a checkpoint.
    pub fn saved_as(self, section: &'static str) -> Self {
        Self { checkpoint: Some(section), ..self }
    }

    pub fn double_buffered(self) -> Self {
        Self { is_double_buffered: true, ..self }
    }

    pub(super) fn copies(&self) -> u64 {
        if self.is_double_buffered { 2 } else { 1 }
    }

    pub fn bytes_per_cell(&self) -> u64 {
        let of_entry = self.copies() * u64::from(self.components) * self.precision.bytes();
        (of_entry as f64 * self.entries_per_cell).ceil() as u64
    }

    /// The lattice whose populations it is, if any.
    pub fn lattice(&self) -> Option<&Lattice> {
        match &self.ghosts {
            Ghosts::CrossingLinks(lattice) => Some(lattice),
            _ => None,
        }
    }

    pub(super) fn is_whole_domain(&self) -> bool {
        matches!(self.ghosts, Ghosts::WholeDomain)
    }

    /// Whether ranks keep copies of it for each other's cells.
    pub(super) fn has_ghost_cells(&self) -> bool {
        matches!(self.ghosts, Ghosts::CrossingLinks(_) | Ghosts::Cells)
    }

    /// The name by which kernels know one of its buffers.
    pub(super) fn binding_name(&self, binding: usize) -> String {
        format!("{}_{binding}", self.name)
    }
}

impl StorageSpec {
    pub(super) fn has_ghost_layers(&self) -> bool {
        self.fields.iter().any(|field| matches!(field.ghosts, Ghosts::Layers))
    }

    pub(super) fn populations(&self) -> Option<(&FieldSpec, &Lattice)> {
        self.fields.iter().find_map(|field| Some((field, field.lattice()?)))
    }

    /// The fields that are plain arrays, one for each component.
    pub(super) fn plain_fields(&self) -> impl Iterator<Item = &FieldSpec> {
        self.fields.iter().filter(|field| field.lattice().is_none())
    }
}

/// The device memory that a cell takes.
pub fn bytes_per_cell(fields: &[FieldSpec]) -> u64 {
    fields.iter().map(FieldSpec::bytes_per_cell).sum()
}
