//! Transported scalars: temperature, salt, smoke.

use glam::DVec3;
use indexmap::IndexMap;
use serde::Deserialize;

use super::{DomainBc, Flow};
use crate::case::domain::Side;
use crate::case::expr::Expr;
use crate::case::output::Field;
use crate::case::scope::{Key, Varies::InSpaceAndTime};
use crate::case::source::Place;
use crate::case::syntax::Num;
use crate::error::Result;
use crate::words;

/// The most scalars of a case. Each is unrolled into the kernel of the step.
const MAX_SCALARS: usize = 64;

/// The boundary condition of a scalar.
#[derive(Clone, Debug)]
pub enum ScalarBc {
    Value(Expr),
    /// The flux into the fluid, per unit area.
    Flux(Expr),
    /// The scalar leaves with the fluid, and fluid that enters brings this value.
    Open(Expr),
}

#[derive(Clone, Debug)]
pub struct Scalar {
    pub name: String,
    pub field: Field,
    pub diffusivity: f64,
    pub turbulent_prandtl: f64,
    /// The volumetric capacity, rho c_p for heat. Sources and fluxes are in units of it times the scalar.
    pub capacity: f64,
    pub initial: Expr,
    /// The source term, which may depend on the scalar's `value`.
    pub source: Expr,
    /// The Boussinesq expansion coefficient: the relative loss of density for each unit above `reference`.
    pub expansion: f64,
    pub reference: Option<f64>,
    /// The scalar is the departure from a steady background with this gradient.
    pub background: DVec3,
    /// The reference difference in Nusselt numbers.
    pub difference: Option<f64>,
    /// `None` on a periodic face.
    pub faces: [Option<ScalarBc>; 6],
    /// The condition on each body with fitted walls.
    pub bodies: Vec<ScalarBc>,
    /// The condition on each immersed body. Without one, the scalar passes through the body.
    pub immersed: Vec<Option<ScalarBc>>,
    pub place: Place,
}

impl ScalarBc {
    pub fn expr(&self) -> &Expr {
        let (Self::Value(expr) | Self::Flux(expr) | Self::Open(expr)) = self;
        expr
    }

    pub fn name(&self) -> &'static str {
        match self {
            Self::Value(_) => "Value",
            Self::Flux(_) => "Flux",
            Self::Open(_) => "Open",
        }
    }

    pub fn is_insulated(&self) -> bool {
        matches!(self, Self::Flux(flux) if flux.as_constant() == Some(0.0))
    }
}

impl Scalar {
    pub fn conditions(&self) -> impl Iterator<Item = &ScalarBc> {
        self.faces.iter().chain(&self.immersed).flatten().chain(&self.bodies)
    }

