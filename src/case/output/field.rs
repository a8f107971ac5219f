//! The fields that outputs can name.

use std::collections::BTreeSet;
use std::sync::{Mutex, PoisonError};

use indexmap::IndexMap;
use serde::{Deserialize, Deserializer, Serialize};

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
    DynamicViscosity,
    ShearRate,
    /// The volume fraction of the named phase.
    Fraction,
    HeatFlux,
    /// The stress, positive in tension. In a gas it leaves the pressure out.
    Stress,
    Strain,
    Displacement,
    VonMises,
    /// A scalar that the case names.
    Scalar(Name),
}

/// An interned string, so that a [`Field`] is `Copy`.
#[derive(Clone, Copy, Serialize, PartialEq, Eq)]
#[serde(transparent)]
pub struct Name(&'static str);

impl Name {
    fn new(text: &str) -> Self {
        static KEPT: Mutex<BTreeSet<&'static str>> = Mutex::new(BTreeSet::new());
        let mut kept = KEPT.lock().unwrap_or_else(PoisonError::into_inner);
        let name = kept.get(text).copied().unwrap_or_else(|| text.to_owned().leak());
        kept.insert(name);
        Self(name)
    }
}

impl std::fmt::Debug for Name {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl<'de> Deserialize<'de> for Name {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        String::deserialize(deserializer).map(|text| Self::new(&text))
    }
}

/// Each field with its name in files and in the library, its unit in SI, and its number of components.
/// Vectors have three in 2D too, as ParaView expects.
const TABLE: [(Field, &str, &str, usize); 25] = [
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
    (Field::DynamicViscosity, "dynamic_viscosity", "Pa s", 1),
    (Field::ShearRate, "shear_rate", "1/s", 1),
    (Field::Fraction, "fraction", "", 1),
    (Field::HeatFlux, "heat_flux", "W/m²", 3),
    (Field::Stress, "stress", "Pa", 6),
    (Field::Strain, "strain", "", 6),
    (Field::Displacement, "displacement", "m", 3),
    (Field::VonMises, "von_mises", "Pa", 1),
];

struct Description {
    name: &'static str,
    unit: &'static str,
    components: usize,
}

impl Field {
    pub fn scalar(name: &str) -> Self {
        Self::Scalar(Name::new(name))
    }

    /// Every field but the named scalars.
    pub fn all() -> impl Iterator<Item = Self> {
        TABLE.into_iter().map(|(field, ..)| field)
    }

    /// The fields that a solver on the lattice may have.
    pub fn on_lattice() -> impl Iterator<Item = Self> {
        Self::all().take_while(|&field| field != Self::HeatFlux)
    }

    /// The number of each field in kernels, by its name.
    pub fn numbers() -> IndexMap<&'static str, u32> {
        Self::all().map(|field| (field.name(), field.number())).collect()
    }

    /// The field's number in kernels. All named scalars have the one after the last of [`Self::numbers`].
    pub fn number(self) -> u32 {
        Self::all().position(|field| field == self).unwrap_or(TABLE.len()) as u32
    }

    pub fn name(self) -> &'static str {
        self.description().name
    }

    pub fn unit(self) -> &'static str {
        self.description().unit
    }

    pub fn components(self) -> usize {
        self.description().components
    }

    fn description(self) -> Description {
        if let Self::Scalar(Name(name)) = self {
            return Description { name, unit: "", components: 1 };
        }
        let (_, name, unit, components) = TABLE[self.number() as usize];
        Description { name, unit, components }
    }

    /// The names of the components: none for a scalar, and in VTK's order for a tensor.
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

    pub fn has_gradient(self) -> bool {
        matches!(self, Self::Vorticity | Self::QCriterion | Self::Schlieren)
    }

    /// Whether it follows from the stress in a lattice's populations.
    pub fn is_viscous(self) -> bool {
        matches!(self, Self::EddyViscosity | Self::DynamicViscosity | Self::ShearRate)
    }

    /// Whether it is a pressure, which kernels count from an offset.
    pub fn is_pressure(self) -> bool {
        matches!(self, Self::Pressure | Self::MeanPressure)
    }

    /// Whether it is a statistic over time.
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
