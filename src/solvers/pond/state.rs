//! The buffers of a gas. A step reads one copy of the state and writes the other.

use std::sync::Arc;

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use super::layout::{Layout, Set};
use super::numerics;
use super::plan::Scene;
use super::shaders::{Stage, Templates};
use crate::archive::Archive;
use crate::case::Gas;
use crate::error::Result;
use crate::geometry::{SnappedFace, linear_index};
use crate::gpu::wgsl::{array, atomic, vec3f, vec3i, vec3u};
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Recording, shader_struct};
use crate::grid::Region;
use crate::schedule::clock::Clock;

/// The cells whose initial state is on the host at once.
const BATCH: u64 = 1 << 20;

shader_struct! {
    /// See `shaders/solvers/pond/core.wgsl`.
    PondSetup {
        cells: vec3u,
        count: u32,
        /// The centre of the first cell and the side of one, in the case's units.
        origin: vec3f,
        cell: f32,
        /// The velocity and the root of the temperature that gauges are counted from.
        stream: vec3f,
        spread: f32,
        /// The stream again, as whole cells and a rest.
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
        /// The units, in those of the case.
        time_step: f32,
        speed: f32,
        density: f32,
        pressure: f32,
        temperature: f32,
        /// The pressure that loads are counted from.
        datum: f32,
        /// From one array to the next, of cells and of faces.
        stride: u32,
        face_stride: u32,
        /// The highest pace that a varying face comes to. A longer step could pass over what it does.
        least_pace: f32,
        spare: u32,
    }
}

shader_struct! {
    /// See `shaders/solvers/pond/core.wgsl`.
    Journal {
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
    }
}

pub fn single(vector: DVec3) -> [f32; 3] {
    vector.as_vec3().to_array()
}

impl PondSetup {
    /// All but the strides.
    pub fn new(scene: &Scene) -> Self {
        let Scene { pond, numerics, start, .. } = scene;
        let domain = scene.domain();
        let stream = numerics.stream / numerics.speed;
        let iteration = pond.scheme.iteration();
        let own_prandtl = numerics::own_prandtl(pond, domain.dimensions);
        let periodic = scene.level().tiling().periodic;
        Self {
            cells: domain.cells.to_array(),
            count: domain.count() as u32,
            origin: single(domain.center(UVec3::ZERO) - domain.origin()),
            cell: domain.cell as f32,
            stream: single(stream),
            spread: (numerics.spread / numerics.speed) as f32,
            whole: DVec3::select(periodic, stream.round() % domain.cells.as_dvec3(), stream.round())
                .as_ivec3()
                .to_array(),
            // The co-moving lattice always takes two passes.
            iterations: iteration.map_or(2, |iteration| iteration.most),
            fraction: single(stream - stream.round()),
            tolerance: iteration.map_or(0.0, |iteration| iteration.tolerance as f32),
            kick: single(pond.gravity * numerics.time_step / numerics.speed),
            gamma: pond.gamma as f32,
            viscosity: single(numerics.viscosity(pond)),
            conduction: pond.prandtl.map_or(1.0, |prandtl| own_prandtl / prandtl) as f32,
            momentum: single(start.initial.mean().velocity / numerics.speed),
            energy: (start.initial.energy(scene.freedom()) / numerics.pressure()) as f32,
            inner: pond.internal_dof(domain.dimensions) as f32,
            courant: numerics.courant.unwrap_or(0.0) as f32,
            least_pace: (start.varying.pace / numerics.speed) as f32,
            time_step: numerics.time_step as f32,
            speed: numerics.speed as f32,
            density: numerics.density as f32,
            pressure: numerics.pressure() as f32,
            temperature: numerics.temperature(pond) as f32,
            datum: (start.stream.pressure() / numerics.pressure()) as f32,
            ..Self::default()
        }
    }
}

/// What a cell stores for `gas`: a scalar, a vector and a scalar. See `shaders/solvers/pond/gas.wgsl`.
fn stored(scene: &Scene, gas: Gas) -> (f64, DVec3, f64) {
    let numerics = &scene.numerics;
    let speed = scene.numerics.speed;
    let density = gas.density / numerics.density;
    let velocity = gas.velocity + scene.pond.gravity * numerics.time_step / 2.0;
    if scene.pond.scheme.has_fluxes() {
        let energy = (velocity.length_squared() + scene.freedom() * gas.heat) / 2.0;
        return (density, density * velocity / speed, density * energy / speed.powi(2));
    }
    (density - 1.0, (velocity - numerics.stream) / speed, (gas.heat.sqrt() - numerics.spread) / speed)
}

pub struct State {
    pub gpu: Arc<Gpu>,
    templates: Templates,
    /// For a step from each copy.
    bindings: [Bindings; 2],
    pub clock: Buffer,
    pub journal: Buffer,
    /// Both copies of the states and of the populations.
    sets: [(Set, [Vec<Buffer>; 2]); 2],
    /// The marks and the damping of each cell.
    notes: [Buffer; 2],
}

fn allocate(gpu: &Gpu, label: &str, set: Set) -> Result<Vec<Buffer>> {
    set.sizes().map(|bytes| gpu.buffer(label, bytes)).collect()
}

fn bind(bindings: Bindings, (name, parts): (&str, &Vec<Buffer>)) -> Bindings {
    parts.iter().enumerate().fold(bindings, |bindings, (part, buffer)| bindings.with(&format!("{name}_{part}"), buffer))
}

