//! The models of elastic solids as a case states them.

use indexmap::IndexMap;
use serde::Deserialize;

use super::domain::Side;
use super::expr::VectorExpr;
use super::scope::{Key, Varies};
use super::shape::{RawShape, Shape};
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;

const MAX_PATCHES: usize = 64;
/// Below this Poisson's ratio, short waves on a free surface grow at any strain, unless the stress is smoothed.
/// Guarded by `a_strip_with_free_sides_swings_under_its_weight_at_every_poisson_ratio`.
const SMOOTHING_POISSON_RATIO: f64 = 0.2;

/// A linear isotropic material.
#[derive(Clone, Copy, Debug)]
pub struct Material {
    pub young_modulus: f64,
    pub poisson_ratio: f64,
    pub density: f64,
}

/// The boundary condition on a stretch of a body's surface.
#[derive(Clone, Debug)]
pub struct Support {
    /// Whether `value` is a displacement. Otherwise it is a traction, per unit of undeformed area.
    pub is_held: bool,
    pub value: VectorExpr,
    pub place: Place,
}

/// A body, and what acts on it.
#[derive(Clone, Debug)]
pub struct Specimen {
    pub material: Material,
    /// The body's shape. Without one, it fills the domain.
    pub shape: Option<Shape>,
    /// The condition on each side of the domain. A side without one is periodic.
    pub faces: [Option<Support>; 6],
    /// Conditions for the surface within each shape. They take precedence over `faces`.
    pub patches: Vec<(Shape, Support)>,
    /// The condition on all other surface.
    pub surface: Support,
    pub acceleration: VectorExpr,
    pub place: Place,
}

/// Static linear elasticity.
#[derive(Clone, Debug)]
pub struct Elastic {
    pub specimen: Specimen,
    /// The relaxation rate of the collision.
    pub damping: f64,
    /// lambda + 2 mu, in lattice units.
    pub stiffness: f64,
}

