//! The numerics that a `Flow` case may choose.

mod raw;

use serde::{Deserialize, Serialize};

pub use self::raw::RawNumerics;
use super::immersion::Immersion;
use super::phase_model::PhaseChoices;
use super::rheology::AdaptiveStep;

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum LatticeName {
    /// For the dense gas only.
    D1Q5,
    D2Q9,
    D3Q15,
    D3Q19,
    D3Q27,
}

/// The collision operators. Each has a file of its name in `shaders/solvers/lbm/collision`.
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

/// The floating-point format in which populations are stored.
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

/// Whether the momentum uses the local density, or a constant one (He and Luo 1997).
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Equilibrium {
    Compressible,
    Incompressible,
}

/// The subgrid model of a large-eddy simulation.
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

/// The interpolated bounce-back scheme on the links that a fitted body cuts.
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
    /// The lattices that any flow can have.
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

    /// Whether non-equilibrium moments above second order survive the collision.
    pub fn keeps_higher_moments(self) -> bool {
        !matches!(self, Self::Regularized | Self::Cumulant)
    }

    /// The lattices that the collision supports in these dimensions, the default first.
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
    /// The usual value for flows along walls. A higher one damps more of the resolved eddies.
    /// Guarded by `a_channel_has_deans_friction`.
    const SMAGORINSKY_CONSTANT: f64 = 0.1;
    /// A higher value damps more of the resolved eddies, and a lower one is less stable.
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

    /// Whether the model stores a value for each cell, computed from the cell's neighbours.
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
    /// If given, the cumulant collision relaxes the third order slowly, with this limiter.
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
    /// The range that the relaxation time of a non-Newtonian fluid is clamped to.
    pub relaxation_times: Option<[f64; 2]>,
    pub adaptive_step: Option<AdaptiveStep>,
    pub two_phase: PhaseChoices,
}
