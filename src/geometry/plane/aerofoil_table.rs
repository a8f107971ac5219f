//! Tables of an aerofoil's points, as Selig, Lednicer and MSES write them.

use glam::DVec2;

use super::coordinates::{self, Fault};

/// Both numbers of the line between two elements in MSES's files.
const MSES_NEXT_ELEMENT: f64 = 999.0;

/// Whether the first pair of a table is Lednicer's counts of the points on each side.
fn are_counts(pair: DVec2) -> bool {
    pair.min_element() >= 2.0 && pair.fract() == DVec2::ZERO
}

/// The numbers of a line that has nothing else.
fn numbers_in(line: &str) -> Option<Vec<f64>> {
    let fields =
        line.split([' ', '\t', ';', '"']).map(|field| field.trim_matches(',')).filter(|field| !field.is_empty());
    let fields: Vec<&str> = fields.collect();
    match fields[..] {
        [joined] => joined.split(',').map(coordinates::number).collect(),
        _ => fields.into_iter().map(coordinates::number).collect(),
    }
}

/// The points of a table, without MSES's line of four or five bounds before them, or a note after them.
fn listed_points(text: &str) -> Result<Vec<DVec2>, Fault> {
    let read = |lines: &[&str]| -> Result<Vec<DVec2>, Fault> {
        Ok(coordinates::pairs(&lines.join("\n"), true)?.into_iter().map(|(_, point)| point).collect())
    };
    let text = text.replace("\r\n", "\n");
    let mut lines: Vec<&str> = text.split(['\n', '\r']).collect();
    let count = |line: &str| numbers_in(line).map_or(0, |numbers| numbers.len());
    let is_point = |line: &&str| (2..=3).contains(&count(line));
    let Some(first_point) = lines.iter().position(is_point) else { return read(&lines) };
    if let Some(bounds) = lines[..first_point].iter_mut().rfind(|line| (4..=5).contains(&count(line))) {
        *bounds = "";
    }
    let is_words =
        |line: &&str| !is_point(line) && line.contains(char::is_alphanumeric) && !line.trim().starts_with('#');
    let note = lines[first_point..].iter().position(is_words).map_or(lines.len(), |offset| first_point + offset);
    // A damaged line among the points is no note: more points follow it, or the trailing edge is not reached yet.
    let points_follow = lines[note..].windows(3).any(|run| run.iter().all(is_point));
    let reaches_tail = |points: &Vec<DVec2>| {
        let Some(last) = points.last() else { return false };
        let xs = || points.iter().skip(usize::from(are_counts(points[0]))).map(|point| point.x);
        let front = xs().fold(f64::INFINITY, f64::min);
        let back = xs().fold(f64::NEG_INFINITY, f64::max);
        last.x >= back - 0.002 * (back - front)
    };
    match read(&lines[..note]).ok().filter(reaches_tail) {
        Some(points) if !points_follow => Ok(points),
        _ => read(&lines),
    }
}

/// Selig's order goes from the trailing edge round the nose. Lednicer's gives two counts, then each side from the nose.
pub fn table(text: &str) -> Result<Vec<DVec2>, Fault> {
    let points = listed_points(text)?;
    if points.contains(&DVec2::splat(MSES_NEXT_ELEMENT)) {
        return Err(Fault::new("has several elements", "give each element a file and a body of its own"));
    }
    match points.split_first() {
        Some((counts, sides)) if are_counts(*counts) => {
            if counts.element_sum() != sides.len() as f64 {
                let fault = format!("announces {} and {} points, and has {}", counts.x, counts.y, sides.len());
                return Err(Fault::new(fault, "mend the counts in its second line"));
            }
            let (upper, lower) = sides.split_at(counts.x as usize);
            Ok(upper.iter().rev().chain(lower).copied().collect())
        }
        _ => Ok(points),
    }
}
