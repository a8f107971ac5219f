//! Writing buffers from the host.
//!
//! wgpu stages each write in memory that the host can map, and loses the device if it cannot get that. A card without
//! resizable BAR has about 0.1 GB of it. So writes go in pieces, and wait while too many are on their way.

use std::collections::VecDeque;

use bytemuck::Pod;

use super::device::{Buffer, Gpu, lock};
use super::submitter::Submitter;
use crate::error::Result;

const PIECE: usize = 16 << 20;

/// The most bytes that are staged at once.
pub(super) const MOST_STAGED: u64 = 64 << 20;

#[derive(Default)]
pub(super) struct Uploads {
    /// The bytes that the next submission will take along.
    pub waiting: u64,
    /// Submissions that may not have finished, each with the bytes that it took.
    in_flight: VecDeque<(Option<wgpu::SubmissionIndex>, u64)>,
}

impl Uploads {
    pub fn staged(&self) -> u64 {
        self.waiting + self.in_flight.iter().map(|(_, bytes)| bytes).sum::<u64>()
    }

    pub fn submitted(&mut self, index: &Option<wgpu::SubmissionIndex>) {
        // A long run has many small uploads, so old entries are joined to newer ones, which finish later.
        let mut bytes = std::mem::take(&mut self.waiting);
        if let Some((_, earlier)) = self.in_flight.pop_back_if(|(_, earlier)| *earlier + bytes <= PIECE as u64) {
            bytes += earlier;
        }
        self.in_flight.push_back((index.clone(), bytes));
    }
}

impl Gpu {
    /// Overwrites the start of `buffer`, after all earlier submissions and before the next.
    pub fn write<T: Pod>(&self, buffer: &Buffer, items: &[T]) {
        self.write_at(buffer, 0, items);
    }

    /// Overwrites `buffer` from the byte `start` on. A failure shows in the next submission.
    pub fn write_at<T: Pod>(&self, buffer: &Buffer, start: u64, items: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(items);
        let written = if self.is_deferring() {
            self.defer_write(buffer, start, bytes)
        } else {
            self.upload(buffer, start, bytes)
        };
        if let Err(error) = written {
            self.fail(error.to_string());
        }
    }

    pub(super) fn upload(&self, buffer: &Buffer, start: u64, bytes: &[u8]) -> Result<()> {
        let Some(driver) = &self.driver else { return Ok(()) };
        for (offset, piece) in (start..).step_by(PIECE).zip(bytes.chunks(PIECE)) {
            self.make_room_for_upload(piece.len() as u64)?;
            let mut queue = lock(&driver.queue_state);
            driver.queue.write_buffer(buffer.raw()?, offset, piece);
            queue.uploads.waiting += piece.len() as u64;
            #[cfg(test)]
            lock(&self.emulation).staged(queue.uploads.staged());
        }
        Ok(())
    }

    /// Waits for the oldest uploads, until `bytes` more can be staged.
    fn make_room_for_upload(&self, bytes: u64) -> Result<()> {
        let driver = self.driver()?;
        loop {
            let oldest = {
                let uploads = &mut lock(&driver.queue_state).uploads;
                if uploads.staged() + bytes <= MOST_STAGED {
                    return Ok(());
                }
                uploads.in_flight.pop_front()
            };
            match oldest {
                Some((index, _)) => self.wait_for(index)?,
                None => drop(Submitter::submit(self, &[], 0)?),
            }
        }
    }
}
