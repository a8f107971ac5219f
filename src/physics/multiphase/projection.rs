//! The pressure that leaves the velocity with no divergence, by multigrid-preconditioned conjugate gradients.
//! See `shaders/physics/multiphase/projection`.

use glam::UVec3;
use serde::Serialize;

use super::aux_fields::shared_field;
use crate::archive::Archive;
use crate::case::Domain;
use crate::error::Result;
use crate::field::{FieldSpec, Precision, Storage};
use crate::gpu::wgsl::{vec3u, vec4f};
use crate::gpu::{Buffer, ByParity, Gpu, Pass, Reduction, Summand, WORKGROUP, shader_struct, sums_struct};

/// The cells that one workgroup sums.
const RUN: u32 = 1024;
/// The iterations of the first solution, which has no guess to go by.
pub const FIRST_ITERATIONS: u32 = 40;
/// The arrays that a level of the multigrid has besides the conductances: the residual, the guess and the correction.
const OTHER_ARRAYS: u32 = 3;

sums_struct! {
    /// What an iteration needs of its trial correction. Checkpoints hold them in this order.
    SearchSums {
        residual_times_trial: f64,
        energy: f64,
        pressure: f64,
        cells: f64,
        squared_residual: f64,
        trial: f64,
    }
}

shader_struct! {
    MultigridLevel {
        cells: vec3u,
        /// Where its cells start in `grids`, whose components are the conductance of the face up each axis, and the others.
        start: u32,
    }
}

#[derive(Clone, Copy, Debug, Serialize)]
enum CycleStage {
    Coarsen,
    Restrict,
    Prolong,
    Sum,
    Advance,
}

#[derive(Serialize)]
struct CyclePass {
    stage: CycleStage,
    run: u32,
}

#[derive(Serialize)]
struct FacesPass {
    corrects: bool,
}

/// A level of the multigrid with the next coarser one.
#[derive(Clone)]
struct LevelPair {
    levels: Buffer,
    fine_cells: u64,
    coarse_cells: u64,
}

#[derive(Clone)]
pub struct Projection {
    pub sums: Reduction,
    pairs: Vec<LevelPair>,
}

/// The cells of each level of the multigrid. The last has no more than 2 a side.
fn sizes(domain: &Domain) -> Vec<UVec3> {
    let halved = |cells: UVec3| cells.map(|count| count.div_ceil(2));
    let mut sizes = vec![domain.cells, halved(domain.cells)];
    while sizes[sizes.len() - 1].max_element() > 2 {
        sizes.push(halved(sizes[sizes.len() - 1]));
    }
    sizes
}

fn count(cells: UVec3) -> u64 {
    cells.as_u64vec3().element_product()
}

pub fn fields(domain: &Domain) -> Vec<FieldSpec> {
    // The memory estimate asks for these before any size is refused, so the counts may not fit an integer.
    let cells_in = |cells: UVec3| cells.as_dvec3().element_product();
    let entries_per_cell = sizes(domain).into_iter().map(cells_in).sum::<f64>() / cells_in(domain.cells);
    vec![
        shared_field("projected_pressure", 1, Precision::F32),
        FieldSpec {
            entries_per_cell,
            ..shared_field("grids", domain.dimensions as u32 + OTHER_ARRAYS, Precision::F32)
        },
        shared_field("searches", 2, Precision::F32),
    ]
}

/// The bytes that a step reads and writes for a cell, on the finest level of the multigrid.
pub fn traffic(dimensions: usize, iterations: u32) -> f64 {
    4.0 * (3 * dimensions + 12 + iterations as usize * (4 * dimensions + 18)) as f64
}

