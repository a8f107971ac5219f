//! The core's own part of a step and of a sample.

use serde::Serialize;

use super::boundary::Boundaries;
use super::boundary::loads::WALL_LOADS;
use super::device::tiles::{MacroscopicTile, TiledPass};
use super::device::{State, sums};
use super::diagnostics::{ENSTROPHY, FEEDBACK, FlowDiagnostics};
use super::integrals::VOLUME_INTEGRALS;
use crate::diagnostics::SumsOrigin;
use crate::error::Result;
use crate::field::{GhostCellExchange, HaloExchange, Populations, Storage};
use crate::geometry::{BLOCK, LayerRange};
use crate::gpu::{ByParity, Pass, Reduction, Summation, shader_struct};
use crate::grid::{Grid, Level};
use crate::schedule::{CollisionPasses, InterfacePasses, LevelSchedule, PeriodicTask, Slot};

shader_struct! {
    /// The cells that one dispatch steps: `count` from `first` on, with a `gap` after `split` of them.
    CellSpan {
        first: u32,
        count: u32,
        split: u32,
        gap: u32,
    }
}

#[derive(Serialize)]
struct StreamCollidePass {
    is_odd: bool,
}

#[derive(Serialize)]
struct ControllerPass {
    interval: u64,
}

/// The cells at the start and at the end of a patch that hold its outer layers.
fn outer_cell_counts(level: &Level, layer_cells: u64) -> [u64; 2] {
    let Some(blocks) = level.blocks() else { return [layer_cells; 2] };
    let LayerRange { axis, first, count, .. } = level.layer_range;
    let cells = u64::from(blocks.tiling.block_cells());
    let in_row =
        |layer: u32| blocks.local_keys().iter().filter(|key| key[axis] == layer / BLOCK).count() as u64 * cells;
    [first, first + count - 1].map(in_row)
}

fn stream_collide(storage: &Storage, patch: usize, span: CellSpan) -> Result<ByParity> {
    let buffers = [("span", &storage.gpu.buffer_of("span", &[span])?)];
    let variant = |is_odd: bool| {
        let pass = Pass::new("solvers/lbm/stream_collide").with(&StreamCollidePass { is_odd });
        storage.dispatch(&pass.named(if is_odd { "odd" } else { "even" }), patch, &buffers, span.count.into())
    };
    Ok(ByParity::from_each(variant(false)?, variant(true)?))
}

/// With several ranks, the outer layers of each patch collide first, so that their halos travel during the rest.
fn collision(storage: &Storage, level: &Level) -> Result<CollisionPasses> {
    let mut passes = CollisionPasses::default();
    for patch in storage.patches_of(level.number) {
        let cells = storage.patches[patch].cells as u32;
        let [low, high] = outer_cell_counts(level, storage.patches[patch].slab.layer_cells()).map(|count| count as u32);
        let inner = if storage.gpu.comm.is_single() { 0 } else { cells.saturating_sub(low + high) };
        passes.first.extend(stream_collide(
            storage,
            patch,
            CellSpan { first: 0, count: cells - inner, split: low, gap: inner },
        )?);
        passes.interior.extend(stream_collide(
            storage,
            patch,
            CellSpan { first: low, count: inner, split: 0, gap: 0 },
        )?);
    }
    Ok(passes)
}

/// The pass that counts a step in the buffer `clock`.
pub fn tick_pass() -> Pass {
    Pass::new("solvers/lbm/tick")
}

pub fn level_schedule(
    storage: &Storage,
    level: &Level,
    boundaries: &Boundaries,
    interface: &InterfacePasses,
) -> Result<LevelSchedule> {
    let mut schedule = LevelSchedule::new(level.number);
    schedule.is_empty = level.blocks().is_some_and(|blocks| blocks.keys.is_empty());
    schedule.collision = collision(storage, level)?;
    schedule.halos = HaloExchange::new(storage, level)?;
    schedule.tick = storage.once(&tick_pass(), level.number, &[])?;
    schedule.interface = interface.clone();
    schedule.tasks_before = boundaries.tasks_before.clone();
    schedule.tasks = boundaries.tasks.clone();
    schedule.add(Slot::PreCollision, boundaries.pre_collision.clone());
    schedule.add(Slot::Boundary, boundaries.flow.clone());
    schedule.add(Slot::Boundary, boundaries.transported.clone());
    Ok(schedule)
}

