//! Results go to standard output; everything else goes to standard error.

use std::fmt::Display;
use std::io::{self, Write};
use std::path::Path;
use std::sync::Once;

use crate::case::Tolerance;
use crate::error::{FileContext, Result};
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
    for warning in warnings {
        note(format_args!("warning: {warning}"));
    }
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
    let mut lines = Vec::new();
    for row in &rows {
        let line: String = row.iter().zip(widths).map(|(cell, width)| format!("{cell:width$}  ")).collect();
        lines.push(line.trim_end().to_owned());
    }
    lines.join("\n")
}

pub fn facts(facts: Vec<(&'static str, String)>) -> String {
    table(facts.into_iter().map(|(label, text)| [label.to_owned(), text]))
}

/// A heading and a row for each expectation.
pub fn expectation_rows(expectations: &[ExpectationResult]) -> Vec<[String; 7]> {
    let heading = ["quantity", "reference", "result", "error", "allowed", "verdict", "source"];
    let mut rows = vec![heading.map(String::from)];
    for expectation in expectations {
        let (error, allowed) = match expectation.tolerance {
            Tolerance::Relative(allowed) => (words::percent(expectation.error), words::percent(allowed)),
            Tolerance::Absolute(allowed) => (words::significant(expectation.error, 2), words::significant(allowed, 2)),
        };
        rows.push([
            expectation.quantity.clone(),
            words::significant(expectation.reference, 5),
            words::significant(expectation.result, 5),
            error,
            allowed,
            if expectation.passed { "pass" } else { "FAIL" }.into(),
            expectation.source.replace(char::is_control, " "),
        ]);
    }
    rows
}
