//! Puts together the boundary conditions of one level.

use std::mem::offset_of;

use rayon::prelude::*;

use super::conditions::{bounce_back, counter_slip, slip};
use super::faces::{self, FaceCell, FaceLists};
use super::level_boundaries::Boundaries;
use super::loads::WallSums;
use super::outer_cells::find_outer_cells;
use super::persistent_state::StateKey;
use super::surfaces::Surfaces;
use super::wall_layout::WallLayout;
use super::wall_lists::{LinkCell, Walls};
use super::wall_passes::{Sampling, WallPasses};
use crate::case::BodyWalls;
use crate::error::Result;
use crate::geometry::{CellLinks, CutLink};
use crate::gpu::{Pass, Reduction, Summand};
use crate::grid::Level;
use crate::solvers::lbm::device::State;

/// Every weight of every lattice is a whole number of these, so that sums of them are exact in any order.
const WEIGHT_UNITS: f64 = 216.0;

/// The layout of all the walls of a level. The lists of the claimed ones are left to the module that has claimed them.
pub type ClaimedLists = WallLayout;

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
        let walls = Walls::of_flow(plan);
        let mut added_links = faces::links_to(plan, level, &walls);
        added_links.extend(&self.closed_links);
        let link_weight = self.link_weight(&added_links)?;
        let layout = WallLayout::new(state, level, &walls, added_links);

        let surfaces = Surfaces::new(plan, level, &walls, &layout)?;
        let mut boundaries = Boundaries { surfaces, link_weight, ..Boundaries::default() };
        if gpu.comm.any(!layout.layers.is_empty())? {
            boundaries.loads = Some(Reduction::in_groups(gpu, WallSums::COUNT, layout.wall_count, &layout.layers)?);
        }

        for patch in patches.clone() {
            self.add_faces(&mut boundaries, patch)?;
            let thin = layout.thin_cells(level, &walls, patch);
            boundaries.add_list(storage, &bounce_back::thin_walls_pass(), patch, &thin)?;
        }
        self.add_resolved_walls(&mut boundaries, &walls, &layout)?;
        for patch in patches {
            let indices = counter_slip::cells(plan, level, &storage.patches[patch].slab);
            let cells: Vec<LinkCell> = indices.into_iter().map(|index| LinkCell { index, links: 0 }).collect();
            boundaries.add_list(storage, &counter_slip::pass(), patch, &cells)?;
        }
        Ok((boundaries, layout))
    }

    /// See [`Boundaries::link_weight`]. `added_links` are the wall links that no body cuts.
    fn link_weight(&self, added_links: &[CutLink]) -> Result<f64> {
        let level = self.level;
        let directions = &self.state.plan.lattice.directions;
        let units: Vec<u64> =
            directions.iter().map(|direction| (WEIGHT_UNITS * direction.weight).round() as u64).collect();
        let of_link = |link: CutLink| units[link.direction as usize];
        let of_cell = |links: CellLinks| links.iter().map(of_link).sum::<u64>();
        let cut: u64 = level.par_wall_cells().filter(|links| level.is_leaf(links.cell)).map(of_cell).sum();
        let added: u64 = added_links.iter().copied().filter(|link| level.is_leaf(link.cell)).map(of_link).sum();
        Ok(self.state.gpu.comm.all_reduce_sum(cut + added)? as f64 / WEIGHT_UNITS)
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

    fn add_resolved_walls(&self, boundaries: &mut Boundaries, walls: &Walls, layout: &WallLayout) -> Result<()> {
        let Self { state, level, .. } = *self;
        let plan = &state.plan;
        let rule = self.wall_rule.clone().unwrap_or_else(bounce_back::pass);
        let mut for_rule = Sampling::default();
        let mut for_output = Sampling::default();
        for (patch, mut list) in layout.lists(plan, level, walls, false) {
            let outer = find_outer_cells(plan, level, &mut list);
            let sampled_cells = bounce_back::cells_to_sample(plan, level, &list);
            let passes = WallPasses { state, level, patch, list: &list };
            let [cells, fractions] = passes.upload(boundaries)?;
            let buffers = [("cells", &cells), ("fractions", &fractions)];
            let sampling =
                passes.on_holders(&Pass::new("solvers/lbm/boundary/sample_outer_cells"), &buffers, &outer)?;
            for_output.add(level, &outer, sampling);
            passes.add_loads(boundaries, "solvers/lbm/boundary/resolved_stresses", &buffers)?;
            if sampled_cells.is_empty() {
                boundaries.flow.extend(passes.on_cells(&rule, &buffers)?);
            } else {
                let taus = state.gpu.buffer("sampled cells", (size_of::<f32>() * sampled_cells.len()) as u64)?;
                let (sampled, sampling) = passes.sampling(&sampled_cells, Some(&taus))?;
                for_rule.add(level, &sampled_cells, sampling);
                let buffers = [&buffers[..], &[("sampled", &sampled), ("sampled_taus", &taus)]].concat();
                boundaries.flow.extend(passes.on_cells(&rule, &buffers)?);
            }
        }
        let reads_neighbors = plan.flow.numerics.body_walls == BodyWalls::Mei;
        boundaries.pre_collision.extend(if reads_neighbors {
            for_rule.with_ghosts(state, level)?
        } else {
            for_rule.work
        });
        boundaries.sample_for_output.extend(for_output.with_ghosts(state, level)?);
        Ok(())
    }
}
