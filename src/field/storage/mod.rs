//! The fields of a solver on the device, and dispatches of any pass over them.

mod arrays;
mod context;
mod layers;
mod layout;
mod patch;
mod pool;
mod pool_layout;
mod slabs;
mod spread;

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use serde::Serialize;
use serde_json::Value;

use self::context::StorageContext;
pub use self::context::{GridContext, PlainField};
pub use self::layers::LayeredLayout;
pub use self::layout::Layout;
pub use self::patch::Patch;
use self::patch::{LevelUniform, SlabAllocator};
use self::pool::Pool;
use self::pool_layout::PoolLayout;
pub use self::pool_layout::pools_needed;
use self::slabs::BoxLayout;
pub use self::spread::Spread;
use super::spec::StorageSpec;
use crate::error::Result;
use crate::gpu::{Bindings, Buffer, ByParity, Gpu, Kernels, Pass};
use crate::grid::{BlockGrid, Grid, Hierarchy, Level, LevelOffsets, Partition, Slabs};

/// A copy shares the buffers.
#[derive(Clone)]
pub struct Storage {
    pub gpu: Arc<Gpu>,
    pub spec: StorageSpec,
    pub partition: Partition,
    /// The slabs of a box; or the levels of blocks, in their order.
    pub patches: Vec<Patch>,
    /// Slabs that only hold copies of other ranks' cells. Their numbers come after those of `patches`.
    ghost_patches: Vec<Patch>,
    pool: Option<Pool>,
    layers: Option<LayeredLayout>,
    has_halos: bool,
    /// By the height of a slab, since its size is compiled in. All levels of blocks share one entry, and so
    /// do all slabs with ghost layers.
    kernels: HashMap<u32, Arc<Kernels>>,
    /// What the solver tells every template, and what all patches do.
    solver_context: Arc<Value>,
    context: StorageContext,
}

#[derive(Serialize)]
struct Context<'a> {
    #[serde(flatten)]
    solver: &'a Value,
    storage: StorageContext,
    /// `None`, unless a kernel that is compiled for one parity sets it.
    fixed_parity: Option<bool>,
    /// Empty, unless a kernel names the fields that it does not write.
    read_only: [&'static str; 0],
}

impl Storage {
    /// Every template gets `context`, and every kernel the buffers in `bindings` for its level.
    /// A pool is empty until [`Self::upload_blocks`].
    pub fn new(
        gpu: Arc<Gpu>,
        spec: StorageSpec,
        grid: &Grid,
        context: &Value,
        bindings: Vec<Bindings>,
    ) -> Result<Self> {
        let layout = Layout::new(&spec, grid, gpu.limits())?;
        let mut storage = Self {
            context: StorageContext::new(&spec, &GridContext::of(grid), gpu.adapter.is_software),
            solver_context: Arc::new(context.clone()),
            has_halos: !gpu.comm.is_single(),
            gpu,
            spec,
            partition: grid.partition().clone(),
            patches: Vec::new(),
            ghost_patches: Vec::new(),
            pool: None,
            layers: None,
            kernels: HashMap::new(),
        };
        match layout {
            Layout::Box(layout) => storage.allocate_box(&layout, &grid.levels()[0], &bindings[0])?,
            Layout::Layers(layout) => storage.allocate_layers(layout, &bindings[0])?,
            Layout::Pool(layout) => storage.allocate_pool(layout, grid, bindings)?,
        }
        Ok(storage)
    }

    /// Has the kernels on patches of this `height` compiled with `context` from now on.
    fn set_context(&mut self, height: u32, context: StorageContext) {
        let context = Context { solver: &self.solver_context, storage: context, fixed_parity: None, read_only: [] };
        self.kernels.insert(height, Arc::new(Kernels::new(self.gpu.clone(), &context)));
    }

