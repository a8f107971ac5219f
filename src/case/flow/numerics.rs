//! The numerics that a `Flow` case may choose.

use serde::{Deserialize, Serialize};

use super::immersion::{Immersion, RawImmersion};
use super::phase_model::{PhaseChoices, RawPhaseModel};
use super::rheology::{AdaptiveStep, RawAdaptiveStep};
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum LatticeName {
    /// Of the dense gas alone.
    D1Q5,
    D2Q9,
    D3Q15,
    D3Q19,
    D3Q27,
}

/// Each has a file of its name in `shaders/solvers/lbm/collision`.
#[derive(Clone, Copy, Debug, Serialize, PartialEq, Eq)]
#[serde(rename_all = "snake_case")]
pub enum Collision {
    Bgk,
    Trt,
    Regularized,
    Mrt,
    CentralMoments,
    Cumulant,
    Kbc,
}

/// The rates of the central-moment collision above second order.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, PartialEq, Eq)]
pub enum HighOrder {
    Unit,
    Fixed,
    Adaptive,
}

/// The free rates of the MRT collision.
#[derive(Clone, Copy, Debug, Serialize)]
pub struct MrtRates {
    bulk: f64,
    even: f64,
    pub odd: f64,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Storage {
    F32,
    F16,
}

/// Whether every cell of the box has memory, or only the blocks that hold fluid.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Memory {
    Dense,
    Sparse,
}

