//! The `Meshless` model as a case states it.

use std::path::PathBuf;

use indexmap::IndexMap;
use serde::Deserialize;

use super::body::RawBody;
use super::domain::{Domain, Side};
use super::expr::{Expr, VectorExpr};
use super::flow::{Liquid, RawFace, RawFluid, RawInitial, RawLiquid};
use super::reference::RawReference;
use super::scope::{Key, Varies};
use super::shape::disk_path;
use super::syntax::Num;
use crate::error::Result;

#[derive(Clone, Debug)]
pub enum CloudSource {
    Spacing { spacing: Expr, seed: u32 },
    File(PathBuf),
}

#[derive(Clone, Debug)]
pub struct Meshless {
    pub liquid: Liquid,
    pub cloud: CloudSource,
    pub acceleration: VectorExpr,
    /// The degree of the polynomials that a stencil reproduces.
    pub degree: usize,
    /// The least number of points in a stencil.
    pub neighbors: usize,
    /// How far a population along an axis travels in a step.
    pub link: Option<f64>,
    pub relaxation_time: Option<f64>,
    pub lattice_speed: Option<f64>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawMeshless {
    fluid: RawFluid,
    #[serde(default)]
    cloud: RawCloud,
    #[serde(default)]
    boundaries: IndexMap<Side, RawFace>,
    #[serde(default)]
    bodies: IndexMap<String, RawBody>,
    #[serde(default)]
    initial: RawInitial,
    acceleration: Option<Vec<Num>>,
    #[serde(default)]
    reference: RawReference,
    #[serde(default)]
    numerics: RawNumerics,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawCloud {
    spacing: Option<Num>,
    seed: Option<Num>,
    path: Option<String>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawNumerics {
    degree: Option<Num>,
    neighbors: Option<Num>,
    link: Option<Num>,
    relaxation_time: Option<Num>,
    lattice_speed: Option<Num>,
}

impl RawCloud {
    fn read(&self, key: &Key, domain: &Domain) -> Result<CloudSource> {
        match &self.path {
            Some(_) if self.spacing.is_some() || self.seed.is_some() => {
                Err(key.place.error("is both read and made", "give `path` alone, or leave it out"))
            }
            Some(path) => disk_path(&key.key("path").place, path).map(CloudSource::File),
            None => Ok(CloudSource::Spacing {
                spacing: key
                    .optional("spacing", &self.spacing, |key, spacing| key.expr(spacing, Varies::InSpace))?
                    .unwrap_or(Expr::constant(domain.cell)),
                seed: key.optional("seed", &self.seed, |key, seed| key.whole_within(seed, 0..=u32::MAX))?.unwrap_or(0),
            }),
        }
    }
}

impl RawMeshless {
    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Meshless> {
        let Self { fluid, boundaries, bodies, initial, reference, numerics: raw_numerics, .. } = self;
        let numerics = key.key("numerics");
        if raw_numerics.relaxation_time.is_some() && raw_numerics.lattice_speed.is_some() {
            let place = numerics.key("lattice_speed").place;
            return Err(place.error("sets the time step, as `relaxation_time` does", "keep one of the two"));
        }
        let degree = numerics
            .optional("degree", &raw_numerics.degree, |key, degree| key.whole_within(degree, 2..=4))?
            .unwrap_or(4);
        let monomials = (degree + 1) * (degree + 2) / 2;
        let neighbors =
            numerics.optional("neighbors", &raw_numerics.neighbors, |key, n| key.whole_within(n, monomials..=64))?;
        Ok(Meshless {
            liquid: RawLiquid { fluid, boundaries, bodies, initial, reference }.read(key, domain, "Meshless")?,
            cloud: self.cloud.read(&key.key("cloud"), domain)?,
            acceleration: key.vector_or_zero("acceleration", &self.acceleration, Varies::InSpaceAndTime)?,
            degree: degree as usize,
            // It gives the 15 and 25 points of Strzelczyk and Matyka at the degrees 2 and 4.
            // Guarded by `every_face_holds_a_channel_flow`.
            neighbors: neighbors.unwrap_or(5 * degree + 5) as usize,
            link: numerics.optional("link", &raw_numerics.link, Key::positive)?,
            relaxation_time: numerics.optional("relaxation_time", &raw_numerics.relaxation_time, |key, time| {
                key.within(time, 0.5001..=10.0)
            })?,
            lattice_speed: numerics
                .optional("lattice_speed", &raw_numerics.lattice_speed, |key, speed| key.within(speed, 1e-6..=0.3))?,
        })
    }
}
