//! The `Pond` model as a case states it.

mod scheme;

use glam::DVec3;
use indexmap::IndexMap;
use serde::Deserialize;

pub use self::scheme::Scheme;
use super::body::{Body, RawBody};
use super::domain::{Domain, Side};
use super::gas::{self, AIR_GAMMA, GasFace, GasState, Viscosity};
use super::reference::{RawReference, Reference};
use super::scope::Key;
use super::source::Place;
use super::species::Species;
use super::syntax::Num;
use crate::error::Result;

#[derive(Clone, Debug)]
pub struct Pond {
    pub scheme: Scheme,
    /// The ratio of specific heats; 1 keeps the temperature fixed.
    pub gamma: f64,
    pub gas_constant: f64,
    pub viscosity: Viscosity,
    pub prandtl: Option<f64>,
    pub initial: GasState,
    faces: [GasFace; 6],
    pub bodies: Vec<Body>,
    pub gravity: DVec3,
    pub reference: Reference,
    pub time_step: Option<f64>,
    pub courant: Option<f64>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawPond {
    scheme: Option<scheme::RawScheme>,
    gas: Option<Species>,
    gamma: Option<Num>,
    gas_constant: Option<Num>,
    viscosity: Option<Num>,
    dynamic_viscosity: Option<Num>,
    prandtl: Option<Num>,
    initial: gas::RawState,
    #[serde(default)]
    boundaries: IndexMap<Side, gas::RawFace>,
    #[serde(default)]
    bodies: IndexMap<String, RawBody>,
    gravity: Option<Vec<Num>>,
    #[serde(default)]
    reference: RawReference,
    #[serde(default)]
    numerics: RawNumerics,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNumerics {
    time_step: Option<Num>,
    courant: Option<Num>,
    relaxation_time: Option<Num>,
}

impl Pond {
    pub fn face(&self, side: Side) -> &GasFace {
        &self.faces[side as usize]
    }

    pub fn faces(&self) -> impl Iterator<Item = (Side, &GasFace)> {
        Side::ALL.into_iter().zip(&self.faces)
    }

    pub fn is_isothermal(&self) -> bool {
        self.gamma == 1.0
    }

    /// The internal degrees of freedom, 2 / (gamma - 1) - D.
    pub fn internal_dof(&self, dimensions: usize) -> f64 {
        let inner = 2.0 / (self.gamma - 1.0) - dimensions as f64;
        if self.is_isothermal() || inner.abs() < 1e-6 { 0.0 } else { inner }
    }

    /// Refuses what `CoMoving` cannot do.
    fn check_co_moving(&self, dimensions: usize) -> Result<()> {
        let refuse = |key: &str, fault: &str, remedy: &str| Err(self.place.key(key).error(fault, remedy));
        if self.is_isothermal() || self.internal_dof(dimensions) != 0.0 {
            let remedy = "leave it out: with D dimensions it is (D + 2)/D. `Iterative` takes any";
            refuse("gamma", "is not that of `CoMoving`", remedy)
        } else if dimensions == 1 {
            refuse("scheme", "conducts no heat in 1D", "use a 2D domain that is one cell wide, or `Iterative`")
        } else if self.prandtl.is_some() {
            refuse("prandtl", "is fixed in `CoMoving`", "leave it out: it is 4 in 2D and 2.5 in 3D")
        } else {
            Ok(())
        }
    }

    /// Refuses what the scheme cannot do.
    fn check(&self, dimensions: usize) -> Result<()> {
        let refuse = |key: &str, fault: &str, remedy: &str| Err(self.place.key(key).error(fault, remedy));
        if self.scheme == Scheme::CoMoving {
            self.check_co_moving(dimensions)?;
        } else if let Some((side, _)) = self.faces().find(|(_, face)| matches!(face, GasFace::Wall { .. })) {
            let place = self.place.key("boundaries").key(&side.name());
            let remedy = "use `Slip`, or `scheme: CoMoving`";
            return Err(place.error("is a wall with friction, which only `CoMoving` has", remedy));
        }
        for (side, face) in self.faces() {
            if let GasFace::Wall { state, .. } = face {
                state.check_along(side)?;
            }
        }
        let is_euler = matches!(self.scheme, Scheme::Euler { .. });
        if self.is_isothermal() && !matches!(self.scheme, Scheme::Iterative(_)) {
            refuse("gamma", "is 1, which keeps the temperature fixed", "use `scheme: Iterative`, or a gamma above 1")
        } else if is_euler && (self.viscosity != Viscosity::Kinematic(0.0) || self.prandtl.is_some()) {
            let remedy = "remove the viscosity, the relaxation time and `prandtl`, or use `Conservative`";
            refuse("scheme", "is `Euler`, which has no friction and conducts no heat", remedy)
        } else if self.prandtl.is_some() && !self.conducts(dimensions) {
            refuse("prandtl", "has no heat flux to act on with this gamma", "leave it out, or use `Conservative`")
        } else if !self.bodies.is_empty() && (dimensions == 1 || !self.scheme.has_fluxes()) {
            let remedy = "use `Conservative` with its fixed stencil, or `Euler`, in 2D or 3D";
            refuse("bodies", "need a scheme in flux form and at least two dimensions", remedy)
        } else {
            Ok(())
        }
    }

    fn conducts(&self, dimensions: usize) -> bool {
        !self.is_isothermal() && self.conducting_dof(dimensions) >= 0.1
    }

    /// 2 c / R, with c the heat capacity that the scheme's heat flux carries.
    /// Three velocities along an axis cannot hold the part of the flux that is cubic in the velocity along it.
    pub fn conducting_dof(&self, dimensions: usize) -> f64 {
        dimensions as f64 + self.internal_dof(dimensions) + if self.scheme.nodes() == 3 { -1.0 } else { 2.0 }
    }
}

fn read_body(key: &Key, name: String, raw: &RawBody) -> Result<Body> {
    let body = raw.read_fitted(key, name, "Pond")?;
    if body.surface.is_some() {
        return Err(key.key("surface").place.error("moves, and `Pond` has only fixed walls", "remove it"));
    }
    Ok(body)
}

impl RawPond {
    fn viscosity(&self, key: &Key) -> Result<Option<Viscosity>> {
        let relaxation = |key: &Key, time: &Num| key.within(time, 0.5..=1e6);
        let given = [
            key.optional("viscosity", &self.viscosity, Key::not_negative)?.map(Viscosity::Kinematic),
            key.optional("dynamic_viscosity", &self.dynamic_viscosity, Key::not_negative)?
                .map(|value| if value > 0.0 { Viscosity::Dynamic(value) } else { Viscosity::Kinematic(0.0) }),
            (key.key("numerics").optional("relaxation_time", &self.numerics.relaxation_time, relaxation)?)
                .map(Viscosity::Relaxation),
        ];
        match given.into_iter().flatten().collect::<Vec<_>>()[..] {
            [] => Ok(None),
            [viscosity] => Ok(Some(viscosity)),
            _ => {
                let remedy = "keep one of `viscosity`, `dynamic_viscosity` and `numerics.relaxation_time`";
                Err(key.place.error("gives the viscosity twice", remedy))
            }
        }
    }

    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Pond> {
        let dimensions = key.scope.dimensions;
        let numerics = key.key("numerics");
        let scheme = self.scheme.clone().unwrap_or_default().read(&key.key("scheme"))?;
        if self.numerics.time_step.is_some() && self.numerics.courant.is_some() {
            return Err(numerics.key("courant").place.error("has no effect beside `time_step`", "keep one of the two"));
        }
        let [default_gamma, default_constant] = match (scheme, self.gas.map(Species::properties)) {
            (Scheme::CoMoving, Some(_)) => {
                let remedy = "give `gas_constant` and a viscosity, or use another scheme";
                return Err(key
                    .key("gas")
                    .place
                    .error("is not that of `CoMoving`, whose gamma and Prandtl number are fixed", remedy));
            }
            (Scheme::CoMoving, None) => [1.0 + 2.0 / dimensions as f64, 1.0],
            (_, gas) => gas.map_or([AIR_GAMMA, 1.0], |gas| [gas.gamma, gas.gas_constant]),
        };
        let gas_constant = key.optional("gas_constant", &self.gas_constant, Key::positive)?.unwrap_or(default_constant);
        let viscosity = self.viscosity(key)?;
        let mut pond = Pond {
            scheme,
            gamma: key
                .optional("gamma", &self.gamma, |key, gamma| key.within(gamma, 1.0..=3.0))?
                .unwrap_or(default_gamma),
            gas_constant,
            viscosity: viscosity.unwrap_or(Viscosity::Kinematic(0.0)),
            prandtl: key.optional("prandtl", &self.prandtl, |key, prandtl| key.within(prandtl, 0.01..=100.0))?,
            initial: self.initial.read(&key.key("initial"), gas_constant)?,
            faces: Side::read_all(&key.key("boundaries"), &self.boundaries, GasFace::Periodic, |key, face| {
                face.read(key, gas_constant)
            })?,
            bodies: key.key("bodies").named(&self.bodies, read_body)?,
            gravity: key.optional("gravity", &self.gravity, |key, gravity| key.vector(gravity))?.unwrap_or_default(),
            reference: self.reference.read(&key.key("reference"))?,
            time_step: numerics.optional("time_step", &self.numerics.time_step, Key::positive)?,
            courant: numerics.optional("courant", &self.numerics.courant, |key, courant| {
                key.within(courant, 0.01..=if scheme.has_fluxes() { 1.0 } else { 100.0 })
            })?,
            place: key.place.clone(),
        };
        if let Some(species) = self.gas
            && !matches!(scheme, Scheme::Euler { .. })
        {
            let gas = species.properties();
            if viscosity.is_none() {
                pond.viscosity = gas.viscosity_in(&pond.initial, domain)?;
            }
            if pond.prandtl.is_none() && pond.conducts(dimensions) {
                pond.prandtl = Some(gas.prandtl);
            }
        }
        pond.check(dimensions)?;
        Ok(pond)
    }
}
