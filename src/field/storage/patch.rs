//! The cells that one dispatch covers: a slab of a box, or a level of blocks.

use super::slabs::BoxLayout;
use crate::error::Result;
use crate::field::spec::StorageSpec;
use crate::geometry::Mask;
use crate::gpu::wgsl::{vec2u, vec3i};
use crate::gpu::{Bindings, Buffer, Gpu, shader_struct};
use crate::grid::{Level, Slab};

shader_struct! {
    /// See `shaders/field/site_in_box.wgsl`.
    SlabUniform {
        /// The slab's first cell in the domain.
        origin: vec3i,
        /// 1 if the number of steps done is odd.
        odd: u32,
        /// The first index and the length of a run that has all the solid cells. The others need not wait for their bit.
        solid: vec2u,
        spare: vec2u,
    }
}

shader_struct! {
    /// See `shaders/field/site_in_blocks.wgsl`.
    LevelUniform {
        /// The cells of the whole domain on this level.
        cells: vec3i,
        /// 1 if the number of this level's steps done is odd.
        odd: u32,
        /// The distance from one array to the next, on the pool's last page.
        pitch: u32,
        /// The level's blocks: how many, and where in `blocks` their slots are listed and hashed.
        count: u32,
        list: u32,
        directory: u32,
        directory_length: u32,
        spare: u32,
        /// The first layer that this rank steps, and how many.
        layers: vec2u,
    }
}

#[derive(Clone)]
pub struct Patch {
    pub level: usize,
    /// On blocks, the layers of the level that this rank has.
    pub slab: Slab,
    /// The cells that have memory.
    pub cells: u64,
    /// The buffers that every kernel on it may use, apart from those of a pool.
    pub(super) bindings: Bindings,
    /// The two copies of double-buffered fields, after an even and an odd number of steps.
    pub(super) by_parity: [Bindings; 2],
    /// What describes it to kernels as `this_patch`, after an even and an odd number of steps.
    pub(super) uniforms: [Buffer; 2],
}

/// What the slabs of a box are made from.
pub struct SlabAllocator<'a> {
    pub gpu: &'a Gpu,
    pub spec: &'a StorageSpec,
    pub layout: &'a BoxLayout,
    /// `None` if no cell is solid.
    pub solid: Option<&'a Mask>,
    /// The buffers that all slabs share.
    pub shared: Bindings,
}

/// The first index and the length of a run of whole words that has all the set bits.
fn solid_run(words: &[u32]) -> [u32; 2] {
    let first = words.iter().position(|&word| word != 0);
    let last = words.iter().rposition(|&word| word != 0);
    first.zip(last).map_or([0; 2], |(first, last)| [32 * first as u32, 32 * (last + 1 - first) as u32])
}

impl SlabAllocator<'_> {
    /// A slab that `is_ghost` only holds copies of another rank's cells.
    pub fn allocate(&self, slab: &Slab, is_ghost: bool) -> Result<Patch> {
        let gpu = self.gpu;
        let cells = slab.region.count();
        let mut bindings = self.shared.clone();
        for field in &self.spec.fields {
            if field.is_whole_domain() || (is_ghost && !field.has_ghost_cells()) {
                continue;
            }
            let sizes = match field.lattice() {
                Some(_) => self.layout.populations_of(slab).binding_bytes,
                None => vec![field.bytes_per_cell() * cells],
            };
            for (binding, bytes) in sizes.into_iter().enumerate() {
                bindings.insert(&field.binding_name(binding), &gpu.buffer(field.name, bytes)?);
            }
        }
        let mut solid = [0; 2];
        if let Some(mask) = self.solid {
            let words: Vec<u32> = mask.packed(slab.cell_range()).collect();
            solid = solid_run(&words);
            bindings.insert("solid_bits", &gpu.buffer_of("solid cells", &words)?);
        }
        let origin = slab.region.origin.as_ivec3().to_array();
        let uniform = |odd: u32| gpu.buffer_of("slab", &[SlabUniform { origin, odd, solid, spare: [0; 2] }]);
        Ok(Patch {
            level: 0,
            slab: *slab,
            cells,
            bindings,
            by_parity: Default::default(),
            uniforms: [uniform(0)?, uniform(1)?],
        })
    }
}

impl Patch {
    /// With no blocks yet.
    pub(super) fn of_blocks(gpu: &Gpu, level: &Level, bindings: Bindings) -> Result<Self> {
        let uniform = || gpu.buffer_of("level", &[LevelUniform::default()]);
        Ok(Self {
            level: level.number,
            slab: level.slab(),
            cells: 0,
            bindings,
            by_parity: Default::default(),
            uniforms: [uniform()?, uniform()?],
        })
    }
}
