//! The summary of a run that has ended: its quantities, and the warnings that only the end can show.

use std::time::Instant;

use indexmap::IndexMap;

use super::Job;
use crate::error::{Error, Result};
use crate::run::summary::{Status, Summary};
use crate::run::{compressibility, drift, load_balance, load_warnings, oscillation};
use crate::solvers::Caution;
use crate::words;

impl Job<'_> {
    /// Flushes the history, and writes `summary.json` if the run has a folder.
    pub(super) fn summarize(&mut self, status: Status, failure: Option<&Error>, started: Instant) -> Result<Summary> {
        let mut warnings = self.warnings.clone();
        warnings.extend(self.stepper.solver.warnings());
        warnings.extend(self.warnings_about_end(status));
        self.history.flush()?;

        let mut quantities = self.stepper.quantities();
        warnings.extend(self.warnings_about_series(&quantities));
        quantities.extend(self.history.quantities());
        quantities.extend(self.outputs.quantities(&self.problem.domain));
        let mut trends = IndexMap::new();
        for series in &self.stepper.description.oscillations {
            let Some(fit) = self.history.oscillation_trend(series) else { continue };
            quantities.extend(oscillation::names(series).into_iter().zip([fit.amplitude, fit.growth]));
            trends.insert(series.clone(), fit.trend);
        }

        let mut summary =
            Summary::new(&self.case, &self.problem, &self.stepper, status, quantities, warnings, started)?;
        summary.trends = trends;
        if matches!(status, Status::Finished | Status::Steady) {
            self.add_accuracy_warnings(&mut summary);
        }
        if status != Status::Diverged {
            summary.warnings.extend(drift::warnings(&self.stepper.description, &self.stepper.first, &summary));
        }
        summary.failure = failure.map(Error::to_string);
        if let Some(run_folder) = &self.folder {
            run_folder.folder.write_summary(&summary)?;
        }
        Ok(summary)
    }

    /// Warnings for a run that has ended sooner than its case needs.
    fn warnings_about_end(&self, status: Status) -> Vec<String> {
        let mut warnings = Vec::new();
        if status == Status::Steady && self.stepper.description.is_at_rest {
            warnings.push("the run stopped at once; for its pressures and loads, give `until` without `steady`".into());
        }
        if status != Status::Finished {
            return warnings;
        }
        let now = self.stepper.now();
        let run = &self.problem.run;
        if run.steady.is_some() {
            warnings.push("the run ended before the solution was steady".into());
        }
        if let Some(check) = &self.schedule.certainty {
            warnings.extend(check.warning(now, &self.history));
        }
        let times = self.problem.expectations.iter().filter_map(|expectation| expectation.at).chain([run.average_from]);
        if let Some(missed) = times.filter(|&time| !now.has_reached(time)).reduce(f64::min) {
            warnings.push(format!(
                "the run ended before t = {}, so it has no statistics or readings from then",
                words::number(missed)
            ));
        }
        warnings
    }

    /// A warning for each series whose last value is above the limit that the solver sets for it.
    fn warnings_about_series(&self, quantities: &IndexMap<String, f64>) -> Vec<String> {
        let mut warnings = Vec::new();
        for Caution { series, above, text } in &self.stepper.description.cautions {
            if let Some(&value) = quantities.get(*series)
                && value > *above
            {
                warnings.push(format!("`{series}` is {}: {text}", words::significant(value, 2)));
            }
        }
        warnings
    }

    /// Adds the reasons why the loads and pressures of a completed run may be inaccurate.
    fn add_accuracy_warnings(&self, summary: &mut Summary) {
        let description = &self.stepper.description;
        let now = self.stepper.now();
        if let Some(obstacle) = &self.obstacle {
            summary.load_warnings = load_warnings::warnings(obstacle, summary, &self.history);
            summary.blockage = Some(obstacle.blockage);
        }
        // During the start-up ramp the fluid passes through the bodies, so their loads need not add up.
        if now.has_reached(description.started_at) && now.step > 0 {
            let drag_axis = description.force_axes[0];
            summary.load_warnings.extend(load_balance::warnings(summary, drag_axis));
        }
        summary.warnings.extend(summary.load_warnings.clone());
        let lattice_speed = description.reference_speed * description.time_step / self.problem.domain.cell;
        summary.warnings.extend(compressibility::warning(summary, lattice_speed));
    }
}
