//! Runs a pass on every cell, with a value from the host for each. The initial state is set this way.

use bytemuck::Pod;
use glam::DVec3;
use rayon::prelude::*;

use crate::error::Result;
use crate::field::Storage;
use crate::gpu::wgsl::vec2u;
use crate::gpu::{Pass, shader_struct};
use crate::grid::Grid;

shader_struct! {
    /// See `shaders/solvers/lbm/run_of_cells.wgsl`.
    CellRun {
        first: u32,
        count: u32,
        spare: vec2u,
    }
}

/// The most cells filled by one submission.
const PIECE: u64 = 1 << 20;
/// Runs `pass` on every cell, with what is `given` at its centre. See `shaders/solvers/lbm/run_of_cells.wgsl`.
pub fn fill<T: Pod + Send>(
    storage: &Storage,
    grid: &Grid,
    pass: &Pass,
    given: Option<impl Fn(DVec3) -> T + Sync>,
) -> Result<()> {
    let gpu = &storage.gpu;
    let levels = grid.levels();
    let bytes = size_of::<T>() as u64;
    let largest = storage.patches.iter().map(|patch| patch.cells).fold(1, u64::max);
    let most = PIECE.min(gpu.limits().binding_bytes / bytes).min(largest);
    let run = gpu.buffer("run of cells", size_of::<CellRun>() as u64)?;
    let values = gpu.buffer("initial values", bytes * most)?;
    for (index, patch) in storage.patches.iter().enumerate() {
        let level = &levels[patch.level];
        let threads = most.min(patch.cells);
        let dispatch = storage.dispatch(pass, index, &[("run", &run), ("given", &values)], threads)?;
        for first in (0..patch.cells).step_by(most as usize) {
            let count = most.min(patch.cells - first);
            gpu.write(&run, &[CellRun { first: first as u32, count: count as u32, spare: [0; 2] }]);
            if let Some(given) = &given {
                let at = |n: u64| given(level.domain.center(level.nth_cell(&patch.slab, first + n)));
                gpu.write(&values, &(0..count).into_par_iter().map(at).collect::<Vec<_>>());
            }
            gpu.execute(dispatch.recording(0))?;
        }
    }
    Ok(())
}
