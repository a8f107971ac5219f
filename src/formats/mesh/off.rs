//! Geomview's OFF, as text.

use super::{TriangleSoup, text};
use crate::formats::{FormatError, Parsed};

/// The lines that are neither blank nor comments.
fn statements(text: &str) -> impl Iterator<Item = (usize, &str)> {
    let lines = text::lines(text).map(|(line, content)| (line, text::without_comment(content).trim_start()));
    lines.filter(|(_, content)| !content.is_empty())
}

/// What follows the keyword. Letters before it announce colours, normals and texture coordinates, which are not used.
fn after_keyword(first_line: &str) -> Option<&str> {
    first_line.trim_start_matches(['S', 'T', 'C', 'N']).strip_prefix("OFF")
}

pub fn matches(opening: &str) -> bool {
    let rest = statements(opening).next().and_then(|(_, first_line)| after_keyword(first_line));
    rest.is_some_and(|rest| rest.split_whitespace().all(|count| count.parse::<u64>().is_ok() || count == "BINARY"))
}

pub fn read(text: &str) -> Parsed<TriangleSoup> {
    let mut statements = statements(text);
    let mut next =
        || statements.next().ok_or_else(|| FormatError::new("is cut short: it has fewer lines than it declares"));
    let (mut line, first_line) = next()?;
    // The counts may stand in the first line, and in ModelNet's files not even a space comes before them.
    let mut counts = after_keyword(first_line).unwrap_or_default().trim();
    if counts == "BINARY" {
        return Err(FormatError::new("is binary OFF, of which only the text form is read"));
    }
    if counts.is_empty() {
        (line, counts) = next()?;
    }
    let mut counts = counts.split_whitespace().map(str::parse::<usize>);
    let (Some(Ok(vertex_count)), Some(Ok(face_count))) = (counts.next(), counts.next()) else {
        return Err(FormatError::on_line(line, "the counts of vertices and faces are missing"));
    };

    let mut vertices = Vec::new();
    for _ in 0..vertex_count {
        let (line, content) = next()?;
        vertices.push(text::point(line, &mut content.split_whitespace())?);
    }
    let mut soup = TriangleSoup::default();
    for _ in 0..face_count {
        let (line, content) = next()?;
        let mut numbers = content.split_whitespace().map_while(|token| token.parse::<u32>().ok());
        let corners = numbers.next().unwrap_or(0) as usize;
        // A colour may follow.
        let indices: Vec<u32> = numbers.take(corners).collect();
        if indices.len() < corners {
            return Err(FormatError::on_line(line, format!("a face of {corners} vertices lists {}", indices.len())));
        }
        soup.add_face(&vertices, &indices).map_err(|fault| FormatError { line: Some(line), ..fault })?;
    }
    match next() {
        Ok((line, _)) => Err(FormatError::on_line(line, format!("more than the {face_count} faces that it declares"))),
        Err(_) => Ok(soup),
    }
}
