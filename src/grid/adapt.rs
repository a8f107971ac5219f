//! From what was measured in each block to the blocks that the grid should have.

use glam::UVec3;

use super::Region;
use super::blocks::BlockGrid;
use super::hierarchy::GHOST_LAYERS;
use super::nesting::{BlockSets, supports};
use crate::geometry::{BLOCK, BlockMap, cell_order};
use crate::gpu::shader_struct;

shader_struct! {
    /// The measure over the fluid leaves in one corner of a block, 4 cells a side. With none, `count` is 0.
    IndicatorValue {
        peak: f32,
        sum: f32,
        count: f32,
    }
}

#[derive(Clone, Copy, Debug)]
pub struct RefinementPolicy {
    /// The finest level that it makes.
    pub levels: usize,
    /// The measure that asks for that level; by default its mean over the cells, but at least `floor`.
    pub above: Option<f64>,
    pub floor: f64,
    /// Whether half of the measure asks for each coarser level. If not, it may have either sign.
    pub graded: bool,
    pub hysteresis: f64,
    /// The cells that are refined round each one that asks for it.
    pub buffer: u32,
    /// The most cells in blocks that have fluid.
    pub budget: u64,
}

/// How much each block of each level is wanted.
struct RefinementTags(Vec<BlockMap<f32>>);

impl RefinementTags {
    fn raise(&mut self, level: usize, key: UVec3, strength: f32) {
        let tag = self.0[level].entry(key).or_insert(strength);
        *tag = tag.max(strength);
    }
}

impl RefinementPolicy {
    /// One that asks for no block.
    pub const NONE: Self =
        Self { levels: 0, above: None, floor: 0.0, graded: false, hysteresis: 1.0, buffer: 0, budget: u64::MAX };

    fn threshold(&self, indicators: &[Vec<IndicatorValue>]) -> f64 {
        let total = |part: fn(&IndicatorValue) -> f32| {
            indicators.iter().flatten().map(|indicator| f64::from(part(indicator))).sum::<f64>()
        };
        self.above
            .unwrap_or_else(|| (total(|indicator| indicator.sum) / total(|indicator| indicator.count)).max(self.floor))
    }

    /// Claims the blocks that the cells of `corner`, on `level`, ask for with their `peak`.
    fn tag(
        &self,
        grid: &BlockGrid,
        (level, corner): (usize, Region),
        peak: f64,
        threshold: f64,
        tags: &mut RefinementTags,
    ) {
        for wanted in 1..=self.levels.min(level + 1) {
            let limit = if self.graded { threshold / f64::from(1 << (self.levels - wanted)) } else { threshold };
            let lowered = limit - (1.0 - self.hysteresis) * limit.abs();
            if peak <= if wanted > level { limit } else { lowered } {
                continue;
            }
            let tiling = &grid.tilings[wanted];
            let present = &grid.hierarchy.levels[wanted].refined;
            let region = if wanted > level { corner.finer(1, tiling.axes) } else { corner.coarser(level - wanted) };
            for (key, _) in tiling.blocks_near(region, self.buffer + GHOST_LAYERS) {
                let limit = if present.contains(&key) { lowered } else { limit };
                if peak > limit {
                    tags.raise(wanted, key, if self.graded { peak / limit } else { peak - limit } as f32);
                }
            }
        }
    }

    /// The blocks for these `indicators`, which are by level, block and corner, and whether the budget left any out.
    pub fn choose(&self, grid: &mut BlockGrid, indicators: &[Vec<IndicatorValue>]) -> (BlockSets, bool) {
        let threshold = self.threshold(indicators);
        let mut tags = RefinementTags(vec![BlockMap::default(); grid.tilings.len()]);
        for (number, (level, indicators)) in grid.hierarchy.levels.iter().zip(indicators).enumerate() {
            let tiling = &level.tiling;
            let half = level.tiling.axes * (BLOCK / 2 - 1) + 1;
            let corners =
                level.keys.iter().flat_map(|&key| tiling.corners().map(move |corner| key * BLOCK + corner * half));
            for (origin, indicator) in corners.zip(indicators).filter(|(_, indicator)| indicator.count > 0.0) {
                let corner = Region { origin, size: half.min(tiling.cells - origin) };
                self.tag(grid, (number, corner), indicator.peak.into(), threshold, &mut tags);
            }
        }
        // A block is wanted at least as much as those that it supports, so any cut by strength is properly nested.
        let mut ranked = Vec::new();
        for level in (1..tags.0.len()).rev() {
            for (key, strength) in std::mem::take(&mut tags.0[level]) {
                supports(&grid.tilings, level, key)
                    .filter(|_| level > 1)
                    .for_each(|key| tags.raise(level - 1, key, strength));
                ranked.extend((!grid.pinned_blocks.0[level].contains(&key)).then_some((strength, level, key)));
            }
        }
        let mut refined = grid.pinned_blocks.clone();
        for &(_, level, key) in &ranked {
            refined.0[level].insert(key);
        }
        let mut cells = grid.cells_in(&refined);
        let is_over = cells > self.budget;
        if is_over {
            ranked.sort_unstable_by(|a, b| {
                a.0.total_cmp(&b.0).then((b.1, cell_order(&b.2)).cmp(&(a.1, cell_order(&a.2))))
            });
            for (_, level, key) in ranked.into_iter() {
                if cells > self.budget {
                    refined.0[level].remove(&key);
                    cells -= u64::from(grid.has_fluid(level, key)) * u64::from(grid.tilings[0].block_cells());
                }
            }
        }
        (refined, is_over)
    }
}
