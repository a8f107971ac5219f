//! The bodies of a body-fitted mesh, and how they are mounted.

use std::path::PathBuf;

use glam::{DVec2, DVec3};
use indexmap::IndexMap;
use serde::Deserialize;

use crate::case::Defaults;
use crate::case::body::RawSurface;
use crate::case::expr::{Expr, VectorExpr};
use crate::case::motion::{Motion, RawMotion, read_velocity_and_spin};
use crate::case::scope::{Key, Varies};
use crate::case::shape::disk_path;
use crate::case::source::Place;
use crate::case::syntax::{Num, Nums};
use crate::error::Result;
use crate::words;

/// Where the shape of an aerofoil comes from.
#[derive(Clone, Debug)]
pub enum Section {
    Naca(String),
    File(PathBuf),
    /// Points from the trailing edge round the nose and back.
    Points(Vec<DVec2>),
}

#[derive(Clone, Debug)]
pub struct Aerofoil {
    pub section: Section,
    pub chord: f64,
    pub nose: DVec2,
    /// The angle of attack in radians: positive with the nose up in a stream along x.
    pub incidence: f64,
    /// The release whose rule treats a blunt trailing edge.
    pub defaults: Defaults,
}

/// The outline of a body in a body-fitted mesh.
#[derive(Clone, Debug)]
pub enum Contour {
    /// A circle. With `encloses`, the fluid is inside it.
    Circle {
        center: DVec2,
        radius: f64,
        encloses: bool,
    },
    Aerofoil(Aerofoil),
    /// A boundary of a mesh file.
    Named(String),
}

