//! STL and OBJ files to triangles. The STL crates stop at a file's first solid and take any file that
//! starts with `solid` for text, and the OBJ crates give no line for an error, so both are read here.

use glam::DVec3;

use super::triangle::Triangle;
use crate::case::files;
use crate::error::{Error, Result};
use crate::words;

pub const MAX_BYTES: u64 = 4_000_000_000;
const MAX_TRIANGLES: usize = 30_000_000;
const HEADER: usize = 84;
const RECORD: usize = 50;
const EXPORT_AGAIN: &str = "export the mesh again, as STL or OBJ";

/// The triangles of the file called `name`.
pub fn triangles(name: &str, bytes: &[u8]) -> Result<Vec<Triangle>> {
    let triangles =
        if name.to_lowercase().ends_with(".obj") { obj(name, &files::decode(bytes)) } else { stl(name, bytes) }?;
    if triangles.is_empty() {
        return Err(Error::input(format!("{name} holds no triangles")).help(EXPORT_AGAIN));
    }
    Ok(triangles)
}

fn check_count(name: &str, count: usize) -> Result<()> {
    if count <= MAX_TRIANGLES {
        return Ok(());
    }
    Err(Error::input(format!("{name} has more than {MAX_TRIANGLES} triangles"))
        .help("decimate it: detail smaller than a cell does not change the flow"))
}

fn is_usable(point: DVec3) -> bool {
    point.as_vec3().is_finite()
}

/// The header does not tell binary from text, since CAD programs start both with `solid`. The size does.
fn stl(name: &str, bytes: &[u8]) -> Result<Vec<Triangle>> {
    let declared =
        bytes.get(HEADER - 4..HEADER).map(|count| u32::from_le(bytemuck::pod_read_unaligned(count)) as usize);
    let present = bytes.len().saturating_sub(HEADER) / RECORD;
    if declared.is_some_and(|count| HEADER + count * RECORD == bytes.len()) {
        return binary_stl(name, bytes, present);
    }
    let start = files::decode(&bytes[..bytes.len().min(4096) & !1]).to_lowercase();
    if start.contains("facet") && start.contains("vertex") || start.contains("endsolid") {
        return text_stl(name, &files::decode(bytes));
    }
    let is_text = !start.contains('\0');
    match declared {
        // Some writers leave the count at zero, and some pad the end of the file.
        Some(0) if (bytes.len() - HEADER).is_multiple_of(RECORD) => binary_stl(name, bytes, present),
        Some(count)
            if count <= present
                && bytes[HEADER + count * RECORD..].chunks(RECORD).skip(1).flatten().all(|&b| b == 0) =>
        {
            binary_stl(name, bytes, count)
        }
        Some(count) if !is_text => Err(Error::input(format!(
            "{name} is cut short, or is no STL file: it declares {count} triangles and has room for {present}"
        ))
        .help(EXPORT_AGAIN)),
        _ => {
            Err(Error::input(format!("{name} is not an STL file, and its name does not end in .obj"))
                .help(EXPORT_AGAIN))
        }
    }
}

fn binary_stl(name: &str, bytes: &[u8], count: usize) -> Result<Vec<Triangle>> {
    check_count(name, count)?;
    let triangle = |(index, record): (usize, &[u8])| {
        let corners: [[u32; 3]; 3] = bytemuck::pod_read_unaligned(&record[12..48]);
        let corners = corners.map(|bits| DVec3::from_array(bits.map(|bits| f32::from_bits(u32::from_le(bits)).into())));
        if corners.into_iter().all(is_usable) {
            return Ok(Triangle(corners));
        }
        Err(Error::input(format!("{name}: triangle {} has a corner that is not a number", index + 1))
            .help(EXPORT_AGAIN))
    };
    bytes[HEADER..].chunks_exact(RECORD).take(count).enumerate().map(triangle).collect()
}

/// The lines of a text with their numbers, whichever way they end.
fn lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..).zip(text.lines().flat_map(|line| line.split('\r')))
}

fn on_line(name: &str, line: usize, fault: impl AsRef<str>) -> Error {
    Error::input(format!("{name}:{line}: {}", fault.as_ref())).help(EXPORT_AGAIN)
}

fn point<'a>(name: &str, line: usize, tokens: &mut impl Iterator<Item = &'a str>) -> Result<DVec3> {
    let mut point = DVec3::ZERO;
    for axis in 0..3 {
        let token = tokens.next().ok_or_else(|| on_line(name, line, "a vertex has fewer than three coordinates"))?;
        // Exporters that follow the user's locale write a decimal comma.
        point[axis] = token.parse().or_else(|_| token.replace(',', ".").parse()).unwrap_or(f64::NAN);
        if !is_usable(point) {
            return Err(on_line(name, line, format!("`{}` is not a coordinate", words::excerpt(token))));
        }
    }
    Ok(point)
}

