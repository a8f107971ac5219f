//! A model's own parameters, from the case's choices or from the ratio of its densities.

use glam::UVec3;

use super::equation_of_state::{CRITICAL_TEMPERATURE, EquationOfState};
use super::profile::Profile;
use crate::case::{PhaseChoices, PhaseModel};
use crate::geometry::cells_between;
use crate::grid::lattice::Lattice;

/// The second set of Inamuro 2001: a, b and the temperature.
const PHASE_FIELD_EOS: [f64; 3] = [1.0, 6.7, 0.035];
/// The stiffness of a free energy times the density of its liquid, for an interface of about 4 cells. Guarded by
/// `every_model_has_the_tension_that_is_asked_for`.
const STIFFNESS: f64 = 0.1;
/// The square of the speed of sound that a van der Waals liquid is given.
const SQUARED_SOUND_SPEED: f64 = 0.12;
/// What a step may take off a wave, over its height. At 2 it would come back as high with the other sign. Guarded by
/// `long_every_model_holds_a_drop_and_a_bubble_at_the_ends_of_its_range`.
const DAMPED: f64 = 1.9;
/// The defaults of `TwoComponent`: the repulsion between its components, and the density of the gas in the vapour.
/// Guarded by `long_every_model_holds_a_drop_and_a_bubble_at_the_ends_of_its_range`.
const REPULSION: f64 = 4.0;
const GAS: f64 = 0.1;
/// How far a pseudopotential's square gradient is tuned from its own. Beyond these, it pins or diverges. Guarded by
/// `long_the_tension_of_a_pseudopotential_is_yus_and_can_be_tuned`.
pub const TUNABLE: [f64; 2] = [0.6, 3.0];

/// The ratios of the densities that a model is given parameters for.
pub fn ratios(model: PhaseModel) -> [f64; 2] {
    match model {
        PhaseModel::Pseudopotential => [3.0, 15.0],
        PhaseModel::TwoComponent => [4.0, 10.0],
        PhaseModel::FreeEnergy => [1.5, 10.0],
        PhaseModel::DenseGas => [2.0, 14.0],
        PhaseModel::TwoLiquids => [1.0, 1.0],
        PhaseModel::GasLiquid => [1.0, 15.0],
        PhaseModel::Projection => [1.0, 1000.0],
    }
}

#[derive(Clone, Copy)]
struct Trial {
    place: f64,
    miss: f64,
}

/// The root of a monotonic `miss` by the Illinois method; if it has none between the `ends`, the end that comes nearest.
/// An end where it has no value moves inwards.
pub fn root(ends: [f64; 2], miss: impl Fn(f64) -> Option<f64>) -> Option<f64> {
    let trial = |place: f64| Some(Trial { place, miss: miss(place)? });
    let inwards = |from: f64, to: f64| (0..8).map(|n| from + (to - from) * f64::from(n) / 16.0).find_map(trial);
    let mut old = inwards(ends[0], ends[1])?;
    let mut new = inwards(ends[1], ends[0])?;
    if old.miss * new.miss > 0.0 {
        return Some(if old.miss.abs() < new.miss.abs() { old.place } else { new.place });
    }
    for _ in 0..30 {
        if new.miss.abs() < 1e-6 {
            break;
        }
        let next = trial(new.place - new.miss * (new.place - old.place) / (new.miss - old.miss))?;
        if next.miss * new.miss < 0.0 {
            old = new;
        } else {
            old.miss /= 2.0;
        }
        new = next;
    }
    Some(new.place)
}

#[derive(Clone, Copy)]
pub struct EosCalibration<'a> {
    pub model: PhaseModel,
    pub choices: PhaseChoices,
    pub lattice: &'a Lattice,
}

/// The weight of each link in the Laplacian of Inamuro 2001, eq. 4.13.
fn even_weight(lattice: &Lattice) -> f64 {
    2.0 / lattice.steps().iter().map(|step| f64::from(step.x * step.x)).sum::<f64>()
}

