//! Work recorded as data, its submission, and what it reads back.

use std::sync::mpsc;

use bytemuck::Pod;

use super::device::{Buffer, Gpu, lock};
use super::kernel::Dispatch;
use crate::error::Result;

/// Long enough to hide the cost of submitting, and far below the 2 s at which Windows resets a GPU.
const SUBMISSION_SECONDS: f64 = 0.1;

/// How many items the next submission should have, if this many took `seconds`. It at most doubles.
pub fn fitting_batch(items: u64, seconds: f64) -> u64 {
    ((SUBMISSION_SECONDS * items as f64 / seconds) as u64).clamp(1, 2 * items)
}

enum Command {
    Run(Dispatch),
    /// From a first byte, so many.
    Read(Buffer, u64, u64),
    Copy([(Buffer, u64); 2], u64),
}

/// Commands that run in order, each seeing all that the earlier ones wrote.
#[derive(Default)]
pub struct Recording {
    commands: Vec<Command>,
}

impl Recording {
    pub fn run<'a>(&mut self, dispatches: impl IntoIterator<Item = &'a Dispatch>) {
        self.commands.extend(dispatches.into_iter().cloned().map(Command::Run));
    }

    /// Reads back the first `bytes` of `buffer`, as they are at this point.
    pub fn read(&mut self, buffer: &Buffer, bytes: u64) {
        self.read_at(buffer, 0, bytes);
    }

    pub fn read_at(&mut self, buffer: &Buffer, start: u64, bytes: u64) {
        self.commands.extend((bytes > 0).then(|| Command::Read(buffer.clone(), start, bytes)));
    }

    /// Each end is a buffer and the first byte in it.
    pub fn copy(&mut self, from: (&Buffer, u64), to: (&Buffer, u64), bytes: u64) {
        self.commands.push(Command::Copy([from, to].map(|(buffer, start)| (buffer.clone(), start)), bytes));
    }
}

/// A submission that may still be running.
pub struct Pending {
    index: Option<wgpu::SubmissionIndex>,
    staging: wgpu::Buffer,
    bytes: u64,
    mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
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
    /// Starts `recording` and returns at once. Each submission in flight has a staging buffer of its own,
    /// so the host can take the results of one while the next runs.
    pub fn submit(&self, recording: Recording) -> Result<Pending> {
        let read = |command: &Command| if let Command::Read(_, _, bytes) = command { *bytes } else { 0 };
        let bytes: u64 = recording.commands.iter().map(read).sum();
        let spare = lock(&self.staging).pop().filter(|staging| staging.size() >= bytes);
        let staging = spare.unwrap_or_else(|| {
            let (size, usage) = (bytes.max(4096), wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST);
            self.device.create_buffer(&wgpu::BufferDescriptor {
                label: Some("staging"),
                size,
                usage,
                mapped_at_creation: false,
            })
        });
        let mut encoder = self.device.create_command_encoder(&Default::default());
        let mut offset = 0;
        for commands in recording.commands.chunk_by(|a, b| matches!((a, b), (Command::Run(_), Command::Run(_)))) {
            if let [Command::Read(buffer, start, bytes)] = commands {
                encoder.copy_buffer_to_buffer(buffer.raw(), *start, &staging, offset, *bytes);
                offset += bytes;
                continue;
            }
            if let [Command::Copy([from, to], bytes)] = commands {
                encoder.copy_buffer_to_buffer(from.0.raw(), from.1, to.0.raw(), to.1, *bytes);
                continue;
            }
            let mut pass = encoder.begin_compute_pass(&Default::default());
            for command in commands {
                if let Command::Run(Dispatch(bound)) = command {
                    let [x, y, z] = bound.workgroups;
                    pass.set_pipeline(&bound.pipeline);
                    pass.set_bind_group(0, &bound.group, &[]);
                    pass.dispatch_workgroups(x, y, z);
                }
            }
        }
        let (done, mapped) = mpsc::channel();
        encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., move |result| drop(done.send(result)));
        self.check()?;
        let index = self.queue.submit([encoder.finish()]);
        self.check().map(|()| Pending { index, staging, bytes, mapped })
    }

    pub fn wait(&self, pending: Pending) -> Result<Readings> {
        let Pending { index, staging, bytes, mapped } = pending;
        let waiting = wgpu::PollType::Wait { submission_index: index, timeout: None };
        self.device.poll(waiting).map_err(|cause| self.failure(cause))?;
        self.check()?;
        mapped.recv().map_err(|cause| self.failure(cause))?.map_err(|cause| self.failure(cause))?;
        let view = staging.get_mapped_range(..).map_err(|cause| self.failure(cause))?;
        let words = bytemuck::pod_collect_to_vec(&view[..bytes as usize]);
        drop(view);
        staging.unmap();
        lock(&self.staging).push(staging);
        Ok(Readings { words, taken: 0 })
    }

    /// Runs `recording` to its end.
    pub fn execute(&self, recording: Recording) -> Result<Readings> {
        self.wait(self.submit(recording)?)
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn no_submission_nears_two_seconds_even_if_the_work_becomes_ten_times_slower() {
        for each in [1e-7, 1e-4, 0.03, 0.15] {
            let sizes: Vec<u64> =
                std::iter::successors(Some(1), |&items| Some(super::fitting_batch(items, items as f64 * each)))
                    .take(40)
                    .collect();
            assert!(
                sizes.iter().all(|&items| items as f64 * each * 10.0 < 1.6) && sizes[39] as f64 * each > 0.05,
                "{sizes:?}"
            );
        }
    }
}
