//! A box whose slabs overlap by ghost layers, for solvers whose stencils read whole cells.
//!
//! The components of a field are spread over as many bindings as they need. The box is cut only if a kernel would
//! then have too many, or if one component does not fit a binding.

use super::patch::Patch;
use super::slabs::padded;
use super::spread::Spread;
use crate::case::Domain;
use crate::error::{Error, Result};
use crate::field::spec::{FieldSpec, StorageSpec};
use crate::geometry::LayerRange;
use crate::gpu::wgsl::vec3u;
use crate::gpu::{Bindings, Gpu, Limits, shader_struct};
use crate::grid::{Slab, Slabs};
use crate::words;

shader_struct! {
    /// See `shaders/field/site_in_layers.wgsl`.
    LayeredSlabUniform {
        /// The cells of the whole box.
        domain: vec3u,
        /// The number of the slab's own cells.
        count: u32,
        /// Its first layer, and how many it has.
        first_layer: u32,
        layers: u32,
        /// From one component to the next, on cells and on faces.
        pitch: u32,
        face_pitch: u32,
    }
}

#[derive(Clone)]
pub struct LayeredLayout {
    pub slabs: Slabs,
    /// The ghost layers on each side of a slab: none if there is only one.
    pub depth: u32,
    domain: Domain,
    pitch: u64,
    face_pitch: u64,
    binding_bytes: u64,
}

impl LayeredLayout {
    pub fn new(spec: &StorageSpec, domain: &Domain, layers: LayerRange, limits: &Limits) -> Result<Self> {
        let with_height = |height: u32| {
            let depth = if height < layers.count { spec.ghost_depth } else { 0 };
            let mut size = domain.cells.as_u64vec3();
            size[layers.axis] = height.into();
            let faces = (size + domain.axes().as_u64vec3()).element_product();
            size[layers.axis] += 2 * u64::from(depth);
            Self {
                slabs: Slabs::new(domain, layers, u64::MAX),
                depth,
                domain: *domain,
                pitch: padded(size.element_product(), 4),
                face_pitch: padded(faces, 4),
                // Indices stay within 32 bits.
                binding_bytes: limits.binding_bytes.min(1 << 31),
            }
        };
        let whole = with_height(layers.count);
        if whole.fits(spec, limits) {
            return Ok(whole);
        }
        let mut fitting = 0;
        let mut too_tall = layers.count;
        while fitting + 1 < too_tall {
            let height = fitting.midpoint(too_tall);
            if with_height(height).fits(spec, limits) {
                fitting = height;
            } else {
                too_tall = height;
            }
        }
        if fitting == 0 {
            let cells = whole.slabs[0].layer_cells();
            let bytes = words::bytes(limits.binding_bytes as f64);
            let fault = format!("layers of {cells} cells are too large for {} bindings of {bytes}", limits.bindings);
            return Err(
                Error::input(fault).help("use a larger cell, or make the longest side of the domain its last axis")
            );
        }
        let slabs = Slabs::new(domain, layers, fitting.into());
        let tallest = layers.count.div_ceil(slabs.len() as u32);
        Ok(Self { slabs, ..with_height(tallest) })
    }

    fn fits(&self, spec: &StorageSpec, limits: &Limits) -> bool {
        if spec.fields.iter().any(|field| 4 * self.pitch_of(field) > self.binding_bytes) {
            return false;
        }
        let bindings_of = |name: &&str| match spec.fields.iter().find(|field| field.name == *name) {
            Some(field) => self.spread(field).bindings as usize,
            None => 0,
        };
        spec.widest_kernels.iter().all(|kernel| {
            kernel.fields.iter().map(bindings_of).sum::<usize>() + kernel.others <= limits.bindings as usize
        })
    }

    /// The words from one component of `field` to the next.
    pub fn pitch_of(&self, field: &FieldSpec) -> u64 {
        if field.is_on_faces { self.face_pitch } else { self.pitch }
    }

    /// It is the same in every slab.
    pub fn spread(&self, field: &FieldSpec) -> Spread {
        Spread::by_components(field.components, self.binding_bytes / (4 * self.pitch_of(field)))
    }

    /// The layers of the box that the ghost layers of `slab` copy, in the order in which they follow its own layers in
    /// memory: those above it and then those below. They reach round the axis, whether that is periodic or not.
    pub fn ghost_layers(&self, slab: &Slab) -> impl Iterator<Item = u32> + use<> {
        let all = i64::from(self.domain.cells[slab.axis]);
        let depth = i64::from(self.depth);
        let start = i64::from(slab.layers().start);
        let end = i64::from(slab.layers().end);
        (end..end + depth).chain(start - depth..start).map(move |layer| layer.rem_euclid(all) as u32)
    }

    /// Every kernel on the slab can bind `shared` too.
    pub(super) fn allocate(&self, gpu: &Gpu, spec: &StorageSpec, slab: &Slab, shared: &Bindings) -> Result<Patch> {
        let mut bindings = shared.clone();
        let mut by_parity = [Bindings::default(), Bindings::default()];
        for field in &spec.fields {
            for (binding, components) in self.spread(field).arrays_by_binding(field.components).enumerate() {
                let bytes = 4 * self.pitch_of(field) * components;
                let name = field.binding_name(binding);
                if !field.is_double_buffered {
                    bindings.insert(&name, &gpu.buffer(field.name, bytes)?);
                    continue;
                }
                let copies = [gpu.buffer(field.name, bytes)?, gpu.buffer(field.name, bytes)?];
                for parity in 0..2 {
                    by_parity[parity].insert(&name, &copies[parity]);
                    by_parity[parity].insert(&format!("next_{name}"), &copies[1 - parity]);
                }
            }
        }
        let uniform = LayeredSlabUniform {
            domain: self.domain.cells.to_array(),
            count: slab.region.count() as u32,
            first_layer: slab.layers().start,
            layers: slab.layers().len() as u32,
            pitch: self.pitch as u32,
            face_pitch: self.face_pitch as u32,
        };
        let uniform = gpu.buffer_of("slab", &[uniform])?;
        let uniforms = [uniform.clone(), uniform];
        Ok(Patch { level: 0, slab: *slab, cells: slab.region.count(), bindings, by_parity, uniforms })
    }
}
