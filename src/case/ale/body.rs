//! The bodies of a body-fitted mesh, and how they are mounted.

use std::path::PathBuf;

use glam::{DVec2, DVec3};
use indexmap::IndexMap;
use serde::Deserialize;

use crate::case::Defaults;
use crate::case::body::RawSurface;
use crate::case::expr::{Expr, VectorExpr};
use crate::case::motion::{Motion, RawMotion, rates};
use crate::case::scope::{Key, Varies};
use crate::case::shape::disk_path;
use crate::case::source::Place;
use crate::case::syntax::{Num, Nums};
use crate::error::Result;
use crate::words;

#[derive(Clone, Debug)]
pub enum Section {
    Naca(String),
    File(PathBuf),
    /// From the trailing edge round the nose and back.
    Points(Vec<DVec2>),
}

#[derive(Clone, Debug)]
pub struct Aerofoil {
    pub section: Section,
    pub chord: f64,
    pub nose: DVec2,
    /// Nose up in a stream along x, in radians.
    pub incidence: f64,
    /// Whose rule treats a blunt trailing edge.
    pub defaults: Defaults,
}

#[derive(Clone, Debug)]
pub enum Contour {
    /// With `encloses`, the fluid is inside it.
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
    /// The velocity of its wall and its spin about the pivot, beside those of its motion.
    pub surface: Option<Box<[VectorExpr; 2]>>,
    pub motion: Motion,
    /// The number of the body that it moves with.
    pub linked_to: Option<usize>,
    /// About the pivot.
    pub inertia: Option<f64>,
    pub center_of_mass: Option<DVec2>,
    /// How far it starts from where its springs are slack: along x and y, and the angle.
    pub start: DVec3,
    /// Until this time, it moves with this velocity and spin.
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

fn point(key: &Key, written: &impl AsRef<[Num]>) -> Result<DVec2> {
    key.vector(written.as_ref()).map(DVec3::truncate)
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
        if let Some((name, _)) = of_free.into_iter().find(|entry| entry.1 && motion.free().is_none()) {
            return Err(key.key(name).place.error("needs `motion: Free`", "add that, or remove this"));
        }
        let of_moving = [("start", self.start.is_some()), ("blend", self.blend.is_some())];
        if let Some((name, _)) = of_moving.into_iter().find(|entry| entry.1 && motion.is_fixed()) {
            return Err(key.key(name).place.error("needs a `motion` of the body's own", "add one, or remove this"));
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

pub fn read_all(
    key: &Key,
    written: &IndexMap<String, RawBody>,
    is_fitted: bool,
    gamma: f64,
) -> Result<Vec<MeshedBody>> {
    let leaders = || written.iter().filter(|(_, body)| !matches!(body.motion, RawMotion::Fixed)).map(|body| body.0);
    let leader = |key: &Key, name: &String| {
        let unknown = || key.place.error("is not a body with a `motion`", words::suggest(name, leaders()));
        leaders().find(|own| *own == name).and_then(|name| written.get_index_of(name)).ok_or_else(unknown)
    };
    let start = |key: &Key, RawStart { offset, angle }: &RawStart| {
        let offset = key.optional("offset", offset, point)?.unwrap_or_default();
        Ok(offset.extend(key.optional("angle", angle, Key::number)?.unwrap_or(0.0).to_radians()))
    };
    let forced = |key: &Key, RawForced { until, velocity, spin }: &RawForced| {
        Ok((key.key("until").positive(until)?, Box::new(rates(key, velocity, spin, [Varies::InTime; 2])?)))
    };
    let blend = |key: &Key, RawBlend { from, to }: &RawBlend| match [
        key.key("from").not_negative(from)?,
        key.key("to").positive(to)?,
    ] {
        [from, to] if from < to => Ok([from, to]),
        _ => Err(key.key("to").place.error("is not beyond `from`", "both count outward from the body's wall")),
    };
    key.named(written, |key, name, body| {
        let motion = body.motion.read(&key.key("motion"))?;
        body.check(key, &motion)?;
        Ok(MeshedBody {
            contour: body.contour(key, &name, is_fitted)?,
            pivot: key.optional("pivot", &body.pivot, point)?,
            temperature: super::wall_temperature(key, &body.temperature, gamma)?,
            surface: key.optional("surface", &body.surface, |key, surface| surface.read(key))?,
            linked_to: key.optional("linked_to", &body.linked_to, leader)?,
            inertia: key.optional("inertia", &body.inertia, Key::positive)?,
            center_of_mass: key.optional("center_of_mass", &body.center_of_mass, point)?,
            start: key.optional("start", &body.start, start)?.unwrap_or_default(),
            forced: key.optional("forced", &body.forced, forced)?,
            blend: key.optional("blend", &body.blend, blend)?,
            place: key.place.clone(),
            name,
            motion,
        })
    })
}
