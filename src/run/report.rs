//! `report.html`: one page that needs no network, made from what the output folder holds.

use std::collections::HashSet;
use std::fs;
use std::io::Write;
use std::path::Path;

use base64::Engine;
use glam::DVec2;
use minijinja::value::Serde;
use minijinja::{Environment, Value};
use serde::Serialize;

use super::chart::{Chart, Envelope};
use super::statistics::{self, Statistic};
use crate::case::{Case, Problem};
use crate::error::{FileContext, Result};
use crate::output::{self, ANIMATIONS, IMAGES};
use crate::words;

/// The most series that get a plot and a row. The files have the others.
const MOST_SERIES: usize = 120;
const MOST_SPECTRA: usize = 24;

/// One column of the history.
struct Column {
    name: String,
    curve: Envelope,
    statistic: Statistic,
}

impl Column {
    fn is_load(&self) -> bool {
        self.name.contains(".force.") || self.name.contains(".torque.")
    }

    fn is_of_body(&self) -> bool {
        self.is_load() || [".cd", ".cl", ".cs"].iter().any(|end| self.name.ends_with(end))
    }
}

#[derive(Serialize)]
struct Picture<'a> {
    name: &'a str,
    /// The last frame, as a PNG file in base 64.
    data: String,
    /// The file names of its animations.
    animations: Vec<&'static str>,
}

/// The context of the template `report.html`.
#[derive(Serialize)]
struct Page<'a> {
    name: String,
    title: &'a str,
    /// The case file.
    text: &'a str,
    summary: &'a serde_json::Value,
    other_quantities: Vec<&'a String>,
    /// The number of series beyond [`MOST_SERIES`].
    left_out: usize,
    facts: &'a [(&'a str, String)],
    average_from: f64,
    series: Vec<&'a String>,
    histories: Vec<Chart>,
    spectra: Vec<Chart>,
    pictures: Vec<Picture<'a>>,
}

/// The first [`MOST_SERIES`] columns of the history, and the number of the others.
fn read_history(folder: &Path, average_from: f64) -> Result<(Vec<Column>, usize)> {
    let (names, rows) = output::History::read(folder)?;
    let left_out = names.len().saturating_sub(MOST_SERIES);
    let mut rows = rows.peekable();
    let mut columns: Vec<Column> = names
        .into_iter()
        .take(MOST_SERIES)
        .map(|name| Column { name, curve: Envelope::default(), statistic: Statistic::default() })
        .collect();
    while let Some((time, row)) = rows.next().transpose()? {
        // The last row is written when the run ends, so it is not one of the evenly spaced ones.
        let even_count = if rows.peek().is_some() { 1 } else { 0 };
        for (column, value) in columns.iter_mut().zip(row) {
            column.curve.add(DVec2::new(time, value));
            if time >= average_from {
                column.statistic.add(time, value, even_count);
            }
        }
    }
    Ok((columns, left_out))
}

pub fn read_summary(folder: &Path) -> Result<serde_json::Value> {
    let path = folder.join(output::SUMMARY);
    serde_json::from_slice(&fs::read(&path).reading(&path)?).reading(&path)
}

/// The amplitude spectrum, up to twice the highest frequency that has over 2% of the peak amplitude.
fn spectrum(column: &Column) -> Option<Chart> {
    let points = column.statistic.spectrum();
    let peak = points.iter().map(|&[_, amplitude]| amplitude).fold(0.0, f64::max);
    let last_visible = points.iter().rposition(|&[_, amplitude]| amplitude > 0.02 * peak)?;
    let mut curve = Envelope::default();
    for point in points.into_iter().take((2 * last_visible).max(16)) {
        curve.add(point.into());
    }
    Chart::new(&column.name, "frequency", &curve, 0.0)
}

fn picture<'a>(folder: &Path, name: &'a str) -> Option<Picture<'a>> {
    let frames = folder.join(IMAGES).join(name);
    let data = base64::engine::general_purpose::STANDARD.encode(fs::read(output::last_picture(&frames)?).ok()?);
    let animations = ANIMATIONS.into_iter().filter(|file| frames.join(file).exists()).collect();
    Some(Picture { name, data, animations })
}

/// The quantities of the summary that are neither one of `columns` nor a statistic of one.
fn other_quantities<'a>(summary: &'a serde_json::Value, columns: &[Column]) -> Vec<&'a String> {
    let Some(quantities) = summary["quantities"].as_object() else { return Vec::new() };
    let mut shown = HashSet::new();
    for column in columns {
        shown.insert(column.name.clone());
        shown.extend(statistics::names(&column.name));
    }
    quantities.keys().filter(|name| !shown.contains(*name)).take(MOST_SERIES).collect()
}

/// The stem of the case file. A case that a run saved, or that a command made, is named after its folder.
fn run_name(folder: &Path, summary: &serde_json::Value) -> String {
    let case = summary["case"].as_str().unwrap_or_default();
    let is_users_file = case.ends_with(".ron") && !Path::new(case).ends_with(output::CASE);
    let stem = if is_users_file { Path::new(case).file_stem() } else { None };
    stem.or(folder.file_name()).unwrap_or_default().to_string_lossy().into_owned()
}

fn render(page: &Page) -> Result<String, minijinja::Error> {
    let mut templates = Environment::new();
    templates.add_filter("number", |value: Value, digits: Option<usize>| {
        f64::try_from(value).map_or("–".into(), |value| words::significant(value, digits.unwrap_or(5)))
    });
    // The ending .html in the template's name turns on the escaping of every value.
    templates.render_named_str("report.html", include_str!("report.html"), Value::from(Serde(page)))
}

pub fn write(folder: &Path, case: &Case, problem: &Problem, facts: &[(&str, String)]) -> Result<()> {
    let path = folder.join(output::REPORT);
    let summary = read_summary(folder)?;
    let average_from = problem.run.average_from;
    let (columns, left_out) = read_history(folder, average_from)?;
    let mut bodies_first: Vec<&Column> = columns.iter().collect();
    bodies_first.sort_by_key(|column| !column.is_of_body());
    let page = Page {
        name: run_name(folder, &summary),
        title: case.title(),
        text: case.text(),
        summary: &summary,
        other_quantities: if left_out == 0 { other_quantities(&summary, &columns) } else { Vec::new() },
        left_out,
        facts,
        average_from,
        series: bodies_first.iter().map(|column| &column.name).collect(),
        histories: bodies_first
            .iter()
            .filter_map(|column| Chart::new(&column.name, "time", &column.curve, average_from))
            .collect(),
        spectra: columns.iter().filter(|column| column.is_load()).filter_map(spectrum).take(MOST_SPECTRA).collect(),
        pictures: problem.output.images.iter().filter_map(|image| picture(folder, &image.name)).collect(),
    };
    let html = render(&page).writing(&path)?;
    output::write_whole(&path, |file| file.write_all(html.as_bytes()).writing(&path))
}
