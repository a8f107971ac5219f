//! Warnings for a conserved quantity that has drifted, and for a large global mass correction.

use super::summary::Summary;
use crate::solvers::{Conserved, Description, Sample};
use crate::words::percent;

/// The relative change of a conserved quantity above which there is a warning. A lower limit would warn of leaks that
/// hardly affect the results.
/// Guarded by `mass_that_drifts_is_reported_with_its_size_also_after_a_stop`.
const MOST_DRIFT: f64 = 0.01;

/// `first` is the sample of the initial state.
pub fn warnings(description: &Description, first: &Sample, summary: &Summary) -> Vec<String> {
    let initial_value = |series: &str| Some(first.values[description.series.iter().position(|name| name == series)?]);
    let mut warnings = Vec::new();
    for Conserved { series, remedy } in &description.conserved {
        let (Some(before), Some(now)) = (initial_value(series), summary.quantity(series)) else { continue };
        let drift = now / before - 1.0;
        if before > 0.0 && drift.abs() > MOST_DRIFT {
            let direction = if drift > 0.0 { "grown" } else { "fallen" };
            warnings.push(format!(
                "`{series}` has {direction} by {}, but should stay the same: {remedy}",
                percent(drift.abs())
            ));
        }
    }
    if let (Some(mass), Some(added)) = (initial_value("mass"), summary.quantity("mass_added"))
        && added.abs() > MOST_DRIFT * mass
    {
        let change = if added > 0.0 { "added" } else { "taken away" };
        warnings.push(format!(
            "to keep the mass the same, {} of it has been {change} over the run. The flow is off by as much as that \
             is beside its own flow rate; smaller cells leak less",
            percent(added.abs() / mass)
        ));
    }
    warnings
}
