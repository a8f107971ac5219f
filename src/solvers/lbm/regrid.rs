//! Keeps the pool in step with a grid of blocks, and moves the flow onto a new one.

use glam::UVec3;

use super::gridding::Adaptation;
use super::layout::Layout;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::State;
use super::transfers::Transfers;
use super::wall_model;
use super::windows::TiledPass;
use crate::error::Result;
use crate::geometry::Bits;
use crate::gpu::ByParity;
use crate::gpu::{Buffer, Recording};
use crate::grid::{self, BlockGrid, BlockSets, Hierarchy, IndicatorValue, Level, NearestWalls, RefinementPolicy};
use crate::words;

/// A block's key, its neighbours, and its active cells and leaves.
type Edge = (UVec3, Vec<u32>, [Bits; 2]);

/// What the solver's work for one level was made from, so that it is made again only if that changes.
#[derive(Default)]
pub struct LevelCacheKey {
    /// All that the boundary lists depend on, of each block with a wall or on a face.
    edges: Option<Vec<Edge>>,
    nearest_walls: NearestWalls,
    pub boundaries_are_current: bool,
    /// That to the next finer level.
    pub interface_is_current: bool,
}

fn edges(grid: &BlockGrid, level: &Level) -> Vec<Edge> {
    let blocks = &grid.hierarchy.levels[level.number];
    let tiling = level.tiling();
    let is_edge = |key: UVec3| {
        let on_face = (key.cmpeq(UVec3::ZERO) | key.cmpeq(tiling.counts() - 1)) & !tiling.periodic;
        on_face.any() || !grid.geometry[level.number].links_in(key).is_empty()
    };
    let edges = blocks.iter().filter(|(key, _)| is_edge(*key));
    edges.map(|(key, block)| (key, grid::neighbors(blocks, key).collect(), [block.active, block.leaves])).collect()
}

/// Makes the pool hold `grid`, and marks the work that this outdates.
pub fn hold(
    plan: &FlowPlan,
    state: &mut State,
    grid: &BlockGrid,
    old: Option<&Hierarchy>,
    cache_keys: &mut [LevelCacheKey],
) -> Result<()> {
    for (number, cache_key) in cache_keys.iter_mut().enumerate() {
        let level = grid.level(number);
        let finer = grid.hierarchy.levels.get(number + 1);
        let was = old.and_then(|old| old.levels.get(number + 1));
        cache_key.interface_is_current &= was.zip(finer).is_some_and(|(was, is)| was.refined == is.refined);
        let edges = Some(edges(grid, &level));
        if edges != cache_key.edges {
            *cache_key = LevelCacheKey {
                edges,
                interface_is_current: cache_key.interface_is_current,
                ..LevelCacheKey::default()
            };
            cache_key.nearest_walls = wall_model::nearest_walls(plan, &level)?;
        }
    }
    if state.hold(grid, old, &cache_keys.iter().map(|cache_key| &cache_key.nearest_walls).collect::<Vec<_>>())? {
        cache_keys
            .iter_mut()
            .for_each(|cache_key| (cache_key.boundaries_are_current, cache_key.interface_is_current) = (false, false));
    }
    Ok(())
}

/// Fills the cells that `grid` has and `old` had not, and those that have become leaves.
fn fill(plan: &FlowPlan, state: &State, grid: &BlockGrid, old: &Hierarchy) -> Result<()> {
    let mut recording = Recording::default();
    for (coarse, fine) in (1..old.levels.len()).map(|fine| (fine - 1, fine)) {
        if old.levels[fine].refined == grid.hierarchy.levels[fine].refined {
            continue;
        }
        let both = |level: usize, key: UVec3| {
            let roles = || old.roles(level, key, grid.geometry[level].solid_cells(key));
            let was = old.levels[level]
                .refined
                .contains(&key)
                .then(|| old.levels[level].blocks.get(&key).copied().unwrap_or_else(roles));
            (was, &grid.hierarchy.levels[level].blocks[&key])
        };
        let refined = |key: UVec3| match both(fine, key) {
            (Some(was), is) => was.ghosts & !is.ghosts,
            (None, _) => !Bits::NONE,
        };
        let coarsened = |key: UVec3| match both(coarse, key) {
            (Some(was), is) => was.covered & (!was.active | !is.covered),
            (None, _) => Bits::NONE,
        };
        let transfers = Transfers { plan, state, coarse, is_new: true };
        recording.run(transfers.filling((grid, old), refined, coarsened)?.after(0));
    }
    state.gpu.submit(recording).map(drop)
}

