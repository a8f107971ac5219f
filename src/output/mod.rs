//! What a run writes: history, summary, VTK, tables and pictures.

mod auto_range;
mod background;
mod collection;
mod folder;
mod frame_files;
mod history;
mod memory_budget;
mod picture;
mod sampler;
mod snapshot;
mod spectrum;
mod table;
mod vtk;
mod whole_file;
mod writer;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexMap;

pub use self::background::{Alarm, Background, BackgroundWriter, Incoming, Receipt};
pub use self::folder::{ANIMATIONS, CASE, CHECKPOINT, Folder, IMAGES, REPORT, Reuse, SUMMARY};
pub use self::frame_files::last_picture;
pub use self::history::{FlushedRows, History, HistoryPrefix};
pub use self::memory_budget::MemoryBudget;
use self::picture::PictureWriter;
pub use self::picture::{Renderer, ticks};
pub use self::snapshot::Snapshot;
use self::spectrum::SpectrumWriter;
use self::table::TableWriter;
use self::vtk::{LevelForm, SurfaceWriter, VtkWriter};
pub use self::whole_file::{PartialFile, make_durable, write_whole};
use self::writer::{FrameQueue, FrameTarget, SeriesState, Writer, file_name};
use crate::archive::Archive;
use crate::case::{Defaults, Domain, Output, Problem, Rows};
use crate::error::{ErrorKind, Result};
use crate::grid::Region;
use crate::solvers::Description;
use crate::words;

/// One output of the case, with its schedule.
struct FrameSeries {
    /// The path of its folder within the run's.
    name: String,
    /// The time between frames; for `None`, there is one at the end.
    every: Option<f64>,
    writer: Box<dyn Writer>,
    queue: FrameQueue,
}

pub struct Outputs {
    folder: Option<PathBuf>,
    series: Vec<FrameSeries>,
    states: IndexMap<String, SeriesState>,
    background: Background,
    /// What the run should say of frames that were lost, and of animations.
    pub warnings: Vec<String>,
}

impl FrameSeries {
    fn is_picture(&self) -> bool {
        self.name.starts_with(IMAGES)
    }
}

/// The names of all that the writers add to the summary.
pub fn quantity_names(output: &Output, domain: &Domain) -> Vec<String> {
    output.tables.iter().flat_map(|table| table::quantity_names(table, domain)).collect()
}

fn loss_warning(series: &str, times: &[f64]) -> String {
    let times: Vec<String> = times.iter().map(|&time| words::number(time)).collect();
    format!(
        "`{series}` has no frame at t = {}: it could not be written, and the series goes on without it",
        times.join(", ")
    )
}

impl Outputs {
    /// Without a folder, there are only the outputs that add quantities to the summary.
    pub fn new(problem: &Problem, description: &Description, folder: Option<&Path>) -> Result<Self> {
        let mut outputs = Self {
            folder: folder.map(Path::to_owned),
            series: Vec::new(),
            states: IndexMap::new(),
            background: Background::new(MemoryBudget::of_host()?),
            warnings: Vec::new(),
        };
        outputs.add_tables(&problem.output);
        if folder.is_some() {
            outputs.add_fields(problem);
            // Last, since a picture that fails must not cost the numbers.
            outputs.add_pictures(problem, description)?;
        }
        Ok(outputs)
    }

    fn add(&mut self, name: String, every: Option<f64>, writer: impl Writer + 'static) {
        let queue = FrameQueue::new(&self.background);
        self.series.push(FrameSeries { name, every, writer: Box::new(writer), queue });
    }

    fn add_tables(&mut self, output: &Output) {
        for table in &output.tables {
            let kind = if matches!(table.rows, Rows::Line { .. }) { folder::LINES } else { folder::AVERAGES };
            self.add(format!("{kind}/{}", table.name), table.files.every, TableWriter::new(table));
        }
    }

    /// The spectra and the VTK files.
    fn add_fields(&mut self, problem: &Problem) {
        let output = &problem.output;
        let whole = Region::whole(problem.domain.on_finest_level().cells);
        for spectrum in &output.spectra {
            let name = format!("{}/{}", folder::SPECTRA, spectrum.name);
            self.add(name, spectrum.files.every, SpectrumWriter(spectrum.clone()));
        }
        for plane in &output.planes {
            let layer = whole.layer(plane.layer.axis, plane.layer.index);
            let writer = VtkWriter::new(&plane.files, layer, LevelForm::Unstructured);
            self.add(format!("{}/{}", folder::PLANES, plane.name), plane.files.every, writer);
        }
        if let Some(fields) = &output.fields {
            // A series that release 1 began goes on in the form of its earlier frames.
            let is_unstructured = fields.unstructured.unwrap_or(problem.defaults == Defaults::Release1);
            let form = if is_unstructured { LevelForm::Unstructured } else { LevelForm::Boxes };
            self.add(folder::FIELDS.into(), fields.every, VtkWriter::new(fields, whole, form));
        }
        if let Some(every) = output.surfaces {
            self.add(folder::SURFACES.into(), every, SurfaceWriter::default());
        }
    }

