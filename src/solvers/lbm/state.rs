//! The flow on the device: its buffers, and dispatches of any stage over them.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, PoisonError};

use super::immersed::ImmersedBuffers;
use super::layout::Layout;
use super::phases::{self, Projection};
use super::plan::FlowPlan;
use super::pool::Pool;
use super::rheology::TimeStepBuffers;
use super::shaders::{Stage, Templates};
use super::slab_layout::BoxLayout;
use super::wall_model;
use crate::archive::Archive;
use crate::error::Result;
use crate::geometry::Mask;
use crate::gpu::ByParity;
use crate::gpu::wgsl::{vec2u, vec3f, vec3i};
use crate::gpu::{Bindings, Buffer, Gpu, Kernel, shader_struct};
use crate::grid::{self, BlockGrid, Grid, Hierarchy, NearestWalls, Partition, Slabs};
use crate::solvers::Timing;

shader_struct! {
    /// See `shaders/solvers/lbm/units.wgsl`.
    Units {
        /// The lowest corner of the domain, from the origin of `src/case/offsets.rs`.
        origin: vec3f,
        cell: f32,
        time_step: f32,
        /// A speed, an acceleration and a pressure of one case unit, on the lattice. Pressure is a change of density.
        speed: f32,
        acceleration: f32,
        pressure: f32,
        /// The pressure at which the lattice density is 1.
        reference_pressure: f32,
        /// How long inlets take to start.
        ramp: f32,
        /// The molecular relaxation time, less 1/2.
        tau_minus_half: f32,
        /// The constant of the turbulence model.
        eddy_constant: f32,
        /// How long bodies take to stop the fluid that starts out flowing through them.
        body_ramp: f32,
        /// The level of the grid, and the volume of its cell in cells of level 0.
        level: u32,
        volume: f32,
        /// The mass, in such cells, that the walls add in a step of level 0 for each unit of refill.
        refill_weight: f32,
        /// If the step adapts: its length over the nominal one, and the level's step and the time of its last change.
        dt_ratio: f32,
        since: u32,
        epoch: vec2u,
        /// The ticks in a step of level 0, and the time that one lasts.
        step_ticks: u32,
        tick: f32,
        spare: vec2u,
    }
}

shader_struct! {
    /// See `shaders/solvers/lbm/site_in_box.wgsl`.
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
    /// See `shaders/solvers/lbm/site_in_blocks.wgsl`.
    LevelUniform {
        /// The cells of the whole domain on this level.
        cells: vec3i,
        /// 1 if the number of this level's steps done is odd.
        odd: u32,
        /// The distance from one array of the pool to the next.
        pitch: u32,
        /// The level's blocks: how many, and where in `blocks` their slots are listed and hashed.
        count: u32,
        list: u32,
        directory: u32,
        directory_length: u32,
        spare: u32,
        /// The first layer that this part of a team steps, and how many.
        layers: vec2u,
    }
}

shader_struct! {
    /// See `shaders/solvers/lbm/feedback_state.wgsl`.
    Feedback {
        /// The flow control: its acceleration, the integral part of that, and the mean speed now and at the start.
        push: f32,
        integral: f32,
        speed: f32,
        first_speed: f32,
        /// Means for the adaptive rates of the central-moment collision.
        mean_density: f32,
        mean_momentum: f32,
        mean_flux: f32,
        /// The mass at the start, what is added per unit of weight to hold it, and what it lacks.
        first_mass: f32,
        refill: f32,
        missing_mass: f32,
        rounds: u32,
        /// All that has been added so far, in cells.
        added_mass: f32,
    }
}

/// What one dispatch can reach: a slab of a box, or a level of blocks.
pub struct Patch {
    pub level: usize,
    pub slab: grid::Slab,
    /// The cells that have memory.
    pub cells: u64,
    /// The buffers that every kernel may use, and for each parity the one that describes the tract.
    bindings: Bindings,
    uniforms: [Buffer; 2],
}

