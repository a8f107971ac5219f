//! States of a gas, and the boundary conditions of its domain.

use glam::DVec3;
use serde::Deserialize;

use super::domain::{Domain, Side};
use super::expr::{Expr, VectorExpr};
use super::scope::{Key, Varies::InSpaceAndTime};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words;

/// The ratio of specific heats of air.
pub const AIR_GAMMA: f64 = 1.4;

/// How fast the gas returns to equilibrium.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Viscosity {
    Kinematic(f64),
    Dynamic(f64),
    /// A relaxation time, in steps.
    Relaxation(f64),
}

/// A gas at one place.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gas {
    pub density: f64,
    pub velocity: DVec3,
    /// R T, the gas constant times the temperature: the variance of the particles' velocity along an axis.
    pub rt: f64,
}

/// A velocity, with two of density, pressure and temperature.
#[derive(Clone, Debug)]
pub struct GasState {
    pub velocity: VectorExpr,
    pub density: Option<Expr>,
    pub pressure: Option<Expr>,
    pub temperature: Option<Expr>,
    pub(super) gas_constant: f64,
    /// The prefix of the keys of its scalars, such as `total_`.
    prefix: &'static str,
    dimensions: usize,
    pub place: Place,
}

/// The boundary condition of a compressible model on a side of the domain.
#[derive(Clone, Debug)]
pub enum GasFace {
    Periodic,
    Open,
    Slip,
    Inlet(GasState),
    /// Gas enters along the normal, from rest in this state.
    Reservoir(GasState),
    /// Only the pressure of this state counts, and only while the flow is subsonic.
    Outlet(GasState),
    /// A diffuse wall: it re-emits all the gas that reaches it, in this state but for the density.
    /// With `slips`, the emitted gas moves along with the gas beside the wall.
    Wall {
        state: GasState,
        slips: bool,
    },
}

impl Gas {
    pub fn pressure(&self) -> f64 {
        self.density * self.rt
    }
}

impl GasFace {
    /// The state beyond the face, if the case gives one.
    pub fn state(&self) -> Option<&GasState> {
        match self {
            Self::Inlet(state) | Self::Reservoir(state) | Self::Outlet(state) | Self::Wall { state, .. } => Some(state),
            _ => None,
        }
    }

    pub fn is_open(&self) -> bool {
        matches!(self, Self::Open | Self::Inlet(_) | Self::Reservoir(_) | Self::Outlet(_))
    }
}

