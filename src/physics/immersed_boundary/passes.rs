//! The immersed bodies on the device, and their part in a step of the finest level.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use super::bodies::ImmersedBodies;
use super::body_state::{RigidBodyState, RigidBodyStateGpu};
use super::context::{ScalarStage, scalar_pass};
use crate::archive::Archive;
use crate::case::{Flow, Forcing};
use crate::diagnostics::transport::{SCALAR_WALLS, ScalarWallSums};
use crate::diagnostics::{MeasurementKey, SumsOrigin};
use crate::error::Result;
use crate::geometry::DrawnBody;
use crate::gpu::wgsl::{mat2x3f, vec4f};
use crate::gpu::{Buffer, ByParity, Gpu, Pass, Reduction, Summand, WORKGROUP, sums_struct};

use crate::schedule::Slot;
use crate::solvers::Surface;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::extension::{BlockPinning, CheckpointPlace, Passes, StepBuilder};

/// A [`RigidBodyStateGpu`] for each body.
pub const BODY_STATES: MeasurementKey = MeasurementKey::new("immersed bodies");

/// The sections of a checkpoint, whose names are part of its format, each with the shaders' name for its buffer.
const SECTIONS: [(&str, &str); 7] = [
    ("poses", "poses"),
    ("markers", "markers"),
    ("tile_keys", "tile_keys"),
    ("fluid", "fluid"),
    ("pushes", "tile_forces"),
    ("totals", "totals"),
    ("ledgers", "body_states"),
];

sums_struct! {
    /// Over the markers of a body. Checkpoints hold them in this order.
    MarkerSums {
        force: DVec3,
        squared_slip: f64,
        torque: DVec3,
        wet_area: f64,
        /// The momentum of the fluid inside, less what it would have if it were rigid.
        drift: DVec3,
        wet_volume: f64,
        angular_drift: DVec3,
    }
}

sums_struct! {
    /// The load of a free body's markers, and the moments of the mass with which they resist a change of its motion.
    MarkerInertiaSums {
        force: DVec3,
        torque: DVec3,
        mass: f64,
        first_moment: DVec3,
        /// xx, yy and zz; and yz, xz and xy.
        squares: DVec3,
        products: DVec3,
    }
}

#[derive(Serialize)]
struct ForcePass {
    is_post_collision: bool,
}

/// Regridding changes none of it.
#[derive(Clone)]
pub struct ImmersedPasses {
    bodies: Arc<ImmersedBodies>,
    buffers: Vec<(&'static str, Buffer)>,
    sums: Reduction,
    /// The number of each scalar that a body imposes, and what it gets from each body.
    scalar_sums: Vec<(usize, Reduction)>,
    body_states: Buffer,
    /// Whether the device has the state of the bodies.
    has_started: bool,
}

fn pass(template: &str) -> Pass {
    Pass::new(&format!("physics/immersed_boundary/{template}"))
}

/// Half of the force goes to the populations before the collision, and half after it.
fn force_pass(is_post_collision: bool) -> Pass {
    pass("apply_ib_force").with(&ForcePass { is_post_collision }).named(if is_post_collision { "post" } else { "pre" })
}

impl ImmersedPasses {
    pub fn new(bodies: Arc<ImmersedBodies>, flow: &Flow, gpu: &Gpu) -> Result<Self> {
        let tables = &bodies.tables;
        let word = size_of::<u32>() as u64;
        let tile_cells = tables.tile_places * u64::from(WORKGROUP);
        let cells_per_marker =
            u64::from(flow.numerics.immersed.kernel.width().pow(bodies.units.domain.dimensions as u32));
        let sums = Reduction::new(gpu, MarkerSums::COUNT, &tables.runs)?;
        let body_states =
            gpu.buffer("states of bodies", (bodies.instances.len() * size_of::<RigidBodyStateGpu>()) as u64)?;
        let mut buffers = vec![
            ("bodies", gpu.buffer_of("immersed bodies", &tables.bodies)?),
            ("poses", gpu.buffer_of("poses", &tables.poses)?),
            ("markers", gpu.buffer_of("markers", &tables.markers)?),
            ("nodes", gpu.buffer("cells of markers", word * cells_per_marker * tables.markers.len() as u64)?),
            ("tile_keys", gpu.buffer("tiles near markers", 2 * word * tables.tile_places)?),
            ("fluid", gpu.buffer("cells near markers", size_of::<vec4f>() as u64 * tile_cells)?),
            ("tile_forces", gpu.buffer("forces near markers", size_of::<vec4f>() as u64 * tile_cells)?),
            ("partials", sums.partials.clone()),
            ("totals", sums.totals.clone()),
            ("body_states", body_states.clone()),
        ];
        if let Some(contacts) = &bodies.contacts {
            buffers.extend([
                ("outlines", gpu.buffer_of("outlines of bodies", &contacts.outlines)?),
                ("discs", gpu.buffer_of("surfaces for contact", &contacts.discs)?),
                ("nearest_discs", gpu.buffer_of("maps for contact", &contacts.nearest_discs)?),
                ("contact_loads", gpu.buffer("contact loads", (size_of::<mat2x3f>() * bodies.instances.len()) as u64)?),
            ]);
        }
        let mut scalar_sums = Vec::new();
        for (number, scalar) in flow.scalars.iter().enumerate() {
            if scalar.immersed.iter().any(Option::is_some) {
                scalar_sums.push((number, Reduction::new(gpu, ScalarWallSums::COUNT, &tables.runs)?));
            }
        }
        if !scalar_sums.is_empty() {
            buffers.push(("tile_values", gpu.buffer("scalars near markers", word * tile_cells)?));
            buffers.push(("tile_gains", gpu.buffer("scalars near markers", word * tile_cells)?));
        }
        Ok(Self { bodies, buffers, sums, scalar_sums, body_states, has_started: false })
    }

