//! One box in every mesh format, written here from the formats' specifications.

use std::io::{Cursor, Write};

use base64::Engine;
use glam::DVec3;
use serde_json::json;

/// The box that each file describes, in metres.
pub const MIN: DVec3 = DVec3::new(-0.5, -0.25, 0.125);
pub const MAX: DVec3 = DVec3::new(0.25, 0.25, 0.75);

/// The faces of a box, by the corners of [`corners`].
const QUADS: [[u16; 4]; 6] = [[0, 2, 3, 1], [4, 5, 7, 6], [0, 1, 5, 4], [2, 6, 7, 3], [0, 4, 6, 2], [1, 3, 7, 5]];

fn corners(min: DVec3, max: DVec3) -> [DVec3; 8] {
    std::array::from_fn(|n| min + (max - min) * DVec3::from_array([1, 2, 4].map(|bit| f64::from(n & bit != 0))))
}

fn triangles() -> impl Iterator<Item = [u16; 3]> {
    QUADS.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]])
}

fn lines<T>(items: impl IntoIterator<Item = T>, line: impl Fn(T) -> String) -> String {
    items.into_iter().map(|item| line(item) + "\n").collect()
}

fn xyz(point: DVec3) -> String {
    format!("{} {} {}", point.x, point.y, point.z)
}

pub fn gzipped(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn text_stl() -> String {
    let vertex = |corner: u16| format!("vertex {}", xyz(corners(MIN, MAX)[corner as usize]));
    let facet = |face| format!("facet normal 0 0 0\nouter loop\n{}endloop\nendfacet", lines(face, vertex));
    format!("solid box\n{}endsolid box\n", lines(triangles(), facet))
}

fn binary_stl() -> Vec<u8> {
    let mut bytes = format!("{:80}\x0c\0\0\0", "ply").into_bytes();
    for face in triangles() {
        let points = [DVec3::ZERO].into_iter().chain(face.map(|corner| corners(MIN, MAX)[corner as usize]));
        bytes.extend(points.flat_map(|point| point.as_vec3().to_array()).flat_map(f32::to_le_bytes));
        bytes.extend([0, 0]);
    }
    bytes
}

fn obj() -> String {
    let face = |quad: [u16; 4]| format!("f {}", quad.map(|corner| (corner + 1).to_string()).join(" "));
    lines(corners(MIN, MAX), |point| format!("v {}", xyz(point))) + &lines(QUADS, face)
}

/// `after` ends each line.
fn vertices_and_quads(after: &str) -> String {
    lines(corners(MIN, MAX), |point| xyz(point) + after)
        + &lines(QUADS, |[a, b, c, d]| format!("4 {a} {b} {c} {d}{after}"))
}

fn ply_header(format: &str, coordinate: &str) -> String {
    let coordinates = lines(["x", "y", "z"], |axis| format!("property {coordinate} {axis}"));
    format!(
        "ply\nformat {format} 1.0\ncomment a box\nelement vertex 8\n{coordinates}property uchar red\n\
         element face 6\nproperty list uchar ushort vertex_indices\nproperty uchar red\nend_header\n"
    )
}

fn binary_ply(is_big: bool) -> Vec<u8> {
    let mut bytes =
        ply_header(if is_big { "binary_big_endian" } else { "binary_little_endian" }, "double").into_bytes();
    for point in corners(MIN, MAX) {
        bytes.extend(point.to_array().into_iter().flat_map(if is_big { f64::to_be_bytes } else { f64::to_le_bytes }));
        bytes.push(255);
    }
    for quad in QUADS {
        bytes.push(4);
        bytes.extend(quad.into_iter().flat_map(if is_big { u16::to_be_bytes } else { u16::to_le_bytes }));
        bytes.push(255);
    }
    bytes
}

pub fn zipped(files: &[(&str, String)]) -> Vec<u8> {
    let mut archive = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, content) in files {
        archive.start_file(*name, zip::write::SimpleFileOptions::default()).unwrap();
        archive.write_all(content.as_bytes()).unwrap();
    }
    archive.finish().unwrap().into_inner()
}

