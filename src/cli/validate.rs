//! `eddyline validate`

use std::path::{Path, PathBuf};

use clap::Args;

use super::{AdapterArgument, Outcome, messages};
use crate::case::Case;
use crate::error::{Error, ErrorKind, Result};
use crate::run::{Prepared, RunOptions, Status, Summary};
use crate::words;

/// With `--quick`, a case of more cell updates than this is left out.
const QUICK_UPDATES: f64 = 1e9;
/// Folders are searched this deep, so that a link that leads in a circle ends.
const DEEPEST: usize = 8;

#[derive(Args)]
pub struct Arguments {
    /// Case files, or folders to search for them
    #[arg(required = true, value_name = "PATH")]
    paths: Vec<PathBuf>,
    /// Leave out the long cases
    #[arg(long)]
    quick: bool,
    /// Print Markdown
    #[arg(long)]
    markdown: bool,
    #[command(flatten)]
    adapter: AdapterArgument,
}

fn case_files(path: &Path, depth: usize) -> Vec<PathBuf> {
    let Ok(entries) = path.read_dir() else { return vec![path.to_owned()] };
    let is_wanted =
        |path: &PathBuf| if path.is_dir() { depth < DEEPEST } else { path.extension().is_some_and(|e| e == "ron") };
    let mut inside: Vec<PathBuf> = entries.flatten().map(|entry| entry.path()).filter(is_wanted).collect();
    inside.sort();
    inside.iter().flat_map(|path| case_files(path, depth + 1)).collect()
}

/// `text` with nothing left that Markdown or HTML would act on.
fn escaped(text: &str) -> String {
    let mut safe = String::new();
    for character in text.chars() {
        if "\\`*_[]<>|&#!".contains(character) {
            safe.push('\\');
        }
        safe.push(character);
    }
    safe
}

fn report(case: &Case, summary: &Summary, markdown: bool) -> Result<()> {
    let rows = messages::expectation_rows(&summary.expectations);
    let size = format!("{} cells, {} steps", summary.cells, summary.steps);
    if markdown {
        say!("## {}\n\n{} ({size}.)\n", escaped(&case.name()), escaped(case.title()));
        for (index, row) in rows.iter().enumerate() {
            say!("| {} |", row.each_ref().map(|cell| escaped(cell)).join(" | "));
            if index == 0 {
                say!("|{}", "---|".repeat(row.len()));
            }
        }
        say!("");
    } else {
        say!("{} ({size})\n{}\n", case.path().display(), messages::table(rows));
    }
    Ok(())
}

/// The cases under `paths` that have expectations. All are read before the first runs, so that a typing error does not
/// wait for an hour.
fn load_cases(paths: &[PathBuf]) -> Result<Vec<Case>> {
    let mut cases = Vec::new();
    for path in paths.iter().flat_map(|path| case_files(path, 0)) {
        let case = Case::load(&path)?;
        if case.problem()?.expectations.is_empty() {
            messages::note(format_args!("note: {} has no `expect`, and is left out", path.display()));
        } else {
            cases.push(case);
        }
    }
    if cases.is_empty() {
        return Err(Error::input("found no case with expectations")
            .help("give a .ron file with an `expect` key, or its folder"));
    }
    Ok(cases)
}

pub fn execute(arguments: &Arguments) -> Result<Outcome> {
    let cases = load_cases(&arguments.paths)?;
    let options = RunOptions { adapters: arguments.adapter.all(), ..RunOptions::default() };
    let mut passed = 0;
    let mut failed = 0;
    let mut skipped = 0;
    let mut adapter = String::from("no adapter");
    if arguments.markdown {
        say!("# Validation\n\nWritten by `eddyline validate --markdown`. Each case file states its set-up.\n");
    }
    for case in &cases {
        let path = case.path().display();
        if arguments.quick {
            let updates = Prepared::on_adapters(case, case.problem()?, &options.adapters)?.updates();
            if updates > QUICK_UPDATES {
                let updates = words::significant(updates, 2);
                messages::note(format_args!("note: {path} takes {updates} cell updates, and is left out"));
                skipped += 1;
                continue;
            }
        }
        messages::note(format_args!("running {path}"));
        match super::run::with_progress(case, &options, false) {
            Ok(summary) if summary.status == Status::Interrupted => return Ok(Outcome::Interrupted),
            Ok(summary) => {
                report(case, &summary, arguments.markdown)?;
                if summary.meets_expectations() {
                    passed += 1;
                } else {
                    failed += 1;
                }
                adapter = summary.adapter;
            }
            Err(error) if error.kind() == ErrorKind::Diverged => {
                let line = format!("FAIL {}: {}", case.name(), error.to_string().lines().next().unwrap_or_default());
                say!("{}\n", if arguments.markdown { escaped(&line) } else { line });
                failed += 1;
            }
            Err(error) => return Err(error),
        }
    }
    say!("Cases: {passed} passed, {failed} failed, {skipped} left out as long. Run on {adapter}.");
    Ok(if failed == 0 { Outcome::Done } else { Outcome::ExpectationFailed })
}
