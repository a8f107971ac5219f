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

/// The loads of any more are left to the summary.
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

/// Runs `case` with its progress and warnings on standard error. The doubts are left to [`say_caveats`].
pub fn with_progress(case: &Case, options: &RunOptions, verbose: bool) -> Result<Summary> {
    let mut progress = Progress::new(verbose);
    let summary = run::execute(case, options, &mut progress);
    progress.clear();
    let summary = summary?;
    let others = summary.warnings.iter().filter(|&warning| !summary.load_warnings.contains(warning));
    progress.warn(&others.cloned().collect::<Vec<_>>());
    Ok(summary)
}

/// What belongs under a table of loads: the meaning of its ±, if it has any, and the reasons for doubt.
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
    let [mean, uncertainty] =
        ["mean", "uncertainty"].map(|statistic| summary.quantity(&format!("{series}.{statistic}")));
    Some(format!("{} ± {}", words::number(mean? * scale), words::significant(uncertainty? * scale, 2)))
}

/// How and when a run ended, and how fast it went.
pub fn ending(summary: &Summary) -> String {
    let status = format!("{:?}", summary.status).to_lowercase();
    let time = words::number(summary.time);
    let [seconds, mlups] = [summary.seconds, summary.mlups].map(|value| words::significant(value, 3));
    let hint = if summary.status == Status::Interrupted { "; add --resume to go on" } else { "" };
    format!("{status} at t = {time} after {} steps, in {seconds} s at {mlups} MLUPS{hint}", summary.steps)
}

/// The loads on each body, and what passes each open face and plane: their means if the case asks for averages, else their last values.
fn loads(summary: &Summary) -> Vec<[String; 2]> {
    let kind = if summary.is_averaged() { "mean " } else { "" };
    let value = |body: &str, series: &str| summary.result_of(&format!("{body}.{series}")).map(words::number);
    let coefficient = |body: &str, name: &str| match summary.is_averaged() {
        true => mean(summary, &format!("{body}.{name}"), 1.0),
        false => value(body, name),
    };
    let row = |body: &str| {
        let force: Vec<String> = AXES.iter().filter_map(|axis| value(body, &format!("force.{axis}"))).collect();
        Some([
            format!("{body}:"),
            format!(
                "{kind}force [{}], cd {}, cl {}",
                force.join(", "),
                coefficient(body, "cd")?,
                coefficient(body, "cl")?
            ),
        ])
    };
    let of_face = |face: &str| {
        let pressure = value(face, "pressure").map_or(String::new(), |pressure| format!(", pressure {pressure}"));
        Some([format!("{face}:"), format!("{kind}flow rate {}{pressure}", value(face, "flow_rate")?)])
    };
    let owners = |ending: &'static str| summary.quantities().filter_map(move |(name, _)| name.strip_suffix(ending));
    owners(".volume").filter_map(row).take(MOST_BODIES).chain(owners(".flow_rate").filter_map(of_face)).collect()
}

/// A heading, and a row for each kernel.
fn profile(timings: &[KernelTime]) -> Vec<[String; 5]> {
    let total: f64 = timings.iter().map(|timing| timing.seconds).sum();
    let row = |KernelTime { kernel, dispatches, seconds }: &KernelTime| {
        let [all, each] = [*seconds, 1e6 * seconds / *dispatches as f64].map(|value| words::significant(value, 3));
        [kernel.clone(), format!("{:.1}%", 100.0 * seconds / total), all, dispatches.to_string(), each]
    };
    let heading = ["kernel", "share", "seconds", "dispatches", "µs each"].map(String::from);
    [heading].into_iter().chain(timings.iter().map(row)).collect()
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let case = arguments.case.load()?;
    // The case that a run saved leads back to that run.
    let is_saved = arguments.resume && case.path().ends_with(CASE) && case.path().with_file_name(CHECKPOINT).exists();
    let own = is_saved.then(|| Path::new(".").join(case.path()).with_file_name(""));
    let out = arguments.out.clone().or(own).unwrap_or_else(|| Path::new("out").join(case.name()));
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
        let [amplitude, frequency] = ["amplitude", "frequency"]
            .map(|statistic| words::number(summary.quantity(&format!("{series}.{statistic}")).unwrap_or(f64::NAN)));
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
        _ => Outcome::Unexpected,
    })
}
