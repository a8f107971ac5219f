//! The rate of the cases in `cases/bench`, beside that of a kernel that only moves their data.

mod costs;
mod table;

use std::time::Instant;

use serde::Serialize;

use self::costs::Costs;
use self::table::{BenchCase, Comparison};
pub use self::table::{Numerics, Settings};
use super::prepare::Prepared;
use super::schedule::StopAt;
use super::stepper::Stepper;
use super::summary::ExpectationResult;
use crate::case::{Model, Problem};
use crate::error::{Error, ErrorKind, Result};
use crate::gpu::Recording;
use crate::words;

/// About how long one timing takes.
const ROUND_SECONDS: f64 = 0.1;
/// After this many steps, the cases' expectations can tell a solver that works from one that does nothing.
pub const FEWEST_STEPS: u64 = 20;

#[derive(Debug, Serialize)]
pub struct Row {
    pub name: String,
    /// Million updates of fluid cells a second: the median over the rounds.
    pub mlups: f64,
    /// The range of the rates over the rounds, relative to their median.
    pub spread: f64,
    pub copy_mlups: f64,
    /// The median ratio of the rate to that of the copy kernel in the same round.
    pub share_of_copy: f64,
    /// The median ratio of the rate to that of an empty box with the same collision, in the same round.
    pub share_of_box: Option<f64>,
    pub gb_per_s: f64,
    /// The bytes that a cell update reads and writes.
    pub bytes_moved: f64,
    /// The bytes of device memory for each cell.
    pub bytes_per_cell: f64,
    pub cells: u64,
    /// The time from the case to its initial state on the device.
    pub setup_seconds: f64,
    /// The fraction of a run's time in which the device waits for regridding, if the grid adapts.
    pub regrid_share: Option<f64>,
    /// The costs of the outputs, for a case that has pictures and if they were asked for.
    pub costs: Option<Costs>,
    pub adapter: String,
}

/// The rates of one round, in MLUPS.
struct Round {
    solver: f64,
    copy: f64,
    /// The rate of the empty box, if the case is compared with it.
    reference: Option<f64>,
}

/// A case on the device, ready to be timed.
struct Benchmark {
    name: String,
    stepper: Stepper,
    problem: Problem,

    /// The steps in one timing. It is even, so that copying leaves the state as it was.
    round_steps: u64,
    setup_seconds: f64,
    regrid_share: Option<f64>,
    /// The steps between regriddings, if those are timed too.
    regrid_steps: Option<u64>,
}

fn sorted(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let mut values: Vec<f64> = values.collect();
    values.sort_by(f64::total_cmp);
    values
}

fn median(values: impl Iterator<Item = f64>) -> f64 {
    let values = sorted(values);
    values[values.len() / 2]
}

impl Benchmark {
    fn new(entry: &BenchCase) -> Result<Self> {
        let started = Instant::now();
        let Prepared { problem, plan, gpu, .. } =
            Prepared::on_adapters(&entry.case, entry.case.problem()?, &entry.adapters)?;
        let stepper = Stepper::new(plan, gpu?, &problem)?;
        let name = entry.name.clone();
        let setup_seconds = started.elapsed().as_secs_f64();
        let mut benchmark =
            Self { name, stepper, problem, round_steps: 2, setup_seconds, regrid_share: None, regrid_steps: None };
        benchmark.time_regridding()?;
        if entry.regrids
            && let Some(steps) = benchmark.stepper.description.regrid_steps
        {
            benchmark.regrid_steps = Some(steps);
            benchmark.round_steps = steps;
            benchmark.stepper.advance(StopAt::step(benchmark.stepper.steps.next_multiple_of(steps)), &mut ())?;
        }
        // The other models are checked before they are timed: their short wave would fade over a GPU's many steps.
        if !matches!(benchmark.problem.model, Model::Flow(_)) {
            benchmark.check()?;
        }

        // The first round may compile kernels.
        benchmark.time_round(None)?;
        let steps_per_second = benchmark.time_steps()? * 1e6 / benchmark.stepper.solver.cell_counts().updates as f64;
        let steps = ((ROUND_SECONDS * steps_per_second) as u64).clamp(2, 2000);
        benchmark.round_steps = steps.next_multiple_of(benchmark.regrid_steps.unwrap_or(2));
        Ok(benchmark)
    }

