//! Bodies and their shapes.

use std::path::PathBuf;

use glam::{DAffine3, DQuat, DVec3, UVec3};
use serde::Deserialize;

use super::examples;
use super::expr::{self, Expr, VectorExpr};
use super::motion::{Motion, WrittenMotion, rates};
use super::scope::{Key, Varies};
use super::source::Place;
use super::syntax::{Num, Nums};
use crate::error::Result;

/// Every body looks at every other in each step.
const MOST_COPIES: u32 = 10_000;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum WrittenShape {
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
        voxel: Option<Num>,
        origin: Option<Vec<Num>>,
        threshold: Option<Num>,
        solid: Option<Tone>,
    },
    Repeat {
        shape: Box<WrittenShape>,
        spacing: Vec<Num>,
        count: Option<Vec<Num>>,
    },
    Ring {
        shape: Box<WrittenShape>,
        count: Num,
        axis: Option<Vec<Num>>,
        through: Option<Vec<Num>>,
    },
    Union(Vec<WrittenShape>),
    Intersection(Vec<WrittenShape>),
    Outside(Box<WrittenShape>),
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Tone {
    Bright,
    Dark,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
enum WallTreatment {
    Fitted,
    Immersed,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenBody {
    shape: WrittenShape,
    pivot: Option<Vec<Num>>,
    wall: Option<WallTreatment>,
    #[serde(default)]
    motion: WrittenMotion,
    surface: Option<WrittenSurface>,
    roughness: Option<Num>,
    roughness_length: Option<Num>,
    thickness: Option<Num>,
    copies: Option<WrittenCopies>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenSurface {
    velocity: Option<Vec<Num>>,
    spin: Option<Nums>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenCopies {
    count: Vec<Num>,
    spacing: Vec<Num>,
    scatter: Option<Num>,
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
    pub scale: f64,
    /// From the file's coordinates to the case's, the scale included.
    pub placement: DAffine3,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct VoxelShape {
    pub path: PathBuf,
    /// Given for raw bytes alone.
    pub size: Option<UVec3>,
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

#[derive(Clone, Debug)]
pub struct Body {
    pub name: String,
    pub shape: Shape,
    /// The point that torque is taken about, if not the centroid.
    pub pivot: Option<DVec3>,
    /// The velocity of a fitted wall, and its spin about the pivot, while its shape stays where it is.
    pub surface: Option<Box<[VectorExpr; 2]>>,
    /// The height of equivalent sand grains on a fitted wall.
    pub roughness: f64,
    pub place: Place,
}

/// A body that pushes on the fluid from markers, and so can move.
#[derive(Clone, Debug)]
pub struct ImmersedBody {
    pub body: Body,
    pub motion: Motion,
    /// It is a shell of this thickness, with fluid on both sides.
    pub thickness: Option<f64>,
    /// The name of each, and how far it is from the shape.
    pub copies: Vec<(String, DVec3)>,
}

pub enum AnyBody {
    Fitted(Body),
    Immersed(ImmersedBody),
}

impl Shape {
    /// The most that rings within rings make of any part of it. Each may be looked at for every point.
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

impl WrittenCopies {
    fn read(&self, key: &Key, name: &str) -> Result<Vec<(String, DVec3)>> {
        let (count, spacing) = (key.key("count").counts(&self.count)?, key.key("spacing").vector(&self.spacing)?);
        if count.as_dvec3().element_product() > f64::from(MOST_COPIES) {
            return Err(key.key("count").place.error(format!("gives more than {MOST_COPIES} bodies"), "ask for fewer"));
        }
        let scatter = key.optional("scatter", &self.scatter, Key::not_negative)?.unwrap_or(0.0);
        let axes = super::domain::axes_of(key.scope.dimensions);
        let copy = |n: u32| {
            let place = UVec3::new(n % count.x, n / count.x % count.y, n / count.x / count.y).as_dvec3();
            let chance = DVec3::from_array([0, 1, 2].map(|axis| expr::noise(axis, place, 0.0)));
            (format!("{name}_{}", n + 1), place * spacing + scatter * chance * axes)
        };
        Ok((0..count.element_product()).map(copy).collect())
    }
}

impl WrittenSurface {
    pub fn read(&self, key: &Key) -> Result<Box<[VectorExpr; 2]>> {
        if self.velocity.is_none() && self.spin.is_none() {
            return Err(key.place.error("does not move", "give `velocity`, `spin` or both"));
        }
        rates(key, &self.velocity, &self.spin, [Varies::InSpaceAndTime, Varies::InTime]).map(Box::new)
    }
}

impl WrittenBody {
    /// For a `model` that has no immersed walls.
    pub fn read_fitted(&self, key: &Key, name: String, model: &str) -> Result<Body> {
        match self.read(key, name)? {
            AnyBody::Fitted(body) if body.roughness > 0.0 => {
                Err(key.place.error(format!("is rough, and `{model}` has only smooth walls"), "remove the roughness"))
            }
            AnyBody::Fitted(body) => Ok(body),
            AnyBody::Immersed(_) => {
                let fault = format!("is immersed, and `{model}` has only fixed walls");
                Err(key.place.error(fault, "remove `wall`, `motion`, `thickness` and `copies`"))
            }
        }
    }

    pub fn read(&self, key: &Key, name: String) -> Result<AnyBody> {
        let body = Body {
            shape: self.shape.read(&key.key("shape"))?,
            pivot: key.optional("pivot", &self.pivot, |key, pivot| key.vector(pivot))?,
            surface: key.optional("surface", &self.surface, |key, surface| surface.read(key))?,
            roughness: super::roughness::read(key, &self.roughness, &self.roughness_length)?,
            place: key.place.clone(),
            name,
        };
        let motion = self.motion.read(&key.key("motion"))?;
        let needs_markers = [
            ("motion", !motion.is_fixed()),
            ("thickness", self.thickness.is_some()),
            ("copies", self.copies.is_some()),
        ];
        match (self.wall, needs_markers.into_iter().find(|entry| entry.1)) {
            (None | Some(WallTreatment::Fitted), None) => return Ok(AnyBody::Fitted(body)),
            (Some(WallTreatment::Fitted), Some((name, _))) => {
                return Err(key.key(name).place.error("needs an immersed wall", "set `wall: Immersed`"));
            }
            _ if body.surface.is_some() => {
                let remedy = "an immersed body moves as a whole: use `motion: Prescribed`";
                return Err(key.key("surface").place.error("needs a fitted wall", remedy));
            }
            _ if body.roughness > 0.0 => {
                let remedy = "only a fitted wall has the wall model: remove the roughness, or keep the body fixed";
                return Err(key.place.error("is rough and immersed", remedy));
            }
            _ => {}
        }
        let copies = key.optional("copies", &self.copies, |key, copies| copies.read(key, &body.name))?;
        Ok(AnyBody::Immersed(ImmersedBody {
            thickness: key.optional("thickness", &self.thickness, Key::positive)?,
            copies: copies.unwrap_or_else(|| vec![(body.name.clone(), DVec3::ZERO)]),
            body,
            motion,
        }))
    }
}

impl WrittenShape {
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
                let (from, to) = (key.key("from").vector(from)?, key.key("to").vector(to)?);
                if from == to {
                    let remedy = "`from` and `to` are the ends of the axis; for a circle in 2D use `Sphere`";
                    return Err(key.key("to").place.error("is the same point as `from`", remedy));
                }
                Shape::Cylinder { from, to, radius: key.key("radius").positive(radius)? }
            }
            Self::Implicit(text) => {
                Shape::Implicit(key.expr(&Num::Expression(text.clone()), Varies::InSpace)?, key.place.clone())
            }
            Self::Mesh { path, scale, rotate, translate } => {
                let scale = key.optional("scale", scale, Key::positive)?.unwrap_or(1.0);
                let in_space = |key: &Key, written: &Vec<Num>| key.components(written, 3, Varies::Never);
                let angles = key.optional("rotate", rotate, in_space)?.and_then(|angles| angles.as_constant());
                let [x, y, z] = angles.unwrap_or_default().to_array().map(f64::to_radians);
                let rotation = DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x);
                // A 2D case sees the mesh's cut at z = 0, and a third component chooses that cut.
                let shift = key.optional("translate", translate, |key, shift| match shift.len() {
                    3 => Ok(in_space(key, shift)?.eval(DVec3::ZERO, 0.0)),
                    _ => key.vector(shift),
                })?;
                let placement =
                    DAffine3::from_scale_rotation_translation(DVec3::splat(scale), rotation, shift.unwrap_or_default());
                let file = mesh_file(&key.key("path").place, path)?;
                Shape::Mesh(MeshShape { name: path.clone(), file, scale, placement, place: key.place.clone() })
            }
            Self::Voxels { path, size, voxel, origin, threshold, solid } => Shape::Voxels(VoxelShape {
                path: disk_path(&key.key("path").place, path)?,
                size: key.optional("size", size, |key, size| key.counts(size))?,
                voxel: key.optional("voxel", voxel, Key::positive)?,
                origin: key.optional("origin", origin, |key, origin| key.vector(origin))?,
                threshold: key.optional("threshold", threshold, Key::number)?,
                dark_is_solid: *solid == Some(Tone::Dark),
                place: key.place.clone(),
            }),
            Self::Repeat { shape, spacing, count } => {
                spacing
                    .iter()
                    .enumerate()
                    .try_for_each(|(axis, part)| key.key("spacing").item(axis).not_negative(part).map(drop))?;
                Shape::Repeat {
                    shape: Box::new(shape.read(&key.key("shape"))?),
                    spacing: key.key("spacing").vector(spacing)?,
                    count: key.optional("count", count, |key, count| key.counts(count))?,
                    place: key.place.clone(),
                }
            }
            Self::Ring { shape, count, axis, through } => {
                let count = key.key("count").whole_within(count, 1..=720)?;
                let axis = match (axis, key.scope.dimensions) {
                    (None, 2) => DVec3::Z,
                    (Some(axis), 3) => key.key("axis").direction(axis)?,
                    _ => {
                        return Err(key
                            .place
                            .error("needs an `axis` in 3D, and none in 2D", "write `axis: [0, 0, 1]`"));
                    }
                };
                let shape = shape.read(&key.key("shape"))?;
                if shape.copies_in_rings() * count as usize > MOST_COPIES as usize {
                    return Err(key.key("count").place.error(
                        format!("gives more than {MOST_COPIES} copies, with the rings in it"),
                        "ask for fewer",
                    ));
                }
                Shape::Ring {
                    shape: shape.into(),
                    through: key.optional("through", through, |key, point| key.vector(point))?.unwrap_or_default(),
                    angles: (0..count).map(|copy| std::f64::consts::TAU * f64::from(copy) / f64::from(count)).collect(),
                    axis,
                }
            }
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
    /// The mesh of the program that `path` names, if it has that form.
    pub fn built_in(path: &str) -> Option<Result<Self>> {
        path.strip_prefix(examples::MESH_PREFIX).map(|name| examples::mesh(name).map(Self::BuiltIn))
    }
}
