//! The memory that the blocks of all levels share. It grows as the grid does.

use serde::Serialize;

use super::phases;
use super::plan::FlowPlan;
use super::slab_layout::{ALIGNMENT, Array};
use crate::case::Storage;
use crate::error::{Error, Result};
use crate::geometry::BLOCK;
use crate::gpu::{Bindings, Buffer, Gpu, Limits, Recording};
use crate::grid::lattice::{Lattice, Stored};
use crate::grid::{BlockGrid, BlockTable};
use crate::words;

/// Bindings that kernels need besides the populations.
const SPARE_BINDINGS: u32 = 6;

/// The pool as the shaders see it. An array's `start` counts whole arrays.
#[derive(Clone, Debug, Serialize)]
pub struct PoolLayout {
    half: bool,
    bindings: usize,
    arrays: Vec<Array>,
    pub table: BlockTable,
    block: [u32; 3],
    /// Whether some blocks are only partly in the domain, and whether that part can be one cell thick.
    ragged: bool,
    slivers: bool,
    /// The blocks that the adapter's bindings can hold.
    #[serde(skip)]
    pub most_slots: u32,
}

/// The arrays in bindings of at most `most` each. Opposite directions share one, because a link's two slots are in
/// their two arrays.
fn stack(lattice: &Lattice, most: u64) -> Vec<Array> {
    let place = |next: &mut Array, (i, stored): (usize, &Stored)| {
        if stored.opposite >= i && next.start + u64::from(stored.opposite > i) >= most {
            *next = Array { binding: next.binding + 1, start: 0 };
        }
        next.start += 1;
        Some(Array { start: next.start - 1, ..*next })
    };
    lattice.stored.iter().enumerate().scan(Array { binding: 0, start: 0 }, place).collect()
}

impl PoolLayout {
    /// `widest` is the most bytes that any other binding holds for a cell.
    pub fn new(plan: &FlowPlan, grid: &BlockGrid, widest: u64, limits: &Limits) -> Result<Self> {
        let tiling = grid.tilings[0];
        let element = plan.numerics.storage.bytes();
        let table = BlockTable::new(plan.domain.dimensions, plan.numerics.wall_function);
        let block_cells = u64::from(tiling.block_cells());
        let pairs = plan.lattice.stored.len() as u64 / 2;
        // While the grid changes, its old blocks and its new ones both have slots.
        let wanted_slots = match &plan.adaptation {
            Some(adaptation) => (2 * (adaptation.rule.budget / block_cells)).min(grid.most_blocks() as u64),
            None => grid.slots().into(),
        };
        let slots_with =
            |pairs: u64| (limits.binding_bytes / (2 * pairs + 1)).saturating_sub(ALIGNMENT) / element / block_cells;
        let bindings = |arrays: &[Array]| arrays.last().map_or(0, |array| array.binding + 1);
        let fits =
            |&pairs: &u64| bindings(&stack(&plan.lattice, 2 * pairs + 1)) as u32 + SPARE_BINDINGS <= limits.bindings;
        let fewest = (1..=pairs).find(fits).unwrap_or(pairs);
        let together = (fewest..=pairs).rev().find(|&pairs| slots_with(pairs) >= wanted_slots).unwrap_or(fewest);
        let others = (limits.binding_bytes / widest.max(4)).saturating_sub(ALIGNMENT) / block_cells;
        let most_slots =
            slots_with(together).min(others).min(limits.binding_bytes / table.bytes(1, grid.tilings.len())) as u32;
        if grid.slots() > most_slots {
            let [cells, most] =
                [grid.slots(), most_slots].map(|slots| words::number((u64::from(slots) * block_cells) as f64));
            let remedy = if plan.domain.finest > 0 { "refine less" } else { "set `numerics: (memory: Dense)`" };
            return Err(Error::input(format!(
                "the grid's blocks have {cells} cells, and the adapter's bindings hold {most}"
            ))
            .help(format!("use a larger cell, or {remedy}")));
        }
        let arrays = stack(&plan.lattice, 2 * together + 1);
        let left_over = (tiling.cells % BLOCK * tiling.axes).to_array();
        Ok(Self {
            half: plan.numerics.storage == Storage::F16,
            bindings: bindings(&arrays),
            arrays,
            table,
            block: tiling.block_size().to_array(),
            ragged: left_over != [0; 3],
            slivers: left_over.contains(&1),
            most_slots,
        })
    }
}

/// A buffer of `arrays` arrays, each with `element` bytes for a cell.
struct SoaBuffer {
    name: String,
    arrays: u64,
    element: u64,
    buffer: Option<Buffer>,
}

pub struct Pool {
    layout: PoolLayout,
    levels: usize,
    stacks: Vec<SoaBuffer>,
    slots: u32,
    /// The cells from one array to the next.
    pub pitch: u32,
    pub blocks: Buffer,
}

impl Pool {
    /// With no slots yet.
    pub fn new(plan: &FlowPlan, layout: &PoolLayout, gpu: &Gpu) -> Result<Self> {
        let populations = (0..layout.bindings).map(|binding| {
            let arrays = layout.arrays.iter().filter(|array| array.binding == binding).count() as u64;
            (format!("populations_{binding}"), arrays, plan.numerics.storage.bytes())
        });
        let others = plan.statistics().map(|(name, bytes)| (name, bytes / 4));
        let all = populations
            .chain(others.into_iter().chain(phases::arrays(plan)).map(|(name, arrays)| (name.into(), arrays, 4)))
            .filter(|stack| stack.1 > 0);
        Ok(Self {
            layout: layout.clone(),
            levels: plan.domain.finest + 1,
            stacks: all.map(|(name, arrays, element)| SoaBuffer { name, arrays, element, buffer: None }).collect(),
            slots: 0,
            pitch: 0,
            blocks: gpu.buffer("block table", 4)?,
        })
    }

    pub fn bytes_per_cell(&self) -> u64 {
        self.stacks.iter().map(|stack| stack.arrays * stack.element).sum()
    }

    /// Makes room for `slots`, and keeps what the pool holds. Returns whether its buffers are new ones.
    pub fn reserve(&mut self, slots: u32, gpu: &Gpu) -> Result<bool> {
        if slots <= self.slots {
            return Ok(false);
        }
        self.slots = slots.max((self.slots + self.slots / 4).min(self.layout.most_slots));
        // An odd number of cache lines: arrays whose length is a power of two would otherwise share cache sets.
        let line = ALIGNMENT / self.stacks[0].element;
        let cells = self.layout.block.iter().product::<u32>() * self.slots;
        let old_pitch = u64::from(self.pitch);
        let pitch = (u64::from(cells).div_ceil(line) | 1) * line;
        for SoaBuffer { arrays, element, buffer, .. } in &mut self.stacks {
            let new = gpu.buffer("blocks of cells", *arrays * pitch * *element)?;
            let mut recording = Recording::default();
            let Some(old) = buffer.replace(new.clone()) else { continue };
            for start in (0..*arrays).map(|array| array * *element) {
                recording.copy((&old, start * old_pitch), (&new, start * pitch), old_pitch * *element);
            }
            gpu.execute(recording)?;
        }
        self.pitch = pitch as u32;
        self.blocks = gpu.buffer("block table", self.layout.table.bytes(self.slots, self.levels))?;
        Ok(true)
    }

    pub fn bind(&self, bindings: &Bindings) -> Bindings {
        let buffers = self.stacks.iter().filter_map(|stack| Some((&stack.name, stack.buffer.as_ref()?)));
        buffers.fold(bindings.with("blocks", &self.blocks), |bindings, (name, buffer)| bindings.with(name, buffer))
    }
}
