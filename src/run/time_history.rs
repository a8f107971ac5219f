//! The time history of a run: its rows, their statistics, and the values that expectations read at given times.

use std::collections::HashSet;
use std::path::Path;
use std::time::Instant;

use super::certainty::MeanEstimate;
use super::observer::Observer;
use super::oscillation::OscillationTrend;
use super::schedule::{Interval, StepTime};
use super::statistics::{self, Settling, Statistic};
use super::stepper::StepCallback;
use crate::archive::Archive;
use crate::case::Problem;
use crate::error::{Error, Result};
use crate::output::{Alarm, History, HistoryPrefix};
use crate::solvers::{Description, Rate, Sample, Solver, Term};

/// The series of the history: the solver's, then their rates.
pub fn columns(description: &Description) -> Vec<String> {
    description.series.iter().cloned().chain(description.rates.iter().map(|rate| rate.name.clone())).collect()
}

/// A series that an expectation reads at one time.
struct TimedReading {
    name: String,
    column: usize,
    time: f64,
    value: Option<f64>,
}

/// Turns the samples of a run into rows and statistics, and passes its progress on to the observer.
pub struct TimeHistory<'a> {
    pub observer: &'a mut dyn Observer,
    /// `history.csv`, if the run has a folder.
    pub file: Option<History>,
    /// The extent of the file at the checkpoint that the run resumes from.
    pub file_extent: HistoryPrefix,
    pub columns: Vec<String>,
    /// The index in a sample of each column that is not a rate.
    sample_columns: Vec<usize>,
    rates: Vec<Rate>,
    /// The time between rows.
    interval: Interval,
    /// With an adaptive time step, rows are resampled at this interval for their spectrum.
    resampling: Option<Interval>,
    average_from: f64,
    /// (time, values) of the last row, as checkpoints store it.
    last: Option<(f64, Vec<f64>)>,
    /// One for each column.
    statistics: Vec<Statistic>,
    readings: Vec<TimedReading>,
    pub settling: Settling,
    /// Whether the observer has asked to stop.
    pub interrupted: bool,
    /// When stepping should pause, so that a checkpoint can be written.
    pub pause_at: Option<Instant>,
    /// Stepping pauses too when a write fails in the background.
    pub write_alarm: Alarm,
}

/// Refuses a `certain` or an expectation that needs one of the `missing` series, which a resumed run began without.
fn refuse_missing_series(problem: &Problem, missing: Vec<String>) -> Result<()> {
    let quantities: HashSet<String> =
        missing.into_iter().flat_map(|name| statistics::names(&name).into_iter().chain([name])).collect();
    if let Some(certain) = &problem.run.certain
        && quantities.contains(&certain.series)
    {
        let remedy = "choose another, or start again with --overwrite";
        return Err(certain.place.error("is a series that the run began without", remedy));
    }
    for expectation in &problem.expectations {
        if quantities.contains(&expectation.quantity) {
            let fault = "is of a series that the run began without";
            let remedy = "leave it out, or start again with --overwrite";
            return Err(expectation.place.key("quantity").error(fault, remedy));
        }
    }
    Ok(())
}

/// `rate` with its terms indexed by column of the history. A term whose series is not a column is dropped.
fn rate_over_columns(rate: &Rate, sample_columns: &[usize]) -> Rate {
    let mut terms = Vec::new();
    for term in &rate.terms {
        if let Ok(column) = sample_columns.binary_search(&term.column) {
            terms.push(Term { column, ..*term });
        }
    }
    Rate { name: rate.name.clone(), terms }
}

fn timed_readings(problem: &Problem, columns: &[String]) -> Vec<TimedReading> {
    let mut readings = Vec::new();
    for expectation in &problem.expectations {
        if let Some(time) = expectation.at
            && let Some(column) = columns.iter().position(|name| *name == expectation.quantity)
        {
            readings.push(TimedReading { name: expectation.name(), column, time, value: None });
        }
    }
    readings
}

