//! The dispatches over one list of wall cells.

use std::mem::offset_of;

use glam::{IVec3, UVec3};

use super::boundaries::{Boundaries, tail};
use super::carry::{Kind, Owner};
use super::mirror::GhostCellExchange;
use super::phases::PhaseStage;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::surfaces::SurfaceMean;
use super::wall_model::leak::LeakBalance;
use super::wall_model::{self, ModelledCell};
use super::wall_samples::{SENSED_BYTES, WallSamples};
use super::walls::{BODY, WallCell, WallList};
use crate::case::BodyWalls;
use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, WORKGROUP};
use crate::grid::Level;

/// A list of wall cells with what is sampled round them, on one tract of a level.
pub struct WallWork<'a> {
    plan: &'a FlowPlan,
    state: &'a State,
    level: &'a Level<'a>,
    patch: usize,
    list: &'a WallList,
    samples: WallSamples,
    /// Empty on a resolved wall.
    modelled_cells: Vec<ModelledCell>,
    /// For each link whose wall is near, the fluid cell behind it, if the wall rule asks for that.
    behind: Vec<Option<UVec3>>,
}

fn cells_behind(plan: &FlowPlan, level: &Level, list: &WallList) -> Vec<Option<UVec3>> {
    let links = list.cells.iter().zip(&list.feet).flat_map(|(entry, foot)| {
        plan.lattice.directions.iter().filter(|d| entry.links & d.bit() != 0).map(move |d| (foot.cell, -d.step()))
    });
    let behind = |((cell, back), fraction): ((UVec3, IVec3), &f32)| {
        let next = level.topology.follow(cell, back).map(|next| next.cell).filter(|&next| level.is_active(next));
        (fraction.abs() < 0.5).then(|| next.unwrap_or(cell))
    };
    links.zip(&list.fractions).map(behind).collect()
}

/// Adds to `to` what brings the cells up to date that `walls` sense in other parts of a team. All parts must call it.
pub fn add_mirrors(
    to: &mut Boundaries,
    plan: &FlowPlan,
    mirror: &GhostCellExchange,
    walls: &[Vec<WallWork>],
) -> Result<()> {
    let mut before_collision = Vec::new();
    for work in walls.iter().flatten() {
        before_collision.extend(work.behind.iter().flatten());
        if work.list.is_modelled {
            before_collision.extend(&work.samples.sensed);
        }
    }
    if plan.numerics.wall_function || plan.flow.numerics.body_walls == BodyWalls::Mei {
        to.sense.extend(mirror.of(before_collision.into_iter())?);
    }
    to.sense_for_output.extend(mirror.of(walls.iter().flatten().flat_map(|work| work.samples.sensed.iter().copied()))?);
    Ok(())
}

impl<'a> WallWork<'a> {
    pub fn new(
        plan: &'a FlowPlan,
        state: &'a State,
        level: &'a Level<'a>,
        patch: usize,
        list: &'a mut WallList,
    ) -> Self {
        let samples = WallSamples::new(plan, level, list);
        let modelled_cells = if list.is_modelled { wall_model::modelled_cells(level, list) } else { Vec::new() };
        let is_mei = plan.flow.numerics.body_walls == BodyWalls::Mei;
        let behind = if is_mei { cells_behind(plan, level, list) } else { Vec::new() };
        Self { plan, state, level, patch, list, samples, modelled_cells, behind }
    }

    /// A buffer for the state of `cells`, and the work that fills it.
    fn sensing(&self, cells: &[Option<UVec3>]) -> Result<(Buffer, ByParity)> {
        let gpu = &self.state.gpu;
        let entries: Vec<[u32; 4]> =
            cells.iter().map(|cell| cell.map_or([0; 4], |cell| cell.extend(1).into())).collect();
        let sensed = gpu.buffer("sensed cells", (SENSED_BYTES * cells.len()) as u64)?;
        let buffers = [("sensed_cells", &gpu.buffer_of("cells to sense", &entries)?), ("sensed", &sensed)];
        let work = self.on_holders(Stage::SenseWalls, &buffers, cells)?;
        Ok((sensed, work))
    }

    /// A thread of `stage` for each of `cells`, on every tract that may hold some of them.
    fn on_holders(&self, stage: Stage, buffers: &[(&str, &Buffer)], cells: &[Option<UVec3>]) -> Result<ByParity> {
        let mut work = ByParity::default();
        for patch in self.state.sources_of(self.level.number) {
            let slab = &self.state.patch(patch).slab;
            if self.state.pool.is_some() || cells.iter().flatten().any(|&cell| slab.holds(cell)) {
                work.extend(self.state.dispatch(stage, patch, buffers, cells.len() as u64)?);
            }
        }
        Ok(work)
    }

    fn on_cells(&self, stage: Stage, buffers: &[(&str, &Buffer)]) -> Result<ByParity> {
        self.state.dispatch(stage, self.patch, buffers, self.list.cells.len() as u64)
    }

    /// `stage` sums over the list's runs into `partials`.
    fn on_runs(&self, stage: Stage, buffers: &[(&str, &Buffer)], partials: &Buffer) -> Result<ByParity> {
        if self.list.runs.is_empty() {
            return Ok(ByParity::default());
        }
        let runs = self.state.gpu.buffer_of("wall runs", &self.list.runs)?;
        let buffers = [buffers, &[("runs", &runs), ("partials", partials)]].concat();
        self.state.dispatch(stage, self.patch, &buffers, self.list.runs.len() as u64 * u64::from(WORKGROUP))
    }

