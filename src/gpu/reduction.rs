//! Sums and maxima over many threads, in a fixed order so that a run repeats bit for bit.
//!
//! A kernel that includes `shaders/common/partial_sums.wgsl` leaves one set of partial sums for each workgroup.
//! A [`Reduction`] then merges runs of those into totals.

use glam::UVec3;

use super::{Bindings, Buffer, ByParity, Dispatch, Gpu, NoContext, Pass, Readings, Recording, WORKGROUP};
use crate::error::Result;

/// What was added up over one run of partial sums.
#[derive(Clone, Default)]
pub struct Total {
    pub sums: Vec<f64>,
    /// The largest of the non-negative values offered, or NaN if one was.
    pub peak: f32,
    pub peak_at: UVec3,
}

#[derive(Clone)]
pub struct Reduction {
    /// For the first kernel to fill, under the name `partials`.
    pub partials: Buffer,
    /// What `merge` leaves, one total for each run. The root rank has those of all ranks, one rank after another.
    pub totals: Buffer,
    pub merge: Vec<Dispatch>,
    sums: usize,
    /// The group of each of those runs, and how many groups there are.
    groups: Vec<u32>,
    group_count: usize,
}

/// A reduction with the work that fills its partial sums.
pub struct Summation {
    pub work: ByParity,
    pub reduction: Reduction,
}

/// The words of a `PartialSums`: its sums in fours, then the peak with its place.
fn words(sums: usize) -> usize {
    sums.next_multiple_of(4) + 4
}

/// Merges consecutive runs of `partials` with these lengths into `totals`.
fn merging(gpu: &Gpu, sums: usize, [partials, totals]: [&Buffer; 2], runs: &[u32]) -> Result<Dispatch> {
    let mut spans = Vec::new();
    let mut start = 0;
    for length in runs {
        spans.push([start, start + length, 0, 0]);
        start += length;
    }
    let spans = gpu.buffer_of("spans of partial sums", &spans)?;
    let bindings = Bindings::default().with_all(&[("partials", partials), ("totals", totals), ("spans", &spans)]);
    let kernel = Pass::new("common/merge_partial_sums").summing(sums).compile(gpu, &NoContext {})?;
    gpu.dispatch(&kernel, &bindings, runs.len() as u64 * u64::from(WORKGROUP))
}

impl Reduction {
    /// The size of `partials`, if a kernel of this many threads fills it.
    pub fn partial_bytes(sums: usize, threads: u64) -> u64 {
        4 * words(sums) as u64 * threads.div_ceil(WORKGROUP.into())
    }

    /// Totals of `sums` numbers each, over consecutive runs of partials with these lengths.
    pub fn new(gpu: &Gpu, sums: usize, runs: &[u32]) -> Result<Self> {
        Self::in_groups(gpu, sums, runs.len(), &(0..).zip(runs.iter().copied()).collect::<Vec<_>>())
    }

    /// Totals of groups of runs, over all ranks. Each run is its group and its length. If no run
    /// depends on where the ranks were cut, neither do the totals.
    pub fn in_groups(gpu: &Gpu, sums: usize, group_count: usize, runs: &[(u32, u32)]) -> Result<Self> {
        let (own, lengths): (Vec<u32>, Vec<u32>) = runs.iter().copied().unzip();
        let of_ranks = gpu.comm.gather(own)?;
        let record_bytes = 4 * words(sums) as u64;
        let groups = of_ranks.concat();
        let partials = gpu.buffer("partial sums", record_bytes * u64::from(lengths.iter().sum::<u32>().max(1)))?;
        let totals = gpu.buffer("totals", record_bytes * groups.len().max(runs.len()).max(1) as u64)?;
        let mut merge = Vec::new();
        let mut start = record_bytes * runs.len() as u64;
        if !runs.is_empty() {
            merge.push(merging(gpu, sums, [&partials, &totals], &lengths)?);
            if !gpu.comm.is_root() {
                merge.push(Dispatch::send(&totals, start, 0));
            }
        }
        for (rank, groups) in of_ranks.iter().enumerate().skip(1).filter(|rank| !rank.1.is_empty()) {
            merge.push(Dispatch::receive(&totals, start, record_bytes * groups.len() as u64, rank));
            start += record_bytes * groups.len() as u64;
        }
        Ok(Self { partials, totals, merge, sums, groups, group_count })
    }

    /// The group of each of the root rank's totals.
    pub fn groups(&self) -> &[u32] {
        &self.groups
    }

    /// What merges all the root rank's totals into one, and the buffer that gets it.
    pub fn grand_total(&self, gpu: &Gpu) -> Result<(Dispatch, Buffer)> {
        let total = gpu.buffer("total", 4 * words(self.sums) as u64)?;
        Ok((merging(gpu, self.sums, [&self.totals, &total], &[self.groups.len() as u32])?, total))
    }

    /// Merges the partials and reads the totals back.
    pub fn record(&self, recording: &mut Recording) {
        recording.run(&self.merge);
        recording.read(&self.totals, (4 * words(self.sums) * self.groups.len()) as u64);
    }

    /// One for each group.
    pub fn take(&self, readings: &mut Readings) -> Vec<Total> {
        let mut totals = vec![Total { sums: vec![0.0; self.sums], ..Total::default() }; self.group_count];
        let records = readings.take::<u32>(self.groups.len() * words(self.sums)).chunks(words(self.sums));
        for (record, &group) in records.zip(&self.groups) {
            let total = &mut totals[group as usize];
            let peak = &record[record.len() - 4..];
            for (sum, &bits) in total.sums.iter_mut().zip(record) {
                *sum += f64::from(f32::from_bits(bits));
            }
            if peak[3] > total.peak.to_bits() {
                total.peak = f32::from_bits(peak[3]);
                total.peak_at = UVec3::from_slice(peak);
            }
        }
        totals
    }
}
