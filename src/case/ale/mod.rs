//! The `Ale` model as a case states it.

mod body;

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Deserialize;

pub use self::body::{Aerofoil, Contour, MeshedBody, Section};
use super::domain::{Domain, Side};
use super::expr::{Expr, VectorExpr};
use super::gas::{AIR_GAMMA, GasFace, GasState, RawFace, RawState, Viscosity};
use super::reference::{RawReference, Reference};
use super::scope::{Key, Varies};
use super::shape::disk_path;
use super::source::Place;
use super::species::Species;
use super::syntax::Num;
use crate::error::{Error, Result};

/// How a mesh is fitted round the bodies.
#[derive(Clone, Copy, Debug)]
pub struct Fitting {
    /// About how many elements go round a body.
    pub around: u32,
    /// The distance from a wall to the first node off it.
    pub wall: Option<f64>,
    /// The largest ratio of the sizes of two neighbouring elements.
    pub growth: f64,
    /// The largest such ratio downstream of a body.
    pub wake_growth: f64,
}

#[derive(Clone, Debug)]
pub enum MeshSource {
    Fitted(Fitting),
    Gmsh { path: PathBuf, scale: f64 },
}

/// The boundary condition on a stretch of the mesh's edge.
#[derive(Clone, Debug)]
pub enum EdgeBc {
    Periodic,
    /// A no-slip wall, which is adiabatic unless it has a temperature.
    Wall {
        velocity: VectorExpr,
        temperature: Option<Expr>,
    },
    Slip,
    Open,
    Inlet(GasState),
    Outlet(GasState),
}

