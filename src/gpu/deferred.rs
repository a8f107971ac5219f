//! Work that one thread prepares while another goes on stepping, and that runs later at a fixed step.

use std::thread::{self, ThreadId};

use super::device::{Buffer, Gpu, lock};
use super::recording::{Command, Recording};
use crate::error::{Error, Result};

/// Deferred writes wait on the device, in buffers of this size or of their own.
const HOLDING_BYTES: u64 = 1 << 16;

pub(super) struct Deferred {
    thread: ThreadId,
    recording: Recording,
    /// The buffer that takes the next writes, and its first free byte.
    holding: Option<(Buffer, u64)>,
}

impl Gpu {
    /// Runs `prepare`, and returns what it has written and submitted on this thread as a recording, with nothing done
    /// yet. It can make buffers and dispatches, but cannot read. Other threads use the device as before.
    pub fn defer<T>(&self, prepare: impl FnOnce() -> Result<T>) -> Result<(T, Recording)> {
        *lock(&self.deferred) =
            Some(Deferred { thread: thread::current().id(), recording: Recording::default(), holding: None });
        let outcome = prepare();
        let recording = lock(&self.deferred).take().map(|deferred| deferred.recording).unwrap_or_default();
        Ok((outcome?, recording))
    }

    pub(super) fn is_deferring(&self) -> bool {
        lock(&self.deferred).as_ref().is_some_and(|deferred| deferred.thread == thread::current().id())
    }

    pub(super) fn defer_recording(&self, recording: Recording) -> Result<()> {
        if recording.commands.iter().any(|command| !matches!(command, Command::Run(_) | Command::Copy { .. })) {
            return Err(Error::gpu("deferred work cannot read from the device").our_fault());
        }
        if let Some(deferred) = lock(&self.deferred).as_mut() {
            deferred.recording.commands.extend(recording.commands);
        }
        Ok(())
    }

    /// Uploads `bytes` to a place of their own now, and records their copy to `buffer`.
    pub(super) fn defer_write(&self, buffer: &Buffer, start: u64, bytes: &[u8]) -> Result<()> {
        let count = bytes.len() as u64;
        let held = lock(&self.deferred).as_mut().and_then(|deferred| deferred.holding.take());
        let (holding, free) = match held {
            Some((holding, free)) if free + count <= holding.bytes() => (holding, free),
            _ => (self.buffer("deferred writes", count.max(HOLDING_BYTES.min(self.limits().binding_bytes)))?, 0),
        };
        self.upload(&holding, free, bytes)?;
        if let Some(deferred) = lock(&self.deferred).as_mut() {
            deferred.recording.copy(&holding, free, buffer, start, count);
            deferred.holding = Some((holding, free + count));
        }
        Ok(())
    }
}
