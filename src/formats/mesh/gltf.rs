//! glTF 2, as JSON or as GLB. The `gltf` crate's own accessors panic on a damaged file, so only its schema is used.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use base64::Engine;
use glam::{DAffine3, DMat4, DQuat, DVec3};
use gltf::json::accessor::{ComponentType, GenericComponentType, Type};
use gltf::json::mesh::{Mode, Primitive, Semantic};
use gltf::json::validation::Checked;
use gltf::json::{Accessor, Index, Root};
use serde::Deserialize;

use super::scene_graph::{self, Instance, Node};
use super::{MAX_BYTES, MAX_TRIANGLES, TriangleSoup, Unit, check_count};
use crate::formats::{ByteOrder, DataType, FormatError, Parsed, files};
use crate::words;

const METRES: Unit = Unit { name: "metres", metres: 1.0 };
/// Extensions that hold geometry of their own.
const UNREAD: [&str; 3] = ["KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression"];
const INSTANCING: &str = "EXT_mesh_gpu_instancing";

/// The crate keeps a node's transform in f32, which would move a model on a map by decimetres.
#[derive(Deserialize)]
struct Transform {
    matrix: Option<[f64; 16]>,
    translation: Option<[f64; 3]>,
    rotation: Option<[f64; 4]>,
    scale: Option<[f64; 3]>,
}

#[derive(Deserialize)]
struct Transforms {
    #[serde(default)]
    nodes: Vec<Transform>,
}

struct Document<'a> {
    root: Root,
    transforms: Vec<Transform>,
    /// The binary chunk of a GLB file.
    chunk: Option<Cow<'a, [u8]>>,
}

fn damaged(cause: impl std::fmt::Display) -> FormatError {
    FormatError::damaged("glTF", cause)
}

impl Transform {
    fn affine(&self) -> DAffine3 {
        if let Some(matrix) = &self.matrix {
            return DAffine3::from_mat4(DMat4::from_cols_array(matrix));
        }
        DAffine3::from_scale_rotation_translation(
            self.scale.map_or(DVec3::ONE, DVec3::from_array),
            self.rotation.map_or(DQuat::IDENTITY, |rotation| DQuat::from_array(rotation).normalize()),
            self.translation.map_or(DVec3::ZERO, DVec3::from_array),
        )
    }
}

/// The file that a buffer's URI names, unless it holds the data itself.
fn buffer_path(uri: &str, folder: &Path) -> Option<PathBuf> {
    let name = percent_encoding::percent_decode_str(uri).decode_utf8_lossy();
    (!uri.starts_with("data:")).then(|| folder.join(name.replace('\\', "/")))
}

fn load_buffer(uri: &str, folder: &Path) -> Parsed<Vec<u8>> {
    let Some(path) = buffer_path(uri, folder) else {
        let (_, encoded) = uri.split_once(";base64,").ok_or_else(|| damaged("a buffer is not in base64"))?;
        return base64::engine::general_purpose::STANDARD.decode(encoded).map_err(damaged);
    };
    let missing = || {
        FormatError::new(format!("keeps its data in `{}`, which cannot be read", words::excerpt(uri)))
            .remedy("put that file beside it, or export the mesh as one GLB file")
    };
    if !path.is_file() {
        return Err(missing());
    }
    files::read_bounded(&path, MAX_BYTES, "buffer").map_err(|_| missing())
}

impl<'a> Document<'a> {
    fn parse(bytes: &'a [u8]) -> Parsed<Self> {
        let (json, chunk) = if bytes.starts_with(b"glTF") {
            let glb = gltf::Glb::from_slice(bytes).map_err(damaged)?;
            (String::from_utf8_lossy(&glb.json).into_owned(), glb.bin)
        } else {
            (files::decode(bytes).into_owned(), None)
        };
        // Some writers pad the JSON chunk with zeros.
        let json = json.trim_end_matches('\0');
        let root = serde_json::from_str(json).map_err(damaged)?;
        let Transforms { nodes } = serde_json::from_str(json).map_err(damaged)?;
        Ok(Self { root, transforms: nodes, chunk })
    }

