//! What every output that is written frame by frame has in common.

use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use super::auto_range::AutoRanges;
use super::background::BackgroundWriter;
use super::folder::{self, CHECKPOINT};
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

/// Where a writer puts its next frame.
pub struct FrameTarget<'a> {
    /// The folder of the series. It is `None` if only quantities are wanted.
    pub folder: Option<PathBuf>,
    /// The last time in it is this frame's.
    pub state: &'a mut SeriesState,
    pub background: &'a mut BackgroundWriter,
    /// Whether the frame is no part of its series, but a picture of the checkpoint.
    pub is_checkpoint_picture: bool,
}

/// An output that is written from the whole state now and then, and at the end of the run.
pub trait Writer {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()>;

    /// What its last write adds to the summary.
    fn quantities(&self, _domain: &Domain) -> Vec<(String, f64)> {
        Vec::new()
    }
}

pub fn file_name(frames: usize, is_checkpoint_picture: bool, ending: &str) -> String {
    if is_checkpoint_picture { format!("{CHECKPOINT}.{ending}") } else { folder::frame(frames - 1, ending) }
}

impl FrameTarget<'_> {
    pub fn file(&self, ending: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(file_name(self.state.times.len(), self.is_checkpoint_picture, ending)))
    }
}