impl<'a> TimeHistory<'a> {
    /// A resumed run keeps the `saved_columns` of its checkpoint, though a later version of eddyline may offer more.
    pub fn new(
        problem: &Problem,
        description: &Description,
        saved_columns: Option<&[String]>,
        interval: Interval,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let saved: Option<HashSet<&String>> = saved_columns.map(|names| names.iter().collect());
        let is_column = |name: &String| saved.as_ref().is_none_or(|saved| saved.contains(name));
        let (columns, missing): (Vec<String>, Vec<String>) = columns(description).into_iter().partition(is_column);
        if saved_columns.is_some_and(|names| names != columns) {
            return Err(Error::input("the columns of the history are not those of the checkpoint")
                .help("put the bodies, probes and planes back in their order"));
        }
        refuse_missing_series(problem, missing)?;
        let sample_columns: Vec<usize> =
            (0..description.series.len()).filter(|&n| is_column(&description.series[n])).collect();
        let rates = description.rates.iter().filter(|rate| is_column(&rate.name));
        Ok(Self {
            observer,
            file: None,
            file_extent: HistoryPrefix::default(),
            pause_at: None,
            write_alarm: Alarm::default(),
            rates: rates.map(|rate| rate_over_columns(rate, &sample_columns)).collect(),
            interval,
            resampling: description.chooses_steps.then_some(Interval(interval.0.max(description.time_step))),
            average_from: problem.run.average_from,
            last: None,
            statistics: vec![Statistic::default(); columns.len()],
            readings: timed_readings(problem, &columns),
            settling: Settling::default(),
            interrupted: false,
            columns,
            sample_columns,
        })
    }

    pub fn wants_pause(&self) -> bool {
        self.pause_at.is_some_and(|time| Instant::now() >= time)
    }

    /// Fails if the rows cannot be written, or the run's folder is gone.
    pub fn flush(&mut self) -> Result<()> {
        match &mut self.file {
            Some(file) => file.flush(),
            None => Ok(()),
        }
    }

    fn last_time(&self) -> Option<f64> {
        self.last.as_ref().map(|(time, _)| *time)
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        archive.value("last row", &mut self.last)?;
        archive.value("settling", &mut self.settling)?;
        let mut taken: Vec<(String, f64)> = self.taken_readings().collect();
        archive.value("readings", &mut taken)?;
        let last_time = self.last_time();
        for reading in &mut self.readings {
            reading.value = taken.iter().find(|(name, _)| *name == reading.name).map(|&(_, value)| value);
            // A reading that was added to the case after its time had passed cannot be taken.
            if reading.value.is_none() && last_time.is_some_and(|time| time > reading.time) {
                reading.value = Some(f64::NAN);
            }
        }
        for statistic in &mut self.statistics {
            statistic.checkpoint(archive)?;
        }
        Ok(())
    }

    /// Computes the statistics again from the history in `folder`, all of whose rows were due at the interval.
    pub fn recompute_statistics(&mut self, folder: &Path, slack: f64) -> Result<()> {
        self.statistics.fill(Statistic::default());
        let (_, rows) = History::read(folder)?;
        let mut previous_time = f64::NEG_INFINITY;
        for (step, row) in (0..).zip(rows) {
            let (time, row) = row?;
            self.add_to_statistics(StepTime { step, time, step_start: previous_time, slack }, previous_time, &row);
            previous_time = time;
        }
        Ok(())
    }

    /// Adds `row` if the averaging has started. `previous_time` is the time of the row before it.
    fn add_to_statistics(&mut self, now: StepTime, previous_time: f64, row: &[f64]) {
        if !now.has_reached(self.average_from) {
            return;
        }
        let even_count = match self.resampling {
            Some(resampling) if now.step > 0 => {
                let passed =
                    resampling.count_until(now.time + now.slack) - resampling.count_until(previous_time + now.slack);
                passed.min(1e4) as u32
            }
            _ if self.interval.is_due(now) => 1,
            _ => 0,
        };
        for (statistic, &value) in self.statistics.iter_mut().zip(row) {
            statistic.add(now.time, value, even_count);
        }
    }

