//! The dispatches that complete the links a level cannot stream by itself, and those that look at its walls.

use std::mem::offset_of;

use bytemuck::Pod;
use glam::{IVec3, UVec3};

use super::carry::Memories;
use super::chores::Refill;
use super::faces::{self, FaceCell, FaceLists};
use super::mirror::Mirror;
use super::monitor::LOAD_SUMS;
use super::parity::ByParity;
use super::phases::PhaseStage;
use super::plan::FlowPlan;
use super::scalars;
use super::shaders::Stage;
use super::state::State;
use super::surfaces::Surfaces;
use super::walls::{WallCell, WallList, WallLists, Walls};
use crate::case::BodyWalls;
use crate::error::Result;
use crate::geometry::CutLink;
use crate::gpu::{Buffer, Reduction, WORKGROUP};
use crate::grid::{Level, Slab};

/// Every weight of every lattice is a whole number of these, so that sums of them are exact in any order.
const WEIGHT_UNITS: f64 = 216.0;

#[derive(Default)]
pub struct Boundaries {
    /// What the wall rule needs to know before the collision.
    pub sense: ByParity,
    pub step: ByParity,
    /// What updates the stress of the wall function.
    pub wall_law: ByParity,
    /// What sums the loads on each wall, and the reduction that it feeds.
    pub sum_loads: ByParity,
    pub loads: Option<Reduction>,
    pub surfaces: Surfaces,
    /// For each scalar, what it gets from each wall. `sum_loads` feeds these too.
    pub flows: Vec<Reduction>,
    /// The summed weights of the leaves' wall links.
    pub link_weight: f64,
    pub memories: Memories,
}

/// The first word and the length of what item `n` of a list of `T` has from byte `offset` on.
pub fn tail<T>(n: usize, offset: usize) -> (u32, u32) {
    ((n * size_of::<T>() + offset) as u32 / 4, (size_of::<T>() - offset) as u32 / 4)
}

/// For each link of `list` whose wall is near, the fluid cell behind.
fn cells_behind(plan: &FlowPlan, level: &Level, list: &WallList) -> Vec<Option<UVec3>> {
    let links = list.cells.iter().zip(&list.owners).flat_map(|(entry, &(_, cell))| {
        plan.lattice.directions.iter().filter(|d| entry.links & d.bit() != 0).map(move |d| (cell, -d.step()))
    });
    let behind = |((cell, back), fraction): ((UVec3, IVec3), &f32)| {
        let next = level.topology.follow(cell, back).map(|next| next.cell).filter(|&next| level.is_active(next));
        (fraction.abs() < 0.5).then(|| next.unwrap_or(cell))
    };
    links.zip(&list.fractions).map(behind).collect()
}

impl Boundaries {
    /// `is_running` is whether the flow has left its initial state.
    pub fn new(plan: &FlowPlan, state: &State, level: &Level, is_running: bool) -> Result<Self> {
        let (gpu, tracts) = (&state.gpu, state.tracts_of(level.number));
        let slabs: Vec<Slab> = state.tracts[tracts.clone()].iter().map(|tract| tract.slab).collect();
        let of_flow = Walls::of_flow(plan);
        let modelled = faces::links_to(plan, level, &of_flow);
        let links: Vec<&CutLink> = level.links().into_iter().chain(&modelled).collect();
        let weight =
            |link: &&CutLink| (WEIGHT_UNITS * plan.lattice.directions[link.direction as usize].weight).round() as u64;
        let refilled = links.iter().filter(|link| plan.refill == Some(Refill::AtWalls) && level.is_leaf(link.cell));
        let mut own = Self {
            surfaces: Surfaces::new(plan, level, &links)?,
            link_weight: gpu.team.sum(refilled.map(weight).sum())? as f64 / WEIGHT_UNITS,
            ..Self::default()
        };
        let lists = WallLists::new((plan, &of_flow), level, links, &slabs, gpu.limits().binding_bytes);
        if gpu.team.any(!lists.layers.is_empty())? {
            let walls = plan.bodies.len() + plan.modelled_faces.len();
            own.loads = Some(Reduction::in_groups(gpu, LOAD_SUMS, walls, &lists.layers)?);
        }
        let sensed = lists.walls.iter().flatten().flat_map(|list| &list.sensors).map(|sensor| sensor.cell.into());
        own.wall_law = Mirror { state, level, of_sent: false }.of(sensed)?;
        if plan.flow.numerics.body_walls == BodyWalls::Mei {
            let behind = lists.walls.iter().flatten().flat_map(|list| cells_behind(plan, level, list)).flatten();
            own.sense = Mirror { state, level, of_sent: false }.of(behind)?;
        }
        for ((tract, slab), (walls, thin)) in tracts.zip(&slabs).zip(lists.walls.iter().zip(&lists.thin)) {
            let walls =
                walls.iter().map(|list| own.add_walls(plan, state, level, tract, list)).collect::<Result<Vec<_>>>()?;
            let faces = FaceLists::new(plan, level, slab, is_running);
            let mut places = faces.open_cells.iter();
            for (buffer, count) in own.add_list(state, Stage::OpenFaces, tract, &faces.open)? {
                let of_cell = |(n, &cell)| {
                    let (first, words) = tail::<FaceCell>(n, offset_of!(FaceCell, settled));
                    ((0, 0, cell), first, words)
                };
                own.memories.add(level, &buffer, places.by_ref().take(count).enumerate().map(of_cell));
            }
            own.add_list(state, Stage::SlipFaces, tract, &faces.slip)?;
            own.add_list(state, Stage::ThinWalls, tract, thin)?;
            walls.into_iter().for_each(|walls| own.step.extend(walls));
            own.add_list(state, Stage::CounterSlip, tract, &faces::on_nodes(plan, level, slab))?;
        }
        scalars::add_walls(&mut own, plan, state, level, &slabs)?;
        Ok(own)
    }

