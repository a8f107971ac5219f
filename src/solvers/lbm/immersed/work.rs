//! The immersed bodies on the device, and their part in a step of the finest level.

use super::ImmersedBodies;
use super::report::{RigidBodyState, RigidBodyStateGpu, Scales};
use crate::archive::Archive;
use crate::case::{Flow, Forcing};
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Gpu, Readings, Recording, Reduction, WORKGROUP};
use crate::solvers::lbm::scalars::WALL_SUMS;
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;

/// Each has a file of its name in `shaders/solvers/lbm/immersed`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum MarkerStage {
    Locate,
    Gather,
    InterpolateSlip,
    Balance,
    Spread,
    Push { closing: bool },
    TallyMarkers,
    MoveBodies,
    HoldScalar(HoldPass, usize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum HoldPass {
    Take,
    Spread,
    Add,
}

impl MarkerStage {
    pub const ALL: [Self; 9] = [
        Self::Push { closing: true },
        Self::Locate,
        Self::Gather,
        Self::InterpolateSlip,
        Self::Balance,
        Self::Spread,
        Self::Push { closing: false },
        Self::TallyMarkers,
        Self::MoveBodies,
    ];
    /// Those of `tally_markers.wgsl`, and of `balance.wgsl`.
    pub const SUMS: usize = 16;
}

/// The sections of a checkpoint, whose names are part of its format, each with the shaders' name for its buffer.
const SECTIONS: [(&str, &str); 7] = [
    ("poses", "poses"),
    ("markers", "markers"),
    ("tile_keys", "tile_keys"),
    ("fluid", "fluid"),
    ("pushes", "pushes"),
    ("totals", "totals"),
    ("ledgers", "body_states"),
];

/// Regridding changes none of it.
#[derive(Clone)]
pub struct ImmersedBuffers {
    buffers: Vec<(&'static str, Buffer)>,
    sums: Reduction,
    /// The number of each scalar that a body holds, and what it gets from each body.
    pub flows: Vec<(usize, Reduction)>,
    body_states: Buffer,
    scales: Scales,
    has_free_body: bool,
    /// The threads for each body, each marker and each cell of the tiles.
    counts: [u64; 3],
}

#[derive(Default)]
pub struct ImmersedPasses {
    /// Before the first step.
    pub start: ByParity,
    /// Right after a collision.
    pub closing: ByParity,
    /// Once the populations have streamed and met every face and wall.
    pub step: ByParity,
}

impl ImmersedBuffers {
    pub fn new(fleet: &ImmersedBodies, flow: &Flow, gpu: &Gpu) -> Result<Self> {
        let tables = &fleet.tables;
        let bodies = fleet.instances.len() as u64;
        let markers = tables.markers.len() as u64;
        let cells = tables.tile_places * u64::from(WORKGROUP);
        let nodes = u64::from(flow.numerics.immersed.kernel.width().pow(fleet.scales.domain.dimensions as u32));
        let sums = Reduction::new(gpu, MarkerStage::SUMS, &tables.runs)?;
        let body_states = gpu.buffer("ledgers of bodies", bodies * size_of::<RigidBodyStateGpu>() as u64)?;
        let mut buffers = vec![
            ("bodies", gpu.buffer_of("immersed bodies", &tables.bodies)?),
            ("poses", gpu.buffer_of("poses", &tables.poses)?),
            ("markers", gpu.buffer_of("markers", &tables.markers)?),
            ("nodes", gpu.buffer("cells of markers", 4 * nodes * markers)?),
            ("tile_keys", gpu.buffer("tiles near markers", 8 * tables.tile_places)?),
            ("fluid", gpu.buffer("cells near markers", 16 * cells)?),
            ("pushes", gpu.buffer("forces near markers", 16 * cells)?),
            ("partials", sums.partials.clone()),
            ("totals", sums.totals.clone()),
            ("body_states", body_states.clone()),
        ];
        if let Some(contacts) = &fleet.contacts {
            buffers.extend([
                ("outlines", gpu.buffer_of("outlines of bodies", &contacts.outlines)?),
                ("discs", gpu.buffer_of("surfaces for contact", &contacts.discs)?),
                ("nearest_discs", gpu.buffer_of("maps for contact", &contacts.nearest_discs)?),
            ]);
        }
        let held = (0..).zip(&flow.scalars).filter(|(_, scalar)| scalar.immersed.iter().any(Option::is_some));
        let flows =
            held.map(|(n, _)| Ok((n, Reduction::new(gpu, WALL_SUMS, &tables.runs)?))).collect::<Result<Vec<_>>>()?;
        for name in ["tile_values", "tile_gains"].into_iter().filter(|_| !flows.is_empty()) {
            buffers.push((name, gpu.buffer("scalars near markers", 4 * cells)?));
        }
        Ok(Self {
            flows,
            buffers,
            sums,
            body_states,
            scales: fleet.scales,
            has_free_body: fleet.has_free_body(),
            counts: [bodies, markers, cells],
        })
    }

    pub fn work(&self, state: &State, flow: &Flow, finest: usize) -> Result<ImmersedPasses> {
        use MarkerStage::*;
        let buffers: Vec<(&str, &Buffer)> = self.buffers.iter().map(|(name, buffer)| (*name, buffer)).collect();
        let [bodies, markers, cells] = self.counts;
        let patches = state.patches_of(finest);
        let once = |stage, threads| state.dispatch(Stage::Markers(stage), patches.start, &buffers, threads);
        let on_tiles = |stage| -> Result<ByParity> {
            patches.clone().map(|patch| state.dispatch(Stage::Markers(stage), patch, &buffers, cells)).collect()
        };
        let survey: ByParity = [once(Locate, markers)?, on_tiles(Gather)?].into_iter().collect();
        let balance = self.has_free_body.then(|| once(Balance, bodies * u64::from(WORKGROUP))).transpose()?;
        let pass = [once(InterpolateSlip, markers)?, balance.unwrap_or_default(), once(Spread, markers)?];
        let passes = if let Forcing::Direct { passes, .. } = flow.numerics.immersed.forcing { passes } else { 1 };
        let force = (0..passes).flat_map(|_| pass.clone()).chain([on_tiles(Push { closing: false })?]);
        let mut hold = ByParity::default();
        for (scalar, flows) in &self.flows {
            let stage = Stage::Markers(HoldScalar(HoldPass::Spread, *scalar));
            let buffers = [&buffers[..], &[("partials", &flows.partials)]].concat();
            hold.extend(on_tiles(HoldScalar(HoldPass::Take, *scalar))?);
            hold.extend(state.dispatch(stage, patches.start, &buffers, markers)?);
            hold.extend(on_tiles(HoldScalar(HoldPass::Add, *scalar))?);
        }
        let settle =
            [once(TallyMarkers, markers)?, ByParity::always(self.sums.merge.clone()), once(MoveBodies, bodies)?];
        Ok(ImmersedPasses {
            start: [survey.clone()].into_iter().chain(settle.clone()).collect(),
            closing: on_tiles(Push { closing: true })?,
            step: [survey].into_iter().chain(force).chain([hold]).chain(settle).collect(),
        })
    }

    /// Between the two halves of a force, the tiles are part of the state too.
    pub fn checkpoint(&self, gpu: &Gpu, archive: &mut Archive) -> Result<()> {
        for (section, name) in SECTIONS {
            for (_, buffer) in self.buffers.iter().filter(|buffer| buffer.0 == name) {
                archive.buffer(gpu, section, buffer)?;
            }
        }
        self.flows.iter().try_for_each(|(_, flows)| archive.buffer(gpu, "flows from markers", &flows.partials))
    }

    pub fn record(&self, recording: &mut Recording) {
        recording.read(&self.body_states, self.body_states.bytes());
    }

    pub fn take(&self, readings: &mut Readings) -> Vec<RigidBodyState> {
        readings.take(self.counts[0] as usize).iter().map(|body_state| self.scales.report(body_state)).collect()
    }

    /// Each body, once the device has done all that it was given.
    pub fn read(&self, gpu: &Gpu) -> Result<Vec<RigidBodyState>> {
        let mut recording = Recording::default();
        self.record(&mut recording);
        Ok(self.take(&mut gpu.execute(recording)?))
    }
}
