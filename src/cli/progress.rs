//! Progress on standard error: a bar on a terminal, and a plain line now and then anywhere else.

use std::io::IsTerminal;
use std::sync::Once;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::time::{Duration, Instant};

use indicatif::{HumanDuration, ProgressBar, ProgressStyle};

use super::{Outcome, messages};
use crate::run::{Observer, Prepared};
use crate::words;

const LINE_EVERY: Duration = Duration::from_secs(15);

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

pub struct Progress {
    /// Whether to print the set-up at the start.
    verbose: bool,
    bar: Option<ProgressBar>,
    steps: u64,
    cells: f64,
    time_step: f64,
    /// The first report, from which the rate is measured: set-up does not count.
    first: Option<(Instant, u64)>,
    last_line: Instant,
    /// How many of the run's warnings have been printed, and how many of those came up after its start.
    pub warned: usize,
    warned_late: usize,
}

impl Progress {
    pub fn new(verbose: bool) -> Self {
        Self {
            verbose,
            bar: None,
            steps: 0,
            cells: 0.0,
            time_step: 0.0,
            first: None,
            last_line: Instant::now(),
            warned: 0,
            warned_late: 0,
        }
    }

    pub fn clear(&mut self) {
        self.bar.take().inspect(|bar| bar.finish_and_clear());
    }
}

impl Observer for Progress {
    fn starting(&mut self, prepared: &Prepared) {
        static HANDLER: Once = Once::new();
        // The first signal ends the run in good order, and a second one at once.
        HANDLER.call_once(|| {
            let _ = ctrlc::set_handler(|| {
                if INTERRUPTED.swap(true, Relaxed) {
                    std::process::exit(Outcome::Interrupted as i32);
                }
            });
        });
        if self.verbose {
            messages::note(messages::facts(prepared.facts()));
        }
        prepared.gpu.iter().for_each(|gpu| messages::note_software(&gpu.adapter));
        let (warnings, description) = (prepared.warnings(), prepared.plan.description());
        messages::warn(&warnings);
        (self.steps, self.time_step) = (prepared.schedule.end, description.time_step);
        self.warned = warnings.len();
        let style = ProgressStyle::with_template("{wide_bar} {percent:>3}%  {msg}")
            .unwrap_or_else(|_| ProgressStyle::default_bar());
        self.bar = std::io::stderr().is_terminal().then(|| ProgressBar::new(self.steps).with_style(style));
    }

    fn has_grid(&mut self, updates: u64, warnings: &[String]) {
        let new = &warnings[self.warned_late..];
        match &self.bar {
            Some(bar) if !new.is_empty() => bar.suspend(|| messages::warn(new)),
            _ => messages::warn(new),
        }
        (self.cells, self.warned, self.warned_late) = (updates as f64, self.warned + new.len(), warnings.len());
    }

    fn go_on(&mut self, step: u64) -> bool {
        let (since, from) = *self.first.get_or_insert((Instant::now(), step));
        if step > from {
            let rate = (step - from) as f64 / since.elapsed().as_secs_f64();
            let left = HumanDuration(Duration::from_secs(((self.steps - step) as f64 / rate) as u64));
            let (time, mlups) =
                (words::number(step as f64 * self.time_step), words::significant(rate * self.cells / 1e6, 3));
            let text = format!("t = {time}, {mlups} MLUPS, {left} left");
            if let Some(bar) = &self.bar {
                bar.set_position(step);
                bar.set_message(text);
            } else if self.last_line.elapsed() > LINE_EVERY {
                self.last_line = Instant::now();
                messages::note(format_args!("step {step} of {}: {text}", self.steps));
            }
        }
        !INTERRUPTED.load(Relaxed)
    }
}
