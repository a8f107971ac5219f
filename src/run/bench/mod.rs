//! The rate of the cases in `cases/bench`, beside that of a kernel that only moves their data.

mod costs;
mod table;

use std::time::Instant;

use serde::Serialize;

use self::costs::Costs;
use self::table::BenchCase;
pub use self::table::{Numerics, Settings};
use super::prepare::Prepared;
use super::schedule::StopAt;
use super::stepper::Stepper;
use super::summary::ExpectationResult;
use crate::case::{Model, Problem};
use crate::error::{Error, ErrorKind, Result};
use crate::gpu::{Dispatch, Recording};
use crate::words;

const ROUND_SECONDS: f64 = 0.1;
/// By then the cases' expectations can tell a solver that works from one that does nothing.
const FEWEST_STEPS: u64 = 20;

#[derive(Debug, Serialize)]
pub struct Row {
    pub name: String,
    /// Million updates of fluid cells a second: the median over the rounds.
    pub mlups: f64,
    /// The range of those rates, over the median.
    pub spread: f64,
    pub copy_mlups: f64,
    /// The medians of the rate over that of the copy kernel, and of the empty box, in the same round.
    pub share_of_copy: f64,
    pub share_of_box: Option<f64>,
    pub gb_per_s: f64,
    /// What an update reads and writes, and what a cell takes.
    pub bytes_moved: f64,
    pub bytes_per_cell: f64,
    pub cells: u64,
    /// From the case to its initial state on the device.
    pub setup_seconds: f64,
    /// The share of a run's time that goes to regridding, if the grid adapts.
    pub regrid_share: Option<f64>,
    /// Of the case that has pictures, if they were asked for.
    pub costs: Option<Costs>,
    pub adapter: String,
}

