//! The memory that the blocks of all levels share. It grows as the grid does.

use super::context::{Array, BlockShape};
use super::slabs::{ALIGNMENT, population_bindings};
use crate::error::{Error, Result};
use crate::field::spec::{FieldSpec, StorageSpec};
use crate::geometry::BLOCK;
use crate::gpu::{Bindings, Buffer, Gpu, Limits, Recording};
use crate::grid::lattice::Lattice;
use crate::grid::{BlockGrid, BlockTable};
use crate::words;

/// The bindings that a kernel may need besides the fields: the block table, and four of its own.
const PASS_BINDINGS: usize = 5;

#[derive(Clone, Debug)]
pub struct PoolLayout {
    /// The arrays of the populations.
    pub arrays: Vec<Array>,
    pub table: BlockTable,
    pub block: BlockShape,
    /// The blocks that the adapter's bindings can hold.
    pub most_slots: u32,
}

/// Places the populations in bindings of at most `pairs` pairs of opposites and one rest direction each.
/// Opposite directions share a binding, because a link's two slots are in their two arrays.
fn arrange(lattice: &Lattice, pairs: u64) -> Vec<Array> {
    let mut arrays = Vec::new();
    let mut next = Array { binding: 0, start: 0 };
    for (i, direction) in lattice.stored.iter().enumerate() {
        let needed = if direction.opposite > i { 2 } else { 1 };
        if direction.opposite >= i && next.start + needed > 2 * pairs + 1 {
            next = Array { binding: next.binding + 1, start: 0 };
        }
        arrays.push(next);
        next.start += 1;
    }
    arrays
}

pub fn binding_count(arrays: &[Array]) -> usize {
    arrays.last().map_or(0, |array| array.binding + 1)
}

impl PoolLayout {
    pub fn new(spec: &StorageSpec, grid: &BlockGrid, limits: &Limits) -> Result<Self> {
        let tiling = grid.tilings[0];
        let table = BlockTable::new(grid.level(0).domain.dimensions);
        let block_cells = u64::from(tiling.block_cells());
        let widest = spec.plain_fields().map(FieldSpec::bytes_per_cell).fold(4, u64::max);
        let mut most_slots = (limits.binding_bytes / widest).saturating_sub(ALIGNMENT) / block_cells;
        most_slots = most_slots.min(limits.binding_bytes / table.bytes(1, grid.tilings.len()));
        let mut arrays = Vec::new();
        if let Some((field, lattice)) = spec.populations() {
            // While the grid changes, its old blocks and its new ones both have slots.
            let wanted_slots = match spec.cell_budget {
                Some(cells) => (2 * (cells / block_cells)).min(grid.most_blocks() as u64),
                None => grid.slots().into(),
            };
            let slots_with = |pairs: u64| {
                (limits.binding_bytes / (2 * pairs + 1)).saturating_sub(ALIGNMENT)
                    / field.precision.bytes()
                    / block_cells
            };
            let bindings = population_bindings(spec, PASS_BINDINGS, limits);
            let all = lattice.stored.len() as u64 / 2;
            let fewest = (1..=all).find(|&pairs| binding_count(&arrange(lattice, pairs)) <= bindings).unwrap_or(all);
            let pairs = (fewest..=all).rev().find(|&pairs| slots_with(pairs) >= wanted_slots).unwrap_or(fewest);
            most_slots = most_slots.min(slots_with(pairs));
            arrays = arrange(lattice, pairs);
        }
        if u64::from(grid.slots()) > most_slots {
            let cells = words::number((u64::from(grid.slots()) * block_cells) as f64);
            let most = words::number((most_slots * block_cells) as f64);
            let remedy = if grid.tilings.len() > 1 { "refine less" } else { "set `numerics: (memory: Dense)`" };
            let fault = format!("the grid's blocks have {cells} cells, and the adapter's bindings hold {most}");
            return Err(Error::input(fault).help(format!("use a larger cell, or {remedy}")));
        }
        let left_over = (tiling.cells % BLOCK * tiling.axes).to_array();
        let block = BlockShape {
            size: tiling.block_size().to_array(),
            is_ragged: left_over != [0; 3],
            has_slivers: left_over.contains(&1),
        };
        Ok(Self { arrays, table, block, most_slots: most_slots as u32 })
    }
}

/// One binding: `arrays` arrays, each with `element` bytes for a cell.
struct SoaBuffer {
    name: String,
    arrays: u64,
    element: u64,
    buffer: Option<Buffer>,
}

pub struct Pool {
    pub layout: PoolLayout,
    levels: usize,
    buffers: Vec<SoaBuffer>,
    slots: u32,
    /// The cells from one array to the next.
    pub pitch: u32,
    pub block_table: Buffer,
}

impl Pool {
    /// With no slots yet.
    pub fn new(spec: &StorageSpec, layout: PoolLayout, levels: usize, gpu: &Gpu) -> Result<Self> {
        let mut buffers = Vec::new();
        for field in &spec.fields {
            let mut counts = vec![u64::from(field.components)];
            if field.lattice().is_some() {
                counts = layout.arrays.chunk_by(|a, b| a.binding == b.binding).map(|all| all.len() as u64).collect();
            }
            for (binding, arrays) in counts.into_iter().enumerate() {
                let element = field.precision.bytes();
                buffers.push(SoaBuffer { name: field.binding_name(binding), arrays, element, buffer: None });
            }
        }
        Ok(Self { layout, levels, buffers, slots: 0, pitch: 0, block_table: gpu.buffer("block table", 4)? })
    }

    pub fn block_cells(&self) -> u32 {
        self.layout.block.size.iter().product()
    }

    /// Makes room for `slots`, and keeps what the pool holds. Returns whether its buffers are new ones.
    pub fn reserve(&mut self, slots: u32, gpu: &Gpu) -> Result<bool> {
        if slots <= self.slots {
            return Ok(false);
        }
        self.slots = slots.max((self.slots + self.slots / 4).min(self.layout.most_slots));
        // An odd number of cache lines: arrays whose length is a power of two would otherwise share cache sets.
        let line = ALIGNMENT / self.buffers.iter().map(|own| own.element).fold(4, u64::min);
        let pitch = (u64::from(self.block_cells() * self.slots).div_ceil(line) | 1) * line;
        let old_pitch = u64::from(self.pitch);
        for SoaBuffer { arrays, element, buffer, .. } in &mut self.buffers {
            let new = gpu.buffer("blocks of cells", *arrays * pitch * *element)?;
            let Some(old) = buffer.replace(new.clone()) else { continue };
            let mut recording = Recording::default();
            for array in 0..*arrays {
                let old_start = array * old_pitch * *element;
                let new_start = array * pitch * *element;
                recording.copy(&old, old_start, &new, new_start, old_pitch * *element);
            }
            gpu.execute(recording)?;
        }
        self.pitch = pitch as u32;
        self.block_table = gpu.buffer("block table", self.layout.table.bytes(self.slots, self.levels))?;
        Ok(true)
    }

    pub fn bindings(&self) -> Bindings {
        let mut bindings = Bindings::default().with("blocks", &self.block_table);
        for SoaBuffer { name, buffer, .. } in &self.buffers {
            if let Some(buffer) = buffer {
                bindings.insert(name, buffer);
            }
        }
        bindings
    }
}
