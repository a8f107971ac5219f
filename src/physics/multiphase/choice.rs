//! From the case's fluids to a model on the lattice, and its time step.

use super::calibration::{self, EosCalibration, TUNABLE};
use super::equation_of_state::{CRITICAL_PACKING, EquationOfState, slopes, sum_of_squares};
use super::mixture::{Mixture, can_project, model_of, pull, refines};
use super::profile::{Profile, width_of};
use super::start::InitialDistribution;
use crate::case::{Adapt, Collision, Domain, Flow, Phase, PhaseModel, PhaseStart, Place, Problem};
use crate::error::{Error, Result};
use crate::grid::lattice::Lattice;
use crate::solvers::lbm::plan::adaptation::WIDEST_BUFFER;
use crate::solvers::lbm::plan::scales::CharacteristicScales;
use crate::words::{number, significant};

/// Bounds on the default step, in the lattice units of the finest level. Tensions are over the heavier density. Guarded
/// by `long_every_model_holds_a_drop_and_a_bubble_at_the_ends_of_its_range`.
const SPEED: f64 = 0.05;
const VISCOSITY: f64 = 1.0 / 6.0;
const TENSION: f64 = 0.01;
/// Over the lighter density, for the models that have sound.
const TENSION_IN_GAS: f64 = 0.05;
/// Under this, the currents that an interface drives by itself may rival the flow, unless pressure is projected.
const LEAST_VISCOSITY: f64 = 0.01;
/// A step that passes these is refused.
const TOO_FAST: f64 = 0.2;
const TOO_TENSE: f64 = 1.0;
const TOO_VISCOUS_TO_PROJECT: f64 = 0.25;
/// The share of the phase field's range at each end that counts as bulk, where its density must not stray.
const MARGIN: f64 = 0.05;
/// The iterations of a projection in each step, unless the case says. Guarded by
/// `long_hysings_bubble_rises_as_it_should_from_its_physical_values`.
const ITERATIONS: u32 = 4;
/// The cells of the finest level that the fluid crosses between two regriddings, at the reference speed.
pub const INTERFACE_TRAVEL: f64 = 4.0;

/// What the case asks for, in its own units.
struct PhysicalInputs<'a> {
    flow: &'a Flow,
    phase: &'a Phase,
    /// The finest level.
    domain: Domain,
    /// The heavier density over the lighter, if the case gives both.
    ratio: Option<f64>,
    speed: f64,
    peak_speed: f64,
    /// `numerics.two_phase`.
    place: Place,
}

/// The speed that weight and tension make on the scale of `length`.
fn natural_speed(flow: &Flow, phase: &Phase, domain: &Domain, length: f64) -> f64 {
    let Some(density) = phase.density else { return 0.0 };
    let heavier = density.max(flow.density);
    // A drop gains speed all the way down.
    let pull = pull(flow);
    let fall = if phase.is_liquid { pull.abs().dot(domain.size()) } else { pull.length() * length };
    (fall * (density - flow.density).abs() / heavier)
        .max(phase.surface_tension.unwrap_or(0.0) / heavier / length)
        .sqrt()
}

/// The reference speed and length of a case that gives none.
pub fn set_scales(flow: &mut Flow, distribution: &InitialDistribution, domain: &Domain, peak_speed: f64, length: f64) {
    let Some(phase) = &flow.phase else { return };
    let diameter = distribution.diameter();
    let length = flow.reference.length.unwrap_or(if flow.bodies.is_empty() { length.min(diameter) } else { length });
    let speed = peak_speed.max(natural_speed(flow, phase, domain, length.min(diameter)));
    flow.reference.speed = flow.reference.speed.or(Some(speed).filter(|&speed| speed > 0.0));
    flow.reference.length = Some(length);
}

