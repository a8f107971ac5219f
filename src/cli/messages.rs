//! Results go to standard output; everything else goes to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Once;

use crate::case::Tolerance;
use crate::error::{OnFile, Result};
use crate::gpu::Adapter;
use crate::run::ExpectationResult;
use crate::words;

pub fn result(line: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{line}") {
        Err(cause) if cause.kind() == io::ErrorKind::BrokenPipe => Ok(()),
        written => written.writing(Path::new("standard output")),
    }
}

pub fn note(line: impl Display) {
    let _ = writeln!(io::stderr(), "{line}");
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| note(format_args!("warning: {warning}")));
}

/// Says, once for the process, that there is no GPU.
pub fn note_software(adapter: &Adapter) {
    static ONCE: Once = Once::new();
    if adapter.is_software {
        ONCE.call_once(|| {
            note("note: this adapter is a software driver on the CPU; the results hold, but a GPU is far faster")
        });
    }
}

/// Rows with their columns lined up.
pub fn table<const N: usize>(rows: impl IntoIterator<Item = [String; N]>) -> String {
    let rows: Vec<[String; N]> = rows.into_iter().collect();
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].chars().count()).max().unwrap_or(0));
    let line =
        |row: &[String; N]| row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect::<String>();
    rows.iter().map(|row| line(row).trim_end().to_owned()).collect::<Vec<_>>().join("\n")
}

pub fn facts(facts: Vec<(&'static str, String)>) -> String {
    table(facts.into_iter().map(|(label, text)| [label.to_owned(), text]))
}

/// A heading and a row for each verdict.
pub fn expectation_rows(results: &[ExpectationResult]) -> Vec<[String; 7]> {
    let row = |checked: &ExpectationResult| {
        let (error, allowed) = match checked.tolerance {
            Tolerance::Relative(allowed) => (words::percent(checked.error), words::percent(allowed)),
            Tolerance::Absolute(allowed) => (words::significant(checked.error, 2), words::significant(allowed, 2)),
        };
        let [reference, result] = [checked.reference, checked.result].map(|value| words::significant(value, 5));
        let source = checked.source.replace(char::is_control, " ");
        [
            checked.quantity.clone(),
            reference,
            result,
            error,
            allowed,
            if checked.passed { "pass" } else { "FAIL" }.into(),
            source,
        ]
    };
    let heading = ["quantity", "reference", "result", "error", "allowed", "verdict", "source"].map(String::from);
    [heading].into_iter().chain(results.iter().map(row)).collect()
}
