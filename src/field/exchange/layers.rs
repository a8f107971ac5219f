//! Bringing the ghost layers of slabs up to date.

use crate::error::Result;
use crate::field::storage::{LayeredLayout, Storage};
use crate::gpu::{Bindings, ByParity, Dispatch, Pass, shader_struct};
use crate::grid::Slab;

shader_struct! {
    /// A run of cells that `shaders/field/ghost_layers.wgsl` copies, in each of the components in one binding.
    LayerCopy {
        /// The indices at which it starts in the two slabs.
        source: u32,
        destination: u32,
        cells: u32,
        pitch: u32,
    }
}

/// Ghost layers of one slab that another slab holds side by side.
struct Run {
    owner: usize,
    /// Their first places among the layers in the memory of each.
    source: u32,
    destination: u32,
    layers: u32,
}

fn runs_into(slab: &Slab, layout: &LayeredLayout) -> Vec<Run> {
    let mut runs: Vec<Run> = Vec::new();
    for (destination, layer) in (slab.layers().len() as u32..).zip(layout.ghost_layers(slab)) {
        // In a short box the ghosts reach round to the slab itself. Kernels then read its own layer.
        if slab.layers().contains(&layer) {
            continue;
        }
        let owner = layout.slabs.partition_point(|other| other.layers().end <= layer);
        let source = layer - layout.slabs[owner].layers().start;
        match runs.last_mut() {
            Some(run)
                if run.owner == owner
                    && run.source + run.layers == source
                    && run.destination + run.layers == destination =>
            {
                run.layers += 1;
            }
            _ => runs.push(Run { owner, source, destination, layers: 1 }),
        }
    }
    runs
}

fn copying(storage: &Storage, name: &str, patch: usize, run: &Run, steps: u64) -> Result<Vec<Dispatch>> {
    let gpu = &storage.gpu;
    let kernel = storage.kernels(patch).compile(&Pass::new("field/ghost_layers"))?;
    let source = storage.arrays(name, run.owner, steps)?;
    let destination = storage.arrays(name, patch, steps)?;
    let layer_cells = storage.patches[patch].slab.layer_cells() as u32;
    let copy = LayerCopy {
        source: run.source * layer_cells,
        destination: run.destination * layer_cells,
        cells: run.layers * layer_cells,
        pitch: source.pitch as u32,
    };
    let uniform = gpu.buffer_of("run of ghost layers", &[copy])?;
    let mut dispatches = Vec::new();
    for (from, to) in source.buffers.iter().zip(&destination.buffers) {
        let components = to.bytes() / (4 * destination.pitch);
        let bindings = Bindings::default().with_all(&[("run", &uniform), ("source", from), ("destination", to)]);
        dispatches.push(gpu.dispatch(&kernel, &bindings, components * u64::from(copy.cells))?);
    }
    Ok(dispatches)
}

/// The work that refreshes the ghost layers of the current copy of the fields `names`. With one slab there is none.
pub fn ghost_layers(storage: &Storage, names: &[&str]) -> Result<ByParity> {
    let mut work = ByParity::default();
    let Some(layout) = storage.layered_layout() else { return Ok(work) };
    for (patch, slab) in layout.slabs.iter().enumerate() {
        for run in runs_into(slab, layout) {
            for name in names {
                let even = copying(storage, name, patch, &run, 0)?;
                let odd = copying(storage, name, patch, &run, 1)?;
                work.extend(ByParity([even, odd]));
            }
        }
    }
    Ok(work)
}

/// Refreshes the ghost layers of the fields `names` now, once the host has written their cells. `steps` are done.
pub fn refresh_ghost_layers(storage: &Storage, names: &[&str], steps: u64) -> Result<()> {
    if storage.layered_layout().is_some_and(|layout| layout.depth > 0) {
        storage.gpu.execute(ghost_layers(storage, names)?.recording(steps))?;
    }
    Ok(())
}