    fn check_extensions(&self) -> Parsed<()> {
        let unread = self.root.extensions_required.iter().find(|name| UNREAD.contains(&name.as_str()));
        match unread.or(self.root.extensions_used.iter().find(|&name| name == INSTANCING)) {
            Some(name) => Err(FormatError::new(format!("needs the glTF extension {name}"))
                .remedy("export it without compression and without GPU instances")),
            None => Ok(()),
        }
    }

    fn buffers(&self, folder: &Path) -> Parsed<Vec<Cow<'_, [u8]>>> {
        let mut buffers = Vec::new();
        let mut total = 0;
        for buffer in &self.root.buffers {
            let bytes = match &buffer.uri {
                Some(uri) => Cow::Owned(load_buffer(uri, folder)?),
                None => Cow::Borrowed(self.chunk.as_deref().unwrap_or_default()),
            };
            total += bytes.len() as u64;
            if total > MAX_BYTES {
                return Err(FormatError::new(format!("has more than {} of buffers", words::bytes(MAX_BYTES as f64))));
            }
            buffers.push(bytes);
        }
        Ok(buffers)
    }

    /// The numbers of an accessor of this `shape`, one item after the other.
    fn numbers(&self, index: Index<Accessor>, shape: Type, buffers: &[Cow<[u8]>]) -> Parsed<Vec<f64>> {
        let broken = || damaged(format!("accessor {} does not fit its buffer", index.value()));
        let accessor = self.root.get(index).ok_or_else(broken)?;
        if accessor.sparse.is_some() {
            return Err(FormatError::new("has a sparse accessor for its shape"));
        }
        let Checked::Valid(GenericComponentType(component)) = accessor.component_type else { return Err(broken()) };
        // With the number that stands for 1 if the accessor is normalized.
        let (data_type, full_scale) = match component {
            ComponentType::I8 => (DataType::Int8, 127.0),
            ComponentType::U8 => (DataType::UInt8, 255.0),
            ComponentType::I16 => (DataType::Int16, 32767.0),
            ComponentType::U16 => (DataType::UInt16, 65535.0),
            ComponentType::U32 => (DataType::UInt32, 1.0),
            ComponentType::F32 => (DataType::Float32, 1.0),
        };
        let divisor = if accessor.normalized { full_scale } else { 1.0 };
        let view = accessor.buffer_view.and_then(|view| self.root.get(view)).ok_or_else(broken)?;
        let bytes = buffers
            .get(view.buffer.value())
            .and_then(|buffer| buffer.get(view.byte_offset.unwrap_or_default().0 as usize..))
            .and_then(|rest| rest.get(..view.byte_length.0 as usize))
            .and_then(|view| view.get(accessor.byte_offset.unwrap_or_default().0 as usize..))
            .ok_or_else(broken)?;
        let item_size = shape.multiplicity() * data_type.size();
        let stride = view.byte_stride.map_or(item_size, |stride| stride.0.max(item_size));
        let count = accessor.count.0 as usize;
        let items = bytes.chunks(stride).filter_map(|item| item.get(..item_size)).take(count);
        if accessor.type_ != Checked::Valid(shape) || count > 3 * MAX_TRIANGLES || items.clone().count() < count {
            return Err(broken());
        }
        let numbers = items.flat_map(|item| item.chunks(data_type.size()));
        Ok(numbers.map(|bytes| data_type.decode(bytes, ByteOrder::LittleEndian) / divisor).collect())
    }

    /// Adds the triangles of a primitive. Points and lines add nothing.
    fn add_primitive(&self, primitive: &Primitive, buffers: &[Cow<[u8]>], soup: &mut TriangleSoup) -> Parsed<()> {
        let Some(&positions) = primitive.attributes.get(&Checked::Valid(Semantic::Positions)) else { return Ok(()) };
        let coordinates = self.numbers(positions, Type::Vec3, buffers)?;
        let vertices: Vec<DVec3> = coordinates.chunks(3).map(DVec3::from_slice).collect();
        let indices: Vec<u32> = match primitive.indices {
            Some(indices) => self.numbers(indices, Type::Scalar, buffers)?.iter().map(|&index| index as u32).collect(),
            None => (0..vertices.len() as u32).collect(),
        };
        match primitive.mode {
            Checked::Valid(Mode::Triangles) => {
                for face in indices.chunks(3) {
                    soup.add_face(&vertices, face)?;
                }
            }
            Checked::Valid(Mode::TriangleStrip) => {
                for (n, face) in indices.windows(3).enumerate() {
                    let odd = n % 2;
                    soup.add_face(&vertices, &[face[0], face[1 + odd], face[2 - odd]])?;
                }
            }
            Checked::Valid(Mode::TriangleFan) => {
                for edge in indices.windows(2).skip(1) {
                    soup.add_face(&vertices, &[indices[0], edge[0], edge[1]])?;
                }
            }
            Checked::Valid(_) => {}
            Checked::Invalid => return Err(damaged("a primitive has an unknown mode")),
        }
        Ok(())
    }

    fn instance(&self, node: usize) -> Parsed<Instance> {
        let transform = self.transforms.get(node).ok_or_else(|| damaged(format!("it lacks node {node}")))?;
        Ok(Instance { node, transform: transform.affine() })
    }

    /// An instance of a mesh at its node. The meshes are numbered after the nodes in the scene graph.
    fn mesh_instance(&self, mesh: usize) -> Instance {
        Instance { node: self.root.nodes.len() + mesh, transform: DAffine3::IDENTITY }
    }

    /// The root nodes of the default scene. A file with no scene is a library, and all of it is taken.
    fn roots(&self) -> Parsed<Vec<Instance>> {
        let root = &self.root;
        if let Some(scene) = root.scene.and_then(|scene| root.get(scene)).or(root.scenes.first()) {
            return scene.nodes.iter().map(|node| self.instance(node.value())).collect();
        }
        if root.nodes.is_empty() {
            return Ok((0..root.meshes.len()).map(|mesh| self.mesh_instance(mesh)).collect());
        }
        let children = root.nodes.iter().flat_map(|node| node.children.iter().flatten());
        let children: rustc_hash::FxHashSet<usize> = children.map(Index::value).collect();
        (0..root.nodes.len()).filter(|node| !children.contains(node)).map(|node| self.instance(node)).collect()
    }
}

