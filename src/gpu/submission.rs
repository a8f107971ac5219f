//! The submission of recorded work, and what it reads back.

use bytemuck::Pod;

use super::device::{Buffer, Gpu, lock};
use super::recording::{Command, Recording};
use super::submitter::{Submitted, Submitter};
use crate::error::Result;

/// What a run is told if the count of passes is wrong.
const DROPPED: &str =
    "it has dropped some of its work without a report, as a driver does that is short of memory or time";

/// A submission that may still be running.
pub struct Pending(PendingState);

enum PendingState {
    Submitted(Submitted),
    /// In a dry run, or if it is deferred: the number of bytes that it would have read.
    Dry(u64),
}

/// What a submission read back, to be taken in the order it was recorded.
pub struct Readings {
    words: Vec<u32>,
    taken: usize,
}

impl Readings {
    pub fn bytes(&mut self) -> &mut [u8] {
        bytemuck::cast_slice_mut(&mut self.words)
    }

    /// The next `count` items. `T` is made of 4-byte numbers.
    pub fn take<T: Pod>(&mut self, count: usize) -> &[T] {
        let start = self.taken;
        self.taken += count * size_of::<T>() / 4;
        bytemuck::cast_slice(&self.words[start..self.taken])
    }
}

impl Gpu {
    /// A read-back buffer of at least `bytes`: the smallest spare that fits, or a new one.
    pub(super) fn staging(&self, bytes: u64) -> Result<wgpu::Buffer> {
        let mut spares = lock(&self.staging);
        if let Some(fitting) =
            (0..spares.len()).filter(|&n| spares[n].size() >= bytes).min_by_key(|&n| spares[n].size())
        {
            return Ok(spares.swap_remove(fitting));
        }
        // The new buffer replaces a spare that is too small.
        spares.pop();
        Ok(self.driver()?.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("staging"),
            size: bytes.max(4096),
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        }))
    }

    /// Starts `recording`, and returns as soon as its last message has gone. Each submission in flight has a staging
    /// buffer of its own, so the host can take the results of one while the next runs.
    pub fn submit(&self, recording: Recording) -> Result<Pending> {
        let read = |command: &Command| if let Command::Read(from) = command { from.bytes } else { 0 };
        let reads = recording.commands.iter().map(read).sum();
        if self.driver.is_none() {
            return Ok(Pending(PendingState::Dry(reads)));
        }
        if self.is_deferring() {
            self.defer_recording(recording)?;
            return Ok(Pending(PendingState::Dry(0)));
        }
        if !recording.announcement.is_empty() {
            self.comm.send_to_all(&recording.announcement)?;
        }
        Ok(Pending(PendingState::Submitted(Submitter::submit(self, &recording.commands, reads)?)))
    }

    /// Runs what `encode` adds, and returns the first `bytes` of `results`.
    pub(super) fn execute_raw(
        &self,
        encode: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<()>,
        results: &wgpu::Buffer,
        bytes: u64,
    ) -> Result<Vec<u8>> {
        self.wait_with(Submitter::submit_raw(self, encode, results, bytes)?, <[u8]>::to_vec)
    }

    pub(super) fn wait_for(&self, submission_index: Option<wgpu::SubmissionIndex>) -> Result<()> {
        let waiting = wgpu::PollType::Wait { submission_index, timeout: None };
        self.driver()?.device.poll(waiting).map_err(|cause| self.failure(cause))?;
        self.check()
    }

    /// Has `read` take what a submission has read back, unless the device has lost any work up to its end.
    pub(super) fn wait_with<T>(&self, submitted: Submitted, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let Submitted { index, staging, bytes, marks, mapped, threads, started } = submitted;
        self.wait_for(index)?;
        lock(&self.driver()?.queue_state).pace.finished(threads, started);
        mapped.recv().map_err(|cause| self.failure(cause))?.map_err(|cause| self.failure(cause))?;
        let staged = staging.get_mapped_range(..).map_err(|cause| self.failure(cause))?;
        if !marks.iter().all(|mark| mark.is_met(&staged)) {
            self.fail(DROPPED.into());
        }
        self.check()?;
        let result = read(&staged[..bytes as usize]);
        drop(staged);
        staging.unmap();
        lock(&self.staging).push(staging);
        Ok(result)
    }

    pub fn wait(&self, pending: Pending) -> Result<Readings> {
        let words = match pending.0 {
            PendingState::Submitted(submitted) => self.wait_with(submitted, bytemuck::pod_collect_to_vec)?,
            PendingState::Dry(bytes) => vec![0; bytes as usize / 4],
        };
        Ok(Readings { words, taken: 0 })
    }

    /// Runs `recording` to its end.
    pub fn execute(&self, recording: Recording) -> Result<Readings> {
        self.wait(self.submit(recording)?)
    }

    /// All of `buffer`, once the device has done all that it was given.
    pub fn read<T: Pod>(&self, buffer: &Buffer) -> Result<Vec<T>> {
        let mut recording = Recording::default();
        recording.read(buffer, buffer.bytes());
        Ok(self.execute(recording)?.take(buffer.bytes() as usize / size_of::<T>()).to_vec())
    }
}
