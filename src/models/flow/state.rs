//! The flow on the device: its buffers, and dispatches of any stage over them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;

use super::layout::Layout;
use super::plan::FlowPlan;
use super::shaders::{Stage, Templates};
use crate::error::Result;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Kernel, shader_struct};

shader_struct! {
    /// See `shaders/flow/units.wgsl`.
    Units {
        origin: [f32; 3], cell: f32, time_step: f32, speed: f32, acceleration: f32, pressure: f32,
        datum: f32, ramp: f32, tau_excess: f32, smagorinsky: f32, body_ramp: f32, spare: [f32; 3],
    }
}

shader_struct! {
    /// See `shaders/flow/site.wgsl`.
    Slab { origin: [i32; 3], odd: u32 }
}

/// The same work for an even and for an odd number of steps done.
#[derive(Clone, Default)]
pub struct ByParity([Vec<Dispatch>; 2]);

impl ByParity {
    pub fn after(&self, steps: u64) -> &[Dispatch] {
        &self.0[(steps % 2) as usize]
    }

    pub fn extend(&mut self, more: Self) {
        self.0.iter_mut().zip(more.0).for_each(|(own, more)| own.extend(more));
    }

    /// Takes the work for even steps from `even` and that for odd ones from `odd`.
    pub fn from_each(even: Self, odd: Self) -> Self {
        let ([even, _], [_, odd]) = (even.0, odd.0);
        Self([even, odd])
    }
}

pub struct State {
    pub gpu: Arc<Gpu>,
    pub layout: Layout,
    templates: Templates,
    /// By stage and height of the slab.
    kernels: Mutex<HashMap<(Stage, u32), Kernel>>,
    /// For each slab and parity, the buffers that every kernel may use.
    bindings: Vec<[Bindings; 2]>,
}

impl State {
    pub fn new(plan: &FlowPlan, gpu: Arc<Gpu>) -> Result<Self> {
        let numerics = &plan.numerics;
        let layout = plan.layout(gpu.limits())?;
        let units = Units {
            origin: plan.domain.min.as_vec3().to_array(),
            cell: plan.domain.cell as f32,
            time_step: numerics.time_step as f32,
            speed: numerics.speed_scale as f32,
            acceleration: (numerics.speed_scale * numerics.time_step) as f32,
            pressure: numerics.pressure_scale as f32,
            datum: plan.datum as f32,
            ramp: numerics.ramp as f32,
            tau_excess: numerics.tau_excess as f32,
            smagorinsky: numerics.smagorinsky() as f32,
            body_ramp: numerics.body_ramp as f32,
            spare: [0.0; 3],
        };
        let shared = Bindings::default()
            .with("units", &gpu.buffer_of("units", &[units])?)
            .with("clock", &gpu.buffer("clock", 16)?);
        let mut bindings = Vec::new();
        for slab in layout.slabs.iter() {
            let mut own = shared.clone();
            for (n, &bytes) in layout.of(slab).binding_bytes.iter().enumerate() {
                own = own.with(&format!("populations_{n}"), &gpu.buffer("populations", bytes)?);
            }
            if !plan.flow.bodies.is_empty() {
                own = own
                    .with("solid_bits", &gpu.buffer_of("solid cells", &plan.geometry.solid.packed(slab.cell_range()))?);
            }
            let origin = slab.region.origin.as_ivec3().to_array();
            let with_parity =
                |odd: u32| gpu.buffer_of("slab", &[Slab { origin, odd }]).map(|slab| own.with("slab", &slab));
            bindings.push([with_parity(0)?, with_parity(1)?]);
        }
        Ok(Self { templates: Templates::new(plan), kernels: Mutex::default(), gpu, layout, bindings })
    }

    fn kernel(&self, stage: Stage, slab: usize) -> Result<Kernel> {
        let slab = &self.layout.slabs[slab];
        let (mut kernels, key) =
            (self.kernels.lock().unwrap_or_else(PoisonError::into_inner), (stage, slab.region.size[slab.axis]));
        if let Some(kernel) = kernels.get(&key) {
            return Ok(kernel.clone());
        }
        let kernel = self.gpu.kernel(&self.templates.render(stage, &self.layout, slab)?)?;
        kernels.insert(key, kernel.clone());
        Ok(kernel)
    }

    /// `threads` threads of `stage` on one slab, with `more` buffers besides the state.
    pub fn dispatch(&self, stage: Stage, slab: usize, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
        let kernel = self.kernel(stage, slab)?;
        let [even, odd] = self.bindings[slab].each_ref().map(|state| {
            let bindings = more.iter().fold(state.clone(), |bindings, (name, buffer)| bindings.with(name, buffer));
            self.gpu.dispatch(&kernel, &bindings, threads)
        });
        Ok(ByParity([vec![even?], vec![odd?]]))
    }

    /// `stage` on every slab, with the number of threads that `threads` gives for each.
    pub fn on_every_slab(
        &self,
        stage: Stage,
        more: &[(&str, &Buffer)],
        threads: impl Fn(&crate::grid::Slab) -> u64,
    ) -> Result<ByParity> {
        let mut all = ByParity::default();
        for (index, slab) in self.layout.slabs.iter().enumerate() {
            all.extend(self.dispatch(stage, index, more, threads(slab))?);
        }
        Ok(all)
    }

    /// One thread of `stage` for each of `cells`, in as many dispatches as the bindings need.
    pub fn over_list<T: Pod>(&self, stage: Stage, slab: usize, cells: &[T]) -> Result<ByParity> {
        let mut all = ByParity::default();
        for piece in cells.chunks(self.gpu.limits().binding_bytes as usize / size_of::<T>()) {
            all.extend(self.dispatch(
                stage,
                slab,
                &[("cells", &self.gpu.buffer_of("boundary cells", piece)?)],
                piece.len() as u64,
            )?);
        }
        Ok(all)
    }
}
