//! The options of the immersed-boundary method, and of contact between bodies.

use serde::{Deserialize, Serialize};

use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;
use crate::words;

/// The default gain and passes of direct forcing, with the four-point kernel. The gain is just under the limit of
/// stability, 5.33. More passes leave less slip, at a cost in proportion.
/// Guarded by `every_kernel_and_forcing_gives_the_stress_of_couette_flow_between_walls_as_thick_as_the_kernel`.
const DIRECT_GAIN: f64 = 5.0;
const DIRECT_PASSES: u32 = 3;
/// The fraction of the feedback integral that a step forgets by default. It keeps the integral from winding up where
/// markers are close or uneven, and leaves some slip.
const LEAK: f64 = 0.01;

/// The discrete delta function that ties a marker to the cells round it.
#[derive(Clone, Copy, Debug, Default, Deserialize, Serialize, PartialEq, Eq)]
#[expect(clippy::enum_variant_names, reason = "case files use these names")]
pub enum MarkerKernel {
    TwoPoint = 2,
    ThreePoint,
    #[default]
    FourPoint,
}

/// The forcing scheme. Gains are in lattice units: a stress per unit of slip velocity.
#[derive(Clone, Copy, Debug, Serialize)]
#[serde(tag = "name")]
pub enum Forcing {
    Direct { passes: u32, gain: f64 },
    Feedback { integral: f64, proportional: f64, leak: f64 },
}

#[derive(Clone, Copy, Debug, Serialize)]
pub struct Immersion {
    pub kernel: MarkerKernel,
    pub forcing: Forcing,
    /// The distance between markers, in cells.
    pub spacing: f64,
    /// The depth of the markers under the surface, in cells.
    pub retraction: Option<f64>,
    /// Whether the loads leave out the inertia of the fluid inside a body.
    pub inner_correction: bool,
}

/// The coefficients of restitution and of Coulomb friction in collisions of bodies.
#[derive(Clone, Copy, Debug)]
pub struct Contact {
    pub restitution: f64,
    pub friction: f64,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawImmersion {
    kernel: MarkerKernel,
    forcing: Option<RawForcing>,
    spacing: Option<Num>,
    retraction: Option<Num>,
    inner_correction: Option<bool>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawForcing {
    Direct { passes: Option<Num>, gain: Option<Num> },
    Feedback { integral: Option<Num>, proportional: Option<Num>, leak: Option<Num> },
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawContact {
    restitution: Option<Num>,
    friction: Option<Num>,
}

impl MarkerKernel {
    /// The width of its support, in cells.
    pub fn width(self) -> u32 {
        self as u32
    }

    /// The largest value that comes back when 1 is spread from a flat wall and interpolated again: the sum of the
    /// squared weights along the normal.
    pub fn response(self) -> f64 {
        match self {
            Self::TwoPoint => 1.0,
            Self::ThreePoint => 0.5,
            Self::FourPoint => 0.375,
        }
    }
}

impl Forcing {
    /// The stress that one pass adds for each unit of slip.
    pub fn gain(self) -> f64 {
        match self {
            Self::Direct { gain, .. } => gain,
            Self::Feedback { integral, proportional, .. } => integral + proportional,
        }
    }
}

impl RawForcing {
    /// Reads the gains. Either scheme is stable only while a step corrects less than twice the slip:
    /// gain * response < 2.
    fn read(&self, key: &Key, kernel: MarkerKernel) -> Result<Forcing> {
        let unit = MarkerKernel::FourPoint.response() / kernel.response();
        let limit = 2.0 / kernel.response();
        let (forcing, size, what) = match self {
            Self::Direct { passes, gain } => {
                let passes = key.optional("passes", passes, |key, passes| key.whole_within(passes, 1..=20))?;
                let gain = key.optional("gain", gain, Key::positive)?.unwrap_or(DIRECT_GAIN * unit);
                (Forcing::Direct { passes: passes.unwrap_or(DIRECT_PASSES), gain }, gain, "`gain`")
            }
            Self::Feedback { integral, proportional, leak } => {
                let integral = key.optional("integral", integral, Key::not_negative)?.unwrap_or(unit);
                let proportional = key.optional("proportional", proportional, Key::not_negative)?.unwrap_or(unit);
                if integral + proportional == 0.0 {
                    return Err(key.place.error("has no gain, so it would hold no fluid", "leave the gains out"));
                }
                let leak = key.optional("leak", leak, |key, leak| key.within(leak, 0.0..=1.0))?.unwrap_or(LEAK);
                let size = integral + 2.0 * proportional;
                (Forcing::Feedback { integral, proportional, leak }, size, "`integral` plus twice `proportional`")
            }
        };
        if size >= limit {
            let remedy = format!("keep that under {} with this kernel, or leave the gains out", words::number(limit));
            return Err(key.place.error(format!("cannot be stable: {what} is {}", words::number(size)), remedy));
        }
        Ok(forcing)
    }
}

impl RawImmersion {
    pub fn read(&self, key: &Key) -> Result<Immersion> {
        let forcing = self.forcing.clone().unwrap_or(RawForcing::Direct { passes: None, gain: None });
        let forcing = forcing.read(&key.key("forcing"), self.kernel)?;
        // With closer markers the integral winds up; with wider gaps, fluid passes between them.
        let wide = 0.375 * f64::from(self.kernel.width());
        let default = if matches!(forcing, Forcing::Feedback { .. }) { wide } else { wide.min(1.0) };
        let spacing = key.optional("spacing", &self.spacing, |key, cells| key.within(cells, 0.25..=2.0 * wide))?;
        Ok(Immersion {
            kernel: self.kernel,
            forcing,
            spacing: spacing.unwrap_or(default),
            retraction: key.optional("retraction", &self.retraction, |key, cells| key.within(cells, 0.0..=1.0))?,
            inner_correction: self.inner_correction.unwrap_or(true),
        })
    }
}

impl RawContact {
    pub fn read(&self, key: &Key) -> Result<Contact> {
        let restitution =
            key.optional("restitution", &self.restitution, |key, fraction| key.within(fraction, 0.05..=0.9))?;
        let friction = key.optional("friction", &self.friction, Key::not_negative)?;
        Ok(Contact { restitution: restitution.unwrap_or(0.3), friction: friction.unwrap_or(0.0) })
    }
}
