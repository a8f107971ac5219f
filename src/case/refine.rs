//! Static and adaptive grid refinement, and the coupling between levels.

use serde::{Deserialize, Serialize};

use super::expr::Expr;
use super::scope::Key;
use super::shape::{RawShape, Shape};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words;

/// The finest level that a case may ask for.
pub const FINEST_LEVEL: u32 = 12;

/// What an expression in `adapt` may read of the flow. `shaders/solvers/lbm/refinement/refinement_indicator.wgsl` fills them in, in this order.
pub const FLOW_VALUES: [&str; 7] = ["u", "v", "w", "speed", "pressure", "vorticity", "strain"];

/// The scheme that joins a level to the next finer one.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
pub enum Coupling {
    #[default]
    Bubble,
    Conservative,
    Recalibrated {
        #[serde(default)]
        form: RecalibratedForm,
    },
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
pub enum RecalibratedForm {
    #[default]
    Repaired,
    Published,
}

/// The refinement indicator that is computed in each cell.
#[derive(Clone, Debug)]
pub enum Criterion {
    Gradient,
    Curvature,
    Vorticity,
    /// The interface between two phases.
    Interface,
    /// The gradient of the scalar with this index.
    Scalar(usize),
    Expression(Expr),
}

/// The settings of adaptive refinement.
#[derive(Clone, Debug)]
pub struct Adapt {
    pub on: Criterion,
    /// The finest level that adaptation makes.
    pub levels: usize,
    /// The indicator value that asks for the finest level; by default, its mean over the cells.
    pub above: Option<f64>,
    pub floor: Option<f64>,
    /// The fraction of a threshold down to which refined cells stay refined.
    pub hysteresis: f64,
    /// The width, in cells, of the margin that is refined round tagged cells.
    pub buffer: Option<u32>,
    pub every: Option<f64>,
    pub max_cells: Option<u64>,
}

#[derive(Clone, Debug)]
pub enum ZoneExtent {
    Inside(Shape),
    /// Within this distance of a body's surface; by default, a few cells.
    NearBodies(Option<f64>),
}

/// A part of the domain that has at least this level throughout the run.
#[derive(Clone, Debug)]
pub struct Zone {
    pub extent: ZoneExtent,
    pub level: usize,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Refine {
    pub zones: Vec<Zone>,
    pub adapt: Option<Adapt>,
    pub coupling: Coupling,
    pub place: Place,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawRefine {
    boxes: Vec<RawBox>,
    shapes: Vec<RawZone>,
    near_bodies: Option<RawNear>,
    adapt: Option<RawAdapt>,
    coupling: Option<Coupling>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawBox {
    min: Vec<Num>,
    max: Vec<Num>,
    level: Num,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawZone {
    shape: RawShape,
    level: Num,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNear {
    level: Num,
    distance: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
enum RawCriterion {
    Gradient,
    Curvature,
    Vorticity,
    Interface,
    Scalar(String),
    Expression(String),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawAdapt {
    on: RawCriterion,
    levels: Num,
    above: Option<Num>,
    floor: Option<Num>,
    hysteresis: Option<Num>,
    buffer: Option<Num>,
    every: Option<Num>,
    max_cells: Option<Num>,
}

fn level(key: &Key, raw: &Num) -> Result<usize> {
    Ok(key.whole_within(raw, 0..=FINEST_LEVEL)? as usize)
}

impl Criterion {
    pub fn name(&self) -> &'static str {
        match self {
            Self::Gradient => "Gradient",
            Self::Curvature => "Curvature",
            Self::Vorticity => "Vorticity",
            Self::Interface => "Interface",
            Self::Scalar(_) => "Scalar",
            Self::Expression(_) => "Expression",
        }
    }
}

impl Refine {
    pub fn finest(&self) -> usize {
        self.zones.iter().map(|zone| zone.level).chain(self.adapt.iter().map(|adapt| adapt.levels)).max().unwrap_or(0)
    }
}

impl RawRefine {
    /// `scalars` are the names of the model's scalars.
    /// A level of 0 is allowed and refines nothing, so that a parameter can switch refinement off.
    pub fn read(&self, key: &Key, scalars: &[&String]) -> Result<Refine> {
        let zone = |key: Key, extent: ZoneExtent, raw: &Num| {
            Ok(Zone { extent, level: level(&key.key("level"), raw)?, place: key.place })
        };
        let mut zones = Vec::new();
        for (index, raw) in self.boxes.iter().enumerate() {
            let key = key.key("boxes").item(index);
            let shape = RawShape::Box { min: raw.min.clone(), max: raw.max.clone() }.read(&key)?;
            zones.push(zone(key, ZoneExtent::Inside(shape), &raw.level)?);
        }
        for (index, raw) in self.shapes.iter().enumerate() {
            let key = key.key("shapes").item(index);
            let shape = raw.shape.read(&key.key("shape"))?;
            zones.push(zone(key, ZoneExtent::Inside(shape), &raw.level)?);
        }
        if let Some(near) = &self.near_bodies {
            let key = key.key("near_bodies");
            let distance = key.optional("distance", &near.distance, Key::not_negative)?;
            zones.push(zone(key, ZoneExtent::NearBodies(distance), &near.level)?);
        }
        zones.retain(|zone| zone.level > 0);
        let adapt = key.optional("adapt", &self.adapt, |key, adapt| adapt.read(key, scalars))?;
        let adapt = adapt.filter(|adapt| adapt.levels > 0);
        let follows_phases = adapt.as_ref().is_some_and(|adapt| matches!(adapt.on, Criterion::Interface));
        let default = if follows_phases { Coupling::Conservative } else { Coupling::default() };
        Ok(Refine { zones, adapt, coupling: self.coupling.unwrap_or(default), place: key.place.clone() })
    }
}

impl RawAdapt {
    fn read(&self, key: &Key, scalars: &[&String]) -> Result<Adapt> {
        let on = match &self.on {
            RawCriterion::Gradient => Criterion::Gradient,
            RawCriterion::Curvature => Criterion::Curvature,
            RawCriterion::Vorticity => Criterion::Vorticity,
            RawCriterion::Interface => Criterion::Interface,
            RawCriterion::Scalar(name) => {
                let Some(index) = scalars.iter().position(|&known| known == name) else {
                    let remedy =
                        if scalars.is_empty() { "add it to `scalars`".into() } else { words::suggest(name, scalars) };
                    return Err(key.key("on").place.error("names no scalar of the case", remedy));
                };
                Criterion::Scalar(index)
            }
            RawCriterion::Expression(text) => Criterion::Expression(key.key("on").expr_of(text, &FLOW_VALUES)?),
        };
        let is_signed = matches!(on, Criterion::Expression(_));
        if self.floor.is_some() && (is_signed || self.above.is_some() || matches!(on, Criterion::Interface)) {
            let remedy = "remove it: it bounds the threshold that a built-in criterion takes when `above` is left out";
            return Err(key.key("floor").place.error("has no effect here", remedy));
        }
        let hysteresis = key.optional("hysteresis", &self.hysteresis, Key::positive)?;
        if hysteresis.is_some_and(|fraction| fraction > 1.0) {
            let remedy = "give the share of the threshold at which cells coarsen";
            return Err(key.key("hysteresis").place.error("is above 1", remedy));
        }
        Ok(Adapt {
            on,
            levels: level(&key.key("levels"), &self.levels)?,
            above: key.optional("above", &self.above, if is_signed { Key::number } else { Key::positive })?,
            floor: key.optional("floor", &self.floor, Key::positive)?,
            // A lower fraction keeps more cells refined, and a higher one lets blocks come and go more often.
            hysteresis: hysteresis.unwrap_or(0.7),
            buffer: key.optional("buffer", &self.buffer, |key, cells| key.whole_within(cells, 0..=32))?,
            every: key.optional("every", &self.every, Key::positive)?,
            max_cells: key.optional("max_cells", &self.max_cells, Key::whole)?,
        })
    }
}