struct Benchmark {
    name: String,
    stepper: Stepper,
    problem: Problem,
    /// With the cells that it moves.
    copy: (Vec<Dispatch>, u64),
    /// Even, so that copying leaves the state as it was.
    round_steps: u64,
    setup_seconds: f64,
    regrid_share: Option<f64>,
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
        let stepper = Stepper::new(plan, gpu?, problem.domain)?;
        let name = entry.name.clone();
        let setup_seconds = started.elapsed().as_secs_f64();
        let mut own = Self {
            name,
            stepper,
            problem,
            copy: Default::default(),
            round_steps: 2,
            setup_seconds,
            regrid_share: None,
        };
        own.time_regridding()?;
        // Its short wave would fade over as many steps as a GPU takes.
        if !matches!(own.problem.model, Model::Flow(_)) {
            own.check()?;
        }
        own.copy = own.stepper.solver.copy_state()?;
        // The first turn may compile kernels.
        own.take_turn()?;
        let steps_per_second = own.step()? * 1e6 / own.stepper.solver.cell_counts().updates as f64;
        own.round_steps = ((ROUND_SECONDS * steps_per_second) as u64).clamp(2, 2000).next_multiple_of(2);
        Ok(own)
    }

    /// Runs a case that adapts, and checks its flow. Its turns then go on with the grid that it has come to.
    fn time_regridding(&mut self) -> Result<()> {
        let Some(regrid_steps) = self.stepper.description.regrid_steps else { return Ok(()) };
        // The first steps and the first regridding compile kernels.
        self.stepper.advance(StopAt::step(2), &mut ())?;
        self.stepper.solver.regrid()?;
        self.stepper.work = Default::default();
        self.stepper.advance(StopAt::step(regrid_steps + 2), &mut ())?;
        self.regrid_share = Some(self.stepper.work.regrid_seconds / self.stepper.work.seconds);
        self.check()
    }

    /// The rate of a turn's worth of `recording`, if each step of it updates `cells`.
    fn rate(&self, recording: Recording, cells: u64) -> Result<f64> {
        let started = Instant::now();
        self.stepper.gpu.execute(recording)?;
        Ok((cells * self.round_steps) as f64 / started.elapsed().as_secs_f64() / 1e6)
    }

    fn step(&mut self) -> Result<f64> {
        let mut recording = Recording::default();
        (0..self.round_steps).for_each(|_| self.stepper.solver.record_step(&mut recording));
        self.stepper.steps += self.round_steps;
        self.rate(recording, self.stepper.solver.cell_counts().updates)
    }

    /// The rates of its steps and of its copy kernel.
    fn take_turn(&mut self) -> Result<[f64; 2]> {
        let mut copying = Recording::default();
        (0..self.round_steps).for_each(|_| copying.run(&self.copy.0));
        Ok([self.step()?, self.rate(copying, self.copy.1)?])
    }

    /// Uses up the expectations.
    fn check(&mut self) -> Result<()> {
        if self.problem.expectations.is_empty() {
            return Ok(());
        }
        self.stepper.advance(StopAt::step(FEWEST_STEPS.max(self.stepper.steps + 1).next_multiple_of(2)), &mut ())?;
        let results = self.stepper.quantities();
        let mut results = self.problem.expectations.drain(..).map(|entry| ExpectationResult::new(&entry, &results));
        let Some(wrong) = results.find(|checked| !checked.passed) else { return Ok(()) };
        let result = words::number(wrong.result);
        let reference = words::number(wrong.reference);
        Err(Error::gpu(format!("{} computed a wrong flow: {} is {result}, not {reference}", self.name, wrong.quantity))
            .help("no rate is given for a wrong result; update the driver, or try another --adapter"))
    }

    /// The rates, if the flow that they were measured on is right.
    fn measure(&mut self, mut reference: Option<&mut Self>, settings: &Settings) -> Result<Row> {
        let mut round = |_| Ok((self.take_turn()?, reference.as_mut().map(|reference| reference.step()).transpose()?));
        let rounds: Vec<([f64; 2], Option<f64>)> = (0..settings.rounds).map(&mut round).collect::<Result<_>>()?;
        self.check()?;
        let has_costs = settings.outputs && !self.problem.output.images.is_empty();
        let costs = has_costs.then(|| costs::measure(&self.problem, &mut self.stepper)).transpose()?;
        let rates = sorted(rounds.iter().map(|round| round.0[0]));
        let Stepper { solver, description, gpu, .. } = &self.stepper;
        let mlups = rates[rates.len() / 2];
        let cells = solver.cell_counts().cells;
        Ok(Row {
            name: self.name.clone(),
            mlups,
            spread: (rates[rates.len() - 1] - rates[0]) / mlups,
            copy_mlups: median(rounds.iter().map(|round| round.0[1])),
            share_of_copy: median(rounds.iter().map(|([own, copy], _)| own / copy)),
            share_of_box: reference
                .map(|_| median(rounds.iter().filter_map(|([own, _], of_box)| Some(own / (*of_box)?)))),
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

/// Measures one row after another, so that only the box and one more case have memory at a time.
/// `note` is told of each row, and if the adapter cannot run it.
pub fn measure(settings: &Settings, note: &dyn Fn(String)) -> Result<Vec<Row>> {
    let entries = settings.entries()?;
    let mut empty_box = Benchmark::new(&entries[0])?;
    let mut rows = vec![empty_box.measure(None, settings)?];
    for (number, entry) in entries.iter().enumerate().skip(1) {
        note(format!("row {} of {}: {}", number + 1, entries.len(), entry.name));
        let lacks_half = entry.name.ends_with("F16") && !empty_box.stepper.gpu.limits().f16;
        match Benchmark::new(entry) {
            Ok(mut benchmark) => rows.push(benchmark.measure(entry.is_like_box.then_some(&mut empty_box), settings)?),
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
    Ok(rows)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::case::{Collision, LatticeName, Storage};

    #[test]
    fn no_rate_is_given_for_a_flow_that_misses_its_expectation() {
        let numerics = Some(Numerics(LatticeName::D2Q9, Collision::Bgk, Storage::F32));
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