/// A round of feedback, if the case needs any.
pub fn feedback(state: &State, grid: &Grid) -> Result<Option<PeriodicTask>> {
    let settings = &state.plan.settings;
    let Some(interval) = settings.feedback_interval else { return Ok(None) };
    let count = settings.controller_sums.count;
    let summing = sums::over_fluid(&state.storage, grid, Pass::new("solvers/lbm/controller/controller_sums"), count)?;
    let updating =
        Pass::new("solvers/lbm/controller/update_controller").with(&ControllerPass { interval }).summing(count);
    let work = sums::reduce_and_broadcast(&state.storage, summing, &updating, &[("feedback", &state.feedback)])?;
    Ok(Some(PeriodicTask { first: 0, interval, work }))
}

/// What fetches from other ranks the cells that the gradients in output fields need.
pub fn output_ghosts(state: &State, grid: &Grid) -> Result<ByParity> {
    let mut work = ByParity::default();
    for level in grid.levels() {
        let exchange = GhostCellExchange::new(&state.storage, &level, Populations::Incoming);
        work.extend(exchange.of_halo(state.plan.output_reach())?.between_steps(level.number));
    }
    Ok(work)
}

fn enstrophy(storage: &Storage, levels: &[Level]) -> Result<Summation> {
    let tiled = levels.iter().map(|level| TiledPass::new(storage, level, 1)).collect::<Result<Vec<_>>>()?;
    let rows = tiled.iter().map(TiledPass::rows).sum::<u64>() as u32;
    let reduction = Reduction::in_groups(&storage.gpu, 1, 1, &[(0, rows)])?;
    let passes = [Pass::new("solvers/lbm/diagnostics/enstrophy").summing(1)];
    let mut work = ByParity::default();
    let mut first_row = 0;
    for (level, tiles) in tiled.iter().enumerate() {
        let of_level =
            tiles.run_from_row(first_row, &passes, &[("partials", &reduction.partials)], MacroscopicTile::rows)?;
        work.extend(of_level.between_steps(level));
        first_row += tiles.rows();
    }
    Ok(Summation { work, reduction })
}

/// Adds the core's sums and reads to the monitor of `diagnostics`.
pub fn add_measurements(
    diagnostics: &mut FlowDiagnostics,
    state: &State,
    grid: &Grid,
    boundaries: &[Boundaries],
) -> Result<()> {
    let FlowDiagnostics { monitor, probes, integrals, .. } = diagnostics;
    let State { plan, storage, .. } = state;
    let levels = grid.levels();
    monitor.add_sums(
        VOLUME_INTEGRALS,
        sums::over_fluid(storage, grid, Pass::new("solvers/lbm/diagnostics/volume_integrals"), integrals.count)?,
    );
    probes.add_to(monitor, &state.gpu, |buffers, cells| {
        let mut work = ByParity::default();
        for (number, patch) in storage.patches.iter().enumerate() {
            if cells.iter().any(|&[.., level]| level as usize == patch.level) {
                let reading = storage.dispatch(&state.probe_pass(), number, buffers, cells.len() as u64)?;
                work.extend(reading.between_steps(patch.level));
            }
        }
        Ok(work)
    })?;
    for (level, boundaries) in levels.iter().zip(boundaries) {
        monitor.add_work(boundaries.sample_for_output.clone().between_steps(level.number));
        monitor.add_work(boundaries.sum_over_walls.clone().between_steps(level.number));
        let origin = SumsOrigin { level: level.number, side_area: level.area(), first_group: 0 };
        if let Some(loads) = &boundaries.loads {
            monitor.add_reduction(WALL_LOADS, origin, loads.clone());
        }
        for (key, sums) in &boundaries.other_sums {
            monitor.add_reduction(*key, origin, sums.clone());
        }
    }
    if plan.output.enstrophy {
        monitor.add_sums(ENSTROPHY, enstrophy(storage, &levels)?);
    }
    if plan.settings.feedback_interval.is_some() {
        monitor.add_buffer(FEEDBACK, &state.feedback);
    }
    Ok(())
}