impl GasState {
    /// Each scalar that the case gives, with its key.
    pub fn scalars(&self) -> [(&'static str, Option<&Expr>); 3] {
        [("density", &self.density), ("pressure", &self.pressure), ("temperature", &self.temperature)]
            .map(|(name, expr)| (name, expr.as_ref()))
    }

    pub fn varies_in_time(&self) -> bool {
        self.velocity.varies_in_time()
            || self.scalars().into_iter().filter_map(|(_, expr)| expr).any(Expr::varies_in_time)
    }

    /// A warning, if the temperature looks like kelvin and the `model` leaves the gas constant at 1, or if it does
    /// not and the model names a gas.
    pub(super) fn unit_warning(&self, model: &Key, domain: &Domain) -> Option<String> {
        let temperature = self.at(domain.min.midpoint(domain.max()), 0.0).ok()?.rt / self.gas_constant;
        if model.place.key("gas").first_token().is_some() && !(100.0..=1000.0).contains(&temperature) {
            let temperature = words::number(temperature);
            return Some(format!(
                "the gas is at {temperature} K, and the properties of a named one are for 200 to 600 K: give SI units and kelvin"
            ));
        }
        let is_usual = self.gas_constant == 1.0 && model.place.key("gas_constant").first_token().is_none();
        (is_usual && self.temperature.is_some() && temperature > 50.0).then(|| {
            let temperature = words::number(temperature);
            format!("the temperature is {temperature} and `gas_constant` is left at 1: if that is in kelvin, give it, as 287 for air")
        })
    }

    /// Refuses the state of a wall on `side` that would move through itself.
    pub fn check_along(&self, side: Side) -> Result<()> {
        match self.velocity.0[side.axis()].as_constant() {
            Some(0.0) => Ok(()),
            _ => Err(self.place.key("velocity").error("has a part through the wall", "make that 0, or use `Inlet`")),
        }
    }

    /// The gas at a place and a time, if it is one that can exist.
    pub fn at(&self, point: DVec3, time: f64) -> Result<Gas> {
        let refuse = |key: &str, what: String, remedy: &str| {
            let when = if time > 0.0 { format!(" and t = {}", words::number(time)) } else { String::new() };
            self.place.key(key).error(format!("is {what} at {}{when}", words::point(point, self.dimensions)), remedy)
        };
        let velocity = self.velocity.eval(point, time);
        if !velocity.as_vec3().is_finite() {
            let remedy = "guard divisions, roots and logarithms with `max` or `if`";
            return Err(refuse("velocity", "not a finite number".into(), remedy));
        }
        let evaluate = |key: &str, expr: &Option<Expr>| {
            let Some(expr) = expr else { return Ok(None) };
            let value = expr.eval(point, time);
            if !(1e-30..1e30).contains(&value) {
                let remedy = "make it positive everywhere, from 1e-30 to 1e30: pressure and temperature are absolute";
                return Err(refuse(&format!("{}{key}", self.prefix), words::number(value), remedy));
            }
            Ok(Some(value))
        };
        let density = evaluate("density", &self.density)?;
        let pressure = evaluate("pressure", &self.pressure)?.unwrap_or(f64::NAN);
        let rt = match evaluate("temperature", &self.temperature)? {
            Some(temperature) => self.gas_constant * temperature,
            None => pressure / density.unwrap_or(f64::NAN),
        };
        Ok(Gas { density: density.unwrap_or(pressure / rt), velocity, rt })
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawState {
    density: Option<Num>,
    velocity: Option<Vec<Num>>,
    pressure: Option<Num>,
    temperature: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawFace {
    Open,
    Slip,
    Inlet {
        density: Option<Num>,
        velocity: Option<Vec<Num>>,
        pressure: Option<Num>,
        temperature: Option<Num>,
        total_pressure: Option<Num>,
        total_temperature: Option<Num>,
    },
    Outlet {
        pressure: Num,
    },
    Wall {
        temperature: Option<Num>,
        velocity: Option<Vec<Num>>,
        #[serde(default)]
        slip: bool,
    },
}

impl RawState {
    /// The state of the gas that a wall emits, at a density of 1.
    pub fn of_wall(temperature: Option<Num>, velocity: Option<Vec<Num>>) -> Self {
        Self { density: Some(Num::Literal(1.0)), velocity, pressure: None, temperature }
    }

    pub fn read(&self, key: &Key, gas_constant: f64) -> Result<GasState> {
        self.read_with("", key, gas_constant)
    }

    fn read_with(&self, prefix: &'static str, key: &Key, gas_constant: f64) -> Result<GasState> {
        if [&self.density, &self.pressure, &self.temperature].into_iter().flatten().count() != 2 {
            let remedy = "give two of `density`, `pressure` and `temperature`; the third follows";
            return Err(key.place.error("does not give one state of the gas", remedy));
        }
        let scalar = |name: &str, raw: &Option<Num>| {
            key.optional(&format!("{prefix}{name}"), raw, |key, num| key.expr(num, InSpaceAndTime))
        };
        Ok(GasState {
            velocity: key.vector_or_zero("velocity", &self.velocity, InSpaceAndTime)?,
            density: scalar("density", &self.density)?,
            pressure: scalar("pressure", &self.pressure)?,
            temperature: scalar("temperature", &self.temperature)?,
            gas_constant,
            prefix,
            dimensions: key.scope.dimensions,
            place: key.place.clone(),
        })
    }
}

impl RawFace {
    pub fn read(&self, key: &Key, gas_constant: f64) -> Result<GasFace> {
        Ok(match self.clone() {
            Self::Open => GasFace::Open,
            Self::Slip => GasFace::Slip,
            Self::Inlet { density, velocity, pressure, temperature, total_pressure: None, total_temperature: None } => {
                GasFace::Inlet(RawState { density, velocity, pressure, temperature }.read(key, gas_constant)?)
            }
            Self::Inlet {
                density: None,
                velocity: None,
                pressure: None,
                temperature: None,
                total_pressure: pressure @ Some(_),
                total_temperature: temperature @ Some(_),
            } => {
                let state = RawState { density: None, velocity: None, pressure, temperature };
                GasFace::Reservoir(state.read_with("total_", key, gas_constant)?)
            }
            Self::Inlet { .. } => {
                let remedy = "give `total_pressure` and `total_temperature` alone, or the gas itself without them";
                return Err(key.place.error("needs exactly one way to drive it", remedy));
            }
            Self::Outlet { pressure } => {
                let state = RawState {
                    density: Some(Num::Literal(1.0)),
                    velocity: None,
                    pressure: Some(pressure),
                    temperature: None,
                };
                GasFace::Outlet(state.read(key, gas_constant)?)
            }
            Self::Wall { temperature: None, .. } => {
                let remedy = "use `Slip`; or, with `scheme: CoMoving`, write `Wall(temperature: ..)`";
                return Err(key.place.error("is a wall without a temperature", remedy));
            }
            Self::Wall { velocity: Some(_), slip: true, .. } => {
                return Err(key
                    .key("velocity")
                    .place
                    .error("has no effect on a wall that slips", "keep one of the two"));
            }
            Self::Wall { temperature, velocity, slip } => {
                GasFace::Wall { state: RawState::of_wall(temperature, velocity).read(key, gas_constant)?, slips: slip }
            }
        })
    }
}
