//! Mass conservation at modelled walls. Fluid must pass through the stairs of a wall that slips, so mass cannot be
//! kept link by link. Instead each wall gives back evenly, over the next few steps, what it lost in the last few.

use crate::error::Result;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Dispatch, Gpu, Reduction};
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;

/// The steps of a level between two balances.
pub const INTERVAL: u64 = 16;
pub const SUMS: usize = 4;

/// The balance of the walls of one level.
pub struct LeakBalance {
    /// What each wall has lost, and the weight of its links.
    pub sums: Reduction,
    /// For each wall, what it adds in a step for each unit of that weight.
    pub transpirations: Buffer,
    /// What feeds the sums, and what hands the result to the wall cells.
    pub summing: ByParity,
    pub returning: ByParity,
}

impl LeakBalance {
    /// `layers` are those of [`crate::solvers::lbm::walls::WallLists`].
    pub fn new(gpu: &Gpu, walls: usize, layers: &[(u32, u32)]) -> Result<Self> {
        Ok(Self {
            sums: Reduction::in_groups(gpu, SUMS, walls, layers)?,
            transpirations: gpu.buffer("transpirations", 4 * walls as u64)?,
            summing: ByParity::default(),
            returning: ByParity::default(),
        })
    }

    /// One whole round. The leader of a team has the totals, and tells the other parts.
    pub fn into_work(self, state: &State) -> Result<ByParity> {
        let comm = &state.gpu.comm;
        let bytes = self.transpirations.bytes();
        let mut work = self.summing;
        work.extend(ByParity::always(self.sums.merge.clone()));
        if comm.is_root() {
            let walls: Vec<u32> = self.sums.groups().iter().copied().chain([u32::MAX]).collect();
            let walls = state.gpu.buffer_of("walls of totals", &walls)?;
            let buffers =
                [("partials", &self.sums.totals), ("walls", &walls), ("transpirations", &self.transpirations)];
            work.extend(state.dispatch(Stage::BalanceLeaks, 0, &buffers, bytes / 4)?);
            work.extend(ByParity::always(comm.others().map(|part| Dispatch::send(&self.transpirations, bytes, part))));
        } else {
            work.extend(ByParity::always([Dispatch::receive(&self.transpirations, 0, bytes, 0)]));
        }
        work.extend(self.returning);
        Ok(work)
    }
}
