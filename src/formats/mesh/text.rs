//! Helpers for the mesh formats in text.

use glam::DVec3;

use super::is_usable;
use crate::formats::{FormatError, Parsed};
use crate::words;

/// The lines of a text with their numbers, whichever way they end.
pub fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

pub fn without_comment(line: &str) -> &str {
    line.split('#').next().unwrap_or_default().trim_end()
}

/// The point whose coordinates are the next three of `tokens`.
pub fn point<'a>(line: usize, tokens: &mut impl Iterator<Item = &'a str>) -> Parsed<DVec3> {
    let mut point = DVec3::ZERO;
    for axis in 0..3 {
        let token =
            tokens.next().ok_or_else(|| FormatError::on_line(line, "a vertex has fewer than three coordinates"))?;
        // Exporters that follow the user's locale write a decimal comma.
        point[axis] = token.parse().or_else(|_| token.replace(',', ".").parse()).unwrap_or(f64::NAN);
        if !is_usable(point) {
            return Err(FormatError::on_line(line, format!("`{}` is not a coordinate", words::excerpt(token))));
        }
    }
    Ok(point)
}
