//! Zones of the fluid in which a force stands for what the grid does not resolve.

use glam::{DMat3, DVec3};
use serde::Deserialize;

use crate::case::scope::Key;
use crate::case::shape::{RawShape, Shape};
use crate::case::source::Place;
use crate::case::syntax::{Num, Nums};
use crate::error::Result;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawZone {
    Porous { shape: RawShape, permeability: Option<Nums>, forchheimer: Option<Nums>, axes: Option<Vec<Vec<Num>>> },
}

/// A zone with the law of Darcy and Forchheimer: -grad p = mu u / K + F rho |u| u / 2, for the superficial velocity u.
#[derive(Clone, Debug)]
pub struct PorousZone {
    pub name: String,
    pub shape: Shape,
    /// 1 / K and F along each of its axes.
    pub inverse_permeability: DVec3,
    pub forchheimer: DVec3,
    /// Its principal axes, as the columns of a rotation.
    pub axes: DMat3,
    pub place: Place,
}

/// One number for all axes, or one for each. In 2D the third repeats the second, so that isotropy shows.
fn read_along_axes(key: &Key, raw: &Nums, read: impl Fn(&Key, &Num) -> Result<f64>) -> Result<DVec3> {
    let dimensions = key.scope.dimensions;
    let numbers = match raw {
        Nums::One(number) => return Ok(DVec3::splat(read(key, number)?)),
        Nums::Many(numbers) => numbers,
    };
    if numbers.len() != dimensions {
        let remedy = format!("give one number, or {dimensions}: one for each of the zone's axes");
        return Err(key.place.error(format!("has {} numbers", numbers.len()), remedy));
    }
    let mut values = DVec3::ZERO;
    for axis in 0..3 {
        let item = axis.min(dimensions - 1);
        values[axis] = read(&key.item(item), &numbers[item])?;
    }
    Ok(values)
}

/// The first axis, and in 3D the second. The last follows from those.
fn read_axes(key: &Key, raw: &[Vec<Num>]) -> Result<DMat3> {
    let is_2d = key.scope.dimensions < 3;
    if raw.len() != if is_2d { 1 } else { 2 } {
        let remedy = if is_2d {
            "give the first axis alone: `[[x, y]]`"
        } else {
            "give the first two: `[[x, y, z], [x, y, z]]`"
        };
        return Err(key.place.error(format!("has {} axes", raw.len()), remedy));
    }
    let first = key.item(0).direction(&raw[0])?;
    let second = if is_2d { DVec3::Z.cross(first) } else { key.item(1).direction(&raw[1])? };
    if first.dot(second).abs() > 0.01 {
        return Err(key.item(1).place.error("is not at right angles to the first axis", "give one that is"));
    }
    let third = first.cross(second).normalize();
    Ok(DMat3::from_cols(first, third.cross(first), third))
}

impl RawZone {
    pub fn read(&self, key: &Key, name: String) -> Result<PorousZone> {
        let Self::Porous { shape, permeability, forchheimer, axes } = self;
        let inverse_permeability = key.optional("permeability", permeability, |key, raw| {
            read_along_axes(key, raw, |key, number| Ok(1.0 / key.positive(number)?))
        })?;
        let forchheimer = key.optional("forchheimer", forchheimer, |key, raw| {
            read_along_axes(key, raw, |key, number| key.not_negative(number))
        })?;
        let zone = PorousZone {
            name,
            shape: shape.read(&key.key("shape"))?,
            inverse_permeability: inverse_permeability.unwrap_or_default(),
            forchheimer: forchheimer.unwrap_or_default(),
            axes: key.optional("axes", axes, |key, axes| read_axes(key, axes))?.unwrap_or(DMat3::IDENTITY),
            place: key.place.clone(),
        };
        if zone.inverse_permeability == DVec3::ZERO && zone.forchheimer == DVec3::ZERO {
            return Err(key.place.error("does not resist the flow", "give `permeability`, `forchheimer` or both"));
        }
        if axes.is_some() && zone.is_isotropic() {
            let remedy = "remove it, or give `permeability` or `forchheimer` a different number for each axis";
            return Err(key.key("axes").place.error("has nothing to act on", remedy));
        }
        Ok(zone)
    }
}

impl PorousZone {
    pub fn is_isotropic(&self) -> bool {
        [self.inverse_permeability, self.forchheimer].iter().all(|values| values.min_element() == values.max_element())
    }
}
