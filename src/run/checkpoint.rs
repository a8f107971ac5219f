//! A run's checkpoint: the case that it belongs to, and the order of its sections.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::prepare::Prepared;
use super::schedule::StepTime;
use super::stepper::Stepper;
use super::time_history::TimeHistory;
use crate::archive::{Archive, FrameWriter};
use crate::case::{Case, Defaults, Field, Fingerprint, Horizon, Problem};
use crate::error::{Error, FileContext, Result};
use crate::output::{
    self, Background, BackgroundWriter, FlushedRows, History, HistoryPrefix, Incoming, Outputs, PartialFile, Receipt,
};
use crate::solvers::Description;
use crate::words;

/// The keys of a case that the solver's state depends on.
pub const STATE_KEYS: [&str; 3] = ["domain", "model", "refine"];
/// The keys that the state or the history depends on. A resumed run must leave them unchanged.
const RESUME_KEYS: [&str; 7] =
    ["domain", "model", "refine", "exact", "output.probes", "output.planes", "output.history"];

/// The section with the length and the checksum of the history.
const HISTORY_EXTENT: &str = "extent of the history";

/// What a checkpoint records of its case. It is stored under these field names.
#[derive(Default, Serialize, Deserialize)]
pub struct Header {
    /// The version of eddyline that wrote it.
    version: String,
    /// The folder that the case's paths start from.
    home: String,
    /// The parameters that were changed from the file's.
    settings: IndexMap<String, f64>,
    fingerprint: Fingerprint,
    horizon: Horizon,
    average_from: f64,
    /// The fields that have running means.
    averaged: Vec<Field>,
    columns: Vec<String>,
    #[serde(default)]
    defaults: Defaults,
}

impl Header {
    pub fn new(case: &Case, problem: &Problem, columns: &[String]) -> Result<Self> {
        Ok(Self {
            version: env!("CARGO_PKG_VERSION").into(),
            home: case.home().to_string_lossy().into_owned(),
            settings: case.setting_values(problem),
            fingerprint: case.fingerprint(&RESUME_KEYS)?,
            horizon: problem.run.horizon,
            average_from: problem.run.average_from,
            averaged: Field::all()
                .filter(|&field| field.is_averaged() && problem.output.used_fields().any(|used| used == field))
                .collect(),
            columns: columns.to_vec(),
            defaults: problem.defaults,
        })
    }
}

/// Writes a run's checkpoints in the background, one at a time.
pub struct CheckpointWriter {
    header: Header,
    path: PathBuf,
    writer: BackgroundWriter,
    /// That of the checkpoint whose outcome has not been asked for yet.
    in_flight: Option<Receipt>,
}

/// What follows the solver's state and the frames in a checkpoint, and what must be on the disk before it is.
struct Tail {
    rows: Option<FlushedRows>,
    /// The sections of the history, but for its extent.
    history: Vec<u8>,
    frames: Vec<Receipt>,
}

/// The bytes of the sections that `content` saves.
fn saved_bytes(content: impl FnOnce(&mut Archive) -> Result<()>) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    content(&mut Archive::saving(&mut |more| bytes.extend_from_slice(more)))?;
    Ok(bytes)
}

/// Writes the sections that are `incoming`, and then the `tail`.
fn write_file(file: &mut BufWriter<File>, path: &Path, incoming: &Incoming, tail: Tail) -> Result<()> {
    let mut frames = FrameWriter::new(&mut *file).writing(path)?;
    incoming.each_piece(|piece| frames.write(piece.bytes()).writing(path))?;
    let mut extent = match tail.rows {
        Some(rows) => rows.make_durable()?,
        None => HistoryPrefix::default(),
    };
    frames.write(&saved_bytes(|archive| archive.value(HISTORY_EXTENT, &mut extent))?).writing(path)?;
    frames.write(&tail.history).writing(path)?;
    frames.finish().writing(path)?;
    if !tail.frames.iter().all(Receipt::wait) {
        return Err(Error::disk(path, "a frame that it counts could not be written"));
    }
    output::make_durable(file, path)
}

