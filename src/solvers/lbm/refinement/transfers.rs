//! What passes between a level and the next finer one. Each kernel works on one level, and records carry the rest.

use rayon::prelude::*;
use serde::Serialize;

use super::record::StateRecord;
use crate::case::Coupling;
use crate::error::Result;
use crate::field::transfer::{self, LevelChange};
use crate::field::{GhostCellExchange, Populations};
use crate::gpu::{Buffer, ByParity, Pass};
use crate::grid::lattice::PopulationSet;
use crate::grid::{self, BlockGrid, CoalescenceStencil, InterpolationStencil, NO_CELL};
use crate::schedule::InterfacePasses;
use crate::solvers::lbm::device::State;

const RECORDS: &str = "transfer records";

/// The transfers between level `coarse` and the next finer one. All work goes by the parity of the coarse level.
pub struct Transfers<'a> {
    pub state: &'a State,
    pub coarse: usize,
}

#[derive(Clone, Copy, Debug, Serialize)]
enum CoalescenceStage {
    Pack,
    Explode,
    Collect,
    Coalesce,
}

#[derive(Serialize)]
struct CoalescencePass {
    stage: CoalescenceStage,
    /// The number of a set of populations.
    set: usize,
}

impl Transfers<'_> {
    fn record(&self) -> StateRecord {
        StateRecord::whole(&self.state.plan)
    }

    fn interpolating(&self, template: &str) -> Pass {
        Pass::new(&format!("solvers/lbm/refinement/{template}")).with(&self.record())
    }

    fn on_coarse(&self, pass: &Pass, buffers: &[(&str, &Buffer)], threads: usize) -> Result<ByParity> {
        self.state.storage.dispatch(pass, self.coarse, buffers, threads as u64)
    }

    fn on_fine(&self, pass: &Pass, buffers: &[(&str, &Buffer)], threads: usize) -> Result<ByParity> {
        Ok(self.state.storage.dispatch(pass, self.coarse + 1, buffers, threads as u64)?.seen_from_above())
    }

    /// Fills the cells that a `change` has refined or coarsened. Their plain fields come first, since the populations
    /// depend on those.
    pub fn fill_new_cells(&self, change: &LevelChange) -> Result<ByParity> {
        let storage = &self.state.storage;
        let fine = self.coarse + 1;
        let refined = change.grid.prolongation_stencils(fine, Some(change.old), |key| change.refined(key));
        let coarsened = change.grid.restriction_stencils(self.coarse, Some(change.old), |key| change.coarsened(key));
        let mut work = transfer::plain_fields(storage, &refined, fine, true)?.seen_from_above();
        work.extend(self.prolongate(&refined)?);
        work.extend(transfer::plain_fields(storage, &coarsened, self.coarse, false)?);
        work.extend(self.restrict(&coarsened)?);
        Ok(work)
    }

    fn prolongate(&self, stencils: &[InterpolationStencil]) -> Result<ByParity> {
        let gpu = &self.state.gpu;

        let mut work = ByParity::default();
        // A stencil brings up to eight records, and a piece one more.
        for piece in self.state.storage.pieces(stencils, 9 * self.record().bytes()) {
            let mut piece: Vec<InterpolationStencil> = piece.par_iter().copied().collect();
            let mut nodes = InterpolationStencil::number_nodes(&mut piece);
            nodes.push(NO_CELL);
            let count = nodes.len();
            let records = gpu.scratch(RECORDS, (count * self.record().bytes()) as u64)?;
            let nodes = gpu.buffer_of("transfer nodes", &nodes)?;
            let stencils = gpu.buffer_of("transfer stencils", &piece)?;
            let buffers = [("nodes", &nodes), ("stencils", &stencils), ("records", &records)];
            work.extend(self.on_coarse(&self.interpolating("prolong_pack"), &buffers, count)?);
            work.extend(self.on_fine(&self.interpolating("prolong_interpolate"), &buffers, piece.len())?);
        }
        Ok(work)
    }

    fn restrict(&self, stencils: &[InterpolationStencil]) -> Result<ByParity> {
        let gpu = &self.state.gpu;

        let mut work = ByParity::default();
        for piece in self.state.storage.pieces(stencils, self.record().bytes().max(size_of::<InterpolationStencil>())) {
            let records = gpu.scratch(RECORDS, (piece.len() * self.record().bytes()) as u64)?;
            let buffers = [("stencils", &gpu.buffer_of("transfer stencils", piece)?), ("records", &records)];
            work.extend(self.on_fine(&self.interpolating("restrict_average"), &buffers, piece.len())?);
            work.extend(self.on_coarse(&self.interpolating("restrict_unpack"), &buffers, piece.len())?);
        }
        Ok(work)
    }

    /// The conservative coupling (Rohde et al. 2006), with nothing for the ghosts' gradients.
    pub fn explode_and_coalesce(&self, grid: &BlockGrid) -> Result<InterfacePasses> {
        let stencils = grid::coalescence_stencils(grid, self.coarse + 1);
        let gpu = &self.state.gpu;
        let sets = &self.state.plan.lattice.sets;
        let ghosts = GhostCellExchange::new(&self.state.storage, &grid.level(self.coarse), Populations::PostCollision);
        let mut before = ghosts
            .of_indices(stencils.iter().flat_map(|stencil| stencil.beside.into_iter().chain([stencil.parent])))?;
        let mut after = ByParity::default();
        for piece in self.state.storage.pieces(&stencils, (16 * sets[0].count).max(size_of::<CoalescenceStencil>())) {
            let listed = gpu.buffer_of("transfer stencils", piece)?;
            for (set, PopulationSet { count, .. }) in sets.iter().enumerate() {
                let records = gpu.buffer("transfer records", (16 * count * piece.len()) as u64)?;
                let buffers = [("stencils", &listed), ("records", &records)];
                let pass = |stage: CoalescenceStage| {
                    let name = format!("{stage:?}_{set}").to_lowercase();
                    Pass::new("solvers/lbm/refinement/explode_coalesce")
                        .with(&CoalescencePass { stage, set })
                        .named(name)
                };
                before.extend(self.on_coarse(&pass(CoalescenceStage::Pack), &buffers, piece.len())?);
                before.extend(self.on_fine(&pass(CoalescenceStage::Explode), &buffers, piece.len())?);
                after.extend(self.on_fine(&pass(CoalescenceStage::Collect), &buffers, piece.len())?);
                after.extend(self.on_coarse(&pass(CoalescenceStage::Coalesce), &buffers, piece.len())?);
            }
        }
        Ok(InterfacePasses { before_fine_steps: before, after_fine_steps: after, refresh_ghosts: ByParity::default() })
    }

    /// Every rank must call it.
    pub fn interface(&self, grid: &BlockGrid) -> Result<InterfacePasses> {
        let levels = &grid.hierarchy.levels;
        let coarse = self.coarse;
        let fine = coarse + 1;
        let mut to_ghosts = grid.prolongation_stencils(fine, None, |key| levels[fine].blocks[&key].ghosts);
        let mut to_covered =
            grid.restriction_stencils(coarse, None, |key| levels[coarse].blocks[&key].restriction_targets);
        // A cell with no fluid near it on the other level is a dead end of its own, and keeps the state that it has.
        to_ghosts.retain(InterpolationStencil::has_nodes);
        to_covered.retain(InterpolationStencil::has_nodes);

        let fetch = |level: usize, stencils: &[InterpolationStencil]| {
            let exchange = GhostCellExchange::new(&self.state.storage, &grid.level(level), Populations::Incoming);
            exchange.of_indices(stencils.iter().flat_map(|stencil| stencil.nodes))
        };
        let mut prolongation = fetch(coarse, &to_ghosts)?;
        prolongation.extend(self.prolongate(&to_ghosts)?);
        let mut after_fine_steps = fetch(fine, &to_covered)?.seen_from_above();
        after_fine_steps.extend(self.restrict(&to_covered)?);
        if self.state.plan.coupling != Some(Coupling::Conservative) {
            after_fine_steps.extend(prolongation);
            return Ok(InterfacePasses { after_fine_steps, ..InterfacePasses::default() });
        }
        let conservative = self.explode_and_coalesce(grid)?;
        after_fine_steps.extend(conservative.after_fine_steps);
        Ok(InterfacePasses {
            before_fine_steps: conservative.before_fine_steps,
            after_fine_steps,
            refresh_ghosts: prolongation,
        })
    }
}
