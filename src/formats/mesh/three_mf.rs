//! 3MF: a ZIP archive of XML models. The 3MF crates lack components in other files of the archive, which slicers write.

use std::io::{BufReader, Cursor, Read};

use glam::{DAffine3, DVec3};
use indexmap::IndexSet;
use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::scene_graph::{self, Instance, Node};
use super::{MAX_BYTES, TriangleSoup, Unit, check_count};
use crate::formats::{FormatError, Parsed};
use crate::words;

const RELATIONSHIPS: &str = "_rels/.rels";
const UNITS: [(&str, Unit); 6] = [
    ("micron", Unit { name: "micrometres", metres: 1e-6 }),
    ("millimeter", Unit { name: "millimetres", metres: 1e-3 }),
    ("centimeter", Unit { name: "centimetres", metres: 1e-2 }),
    ("inch", Unit { name: "inches", metres: 0.0254 }),
    ("foot", Unit { name: "feet", metres: 0.3048 }),
    ("meter", Unit { name: "metres", metres: 1.0 }),
];

type Archive<'a> = ZipArchive<Cursor<&'a [u8]>>;

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::damaged("3MF", cause)
}

/// Calls `visit` with the opening tag of each element of an XML file in the archive.
fn for_each_tag(archive: &mut Archive, path: &str, mut visit: impl FnMut(&BytesStart) -> Parsed<()>) -> Parsed<()> {
    let name = percent_encoding::percent_decode_str(path).decode_utf8_lossy();
    let index = archive.index_for_name(path).or_else(|| archive.index_for_name(&name));
    let index = index.ok_or_else(|| damaged(format!("it lacks {path}")))?;
    let file = archive.by_index(index).map_err(damaged)?;
    let mut reader = quick_xml::Reader::from_reader(BufReader::new(file.take(MAX_BYTES)));
    let mut buffer = Vec::new();
    let mut open_elements = 0;
    loop {
        match reader.read_event_into(&mut buffer).map_err(damaged)? {
            Event::Start(tag) => {
                open_elements += 1;
                visit(&tag)?;
            }
            Event::Empty(tag) => visit(&tag)?,
            Event::End(_) => open_elements -= 1,
            Event::Eof if open_elements == 0 => return Ok(()),
            Event::Eof => return Err(damaged(format!("{path} is cut short, or too large"))),
            _ => {}
        }
        buffer.clear();
    }
}

/// The value of an attribute, in whichever namespace.
fn attribute(tag: &BytesStart, name: &str) -> Option<String> {
    let mut attributes = tag.attributes();
    let found = attributes
        .with_checks(false)
        .map_while(Result::ok)
        .find(|attribute| attribute.key.local_name().as_ref() == name)?;
    Some(found.normalized_value(quick_xml::XmlVersion::Implicit1_0).ok()?.trim().to_owned())
}

fn number<T: std::str::FromStr>(tag: &BytesStart, name: &str) -> Parsed<T> {
    let value = attribute(tag, name).and_then(|text| text.parse().ok());
    value.ok_or_else(|| damaged(format!("a `{}` has no number for `{name}`", tag.local_name().as_ref())))
}

fn transform(tag: &BytesStart) -> Parsed<DAffine3> {
    let Some(text) = attribute(tag, "transform") else { return Ok(DAffine3::IDENTITY) };
    let numbers: Vec<f64> = text.split_whitespace().map_while(|token| token.parse().ok()).collect();
    // The specification's rows act on row vectors, so they are our columns.
    let columns: [f64; 12] = numbers.try_into().map_err(|_| damaged("a transform is not 12 numbers"))?;
    Ok(DAffine3::from_cols_array(&columns))
}

/// The path of the model that has the build.
fn root_model(archive: &mut Archive) -> Parsed<Option<String>> {
    let mut target = None;
    for_each_tag(archive, RELATIONSHIPS, |tag| {
        if attribute(tag, "Type").is_some_and(|kind| kind.ends_with("/3dmodel")) {
            target = attribute(tag, "Target");
        }
        Ok(())
    })?;
    Ok(target)
}

/// What has been read from the models so far.
#[derive(Default)]
struct Assembly {
    /// The models that are named anywhere, the root first.
    models: IndexSet<String>,
    /// The objects that are named anywhere, as (model, id). Each has the node at its index, once it is defined.
    objects: IndexSet<(usize, u32)>,
    nodes: Vec<Option<Node>>,
    build: Vec<Instance>,
    unit: Option<Unit>,
    triangle_count: usize,
}

