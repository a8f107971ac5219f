//! What a run writes: history, summary, VTK, tables and pictures.

mod background;
mod folder;
mod history;
mod picture;
mod sampler;
mod snapshot;
mod spectrum;
mod table;
mod vtk;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use self::background::BackgroundWriter;
pub use self::folder::{
    ANIMATIONS, CASE, CHECKPOINT, Folder, IMAGES, REPORT, Reuse, SUMMARY, last_picture, make_durable, write_whole,
};
pub use self::history::{Extent, History};
use self::picture::{AutoRange, PictureWriter};
pub use self::picture::{Renderer, ticks};
pub use self::snapshot::Snapshot;
use self::spectrum::SpectrumWriter;
use self::table::TableWriter;
use self::vtk::{SurfaceWriter, VtkWriter};
use crate::archive::Archive;
use crate::case::{Domain, Output, Problem, Rows};
use crate::error::Result;
use crate::grid::Region;
use crate::solvers::Description;

/// What an output remembers of its frames.
#[derive(Clone, Default, Serialize, Deserialize)]
struct SeriesState {
    times: Vec<f64>,
    /// What a picture has chosen for itself, by what it is for.
    #[serde(rename = "holds")]
    auto_ranges: IndexMap<String, AutoRange>,
}

/// The frame that is to be written.
struct FrameTarget<'a> {
    /// That of its series. It is `None` if only quantities are wanted.
    folder: Option<PathBuf>,
    /// The last time in it is this frame's.
    state: &'a mut SeriesState,
    background: &'a mut BackgroundWriter,
    /// Whether it is no part of its series, but a picture of the checkpoint.
    is_checkpoint_picture: bool,
}

/// An output that is written from the whole state now and then, and at the end of the run.
trait Writer {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()>;

    /// What its last write adds to the summary.
    fn quantities(&self, _domain: &Domain) -> Vec<(String, f64)> {
        Vec::new()
    }
}

struct FrameSeries {
    /// Its folder, from that of the run.
    name: String,
    /// The time between frames; for `None`, there is one at the end.
    every: Option<f64>,
    writer: Box<dyn Writer>,
}

pub struct Outputs {
    folder: Option<PathBuf>,
    series: Vec<FrameSeries>,
    states: IndexMap<String, SeriesState>,
    background: BackgroundWriter,
}

fn file_name(frames: usize, is_checkpoint_picture: bool, ending: &str) -> String {
    if is_checkpoint_picture { format!("{CHECKPOINT}.{ending}") } else { folder::frame(frames - 1, ending) }
}

impl FrameTarget<'_> {
    fn file(&self, ending: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(file_name(self.state.times.len(), self.is_checkpoint_picture, ending)))
    }
}

impl FrameSeries {
    fn new(name: String, every: Option<f64>, writer: impl Writer + 'static) -> Self {
        Self { name, every, writer: Box::new(writer) }
    }

    fn is_picture(&self) -> bool {
        self.name.starts_with(IMAGES)
    }
}

/// The names of all that the writers add to the summary.
pub fn quantity_names(output: &Output, domain: &Domain) -> Vec<String> {
    output.tables.iter().flat_map(|table| table::quantity_names(table, domain)).collect()
}

impl Outputs {
    /// Without a folder, there are only those that give quantities.
    pub fn new(problem: &Problem, description: &Description, folder: Option<&Path>) -> Result<Self> {
        let output = &problem.output;
        let whole = Region::whole(problem.domain.on_finest_level().cells);
        let mut series = Vec::new();
        for table in &output.tables {
            let kind = if matches!(table.rows, Rows::Line { .. }) { folder::LINES } else { folder::AVERAGES };
            series.push(FrameSeries::new(format!("{kind}/{}", table.name), table.files.every, TableWriter::new(table)));
        }
        if folder.is_some() {
            for spectrum in &output.spectra {
                let name = format!("{}/{}", folder::SPECTRA, spectrum.name);
                series.push(FrameSeries::new(name, spectrum.files.every, SpectrumWriter(spectrum.clone())));
            }
            for plane in &output.planes {
                let writer = VtkWriter::new(&plane.files, whole.layer(plane.layer.axis, plane.layer.index));
                series.push(FrameSeries::new(format!("{}/{}", folder::PLANES, plane.name), plane.files.every, writer));
            }
            series.extend(
                output
                    .fields
                    .iter()
                    .map(|fields| FrameSeries::new(folder::FIELDS.into(), fields.every, VtkWriter::new(fields, whole))),
            );
            series.extend(output.surfaces.map(|every| FrameSeries::new(folder::SURFACES.into(), every, SurfaceWriter)));
            // Last, since a picture that fails must not cost the numbers.
            let renderer = std::rc::Rc::new(Renderer::new(problem, description));
            output.images.iter().try_for_each(|image| renderer.prepare(image))?;
            for image in &output.images {
                series.push(FrameSeries::new(
                    format!("{IMAGES}/{}", image.name),
                    image.every,
                    PictureWriter::new(image, &renderer),
                ));
            }
        }
        Ok(Self {
            folder: folder.map(Path::to_owned),
            series,
            states: IndexMap::new(),
            background: BackgroundWriter::default(),
        })
    }

