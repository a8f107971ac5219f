//! Puts together the boundary conditions of one level.

use std::mem::offset_of;

use glam::UVec3;

use super::conditions::{bounce_back, counter_slip, slip};
use super::faces::{self, FaceCell, FaceLists};
use super::level_boundaries::Boundaries;
use super::loads::WallSums;
use super::outer_cells::find_outer_cells;
use super::persistent_state::StateKey;
use super::surfaces::Surfaces;
use super::wall_lists::{LinkCell, WallList, WallLists, Walls};
use super::wall_passes::WallPasses;
use crate::case::BodyWalls;
use crate::error::Result;
use crate::field::{GhostCellExchange, Populations};
use crate::geometry::{CutLink, cell_order};
use crate::gpu::{Pass, Reduction, Summand};
use crate::grid::{Level, Slab};
use crate::solvers::lbm::device::State;

/// Every weight of every lattice is a whole number of these, so that sums of them are exact in any order.
const WEIGHT_UNITS: f64 = 216.0;

/// The lists of a level's claimed walls, which are left to the module that has claimed them.
pub struct ClaimedLists {
    /// Each with its patch.
    pub lists: Vec<(usize, WallList)>,
    /// See [`WallLists::layers`]. They are those of all walls, of which there are `wall_count`.
    pub layers: Vec<(u32, u32)>,
    pub wall_count: usize,
}

pub struct BoundaryBuilder<'a> {
    pub state: &'a State,
    pub level: &'a Level<'a>,
    /// Whether the flow has left its initial state.
    pub is_running: bool,
    /// Links that are closed although no body cuts them.
    pub closed_links: Vec<CutLink>,
    /// What takes the place of bounce-back.
    pub wall_rule: Option<Pass>,
}

impl BoundaryBuilder<'_> {
    /// Every rank must call it.
    pub fn build(&self) -> Result<(Boundaries, ClaimedLists)> {
        let Self { state, level, .. } = *self;
        let State { plan, gpu, storage, .. } = state;
        let patches = storage.patches_of(level.number);
        let slabs: Vec<Slab> = storage.patches[patches.clone()].iter().map(|patch| patch.slab).collect();
        let walls = Walls::of_flow(plan);
        let on_claimed_faces = faces::links_to(plan, level, &walls);
        let mut links: Vec<&CutLink> = level.links().into_iter().chain(&self.closed_links).collect();
        links.sort_by_key(|link| (cell_order(&link.cell), link.direction));
        links.extend(&on_claimed_faces);

        let mut boundaries = Boundaries {
            surfaces: Surfaces::new(plan, level, &links)?,
            link_weight: self.link_weight(&links)?,
            ..Boundaries::default()
        };
        let WallLists { walls, thin, layers } =
            WallLists::new(plan, &walls, level, links, &slabs, gpu.limits().binding_bytes);
        let wall_count = plan.bodies.len() + plan.claimed_walls.faces.len();
        if gpu.comm.any(!layers.is_empty())? {
            boundaries.loads = Some(Reduction::in_groups(gpu, WallSums::COUNT, wall_count, &layers)?);
        }

        for (patch, thin) in patches.clone().zip(&thin) {
            self.add_faces(&mut boundaries, patch)?;
            boundaries.add_list(storage, &bounce_back::thin_walls_pass(), patch, thin)?;
        }
        let lists =
            patches.clone().zip(walls).flat_map(|(patch, lists)| lists.into_iter().map(move |list| (patch, list)));
        let (claimed, resolved): (Vec<_>, Vec<_>) = lists.partition(|(_, list)| list.is_claimed);
        self.add_resolved_walls(&mut boundaries, resolved)?;
        for (patch, slab) in patches.zip(&slabs) {
            let cells: Vec<LinkCell> =
                counter_slip::cells(plan, level, slab).into_iter().map(|index| LinkCell { index, links: 0 }).collect();
            boundaries.add_list(storage, &counter_slip::pass(), patch, &cells)?;
        }
        Ok((boundaries, ClaimedLists { lists: claimed, layers, wall_count }))
    }

    fn link_weight(&self, links: &[&CutLink]) -> Result<f64> {
        let directions = &self.state.plan.lattice.directions;
        let of_leaves = links.iter().filter(|link| self.level.is_leaf(link.cell));
        let units = of_leaves.map(|link| (WEIGHT_UNITS * directions[link.direction as usize].weight).round() as u64);
        Ok(self.state.gpu.comm.all_reduce_sum(units.sum())? as f64 / WEIGHT_UNITS)
    }

    fn add_faces(&self, boundaries: &mut Boundaries, patch: usize) -> Result<()> {
        let State { plan, storage, .. } = self.state;
        let lists = FaceLists::new(plan, self.level, &storage.patches[patch].slab, self.is_running);
        let mut keys = lists.open_cells.iter().copied().map(StateKey::of_face);
        for (buffer, count) in
            boundaries.add_list(storage, &Pass::new("solvers/lbm/boundary/open_faces"), patch, &lists.open)?
        {
            boundaries.state.add::<FaceCell>(
                self.level,
                &buffer,
                offset_of!(FaceCell, mean_speeds),
                keys.by_ref().take(count),
            );
        }
        boundaries.add_list(storage, &slip::pass(&plan.flow, &plan.lattice), patch, &lists.slip)?;
        Ok(())
    }

    /// `lists` come each with its patch.
    fn add_resolved_walls(&self, boundaries: &mut Boundaries, mut lists: Vec<(usize, WallList)>) -> Result<()> {
        let Self { state, level, .. } = *self;
        let plan = &state.plan;
        let outer: Vec<Vec<UVec3>> = lists.iter_mut().map(|(_, list)| find_outer_cells(plan, level, list)).collect();
        let sampled: Vec<_> = lists.iter().map(|(_, list)| bounce_back::cells_to_sample(plan, level, list)).collect();
        let ghosts = GhostCellExchange::new(&state.storage, level, Populations::Incoming);
        if plan.flow.numerics.body_walls == BodyWalls::Mei {
            boundaries.pre_collision.extend(ghosts.of(sampled.iter().flatten().flatten().copied())?);
        }
        boundaries.sample_for_output.extend(ghosts.of(outer.iter().flatten().copied())?);

        let rule = self.wall_rule.clone().unwrap_or_else(bounce_back::pass);
        for (((patch, list), outer), sampled) in lists.iter().zip(outer).zip(sampled) {
            let passes = WallPasses { state, level, patch: *patch, list };
            let [cells, fractions] = passes.upload(boundaries)?;
            let buffers = [("cells", &cells), ("fractions", &fractions)];
            let outer: Vec<Option<UVec3>> = outer.into_iter().map(Some).collect();
            let sampling =
                passes.on_holders(&Pass::new("solvers/lbm/boundary/sample_outer_cells"), &buffers, &outer)?;
            boundaries.sample_for_output.extend(sampling);
            passes.add_loads(boundaries, "solvers/lbm/boundary/resolved_stresses", &buffers)?;
            if sampled.is_empty() {
                boundaries.flow.extend(passes.on_cells(&rule, &buffers)?);
            } else {
                let (sampled, sampling) = passes.sampling(&sampled)?;
                boundaries.pre_collision.extend(sampling);
                boundaries.flow.extend(passes.on_cells(&rule, &[&buffers[..], &[("sampled", &sampled)]].concat())?);
            }
        }
        Ok(())
    }
}
