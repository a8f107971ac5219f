//! A case on a device, stepped by the caller.

use super::prepare::Prepared;
use super::schedule::step_at;
use super::stepper::Stepper;
use crate::case::{Case, Field};
use crate::error::{Error, Result};
use crate::grid::Region;
use crate::words;

/// A case on a GPU, at some time. It writes no files, and the case's `run` does not limit it.
pub struct Simulation {
    stepper: Stepper,
    warnings: Vec<String>,
}

/// A field in every cell, in the case's units.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct FieldValues {
    /// The cells along x, y and z. A 2D case has one along z.
    pub cells: [usize; 3],
    /// The lowest corner of the first cell.
    pub origin: [f64; 3],
    /// The side of a cell.
    pub cell_size: f64,
    /// The numbers for each cell: 1, or 3 for a vector and 6 for a tensor, in 2D too.
    pub components: usize,
    /// The numbers, with the component varying fastest, then x, y and z.
    pub values: Vec<f32>,
}

impl Simulation {
    /// Sets `case` up in its initial state on the most capable adapter.
    pub fn new(case: &Case) -> Result<Self> {
        Self::build(case, None)
    }

    /// The same on the adapter with this index, or with this in its name.
    pub fn on_adapter(case: &Case, adapter: &str) -> Result<Self> {
        Self::build(case, Some(adapter))
    }

    fn build(case: &Case, adapter: Option<&str>) -> Result<Self> {
        let Prepared { problem, plan, gpu, .. } = Prepared::new(case.problem()?, adapter)?;
        let warnings = plan.description().warnings.clone();
        Ok(Self { stepper: Stepper::new(plan, gpu?, problem.domain)?, warnings })
    }

    /// Takes `steps` time steps. After an error, every later call fails with it too.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.stepper.march(self.stepper.steps.saturating_add(steps), &mut ())
    }

    /// Steps until the time is `time` or just past it.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        if !time.is_finite() {
            return Err(Error::input(format!("cannot advance to t = {time}")).help("give a finite time"));
        }
        self.stepper.march(step_at(time, self.time_step()), &mut ())
    }

    /// The steps done.
    pub fn steps(&self) -> u64 {
        self.stepper.steps
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.stepper.time()
    }

    /// The length of a step.
    pub fn time_step(&self) -> f64 {
        self.stepper.description.time_step
    }

    /// What may make the results less than they seem.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// The present value of a series, such as `wing.cd`, or a constant, such as `wing.volume`.
    pub fn quantity(&self, name: &str) -> Result<f64> {
        self.stepper.check()?;
        let all = self.stepper.quantities();
        let unknown = || Error::input(format!("there is no quantity `{name}`")).help(words::suggest(name, all.keys()));
        all.get(name).copied().ok_or_else(unknown)
    }

    /// Copies a whole field to the host, by its name in VTK files, such as `velocity` or `pressure`.
    pub fn field(&self, name: &str) -> Result<FieldValues> {
        self.stepper.check()?;
        let field = Field::all().find(|field| field.name() == name).ok_or_else(|| {
            Error::input(format!("there is no field `{name}`"))
                .help(words::suggest(name, Field::all().map(Field::name)))
        })?;
        let (domain, mut values) = (&self.stepper.domain, Vec::new());
        self.stepper.solver.read_field(field, Region::whole(domain.cells), &mut |piece| {
            values.extend_from_slice(piece);
            Ok(())
        })?;
        let cells = domain.cells.to_array().map(|count| count as usize);
        Ok(FieldValues {
            cells,
            origin: domain.min.to_array(),
            cell_size: domain.cell,
            components: field.components(),
            values,
        })
    }
}
