//! What passes between a level and the next finer one. Each kernel works on one level, and records carry the rest.

use glam::UVec3;
use rustc_hash::FxHashMap;

use super::mirror::GhostCellExchange;
use super::phases::{PhaseStage, RegionPass};
use super::plan::FlowPlan;
use super::shaders::{FamilyPass, Stage};
use super::state::State;
use crate::case::Coupling;
use crate::error::Result;
use crate::geometry::Bits;
use crate::gpu::Buffer;
use crate::gpu::ByParity;
use crate::grid::lattice::Set;
use crate::grid::{self, BlockGrid, CoalescenceStencil, Hierarchy, InterpolationStencil, NO_CELL, ParentChildStencil};

/// All of it by the parity of the coarse level.
#[derive(Clone, Default)]
pub struct Interface {
    /// Right after the coarse collision.
    pub before: ByParity,
    /// After the two fine steps.
    pub after: ByParity,
    /// What gives the ghosts a true state, if the coupling itself does not. Only gradients and probes need that.
    pub refresh: ByParity,
    /// What joins the regions of a phase across it.
    pub adopt: ByParity,
}

/// Transfers between `coarse` and the level below it.
pub struct Transfers<'a> {
    pub plan: &'a FlowPlan,
    pub state: &'a State,
    pub coarse: usize,
    /// Whether the targets are new, and so need more than their populations.
    pub is_new: bool,
}

/// See `NODE` in `shaders/solvers/lbm/cube.wgsl`.
pub fn record_bytes(plan: &FlowPlan, keeps_higher_moments: bool) -> usize {
    let higher = usize::from(keeps_higher_moments) * (plan.lattice.directions.len() - 1);
    4 * (9 + higher).next_multiple_of(4) + 16 * plan.flow.scalars.len()
}

