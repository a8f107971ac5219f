//! Which part of a team has which cells: each has a run of whole layers of level 0, and all that is finer in them.

use std::ops::Range;

use glam::UVec3;

use super::Region;
use crate::comm::Communicator;
use crate::geometry::{BLOCK, HALO_WIDTH, LayerRange};

#[derive(Clone)]
pub struct Partition {
    pub comm: Communicator,
    whole: LayerRange,
    /// The first layer of each part, and the end of the last.
    cuts: Vec<u32>,
}

impl Partition {
    /// With this many, the fringe of a part lies within the next one.
    pub const FEWEST_LAYERS: u32 = HALO_WIDTH + 1;

    pub fn alone(whole: LayerRange) -> Self {
        Self { comm: Communicator::SINGLE, whole, cuts: vec![0, whole.count] }
    }

    /// Shares out the `work` of each layer evenly. There must be layers enough.
    pub fn new(comm: &Communicator, whole: LayerRange, work: &[f64]) -> Self {
        let mut before = vec![0.0];
        work.iter().for_each(|work| before.push(before[before.len() - 1] + work));
        let mut cuts = vec![0];
        for left in (1..comm.size as u32).rev() {
            let start = cuts[cuts.len() - 1];
            let due = before[start as usize] + (before[work.len()] - before[start as usize]) / f64::from(left + 1);
            let miss = |cut: &u32| (before[*cut as usize] - due).abs();
            let allowed = start + Self::FEWEST_LAYERS..=whole.count - left * Self::FEWEST_LAYERS;
            cuts.extend(allowed.min_by(|a, b| miss(a).total_cmp(&miss(b))));
        }
        cuts.push(whole.count);
        Self { comm: comm.clone(), whole, cuts }
    }

    pub fn axis(&self) -> usize {
        self.whole.axis
    }

    pub fn layers(&self, rank: usize, level: usize) -> Range<u32> {
        self.cuts[rank] << level..self.cuts[rank + 1] << level
    }

    /// This part's layers.
    pub fn layer_range(&self, level: usize) -> LayerRange {
        self.whole.with(self.layers(self.comm.rank, 0)).finer(level)
    }

    pub fn owner(&self, level: usize, cell: UVec3) -> usize {
        self.cuts[1..self.comm.size].partition_point(|&cut| cut << level <= cell[self.axis()])
    }

    /// The parts below and above this one.
    pub fn neighbors(&self) -> [Option<usize>; 2] {
        self.layer_range(0).beside(1).map(|layer_range| Some(self.owner(0, UVec3::splat(layer_range?.first))))
    }

    /// What each part has of a region of level 0, in the order of the cells.
    pub fn split(&self, region: Region) -> impl Iterator<Item = (usize, Region)> {
        (0..self.comm.size).filter_map(move |rank| Some((rank, region.within(self.axis(), self.layers(rank, 0))?)))
    }

    /// Runs of at most `most` of these blocks, each with the parts that have cells in all its blocks.
    pub fn split_blocks<'a>(
        &'a self,
        level: usize,
        keys: &'a [UVec3],
        most: usize,
    ) -> impl Iterator<Item = (Range<usize>, &'a [UVec3])> {
        let holders = move |key: &UVec3| self.owner(level, key * BLOCK)..self.owner(level, key * BLOCK + BLOCK - 1) + 1;
        let runs = keys.chunk_by(move |a, b| holders(a) == holders(b)).flat_map(move |run| run.chunks(most.max(1)));
        runs.map(move |run| (holders(&run[0]), run))
    }

    /// Copies the cells that `rank` has of some blocks. Both sides hold those whole, one after another.
    pub fn splice<T: Copy>(&self, rank: usize, (level, keys): (usize, &[UVec3]), from: &[T], to: &mut [T]) {
        let length = to.len() / keys.len() / BLOCK as usize;
        let layers = keys.iter().flat_map(|key| (0..BLOCK).map(move |layer| key * BLOCK + layer));
        for (cell, (to, from)) in layers.zip(to.chunks_mut(length).zip(from.chunks(length))) {
            if self.owner(level, cell) == rank {
                to.copy_from_slice(from);
            }
        }
    }

    pub fn describe(&self) -> String {
        let layers: Vec<String> = (0..self.comm.size).map(|rank| self.layers(rank, 0).len().to_string()).collect();
        format!("{}, with {} layers along {}", self.comm.size, layers.join(", "), crate::words::AXES[self.axis()])
    }
}