    /// `threads` threads of a `pass` that touches no cell of the grid. `more` takes the place of buffers of its own.
    fn once(&self, state: &State, pass: &Pass, more: &[(&str, &Buffer)], threads: usize) -> Result<ByParity> {
        let mut buffers: Vec<(&str, &Buffer)> = self.buffers.iter().map(|(name, buffer)| (*name, buffer)).collect();
        buffers.extend(more);
        let patch = state.storage.patches_of(state.plan.domain.finest).start;
        state.storage.dispatch(pass, patch, &buffers, threads as u64)
    }

    fn on_markers(&self, state: &State, pass: &Pass) -> Result<ByParity> {
        self.once(state, pass, &[], self.bodies.tables.markers.len())
    }

    /// A thread of `pass` for each cell of the tiles, on every patch of the finest level.
    fn on_tiles(&self, state: &State, pass: &Pass) -> Result<ByParity> {
        let buffers: Vec<(&str, &Buffer)> = self.buffers.iter().map(|(name, buffer)| (*name, buffer)).collect();
        let threads = self.bodies.tables.tile_places * u64::from(WORKGROUP);
        let patches = state.storage.patches_of(state.plan.domain.finest);
        patches.map(|patch| state.storage.dispatch(pass, patch, &buffers, threads)).collect()
    }

    /// Puts the markers where their bodies are, and fetches the fluid round them.
    fn locating(&self, state: &State) -> Result<ByParity> {
        let mut work = self.on_markers(state, &pass("locate"))?;
        work.extend(self.on_tiles(state, &pass("gather"))?);
        Ok(work)
    }

    /// Finds the markers' force, and gives the populations the first half of it.
    fn forcing(&self, state: &State) -> Result<ByParity> {
        let mut iteration = self.on_markers(state, &pass("interpolate_slip"))?;
        if self.bodies.has_free_body() {
            let threads = self.bodies.instances.len() * WORKGROUP as usize;
            iteration.extend(self.once(state, &pass("balance").summing(MarkerInertiaSums::COUNT), &[], threads)?);
        }
        iteration.extend(self.on_markers(state, &pass("spread"))?);
        let iterations = match state.plan.flow.numerics.immersed.forcing {
            Forcing::Direct { passes, .. } => passes,
            Forcing::Feedback { .. } => 1,
        };
        let mut work: ByParity = (0..iterations).map(|_| iteration.clone()).collect();
        work.extend(self.on_tiles(state, &force_pass(false))?);
        Ok(work)
    }

    fn imposing_scalars(&self, state: &State) -> Result<ByParity> {
        let mut work = ByParity::default();
        for (scalar, sums) in &self.scalar_sums {
            let pass = |stage| scalar_pass(&self.bodies, &state.plan, *scalar, stage);
            work.extend(self.on_tiles(state, &pass(ScalarStage::Interpolate))?);
            work.extend(self.once(
                state,
                &pass(ScalarStage::Spread),
                &[("partials", &sums.partials)],
                self.bodies.tables.markers.len(),
            )?);
            work.extend(self.on_tiles(state, &pass(ScalarStage::Add))?);
        }
        Ok(work)
    }

