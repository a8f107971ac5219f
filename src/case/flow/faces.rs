//! The boundary conditions on the sides of a `Flow` domain, and the sponge layers along them.

use indexmap::IndexMap;
use serde::Deserialize;

use crate::case::domain::{Domain, Side};
use crate::case::expr::{Expr, VectorExpr};
use crate::case::roughness;
use crate::case::scope::{Key, Varies::InSpaceAndTime};
use crate::case::syntax::Num;
use crate::error::Result;

/// The boundary condition on a side of the domain.
#[derive(Clone, Debug)]
pub enum DomainBc {
    Periodic,
    Wall {
        velocity: VectorExpr,
    },
    Slip,
    Inlet {
        velocity: VectorExpr,
        turbulence: Option<InletTurbulence>,
    },
    /// With `total`, the pressure is that of a reservoir at rest, and fluid enters along the normal.
    PressureInlet {
        pressure: Expr,
        total: bool,
    },
    Outlet {
        pressure: Expr,
        absorbing: Option<bool>,
    },
    FarField {
        velocity: VectorExpr,
    },
}

/// Synthetic turbulence at an inlet.
#[derive(Clone, Copy, Debug)]
pub struct InletTurbulence {
    /// The rms of each component over the local speed.
    pub intensity: f64,
    /// The size of the eddies.
    pub length: f64,
    pub seed: u64,
}

/// An absorbing layer along a side of the domain.
#[derive(Clone, Debug)]
pub struct Sponge {
    pub side: Side,
    pub thickness: f64,
    /// The velocity that the sponge relaxes towards. Without one, it adds viscosity.
    pub velocity: Option<VectorExpr>,
}

impl DomainBc {
    pub fn velocity(&self) -> Option<&VectorExpr> {
        match self {
            Self::Wall { velocity } | Self::Inlet { velocity, .. } | Self::FarField { velocity } => Some(velocity),
            Self::Periodic | Self::Slip | Self::PressureInlet { .. } | Self::Outlet { .. } => None,
        }
    }

    pub fn pressure(&self) -> Option<&Expr> {
        match self {
            Self::PressureInlet { pressure, .. } | Self::Outlet { pressure, .. } => Some(pressure),
            Self::Periodic | Self::Wall { .. } | Self::Slip | Self::Inlet { .. } | Self::FarField { .. } => None,
        }
    }

    /// Whether it is meant to let fluid through.
    pub fn is_open(&self) -> bool {
        match self {
            Self::Periodic | Self::Wall { .. } | Self::Slip => false,
            Self::Inlet { .. } | Self::PressureInlet { .. } | Self::Outlet { .. } | Self::FarField { .. } => true,
        }
    }

    /// Whether it ties the pressure to a level.
    pub fn sets_pressure(&self) -> bool {
        match self {
            Self::Periodic | Self::Wall { .. } | Self::Slip | Self::Inlet { .. } => false,
            Self::PressureInlet { .. } | Self::Outlet { .. } | Self::FarField { .. } => true,
        }
    }

    /// Whether one of its expressions names t.
    pub fn uses_time(&self) -> bool {
        self.velocity().iter().flat_map(|velocity| &velocity.0).chain(self.pressure()).any(Expr::uses_time)
    }