#[derive(Clone, Debug)]
pub struct MeshedBody {
    pub name: String,
    pub contour: Contour,
    pub pivot: Option<DVec2>,
    pub temperature: Option<Expr>,
    /// The velocity of its wall and the wall's spin about the pivot, in addition to those of its motion.
    pub surface: Option<Box<[VectorExpr; 2]>>,
    pub motion: Motion,
    /// The index of the body that it moves with.
    pub linked_to: Option<usize>,
    /// The moment of inertia about the pivot.
    pub inertia: Option<f64>,
    pub center_of_mass: Option<DVec2>,
    /// The initial displacement from where its springs are slack: x, y, and the angle in radians.
    pub start: DVec3,
    /// A forced start: until this time, the body moves with this velocity and spin.
    pub forced: Option<(f64, Box<[VectorExpr; 2]>)>,
    /// The distances from its wall up to which the mesh moves with it, and from which on the mesh rests.
    pub blend: Option<[f64; 2]>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawContour {
    Sphere {
        center: Vec<Num>,
        radius: Num,
    },
    #[serde(alias = "Airfoil")]
    Aerofoil(RawAerofoil),
    Outside(Box<RawContour>),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawAerofoil {
    naca: Option<String>,
    path: Option<String>,
    points: Option<Vec<Vec<Num>>>,
    chord: Option<Num>,
    nose: Option<Vec<Num>>,
    incidence: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawBody {
    shape: Option<RawContour>,
    boundary: Option<String>,
    pivot: Option<Vec<Num>>,
    temperature: Option<Num>,
    surface: Option<RawSurface>,
    #[serde(default)]
    motion: RawMotion,
    linked_to: Option<String>,
    inertia: Option<Num>,
    center_of_mass: Option<Vec<Num>>,
    start: Option<RawStart>,
    forced: Option<RawForced>,
    blend: Option<RawBlend>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawStart {
    offset: Option<Vec<Num>>,
    angle: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawForced {
    until: Num,
    velocity: Option<Vec<Num>>,
    spin: Option<Nums>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawBlend {
    from: Num,
    to: Num,
}

fn point(key: &Key, raw: &impl AsRef<[Num]>) -> Result<DVec2> {
    key.vector(raw.as_ref()).map(DVec3::truncate)
}

impl RawStart {
    /// The displacement along x and y, and the angle in radians.
    fn read(&self, key: &Key) -> Result<DVec3> {
        let offset = key.optional("offset", &self.offset, point)?.unwrap_or_default();
        let degrees = key.optional("angle", &self.angle, Key::number)?.unwrap_or(0.0);
        Ok(offset.extend(degrees.to_radians()))
    }
}

impl RawForced {
    fn read(&self, key: &Key) -> Result<(f64, Box<[VectorExpr; 2]>)> {
        let until = key.key("until").positive(&self.until)?;
        Ok((until, Box::new(read_velocity_and_spin(key, &self.velocity, &self.spin, [Varies::InTime; 2])?)))
    }
}

impl RawBlend {
    fn read(&self, key: &Key) -> Result<[f64; 2]> {
        let from = key.key("from").not_negative(&self.from)?;
        let to = key.key("to").positive(&self.to)?;
        if from >= to {
            return Err(key.key("to").place.error("is not beyond `from`", "both count outward from the body's wall"));
        }
        Ok([from, to])
    }
}

impl RawAerofoil {
    fn read(&self, key: &Key) -> Result<Aerofoil> {
        let section = match (&self.naca, &self.path, &self.points) {
            (Some(digits), None, None) => Section::Naca(digits.clone()),
            (None, Some(path), None) => Section::File(disk_path(&key.key("path").place, path)?),
            (None, None, Some(points)) => Section::Points(
                points
                    .iter()
                    .enumerate()
                    .map(|(n, at)| point(&key.key("points").item(n), at))
                    .collect::<Result<_>>()?,
            ),
            _ => return Err(key.place.error("needs one section", "give one of `naca`, `path` and `points`")),
        };
        let incidence = key.optional("incidence", &self.incidence, |key, degrees| key.within(degrees, -30.0..=30.0))?;
        Ok(Aerofoil {
            section,
            chord: key.optional("chord", &self.chord, Key::positive)?.unwrap_or(1.0),
            nose: key.optional("nose", &self.nose, point)?.unwrap_or_default(),
            incidence: incidence.unwrap_or(0.0).to_radians(),
            defaults: key.scope.defaults,
        })
    }
}

impl RawContour {
    fn read(&self, key: &Key) -> Result<Contour> {
        match self {
            Self::Sphere { center, radius } => Ok(Contour::Circle {
                center: point(&key.key("center"), center)?,
                radius: key.key("radius").positive(radius)?,
                encloses: false,
            }),
            Self::Aerofoil(aerofoil) => aerofoil.read(key).map(Contour::Aerofoil),
            Self::Outside(inner) => match inner.read(&key.item(0))? {
                Contour::Circle { center, radius, encloses } => {
                    Ok(Contour::Circle { center, radius, encloses: !encloses })
                }
                _ => Err(key.place.error("can only be outside a `Sphere`", "mesh other enclosures with Gmsh")),
            },
        }
    }
}

impl RawBody {
    /// Refuses keys that its kind of motion has no use for.
    fn check(&self, key: &Key, motion: &Motion) -> Result<()> {
        let of_free = [
            ("inertia", self.inertia.is_some()),
            ("center_of_mass", self.center_of_mass.is_some()),
            ("forced", self.forced.is_some()),
        ];
        for (name, is_given) in of_free {
            if is_given && motion.free().is_none() {
                return Err(key.key(name).place.error("needs `motion: Free`", "add that, or remove this"));
            }
        }
        for (name, is_given) in [("start", self.start.is_some()), ("blend", self.blend.is_some())] {
            if is_given && motion.is_fixed() {
                return Err(key.key(name).place.error("needs a `motion` of the body's own", "add one, or remove this"));
            }
        }
        if self.linked_to.is_some() && !motion.is_fixed() {
            return Err(key.key("motion").place.error("is that of the body in `linked_to`", "remove one of the two"));
        }
        if key.key("motion").key("collides").place.first_token().is_some() {
            return Err(key.key("motion").key("collides").place.error("is not something that `Ale` has", "remove it"));
        }
        Ok(())
    }

    fn contour(&self, key: &Key, name: &str, is_fitted: bool) -> Result<Contour> {
        match (&self.shape, &self.boundary, is_fitted) {
            (Some(shape), None, true) => shape.read(&key.key("shape")),
            (None, boundary, false) => Ok(Contour::Named(boundary.clone().unwrap_or(name.to_owned()))),
            (_, _, true) => {
                Err(key.place.error("needs a `shape` and no `boundary`", "or read the mesh with `mesh: Gmsh(path)`"))
            }
            (_, _, false) => Err(key
                .key("shape")
                .place
                .error("is given by the mesh file", "remove it, and name its `boundary` there")),
        }
    }
}

/// The index among `bodies` of the moving body that `linked_to` names.
fn read_link(key: &Key, name: &str, bodies: &IndexMap<String, RawBody>) -> Result<usize> {
    let is_moving = |body: &RawBody| !matches!(body.motion, RawMotion::Fixed);
    if let Some((index, _, body)) = bodies.get_full(name)
        && is_moving(body)
    {
        return Ok(index);
    }
    let moving = bodies.iter().filter(|(_, body)| is_moving(body)).map(|(name, _)| name);
    Err(key.place.error("is not a body with a `motion`", words::suggest(name, moving)))
}

pub fn read_all(key: &Key, raw: &IndexMap<String, RawBody>, is_fitted: bool, gamma: f64) -> Result<Vec<MeshedBody>> {
    key.named(raw, |key, name, body| {
        let motion = body.motion.read(&key.key("motion"))?;
        body.check(key, &motion)?;
        Ok(MeshedBody {
            contour: body.contour(key, &name, is_fitted)?,
            pivot: key.optional("pivot", &body.pivot, point)?,
            temperature: super::wall_temperature(key, &body.temperature, gamma)?,
            surface: key.optional("surface", &body.surface, |key, surface| surface.read(key))?,
            linked_to: key.optional("linked_to", &body.linked_to, |key, name| read_link(key, name, raw))?,
            inertia: key.optional("inertia", &body.inertia, Key::positive)?,
            center_of_mass: key.optional("center_of_mass", &body.center_of_mass, point)?,
            start: key.optional("start", &body.start, |key, start| start.read(key))?.unwrap_or_default(),
            forced: key.optional("forced", &body.forced, |key, forced| forced.read(key))?,
            blend: key.optional("blend", &body.blend, |key, blend| blend.read(key))?,
            place: key.place.clone(),
            name,
            motion,
        })
    })
}
