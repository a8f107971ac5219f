//! A case on a device, stepped by the caller.

use super::prepare::Prepared;
use super::schedule::StopAt;
use super::stepper::Stepper;
use crate::case::{Case, Field};
use crate::error::{Error, Result};
use crate::{gpu, words};

/// A case on a GPU, at some time. It writes no files, and the case's `run` does not limit it.
pub struct Simulation {
    stepper: Stepper,
    fields: Vec<Field>,
}

impl std::fmt::Debug for Simulation {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("steps", &self.steps()).field("time", &self.time()).finish_non_exhaustive()
    }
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

    /// Sets `case` up in its initial state on the adapter with this index, or with this in its name.
    pub fn on_adapter(case: &Case, adapter: &str) -> Result<Self> {
        Self::build(case, Some(adapter))
    }

    fn build(case: &Case, adapter: Option<&str>) -> Result<Self> {
        let adapters: Vec<String> = adapter.map(String::from).into_iter().collect();
        let Prepared { problem, plan, gpu, .. } = Prepared::on_adapters(case, case.problem()?, &adapters)?;
        Ok(Self { stepper: Stepper::new(plan, gpu?, &problem)?, fields: problem.output.offered })
    }

    /// Takes `steps` time steps. After an error, every later call fails with it too.
    pub fn advance(&mut self, steps: u64) -> Result<()> {
        self.stepper.advance(StopAt::step(self.stepper.steps.saturating_add(steps)), &mut ())
    }

    /// Steps until the time is `time` or just past it.
    pub fn advance_to(&mut self, time: f64) -> Result<()> {
        if !time.is_finite() {
            return Err(Error::input(format!("cannot advance to t = {time}")).help("give a finite time"));
        }
        self.stepper.advance(StopAt::time(time), &mut ())
    }

    /// The steps done.
    pub fn steps(&self) -> u64 {
        self.stepper.steps
    }

    /// The time reached.
    pub fn time(&self) -> f64 {
        self.stepper.now().time
    }

    /// The length of the next step. Some solvers choose it as they go.
    pub fn time_step(&self) -> f64 {
        self.stepper.time_step()
    }

    /// Warnings about the accuracy of the results: from the case, and from the steps so far.
    pub fn warnings(&self) -> Vec<String> {
        [self.stepper.description.warnings.clone(), self.stepper.solver.warnings()].concat()
    }

    /// The present value of a series, such as `wing.cd`, or a constant, such as `wing.volume`.
    pub fn quantity(&self, name: &str) -> Result<f64> {
        self.stepper.check()?;
        let all = self.stepper.quantities();
        match all.get(name) {
            Some(&value) => Ok(value),
            None => Err(Error::input(format!("there is no quantity `{name}`")).help(words::suggest(name, all.keys()))),
        }
    }

    /// Copies a whole field to the host, by its name in VTK files, such as `velocity` or `pressure`.
    /// On a refined grid this is [`Self::field_on_level`] with level 0.
    pub fn field(&self, name: &str) -> Result<FieldValues> {
        self.field_on_level(name, 0)
    }

    /// A field on the whole box with the cells of one level of refinement. Each has the mean of the finest fluid
    /// cells in it, or the value of the coarser cell that it lies in; one with no fluid has zero.
    pub fn field_on_level(&self, name: &str, level: usize) -> Result<FieldValues> {
        self.stepper.check()?;
        let coarsest = &self.stepper.domain;
        if level > coarsest.finest {
            let remedy = format!("the finest is {}", coarsest.finest);
            return Err(Error::input(format!("there is no level {level}")).help(remedy));
        }
        let domain = coarsest.on_level(level);
        let Some(field) = self.fields.iter().copied().find(|field| field.name() == name) else {
            let remedy = words::suggest(name, self.fields.iter().copied().map(Field::name));
            return Err(Error::input(format!("there is no field `{name}`")).help(remedy));
        };
        let needed_bytes = 4.0 * (field.components() + 1) as f64 * domain.wanted_cells;
        if gpu::free_host_memory().is_some_and(|free| needed_bytes > free as f64) {
            let fault =
                format!("the host has no room for the {} cells of level {level}", words::number(domain.wanted_cells));
            return Err(Error::input(fault).help("read a coarser level, or write `fields` in the case's `output`"));
        }
        let snapshot = self.stepper.snapshot();
        let offset = snapshot.offset(field);
        let mut values = snapshot.on_level(field, level)?;
        for value in &mut values {
            *value = (offset + f64::from(*value)) as f32;
        }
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
