//! What a run writes: history, summary, VTK, tables and pictures.

mod encoding;
mod folder;
mod history;
mod levels;
mod picture;
mod sampler;
mod series;
mod snapshot;
mod spectrum;
mod table;
mod unstructured;
mod vtk;
mod worker;

use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

pub use self::folder::{
    ANIMATIONS, CASE, CHECKPOINT, Folder, IMAGES, REPORT, Reuse, SUMMARY, last_picture, make_durable, write_whole,
};
pub use self::history::{Extent, History};
use self::picture::{Hold, PictureWriter};
pub use self::picture::{Renderer, ticks};
pub use self::snapshot::Snapshot;
use self::spectrum::SpectrumWriter;
use self::table::TableWriter;
use self::vtk::{SurfaceWriter, VtkWriter};
use self::worker::Worker;
use crate::archive::Archive;
use crate::case::{Domain, Output, Problem, Rows};
use crate::error::Result;
use crate::grid::Region;
use crate::solvers::Description;

/// What an output remembers of its frames.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Memory {
    times: Vec<f64>,
    /// What a picture has chosen for itself, by what it is for.
    holds: IndexMap<String, Hold>,
}

/// The frame that is to be written.
struct Frame<'a> {
    /// That of its series. It is `None` if only quantities are wanted.
    folder: Option<PathBuf>,
    /// The last time in it is this frame's.
    memory: &'a mut Memory,
    worker: &'a mut Worker,
    /// Whether it is no part of its series, but a picture of the checkpoint.
    is_apart: bool,
}

/// An output that is written from the whole state now and then, and at the end of the run.
trait Writer {
    fn write(&mut self, snapshot: &Snapshot, frame: Frame) -> Result<()>;

    /// What its last write adds to the summary.
    fn quantities(&self, _domain: &Domain) -> Vec<(String, f64)> {
        Vec::new()
    }
}

struct Series {
    /// Its folder, from that of the run.
    name: String,
    /// The time between frames; for `None`, there is one at the end.
    every: Option<f64>,
    writer: Box<dyn Writer>,
}

pub struct Outputs {
    folder: Option<PathBuf>,
    series: Vec<Series>,
    memories: IndexMap<String, Memory>,
    worker: Worker,
}

fn file_name(frames: usize, is_apart: bool, ending: &str) -> String {
    if is_apart { format!("{CHECKPOINT}.{ending}") } else { folder::frame(frames - 1, ending) }
}

impl Frame<'_> {
    fn file(&self, ending: &str) -> Option<PathBuf> {
        Some(self.folder.as_ref()?.join(file_name(self.memory.times.len(), self.is_apart, ending)))
    }
}

