//! One sector of a ring (Wang and Wu 2015). The fluid goes on for a little beyond each of its faces, and the outermost
//! cells there are ghosts, filled after each step from their twins on the other side. See `shaders/solvers/lbm/sector`.

mod donors;
mod passage;

use std::f64::consts::SQRT_2;
use std::mem::offset_of;

use glam::{DQuat, DVec3, UVec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;
use serde_json::{Value, json};

use self::donors::Source;
pub use self::passage::Passage;
use super::boundaries::tail;
use super::carry::{BoundaryState, Owner};
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::transfers::record_bytes;
use crate::case::{Domain, Sector};
use crate::error::Result;
use crate::geometry::Solid;
use crate::gpu::ByParity;
use crate::gpu::{Recording, shader_struct};
use crate::grid::{Grid, Level, Region};

/// The cells of true fluid beyond a face, and how far from it a cell's share in the sums passes to its twin.
const OVERLAP: f64 = 2.0;
const BLEND: f64 = 1.75;
/// The longest link across the axis, and a little for the nudge that cells are tested with.
const LINK: f64 = SQRT_2 + 1e-3;

shader_struct! {
    /// See `shaders/solvers/lbm/sector/turn.wgsl`.
    Ghost {
        index: u32,
        /// Its twin's donors in `donors`, and after them those of the gap between the true cell beside it and that one's twin.
        first: u32,
        count: u32,
        sensors: u32,
        /// Of the angle from its twin to it.
        cosine: f32,
        sine: f32,
        /// What is added to its density.
        offset: f32,
    }
}

shader_struct! {
    /// See `shaders/solvers/lbm/sector/turn.wgsl`.
    Donor {
        record: u32,
        weight: f32,
    }
}

/// How far beyond its faces a sector has cells.
pub fn margin(domain: &Domain) -> f64 {
    (OVERLAP + LINK) * domain.cell
}

/// All that has no cells.
pub fn beyond(sector: Sector, domain: &Domain) -> Solid {
    Solid::Beyond { sector, margin: margin(domain) }
}

pub fn context(sector: &Sector, domain: &Domain) -> Value {
    let turn = DQuat::from_axis_angle(DVec3::AXES[sector.axis], sector.middle);
    let [middle, sideways] = sector.across().map(|axis| (turn * DVec3::AXES[axis]).to_array());
    json!({
        "is_cut": !sector.is_whole(), "axis": sector.axis, "through": (sector.through - domain.origin()).to_array(), "angle": sector.angle,
        "middle": middle, "sideways": sideways, "blend": BLEND * domain.cell,
    })
}

/// Whether a cell has a link to where there are none.
fn is_ghost(sector: &Sector, coarsest: &Domain, level: &Level, cell: UVec3) -> bool {
    sector.distance(level.domain.center(cell)) > margin(coarsest) - LINK * level.domain.cell
}

/// What fills the ghosts of one level. Each item of its work is on the level that it names.
#[derive(Default)]
pub struct RotationalPeriodicBc {
    work: Vec<(usize, ByParity)>,
    pub boundary_state: BoundaryState,
}

impl RotationalPeriodicBc {
    pub fn new(plan: &FlowPlan, state: &State, grid: &Grid, level: &Level) -> Result<Self> {
        let (Some(sector), mut own) = (plan.flow.wedge(), Self::default()) else { return Ok(Self::default()) };
        let is_wanted = |cell: &UVec3| is_ghost(&sector, &plan.domain, level, *cell);
        for patch in state.patches_of(level.number) {
            let region: Region = state.patches[patch].slab.region;
            let ghosts: Vec<UVec3> = level.active_in(region).filter(is_wanted).collect();
            for piece in state.pieces(&ghosts, 2 * donors::MOST * record_bytes(plan, false)) {
                own.add(plan, state, (grid, sector), (level, patch), piece)?;
            }
        }
        Ok(own)
    }

    fn add(
        &mut self,
        plan: &FlowPlan,
        state: &State,
        (grid, sector): (&Grid, Sector),
        (level, patch): (&Level, usize),
        cells: &[UVec3],
    ) -> Result<()> {
        let gpu = &state.gpu;
        let levels = grid.levels();
        let source = Source { levels: &levels, grid, sector, coarsest: &plan.domain };
        let twins: Vec<_> = cells.par_iter().map(|&cell| (source.twin(level, cell), source.gap(level, cell))).collect();
        let mut ghosts = Vec::new();
        let mut donors = Vec::new();
        let mut records = FxHashMap::default();
        let mut offers = vec![Vec::<[u32; 2]>::new(); state.patches.len()];
        for (&cell, (twin, gap)) in cells.iter().zip(twins) {
            let index = level.index(&state.patches[patch].slab, cell);
            let first = donors.len() as u32;
            for &(from, cell, weight) in twin.iter().chain(&gap) {
                let next = records.len() as u32;
                let record = *records.entry((from, cell)).or_insert_with(|| {
                    let holder =
                        state.patches_of(from).find(|&other| state.patches[other].slab.holds(cell)).unwrap_or(from);
                    offers[holder].push([levels[from].index(&state.patches[holder].slab, cell), next]);
                    next
                });
                donors.push(Donor { record, weight: weight as f32 });
            }
            let (sine, cosine) = (sector.angle_from_twin(level.domain.center(cell)) as f32).sin_cos();
            ghosts.push(Ghost {
                index,
                first,
                count: twin.len() as u32,
                sensors: gap.len() as u32,
                cosine,
                sine,
                offset: 0.0,
            });
        }
        let records = gpu.buffer("donors' records", (records.len().max(1) * record_bytes(plan, false)) as u64)?;
        for (holder, offers) in offers.iter().enumerate().filter(|offers| !offers.1.is_empty()) {
            let buffers = [("cells", &gpu.buffer_of("donors", offers)?), ("records", &records)];
            self.work.push((
                state.patches[holder].level,
                state.dispatch(Stage::OfferDonors, holder, &buffers, offers.len() as u64)?,
            ));
        }
        donors.push(Donor::default());
        let listed = gpu.buffer_of("ghosts of a sector", &ghosts)?;
        let donors = gpu.buffer_of("donors", &donors)?;
        let of_ghost = |(n, &cell)| {
            let (first, words) = tail::<Ghost>(n, offset_of!(Ghost, offset));
            (Owner::of_face(cell), first, words)
        };
        self.boundary_state.add(level, &listed, cells.iter().enumerate().map(of_ghost));
        let buffers = [("ghosts", &listed), ("donors", &donors), ("records", &records)];
        self.work.push((level.number, state.dispatch(Stage::Turn, patch, &buffers, ghosts.len() as u64)?));
        Ok(())
    }

    /// After step number `step` of `level`. Finer levels have caught up by then, and coarser ones may be ahead.
    pub fn record(&self, level: usize, step: u64, recording: &mut Recording) {
        for (on, work) in &self.work {
            recording.run(work.after((step << on).div_ceil(1 << level)));
        }
    }
}