    /// Where each cell's entry of a buffer of `T` has the words from byte `offset` on.
    fn places<T>(&self, kind: Kind, offset: usize) -> impl Iterator<Item = (Owner, u32, u32)> {
        self.list.feet.iter().enumerate().map(move |(n, foot)| {
            let (first, words) = tail::<T>(n, offset);
            (foot.owner(kind), first, words)
        })
    }

    /// Adds all that the list needs but its bounce-back, which comes last in a step and is returned.
    /// A level with a modelled wall has `leaks`.
    pub fn add_to(&self, to: &mut Boundaries, leaks: Option<&mut LeakBalance>) -> Result<ByParity> {
        let gpu = &self.state.gpu;
        let cells = gpu.buffer_of("wall cells", &self.list.cells)?;
        to.boundary_state.add(self.level, &cells, self.places::<WallCell>(Kind::WallCell, offset_of!(WallCell, shear)));
        let fractions = gpu.buffer_of("wall links", &self.list.fractions)?;
        let buffers = [("cells", &cells), ("fractions", &fractions)];
        let sensed: Vec<Option<UVec3>> = self.samples.sensed.iter().copied().map(Some).collect();
        match leaks.filter(|_| self.list.is_modelled) {
            Some(leaks) => self.add_modelled(to, &buffers, &sensed, leaks),
            None => self.add_resolved(to, &buffers, &sensed),
        }
    }

    fn add_modelled(
        &self,
        to: &mut Boundaries,
        buffers: &[(&str, &Buffer)],
        sensed: &[Option<UVec3>],
        leaks: &mut LeakBalance,
    ) -> Result<ByParity> {
        let gpu = &self.state.gpu;
        let samples = gpu.buffer_of("wall samples", &self.samples.samples)?;
        let (sensed, sensing) = self.sensing(sensed)?;
        to.sense.extend(sensing.clone());
        to.sense_for_output.extend(sensing);
        let states = gpu.buffer_of("modelled wall cells", &self.modelled_cells)?;
        let places = self.places::<ModelledCell>(Kind::ModelledCell, offset_of!(ModelledCell, velocity));
        to.boundary_state.add(self.level, &states, places);
        to.boundary_state.modelled_links += self.list.fractions.len() as u32;
        let more = [
            ("samples", &samples),
            ("sensed", &sensed),
            ("modelled_cells", &states),
            ("transpirations", &leaks.transpirations),
        ];
        let buffers = [buffers, &more].concat();
        self.add_loads(to, &buffers)?;
        leaks.summing.extend(self.on_runs(Stage::SumLeaks, &buffers, &leaks.sums.partials)?);
        leaks.returning.extend(self.on_cells(Stage::ReturnLeaks, &buffers)?);
        self.on_cells(Stage::ModelledWalls, &buffers)
    }

    fn add_resolved(
        &self,
        to: &mut Boundaries,
        buffers: &[(&str, &Buffer)],
        outer: &[Option<UVec3>],
    ) -> Result<ByParity> {
        to.sense_for_output.extend(self.on_holders(Stage::SenseOuterCells, buffers, outer)?);
        self.add_loads(to, buffers)?;
        if self.plan.phases.is_some() {
            return self.on_cells(Stage::Phases(PhaseStage::Bounce), buffers);
        }
        if self.plan.flow.numerics.body_walls == BodyWalls::Bouzidi {
            return self.on_cells(Stage::Walls, buffers);
        }
        // The other wall rules sense each cell, and then one for each link.
        let wanted = self.list.feet.iter().map(|foot| Some(foot.cell)).chain(self.behind.iter().copied());
        let (sensed, sensing) = self.sensing(&wanted.collect::<Vec<_>>())?;
        to.sense.extend(sensing);
        self.on_cells(Stage::Walls, &[buffers, &[("sensed", &sensed)]].concat())
    }

    fn add_loads(&self, to: &mut Boundaries, buffers: &[(&str, &Buffer)]) -> Result<()> {
        if let Some(loads) = &to.loads {
            to.sum_loads.extend(self.on_runs(
                Stage::Loads { modelled: self.list.is_modelled },
                buffers,
                &loads.partials,
            )?);
        }
        if self.plan.output.surfaces.is_some() && self.list.cells.iter().any(|entry| entry.side >= BODY) {
            self.add_surface(to, buffers)?;
        }
        Ok(())
    }

    /// Adds what the surface files need: the present loads, and their time means.
    fn add_surface(&self, to: &mut Boundaries, buffers: &[(&str, &Buffer)]) -> Result<()> {
        let gpu = &self.state.gpu;
        let modelled = self.list.is_modelled;
        let count = self.list.cells.len() as u64;
        let values = gpu.buffer("surface values", 16 * count)?;
        let means = gpu.buffer("surface means", size_of::<SurfaceMean>() as u64 * count)?;
        let buffers = [buffers, &[("values", &values), ("surface_means", &means)]].concat();
        to.average_surfaces.extend(self.on_cells(Stage::SurfaceMeans { modelled }, &buffers)?);
        let evaluating = self.on_cells(Stage::Surface { modelled }, &buffers)?;
        to.surfaces.means.add(self.level, &means, self.places::<SurfaceMean>(Kind::SurfaceMean, 0));
        to.surfaces.add(evaluating, values, means, self.list);
        Ok(())
    }
}
