//! The rotationally periodic boundary: fills the ghosts of a level from their twins on the other side.

use std::mem::offset_of;

use glam::UVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::donors::{DonorSearch, MOST_DONORS};
use super::overlap::is_ghost;
use crate::case::Sector;
use crate::error::Result;
use crate::gpu::{ByParity, Pass, shader_struct};
use crate::grid::{Grid, Level};
use crate::solvers::lbm::boundary::{BoundaryState, StateKey};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::refinement::StateRecord;

shader_struct! {
    /// See `shaders/physics/rotational_periodicity/fill_periodic_ghosts.wgsl`.
    PeriodicGhost {
        index: u32,
        /// Its twin's donors in `donors`, and after them those of the gap between the true cell beside it and that one's twin.
        first: u32,
        count: u32,
        gap_count: u32,
        /// The cosine and the sine of the angle from its twin to it.
        cosine: f32,
        sine: f32,
        /// What is added to its density.
        offset: f32,
    }
}

shader_struct! {
    /// See `shaders/physics/rotational_periodicity/fill_periodic_ghosts.wgsl`.
    Donor {
        record: u32,
        weight: f32,
    }
}

#[derive(Default)]
pub struct RotationalPeriodicBc {
    /// Each item is on the level that it names. It runs once the finer levels have caught up.
    pub work: Vec<(usize, ByParity)>,
    pub state: BoundaryState,
}

impl RotationalPeriodicBc {
    pub fn new(state: &State, grid: &Grid, sector: Sector, level: &Level) -> Result<Self> {
        let State { plan, storage, .. } = state;
        let levels = grid.levels();
        let search = DonorSearch { levels: &levels, grid, sector, coarsest: &plan.domain };
        let mut condition = Self::default();
        for patch in storage.patches_of(level.number) {
            let cells = level.active_in(storage.patches[patch].slab.region);
            let ghosts: Vec<UVec3> = cells.filter(|&cell| is_ghost(&sector, &plan.domain, level, cell)).collect();
            for piece in storage.pieces(&ghosts, 2 * MOST_DONORS * StateRecord::up_to_stress(plan).bytes()) {
                condition.add(state, &search, level, patch, piece)?;
            }
        }
        Ok(condition)
    }

    fn add(&mut self, state: &State, search: &DonorSearch, level: &Level, patch: usize, cells: &[UVec3]) -> Result<()> {
        let State { plan, gpu, storage, .. } = state;
        let DonorSearch { levels, sector, .. } = search;
        let layout = StateRecord::up_to_stress(plan);
        let twins: Vec<_> = cells.par_iter().map(|&cell| (search.twin(level, cell), search.gap(level, cell))).collect();
        let mut ghosts = Vec::new();
        let mut donors = Vec::new();
        let mut records = FxHashMap::default();
        // For each patch, the indices of its donors, each with its record.
        let mut packed = vec![Vec::<[u32; 2]>::new(); storage.patches.len()];
        for (&cell, (twin, gap)) in cells.iter().zip(twins) {
            let index = level.index(&storage.patches[patch].slab, cell);
            let first = donors.len() as u32;
            for &(from, cell, weight) in twin.iter().chain(&gap) {
                let next = records.len() as u32;
                let record = *records.entry((from, cell)).or_insert_with(|| {
                    let holder =
                        storage.patches_of(from).find(|&other| storage.patches[other].slab.holds(cell)).unwrap_or(from);
                    packed[holder].push([levels[from].index(&storage.patches[holder].slab, cell), next]);
                    next
                });
                donors.push(Donor { record, weight: weight as f32 });
            }
            let (sine, cosine) = (sector.angle_from_image(level.domain.center(cell)) as f32).sin_cos();
            ghosts.push(PeriodicGhost {
                index,
                first,
                count: twin.len() as u32,
                gap_count: gap.len() as u32,
                cosine,
                sine,
                offset: 0.0,
            });
        }
        let records = gpu.buffer("donors' records", (records.len().max(1) * layout.bytes()) as u64)?;
        for (holder, packed) in packed.iter().enumerate().filter(|(_, packed)| !packed.is_empty()) {
            let buffers = [("cells", &gpu.buffer_of("donors", packed)?), ("records", &records)];
            self.work.push((
                storage.patches[holder].level,
                storage.dispatch(
                    &Pass::new("physics/rotational_periodicity/pack_donors").with(&layout),
                    holder,
                    &buffers,
                    packed.len() as u64,
                )?,
            ));
        }
        donors.push(Donor::default());
        let listed = gpu.buffer_of("ghosts of a sector", &ghosts)?;
        let donors = gpu.buffer_of("donors", &donors)?;
        self.state.add::<PeriodicGhost>(
            level,
            &listed,
            offset_of!(PeriodicGhost, offset),
            cells.iter().copied().map(StateKey::of_face),
        );
        let buffers = [("ghosts", &listed), ("donors", &donors), ("records", &records)];
        self.work.push((
            level.number,
            storage.dispatch(
                &Pass::new("physics/rotational_periodicity/fill_periodic_ghosts").with(&layout),
                patch,
                &buffers,
                ghosts.len() as u64,
            )?,
        ));
        Ok(())
    }
}
