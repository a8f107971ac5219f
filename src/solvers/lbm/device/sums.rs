//! Sums over the fluid, in an order that depends neither on slabs nor on ranks: by runs of cells within a layer,
//! then by the layers of level 0. See `shaders/solvers/lbm/diagnostics/over_fluid.wgsl`.

use crate::error::Result;
use crate::field::Storage;
use crate::geometry::BLOCK;
use crate::gpu::{Buffer, ByParity, Dispatch, Pass, Reduction, Summation, WORKGROUP, shader_struct};
use crate::grid::{Grid, Level, Slab};

/// The most cells in a run.
const RUN: u32 = 4096;

shader_struct! {
    /// See `shaders/solvers/lbm/diagnostics/over_fluid.wgsl`.
    FluidRun {
        /// The number of its first cell. On blocks, it goes on through the same layer of the next ones.
        first: u32,
        count: u32,
        partial: u32,
    }
}

/// The runs of one patch, each with its layer of level 0.
fn runs(level: &Level, slab: &Slab) -> Vec<(u32, FluidRun)> {
    let mut runs = Vec::new();
    let mut add = |layer: u32, first: u32, cells: u32, spacing: u32| {
        for done in (0..cells).step_by(RUN as usize) {
            let run = FluidRun { first: first + done * spacing, count: RUN.min(cells - done), partial: 0 };
            runs.push((layer >> level.number, run));
        }
    };
    let Some(blocks) = level.blocks() else {
        let cells = slab.layer_cells() as u32;
        for layer in slab.layers() {
            add(layer, (layer - slab.layers().start) * cells, cells, 1);
        }
        return runs;
    };
    let axis = slab.axis;
    let slice = blocks.tiling.block_cells() / BLOCK;
    let mut first = 0;
    for row in blocks.local_keys().chunk_by(|a, b| a[axis] == b[axis]) {
        let layers = (0..BLOCK).map(|inner| (inner, row[0][axis] * BLOCK + inner));
        for (inner, layer) in layers.filter(|(_, layer)| slab.layers().contains(layer)) {
            add(layer, first + inner * slice, row.len() as u32 * slice, BLOCK);
        }
        first += row.len() as u32 * slice * BLOCK;
    }
    runs
}

/// The work of a `pass` that includes `over_fluid.wgsl`, and the reduction of its `sums` numbers.
pub fn over_fluid(storage: &Storage, grid: &Grid, pass: Pass, sums: usize) -> Result<Summation> {
    let pass = pass.summing(sums);
    let levels = grid.levels();
    let mut of_patches: Vec<_> = storage.patches.iter().map(|patch| runs(&levels[patch.level], &patch.slab)).collect();
    let mut all: Vec<&mut (u32, FluidRun)> = of_patches.iter_mut().flatten().collect();
    all.sort_by_key(|(layer, _)| *layer);
    for (partial, (_, run)) in (0..).zip(&mut all) {
        run.partial = partial;
    }
    let layers: Vec<(u32, u32)> = all.chunk_by(|a, b| a.0 == b.0).map(|layer| (0, layer.len() as u32)).collect();
    let reduction = Reduction::in_groups(&storage.gpu, sums, 1, &layers)?;
    let mut work = ByParity::default();
    for (index, runs) in of_patches.iter().enumerate() {
        for runs in storage.pieces(runs, size_of::<FluidRun>()) {
            let list = storage.gpu.buffer_of("runs of cells", &runs.iter().map(|run| run.1).collect::<Vec<_>>())?;
            let buffers = [("partials", &reduction.partials), ("runs", &list)];
            let threads = runs.len() as u64 * u64::from(WORKGROUP);
            work.extend(storage.dispatch(&pass, index, &buffers, threads)?.between_steps(storage.patches[index].level));
        }
    }
    Ok(Summation { work, reduction })
}

/// Merges `sums` into one total, runs `deciding` on that, and copies the buffers that it has `decided` to all ranks.
/// `deciding` has one thread on the root rank, and finds the total as `partial_at(0u)`.
pub fn reduce_and_broadcast(
    storage: &Storage,
    sums: Summation,
    deciding: &Pass,
    decided: &[(&str, &Buffer)],
) -> Result<ByParity> {
    let comm = &storage.gpu.comm;
    let mut work = sums.work;
    work.extend(ByParity::always(sums.reduction.merge.clone()));
    if comm.is_root() {
        let (merge, total) = sums.reduction.grand_total(&storage.gpu)?;
        work.extend(ByParity::always([merge]));
        work.extend(storage.once(deciding, 0, &[decided, &[("partials", &total)]].concat())?);
    }
    for (_, buffer) in decided {
        work.extend(broadcast(storage, buffer));
    }
    Ok(work)
}

/// Copies `buffer` from the root rank to all others.
pub fn broadcast(storage: &Storage, buffer: &Buffer) -> ByParity {
    let comm = &storage.gpu.comm;
    if comm.is_root() {
        ByParity::always(comm.others().map(|rank| Dispatch::send(buffer, buffer.bytes(), rank)))
    } else {
        ByParity::always([Dispatch::receive(buffer, 0, buffer.bytes(), 0)])
    }
}