impl Series {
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
            series.push(Series::new(format!("{kind}/{}", table.name), table.files.every, TableWriter::new(table)));
        }
        if folder.is_some() {
            for spectrum in &output.spectra {
                let name = format!("{}/{}", folder::SPECTRA, spectrum.name);
                series.push(Series::new(name, spectrum.files.every, SpectrumWriter(spectrum.clone())));
            }
            for plane in &output.planes {
                let writer = VtkWriter::new(&plane.files, whole.layer(plane.layer.axis, plane.layer.index));
                series.push(Series::new(format!("{}/{}", folder::PLANES, plane.name), plane.files.every, writer));
            }
            series.extend(
                output
                    .fields
                    .iter()
                    .map(|fields| Series::new(folder::FIELDS.into(), fields.every, VtkWriter::new(fields, whole))),
            );
            series.extend(output.surfaces.map(|every| Series::new(folder::SURFACES.into(), every, SurfaceWriter)));
            // Last, since a picture that fails must not cost the numbers.
            let artist = std::rc::Rc::new(Renderer::new(problem, description));
            output.images.iter().try_for_each(|image| artist.prepare(image))?;
            for image in &output.images {
                series.push(Series::new(
                    format!("{IMAGES}/{}", image.name),
                    image.every,
                    PictureWriter::new(image, &artist),
                ));
            }
        }
        Ok(Self { folder: folder.map(Path::to_owned), series, memories: IndexMap::new(), worker: Worker::default() })
    }

    /// The time between frames, of each output that has any before the end.
    pub fn intervals(&self) -> impl Iterator<Item = f64> {
        self.series.iter().filter_map(|series| series.every)
    }

    /// How many frames the series in this folder has, if it is one of this run's.
    fn frames_of(&self, name: &str) -> Option<usize> {
        let count = || self.memories.get(name).map_or(0, |memory| memory.times.len());
        self.series.iter().any(|series| series.name == name).then(count)
    }

    fn write_those(&mut self, snapshot: &Snapshot, is_apart: bool, is_wanted: impl Fn(&Series) -> bool) -> Result<()> {
        for series in self.series.iter_mut().filter(|series| is_wanted(series)) {
            let memory = self.memories.entry(series.name.clone()).or_default();
            memory.times.push(snapshot.time);
            let folder = self.folder.as_ref().map(|folder| folder.join(&series.name));
            series.writer.write(snapshot, Frame { folder, memory, worker: &mut self.worker, is_apart })?;
        }
        Ok(())
    }

    /// Writes a frame of each output that is due, going by its interval. If one fails, none of them is counted, so
    /// that a run that goes on from here writes them all again.
    pub fn write(&mut self, snapshot: &Snapshot, is_due: impl Fn(Option<f64>) -> bool) -> Result<()> {
        let before = self.memories.clone();
        let written = self.write_those(snapshot, false, |series| is_due(series.every));
        if written.is_err() {
            self.memories = before;
            let _ = self.worker.finish();
            self.forget_lost_pictures();
        }
        written
    }

    /// Pictures are written behind the run, so some that were counted may have failed since.
    fn forget_lost_pictures(&mut self) {
        let Some(folder) = &self.folder else { return };
        for series in self.series.iter().filter(|series| series.is_picture()) {
            let Some(memory) = self.memories.get_mut(&series.name) else { continue };
            let is_written = |&number: &usize| folder.join(&series.name).join(folder::frame(number, "png")).is_file();
            memory.times.truncate((0..memory.times.len()).rfind(is_written).map_or(0, |last| last + 1));
        }
    }

    /// The folder of each picture, and how many frames it has.
    fn pictures(&self) -> Vec<(PathBuf, usize)> {
        let of = |series: &Series| Some((self.folder.as_ref()?.join(&series.name), self.frames_of(&series.name)?));
        self.series.iter().filter(|series| series.is_picture()).filter_map(of).collect()
    }

    /// Draws every picture afresh, and returns the files. If the run went further, its frames stay as they are.
    pub fn draw(&mut self, snapshot: &Snapshot, went_further: bool) -> Result<Vec<PathBuf>> {
        self.write_those(snapshot, went_further, Series::is_picture)?;
        self.worker.finish()?;
        Ok(self
            .pictures()
            .into_iter()
            .map(|(folder, frames)| folder.join(file_name(frames, went_further, "png")))
            .collect())
    }

    /// Waits for the frames, and makes the animations. Returns warnings.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        self.worker.finish()?;
        let moving = self.pictures().into_iter().filter(|picture| picture.1 > 1);
        moving.map(|(folder, frames)| picture::animate(&folder, frames)).filter_map(Result::transpose).collect()
    }

    pub fn quantities(&self, domain: &Domain) -> impl Iterator<Item = (String, f64)> {
        self.series.iter().flat_map(|series| series.writer.quantities(domain))
    }

    /// Waits until every frame is written. A checkpoint must not count one that is not.
    pub fn wait(&mut self) -> Result<()> {
        self.worker.finish().inspect_err(|_| self.forget_lost_pictures())
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("frames", &mut self.memories)
    }
}