impl EosCalibration<'_> {
    /// The highest stiffness at which the shortest waves in the liquid of a free energy do not grow.
    fn stiffest(&self, eos: &EquationOfState, even_weight: Option<f64>) -> Option<f64> {
        let liquid = eos.coexistence()?[1];
        let links = &self.lattice.directions;
        let of_wave = |wave: UVec3| {
            let flipped = || links.iter().filter(|link| link.step().dot(wave.as_ivec3()) % 2 != 0);
            let sent = 6.0 * flipped().map(|link| link.weight).sum::<f64>();
            let bend = 2.0 * even_weight.map_or(sent, |weight| weight * flipped().count() as f64);
            (DAMPED / sent - eos.squared_sound_speed(liquid)) / (liquid * bend)
        };
        cells_between(UVec3::ZERO, UVec3::splat(2)).map(of_wave).filter(|most| most.is_finite()).reduce(f64::min)
    }

    /// The weight of every link in the Laplacian, if that of the lattice would be unstable. The error is the highest
    /// stiffness that is stable at all.
    pub fn laplacian(&self, eos: &EquationOfState) -> Result<Option<f64>, f64> {
        let EquationOfState::VanDerWaals { stiffness, .. } = *eos else { return Ok(None) };
        let of_lattice = self.stiffest(eos, None).unwrap_or(0.0);
        if stiffness <= of_lattice {
            return Ok(None);
        }
        let weight = Some(even_weight(self.lattice));
        let with_even_weights = self.stiffest(eos, weight).unwrap_or(0.0);
        if stiffness <= with_even_weights {
            return Ok(weight);
        }
        Err(of_lattice.max(with_even_weights))
    }

    fn van_der_waals(&self, [a, b, temperature]: [f64; 3]) -> Option<EquationOfState> {
        let bare = EquationOfState::VanDerWaals { a, b, temperature, stiffness: 0.0 };
        let usual =
            || Some((STIFFNESS / bare.coexistence()?[1]).min(self.stiffest(&bare, Some(even_weight(self.lattice)))?));
        let stiffness = self.choices.stiffness.or_else(usual).filter(|&stiffness| stiffness > 0.0)?;
        Some(EquationOfState::VanDerWaals { a, b, temperature, stiffness })
    }

    /// The equation of state with this attraction, or at this fraction of its critical temperature. `tuned` is how many times its
    /// own square gradient a pseudopotential has.
    fn with(&self, setting: f64, tuned: f64) -> Option<EquationOfState> {
        let choices = &self.choices;
        let has_gas = self.model == PhaseModel::TwoComponent;
        match self.model {
            PhaseModel::Pseudopotential | PhaseModel::TwoComponent => Some(EquationOfState::Pseudopotential {
                attraction: setting,
                stiffness: choices.stiffness.unwrap_or((tuned - 1.0) * setting / 18.0),
                repulsion: if has_gas { choices.repulsion.unwrap_or(REPULSION) } else { 0.0 },
                gas: if has_gas { choices.gas.unwrap_or(GAS) } else { 0.0 },
            }),
            PhaseModel::DenseGas => {
                let attraction = self.lattice.squared_sound_speed() / (CRITICAL_TEMPERATURE * setting);
                // A sixth under the most at which no wave in the liquid grows, up to a relaxation time of 1.8.
                let stable = (0.47 + 6.3 * (setting - 0.8)).clamp(0.25, 1.0);
                // Towards the critical point, this keeps the interface at 7 cells.
                let wide = if setting < 1.0 { stable.min((1.0 - setting) / 0.09) } else { stable };
                let stiffness = attraction * choices.stiffness.unwrap_or(if choices.is_compact { 0.15 } else { wide });
                Some(EquationOfState::HardSpheres {
                    attraction,
                    stiffness,
                    temperature: self.lattice.squared_sound_speed(),
                    is_compact: choices.is_compact,
                })
            }
            _ => {
                let unit =
                    EquationOfState::VanDerWaals { a: 1.125, b: 1.0 / 3.0, temperature: setting, stiffness: 0.0 };
                let scale = SQUARED_SOUND_SPEED / unit.squared_sound_speed(unit.coexistence()?[1]);
                self.van_der_waals([1.125 * scale, 1.0 / 3.0, setting * scale])
            }
        }
    }

    /// Whether the choices fix the densities.
    pub fn has_densities(&self) -> bool {
        let PhaseChoices { attraction, temperature, van_der_waals, .. } = self.choices;
        self.model.evaporates() && (attraction.is_some() || temperature.is_some() || van_der_waals.is_some())
    }

    /// Whether its tension can still be tuned.
    pub fn is_tunable(&self) -> bool {
        matches!(self.model, PhaseModel::Pseudopotential | PhaseModel::TwoComponent) && self.choices.stiffness.is_none()
    }

    /// The fluid whose interface the lattice has: for a model that does not evaporate, that of its phase field.
    pub fn eos(&self, ratio: f64, tuned: f64) -> Option<EquationOfState> {
        if let Some(equation) = self.choices.van_der_waals.or((!self.model.evaporates()).then_some(PHASE_FIELD_EOS)) {
            return self.van_der_waals(equation);
        }
        let ends = match self.model {
            PhaseModel::Pseudopotential => [7.6, 12.8],
            PhaseModel::TwoComponent => [8.0, 12.5],
            PhaseModel::DenseGas if self.choices.is_compact => [0.85, 0.985],
            PhaseModel::DenseGas => [0.79, 0.985],
            _ => [0.75, 0.993],
        };
        let miss = |setting: f64| Some((Profile::new(&self.with(setting, tuned)?)?.ratio() / ratio).ln());
        let given = self.choices.attraction.or(self.choices.temperature);
        self.with(
            given.or_else(|| root(ends, miss).filter(|&found| miss(found).is_some_and(|miss| miss.abs() < 0.01)))?,
            tuned,
        )
    }
}