/// The object whose elements are being read.
struct OpenObject {
    index: usize,
    /// Supports for printing, and a slicer's modifiers, are no part of the body.
    is_body: bool,
    vertices: Vec<DVec3>,
    soup: TriangleSoup,
    components: Vec<Instance>,
}

impl Assembly {
    fn model_index(&mut self, path: &str) -> usize {
        self.models.insert_full(path.trim_start_matches('/').to_owned()).0
    }

    fn object_index(&mut self, model: usize, id: u32) -> usize {
        let index = self.objects.insert_full((model, id)).0;
        self.nodes.resize_with(self.objects.len(), || None);
        index
    }

    /// An item of the build or a component, which stands in `model`.
    fn instance(&mut self, tag: &BytesStart, model: usize) -> Parsed<Instance> {
        let model = attribute(tag, "path").map_or(model, |path| self.model_index(&path));
        Ok(Instance { node: self.object_index(model, number(tag, "objectid")?), transform: transform(tag)? })
    }

    fn set_unit(&mut self, tag: &BytesStart) -> Parsed<()> {
        let name = attribute(tag, "unit").unwrap_or_else(|| "millimeter".into());
        let Some(&(_, unit)) = UNITS.iter().find(|(known, _)| *known == name) else {
            return Err(FormatError::new(format!("has the unknown unit `{}`", words::excerpt(&name))));
        };
        if *self.unit.get_or_insert(unit) != unit {
            return Err(FormatError::new("has models in different units"));
        }
        Ok(())
    }

    fn close(&mut self, object: Option<OpenObject>) {
        let Some(object) = object else { return };
        let node = Node { triangles: object.soup.triangles, children: object.components };
        self.nodes[object.index] = Some(if object.is_body { node } else { Node::default() });
    }

    fn read_model(&mut self, archive: &mut Archive, model: usize) -> Parsed<()> {
        let mut open: Option<OpenObject> = None;
        for_each_tag(archive, &self.models[model].clone(), |tag| {
            match (tag.local_name().as_ref(), &mut open) {
                ("model", _) => self.set_unit(tag)?,
                ("object", _) => {
                    let object = OpenObject {
                        index: self.object_index(model, number(tag, "id")?),
                        is_body: attribute(tag, "type").is_none_or(|kind| kind == "model" || kind == "surface"),
                        vertices: Vec::new(),
                        soup: TriangleSoup::default(),
                        components: Vec::new(),
                    };
                    self.close(open.replace(object));
                }
                // A slice has vertices too, in two dimensions.
                ("slicestack" | "build", _) => self.close(open.take()),
                ("vertex", Some(object)) => {
                    object.vertices.push(DVec3::new(number(tag, "x")?, number(tag, "y")?, number(tag, "z")?));
                }
                ("triangle", Some(object)) => {
                    self.triangle_count += 1;
                    check_count(self.triangle_count)?;
                    let indices = [number(tag, "v1")?, number(tag, "v2")?, number(tag, "v3")?];
                    object.soup.add_face(&object.vertices, &indices)?;
                }
                ("component", Some(object)) => object.components.push(self.instance(tag, model)?),
                ("item", _) if model == 0 => {
                    let item = self.instance(tag, model)?;
                    self.build.push(item);
                }
                (kind @ ("beam" | "booleanshape" | "levelset"), _) => {
                    return Err(FormatError::new(format!("has a `{kind}`, which is not made of triangles")));
                }
                _ => {}
            }
            Ok(())
        })?;
        self.close(open);
        Ok(())
    }
}

/// Whether it is a ZIP archive that has, or had before it was cut short, the folders of a 3MF package.
pub fn matches(bytes: &[u8]) -> bool {
    let has = |name: &[u8]| bytes.windows(name.len()).any(|window| window == name);
    bytes.starts_with(b"PK\x03\x04") && (has(RELATIONSHIPS.as_bytes()) || has(b".model"))
}

pub fn read(bytes: &[u8]) -> Parsed<TriangleSoup> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(damaged)?;
    let root = root_model(&mut archive)?.ok_or_else(|| damaged("it names no 3D model"))?;
    let mut assembly = Assembly::default();
    let mut model = assembly.model_index(&root);
    while model < assembly.models.len() {
        assembly.read_model(&mut archive, model)?;
        model += 1;
    }
    if let Some(index) = assembly.nodes.iter().position(Option::is_none) {
        return Err(FormatError::new(format!("places object {}, which it does not have", assembly.objects[index].1)));
    }
    let nodes: Vec<Node> = assembly.nodes.into_iter().flatten().collect();
    Ok(TriangleSoup { triangles: scene_graph::flatten(&nodes, assembly.build)?, unit: assembly.unit })
}
