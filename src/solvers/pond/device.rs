//! The buffers of a gas. A step reads one copy of the state and writes the other.

use std::mem::offset_of;
use std::sync::Arc;

use glam::{DVec3, UVec3};

use super::context::PondContext;
use super::discretization::Discretization;
use super::{fields, numerics};
use crate::archive::Archive;
use crate::error::Result;
use crate::field::{self, FieldWriter, Storage};
use crate::gpu::wgsl::{array, atomic, vec3f, vec3i, vec4f};
use crate::gpu::{Bindings, Buffer, Gpu, shader_struct, template_context};
use crate::schedule::clock::Clock;

shader_struct! {
    /// See `shaders/solvers/pond/core.wgsl`.
    PondSetup {
        /// The centre of the first cell and the side of one, in the case's units.
        origin: vec3f,
        cell: f32,
        /// The velocity and the root of the temperature that gauges are counted from.
        stream: vec3f,
        spread: f32,
        /// The stream, as whole cells and a rest.
        whole: vec3i,
        iterations: u32,
        fraction: vec3f,
        tolerance: f32,
        /// Gravity. A stored velocity is half of this ahead of the true one.
        kick: vec3f,
        gamma: f32,
        /// The viscosity: kinematic, dynamic, and the least relaxation time as a share of the step.
        viscosity: vec3f,
        /// The relaxation time of the heat flux over that of the stress.
        conduction: f32,
        /// The means at the start.
        momentum: vec3f,
        energy: f32,
        /// The degrees of freedom that the second population holds.
        inner: f32,
        courant: f32,
        /// The device's units, in the case's.
        time_step: f32,
        speed: f32,
        density: f32,
        pressure: f32,
        temperature: f32,
        /// The pressure that loads are counted from.
        reference_pressure: f32,
        /// The highest signal speed that a varying face comes to. A longer step could pass over what it does.
        least_signal_speed: f32,
spare_0: u32,
spare_1: u32,
spare_2: u32,
    }
}

shader_struct! {
    /// See `shaders/solvers/pond/core.wgsl`.
    GasStatus {
        /// The bits of the highest speed of a particle.
        fastest: atomic<u32>,
        /// Twice a cell that has no gas left, plus 1 for its density or 2 for its temperature; and the first such.
        failure: atomic<u32>,
        first_failure: atomic<u32>,
        /// Updates that fell back to first order, or did not converge.
        incidents: atomic<u32>,
        most_passes: atomic<u32>,
        /// Whether each round of this step's update has marked a cell.
        marked: array<atomic<u32>, 3>,
/// 1 more than a cell that has gathered from beyond the ghost layers of its slab. Checkpoints end before this.
beyond_ghosts: atomic<u32>,
    }
}

pub fn single(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().to_array()
}

impl PondSetup {
    pub fn new(gas: &Discretization) -> Self {
        let Discretization { pond, numerics, start, .. } = gas;
        let domain = gas.domain();
        let stream = numerics.stream / numerics.speed;
        let iteration = pond.scheme.iteration();
        let own_prandtl = numerics::own_prandtl(pond, domain.dimensions);

        Self {
            origin: single(domain.center(UVec3::ZERO) - domain.origin()),
            cell: domain.cell as f32,
            stream: single(stream),
            spread: (numerics.spread / numerics.speed) as f32,
            whole: gas.whole_stream().to_array(),
            // The co-moving lattice always takes two passes.
            iterations: iteration.map_or(2, |iteration| iteration.most),
            fraction: single(stream - stream.round()),
            tolerance: iteration.map_or(0.0, |iteration| iteration.tolerance as f32),
            kick: single(pond.gravity * numerics.time_step / numerics.speed),
            gamma: pond.gamma as f32,
            viscosity: single(numerics.viscosity(pond)),
            conduction: pond.prandtl.map_or(1.0, |prandtl| own_prandtl / prandtl) as f32,
            momentum: single(start.initial.mean().velocity / numerics.speed),
            energy: (start.initial.energy(gas.degrees_of_freedom()) / numerics.pressure()) as f32,
            inner: pond.internal_dof(domain.dimensions) as f32,
            courant: numerics.courant.unwrap_or(0.0) as f32,
            least_signal_speed: (start.varying.signal_speed / numerics.speed) as f32,
            time_step: numerics.time_step as f32,
            speed: numerics.speed as f32,
            density: numerics.density as f32,
            pressure: numerics.pressure() as f32,
            temperature: numerics.temperature(pond) as f32,
            reference_pressure: (start.stream.pressure() / numerics.pressure()) as f32,
            ..Self::default()
        }
    }
}

/// The most rounds of an update: one for each of [`GasStatus::marked`].
pub const MOST_ROUNDS: usize =
    (offset_of!(GasStatus, beyond_ghosts) - offset_of!(GasStatus, marked)) / size_of::<u32>();

pub struct GasOnDevice {
    pub storage: Storage,
    pub clock: Buffer,
    pub status: Buffer,
}

/// See `snapped_faces` in `shaders/solvers/pond/sites.wgsl`.
fn snapped_faces(gas: &Discretization) -> Vec<vec4f> {
    let mut faces = Vec::new();
    for face in gas.snapped.iter().flat_map(|snapped| &snapped.faces) {
        let is_wall = if face.body.is_some() { 1.0 } else { 0.0 };
        faces.push(face.area.extend(is_wall).as_vec4().to_array());
    }
    faces
}

impl GasOnDevice {
    pub fn new(gpu: Arc<Gpu>, gas: &Discretization) -> Result<Self> {
        let numerics = &gas.numerics;
        let until = if numerics.courant.is_some() { gas.problem.run.until } else { None };
        let clock = gpu.buffer_of("clock", &[Clock::new(numerics.time_step, until)])?;
        let status = gpu.buffer_of("status", &[GasStatus::default()])?;
        let setup = gpu.buffer_of("setup", &[PondSetup::new(gas)])?;
        let mut shared = Bindings::default().with_all(&[("setup", &setup), ("clock", &clock), ("status", &status)]);
        if !gas.bodies.is_empty() {
            shared.insert("snapped_faces", &gpu.buffer_of("faces of snapped cells", &snapped_faces(gas))?);
        }
        let context = template_context(&PondContext::new(gas));
        let storage = Storage::new(gpu, fields::storage_spec(gas), &gas.grid, &context, vec![shared])?;
        fields::write_initial_state(gas, &FieldWriter { storage: &storage, level: gas.level(), before: None })?;
        Ok(Self { storage, clock, status })
    }

    pub fn checkpoint(&self, gas: &Discretization, steps: u64, archive: &mut Archive) -> Result<()> {
        let gpu = &self.storage.gpu;
        field::checkpoint::fields(&self.storage, gas.domain(), None, steps, archive)?;
        if !gas.pond.scheme.has_fluxes() {
            // The format has this section for every scheme, with one word if there is no such field.
            archive.buffer(gpu, "damping", &gpu.buffer("no damping", 4)?)?;
        }
        let status_bytes = offset_of!(GasStatus, beyond_ghosts) as u64;
        archive.section("journal", status_bytes)?;
        archive.span(gpu, &self.status, 0, status_bytes)?;
        archive.section("clock", Clock::KEPT)?;
        archive.span(gpu, &self.clock, 0, Clock::KEPT)
    }
}
