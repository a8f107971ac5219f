//! What every output that is written frame by frame has in common.

use std::collections::VecDeque;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::auto_range::AutoRanges;
use super::background::{Background, BackgroundWriter, Incoming, Outgoing, Receipt};
use super::collection::Entry;
use super::folder::CHECKPOINT;
use super::frame_files;
use super::snapshot::Snapshot;
use crate::case::Domain;
use crate::error::Result;

/// What a series remembers of its earlier frames. Checkpoints store it.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct SeriesState {
    pub times: Vec<f64>,
    /// The automatic ranges of a picture, by what each is for.
    #[serde(rename = "holds")]
    pub auto_ranges: AutoRanges,
}

/// The frames of a series on their way to the disk. Each series has a thread of its own, so that pictures do not queue
/// behind fields, and one that fails costs the others nothing.
pub struct FrameQueue {
    writer: BackgroundWriter,
    /// The frames from the first that is not known to be written, with their numbers.
    unconfirmed: VecDeque<(usize, Receipt)>,
}

/// Where a writer puts its next frame.
pub struct FrameTarget<'a> {
    /// The folder of the series. It is `None` if only quantities are wanted.
    pub folder: Option<PathBuf>,
    /// The last time in it is this frame's.
    pub state: &'a mut SeriesState,
    pub queue: &'a mut FrameQueue,
    /// Whether the frame is no part of its series, but a picture of the checkpoint.
    pub is_checkpoint_picture: bool,
}

/// An output that is written from the whole state now and then, and at the end of the run.
pub trait Writer {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()>;

    /// Completes its files, once no frame is on its way.
    fn finish(&mut self) -> Result<()> {
        Ok(())
    }

    /// What its last write adds to the summary.
    fn quantities(&self, _domain: &Domain) -> Vec<(String, f64)> {
        Vec::new()
    }
}

pub fn file_name(frames: usize, is_checkpoint_picture: bool, ending: &str) -> String {
    if is_checkpoint_picture { format!("{CHECKPOINT}.{ending}") } else { frame_files::frame(frames - 1, ending) }
}

impl FrameQueue {
    pub fn new(background: &Background) -> Self {
        Self { writer: BackgroundWriter::new(background), unconfirmed: VecDeque::new() }
    }

    fn start(&mut self, number: usize, task: impl FnOnce() -> Result<()> + Send + 'static) {
        while self.unconfirmed.front().is_some_and(|(_, receipt)| receipt.has_succeeded() == Some(true)) {
            self.unconfirmed.pop_front();
        }
        self.unconfirmed.push_back((number, self.writer.start(task)));
    }

    pub fn receipts(&self) -> impl Iterator<Item = Receipt> {
        self.unconfirmed.iter().map(|(_, receipt)| receipt.clone())
    }

    pub fn has_failed(&self) -> bool {
        self.writer.has_failed()
    }

    /// Waits for every frame. Also returns the number of the first that is lost, as all after it are.
    pub fn wait(&mut self) -> (Result<()>, Option<usize>) {
        let outcome = self.writer.finish();
        let first_lost = self.unconfirmed.drain(..).find(|(_, receipt)| !receipt.wait());
        (outcome, first_lost.map(|(number, _)| number))
    }
}

impl FrameTarget<'_> {
    pub fn file(&self, ending: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(file_name(self.state.times.len(), self.is_checkpoint_picture, ending)))
    }

    /// Has `task` write the frame in the background, from this many `bytes` that it owns.
    pub fn hand_over(&mut self, bytes: usize, task: impl FnOnce() -> Result<()> + Send + 'static) {
        let reservation = self.queue.writer.memory().reserve(bytes);
        self.queue.start(self.state.times.len() - 1, move || {
            let outcome = task();
            drop(reservation);
            outcome
        });
    }

    /// Has `task` write the frame in the background, from the arrays that are then sent to it.
    pub fn stream_to(&mut self, task: impl FnOnce(&Incoming) -> Result<()> + Send + 'static) -> Outgoing {
        let (outgoing, incoming) = self.queue.writer.channel();
        self.queue.start(self.state.times.len() - 1, move || task(&incoming));
        outgoing
    }

    /// Adds `entries` to their collections once the frame is written. If only that fails, no frame is lost.
    pub fn list(&mut self, entries: Vec<Entry>) {
        self.queue.writer.start_dispensable(move || entries.into_iter().map(Entry::add).fold(Ok(()), Result::and));
    }
}