/// Moves the flow onto `wanted`, in as many passes as that takes.
pub fn move_to(
    plan: &FlowPlan,
    state: &mut State,
    grid: &mut BlockGrid,
    wanted: &BlockSets,
    cache_keys: &mut [LevelCacheKey],
) -> Result<()> {
    while !grid.hierarchy.has(wanted) {
        let old = grid.change_to(grid.hierarchy.refined().towards(wanted, &grid.tilings));
        hold(plan, state, grid, Some(&old), cache_keys)?;
        fill(plan, state, grid, &old)?;
    }
    Ok(())
}

/// Decides what the grid should be.
pub struct AmrController {
    rule: RefinementPolicy,
    /// What sets the budget, if the case does not.
    limit: Option<&'static str>,
    measure: ByParity,
    /// For each level.
    readings: Vec<(Buffer, usize)>,
    /// When the budget first left blocks out.
    pub short_since: Option<f64>,
}

impl AmrController {
    pub fn new(adaptation: &Adaptation, state: &State, grid: &BlockGrid) -> Self {
        let mut rule = adaptation.rule;
        let mut limit = None;
        if let (Layout::Pool(layout), Some(pool)) = (&state.layout, &state.pool) {
            // Old and new blocks have slots at the same time, and so do the old and the new pool as it grows.
            let bindable = u64::from(layout.most_slots) * u64::from(grid.tilings[0].block_cells()) / 2;
            let needed = (grid.most_blocks() * f64::from(grid.tilings[0].block_cells())) as u64;
            let bytes = 3 * pool.bytes_per_cell();
            let affordable = state.gpu.room_for(bytes * rule.budget.min(bindable).min(needed)) / bytes;
            if affordable < rule.budget.min(needed) {
                limit = Some(if affordable < bindable { "the adapter's memory" } else { "the adapter's bindings" });
                rule.budget = affordable;
            }
        }
        Self { rule, limit, measure: ByParity::default(), readings: Vec::new(), short_since: None }
    }

    /// Prepares to measure the flow on `grid`.
    pub fn follow(&mut self, state: &State, grid: &BlockGrid) -> Result<()> {
        (self.measure, self.readings) = Default::default();
        for (number, level) in grid.hierarchy.levels.iter().enumerate().filter(|_| self.rule.levels > 0) {
            let corners = level.tiling.corners().count();
            let count = corners * level.keys.len();
            let readings = state.gpu.buffer("block readings", (size_of::<IndicatorValue>() * count.max(1)) as u64)?;
            let sweep = TiledPass::new(state, &grid.level(number), 1)?;
            self.measure.extend(sweep.run(&[Stage::Measure], &[("readings", &readings)], |window| {
                corners as u64 * u64::from(window.count)
            })?);
            self.readings.push((readings, count));
        }
        Ok(())
    }

    /// The blocks for the flow as it is at `time`, after an even number of steps.
    pub fn choose(&mut self, state: &State, grid: &mut BlockGrid, time: f64) -> Result<BlockSets> {
        let mut recording = Recording::default();
        recording.run(self.measure.after(0));
        self.readings
            .iter()
            .for_each(|(buffer, count)| recording.read(buffer, (size_of::<IndicatorValue>() * count) as u64));
        let mut all = state.gpu.execute(recording)?;
        let readings: Vec<Vec<IndicatorValue>> =
            self.readings.iter().map(|&(_, count)| all.take(count).to_vec()).collect();
        let (refined, is_short) = self.rule.choose(grid, &readings);
        self.short_since = self.short_since.or(is_short.then_some(time));
        Ok(refined)
    }

    pub fn warning(&self) -> Option<String> {
        let time = words::number(self.short_since?);
        let cells = words::number(self.rule.budget as f64);
        let (limit, remedy) =
            self.limit.map_or(("`max_cells`", "raise that or `above`"), |limit| (limit, "raise `above`"));
        Some(format!(
            "at t = {time} the grid reached the {cells} cells of {limit}, so the weakest blocks stayed coarse: {remedy}"
        ))
    }
}
