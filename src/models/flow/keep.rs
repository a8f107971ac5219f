//! The cells of a flow in a checkpoint.

use super::chores::Averaging;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use crate::archive::Archive;
use crate::error::Result;
use crate::gpu::shader_struct;

shader_struct! {
    /// See `shaders/flow/keep_cells.wgsl`.
    Parcel { first: u32, count: u32, loads: u32, spare: u32 }
}

/// The bytes that a cell has besides its populations.
pub fn statistics_bytes(plan: &FlowPlan) -> u64 {
    Averaging::bytes_per_cell(&plan.output) + 4 * u64::from(plan.numerics.turbulence.is_stored())
}

/// Level by level, and in each in the order of its cells or blocks.
pub fn cells(plan: &FlowPlan, state: &State, steps: u64, archive: &mut Archive) -> Result<()> {
    let (gpu, loads) = (&state.gpu, archive.is_loading().into());
    let populations = plan.lattice.directions.len() as u64 * plan.numerics.storage.bytes();
    let kinds = [("populations", false, populations), ("running means", true, statistics_bytes(plan))];
    for (name, statistics, bytes) in kinds.into_iter().filter(|kind| kind.2 > 0) {
        let all: u64 = state.parts.iter().map(|part| part.cells).sum();
        archive.section(name, all * bytes)?;
        let most = (Archive::piece_bytes(gpu) / bytes).min(all);
        let (parcel, kept) =
            (gpu.buffer_of("parcel", &[Parcel::default()])?, gpu.buffer("cells to keep", most * bytes)?);
        for (number, part) in state.parts.iter().enumerate() {
            let work = state.dispatch(
                Stage::KeepCells { statistics },
                number,
                &[("parcel", &parcel), ("saved", &kept)],
                most.min(part.cells),
            )?;
            for first in (0..part.cells).step_by(most as usize) {
                let count = most.min(part.cells - first);
                gpu.write(&parcel, &[Parcel { first: first as u32, count: count as u32, loads, spare: 0 }]);
                archive.through(gpu, work.after(steps << part.level), &kept, (0, count * bytes))?;
            }
        }
    }
    Ok(())
}