fn text_stl(name: &str, text: &str) -> Result<Vec<Triangle>> {
    let (mut triangles, mut corners, mut last) = (Vec::new(), Vec::new(), 0);
    let mut open = false;
    for (line, content) in lines(text) {
        let mut tokens = content.split_whitespace();
        while let Some(token) = tokens.next() {
            let is = |keyword: &str| token.eq_ignore_ascii_case(keyword);
            last = line;
            if is("facet") {
                open = true;
            } else if is("vertex") && open {
                corners.push(point(name, line, &mut tokens)?);
            } else if is("endfacet") {
                if corners.len() < 3 {
                    return Err(on_line(name, line, format!("a facet has {} vertices", corners.len())));
                }
                triangles.extend(Triangle::split(&corners));
                check_count(name, triangles.len())?;
                corners.clear();
                open = false;
            } else if is("endsolid") {
                open = !corners.is_empty();
                break;
            }
        }
    }
    if open {
        return Err(on_line(name, last, "the file ends inside a facet"));
    }
    Ok(triangles)
}

fn obj(name: &str, text: &str) -> Result<Vec<Triangle>> {
    let (mut triangles, mut vertices) = (Vec::new(), Vec::new());
    let mut statement = String::new();
    for (line, content) in lines(text) {
        let content = content.split('#').next().unwrap_or_default().trim_end();
        statement.push(' ');
        statement.push_str(content.trim_end_matches('\\'));
        if content.ends_with('\\') {
            continue;
        }
        let mut tokens = statement.split_whitespace();
        match tokens.next() {
            Some("v") => vertices.push(point(name, line, &mut tokens)?),
            Some("f") => {
                let vertex = |token: &str| {
                    let index = match token.split('/').next().and_then(|index| index.parse::<i64>().ok()) {
                        Some(back @ ..0) => vertices.len() as i64 + back,
                        other => other.unwrap_or(0) - 1,
                    };
                    let found = usize::try_from(index).ok().and_then(|index| vertices.get(index)).copied();
                    let (token, count) = (|| words::excerpt(token), vertices.len());
                    found.ok_or_else(|| {
                        on_line(name, line, format!("`{}` is none of the {count} vertices so far", token()))
                    })
                };
                let corners = tokens.map(vertex).collect::<Result<Vec<DVec3>>>()?;
                if corners.len() < 3 {
                    return Err(on_line(name, line, format!("a face has {} vertices", corners.len())));
                }
                triangles.extend(Triangle::split(&corners));
                check_count(name, triangles.len())?;
            }
            _ => {}
        }
        statement.clear();
    }
    Ok(triangles)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::testing::seeded;

    const STL: &str = "solid a\nfacet normal 0 0 1\nouter loop\nvertex 0 0 0\nvertex 1 0 0\nvertex 0 1 0\nendloop\nendfacet\nendsolid";
    const OBJ: &str = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nf 3/1/1 4//2 -2 -1 \\\n 1 2\n";

    #[test]
    fn a_concave_face_keeps_its_area() {
        let area: f64 = triangles("a.OBJ", OBJ.as_bytes()).unwrap().iter().map(|t| t.area_vector().length()).sum();
        assert_eq!(area, 3.0);
    }

    proptest! {
        #![proptest_config(seeded(3000))]

        #[test]
        fn damaged_files_give_finite_triangles_or_an_error(
            kind in 0..3usize,
            damage in prop::collection::vec((0..200usize, any::<u8>()), 0..4),
            length in 0..250usize,
        ) {
            let binary = [&[0; 80][..], &[2, 0, 0, 0], &[0x7f; 100]].concat();
            let (name, bytes) = [("a.stl", STL.as_bytes()), ("a.obj", OBJ.as_bytes()), ("a.stl", &binary)][kind];
            let mut bytes = bytes[..length.min(bytes.len())].to_vec();
            for (at, byte) in damage {
                bytes.get_mut(at).into_iter().for_each(|target| *target = byte);
            }
            match triangles(name, &bytes) {
                Ok(triangles) => prop_assert!(triangles.iter().flat_map(|t| t.0).all(DVec3::is_finite)),
                Err(error) => prop_assert!(error.to_string().starts_with(name)),
            }
        }
    }
}
