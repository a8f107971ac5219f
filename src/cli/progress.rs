//! Progress on standard error: a bar on a terminal, and a plain line now and then anywhere else.

use std::collections::HashSet;
use std::io::IsTerminal;
use std::sync::{Once, OnceLock};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::rate_window::{ProgressPoint, RateWindow};
use super::{Outcome, messages};
use crate::run::{Observer, Prepared, StepTime, StopAt};
use crate::words;

const LINE_EVERY: Duration = Duration::from_secs(15);
const BAR_LENGTH: u64 = 10_000;

/// Signals this close together are one: `timeout` sends its signal to the process, and again to the process group.
const SAME_SIGNAL: Duration = Duration::from_millis(500);

static INTERRUPTED_AT: OnceLock<Instant> = OnceLock::new();

/// The first signal ends the run in good order, and a later one at once.
pub fn watch_signals() {
    static HANDLER: Once = Once::new();
    HANDLER.call_once(|| {
        let _ = ctrlc::set_handler(|| {
            if INTERRUPTED_AT.get_or_init(Instant::now).elapsed() > SAME_SIGNAL {
                std::process::exit(Outcome::Interrupted as i32);
            }
        });
    });
}

pub struct Progress {
    /// Whether to print the set-up at the start.
    verbose: bool,
    bar: Option<ProgressBar>,
    end: StopAt,
    updates_per_step: f64,
    /// `None` until the first report of progress.
    rate_window: Option<RateWindow>,
    last_line: Instant,
    /// The warnings that have been printed.
    warned: HashSet<String>,
}

impl Progress {
    pub fn new(verbose: bool) -> Self {
        Self {
            verbose,
            bar: None,
            end: StopAt::step(0),
            updates_per_step: 0.0,
            rate_window: None,
            last_line: Instant::now(),
            warned: HashSet::new(),
        }
    }

    /// Prints those of `warnings` that are new.
    pub fn warn(&mut self, warnings: &[String]) {
        let mut new = Vec::new();
        for warning in warnings {
            if self.warned.insert(warning.clone()) {
                new.push(warning.clone());
            }
        }
        match &self.bar {
            Some(bar) if !new.is_empty() => bar.suspend(|| messages::warn(&new)),
            _ => messages::warn(&new),
        }
    }

    pub fn clear(&mut self) {
        if let Some(bar) = self.bar.take() {
            bar.finish_and_clear();
        }
    }

    /// Shows the time reached, and the rate and the time left as measured since `start`.
    fn show(&mut self, start: ProgressPoint, now: StepTime) {
        let seconds = start.wall_time.elapsed().as_secs_f64();
        let progress = self.end.progress(now);
        let steps_per_second = (now.step - start.at.step) as f64 / seconds;
        let seconds_left = seconds * (1.0 - progress) / (progress - self.end.progress(start.at));
        let left = HumanDuration(Duration::from_secs(seconds_left as u32 as u64));
        let time = words::number(now.time);
        let mlups = words::significant(steps_per_second * self.updates_per_step / 1e6, 3);
        let text = format!("t = {time}, {mlups} MLUPS, {left} left");
        if let Some(bar) = &self.bar {
            bar.set_position((progress * BAR_LENGTH as f64) as u64);
            bar.set_message(text);
        } else if self.last_line.elapsed() > LINE_EVERY {
            self.last_line = Instant::now();
            messages::note(format_args!("step {}, {:.0}%: {text}", now.step, 100.0 * progress));
        }
    }
}

impl Observer for Progress {
    fn starting(&mut self, prepared: &Prepared) {
        watch_signals();
        if self.verbose {
            messages::note(messages::facts(prepared.facts()));
        }
        if let Ok(gpu) = &prepared.gpu {
            messages::note_software(&gpu.adapter);
        }
        self.warn(&prepared.warnings());
        self.end = prepared.schedule.end;
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        self.bar = std::io::stderr().is_terminal().then(|| ProgressBar::new(BAR_LENGTH).with_style(style));
    }

    fn note(&mut self, text: &str) {
        match &self.bar {
            Some(bar) => bar.suspend(|| messages::note(text)),
            None => messages::note(text),
        }
    }

    fn grid_changed(&mut self, updates: u64, warnings: &[String]) {
        self.warn(warnings);
        self.updates_per_step = updates as f64;
    }

    fn should_continue(&mut self, now: StepTime) -> bool {
        let point = ProgressPoint { wall_time: Instant::now(), at: now };
        let window = self.rate_window.get_or_insert(RateWindow::new(point));
        if let Some(start) = window.advance(point) {
            self.show(start, now);
        }
        INTERRUPTED_AT.get().is_none()
    }
}
