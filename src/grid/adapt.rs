//! Adaptive refinement: from the indicator's values in each block to the blocks that the grid should have.

use glam::{IVec3, UVec3, Vec3};

use super::Region;
use super::blocks::BlockGrid;
use super::hierarchy::GHOST_LAYERS;
use super::nesting::{BlockSets, supports};
use super::tiling::Tiling;
use crate::geometry::{BLOCK, BlockMap, cell_order};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

shader_struct! {
    /// The refinement indicator over the fluid leaves in one octant of a block, 4 cells a side.
    /// `count` is 0 if the octant has none.
    IndicatorValue {
        peak: f32,
        sum: f32,
        count: f32,
        /// The lattice velocity at the peak.
        velocity: array<f32, 3>,
    }
}

/// The indicator on a whole grid.
pub struct Indicators {
    /// By level, block and octant.
    pub values: Vec<Vec<IndicatorValue>>,
    /// The steps of level 0 for which the flow will carry them on, until the grid that they ask for is there.
    pub carried_steps: u64,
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

/// Under a budget, the place that the flow carries a feature from counts this much beside the place that it comes to.
/// Guarded by `a_budget_keeps_the_strongest_blocks_and_is_reported`.
const LEFT_PLACE_WEIGHT: f64 = 0.5;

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
    /// How far the flow will carry it, in cells of level 0.
    drift: Vec3,
}

/// `region` after a `drift`, round periodic faces and up to the others. `None` if that is less than half a cell.
fn carried(region: Region, drift: Vec3, tiling: &Tiling) -> Option<Region> {
    let shift = drift.round().as_ivec3();
    let cells = tiling.cells.as_ivec3();
    let origin = region.origin.as_ivec3().saturating_add(shift);
    let origin = IVec3::select(tiling.periodic, origin.rem_euclid(cells), origin.clamp(IVec3::ZERO, cells - 1));
    if shift == IVec3::ZERO { None } else { Some(Region { origin: origin.as_uvec3(), ..region }) }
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
    /// A feature may stay where it is or move with the flow, so both places are tagged.
    fn tag_around(&self, grid: &BlockGrid, octant: &Octant, threshold: f64, tags: &mut RefinementTags) {
        let &Octant { level, region, peak, drift } = octant;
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
            let mut tag_near = |place: Region, weight: f64| {
                for (key, _) in tiling.blocks_near(place, self.buffer + GHOST_LAYERS) {
                    let limit = if present.contains(&key) { to_stay } else { to_refine };
                    if peak > limit {
                        let priority = if self.graded { peak / limit } else { peak - limit };
                        tags.raise(wanted, key, (weight * priority) as f32);
                    }
                }
            };
            match carried(region, drift * (1 << wanted) as f32, tiling) {
                Some(later) => {
                    tag_near(later, 1.0);
                    tag_near(region, LEFT_PLACE_WEIGHT);
                }
                None => tag_near(region, 1.0),
            }
        }
    }

    fn tag(&self, grid: &BlockGrid, indicators: &Indicators) -> RefinementTags {
        let threshold = self.threshold(&indicators.values);
        let mut tags = RefinementTags(vec![BlockMap::default(); grid.tilings.len()]);
        for (number, (level, values)) in grid.hierarchy.levels.iter().zip(&indicators.values).enumerate() {
            let tiling = &level.tiling;
            let half = tiling.axes * (BLOCK / 2 - 1) + 1;
            let origins =
                level.keys.iter().flat_map(|&key| tiling.corners().map(move |corner| key * BLOCK + corner * half));
            for (origin, indicator) in origins.zip(values) {
                if indicator.count > 0.0 {
                    let region = Region { origin, size: half.min(tiling.cells - origin) };
                    let drift = Vec3::from(indicator.velocity) * indicators.carried_steps as f32;
                    let octant = Octant { level: number, region, peak: indicator.peak.into(), drift };
                    self.tag_around(grid, &octant, threshold, &mut tags);
                }
            }
        }
        tags
    }

    /// The blocks that the grid should have, and whether any were left out. `room` is the most cells in those and in the
    /// present blocks together, since both have memory while the grid changes.
    pub fn choose(&self, grid: &mut BlockGrid, indicators: &Indicators, room: Option<u64>) -> (BlockSets, bool) {
        let mut candidates = self.tag(grid, indicators).into_candidates(grid);
        let mut refined = grid.pinned_blocks.clone();
        for candidate in &candidates {
            refined.0[candidate.level].insert(candidate.key);
        }
        let mut over_budget = grid.cells_in(&refined).saturating_sub(self.budget);
        let mut over_room = match room {
            Some(room) => grid.cells_in(&refined.union(&grid.hierarchy.refined())).saturating_sub(room),
            None => 0,
        };
        if over_budget == 0 && over_room == 0 {
            return (refined, false);
        }
        // The lowest priority goes first, and among equals the finest level.
        let position = |candidate: &Candidate| (candidate.level, cell_order(&candidate.key));
        candidates.sort_unstable_by(|a, b| a.priority.total_cmp(&b.priority).then(position(b).cmp(&position(a))));
        for Candidate { level, key, .. } in candidates {
            let is_new = !grid.hierarchy.levels[level].refined.contains(&key);
            let is_left_out = over_budget > 0 || (is_new && over_room > 0);
            if !is_left_out {
                continue;
            }
            refined.0[level].remove(&key);
            if grid.has_fluid(level, key) {
                let cells = grid.tilings[0].block_cells().into();
                over_budget = over_budget.saturating_sub(cells);
                if is_new {
                    over_room = over_room.saturating_sub(cells);
                }
            }
        }
        (refined, true)
    }
}