#[derive(Clone, Debug)]
pub struct Ale {
    /// The ratio of specific heats; 1 keeps the temperature fixed.
    pub gamma: f64,
    pub gas_constant: f64,
    pub viscosity: Viscosity,
    pub prandtl: f64,
    pub initial: GasState,
    pub mesh: MeshSource,
    pub faces: [EdgeBc; 6],
    /// The conditions on the boundaries that a mesh file names.
    pub named_edges: Vec<(String, EdgeBc, Place)>,
    pub bodies: Vec<MeshedBody>,
    pub reference: Reference,
    pub courant: Option<f64>,
    /// R T / c², with T the temperature of the stream and c the lattice speed.
    pub lattice_temperature: Option<f64>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawAle {
    gas: Option<Species>,
    gamma: Option<Num>,
    gas_constant: Option<Num>,
    viscosity: Option<Num>,
    dynamic_viscosity: Option<Num>,
    prandtl: Option<Num>,
    initial: RawState,
    mesh: Option<RawMesh>,
    #[serde(default)]
    boundaries: IndexMap<Side, RawFace>,
    #[serde(default)]
    bodies: IndexMap<String, body::RawBody>,
    #[serde(default)]
    reference: RawReference,
    #[serde(default)]
    numerics: RawNumerics,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawMesh {
    Fitted(RawFitting),
    Gmsh {
        path: String,
        scale: Option<Num>,
        #[serde(default)]
        boundaries: IndexMap<String, RawFace>,
    },
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawFitting {
    around: Option<Num>,
    wall: Option<Num>,
    growth: Option<Num>,
    wake_growth: Option<Num>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNumerics {
    courant: Option<Num>,
    lattice_temperature: Option<Num>,
}

impl Ale {
    pub fn is_isothermal(&self) -> bool {
        self.gamma == 1.0
    }
}

impl RawFitting {
    fn read(&self, key: &Key) -> Result<Fitting> {
        let ratio = |name, raw| key.optional(name, raw, |key, ratio| key.within(ratio, 1.0..=2.0));
        // The defaults trade the viscosity that interpolation adds, which grows with the cube of the element, against
        // nodes and steps. Both growths are guarded by `long_a_cylinder_on_a_spring_locks_in_at_re_100_and_not_at_70`.
        let growth = ratio("growth", &self.growth)?.unwrap_or(1.25);
        Ok(Fitting {
            around: key
                .optional("around", &self.around, |key, count| key.whole_within(count, 12..=4000))?
                .unwrap_or(48),
            wall: key.optional("wall", &self.wall, Key::positive)?,
            wake_growth: ratio("wake_growth", &self.wake_growth)?.unwrap_or(1.0 + 0.4 * (growth - 1.0)),
            growth,
        })
    }
}

/// The error for a thermal key in a gas with `gamma` 1.
fn no_effect_if_isothermal(key: &Key) -> Error {
    key.place.error("has no effect while `gamma` is 1", "remove it, or give a gamma above 1")
}

/// The temperature of a wall, which a gas with `gamma` 1 cannot have.
fn wall_temperature(key: &Key, raw: &Option<Num>, gamma: f64) -> Result<Option<Expr>> {
    key.optional("temperature", raw, |key, temperature| {
        if gamma == 1.0 {
            return Err(no_effect_if_isothermal(key));
        }
        key.expr(temperature, Varies::InSpaceAndTime)
    })
}

fn read_edge(key: &Key, raw: &RawFace, gamma: f64, gas_constant: f64) -> Result<EdgeBc> {
    if let RawFace::Wall { temperature, velocity, slip } = raw {
        if *slip {
            return Err(key
                .key("slip")
                .place
                .error("is not something that a wall of `Ale` does", "use the face `Slip`"));
        }
        let velocity = key.vector_or_zero("velocity", velocity, Varies::InSpaceAndTime)?;
        return Ok(EdgeBc::Wall { velocity, temperature: wall_temperature(key, temperature, gamma)? });
    }
    match raw.read(key, gas_constant)? {
        GasFace::Slip => Ok(EdgeBc::Slip),
        GasFace::Open => Ok(EdgeBc::Open),
        GasFace::Inlet(state) => Ok(EdgeBc::Inlet(state)),
        GasFace::Outlet(state) => Ok(EdgeBc::Outlet(state)),
        _ => Err(key.place.error("is a reservoir, which `Ale` does not have", "give the inlet's velocity and its gas")),
    }
}

impl RawMesh {
    /// Adds the conditions on the boundaries that a mesh file names to `named_edges`.
    fn read(
        self,
        key: &Key,
        read_edge: impl Fn(&Key, &RawFace) -> Result<EdgeBc>,
        named_edges: &mut Vec<(String, EdgeBc, Place)>,
    ) -> Result<MeshSource> {
        match self {
            Self::Fitted(fitting) => Ok(MeshSource::Fitted(fitting.read(key)?)),
            Self::Gmsh { path, scale, boundaries } => {
                for (name, face) in boundaries {
                    let key = key.key("boundaries").key(&name);
                    named_edges.push((name, read_edge(&key, &face)?, key.place));
                }
                let scale = key.optional("scale", &scale, Key::positive)?.unwrap_or(1.0);
                Ok(MeshSource::Gmsh { path: disk_path(&key.key("path").place, &path)?, scale })
            }
        }
    }
}

impl RawAle {
    fn viscosity(&self, key: &Key, initial: &GasState, domain: &Domain) -> Result<Viscosity> {
        match (&self.viscosity, &self.dynamic_viscosity) {
            (None, None) if let Some(gas) = self.gas => gas.properties().viscosity_in(initial, domain),
            (Some(kinematic), None) => key.key("viscosity").positive(kinematic).map(Viscosity::Kinematic),
            (None, Some(dynamic)) => key.key("dynamic_viscosity").positive(dynamic).map(Viscosity::Dynamic),
            _ => Err(key.place.error("needs one viscosity", "give `viscosity`, `dynamic_viscosity`, or a `gas`")),
        }
    }

    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Ale> {
        let species = self.gas.map(Species::properties);
        let gamma = key
            .optional("gamma", &self.gamma, |key, gamma| key.within(gamma, 1.0..=2.0))?
            .unwrap_or(species.map_or(AIR_GAMMA, |gas| gas.gamma));
        let gas_constant = key
            .optional("gas_constant", &self.gas_constant, Key::positive)?
            .unwrap_or(species.map_or(1.0, |gas| gas.gas_constant));
        let initial = self.initial.read(&key.key("initial"), gas_constant)?;
        let numerics = key.key("numerics");
        let raw_numerics = &self.numerics;
        let edge = |key: &Key, face: &RawFace| read_edge(key, face, gamma, gas_constant);
        if gamma == 1.0 && self.prandtl.is_some() {
            return Err(no_effect_if_isothermal(&key.key("prandtl")));
        }
        if gamma == 1.0 && raw_numerics.lattice_temperature.is_some() {
            return Err(no_effect_if_isothermal(&numerics.key("lattice_temperature")));
        }
        let raw_mesh = self.mesh.clone().unwrap_or(RawMesh::Fitted(RawFitting::default()));
        let mut named_edges = Vec::new();
        let mesh = raw_mesh.read(&key.key("mesh"), edge, &mut named_edges)?;
        Ok(Ale {
            gamma,
            gas_constant,
            viscosity: self.viscosity(key, &initial, domain)?,
            prandtl: key
                .optional("prandtl", &self.prandtl, |key, prandtl| key.within(prandtl, 0.01..=100.0))?
                .unwrap_or(species.map_or(0.71, |gas| gas.prandtl)),
            initial,
            faces: Side::read_all(&key.key("boundaries"), &self.boundaries, EdgeBc::Periodic, edge)?,
            named_edges,
            bodies: body::read_all(&key.key("bodies"), &self.bodies, matches!(mesh, MeshSource::Fitted(_)), gamma)?,
            mesh,
            reference: self.reference.read(&key.key("reference"))?,
            courant: numerics
                .optional("courant", &raw_numerics.courant, |key, courant| key.within(courant, 0.001..=0.7))?,
            lattice_temperature: numerics.optional(
                "lattice_temperature",
                &raw_numerics.lattice_temperature,
                |key, value| key.within(value, 0.05..=0.5),
            )?,
            place: key.place.clone(),
        })
    }
}
