//! `eddyline run`

use std::path::{Path, PathBuf};

use clap::Args;

use super::progress::Progress;
use super::{AdapterArgument, CaseArguments, Outcome, messages};
use crate::case::Case;
use crate::error::Result;
use crate::gpu::KernelTime;
use crate::output::{CASE, CHECKPOINT};
use crate::run::{self, RunOptions, Status, Summary};
use crate::words::{self, AXES};

/// The most bodies whose loads are printed. The summary has those of all.
const MOST_BODIES: usize = 20;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    case: CaseArguments,
    /// The folder for the results [default: out/<case name>]
    #[arg(long, value_name = "DIR")]
    out: Option<PathBuf>,
    /// Replace the results of an earlier run in that folder
    #[arg(long)]
    overwrite: bool,
    /// Go on from the checkpoint in that folder
    #[arg(long, conflicts_with = "overwrite")]
    resume: bool,
    /// Print the time that each kernel takes. It slows the run
    #[arg(long)]
    profile: bool,
    #[command(flatten)]
    adapter: AdapterArgument,
}

/// Runs `case` with its progress and warnings on standard error. The warnings about loads are left to [`say_caveats`].
pub fn with_progress(case: &Case, options: &RunOptions, verbose: bool) -> Result<Summary> {
    let mut progress = Progress::new(verbose);
    let summary = run::execute(case, options, &mut progress);
    progress.clear();
    let summary = summary?;
    let others = summary.warnings.iter().filter(|&warning| !summary.load_warnings.contains(warning));
    progress.warn(&others.cloned().collect::<Vec<_>>());
    Ok(summary)
}

/// Prints what belongs under a table of loads: the meaning of its ±, if it has any, and the warnings about them.
pub fn say_caveats(summary: &Summary, table: &str) -> Result<()> {
    if table.contains(" ± ") {
        say!("± is the statistical error of the mean alone, without that of the grid or the models");
    }
    if !summary.load_warnings.is_empty() {
        say!("These figures are rough:\n- {}", summary.load_warnings.join("\n- "));
    }
    Ok(())
}

/// The mean of a series and its uncertainty, both times `scale`.
pub fn mean(summary: &Summary, series: &str, scale: f64) -> Option<String> {
    let mean = summary.quantity(&format!("{series}.mean"))?;
    let uncertainty = summary.quantity(&format!("{series}.uncertainty"))?;
    Some(format!("{} ± {}", words::number(mean * scale), words::significant(uncertainty * scale, 2)))
}

/// How and when a run ended, and how fast it went.
pub fn ending(summary: &Summary) -> String {
    let status = format!("{:?}", summary.status).to_lowercase();
    let time = words::number(summary.time);
    let seconds = words::significant(summary.seconds, 3);
    let mlups = words::significant(summary.mlups, 3);
    let hint = if summary.status == Status::Interrupted { "; add --resume to go on" } else { "" };
    format!("{status} at t = {time} after {} steps, in {seconds} s at {mlups} MLUPS{hint}", summary.steps)
}

/// The mean of the series `{owner}.{series}` if the case asks for averages, else its last value.
fn result(summary: &Summary, owner: &str, series: &str) -> Option<String> {
    summary.result_of(&format!("{owner}.{series}")).map(words::number)
}

fn mean_prefix(summary: &Summary) -> &'static str {
    if summary.is_averaged() { "mean " } else { "" }
}

fn body_row(summary: &Summary, body: &str) -> Option<[String; 2]> {
    let coefficient = |name: &str| {
        if summary.is_averaged() { mean(summary, &format!("{body}.{name}"), 1.0) } else { result(summary, body, name) }
    };
    let cd = coefficient("cd")?;
    let cl = coefficient("cl")?;
    let force: Vec<String> = AXES.iter().filter_map(|axis| result(summary, body, &format!("force.{axis}"))).collect();
    Some([format!("{body}:"), format!("{}force [{}], cd {cd}, cl {cl}", mean_prefix(summary), force.join(", "))])
}

fn flow_rate_row(summary: &Summary, section: &str) -> Option<[String; 2]> {
    let mut text = format!("{}flow rate {}", mean_prefix(summary), result(summary, section, "flow_rate")?);
    if let Some(pressure) = result(summary, section, "pressure") {
        text += &format!(", pressure {pressure}");
    }
    Some([format!("{section}:"), text])
}

/// A row for the loads on each body, and for the flow through each open boundary and plane.
fn loads(summary: &Summary) -> Vec<[String; 2]> {
    let owners_of = |suffix: &'static str| summary.quantities().filter_map(move |(name, _)| name.strip_suffix(suffix));
    let bodies = owners_of(".volume").filter_map(|body| body_row(summary, body)).take(MOST_BODIES);
    let sections = owners_of(".flow_rate").filter_map(|section| flow_rate_row(summary, section));
    bodies.chain(sections).collect()
}

/// A heading, and a row for each kernel.
fn profile(timings: &[KernelTime]) -> Vec<[String; 5]> {
    let total: f64 = timings.iter().map(|timing| timing.seconds).sum();
    let mut rows = vec![["kernel", "share", "seconds", "dispatches", "µs each"].map(String::from)];
    for KernelTime { kernel, dispatches, seconds } in timings {
        rows.push([
            kernel.clone(),
            format!("{:.1}%", 100.0 * seconds / total),
            words::significant(*seconds, 3),
            dispatches.to_string(),
            words::significant(1e6 * seconds / *dispatches as f64, 3),
        ]);
    }
    rows
}

fn output_folder(arguments: &Arguments, case: &Case) -> PathBuf {
    if let Some(out) = &arguments.out {
        return out.clone();
    }
    // The case that a run saved leads back to that run's folder.
    let is_saved = case.path().ends_with(CASE) && case.path().with_file_name(CHECKPOINT).exists();
    if arguments.resume && is_saved {
        Path::new(".").join(case.path()).with_file_name("")
    } else {
        Path::new("out").join(case.name())
    }
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let case = arguments.case.load()?;
    let out = output_folder(arguments, &case);
    let options = RunOptions {
        out: Some(out.clone()),
        overwrite: arguments.overwrite,
        resume: arguments.resume,
        adapters: arguments.adapter.all(),
        profile: arguments.profile,
        ..RunOptions::default()
    };
    let summary = with_progress(&case, &options, true)?;
    say!("{}", ending(&summary));
    let loads = loads(&summary);
    if !loads.is_empty() {
        let table = messages::table(loads);
        say!("{table}");
        say_caveats(&summary, &table)?;
    }
    for (series, trend) in &summary.trends {
        let amplitude = words::number(summary.quantity(&format!("{series}.amplitude")).unwrap_or(f64::NAN));
        let frequency = words::number(summary.quantity(&format!("{series}.frequency")).unwrap_or(f64::NAN));
        say!("{series}: {}; amplitude {amplitude}, frequency {frequency}", trend.words());
    }
    if !summary.expectations.is_empty() && summary.status != Status::Interrupted {
        say!("{}", messages::table(messages::expectation_rows(&summary.expectations)));
    }
    if arguments.profile {
        say!("{}", messages::table(profile(&summary.profile)));
    }
    say!("results are in {}", out.display());
    Ok(match summary.status {
        Status::Interrupted => Outcome::Interrupted,
        _ if summary.meets_expectations() => Outcome::Done,
        _ => Outcome::ExpectationFailed,
    })
}
