//! Rotational periodicity, with one sector in place of a whole ring, and rotating frames of reference.

use std::f64::consts::{PI, TAU};

use glam::{DQuat, DVec2, DVec3};
use serde::Deserialize;

use super::{DomainBc, Flow};
use crate::case::domain::{Axis, Domain, Side};
use crate::case::expr::VectorExpr;
use crate::case::motion::read_spin;
use crate::case::scope::{Key, Varies};
use crate::case::shape::Shape;
use crate::case::syntax::{Num, Nums};
use crate::error::Result;
use crate::words;

/// A wedge about an axis of the grid. Angles are in radians, from the next axis towards the one after it.
#[derive(Clone, Copy, Debug)]
pub struct Sector {
    pub axis: usize,
    pub through: DVec3,
    pub middle: f64,
    /// The opening angle; a whole turn if nothing is cut away.
    pub angle: f64,
}

/// A frame in uniform rotation. Every velocity of the flow is relative to it.
#[derive(Clone, Copy, Debug)]
pub struct RotatingFrame {
    pub spin: DVec3,
    pub through: DVec3,
    pub centrifugal: bool,
}

impl Sector {
    pub fn is_whole(&self) -> bool {
        self.angle > PI * 1.000_001
    }

    /// The two axes normal to the sector's axis.
    pub fn across(&self) -> [usize; 2] {
        [(self.axis + 1) % 3, (self.axis + 2) % 3]
    }

    /// The distance of `point` from the axis, and its angle from the middle.
    pub fn polar(&self, point: DVec3) -> (f64, f64) {
        let arm = DVec2::from(self.across().map(|axis| point[axis] - self.through[axis]));
        (arm.length(), DVec2::from_angle(-self.middle).rotate(arm).to_angle())
    }

    /// The distance by which `point` is outside the sector.
    pub fn distance(&self, point: DVec3) -> f64 {
        let (radius, angle) = self.polar(point);
        radius * (angle.abs() - self.angle / 2.0).clamp(0.0, PI / 2.0).sin()
    }

    /// The angle to `point` from its periodic image in the sector.
    pub fn angle_from_image(&self, point: DVec3) -> f64 {
        (self.polar(point).1 / self.angle).round() * self.angle
    }

    pub fn turned(&self, point: DVec3, angle: f64) -> DVec3 {
        self.through + DQuat::from_axis_angle(DVec3::AXES[self.axis], angle) * (point - self.through)
    }

    /// A box with the finest cells of `domain`, round the ring that copies of the sector make.
    pub fn ring(&self, domain: &Domain) -> Domain {
        let mut ring = domain.on_finest_level();
        let reach = (domain.min - self.through).abs().max((domain.max() - self.through).abs());
        let radius = self.across().map(|axis| reach[axis]).into_iter().fold(0.0, f64::max);
        let half = (radius / ring.cell - 1e-6).ceil();
        for axis in self.across() {
            ring.min[axis] = self.through[axis] - half * ring.cell;
            ring.cells[axis] = (2.0 * half) as u32;
        }
        Domain { wanted_cells: ring.count() as f64, ..ring }
    }

    /// `shape` with a copy in every other sector.
    fn repeated(&self, shape: &Shape) -> Shape {
        let is_on_axis = |point: DVec3| self.polar(point).0 == 0.0;
        let is_whole = |pitches: f64| pitches > 0.5 && (pitches - pitches.round()).abs() < 1e-9;
        match shape {
            Shape::Outside(inner) => Shape::Outside(self.repeated(inner).into()),
            Shape::Union(parts) => Shape::Union(parts.iter().map(|part| self.repeated(part)).collect()),
            &Shape::Sphere { center, .. } if is_on_axis(center) => shape.clone(),
            &Shape::Cylinder { from, to, .. } if is_on_axis(from) && is_on_axis(to) => shape.clone(),
            Shape::Ring { axis, through, angles, .. }
                if axis[self.axis].abs() == 1.0
                    && is_on_axis(*through)
                    && is_whole(self.angle * angles.len() as f64 / TAU) =>
            {
                shape.clone()
            }
            _ => {
                let count = (TAU / self.angle).round() as i32;
                let angles = (0..count).map(|copy| f64::from(copy - count / 2) * self.angle).collect();
                Shape::Ring { shape: shape.clone().into(), axis: DVec3::AXES[self.axis], through: self.through, angles }
            }
        }
    }
}

