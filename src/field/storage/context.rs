//! What the templates in `shaders/field` are told as `storage`.

use serde::Serialize;

use super::spread::{Page, Spread};
use crate::field::spec::{FieldSpec, Precision, StorageSpec};
use crate::grid::lattice::Lattice;
use crate::grid::{BlockTable, Grid};

#[derive(Clone, Debug, Serialize)]
pub struct GridContext {
    pub dimensions: usize,
    /// The cells of level 0.
    pub cells: [u32; 3],
    pub periodic: [bool; 3],
    pub has_solids: bool,
    pub finest: usize,
}

/// Where the array of one direction of the populations is.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct Array {
    pub binding: usize,
    /// In a slab, the element that holds the first cell. In a pool, the number of arrays before it.
    pub start: u64,
}

#[derive(Clone, Debug, Serialize)]
pub struct PlainField {
    pub name: &'static str,
    pub components: u32,
    pub precision: Precision,
    pub is_whole_domain: bool,
    pub is_double_buffered: bool,
    pub is_on_faces: bool,
    pub is_on_nodes: bool,
    pub spread: Spread,
}

#[derive(Clone, Debug, Serialize)]
pub struct BlockShape {
    pub size: [u32; 3],
    /// Whether some blocks are only partly in the domain, and whether that part can be one cell thick.
    pub is_ragged: bool,
    pub has_slivers: bool,
}

#[derive(Clone, Debug, Serialize)]
pub struct StorageContext {
    grid: GridContext,
    pub fields: Vec<PlainField>,
    /// The lattice of the populations, their precision, their bindings on each page, and their arrays.
    lattice: Option<Lattice>,
    half: bool,
    /// Whether the adapter is a software driver.
    is_on_cpu: bool,
    pub bindings: usize,
    pub arrays: Vec<Array>,
    pub pages: Vec<Page>,
    /// In a box: the cells of the slab, unless it has ghost layers, and whether there are other slabs.
    pub cells: Option<[u32; 3]>,
    pub halos: bool,
    ghost_depth: u32,
    /// In a pool: the layout of the block table, and the shape of a block.
    pub table: Option<BlockTable>,
    pub block: Option<BlockShape>,
}

impl GridContext {
    pub fn of(grid: &Grid) -> Self {
        let levels = grid.levels();
        let domain = levels[0].domain;
        Self {
            dimensions: domain.dimensions,
            cells: domain.cells.to_array(),
            periodic: levels[0].tiling().periodic.into(),
            has_solids: !grid.solids().is_empty(),
            finest: levels.len() - 1,
        }
    }
}

impl PlainField {
    pub fn new(field: &FieldSpec, spread: Spread) -> Self {
        Self {
            name: field.name,
            components: field.components,
            precision: field.precision,
            is_whole_domain: field.is_whole_domain(),
            is_double_buffered: field.is_double_buffered,
            is_on_faces: field.is_on_faces,
            is_on_nodes: false,
            spread,
        }
    }
}

impl StorageContext {
    /// With the populations not yet placed.
    pub fn new(spec: &StorageSpec, grid: &GridContext, is_on_cpu: bool) -> Self {
        let plain = |field: &FieldSpec| PlainField::new(field, Spread::by_components(field.components, u64::MAX));
        Self {
            grid: grid.clone(),
            fields: spec.plain_fields().map(plain).collect(),
            lattice: spec.populations().map(|(_, lattice)| lattice.clone()),
            half: spec.populations().is_some_and(|(field, _)| field.precision == Precision::F16),
            is_on_cpu,
            bindings: 0,
            arrays: Vec::new(),
            pages: vec![Page::ONLY],
            cells: None,
            halos: false,
            ghost_depth: spec.ghost_depth,
            table: None,
            block: None,
        }
    }
}
