//! The `Hybrid` model as a case states it.

use glam::{DVec2, DVec3};
use indexmap::IndexMap;
use serde::Deserialize;

use super::body::RawBody;
use super::domain::{Domain, Side};
use super::expr::Expr;
use super::flow::{Liquid, RawFace, RawFluid, RawInitial, RawLiquid};
use super::output::Field;
use super::reference::RawReference;
use super::scope::{Key, Varies};
use super::shape::{RawShape, Shape};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words;

/// The most steps that a block takes between two exchanges.
pub const MAX_STEPS: u32 = 1000;
const MAX_BLOCKS: usize = 32;

/// du/dt + u (direction . grad u) = viscosity lap u.
#[derive(Clone, Debug)]
pub struct Burgers {
    pub viscosity: f64,
    pub direction: DVec2,
    pub initial: Expr,
    /// The value on each face that is not periodic.
    pub faces: [Option<Expr>; 6],
    pub place: Place,
}

#[derive(Clone, Debug)]
pub enum Equation {
    Flow(Box<Liquid>),
    Burgers(Box<Burgers>),
}

#[derive(Clone, Debug)]
pub enum BlockKind {
    /// `reach` is how many cells a population travels in a step.
    Lattice {
        reach: f64,
        hole: Option<Box<Shape>>,
    },
    Differences {
        upwind: bool,
    },
}

#[derive(Clone, Copy, Debug)]
pub enum BlockShape {
    Box {
        min: DVec2,
        max: DVec2,
        cell: f64,
    },
    /// A polar grid round the body with this index.
    Ring {
        body: usize,
        center: DVec2,
        radii: [f64; 2],
        points: u32,
    },
}

/// One of the overlapping grids of `Hybrid`.
#[derive(Clone, Debug)]
pub struct Block {
    pub name: String,
    pub kind: BlockKind,
    pub shape: BlockShape,
    pub time_step: Option<f64>,
    /// The number of steps between two exchanges.
    pub steps: Option<u32>,
    pub place: Place,
}

