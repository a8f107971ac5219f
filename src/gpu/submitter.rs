//! A recording on its way to the queue. Its cost, its passes and its messages cut it into several submissions.

use std::sync::mpsc;
use std::time::Instant;

use super::completion::{COUNT_BYTES, Mark};
use super::device::{Driver, Gpu, lock};
use super::kernel::Bound;
use super::pacing::MOST_PASSES;
use super::recording::{BufferRange, Command, Transfer};
use crate::comm::Message;
use crate::error::Result;

/// A buffer that the host can read, while it is being filled: first with data, and then with a count for each group of
/// copies.
struct Staging {
    buffer: wgpu::Buffer,
    /// The bytes of data that it has room for, and those that it has.
    data_bytes: u64,
    filled: u64,
    marks: Vec<Mark>,
    /// The marks from this one on count only the passes that have not been submitted.
    first_open_mark: usize,
}

/// A submission whose staging buffer is mapped once it is done.
pub(super) struct Submitted {
    pub index: Option<wgpu::SubmissionIndex>,
    pub staging: wgpu::Buffer,
    pub bytes: u64,
    pub marks: Vec<Mark>,
    pub mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    /// The threads that ran since the last such submission, and when the first of those were submitted.
    pub threads: u64,
    pub started: Instant,
}

/// A submission that copies outgoing messages to its staging buffer, one after another.
struct StagedSends {
    submitted: Submitted,
    sends: Vec<Transfer>,
}

pub(super) struct Submitter<'a> {
    gpu: &'a Gpu,
    driver: &'a Driver,
    encoder: wgpu::CommandEncoder,
    /// What `encoder` holds.
    passes: u32,
    threads: u64,
    most_threads: u64,
    /// Whether a pass has been encoded since the last copies or the last submission.
    has_fresh_count: bool,
    /// Receives all the reads of the recording.
    reads: Staging,
    /// The messages that have not been sent yet.
    outbox: Vec<StagedSends>,
    /// See [`Submitted::threads`].
    untimed_threads: u64,
    started: Instant,
}

impl Staging {
    fn new(gpu: &Gpu, data_bytes: u64, marks: u64) -> Result<Self> {
        let buffer = gpu.staging(data_bytes + marks * COUNT_BYTES)?;
        Ok(Self { buffer, data_bytes, filled: 0, marks: Vec::new(), first_open_mark: 0 })
    }

    fn append(&mut self, encoder: &mut wgpu::CommandEncoder, from: &wgpu::Buffer, start: u64, bytes: u64) {
        encoder.copy_buffer_to_buffer(from, start, &self.buffer, self.filled, bytes);
        self.filled += bytes;
    }

    /// Copies the counter, which is `passes` above its value at the start of this submission.
    fn mark(&mut self, encoder: &mut wgpu::CommandEncoder, counter: &wgpu::Buffer, passes: u32) {
        let start = self.data_bytes + COUNT_BYTES * self.marks.len() as u64;
        encoder.copy_buffer_to_buffer(counter, 0, &self.buffer, start, COUNT_BYTES);
        self.marks.push(Mark { start, expected: passes });
    }

    fn close_marks(&mut self, earlier_passes: u32) {
        for mark in &mut self.marks[self.first_open_mark..] {
            mark.expected = mark.expected.wrapping_add(earlier_passes);
        }
        self.first_open_mark = self.marks.len();
    }
}

/// Consecutive commands of one kind.
fn groups(commands: &[Command]) -> impl Iterator<Item = &[Command]> {
    commands.chunk_by(|a, b| std::mem::discriminant(a) == std::mem::discriminant(b))
}

impl<'a> Submitter<'a> {
    /// For a recording that reads `read_bytes`, and has at most `copy_groups` groups of reads and copies.
    pub fn new(gpu: &'a Gpu, read_bytes: u64, copy_groups: u64) -> Result<Self> {
        let driver = gpu.driver()?;
        let most_threads = lock(&driver.queue_state).pace.threads;
        #[cfg(test)]
        let most_threads = lock(&gpu.emulation).most_threads.unwrap_or(most_threads);
        Ok(Self {
            gpu,
            driver,
            encoder: driver.device.create_command_encoder(&Default::default()),
            passes: 0,
            threads: 0,
            most_threads,
            has_fresh_count: false,
            reads: Staging::new(gpu, read_bytes, copy_groups + 1)?,
            outbox: Vec::new(),
            untimed_threads: 0,
            started: Instant::now(),
        })
    }

