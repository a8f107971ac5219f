//! The fields that outputs can name.

use indexmap::IndexMap;
use serde::{Deserialize, Serialize};

use crate::words::AXES;

/// A value that a solver has in every cell.
#[derive(Clone, Copy, Debug, Deserialize, Serialize, PartialEq, Eq)]
pub enum Field {
    Velocity,
    Speed,
    Pressure,
    Density,
    Temperature,
    Mach,
    Schlieren,
    Vorticity,
    QCriterion,
    EddyViscosity,
    MeanVelocity,
    MeanPressure,
    ReynoldsStress,
    MeanVelocityUncertainty,
    MeanPressureUncertainty,
    Level,
    Solid,
}

/// Each field with its name in files and in the library, its unit in SI, and its number of components.
/// Vectors have three in 2D too, as ParaView expects.
const TABLE: [(Field, &str, &str, usize); 17] = [
    (Field::Velocity, "velocity", "m/s", 3),
    (Field::Speed, "speed", "m/s", 1),
    (Field::Pressure, "pressure", "Pa", 1),
    (Field::Density, "density", "kg/m³", 1),
    (Field::Temperature, "temperature", "K", 1),
    (Field::Mach, "mach", "", 1),
    (Field::Schlieren, "schlieren", "kg/m³/m", 1),
    (Field::Vorticity, "vorticity", "1/s", 3),
    (Field::QCriterion, "q_criterion", "1/s²", 1),
    (Field::EddyViscosity, "eddy_viscosity", "m²/s", 1),
    (Field::MeanVelocity, "mean_velocity", "m/s", 3),
    (Field::MeanPressure, "mean_pressure", "Pa", 1),
    (Field::ReynoldsStress, "reynolds_stress", "m²/s²", 6),
    (Field::MeanVelocityUncertainty, "mean_velocity_uncertainty", "m/s", 3),
    (Field::MeanPressureUncertainty, "mean_pressure_uncertainty", "Pa", 1),
    (Field::Level, "level", "", 1),
    (Field::Solid, "solid", "", 1),
];

impl Field {
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.into_iter().map(|entry| entry.0)
    }

    /// The number of each in kernels, by its name.
    pub fn numbers() -> IndexMap<&'static str, u32> {
        Self::all().map(|field| (field.name(), field as u32)).collect()
    }

    pub fn name(self) -> &'static str {
        TABLE[self as usize].1
    }

    pub fn unit(self) -> &'static str {
        TABLE[self as usize].2
    }

    pub fn components(self) -> usize {
        TABLE[self as usize].3
    }

    /// Empty for a scalar. A tensor's are in VTK's order.
    pub fn component_names(self) -> &'static [&'static str] {
        match self.components() {
            3 => &AXES,
            6 => &["xx", "yy", "zz", "xy", "yz", "xz"],
            _ => &[],
        }
    }

    pub fn is_uncertainty(self) -> bool {
        matches!(self, Self::MeanVelocityUncertainty | Self::MeanPressureUncertainty)
    }

    /// Whether it is a statistic over time.
    pub fn has_gradient(self) -> bool {
        matches!(self, Self::Vorticity | Self::QCriterion | Self::Schlieren)
    }

    pub fn is_averaged(self) -> bool {
        matches!(self, Self::MeanVelocity | Self::MeanPressure | Self::ReynoldsStress) || self.is_uncertainty()
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Component {
    X,
    Y,
    Z,
    Xx,
    Yy,
    Zz,
    Xy,
    Yz,
    Xz,
    Magnitude,
}