impl Transfers<'_> {
    fn record_bytes(&self) -> usize {
        record_bytes(self.plan, self.plan.numerics.collision.keeps_higher_moments())
    }

    fn on_coarse(&self, stage: Stage, buffers: &[(&str, &Buffer)], threads: usize) -> Result<ByParity> {
        self.state.dispatch(stage, self.coarse, buffers, threads as u64)
    }

    fn on_fine(&self, stage: Stage, buffers: &[(&str, &Buffer)], threads: usize) -> Result<ByParity> {
        Ok(self.state.dispatch(stage, self.coarse + 1, buffers, threads as u64)?.seen_from_above())
    }

    fn inherits(&self) -> bool {
        self.is_new && (self.plan.averaging.is_some() || self.plan.numerics.turbulence.is_stored())
    }

    /// A cell with no fluid near it on the other level is a dead end of its own, and is only given a start.
    fn useful(&self, mut stencils: Vec<InterpolationStencil>) -> Vec<InterpolationStencil> {
        stencils.retain(|stencil| self.is_new || stencil.has_nodes());
        stencils
    }

    fn on_broods(
        &self,
        parent_child_stencils: &[ParentChildStencil],
        stages: impl Iterator<Item = PhaseStage> + Clone,
    ) -> Result<ByParity> {
        let mut work = ByParity::default();
        for piece in self.state.pieces(parent_child_stencils, size_of::<ParentChildStencil>()) {
            let buffers = [("parent_child_stencils", &self.state.gpu.buffer_of("transfer broods", piece)?)];
            for stage in stages.clone() {
                work.extend(self.on_coarse(Stage::Phases(stage), &buffers, piece.len())?);
            }
        }
        Ok(work)
    }

    fn pass_on(&self, parent_child_stencils: &[ParentChildStencil], downwards: bool) -> Result<ByParity> {
        self.on_broods(
            parent_child_stencils,
            (0..self.plan.lattice.sets.len()).map(|set| PhaseStage::PassOn { set, downwards }),
        )
    }

    /// What fills the `refined` cells of the fine level and the `coarsened` ones of the other, from the `old` hierarchy.
    pub fn filling(
        &self,
        (grid, old): (&BlockGrid, &Hierarchy),
        refined: impl Fn(UVec3) -> Bits + Sync,
        coarsened: impl Fn(UVec3) -> Bits + Sync,
    ) -> Result<ByParity> {
        let coarse = self.coarse;
        let old = Some(old);
        let both = match self.plan.phases {
            Some(_) => [
                self.pass_on(&grid.parents_of(coarse + 1, old, refined), true),
                self.pass_on(&grid.children_of(coarse, old, coarsened), false),
            ],
            None => [
                self.prolongate(grid.prolongation_stencils(coarse + 1, old, refined)),
                self.restrict(grid.restriction_stencils(coarse, old, coarsened)),
            ],
        };
        both.into_iter().collect()
    }

    /// With two phases, the first covered cells need their children's state too, since their neighbours read it.
    fn interface_of_phases(&self, grid: &BlockGrid) -> Result<Interface> {
        let levels = &grid.hierarchy.levels;
        let [coarse, fine] = [self.coarse, self.coarse + 1];
        let ghosts = grid.parents_of(fine, None, |key| levels[fine].blocks[&key].ghosts);
        let mut after =
            self.pass_on(&grid.children_of(coarse, None, |key| levels[coarse].blocks[&key].covered), false)?;
        let [before, coalesce] = self.explode_and_coalesce(&grid::families(grid, fine))?;
        after.extend(coalesce);
        let adopt = self.on_broods(&ghosts, [PhaseStage::Regions(RegionPass::Adopt)].into_iter())?;
        Ok(Interface { before, after, refresh: self.pass_on(&ghosts, true)?, adopt })
    }

    fn prolongate(&self, stencils: Vec<InterpolationStencil>) -> Result<ByParity> {
        let gpu = &self.state.gpu;
        let stencils = self.useful(stencils);
        let mut work = ByParity::default();
        for piece in self.state.pieces(&stencils, 9 * self.record_bytes()) {
            let mut piece = piece.to_vec();
            let mut nodes = Vec::new();
            let mut numbers = FxHashMap::default();
            for node in piece.iter_mut().flat_map(|stencil| &mut stencil.nodes).filter(|node| **node != NO_CELL) {
                *node = *numbers.entry(*node).or_insert_with(|| {
                    nodes.push(*node);
                    nodes.len() as u32 - 1
                });
            }
            // Cubes with no nodes get a record that nothing writes: fluid at rest.
            let count = nodes.len();
            piece.iter_mut().flat_map(|stencil| &mut stencil.nodes).for_each(|node| *node = (*node).min(count as u32));
            let records = gpu.buffer("transfer records", ((count + 1) * self.record_bytes()) as u64)?;
            nodes.resize(count.max(1), 0);
            let nodes = gpu.buffer_of("transfer nodes", &nodes)?;
            let stencils = gpu.buffer_of("transfer cubes", &piece)?;
            let buffers = [("nodes", &nodes), ("stencils", &stencils), ("records", &records)];
            work.extend(self.on_coarse(Stage::OfferNodes, &buffers, count)?);
            if self.inherits() {
                work.extend(self.on_fine(Stage::Inherit { from_above: true }, &buffers, piece.len())?);
            }
            work.extend(self.on_fine(Stage::Interpolate, &buffers, piece.len())?);
        }
        Ok(work)
    }

    fn restrict(&self, stencils: Vec<InterpolationStencil>) -> Result<ByParity> {
        let gpu = &self.state.gpu;
        let stencils = self.useful(stencils);
        let mut work = ByParity::default();
        for piece in self.state.pieces(&stencils, self.record_bytes().max(size_of::<InterpolationStencil>())) {
            let records = gpu.buffer("transfer records", (piece.len() * self.record_bytes()) as u64)?;
            let buffers = [("stencils", &gpu.buffer_of("transfer cubes", piece)?), ("records", &records)];
            work.extend(self.on_fine(Stage::MergeChildren, &buffers, piece.len())?);
            if self.inherits() {
                work.extend(self.on_coarse(Stage::Inherit { from_above: false }, &buffers, piece.len())?);
            }
            work.extend(self.on_coarse(Stage::Receive, &buffers, piece.len())?);
        }
        Ok(work)
    }

    /// The work before the fine steps, and that after them.
    fn explode_and_coalesce(&self, families: &[CoalescenceStencil]) -> Result<[ByParity; 2]> {
        let gpu = &self.state.gpu;
        let sets = &self.plan.lattice.sets;
        let [mut before, mut after] = <[ByParity; 2]>::default();
        for piece in self.state.pieces(families, (16 * sets[0].count).max(size_of::<CoalescenceStencil>())) {
            let families = gpu.buffer_of("transfer families", piece)?;
            for (set, Set { count, .. }) in sets.iter().enumerate() {
                let records = gpu.buffer("transfer records", (16 * count * piece.len()) as u64)?;
                let buffers = [("families", &families), ("records", &records)];
                let stage = |pass| Stage::Family(pass, set);
                before.extend(self.on_coarse(stage(FamilyPass::Offer), &buffers, piece.len())?);
                before.extend(self.on_fine(stage(FamilyPass::Explode), &buffers, piece.len())?);
                after.extend(self.on_fine(stage(FamilyPass::Collect), &buffers, piece.len())?);
                after.extend(self.on_coarse(stage(FamilyPass::Coalesce), &buffers, piece.len())?);
            }
        }
        Ok([before, after])
    }

    pub fn interface(&self, grid: &BlockGrid) -> Result<Interface> {
        if self.plan.phases.is_some() {
            return self.interface_of_phases(grid);
        }
        let hierarchy = &grid.hierarchy;
        let [coarse, fine] = [self.coarse, self.coarse + 1];
        let ghosts = grid.prolongation_stencils(fine, None, |key| hierarchy.levels[fine].blocks[&key].ghosts);
        let restriction_targets =
            grid.restriction_stencils(coarse, None, |key| hierarchy.levels[coarse].blocks[&key].restriction_targets);
        let mirror = |level: usize, of_sent: bool, indices: &mut dyn Iterator<Item = u32>| {
            GhostCellExchange { state: self.state, level: &grid.level(level), of_sent }.of_indices(indices)
        };
        let mut fill_ghosts = mirror(coarse, false, &mut ghosts.iter().flat_map(|stencil| stencil.nodes))?;
        let mut after =
            mirror(fine, false, &mut restriction_targets.iter().flat_map(|stencil| stencil.nodes))?.seen_from_above();
        fill_ghosts.extend(self.prolongate(ghosts)?);
        after.extend(self.restrict(restriction_targets)?);
        if self.plan.coupling != Some(Coupling::Conservative) {
            after.extend(fill_ghosts);
            return Ok(Interface { after, ..Interface::default() });
        }
        let families = grid::families(grid, fine);
        let mut before = mirror(
            coarse,
            true,
            &mut families.iter().flat_map(|family| family.beside.into_iter().chain([family.parent])),
        )?;
        let [explode, coalesce] = self.explode_and_coalesce(&families)?;
        before.extend(explode);
        after.extend(coalesce);
        Ok(Interface { before, after, refresh: fill_ghosts, ..Interface::default() })
    }
}
