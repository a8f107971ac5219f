//! A whole run: from the initial state or a checkpoint to the summary, with every output on time.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use super::checkpoint::{self, Checkpoint, Header};
use super::prepare::Prepared;
use super::schedule::{Interval, Schedule, StepTime, StopAt};
use super::stepper::{StepCallback, Stepper};
use super::summary::{Status, Summary};
use super::time_history::TimeHistory;
use super::{compressibility, drift, load_balance, load_warnings, oscillation, report};
use crate::case::{Case, Problem};
use crate::error::{Error, ErrorKind, Result};
use crate::output::{Folder, History, Outputs, Reuse};
use crate::solvers::{Caution, Obstacle};
use crate::words;

const RESUME_HELP: &str =
    "check the free space and the permissions there, then go on with --resume: the run has stopped with a checkpoint";

/// Where and how [`run`] runs a case.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results. With `None`, nothing is written.
    pub out: Option<PathBuf>,
    /// Whether the results of an earlier run in that folder may be replaced.
    pub overwrite: bool,
    /// Whether to go on from the checkpoint in that folder. A run that had not come to one starts again.
    pub resume: bool,
    /// Each the index of an adapter, or part of its name. Several share the case; with none, it runs on the most capable.
    pub adapters: Vec<String>,
    /// Whether to time each kernel, which slows the run. The times go to `summary.json`.
    pub profile: bool,
    /// Whether the loads on a body in an outer stream are judged in laminar flow too.
    pub(crate) warns_in_laminar_flow: bool,
}

/// Follows a run as it goes.
pub trait Observer {
    /// The input is sound, and the device is about to be set up.
    fn starting(&mut self, _prepared: &Prepared) {}

    /// Told what is worth knowing now, and no part of the results.
    fn note(&mut self, _text: &str) {}

    /// Told the updates in a step, and the warnings that have come up since the start, whenever they may have changed.
    fn grid_changed(&mut self, _updates: u64, _warnings: &[String]) {}

    /// Told how far the run has come; `false` interrupts it.
    fn should_continue(&mut self, _now: StepTime) -> bool {
        true
    }
}

impl Observer for () {}

/// Runs `case` to its end and writes what it asks for.
///
/// A run that diverges is an error, and keeps what it wrote. An expectation that fails is not an error:
/// see [`Summary::meets_expectations`].
pub fn run(case: &Case, options: &RunOptions) -> Result<Summary> {
    execute(case, options, &mut ())
}

struct Job<'a> {
    problem: Problem,
    schedule: Schedule,
    stepper: Stepper,
    history: TimeHistory<'a>,
    outputs: Outputs,
    /// The body whose loads are judged at the end.
    obstacle: Option<Obstacle>,
    /// With what its checkpoints say of the case.
    folder: Option<(Folder, Header)>,
    /// Why the last checkpoint or frame could not be written. The summary may still fit on the disk.
    write_error: Option<Error>,
}

