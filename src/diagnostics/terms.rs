//! Sums over a list whose entries lie in several slabs. Each slab writes the terms of its own, and one kernel adds
//! them up, so that no sum depends on where the slabs were cut.

use super::{MeasurementKey, Monitor};
use crate::error::Result;
use crate::gpu::wgsl::vec4f;
use crate::gpu::{Bindings, Buffer, ByParity, Kernels, Pass, Reduction, Summation, WORKGROUP};

pub struct ListedTerms {
    /// For kernels that include `shaders/diagnostics/terms.wgsl`, as `listed_terms`.
    pub buffer: Buffer,
    summing: ByParity,
    reduction: Reduction,
}

impl ListedTerms {
    /// `sums` numbers for each entry. There is a total for each of `runs`, which is a number of whole workgroups.
    pub fn new(kernels: &Kernels, sums: usize, runs: &[u32]) -> Result<Self> {
        let gpu = &kernels.gpu;
        let entries = u64::from(runs.iter().sum::<u32>()) * u64::from(WORKGROUP);
        let buffer = gpu.buffer("terms of sums", entries * (sums.div_ceil(4) * size_of::<vec4f>()) as u64)?;
        let reduction = Reduction::new(gpu, sums, runs)?;
        let bindings = Bindings::default().with_all(&[("listed_terms", &buffer), ("partials", &reduction.partials)]);
        let summing = kernels.dispatch(&Pass::new("diagnostics/sum_terms").summing(sums), [&bindings; 2], entries)?;
        Ok(Self { buffer, summing, reduction })
    }

    /// Has `monitor` run `writing`, which fills the terms, and read their totals.
    pub fn add_to(self, monitor: &mut Monitor, key: MeasurementKey, writing: ByParity) {
        monitor.add_work(writing);
        monitor.add_sums(key, Summation { work: self.summing, reduction: self.reduction });
    }
}