impl PhysicalInputs<'_> {
    fn check_ratio(&self, model: PhaseModel, is_refined: bool) -> Result<()> {
        let reaches = |model: &PhaseModel| {
            let [low, high] = calibration::ratios(*model);
            self.ratio.is_none_or(|ratio| (0.999 * low..=1.001 * high).contains(&ratio))
        };
        if reaches(&model) {
            return Ok(());
        }
        let ratio = number(self.ratio.unwrap_or(1.0));
        let [low, high] = calibration::ratios(model);
        let able = PhaseModel::ALL.into_iter().filter(|model| reaches(model) && (refines(*model) || !is_refined));
        let remedy = match able.map(|model| format!("{model:?}")).collect::<Vec<_>>() {
            _ if !reaches(&PhaseModel::Projection) => {
                "no model goes past 1000: make the gas that heavy, which changes little".into()
            }
            able if able.is_empty() => {
                "only Projection reaches it, on one level of `Dense` memory: remove `refine`".into()
            }
            able => format!("set `numerics.two_phase` to {}", able.join(" or ")),
        };
        let range = if low == high { format!("only {low}") } else { format!("{low} to {high}") };
        Err(self
            .phase
            .place
            .key("density")
            .error(format!("makes a ratio of {ratio}, and {model:?} has {range}"), remedy))
    }

    /// Each quantity is to be given once: by the case, or by the model's own parameters.
    fn check_given(&self, calibration: &EosCalibration) -> Result<()> {
        let phase = self.phase;
        let choices = &calibration.choices;
        let twice = |key: &str| {
            phase.place.key(key).error("is also set by the parameters in `numerics.two_phase`", "remove one")
        };
        let is_fixed = phase.surface_tension.is_some() && calibration.model.evaporates() && !calibration.is_tunable();
        match (phase.density, calibration.has_densities(), phase.surface_tension, choices.capillarity) {
            (Some(_), true, ..) => Err(twice("density")),
            (.., Some(_), Some(_)) => Err(twice("surface_tension")),
            (_, _, _, Some(_)) if self.ratio == Some(1.0) && calibration.model != PhaseModel::TwoLiquids => {
                Err(self.place.key("capillarity").error("gives no tension at equal densities", "use TwoLiquids"))
            }
            (None, false, ..) => Err(phase.place.error("has no `density`", "give it, in the unit of the fluid's")),
            (_, false, None, None) if choices.stiffness.is_none() || !calibration.model.evaporates() => {
                Err(phase.place.error("has no `surface_tension`", "give it, as a force for each unit of length"))
            }
            _ if is_fixed && self.flow.numerics.lattice_speed.is_some() => {
                let fault = "has no effect, since this model's own tension sets the step";
                Err(self
                    .flow
                    .place
                    .key("numerics")
                    .key("lattice_speed")
                    .error(fault, "remove it, or `surface_tension`"))
            }
            _ => Ok(()),
        }
    }

    fn viscosities(&self, time_step: f64) -> [f64; 2] {
        let own = self.flow.viscosity;
        let other = self.phase.viscosity;
        [own.min(other), own.max(other)].map(|viscosity| viscosity * time_step / self.domain.cell.powi(2))
    }

    /// The step at which the case's tension over its fluid's `density` is this on the lattice.
    fn step_of_tension(&self, tension: f64, density: f64) -> Option<f64> {
        self.phase.surface_tension.map(|given| (tension * density * self.domain.cell.powi(3) / given).sqrt())
    }

    /// The case's step on the finest level, or the longest that is accurate.
    fn usual_step(&self, model: PhaseModel) -> f64 {
        if let Some(speed) = self.flow.numerics.lattice_speed {
            return speed * self.domain.cell / self.speed;
        }
        let heavier = self.flow.density.max(self.phase.density.unwrap_or(0.0));
        let ratio = self.ratio.unwrap_or(1.0);
        let capillary = match model {
            PhaseModel::Projection => self.step_of_tension(TENSION, heavier),
            _ if model.evaporates() => None,
            _ => self.step_of_tension(TENSION.min(TENSION_IN_GAS / ratio), heavier),
        };
        let swift = SPEED * self.domain.cell / self.speed.max(self.peak_speed / 2.0);
        swift.min(VISCOSITY / self.viscosities(1.0)[1]).min(capillary.unwrap_or(f64::INFINITY))
    }

    fn no_interface(&self) -> Error {
        let remedy = match self.ratio {
            Some(_) => "leave its parameters out, or bring the ratio of the densities nearer to 5",
            None => "it needs a stronger attraction or a lower temperature to part, and more `stiffness` to be smooth",
        };
        self.place.error("has no interface that the lattice can hold, with these densities and parameters", remedy)
    }

    /// The model with its tension `tuned`, and the step on the finest level that goes with it.
    fn mixture(&self, calibration: &EosCalibration, tuned: f64) -> Result<Mixture> {
        let flow = self.flow;
        let phase = self.phase;
        let choices = calibration.choices;
        let model = calibration.model;
        let eos = calibration.eos(self.ratio.unwrap_or(1.0), tuned).ok_or_else(|| self.no_interface())?;
        let profile = match (Profile::new(&eos), &phase.start, eos) {
            (Some(profile), ..) => profile,
            (None, PhaseStart::Density(_), EquationOfState::HardSpheres { .. }) if eos.coexistence().is_none() => {
                if phase.surface_tension.is_some() {
                    return Err(phase.place.key("surface_tension").error("cannot be, in a gas this hot", "remove it"));
                }
                Profile::smooth([0.5, 1.5].map(|share| share * CRITICAL_PACKING), 4.0)
            }
            _ => return Err(self.no_interface()),
        };
        let [fluid, named] = [!phase.is_liquid, phase.is_liquid].map(|is_liquid| profile.bulk(is_liquid));
        let [vapour, _] = profile.bulk(false);
        let [liquid, _] = profile.bulk(true);
        let usual = [vapour + MARGIN * (liquid - vapour), liquid - MARGIN * (liquid - vapour)];
        let thresholds = choices.thresholds.or((model == PhaseModel::Projection).then_some(usual));
        if thresholds.is_some_and(|[low, high]| !(vapour < low && low < high && high < liquid)) {
            let remedy = format!("give two rising numbers between {} and {}", number(vapour), number(liquid));
            return Err(self.place.key("tracker").key("thresholds").error("do not lie within the interface", remedy));
        }
        let even_weight = calibration.laplacian(&eos).map_err(|most| {
            self.place.error(
                "has a `stiffness` that is unstable on this lattice",
                format!("use {} at most", significant(0.99 * most, 2)),
            )
        })?;
        let scale = if model.evaporates() { fluid[0] + fluid[1] } else { 1.0 };
        let mut own = Mixture {
            model,
            choices,
            eos,
            is_liquid: phase.is_liquid,
            scale,
            fluid_density: flow.density * if phase.density.is_none() { scale } else { 1.0 },
            density: match phase.density {
                Some(given) if !model.evaporates() => given / flow.density,
                _ => (named[0] + named[1]) / scale,
            },
            viscosity: phase.viscosity / flow.viscosity,
            tension: profile.tension(&eos) / scale,
            thresholds: thresholds.map(|[low, high]| if phase.is_liquid { [low, high] } else { [high, low] }),
            iterations: choices.iterations.unwrap_or(ITERATIONS),
            time_step: self.usual_step(model),
            fraction_width: 0.0,
            even_weight,
            profile,
        };
        let shares = |profile: &Profile| {
            profile.density.iter().map(|&amount| own.volume_fraction_of(amount)).collect::<Vec<_>>()
        };
        let steepness = own.profile.mean(|profile| sum_of_squares(&slopes(&shares(profile))));
        own.fraction_width = width_of(&shares(&own.profile));
        if model.evaporates() {
            own.time_step = self.step_of_tension(own.tension, own.fluid_density).unwrap_or(own.time_step);
            return Ok(own);
        }
        // The paper's coefficient goes with the phase field for two liquids, and else with the case's density.
        let jump = if model == PhaseModel::TwoLiquids { liquid - vapour } else { (own.density - 1.0) * flow.density };
        let given = choices.capillarity.map(|capillarity| capillarity * jump * jump * steepness / flow.density);
        own.tension =
            given.or(self.step_of_tension(1.0, flow.density).map(|unit| (own.time_step / unit).powi(2))).unwrap_or(0.0);
        Ok(own)
    }

    /// A warning if the interface may leave the finest level before the grid follows it.
    fn escape(&self, adapt: &Adapt) -> Option<String> {
        let travel = adapt.every.map_or(INTERFACE_TRAVEL, |every| every * self.speed / self.domain.cell);
        // A grid is chosen one interval early, and then serves for another.
        let falls_short = 2.0 * travel > f64::from(adapt.buffer.unwrap_or(WIDEST_BUFFER));
        (falls_short || adapt.max_cells.is_some()).then(|| {
            "the interface may leave the finest level, and lose its tension: leave out `every`, `buffer` and `max_cells`".into()
        })
    }

    fn check_step(&self, own: &Mixture, warnings: &mut Vec<String>) -> Result<()> {
        let speed = self.speed.max(self.peak_speed) * own.time_step / self.domain.cell;
        let [thin, thick] = self.viscosities(own.time_step);
        let is_bound = own.model.evaporates() && self.phase.surface_tension.is_some();
        let (place, remedy) = if is_bound {
            (self.place.clone(), "its own tension sets the step: use a smaller cell, or leave it out")
        } else {
            (self.flow.place.key("numerics").key("lattice_speed"), "lower it, or leave it out")
        };
        if speed > TOO_FAST {
            return Err(
                place.error(format!("would move the fluid by {} cells in a step", significant(speed, 2)), remedy)
            );
        }
        if own.model == PhaseModel::Projection && thick > TOO_VISCOUS_TO_PROJECT {
            return Err(
                place.error(format!("makes a lattice viscosity of {}, which is unstable here", number(thick)), remedy)
            );
        }
        let tension = if own.model.evaporates() { 0.0 } else { own.tension / own.density.max(1.0) };
        let fault = format!("makes a lattice tension of {}", number(tension));
        let (place, remedy) = match own.choices.capillarity {
            Some(_) => (self.place.key("capillarity"), "lower it, or give `surface_tension` instead"),
            None => (place, remedy),
        };
        if tension > TOO_TENSE {
            return Err(place.error(format!("{fault}, which is unstable"), remedy));
        }
        if tension > 5.0 * TENSION {
            warnings.push(format!("the step {fault}, so ripples may grow: keep that near {TENSION}"));
        }
        if own.model != PhaseModel::Projection && thin < LEAST_VISCOSITY {
            let fault = "so the interface drives currents of its own, and the run may diverge";
            warnings.push(format!(
                "the lattice viscosity is {}, {fault}: use a smaller cell, or Projection on one level",
                number(thin)
            ));
        }
        Ok(())
    }
}