    pub fn varies_in_time(&self) -> bool {
        self.velocity().is_some_and(VectorExpr::varies_in_time) || self.pressure().is_some_and(Expr::varies_in_time)
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawFace {
    Wall {
        velocity: Option<Vec<Num>>,
        roughness: Option<Num>,
        roughness_length: Option<Num>,
    },
    Slip,
    Symmetry,
    Inlet {
        velocity: Option<Vec<Num>>,
        turbulence: Option<RawInletTurbulence>,
        pressure: Option<Num>,
        total_pressure: Option<Num>,
    },
    Outlet {
        pressure: Option<Num>,
        absorbing: Option<bool>,
    },
    FarField {
        velocity: Vec<Num>,
    },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawInletTurbulence {
    intensity: Num,
    length: Num,
    seed: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawSponge {
    thickness: Num,
    velocity: Option<Vec<Num>>,
}

pub fn read_sponges(key: &Key, raw: &IndexMap<Side, RawSponge>, domain: &Domain) -> Result<Vec<Sponge>> {
    let mut sponges = Vec::new();
    for (&side, sponge) in raw {
        let key = side.key_in(key)?;
        let thickness = key.key("thickness").positive(&sponge.thickness)?;
        if !(2.0 * domain.cell..=domain.size()[side.axis()]).contains(&thickness) {
            return Err(key
                .key("thickness")
                .place
                .error("does not fit", "make it at least two cells, and less than the domain"));
        }
        let velocity =
            key.optional("velocity", &sponge.velocity, |key, velocity| key.vector_expr(velocity, InSpaceAndTime))?;
        sponges.push(Sponge { side, thickness, velocity });
    }
    Ok(sponges)
}

/// The faces that are `Symmetry`.
pub fn read_symmetry_planes(key: &Key, raw: &IndexMap<Side, RawFace>) -> Result<Vec<Side>> {
    let is_plane = |side: &Side| matches!(raw.get(side), Some(RawFace::Symmetry));
    let planes: Vec<Side> = Side::ALL.into_iter().filter(is_plane).collect();
    if let Some(side) = planes.iter().find(|side| side.is_high() && is_plane(&side.opposite())) {
        let fault = format!("is `Symmetry`, as {:?} is, so the model would repeat without end", side.opposite());
        return Err(key.key(&side.name()).place.error(fault, "make one of them `Slip`"));
    }
    Ok(planes)
}

impl RawFace {
    /// The height of equivalent sand grains on a wall; zero on any other face.
    pub fn roughness(&self, key: &Key) -> Result<f64> {
        match self {
            Self::Wall { roughness, roughness_length, .. } => roughness::read(key, roughness, roughness_length),
            _ => Ok(0.0),
        }
    }

    pub fn read(&self, key: &Key, domain: &Domain) -> Result<DomainBc> {
        let speed = |velocity: &[Num]| key.key("velocity").vector_expr(velocity, InSpaceAndTime);
        let level = |name: &str, pressure: &Num| key.key(name).expr(pressure, InSpaceAndTime);
        Ok(match self {
            Self::Wall { velocity, .. } => {
                DomainBc::Wall { velocity: key.vector_or_zero("velocity", velocity, InSpaceAndTime)? }
            }
            Self::Slip | Self::Symmetry => DomainBc::Slip,
            Self::Inlet { velocity: Some(velocity), turbulence, pressure: None, total_pressure: None } => {
                let turbulence =
                    key.optional("turbulence", turbulence, |key, turbulence| turbulence.read(key, domain))?;
                DomainBc::Inlet { velocity: speed(velocity)?, turbulence }
            }
            Self::Inlet { velocity: None, turbulence: None, pressure: Some(pressure), total_pressure: None } => {
                DomainBc::PressureInlet { pressure: level("pressure", pressure)?, total: false }
            }
            Self::Inlet { velocity: None, turbulence: None, pressure: None, total_pressure: Some(pressure) } => {
                DomainBc::PressureInlet { pressure: level("total_pressure", pressure)?, total: true }
            }
            Self::Inlet { .. } => {
                let remedy = "give `velocity`, with `turbulence` if you like, or `pressure`, or `total_pressure`";
                return Err(key.place.error("needs exactly one way to drive it", remedy));
            }
            Self::FarField { velocity } => DomainBc::FarField { velocity: speed(velocity)? },
            Self::Outlet { pressure, absorbing } => DomainBc::Outlet {
                pressure: level("pressure", pressure.as_ref().unwrap_or(&Num::Literal(0.0)))?,
                absorbing: *absorbing,
            },
        })
    }
}

impl RawInletTurbulence {
    fn read(&self, key: &Key, domain: &Domain) -> Result<InletTurbulence> {
        let intensity = key.key("intensity").positive(&self.intensity)?;
        let length = key.key("length").positive(&self.length)?;
        if intensity > 0.5 {
            return Err(key
                .key("intensity")
                .place
                .error("is a share of the speed", "write 0.05 for 5%, and at most 0.5"));
        }
        if length < 2.0 * domain.cell {
            return Err(key.key("length").place.error("is under two cells", "use larger eddies, or a smaller cell"));
        }
        Ok(InletTurbulence { intensity, length, seed: key.optional("seed", &self.seed, Key::whole)?.unwrap_or(0) })
    }
}