pub struct State {
    pub gpu: Arc<Gpu>,
    pub layout: Layout,
    pub feedback: Buffer,
    pub partition: Partition,
    pub patches: Vec<Patch>,
    /// Slabs that only mirror cells of other parts of the team. Their numbers come after those of `patches`.
    ghost_patches: Vec<Patch>,
    /// Those of one cell in a message. See `shaders/solvers/lbm/mirror.wgsl`.
    pub mirrored_bytes: u64,
    pub pool: Option<Pool>,
    pub fleet: Option<ImmersedBuffers>,
    pub pace: Option<TimeStepBuffers>,
    pub projection: Option<Projection>,
    pub has_phases: bool,
    /// For each level, at the nominal step.
    units: Vec<(Units, Buffer)>,
    clocks: Vec<Buffer>,
    templates: Templates,
    kernels: Mutex<HashMap<(Stage, u32), Kernel>>,
}

impl Units {
    pub fn new(plan: &FlowPlan, level: &grid::Level) -> Self {
        let numerics = &plan.numerics;
        let time_step = plan.numerics.time_step / level.scale();
        Self {
            origin: plan.offsets.local(level.domain.min).as_vec3().to_array(),
            cell: level.domain.cell as f32,
            time_step: time_step as f32,
            speed: numerics.speed_scale as f32,
            acceleration: (numerics.speed_scale * time_step) as f32,
            pressure: numerics.pressure_scale as f32,
            reference_pressure: plan.reference_pressure_on_device() as f32,
            ramp: numerics.ramp as f32,
            tau_minus_half: (numerics.tau_minus_half * level.scale()) as f32,
            eddy_constant: numerics.turbulence.constant().unwrap_or(0.0) as f32,
            body_ramp: numerics.body_ramp as f32,
            level: level.number as u32,
            volume: level.volume() as f32,
            refill_weight: 1.0,
            dt_ratio: 1.0,
            step_ticks: (numerics.time_step / plan.offsets.tick).round() as u32,
            tick: plan.offsets.tick as f32,
            ..Self::default()
        }
    }
}

/// The tracts of a box, and its guests. `solid` is its solid cells.
fn slabs(
    plan: &FlowPlan,
    level: &grid::Level,
    solid: &Mask,
    layout: &BoxLayout,
    shared: &Bindings,
    gpu: &Gpu,
) -> Result<[Vec<Patch>; 2]> {
    let nearest_walls = wall_model::nearest_walls(plan, level)?;
    let patch = |slab: &grid::Slab, is_ghost_patch: bool| {
        let mut bindings = shared.clone();
        let cells = slab.region.count();
        for (name, bytes) in
            plan.statistics().into_iter().filter(|&(name, bytes)| bytes > 0 && !(is_ghost_patch && name == "means"))
        {
            bindings = bindings.with(name, &gpu.buffer(name, bytes * cells)?);
        }
        for (n, &bytes) in layout.of(slab).binding_bytes.iter().enumerate() {
            bindings = bindings.with(&format!("populations_{n}"), &gpu.buffer("populations", bytes)?);
        }
        if plan.flow.has_solids() || plan.numerics.wall_function {
            let mut words: Vec<u32> = solid.packed(slab.cell_range()).collect();
            if plan.numerics.wall_function {
                words.extend(slab.region.cells().map(|cell| nearest_walls.word(cell)));
            }
            bindings = bindings.with("cell_bits", &gpu.buffer_of("solid cells", &words)?);
        }
        let origin = slab.region.origin.as_ivec3().to_array();
        let mut filled = (0..).zip(solid.packed(slab.cell_range())).filter(|word| word.1 != 0).map(|word| 32 * word.0);
        let solid = filled.next().map_or([0; 2], |first: u32| [first, filled.last().unwrap_or(first) + 32 - first]);
        let [even, odd] = [0, 1].map(|odd| gpu.buffer_of("slab", &[SlabUniform { origin, odd, solid, spare: [0; 2] }]));
        Ok(Patch { level: 0, slab: *slab, cells, bindings, uniforms: [even?, odd?] })
    };
    // No taller than its own slabs, which are known to fit.
    let tallest = layout.slabs.iter().map(|slab| slab.layers().len() as u64).max().unwrap_or(1);
    let ghost_patches = level
        .layer_range
        .beside(plan.reach())
        .into_iter()
        .flatten()
        .flat_map(|layer_range| Slabs::new(level.domain, layer_range, tallest).to_vec());
    Ok([
        layout.slabs.iter().map(|slab| patch(slab, false)).collect::<Result<_>>()?,
        ghost_patches.map(|slab| patch(&slab, true)).collect::<Result<_>>()?,
    ])
}