    /// Sums the loads on the bodies, and moves those on by a step.
    fn moving(&self, state: &State) -> Result<ByParity> {
        let mut work = self.on_markers(state, &pass("sum_markers").summing(MarkerSums::COUNT))?;
        work.extend(ByParity::always(self.sums.merge.clone()));
        if self.bodies.contacts.is_some() {
            let threads = self.bodies.instances.len() * WORKGROUP as usize;
            work.extend(self.once(state, &pass("contact"), &[], threads)?);
        }
        work.extend(self.once(
            state,
            &pass("move_bodies").summing(MarkerSums::COUNT),
            &[],
            self.bodies.instances.len(),
        )?);
        Ok(work)
    }

    /// The state of each body, once the device has done all that it was given.
    fn read(&self, gpu: &Gpu) -> Result<Vec<RigidBodyState>> {
        if !self.has_started {
            return Ok(self.bodies.start());
        }
        let body_states: Vec<RigidBodyStateGpu> = gpu.read(&self.body_states)?;
        Ok(body_states.iter().map(|state| self.bodies.units.in_case_units(state)).collect())
    }
}

impl Passes for ImmersedPasses {
    fn pin_blocks(&self, state: &State, lead_steps: u64) -> Result<Option<BlockPinning>> {
        if self.bodies.tracking.is_none() {
            return Ok(None);
        }
        let bodies = self.bodies.clone();
        let body_states = self.read(&state.gpu)?;
        let time_step = state.plan.numerics.time_step;
        Ok(Some(Box::new(move |grid| {
            if let Some(tracking) = &bodies.tracking {
                tracking.follow(&bodies, &body_states, lead_steps, time_step, grid);
            }
        })))
    }

    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let state = step.state;
        let plan = &state.plan;
        let finest = &mut step.schedule.levels[plan.domain.finest];
        // Bodies go on moving outside the domain.
        finest.is_empty = false;
        finest.add(Slot::PostCollision, self.on_tiles(state, &force_pass(true))?);
        finest.add(Slot::PostBoundary, self.locating(state)?);
        finest.add(Slot::PostBoundary, self.forcing(state)?);
        finest.add(Slot::PostBoundary, self.imposing_scalars(state)?);
        finest.add(Slot::PostBoundary, self.moving(state)?);

        step.monitor.add_buffer(BODY_STATES, &self.body_states);
        let origin = SumsOrigin {
            level: plan.domain.finest,
            side_area: step.grid.levels()[plan.domain.finest].area(),
            first_group: plan.bodies.len() + plan.flow.bounded_faces().len(),
        };
        for (scalar, sums) in &self.scalar_sums {
            step.monitor.add_reduction(SCALAR_WALLS.nth(*scalar), origin, sums.clone());
        }
        Ok(())
    }

    fn start(&mut self, state: &State) -> Result<()> {
        self.has_started = true;
        state.run(&self.locating(state)?, 0)?;
        state.run(&self.moving(state)?, 0)
    }

    /// Between the two halves of a force, the tiles are part of the state too.
    fn checkpoint(&mut self, place: CheckpointPlace, state: &State, archive: &mut Archive) -> Result<()> {
        if place != CheckpointPlace::Last {
            return Ok(());
        }
        for (section, name) in SECTIONS {
            for (_, buffer) in self.buffers.iter().filter(|(known, _)| *known == name) {
                archive.buffer(&state.gpu, section, buffer)?;
            }
        }
        for (_, sums) in &self.scalar_sums {
            archive.buffer(&state.gpu, "flows from markers", &sums.partials)?;
        }
        Ok(())
    }

    fn surfaces(&self, state: &State, steps: u64) -> Result<Vec<Surface<'_>>> {
        self.bodies.surfaces(state, &self.read(&state.gpu)?, steps)
    }

    fn drawn_bodies(&self, state: &State) -> Result<Vec<DrawnBody<'_>>> {
        Ok(self.bodies.drawn_bodies(&state.plan.flow, &self.read(&state.gpu)?))
    }

    fn warnings(&self, state: &State) -> Vec<String> {
        if !self.bodies.has_free_body() {
            return Vec::new();
        }
        // A device that fails here fails the next step too.
        self.bodies.departures(&self.read(&state.gpu).unwrap_or_default())
    }
}
