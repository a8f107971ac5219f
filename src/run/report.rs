//! `report.html`: one page that needs no network, made from what the output folder holds.

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::path::Path;

use base64::Engine;
use minijinja::value::Serde;
use minijinja::{Environment, Value};
use serde_json::json;

use super::chart::{Chart, Envelope};
use super::statistics::{self, Statistic};
use crate::case::{Case, Problem};
use crate::error::{OnFile, Result};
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

/// With the number of series that are left out.
fn read_history(folder: &Path, average_from: f64) -> Result<(Vec<Column>, usize)> {
    let (names, rows) = output::History::read(folder)?;
    let left_out = names.len().saturating_sub(MOST_SERIES);
    let mut rows = rows.peekable();
    let column = |name: String| Column { name, curve: Envelope::default(), statistic: Statistic::default() };
    let mut columns: Vec<Column> = names.into_iter().take(MOST_SERIES).map(column).collect();
    while let Some((time, row)) = rows.next().transpose()? {
        for (column, value) in columns.iter_mut().zip(row) {
            column.curve.add([time, value]);
            if time >= average_from {
                // The last row comes when the run ends, not when one is due.
                column.statistic.add(time, value, rows.peek().is_some().into());
            }
        }
    }
    Ok((columns, left_out))
}

pub fn read_summary(folder: &Path) -> Result<serde_json::Value> {
    let path = folder.join(output::SUMMARY);
    serde_json::from_slice(&fs::read(&path).reading(&path)?).reading(&path)
}

/// Up to where little is left of it.
fn spectrum(column: &Column) -> Option<Chart> {
    let mut points = column.statistic.spectrum();
    let mut curve = Envelope::default();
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

pub fn write(folder: &Path, case: &Case, problem: &Problem, facts: &[(&str, String)]) -> Result<()> {
    let path = folder.join(output::REPORT);
    let summary = read_summary(folder)?;
    let (columns, left_out) = read_history(folder, problem.run.average_from)?;
    let shown: HashSet<String> = columns
        .iter()
        .flat_map(|column| statistics::names(&column.name).into_iter().chain([column.name.clone()]))
        .collect();
    let all = summary["quantities"].as_object().into_iter().flat_map(|quantities| quantities.keys());
    let singles: Vec<&String> = all.filter(|name| left_out == 0 && !shown.contains(*name)).take(MOST_SERIES).collect();
    let is_load = |column: &&Column| column.name.contains(".force.") || column.name.contains(".torque.");
    let is_of_body =
        |column: &&Column| [".cd", ".cl", ".cs"].iter().any(|end| column.name.ends_with(end)) || is_load(column);
    let (of_bodies, others): (Vec<&Column>, Vec<&Column>) = columns.iter().partition(is_of_body);
    let ordered = || of_bodies.iter().chain(&others);
    // The case that a run saved, or that a command made, is known by its folder.
    let stem = summary["case"]
        .as_str()
        .filter(|path| path.ends_with(".ron"))
        .map(Path::new)
        .filter(|path| !path.ends_with(output::CASE));
    let name = stem.and_then(Path::file_stem).or(folder.file_name());
    let context = json!({
        "name": name.unwrap_or_default().to_string_lossy(),
        "title": case.title(),
        "text": case.text(),
        "summary": summary,
        "singles": singles,
        "left_out": left_out,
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
