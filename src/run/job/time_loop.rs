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
        // A frame that cannot be written ends the run in good order, as soon as that is known.
        let mut frame_error: Option<Error> = None;
        loop {
            self.history.write_alarm.reset();
            if let Err(error) = self.outputs.check() {
                frame_error.get_or_insert(error);
            }
            let now = self.stepper.now();

            // A checkpoint precedes the final row and outputs, so a resumed run is as if it had never stopped.
            if let Some(status) = self.final_status(now, frame_error.is_some()) {
                self.history.flush()?;
                let last_frames = self.outputs.wait();
                self.write_last_checkpoint();
                self.write_final_outputs(now, status, frame_error.or(last_frames.err()))?;
                return Ok(status);
            }
            self.keep_up_checkpoints()?;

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

    /// Takes the outcome of a checkpoint that has ended in the background, and starts the next if it is due.
    /// One that is due while the last is still being written is put off by a period.
    fn keep_up_checkpoints(&mut self) -> Result<()> {
        let Some(RunFolder { checkpoints, .. }) = &mut self.folder else { return Ok(()) };
        let mut failure = checkpoints.poll().and_then(Result::err);
        if self.history.wants_pause() {
            self.history.flush()?;
            if !checkpoints.is_in_flight() {
                let started = checkpoints.start(&mut self.stepper, &mut self.outputs, &mut self.history);
                failure = failure.or(started.err());
            }
            self.history.pause_at = self.next_checkpoint_time();
        }
        // A failure does not stop the run, whose last checkpoint may yet succeed.
        if let Some(error) = failure {
            self.history.observer.note(&format!("warning: the run goes on without this checkpoint: {error}"));
        }
        Ok(())
    }

    /// Waits for a checkpoint that is in flight as the run ends, and warns if it has failed.
    pub(super) fn wait_for_checkpoint(&mut self) {
        if let Some(RunFolder { checkpoints, .. }) = &mut self.folder
            && let Some(Err(error)) = checkpoints.wait()
        {
            self.history.observer.note(&format!("warning: an earlier checkpoint is lost: {error}"));
        }
    }

    /// Waits for it, so that it has the disk to itself if the run is about to be killed.
    fn write_last_checkpoint(&mut self) {
        self.wait_for_checkpoint();
        let Some(RunFolder { checkpoints, .. }) = &mut self.folder else { return };
        let started = checkpoints.start(&mut self.stepper, &mut self.outputs, &mut self.history);
        self.write_error = checkpoints.wait().unwrap_or(started).err();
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