impl CheckpointWriter {
    pub fn new(header: Header, folder: &Path, background: &Background) -> Self {
        Self {
            header,
            path: folder.join(output::CHECKPOINT),
            writer: BackgroundWriter::new(background),
            in_flight: None,
        }
    }

    /// Copies the state off the device, as it is before the outputs of its step. No checkpoint may be in flight.
    pub fn start(&mut self, stepper: &mut Stepper, outputs: &mut Outputs, history: &mut TimeHistory) -> Result<()> {
        let file = PartialFile::create(&self.path)?;
        let tail = Tail {
            rows: history.file.as_mut().map(History::flushed_rows).transpose()?,
            history: saved_bytes(|archive| history.checkpoint(archive))?,
            frames: outputs.receipts(),
        };
        let (outgoing, incoming) = self.writer.channel();
        let receipt = self.writer.start(move || file.write(|file, path| write_file(file, path, &incoming, tail)));
        let mut send = |bytes: &[u8]| outgoing.send(bytes);
        let mut archive = Archive::saving(&mut send);
        let sent = archive
            .value("case", &mut self.header)
            .and_then(|()| stepper.checkpoint(&mut archive))
            .and_then(|()| outputs.checkpoint(&mut archive));
        if sent.is_err() {
            // The writer gives the file up once its pieces break off.
            drop(outgoing);
            let _ = self.writer.finish();
            return sent;
        }
        outgoing.end_array();
        self.in_flight = Some(receipt);
        Ok(())
    }

    pub fn is_in_flight(&self) -> bool {
        self.in_flight.is_some()
    }

    /// Waits for the checkpoint in flight, if there is one, and returns its outcome.
    pub fn wait(&mut self) -> Option<Result<()>> {
        self.in_flight.take()?;
        Some(self.writer.finish())
    }

    /// The outcome of the checkpoint in flight, if that needs no waiting.
    pub fn poll(&mut self) -> Option<Result<()>> {
        let is_over = self.in_flight.as_ref()?.has_succeeded().is_some() || self.writer.has_failed();
        if is_over { self.wait() } else { None }
    }
}

/// The scales that a solver may choose from the length of the run.
pub struct RunScales {
    time_step: f64,
    reference_speed: f64,
}

/// The scales that a new run of `case` would have. `None` unless `problem` was resumed from a run of another length.
pub fn scales_for_new_length(case: &Case, problem: &Problem, adapters: &[String]) -> Result<Option<RunScales>> {
    let new_problem = case.problem_under(problem.defaults)?;
    if new_problem.run.horizon == problem.run.horizon {
        return Ok(None);
    }
    let prepared = Prepared::on_adapters(case, new_problem, adapters)?;
    let description = prepared.plan.description();
    Ok(Some(RunScales { time_step: description.time_step, reference_speed: description.reference_speed }))
}

/// A warning if the scales of a resumed run are far from the `suited` ones: if its reference speed is off by over 2%,
/// or a fixed time step should be over 20% shorter.
/// Tighter limits would warn of changes that hardly affect the results.
pub fn scales_warning(suited: RunScales, description: &Description) -> Option<String> {
    let speed_differs = (suited.reference_speed / description.reference_speed - 1.0).abs() > 0.02;
    let step_is_too_long = !description.chooses_steps && suited.time_step < 0.8 * description.time_step;
    if !speed_differs && !step_is_too_long {
        return None;
    }
    Some(format!(
        "the run keeps the reference speed {} and the time step {} that suited its first length; \
         for this length they would be {} and {}, so its coefficients have another scale and it may be \
         less accurate: start it again with --overwrite",
        words::number(description.reference_speed),
        words::number(description.time_step),
        words::number(suited.reference_speed),
        words::number(suited.time_step)
    ))
}

/// A checkpoint whose checksums are right, and of which only the header has been read.
pub struct Checkpoint {
    header: Header,
    pub archive: Archive<'static>,
}

