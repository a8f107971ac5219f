//! The keys of `numerics` as parsed, and their checks.

use serde::Deserialize;

use super::{
    BodyWalls, Collision, Equilibrium, FaceWalls, ForceScheme, HighOrder, LatticeName, Memory, Method, MrtRates,
    NumericsChoices, ScalarCollision, ScalarLattice, Storage, Turbulence, WallFunction,
};
use crate::case::flow::immersion::RawImmersion;
use crate::case::flow::phase_model::RawPhaseModel;
use crate::case::flow::rheology::RawAdaptiveStep;
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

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
    pub(in crate::case::flow) method: Method,
    body_walls: BodyWalls,
    pub(in crate::case::flow) face_walls: FaceWalls,
    force_scheme: ForceScheme,
    scalar_lattice: Option<ScalarLattice>,
    scalar_collision: Option<ScalarCollision>,
    relaxation_times: Option<Vec<Num>>,
    adaptive_step: Option<RawAdaptiveStep>,
    pub(in crate::case::flow) two_phase: Option<RawPhaseModel>,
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

fn rate(key: &Key, raw: &Num) -> Result<f64> {
    let rate = key.positive(raw)?;
    if rate >= 2.0 {
        return Err(key.place.error("is not a stable rate", "give one between 0 and 2"));
    }
    Ok(rate)
}

/// The collision that a case chooses, if any, and the parameters of every collision.
struct CollisionChoice {
    collision: Option<Collision>,
    mrt_rates: MrtRates,
    high_order: HighOrder,
    cumulant_limiter: Option<f64>,
}

impl CollisionChoice {
    fn read(key: &Key, raw: &Option<RawCollision>) -> Result<Self> {
        let dimensions = key.scope.dimensions;
        // Lallemand and Luo's rates in 2D, and Conrad's in 3D.
        let mut mrt_rates = if dimensions == 2 {
            MrtRates { bulk: 1.64, even: 1.54, odd: 1.9 }
        } else {
            MrtRates { bulk: 1.0, even: 1.0, odd: 1.0 }
        };
        let mut high_order = HighOrder::Fixed;
        let mut cumulant_limiter = None;
        let Some(raw) = raw else {
            return Ok(Self { collision: None, mrt_rates, high_order, cumulant_limiter });
        };
        let collision = match raw {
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
        };
        Ok(Self { collision: Some(collision), mrt_rates, high_order, cumulant_limiter })
    }
}

impl RawTurbulence {
    fn read(&self, key: &Key) -> Result<Turbulence> {
        let read = |constant, default| Ok(key.optional("constant", constant, Key::not_negative)?.unwrap_or(default));
        Ok(match self {
            RawTurbulence::None => Turbulence::None,
            RawTurbulence::Smagorinsky { constant } => {
                Turbulence::Smagorinsky { constant: read(constant, Turbulence::SMAGORINSKY_CONSTANT)? }
            }
            RawTurbulence::DynamicSmagorinsky => Turbulence::DynamicSmagorinsky,
            RawTurbulence::Wale { constant } => {
                Turbulence::Wale { constant: read(constant, Turbulence::WALE_CONSTANT)? }
            }
        })
    }
}

impl RawNumerics {
    /// Refuses a lattice that does not suit the dimensions or the collision.
    fn check_lattice(&self, key: &Key, collision: Option<Collision>) -> Result<()> {
        let dimensions = key.scope.dimensions;
        let suitable = collision.unwrap_or(Collision::Trt).lattices(dimensions);
        if self.lattice.is_some_and(|lattice| !suitable.contains(&lattice)) {
            let with = collision.map_or(String::new(), |collision| format!(" and the {collision:?} collision"));
            let names: Vec<String> = suitable.iter().map(|lattice| format!("{lattice:?}")).collect();
            return Err(key
                .key("lattice")
                .place
                .error(format!("does not suit a {dimensions}D domain{with}"), format!("use {}", names.join(" or "))));
        }
        Ok(())
    }

    pub fn read(&self, key: &Key) -> Result<NumericsChoices> {
        let CollisionChoice { collision, mrt_rates, high_order, cumulant_limiter } =
            CollisionChoice::read(&key.key("collision"), &self.collision)?;
        self.check_lattice(key, collision)?;
        let turbulence = key.optional("turbulence", &self.turbulence, |key, model| model.read(key))?;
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
