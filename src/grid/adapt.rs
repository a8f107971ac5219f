//! Adaptive refinement: from the indicator's values in each block to the blocks that the grid should have.

use glam::UVec3;

use super::Region;
use super::blocks::BlockGrid;
use super::hierarchy::GHOST_LAYERS;
use super::nesting::{BlockSets, supports};
use crate::geometry::{BLOCK, BlockMap, cell_order};
use crate::gpu::shader_struct;

shader_struct! {
    /// The refinement indicator over the fluid leaves in one octant of a block, 4 cells a side.
    /// `count` is 0 if the octant has none.
    IndicatorValue {
        peak: f32,
        sum: f32,
        count: f32,
    }
}

/// The thresholds and the cell budget of adaptive refinement.
#[derive(Clone, Copy, Debug)]
pub struct RefinementPolicy {
    /// The finest level that adaptation creates.
    pub levels: usize,
    /// The indicator's threshold for the finest level. The default is its mean over the cells, but at least `floor`.
    pub above: Option<f64>,
    pub floor: f64,
    /// Whether the threshold halves with each coarser level. If not, the indicator may have either sign.
    pub graded: bool,
    /// An existing block stays until the indicator falls to `threshold - (1 - hysteresis) |threshold|`.
    pub hysteresis: f64,
    /// The layers of cells that are refined round each tagged cell.
    pub buffer: u32,
    /// The most cells in blocks that have fluid.
    pub budget: u64,
}

/// For each level, the tagged blocks and their priorities.
struct RefinementTags(Vec<BlockMap<f32>>);

/// A tagged block that the budget may drop.
struct Candidate {
    priority: f32,
    level: usize,
    key: UVec3,
}

/// The cells that one [`IndicatorValue`] covers.
struct Octant {
    level: usize,
    region: Region,
    peak: f64,
}

impl RefinementTags {
    fn raise(&mut self, level: usize, key: UVec3, priority: f32) {
        let tag = self.0[level].entry(key).or_insert(priority);
        *tag = tag.max(priority);
    }

    /// The tagged blocks and those that proper nesting adds, without the pinned ones. A block has at least the
    /// priority of the finer ones that it supports, so any cut by priority leaves a properly nested grid.
    fn into_candidates(mut self, grid: &BlockGrid) -> Vec<Candidate> {
        let mut candidates = Vec::new();
        for level in (1..self.0.len()).rev() {
            for (key, priority) in std::mem::take(&mut self.0[level]) {
                if level > 1 {
                    for support in supports(&grid.tilings, level, key) {
                        self.raise(level - 1, support, priority);
                    }
                }
                if !grid.pinned_blocks.0[level].contains(&key) {
                    candidates.push(Candidate { priority, level, key });
                }
            }
        }
        candidates
    }
}

impl RefinementPolicy {
    /// A policy that tags no block.
    pub const NONE: Self =
        Self { levels: 0, above: None, floor: 0.0, graded: false, hysteresis: 1.0, buffer: 0, budget: u64::MAX };

    fn threshold(&self, indicators: &[Vec<IndicatorValue>]) -> f64 {
        if let Some(threshold) = self.above {
            return threshold;
        }
        let sum: f64 = indicators.iter().flatten().map(|indicator| f64::from(indicator.sum)).sum();
        let count: f64 = indicators.iter().flatten().map(|indicator| f64::from(indicator.count)).sum();
        (sum / count).max(self.floor)
    }

    /// Tags the blocks round `octant` on each level whose threshold it passes, down to one level below its own.
    fn tag_around(&self, grid: &BlockGrid, octant: &Octant, threshold: f64, tags: &mut RefinementTags) {
        let &Octant { level, region, peak } = octant;
        for wanted in 1..=self.levels.min(level + 1) {
            let to_refine = if self.graded { threshold / f64::from(1 << (self.levels - wanted)) } else { threshold };
            let to_stay = to_refine - (1.0 - self.hysteresis) * to_refine.abs();
            let is_finer = wanted > level;
            let lowest_limit = if is_finer { to_refine } else { to_stay };
            if peak <= lowest_limit {
                continue;
            }
            let tiling = &grid.tilings[wanted];
            let present = &grid.hierarchy.levels[wanted].refined;
            let region = if is_finer { region.finer(1, tiling.axes) } else { region.coarser(level - wanted) };
            for (key, _) in tiling.blocks_near(region, self.buffer + GHOST_LAYERS) {
                let limit = if present.contains(&key) { to_stay } else { to_refine };
                if peak > limit {
                    let priority = if self.graded { peak / limit } else { peak - limit };
                    tags.raise(wanted, key, priority as f32);
                }
            }
        }
    }

    fn tag(&self, grid: &BlockGrid, indicators: &[Vec<IndicatorValue>]) -> RefinementTags {
        let threshold = self.threshold(indicators);
        let mut tags = RefinementTags(vec![BlockMap::default(); grid.tilings.len()]);
        for (number, (level, indicators)) in grid.hierarchy.levels.iter().zip(indicators).enumerate() {
            let tiling = &level.tiling;
            let half = tiling.axes * (BLOCK / 2 - 1) + 1;
            let origins =
                level.keys.iter().flat_map(|&key| tiling.corners().map(move |corner| key * BLOCK + corner * half));
            for (origin, indicator) in origins.zip(indicators) {
                if indicator.count > 0.0 {
                    let region = Region { origin, size: half.min(tiling.cells - origin) };
                    let octant = Octant { level: number, region, peak: indicator.peak.into() };
                    self.tag_around(grid, &octant, threshold, &mut tags);
                }
            }
        }
        tags
    }

    /// The blocks that the grid should have, and whether the budget left any out.
    /// `indicators` are ordered by level, block and octant.
    pub fn choose(&self, grid: &mut BlockGrid, indicators: &[Vec<IndicatorValue>]) -> (BlockSets, bool) {
        let mut candidates = self.tag(grid, indicators).into_candidates(grid);
        let mut refined = grid.pinned_blocks.clone();
        for candidate in &candidates {
            refined.0[candidate.level].insert(candidate.key);
        }
        let mut cells = grid.cells_in(&refined);
        if cells <= self.budget {
            return (refined, false);
        }
        // The lowest priority goes first, and among equals the finest level.
        let position = |candidate: &Candidate| (candidate.level, cell_order(&candidate.key));
        candidates.sort_unstable_by(|a, b| a.priority.total_cmp(&b.priority).then(position(b).cmp(&position(a))));
        for Candidate { level, key, .. } in candidates {
            if cells <= self.budget {
                break;
            }
            refined.0[level].remove(&key);
            if grid.has_fluid(level, key) {
                cells -= u64::from(grid.tilings[0].block_cells());
            }
        }
        (refined, true)
    }
}
