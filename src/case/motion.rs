//! How a body moves.

use glam::DVec3;
use serde::Deserialize;

use super::expr::VectorExpr;
use super::scope::{Key, Varies};
use super::syntax::{Num, Nums};
use crate::error::Result;

/// A value for each degree of freedom of a rigid body: translation along each axis, then rotation about each.
pub type PerAxis = [DVec3; 2];

#[derive(Clone, Debug)]
pub enum Motion {
    Fixed,
    /// The velocity of the pivot, and the spin about it in radians per unit time.
    Prescribed {
        velocity: Box<VectorExpr>,
        spin: Box<VectorExpr>,
    },
    Free(Box<Free>),
}

/// How the case gives the mass of a body.
#[derive(Clone, Copy, Debug)]
pub enum Weight {
    Density(f64),
    Mass(f64),
}

/// A rigid body that the flow moves, perhaps on springs and dampers.
#[derive(Clone, Debug)]
pub struct Free {
    pub weight: Weight,
    /// The velocity and the spin at the start.
    pub start: PerAxis,
    /// 0 for each degree of freedom that is locked, and else 1.
    pub freedom: PerAxis,
    pub stiffness: PerAxis,
    pub damping: PerAxis,
    pub collides: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawMotion {
    #[default]
    Fixed,
    Prescribed {
        velocity: Option<Vec<Num>>,
        spin: Option<Nums>,
    },
    Free(Box<RawFree>),
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawFree {
    density: Option<Num>,
    mass: Option<Num>,
    velocity: Option<Vec<Num>>,
    spin: Option<Nums>,
    locked: Vec<Lock>,
    spring: RawSpring,
    torsion: RawSpring,
    collides: Option<bool>,
}

#[derive(Clone, Copy, Debug, Deserialize)]
enum Lock {
    X,
    Y,
    Z,
    AboutX,
    AboutY,
    AboutZ,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RawSpring {
    stiffness: Option<Nums>,
    damping: Option<Nums>,
}

impl Motion {
    pub fn free(&self) -> Option<&Free> {
        if let Self::Free(free) = self { Some(free) } else { None }
    }

    pub fn is_fixed(&self) -> bool {
        matches!(self, Self::Fixed)
    }

    /// Whether every point of the body keeps its place along `axis`.
    pub fn keeps(&self, axis: usize) -> bool {
        let is_still = |part: usize, axis: usize| match self {
            Self::Fixed => true,
            Self::Prescribed { velocity, spin } => [velocity, spin][part].0[axis].as_constant() == Some(0.0),
            Self::Free(free) => free.freedom[part][axis] == 0.0 && free.start[part][axis] == 0.0,
        };
        is_still(0, axis) && is_still(1, (axis + 1) % 3) && is_still(1, (axis + 2) % 3)
    }

    /// The velocity and the spin at `time`; for a free body, the initial ones.
    pub fn at(&self, time: f64) -> PerAxis {
        match self {
            Self::Fixed => [DVec3::ZERO; 2],
            Self::Prescribed { velocity, spin } => [velocity, spin].map(|part| part.eval(DVec3::ZERO, time)),
            Self::Free(free) => free.start,
        }
    }
}

/// Reads an angular velocity. In 2D it is one number.
pub fn read_spin(key: &Key, raw: &Nums, varies: Varies) -> Result<VectorExpr> {
    let mut spin = VectorExpr::zero();
    match (key.scope.dimensions, raw) {
        (2, Nums::One(rate)) => spin.0[2] = key.expr(rate, varies)?,
        (2, Nums::Many(parts)) if parts.len() == 1 => spin.0[2] = key.item(0).expr(&parts[0], varies)?,
        (_, Nums::Many(parts)) if parts.len() == 3 => spin = key.components(parts, 3, varies)?,
        (2, _) => return Err(key.place.error("is not a spin in 2D", "give one number, in radians per unit time")),
        _ => return Err(key.place.error("needs an axis", "give `[x, y, z]`, in radians per unit time")),
    }
    if key.scope.dimensions == 2 && spin.0[..2].iter().any(|part| part.as_constant() != Some(0.0)) {
        return Err(key.place.error("turns out of the plane", "in 2D give one number, the spin about z"));
    }
    Ok(spin)
}

/// Reads a velocity and a spin, each zero if it is left out. `varies` says what each may depend on.
pub fn read_velocity_and_spin(
    key: &Key,
    velocity: &Option<Vec<Num>>,
    spin: &Option<Nums>,
    varies: [Varies; 2],
) -> Result<[VectorExpr; 2]> {
    let velocity = key.vector_or_zero("velocity", velocity, varies[0])?;
    let spin = key.optional("spin", spin, |key, spin| read_spin(key, spin, varies[1]))?;
    Ok([velocity, spin.unwrap_or_else(VectorExpr::zero)])
}

impl RawMotion {
    pub fn read(&self, key: &Key) -> Result<Motion> {
        Ok(match self {
            Self::Fixed => Motion::Fixed,
            Self::Prescribed { velocity: None, spin: None } => {
                return Err(key.place.error("prescribes nothing", "give `velocity`, `spin` or both"));
            }
            Self::Prescribed { velocity, spin } => {
                let [velocity, spin] = read_velocity_and_spin(key, velocity, spin, [Varies::InTime; 2])?.map(Box::new);
                Motion::Prescribed { velocity, spin }
            }
            Self::Free(free) => Motion::Free(Box::new(free.read(key)?)),
        })
    }
}

impl RawSpring {
    /// The stiffness and the damping for `axes`. One number stands for them all.
    fn read(&self, key: &Key, axes: DVec3) -> Result<[DVec3; 2]> {
        let read = |key: &Key, raw: &Nums| match raw {
            Nums::One(value) => Ok(axes * key.not_negative(value)?),
            Nums::Many(values) => {
                key.components(values, axes.element_sum() as usize, Varies::Never)?;
                let mut vector = DVec3::ZERO;
                let along = DVec3::AXES.into_iter().filter(|axis| axis.dot(axes) > 0.0);
                for (n, (axis, value)) in along.zip(values).enumerate() {
                    vector += axis * key.item(n).not_negative(value)?;
                }
                Ok(vector)
            }
        };
        let stiffness = key.optional("stiffness", &self.stiffness, read)?.unwrap_or_default();
        Ok([stiffness, key.optional("damping", &self.damping, read)?.unwrap_or_default()])
    }
}

impl RawFree {
    fn read(&self, key: &Key) -> Result<Free> {
        let weight = match (&self.density, &self.mass) {
            (Some(density), None) => Weight::Density(key.key("density").positive(density)?),
            (None, Some(mass)) => Weight::Mass(key.key("mass").positive(mass)?),
            _ => return Err(key.place.error("needs either `density` or `mass`", "give exactly one of the two")),
        };
        let axes = if key.scope.dimensions == 2 { [DVec3::ONE - DVec3::Z, DVec3::Z] } else { [DVec3::ONE; 2] };
        let mut freedom = axes;
        for &lock in &self.locked {
            freedom[lock as usize / 3][lock as usize % 3] = 0.0;
        }
        let [stiffness, damping] = self.spring.read(&key.key("spring"), axes[0])?;
        let [torsional_stiffness, torsional_damping] = self.torsion.read(&key.key("torsion"), axes[1])?;
        Ok(Free {
            weight,
            start: read_velocity_and_spin(key, &self.velocity, &self.spin, [Varies::Never; 2])?
                .map(|part| part.eval(DVec3::ZERO, 0.0)),
            freedom,
            stiffness: [stiffness, torsional_stiffness],
            damping: [damping, torsional_damping],
            collides: self.collides.unwrap_or(true),
        })
    }
}
