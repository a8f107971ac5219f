//! A whole run: from the initial state or a checkpoint to the summary, with every output on time.

mod results;
mod time_loop;

use std::path::{Path, PathBuf};
use std::time::Instant;

use super::checkpoint::{self, Checkpoint, CheckpointWriter, Header};
use super::observer::Observer;
use super::prepare::Prepared;
use super::schedule::{Schedule, StepTime};
use super::stepper::{StepCallback, Stepper};
use super::summary::{Status, Summary};
use super::time_history::TimeHistory;
use super::{load_warnings, report};
use crate::case::{Case, Problem};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Folder, History, Outputs, Reuse};
use crate::solvers::Obstacle;
use crate::words;

/// Where and how [`run`] runs a case.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results. With `None`, nothing is written.
    pub out: Option<PathBuf>,
    /// Whether the results of an earlier run in that folder may be replaced.
    pub overwrite: bool,
    /// Whether to resume from the checkpoint in that folder. A run that had not written one starts again.
    pub resume: bool,
    /// The adapters to run on, each by its index or by part of its name. With several, the case is distributed over
    /// them; with none, it runs on the most capable.
    pub adapters: Vec<String>,
    /// Whether to time each kernel, which slows the run. The times go to `summary.json`.
    pub profile: bool,
    /// Whether to warn of rough loads on a body in an external flow even if the flow is laminar.
    pub(crate) warns_in_laminar_flow: bool,
}

impl RunOptions {
    /// What happens to the results of an earlier run in the folder.
    fn reuse(&self) -> Result<Reuse> {
        if !self.resume {
            return Ok(if self.overwrite { Reuse::Overwrite } else { Reuse::Never });
        }
        if self.overwrite || self.out.is_none() {
            let fault = "a run can be resumed only in its folder, and without overwriting it";
            return Err(Error::input(fault).help("choose one"));
        }
        Ok(Reuse::Resume)
    }
}

/// Runs `case` to its end and writes what it asks for.
///
/// A run that diverges is an error, and keeps what it wrote. An expectation that fails is not an error:
/// see [`Summary::meets_expectations`].
pub fn run(case: &Case, options: &RunOptions) -> Result<Summary> {
    execute(case, options, &mut ())
}

/// [`run`], with an observer of the progress.
pub fn execute(case: &Case, options: &RunOptions, observer: &mut dyn Observer) -> Result<Summary> {
    let started = Instant::now();
    let mut job = Job::start(case, options, observer)?;
    let outcome = job.time_loop();
    job.wait_for_checkpoint();
    let (status, mut failure) = match outcome {
        Ok(status) => (status, job.write_error.take()),
        Err(error) if error.kind() == ErrorKind::Diverged => (Status::Diverged, Some(error)),
        Err(error) => return Err(error),
    };
    failure = failure.or(job.outputs.finish().err());
    for warning in std::mem::take(&mut job.outputs.warnings) {
        // A run that fails returns no summary to show them from.
        if failure.is_some() {
            job.history.observer.note(&format!("warning: {warning}"));
        }
        job.warnings.push(warning);
    }
    let summary = job.summarize(status, failure.as_ref(), started)?;
    if let Some(RunFolder { folder, .. }) = &job.folder {
        report::write(&folder.path, &job.case, &job.problem, &job.facts)?;
    }
    match failure {
        Some(error) => Err(error),
        None => Ok(summary),
    }
}

/// The output folder of a run, and what writes its checkpoints.
struct RunFolder {
    /// It comes first, so that its thread has ended when the folder's lock is dropped.
    checkpoints: CheckpointWriter,
    folder: Folder,
}

/// A run in progress.
struct Job<'a> {
    /// In a resumed run, it has the parameter settings of the checkpoint.
    case: Case,
    problem: Problem,
    schedule: Schedule,
    stepper: Stepper,
    history: TimeHistory<'a>,
    outputs: Outputs,
    /// The body whose loads are checked at the end.
    obstacle: Option<Obstacle>,
    /// `None` if nothing is written.
    folder: Option<RunFolder>,
    /// Why the last checkpoint or frame could not be written. The summary may still fit on the disk.
    write_error: Option<Error>,
    /// The warnings of the set-up and of the outputs.
    warnings: Vec<String>,
    /// The set-up, for the report.
    facts: Vec<(&'static str, String)>,
}

