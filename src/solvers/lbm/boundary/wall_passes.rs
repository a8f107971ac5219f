//! The dispatches over one list of wall cells that every rule needs.

use std::mem::offset_of;

use glam::UVec3;
use rayon::prelude::*;
use serde::Serialize;

use super::level_boundaries::Boundaries;
use super::loads::WallSums;
use super::persistent_state::{StateKey, StateKind};
use super::surfaces::SurfaceMean;
use super::wall_lists::{WallCell, WallList};
use crate::error::Result;
use crate::field::{GhostCellExchange, Populations};
use crate::gpu::wgsl::vec4f;
use crate::gpu::{Buffer, ByParity, Pass, Summand, WORKGROUP};
use crate::grid::{Level, NO_CELL};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::plan::FIRST_BODY;

#[derive(Serialize)]
struct SamplePass {
    has_taus: bool,
}

/// The work that samples cells for several lists of a level, and those of the cells that other ranks have.
#[derive(Default)]
pub struct Sampling {
    pub work: ByParity,
    remote_cells: Vec<UVec3>,
}

impl Sampling {
    /// Adds `work`, which reads `cells`.
    pub fn add(&mut self, level: &Level, cells: &[Option<UVec3>], work: ByParity) {
        self.remote_cells.extend(cells.iter().flatten().filter(|&&cell| !level.layer_range.holds(cell)));
        self.work.extend(work);
    }

    /// The work, after an exchange of the remote cells. Every rank must call it.
    pub fn with_ghosts(self, state: &State, level: &Level) -> Result<ByParity> {
        let exchange = GhostCellExchange::new(&state.storage, level, Populations::Incoming);
        let mut work = exchange.of(self.remote_cells.into_iter())?;
        work.extend(self.work);
        Ok(work)
    }
}

/// A list of wall cells on one patch of a level.
pub struct WallPasses<'a> {
    pub state: &'a State,
    pub level: &'a Level<'a>,
    pub patch: usize,
    pub list: &'a WallList,
}

/// The template, within `shaders/`, that gives the stresses on a kind of wall.
#[derive(Serialize)]
struct StressesOf<'a> {
    stresses: &'a str,
}

