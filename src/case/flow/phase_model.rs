//! The models of two phases, and their own parameters.

use serde::Deserialize;

use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum PhaseModel {
    Pseudopotential,
    TwoComponent,
    FreeEnergy,
    DenseGas,
    TwoLiquids,
    GasLiquid,
    Projection,
}

impl PhaseModel {
    pub const ALL: [Self; 7] = [
        Self::Pseudopotential,
        Self::TwoComponent,
        Self::FreeEnergy,
        Self::DenseGas,
        Self::TwoLiquids,
        Self::GasLiquid,
        Self::Projection,
    ];

    /// Whether its phases are a liquid and its vapour, which turn into each other.
    pub fn evaporates(self) -> bool {
        !matches!(self, Self::TwoLiquids | Self::GasLiquid | Self::Projection)
    }
}

/// What the case chooses. Each model has only some of these keys.
#[derive(Clone, Copy, Debug, Default)]
pub struct PhaseChoices {
    pub model: Option<PhaseModel>,
    pub attraction: Option<f64>,
    pub repulsion: Option<f64>,
    pub gas: Option<f64>,
    pub stiffness: Option<f64>,
    /// The van der Waals parameters a and b, and the temperature.
    pub van_der_waals: Option<[f64; 3]>,
    /// The reduced temperature T / T_c.
    pub temperature: Option<f64>,
    pub is_compact: bool,
    pub has_enskog_viscosity: bool,
    pub relaxation_time: Option<f64>,
    pub thresholds: Option<[f64; 2]>,
    pub capillarity: Option<f64>,
    pub iterations: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Eq)]
pub enum Laplacian {
    #[default]
    Wide,
    Compact,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawVanDerWaals {
    a: Num,
    b: Num,
    temperature: Num,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawPhaseField {
    van_der_waals: Option<RawVanDerWaals>,
    stiffness: Option<Num>,
    relaxation_time: Option<Num>,
    thresholds: Option<Vec<Num>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum RawPhaseModel {
    Pseudopotential {
        attraction: Option<Num>,
        stiffness: Option<Num>,
    },
    TwoComponent {
        attraction: Option<Num>,
        stiffness: Option<Num>,
        repulsion: Option<Num>,
        gas: Option<Num>,
    },
    FreeEnergy {
        van_der_waals: Option<RawVanDerWaals>,
        stiffness: Option<Num>,
    },
    DenseGas {
        temperature: Option<Num>,
        stiffness: Option<Num>,
        #[serde(default)]
        laplacian: Laplacian,
        #[serde(default)]
        enskog_viscosity: bool,
    },
    TwoLiquids {
        #[serde(default)]
        tracker: RawPhaseField,
        capillarity: Option<Num>,
    },
    GasLiquid {
        #[serde(default)]
        tracker: RawPhaseField,
        capillarity: Option<Num>,
    },
    Projection {
        #[serde(default)]
        tracker: RawPhaseField,
        capillarity: Option<Num>,
        iterations: Option<Num>,
    },
}

fn free_energy(key: &Key, equation: &Option<RawVanDerWaals>, stiffness: &Option<Num>) -> Result<PhaseChoices> {
    let read = |key: &Key, RawVanDerWaals { a, b, temperature }: &RawVanDerWaals| {
        Ok([key.key("a").positive(a)?, key.key("b").positive(b)?, key.key("temperature").positive(temperature)?])
    };
    Ok(PhaseChoices {
        van_der_waals: key.optional("van_der_waals", equation, read)?,
        stiffness: key.optional("stiffness", stiffness, Key::positive)?,
        ..PhaseChoices::default()
    })
}

fn pseudopotential(key: &Key, attraction: &Option<Num>, stiffness: &Option<Num>) -> Result<PhaseChoices> {
    Ok(PhaseChoices {
        attraction: key.optional("attraction", attraction, |key, attraction| key.within(attraction, 0.0..=30.0))?,
        stiffness: key.optional("stiffness", stiffness, |key, stiffness| key.within(stiffness, -1.0..=10.0))?,
        ..PhaseChoices::default()
    })
}

fn read_phase_field(model: &Key, tracker: &RawPhaseField, capillarity: &Option<Num>) -> Result<PhaseChoices> {
    let key = model.key("tracker");
    let thresholds = |key: &Key, raw: &Vec<Num>| match &raw[..] {
        [gas, liquid] => Ok([key.item(0).positive(gas)?, key.item(1).positive(liquid)?]),
        _ => Err(key.place.error("is not a pair", "write `[gas, liquid]`")),
    };
    Ok(PhaseChoices {
        relaxation_time: key
            .optional("relaxation_time", &tracker.relaxation_time, |key, time| key.within(time, 0.51..=3.0))?,
        thresholds: key.optional("thresholds", &tracker.thresholds, thresholds)?,
        capillarity: model.optional("capillarity", capillarity, Key::positive)?,
        ..free_energy(&key, &tracker.van_der_waals, &tracker.stiffness)?
    })
}

impl RawPhaseModel {
    pub fn read(&self, key: &Key) -> Result<PhaseChoices> {
        let (model, choices) = match self {
            Self::Pseudopotential { attraction, stiffness } => {
                (PhaseModel::Pseudopotential, pseudopotential(key, attraction, stiffness)?)
            }
            Self::TwoComponent { attraction, stiffness, repulsion, gas } => {
                let repulsion =
                    key.optional("repulsion", repulsion, |key, strength| key.within(strength, 0.0..=20.0))?;
                let gas = key.optional("gas", gas, |key, gas| key.within(gas, 1e-4..=2.0))?;
                let choices = PhaseChoices { repulsion, gas, ..pseudopotential(key, attraction, stiffness)? };
                (PhaseModel::TwoComponent, choices)
            }
            Self::FreeEnergy { van_der_waals, stiffness } => {
                (PhaseModel::FreeEnergy, free_energy(key, van_der_waals, stiffness)?)
            }
            Self::DenseGas { temperature, stiffness, laplacian, enskog_viscosity } => {
                let choices = PhaseChoices {
                    temperature: key.optional("temperature", temperature, Key::positive)?,
                    is_compact: *laplacian == Laplacian::Compact,
                    has_enskog_viscosity: *enskog_viscosity,
                    ..free_energy(key, &None, stiffness)?
                };
                (PhaseModel::DenseGas, choices)
            }
            Self::TwoLiquids { tracker, capillarity } => {
                (PhaseModel::TwoLiquids, read_phase_field(key, tracker, capillarity)?)
            }
            Self::GasLiquid { tracker, capillarity } => {
                (PhaseModel::GasLiquid, read_phase_field(key, tracker, capillarity)?)
            }
            Self::Projection { tracker, capillarity, iterations } => {
                let iterations =
                    key.optional("iterations", iterations, |key, count| key.whole_within(count, 1..=64))?;
                (PhaseModel::Projection, PhaseChoices { iterations, ..read_phase_field(key, tracker, capillarity)? })
            }
        };
        Ok(PhaseChoices { model: Some(model), ..choices })
    }
}
