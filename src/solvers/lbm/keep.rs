//! The cells of a flow in a checkpoint.

use std::ops::Range;

use glam::UVec3;

use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use crate::archive::{self, Archive, PIECE};
use crate::error::Result;
use crate::geometry::rank;
use crate::gpu::shader_struct;
use crate::grid::{Hierarchy, Region, Slab};

shader_struct! {
    /// See `shaders/solvers/lbm/keep_cells.wgsl`.
    CheckpointChunk {
        first: u32,
        count: u32,
        loads: u32,
        spare: u32,
    }
}

/// The bytes that a cell has besides its populations.
pub fn statistics_bytes(plan: &FlowPlan) -> u64 {
    plan.statistics().iter().map(|array| array.1).sum()
}

/// Cells that follow each other in a checkpoint, and that the same parts of the team hold.
struct Piece<'a> {
    holders: Range<usize>,
    level: usize,
    /// Of its blocks, unless it is of a box.
    keys: &'a [UVec3],
    /// By their numbers in a box, or among those of this part's blocks.
    cells: Range<u64>,
}

/// Each has at most `most` cells.
fn pieces<'a>(plan: &'a FlowPlan, hierarchy: Option<&'a Hierarchy>, most: u64) -> Vec<Piece<'a>> {
    let partition = &plan.partition;
    let mut pieces = Vec::new();
    let Some(hierarchy) = hierarchy else {
        for (part, region) in partition.split(Region::whole(plan.domain.cells)) {
            let all = Slab { region, axis: partition.axis() }.cell_range();
            let runs = all.clone().step_by(most as usize).map(|first| first..all.end.min(first + most));
            pieces.extend(runs.map(|cells| Piece { holders: part..part + 1, level: 0, keys: &[], cells }));
        }
        return pieces;
    };
    for (level, blocks) in hierarchy.levels.iter().enumerate() {
        let each = u64::from(blocks.tiling.block_cells());
        for (holders, keys) in partition.split_blocks(level, &blocks.keys, (most / each) as usize) {
            let first = each * blocks.own_keys().partition_point(|key| rank(key) < rank(&keys[0])) as u64;
            pieces.push(Piece { holders, level, keys, cells: first..first + each * keys.len() as u64 });
        }
    }
    pieces
}

/// Level by level, and in each in the order of its cells or blocks.
pub fn cells(
    plan: &FlowPlan,
    state: &State,
    hierarchy: Option<&Hierarchy>,
    steps: u64,
    archive: &mut Archive,
) -> Result<()> {
    let gpu = &state.gpu;
    let loads = archive.is_loading();
    let populations = plan.lattice.stored.len() as u64 * plan.numerics.storage.bytes();
    let kinds = [("populations", false, populations), ("running means", true, statistics_bytes(plan))];
    for (name, statistics, bytes) in kinds.into_iter().filter(|kind| kind.2 > 0) {
        let all = hierarchy.map_or(plan.domain.count(), Hierarchy::stored_cells);
        archive.section(name, all * bytes)?;
        let most = (PIECE.min(gpu.limits().binding_bytes - 4) / bytes).min(all);
        let parcel = gpu.buffer_of("parcel", &[CheckpointChunk::default()])?;
        let kept = gpu.buffer("cells to keep", most * bytes)?;
        let buffers = [("parcel", &parcel), ("saved", &kept)];
        for Piece { holders, level, keys, cells } in pieces(plan, hierarchy, PIECE / bytes) {
            let own = |data: &mut [u8]| {
                for number in state.patches_of(level) {
                    let patch = &state.patches[number];
                    let held = if hierarchy.is_some() { 0..patch.cells } else { patch.slab.cell_range() };
                    let end = cells.end.min(held.end);
                    for first in (cells.start.max(held.start)..end).step_by(most as usize) {
                        let count = most.min(end - first);
                        let work = state.dispatch(Stage::KeepCells { statistics }, number, &buffers, count)?;
                        gpu.write(
                            &parcel,
                            &[CheckpointChunk {
                                first: (first - held.start) as u32,
                                count: count as u32,
                                loads: loads.into(),
                                spare: 0,
                            }],
                        );
                        let data = &mut data[((first - cells.start) * bytes) as usize..][..(count * bytes) as usize];
                        archive::pass(gpu, loads, work.after(steps << level), (&kept, 0), data)?;
                    }
                }
                Ok(())
            };
            let splice = |part, from: &[u8], to: &mut [u8]| plan.partition.splice(part, (level, keys), from, to);
            archive.held_by((holders, (cells.end - cells.start) * bytes), own, splice)?;
        }
    }
    Ok(())
}