/// Elastodynamics at finite strain.
#[derive(Clone, Debug)]
pub struct Hyperelastic {
    pub specimen: Specimen,
    /// The initial displacement and velocity.
    pub initial: [VectorExpr; 2],
    pub relaxation_time: f64,
    /// How often in a step the nonlinear part of the stress is smoothed.
    pub smoothing: u32,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum RawSupport {
    Free,
    Held { displacement: Option<Vec<Num>> },
    Loaded { traction: Vec<Num> },
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPatch {
    within: RawShape,
    surface: RawSupport,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawMaterial {
    young_modulus: Num,
    poisson_ratio: Num,
    density: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawSolid<Numerics: Default> {
    material: RawMaterial,
    shape: Option<RawShape>,
    #[serde(default)]
    boundaries: IndexMap<Side, RawSupport>,
    #[serde(default)]
    patches: IndexMap<String, RawPatch>,
    surface: Option<RawSupport>,
    acceleration: Option<Vec<Num>>,
    initial: Option<RawInitial>,
    #[serde(default)]
    numerics: Numerics,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawInitial {
    displacement: Option<Vec<Num>>,
    velocity: Option<Vec<Num>>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct StaticNumerics {
    damping: Option<Num>,
    stiffness: Option<Num>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct DynamicNumerics {
    relaxation_time: Option<Num>,
    smoothing: Option<Num>,
}

pub type RawElastic = RawSolid<StaticNumerics>;
pub type RawHyperelastic = RawSolid<DynamicNumerics>;

impl Material {
    pub fn shear_modulus(&self) -> f64 {
        self.young_modulus / (2.0 + 2.0 * self.poisson_ratio)
    }

    /// Lambda over the shear modulus.
    pub fn lame_ratio(&self) -> f64 {
        2.0 * self.poisson_ratio / (1.0 - 2.0 * self.poisson_ratio)
    }
}

impl RawSupport {
    fn read(&self, key: &Key, varies: Varies) -> Result<Support> {
        let (is_held, value) = match self {
            Self::Held { displacement } => (true, key.vector_or_zero("displacement", displacement, varies)?),
            _ if varies == Varies::InSpace => {
                return Err(key.place.error(
                    "is not held, and `Elastic` has only displacements",
                    "use `Held`; `Hyperelastic` takes loads, up to a `poisson_ratio` of 0.25",
                ));
            }
            Self::Free => (false, VectorExpr::zero()),
            Self::Loaded { traction } => (false, key.key("traction").vector_expr(traction, varies)?),
        };
        Ok(Support { is_held, value, place: key.place.clone() })
    }
}

impl<Numerics: Default> RawSolid<Numerics> {
    /// `default` is the support of a surface for which the case gives none.
    fn specimen(&self, key: &Key, poisson_ratio: f64, default: RawSupport, varies: Varies) -> Result<Specimen> {
        let of_material = key.key("material");
        let material = &self.material;
        if material.density.is_none() && (self.acceleration.is_some() || varies == Varies::InSpaceAndTime) {
            return Err(of_material
                .place
                .error("has no `density`", "give one: the body's weight or inertia counts here"));
        }
        if self.patches.len() > MAX_PATCHES {
            return Err(key
                .key("patches")
                .place
                .error(format!("has more than {MAX_PATCHES}"), "join some with `Union`"));
        }
        let patch = |key: &Key, _, patch: &RawPatch| {
            Ok((patch.within.read(&key.key("within"))?, patch.surface.read(&key.key("surface"), varies)?))
        };
        Ok(Specimen {
            material: Material {
                young_modulus: of_material.key("young_modulus").positive(&material.young_modulus)?,
                density: of_material.optional("density", &material.density, Key::positive)?.unwrap_or(0.0),
                poisson_ratio,
            },
            shape: key.optional("shape", &self.shape, |key, shape| shape.read(key))?,
            faces: Side::read_all(&key.key("boundaries"), &self.boundaries, None, |key, face| {
                face.read(key, varies).map(Some)
            })?,
            patches: key.key("patches").named(&self.patches, patch)?,
            surface: self.surface.as_ref().unwrap_or(&default).read(&key.key("surface"), varies)?,
            acceleration: key.vector_or_zero("acceleration", &self.acceleration, varies)?,
            place: key.place.clone(),
        })
    }
}

impl RawElastic {
    pub fn read(&self, key: &Key) -> Result<Elastic> {
        if self.initial.is_some() {
            return Err(key.key("initial").place.error("has no effect on a body at rest", "remove it"));
        }
        let numerics = key.key("numerics");
        let raw_numerics = &self.numerics;
        let ratio = key.key("material").key("poisson_ratio").within(&self.material.poisson_ratio, -0.99..=0.49)?;
        let damping = numerics
            .optional("damping", &raw_numerics.damping, |key, rate| key.within(rate, 1e-3..=1.0))?
            .unwrap_or(1.0);
        // The scheme is stable up to a stiffness of about 0.54 + damping.
        let most = 0.5 + damping;
        let stiffness = numerics
            .optional("stiffness", &raw_numerics.stiffness, |key, stiffness| key.within(stiffness, 1e-3..=most))?;
        Ok(Elastic {
            specimen: self.specimen(key, ratio, RawSupport::Held { displacement: None }, Varies::InSpace)?,
            // The default trades a margin to that limit against steps, and does not change the state at rest.
            // Guarded by `a_pressed_block_settles_at_both_ends_of_the_range_of_poisson_ratios`.
            stiffness: stiffness.unwrap_or(most / 1.5),
            damping,
        })
    }
}

impl RawHyperelastic {
    pub fn read(&self, key: &Key) -> Result<Hyperelastic> {
        let numerics = key.key("numerics");
        let raw_numerics = &self.numerics;
        let of_ratio = key.key("material").key("poisson_ratio");
        let ratio = of_ratio.number(&self.material.poisson_ratio)?;
        let initial = self.initial.clone().unwrap_or_default();
        if !(0.0..=0.250_000_1).contains(&ratio) {
            let reason = if ratio > 0.0 {
                "its pressure wave would outrun the lattice"
            } else {
                "the force that softens the lattice would make it unstable"
            };
            return Err(of_ratio.place.error(format!("is outside the stable range: {reason}"), "give 0 to 0.25"));
        }
        let time = numerics
            .optional("relaxation_time", &raw_numerics.relaxation_time, |key, time| key.within(time, 0.5..=0.65))?;
        let at_start = |name, raw| key.key("initial").vector_or_zero(name, raw, Varies::InSpace);
        Ok(Hyperelastic {
            specimen: self.specimen(key, ratio, RawSupport::Free, Varies::InSpaceAndTime)?,
            initial: [at_start("displacement", &initial.displacement)?, at_start("velocity", &initial.velocity)?],
            // Faust et al. give none. A lower one damps shear waves less.
            // Guarded by `tension_shear_and_a_holed_plate_agree_with_finite_elements`.
            relaxation_time: time.unwrap_or(0.55),
            smoothing: numerics
                .optional("smoothing", &raw_numerics.smoothing, |key, count| key.whole_within(count, 0..=8))?
                .unwrap_or(if ratio < SMOOTHING_POISSON_RATIO { 2 } else { 0 }),
        })
    }
}
