//! The time loop: steps to the next time at which something is due, writes it, and decides when to stop.

use std::time::{Duration, Instant};

use super::{Job, RunFolder};
use crate::error::{Error, ErrorKind, Result};
use crate::run::schedule::{Interval, StepTime};
use crate::run::summary::Status;

const RESUME_HELP: &str =
    "check the free space and the permissions there, then go on with --resume: the run has stopped with a checkpoint";

impl Job<'_> {
    pub(super) fn time_loop(&mut self) -> Result<Status> {
        let intervals = self.pause_intervals();
        if self.folder.is_some() {
            self.history.pause_at = self.next_checkpoint_time();
        }
        // A frame that cannot be written ends the run in good order, at the same step.
        let mut frame_error: Option<Error> = None;
        loop {
            let now = self.stepper.now();
            let status = self.final_status(now, frame_error.is_some());

            // The checkpoint precedes the final row and outputs, so a resumed run is as if it had never stopped.
            if self.folder.is_some() && (status.is_some() || self.history.wants_pause()) {
                self.history.flush()?;
                if let Err(error) = self.outputs.wait() {
                    frame_error.get_or_insert(error);
                    continue;
                }
                self.write_checkpoint(status.is_none());
            }
            if let Some(status) = status {
                self.write_final_outputs(now, status, frame_error)?;
                return Ok(status);
            }

            let is_due = |every: Option<f64>| every.is_some_and(|every| Interval(every).is_due(now));
            match self.outputs.write(&self.stepper.snapshot(), is_due) {
                Ok(()) => {}
                Err(error) if error.kind() == ErrorKind::Disk => {
                    frame_error = Some(error);
                    continue;
                }
                Err(error) => return Err(error),
            }
            if self.ends_settling_window(now) {
                self.history.settling.start_window(&self.stepper.latest.settling);
            }

            let mut stop_at = self.schedule.end;
            for interval in &intervals {
                stop_at = stop_at.or_time(interval.next_after(now));
            }
            self.stepper.advance(stop_at, &mut self.history)?;
        }
    }

    /// The intervals at which stepping pauses: for each output, and for the checks that can end the run.
    fn pause_intervals(&self) -> Vec<Interval> {
        let mut intervals: Vec<Interval> = self.outputs.intervals().map(Interval).collect();
        if let Some(window) = self.schedule.settling {
            intervals.push(window);
        }
        if let Some(check) = &self.schedule.certainty {
            intervals.push(check.interval);
        }
        intervals
    }

    /// `None` if `checkpoint_every` is too long for the clock.
    fn next_checkpoint_time(&self) -> Option<Instant> {
        let period = Duration::try_from_secs_f64(self.problem.run.checkpoint_every).ok()?;
        Instant::now().checked_add(period)
    }

    fn ends_settling_window(&self, now: StepTime) -> bool {
        self.schedule.settling.is_some_and(|window| window.is_due(now))
    }

    /// Whether the case has `steady`, and the solution meets it.
    fn is_steady(&self, now: StepTime) -> bool {
        let Some(tolerance) = self.problem.run.steady else { return false };
        let description = &self.stepper.description;
        if description.is_at_rest {
            return true;
        }
        let earliest = (description.started_at + description.settling_time).max(self.problem.run.average_from);
        let latest = &self.stepper.latest;
        self.ends_settling_window(now)
            && now.has_reached(earliest)
            && latest.residual <= tolerance
            && self.history.settling.is_within(tolerance, &latest.settling)
    }

    /// How the run ends at `now`, or `None` if it goes on.
    fn final_status(&self, now: StepTime, has_lost_frame: bool) -> Option<Status> {
        let is_certain = self.schedule.certainty.as_ref().is_some_and(|check| check.ends_run(now, &self.history));
        if self.is_steady(now) {
            Some(Status::Steady)
        } else if is_certain || self.schedule.end.is_met(now) {
            Some(Status::Finished)
        } else if self.history.interrupted || has_lost_frame {
            Some(Status::Interrupted)
        } else {
            None
        }
    }

    /// A failure does not stop the run: it is kept in `write_error` until a later checkpoint succeeds.
    fn write_checkpoint(&mut self, run_continues: bool) {
        let Some(RunFolder { folder, header }) = &mut self.folder else { return };
        self.write_error = header.save(&folder.path, &mut self.stepper, &mut self.outputs, &mut self.history).err();
        if run_continues && let Some(error) = &self.write_error {
            self.history.observer.note(&format!("warning: the run goes on without this checkpoint: {error}"));
        }
        self.history.pause_at = self.next_checkpoint_time();
    }

    /// Writes the last row of the history, and every output whether it is due or not.
    fn write_final_outputs(&mut self, now: StepTime, status: Status, mut frame_error: Option<Error>) -> Result<()> {
        if !self.schedule.history.is_due(now) {
            self.history.add_row(now, &self.stepper.latest)?;
        }
        let written = self.outputs.write(&self.stepper.snapshot(), |_| true);
        let can_resume = status == Status::Interrupted && self.write_error.is_none();
        if can_resume {
            frame_error = frame_error.map(|error| error.help(RESUME_HELP));
        }
        self.write_error = frame_error.or(written.err()).or(self.write_error.take());
        Ok(())
    }
}
