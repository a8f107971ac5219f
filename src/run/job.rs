//! A whole run: from the initial state to the summary, with every output on time.

use std::path::PathBuf;
use std::time::Instant;

use super::ledger::{self, Ledger};
use super::prepare::Prepared;
use super::schedule::{Cadence, Goal, Moment, Schedule};
use super::stepper::{Stepper, Watcher};
use super::summary::{Status, Summary, Verdict};
use crate::case::{Case, Problem};
use crate::error::{ErrorKind, Result};
use crate::output::{self, Folder, History, Snapshot, Writer};

/// Where and how [`run`] runs a case.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RunOptions {
    /// The folder for the results. With `None`, nothing is written.
    pub out: Option<PathBuf>,
    /// Whether the results of an earlier run in that folder may be replaced.
    pub overwrite: bool,
    /// The index of an adapter, or part of its name. By default, the most capable one.
    pub adapter: Option<String>,
}

/// Follows a run as it goes.
pub trait Observer {
    /// The input is sound, and the device is about to be set up.
    fn starting(&mut self, _prepared: &Prepared) {}

    /// Told the updates in a step, and the warnings that have come up since the start, whenever they may have changed.
    fn has_grid(&mut self, _updates: u64, _warnings: &[String]) {}

    /// Told how far the run has come; `false` interrupts it.
    fn go_on(&mut self, _now: Moment) -> bool {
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

pub fn execute(case: &Case, options: &RunOptions, observer: &mut dyn Observer) -> Result<Summary> {
    let (started, problem) = (Instant::now(), case.problem()?);
    let claim = options.out.as_deref().map(|out| Folder::claim(out, case, options.overwrite)).transpose()?;
    let prepared = Prepared::new(problem, options.adapter.as_deref())?;
    let (gpu, mut warnings) = (prepared.gpu.clone()?, prepared.warnings());
    observer.starting(&prepared);
    let Prepared { problem, plan, schedule, .. } = prepared;
    let mut stepper = Stepper::new(plan, gpu, problem.domain)?;

    // Earlier results give way only now that this run is sure to start.
    let folder = claim.map(|claim| claim.open(case)).transpose()?;
    let description = &stepper.description;
    let history = folder.as_ref().map(|folder| History::create(folder, &ledger::columns(description))).transpose()?;
    let mut ledger = Ledger::new(&problem, description, schedule.history, history, observer);
    let mut writers = output::writers(&problem, folder.as_ref());
    let outcome = time_loop(&problem, &schedule, &mut stepper, &mut ledger, &mut writers);
    let status = match &outcome {
        Err(error) if error.kind() == ErrorKind::Diverged => Status::Diverged,
        other => other.clone()?,
    };
    warnings.extend(stepper.solver.warnings());
    if status == Status::Finished && problem.run.steady.is_some() {
        warnings.push("the run ended before the solution was steady".into());
    }
    let (cells, microseconds) = (stepper.solver.census().cells, 1e6 * stepper.seconds.max(1e-9));
    let mut quantities = stepper.quantities();
    quantities.extend(ledger.quantities());
    quantities.extend(writers.iter().flat_map(|writer| writer.quantities(&problem.domain)));
    let summary = Summary {
        status,
        steps: stepper.steps,
        time: stepper.now().time,
        time_step: stepper.time_step(),
        cells,
        equivalent_cells: problem.domain.on_finest_level().count(),
        bytes_per_cell: stepper.gpu.allocated() as f64 / cells as f64,
        updates: stepper.updates,
        equivalent_updates: stepper.equivalent_updates,
        mlups: stepper.updates as f64 / microseconds,
        equivalent_mlups: stepper.equivalent_updates / microseconds,
        regrid_seconds: stepper.regrid_seconds,
        seconds: started.elapsed().as_secs_f64(),
        adapter: stepper.gpu.adapter.name.clone(),
        version: env!("CARGO_PKG_VERSION"),
        case: case.path().display().to_string(),
        parameters: problem.parameters.clone(),
        expectations: problem.expectations.iter().map(|expectation| Verdict::new(expectation, &quantities)).collect(),
        quantities,
        warnings,
    };
    ledger.history.as_mut().map(History::flush).transpose()?;
    folder.map(|folder| folder.write_summary(&summary)).transpose()?;
    outcome.map(|_| summary)
}

fn time_loop(
    problem: &Problem,
    schedule: &Schedule,
    stepper: &mut Stepper,
    ledger: &mut Ledger,
    writers: &mut [Box<dyn Writer>],
) -> Result<Status> {
    let cadences: Vec<Option<Cadence>> = writers.iter().map(|writer| writer.every().map(Cadence)).collect();
    let description = &stepper.description;
    let settles_from = (description.started_at + description.settling_time).max(problem.run.average_from);
    ledger.sampled(stepper.now(), &stepper.latest)?;
    loop {
        let now = stepper.now();
        let window_ends = problem.run.steady.filter(|_| schedule.settling.is_some_and(|windows| windows.is_due(now)));
        let settled =
            window_ends.is_some_and(|tolerance| ledger.settling.close_window(tolerance, &stepper.latest.settling));
        let status = match () {
            () if settled && now.has_reached(settles_from) => Some(Status::Steady),
            () if schedule.end.is_met(now) => Some(Status::Finished),
            () => ledger.interrupted.then_some(Status::Interrupted),
        };
        if status.is_some() && !schedule.history.is_due(now) {
            ledger.enter(now, &stepper.latest)?;
        }
        for (writer, cadence) in writers.iter_mut().zip(&cadences) {
            if status.is_some() || cadence.is_some_and(|cadence| cadence.is_due(now)) {
                writer.write(&Snapshot { solver: &*stepper.solver, domain: &problem.domain, time: now.time })?;
            }
        }
        if let Some(status) = status {
            return Ok(status);
        }
        let events = cadences.iter().chain([&schedule.settling]).flatten().map(|cadence| cadence.next_after(now));
        stepper.march(events.fold(schedule.end, Goal::or_time), ledger)?;
    }
}
