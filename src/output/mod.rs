//! What a run writes: history, summary, VTK, tables and pictures.

mod auto_range;
mod background;
mod folder;
mod history;
mod picture;
mod sampler;
mod snapshot;
mod spectrum;
mod table;
mod vtk;
mod writer;

use std::path::{Path, PathBuf};
use std::rc::Rc;

use indexmap::IndexMap;

use self::background::BackgroundWriter;
pub use self::folder::{
    ANIMATIONS, CASE, CHECKPOINT, Folder, IMAGES, REPORT, Reuse, SUMMARY, last_picture, make_durable, write_whole,
};
pub use self::history::{History, HistoryPrefix};
use self::picture::PictureWriter;
pub use self::picture::{Renderer, ticks};
pub use self::snapshot::Snapshot;
use self::spectrum::SpectrumWriter;
use self::table::TableWriter;
use self::vtk::{SurfaceWriter, VtkWriter};
use self::writer::{FrameTarget, SeriesState, Writer, file_name};
use crate::archive::Archive;
use crate::case::{Domain, Output, Problem, Rows};
use crate::error::Result;
use crate::grid::Region;
use crate::solvers::Description;

/// One output of the case, with its schedule.
struct FrameSeries {
    /// The path of its folder within the run's.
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

fn table_series(output: &Output) -> Vec<FrameSeries> {
    let mut series = Vec::new();
    for table in &output.tables {
        let kind = if matches!(table.rows, Rows::Line { .. }) { folder::LINES } else { folder::AVERAGES };
        series.push(FrameSeries::new(format!("{kind}/{}", table.name), table.files.every, TableWriter::new(table)));
    }
    series
}

/// The spectra and the VTK files.
fn field_series(problem: &Problem) -> Vec<FrameSeries> {
    let output = &problem.output;
    let whole = Region::whole(problem.domain.on_finest_level().cells);
    let mut series = Vec::new();
    for spectrum in &output.spectra {
        let name = format!("{}/{}", folder::SPECTRA, spectrum.name);
        series.push(FrameSeries::new(name, spectrum.files.every, SpectrumWriter(spectrum.clone())));
    }
    for plane in &output.planes {
        let writer = VtkWriter::new(&plane.files, whole.layer(plane.layer.axis, plane.layer.index));
        series.push(FrameSeries::new(format!("{}/{}", folder::PLANES, plane.name), plane.files.every, writer));
    }
    if let Some(fields) = &output.fields {
        series.push(FrameSeries::new(folder::FIELDS.into(), fields.every, VtkWriter::new(fields, whole)));
    }
    if let Some(every) = output.surfaces {
        series.push(FrameSeries::new(folder::SURFACES.into(), every, SurfaceWriter));
    }
    series
}

fn picture_series(problem: &Problem, description: &Description) -> Result<Vec<FrameSeries>> {
    let renderer = Rc::new(Renderer::new(problem, description));
    let mut series = Vec::new();
    for image in &problem.output.images {
        renderer.prepare(image)?;
        let writer = PictureWriter::new(image, &renderer);
        series.push(FrameSeries::new(format!("{IMAGES}/{}", image.name), image.every, writer));
    }
    Ok(series)
}

impl Outputs {
    /// Without a folder, there are only the outputs that add quantities to the summary.
    pub fn new(problem: &Problem, description: &Description, folder: Option<&Path>) -> Result<Self> {
        let mut series = table_series(&problem.output);
        if folder.is_some() {
            series.extend(field_series(problem));
            // Last, since a picture that fails must not cost the numbers.
            series.extend(picture_series(problem, description)?);
        }
        let folder = folder.map(Path::to_owned);
        Ok(Self { folder, series, states: IndexMap::new(), background: BackgroundWriter::default() })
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

    /// Pictures are written in the background, so some that were counted may have failed since.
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
        let Some(folder) = &self.folder else { return Vec::new() };
        let pictures = self.series.iter().filter(|series| series.is_picture());
        pictures.map(|series| (folder.join(&series.name), self.frames_of(&series.name).unwrap_or(0))).collect()
    }

    /// Draws every picture afresh, and returns the files. If the run went further, its frames stay as they are.
    pub fn draw(&mut self, snapshot: &Snapshot, went_further: bool) -> Result<Vec<PathBuf>> {
        self.write_selected(snapshot, went_further, FrameSeries::is_picture)?;
        self.background.finish()?;
        let pictures = self.pictures();
        Ok(pictures.iter().map(|(folder, frames)| folder.join(file_name(*frames, went_further, "png"))).collect())
    }

    /// Waits for the frames, and makes the animations. Returns warnings.
    pub fn finish(&mut self) -> Result<Vec<String>> {
        self.background.finish()?;
        let mut warnings = Vec::new();
        for (folder, frames) in self.pictures() {
            if frames > 1
                && let Some(warning) = picture::animate(&folder, frames)?
            {
                warnings.push(warning);
            }
        }
        Ok(warnings)
    }

    pub fn quantities(&self, domain: &Domain) -> impl Iterator<Item = (String, f64)> {
        self.series.iter().flat_map(|series| series.writer.quantities(domain))
    }

    /// Waits until every frame is written. A checkpoint must not count one that is not.
    pub fn wait(&mut self) -> Result<()> {
        let finished = self.background.finish();
        if finished.is_err() {
            self.forget_lost_pictures();
        }
        finished
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("frames", &mut self.states)
    }
}