    fn add_pictures(&mut self, problem: &Problem, description: &Description) -> Result<()> {
        let renderer = Rc::new(Renderer::new(problem, description));
        for image in &problem.output.images {
            renderer.prepare(image)?;
            self.add(format!("{IMAGES}/{}", image.name), image.every, PictureWriter::new(image, &renderer));
        }
        Ok(())
    }

    /// The memory budget and the alarm, which the run's checkpoints share.
    pub fn background(&self) -> &Background {
        &self.background
    }

    /// The time between frames, of each output that has any before the end.
    pub fn intervals(&self) -> impl Iterator<Item = f64> {
        self.series.iter().filter_map(|series| series.every)
    }

    /// How many frames the series `name` has, if it is one of this run's.
    pub fn frames_of(&self, name: &str) -> Option<usize> {
        if !self.series.iter().any(|series| series.name == name) {
            return None;
        }
        Some(self.states.get(name).map_or(0, |state| state.times.len()))
    }

    fn write_selected(
        &mut self,
        snapshot: &Snapshot,
        is_checkpoint_picture: bool,
        is_wanted: impl Fn(&FrameSeries) -> bool,
    ) -> Result<()> {
        for series in self.series.iter_mut().filter(|series| is_wanted(series)) {
            let state = self.states.entry(series.name.clone()).or_default();
            state.times.push(snapshot.time);
            let folder = self.folder.as_ref().map(|folder| folder.join(&series.name));
            let queue = &mut series.queue;
            series.writer.write(snapshot, FrameTarget { folder, state, queue, is_checkpoint_picture })?;
        }
        Ok(())
    }

    /// Starts a frame of each output that is due, going by its interval. If one fails, none of them is counted, so
    /// that a run that goes on from here writes them all again.
    pub fn write(&mut self, snapshot: &Snapshot, is_due: impl Fn(Option<f64>) -> bool) -> Result<()> {
        let before: Vec<_> = self.states.values().map(|state| (state.times.len(), state.auto_ranges.clone())).collect();
        let Err(error) = self.write_selected(snapshot, false, |series| is_due(series.every)) else { return Ok(()) };
        self.states.truncate(before.len());
        for (state, (frames, auto_ranges)) in self.states.values_mut().zip(before) {
            state.times.truncate(frames);
            state.auto_ranges = auto_ranges;
        }
        match self.wait() {
            Err(earlier) if earlier.kind() == ErrorKind::Disk && error.kind() == ErrorKind::Disk => Err(earlier),
            _ => Err(error),
        }
    }

    /// Waits until every frame is written or lost. Those that are lost no longer count.
    pub fn wait(&mut self) -> Result<()> {
        let mut outcome = Ok(());
        for series in &mut self.series {
            let (written, first_lost) = series.queue.wait();
            outcome = outcome.and(written);
            if let Some(number) = first_lost
                && let Some(state) = self.states.get_mut(&series.name)
                && number < state.times.len()
            {
                self.warnings.push(loss_warning(&series.name, &state.times.split_off(number)));
            }
        }
        outcome
    }

    /// Fails if a frame has failed in the background, and waits only then.
    pub fn check(&mut self) -> Result<()> {
        if self.series.iter().any(|series| series.queue.has_failed()) { self.wait() } else { Ok(()) }
    }

    /// The frames that count, but may not be on the disk yet.
    pub fn receipts(&self) -> Vec<Receipt> {
        self.series.iter().flat_map(|series| series.queue.receipts()).collect()
    }

    /// The folder of each picture, and how many frames it has.
    fn pictures(&self) -> Vec<(PathBuf, usize)> {
        let Some(folder) = &self.folder else { return Vec::new() };
        let pictures = self.series.iter().filter(|series| series.is_picture());
        pictures.map(|series| (folder.join(&series.name), self.frames_of(&series.name).unwrap_or(0))).collect()
    }

    /// Draws every picture afresh, and returns the files. If the run went further, its frames stay as they are.
    pub fn draw(&mut self, snapshot: &Snapshot, went_further: bool) -> Result<Vec<PathBuf>> {
        self.write_selected(snapshot, went_further, FrameSeries::is_picture)?;
        self.wait()?;
        let pictures = self.pictures();
        Ok(pictures.iter().map(|(folder, frames)| folder.join(file_name(*frames, went_further, "png"))).collect())
    }

    /// Waits for the frames, completes their lists, and makes the animations.
    pub fn finish(&mut self) -> Result<()> {
        let mut outcome = self.wait();
        for series in &mut self.series {
            outcome = outcome.and(series.writer.finish());
        }
        outcome?;
        for (folder, frames) in self.pictures() {
            if frames > 1 {
                self.warnings.extend(picture::animate(&folder, frames)?);
            }
        }
        Ok(())
    }

    pub fn quantities(&self, domain: &Domain) -> impl Iterator<Item = (String, f64)> {
        self.series.iter().flat_map(|series| series.writer.quantities(domain))
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("frames", &mut self.states)
    }
}
