//! The `SplineMoments` model as a case states it.

use indexmap::IndexMap;
use serde::Deserialize;

use super::{KineticFace, read_faces};
use crate::case::domain::Side;
use crate::case::expr::Expr;
use crate::case::gas::{GasState, RawState};
use crate::case::scope::Key;
use crate::case::source::Place;
use crate::case::syntax::Num;
use crate::error::Result;

#[derive(Clone, Copy, Debug)]
pub struct Splines {
    pub count: usize,
    pub degree: usize,
    /// The centres of the first and the last spline, in the gas's frame and in thermal speeds.
    pub range: [f64; 2],
}

#[derive(Clone, Debug)]
pub struct SplineMoments {
    pub gas_constant: f64,
    /// An expression that may also use the density and the temperature, in this order.
    pub relaxation_time: Expr,
    pub initial: GasState,
    pub faces: [KineticFace; 6],
    pub splines: Splines,
    /// Whether the system is linearised about equilibrium.
    pub linearized: bool,
    pub time_step: Option<f64>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawFace {
    Open,
    Inlet(RawState),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawSplineMoments {
    gas_constant: Option<Num>,
    relaxation_time: Num,
    initial: RawState,
    #[serde(default)]
    boundaries: IndexMap<Side, RawFace>,
    #[serde(default)]
    numerics: RawNumerics,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNumerics {
    splines: Option<Num>,
    degree: Option<Num>,
    range: Option<Vec<Num>>,
    #[serde(default)]
    linearized: bool,
    time_step: Option<Num>,
}

impl RawSplineMoments {
    pub fn read(&self, key: &Key) -> Result<SplineMoments> {
        let gas_constant = key.optional("gas_constant", &self.gas_constant, Key::positive)?.unwrap_or(1.0);
        let numerics = key.key("numerics");
        let raw_numerics = &self.numerics;
        let of_time = key.key("relaxation_time");
        let relaxation_time = match &self.relaxation_time {
            Num::Expression(text) => of_time.expr_of(text, &["density", "temperature"])?,
            Num::Literal(time) => Expr::constant(*time),
        };
        if relaxation_time.as_constant().is_some_and(|time| time <= 0.0) {
            return Err(of_time.place.error("must be positive", "give 1e30 for a gas with no collisions"));
        }
        let range = |key: &Key, ends: &Vec<Num>| match &ends[..] {
            [low, high] => Ok([key.item(0).within(low, -8.0..=-1.0)?, key.item(1).within(high, 1.0..=8.0)?]),
            _ => Err(key.place.error("needs two ends", "write it as `[-4, 4]`")),
        };
        let whole = |name, raw, range| numerics.optional(name, raw, |key, count| key.whole_within(count, range));
        Ok(SplineMoments {
            initial: self.initial.read(&key.key("initial"), gas_constant)?,
            faces: read_faces(key, &self.boundaries, |key, face| match face {
                RawFace::Open => Ok(KineticFace::Open),
                RawFace::Inlet(state) => state.read(key, gas_constant).map(KineticFace::Inlet),
            })?,
            // More splines come nearer to the kinetic solution, at a cost that grows with their square. The degree and
            // the range are guarded by `two_beams_pass_through_each_other_or_collide`.
            splines: Splines {
                count: whole("splines", &raw_numerics.splines, 4..=48)?.unwrap_or(10) as usize,
                degree: whole("degree", &raw_numerics.degree, 1..=7)?.unwrap_or(1) as usize,
                range: numerics.optional("range", &raw_numerics.range, range)?.unwrap_or([-4.0, 4.0]),
            },
            linearized: raw_numerics.linearized,
            time_step: numerics.optional("time_step", &raw_numerics.time_step, Key::positive)?,
            place: key.place.clone(),
            gas_constant,
            relaxation_time,
        })
    }
}