    /// Submits `commands`, and returns as soon as their last message has gone.
    pub fn submit(gpu: &'a Gpu, commands: &[Command], read_bytes: u64) -> Result<Submitted> {
        let is_copy = |group: &&[Command]| matches!(group[0], Command::Read(_) | Command::Copy { .. });
        let mut submitter = Self::new(gpu, read_bytes, groups(commands).filter(is_copy).count() as u64)?;
        for group in groups(commands) {
            submitter.encode(group)?;
        }
        submitter.finish()
    }

    /// Submits what `encode` adds, and reads the first `bytes` of `results`.
    pub fn submit_raw(
        gpu: &'a Gpu,
        encode: impl FnOnce(&mut wgpu::CommandEncoder) -> Result<()>,
        results: &wgpu::Buffer,
        bytes: u64,
    ) -> Result<Submitted> {
        let mut submitter = Self::new(gpu, bytes, 1)?;
        encode(&mut submitter.encoder)?;
        submitter.count_afresh()?;
        submitter.reads.append(&mut submitter.encoder, results, 0, bytes);
        submitter.mark_reads();
        submitter.finish()
    }

    fn finish(mut self) -> Result<Submitted> {
        if self.has_fresh_count || self.reads.first_open_mark == self.reads.marks.len() {
            self.count_afresh()?;
            self.mark_reads();
        }
        let mapped = self.map_when_done(&self.reads.buffer.clone());
        let index = self.flush(None)?;
        let submitted = self.submitted(index, None, mapped);
        if !self.outbox.is_empty() {
            self.exchange(&[])?;
        }
        Ok(submitted)
    }

    fn map_when_done(&mut self, staging: &wgpu::Buffer) -> mpsc::Receiver<Result<(), wgpu::BufferAsyncError>> {
        let (done, mapped) = mpsc::channel();
        self.encoder.map_buffer_on_submit(staging, wgpu::MapMode::Read, .., move |result| {
            // The receiver is gone if the submission was abandoned.
            let _ = done.send(result);
        });
        mapped
    }

    /// The submission `index`, which has filled the staging buffer of some `messages`, or else that of the reads.
    fn submitted(
        &mut self,
        index: Option<wgpu::SubmissionIndex>,
        messages: Option<&Staging>,
        mapped: mpsc::Receiver<Result<(), wgpu::BufferAsyncError>>,
    ) -> Submitted {
        let staging = messages.unwrap_or(&self.reads);
        Submitted {
            index,
            staging: staging.buffer.clone(),
            bytes: staging.filled,
            marks: staging.marks.clone(),
            mapped,
            threads: std::mem::take(&mut self.untimed_threads),
            started: std::mem::replace(&mut self.started, Instant::now()),
        }
    }

    /// Submits what has been encoded, which may have filled the staging buffer of some `messages`.
    fn flush(&mut self, messages: Option<&mut Staging>) -> Result<Option<wgpu::SubmissionIndex>> {
        self.gpu.check()?;
        if self.passes == 0 {
            // A pass must take the receipt of any uploads.
            self.encode_pass(&[], 0)?;
        }
        let Driver { device, queue, counter, queue_state, .. } = self.driver;
        let commands =
            std::mem::replace(&mut self.encoder, device.create_command_encoder(&Default::default())).finish();
        let mut state = lock(queue_state);
        let has_uploads = state.uploads.waiting > 0;
        if has_uploads {
            counter.add_receipt(queue);
            state.passes = state.passes.wrapping_add(1);
        }
        self.reads.close_marks(state.passes);
        if let Some(messages) = messages {
            messages.close_marks(state.passes);
        }
        state.passes = state.passes.wrapping_add(self.passes);
        let index = queue.submit([commands]);
        if has_uploads {
            state.uploads.submitted(&index);
        }
        drop(state);
        #[cfg(test)]
        lock(&self.gpu.emulation).submitted(self.passes, self.threads);
        self.passes = 0;
        self.threads = 0;
        self.has_fresh_count = false;
        self.gpu.check()?;
        Ok(index)
    }

