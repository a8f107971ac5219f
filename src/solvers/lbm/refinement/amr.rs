//! Adaptive refinement: evaluates the indicator on the device, and picks the blocks.

use crate::case::Criterion;
use crate::error::Result;
use crate::field::Storage;
use crate::gpu::{Buffer, ByParity, Gpu, Pass, Pending};
use crate::grid::{BlockGrid, BlockSets, IndicatorValue, Indicators, RefinementPolicy};
use crate::solvers::lbm::device::tiles::{MacroscopicTile, TiledPass};
use crate::solvers::lbm::plan::adaptation::Adaptation;
use crate::words;

/// The share of what the device can hold that a grid may keep. The rest is for new blocks, while the old are still there.
const KEPT_SHARE: f64 = 0.8;

pub struct AmrController {
    policy: RefinementPolicy,
    /// Whether what the criterion finds moves with the flow.
    is_carried: bool,
    /// What sets the budget, if the case does not.
    limit: Option<&'static str>,
    evaluating: ByParity,
    lead_steps: Buffer,
    /// For each level, a buffer with this many values.
    indicators: Vec<(Buffer, usize)>,
    /// When the budget first left blocks out.
    pub short_since: Option<f64>,
}

/// An evaluation of the indicator that the device may still be working on.
pub struct Evaluation {
    pending: Pending,
    lead_steps: u64,
    time: f64,
}

impl AmrController {
    pub fn new(adaptation: &Adaptation, gpu: &Gpu) -> Result<Self> {
        Ok(Self {
            policy: adaptation.policy,
            is_carried: !matches!(&adaptation.criterion, Some(Criterion::Expression(expr)) if !expr.uses_given()),
            limit: None,
            evaluating: ByParity::default(),
            lead_steps: gpu.buffer_of("steps until a regridding", &[0u32])?,
            indicators: Vec::new(),
            short_since: None,
        })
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
            let buffers = [("indicators", &values), ("lead_steps", &self.lead_steps)];
            let of_level = TiledPass::new(storage, &grid.level(number), 1)?.run(&passes, &buffers, threads)?;
            self.evaluating.extend(of_level.between_steps(number));
            self.indicators.push((values, count));
        }
        Ok(())
    }

    /// Starts on the flow as it is after `steps`, at `time`, for a grid that will be there `lead_steps` later.
    pub fn evaluate(&self, gpu: &Gpu, steps: u64, time: f64, lead_steps: u64) -> Result<Evaluation> {
        gpu.write(&self.lead_steps, &[lead_steps as u32]);
        let mut recording = self.evaluating.recording(steps);
        for (values, count) in &self.indicators {
            recording.read(values, (size_of::<IndicatorValue>() * count) as u64);
        }
        Ok(Evaluation { pending: gpu.submit(recording)?, lead_steps, time })
    }

    /// Waits for `evaluation`, and returns the blocks that it asks for.
    pub fn choose(&mut self, storage: &Storage, grid: &mut BlockGrid, evaluation: Evaluation) -> Result<BlockSets> {
        let mut readings = storage.gpu.wait(evaluation.pending)?;
        let indicators = Indicators {
            values: self.indicators.iter().map(|&(_, count)| readings.take(count).to_vec()).collect(),
            carried_steps: if self.is_carried { evaluation.lead_steps } else { 0 },
        };
        let (mut refined, mut is_short) = self.policy.choose(grid, &indicators, None);
        let old_and_new = grid.cells_in(&refined.union(&grid.hierarchy.refined()));
        if let Some((room, limit)) = storage.shortage(old_and_new) {
            self.limit = Some(limit);
            self.policy.budget = self.policy.budget.min((KEPT_SHARE * room as f64) as u64);
            (refined, is_short) = self.policy.choose(grid, &indicators, Some(room));
        }
        if is_short {
            self.short_since.get_or_insert(evaluation.time);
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
