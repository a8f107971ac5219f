//! Bodies: a shape, with the kind of its wall and its motion.

use glam::{DVec3, UVec3};
use serde::Deserialize;

use super::expr::{self, VectorExpr};
use super::motion::{Motion, RawMotion, read_velocity_and_spin};
use super::scope::{Key, Varies};
use super::shape::{RawShape, Shape};
use super::source::Place;
use super::syntax::{Num, Nums};
use crate::error::Result;

/// The most copies of a body. Contact tests every pair in each step, so its cost grows with the square of this.
const MAX_COPIES: u32 = 10_000;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
enum WallTreatment {
    Fitted,
    Immersed,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawBody {
    shape: RawShape,
    pivot: Option<Vec<Num>>,
    wall: Option<WallTreatment>,
    #[serde(default)]
    motion: RawMotion,
    surface: Option<RawSurface>,
    roughness: Option<Num>,
    roughness_length: Option<Num>,
    thickness: Option<Num>,
    copies: Option<RawCopies>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawSurface {
    velocity: Option<Vec<Num>>,
    spin: Option<Nums>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawCopies {
    count: Vec<Num>,
    spacing: Vec<Num>,
    scatter: Option<Num>,
}

#[derive(Clone, Debug)]
pub struct Body {
    pub name: String,
    pub shape: Shape,
    /// The point that torque is taken about, if not the centroid.
    pub pivot: Option<DVec3>,
    /// The velocity of a fitted wall, and its spin about the pivot, while its shape stays where it is.
    pub surface: Option<Box<[VectorExpr; 2]>>,
    /// The height of equivalent sand grains on a fitted wall.
    pub roughness: f64,
    pub place: Place,
}

/// A body of the immersed-boundary method. It forces the fluid from markers, and so can move.
#[derive(Clone, Debug)]
pub struct ImmersedBody {
    pub body: Body,
    pub motion: Motion,
    /// If given, the body is a shell of this thickness, with fluid on both sides.
    pub thickness: Option<f64>,
    /// The name of each copy, and its translation from the shape.
    pub copies: Vec<(String, DVec3)>,
}

pub enum AnyBody {
    Fitted(Body),
    Immersed(ImmersedBody),
}

impl RawCopies {
    fn read(&self, key: &Key, name: &str) -> Result<Vec<(String, DVec3)>> {
        let count = key.key("count").counts(&self.count)?;
        let spacing = key.key("spacing").vector(&self.spacing)?;
        if count.as_dvec3().element_product() > f64::from(MAX_COPIES) {
            return Err(key.key("count").place.error(format!("gives more than {MAX_COPIES} bodies"), "ask for fewer"));
        }
        let scatter = key.optional("scatter", &self.scatter, Key::not_negative)?.unwrap_or(0.0);
        let axes = super::domain::axes_of(key.scope.dimensions);
        let mut copies = Vec::new();
        for n in 0..count.element_product() {
            let index = UVec3::new(n % count.x, n / count.x % count.y, n / count.x / count.y).as_dvec3();
            let jitter = DVec3::from_array([0, 1, 2].map(|axis| expr::noise(axis, index, 0.0)));
            copies.push((format!("{name}_{}", n + 1), index * spacing + scatter * jitter * axes));
        }
        Ok(copies)
    }
}

impl RawSurface {
    pub fn read(&self, key: &Key) -> Result<Box<[VectorExpr; 2]>> {
        if self.velocity.is_none() && self.spin.is_none() {
            return Err(key.place.error("does not move", "give `velocity`, `spin` or both"));
        }
        read_velocity_and_spin(key, &self.velocity, &self.spin, [Varies::InSpaceAndTime, Varies::InTime]).map(Box::new)
    }
}

impl RawBody {
    /// Reads a body for a `model` that has only smooth, fitted walls.
    pub fn read_fitted(&self, key: &Key, name: String, model: &str) -> Result<Body> {
        match self.read(key, name)? {
            AnyBody::Fitted(body) if body.roughness > 0.0 => {
                Err(key.place.error(format!("is rough, and `{model}` has only smooth walls"), "remove the roughness"))
            }
            AnyBody::Fitted(body) => Ok(body),
            AnyBody::Immersed(_) => {
                let fault = format!("is immersed, and `{model}` has only fixed walls");
                Err(key.place.error(fault, "remove `wall`, `motion`, `thickness` and `copies`"))
            }
        }
    }

    pub fn read(&self, key: &Key, name: String) -> Result<AnyBody> {
        let body = Body {
            shape: self.shape.read(&key.key("shape"))?,
            pivot: key.optional("pivot", &self.pivot, |key, pivot| key.vector(pivot))?,
            surface: key.optional("surface", &self.surface, |key, surface| surface.read(key))?,
            roughness: super::roughness::read(key, &self.roughness, &self.roughness_length)?,
            place: key.place.clone(),
            name,
        };
        let motion = self.motion.read(&key.key("motion"))?;
        let needs_markers = [
            ("motion", !motion.is_fixed()),
            ("thickness", self.thickness.is_some()),
            ("copies", self.copies.is_some()),
        ];
        let key_needing_markers = needs_markers.into_iter().find(|&(_, is_given)| is_given);
        match (self.wall, key_needing_markers) {
            (None | Some(WallTreatment::Fitted), None) => return Ok(AnyBody::Fitted(body)),
            (Some(WallTreatment::Fitted), Some((name, _))) => {
                return Err(key.key(name).place.error("needs an immersed wall", "set `wall: Immersed`"));
            }
            _ => {}
        }
        if body.surface.is_some() {
            let remedy = "an immersed body moves as a whole: use `motion: Prescribed`";
            return Err(key.key("surface").place.error("needs a fitted wall", remedy));
        }
        if body.roughness > 0.0 {
            let remedy = "only a fitted wall has the wall model: remove the roughness, or keep the body fixed";
            return Err(key.place.error("is rough and immersed", remedy));
        }
        let copies = key.optional("copies", &self.copies, |key, copies| copies.read(key, &body.name))?;
        Ok(AnyBody::Immersed(ImmersedBody {
            thickness: key.optional("thickness", &self.thickness, Key::positive)?,
            copies: copies.unwrap_or_else(|| vec![(body.name.clone(), DVec3::ZERO)]),
            body,
            motion,
        }))
    }
}