    fn taken_readings(&self) -> impl Iterator<Item = (String, f64)> {
        self.readings.iter().filter_map(|reading| Some((reading.name.clone(), reading.value?)))
    }

    /// The values of the sample, then the rates as backward differences. A rate is 0 in the first row.
    fn row_of(&self, time: f64, sample: &Sample) -> Vec<f64> {
        let mut row: Vec<f64> = self.sample_columns.iter().map(|&n| sample.values[n]).collect();
        let rates: Vec<f64> = match &self.last {
            Some((last_time, last_row)) => {
                self.rates.iter().map(|rate| rate.change(last_row, &row) / (time - last_time)).collect()
            }
            None => vec![0.0; self.rates.len()],
        };
        row.extend(rates);
        row
    }

    /// Takes each reading whose time has come, by linear interpolation between the last row and `row`.
    fn take_due_readings(&mut self, now: StepTime, row: &[f64]) {
        for reading in &mut self.readings {
            if reading.value.is_some() || !now.has_reached(reading.time) {
                continue;
            }
            let value = row[reading.column];
            let correction = match &self.last {
                Some((last_time, last_row)) => {
                    (last_row[reading.column] - value) * (now.time - reading.time) / (now.time - last_time)
                }
                None => 0.0,
            };
            reading.value = Some(value + correction);
        }
    }

    pub fn add_row(&mut self, now: StepTime, sample: &Sample) -> Result<()> {
        let row = self.row_of(now.time, sample);
        self.take_due_readings(now, &row);
        self.add_to_statistics(now, self.last_time().unwrap_or(now.step_start), &row);
        let (_, row) = self.last.insert((now.time, row));
        if let Some(file) = &mut self.file {
            file.append(now.time, row)?;
        }
        Ok(())
    }

    fn statistic(&self, series: &str) -> Option<&Statistic> {
        Some(&self.statistics[self.columns.iter().position(|column| column == series)?])
    }

    pub fn mean_estimate(&self, series: &str) -> Option<MeanEstimate> {
        self.statistic(series)?.mean_estimate()
    }

    pub fn oscillation_trend(&self, series: &str) -> Option<OscillationTrend> {
        Some(self.statistic(series)?.oscillation_trend())
    }

    /// The last row, the statistics of each column, and the readings.
    pub fn quantities(&self) -> impl Iterator<Item = (String, f64)> {
        let last = self.columns.iter().cloned().zip(self.last.iter().flat_map(|(_, row)| row).copied());
        let statistics = self
            .columns
            .iter()
            .zip(&self.statistics)
            .flat_map(|(name, statistic)| statistics::names(name).into_iter().zip(statistic.results()));
        last.chain(statistics).chain(self.taken_readings())
    }
}

impl StepCallback for TimeHistory<'_> {
    fn interval(&self) -> Option<Interval> {
        Some(self.interval)
    }

    fn sampled(&mut self, at: StepTime, sample: &Sample) -> Result<()> {
        self.settling.add(&sample.settling);
        if self.interval.is_due(at) {
            self.add_row(at, sample)?;
        }
        if let Some(file) = &mut self.file {
            file.flush_if_due()?;
        }
        Ok(())
    }

    fn grid_changed(&mut self, solver: &dyn Solver) {
        self.observer.grid_changed(solver.cell_counts().updates, &solver.warnings());
    }

    fn should_continue(&mut self, now: StepTime) -> bool {
        if !self.observer.should_continue(now) {
            self.interrupted = true;
        }
        !self.interrupted && !self.wants_pause() && !self.write_alarm.is_raised()
    }
}