    pub fn varies_in_time(&self) -> bool {
        self.conditions().map(ScalarBc::expr).chain([&self.source]).any(Expr::varies_in_time)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawScalar {
    diffusivity: Num,
    turbulent_prandtl: Option<Num>,
    heat_capacity: Option<Num>,
    initial: Option<Num>,
    source: Option<Num>,
    expansion: Option<Num>,
    reference: Option<Num>,
    background_gradient: Option<Vec<Num>>,
    difference: Option<Num>,
    #[serde(default)]
    boundaries: IndexMap<Side, RawCondition>,
    #[serde(default)]
    bodies: IndexMap<String, RawCondition>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawCondition {
    Value(Num),
    Flux(Num),
    Insulated,
    Open { inflow: Option<Num> },
}

impl RawCondition {
    /// `initial` is the default inflow value, and is `None` where no fluid can pass.
    fn read(&self, key: &Key, initial: Option<&Expr>) -> Result<ScalarBc> {
        let expr = |key: &Key, raw: &Num| key.expr(raw, InSpaceAndTime);
        Ok(match (self, initial) {
            (Self::Value(value), _) => ScalarBc::Value(expr(&key.item(0), value)?),
            (Self::Flux(flux), _) => ScalarBc::Flux(expr(&key.item(0), flux)?),
            (Self::Insulated, _) => ScalarBc::Flux(Expr::constant(0.0)),
            (Self::Open { inflow }, Some(initial)) => {
                ScalarBc::Open(key.optional("inflow", inflow, expr)?.unwrap_or_else(|| initial.clone()))
            }
            (Self::Open { .. }, None) => {
                return Err(key.place.error("is Open, but no fluid passes there", "use Value, Flux or Insulated"));
            }
        })
    }
}

pub fn read_scalars(key: &Key, raw: &IndexMap<String, RawScalar>, flow: &Flow) -> Result<Vec<Scalar>> {
    if raw.len() > MAX_SCALARS {
        return Err(key.place.error(format!("has more than {MAX_SCALARS} entries"), "carry them in several runs"));
    }
    key.named(raw, |key, name, scalar| scalar.read(key, name, flow))
}

impl RawScalar {
    fn read(&self, key: &Key, name: String, flow: &Flow) -> Result<Scalar> {
        if Field::on_lattice().any(|field| field != Field::Temperature && field.name().eq_ignore_ascii_case(&name)) {
            return Err(key.place.error("has the name of a field of the flow", "choose another"));
        }
        let zero = || Expr::constant(0.0);
        let initial = key.optional("initial", &self.initial, |key, value| key.expr(value, InSpaceAndTime))?;
        let initial = initial.unwrap_or_else(zero);
        let source = key.optional("source", &self.source, |key, source| match source {
            Num::Expression(text) => key.expr_of(text, &["value"]),
            Num::Literal(_) => key.expr(source, InSpaceAndTime),
        })?;
        let expansion = key.optional("expansion", &self.expansion, Key::number)?.unwrap_or(0.0);
        if expansion != 0.0 && flow.gravity == DVec3::ZERO && flow.frame.is_none_or(|frame| !frame.centrifugal) {
            let remedy = "give the model its `gravity`, or leave this out";
            return Err(key.key("expansion").place.error("makes no buoyancy without gravity", remedy));
        }
        let background = key.optional("background_gradient", &self.background_gradient, |key, up| key.vector(up))?;
        let mut bodies = self.read_bodies(&key.key("bodies"), flow)?;
        let immersed = bodies.split_off(flow.bodies.len());
        Ok(Scalar {
            field: Field::scalar(&name),
            diffusivity: key.key("diffusivity").positive(&self.diffusivity)?,
            // The default is the usual value for turbulent wall flows of air.
            turbulent_prandtl: key
                .optional("turbulent_prandtl", &self.turbulent_prandtl, Key::positive)?
                .unwrap_or(0.85),
            capacity: key
                .optional("heat_capacity", &self.heat_capacity, Key::positive)?
                .map_or(1.0, |specific| specific * flow.density),
            source: source.unwrap_or_else(zero),
            reference: key.optional("reference", &self.reference, Key::number)?.or(background.map(|_| 0.0)),
            background: background.unwrap_or_default(),
            difference: key.optional("difference", &self.difference, Key::positive)?,
            faces: self.read_faces(&key.key("boundaries"), flow, &initial)?,
            bodies: bodies.into_iter().map(|given| given.unwrap_or(ScalarBc::Flux(zero()))).collect(),
            place: key.place.clone(),
            immersed,
            expansion,
            initial,
            name,
        })
    }

    fn read_faces(&self, key: &Key, flow: &Flow, initial: &Expr) -> Result<[Option<ScalarBc>; 6]> {
        let mut faces = Side::ALL.map(|side| match flow.face(side) {
            DomainBc::Periodic => None,
            DomainBc::Inlet { .. } => Some(ScalarBc::Value(initial.clone())),
            face if face.is_open() => Some(ScalarBc::Open(initial.clone())),
            _ => Some(ScalarBc::Flux(Expr::constant(0.0))),
        });
        for (&side, condition) in &self.boundaries {
            let key = side.key_in(key)?;
            if flow.is_periodic(side.axis()) {
                return Err(key.place.error("is a periodic face", "name it in the model's `boundaries` too"));
            }
            faces[side as usize] = Some(condition.read(&key, flow.face(side).is_open().then_some(initial))?);
        }
        Ok(faces)
    }

    /// The condition on each body: first the ones with fitted walls, then the immersed ones.
    fn read_bodies(&self, key: &Key, flow: &Flow) -> Result<Vec<Option<ScalarBc>>> {
        let names: Vec<&String> =
            flow.bodies.iter().chain(flow.immersed.iter().map(|body| &body.body)).map(|body| &body.name).collect();
        let mut all = vec![None; names.len()];
        for (name, raw) in &self.bodies {
            let key = key.key(name);
            let Some(body) = names.iter().position(|&known| known == name) else {
                return Err(key.place.error("is not a body of the case", words::suggest(name, &names)));
            };
            let condition = raw.read(&key, None)?;
            if body >= flow.bodies.len() && condition.is_insulated() {
                let remedy = "give it a fitted wall; or leave this out, and it conducts like the fluid";
                return Err(key.place.error("is immersed, and such a body cannot insulate", remedy));
            }
            all[body] = Some(condition);
        }
        Ok(all)
    }
}
