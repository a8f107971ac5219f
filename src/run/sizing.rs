//! What a case takes on a device that need not be there, from a dry run of its set-up.

use std::sync::Arc;

use serde::Serialize;

use super::devices::Sharing;
use super::memory;
use super::prepare::Prepared;
use crate::case::Problem;
use crate::comm::Communicator;
use crate::error::{Error, Result};
use crate::gpu::{Gpu, Limits};
use crate::{models, words};

/// A case is laid out in full unless its fields alone need this many times the memory.
const FAR_TOO_LARGE: f64 = 4.0;

/// What `eddyline check --json` prints.
#[derive(Serialize)]
pub struct Sizing {
    pub cells: u64,
    /// The device memory of the fields and of all lists.
    pub bytes: u64,
    /// `None` if the case is far too large to be laid out. `cells` and `bytes` are then lower bounds.
    pub steps: Option<u64>,
    pub fits: bool,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub facts: Vec<(&'static str, String)>,
    /// Why it does not fit.
    #[serde(skip)]
    pub refusal: Option<Error>,
}

/// What to do with a case whose fields are seen not to fit, before its grid is laid out.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum IfTooLarge {
    Stop,
    SizeIt,
}

/// Sizes `problem` for `gpu`. Its free memory is found by allocating it, so no more is asked for than the case needs.
pub fn size_on(problem: Problem, gpu: &Gpu) -> Result<Sizing> {
    let with_memory = |memory| size(problem.clone(), Limits { memory, ..*gpu.limits() }, IfTooLarge::SizeIt);
    let (bytes_per_cell, _) = models::memory_per_cell(&problem);
    let mut wanted = (bytes_per_cell * problem.domain.wanted_cells) as u64;
    if gpu.room_for(wanted) == wanted {
        let sizing = with_memory(gpu.limits().memory)?;
        wanted = sizing.bytes;
        if gpu.room_for(wanted) == wanted {
            return Ok(sizing);
        }
    }
    with_memory(Some(gpu.room_for(wanted)))
}

/// Sizes `problem` for a device with these `limits`.
pub fn size(problem: Problem, limits: Limits, if_too_large: IfTooLarge) -> Result<Sizing> {
    let mut gpu = Arc::new(Gpu::dry(limits));
    let (bytes_per_cell, _) = models::memory_per_cell(&problem);
    let memory = limits.memory.map_or(f64::INFINITY, |bytes| bytes as f64);
    let mut refused_cells = None;
    let planned = models::plan(&problem, &Communicator::SINGLE, &mut |cells| {
        let must_stop = if_too_large == IfTooLarge::Stop || cells * bytes_per_cell > FAR_TOO_LARGE * memory;
        if must_stop && let Err(refusal) = memory::check_device(&problem, cells, 1, Sharing::ALONE, &gpu) {
            refused_cells = Some(cells);
            return Err(refusal);
        }
        memory::check_host(&problem, cells, 1, 1)
    });
    let plan = match (planned, refused_cells) {
        (Ok(plan), _) => plan,
        (Err(error), None) => return Err(error),
        (Err(refusal), Some(cells)) => {
            return Ok(Sizing {
                cells: cells as u64,
                bytes: (cells * bytes_per_cell) as u64,
                steps: None,
                fits: false,
                warnings: Vec::new(),
                facts: Vec::new(),
                refusal: Some(refusal),
            });
        }
    };
    let needs_parts = plan.ranks_to_bind(&limits) > 1;
    if needs_parts {
        gpu = Arc::new(Gpu::dry(Limits {
            bindings: Limits::DESKTOP.bindings,
            buffers: Limits::DESKTOP.buffers,
            ..limits
        }));
    }
    let prepared = Prepared::planned(problem, plan, gpu.clone())?;
    let mut facts = prepared.facts();
    let mut warnings = prepared.warnings();
    let Prepared { problem, plan, schedule, .. } = prepared;
    let adapts = plan.description().regrid_steps.is_some();
    plan.suits(gpu.limits())?;
    let solver = plan.build(gpu.clone())?;
    let cells = solver.cell_counts().cells;
    let bytes = solver.allocated()?;
    for (label, text) in &mut facts {
        if *label == "memory" {
            *text = format!("{}, with all lists", words::bytes(bytes as f64));
        }
    }
    if needs_parts {
        warnings.push("no kernel can bind this grid, so it runs only if it can be shared among parts, which take a little more memory".into());
    }
    if adapts {
        warnings.push(
            "the grid adapts, so it will take more memory than this: up to all, unless `max_cells` bounds it".into(),
        );
    }
    let refusal = memory::check_built(&problem, &gpu).err();
    Ok(Sizing { cells, bytes, steps: Some(schedule.steps), fits: refusal.is_none(), warnings, facts, refusal })
}
