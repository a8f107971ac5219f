//! Mesh files to triangles.

pub(super) mod gltf;
mod obj;
mod off;
mod ply;
mod polygon;
mod scene_graph;
mod stl;
#[cfg(test)]
mod tests;
mod text;
mod three_mf;

use std::path::Path;

use glam::DVec3;

use super::{FormatError, Parsed, files, foreign};
use crate::error::Result;

const MAX_BYTES: u64 = 4_000_000_000;
const MAX_TRIANGLES: usize = 30_000_000;
const EXPORT_AGAIN: &str = "export the mesh again, as STL, OBJ, PLY, OFF, 3MF or glTF";

/// The corners of a triangle: anticlockwise as seen from outside, if the file is sound.
pub type Corners = [DVec3; 3];

/// A unit of length that a file states.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit {
    /// The unit's name, in the plural.
    pub name: &'static str,
    pub metres: f64,
}

#[derive(Default)]
pub struct TriangleSoup {
    /// The triangles in the file's unit, with its transforms applied.
    pub triangles: Vec<Corners>,
    pub unit: Option<Unit>,
}

fn check_count(count: usize) -> Parsed<()> {
    if count <= MAX_TRIANGLES {
        return Ok(());
    }
    Err(FormatError::new(format!("has more than {MAX_TRIANGLES} triangles"))
        .remedy("decimate it: detail smaller than a cell does not change the flow"))
}

/// Whether a point is small enough that products of its coordinates do not overflow.
fn is_usable(point: DVec3) -> bool {
    point.as_vec3().is_finite()
}

impl TriangleSoup {
    /// Adds a polygon of three or more corners.
    fn add_polygon(&mut self, corners: &[DVec3]) -> Parsed<()> {
        match *corners {
            [a, b, c] => self.triangles.push([a, b, c]),
            _ => self.triangles.extend(polygon::triangulate(corners)),
        }
        check_count(self.triangles.len())
    }

    /// Adds the polygon whose corners are these of `vertices`, counted from 0.
    fn add_face(&mut self, vertices: &[DVec3], indices: &[u32]) -> Parsed<()> {
        if indices.len() < 3 {
            return Err(FormatError::new(format!("has a face with {} vertices", indices.len())));
        }
        let corner = |&index: &u32| {
            let missing =
                || FormatError::new(format!("has a face with vertex {index}, and {} vertices", vertices.len()));
            vertices.get(index as usize).copied().ok_or_else(missing)
        };
        self.add_polygon(&indices.iter().map(corner).collect::<Parsed<Vec<DVec3>>>()?)
    }

    fn checked(self) -> Parsed<Self> {
        if self.triangles.is_empty() {
            return Err(FormatError::new("holds no triangles"));
        }
        match self.triangles.iter().position(|corners| !corners.iter().all(|&corner| is_usable(corner))) {
            Some(index) => {
                Err(FormatError::new(format!("has a corner that is not a number, in triangle {}", index + 1)))
            }
            None => Ok(self),
        }
    }
}

/// The mesh in the file at `path`, which messages call `name`.
pub fn read(path: &Path, name: &str) -> Result<TriangleSoup> {
    let bytes = files::read_unpacked(path, MAX_BYTES, "mesh")?;
    parse(&bytes, name, path.parent().unwrap_or(Path::new("")))
}

/// Parses a mesh file's content. Any other files that it names are looked for in `folder`.
pub fn parse(bytes: &[u8], name: &str, folder: &Path) -> Result<TriangleSoup> {
    by_content(bytes, &files::without_gz(Path::new(name)), folder)
        .and_then(TriangleSoup::checked)
        .map_err(|fault| fault.in_file(name, EXPORT_AGAIN))
}

fn by_content(bytes: &[u8], name: &Path, folder: &Path) -> Parsed<TriangleSoup> {
    // First, since the header of a binary STL file may say anything.
    if stl::has_binary_size(bytes) {
        return stl::read_binary(bytes);
    }
    if gltf::matches(bytes) {
        return gltf::read(bytes, folder);
    }
    if three_mf::matches(bytes) {
        return three_mf::read(bytes);
    }
    let opening = files::opening(bytes);
    if ply::matches(&opening) {
        return ply::read(bytes);
    }
    if off::matches(&opening) {
        return off::read(&files::decode(bytes));
    }
    // Neither OBJ nor a binary STL file of the wrong size has a sure signature.
    let is_named_obj = name.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("obj"));
    let soup = if stl::is_text(&opening) && (!is_named_obj || opening.to_lowercase().starts_with("solid")) {
        stl::read_text(&files::decode(bytes))
    } else if is_named_obj || obj::matches(&opening, bytes) {
        obj::read(&files::decode(bytes))
    } else if !opening.contains('\0') {
        Err(FormatError::new("is not an STL file, nor one of OBJ, PLY, OFF, 3MF or glTF"))
    } else {
        stl::read_binary(bytes)
    };
    soup.and_then(TriangleSoup::checked).map_err(|fault| foreign::given_as_mesh(name, bytes).unwrap_or(fault))
}
