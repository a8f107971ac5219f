//! The submission of recorded work, and what it reads back.

use std::sync::mpsc;

use bytemuck::Pod;

use super::device::{Driver, Gpu, lock};
use super::recording::{BufferRange, Command, Recording, Transfer};
use crate::comm::Message;
use crate::error::Result;

/// Long enough to hide the cost of submitting, and far below the 2 s at which Windows resets a GPU.
const SUBMISSION_SECONDS: f64 = 0.1;

/// How many items the next submission should have, if this many took `seconds`. It at most doubles.
pub fn fitting_batch(items: u64, seconds: f64) -> u64 {
    ((SUBMISSION_SECONDS * items as f64 / seconds) as u64).clamp(1, 2 * items)
}

/// A submission that may still be running.
pub struct Pending(PendingState);

enum PendingState {
    Submitted(Submitted),
    /// In a dry run: the number of bytes that it would have read.
    Dry(u64),
}

struct Submitted {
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
    /// The next `count` items. `T` is made of 4-byte numbers.
    pub fn take<T: Pod>(&mut self, count: usize) -> &[T] {
        let start = self.taken;
        self.taken += count * size_of::<T>() / 4;
        bytemuck::cast_slice(&self.words[start..self.taken])
    }
}

/// A submission that copies outgoing messages to its staging buffer, one after another.
struct StagedSends {
    submitted: Submitted,
    sends: Vec<Transfer>,
}

/// A recording on its way to the device. Messages cut it into several submissions.
struct Submitter<'a> {
    gpu: &'a Gpu,
    driver: &'a Driver,
    encoder: wgpu::CommandEncoder,
    /// Receives all the reads of the recording.
    staging: wgpu::Buffer,
    /// The bytes of `staging` that reads have taken so far.
    offset: u64,
    /// The messages that have not been sent yet.
    outbox: Vec<StagedSends>,
}

impl Submitter<'_> {
    fn flush(&mut self) -> Result<Option<wgpu::SubmissionIndex>> {
        self.gpu.check()?;
        let encoder =
            std::mem::replace(&mut self.encoder, self.driver.device.create_command_encoder(&Default::default()));
        let index = self.driver.queue.submit([encoder.finish()]);
        self.gpu.check()?;
        Ok(index)
    }

    /// Submits what has been encoded, and has `staging` mapped for reading once that is done.
    fn flush_into(&mut self, staging: wgpu::Buffer, bytes: u64) -> Result<Submitted> {
        let (done, mapped) = mpsc::channel();
        self.encoder.map_buffer_on_submit(&staging, wgpu::MapMode::Read, .., move |result| {
            // The receiver is gone if the submission was abandoned.
            let _ = done.send(result);
        });
        Ok(Submitted { index: self.flush()?, staging, bytes, mapped })
    }

    fn copy(&mut self, from: &BufferRange, to: &wgpu::Buffer, start: u64) -> Result<()> {
        self.encoder.copy_buffer_to_buffer(from.buffer.raw()?, from.start, to, start, from.bytes);
        Ok(())
    }

    fn run(&mut self, commands: &[Command]) -> Result<()> {
        let kernels = commands.iter().filter_map(|command| match command {
            Command::Run(bound) => Some(&**bound),
            _ => None,
        });
        if let Some(profile) = lock(&self.gpu.profile).as_mut() {
            self.flush()?;
            return profile.time(self.gpu, &kernels.collect::<Vec<_>>());
        }
        let mut pass = self.encoder.begin_compute_pass(&Default::default());
        for bound in kernels {
            bound.encode(&mut pass);
        }
        Ok(())
    }

    /// Submits the copies of `sends` to a staging buffer. They leave at the next [`Self::exchange`].
    fn stage_sends(&mut self, sends: Vec<Transfer>) -> Result<()> {
        let staging = self.gpu.staging(self.driver, sends.iter().map(|send| send.range.bytes).sum());
        let mut bytes = 0;
        for send in &sends {
            self.copy(&send.range, &staging, bytes)?;
            bytes += send.range.bytes;
        }
        let submitted = self.flush_into(staging, bytes)?;
        self.outbox.push(StagedSends { submitted, sends });
        Ok(())
    }

    /// Sends the outbox and completes `receives`, while the device works on all that has been submitted.
    fn exchange(&mut self, receives: &[Transfer]) -> Result<()> {
        let mut outgoing: Vec<Message> = Vec::new();
        for StagedSends { submitted, sends } in self.outbox.drain(..) {
            self.gpu.wait_with(submitted, |mut bytes| {
                for send in sends {
                    let (payload, rest) = bytes.split_at(send.range.bytes as usize);
                    // With room for the byte that the communicator adds.
                    let mut message = Vec::with_capacity(payload.len() + 1);
                    message.extend_from_slice(payload);
                    outgoing.push((send.rank, message));
                    bytes = rest;
                }
            })?;
        }
        let senders: Vec<usize> = receives.iter().map(|receive| receive.rank).collect();
        for (Transfer { range, .. }, bytes) in receives.iter().zip(self.gpu.comm.exchange(outgoing, &senders)?) {
            debug_assert_eq!(bytes.len() as u64, range.bytes);
            self.gpu.write_at(&range.buffer, range.start, &bytes);
        }
        Ok(())
    }

    /// Encodes consecutive `commands`, which are all of one kind.
    fn encode(&mut self, commands: &[Command]) -> Result<()> {
        let mut transfers = Vec::new();
        for command in commands {
            match command {
                Command::Run(_) => return self.run(commands),
                Command::Read(from) => {
                    self.copy(from, &self.staging.clone(), self.offset)?;
                    self.offset += from.bytes;
                }
                Command::Copy { from, to, to_start } => self.copy(from, to.raw()?, *to_start)?,
                Command::Send(transfer) | Command::Receive(transfer) => transfers.push(transfer.clone()),
            }
        }
        match commands[0] {
            Command::Send(_) => self.stage_sends(transfers),
            Command::Receive(_) => {
                self.flush()?;
                self.exchange(&transfers)
            }
            _ => Ok(()),
        }
    }
}

