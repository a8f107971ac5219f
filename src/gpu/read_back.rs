//! Brings a long run of pieces to the host, with the next on its way while one is taken.

use super::device::Gpu;
use super::recording::Recording;
use super::submission::Pending;
use crate::error::Result;

/// Takes a piece straight from its mapping, which ends when this returns.
pub type PieceSink<'a> = &'a mut dyn FnMut(&[u8]) -> Result<()>;

pub struct ReadBack<'a> {
    gpu: &'a Gpu,
    /// The piece that has been submitted and not yet taken, and its length in bytes.
    in_flight: Option<(Pending, u64)>,
}

impl<'a> ReadBack<'a> {
    pub fn new(gpu: &'a Gpu) -> Self {
        Self { gpu, in_flight: None }
    }

    /// Submits `recording`, whose reads start with a piece of this many `bytes`, and gives the piece before to `sink`.
    pub fn push(&mut self, recording: Recording, bytes: u64, sink: PieceSink) -> Result<()> {
        let pending = self.gpu.submit(recording)?;
        self.drain(sink)?;
        self.in_flight = Some((pending, bytes));
        Ok(())
    }

    /// Gives the piece in flight to `sink`, if there is one.
    pub fn drain(&mut self, sink: PieceSink) -> Result<()> {
        let Some((pending, bytes)) = self.in_flight.take() else { return Ok(()) };
        self.gpu.wait_mapped(pending, |mapped| sink(&mapped[..bytes as usize]))?
    }
}
