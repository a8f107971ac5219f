//! Work recorded as data.

use std::sync::Arc;

use super::device::Buffer;
use super::kernel::Bound;

/// Some bytes of a buffer.
#[derive(Clone)]
pub(super) struct BufferRange {
    pub buffer: Buffer,
    pub start: u64,
    pub bytes: u64,
}

/// Bytes of a buffer that go to another rank, or come from it.
#[derive(Clone)]
pub(super) struct Transfer {
    pub range: BufferRange,
    pub rank: usize,
}

#[derive(Clone)]
pub(super) enum Command {
    Run(Arc<Bound>),
    Read(BufferRange),
    Copy { from: BufferRange, to: Buffer, to_start: u64 },
    Send(Transfer),
    Receive(Transfer),
}

/// A kernel that is ready to run, or a message between ranks.
#[derive(Clone)]
pub struct Dispatch(pub(super) Command);

impl BufferRange {
    /// Copies move whole words.
    pub fn new(buffer: &Buffer, start: u64, bytes: u64) -> Self {
        Self { buffer: buffer.clone(), start, bytes: bytes.next_multiple_of(4) }
    }
}

impl Dispatch {
    /// Sends the first `bytes` of `buffer` to the rank `to`. The message overlaps with the kernels that are recorded
    /// between this and the next receive.
    pub fn send(buffer: &Buffer, bytes: u64, to: usize) -> Self {
        Self(Command::Send(Transfer { range: BufferRange::new(buffer, 0, bytes), rank: to }))
    }

    pub fn receive(buffer: &Buffer, start: u64, bytes: u64, from: usize) -> Self {
        Self(Command::Receive(Transfer { range: BufferRange::new(buffer, start, bytes), rank: from }))
    }
}

/// Commands that run in order, each seeing all that the earlier ones wrote.
#[derive(Default)]
pub struct Recording {
    pub(super) commands: Vec<Command>,
    pub(super) announcement: Vec<u8>,
}

impl Recording {
    pub fn run<'a>(&mut self, dispatches: impl IntoIterator<Item = &'a Dispatch>) {
        self.commands.extend(dispatches.into_iter().map(|dispatch| dispatch.0.clone()));
    }

    /// Reads back the first `bytes` of `buffer`, as they are at this point.
    pub fn read(&mut self, buffer: &Buffer, bytes: u64) {
        self.read_at(buffer, 0, bytes);
    }

    pub fn read_at(&mut self, buffer: &Buffer, start: u64, bytes: u64) {
        if bytes > 0 {
            self.commands.push(Command::Read(BufferRange::new(buffer, start, bytes)));
        }
    }

    /// `from_start` and `to_start` are the first bytes in the two buffers.
    pub fn copy(&mut self, from: &Buffer, from_start: u64, to: &Buffer, to_start: u64, bytes: u64) {
        self.commands.push(Command::Copy { from: BufferRange::new(from, from_start, bytes), to: to.clone(), to_start });
    }

    /// Adds to a message that goes to all other ranks before anything runs.
    pub fn announce(&mut self, bytes: &[u8]) {
        self.announcement.extend(bytes);
    }
}