impl State {
    /// A pool is empty until it is told to [`Self::hold`] a grid.
    pub fn new(plan: &FlowPlan, grid: &Grid, gpu: Arc<Gpu>) -> Result<Self> {
        let layout = plan.layout(grid, gpu.limits())?;
        let feedback = gpu.buffer_of("feedback", &[Feedback::default()])?;
        let mut units = Vec::new();
        let mut clocks = Vec::new();
        let mut patches = Vec::new();
        let mut ghost_patches = Vec::new();
        let mut pace = None;
        let projection = Projection::new(plan, &gpu)?;
        for level in grid.levels() {
            let own = Units::new(plan, &level);
            let scales = gpu.buffer_of("units", &[own])?;
            let clock = gpu.buffer("clock", 16)?;
            let mut bindings =
                Bindings::default().with("units", &scales).with("clock", &clock).with("feedback", &feedback);
            if let Some(pacing) = &plan.pacing {
                let pace = pace.get_or_insert(TimeStepBuffers::new(pacing, &clock, &gpu)?);
                let present = gpu.buffer_of("units", &[own])?;
                let paced = [("pace", &pace.buffer), ("nominal", &scales), ("units", &present), ("present", &present)];
                bindings = bindings.with_all(&paced);
            }
            if let (Layout::Box(layout), Some(solid)) = (&layout, level.solid()) {
                for (name, count) in phases::arrays(plan) {
                    bindings = bindings.with(name, &gpu.buffer(name, 4 * count * plan.domain.count())?);
                }
                bindings = projection.iter().fold(bindings, |all, own| all.with("pressures", &own.pressures));
                [patches, ghost_patches] = slabs(plan, &level, solid, layout, &bindings, &gpu)?;
            } else {
                let [even, odd] = [(); 2].map(|()| gpu.buffer("level", size_of::<LevelUniform>() as u64));
                patches.push(Patch {
                    level: level.number,
                    slab: level.slab(),
                    cells: 0,
                    bindings,
                    uniforms: [even?, odd?],
                });
            }
            units.push((own, scales));
            clocks.push(clock);
        }
        let pool = if let Layout::Pool(layout) = &layout { Some(Pool::new(plan, layout, &gpu)?) } else { None };
        Ok(Self {
            fleet: plan.fleet.as_ref().map(|fleet| ImmersedBuffers::new(fleet, &plan.flow, &gpu)).transpose()?,
            templates: Templates::new(plan),
            kernels: Mutex::default(),
            gpu,
            layout,
            feedback,
            partition: plan.partition.clone(),
            mirrored_bytes: 4 * (plan.lattice.stored.len() as u64 + 1),
            patches,
            ghost_patches,
            pool,
            pace,
            projection,
            has_phases: plan.phases.is_some(),
            units,
            clocks,
        })
    }

    /// Makes the pool hold the blocks of `grid`, and those of `leaving` a while longer. Returns whether its
    /// buffers are new ones, which no earlier dispatch reaches.
    pub fn hold(
        &mut self,
        grid: &BlockGrid,
        leaving: Option<&Hierarchy>,
        nearest_walls: &[&NearestWalls],
    ) -> Result<bool> {
        let (Some(pool), Layout::Pool(layout)) = (&mut self.pool, &self.layout) else { return Ok(false) };
        let has_moved = pool.reserve(grid.slots(), &self.gpu)?;
        let (words, listings) = layout.table.words(&grid.hierarchy, leaving, grid.slots(), nearest_walls);
        self.gpu.write(&pool.blocks, &words);
        for ((patch, level), listing) in self.patches.iter_mut().zip(&grid.hierarchy.levels).zip(listings) {
            let grid::LevelOffsets { list, directory, directory_length } = listing;
            let count = level.own_keys().len() as u32;
            patch.cells = u64::from(count) * u64::from(level.tiling.block_cells());
            for (odd, uniform) in (0..).zip(&patch.uniforms) {
                let cells = level.tiling.cells.as_ivec3().to_array();
                let pitch = pool.pitch;
                let layers = [level.layer_range.first, level.layer_range.count];
                self.gpu.write(
                    uniform,
                    &[LevelUniform { cells, odd, pitch, count, list, directory, directory_length, spare: 0, layers }],
                );
            }
        }
        Ok(has_moved)
    }

