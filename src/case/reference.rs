//! The scales that the coefficients of bodies refer to.

use glam::DVec3;
use serde::Deserialize;

use super::scope::Key;
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawReference {
    speed: Option<Num>,
    length: Option<Num>,
    area: Option<Num>,
    drag: Option<Vec<Num>>,
    lift: Option<Vec<Num>>,
}

/// The scales of the flow, where the case gives them.
#[derive(Clone, Debug)]
pub struct Reference {
    pub speed: Option<f64>,
    pub length: Option<f64>,
    area: Option<f64>,
    drag: Option<DVec3>,
    lift: Option<DVec3>,
    place: Place,
}

impl RawReference {
    pub fn read(&self, key: &Key) -> Result<Reference> {
        if self.area.is_some() && key.scope.dimensions < 3 {
            let fault = format!("has no meaning in {}D", key.scope.dimensions);
            return Err(key.key("area").place.error(fault, "remove it: coefficients use `length`"));
        }
        Ok(Reference {
            speed: key.optional("speed", &self.speed, Key::positive)?,
            length: key.optional("length", &self.length, Key::positive)?,
            area: key.optional("area", &self.area, Key::positive)?,
            drag: key.optional("drag", &self.drag, |key, drag| key.direction(drag))?,
            lift: key.optional("lift", &self.lift, |key, lift| key.direction(lift))?,
            place: key.place.clone(),
        })
    }
}

impl Reference {
    /// The directions of drag, lift and side force. `stream` is the way that the fluid is driven.
    pub fn force_axes(&self, stream: Option<DVec3>, dimensions: usize) -> Result<[DVec3; 3]> {
        let drag = self.drag.or(stream).unwrap_or(DVec3::X);
        let across = |vector: DVec3| {
            let normal_part = vector.reject_from_normalized(drag);
            (normal_part.length() > 1e-6).then(|| normal_part.normalize())
        };
        let lift = match self.lift {
            Some(lift) => across(lift).ok_or_else(|| {
                self.place.key("lift").error("lies along the drag", "give a direction across the stream")
            })?,
            None if dimensions == 2 => DVec3::Z.cross(drag),
            None => across(DVec3::Y).unwrap_or(DVec3::Z),
        };
        Ok([drag, lift, drag.cross(lift)])
    }

    /// The area in the coefficients of a body with this frontal area; in 2D, per unit depth.
    /// A sheet that lies along the stream has none, and takes it from `length`.
    pub fn area_of(&self, frontal_area: f64, length: f64, dimensions: usize) -> f64 {
        let given = if dimensions == 2 { self.length } else { self.area };
        given.unwrap_or(if frontal_area > 0.0 { frontal_area } else { length.powi(dimensions as i32 - 1) })
    }
}
