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

#[derive(Clone)]
pub(super) enum Command {
    Run(Arc<Bound>),
    Read(BufferRange),
    /// To a buffer, from a byte on.
    Copy(BufferRange, Buffer, u64),
    /// To and from another rank.
    Send(BufferRange, usize),
    Receive(BufferRange, usize),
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
    /// Sends the first `bytes` of `buffer`. They travel while the device does what comes before the next receipt.
    pub fn send(buffer: &Buffer, bytes: u64, to: usize) -> Self {
        Self(Command::Send(BufferRange::new(buffer, 0, bytes), to))
    }

    pub fn receive(buffer: &Buffer, start: u64, bytes: u64, from: usize) -> Self {
        Self(Command::Receive(BufferRange::new(buffer, start, bytes), from))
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
        self.commands.extend((bytes > 0).then(|| Command::Read(BufferRange::new(buffer, start, bytes))));
    }

    /// Each end is a buffer and the first byte in it.
    pub fn copy(&mut self, from: (&Buffer, u64), to: (&Buffer, u64), bytes: u64) {
        self.commands.push(Command::Copy(BufferRange::new(from.0, from.1, bytes), to.0.clone(), to.1));
    }

    /// Adds to a message that goes to all other ranks before anything runs.
    pub fn announce(&mut self, bytes: &[u8]) {
        self.announcement.extend(bytes);
    }
}