    /// Sets every level's clock to the end of this step of level 0.
    pub fn set_clocks(&self, steps: u64) {
        for (level, clock) in self.clocks.iter().enumerate() {
            let steps = steps << level;
            self.gpu.write(clock, &[steps as u32]);
            self.gpu.write_at(clock, 8, &[(steps >> 32) as u32]);
        }
    }

    pub fn keep_counters(&self, archive: &mut Archive) -> Result<()> {
        self.clocks.iter().try_for_each(|clock| archive.buffer(&self.gpu, "clock", clock))?;
        self.pace.iter().try_for_each(|pace| archive.buffer(&self.gpu, "pace", &pace.buffer))?;
        self.projection.iter().try_for_each(|projection| projection.checkpoint(&self.gpu, archive))?;
        archive.buffer(&self.gpu, "feedback", &self.feedback)
    }

    pub fn set_refill_weight(&self, weight: f64) {
        let (units, buffer) = &self.units[0];
        self.gpu.write(buffer, &[Units { refill_weight: weight.max(1.0) as f32, ..*units }]);
    }

    /// If the step adapts, once the device has done all that it was given.
    pub fn timing(&self) -> Result<Option<Timing>> {
        self.pace.as_ref().map(|pace| pace.read(&self.gpu)).transpose()
    }

    pub fn levels(&self) -> usize {
        self.clocks.len()
    }

    /// The numbers of a level's tracts.
    pub fn patches_of(&self, level: usize) -> std::ops::Range<usize> {
        if self.pool.is_some() { level..level + 1 } else { 0..self.patches.len() }
    }

    /// The numbers of the tracts that hold a level's mirrored cells.
    pub fn ghost_patches_of(&self, level: usize) -> std::ops::Range<usize> {
        if self.pool.is_some() {
            level..level + 1
        } else {
            self.patches.len()..self.patches.len() + self.ghost_patches.len()
        }
    }

    /// The numbers of both, each once.
    pub fn sources_of(&self, level: usize) -> std::ops::Range<usize> {
        self.patches_of(level).start..self.ghost_patches_of(level).end
    }

    pub fn patch(&self, number: usize) -> &Patch {
        self.patches.get(number).unwrap_or_else(|| &self.ghost_patches[number - self.patches.len()])
    }

    fn kernel(&self, stage: Stage, slab: &grid::Slab) -> Result<Kernel> {
        let mut kernels = self.kernels.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (stage, self.layout.variant(slab));
        if let Some(kernel) = kernels.get(&key) {
            return Ok(kernel.clone());
        }
        let kernel = self.gpu.kernel(&self.templates.render(stage, self.layout.context(slab))?)?;
        kernels.insert(key, kernel.clone());
        Ok(kernel)
    }

    /// `threads` threads of `stage` on one tract, with `more` buffers besides the state.
    pub fn dispatch(&self, stage: Stage, patch: usize, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
        if threads == 0 {
            return Ok(ByParity::default());
        }
        self.bind(&self.kernel(stage, &self.patch(patch).slab)?, patch, more, threads)
    }

    /// The same for a kernel that is compiled already.
    pub fn bind(&self, kernel: &Kernel, patch: usize, more: &[(&str, &Buffer)], threads: u64) -> Result<ByParity> {
        let Patch { bindings, uniforms, .. } = self.patch(patch);
        let bindings = self.pool.as_ref().map_or(bindings.clone(), |pool| pool.bind(bindings)).with_all(more);
        let [even, odd] = uniforms
            .each_ref()
            .map(|uniform| self.gpu.dispatch(kernel, &bindings.with("this_patch", uniform), threads));
        Ok(ByParity([vec![even?], vec![odd?]]))
    }

    /// `stage` on every tract, between two steps of level 0, with the threads that `threads` gives for each.
    pub fn on_every_patch(
        &self,
        stage: Stage,
        more: &[(&str, &Buffer)],
        threads: impl Fn(&Patch) -> u64,
    ) -> Result<ByParity> {
        let mut all = ByParity::default();
        for (index, patch) in self.patches.iter().enumerate() {
            all.extend(self.dispatch(stage, index, more, threads(patch))?.between_steps(patch.level));
        }
        Ok(all)
    }

    /// `items` in pieces that fit a binding, if each takes `bytes` there.
    pub fn pieces<'a, T>(&self, items: &'a [T], bytes: usize) -> std::slice::Chunks<'a, T> {
        items.chunks((self.gpu.limits().binding_bytes as usize / bytes).max(1))
    }
}
