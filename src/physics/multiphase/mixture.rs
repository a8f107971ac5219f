//! A model of two phases with its parameters, and what follows from the choice of model.

use glam::{BVec3, DVec3};

use super::equation_of_state::{self, EquationOfState};
use super::profile::{Profile, width_of};
use crate::case::{Domain, Flow, Memory, PhaseChoices, PhaseModel};
use crate::words::significant;

/// A model with its parameters. Unless it says otherwise, each is on the finest level, where the fluid's density is 1.
pub struct Mixture {
    pub model: PhaseModel,
    pub choices: PhaseChoices,
    /// The fluid itself; or the phase field, for a model that does not evaporate.
    pub eos: EquationOfState,
    pub profile: Profile,
    /// Whether the named phase is the substance's liquid.
    pub is_liquid: bool,
    /// The substance's density, and the case's, for a lattice density of 1.
    pub scale: f64,
    pub fluid_density: f64,
    /// The density and the viscosity of the named phase. The viscosity is over the fluid's.
    pub density: f64,
    pub viscosity: f64,
    pub tension: f64,
    /// The phase field's densities from which on a cell is all fluid, and all named phase.
    pub thresholds: Option<[f64; 2]>,
    pub fraction_width: f64,
    /// See `EosCalibration::laplacian`.
    pub even_weight: Option<f64>,
    pub iterations: u32,
    pub time_step: f64,
}

/// Whether its interface can be kept on the finest of several levels.
pub fn refines(model: PhaseModel) -> bool {
    !matches!(model, PhaseModel::FreeEnergy | PhaseModel::DenseGas | PhaseModel::Projection)
}

pub fn can_project(flow: &Flow, domain: &Domain) -> bool {
    domain.finest == 0 && flow.numerics.memory != Some(Memory::Sparse)
}

/// The case's, or the most accurate for its densities. A low viscosity may yet turn that into `Projection`.
pub fn model_of(flow: &Flow, domain: &Domain) -> PhaseModel {
    let is_equal = flow.phase.as_ref().is_some_and(|phase| phase.density == Some(flow.density));
    flow.numerics.two_phase.model.unwrap_or(match (is_equal, can_project(flow, domain)) {
        (true, _) => PhaseModel::TwoLiquids,
        (false, true) => PhaseModel::Projection,
        (false, false) => PhaseModel::GasLiquid,
    })
}

impl Mixture {
    pub fn bulk(&self) -> [f64; 2] {
        [!self.is_liquid, self.is_liquid].map(|is_liquid| self.profile.bulk(is_liquid)[0])
    }

    /// The volume fraction of the named phase, where the substance has this density.
    pub fn volume_fraction_of(&self, amount: f64) -> f64 {
        let [fluid, named] = self.thresholds.unwrap_or(self.bulk());
        let place = (amount - fluid) / (named - fluid);
        if self.thresholds.is_some() { 0.5 - 0.5 * (std::f64::consts::PI * place.clamp(0.0, 1.0)).cos() } else { place }
    }

    /// The width of the interface, in cells.
    pub fn width(&self) -> f64 {
        width_of(&self.profile.density)
    }

    /// The model and its parameters, in the keys of `numerics.two_phase`.
    pub fn parameters(&self) -> String {
        let named = match self.eos {
            _ if !self.model.evaporates() => return format!("{:?}", self.model),
            EquationOfState::Pseudopotential { attraction, stiffness, .. } => {
                vec![("attraction", attraction), ("stiffness", stiffness)]
            }
            EquationOfState::VanDerWaals { a, b, temperature, stiffness } => {
                vec![("a", a), ("b", b), ("temperature", temperature), ("stiffness", stiffness)]
            }
            EquationOfState::HardSpheres { attraction, stiffness, temperature, .. } => {
                vec![
                    ("temperature", temperature / (equation_of_state::CRITICAL_TEMPERATURE * attraction)),
                    ("stiffness", stiffness / attraction),
                ]
            }
        };
        let named: Vec<String> =
            named.into_iter().map(|(name, value)| format!("{name} {}", significant(value, 5))).collect();
        format!("{:?} with {}", self.model, named.join(", "))
    }
}

/// What parts the phases by their weight: gravity, and a steady acceleration against walls.
pub fn pull(flow: &Flow) -> DVec3 {
    let is_periodic = BVec3::from_array(flow.periodic_axes());
    flow.gravity + DVec3::select(is_periodic, DVec3::ZERO, flow.acceleration.as_constant().unwrap_or_default())
}

/// Whether gravity pulls along an axis that has no walls.
pub fn is_floating(flow: &Flow) -> bool {
    (0..3).any(|axis| flow.gravity[axis] != 0.0 && flow.is_periodic(axis))
}
