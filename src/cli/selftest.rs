//! `eddyline selftest`

use std::time::Instant;

use clap::Args;

use super::{Outcome, bench, messages};
use crate::comm::Launch;
use crate::error::{Error, Result};
use crate::gpu::Adapter;
use crate::run::bench::{Settings, measure};
use crate::run::selftest::{self, CheckResult, CheckStatus};

/// The rows of `bench` that are measured besides the box.
const HEADLINE_ROWS: &str = "car,adaptive,box D3Q19 Bgk F16";

#[derive(Args)]
pub struct Arguments {
    /// Run only the checks with one of these in their name, and measure no rates
    #[arg(long, value_name = "TEXT,...")]
    only: Option<String>,
    /// Print JSON, to attach to a report
    #[arg(long)]
    json: bool,
    /// The adapter to prove; `eddyline adapters` lists them [default: the most capable]
    #[arg(long, value_name = "NAME_OR_INDEX")]
    adapter: Option<String>,
}

fn line(result: &CheckResult) -> String {
    let verdict = match result.status {
        CheckStatus::Passed => "pass",
        CheckStatus::Failed => "FAIL",
        CheckStatus::Skipped => "skip",
    };
    format!("{verdict}  {:30}{}", result.name, result.detail)
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    if Launch::is_distributed() {
        return Err(Error::input("`selftest` does not run under MPI").help("start it alone, once for each --adapter"));
    }
    let started = Instant::now();
    let wanted = arguments.adapter.as_deref();
    let adapter = Adapter::choose(wanted)?;
    messages::note_software(&adapter);
    let checks = selftest::run(&adapter, wanted, arguments.only.as_deref(), &mut |result| {
        if arguments.json {
            messages::note(line(result));
            Ok(())
        } else {
            messages::result(line(result))
        }
    })?;
    let mut failures: Vec<String> =
        checks.iter().filter(|check| check.status == CheckStatus::Failed).map(|check| check.name.clone()).collect();
    // No rate is given for an adapter that computes wrong results.
    let mut rates = Vec::new();
    if failures.is_empty() && arguments.only.is_none() {
        let adapters = arguments.adapter.iter().cloned().collect();
        let settings =
            Settings { only: Some(HEADLINE_ROWS.into()), rounds: 3, adapters, ..Settings::to_suit(&adapter, None) };
        match measure(&settings, &messages::note) {
            Ok(rows) => rates = rows,
            Err(error) => failures.push(format!("rates: {error}")),
        }
    }
    if arguments.json {
        let limits = adapter.limits;
        let report = serde_json::json!({
            "passed": failures.is_empty(),
            "failures": failures,
            "version": env!("CARGO_PKG_VERSION"),
            "system": format!("{} {}", std::env::consts::OS, std::env::consts::ARCH),
            "adapter": adapter.name,
            "driver": adapter.details,
            "limits": {"binding_bytes": limits.binding_bytes, "bindings": limits.bindings, "f16": limits.f16},
            "checks": checks,
            "rates": rates,
            "seconds": started.elapsed().as_secs_f64(),
        });
        say!("{report:#}");
    } else {
        if !rates.is_empty() {
            bench::say_table(&adapter, &rates)?;
        }
        if failures.is_empty() {
            say!("{} has passed", adapter.name);
        } else {
            say!("{} has FAILED: {}", adapter.name, failures.join("; "));
            say!("do not trust its results: update the driver, and if that does not help, report the output of --json");
        }
    }
    Ok(if failures.is_empty() { Outcome::Done } else { Outcome::ExpectationFailed })
}
