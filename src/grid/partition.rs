//! Domain decomposition: each rank has a run of whole layers of level 0, and all that is finer in them.

use std::ops::Range;

use glam::UVec3;

use super::Region;
use crate::comm::Communicator;
use crate::geometry::{BLOCK, HALO_WIDTH, LayerRange};

#[derive(Clone)]
pub struct Partition {
    pub comm: Communicator,
    whole: LayerRange,
    /// The first layer of each rank, and the end of the last.
    cuts: Vec<u32>,
}

impl Partition {
    /// The fewest layers of a rank. With this many, each rank's halo lies within the next rank.
    pub const FEWEST_LAYERS: u32 = HALO_WIDTH + 1;

    /// The partition of a run on one rank.
    pub fn single_rank(whole: LayerRange) -> Self {
        Self { comm: Communicator::SINGLE, whole, cuts: vec![0, whole.count] }
    }

    /// Balances the `work` of each layer over the ranks. There must be [`Self::FEWEST_LAYERS`] for each of them.
    pub fn new(comm: &Communicator, whole: LayerRange, work: &[f64]) -> Self {
        let mut total = 0.0;
        let mut work_before = vec![0.0];
        for layer_work in work {
            total += layer_work;
            work_before.push(total);
        }
        let mut cuts = vec![0];
        for ranks_after in (1..comm.size as u32).rev() {
            let start = cuts[cuts.len() - 1];
            let assigned = work_before[start as usize];
            let target = assigned + (total - assigned) / f64::from(ranks_after + 1);
            let miss = |cut: &u32| (work_before[*cut as usize] - target).abs();
            let allowed = start + Self::FEWEST_LAYERS..=whole.count - ranks_after * Self::FEWEST_LAYERS;
            if let Some(cut) = allowed.min_by(|a, b| miss(a).total_cmp(&miss(b))) {
                cuts.push(cut);
            }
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

    /// This rank's layers.
    pub fn layer_range(&self, level: usize) -> LayerRange {
        self.whole.with(self.layers(self.comm.rank, 0)).finer(level)
    }

    pub fn owner(&self, level: usize, cell: UVec3) -> usize {
        self.cuts[1..self.comm.size].partition_point(|&cut| cut << level <= cell[self.axis()])
    }

    /// The ranks below and above this one.
    pub fn neighbors(&self) -> [Option<usize>; 2] {
        self.layer_range(0).beside(1).map(|layer_range| Some(self.owner(0, UVec3::splat(layer_range?.first))))
    }

    /// What each rank has of a region of level 0, in the order of the cells.
    pub fn split(&self, region: Region) -> impl Iterator<Item = (usize, Region)> {
        (0..self.comm.size).filter_map(move |rank| Some((rank, region.within(self.axis(), self.layers(rank, 0))?)))
    }

    /// Runs of at most `most` of these blocks, each with the ranks that have cells in all its blocks.
    pub fn split_blocks<'a>(
        &'a self,
        level: usize,
        keys: &'a [UVec3],
        most: usize,
    ) -> impl Iterator<Item = (Range<usize>, &'a [UVec3])> {
        let owners = move |key: &UVec3| self.owner(level, key * BLOCK)..self.owner(level, key * BLOCK + BLOCK - 1) + 1;
        let runs = keys.chunk_by(move |a, b| owners(a) == owners(b)).flat_map(move |run| run.chunks(most.max(1)));
        runs.map(move |run| (owners(&run[0]), run))
    }

    /// Copies the cells that `rank` has of some blocks. `from` and `to` hold the whole blocks, one after another.
    pub fn splice<T: Copy>(&self, rank: usize, level: usize, keys: &[UVec3], from: &[T], to: &mut [T]) {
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