/// The files of a 3MF package in a `unit` of so many `metres`. A unit cube in a model of its own is mirrored and
/// stretched as a component, which the build turns about z and moves. A support stands beside it.
pub fn three_mf_files(unit: &str, metres: f64) -> [(&'static str, String); 3] {
    let model = |content: String| {
        format!(
            r#"<?xml version="1.0"?><model {unit} xmlns="http://schemas.microsoft.com/3dmanufacturing/core/2015/02"
            xmlns:p="http://schemas.microsoft.com/3dmanufacturing/production/2015/06">{content}</model>"#
        )
    };
    let mesh = format!(
        "<mesh><vertices>{}</vertices><triangles>{}</triangles></mesh>",
        lines(corners(DVec3::ZERO, DVec3::ONE), |p| format!(r#"<vertex x="{}" y="{}" z="{}"/>"#, p.x, p.y, p.z)),
        lines(triangles(), |[a, b, c]| format!(r#"<triangle v1="{a}" v2="{b}" v3="{c}"/>"#))
    );
    let DVec3 { x, y, z } = (MAX - MIN) / metres;
    let root = format!(
        r#"<resources><object id="2" type="support">{mesh}</object><object id="1"><components>
        <component p:path="/3D/Objects/cube.model" objectid="1" transform="{y} 0 0 0 -{x} 0 0 0 {z} 0 0 0"/>
        </components></object></resources>
        <build><item objectid="1" transform="0 1 0 -1 0 0 0 0 1 {}"/><item objectid="2"/></build>"#,
        xyz(MIN / metres)
    );
    let relationships = r#"<Relationships><Relationship Id="r" Target="/3D/box.model"
        Type="http://schemas.microsoft.com/3dmanufacturing/2013/01/3dmodel"/></Relationships>"#;
    [
        ("_rels/.rels", relationships.into()),
        ("3D/box.model", model(root)),
        ("3D/Objects/cube.model", model(format!(r#"<resources><object id="1">{mesh}</object></resources><build/>"#))),
    ]
}

/// The corners of a unit cube, 16 bytes apart; the triangles of four faces; and a strip and a fan for the other two.
pub fn gltf_buffer() -> Vec<u8> {
    let points = corners(DVec3::ZERO, DVec3::ONE).into_iter().flat_map(|point| point.as_vec3().extend(9.0).to_array());
    let [a, b, c, d] = QUADS[4];
    let indices = triangles().take(8).flatten().chain([a, b, d, c]).chain(QUADS[5]);
    points.flat_map(f32::to_le_bytes).chain(indices.flat_map(u16::to_le_bytes)).collect()
}

/// The cube is mirrored and stretched in a node whose parent turns it about z and moves it. Another is in no scene.
pub fn gltf_json(uri: Option<&str>) -> String {
    let DVec3 { x, y, z } = MAX - MIN;
    let indices = |offset: u32, count: u32| json!({"bufferView": 1, "byteOffset": offset, "count": count, "componentType": 5123, "type": "SCALAR"});
    let primitive = |indices: u32, mode: u32| json!({"attributes": {"POSITION": 0}, "indices": indices, "mode": mode});
    let half_turn = std::f64::consts::FRAC_1_SQRT_2;
    let document = json!({
        "asset": {"version": "2.0"},
        "scene": 0,
        "scenes": [{"nodes": [0]}],
        "nodes": [
            {"children": [1], "rotation": [0, 0, half_turn, half_turn], "translation": MIN.to_array()},
            {"mesh": 0, "matrix": [y, 0, 0, 0, 0, -x, 0, 0, 0, 0, z, 0, 0, 0, 0, 1]},
            {"mesh": 0},
        ],
        "meshes": [{"primitives": [primitive(1, 4), primitive(2, 5), primitive(3, 6), primitive(1, 1)]}],
        "accessors": [
            {"bufferView": 0, "count": 8, "componentType": 5126, "type": "VEC3", "min": [0, 0, 0], "max": [1, 1, 1]},
            indices(0, 24), indices(48, 4), indices(56, 4),
        ],
        "bufferViews": [
            {"buffer": 0, "byteLength": 128, "byteStride": 16},
            {"buffer": 0, "byteOffset": 128, "byteLength": 64},
        ],
        "buffers": [{"byteLength": 192, "uri": uri}],
    });
    document.to_string().replace(r#","uri":null"#, "")
}

fn glb() -> Vec<u8> {
    let chunk = |kind: &[u8], content: &[u8]| [&(content.len() as u32).to_le_bytes(), kind, content].concat();
    let json = gltf_json(None);
    let json = format!("{json:width$}", width = json.len().next_multiple_of(4));
    let chunks = [chunk(b"JSON", json.as_bytes()), chunk(b"BIN\0", &gltf_buffer())].concat();
    [&b"glTF\x02\0\0\0"[..], &(12 + chunks.len() as u32).to_le_bytes(), &chunks].concat()
}

/// What each file is, and its content.
pub fn all() -> Vec<(&'static str, Vec<u8>)> {
    let encoded = base64::engine::general_purpose::STANDARD.encode(gltf_buffer());
    vec![
        ("text STL", text_stl().into()),
        ("binary STL", binary_stl()),
        ("gzipped STL", gzipped(&binary_stl())),
        ("OBJ", obj().into()),
        ("OFF", format!("# a box\nOFF\n8 6 12\n\n{}", vertices_and_quads("")).into()),
        ("OFF with colours", format!("COFF8 6 0\n{}", vertices_and_quads(" 0.5 1 0 1")).into()),
        ("text PLY", (ply_header("ascii", "float") + &vertices_and_quads(" 255")).into()),
        ("little-endian PLY", binary_ply(false)),
        ("big-endian PLY", binary_ply(true)),
        ("3MF in inches", zipped(&three_mf_files(r#"unit="inch""#, 0.0254))),
        ("3MF in its default unit", zipped(&three_mf_files("", 1e-3))),
        ("glTF", gltf_json(Some(&format!("data:application/octet-stream;base64,{encoded}"))).into()),
        ("GLB", glb()),
    ]
}
