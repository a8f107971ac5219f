//! Shapes: primitives, meshes and voxel images, and what is made of those.

use std::path::{Path, PathBuf};

use glam::{DAffine3, DQuat, DVec3, UVec3};
use serde::Deserialize;

use super::expr::Expr;
use super::scope::{Key, Varies};
use super::source::Place;
use super::syntax::Num;
use super::{Defaults, examples};
use crate::error::Result;
use crate::formats::mesh::{self, TriangleSoup};
use crate::formats::voxels::{HeaderlessLayout, VoxelFile};
use crate::formats::{ByteOrder, DataType};

/// The most copies that nested rings may make. Each copy may be tested for every point.
const MAX_COPIES: u32 = 10_000;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawShape {
    Sphere {
        center: Vec<Num>,
        radius: Num,
    },
    Box {
        min: Vec<Num>,
        max: Vec<Num>,
    },
    Cylinder {
        from: Vec<Num>,
        to: Vec<Num>,
        radius: Num,
    },
    Implicit(String),
    Mesh {
        path: String,
        scale: Option<Num>,
        rotate: Option<Vec<Num>>,
        translate: Option<Vec<Num>>,
    },
    Voxels {
        path: String,
        size: Option<Vec<Num>>,
        data_type: Option<DataType>,
        byte_order: Option<ByteOrder>,
        voxel: Option<Num>,
        origin: Option<Vec<Num>>,
        threshold: Option<Num>,
        solid: Option<Tone>,
    },
    Repeat {
        shape: Box<RawShape>,
        spacing: Vec<Num>,
        count: Option<Vec<Num>>,
    },
    Ring {
        shape: Box<RawShape>,
        count: Num,
        axis: Option<Vec<Num>>,
        through: Option<Vec<Num>>,
    },
    Union(Vec<RawShape>),
    Intersection(Vec<RawShape>),
    Outside(Box<RawShape>),
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Tone {
    Bright,
    Dark,
}

#[derive(Clone, Debug)]
pub enum MeshFile {
    Disk(PathBuf),
    BuiltIn(&'static [u8]),
}

#[derive(Clone, Debug)]
pub struct MeshShape {
    pub name: String,
    pub file: MeshFile,
    /// The case's length per unit of the file. Without it, a unit that the file states is converted to metres.
    pub scale: Option<f64>,
    pub rotation: DQuat,
    pub translation: DVec3,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct VoxelShape {
    pub name: String,
    pub file: VoxelFile,
    /// The side of a voxel and the image's lowest corner, if not those of the domain.
    pub voxel: Option<f64>,
    pub origin: Option<DVec3>,
    pub threshold: Option<f64>,
    pub dark_is_solid: bool,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Shape {
    Sphere { center: DVec3, radius: f64 },
    Box { min: DVec3, max: DVec3 },
    Cylinder { from: DVec3, to: DVec3, radius: f64 },
    Implicit(Expr, Place),
    Mesh(MeshShape),
    Voxels(VoxelShape),
    Repeat { shape: Box<Shape>, spacing: DVec3, count: Option<UVec3>, place: Place },
    Ring { shape: Box<Shape>, axis: DVec3, through: DVec3, angles: Vec<f64> },
    Union(Vec<Shape>),
    Outside(Box<Shape>),
}

impl MeshShape {
    /// The transform from the file's coordinates to the case's.
    pub fn placement(&self, scale: f64) -> DAffine3 {
        DAffine3::from_scale_rotation_translation(DVec3::splat(scale), self.rotation, self.translation)
    }
}

impl Shape {
    /// The most copies that nested rings make of any part of the shape.
    fn copies_in_rings(&self) -> usize {
        match self {
            Self::Ring { shape, angles, .. } => angles.len() * shape.copies_in_rings(),
            Self::Repeat { shape, .. } | Self::Outside(shape) => shape.copies_in_rings(),
            Self::Union(parts) => parts.iter().map(Self::copies_in_rings).max().unwrap_or(1),
            _ => 1,
        }
    }

    fn outside(self) -> Self {
        if let Self::Outside(inner) = self { *inner } else { Self::Outside(self.into()) }
    }
}

impl RawShape {
    pub fn read(&self, key: &Key) -> Result<Shape> {
        let read_parts = |parts: &[Self]| -> Result<Vec<Shape>> {
            parts.iter().enumerate().map(|(index, part)| part.read(&key.item(0).item(index))).collect()
        };
        Ok(match self {
            Self::Sphere { center, radius } => {
                Shape::Sphere { center: key.key("center").vector(center)?, radius: key.key("radius").positive(radius)? }
            }
            Self::Box { min, max } => {
                let (min, max) = key.corners(min, max)?;
                let depth = if key.scope.dimensions == 2 { DVec3::Z * (max - min).length() } else { DVec3::ZERO };
                Shape::Box { min: min - depth, max: max + depth }
            }
            Self::Cylinder { from, to, radius } => {
                let from = key.key("from").vector(from)?;
                let to = key.key("to").vector(to)?;
                if from == to {
                    let remedy = "`from` and `to` are the ends of the axis; for a circle in 2D use `Sphere`";
                    return Err(key.key("to").place.error("is the same point as `from`", remedy));
                }
                Shape::Cylinder { from, to, radius: key.key("radius").positive(radius)? }
            }
            Self::Implicit(text) => Shape::Implicit(key.level_set(text)?, key.place.clone()),
            Self::Mesh { path, scale, rotate, translate } => {
                Shape::Mesh(read_mesh(key, path, scale, rotate, translate)?)
            }
            Self::Voxels { path, size, data_type, byte_order, voxel, origin, threshold, solid } => {
                Shape::Voxels(VoxelShape {
                    name: path.clone(),
                    file: VoxelFile {
                        path: disk_path(&key.key("path").place, path)?,
                        raw: raw_layout(key, size, *data_type, *byte_order)?,
                        as_displayed: key.scope.defaults == Defaults::Release1,
                    },
                    voxel: key.optional("voxel", voxel, Key::positive)?,
                    origin: key.optional("origin", origin, |key, origin| key.vector(origin))?,
                    threshold: key.optional("threshold", threshold, Key::number)?,
                    dark_is_solid: *solid == Some(Tone::Dark),
                    place: key.place.clone(),
                })
            }
            Self::Repeat { shape, spacing, count } => {
                for (axis, part) in spacing.iter().enumerate() {
                    key.key("spacing").item(axis).not_negative(part)?;
                }
                Shape::Repeat {
                    shape: Box::new(shape.read(&key.key("shape"))?),
                    spacing: key.key("spacing").vector(spacing)?,
                    count: key.optional("count", count, |key, count| key.counts(count))?,
                    place: key.place.clone(),
                }
            }
            Self::Ring { shape, count, axis, through } => read_ring(key, shape, count, axis, through)?,
            Self::Union(parts) | Self::Intersection(parts) if parts.is_empty() => {
                return Err(key.place.error("is empty", "list at least one shape"));
            }
            Self::Union(parts) => Shape::Union(read_parts(parts)?),
            Self::Intersection(parts) => {
                Shape::Union(read_parts(parts)?.into_iter().map(Shape::outside).collect()).outside()
            }
            Self::Outside(inner) => Shape::Outside(Box::new(inner.read(&key.item(0))?)),
        })
    }
}

fn read_mesh(
    key: &Key,
    path: &str,
    scale: &Option<Num>,
    rotate: &Option<Vec<Num>>,
    translate: &Option<Vec<Num>>,
) -> Result<MeshShape> {
    let scale = key.optional("scale", scale, Key::positive)?;
    let in_space = |key: &Key, raw: &Vec<Num>| key.components(raw, 3, Varies::Never);
    let angles = key.optional("rotate", rotate, in_space)?.and_then(|angles| angles.as_constant());
    let [x, y, z] = angles.unwrap_or_default().to_array().map(f64::to_radians);
    let rotation = DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x);
    // A 2D case sees the mesh's cut at z = 0, and a third component chooses that cut.
    let shift = key.optional("translate", translate, |key, shift| match shift.len() {
        3 => Ok(in_space(key, shift)?.eval(DVec3::ZERO, 0.0)),
        _ => key.vector(shift),
    })?;
    let translation = shift.unwrap_or_default();
    let file = mesh_file(&key.key("path").place, path)?;
    Ok(MeshShape { name: path.to_owned(), file, scale, rotation, translation, place: key.place.clone() })
}

fn read_ring(
    key: &Key,
    shape: &RawShape,
    count: &Num,
    axis: &Option<Vec<Num>>,
    through: &Option<Vec<Num>>,
) -> Result<Shape> {
    let count = key.key("count").whole_within(count, 1..=720)?;
    let axis = match (axis, key.scope.dimensions) {
        (None, 2) => DVec3::Z,
        (Some(axis), 3) => key.key("axis").direction(axis)?,
        _ => {
            return Err(key.place.error("needs an `axis` in 3D, and none in 2D", "write `axis: [0, 0, 1]`"));
        }
    };
    let shape = shape.read(&key.key("shape"))?;
    if shape.copies_in_rings() * count as usize > MAX_COPIES as usize {
        return Err(key
            .key("count")
            .place
            .error(format!("gives more than {MAX_COPIES} copies, with the rings in it"), "ask for fewer"));
    }
    Ok(Shape::Ring {
        shape: shape.into(),
        through: key.optional("through", through, |key, point| key.vector(point))?.unwrap_or_default(),
        angles: (0..count).map(|copy| std::f64::consts::TAU * f64::from(copy) / f64::from(count)).collect(),
        axis,
    })
}

/// What the keys of `Voxels` say of a file with no header.
fn raw_layout(
    key: &Key,
    size: &Option<Vec<Num>>,
    data_type: Option<DataType>,
    byte_order: Option<ByteOrder>,
) -> Result<Option<HeaderlessLayout>> {
    let size = key.optional("size", size, |key, size| key.counts(size))?;
    if size.is_none() && (data_type.is_some() || byte_order.is_some()) {
        let remedy = "give it; for a file with a header, leave `data_type` and `byte_order` out";
        return Err(key.place.error("describes raw data, and has no `size`", remedy));
    }
    Ok(size.map(|size| HeaderlessLayout { size, data_type, byte_order: byte_order.unwrap_or(ByteOrder::LittleEndian) }))
}

pub fn disk_path(place: &Place, path: &str) -> Result<PathBuf> {
    if path.contains(char::is_control) {
        return Err(place.error("holds a control character", "write paths with forward slashes"));
    }
    Ok(place.beside(path))
}

fn mesh_file(place: &Place, path: &str) -> Result<MeshFile> {
    match MeshFile::built_in(path) {
        Some(found) => found.map_err(|error| place.blame(error)),
        None => disk_path(place, path).map(MeshFile::Disk),
    }
}

impl MeshFile {
    /// Reads the triangles. Messages call the file `name`.
    pub fn read(&self, name: &str) -> Result<TriangleSoup> {
        match self {
            Self::Disk(path) => mesh::read(path, name),
            Self::BuiltIn(bytes) => mesh::parse(bytes, name, Path::new("")),
        }
    }

    /// The built-in mesh that `path` names, if it starts with the prefix for those.
    pub fn built_in(path: &str) -> Option<Result<Self>> {
        path.strip_prefix(examples::MESH_PREFIX).map(|name| examples::mesh(name).map(Self::BuiltIn))
    }
}