/// Checks `case` and plans it, under the choices of `checkpoint` if the run resumes.
fn prepare(case: &Case, checkpoint: Option<&Checkpoint>, adapters: &[String]) -> Result<Prepared> {
    let problem = match checkpoint {
        Some(checkpoint) => checkpoint.problem_to_resume(case)?,
        None => case.problem()?,
    };
    let new_scales = checkpoint::scales_for_new_length(case, &problem, adapters)?;
    let mut prepared = Prepared::on_adapters(case, problem, adapters)?;
    if let Some(scales) = new_scales {
        prepared.resume_warning = checkpoint::scales_warning(scales, prepared.plan.description());
    }
    Ok(prepared)
}

fn resumed_note(case: &Case, problem: &Problem, now: StepTime) -> String {
    let mut note = format!("going on from t = {} (step {})", words::number(now.time), now.step);
    for (name, value) in case.setting_values(problem) {
        note += &format!(", with {name} = {}", words::number(value));
    }
    note
}

fn restarted_note(out: &Path) -> String {
    format!("{} has no checkpoint: starting from the beginning", out.display())
}

impl<'a> Job<'a> {
    /// Builds the solver, in its initial state or that of the checkpoint, and opens the output folder.
    fn start(case: &Case, options: &RunOptions, observer: &'a mut dyn Observer) -> Result<Self> {
        let reuse = options.reuse()?;
        let out = options.out.as_deref();
        let mut claim = None;
        let mut checkpoint = None;
        if let Some(out) = out {
            claim = Some(Folder::claim(out, case, reuse)?);
            if options.resume {
                checkpoint = Checkpoint::find(out)?;
            }
        }
        let case = match &checkpoint {
            Some(checkpoint) => checkpoint.with_saved_settings(case)?,
            None => case.clone(),
        };

        let prepared = prepare(&case, checkpoint.as_ref(), &options.adapters)?;
        let gpu = prepared.gpu.clone()?;
        let mut warnings = prepared.warnings();
        let facts = prepared.facts();
        observer.starting(&prepared);
        let Prepared { problem, plan, schedule, .. } = prepared;
        let obstacle =
            plan.obstacle().filter(|obstacle| options.warns_in_laminar_flow || load_warnings::is_turbulent(obstacle));
        let mut stepper = Stepper::new(plan, gpu, &problem)?;
        let mut outputs = Outputs::new(&problem, &stepper.description, out)?;
        let saved_columns = checkpoint.as_ref().map(Checkpoint::columns);
        let mut history = TimeHistory::new(&problem, &stepper.description, saved_columns, schedule.history, observer)?;

        let is_new = checkpoint.is_none();
        let mut has_new_averaging_time = false;
        if let Some(checkpoint) = checkpoint {
            has_new_averaging_time = checkpoint.average_from() != problem.run.average_from;
            checkpoint.restore(&problem, &mut stepper, &mut outputs, &mut history)?;
            history.observer.note(&resumed_note(&case, &problem, stepper.now()));
        } else if options.resume
            && let Some(out) = out
        {
            history.observer.note(&restarted_note(out));
        }

        // Earlier results are removed only now that this run is sure to start.
        let mut run_folder = None;
        if let Some(claim) = claim {
            let header = Header::new(&case, &problem, &history.columns)?;
            let folder = if is_new {
                claim.clear(&case)?
            } else {
                claim.rewind(&case, |series| outputs.frames_of(series), history.file_extent)?
            };
            history.file = Some(History::open(&folder, &history.columns, history.file_extent.bytes)?);
            if has_new_averaging_time {
                history.recompute_statistics(&folder.path, stepper.now().slack)?;
            }
            if let Some(warning) = &folder.lock_warning {
                history.observer.note(&format!("warning: {warning}"));
                warnings.push(warning.clone());
            }
            history.write_alarm = outputs.background().alarm.clone();
            let checkpoints = CheckpointWriter::new(header, &folder.path, outputs.background());
            run_folder = Some(RunFolder { checkpoints, folder });
        }
        if is_new {
            history.sampled(stepper.now(), &stepper.latest)?;
        }
        if options.profile {
            stepper.gpu.start_profile()?;
        }
        Ok(Self {
            case,
            problem,
            schedule,
            stepper,
            history,
            outputs,
            obstacle,
            folder: run_folder,
            write_error: None,
            warnings,
            facts,
        })
    }
}