impl RotatingFrame {
    /// The centrifugal and Coriolis acceleration of fluid at `point`: -Ω x (Ω x r) - 2 Ω x u.
    pub fn acceleration(&self, point: DVec3, velocity: DVec3) -> DVec3 {
        self.outwards(point) - 2.0 * self.spin.cross(velocity)
    }

    /// The centrifugal acceleration -Ω x (Ω x r), or zero if it is switched off.
    pub fn outwards(&self, point: DVec3) -> DVec3 {
        let weight = if self.centrifugal { 1.0 } else { 0.0 };
        -weight * self.spin.cross(self.spin.cross(point - self.through))
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawSector {
    count: Option<Num>,
    angle: Option<Num>,
    axis: Option<Axis>,
    through: Option<Vec<Num>>,
    from: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawFrame {
    spin: Nums,
    through: Option<Vec<Num>>,
    centrifugal: Option<bool>,
    #[serde(default)]
    stationary: Vec<String>,
}

impl RawSector {
    /// Adds the sector to `flow`, and the copies to its bodies.
    pub fn read(&self, key: &Key, flow: &mut Flow) -> Result<()> {
        let angle = match (&self.count, &self.angle) {
            (Some(count), None) => TAU / f64::from(key.key("count").whole_within(count, 1..=720)?),
            (None, Some(angle)) => key.key("angle").within(angle, 0.5..=180.0)?.to_radians(),
            _ => return Err(key.place.error("needs either `count` or `angle`", "give exactly one of the two")),
        };
        let axis = match (self.axis, key.scope.dimensions) {
            (None | Some(Axis::Z), 2) => 2,
            (Some(_), 2) => return Err(key.key("axis").place.error("lies in the plane", "in 2D leave it out")),
            (Some(axis), _) => axis as usize,
            (None, _) => return Err(key.place.error("has no `axis`", "give X, Y or Z")),
        };
        let from = key.optional("from", &self.from, Key::number)?;
        let sector = Sector {
            through: key.optional("through", &self.through, |key, point| key.vector(point))?.unwrap_or_default(),
            middle: from.map_or(0.0, |from| from.to_radians() + angle / 2.0),
            axis,
            angle,
        };
        for body in &mut flow.bodies {
            body.pivot = body.pivot.or(Some(sector.through));
            if !sector.is_whole() {
                body.shape = sector.repeated(&body.shape);
            }
        }
        flow.sector = Some(sector);
        Ok(())
    }
}

impl RawFrame {
    /// Adds the frame to `flow`, and transforms the velocities that are listed as `stationary` into it.
    pub fn read(&self, key: &Key, flow: &mut Flow) -> Result<()> {
        let spin = read_spin(&key.key("spin"), &self.spin, Varies::Never)?.eval(DVec3::ZERO, 0.0);
        let through = key.optional("through", &self.through, |key, point| key.vector(point))?;
        let through = through.or(flow.sector.map(|sector| sector.through)).unwrap_or_default();
        let into_frame =
            |velocity: &mut VectorExpr| *velocity = velocity.turning(&VectorExpr::constant(-spin), through);
        for (n, name) in self.stationary.iter().enumerate() {
            let place = key.key("stationary").item(n).place;
            let side = Side::ALL.into_iter().find(|side| side.name() == *name);
            if self.stationary[..n].contains(name) {
                return Err(place.error("is in the list twice", "remove one"));
            } else if let Some(body) = flow.bodies.iter_mut().find(|body| body.name == *name) {
                let surface = body.surface.get_or_insert_with(|| Box::new([VectorExpr::zero(), VectorExpr::zero()]));
                into_frame(&mut surface[0]);
            } else if let Some(side) = side {
                let (DomainBc::Wall { velocity } | DomainBc::Inlet { velocity, .. } | DomainBc::FarField { velocity }) =
                    &mut flow.faces[side as usize]
                else {
                    return Err(place.error("names a face that has no velocity", "remove it from the list"));
                };
                into_frame(velocity);
                for sponge in &mut flow.sponges {
                    if sponge.side == side
                        && let Some(velocity) = &mut sponge.velocity
                    {
                        into_frame(velocity);
                    }
                }
            } else if name == "initial" {
                into_frame(&mut flow.initial_velocity);
            } else {
                let bodies = flow.bodies.iter().map(|body| body.name.clone());
                let known = bodies.chain(Side::ALL.map(Side::name)).chain(["initial".into()]);
                return Err(place.error("is not a fitted body, a face or `initial`", words::suggest(name, known)));
            }
        }
        flow.frame = Some(RotatingFrame { spin, through, centrifugal: self.centrifugal.unwrap_or(true) });
        Ok(())
    }
}