pub fn execute(case: &Case, options: &RunOptions, observer: &mut dyn Observer) -> Result<Summary> {
    let started = Instant::now();
    let reuse = match (options.resume, options.overwrite, &options.out) {
        (false, true, _) => Reuse::Overwrite,
        (false, false, _) => Reuse::Never,
        (true, false, Some(_)) => Reuse::Resume,
        _ => {
            return Err(
                Error::input("a run can be resumed only in its folder, and without overwriting it").help("choose one")
            );
        }
    };
    let claim = options.out.as_deref().map(|out| Folder::claim(out, case, reuse)).transpose()?;
    let checkpoint = options.out.as_deref().filter(|_| options.resume).map(Checkpoint::find).transpose()?.flatten();
    let case = &checkpoint.as_ref().map_or(Ok(case.clone()), |checkpoint| checkpoint.with_saved_settings(case))?;
    let problem =
        checkpoint.as_ref().map_or_else(|| case.problem(), |checkpoint| checkpoint.problem_to_resume(case))?;
    let scales_for_new_length = checkpoint::scales_for_new_length(case, &problem, &options.adapters)?;
    let mut prepared = Prepared::on_adapters(case, problem, &options.adapters)?;
    prepared.resume_warning =
        scales_for_new_length.and_then(|scales| checkpoint::scales_warning(scales, prepared.plan.description()));
    let gpu = prepared.gpu.clone()?;
    let mut warnings = prepared.warnings();
    let facts = prepared.facts();
    observer.starting(&prepared);
    let Prepared { problem, plan, schedule, .. } = prepared;
    let obstacle =
        plan.obstacle().filter(|obstacle| options.warns_in_laminar_flow || load_warnings::is_turbulent(obstacle));
    let mut stepper = Stepper::new(plan, gpu, problem.domain)?;
    let mut outputs = Outputs::new(&problem, &stepper.description, options.out.as_deref())?;
    let began = checkpoint.as_ref().map(Checkpoint::columns);
    let mut history = TimeHistory::new((&problem, &stepper.description), began, schedule.history, observer)?;
    let is_new = checkpoint.is_none();
    let averaged_from = checkpoint.as_ref().map(Checkpoint::average_from);
    checkpoint.map(|checkpoint| checkpoint.restore(&problem, &mut stepper, &mut outputs, &mut history)).transpose()?;
    if let Some(out) = options.out.as_deref().filter(|_| options.resume) {
        let now = stepper.now();
        let set = case
            .setting_values(&problem)
            .into_iter()
            .map(|(name, value)| format!(", with {name} = {}", words::number(value)));
        history.observer.note(&match is_new {
            true => format!("{} has no checkpoint: starting from the beginning", out.display()),
            false => {
                format!("going on from t = {} (step {}){}", words::number(now.time), now.step, set.collect::<String>())
            }
        });
    }

    // Earlier results give way only now that this run is sure to start.
    let mut folder = None;
    if let Some(claim) = claim {
        let header = Header::new(case, &problem, &history.columns)?;
        let opened = if is_new { claim.clear(case)? } else { claim.rewind(case, &outputs, history.file_extent)? };
        history.file = Some(History::open(&opened, &history.columns, history.file_extent.bytes)?);
        if averaged_from.is_some_and(|time| time != problem.run.average_from) {
            history.recompute_statistics(&opened.path, stepper.now().slack)?;
        }
        folder = Some((opened, header));
    }
    if is_new {
        history.sampled(stepper.now(), &stepper.latest)?;
    }
    options.profile.then(|| stepper.gpu.start_profile()).transpose()?;
    let mut job = Job { problem, schedule, stepper, history, outputs, obstacle, folder, write_error: None };
    let outcome = job.time_loop();
    let status = match &outcome {
        Err(error) if error.kind() == ErrorKind::Diverged => Status::Diverged,
        other => other.clone()?,
    };
    let animated = job.outputs.finish().map(|more| warnings.extend(more));
    let failure = outcome.err().or(job.write_error.take()).or(animated.err());
    let summary = job.summarize(case, (status, failure.as_ref()), warnings, started)?;
    if let Some((folder, _)) = &job.folder {
        report::write(&folder.path, case, &job.problem, &facts)?;
    }
    failure.map_or(Ok(summary), Err)
}

