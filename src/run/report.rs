//! `report.html`: one page that needs no network, made from what the output folder holds.

use std::fs;
use std::io::Write;
use std::path::Path;

use base64::Engine;
use minijinja::value::Serde;
use minijinja::{Environment, Value};
use serde_json::json;

use super::chart::{Chart, Envelope};
use super::statistics::Statistic;
use crate::case::{Case, Problem};
use crate::error::{Error, Result, Writing};
use crate::output::{self, ANIMATIONS, IMAGES};
use crate::words;

/// The series that get a plot and a row. The files have the others.
const MOST_SERIES: usize = 120;
const MOST_SPECTRA: usize = 24;

/// One column of the history.
struct Column {
    name: String,
    curve: Envelope,
    statistic: Statistic,
}

fn read_history(path: &Path, average_from: f64) -> Result<Vec<Column>, csv::Error> {
    let mut reader = csv::Reader::from_path(path)?;
    let column = |name: &str| Column { name: name.into(), curve: Envelope::default(), statistic: Statistic::default() };
    let mut columns: Vec<Column> = reader.headers()?.iter().skip(1).take(MOST_SERIES).map(column).collect();
    let mut rows = reader.records().peekable();
    while let Some(row) = rows.next().transpose()? {
        let mut numbers = row.iter().map(|number| number.parse().unwrap_or(f64::NAN));
        let time = numbers.next().unwrap_or_default();
        for (column, value) in columns.iter_mut().zip(numbers) {
            column.curve.add([time, value]);
            if time >= average_from {
                // The last row comes when the run ends, not when one is due.
                column.statistic.add(time, value, rows.peek().is_some().into());
            }
        }
    }
    Ok(columns)
}

/// Up to where little is left of it.
fn spectrum(column: &Column) -> Option<Chart> {
    let (mut points, mut curve) = (column.statistic.spectrum(), Envelope::default());
    let peak = points.iter().map(|point| point[1]).fold(0.0, f64::max);
    points.truncate((2 * points.iter().rposition(|point| point[1] > 0.02 * peak)?).max(16));
    points.into_iter().for_each(|point| curve.add(point));
    Chart::new(&column.name, "frequency", &curve, 0.0)
}

fn picture(folder: &Path, name: &str) -> Option<serde_json::Value> {
    let frames = folder.join(IMAGES).join(name);
    let data = base64::engine::general_purpose::STANDARD.encode(fs::read(output::last_picture(&frames)?).ok()?);
    let animations: Vec<&str> = ANIMATIONS.into_iter().filter(|file| frames.join(file).exists()).collect();
    Some(json!({ "name": name, "data": data, "animations": animations }))
}

/// `failure` is what ended the run, if it did not end well.
pub fn write(
    folder: &Path,
    case: &Case,
    problem: &Problem,
    facts: &[(&str, String)],
    failure: Option<&Error>,
) -> Result<()> {
    let path = folder.join(output::REPORT);
    let summary: serde_json::Value =
        serde_json::from_slice(&fs::read(folder.join(output::SUMMARY)).writing(&path)?).writing(&path)?;
    let columns = read_history(&folder.join(output::HISTORY), problem.run.average_from).writing(&path)?;
    let is_load = |column: &&Column| column.name.contains(".force.") || column.name.contains(".torque.");
    let is_of_body =
        |column: &&Column| [".cd", ".cl", ".cs"].iter().any(|end| column.name.ends_with(end)) || is_load(column);
    let (of_bodies, others): (Vec<&Column>, Vec<&Column>) = columns.iter().partition(is_of_body);
    let ordered = || of_bodies.iter().chain(&others);
    let context = json!({
        "name": summary["case"].as_str().and_then(|path| Path::new(path).file_stem()?.to_str()),
        "title": case.title(),
        "text": case.text(),
        "summary": summary,
        "failure": failure.map(Error::to_string),
        "facts": facts,
        "average_from": problem.run.average_from,
        "series": ordered().map(|column| &column.name).collect::<Vec<_>>(),
        "histories": ordered().filter_map(|column| Chart::new(&column.name, "time", &column.curve, problem.run.average_from)).collect::<Vec<_>>(),
        "spectra": columns.iter().filter(is_load).filter_map(spectrum).take(MOST_SPECTRA).collect::<Vec<_>>(),
        "pictures": problem.output.images.iter().filter_map(|image| picture(folder, &image.name)).collect::<Vec<_>>(),
    });
    // The template's name has it escape all that it is given.
    let mut templates = Environment::new();
    let number = |value: Value, digits: Option<usize>| {
        f64::try_from(value).map_or("–".into(), |value| words::significant(value, digits.unwrap_or(5)))
    };
    templates.add_filter("number", number);
    let page = templates
        .render_named_str("report.html", include_str!("report.html"), Value::from(Serde(&context)))
        .writing(&path)?;
    output::write_whole(&path, |file| file.write_all(page.as_bytes()).writing(&path))
}
