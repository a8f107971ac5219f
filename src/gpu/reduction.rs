//! Sums and maxima over many threads, in a fixed order so that a run repeats bit for bit.
//!
//! A kernel that includes `shaders/common/tally.wgsl` leaves one partial tally per workgroup.
//! A [`Reduction`] then merges runs of those into totals.

use glam::UVec3;

use super::{Bindings, Buffer, Dispatch, Gpu, Readings, Recording, Shader, WORKGROUP};
use crate::error::Result;

/// What was added up over one run of partial tallies.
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
    /// What `merge` leaves, for kernels that use the totals without the host.
    pub totals: Buffer,
    pub merge: Dispatch,
    sums: usize,
    runs: usize,
}

/// Words in a tally: its sums in fours, then the peak with its place.
fn words(sums: usize) -> usize {
    sums.next_multiple_of(4) + 4
}

impl Reduction {
    pub fn shader(sums: usize) -> Result<Shader> {
        Shader::render("common/merge_tallies", serde_json::json!({ "sums": sums }))
    }

    /// Totals of `sums` numbers each, over consecutive runs of partials with these lengths.
    pub fn new(gpu: &Gpu, sums: usize, runs: &[u32]) -> Result<Self> {
        let mut starts = vec![0];
        runs.iter().for_each(|length| starts.push(starts[starts.len() - 1] + length));
        let spans: Vec<[u32; 4]> = starts.windows(2).map(|run| [run[0], run[1], 0, 0]).collect();
        let tally = 4 * words(sums) as u64;
        let partials = gpu.buffer("partial sums", tally * u64::from(starts[runs.len()].max(1)))?;
        let totals = gpu.buffer("totals", tally * runs.len() as u64)?;
        let bindings = Bindings::default().with("partials", &partials).with("totals", &totals);
        let bindings = bindings.with("spans", &gpu.buffer_of("spans of partial sums", &spans)?);
        let merge =
            gpu.dispatch(&gpu.kernel(&Self::shader(sums)?)?, &bindings, runs.len() as u64 * u64::from(WORKGROUP))?;
        Ok(Self { partials, totals, merge, sums, runs: runs.len() })
    }

    /// Merges the partials and reads the totals back.
    pub fn record(&self, recording: &mut Recording) {
        recording.run([&self.merge]);
        recording.read(&self.totals, self.totals.bytes());
    }

    pub fn take(&self, readings: &mut Readings) -> Vec<Total> {
        let total = |tally: &[u32]| {
            let peak = &tally[tally.len() - 4..];
            let sums = tally[..self.sums].iter().map(|&bits| f32::from_bits(bits).into()).collect();
            Total { sums, peak: f32::from_bits(peak[3]), peak_at: UVec3::from_slice(peak) }
        };
        readings.take(self.runs * words(self.sums)).chunks(words(self.sums)).map(total).collect()
    }
}
