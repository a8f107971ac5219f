//! Wavefront's OBJ. The OBJ crates give no line for an error.

use glam::DVec3;

use super::{TriangleSoup, text};
use crate::formats::{FormatError, Parsed, files};
use crate::words;

/// Whether it is text with a vertex in it. Comments may fill the opening.
pub fn matches(opening: &str, bytes: &[u8]) -> bool {
    let is_vertex = |(line, content): (usize, &str)| {
        let mut tokens = content.split_whitespace();
        tokens.next() == Some("v") && text::point(line, &mut tokens).is_ok()
    };
    !opening.contains('\0') && text::lines(&files::decode(bytes)).any(is_vertex)
}

/// The vertex that a corner of a face names: from 1 up, or from -1 back.
fn vertex(line: usize, token: &str, vertices: &[DVec3]) -> Parsed<DVec3> {
    let number: i64 = token.split('/').next().and_then(|number| number.parse().ok()).unwrap_or(0);
    let index = if number < 0 { vertices.len() as i64 + number } else { number - 1 };
    usize::try_from(index).ok().and_then(|index| vertices.get(index)).copied().ok_or_else(|| {
        FormatError::on_line(
            line,
            format!("`{}` is none of the {} vertices so far", words::excerpt(token), vertices.len()),
        )
    })
}

pub fn read(text: &str) -> Parsed<TriangleSoup> {
    let mut soup = TriangleSoup::default();
    let mut vertices = Vec::new();
    let mut statement = String::new();
    for (line, content) in text::lines(text) {
        let content = text::without_comment(content);
        statement.push(' ');
        statement.push_str(content.trim_end_matches('\\'));
        if content.ends_with('\\') {
            continue;
        }
        let mut tokens = statement.split_whitespace();
        match tokens.next() {
            Some("v") => vertices.push(text::point(line, &mut tokens)?),
            Some("f") => {
                let corners = tokens.map(|token| vertex(line, token, &vertices)).collect::<Parsed<Vec<DVec3>>>()?;
                if corners.len() < 3 {
                    return Err(FormatError::on_line(line, format!("a face has {} vertices", corners.len())));
                }
                soup.add_polygon(&corners)?;
            }
            _ => {}
        }
        statement.clear();
    }
    Ok(soup)
}