    fn allocate_box(&mut self, layout: &BoxLayout, level: &Level, bindings: &Bindings) -> Result<()> {
        let mut shared = bindings.clone();
        for (field, placed) in self.spec.plain_fields().zip(&mut self.context.fields) {
            placed.spread = layout.spread_of(field);
            // Only the fields of the whole domain have a pitch of their own.
            let mut binding = 0;
            for pitch in placed.spread.pages.iter().filter_map(|page| page.pitch) {
                for arrays in placed.spread.arrays_by_binding(field.components) {
                    shared.insert(&field.binding_name(binding), &self.gpu.buffer(field.name, 4 * arrays * pitch)?);
                    binding += 1;
                }
            }
        }
        let solid = if level.solids.is_empty() { None } else { level.solid() };
        let allocator = SlabAllocator { gpu: &self.gpu, spec: &self.spec, layout, solid, shared };
        for slab in layout.slabs.iter() {
            self.patches.push(allocator.allocate(slab, false)?);
        }
        // Ghost slabs are no taller than this rank's own, which are known to fit.
        let tallest = layout.slabs.iter().map(|slab| slab.layers().len() as u64).max().unwrap_or(1);
        for layers in level.layer_range.beside(self.spec.ghost_depth).into_iter().flatten() {
            for slab in Slabs::new(level.domain, layers, tallest).iter() {
                self.ghost_patches.push(allocator.allocate(slab, true)?);
            }
        }
        self.has_halos = layout.has_halos();
        for number in self.all_patches_of(0) {
            let slab = self.patch(number).slab;
            let populations = layout.populations_of(&slab);
            let mut context = self.context.clone();
            context.bindings = populations.binding_bytes.len();
            context.arrays = populations.arrays;
            context.cells = Some(slab.region.size.to_array());
            context.halos = self.has_halos;
            self.set_context(slab.region.size[slab.axis], context);
        }
        Ok(())
    }

    fn allocate_layers(&mut self, layout: LayeredLayout, bindings: &Bindings) -> Result<()> {
        for slab in layout.slabs.iter() {
            self.patches.push(layout.allocate(&self.gpu, &self.spec, slab, bindings)?);
        }
        for (placed, field) in self.context.fields.iter_mut().zip(&self.spec.fields) {
            placed.spread = layout.spread(field);
        }
        self.has_halos = layout.slabs.len() > 1;
        self.context.halos = self.has_halos;
        self.layers = Some(layout);
        self.set_context(0, self.context.clone());
        Ok(())
    }

    fn allocate_pool(&mut self, layout: PoolLayout, grid: &Grid, bindings: Vec<Bindings>) -> Result<()> {
        for (level, bindings) in grid.levels().iter().zip(bindings) {
            self.patches.push(Patch::of_blocks(&self.gpu, level, bindings)?);
        }
        for (placed, spread) in self.context.fields.iter_mut().zip(&layout.page.spreads) {
            placed.spread = spread.clone();
        }
        self.context.bindings = layout.page.population_bindings();
        self.context.arrays = layout.page.arrays.clone();
        self.context.table = Some(layout.table);
        self.context.block = Some(layout.block.clone());
        self.pool = Some(Pool::new(&self.spec, layout, self.patches.len(), &self.gpu)?);
        self.set_context(0, self.context.clone());
        Ok(())
    }

    /// Gives the blocks of `grid` memory, and keeps that of `leaving` a while longer. Returns whether the buffers
    /// are new ones, which no earlier dispatch reaches.
    pub fn upload_blocks(&mut self, grid: &BlockGrid, leaving: Option<&Hierarchy>) -> Result<bool> {
        let Some(pool) = &mut self.pool else { return Ok(false) };
        let has_moved = pool.reserve(grid.slots(), &self.gpu)?;
        let (words, offsets) = pool.layout.table.words(&grid.hierarchy, leaving, grid.slots());
        self.gpu.write(&pool.block_table, &words);
        for ((patch, level), offsets) in self.patches.iter_mut().zip(&grid.hierarchy.levels).zip(offsets) {
            let LevelOffsets { list, directory, directory_length } = offsets;
            let count = level.local_keys().len() as u32;
            patch.cells = u64::from(count) * u64::from(level.tiling.block_cells());
            for (odd, buffer) in (0..).zip(&patch.uniforms) {
                let uniform = LevelUniform {
                    cells: level.tiling.cells.as_ivec3().to_array(),
                    odd,
                    pitch: pool.last_pitch() as u32,
                    count,
                    list,
                    directory,
                    directory_length,
                    spare: 0,
                    layers: [level.layer_range.first, level.layer_range.count],
                };
                self.gpu.write(buffer, &[uniform]);
            }
        }
        let pages = pool.pages();
        if pages != self.context.pages {
            for placed in &mut self.context.fields {
                placed.spread.pages = pages.clone();
            }
            self.context.pages = pages;
            self.set_context(0, self.context.clone());
        }
        Ok(has_moved)
    }

    pub fn has_blocks(&self) -> bool {
        self.pool.is_some()
    }

