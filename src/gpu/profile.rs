//! The time that the device spends in each kernel, from its timestamps.

use indexmap::IndexMap;
use serde::Serialize;

use super::device::{Gpu, lock};
use super::kernel::Bound;
use super::pacing::MOST_PASSES;
use crate::error::{Error, Result};

/// The dispatches that are timed in one submission.
const BATCH: usize = MOST_PASSES as usize;

/// All dispatches of one kernel.
#[derive(Clone, Debug, Default, Serialize)]
pub struct KernelTime {
    pub kernel: String,
    pub dispatches: u64,
    pub seconds: f64,
}

pub(super) struct Profile {
    queries: wgpu::QuerySet,
    stamps: wgpu::Buffer,
    timings: IndexMap<String, KernelTime>,
}

/// Runs of `kernels` with no more than `most_threads`, unless one kernel has those.
fn batches<'a>(mut kernels: &'a [&'a Bound], most_threads: u64) -> Vec<&'a [&'a Bound]> {
    let mut batches = Vec::new();
    while !kernels.is_empty() {
        let mut count = 1;
        let mut threads = kernels[0].threads();
        while count < kernels.len().min(BATCH) && threads + kernels[count].threads() <= most_threads {
            threads += kernels[count].threads();
            count += 1;
        }
        batches.push(&kernels[..count]);
        kernels = &kernels[count..];
    }
    batches
}

impl Profile {
    /// Runs `kernels` to their end, each in a pass of its own: every API can time those.
    pub fn time(&mut self, gpu: &Gpu, kernels: &[&Bound]) -> Result<()> {
        let most_threads = lock(&gpu.driver()?.queue_state).pace.threads;
        for batch in batches(kernels, most_threads) {
            let encode = |encoder: &mut wgpu::CommandEncoder| -> Result<()> {
                for (n, bound) in (0..).zip(batch) {
                    let timestamp_writes = Some(wgpu::ComputePassTimestampWrites {
                        query_set: &self.queries,
                        beginning_of_pass_write_index: Some(2 * n),
                        end_of_pass_write_index: Some(2 * n + 1),
                    });
                    let mut pass =
                        encoder.begin_compute_pass(&wgpu::ComputePassDescriptor { label: None, timestamp_writes });
                    bound.encode(gpu.driver()?, &mut pass, 0, bound.workgroups)?;
                }
                encoder.resolve_query_set(&self.queries, 0..2 * batch.len() as u32, &self.stamps, 0);
                Ok(())
            };
            let stamps: Vec<[u64; 2]> =
                bytemuck::pod_collect_to_vec(&gpu.execute_raw(encode, &self.stamps, 16 * batch.len() as u64)?);
            for (bound, [start, end]) in batch.iter().zip(stamps) {
                let tick_nanoseconds = f64::from(gpu.driver()?.queue.get_timestamp_period());
                let timing = self.timings.entry(bound.name().to_owned()).or_default();
                timing.dispatches += 1;
                timing.seconds += end.saturating_sub(start) as f64 * tick_nanoseconds * 1e-9;
            }
        }
        Ok(())
    }
}

impl Gpu {
    /// Times every kernel from now on. The host then waits for each submission.
    pub fn start_profile(&self) -> Result<()> {
        let device = &self.driver()?.device;
        if !device.features().contains(wgpu::Features::TIMESTAMP_QUERY) {
            return Err(Error::input(format!("{} has no timestamps", self.adapter.name)).help("leave --profile out"));
        }
        let label = Some("timestamps");
        let count = 2 * BATCH as u32;
        let queries =
            device.create_query_set(&wgpu::QuerySetDescriptor { label, ty: wgpu::QueryType::Timestamp, count });
        let stamps = device.create_buffer(&wgpu::BufferDescriptor {
            label,
            size: 8 * u64::from(count),
            usage: wgpu::BufferUsages::QUERY_RESOLVE | wgpu::BufferUsages::COPY_SRC,
            mapped_at_creation: false,
        });
        *lock(&self.profile) = Some(Profile { queries, stamps, timings: IndexMap::new() });
        self.check()
    }

    /// The time of each kernel, the slowest first. It is empty unless a profile was started.
    pub fn timings(&self) -> Vec<KernelTime> {
        let profile = lock(&self.profile);
        let Some(profile) = profile.as_ref() else { return Vec::new() };
        let mut timings: Vec<KernelTime> =
            profile.timings.iter().map(|(kernel, timing)| KernelTime { kernel: kernel.clone(), ..*timing }).collect();
        timings.sort_by(|a, b| b.seconds.total_cmp(&a.seconds));
        timings
    }
}