pub fn matches(bytes: &[u8]) -> bool {
    let opening = files::opening(bytes);
    bytes.starts_with(b"glTF") || opening.strip_prefix('{').is_some_and(|rest| rest.trim_start().starts_with('"'))
}

/// The files that hold the buffers of the glTF file at `path`.
pub fn companions(path: &Path) -> Vec<PathBuf> {
    let bytes = files::read_unpacked(path, MAX_BYTES, "mesh").unwrap_or_default();
    let Ok(document) = Document::parse(&bytes) else { return Vec::new() };
    let folder = path.parent().unwrap_or(Path::new(""));
    document.root.buffers.iter().filter_map(|buffer| buffer_path(buffer.uri.as_deref()?, folder)).collect()
}

pub(super) fn read(bytes: &[u8], folder: &Path) -> Parsed<TriangleSoup> {
    let document = Document::parse(bytes)?;
    document.check_extensions()?;
    let buffers = document.buffers(folder)?;
    let mut nodes = Vec::new();
    for node in &document.root.nodes {
        let children = node.children.iter().flatten().map(|child| document.instance(child.value()));
        let mesh = node.mesh.map(|mesh| Ok(document.mesh_instance(mesh.value())));
        nodes.push(Node { triangles: Vec::new(), children: children.chain(mesh).collect::<Parsed<_>>()? });
    }
    let mut count = 0;
    for mesh in &document.root.meshes {
        let mut soup = TriangleSoup::default();
        for primitive in &mesh.primitives {
            document.add_primitive(primitive, &buffers, &mut soup)?;
        }
        count += soup.triangles.len();
        check_count(count)?;
        nodes.push(Node { triangles: soup.triangles, children: Vec::new() });
    }
    Ok(TriangleSoup { triangles: scene_graph::flatten(&nodes, document.roots()?)?, unit: Some(METRES) })
}