    /// The time between frames, of each output that has any before the end.
    pub fn intervals(&self) -> impl Iterator<Item = f64> {
        self.series.iter().filter_map(|series| series.every)
    }

    /// How many frames the series in this folder has, if it is one of this run's.
    fn frames_of(&self, name: &str) -> Option<usize> {
        let count = || self.states.get(name).map_or(0, |state| state.times.len());
        self.series.iter().any(|series| series.name == name).then(count)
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
            series.writer.write(
                snapshot,
                FrameTarget { folder, state, background: &mut self.background, is_checkpoint_picture },
            )?;
        }
        Ok(())
    }

    /// Writes a frame of each output that is due, going by its interval. If one fails, none of them is counted, so
    /// that a run that goes on from here writes them all again.
    pub fn write(&mut self, snapshot: &Snapshot, is_due: impl Fn(Option<f64>) -> bool) -> Result<()> {
        let before = self.states.clone();
        let written = self.write_selected(snapshot, false, |series| is_due(series.every));
        if written.is_err() {
            self.states = before;
            let _ = self.background.finish();
            self.forget_lost_pictures();
        }
        written
    }

    /// Pictures are written behind the run, so some that were counted may have failed since.
    fn forget_lost_pictures(&mut self) {
        let Some(folder) = &self.folder else { return };
        for series in self.series.iter().filter(|series| series.is_picture()) {
            let Some(state) = self.states.get_mut(&series.name) else { continue };
            let is_written = |&number: &usize| folder.join(&series.name).join(folder::frame(number, "png")).is_file();
            state.times.truncate((0..state.times.len()).rfind(is_written).map_or(0, |last| last + 1));
        }
    }

    /// The folder of each picture, and how many frames it has.
    fn pictures(&self) -> Vec<(PathBuf, usize)> {
        let of = |series: &FrameSeries| Some((self.folder.as_ref()?.join(&series.name), self.frames_of(&series.name)?));
        self.series.iter().filter(|series| series.is_picture()).filter_map(of).collect()
    }

    /// Draws every picture afresh, and returns the files. If the run went further, its frames stay as they are.
    pub fn draw(&mut self, snapshot: &Snapshot, went_further: bool) -> Result<Vec<PathBuf>> {
        self.write_selected(snapshot, went_further, FrameSeries::is_picture)?;
        self.background.finish()?;
        Ok(self
            .pictures()
            .into_iter()
            .map(|(folder, frames)| folder.join(file_name(frames, went_further, "png")))
            .collect())
    }

    /// Waits for the frames, and makes the animations. Returns warnings.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        self.background.finish()?;
        let moving = self.pictures().into_iter().filter(|picture| picture.1 > 1);
        moving.map(|(folder, frames)| picture::animate(&folder, frames)).filter_map(Result::transpose).collect()
    }

    pub fn quantities(&self, domain: &Domain) -> impl Iterator<Item = (String, f64)> {
        self.series.iter().flat_map(|series| series.writer.quantities(domain))
    }

    /// Waits until every frame is written. A checkpoint must not count one that is not.
    pub fn wait(&mut self) -> Result<()> {
        self.background.finish().inspect_err(|_| self.forget_lost_pictures())
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("frames", &mut self.states)
    }
}
