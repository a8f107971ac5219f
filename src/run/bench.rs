//! The rate of the cases in `cases/bench`, beside that of a kernel that only moves their data.

use std::time::Instant;

use serde::Serialize;

use super::costs::{self, Costs};
use super::prepare::Prepared;
use super::schedule::Goal;
use super::stepper::Stepper;
use super::summary::Verdict;
use crate::case::{Case, Collision, LatticeName, Model, Problem, Storage, examples};
use crate::error::{Error, Result};
use crate::gpu::{Dispatch, Recording};
use crate::words;

/// The cases take turns this many times, so that a change in the machine's speed reaches them all.
const ROUNDS: usize = 9;
const TURN_SECONDS: f64 = 0.3;
/// By then the cases' expectations can tell a solver that works from one that does nothing.
const FEWEST_STEPS: u64 = 40;

/// The regriddings that are timed.
const REGRIDDINGS: u64 = 2;

pub struct Settings {
    /// Cells along a side.
    pub size: u32,
    pub lattice: LatticeName,
    pub collision: Collision,
    pub storage: Storage,
    /// The cells along a side of the gas in 2D and in 3D, if `Pond` is measured too.
    pub gas_sizes: Option<[u32; 2]>,
    /// If given, only the box and the rows with this in their name are measured.
    pub only: Option<String>,
    pub adapter: Option<String>,
}

#[derive(Debug, Serialize)]
pub struct Row {
    pub name: String,
    /// Million updates of fluid cells a second: the median over the rounds.
    pub mlups: f64,
    pub copy_mlups: f64,
    /// The median of the rate over that of the empty box in the same round.
    pub share_of_box: f64,
    pub gb_per_s: f64,
    pub bytes_per_cell: f64,
    pub cells: u64,
    /// The share of a run's time that goes to regridding, if the grid adapts.
    pub regrid_share: Option<f64>,
    /// Of the case that has pictures.
    pub costs: Option<Costs>,
    pub adapter: String,
}

struct Entrant {
    name: String,
    stepper: Stepper,
    problem: Problem,
    /// With the cells that it moves.
    copy: (Vec<Dispatch>, u64),
    /// Even, so that copying leaves the state as it was.
    turn_steps: u64,
    rates: [Vec<f64>; 2],
    regrid_share: Option<f64>,
}

fn median(values: &mut [f64]) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// A case of `Flow`, with the numerics that were asked for.
fn flow_case(kind: &str, settings: &Settings) -> Result<(String, Problem)> {
    let Settings { size, lattice, collision, storage, .. } = settings;
    if !collision.lattices(lattice.dimensions()).contains(lattice) {
        return Err(Error::input(format!("{collision:?} does not run on {lattice:?}")).help("leave --lattice out"));
    }
    let mut case = Case::parse(&examples::find(&format!("bench/{kind}-{}d", lattice.dimensions()))?.text())?;
    case.set("size", f64::from(*size))?;
    // A case whose check is finer than half precision allows for its rounding.
    if *storage == Storage::F16 && case.problem()?.parameters.contains_key("rounding") {
        case.set("rounding", 0.5f64.powi(11))?;
    }
    let mut problem = case.problem()?;
    if let Model::Flow(flow) = &mut problem.model {
        (flow.numerics.lattice, flow.numerics.collision, flow.numerics.storage) =
            (Some(*lattice), Some(*collision), Some(*storage));
    }
    Ok((format!("{kind} {lattice:?} {collision:?} {storage:?}"), problem))
}

fn gas_case(scheme: &str, dimensions: usize, size: u32) -> Result<(String, Problem)> {
    let text = examples::find(&format!("bench/gas-{dimensions}d"))?.text();
    let mut case = Case::parse(&text.replace("scheme: Conservative", &format!("scheme: {scheme}")))?;
    case.set("size", size.into())?;
    Ok((format!("pond {scheme} {dimensions}D"), case.problem()?))
}

impl Entrant {
    fn new((name, problem): (String, Problem), adapter: &Option<String>) -> Result<Self> {
        let Prepared { problem, plan, gpu, .. } = Prepared::new(problem, adapter.as_deref())?;
        let stepper = Stepper::new(plan, gpu?, problem.domain)?;
        let mut entrant = Self {
            name,
            stepper,
            problem,
            copy: Default::default(),
            turn_steps: 2,
            rates: Default::default(),
            regrid_share: None,
        };
        entrant.time_regridding()?;
        // Its short wave would fade over as many steps as a GPU takes.
        if matches!(entrant.problem.model, Model::Pond(_)) {
            entrant.stepper.march(Goal::step(FEWEST_STEPS / 2), &mut ())?;
            entrant.check()?;
        }
        entrant.copy = entrant.stepper.solver.copy_state()?;
        // The first turn compiles the kernels, and the next ones find how many steps fill a turn.
        for _ in 0..3 {
            entrant.take_turn()?;
            let steps_per_second = entrant.rates[0][0] * 1e6 / entrant.stepper.solver.census().updates as f64;
            entrant.turn_steps = ((TURN_SECONDS * steps_per_second) as u64).clamp(2, 2000).next_multiple_of(2);
            entrant.rates = Default::default();
        }
        Ok(entrant)
    }

