//! STL, binary or text. The STL crates stop at a file's first solid, and take any file that starts with `solid` for
//! text.

use glam::DVec3;

use super::{TriangleSoup, check_count, text};
use crate::formats::{ByteOrder, DataType, FormatError, Parsed};

const HEADER: usize = 84;
const RECORD: usize = 50;

fn declared_count(bytes: &[u8]) -> Option<usize> {
    bytes.get(HEADER - 4..HEADER).map(|count| ByteOrder::LittleEndian.unsigned(count) as usize)
}

/// Whether the file's size is that of a binary STL file with the declared count. The header does not tell binary from
/// text, since CAD programs start both with `solid`.
pub fn has_binary_size(bytes: &[u8]) -> bool {
    declared_count(bytes).is_some_and(|count| HEADER + count * RECORD == bytes.len())
}

pub fn is_text(opening: &str) -> bool {
    let opening = opening.to_lowercase();
    opening.contains("facet") && opening.contains("vertex") || opening.contains("endsolid")
}

/// The number of triangles in a binary file. Some writers leave the count at zero, and some pad the end of the file.
fn true_count(bytes: &[u8]) -> Parsed<usize> {
    let declared = declared_count(bytes).ok_or_else(|| FormatError::new("is cut short, or is no STL file"))?;
    let records = &bytes[HEADER..];
    let present = records.len() / RECORD;
    if declared == 0 && records.len().is_multiple_of(RECORD) {
        return Ok(present);
    }
    if declared <= present && records.iter().skip((declared + 1) * RECORD).all(|&byte| byte == 0) {
        return Ok(declared);
    }
    Err(FormatError::new(format!(
        "is cut short, or is no STL file: it declares {declared} triangles and has room for {present}"
    )))
}

pub fn read_binary(bytes: &[u8]) -> Parsed<TriangleSoup> {
    let count = true_count(bytes)?;
    check_count(count)?;
    let point = |bytes: &[u8]| {
        DVec3::from_array([0, 4, 8].map(|offset| DataType::Float32.decode(&bytes[offset..], ByteOrder::LittleEndian)))
    };
    // A record starts with a normal, which is not used.
    let corners = |record: &[u8]| [12, 24, 36].map(|offset| point(&record[offset..]));
    let triangles = bytes[HEADER..].chunks_exact(RECORD).take(count).map(corners).collect();
    Ok(TriangleSoup { triangles, unit: None })
}

pub fn read_text(text: &str) -> Parsed<TriangleSoup> {
    let mut soup = TriangleSoup::default();
    let mut corners = Vec::new();
    let mut last_line = 0;
    let mut in_facet = false;
    for (line, content) in text::lines(text) {
        let mut tokens = content.split_whitespace();
        while let Some(token) = tokens.next() {
            let is = |keyword: &str| token.eq_ignore_ascii_case(keyword);
            last_line = line;
            if is("facet") {
                in_facet = true;
            } else if is("vertex") && in_facet {
                corners.push(text::point(line, &mut tokens)?);
            } else if is("endfacet") {
                if corners.len() < 3 {
                    return Err(FormatError::on_line(line, format!("a facet has {} vertices", corners.len())));
                }
                soup.add_polygon(&corners)?;
                corners.clear();
                in_facet = false;
            } else if is("endsolid") {
                in_facet = !corners.is_empty();
                break;
            }
        }
    }
    if in_facet {
        return Err(FormatError::on_line(last_line, "the file ends inside a facet"));
    }
    Ok(soup)
}