#[derive(Clone, Debug)]
pub struct Hybrid {
    pub equation: Equation,
    pub blocks: Vec<Block>,
    /// If given, the blocks exchange nothing until each has settled to this tolerance.
    pub settle_first: Option<f64>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawHybrid {
    equation: RawEquation,
    blocks: IndexMap<String, RawBlock>,
    coupling: Option<RawCoupling>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawCoupling {
    Alternating,
    SettleFirst { tolerance: Option<Num> },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawEquation {
    Flow(Box<RawFlow>),
    Burgers(RawBurgers),
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawFlow {
    fluid: RawFluid,
    #[serde(default)]
    boundaries: IndexMap<Side, RawFace>,
    #[serde(default)]
    bodies: IndexMap<String, RawBody>,
    #[serde(default)]
    initial: RawInitial,
    #[serde(default)]
    reference: RawReference,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawBurgers {
    viscosity: Num,
    direction: Option<Vec<Num>>,
    initial: Num,
    #[serde(default)]
    boundaries: IndexMap<Side, Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawBlock {
    Lattice {
        min: Option<Vec<Num>>,
        max: Option<Vec<Num>>,
        cell: Option<Num>,
        time_step: Option<Num>,
        steps: Option<Num>,
        reach: Option<Num>,
        hole: Option<Box<RawShape>>,
    },
    Differences {
        min: Option<Vec<Num>>,
        max: Option<Vec<Num>>,
        cell: Option<Num>,
        time_step: Option<Num>,
        steps: Option<Num>,
        #[serde(default)]
        upwind: bool,
    },
    Ring {
        body: String,
        radius: Num,
        points: Option<Num>,
        time_step: Option<Num>,
        steps: Option<Num>,
        #[serde(default)]
        upwind: bool,
    },
}

impl Burgers {
    pub fn field() -> Field {
        Field::scalar("u")
    }
}

impl Equation {
    pub fn liquid(&self) -> Option<&Liquid> {
        if let Self::Flow(liquid) = self { Some(liquid) } else { None }
    }

    pub fn viscosity(&self) -> f64 {
        match self {
            Self::Flow(liquid) => liquid.viscosity,
            Self::Burgers(burgers) => burgers.viscosity,
        }
    }

    pub fn periodic_axes(&self) -> [bool; 2] {
        match self {
            Self::Flow(liquid) => liquid.periodic_axes(),
            Self::Burgers(burgers) => [Side::XMin, Side::YMin].map(|side| burgers.faces[side as usize].is_none()),
        }
    }
}

impl RawEquation {
    fn read(&self, key: &Key, domain: &Domain) -> Result<Equation> {
        let value = |key: &Key, value: &Num| key.expr(value, Varies::InSpaceAndTime);
        match self {
            Self::Flow(_) if domain.dimensions == 1 => Err(key.place.error("is a flow in 1D", "give `domain.min` a y")),
            Self::Flow(flow) => {
                let RawFlow { fluid, boundaries, bodies, initial, reference } = &**flow;
                let liquid = RawLiquid { fluid, boundaries, bodies, initial, reference };
                Ok(Equation::Flow(liquid.read(key, domain, "Hybrid")?.into()))
            }
            Self::Burgers(RawBurgers { viscosity, direction, initial, boundaries }) => {
                let direction = key.optional("direction", direction, |key, direction| key.vector(direction))?;
                Ok(Equation::Burgers(Box::new(Burgers {
                    viscosity: key.key("viscosity").positive(viscosity)?,
                    direction: direction.unwrap_or(domain.axes().as_dvec3()).truncate(),
                    initial: value(&key.key("initial"), initial)?,
                    faces: Side::read_all(&key.key("boundaries"), boundaries, None, |key, at| {
                        value(key, at).map(Some)
                    })?,
                    place: key.place.clone(),
                })))
            }
        }
    }
}

fn read_box(
    key: &Key,
    min: &Option<Vec<Num>>,
    max: &Option<Vec<Num>>,
    cell: &Option<Num>,
    domain: &Domain,
) -> Result<BlockShape> {
    let corner = |name: &str, raw: &Option<Vec<Num>>, default: DVec3| {
        let given = key.optional(name, raw, |key, corner| match key.vector(corner)? {
            point if domain.contains(point) => Ok(point),
            _ => Err(key.place.error("lies outside the domain", format!("the domain runs from {}", domain.describe()))),
        });
        given.map(|given| (given.unwrap_or(default) * domain.axes().as_dvec3()).truncate())
    };
    let cell = key.optional("cell", cell, Key::positive)?.unwrap_or(domain.cell);
    Ok(BlockShape::Box { min: corner("min", min, domain.min)?, max: corner("max", max, domain.max())?, cell })
}

fn read_ring(key: &Key, name: &str, radius: &Num, points: &Option<Num>, equation: &Equation) -> Result<BlockShape> {
    let bodies = equation.liquid().map_or(&[][..], |liquid| &liquid.bodies);
    let place = key.key("body").place;
    let Some(body) = bodies.iter().position(|body| body.name == name) else {
        return Err(
            place.error("is not a body of a `Flow`", words::suggest(name, bodies.iter().map(|body| &body.name)))
        );
    };
    let Shape::Sphere { center, radius: inner } = bodies[body].shape else {
        return Err(
            place.error("is not a `Sphere`", "a ring fits only a circle; other shapes lie in a `Lattice` block")
        );
    };
    let outer = key.key("radius").positive(radius)?;
    if outer <= inner {
        return Err(key.key("radius").place.error("is not beyond the body", "it counts from the body's centre"));
    }
    let points = key.optional("points", points, |key, points| key.whole_within(points, 16..=2048))?.unwrap_or(100);
    Ok(BlockShape::Ring { body, center: center.truncate(), radii: [inner, outer], points })
}

impl RawBlock {
    fn read(&self, key: &Key, name: String, domain: &Domain, equation: &Equation) -> Result<Block> {
        let (Self::Lattice { time_step, steps, .. }
        | Self::Differences { time_step, steps, .. }
        | Self::Ring { time_step, steps, .. }) = self;
        let (kind, shape) = match self {
            Self::Lattice { reach: Some(_), .. } if equation.liquid().is_some() => {
                return Err(key.key("reach").place.error("is only for `Burgers`", "remove it"));
            }
            Self::Lattice { hole: Some(_), .. } if equation.liquid().is_none() => {
                return Err(key.key("hole").place.error("is only for `Flow`", "remove it"));
            }
            Self::Lattice { min, max, cell, reach, hole, .. } => {
                let reach = key.optional("reach", reach, |key, reach| key.within(reach, 1.0..=1.99))?.unwrap_or(1.0);
                let hole = key.optional("hole", hole, |key, hole| hole.read(key).map(Box::new))?;
                (BlockKind::Lattice { reach, hole }, read_box(key, min, max, cell, domain)?)
            }
            Self::Differences { min, max, cell, upwind, .. } => {
                (BlockKind::Differences { upwind: *upwind }, read_box(key, min, max, cell, domain)?)
            }
            Self::Ring { body, radius, points, upwind, .. } => {
                (BlockKind::Differences { upwind: *upwind }, read_ring(key, body, radius, points, equation)?)
            }
        };
        Ok(Block {
            name,
            kind,
            shape,
            time_step: key.optional("time_step", time_step, Key::positive)?,
            steps: key.optional("steps", steps, |key, steps| key.whole_within(steps, 1..=MAX_STEPS))?,
            place: key.place.clone(),
        })
    }
}

impl RawHybrid {
    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Hybrid> {
        let equation = self.equation.read(&key.key("equation"), domain)?;
        let blocks = key.key("blocks");
        if !(1..=MAX_BLOCKS).contains(&self.blocks.len()) {
            let remedy = format!("give 1 to {MAX_BLOCKS}, as `{{\"all\": Lattice}}`");
            return Err(blocks.place.error(format!("has {} entries", self.blocks.len()), remedy));
        }
        let settle_first = match &self.coupling {
            Some(RawCoupling::SettleFirst { tolerance }) => {
                // A lower tolerance couples the blocks later, and nearer to their steady states.
                // Guarded by `both_strategies_resolve_a_layer_that_the_lattice_cannot`.
                Some(key.key("coupling").optional("tolerance", tolerance, Key::positive)?.unwrap_or(1e-5))
            }
            _ => None,
        };
        Ok(Hybrid {
            blocks: blocks.named(&self.blocks, |key, name, block| block.read(key, name, domain, &equation))?,
            equation,
            settle_first,
            place: key.place.clone(),
        })
    }
}
