//! The books of a run: its history, and the statistics of that.

use std::collections::HashSet;
use std::path::Path;
use std::time::Instant;

use super::certainty::MeanEstimate;
use super::job::Observer;
use super::oscillation::OscillationTrend;
use super::schedule::{Interval, StepTime};
use super::statistics::{self, Settling, Statistic};
use super::stepper::StepCallback;
use crate::archive::Archive;
use crate::case::Problem;
use crate::error::{Error, Result};
use crate::output::{Extent, History};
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

pub struct TimeHistory<'a> {
    pub observer: &'a mut dyn Observer,
    pub file: Option<History>,
    /// Those that it had at the last checkpoint.
    pub file_extent: Extent,
    pub columns: Vec<String>,
    /// Where a sample has each of those that are not rates.
    sample_columns: Vec<usize>,
    rates: Vec<Rate>,
    interval: Interval,
    /// If steps vary, rows are interpolated to these times for their spectrum.
    even: Option<Interval>,
    average_from: f64,
    /// The last row, with its time.
    last: Option<(f64, Vec<f64>)>,
    statistics: Vec<Statistic>,
    readings: Vec<TimedReading>,
    pub settling: Settling,
    pub interrupted: bool,
    /// When a march should end, to let a checkpoint be written.
    pub pause_at: Option<Instant>,
}

