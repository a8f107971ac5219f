//! Mass conservation at modelled walls. Fluid must pass through the stairs of a wall that slips, so mass cannot be
//! kept link by link. Instead each wall gives back evenly, over the next few steps, what it lost in the last few.

use serde::Serialize;

use crate::error::Result;
use crate::field::Storage;
use crate::gpu::{Buffer, ByParity, Gpu, Pass, Reduction, Summand, sums_struct};
use crate::schedule::PeriodicTask;
use crate::solvers::lbm::boundary::{ClaimedLists, WallPasses};
use crate::solvers::lbm::device::sums::broadcast;

/// The steps of a level between two balances. Guarded by `a_modelled_body_leaks_no_mass`.
const INTERVAL: u64 = 16;

sums_struct! {
    LeakSums {
        /// The mass that the links of a wall have let in, and their summed weights.
        leaked: f64,
        link_weight: f64,
    }
}

#[derive(Serialize)]
struct BalancePass {
    interval: u64,
}

/// The balance of the walls of one level.
pub struct LeakBalance {
    sums: Reduction,
    /// For each wall, what it adds in a step for each unit of its links' weight.
    transpirations: Buffer,
    /// What feeds the sums, and what hands the result to the wall cells.
    summing: ByParity,
    returning: ByParity,
}

impl LeakBalance {
    /// Every rank must call it.
    pub fn new(gpu: &Gpu, claimed: &ClaimedLists) -> Result<Self> {
        Ok(Self {
            sums: Reduction::in_groups(gpu, LeakSums::COUNT, claimed.wall_count, &claimed.layers)?,
            transpirations: gpu.buffer_of("transpirations", &vec![0.0f32; claimed.wall_count])?,
            summing: ByParity::default(),
            returning: ByParity::default(),
        })
    }

    /// Adds a list of wall cells, which has its state in `buffers`.
    pub fn add(&mut self, list: &WallPasses, buffers: &[(&str, &Buffer)]) -> Result<()> {
        let summing = Pass::new("physics/wall_model/sum_leaks").summing(LeakSums::COUNT);
        self.summing.extend(list.on_runs(&summing, buffers, &self.sums.partials)?);
        let buffers = [buffers, &[("transpirations", &self.transpirations)]].concat();
        self.returning.extend(list.on_cells(&Pass::new("physics/wall_model/return_leaks"), &buffers)?);
        Ok(())
    }

    /// The root rank has the totals, and tells the others.
    pub fn into_task(self, storage: &Storage) -> Result<PeriodicTask> {
        let mut work = self.summing;
        work.extend(ByParity::always(self.sums.merge.clone()));
        if storage.gpu.comm.is_root() {
            let walls: Vec<u32> = self.sums.groups().iter().copied().chain([u32::MAX]).collect();
            let walls = storage.gpu.buffer_of("walls of totals", &walls)?;
            let buffers =
                [("partials", &self.sums.totals), ("walls", &walls), ("transpirations", &self.transpirations)];
            let pass = Pass::new("physics/wall_model/balance_leaks")
                .with(&BalancePass { interval: INTERVAL })
                .summing(LeakSums::COUNT);
            work.extend(storage.dispatch(&pass, 0, &buffers, self.transpirations.bytes() / size_of::<f32>() as u64)?);
        }
        work.extend(broadcast(storage, &self.transpirations));
        work.extend(self.returning);
        Ok(PeriodicTask { first: INTERVAL, interval: INTERVAL, work })
    }
}
