//! Generalised Newtonian fluids, and the adaptive time step for them.

use serde::{Deserialize, Serialize};

use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

/// A viscosity law. Viscosities and stresses are divided by the density. `shaders/physics/rheology/hooks.wgsl` has
/// the same formulas.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "law")]
pub enum Rheology {
    /// nu = consistency * rate^(index - 1) + yield_stress * (1 - exp(-regularization * rate)) / rate (Papanastasiou
    /// 1987).
    HerschelBulkley { consistency: f64, index: f64, yield_stress: f64, regularization: f64 },
    /// nu = infinite_shear + (zero_shear - infinite_shear) * (1 + (time * rate)^transition)^((index - 1) / transition).
    /// Cross's law is the case index = 1 - transition.
    CarreauYasuda { zero_shear: f64, infinite_shear: f64, time: f64, index: f64, transition: f64 },
}

impl Rheology {
    /// The kinematic viscosity at this shear rate.
    pub fn viscosity(&self, rate: f64) -> f64 {
        match *self {
            Self::HerschelBulkley { consistency, index, yield_stress, regularization } => {
                consistency * rate.powf(index - 1.0) - yield_stress * (-regularization * rate).exp_m1() / rate
            }
            Self::CarreauYasuda { zero_shear, infinite_shear, time, index, transition } => {
                let thinning = (1.0 + (time * rate).powf(transition)).powf((index - 1.0) / transition);
                infinite_shear + (zero_shear - infinite_shear) * thinning
            }
        }
    }

    /// Whether the fluid is shear-thickening.
    pub fn thickens(&self) -> bool {
        match *self {
            Self::HerschelBulkley { index, yield_stress, .. } => index > 1.0 && yield_stress == 0.0,
            Self::CarreauYasuda { index, .. } => index > 1.0,
        }
    }
}