impl Mixture {
    /// `flow` has its scales.
    pub fn new(
        problem: &Problem,
        flow: &Flow,
        phase: &Phase,
        lattice: &Lattice,
        scales: &CharacteristicScales,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let inputs = PhysicalInputs {
            domain: problem.domain.on_finest_level(),
            ratio: phase.density.map(|own| (own / flow.density).max(flow.density / own)),
            speed: scales.reference_speed(flow)?,
            peak_speed: scales.peak_speed,
            place: flow.place.key("numerics").key("two_phase"),
            flow,
            phase,
        };
        let choices = flow.numerics.two_phase;
        let mut model = model_of(flow, &problem.domain);
        let needs_sound = flow.numerics.collision == Some(Collision::Trt) || flow.initial_pressure.is_some();
        let is_free = choices.model.is_none() && can_project(flow, &problem.domain) && !needs_sound;
        if is_free && inputs.viscosities(inputs.usual_step(model))[0] < LEAST_VISCOSITY {
            model = PhaseModel::Projection;
        }
        let calibration = EosCalibration { model, choices, lattice };
        inputs.check_given(&calibration)?;
        inputs.check_ratio(model, !can_project(flow, &problem.domain))?;
        let miss =
            |tuned: f64| Some((inputs.mixture(&calibration, tuned).ok()?.time_step / inputs.usual_step(model)).ln());
        let tuned = (calibration.is_tunable() && phase.surface_tension.is_some())
            .then(|| calibration::root(TUNABLE, miss))
            .flatten();
        let own = inputs.mixture(&calibration, tuned.unwrap_or(1.0))?;
        if flow.numerics.lattice_speed.is_some() && (own.time_step / inputs.usual_step(model) - 1.0).abs() > 1e-3 {
            let remedy = format!("the nearest is {}", number(own.time_step * inputs.speed / inputs.domain.cell));
            return Err(flow
                .place
                .key("numerics")
                .key("lattice_speed")
                .error("needs a tension that the model cannot have", remedy));
        }
        inputs.check_step(&own, warnings)?;
        warnings.extend(problem.refine.adapt.as_ref().and_then(|adapt| inputs.escape(adapt)));
        Ok(own)
    }
}
