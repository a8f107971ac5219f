//! The results of a run, as `summary.json` holds them.

use std::time::Instant;

use indexmap::IndexMap;
use serde::Serialize;

use super::oscillation::Trend;
use super::stepper::Stepper;
use crate::case::{Case, Expectation, Problem, Tolerance};
use crate::error::Result;
use crate::gpu::KernelTime;

/// How a run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Status {
    /// It reached `until` or `steps`, or the mean that `certain` names became certain.
    Finished,
    /// The solution stopped changing.
    Steady,
    /// The solution left the range in which the method holds. Only `summary.json` has this status:
    /// [`run`](crate::run()) returns an error.
    Diverged,
    /// The user stopped the program. In `summary.json`, it may also mean that a frame could not be written.
    Interrupted,
}

/// An expectation with its result.
#[derive(Clone, Debug, Serialize)]
pub struct ExpectationResult {
    pub quantity: String,
    #[serde(rename = "value")]
    pub reference: f64,
    pub result: f64,
    #[serde(flatten)]
    pub tolerance: Tolerance,
    /// Relative or absolute, as the tolerance is.
    pub error: f64,
    pub passed: bool,
    pub source: String,
}

impl ExpectationResult {
    pub(super) fn new(expectation: &Expectation, quantities: &IndexMap<String, f64>) -> Self {
        let quantity = expectation.name();
        let Expectation { value: reference, tolerance, source, .. } = expectation.clone();
        let result = quantities.get(&quantity).copied().unwrap_or(f64::NAN);
        let (error, allowed) = match tolerance {
            Tolerance::Relative(allowed) => ((result - reference) / reference.abs(), allowed),
            Tolerance::Absolute(allowed) => (result - reference, allowed),
        };
        Self { quantity, reference, result, tolerance, error, passed: error.abs() <= allowed, source }
    }
}

/// The results of a run: what `summary.json` holds.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Summary {
    /// How the run ended.
    pub status: Status,
    /// The steps done.
    pub steps: u64,
    /// The time reached.
    pub time: f64,
    pub(crate) time_step: f64,
    pub(crate) average_from: f64,
    pub(crate) cells: u64,
    pub(crate) equivalent_cells: u64,
    pub(crate) bytes_per_cell: f64,
    pub(crate) updates: u64,
    pub(crate) equivalent_updates: f64,
    pub(crate) mlups: f64,
    pub(crate) equivalent_mlups: f64,
    pub(crate) stepping_seconds: f64,
    pub(crate) regrid_seconds: f64,
    pub(crate) first_step_seconds: Option<f64>,
    pub(crate) seconds: f64,
    pub(crate) adapter: String,
    #[serde(rename = "parts")]
    pub(crate) ranks: usize,
    pub(crate) version: &'static str,
    pub(crate) case: String,
    pub(crate) parameters: IndexMap<String, f64>,
    pub(crate) quantities: IndexMap<String, f64>,
    #[serde(skip_serializing_if = "IndexMap::is_empty")]
    pub(crate) trends: IndexMap<String, Trend>,
    pub(crate) expectations: Vec<ExpectationResult>,
    /// Warnings about the accuracy of the results.
    pub warnings: Vec<String>,
    /// The subset of `warnings` that says why the loads on a body are rough.
    #[serde(skip)]
    pub(crate) load_warnings: Vec<String>,
    /// The blockage ratio of the largest body in the stream.
    #[serde(skip)]
    pub(crate) blockage: Option<f64>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub(crate) profile: Vec<KernelTime>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) failure: Option<String>,
}

impl Summary {
    pub(super) fn new(
        case: &Case,
        problem: &Problem,
        stepper: &Stepper,
        status: Status,
        quantities: IndexMap<String, f64>,
        warnings: Vec<String>,
        started: Instant,
    ) -> Result<Self> {
        let cells = stepper.solver.cell_counts().cells;
        let work = stepper.work;
        let microseconds = 1e6 * work.seconds.max(1e-9);
        Ok(Self {
            status,
            steps: stepper.steps,
            time: stepper.now().time,
            time_step: stepper.time_step(),
            average_from: problem.run.average_from,
            cells,
            equivalent_cells: problem.domain.on_finest_level().count(),
            bytes_per_cell: stepper.solver.allocated()? as f64 / cells as f64,
            updates: work.updates,
            equivalent_updates: work.equivalent_updates,
            mlups: work.updates as f64 / microseconds,
            equivalent_mlups: work.equivalent_updates / microseconds,
            stepping_seconds: work.seconds,
            regrid_seconds: work.regrid_seconds,
            first_step_seconds: stepper.first_step.map(|done| (done - started).as_secs_f64()),
            seconds: started.elapsed().as_secs_f64(),
            adapter: stepper.gpu.adapter.name.clone(),
            ranks: stepper.gpu.comm.size,
            version: env!("CARGO_PKG_VERSION"),
            case: case.path().display().to_string(),
            parameters: problem.parameters.clone(),
            expectations: problem
                .expectations
                .iter()
                .map(|expectation| ExpectationResult::new(expectation, &quantities))
                .collect(),
            quantities,
            trends: IndexMap::new(),
            warnings,
            load_warnings: Vec::new(),
            blockage: None,
            profile: stepper.gpu.timings(),
            failure: None,
        })
    }

    /// A quantity by its name, such as `wing.cd.mean`.
    pub fn quantity(&self, name: &str) -> Option<f64> {
        self.quantities.get(name).copied()
    }

    /// Whether the case asks for time means.
    pub(crate) fn is_averaged(&self) -> bool {
        self.average_from > 0.0
    }

    /// The mean of a series if the case asks for means, else its last value.
    pub(crate) fn result_of(&self, series: &str) -> Option<f64> {
        if self.is_averaged() { self.quantity(&format!("{series}.mean")) } else { self.quantity(series) }
    }

    /// Every quantity with its name.
    pub fn quantities(&self) -> impl Iterator<Item = (&str, f64)> {
        self.quantities.iter().map(|(name, &value)| (name.as_str(), value))
    }

    /// Whether every entry of the case's `expect` holds.
    pub fn meets_expectations(&self) -> bool {
        self.expectations.iter().all(|expectation| expectation.passed)
    }
}