    /// Runs a case that adapts, and checks its flow. Its turns then go on with the grid that it has come to.
    fn time_regridding(&mut self) -> Result<()> {
        let Some(leg) = self.stepper.description.regrid_steps else { return Ok(()) };
        // The first steps and the first regridding compile kernels.
        self.stepper.march(Goal::step(leg + 2), &mut ())?;
        self.stepper.work = Default::default();
        self.stepper.march(Goal::step((1 + REGRIDDINGS) * leg + 2), &mut ())?;
        self.regrid_share = Some(self.stepper.work.regrid_seconds / self.stepper.work.seconds);
        self.check()
    }

    fn take_turn(&mut self) -> Result<()> {
        let (stepper, steps) = (&mut self.stepper, self.turn_steps);
        let (mut stepping, mut copying) = (Recording::default(), Recording::default());
        for _ in 0..steps {
            stepper.solver.record_step(&mut stepping);
            copying.run(&self.copy.0);
        }
        stepper.steps += steps;
        let cells = [stepper.solver.census().updates, self.copy.1];
        for ((recording, cells), rates) in [stepping, copying].into_iter().zip(cells).zip(&mut self.rates) {
            let started = Instant::now();
            stepper.gpu.execute(recording)?;
            rates.push((cells * steps) as f64 / started.elapsed().as_secs_f64() / 1e6);
        }
        Ok(())
    }

    /// Uses up the expectations.
    fn check(&mut self) -> Result<()> {
        let results = self.stepper.quantities();
        if let Some(wrong) = self
            .problem
            .expectations
            .drain(..)
            .map(|entry| Verdict::new(&entry, &results))
            .find(|verdict| !verdict.passed)
        {
            let (result, reference) = (words::number(wrong.result), words::number(wrong.reference));
            return Err(Error::gpu(format!(
                "{} computed a wrong flow: {} is {result}, not {reference}",
                self.name, wrong.quantity
            ))
            .help("no rate is given for a wrong result; update the driver, or try another --adapter"));
        }
        Ok(())
    }

    /// The rates, if the flow that they were measured on is right.
    fn finish(mut self, box_rates: &[f64]) -> Result<Row> {
        self.stepper.march(Goal::step(FEWEST_STEPS.max(self.stepper.steps + 1)), &mut ())?;
        self.check()?;
        let costs = (!self.problem.output.images.is_empty())
            .then(|| costs::measure(&self.problem, &mut self.stepper))
            .transpose()?;
        let (stepper, shares) = (&self.stepper, self.rates[0].iter().zip(box_rates).map(|(own, of_box)| own / of_box));
        let share_of_box = median(&mut shares.collect::<Vec<_>>());
        let ([mlups, copy_mlups], cells) =
            (self.rates.map(|mut rates| median(&mut rates)), stepper.solver.census().cells);
        Ok(Row {
            name: self.name,
            mlups,
            copy_mlups,
            share_of_box,
            gb_per_s: mlups * stepper.description.traffic_per_cell / 1e3,
            bytes_per_cell: stepper.gpu.allocated() as f64 / cells as f64,
            cells,
            regrid_share: self.regrid_share,
            costs,
            adapter: stepper.gpu.adapter.name.clone(),
        })
    }
}

/// Rows for the empty periodic box, a tunnel with a sphere, the box with a free sphere, and three levels that adapt;
/// then for each scheme of `Pond`.
pub fn measure(settings: &Settings) -> Result<Vec<Row>> {
    let flows = ["box", "tunnel", "immersed", "refined"].into_iter().map(|kind| flow_case(kind, settings));
    let gases = (2..).zip(settings.gas_sizes.into_iter().flatten()).flat_map(|(dimensions, size)| {
        ["Iterative", "Conservative", "Euler", "CoMoving"].map(|scheme| gas_case(scheme, dimensions, size))
    });
    let mut cases = flows.chain(gases).collect::<Result<Vec<_>>>()?;
    let names: Vec<String> = cases.iter().map(|case| case.0.clone()).collect();
    if let Some(only) = &settings.only {
        let is_wanted = |name: &String| name.to_lowercase().contains(&only.to_lowercase());
        if !names.iter().any(is_wanted) {
            return Err(Error::input(format!("no row has `{}` in its name", words::excerpt(only)))
                .help(words::suggest(only, names)));
        }
        cases.retain(|case| case.0 == names[0] || is_wanted(&case.0));
    }
    let mut entrants =
        cases.into_iter().map(|case| Entrant::new(case, &settings.adapter)).collect::<Result<Vec<_>>>()?;
    for _ in 0..ROUNDS {
        entrants.iter_mut().try_for_each(Entrant::take_turn)?;
    }
    let box_rates = entrants[0].rates[0].clone();
    entrants.into_iter().map(|entrant| entrant.finish(&box_rates)).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_rate_is_given_for_a_flow_that_misses_its_expectation() {
        let settings = Settings {
            size: 48,
            lattice: LatticeName::D2Q9,
            collision: Collision::Bgk,
            storage: Storage::F32,
            gas_sizes: None,
            only: None,
            adapter: None,
        };
        let mut entrant = Entrant::new(flow_case("box", &settings).unwrap(), &None).unwrap();
        entrant.problem.expectations[0].quantity = "bulk_velocity.x".into();
        assert!(entrant.finish(&[1.0]).unwrap_err().to_string().contains("computed a wrong flow"));
    }
}