/// Whether the fluid's inertia follows the lattice density, or is constant (He and Luo 1997).
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Equilibrium {
    Compressible,
    Incompressible,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Turbulence {
    None,
    Smagorinsky { constant: f64 },
    DynamicSmagorinsky,
    Wale { constant: f64 },
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum WallFunction {
    None,
    LogLaw,
}

/// How the links that a fitted body cuts are closed.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
pub enum BodyWalls {
    #[default]
    Bouzidi,
    Mei,
    Filippova,
}

/// Whether the walls of the domain lie half a link beyond its cells, or on their centres.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
pub enum FaceWalls {
    #[default]
    HalfWay,
    CounterSlip,
}

/// How a body force enters the collision.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
pub enum ForceScheme {
    #[default]
    Guo,
    ShanChen,
    #[serde(alias = "Kupershtokh")]
    ExactDifference,
}

/// Whether the state is populations, or their moments alone (Inamuro's lattice kinetic scheme).
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
pub enum Method {
    #[default]
    LatticeBoltzmann,
    LatticeKinetic,
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum ScalarLattice {
    D2Q5,
    D2Q9,
    D3Q7,
    D3Q15,
    D3Q19,
    D3Q27,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
pub enum ScalarCollision {
    Bgk,
    #[default]
    #[serde(alias = "Regularised")]
    Regularized,
}

impl LatticeName {
    /// Those that any flow can have.
    pub const ALL: [Self; 4] = [Self::D2Q9, Self::D3Q15, Self::D3Q19, Self::D3Q27];

    pub fn dimensions(self) -> usize {
        match self {
            Self::D1Q5 => 1,
            Self::D2Q9 => 2,
            _ => 3,
        }
    }
}

impl Collision {
    pub const ALL: [Self; 7] =
        [Self::Bgk, Self::Trt, Self::Regularized, Self::Mrt, Self::CentralMoments, Self::Cumulant, Self::Kbc];

    /// Whether moments above the shear stress outlive it.
    pub fn keeps_higher_moments(self) -> bool {
        !matches!(self, Self::Regularized | Self::Cumulant)
    }

    /// The lattices that it has in these dimensions, the default first.
    pub fn lattices(self, dimensions: usize) -> &'static [LatticeName] {
        use LatticeName::*;
        match self {
            _ if dimensions == 1 => &[D1Q5],
            _ if dimensions == 2 => &[D2Q9],
            Self::Bgk | Self::Trt | Self::Regularized => &[D3Q19, D3Q15, D3Q27],
            Self::Mrt => &[D3Q19],
            Self::CentralMoments | Self::Cumulant => &[D3Q27],
            Self::Kbc => &[D3Q27, D3Q15, D3Q19],
        }
    }
}

impl Storage {
    pub const ALL: [Self; 2] = [Self::F32, Self::F16];

    pub fn bytes(self) -> u64 {
        if self == Self::F16 { 2 } else { 4 }
    }
}

impl Turbulence {
    const SMAGORINSKY_CONSTANT: f64 = 0.1;
    const WALE_CONSTANT: f64 = 0.5;
    pub const DEFAULT: Self = Self::Smagorinsky { constant: Self::SMAGORINSKY_CONSTANT };

    pub fn name(self) -> &'static str {
        match self {
            Self::None => "None",
            Self::Smagorinsky { .. } => "Smagorinsky",
            Self::DynamicSmagorinsky => "DynamicSmagorinsky",
            Self::Wale { .. } => "Wale",
        }
    }

    pub fn constant(self) -> Option<f64> {
        match self {
            Self::Smagorinsky { constant } | Self::Wale { constant } => Some(constant),
            _ => None,
        }
    }

    /// Whether it needs a number for each cell that comes from the cell's neighbours.
    pub fn is_stored(self) -> bool {
        matches!(self, Self::DynamicSmagorinsky | Self::Wale { .. })
    }
}

/// The numerics, where the case chooses them.
#[derive(Clone, Debug)]
pub struct NumericsChoices {
    pub lattice: Option<LatticeName>,
    pub collision: Option<Collision>,
    pub mrt_rates: MrtRates,
    pub high_order: HighOrder,
    /// With one, the cumulant collision relaxes the third order slowly.
    pub cumulant_limiter: Option<f64>,
    pub equilibrium: Option<Equilibrium>,
    pub turbulence: Option<Turbulence>,
    pub wall_function: Option<WallFunction>,
    pub storage: Option<Storage>,
    pub memory: Option<Memory>,
    pub lattice_speed: Option<f64>,
    pub immersed: Immersion,
    pub method: Method,
    pub body_walls: BodyWalls,
    pub face_walls: FaceWalls,
    pub force_scheme: ForceScheme,
    pub scalar_lattice: Option<ScalarLattice>,
    pub scalar_collision: Option<ScalarCollision>,
    /// The range that a rheology is held in.
    pub relaxation_times: Option<[f64; 2]>,
    pub adaptive_step: Option<AdaptiveStep>,
    pub two_phase: PhaseChoices,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawNumerics {
    lattice: Option<LatticeName>,
    collision: Option<RawCollision>,
    equilibrium: Option<Equilibrium>,
    #[serde(deserialize_with = "present")]
    turbulence: Option<RawTurbulence>,
    #[serde(deserialize_with = "present")]
    wall_function: Option<WallFunction>,
    storage: Option<Storage>,
    memory: Option<Memory>,
    lattice_speed: Option<Num>,
    immersed: RawImmersion,
    pub(super) method: Method,
    body_walls: BodyWalls,
    pub(super) face_walls: FaceWalls,
    force_scheme: ForceScheme,
    scalar_lattice: Option<ScalarLattice>,
    scalar_collision: Option<ScalarCollision>,
    relaxation_times: Option<Vec<Num>>,
    adaptive_step: Option<RawAdaptiveStep>,
    pub(super) two_phase: Option<RawPhaseModel>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawCollision {
    Bgk,
    Trt,
    #[serde(alias = "Regularised")]
    Regularized,
    Mrt {
        bulk: Option<Num>,
        even: Option<Num>,
        odd: Option<Num>,
    },
    CentralMoments {
        high_order: Option<HighOrder>,
    },
    Cumulant {
        limiter: Option<Num>,
    },
    Kbc,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawTurbulence {
    None,
    Smagorinsky { constant: Option<Num> },
    DynamicSmagorinsky,
    Wale { constant: Option<Num> },
}

/// Reads a key's value as a `T` even if it is spelled `None`, which RON would take for "not given".
fn present<'de, D: serde::Deserializer<'de>, T: Deserialize<'de>>(deserializer: D) -> Result<Option<T>, D::Error> {
    T::deserialize(deserializer).map(Some)
}

fn rate(key: &Key, written: &Num) -> Result<f64> {
    Some(key.positive(written)?)
        .filter(|&rate| rate < 2.0)
        .ok_or_else(|| key.place.error("is not a stable rate", "give one between 0 and 2"))
}

impl RawNumerics {
    pub fn read(&self, key: &Key) -> Result<NumericsChoices> {
        let dimensions = key.scope.dimensions;
        // Lallemand and Luo's rates in 2D, and Conrad's in 3D.
        let mut mrt_rates = if dimensions == 2 {
            MrtRates { bulk: 1.64, even: 1.54, odd: 1.9 }
        } else {
            MrtRates { bulk: 1.0, even: 1.0, odd: 1.0 }
        };
        let mut high_order = HighOrder::Fixed;
        let mut cumulant_limiter = None;
        let collision = key.optional("collision", &self.collision, |key, collision| {
            Ok(match collision {
                RawCollision::Bgk => Collision::Bgk,
                RawCollision::Trt => Collision::Trt,
                RawCollision::Regularized => Collision::Regularized,
                RawCollision::Mrt { bulk, even, odd } => {
                    mrt_rates = MrtRates {
                        bulk: key.optional("bulk", bulk, rate)?.unwrap_or(mrt_rates.bulk),
                        even: key.optional("even", even, rate)?.unwrap_or(mrt_rates.even),
                        odd: key.optional("odd", odd, rate)?.unwrap_or(mrt_rates.odd),
                    };
                    Collision::Mrt
                }
                RawCollision::CentralMoments { high_order: chosen } => {
                    high_order = chosen.unwrap_or(high_order);
                    Collision::CentralMoments
                }
                RawCollision::Cumulant { limiter } => {
                    if limiter.is_some() && dimensions < 3 {
                        return Err(key.key("limiter").place.error("acts only in 3D", "write `Cumulant` alone"));
                    }
                    cumulant_limiter = key.optional("limiter", limiter, Key::positive)?;
                    Collision::Cumulant
                }
                RawCollision::Kbc => Collision::Kbc,
            })
        })?;
        let suitable = collision.unwrap_or(Collision::Trt).lattices(dimensions);
        if self.lattice.is_some_and(|lattice| !suitable.contains(&lattice)) {
            let with = collision.map_or(String::new(), |collision| format!(" and the {collision:?} collision"));
            let names: Vec<String> = suitable.iter().map(|lattice| format!("{lattice:?}")).collect();
            return Err(key
                .key("lattice")
                .place
                .error(format!("does not suit a {dimensions}D domain{with}"), format!("use {}", names.join(" or "))));
        }
        let turbulence = key.optional("turbulence", &self.turbulence, |key, model| {
            let read =
                |constant, default| Ok(key.optional("constant", constant, Key::not_negative)?.unwrap_or(default));
            Ok(match model {
                RawTurbulence::None => Turbulence::None,
                RawTurbulence::Smagorinsky { constant } => {
                    Turbulence::Smagorinsky { constant: read(constant, Turbulence::SMAGORINSKY_CONSTANT)? }
                }
                RawTurbulence::DynamicSmagorinsky => Turbulence::DynamicSmagorinsky,
                RawTurbulence::Wale { constant } => {
                    Turbulence::Wale { constant: read(constant, Turbulence::WALE_CONSTANT)? }
                }
            })
        })?;
        Ok(NumericsChoices {
            lattice: self.lattice,
            collision,
            mrt_rates,
            high_order,
            cumulant_limiter,
            equilibrium: self.equilibrium,
            turbulence,
            wall_function: self.wall_function,
            storage: self.storage,
            memory: self.memory,
            immersed: self.immersed.read(&key.key("immersed"))?,
            lattice_speed: key.optional("lattice_speed", &self.lattice_speed, Key::positive)?,
            method: self.method,
            body_walls: self.body_walls,
            face_walls: self.face_walls,
            force_scheme: self.force_scheme,
            scalar_lattice: self.scalar_lattice,
            scalar_collision: self.scalar_collision,
            relaxation_times: key.optional("relaxation_times", &self.relaxation_times, |key, range| {
                key.range(range, |key, time| key.within(time, 0.500_001..=50.0))
            })?,
            adaptive_step: key.optional("adaptive_step", &self.adaptive_step, |key, step| step.read(key))?,
            two_phase: key.optional("two_phase", &self.two_phase, |key, model| model.read(key))?.unwrap_or_default(),
        })
    }
}
