//! For tests: the faults and the limits of real drivers, which the software driver does not have.

use super::device::{Gpu, lock};

#[derive(Clone, Copy, Default)]
pub struct Emulation {
    /// The passes that are left before one is lost without a report.
    pub passes_before_loss: Option<u32>,
    /// The threads that a submission may have, whatever they take.
    pub most_threads: Option<u64>,
    /// The most that there has been of each.
    pub peak_staged_bytes: u64,
    pub peak_passes: u32,
    pub peak_threads: u64,
}

impl Emulation {
    /// An encoder that is never submitted, if the next pass is to be lost.
    pub(super) fn lost_encoder(&mut self, device: &wgpu::Device) -> Option<wgpu::CommandEncoder> {
        let left = self.passes_before_loss?;
        self.passes_before_loss = left.checked_sub(1);
        if left == 0 { Some(device.create_command_encoder(&Default::default())) } else { None }
    }

    pub(super) fn staged(&mut self, bytes: u64) {
        self.peak_staged_bytes = self.peak_staged_bytes.max(bytes);
    }

    pub(super) fn submitted(&mut self, passes: u32, threads: u64) {
        self.peak_passes = self.peak_passes.max(passes);
        self.peak_threads = self.peak_threads.max(threads);
    }
}

impl Gpu {
    /// Returns the emulation that has run until now.
    pub fn emulate(&self, emulation: Emulation) -> Emulation {
        std::mem::replace(&mut lock(&self.emulation), emulation)
    }
}