impl WallPasses<'_> {
    /// The buffers `cells` and `fractions`. The state in the first becomes part of that of `boundaries`.
    pub fn upload(&self, boundaries: &mut Boundaries) -> Result<[Buffer; 2]> {
        let gpu = &self.state.gpu;
        let cells = gpu.buffer_of("wall cells", &self.list.cells)?;
        boundaries.state.add::<WallCell>(
            self.level,
            &cells,
            offset_of!(WallCell, shear),
            self.keys(StateKind::WALL_CELL),
        );
        Ok([cells, gpu.buffer_of("wall links", &self.list.fractions)?])
    }

    pub fn keys(&self, kind: StateKind) -> impl Iterator<Item = StateKey> {
        self.list.feet.iter().map(move |foot| foot.state_key(kind))
    }

    /// The buffer `sampled` for the state of `cells`, and the work that fills it. It fills `taus` too, if given.
    pub fn sampling(&self, cells: &[Option<UVec3>], taus: Option<&Buffer>) -> Result<(Buffer, ByParity)> {
        let sampled = self.state.gpu.buffer("sampled cells", (size_of::<vec4f>() * cells.len()) as u64)?;
        let mut buffers = vec![("sampled", &sampled)];
        buffers.extend(taus.map(|taus| ("sampled_taus", taus)));
        let pass = Pass::new("solvers/lbm/boundary/sample_cells").with(&SamplePass { has_taus: taus.is_some() });
        let work = self.on_holders(&pass, &buffers, cells)?;
        Ok((sampled, work))
    }

    /// A thread of `pass` for each of `cells`, on every patch that may hold some of them. It finds their indices in
    /// `cells_to_sample`, with `NO_CELL` for those that its patch lacks.
    pub fn on_holders(&self, pass: &Pass, buffers: &[(&str, &Buffer)], cells: &[Option<UVec3>]) -> Result<ByParity> {
        let State { storage, gpu, .. } = self.state;
        let level = self.level;
        let mut work = ByParity::default();
        for patch in storage.all_patches_of(level.number) {
            if !cells.iter().flatten().any(|&cell| storage.may_hold(patch, cell)) {
                continue;
            }
            let slab = &storage.patch(patch).slab;
            let index_of = |cell: &Option<UVec3>| match *cell {
                Some(cell) if storage.may_hold(patch, cell) => level.index(slab, cell),
                _ => NO_CELL,
            };
            let indices = gpu.buffer_of("cells to sample", &cells.par_iter().map(index_of).collect::<Vec<u32>>())?;
            let buffers = [buffers, &[("cells_to_sample", &indices)]].concat();
            work.extend(storage.dispatch(pass, patch, &buffers, cells.len() as u64)?);
        }
        Ok(work)
    }

    /// A thread of `pass` for each cell of the list.
    pub fn on_cells(&self, pass: &Pass, buffers: &[(&str, &Buffer)]) -> Result<ByParity> {
        self.state.storage.dispatch(pass, self.patch, buffers, self.list.cells.len() as u64)
    }

    /// `pass` includes `wall_runs.wgsl`, and sums over the list's runs into `partials`.
    pub fn on_runs(&self, pass: &Pass, buffers: &[(&str, &Buffer)], partials: &Buffer) -> Result<ByParity> {
        if self.list.runs.is_empty() {
            return Ok(ByParity::default());
        }
        let runs = self.state.gpu.buffer_of("wall runs", &self.list.runs)?;
        let buffers = [buffers, &[("runs", &runs), ("partials", partials)]].concat();
        self.state.storage.dispatch(pass, self.patch, &buffers, self.list.runs.len() as u64 * u64::from(WORKGROUP))
    }

    /// Adds the sums of the loads, and what the surface files need. `stresses` is a template with the functions of
    /// `resolved_stresses.wgsl`, which finds all that it reads in `buffers`.
    pub fn add_loads(&self, boundaries: &mut Boundaries, stresses: &str, buffers: &[(&str, &Buffer)]) -> Result<()> {
        let pass = |template: &str| {
            let pass = Pass::new(&format!("solvers/lbm/boundary/{template}")).with(&StressesOf { stresses });
            if self.list.is_claimed { pass.named("claimed") } else { pass }
        };
        if let Some(loads) = &boundaries.loads {
            let summing = self.on_runs(&pass("loads").summing(WallSums::COUNT), buffers, &loads.partials)?;
            boundaries.sum_over_walls.extend(summing);
        }
        if self.state.plan.output.surfaces.is_none() || self.list.cells.iter().all(|entry| entry.side < FIRST_BODY) {
            return Ok(());
        }

        let gpu = &self.state.gpu;
        let count = self.list.cells.len();
        let values = gpu.buffer("surface values", (size_of::<vec4f>() * count) as u64)?;
        let means = gpu.buffer("surface means", (size_of::<SurfaceMean>() * count) as u64)?;
        let buffers = [buffers, &[("values", &values), ("surface_means", &means)]].concat();
        let surfaces = &mut boundaries.surfaces;
        surfaces.averaging.extend(self.on_cells(&pass("surface_means"), &buffers)?);
        let evaluating = self.on_cells(&pass("surface"), &buffers)?;
        // Whether cells of faces follow those of the bodies depends on where the lists are cut. A checkpoint must not.
        let body_cells = self.list.cells.partition_point(|entry| entry.side >= FIRST_BODY);
        surfaces.means.add::<SurfaceMean>(self.level, &means, 0, self.keys(StateKind::SURFACE_MEAN).take(body_cells));
        surfaces.add(evaluating, values, means, self.list);
        Ok(())
    }
}
