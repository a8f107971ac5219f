//! The `Rarefied` model as a case states it.

use indexmap::IndexMap;
use serde::Deserialize;

use super::{KineticFace, read_faces};
use crate::case::domain::Side;
use crate::case::expr::VectorExpr;
use crate::case::gas::{GasState, RawState};
use crate::case::scope::{Key, Varies};
use crate::case::source::Place;
use crate::case::species::{GasProperties, REFERENCE_TEMPERATURE, Species};
use crate::case::syntax::Num;
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
pub enum Rarefaction {
    /// The Knudsen number of the mean initial gas.
    Knudsen(f64),
    /// A dynamic viscosity, at the given temperature or else at that of the mean initial gas.
    Viscosity(f64, Option<f64>),
}

#[derive(Clone, Debug)]
pub struct Rarefied {
    pub gamma: f64,
    pub gas_constant: f64,
    pub prandtl: f64,
    pub rarefaction: Rarefaction,
    /// The viscosity goes with this power of the temperature.
    pub viscosity_exponent: f64,
    pub length: Option<f64>,
    pub initial: GasState,
    pub faces: [KineticFace; 6],
    pub acceleration: VectorExpr,
    /// The number of discrete velocities along each axis.
    pub velocities: Option<usize>,
    /// The number of coefficients of a cell's polynomial along each axis.
    pub order: usize,
    pub time_step: Option<f64>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawFace {
    Open,
    Slip,
    NoSlip,
    Inlet(RawState),
    Wall { temperature: Num, velocity: Option<Vec<Num>> },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawRarefied {
    gas: Option<Species>,
    knudsen: Option<Num>,
    dynamic_viscosity: Option<Num>,
    viscosity_exponent: Option<Num>,
    gamma: Option<Num>,
    gas_constant: Option<Num>,
    prandtl: Option<Num>,
    #[serde(default)]
    reference: RawReference,
    initial: RawState,
    #[serde(default)]
    boundaries: IndexMap<Side, RawFace>,
    acceleration: Option<Vec<Num>>,
    #[serde(default)]
    numerics: RawNumerics,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawReference {
    length: Option<Num>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNumerics {
    velocities: Option<Num>,
    order: Option<Num>,
    time_step: Option<Num>,
}

/// The gas of a case that names none. It has no viscosity of its own.
const HARD_SPHERES: GasProperties =
    GasProperties { gamma: 5.0 / 3.0, gas_constant: 1.0, prandtl: 2.0 / 3.0, viscosity: f64::NAN, exponent: 0.5 };

impl RawFace {
    fn read(&self, key: &Key, gas_constant: f64) -> Result<KineticFace> {
        Ok(match self.clone() {
            Self::Open => KineticFace::Open,
            Self::Slip => KineticFace::Slip,
            Self::NoSlip => KineticFace::NoSlip,
            Self::Inlet(state) => KineticFace::Inlet(state.read(key, gas_constant)?),
            Self::Wall { temperature, velocity } => {
                KineticFace::Wall(RawState::of_wall(Some(temperature), velocity).read(key, gas_constant)?)
            }
        })
    }
}

impl RawRarefied {
    pub fn read(&self, key: &Key) -> Result<Rarefied> {
        let GasProperties { gamma, gas_constant, prandtl, viscosity, exponent } =
            self.gas.map_or(HARD_SPHERES, Species::properties);
        let numerics = key.key("numerics");
        let within = |name, raw, range| key.optional(name, raw, |key, value| key.within(value, range));
        let gas_constant = key.optional("gas_constant", &self.gas_constant, Key::positive)?.unwrap_or(gas_constant);
        let rarefaction = match (&self.knudsen, &self.dynamic_viscosity, self.gas) {
            (Some(knudsen), None, _) => Rarefaction::Knudsen(key.key("knudsen").positive(knudsen)?),
            (None, Some(dynamic), _) => Rarefaction::Viscosity(key.key("dynamic_viscosity").positive(dynamic)?, None),
            (None, None, Some(_)) => Rarefaction::Viscosity(viscosity, Some(REFERENCE_TEMPERATURE)),
            _ => return Err(key.place.error("needs one free path", "give `knudsen`, `dynamic_viscosity`, or a `gas`")),
        };
        let faces = read_faces(key, &self.boundaries, |key, face| face.read(key, gas_constant))?;
        for (side, face) in Side::ALL.into_iter().zip(&faces) {
            if let KineticFace::Wall(state) = face {
                state.check_along(side)?;
            }
        }
        let even = |key: &Key, count: &Num| match key.whole_within(count, 4..=64)? {
            count if count % 2 == 0 => Ok(count as usize),
            _ => Err(key.place.error("is odd", "give an even number: a velocity along a wall would never meet it")),
        };
        let order = numerics.optional("order", &self.numerics.order, |key, order| key.whole_within(order, 1..=16))?;
        Ok(Rarefied {
            gamma: within("gamma", &self.gamma, 1.05..=1.667)?.unwrap_or(gamma),
            prandtl: within("prandtl", &self.prandtl, 0.3..=1.5)?.unwrap_or(prandtl),
            viscosity_exponent: within("viscosity_exponent", &self.viscosity_exponent, 0.0..=1.5)?.unwrap_or(exponent),
            length: key.key("reference").optional("length", &self.reference.length, Key::positive)?,
            initial: self.initial.read(&key.key("initial"), gas_constant)?,
            acceleration: key.vector_or_zero("acceleration", &self.acceleration, Varies::InSpaceAndTime)?,
            velocities: numerics.optional("velocities", &self.numerics.velocities, even)?,
            // A higher order resolves more within a cell, at a cost in proportion along each axis.
            // Guarded by `a_force_drives_a_parabola_between_mirrors_and_an_inlet_fills_a_tube`.
            order: order.unwrap_or(3) as usize,
            time_step: numerics.optional("time_step", &self.numerics.time_step, Key::positive)?,
            place: key.place.clone(),
            gas_constant,
            rarefaction,
            faces,
        })
    }
}