    /// Runs a case that adapts through one regridding, and checks its flow. Unless its regridding is
    /// timed too, the rounds then use the grid that it has reached.
    fn time_regridding(&mut self) -> Result<()> {
        let Some(regrid_steps) = self.stepper.description.regrid_steps else { return Ok(()) };
        // The first steps and the first regridding compile kernels.
        self.stepper.advance(StopAt::step(2), &mut ())?;
        self.stepper.solver.regrid()?;
        self.stepper.work = Default::default();
        self.stepper.advance(StopAt::step(regrid_steps + 2), &mut ())?;
        self.regrid_share = Some(self.stepper.work.regrid_seconds / self.stepper.work.seconds);
        // The thread that regrids shares the cores with a software driver, so it must not run on into another timing.
        self.stepper.solver.wait_for_regridding()?;
        self.check()
    }

    /// The MLUPS over whole intervals of an adaptive run.
    fn time_intervals(&mut self) -> Result<f64> {
        let started = Instant::now();
        let updates = self.stepper.work.updates;
        self.stepper.advance(StopAt::step(self.stepper.steps + self.round_steps), &mut ())?;
        self.stepper.solver.wait_for_regridding()?;
        Ok((self.stepper.work.updates - updates) as f64 / started.elapsed().as_secs_f64() / 1e6)
    }

    /// Executes `recording`, which has `round_steps` steps of `cells` updates each, and returns the MLUPS.
    fn rate(&self, recording: Recording, cells: u64) -> Result<f64> {
        let started = Instant::now();
        self.stepper.gpu.execute(recording)?;
        Ok((cells * self.round_steps) as f64 / started.elapsed().as_secs_f64() / 1e6)
    }

    fn time_steps(&mut self) -> Result<f64> {
        if self.regrid_steps.is_some() {
            return self.time_intervals();
        }
        let mut recording = Recording::default();
        for _ in 0..self.round_steps {
            self.stepper.solver.record_step(&mut recording);
        }
        self.stepper.steps += self.round_steps;
        self.rate(recording, self.stepper.solver.cell_counts().updates)
    }

    /// Times the solver, its copy kernel and `reference`, one after another.
    fn time_round(&mut self, reference: Option<&mut Self>) -> Result<Round> {
        let solver = self.time_steps()?;
        let (copy_kernel, copied_cells) = self.stepper.solver.copy_state()?;
        let mut copying = Recording::default();
        for _ in 0..self.round_steps {
            copying.run(&copy_kernel);
        }
        let copy = self.rate(copying, copied_cells)?;
        let reference = match reference {
            Some(reference) => Some(reference.time_steps()?),
            None => None,
        };
        Ok(Round { solver, copy, reference })
    }

    /// Fails if the flow misses an expectation. It removes the expectations, so only the first call checks.
    fn check(&mut self) -> Result<()> {
        if self.problem.expectations.is_empty() {
            return Ok(());
        }
        self.stepper.advance(StopAt::step(FEWEST_STEPS.max(self.stepper.steps + 1).next_multiple_of(2)), &mut ())?;
        let quantities = self.stepper.quantities();
        let mut results = self.problem.expectations.drain(..).map(|entry| ExpectationResult::new(&entry, &quantities));
        let Some(wrong) = results.find(|result| !result.passed) else { return Ok(()) };
        let result = words::number(wrong.result);
        let reference = words::number(wrong.reference);
        Err(Error::gpu(format!("{} computed a wrong flow: {} is {result}, not {reference}", self.name, wrong.quantity))
            .help("no rate is given for a wrong result; update the driver, or try another --adapter"))
    }