    /// Encodes one pass with as much of `kernels` as the submission has room for, from workgroup `first` of the first
    /// kernel on. Returns the kernel and the workgroup that come next.
    fn encode_pass(&mut self, kernels: &[&Bound], mut first: u64) -> Result<(usize, u64)> {
        #[cfg(test)]
        let mut lost = lock(&self.gpu.emulation).lost_encoder(&self.driver.device);
        let encoder = &mut self.encoder;
        #[cfg(test)]
        let encoder = lost.as_mut().unwrap_or(encoder);
        let mut pass = encoder.begin_compute_pass(&Default::default());
        let mut next = 0;
        while let Some(kernel) = kernels.get(next) {
            let size = kernel.workgroup_size();
            let left = (kernel.workgroups - first) * size;
            if self.threads > 0 && self.threads + left > self.most_threads {
                break;
            }
            // A dispatch that is too long by itself is cut into equal pieces.
            let threads = left.div_ceil(left.div_ceil(self.most_threads));
            first = kernel.encode(self.driver, &mut pass, first, threads.div_ceil(size))?;
            self.threads += threads;
            self.untimed_threads += threads;
            if first < kernel.workgroups {
                break;
            }
            next += 1;
            first = 0;
        }
        self.driver.counter.encode(&mut pass);
        self.passes += 1;
        self.has_fresh_count = true;
        Ok((next, first))
    }

    fn run(&mut self, mut kernels: &[&Bound]) -> Result<()> {
        if let Some(profile) = lock(&self.gpu.profile).as_mut() {
            self.flush(None)?;
            return profile.time(self.gpu, kernels);
        }
        let mut first = 0;
        loop {
            let (next, next_group) = self.encode_pass(kernels, first)?;
            kernels = &kernels[next..];
            first = next_group;
            if kernels.is_empty() {
                return Ok(());
            }
            self.flush(None)?;
        }
    }

    /// Moves the counter on before a group of copies, so that no stale count in a staging buffer can equal theirs.
    fn count_afresh(&mut self) -> Result<()> {
        if !self.has_fresh_count {
            self.encode_pass(&[], 0)?;
        }
        Ok(())
    }

    fn mark_reads(&mut self) {
        self.reads.mark(&mut self.encoder, &self.driver.counter.buffer, self.passes);
        self.has_fresh_count = false;
    }

    /// Submits the copies of `sends` to a staging buffer. They leave at the next [`Self::exchange`].
    fn stage_sends(&mut self, sends: Vec<Transfer>) -> Result<()> {
        let mut staging = Staging::new(self.gpu, sends.iter().map(|send| send.range.bytes).sum(), 1)?;
        self.count_afresh()?;
        for Transfer { range, .. } in &sends {
            staging.append(&mut self.encoder, range.buffer.raw()?, range.start, range.bytes);
        }
        staging.mark(&mut self.encoder, &self.driver.counter.buffer, self.passes);
        let mapped = self.map_when_done(&staging.buffer);
        let index = self.flush(Some(&mut staging))?;
        let submitted = self.submitted(index, Some(&staging), mapped);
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
        if self.passes >= MOST_PASSES {
            self.flush(None)?;
        }
        let mut kernels = Vec::new();
        let mut transfers = Vec::new();
        for command in commands {
            match command {
                Command::Run(bound) => kernels.push(&**bound),
                Command::Read(BufferRange { buffer, start, bytes }) => {
                    self.count_afresh()?;
                    self.reads.append(&mut self.encoder, buffer.raw()?, *start, *bytes);
                }
                Command::Copy { from, to, to_start } => {
                    self.count_afresh()?;
                    self.encoder.copy_buffer_to_buffer(
                        from.buffer.raw()?,
                        from.start,
                        to.raw()?,
                        *to_start,
                        from.bytes,
                    );
                }
                Command::Send(transfer) | Command::Receive(transfer) => transfers.push(transfer.clone()),
            }
        }
        match commands[0] {
            Command::Run(_) => self.run(&kernels),
            Command::Read(_) | Command::Copy { .. } => {
                self.mark_reads();
                Ok(())
            }
            Command::Send(_) => self.stage_sends(transfers),
            Command::Receive(_) => {
                self.flush(None)?;
                self.exchange(&transfers)
            }
        }
    }
}
