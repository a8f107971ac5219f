//! A second phase in a flow: bubbles, drops and pools.

use indexmap::IndexMap;
use serde::Deserialize;

use super::{DomainBc, Flow};
use crate::case::domain::Side;
use crate::case::expr::Expr;
use crate::case::scope::{Key, Varies::InSpace};
use crate::case::shape::{RawShape, Shape};
use crate::case::source::Place;
use crate::case::syntax::Num;
use crate::error::Result;
use crate::words;

/// Where the phase is at the start.
#[derive(Clone, Debug)]
pub enum PhaseStart {
    Inside(Shape),
    Fraction(Expr),
    /// The density field of a fluid with one component.
    Density(Expr),
}

#[derive(Clone, Debug)]
pub struct Phase {
    pub name: String,
    /// `None` if the model's own parameters give the densities. Then `is_liquid` tells which of the two it is.
    pub density: Option<f64>,
    pub is_liquid: bool,
    /// The kinematic viscosity.
    pub viscosity: f64,
    pub surface_tension: Option<f64>,
    pub start: PhaseStart,
    /// The cosines of the contact angles through this phase: on each face, and on each fitted body.
    pub on_faces: [f64; 6],
    pub on_bodies: Vec<f64>,
    pub place: Place,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawPhase {
    density: Option<Num>,
    liquid: Option<bool>,
    viscosity: Option<Num>,
    dynamic_viscosity: Option<Num>,
    surface_tension: Option<Num>,
    shape: Option<RawShape>,
    fraction: Option<Num>,
    contact_angle: Option<Num>,
    #[serde(default)]
    contact_angles: IndexMap<String, Num>,
}

/// Reads the model's `phases`. `density` is the key `initial.density`.
pub fn read(
    model: &Key,
    raw: &IndexMap<String, RawPhase>,
    density: &Option<Num>,
    flow: &Flow,
) -> Result<Option<Phase>> {
    let key = model.key("phases");
    let initial = model.key("initial");
    if let Some(second) = raw.keys().nth(1) {
        return Err(key
            .key(second)
            .place
            .error("is a third phase", "keep one beside the `fluid`; a `Union` places many drops"));
    }
    if raw.is_empty() && density.is_some() {
        return Err(initial
            .key("density")
            .place
            .error("needs `phases`", "give `fluid.density` and `initial.pressure`"));
    }
    let density = initial.optional("density", density, |key, density| key.expr(density, InSpace))?;
    Ok(key.named(raw, |key, name, phase| phase.read(key, name, density.clone(), flow))?.pop())
}

fn cosine(key: &Key, degrees: &Num) -> Result<f64> {
    // So that 90 degrees gives 0 exactly.
    Ok((90.0 - key.within(degrees, 10.0..=170.0)?).to_radians().sin())
}

impl RawPhase {
    fn read(&self, key: &Key, name: String, initial_density: Option<Expr>, flow: &Flow) -> Result<Phase> {
        let start = match (&self.shape, &self.fraction, initial_density) {
            (Some(shape), None, None) => PhaseStart::Inside(shape.read(&key.key("shape"))?),
            (None, Some(fraction), None) => PhaseStart::Fraction(key.key("fraction").expr(fraction, InSpace)?),
            (None, None, Some(density)) => PhaseStart::Density(density),
            _ => {
                let remedy = "give it a `shape` or a `fraction`, or give the model `initial.density`";
                return Err(key.place.error("needs exactly one way to start", remedy));
            }
        };
        let density = key.optional("density", &self.density, Key::positive)?;
        if density.is_some() && self.liquid.is_some() {
            return Err(key.key("liquid").place.error("has no effect beside `density`", "remove it"));
        }
        let viscosity = self.read_viscosity(key, density)?;
        let (on_faces, on_bodies) = self.read_angles(key, flow)?;
        Ok(Phase {
            is_liquid: density.map_or(self.liquid.unwrap_or(false), |density| density >= flow.density),
            viscosity: viscosity.unwrap_or(flow.viscosity),
            surface_tension: key.optional("surface_tension", &self.surface_tension, Key::positive)?,
            place: key.place.clone(),
            name,
            density,
            start,
            on_faces,
            on_bodies,
        })
    }

    /// The kinematic viscosity. A phase whose density comes from the model may have none.
    fn read_viscosity(&self, key: &Key, density: Option<f64>) -> Result<Option<f64>> {
        let kinematic = key.optional("viscosity", &self.viscosity, Key::positive)?;
        let dynamic = key.optional("dynamic_viscosity", &self.dynamic_viscosity, Key::positive)?;
        match (kinematic, dynamic, density) {
            (Some(_), Some(_), _) => {
                Err(key.place.error("gives the viscosity twice", "keep one of `viscosity` and `dynamic_viscosity`"))
            }
            (None, Some(dynamic), Some(density)) => Ok(Some(dynamic / density)),
            (None, Some(_), None) => {
                Err(key.key("dynamic_viscosity").place.error("needs a `density`", "give the kinematic `viscosity`"))
            }
            (None, None, Some(_)) => Err(key.place.error("has no `viscosity`", "give that, or `dynamic_viscosity`")),
            (kinematic, None, _) => Ok(kinematic),
        }
    }

    /// The cosines of the contact angles on the sides and on the fitted bodies. A slip face is a plane of symmetry, at
    /// 90 degrees, unless it is named.
    fn read_angles(&self, key: &Key, flow: &Flow) -> Result<([f64; 6], Vec<f64>)> {
        let default = key.optional("contact_angle", &self.contact_angle, cosine)?.unwrap_or(0.0);
        let is_wall = Side::ALL.map(|side| matches!(flow.face(side), DomainBc::Wall { .. }));
        if self.contact_angle.is_some() && !flow.has_bodies() && !is_wall.contains(&true) {
            let remedy = "remove it; a `Slip` face takes its angle from `contact_angles`";
            return Err(key.key("contact_angle").place.error("has no effect without a `Wall` or a body", remedy));
        }
        let mut on_faces = is_wall.map(|is_wall| if is_wall { default } else { 0.0 });
        let mut on_bodies = vec![default; flow.bodies.len()];
        let mut walls: IndexMap<String, &mut f64> = (Side::ALL.into_iter().zip(&mut on_faces))
            .filter(|(side, _)| !flow.is_periodic(side.axis()))
            .map(|(side, cosine)| (side.name(), cosine))
            .chain(flow.bodies.iter().map(|body| body.name.clone()).zip(&mut on_bodies))
            .collect();
        for (name, degrees) in &self.contact_angles {
            let key = key.key("contact_angles").key(name);
            let Some(wall) = walls.get_index_of(name) else {
                let remedy = if walls.is_empty() { "remove it".into() } else { words::suggest(name, walls.keys()) };
                return Err(key.place.error("is neither a fitted body nor a face in `boundaries`", remedy));
            };
            *walls[wall] = cosine(&key, degrees)?;
        }
        Ok((on_faces, on_bodies))
    }
}