impl Gpu {
    /// A read-back buffer of at least `bytes`: the smallest spare that fits, or a new one.
    fn staging(&self, driver: &Driver, bytes: u64) -> wgpu::Buffer {
        let mut spares = lock(&self.staging);
        if let Some(fitting) =
            (0..spares.len()).filter(|&n| spares[n].size() >= bytes).min_by_key(|&n| spares[n].size())
        {
            return spares.swap_remove(fitting);
        }
        // The new buffer replaces a spare that is too small.
        spares.pop();
        driver.device.create_buffer(&wgpu::BufferDescriptor {
            label: Some("staging"),
            size: bytes.max(4096),
            usage: wgpu::BufferUsages::MAP_READ | wgpu::BufferUsages::COPY_DST,
            mapped_at_creation: false,
        })
    }

    fn submitter(&self, reads: u64) -> Result<Submitter<'_>> {
        let driver = self.driver()?;
        let encoder = driver.device.create_command_encoder(&Default::default());
        Ok(Submitter {
            gpu: self,
            driver,
            encoder,
            staging: self.staging(driver, reads),
            offset: 0,
            outbox: Vec::new(),
        })
    }

    /// Starts `recording`, and returns as soon as its last message has gone. Each submission in flight has a staging
    /// buffer of its own, so the host can take the results of one while the next runs.
    pub fn submit(&self, recording: Recording) -> Result<Pending> {
        let read = |command: &Command| if let Command::Read(from) = command { from.bytes } else { 0 };
        let reads = recording.commands.iter().map(read).sum();
        if self.driver.is_none() {
            return Ok(Pending(PendingState::Dry(reads)));
        }
        if !recording.announcement.is_empty() {
            self.comm.send_to_all(&recording.announcement)?;
        }
        let mut submitter = self.submitter(reads)?;
        for commands in recording.commands.chunk_by(|a, b| std::mem::discriminant(a) == std::mem::discriminant(b)) {
            submitter.encode(commands)?;
        }
        let submitted = submitter.flush_into(submitter.staging.clone(), submitter.offset)?;
        if !submitter.outbox.is_empty() {
            submitter.exchange(&[])?;
        }
        Ok(Pending(PendingState::Submitted(submitted)))
    }

    /// Runs what `encode` adds, and returns the first `bytes` of `results`.
    pub(super) fn execute_raw(
        &self,
        encode: impl FnOnce(&mut wgpu::CommandEncoder),
        results: &wgpu::Buffer,
        bytes: u64,
    ) -> Result<Vec<u8>> {
        let mut submitter = self.submitter(bytes)?;
        encode(&mut submitter.encoder);
        submitter.encoder.copy_buffer_to_buffer(results, 0, &submitter.staging, 0, bytes);
        self.wait_with(submitter.flush_into(submitter.staging.clone(), bytes)?, <[u8]>::to_vec)
    }

    fn wait_with<T>(&self, submitted: Submitted, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        let Submitted { index, staging, bytes, mapped } = submitted;
        let waiting = wgpu::PollType::Wait { submission_index: index, timeout: None };
        self.driver()?.device.poll(waiting).map_err(|cause| self.failure(cause))?;
        self.check()?;
        mapped.recv().map_err(|cause| self.failure(cause))?.map_err(|cause| self.failure(cause))?;
        let result = read(&staging.get_mapped_range(..).map_err(|cause| self.failure(cause))?[..bytes as usize]);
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

    /// Waits, and gives what was read back to `read` with no copy.
    pub fn wait_mapped<T>(&self, pending: Pending, read: impl FnOnce(&[u8]) -> T) -> Result<T> {
        match pending.0 {
            PendingState::Submitted(submitted) => self.wait_with(submitted, read),
            PendingState::Dry(bytes) => Ok(read(bytemuck::cast_slice(&vec![0u32; bytes as usize / 4]))),
        }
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
