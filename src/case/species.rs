//! Gases by name, in SI units.

use serde::Deserialize;

use super::domain::Domain;
use super::gas::{GasState, Viscosity};
use crate::error::Result;

/// The temperature that the viscosities are for.
pub const REFERENCE_TEMPERATURE: f64 = 273.15;

#[derive(Clone, Copy, Debug, Deserialize)]
pub enum Species {
    Air,
    Argon,
    Helium,
    Nitrogen,
}

#[derive(Clone, Copy, Debug)]
pub struct GasProperties {
    pub gamma: f64,
    pub gas_constant: f64,
    pub prandtl: f64,
    /// The dynamic viscosity at [`REFERENCE_TEMPERATURE`]. It is proportional to T^`exponent`.
    pub viscosity: f64,
    pub exponent: f64,
}

impl Species {
    pub fn properties(self) -> GasProperties {
        let [gamma, gas_constant, prandtl, viscosity, exponent] = match self {
            Self::Air => [1.4, 287.05, 0.71, 1.719e-5, 0.77],
            Self::Argon => [5.0 / 3.0, 208.13, 2.0 / 3.0, 2.117e-5, 0.81],
            Self::Helium => [5.0 / 3.0, 2077.3, 2.0 / 3.0, 1.865e-5, 0.66],
            Self::Nitrogen => [1.4, 296.8, 0.72, 1.656e-5, 0.74],
        };
        GasProperties { gamma, gas_constant, prandtl, viscosity, exponent }
    }
}

impl GasProperties {
    /// The viscosity at the mean temperature of `state`, for a model that has one viscosity throughout.
    pub fn viscosity_in(&self, state: &GasState, domain: &Domain) -> Result<Viscosity> {
        let points = domain.sample_points(None, 9);
        let rt = points.iter().map(|&point| Ok(state.at(point, 0.0)?.rt)).sum::<Result<f64>>()?;
        let temperature = rt / points.len() as f64 / state.gas_constant;
        Ok(Viscosity::Dynamic(self.viscosity * (temperature / REFERENCE_TEMPERATURE).powf(self.exponent)))
    }
}