    /// One thread of `stage` for each of `cells`. Returns the buffers that hold them, and how many each has.
    fn add_list<T: Pod>(
        &mut self,
        state: &State,
        stage: Stage,
        tract: usize,
        cells: &[T],
    ) -> Result<Vec<(Buffer, usize)>> {
        let add = |piece: &[T]| {
            let buffer = state.gpu.buffer_of("boundary cells", piece)?;
            self.step.extend(state.dispatch(stage, tract, &[("cells", &buffer)], piece.len() as u64)?);
            Ok((buffer, piece.len()))
        };
        state.pieces(cells, size_of::<T>()).map(add).collect()
    }

    /// Adds all that a list of wall cells needs but its bounce-back, which comes last in a step and is returned.
    fn add_walls(
        &mut self,
        plan: &FlowPlan,
        state: &State,
        level: &Level,
        tract: usize,
        list: &WallList,
    ) -> Result<ByParity> {
        let (gpu, count) = (&state.gpu, list.cells.len() as u64);
        let cells = gpu.buffer_of("wall cells", &list.cells)?;
        let corrections = gpu.buffer("wall corrections", 4 * list.normals.len().max(1) as u64)?;
        let with = |name, buffer| [("cells", &cells), ("corrections", &corrections), (name, buffer)];
        let (sensors, normals, runs);
        if plan.numerics.wall_function {
            (sensors, normals) =
                (gpu.buffer_of("wall sensors", &list.sensors)?, gpu.buffer_of("wall normals", &list.normals)?);
            let senses = |&other: &usize| {
                state.pool.is_some()
                    || list.sensors.iter().any(|sensor| state.tract(other).slab.holds(sensor.cell.into()))
            };
            for other in state.sources_of(level.number).filter(senses) {
                self.wall_law.extend(state.dispatch(Stage::WallLaw, other, &with("sensors", &sensors), count)?);
            }
            // This goes first, while every slot still holds what its cell sent.
            self.step.extend(state.dispatch(Stage::WallFunction, tract, &with("normals", &normals), count)?);
        }
        if let Some(loads) = self.loads.as_ref().filter(|_| !list.runs.is_empty()) {
            runs = gpu.buffer_of("wall runs", &list.runs)?;
            let buffers = [("cells", &cells), ("runs", &runs), ("partials", &loads.partials)];
            self.sum_loads.extend(state.dispatch(
                Stage::Loads,
                tract,
                &buffers,
                list.runs.len() as u64 * u64::from(WORKGROUP),
            )?);
        }
        let owners = || list.owners.iter().zip(&list.cells);
        let of_cell = |(n, (&(wall, cell), _))| {
            let (first, words) = tail::<WallCell>(n, offset_of!(WallCell, shear));
            ((1, wall, cell), first, words)
        };
        self.memories.add(level, &cells, owners().enumerate().map(of_cell));
        let of_links = owners().map(|(&(wall, cell), entry)| ((2, wall, cell), entry.first, entry.links.count_ones()));
        self.memories.add(level, &corrections, of_links.filter(|_| plan.numerics.wall_function));
        self.surfaces.add(tract, &cells, &list.facets);
        let (fractions, sensed) =
            (gpu.buffer_of("wall links", &list.fractions)?, self.add_senses(plan, state, level, list)?);
        let buffers: Vec<_> =
            with("fractions", &fractions).into_iter().chain(sensed.iter().map(|all| ("sensed", all))).collect();
        let stage = if plan.phases.is_some() { Stage::Phases(PhaseStage::Bounce) } else { Stage::Walls };
        state.dispatch(stage, tract, &buffers, count)
    }

    /// Has the cells of `list`, and those behind its links, looked at before each collision, if the wall rule asks.
    fn add_senses(&mut self, plan: &FlowPlan, state: &State, level: &Level, list: &WallList) -> Result<Option<Buffer>> {
        let behind = match plan.flow.numerics.body_walls {
            BodyWalls::Bouzidi => return Ok(None),
            BodyWalls::Mei => cells_behind(plan, level, list),
            BodyWalls::Filippova => Vec::new(),
        };
        let cells = list.owners.iter().map(|owner| Some(owner.1)).chain(behind);
        let cells: Vec<[u32; 4]> = cells.map(|cell| cell.map_or([0; 4], |cell| cell.extend(1).into())).collect();
        let sensed = state.gpu.buffer("sensed cells", 32 * cells.len() as u64)?;
        let buffers = [("sensed_cells", &state.gpu.buffer_of("cells to sense", &cells)?), ("sensed", &sensed)];
        for tract in state.sources_of(level.number) {
            self.sense.extend(state.dispatch(Stage::SenseWalls, tract, &buffers, cells.len() as u64)?);
        }
        Ok(Some(sensed))
    }
}
