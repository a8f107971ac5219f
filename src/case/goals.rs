//! When a run ends, and what its results are compared with.

use serde::{Deserialize, Serialize};

use super::expr::{Expr, VectorExpr};
use super::scope::{Key, Varies};
use super::source::Place;
use super::syntax::{Num, Nums};
use crate::error::Result;
use crate::words;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenRun {
    until: Option<Num>,
    steps: Option<Num>,
    steady: Option<Num>,
    average_from: Option<Num>,
}

/// A run ends at the first of these that it meets.
#[derive(Clone, Debug)]
pub struct Run {
    pub until: Option<f64>,
    pub steps: Option<u64>,
    pub steady: Option<f64>,
    pub average_from: f64,
    pub place: Place,
}

impl WrittenRun {
    pub fn read(&self, key: &Key) -> Result<Run> {
        if self.until.is_none() && self.steps.is_none() && self.steady.is_none() {
            return Err(key.place.error("does not say when to stop", "give `until` (a time), `steps` or `steady`"));
        }
        Ok(Run {
            until: key.optional("until", &self.until, Key::not_negative)?,
            steps: key.optional("steps", &self.steps, Key::whole)?,
            steady: key.optional("steady", &self.steady, Key::positive)?,
            average_from: key.optional("average_from", &self.average_from, Key::not_negative)?.unwrap_or(0.0),
            place: key.place.clone(),
        })
    }
}

/// Known solutions to measure the error against.
#[derive(Clone, Debug, Default)]
pub struct Exact {
    pub velocity: Option<VectorExpr>,
    pub pressure: Option<Expr>,
}

impl Exact {
    pub fn read(key: &Key, written: &indexmap::IndexMap<String, Nums>) -> Result<Self> {
        let mut exact = Self::default();
        for (name, solution) in written {
            let (key, varies) = (key.key(name), Varies::InSpaceAndTime);
            match (name.as_str(), solution) {
                ("velocity", Nums::Many(vector)) => exact.velocity = Some(key.vector_expr(vector, varies)?),
                ("pressure", Nums::One(scalar)) => exact.pressure = Some(key.expr(scalar, varies)?),
                ("velocity", _) => return Err(key.place.error("must be a vector", "put its components in `[..]`")),
                ("pressure", _) => return Err(key.place.error("must be a scalar", "give one expression")),
                _ => return Err(key.place.error("is not a field", words::suggest(name, ["velocity", "pressure"]))),
            }
        }
        Ok(exact)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct WrittenExpectation {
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

impl WrittenExpectation {
    pub fn read(&self, key: &Key) -> Result<Expectation> {
        let value = key.key("value").number(&self.value)?;
        let tolerance = match (&self.within, &self.plus_minus) {
            (Some(_), None) if value == 0.0 => {
                return Err(key.key("within").place.error("is relative, and the value is 0", "use `plus_minus`"));
            }
            (Some(within), None) => Tolerance::Relative(key.key("within").not_negative(within)?),
            (None, Some(margin)) => Tolerance::Absolute(key.key("plus_minus").not_negative(margin)?),
            _ => {
                return Err(key
                    .place
                    .error("needs one tolerance", "give `within` (relative) or `plus_minus` (absolute)"));
            }
        };
        let (quantity, source) = (self.quantity.clone(), self.source.clone());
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
