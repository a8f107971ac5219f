//! The keys of `Flow` that the other models of a Newtonian, single-phase fluid also take.

use indexmap::IndexMap;

use super::rheology::Fluid;
use super::{DomainBc, RawFace, RawFluid, RawInitial};
use crate::case::body::{Body, RawBody};
use crate::case::domain::{Domain, Side};
use crate::case::expr::{Expr, VectorExpr};
use crate::case::reference::{RawReference, Reference};
use crate::case::scope::{Key, Varies::InSpaceAndTime};
use crate::case::source::Place;
use crate::error::Result;

/// A Newtonian, single-phase flow with fixed, smooth walls.
#[derive(Clone, Debug)]
pub struct Liquid {
    pub density: f64,
    /// The kinematic viscosity.
    pub viscosity: f64,
    pub faces: [DomainBc; 6],
    pub bodies: Vec<Body>,
    pub initial_velocity: VectorExpr,
    pub initial_pressure: Option<Expr>,
    pub reference: Reference,
    pub place: Place,
}

pub struct RawLiquid<'a> {
    pub fluid: &'a RawFluid,
    pub boundaries: &'a IndexMap<Side, RawFace>,
    pub bodies: &'a IndexMap<String, RawBody>,
    pub initial: &'a RawInitial,
    pub reference: &'a RawReference,
}

impl Liquid {
    pub fn face(&self, side: Side) -> &DomainBc {
        &self.faces[side as usize]
    }

    pub fn face_place(&self, side: Side) -> Place {
        self.place.key("boundaries").key(&side.name())
    }

    pub fn periodic_axes(&self) -> [bool; 2] {
        [Side::XMin, Side::YMin].map(|side| matches!(self.face(side), DomainBc::Periodic))
    }

    pub fn open_faces(&self) -> Vec<Side> {
        Side::ALL.into_iter().filter(|&side| self.face(side).is_open()).collect()
    }
}

impl RawLiquid<'_> {
    pub fn read(&self, key: &Key, domain: &Domain, model: &str) -> Result<Liquid> {
        let refuse =
            |key: Key| key.place.error(format!("is not something that `{model}` has"), "remove it, or use `Flow`");
        let initial = key.key("initial");
        let Fluid { density, viscosity, rheology } = self.fluid.read(&key.key("fluid"), 1.0)?;
        if rheology.is_some() {
            return Err(refuse(key.key("fluid").key("rheology")));
        }
        if self.initial.density.is_some() {
            return Err(refuse(initial.key("density")));
        }
        let face = |key: &Key, face: &RawFace| match face.read(key, domain)? {
            DomainBc::Inlet { turbulence: Some(_), .. } => Err(refuse(key.key("turbulence"))),
            DomainBc::PressureInlet { total: true, .. } => Err(refuse(key.key("total_pressure"))),
            DomainBc::Outlet { absorbing: Some(true), .. } => Err(refuse(key.key("absorbing"))),
            _ if matches!(face, RawFace::Symmetry) => {
                Err(key.place.error(format!("is `Symmetry`, which `{model}` does not have"), "use `Slip`"))
            }
            _ if face.roughness(key)? > 0.0 => {
                Err(key.place.error(format!("is rough, and `{model}` has only smooth walls"), "remove the roughness"))
            }
            face => Ok(face),
        };
        let pressure = |key: &Key, pressure: &_| key.expr(pressure, InSpaceAndTime);
        Ok(Liquid {
            density,
            viscosity,
            faces: Side::read_all(&key.key("boundaries"), self.boundaries, DomainBc::Periodic, face)?,
            bodies: key.key("bodies").named(self.bodies, |key, name, body| body.read_fitted(key, name, model))?,
            initial_velocity: initial.vector_or_zero("velocity", &self.initial.velocity, InSpaceAndTime)?,
            initial_pressure: initial.optional("pressure", &self.initial.pressure, pressure)?,
            reference: self.reference.read(&key.key("reference"))?,
            place: key.place.clone(),
        })
    }
}
