//! Bodies: a shape, with the kind of its wall and its motion.

use glam::{DVec3, UVec3};
use serde::Deserialize;

use super::expr::{self, VectorExpr};
use super::motion::{Motion, RawMotion, rates};
use super::scope::{Key, Varies};
use super::shape::{RawShape, Shape};
use super::source::Place;
use super::syntax::{Num, Nums};
use crate::error::Result;

/// Every body looks at every other in each step.
const MOST_COPIES: u32 = 10_000;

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

/// A body that pushes on the fluid from markers, and so can move.
#[derive(Clone, Debug)]
pub struct ImmersedBody {
    pub body: Body,
    pub motion: Motion,
    /// It is a shell of this thickness, with fluid on both sides.
    pub thickness: Option<f64>,
    /// The name of each, and how far it is from the shape.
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
        if count.as_dvec3().element_product() > f64::from(MOST_COPIES) {
            return Err(key.key("count").place.error(format!("gives more than {MOST_COPIES} bodies"), "ask for fewer"));
        }
        let scatter = key.optional("scatter", &self.scatter, Key::not_negative)?.unwrap_or(0.0);
        let axes = super::domain::axes_of(key.scope.dimensions);
        let copy = |n: u32| {
            let place = UVec3::new(n % count.x, n / count.x % count.y, n / count.x / count.y).as_dvec3();
            let chance = DVec3::from_array([0, 1, 2].map(|axis| expr::noise(axis, place, 0.0)));
            (format!("{name}_{}", n + 1), place * spacing + scatter * chance * axes)
        };
        Ok((0..count.element_product()).map(copy).collect())
    }
}

impl RawSurface {
    pub fn read(&self, key: &Key) -> Result<Box<[VectorExpr; 2]>> {
        if self.velocity.is_none() && self.spin.is_none() {
            return Err(key.place.error("does not move", "give `velocity`, `spin` or both"));
        }
        rates(key, &self.velocity, &self.spin, [Varies::InSpaceAndTime, Varies::InTime]).map(Box::new)
    }
}

impl RawBody {
    /// For a `model` that has no immersed walls.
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
        match (self.wall, needs_markers.into_iter().find(|entry| entry.1)) {
            (None | Some(WallTreatment::Fitted), None) => return Ok(AnyBody::Fitted(body)),
            (Some(WallTreatment::Fitted), Some((name, _))) => {
                return Err(key.key(name).place.error("needs an immersed wall", "set `wall: Immersed`"));
            }
            _ if body.surface.is_some() => {
                let remedy = "an immersed body moves as a whole: use `motion: Prescribed`";
                return Err(key.key("surface").place.error("needs a fitted wall", remedy));
            }
            _ if body.roughness > 0.0 => {
                let remedy = "only a fitted wall has the wall model: remove the roughness, or keep the body fixed";
                return Err(key.place.error("is rough and immersed", remedy));
            }
            _ => {}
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