impl<'a> TimeHistory<'a> {
    /// A run that goes on has the columns that it `began` with, though a later version may offer more.
    pub fn new(
        (problem, description): (&Problem, &Description),
        began: Option<&[String]>,
        interval: Interval,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let had: Option<HashSet<&String>> = began.map(|names| names.iter().collect());
        let is_kept = |name: &String| had.as_ref().is_none_or(|had| had.contains(name));
        let (columns, newer): (Vec<String>, Vec<String>) = columns(description).into_iter().partition(is_kept);
        if began.is_some_and(|names| names != columns) {
            return Err(Error::input("the columns of the history are not those of the checkpoint")
                .help("put the bodies, probes and planes back in their order"));
        }
        let newer: HashSet<String> =
            newer.into_iter().flat_map(|name| statistics::names(&name).into_iter().chain([name])).collect();
        if let Some(certain) = problem.run.certain.as_ref().filter(|certain| newer.contains(&certain.series)) {
            let remedy = "choose another, or start again with --overwrite";
            return Err(certain.place.error("is a series that the run began without", remedy));
        }
        if let Some(expectation) = problem.expectations.iter().find(|own| newer.contains(&own.quantity)) {
            let fault = "is of a series that the run began without";
            return Err(expectation
                .place
                .key("quantity")
                .error(fault, "leave it out, or start again with --overwrite"));
        }
        let sample_columns: Vec<usize> =
            (0..description.series.len()).filter(|&n| is_kept(&description.series[n])).collect();
        let picked = |term: &Term| Some(Term { column: sample_columns.binary_search(&term.column).ok()?, ..*term });
        let rate =
            |rate: &Rate| Rate { name: rate.name.clone(), terms: rate.terms.iter().filter_map(picked).collect() };
        let readings = problem.expectations.iter().filter_map(|expectation| {
            let column = columns.iter().position(|name| *name == expectation.quantity)?;
            Some(TimedReading { name: expectation.name(), column, time: expectation.at?, value: None })
        });
        Ok(Self {
            observer,
            file: None,
            file_extent: Extent::default(),
            pause_at: None,
            rates: description.rates.iter().filter(|rate| is_kept(&rate.name)).map(rate).collect(),
            interval,
            even: description.chooses_steps.then_some(Interval(interval.0.max(description.time_step))),
            average_from: problem.run.average_from,
            last: None,
            statistics: vec![Statistic::default(); columns.len()],
            readings: readings.collect(),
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
        self.file.as_mut().map_or(Ok(()), History::flush)
    }

    pub fn checkpoint(&mut self, archive: &mut Archive) -> Result<()> {
        self.file_extent = self.file.as_mut().map_or(Ok(Extent::default()), History::make_durable)?;
        archive.value("extent of the history", &mut self.file_extent)?;
        archive.value("last row", &mut self.last)?;
        archive.value("settling", &mut self.settling)?;
        let mut taken_readings: Vec<(String, f64)> = self.taken_readings().collect();
        archive.value("readings", &mut taken_readings)?;
        for reading in &mut self.readings {
            reading.value = taken_readings
                .iter()
                .find(|taken_readings| taken_readings.0 == reading.name)
                .map(|taken_readings| taken_readings.1);
            // One that was asked for only after its time cannot be had.
            let is_past = self.last.as_ref().is_some_and(|last| last.0 > reading.time);
            reading.value = reading.value.or(is_past.then_some(f64::NAN));
        }
        self.statistics.iter_mut().try_for_each(|statistic| statistic.checkpoint(archive))
    }

    /// Takes the statistics again from the rows in `folder`, all of which were due.
    pub fn recompute_statistics(&mut self, folder: &Path, slack: f64) -> Result<()> {
        self.statistics.fill(Statistic::default());
        let mut before = f64::NEG_INFINITY;
        for (step, row) in (0..).zip(History::read(folder)?.1) {
            let (time, row) = row?;
            self.add_to_statistics(StepTime { step, time, step_start: before, slack }, before, &row);
            before = time;
        }
        Ok(())
    }

    /// Adds a row to the statistics. The last was at `since`.
    fn add_to_statistics(&mut self, now: StepTime, since: f64, row: &[f64]) {
        if now.has_reached(self.average_from) {
            let passed = |even: Interval| {
                (even.count_until(now.time + now.slack) - even.count_until(since + now.slack)).min(1e4) as u32
            };
            let evenly = self.even.filter(|_| now.step > 0).map_or(self.interval.is_due(now).into(), passed);
            self.statistics.iter_mut().zip(row).for_each(|(statistic, &value)| statistic.add(now.time, value, evenly));
        }
    }

    fn taken_readings(&self) -> impl Iterator<Item = (String, f64)> {
        self.readings.iter().filter_map(|reading| Some((reading.name.clone(), reading.value?)))
    }

    /// Adds a row.
    pub fn add_row(&mut self, now: StepTime, sample: &Sample) -> Result<()> {
        let time = now.time;
        let mut row = self.sample_columns.iter().map(|&n| sample.values[n]).collect::<Vec<f64>>();
        let rate = |rate: &Rate| self.last.as_ref().map_or(0.0, |(then, last)| rate.change(last, &row) / (time - then));
        let rates: Vec<f64> = self.rates.iter().map(rate).collect();
        row.extend(rates);
        for reading in
            self.readings.iter_mut().filter(|reading| reading.value.is_none() && now.has_reached(reading.time))
        {
            let before = self.last.as_ref().map(|(then, last)| {
                (last[reading.column] - row[reading.column]) * (time - reading.time) / (time - then)
            });
            reading.value = Some(row[reading.column] + before.unwrap_or(0.0));
        }
        self.add_to_statistics(now, self.last.as_ref().map_or(now.step_start, |last| last.0), &row);
        let (_, row) = self.last.insert((time, row));
        self.file.as_mut().map_or(Ok(()), |history| history.append(time, row))
    }

    fn statistic(&self, series: &str) -> Option<&Statistic> {
        Some(&self.statistics[self.columns.iter().position(|column| column == series)?])
    }

    pub fn mean_estimate(&self, series: &str) -> Option<MeanEstimate> {
        self.statistic(series)?.mean_estimate()
    }

    /// The swings of these series.
    pub fn oscillation_trends<'b>(&self, series: &'b [String]) -> Vec<(&'b String, OscillationTrend)> {
        series.iter().filter_map(|name| Some((name, self.statistic(name)?.oscillation_trend()))).collect()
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
        self.file.as_mut().map_or(Ok(()), History::flush_if_due)
    }

    fn grid_changed(&mut self, solver: &dyn Solver) {
        self.observer.grid_changed(solver.cell_counts().updates, &solver.warnings());
    }

    fn should_continue(&mut self, now: StepTime) -> bool {
        self.interrupted |= !self.observer.should_continue(now);
        !self.interrupted && !self.wants_pause()
    }
}