    /// The rates, if the flow that they were measured on is right.
    fn measure(&mut self, mut reference: Option<&mut Self>, settings: &Settings) -> Result<Row> {
        let mut rounds = Vec::new();
        for _ in 0..settings.rounds {
            rounds.push(self.time_round(reference.as_deref_mut())?);
        }
        self.check()?;
        let mut costs = None;
        if settings.outputs && !self.problem.output.images.is_empty() && self.problem.domain.finest == 0 {
            costs = Some(costs::measure(&self.problem, &mut self.stepper)?);
        }
        let mut share_of_box = None;
        if reference.is_some() {
            share_of_box = Some(median(rounds.iter().filter_map(|round| Some(round.solver / round.reference?))));
        }
        let rates = sorted(rounds.iter().map(|round| round.solver));
        let Stepper { solver, description, gpu, .. } = &self.stepper;
        let mlups = rates[rates.len() / 2];
        let cells = solver.cell_counts().cells;
        Ok(Row {
            name: self.name.clone(),
            mlups,
            spread: (rates[rates.len() - 1] - rates[0]) / mlups,
            copy_mlups: median(rounds.iter().map(|round| round.copy)),
            share_of_copy: median(rounds.iter().map(|round| round.solver / round.copy)),
            share_of_box,
            gb_per_s: mlups * description.traffic_per_cell / 1e3,
            bytes_moved: description.traffic_per_cell,
            bytes_per_cell: solver.allocated()? as f64 / cells as f64,
            cells,
            setup_seconds: self.setup_seconds,
            regrid_share: self.regrid_share,
            costs,
            adapter: gpu.adapter.name.clone(),
        })
    }
}

/// Measures one row after another, so that only the box and one more row have memory at a time.
/// `note` receives a line for each row, and another if the adapter cannot run it.
pub fn measure(settings: &Settings, note: &dyn Fn(String)) -> Result<Vec<Row>> {
    let entries = settings.entries()?;
    let mut empty_box = Benchmark::new(&entries[0])?;
    let mut rows = vec![empty_box.measure(None, settings)?];
    let mut headlines = Vec::new();
    for (number, entry) in entries.iter().enumerate().skip(1) {
        note(format!("row {} of {}: {}", number + 1, entries.len(), entry.name));
        let lacks_half = entry.name.ends_with("F16") && !empty_box.stepper.gpu.limits().f16;
        match measure_row(entry, &mut empty_box, settings) {
            Ok(row) if entry.is_headline => headlines.push(row),
            Ok(row) => rows.push(row),
            Err(error) if error.kind() == ErrorKind::Input && (entry.is_large || lacks_half) => {
                note(format!(
                    "note: {} is left out: {}",
                    entry.name,
                    error.to_string().lines().next().unwrap_or_default()
                ));
            }
            Err(error) => return Err(error),
        }
    }
    headlines.extend(rows);
    Ok(headlines)
}

fn measure_row(entry: &BenchCase, empty_box: &mut Benchmark, settings: &Settings) -> Result<Row> {
    let mut benchmark = Benchmark::new(entry)?;
    match &entry.comparison {
        Comparison::None => benchmark.measure(None, settings),
        Comparison::EmptyBox => benchmark.measure(Some(empty_box), settings),
        Comparison::With(other) => benchmark.measure(Some(&mut Benchmark::new(other)?), settings),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Collision, LatticeName, Storage};

    #[test]
    fn no_rate_is_given_for_a_flow_that_misses_its_expectation() {
        let numerics = Some(Numerics { lattice: LatticeName::D2Q9, collision: Collision::Bgk, storage: Storage::F32 });
        let settings = Settings {
            sizes: [48; 2],
            rounds: 1,
            gas_sizes: [16; 2],
            numerics,
            only: None,
            outputs: false,
            adapters: Vec::new(),
        };
        let mut benchmark = Benchmark::new(&settings.entries().unwrap()[0]).unwrap();
        benchmark.problem.expectations[0].quantity = "bulk_velocity.x".into();
        assert!(benchmark.measure(None, &settings).unwrap_err().to_string().contains("computed a wrong flow"));
    }
}