impl Checkpoint {
    /// Opens the checkpoint in `folder`, if there is one.
    pub fn find(folder: &Path) -> Result<Option<Self>> {
        let path = folder.join(output::CHECKPOINT);
        if path.symlink_metadata().is_err() {
            return Ok(None);
        }
        let mut header = Header::default();
        let mut archive = Archive::load(&path)?;
        archive.value("case", &mut header)?;
        Ok(Some(Self { header, archive }))
    }

    /// `case` with the parameter settings of the run, unless they are set anew. Its paths start from the run's
    /// original folder: `case` may be the copy in the output folder, from which they lead nowhere.
    pub fn with_saved_settings(&self, case: &Case) -> Result<Case> {
        let mut restored = case.with_home(PathBuf::from(&self.header.home))?;
        for (name, &value) in &self.header.settings {
            if case.settings().all(|set_anew| set_anew != *name) {
                // A parameter that is gone from the case either does not matter, or shows in the fingerprint.
                let _ = restored.set(name, value);
            }
        }
        Ok(restored)
    }

    /// The columns of the run's history.
    pub fn columns(&self) -> &[String] {
        &self.header.columns
    }

    /// The start of the run's statistics.
    pub fn average_from(&self) -> f64 {
        self.header.average_from
    }

    /// The problem for resuming the run with `case`.
    pub fn problem_to_resume(&self, case: &Case) -> Result<Problem> {
        let remedy = "a run can only go on with the same physics, grid and history: change it back, or start again \
                      with --overwrite";
        self.problem(case, &RESUME_KEYS, remedy)
    }

    /// The problem for drawing the pictures that `case` names from the saved state.
    pub fn problem_to_render(&self, case: &Case) -> Result<Problem> {
        self.problem(case, &STATE_KEYS, "only the outputs can be changed for `render`: change it back")
    }

    /// Refuses a change in any of `keys`. What was chosen by default or from the length of the run stays as it was,
    /// and so does the set of running means.
    fn problem(&self, case: &Case, keys: &[&str], remedy: &str) -> Result<Problem> {
        let header = &self.header;
        let mut problem = case.problem_under(header.defaults)?;
        case.check_against(&header.fingerprint, "at the checkpoint", keys, remedy)?;
        let is_available =
            |field: &Field| header.averaged.iter().any(|saved| saved.is_uncertainty() || !field.is_uncertainty());
        if let Some(field) = problem.output.used_fields().find(|field| field.is_averaged() && !is_available(field)) {
            let fault = format!("names {field:?}, which the run has not been keeping");
            return Err(problem.place.key("output").error(fault, "leave it out, or start again with --overwrite"));
        }
        if !header.averaged.is_empty() && header.average_from != problem.run.average_from {
            let fault = format!(
                "was {} at the checkpoint, and the running means started there",
                words::number(header.average_from)
            );
            return Err(problem.run.place.key("average_from").error(fault, remedy));
        }
        problem.run.horizon = header.horizon;
        problem.output.kept = header.averaged.clone();
        Ok(problem)
    }

    /// Reads the sections after the header, and refuses a run that has already passed its new end.
    pub fn restore(
        mut self,
        problem: &Problem,
        stepper: &mut Stepper,
        outputs: &mut Outputs,
        history: &mut TimeHistory,
    ) -> Result<()> {
        stepper.checkpoint(&mut self.archive)?;
        outputs.checkpoint(&mut self.archive)?;
        self.archive.value(HISTORY_EXTENT, &mut history.file_extent)?;
        history.checkpoint(&mut self.archive)?;
        let run = &problem.run;
        let StepTime { step, time, step_start, slack } = stepper.now();
        let passed_key = if step > 0 && run.until.is_some_and(|until| step_start + slack >= until) {
            "until"
        } else if run.steps.is_some_and(|steps| steps < step) {
            "steps"
        } else {
            return Ok(());
        };
        let fault = format!("lies before the checkpoint, which is at t = {} (step {step})", words::number(time));
        Err(run.place.key(passed_key).error(fault, "raise it or change it back; or start again with --overwrite"))
    }
}