/// Writes the initial state to both copies, since no step writes a solid cell.
fn fill(gpu: &Gpu, scene: &Scene, set: Set, copies: &[Vec<Buffer>; 2]) -> Result<()> {
    let domain = scene.domain();
    let level = scene.level();
    let at_rest = Gas { velocity: DVec3::ZERO, ..scene.start.stream };
    for piece in Region::whole(domain.cells).pieces(BATCH, UVec3::ZERO) {
        let of_cell = |n: u64| {
            let cell = piece.nth_cell(n);
            Ok(stored(
                scene,
                if level.is_active(cell) { scene.pond.initial.at(domain.center(cell), 0.0)? } else { at_rest },
            ))
        };
        let cells: Vec<(f64, DVec3, f64)> = (0..piece.count()).into_par_iter().map(of_cell).collect::<Result<_>>()?;
        for array in 0..set.count {
            let value = |&(first, vector, last): &(f64, DVec3, f64)| match array {
                0 => first as f32,
                _ if array <= domain.dimensions => vector[array - 1] as f32,
                _ => last as f32,
            };
            let values: Vec<f32> = cells.iter().map(value).collect();
            let start = (array % set.each) as u64 * set.stride + linear_index(piece.origin, domain.cells);
            copies.iter().for_each(|copy| gpu.write_at(&copy[array / set.each], 4 * start, &values));
        }
        // What is written waits in memory of the host until a submission takes it.
        gpu.execute(Recording::default())?;
    }
    Ok(())
}

/// The buffers of the bodies. See `shaders/solvers/pond/sites.wgsl`.
fn walls(gpu: &Gpu, scene: &Scene) -> Result<Bindings> {
    if scene.bodies.is_empty() {
        return Ok(Bindings::default());
    }
    let cells = scene.domain().cells;
    let level = scene.level();
    let mut kinds: Vec<u32> = Region::whole(cells).cells().map(|cell| u32::from(!level.is_active(cell))).collect();
    (2..).zip(&scene.bent).for_each(|(number, bent)| kinds[linear_index(bent.cell, cells) as usize] = number);
    let face = |face: &SnappedFace| face.area.extend(f64::from(face.body.is_some())).as_vec4().to_array();
    let faces: Vec<[f32; 4]> = scene.bent.iter().flat_map(|bent| &bent.faces).map(face).collect();
    Ok(Bindings::default()
        .with("kinds", &gpu.buffer_of("kinds of cell", &kinds)?)
        .with("bent_faces", &gpu.buffer_of("bent faces", &faces)?))
}

impl State {
    pub fn new(gpu: Arc<Gpu>, scene: &Scene, layout: &Layout) -> Result<Self> {
        let twice =
            |label: &str, set: Set| Ok::<_, crate::Error>([allocate(&gpu, label, set)?, allocate(&gpu, label, set)?]);
        let states = twice("states of the gas", layout.state)?;
        let populations = twice("populations", layout.populations)?;
        fill(&gpu, scene, layout.state, &states)?;
        let numerics = &scene.numerics;
        let per_cell = 4 * scene.domain().count();
        let setup = PondSetup {
            stride: layout.state.stride as u32,
            face_stride: layout.fluxes.stride as u32,
            ..PondSetup::new(scene)
        };
        let clock =
            gpu.buffer_of("clock", &[Clock::new(numerics.time_step, numerics.courant.and(scene.problem.run.until))])?;
        let journal = gpu.buffer_of("journal", &[Journal::default()])?;
        let notes = [
            gpu.buffer("marks", per_cell)?,
            gpu.buffer("damping", if scene.pond.scheme.has_fluxes() { per_cell } else { 4 })?,
        ];
        let shared = walls(&gpu, scene)?.with_all(&[
            ("setup", &gpu.buffer_of("setup", &[setup])?),
            ("clock", &clock),
            ("journal", &journal),
            ("marks", &notes[0]),
            ("damping", &notes[1]),
        ]);
        let shared = bind(shared, ("face_flux", &allocate(&gpu, "fluxes", layout.fluxes)?));
        let bindings = [0, 1].map(|from| {
            let sets = [
                ("state", &states[from]),
                ("next_state", &states[1 - from]),
                ("before", &populations[from]),
                ("after", &populations[1 - from]),
            ];
            sets.into_iter().fold(shared.clone(), bind)
        });
        let sets = [(layout.state, states), (layout.populations, populations)];
        Ok(Self { templates: Templates::new(scene, layout), gpu, bindings, clock, journal, sets, notes })
    }

    /// `copy` holds the present state. It is kept array by array.
    pub fn checkpoint(&self, scene: &Scene, copy: usize, archive: &mut Archive) -> Result<()> {
        let gpu = &self.gpu;
        let bytes = 4 * scene.domain().count();
        for (name, (set, copies)) in ["gas", "populations"].into_iter().zip(&self.sets) {
            archive.section(name, set.count as u64 * bytes)?;
            for array in 0..set.count {
                archive.span(
                    gpu,
                    &copies[copy][array / set.each],
                    4 * (array % set.each) as u64 * set.stride,
                    bytes,
                )?;
            }
        }
        ["marks", "damping"]
            .into_iter()
            .zip(&self.notes)
            .try_for_each(|(name, notes)| archive.buffer(gpu, name, notes))?;
        archive.buffer(gpu, "journal", &self.journal)?;
        archive.section("clock", Clock::KEPT)?;
        archive.span(gpu, &self.clock, 0, Clock::KEPT)
    }

    /// A kernel for each copy that may hold the present state.
    pub fn dispatches(&self, stage: Stage, more: &[(&str, &Buffer)], threads: u64) -> Result<[Dispatch; 2]> {
        let kernel = self.gpu.kernel(&self.templates.shader(stage)?)?;
        let of_copy = |copy: usize| self.gpu.dispatch(&kernel, &self.bindings[copy].with_all(more), threads);
        Ok([of_copy(0)?, of_copy(1)?])
    }
}
