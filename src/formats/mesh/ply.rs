//! Stanford's PLY, as text or binary.

use glam::DVec3;
use ply_rs_bw::parser::{Parser, Reader};
use ply_rs_bw::ply::{ElementDef, Header, Property, PropertyAccess, PropertyAccessResult};

use super::{TriangleSoup, check_count};
use crate::formats::{FormatError, Parsed, files};
use crate::words::{self, AXES};

/// A coordinate that the file lacks stays NaN.
struct Vertex(DVec3);

struct Face(Vec<u32>);

/// Any other element.
struct Unused;

fn number(property: &Property) -> f64 {
    match *property {
        Property::Double(value) => value,
        Property::Int(value) => value.into(),
        Property::UInt(value) => value.into(),
        _ => property.to_f32_lossy().map_or(f64::NAN, f64::from),
    }
}

impl PropertyAccess for Vertex {
    fn new() -> Self {
        Self(DVec3::NAN)
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        let Some(axis) = AXES.iter().position(|&axis| axis == name) else { return PropertyAccessResult::Ignored };
        self.0[axis] = number(&property);
        PropertyAccessResult::Set
    }
}

impl PropertyAccess for Face {
    fn new() -> Self {
        Self(Vec::new())
    }

    fn set_property(&mut self, name: &str, property: Property) -> PropertyAccessResult {
        if name != "vertex_indices" && name != "vertex_index" {
            return PropertyAccessResult::Ignored;
        }
        let Some(indices) = property.to_u32_list() else { return PropertyAccessResult::UnsupportedType };
        self.0 = indices;
        PropertyAccessResult::Set
    }
}

impl PropertyAccess for Unused {
    fn new() -> Self {
        Self
    }
}

fn payload<T: PropertyAccess>(reader: &mut Reader<&[u8]>, element: &ElementDef, header: &Header) -> Parsed<Vec<T>> {
    if element.count > reader.get_ref().len() {
        let name = words::excerpt(&element.name);
        return Err(FormatError::new(format!("is cut short: it declares {} of the element `{name}`", element.count)));
    }
    Parser::new().read_payload_for_element(reader, element, header).map_err(|cause| FormatError::damaged("PLY", cause))
}

pub fn matches(opening: &str) -> bool {
    opening.split_whitespace().next() == Some("ply") && opening.contains("format ")
}

pub fn read(bytes: &[u8]) -> Parsed<TriangleSoup> {
    if files::opening(bytes).contains("format ascii") {
        // The parser knows only UTF-8, and no blank lines.
        let text = files::decode(bytes);
        let lines: Vec<&str> = text.split(['\n', '\r']).map(str::trim).filter(|line| !line.is_empty()).collect();
        return read_elements(lines.join("\n").as_bytes());
    }
    read_elements(bytes)
}

fn read_elements(bytes: &[u8]) -> Parsed<TriangleSoup> {
    let mut reader = Reader::new(bytes);
    let header =
        Parser::<Unused>::new().read_header(&mut reader).map_err(|cause| FormatError::damaged("PLY", cause))?;
    let mut vertices: Vec<DVec3> = Vec::new();
    let mut faces: Vec<Face> = Vec::new();
    for element in header.elements.values() {
        match element.name.as_str() {
            "vertex" => vertices = payload(&mut reader, element, &header)?.into_iter().map(|Vertex(at)| at).collect(),
            "face" => {
                check_count(element.count)?;
                faces = payload(&mut reader, element, &header)?;
            }
            _ => {
                payload::<Unused>(&mut reader, element, &header)?;
            }
        }
    }
    if faces.is_empty() {
        return Err(FormatError::new(format!("has {} points and no faces", vertices.len()))
            .remedy("a body needs a surface: MeshLab makes one from a point cloud, and saves it with faces"));
    }
    let mut soup = TriangleSoup::default();
    for Face(indices) in &faces {
        soup.add_face(&vertices, indices)?;
    }
    Ok(soup)
}