    /// Whether any cells are in another slab or on another rank.
    pub fn has_halos(&self) -> bool {
        self.has_halos
    }

    /// If a pool cannot grow to `wanted` cells: the most that it can have, and what limits that.
    pub fn shortage(&self, wanted: u64) -> Option<(u64, &'static str)> {
        let pool = self.pool.as_ref()?;
        let block_cells = pool.layout.block_cells();
        let (slots, limit) = pool.affordable_slots(wanted.div_ceil(block_cells), &self.gpu);
        if slots * block_cells < wanted { Some((slots * block_cells, limit)) } else { None }
    }

    /// The numbers of a level's patches.
    pub fn patches_of(&self, level: usize) -> Range<usize> {
        if self.has_blocks() { level..level + 1 } else { 0..self.patches.len() }
    }

    /// The numbers of the patches that hold a level's copies of other ranks' cells.
    pub fn ghost_patches_of(&self, level: usize) -> Range<usize> {
        let own = self.patches.len();
        if self.has_blocks() { level..level + 1 } else { own..own + self.ghost_patches.len() }
    }

    /// The numbers of both kinds of patch, each once.
    pub fn all_patches_of(&self, level: usize) -> Range<usize> {
        self.patches_of(level).start..self.ghost_patches_of(level).end
    }

    pub fn patch(&self, number: usize) -> &Patch {
        self.patches.get(number).unwrap_or_else(|| &self.ghost_patches[number - self.patches.len()])
    }

    /// Whether a patch can have memory for `cell`, if that is of its level.
    pub fn may_hold(&self, patch: usize, cell: glam::UVec3) -> bool {
        self.has_blocks() || self.patch(patch).slab.holds(cell)
    }

    fn bindings(&self, patch: usize) -> Bindings {
        let own = &self.patch(patch).bindings;
        self.pool.as_ref().map_or(own.clone(), |pool| own.and(&pool.bindings()))
    }

    pub(super) fn layered_layout(&self) -> Option<&LayeredLayout> {
        self.layers.as_ref()
    }

    pub fn kernels(&self, patch: usize) -> &Kernels {
        let slab = &self.patch(patch).slab;
        let has_one_text = self.has_blocks() || self.layers.is_some();
        &self.kernels[&if has_one_text { 0 } else { slab.region.size[slab.axis] }]
    }

    /// All that a kernel on a patch can bind, with `more`, after an even and an odd number of steps.
    pub fn bindings_with(&self, patch: usize, more: &[(&str, &Buffer)]) -> [Bindings; 2] {
        let bindings = self.bindings(patch).with_all(more);
        let Patch { by_parity, uniforms, .. } = self.patch(patch);
        [0, 1].map(|parity| bindings.and(&by_parity[parity]).with("this_patch", &uniforms[parity]))
    }

    /// `threads` threads of `pass` on one patch, with `more` buffers besides the fields.
    pub fn dispatch(&self, pass: &Pass, patch: usize, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
        self.kernels(patch).dispatch(pass, self.bindings_with(patch, more).each_ref(), threads)
    }

    /// One thread of `pass` on a level.
    pub fn once(&self, pass: &Pass, level: usize, more: &[(&str, &Buffer)]) -> Result<ByParity> {
        self.dispatch(pass, self.patches_of(level).start, more, 1)
    }

    /// A thread of `pass` for each cell of a level, by the parity of that level.
    pub fn on_level(&self, pass: &Pass, level: usize, more: &[(&str, &Buffer)]) -> Result<ByParity> {
        self.patches_of(level).map(|patch| self.dispatch(pass, patch, more, self.patches[patch].cells)).collect()
    }

    /// A thread of `pass` for each cell of every level, between two steps of level 0.
    pub fn on_every_cell(&self, pass: &Pass, more: &[(&str, &Buffer)]) -> Result<ByParity> {
        let mut work = ByParity::default();
        for (number, patch) in self.patches.iter().enumerate() {
            work.extend(self.dispatch(pass, number, more, patch.cells)?.between_steps(patch.level));
        }
        Ok(work)
    }

    /// `items` in pieces that fit a binding, if each takes `bytes` there.
    pub fn pieces<'a, T>(&self, items: &'a [T], bytes: usize) -> std::slice::Chunks<'a, T> {
        items.chunks((self.gpu.limits().binding_bytes as usize / bytes).max(1))
    }
}
