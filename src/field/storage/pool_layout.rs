//! How the pool of blocks is cut to fit the adapter's bindings.
//!
//! A kernel is quickest if the pool is one page, so the arrays are first spread over as many bindings as that takes.
//! Only a pool that is too long even for a binding for each pair of directions has several pages.

use super::context::{Array, BlockShape};
use super::slabs::{ALIGNMENT, field_bindings};
use super::spread::Spread;
use crate::error::{Error, Result};
use crate::field::spec::{FieldSpec, StorageSpec};
use crate::geometry::BLOCK;
use crate::gpu::Limits;
use crate::grid::lattice::Lattice;
use crate::grid::{BlockGrid, BlockTable, NO_CELL};
use crate::words;

/// The bindings that a kernel may need besides the fields: the block table, and four of its own.
const PASS_BINDINGS: usize = 5;

/// The arrays in each binding of a page.
#[derive(Clone, Debug)]
pub struct PageLayout {
    /// The arrays of the populations.
    pub arrays: Vec<Array>,
    /// One for each plain field.
    pub spreads: Vec<Spread>,
    /// The most slots on a page, and the most pages that a kernel can bind.
    pub slots: u64,
    pub most_pages: u64,
}

#[derive(Clone, Debug)]
pub struct PoolLayout {
    pub page: PageLayout,
    pub table: BlockTable,
    pub block: BlockShape,
    /// The slots that the block table, and an index of 32 bits, have room for.
    pub addressable_slots: u64,
}

/// Places the populations in bindings of at most `most` arrays each. Opposite directions share a binding, because a
/// link's two slots are in their two arrays.
fn arrange(lattice: &Lattice, most: u64) -> Vec<Array> {
    let mut arrays = Vec::new();
    let mut next = Array { binding: 0, start: 0 };
    for (i, direction) in lattice.stored.iter().enumerate() {
        let needed = if direction.opposite > i { 2 } else { 1 };
        if direction.opposite >= i && next.start + needed > most {
            next = Array { binding: next.binding + 1, start: 0 };
        }
        arrays.push(next);
        next.start += 1;
    }
    arrays
}

impl PageLayout {
    /// The longest page of which a binding holds `arrays` arrays of `element` bytes a cell.
    fn new(spec: &StorageSpec, arrays: u64, element: u64, block_cells: u64, limits: &Limits) -> Self {
        // A pitch is padded by up to two cache lines of the narrowest elements.
        let padding = ALIGNMENT;
        let pitch = limits.binding_bytes / (arrays * element);
        let holds = |field: &FieldSpec| limits.binding_bytes / (pitch * field.precision.bytes()).max(1);
        let spread = |field: &FieldSpec| Spread::by_components(field.components, holds(field));
        let mut layout = Self {
            arrays: spec.populations().map_or(Vec::new(), |(field, lattice)| arrange(lattice, holds(field))),
            spreads: spec.plain_fields().map(spread).collect(),
            slots: pitch.saturating_sub(padding) / block_cells,
            most_pages: 0,
        };
        layout.most_pages = (field_bindings(spec, PASS_BINDINGS, limits) / layout.bindings()) as u64;
        layout
    }

    pub fn population_bindings(&self) -> usize {
        self.arrays.last().map_or(0, |array| array.binding + 1)
    }

    fn bindings(&self) -> usize {
        self.population_bindings() + self.spreads.iter().map(Spread::buffer_count).sum::<usize>()
    }

    pub fn bindable_slots(&self) -> u64 {
        self.slots * self.most_pages
    }

    /// Of all layouts that can bind `slots`, the one with the fewest pages at `later_slots`, and then the fewest bindings.
    /// If none can, the one that binds the most.
    fn choose(spec: &StorageSpec, slots: u64, later_slots: u64, block_cells: u64, limits: &Limits) -> Self {
        let element = spec.populations().map_or(4, |(field, _)| field.precision.bytes());
        let all_arrays = spec.fields.iter().map(FieldSpec::bytes_per_cell).fold(0, u64::max) / element;
        let fewest_arrays = if spec.populations().is_some() { 2 } else { 1 };
        let merit = |layout: &Self| {
            let pages = later_slots.div_ceil(layout.slots.max(1));
            (slots.saturating_sub(layout.bindable_slots()), pages, layout.bindings())
        };
        let mut best = Self::new(spec, fewest_arrays, element, block_cells, limits);
        for arrays in fewest_arrays + 1..=all_arrays {
            let layout = Self::new(spec, arrays, element, block_cells, limits);
            if merit(&layout) < merit(&best) {
                best = layout;
            }
        }
        best
    }
}

impl PoolLayout {
    pub fn new(spec: &StorageSpec, grid: &BlockGrid, limits: &Limits) -> Result<Self> {
        let tiling = grid.tilings[0];
        let table = BlockTable::new(grid.level(0).domain.dimensions);
        let block_cells = u64::from(tiling.block_cells());
        let addressable_slots =
            (u64::from(NO_CELL) / block_cells).min(limits.binding_bytes / table.bytes(1, grid.tilings.len()));
        let slots = u64::from(grid.slots());
        let mut later_slots = slots;
        if let Some(cells) = spec.cell_budget {
            // While the grid changes, its old blocks and its new ones both have slots.
            let budget = (2 * (cells / block_cells)).min(grid.most_blocks() as u64);
            later_slots = slots.max(budget.min(addressable_slots));
        }
        let left_over = (tiling.cells % BLOCK * tiling.axes).to_array();
        let block = BlockShape {
            size: tiling.block_size().to_array(),
            is_ragged: left_over != [0; 3],
            has_slivers: left_over.contains(&1),
        };
        let page = PageLayout::choose(spec, slots, later_slots, block_cells, limits);
        let layout = Self { page, table, block, addressable_slots };
        if slots > layout.most_slots() {
            return Err(layout.too_many(grid.slots()));
        }
        Ok(layout)
    }

    pub fn block_cells(&self) -> u64 {
        self.block.size.iter().product::<u32>().into()
    }

    pub fn most_slots(&self) -> u64 {
        self.page.bindable_slots().min(self.addressable_slots)
    }

    pub fn too_many(&self, slots: u32) -> Error {
        let cells = u64::from(slots) * self.block_cells();
        let most = self.most_slots() * self.block_cells();
        let fault = format!(
            "the grid's blocks have {} cells, and the adapter's bindings hold {}",
            words::number(cells as f64),
            words::number(most as f64)
        );
        Error::input(fault).help("use a larger cell, or refine less")
    }
}
