//! Whether the fluid joins one face of the domain to another.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use glam::{IVec3, UVec3};

use super::{Grid, Level, Region};
use crate::case::Side;
use crate::error::Result;
use crate::geometry::{BLOCK, Bits, BlockMap};

/// The cells that a rank visits between two exchanges with the others.
/// With more there are fewer exchanges, and the other ranks wait longer for their cells.
const ROUND: usize = 1 << 16;
/// A search that has not ended after this many rounds takes the faces as joined, which bounds its time.
const MOST_ROUNDS: usize = 300;

/// A cell and its level, as ranks exchange them. The order of the fields breaks ties in the search.
#[repr(C)]
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, bytemuck::Pod, bytemuck::Zeroable)]
struct Leaf {
    cell: [u32; 3],
    level: u32,
}

/// A best-first search along the links of the lattice. It goes straight through open fluid, and visits all the fluid
/// that it can reach only if there is no path.
struct PathSearch<'a> {
    levels: Vec<Level<'a>>,
    steps: &'a [IVec3],
    goals: &'a [Side],
    /// A path may not pass through the faces at the ends of this axis.
    closed_axis: usize,
    seen: Vec<BlockMap<Bits>>,
    /// The leaves to visit, by their distance from the nearest goal.
    waiting: BinaryHeap<(Reverse<u32>, Leaf)>,
    /// The leaves that were reached in other ranks' layers.
    remote_leaves: Vec<Leaf>,
}

impl PathSearch<'_> {
    /// The distance from `cell` to the nearest goal, in cells of the finest level.
    fn distance(&self, level: &Level, cell: UVec3) -> u32 {
        let to_face = |side: &Side| cell[side.axis()].abs_diff(side.layer(level.domain.cells));
        self.goals.iter().map(to_face).min().unwrap_or(0) << level.domain.finest
    }

    /// Queues the fluid leaves at the place of `cell`.
    fn reach(&mut self, number: usize, cell: UVec3) {
        let level = self.levels[number];
        let leaf = Leaf { cell: cell.into(), level: number as u32 };
        if !level.layer_range.holds(cell) {
            self.remote_leaves.push(leaf);
            return;
        }
        if !level.is_leaf(cell) {
            let is_covered = self.levels.get(number + 1).and_then(Level::blocks).is_some_and(|finer| {
                let block = finer.block_of(2 * cell);
                block.is_some_and(|block| !block.ghosts.get(2 * cell))
            });
            if is_covered {
                let children = Region { origin: cell, size: UVec3::ONE }.finer(1, level.domain.axes());
                for child in children.cells() {
                    self.reach(number + 1, child);
                }
            } else if number > 0 && self.levels[number - 1].is_leaf(cell / 2) {
                self.reach(number - 1, cell / 2);
            }
            return;
        }
        let seen = self.seen[number].entry(cell / BLOCK).or_default();
        if level.is_active(cell) && !seen.get(cell) {
            seen.set(cell);
            self.waiting.push((Reverse(self.distance(&level, cell)), leaf));
        }
    }

    /// Does one round of the search, and returns whether it has reached a goal.
    fn advance(&mut self) -> bool {
        for _ in 0..ROUND {
            let Some((_, leaf)) = self.waiting.pop() else { break };
            let level = self.levels[leaf.level as usize];
            let cell = UVec3::from(leaf.cell);
            let cut = level.cut_links().cut_bits(cell);
            for (direction, &step) in self.steps.iter().enumerate() {
                if cut >> direction & 1 == 1 {
                    continue;
                }
                let crossed = || level.topology.crossed(cell, step);
                if crossed().any(|side| self.goals.contains(&side)) {
                    return true;
                }
                if let Some(next) = level.topology.follow(cell, step)
                    && crossed().all(|side| side.axis() != self.closed_axis)
                {
                    self.reach(level.number, next.cell);
                }
            }
        }
        false
    }
}

/// Whether links that no body cuts lead from the face `from` to any of `goals`. `steps` are the lattice's directions.
pub fn is_joined(grid: &Grid, steps: &[IVec3], from: Side, goals: &[Side]) -> Result<bool> {
    let levels = grid.levels();
    let mut search = PathSearch {
        seen: vec![BlockMap::default(); levels.len()],
        levels: levels.clone(),
        steps,
        goals,
        closed_axis: from.axis(),
        waiting: BinaryHeap::new(),
        remote_leaves: Vec::new(),
    };
    for level in &levels {
        for cell in level.active_in(level.face(from)).filter(|&cell| level.is_leaf(cell)) {
            search.reach(level.number, cell);
        }
    }
    let comm = &grid.partition().comm;
    for _ in 0..MOST_ROUNDS {
        if comm.any(search.advance())? {
            return Ok(true);
        }
        for leaf in comm.all_gather(&std::mem::take(&mut search.remote_leaves))?.concat() {
            let number = leaf.level as usize;
            let cell = UVec3::from(leaf.cell);
            if levels[number].layer_range.holds(cell) {
                search.reach(number, cell);
            }
        }
        if !comm.any(!search.waiting.is_empty())? {
            return Ok(false);
        }
    }
    Ok(true)
}