impl Projection {
    pub fn new(domain: &Domain, gpu: &Gpu) -> Result<Self> {
        let mut levels = Vec::new();
        let mut start = 0;
        for cells in sizes(domain) {
            levels.push(MultigridLevel { cells: cells.into(), start });
            start += cells.element_product();
        }
        let mut pairs = Vec::new();
        for pair in levels.windows(2) {
            pairs.push(LevelPair {
                levels: gpu.buffer_of("multigrid", pair)?,
                fine_cells: count(pair[0].cells.into()),
                coarse_cells: count(pair[1].cells.into()),
            });
        }
        Ok(Self { sums: Reduction::new(gpu, SearchSums::COUNT, &[domain.count().div_ceil(RUN.into()) as u32])?, pairs })
    }

    fn on_faces(&self, storage: &Storage, corrects: bool) -> Result<ByParity> {
        let pass = Pass::new("physics/multiphase/projection/faces").with(&FacesPass { corrects });
        storage.on_every_cell(
            &pass.named(if corrects { "correct" } else { "pose" }),
            &[("multigrid", &self.pairs[0].levels)],
        )
    }

    /// What adds the present pressure, weight and tension to the predicted velocity.
    pub fn correcting(&self, storage: &Storage) -> Result<ByParity> {
        self.on_faces(storage, true)
    }

    fn stage(
        &self,
        storage: &Storage,
        stage: CycleStage,
        pair: &LevelPair,
        more: &[(&str, &Buffer)],
    ) -> Result<ByParity> {
        let threads = match stage {
            CycleStage::Coarsen | CycleStage::Restrict => pair.coarse_cells,
            CycleStage::Prolong | CycleStage::Advance => pair.fine_cells,
            CycleStage::Sum => pair.fine_cells.div_ceil(RUN.into()) * u64::from(WORKGROUP),
        };
        let pass = Pass::new("physics/multiphase/projection/cycle").with(&CyclePass { stage, run: RUN });
        let pass = pass.named(format!("{stage:?}").to_lowercase()).summing(SearchSums::COUNT);
        let buffers = [("multigrid", &pair.levels), ("partials", &self.sums.partials), ("totals", &self.sums.totals)];
        storage.dispatch(&pass, 0, &[&buffers, more].concat(), threads)
    }

    /// A V-cycle, and the sums over its result.
    fn cycle(&self, storage: &Storage) -> Result<ByParity> {
        let mut work = ByParity::default();
        for pair in &self.pairs {
            work.extend(self.stage(storage, CycleStage::Restrict, pair, &[])?);
        }
        for pair in self.pairs.iter().rev() {
            work.extend(self.stage(storage, CycleStage::Prolong, pair, &[])?);
        }
        work.extend(self.stage(storage, CycleStage::Sum, &self.pairs[0], &[])?);
        work.extend(ByParity::always(self.sums.merge.clone()));
        Ok(work)
    }

    /// What finds the pressure, and then corrects the velocity.
    pub fn solving(&self, storage: &Storage, iterations: u32) -> Result<ByParity> {
        let mut work = self.on_faces(storage, false)?;
        for pair in &self.pairs {
            work.extend(self.stage(storage, CycleStage::Coarsen, pair, &[])?);
        }
        let cycle = self.cycle(storage)?;
        let step_buffer = || storage.gpu.buffer_of("step of an iteration", &[vec4f::default()]);
        let mut earlier = step_buffer()?;
        for _ in 0..iterations {
            let later = step_buffer()?;
            work.extend(cycle.clone());
            work.extend(self.stage(
                storage,
                CycleStage::Advance,
                &self.pairs[0],
                &[("earlier", &earlier), ("later", &later)],
            )?);
            earlier = later;
        }
        work.extend(self.correcting(storage)?);
        Ok(work)
    }

    pub fn checkpoint(&self, storage: &Storage, archive: &mut Archive) -> Result<()> {
        let pressures = storage.arrays("projected_pressure", 0, 0)?;
        let cells = self.pairs[0].fine_cells;
        archive.section("pressures", 4 * cells)?;
        for run in pressures.runs(0..cells) {
            let (buffer, start) = pressures.locate(0, run.start);
            archive.span(&storage.gpu, buffer, start, 4 * (run.end - run.start))?;
        }
        archive.buffer(&storage.gpu, "residual", &self.sums.totals)
    }
}
