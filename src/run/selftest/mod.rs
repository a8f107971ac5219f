//! Proves an adapter: every solver against analytic values, and the conditions under which drivers go wrong.

mod checks;

use std::time::Instant;

use serde::Serialize;

use self::checks::Verdict;
use super::RunOptions;
use super::name_filter::NameFilter;
use crate::error::Result;
use crate::gpu::Adapter;

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum CheckStatus {
    Passed,
    Failed,
    Skipped,
}

#[derive(Serialize)]
pub struct CheckResult {
    pub name: String,
    pub status: CheckStatus,
    /// What was seen.
    pub detail: String,
    pub seconds: f64,
}

/// Runs the checks on `adapter`, which is the one that `wanted` names, and hands `report` each result.
/// With `only`, it runs those that have one of these comma-separated texts in their name.
pub fn run(
    adapter: &Adapter,
    wanted: Option<&str>,
    only: Option<&str>,
    report: &mut dyn FnMut(&CheckResult) -> Result<()>,
) -> Result<Vec<CheckResult>> {
    let mut checks = checks::all();
    if let Some(only) = only {
        let names: Vec<&str> = checks.iter().map(|check| check.name.as_str()).collect();
        let filter = NameFilter::new(only, &names, "check")?;
        checks.retain(|check| filter.takes(&check.name));
    }
    let options = RunOptions { adapters: wanted.map(String::from).into_iter().collect(), ..RunOptions::default() };
    let mut results = Vec::new();
    for check in checks {
        let started = Instant::now();
        let (status, detail) = match check.run(&adapter.limits, &options) {
            Verdict::Passed(detail) => (CheckStatus::Passed, detail),
            Verdict::Failed(detail) => (CheckStatus::Failed, detail),
            Verdict::Skipped(detail) => (CheckStatus::Skipped, detail),
        };
        let result = CheckResult { name: check.name, status, detail, seconds: started.elapsed().as_secs_f64() };
        report(&result)?;
        results.push(result);
    }
    Ok(results)
}
