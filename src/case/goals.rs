//! When a run ends, and what its results are compared with.

use serde::{Deserialize, Serialize};

use super::expr::VectorExpr;
use super::output::Field;
use super::scope::{Key, Varies};
use super::source::Place;
use super::syntax::{Num, Nums};
use crate::error::Result;
use crate::words;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawRun {
    until: Option<Num>,
    steps: Option<Num>,
    steady: Option<Num>,
    certain: Option<RawCertain>,
    average_from: Option<Num>,
    checkpoint_every: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawCertain {
    series: String,
    within: Option<Num>,
    plus_minus: Option<Num>,
    after: Option<Num>,
}

/// Ends a run once the mean of a series is known well enough.
#[derive(Clone, Debug)]
pub struct Certain {
    pub series: String,
    pub tolerance: Tolerance,
    /// The earliest time at which the run may end.
    pub after: Option<f64>,
    /// The key that names the series.
    pub place: Place,
}

impl RawCertain {
    fn read(&self, key: &Key) -> Result<Certain> {
        Ok(Certain {
            series: self.series.clone(),
            tolerance: Tolerance::read(key, &self.within, &self.plus_minus)?,
            after: key.optional("after", &self.after, Key::not_negative)?,
            place: key.place.key("series"),
        })
    }
}

/// The end that a run's numerics are chosen for. It stays when a resumed run is made longer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Horizon {
    pub until: Option<f64>,
    pub steps: Option<u64>,
}

/// A run ends at the first of these that it meets.
#[derive(Clone, Debug)]
pub struct Run {
    pub until: Option<f64>,
    pub steps: Option<u64>,
    pub steady: Option<f64>,
    pub certain: Option<Certain>,
    pub average_from: f64,
    /// The interval between checkpoints, in seconds of wall time.
    pub checkpoint_every: f64,
    pub horizon: Horizon,
    pub place: Place,
}

impl RawRun {
    pub fn read(&self, key: &Key) -> Result<Run> {
        if self.certain.is_some() && self.until.is_none() && self.steps.is_none() {
            let remedy = "add `until` or `steps`, to end a run whose mean never becomes certain";
            return Err(key.key("certain").place.error("needs a latest end", remedy));
        }
        if self.until.is_none() && self.steps.is_none() && self.steady.is_none() {
            return Err(key.place.error("does not say when to stop", "give `until` (a time), `steps` or `steady`"));
        }
        let until = key.optional("until", &self.until, Key::not_negative)?;
        let steps = key.optional("steps", &self.steps, Key::whole)?;
        Ok(Run {
            until,
            steps,
            horizon: Horizon { until, steps },
            checkpoint_every: key.optional("checkpoint_every", &self.checkpoint_every, Key::positive)?.unwrap_or(900.0),
            steady: key.optional("steady", &self.steady, Key::positive)?,
            certain: key.optional("certain", &self.certain, |key, certain| certain.read(key))?,
            average_from: key.optional("average_from", &self.average_from, Key::not_negative)?.unwrap_or(0.0),
            place: key.place.clone(),
        })
    }
}

/// Known solutions to measure the error against. A scalar is stored as the x component of a vector.
#[derive(Clone, Debug, Default)]
pub struct Exact(pub Vec<(Field, VectorExpr)>);

impl Exact {
    pub fn read(key: &Key, raw: &indexmap::IndexMap<String, Nums>, fields: &[Field]) -> Result<Self> {
        let mut solutions = Vec::new();
        for (name, solution) in raw {
            let key = key.key(name);
            let varies = Varies::InSpaceAndTime;
            let Some(&field) = fields.iter().find(|field| field.name() == name) else {
                let remedy = words::suggest(name, fields.iter().map(|field| field.name()));
                return Err(key.place.error("is not a field that can be compared", remedy));
            };
            let solution = match (field.components(), solution) {
                (1, Nums::One(scalar)) => VectorExpr::along_x(key.expr(scalar, varies)?),
                (1, _) => return Err(key.place.error("must be a scalar", "give one expression")),
                (_, Nums::Many(vector)) => key.vector_expr(vector, varies)?,
                _ => return Err(key.place.error("must be a vector", "put its components in `[..]`")),
            };
            solutions.push((field, solution));
        }
        Ok(Self(solutions))
    }

    pub fn of(&self, field: Field) -> Option<&VectorExpr> {
        self.0.iter().find(|(known, _)| *known == field).map(|(_, solution)| solution)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawExpectation {
    quantity: String,
    at: Option<Num>,
    value: Num,
    within: Option<Num>,
    plus_minus: Option<Num>,
    #[serde(default)]
    source: String,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub enum Tolerance {
    #[serde(rename = "within")]
    Relative(f64),
    #[serde(rename = "plus_minus")]
    Absolute(f64),
}

impl Tolerance {
    fn read(key: &Key, within: &Option<Num>, plus_minus: &Option<Num>) -> Result<Self> {
        match (within, plus_minus) {
            (Some(fraction), None) => key.key("within").not_negative(fraction).map(Self::Relative),
            (None, Some(margin)) => key.key("plus_minus").not_negative(margin).map(Self::Absolute),
            _ => Err(key.place.error("needs one tolerance", "give `within` (relative) or `plus_minus` (absolute)")),
        }
    }

    /// The distance from `value` that it allows.
    pub fn margin(self, value: f64) -> f64 {
        match self {
            Self::Relative(fraction) => fraction * value.abs(),
            Self::Absolute(margin) => margin,
        }
    }
}

#[derive(Clone, Debug)]
pub struct Expectation {
    pub quantity: String,
    /// The time at which a series is read, if not at the end.
    pub at: Option<f64>,
    pub value: f64,
    pub tolerance: Tolerance,
    pub source: String,
    pub place: Place,
}

impl RawExpectation {
    pub fn read(&self, key: &Key) -> Result<Expectation> {
        let value = key.key("value").number(&self.value)?;
        let tolerance = Tolerance::read(key, &self.within, &self.plus_minus)?;
        if value == 0.0 && matches!(tolerance, Tolerance::Relative(_)) {
            return Err(key.key("within").place.error("is relative, and the value is 0", "use `plus_minus`"));
        }
        let quantity = self.quantity.clone();
        let source = self.source.clone();
        let at = key.optional("at", &self.at, Key::not_negative)?;
        Ok(Expectation { quantity, at, value, tolerance, source, place: key.place.key("quantity") })
    }
}

impl Expectation {
    /// The name of its result among the quantities.
    pub fn name(&self) -> String {
        self.at.map_or(self.quantity.clone(), |time| format!("{}@{time}", self.quantity))
    }
}
