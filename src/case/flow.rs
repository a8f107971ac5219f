//! The `Flow` model as a case states it.

use glam::DVec3;
use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use super::body::{Body, WrittenBody};
use super::domain::Side;
use super::expr::{Expr, VectorExpr};
use super::scope::{Key, Varies};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum LatticeName {
    D2Q9,
    D3Q15,
    D3Q19,
    D3Q27,
}

#[derive(Clone, Copy, Debug, Deserialize, Serialize, PartialEq, Eq)]
pub enum Collision {
    Bgk,
    Trt,
    #[serde(alias = "Regularised")]
    Regularized,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Storage {
    F32,
    F16,
}

/// Whether the fluid's inertia follows the lattice density, or is constant (He and Luo 1997).
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Equilibrium {
    Compressible,
    Incompressible,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turbulence {
    None,
    Smagorinsky { constant: f64 },
}

impl LatticeName {
    pub const ALL: [Self; 4] = [Self::D2Q9, Self::D3Q15, Self::D3Q19, Self::D3Q27];

    pub fn dimensions(self) -> usize {
        if self == Self::D2Q9 { 2 } else { 3 }
    }
}

impl Collision {
    pub const ALL: [Self; 3] = [Self::Bgk, Self::Trt, Self::Regularized];
}

impl Storage {
    pub const ALL: [Self; 2] = [Self::F32, Self::F16];

    pub fn bytes(self) -> u64 {
        if self == Self::F16 { 2 } else { 4 }
    }
}

impl Turbulence {
    pub const DEFAULT_SMAGORINSKY: f64 = 0.1;
}

/// What a face of the domain does.
#[derive(Clone, Debug)]
pub enum Face {
    Periodic,
    Wall { velocity: VectorExpr },
    Slip,
    Inlet { velocity: VectorExpr },
    Outlet { pressure: Expr },
    FarField { velocity: VectorExpr },
}

impl Face {
    pub fn velocity(&self) -> Option<&VectorExpr> {
        match self {
            Self::Wall { velocity } | Self::Inlet { velocity } | Self::FarField { velocity } => Some(velocity),
            _ => None,
        }
    }

    /// Whether it is meant to let fluid through.
    pub fn is_open(&self) -> bool {
        matches!(self, Self::Inlet { .. } | Self::Outlet { .. } | Self::FarField { .. })
    }
}

/// The scales of the flow, where the case gives them.
#[derive(Clone, Debug)]
pub struct ReferenceChoices {
    pub speed: Option<f64>,
    pub length: Option<f64>,
    pub area: Option<f64>,
    pub drag: Option<DVec3>,
    pub lift: Option<DVec3>,
}

/// The numerics, where the case chooses them.
#[derive(Clone, Debug)]
pub struct NumericsChoices {
    pub lattice: Option<LatticeName>,
    pub collision: Option<Collision>,
    pub equilibrium: Option<Equilibrium>,
    pub turbulence: Option<Turbulence>,
    pub storage: Option<Storage>,
    pub lattice_speed: Option<f64>,
}

#[derive(Clone, Debug)]
pub struct Flow {
    pub density: f64,
    /// Kinematic.
    pub viscosity: f64,
    pub reference: ReferenceChoices,
    faces: [Face; 6],
    pub bodies: Vec<Body>,
    pub initial_velocity: VectorExpr,
    pub initial_pressure: Option<Expr>,
    pub acceleration: VectorExpr,
    /// How long inlets take to start.
    pub ramp: Option<f64>,
    pub numerics: NumericsChoices,
    pub place: Place,
}

impl Flow {
    pub fn face(&self, side: Side) -> &Face {
        &self.faces[side as usize]
    }

    pub fn faces(&self) -> impl Iterator<Item = (Side, &Face)> {
        Side::ALL.into_iter().zip(&self.faces)
    }

    pub fn is_periodic(&self, axis: usize) -> bool {
        matches!(self.face(Side::new(axis, false)), Face::Periodic)
    }

    pub fn face_place(&self, side: Side) -> Place {
        self.place.key("boundaries").key(&side.name())
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenFlow {
    fluid: WrittenFluid,
    #[serde(default)]
    reference: WrittenReference,
    #[serde(default)]
    boundaries: IndexMap<Side, WrittenFace>,
    #[serde(default)]
    bodies: IndexMap<String, WrittenBody>,
    #[serde(default)]
    initial: WrittenInitial,
    acceleration: Option<Vec<Num>>,
    ramp: Option<Num>,
    #[serde(default)]
    numerics: WrittenNumerics,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenFluid {
    density: Num,
    viscosity: Num,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenReference {
    speed: Option<Num>,
    length: Option<Num>,
    area: Option<Num>,
    drag: Option<Vec<Num>>,
    lift: Option<Vec<Num>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum WrittenFace {
    Wall { velocity: Option<Vec<Num>> },
    Slip,
    Inlet { velocity: Vec<Num> },
    Outlet { pressure: Option<Num> },
    FarField { velocity: Vec<Num> },
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenInitial {
    velocity: Option<Vec<Num>>,
    pressure: Option<Num>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenNumerics {
    lattice: Option<LatticeName>,
    collision: Option<Collision>,
    equilibrium: Option<Equilibrium>,
    #[serde(default, deserialize_with = "present")]
    turbulence: Option<WrittenTurbulence>,
    storage: Option<Storage>,
    lattice_speed: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum WrittenTurbulence {
    None,
    Smagorinsky { constant: Option<Num> },
}

/// Reads a key's value as a `T` even if it is spelled `None`, which RON would take for "not given".
fn present<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

fn vector_or_zero(key: &Key, name: &str, written: &Option<Vec<Num>>, varies: Varies) -> Result<VectorExpr> {
    Ok(key.optional(name, written, |key, vector| key.vector_expr(vector, varies))?.unwrap_or_else(VectorExpr::zero))
}

impl WrittenFlow {
    pub fn read(&self, key: &Key) -> Result<Flow> {
        let (fluid, initial) = (key.key("fluid"), key.key("initial"));
        Ok(Flow {
            density: fluid.key("density").positive(&self.fluid.density)?,
            viscosity: fluid.key("viscosity").positive(&self.fluid.viscosity)?,
            reference: self.reference.read(&key.key("reference"))?,
            faces: self.read_faces(&key.key("boundaries"))?,
            bodies: key.key("bodies").named(&self.bodies, |key, name, body| body.read(key, name))?,
            initial_velocity: vector_or_zero(&initial, "velocity", &self.initial.velocity, Varies::InSpaceAndTime)?,
            initial_pressure: initial.optional("pressure", &self.initial.pressure, |key, pressure| {
                key.expr(pressure, Varies::InSpaceAndTime)
            })?,
            acceleration: vector_or_zero(key, "acceleration", &self.acceleration, Varies::InSpaceAndTime)?,
            ramp: key.optional("ramp", &self.ramp, Key::not_negative)?,
            numerics: self.numerics.read(&key.key("numerics"))?,
            place: key.place.clone(),
        })
    }

    fn read_faces(&self, key: &Key) -> Result<[Face; 6]> {
        let mut faces = [const { Face::Periodic }; 6];
        for (&side, face) in &self.boundaries {
            let (key, opposite) = (key.key(&side.name()), Side::new(side.axis(), !side.is_high()));
            if side.axis() >= key.scope.dimensions {
                return Err(key.place.error("is not a face of a 2D domain", "remove it, or give `domain.min` a z"));
            }
            if !self.boundaries.contains_key(&opposite) {
                let remedy = format!("add `{opposite:?}`, or leave both out to make them periodic");
                return Err(key.place.error("has no opposite face", remedy));
            }
            let varies = Varies::InSpaceAndTime;
            let speed = |velocity: &[Num]| key.key("velocity").vector_expr(velocity, varies);
            faces[side as usize] = match face {
                WrittenFace::Wall { velocity } => {
                    Face::Wall { velocity: vector_or_zero(&key, "velocity", velocity, varies)? }
                }
                WrittenFace::Slip => Face::Slip,
                WrittenFace::Inlet { velocity } => Face::Inlet { velocity: speed(velocity)? },
                WrittenFace::FarField { velocity } => Face::FarField { velocity: speed(velocity)? },
                WrittenFace::Outlet { pressure } => Face::Outlet {
                    pressure: key.key("pressure").expr(pressure.as_ref().unwrap_or(&Num::Literal(0.0)), varies)?,
                },
            };
        }
        Ok(faces)
    }
}

impl WrittenReference {
    fn read(&self, key: &Key) -> Result<ReferenceChoices> {
        if self.area.is_some() && key.scope.dimensions == 2 {
            return Err(key.key("area").place.error("has no meaning in 2D", "remove it: coefficients use `length`"));
        }
        Ok(ReferenceChoices {
            speed: key.optional("speed", &self.speed, Key::positive)?,
            length: key.optional("length", &self.length, Key::positive)?,
            area: key.optional("area", &self.area, Key::positive)?,
            drag: key.optional("drag", &self.drag, |key, drag| key.direction(drag))?,
            lift: key.optional("lift", &self.lift, |key, lift| key.direction(lift))?,
        })
    }
}

impl WrittenNumerics {
    fn read(&self, key: &Key) -> Result<NumericsChoices> {
        let dimensions = key.scope.dimensions;
        if self.lattice.is_some_and(|lattice| lattice.dimensions() != dimensions) {
            let remedy = if dimensions == 2 { "use D2Q9" } else { "use D3Q15, D3Q19 or D3Q27" };
            return Err(key.key("lattice").place.error(format!("does not suit a {dimensions}D domain"), remedy));
        }
        let turbulence = key.optional("turbulence", &self.turbulence, |key, model| match model {
            WrittenTurbulence::None => Ok(Turbulence::None),
            WrittenTurbulence::Smagorinsky { constant } => {
                let constant = key.optional("constant", constant, Key::not_negative)?;
                Ok(Turbulence::Smagorinsky { constant: constant.unwrap_or(Turbulence::DEFAULT_SMAGORINSKY) })
            }
        })?;
        Ok(NumericsChoices {
            lattice: self.lattice,
            collision: self.collision,
            equilibrium: self.equilibrium,
            turbulence,
            storage: self.storage,
            lattice_speed: key.optional("lattice_speed", &self.lattice_speed, Key::positive)?,
        })
    }
}
