//! Adaptive refinement: evaluates the indicator on the device, and picks the blocks.

use crate::error::Result;
use crate::field::Storage;
use crate::gpu::{Buffer, ByParity, Pass};
use crate::grid::{BlockGrid, BlockSets, IndicatorValue, RefinementPolicy};
use crate::solvers::lbm::device::tiles::{MacroscopicTile, TiledPass};
use crate::words;

pub struct AmrController {
    policy: RefinementPolicy,
    /// What sets the budget, if the case does not.
    limit: Option<&'static str>,
    evaluating: ByParity,
    /// For each level, a buffer with this many values.
    indicators: Vec<(Buffer, usize)>,
    /// When the budget first left blocks out.
    pub short_since: Option<f64>,
}

impl AmrController {
    pub fn new(mut policy: RefinementPolicy, storage: &Storage, grid: &BlockGrid) -> Self {
        // Old and new blocks have slots at the same time, and so do the old and the new pool as it grows.
        let bindable = storage.bindable_cells() / 2;
        let bytes = 3 * storage.bytes_per_cell();
        let needed = (grid.most_blocks() * f64::from(grid.tilings[0].block_cells())) as u64;
        let affordable = storage.gpu.room_for(bytes * policy.budget.min(bindable).min(needed)) / bytes;
        let mut limit = None;
        if affordable < policy.budget.min(needed) {
            limit = Some(if affordable < bindable { "the adapter's memory" } else { "the adapter's bindings" });
            policy.budget = affordable;
        }
        Self { policy, limit, evaluating: ByParity::default(), indicators: Vec::new(), short_since: None }
    }

    /// Prepares to evaluate the indicator on `grid`.
    pub fn follow(&mut self, storage: &Storage, grid: &BlockGrid) -> Result<()> {
        self.evaluating = ByParity::default();
        self.indicators.clear();
        if self.policy.levels == 0 {
            return Ok(());
        }
        let passes = [Pass::new("solvers/lbm/refinement/refinement_indicator")];
        for (number, level) in grid.hierarchy.levels.iter().enumerate() {
            let octants = level.tiling.corners().count();
            let count = octants * level.keys.len();
            let values =
                storage.gpu.buffer("refinement indicators", (size_of::<IndicatorValue>() * count.max(1)) as u64)?;
            let threads = |tile: &MacroscopicTile| octants as u64 * u64::from(tile.count);
            self.evaluating.extend(TiledPass::new(storage, &grid.level(number), 1)?.run(
                &passes,
                &[("indicators", &values)],
                threads,
            )?);
            self.indicators.push((values, count));
        }
        Ok(())
    }

    /// The blocks for the flow as it is at `time`, after an even number of steps.
    pub fn choose(&mut self, storage: &Storage, grid: &mut BlockGrid, time: f64) -> Result<BlockSets> {
        let mut recording = self.evaluating.recording(0);
        for (values, count) in &self.indicators {
            recording.read(values, (size_of::<IndicatorValue>() * count) as u64);
        }
        let mut readings = storage.gpu.execute(recording)?;
        let values: Vec<Vec<IndicatorValue>> =
            self.indicators.iter().map(|&(_, count)| readings.take(count).to_vec()).collect();
        let (refined, is_short) = self.policy.choose(grid, &values);
        if is_short {
            self.short_since.get_or_insert(time);
        }
        Ok(refined)
    }

    pub fn warning(&self) -> Option<String> {
        let time = words::number(self.short_since?);
        let cells = words::number(self.policy.budget as f64);
        let limit = self.limit.unwrap_or("`max_cells`");
        let remedy = if self.limit.is_some() { "raise `above`" } else { "raise that or `above`" };
        Some(format!(
            "at t = {time} the grid reached the {cells} cells of {limit}, so the weakest blocks stayed coarse: {remedy}"
        ))
    }
}
