//! The work and the reads of one sample.

use bytemuck::Pod;

use crate::gpu::{Buffer, ByParity, Readings, Recording, Reduction, Summand, Summation, Total};

/// The name of a measurement, with a number for those that come once for each scalar, body or the like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct MeasurementKey(&'static str, usize);

impl MeasurementKey {
    pub const fn new(name: &'static str) -> Self {
        Self(name, 0)
    }

    pub const fn nth(self, number: usize) -> Self {
        Self(self.0, number)
    }
}

/// Where a reduction belongs, among several that have one key.
#[derive(Clone, Copy, Debug)]
pub struct SumsOrigin {
    /// The level in whose lattice units it is.
    pub level: usize,
    /// The area of the side of a cell there, in sides of a cell of level 0.
    pub side_area: f64,
    /// The number of its first group among the groups of them all.
    pub first_group: usize,
}

impl Default for SumsOrigin {
    fn default() -> Self {
        Self { level: 0, side_area: 1.0, first_group: 0 }
    }
}

struct ReadBack {
    buffer: Buffer,
    start: u64,
    bytes: u64,
}

/// All that a sample runs and reads. Ranks must add the same reductions in the same order.
#[derive(Default)]
pub struct Monitor {
    /// Runs first, and feeds the reductions and the buffers.
    work: ByParity,
    reductions: Vec<(MeasurementKey, SumsOrigin, Reduction)>,
    read_backs: Vec<(MeasurementKey, ReadBack)>,
}

/// What a sample has brought back. A key that nothing was added under reads as zeros.
#[derive(Default)]
pub struct Measurements {
    totals: Vec<(MeasurementKey, SumsOrigin, Vec<Total>)>,
    words: Vec<(MeasurementKey, Vec<u32>)>,
}

impl Monitor {
    /// `work` goes by the parity of the steps that level 0 has done.
    pub fn add_work(&mut self, work: ByParity) {
        self.work.extend(work);
    }

    pub fn add_sums(&mut self, key: MeasurementKey, sums: Summation) {
        self.add_work(sums.work);
        self.add_reduction(key, SumsOrigin::default(), sums.reduction);
    }

    /// Adds a reduction whose partial sums something else fills.
    pub fn add_reduction(&mut self, key: MeasurementKey, origin: SumsOrigin, reduction: Reduction) {
        self.reductions.push((key, origin, reduction));
    }

    pub fn add_buffer(&mut self, key: MeasurementKey, buffer: &Buffer) {
        self.add_bytes(key, buffer, 0..buffer.bytes());
    }

    pub fn add_bytes(&mut self, key: MeasurementKey, buffer: &Buffer, bytes: std::ops::Range<u64>) {
        self.read_backs
            .push((key, ReadBack { buffer: buffer.clone(), start: bytes.start, bytes: bytes.end - bytes.start }));
    }

    pub fn record(&self, steps: u64, recording: &mut Recording) {
        recording.run(self.work.after(steps));
        for (_, _, reduction) in &self.reductions {
            reduction.record(recording);
        }
        for (_, read) in &self.read_backs {
            recording.read_at(&read.buffer, read.start, read.bytes);
        }
    }

    pub fn take(&self, readings: &mut Readings) -> Measurements {
        let mut measurements = Measurements::default();
        for (key, origin, reduction) in &self.reductions {
            measurements.totals.push((*key, *origin, reduction.take(readings)));
        }
        for (key, read) in &self.read_backs {
            measurements.words.push((*key, readings.take(read.bytes as usize / 4).to_vec()));
        }
        measurements
    }
}

impl Measurements {
    /// Each total under `key`, with its origin and the number of its group, in the order in which they were added.
    pub fn groups(&self, key: MeasurementKey) -> impl Iterator<Item = (SumsOrigin, usize, &Total)> {
        self.totals.iter().filter(move |entry| entry.0 == key).flat_map(|(_, origin, totals)| {
            (origin.first_group..).zip(totals).map(|(group, total)| (*origin, group, total))
        })
    }

    /// The total of one group.
    pub fn total(&self, key: MeasurementKey, group: usize) -> Total {
        self.groups(key).find(|found| found.1 == group).map(|found| found.2.clone()).unwrap_or_default()
    }

    /// The sums of a reduction that has one group.
    pub fn sums<S: Summand>(&self, key: MeasurementKey) -> S {
        self.total(key, 0).read()
    }

    /// The contents of the buffer under `key`.
    pub fn values<T: Pod>(&self, key: MeasurementKey) -> &[T] {
        let found = self.words.iter().find(|entry| entry.0 == key);
        found.map_or(&[], |(_, words)| bytemuck::cast_slice(words))
    }

    /// Item `n` of the buffer under `key`.
    pub fn value<T: Pod>(&self, key: MeasurementKey, n: usize) -> T {
        self.values(key).get(n).copied().unwrap_or_else(T::zeroed)
    }
}