impl Job<'_> {
    fn time_loop(&mut self) -> Result<Status> {
        let Self { problem, schedule, stepper, history, outputs, folder, write_error, .. } = self;
        let description = &stepper.description;
        let run = &problem.run;
        let is_at_rest = description.is_at_rest && run.steady.is_some();
        let settles_from = (description.started_at + description.settling_time).max(run.average_from);
        let checks = schedule.settling.into_iter().chain(schedule.certainty.as_ref().map(|check| check.interval));
        let intervals: Vec<Interval> = outputs.intervals().map(Interval).chain(checks).collect();
        let next_checkpoint = || Instant::now().checked_add(Duration::try_from_secs_f64(run.checkpoint_every).ok()?);
        history.pause_at = folder.as_ref().and_then(|_| next_checkpoint());
        // A frame that cannot be written ends the run in good order, at the same step.
        let mut lost_frame: Option<Error> = None;
        loop {
            let now = stepper.now();
            let window_ends = run.steady.filter(|_| schedule.settling.is_some_and(|windows| windows.is_due(now)));
            let settled = window_ends.is_some_and(|tolerance| {
                stepper.latest.residual <= tolerance && history.settling.is_within(tolerance, &stepper.latest.settling)
            });
            let is_certain = schedule.certainty.as_ref().is_some_and(|check| check.ends_run(now, history));
            let status = match () {
                () if is_at_rest => Some(Status::Steady),
                () if settled && now.has_reached(settles_from) => Some(Status::Steady),
                () if is_certain || schedule.end.is_met(now) => Some(Status::Finished),
                () => (history.interrupted || lost_frame.is_some()).then_some(Status::Interrupted),
            };
            // Before all that an end adds, so that a run that goes on from here is as if it had never stopped.
            if let Some((folder, header)) = folder.as_mut().filter(|_| status.is_some() || history.wants_pause()) {
                history.flush()?;
                if let Err(error) = outputs.wait() {
                    lost_frame.get_or_insert(error);
                    continue;
                }
                *write_error = header.save(&folder.path, stepper, outputs, history).err();
                if let Some(error) = write_error.as_ref().filter(|_| status.is_none()) {
                    history.observer.note(&format!("warning: the run goes on without this checkpoint: {error}"));
                }
                history.pause_at = next_checkpoint();
            }
            if let Some(status) = status {
                if !schedule.history.is_due(now) {
                    history.add_row(now, &stepper.latest)?;
                }
                let written = outputs.write(&stepper.snapshot(), |_| true);
                let has_checkpoint = status == Status::Interrupted && write_error.is_none();
                let lost_frame = lost_frame.map(|error| if has_checkpoint { error.help(RESUME_HELP) } else { error });
                *write_error = lost_frame.or(written.err()).or(write_error.take());
                return Ok(status);
            }
            if let Err(error) =
                outputs.write(&stepper.snapshot(), |every| every.is_some_and(|every| Interval(every).is_due(now)))
            {
                if error.kind() != ErrorKind::Disk {
                    return Err(error);
                }
                lost_frame = Some(error);
                continue;
            }
            if window_ends.is_some() {
                history.settling.start_window(&stepper.latest.settling);
            }
            stepper.advance(
                intervals.iter().map(|interval| interval.next_after(now)).fold(schedule.end, StopAt::or_time),
                history,
            )?;
        }
    }

    /// Ends the files, and writes the summary.
    fn summarize(
        &mut self,
        case: &Case,
        (status, failure): (Status, Option<&Error>),
        mut warnings: Vec<String>,
        started: Instant,
    ) -> Result<Summary> {
        warnings.extend(self.stepper.solver.warnings());
        if status == Status::Finished && self.problem.run.steady.is_some() {
            warnings.push("the run ended before the solution was steady".into());
        }
        if status == Status::Steady && self.stepper.description.is_at_rest {
            warnings.push("the run stopped at once; for its pressures and loads, give `until` without `steady`".into());
        }
        let now = self.stepper.now();
        let run = &self.problem.run;
        if let Some(check) = self.schedule.certainty.as_ref().filter(|_| status == Status::Finished) {
            warnings.extend(check.warning(now, &self.history));
        }
        let times = self.problem.expectations.iter().filter_map(|expectation| expectation.at).chain([run.average_from]);
        if let Some(missed) =
            times.filter(|&time| status == Status::Finished && !now.has_reached(time)).reduce(f64::min)
        {
            warnings.push(format!(
                "the run ended before t = {}, so it has no statistics or readings from then",
                words::number(missed)
            ));
        }
        self.history.flush()?;
        let mut quantities = self.stepper.quantities();
        for Caution { series, above, text } in &self.stepper.description.cautions {
            let value = quantities.get(*series).filter(|&value| value > above);
            warnings.extend(value.map(|&value| format!("`{series}` is {}: {text}", words::significant(value, 2))));
        }
        quantities.extend(self.history.quantities().chain(self.outputs.quantities(&self.problem.domain)));
        let trends = self.history.oscillation_trends(&self.stepper.description.oscillations);
        for (series, own) in &trends {
            quantities.extend(oscillation::names(series).into_iter().zip([own.amplitude, own.growth]));
        }
        let mut summary = Summary::new((case, &self.problem), &self.stepper, status, quantities, warnings, started)?;
        summary.trends = trends.into_iter().map(|(series, own)| (series.clone(), own.trend)).collect();
        if matches!(status, Status::Finished | Status::Steady) {
            if let Some(obstacle) = &self.obstacle {
                summary.load_warnings = load_warnings::warnings(obstacle, &summary, &self.history);
                summary.blockage = Some(obstacle.blockage);
            }
            // While bodies start, the fluid passes through them.
            if now.has_reached(self.stepper.description.started_at) && now.step > 0 {
                summary.load_warnings.extend(load_balance::warnings(&summary, self.stepper.description.force_axes[0]));
            }
            summary.warnings.extend(summary.load_warnings.clone());
            let description = &self.stepper.description;
            let lattice_speed = description.reference_speed * description.time_step / self.problem.domain.cell;
            summary.warnings.extend(compressibility::warning(&summary, lattice_speed));
        }
        if status != Status::Diverged {
            summary.warnings.extend(drift::warnings(&self.stepper.description, &self.stepper.first, &summary));
        }
        summary.failure = failure.map(Error::to_string);
        self.folder.iter().try_for_each(|(folder, _)| folder.write_summary(&summary))?;
        Ok(summary)
    }
}
