//! The dispatches that complete the links a level cannot stream by itself, and those that look at its walls.

use std::mem::offset_of;

use bytemuck::Pod;

use super::carry::{BoundaryState, Owner};
use super::chores::MassCorrection;
use super::faces::{self, FaceCell, FaceLists};
use super::mirror::GhostCellExchange;
use super::plan::FlowPlan;
use super::scalars;
use super::shaders::Stage;
use super::state::State;
use super::surfaces::Surfaces;
use super::wall_loads::LOAD_SUMS;
use super::wall_model::{self, leak::LeakBalance};
use super::wall_work::{self, WallWork};
use super::walls::{WallLists, Walls};
use crate::error::Result;
use crate::geometry::{CutLink, rank};
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Reduction};
use crate::grid::{Level, Slab};

/// Every weight of every lattice is a whole number of these, so that sums of them are exact in any order.
const WEIGHT_UNITS: f64 = 216.0;

#[derive(Default)]
pub struct Boundaries {
    /// What the wall rule needs to know before the collision.
    pub sense: ByParity,
    pub step: ByParity,
    /// What keeps modelled walls from leaking.
    pub balance_leaks: ByParity,
    /// What samples the flow round all walls, before their loads are summed, averaged or written.
    pub sense_for_output: ByParity,
    pub average_surfaces: ByParity,
    /// What sums the loads on each wall, and the reduction that it feeds.
    pub sum_loads: ByParity,
    pub loads: Option<Reduction>,
    pub surfaces: Surfaces,
    /// For each scalar, what it gets from each wall. `sum_loads` feeds these too.
    pub flows: Vec<Reduction>,
    /// The summed weights of the leaves' wall links.
    pub link_weight: f64,
    pub boundary_state: BoundaryState,
}

/// The first word and the length of what item `n` of a list of `T` has from byte `offset` on.
pub fn tail<T>(n: usize, offset: usize) -> (u32, u32) {
    ((n * size_of::<T>() + offset) as u32 / 4, (size_of::<T>() - offset) as u32 / 4)
}

impl Boundaries {
    /// `is_running` is whether the flow has left its initial state.
    pub fn new(plan: &FlowPlan, state: &State, level: &Level, is_running: bool) -> Result<Self> {
        let gpu = &state.gpu;
        let patches = state.patches_of(level.number);
        let slabs: Vec<Slab> = state.patches[patches.clone()].iter().map(|patch| patch.slab).collect();
        let of_flow = Walls::of_flow(plan);
        let modelled = faces::links_to(plan, level, &of_flow);
        let corners = wall_model::closed_corners(plan, level, &of_flow);
        let mut links: Vec<&CutLink> = level.links().into_iter().chain(&corners).collect();
        links.sort_by_key(|link| (rank(&link.cell), link.direction));
        links.extend(&modelled);
        let weight =
            |link: &&CutLink| (WEIGHT_UNITS * plan.lattice.directions[link.direction as usize].weight).round() as u64;
        let refilled =
            links.iter().filter(|link| plan.refill == Some(MassCorrection::AtWalls) && level.is_leaf(link.cell));
        let mut own = Self {
            surfaces: Surfaces::new(plan, level, &links)?,
            link_weight: gpu.comm.all_reduce_sum(refilled.map(weight).sum())? as f64 / WEIGHT_UNITS,
            ..Self::default()
        };
        let mut lists = WallLists::new((plan, &of_flow), level, links, &slabs, gpu.limits().binding_bytes);
        let wall_count = plan.bodies.len() + plan.modelled.faces.len();
        let mut leaks = None;
        if gpu.comm.any(!lists.layers.is_empty())? {
            own.loads = Some(Reduction::in_groups(gpu, LOAD_SUMS, wall_count, &lists.layers)?);
        }
        if plan.numerics.wall_function && gpu.comm.any(lists.walls.iter().flatten().any(|list| list.is_modelled))? {
            leaks = Some(LeakBalance::new(gpu, wall_count, &lists.layers)?);
        }
        let mut works: Vec<Vec<WallWork>> = Vec::new();
        for (patch, lists) in patches.clone().zip(&mut lists.walls) {
            works.push(lists.iter_mut().map(|list| WallWork::new(plan, state, level, patch, list)).collect());
        }
        wall_work::add_mirrors(&mut own, plan, &GhostCellExchange { state, level, of_sent: false }, &works)?;
        for ((patch, slab), (works, thin)) in patches.zip(&slabs).zip(works.iter().zip(&lists.thin)) {
            let mut bounce_back = ByParity::default();
            for work in works {
                bounce_back.extend(work.add_to(&mut own, leaks.as_mut())?);
            }
            let faces = FaceLists::new(plan, level, slab, is_running);
            let mut places = faces.open_cells.iter();
            for (buffer, count) in own.add_list(state, Stage::OpenFaces, patch, &faces.open)? {
                let of_cell = |(n, &cell)| {
                    let (first, words) = tail::<FaceCell>(n, offset_of!(FaceCell, settled));
                    (Owner::of_face(cell), first, words)
                };
                own.boundary_state.add(level, &buffer, places.by_ref().take(count).enumerate().map(of_cell));
            }
            own.add_list(state, Stage::SlipFaces, patch, &faces.slip)?;
            own.add_list(state, Stage::ThinWalls, patch, thin)?;
            own.step.extend(bounce_back);
            own.add_list(state, Stage::CounterSlip, patch, &faces::on_nodes(plan, level, slab))?;
        }
        if let Some(leaks) = leaks {
            own.balance_leaks = leaks.into_work(state)?;
        }
        scalars::add_walls(&mut own, plan, state, level, &slabs)?;
        Ok(own)
    }

    /// One thread of `stage` for each of `cells`. Returns the buffers that hold them, and how many each has.
    fn add_list<T: Pod>(
        &mut self,
        state: &State,
        stage: Stage,
        patch: usize,
        cells: &[T],
    ) -> Result<Vec<(Buffer, usize)>> {
        let add = |piece: &[T]| {
            let buffer = state.gpu.buffer_of("boundary cells", piece)?;
            self.step.extend(state.dispatch(stage, patch, &[("cells", &buffer)], piece.len() as u64)?);
            Ok((buffer, piece.len()))
        };
        state.pieces(cells, size_of::<T>()).map(add).collect()
    }
}