/// The key `fluid`, checked.
pub struct Fluid {
    pub density: f64,
    /// The kinematic viscosity. With a rheology, it is that at a typical shear rate.
    pub viscosity: f64,
    pub rheology: Option<Rheology>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawFluid {
    density: Num,
    viscosity: Option<Num>,
    dynamic_viscosity: Option<Num>,
    rheology: Option<RawRheology>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawRheology {
    PowerLaw {
        consistency: Num,
        index: Num,
    },
    CarreauYasuda {
        zero_shear: Num,
        infinite_shear: Option<Num>,
        time: Num,
        index: Num,
        transition: Option<Num>,
    },
    Cross {
        zero_shear: Num,
        infinite_shear: Option<Num>,
        time: Num,
        exponent: Num,
    },
    HerschelBulkley {
        yield_stress: Num,
        consistency: Num,
        index: Option<Num>,
        #[serde(alias = "regularisation")]
        regularization: Num,
    },
}

impl RawFluid {
    /// A viscosity law is evaluated at `rate`, a typical shear rate.
    pub fn read(&self, key: &Key, rate: f64) -> Result<Fluid> {
        let density = key.key("density").positive(&self.density)?;
        match (&self.viscosity, &self.dynamic_viscosity, &self.rheology) {
            (Some(viscosity), None, None) => {
                Ok(Fluid { density, viscosity: key.key("viscosity").positive(viscosity)?, rheology: None })
            }
            (None, Some(dynamic), None) => {
                let viscosity = key.key("dynamic_viscosity").positive(dynamic)? / density;
                Ok(Fluid { density, viscosity, rheology: None })
            }
            (None, None, Some(law)) => {
                let law = law.read(&key.key("rheology"), density)?;
                Ok(Fluid { density, viscosity: law.viscosity(rate), rheology: Some(law) })
            }
            (None, None, None) => Err(key.place.error(
                "has no `viscosity`",
                "give that, `dynamic_viscosity`, or `rheology` if it depends on the shear rate",
            )),
            _ => Err(key
                .place
                .error("gives the viscosity twice", "keep one of `viscosity`, `dynamic_viscosity` and `rheology`")),
        }
    }
}

impl RawRheology {
    fn read(&self, key: &Key, density: f64) -> Result<Rheology> {
        let dynamic = |name: &str, raw: &Num| Ok(key.key(name).positive(raw)? / density);
        // With an index of 0 or less, the stress would not grow with the rate.
        let flow_index = |key: &Key, raw: &Num| key.within(raw, 0.01..=3.0);
        let plateaus = |zero: &Num, infinite: &Option<Num>, time: &Num, index: f64, transition: f64| {
            let zero_shear = dynamic("zero_shear", zero)?;
            let infinite_shear = key.optional("infinite_shear", infinite, Key::not_negative)?.unwrap_or(0.0) / density;
            if infinite_shear > zero_shear {
                let remedy = "lower it; for a fluid that thickens, give `CarreauYasuda` an `index` above 1";
                return Err(key.key("infinite_shear").place.error("is above `zero_shear`", remedy));
            }
            let time = key.key("time").positive(time)?;
            Ok(Rheology::CarreauYasuda { zero_shear, infinite_shear, time, index, transition })
        };
        match self {
            Self::PowerLaw { consistency, index } => Ok(Rheology::HerschelBulkley {
                consistency: dynamic("consistency", consistency)?,
                index: flow_index(&key.key("index"), index)?,
                yield_stress: 0.0,
                regularization: 0.0,
            }),
            Self::HerschelBulkley { yield_stress, consistency, index, regularization } => {
                Ok(Rheology::HerschelBulkley {
                    consistency: dynamic("consistency", consistency)?,
                    index: key.optional("index", index, flow_index)?.unwrap_or(1.0),
                    yield_stress: key.key("yield_stress").not_negative(yield_stress)? / density,
                    regularization: key.key("regularization").positive(regularization)?,
                })
            }
            Self::CarreauYasuda { zero_shear, infinite_shear, time, index, transition } => {
                let transition = key.optional("transition", transition, |key, power| key.within(power, 0.05..=10.0))?;
                let index = flow_index(&key.key("index"), index)?;
                plateaus(zero_shear, infinite_shear, time, index, transition.unwrap_or(2.0))
            }
            Self::Cross { zero_shear, infinite_shear, time, exponent } => {
                let exponent = key.key("exponent").within(exponent, 0.05..=1.0)?;
                plateaus(zero_shear, infinite_shear, time, 1.0 - exponent, exponent)
            }
        }
    }
}

/// What an adaptive step is chosen for.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, PartialEq, Eq)]
pub enum StepGoal {
    /// The lowest viscosity at the bottom of the lattice's range, which leaves the most room above it.
    Range,
    /// The highest viscosity at the top of that range, which gives the longest step that clips nothing.
    Speed,
}

/// The viscosity adaption of Conrad 2015.
#[derive(Clone, Copy, Debug)]
pub struct AdaptiveStep {
    pub goal: Option<StepGoal>,
    /// The number of steps before the first update of the time step.
    pub after: u64,
    /// The number of steps between two updates.
    pub every: u64,
    /// The fraction of the way to the goal that one update goes.
    pub gain: f64,
    /// The relative change below which an update is skipped.
    pub threshold: f64,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawAdaptiveStep {
    goal: Option<StepGoal>,
    after_steps: Option<Num>,
    every_steps: Option<Num>,
    gain: Option<Num>,
    threshold: Option<Num>,
}

impl RawAdaptiveStep {
    pub fn read(&self, key: &Key) -> Result<AdaptiveStep> {
        let every = key.optional("every_steps", &self.every_steps, |key, every| key.whole_within(every, 1..=1000))?;
        let threshold = key.optional("threshold", &self.threshold, |key, least| key.within(least, 1e-7..=0.005))?;
        // The defaults trade how soon the step reaches its goal against how much each change disturbs the flow. It ends
        // within `threshold / gain` of the goal.
        // Guarded by `the_step_adapts_and_outputs_stay_on_time`.
        Ok(AdaptiveStep {
            goal: self.goal,
            after: key.optional("after_steps", &self.after_steps, Key::whole)?.unwrap_or(100),
            every: every.unwrap_or(10).into(),
            gain: key.optional("gain", &self.gain, |key, gain| key.within(gain, 0.001..=1.0))?.unwrap_or(0.05),
            threshold: threshold.unwrap_or(2e-6),
        })
    }
}
