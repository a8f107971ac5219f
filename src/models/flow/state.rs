//! The flow on the device: its buffers, and dispatches of any stage over them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use bytemuck::Pod;

use super::chores::Averaging;
use super::layout::Layout;
use super::plan::FlowPlan;
use super::shaders::{Stage, Templates};
use super::wall_model;
use crate::error::Result;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Kernel, Reduction, WORKGROUP, shader_struct};

shader_struct! {
    /// See `shaders/flow/units.wgsl`.
    Units {
        origin: [f32; 3], cell: f32, time_step: f32, speed: f32, acceleration: f32, pressure: f32,
        datum: f32, ramp: f32, tau_excess: f32, eddy_constant: f32, body_ramp: f32, spare: [f32; 3],
    }
}

shader_struct! {
    /// See `shaders/flow/site.wgsl`.
    Slab { origin: [i32; 3], odd: u32 }
}

shader_struct! {
    /// See `shaders/flow/feedback_state.wgsl`.
    Feedback {
        push: f32, integral: f32, speed: f32, first_speed: f32, mean_density: f32, mean_momentum: f32, mean_flux: f32,
        first_mass: f32, refill: f32, missing_mass: f32, rounds: u32, spare: u32,
    }
}

/// The cells that one workgroup of `over_fluid.wgsl` sums.
pub const FLUID_RUN: u64 = 4096;

/// The same work for an even and for an odd number of steps done.
#[derive(Clone, Default)]
pub struct ByParity([Vec<Dispatch>; 2]);

impl ByParity {
    pub fn always(dispatch: &Dispatch) -> Self {
        Self([vec![dispatch.clone()], vec![dispatch.clone()]])
    }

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
    pub feedback: Buffer,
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
            eddy_constant: numerics.turbulence.constant().unwrap_or(0.0) as f32,
            body_ramp: numerics.body_ramp as f32,
            spare: [0.0; 3],
        };
        let shared = Bindings::default()
            .with("units", &gpu.buffer_of("units", &[units])?)
            .with("clock", &gpu.buffer("clock", 16)?);
        let feedback = gpu.buffer_of("feedback", &[Feedback::default()])?;
        let wall_layers = numerics.wall_function.then(|| wall_model::wall_layers(plan));
        let mut bindings = Vec::new();
        for slab in layout.slabs.iter() {
            let mut own = shared.with("feedback", &feedback);
            let arrays = [
                ("eddy", 4 * u64::from(numerics.turbulence.is_stored())),
                ("means", Averaging::bytes_per_cell(&plan.output)),
            ];
            for (name, bytes) in arrays.into_iter().filter(|array| array.1 > 0) {
                own = own.with(name, &gpu.buffer(name, bytes * slab.region.count())?);
            }
            for (n, &bytes) in layout.of(slab).binding_bytes.iter().enumerate() {
                own = own.with(&format!("populations_{n}"), &gpu.buffer("populations", bytes)?);
            }
            if !plan.flow.bodies.is_empty() || wall_layers.is_some() {
                let planes = [&plan.geometry.solid]
                    .into_iter()
                    .chain(&wall_layers)
                    .flat_map(|mask| mask.packed(slab.cell_range()));
                own = own.with("cell_bits", &gpu.buffer_of("solid cells", &planes.collect::<Vec<u32>>())?);
            }
            let origin = slab.region.origin.as_ivec3().to_array();
            let with_parity =
                |odd: u32| gpu.buffer_of("slab", &[Slab { origin, odd }]).map(|slab| own.with("slab", &slab));
            bindings.push([with_parity(0)?, with_parity(1)?]);
        }
        Ok(Self { templates: Templates::new(plan), kernels: Mutex::default(), gpu, layout, feedback, bindings })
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

    /// A stage that includes `over_fluid.wgsl`, and the reduction of its `sums`.
    pub fn over_fluid(&self, stage: Stage, sums: usize) -> Result<(ByParity, Reduction)> {
        let runs = |slab: &crate::grid::Slab| slab.layers().len() as u64 * slab.layer_cells().div_ceil(FLUID_RUN);
        let reduction = Reduction::new(&self.gpu, sums, &[self.layout.slabs.iter().map(runs).sum::<u64>() as u32])?;
        let work =
            self.on_every_slab(stage, &[("partials", &reduction.partials)], |slab| runs(slab) * u64::from(WORKGROUP))?;
        Ok((work, reduction))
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
