//! The `Enskog` model as a case states it.

use indexmap::IndexMap;
use serde::Deserialize;

use super::{KineticFace, read_faces};
use crate::case::domain::Side;
use crate::case::gas::{GasState, RawState};
use crate::case::scope::Key;
use crate::case::source::Place;
use crate::case::syntax::Num;
use crate::error::Result;

/// The largest ratio of diameter to mean free path at which the law of the contact factor has been tried.
const MAX_DIAMETER_RATIO: f64 = 0.4;

#[derive(Clone, Debug)]
pub struct Enskog {
    pub gas_constant: f64,
    /// The mean free path of the gas at the inlet on XMin, or else of the mean initial gas.
    pub free_path: f64,
    pub diameter: f64,
    /// The initial state. Without it, the gas jumps from one face's state to the other's in the middle.
    pub initial: Option<GasState>,
    pub faces: [KineticFace; 6],
    /// The side of a cell of velocities, in thermal speeds of the coldest gas.
    pub resolution: f64,
    pub samples: u32,
    pub seed: u32,
    pub limiter: bool,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawFace {
    Open,
    Inlet(RawState),
    Downstream,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawEnskog {
    gas_constant: Option<Num>,
    free_path: Num,
    diameter: Option<Num>,
    initial: Option<RawState>,
    #[serde(default)]
    boundaries: IndexMap<Side, RawFace>,
    #[serde(default)]
    numerics: RawNumerics,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNumerics {
    velocity_cell: Option<Num>,
    samples: Option<Num>,
    seed: Option<Num>,
    limiter: Option<bool>,
}

impl RawEnskog {
    pub fn read(&self, key: &Key) -> Result<Enskog> {
        let gas_constant = key.optional("gas_constant", &self.gas_constant, Key::positive)?.unwrap_or(1.0);
        let free_path = key.key("free_path").positive(&self.free_path)?;
        let diameter = key.optional("diameter", &self.diameter, Key::not_negative)?.unwrap_or(0.0);
        if diameter > 1.000_001 * MAX_DIAMETER_RATIO * free_path {
            let fault = format!("is more than {MAX_DIAMETER_RATIO} of the free path");
            return Err(key.key("diameter").place.error(fault, "the method has not been tried on a denser gas"));
        }
        let faces = read_faces(key, &self.boundaries, |key, face| match face {
            RawFace::Open => Ok(KineticFace::Open),
            RawFace::Inlet(state) => state.read(key, gas_constant).map(KineticFace::Inlet),
            RawFace::Downstream => Ok(KineticFace::Downstream),
        })?;
        let boundaries = key.key("boundaries").place;
        let numerics = key.key("numerics");
        let raw_numerics = &self.numerics;
        match &faces[..2] {
            [KineticFace::Inlet(_), KineticFace::Downstream | KineticFace::Inlet(_)] => {}
            [KineticFace::Downstream, _] | [_, KineticFace::Downstream] => {
                return Err(boundaries
                    .error("have no stream for the shock", "put an `Inlet` on XMin, and `Downstream` on XMax"));
            }
            _ if self.initial.is_none() => {
                return Err(key.place.error("needs `initial`", "give it, or a gas on both faces"));
            }
            _ => {}
        }
        if let Some(state) = faces.iter().filter_map(KineticFace::state).find(|state| state.varies_in_time()) {
            return Err(state.place.error("changes in time, which an inlet of `Enskog` cannot", "remove `t`"));
        }
        let whole = |name, raw, range| numerics.optional(name, raw, |key, count| key.whole_within(count, range));
        let resolution =
            numerics.optional("velocity_cell", &raw_numerics.velocity_cell, |key, side| key.within(side, 0.1..=0.8))?;
        Ok(Enskog {
            initial: key.optional("initial", &self.initial, |key, state| state.read(key, gas_constant))?,
            // Frezzotti and Sgarra give neither a grid nor a count of samples. Both defaults trade error against cost;
            // a side above 0.6 does not resolve the cold stream ahead of a shock. The side is guarded by
            // `a_uniform_gas_collides_at_the_analytic_rate_and_a_wave_keeps_its_totals`.
            resolution: resolution.unwrap_or(0.5),
            samples: whole("samples", &raw_numerics.samples, 1000..=2_000_000)?.unwrap_or(30_000),
            seed: whole("seed", &raw_numerics.seed, 0..=u32::MAX)?.unwrap_or(0),
            limiter: raw_numerics.limiter.unwrap_or(true),
            place: key.place.clone(),
            gas_constant,
            free_path,
            diameter,
            faces,
        })
    }
}
