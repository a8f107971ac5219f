//! The lattice, collision and time step: the case's choices, or ones that are stable and accurate for it.

use super::chores::Averaging;
use super::pulsation::{self, Pulsation};
use super::reference::CharacteristicScales;
use super::time_step::{self, FAST, REFERENCE_SPEED};
use super::{phases, rheology, scalars};
use crate::case::{
    BodyWalls, Collision, Defaults, Domain, Equilibrium, Face, Flow, LatticeName, PhaseModel, Problem, Storage,
    Turbulence,
};
use crate::diagnostics::series;
use crate::error::Result;
use crate::solvers::lattice_kinetic;
use crate::words::{number, percent, significant};

/// The speed of sound on the lattice.
pub const SOUND: f64 = 0.577_350_269_189_625_8;

/// Cell Reynolds numbers up to which the default is TRT, and up to which a cell lies within a laminar wall layer.
const RESOLVED: f64 = 10.0;
const LAMINAR_CELL: f64 = 40.0;
/// The cell Reynolds number up to which the regularised collision is stable in laminar flow with no turbulence model.
const STABLE_CELL: f64 = 200.0;
/// The Reynolds number above which a grid that is not resolved gets a turbulence model.
const LAMINAR: f64 = 2000.0;

/// The error of a pulsating flow from which it gets a warning.
const MOST_PULSATION_ERROR: f64 = 0.02;

/// The Reynolds number below which viscosity damps the ringing of a duct by itself.
const RINGING: f64 = 10.0;

#[derive(Clone, Copy, Debug)]
pub struct Numerics {
    pub lattice: LatticeName,
    pub collision: Collision,
    pub equilibrium: Equilibrium,
    pub turbulence: Turbulence,
    /// Whether any wall has the wall model. That is chosen after the rest.
    pub wall_function: bool,
    /// Whether an outlet that does not say lets sound out.
    pub absorbing: bool,
    pub storage: Storage,
    pub time_step: f64,
    /// A speed of one case unit, on the lattice.
    pub speed_scale: f64,
    /// The change of lattice density for one case unit of pressure.
    pub pressure_scale: f64,
    /// The relaxation time less 1/2.
    pub tau_minus_half: f64,
    /// What a rheology holds that between.
    pub viscous_range: Option<[f64; 2]>,
    /// The reference speed and length, in the case's units.
    pub speed: f64,
    pub length: f64,
    /// How long inlets take to start.
    pub ramp: f64,
    /// How long bodies take to stop the fluid that starts out flowing through them; zero if none does.
    pub body_ramp: f64,
    pulsation: Pulsation,
}

pub fn lattice_of(flow: &Flow, domain: &Domain) -> LatticeName {
    if flow.is_kinetic() && domain.dimensions == 3 {
        return LatticeName::D3Q15;
    }
    flow.numerics
        .lattice
        .or(phases::needed_lattice(flow, domain))
        .unwrap_or(flow.numerics.collision.unwrap_or(Collision::Trt).lattices(domain.dimensions)[0])
}

pub fn memory_per_cell(flow: &Flow, problem: &Problem) -> (f64, Option<&'static str>) {
    let storage = flow.numerics.storage.unwrap_or(Storage::F32);
    if flow.is_kinetic() {
        return (lattice_kinetic::bytes_per_cell(flow, problem.domain.dimensions) as f64, None);
    }
    let stored = scalars::lattices(flow, &problem.domain).map_or(0, |(lattice, _)| lattice.stored.len());
    let populations = stored as u64 * storage.bytes();
    let eddies = 4 * u64::from(flow.numerics.turbulence.is_some_and(Turbulence::is_stored));
    // The extra byte covers the solid bit, the halos and the lists of boundary cells.
    let bytes = populations
        + eddies
        + Averaging::bytes_per_cell(&problem.output)
        + phases::bytes_per_cell(flow, &problem.domain)
        + 1;
    let can_halve =
        storage == Storage::F32 && flow.scalars.is_empty() && flow.rheology.is_none() && flow.phase.is_none();
    (bytes as f64, can_halve.then_some("`numerics: (storage: F16)` halves the populations"))
}

/// The Reynolds number of a `cell` at the highest of the reference `speed`, the given speeds and that in the throat.
pub fn cell_reynolds(flow: &Flow, prescribed: &CharacteristicScales, speed: f64, cell: f64) -> f64 {
    speed.max(prescribed.fastest()) * cell / flow.viscosity
}

/// The cell Reynolds number up to which a laminar flow runs with no turbulence model. One would add its viscosity to
/// the plain shear on every wall.
fn most_laminar_cell(collision: Option<Collision>, domain: &Domain) -> f64 {
    let is_regularized = collision.is_none_or(|collision| collision == Collision::Regularized);
    if is_regularized && domain.defaults != Defaults::Release1 { STABLE_CELL } else { LAMINAR_CELL }
}

impl Numerics {
    /// By default the reference speed is at most `most_speed` on the lattice.
    pub fn new(
        flow: &Flow,
        domain: &Domain,
        prescribed: &CharacteristicScales,
        length: f64,
        most_speed: f64,
    ) -> Result<Self> {
        let speed = prescribed.reference_speed(flow)?;
        // The finest cells are taken to be where the flow needs them; but the collision must hold on the coarsest.
        let coarse_reynolds = cell_reynolds(flow, prescribed, speed, domain.cell);
        let cell_reynolds = cell_reynolds(flow, prescribed, speed, domain.finest_cell());
        let choices = &flow.numerics;
        let reynolds = speed * length / flow.viscosity;
        let turbulent = cell_reynolds > most_laminar_cell(choices.collision, domain)
            || (cell_reynolds > RESOLVED && reynolds > LAMINAR);
        // A case that names BGK or TRT is after that very scheme, so it gets no model that it did not ask for.
        let turbulence = choices.turbulence.unwrap_or(match choices.collision {
            Some(Collision::Bgk | Collision::Trt) => Turbulence::None,
            // These are stable without a model, and their own damping of the smallest scales stands in for one.
            Some(Collision::CentralMoments | Collision::Cumulant | Collision::Kbc) => Turbulence::None,
            _ if turbulent => Turbulence::DEFAULT,
            _ => Turbulence::None,
        });
        // A body that is lighter than the fluid needs a collision that damps sound.
        let resolved = coarse_reynolds <= RESOLVED && turbulence == Turbulence::None && !prescribed.has_light_body;
        let collision = choices.collision.unwrap_or(if resolved { Collision::Trt } else { Collision::Regularized });
        let viscous_range = flow.rheology.map(|_| rheology::range(flow, collision, domain)).transpose()?;
        let scales = pulsation::Scales {
            speed,
            length,
            reference_pressure: prescribed.reference_pressure,
            horizon: prescribed.horizon,
        };
        let pulsation = Pulsation::new(flow, domain, &scales);
        let time_step = time_step::choose(flow, domain, prescribed, viscous_range, pulsation, most_speed)?;
        // TRT is for viscous flows, whose large pressure drops would otherwise show as a change of speed.
        let equilibrium =
            if collision == Collision::Trt { Equilibrium::Incompressible } else { Equilibrium::Compressible };
        // An absorbing outlet gives way to any change of the flow rate for a while. That is right for sound, and
        // wrong where a pressure drives the flow or the inflow is meant to vary.
        let is_fed = flow.faces().any(|(_, face)| matches!(face, Face::Inlet { .. } | Face::FarField { .. }));
        let absorbing =
            is_fed && reynolds >= RINGING && !flow.faces().any(|(_, face)| face.is_open() && face.uses_time());
        let speed_scale = time_step / domain.cell;
        // A half cosine of this length has no energy at the pitch of a pipe that is closed at one end,
        // nor at its overtones.
        let ramp = flow.ramp.unwrap_or(6.0 * f64::from(domain.cells.max_element()) / SOUND * time_step);
        let numerics = Self {
            lattice: lattice_of(flow, domain),
            collision,
            pulsation,
            equilibrium: choices.equilibrium.unwrap_or(equilibrium),
            turbulence,
            wall_function: false,
            absorbing,
            storage: choices.storage.unwrap_or(Storage::F32),
            time_step,
            speed_scale,
            pressure_scale: 3.0 * speed_scale * speed_scale / flow.density,
            tau_minus_half: 3.0 * flow.viscosity * speed_scale / domain.cell,
            viscous_range,
            speed,
            length,
            ramp,
            body_ramp: if !flow.has_bodies() || (flow.initial_velocity.is_zero() && !flow.has_moving_surface()) {
                0.0
            } else {
                ramp.min(length / speed)
            },
        };
        let scales =
            [time_step, speed_scale, numerics.pressure_scale, time_step * speed_scale, numerics.tau_minus_half];
        if !scales.into_iter().all(|scale| (scale as f32).is_normal()) {
            let remedy = "check the fluid, the speed and the cell, or choose units in which they are nearer to 1";
            return Err(flow.place.error("has scales too extreme for single precision", remedy));
        }
        Ok(numerics)
    }

    /// The same with another step.
    pub fn with_step(&self, time_step: f64) -> Self {
        let dt_ratio = time_step / self.time_step;
        let speed_scale = self.speed_scale * dt_ratio;
        let tau_minus_half = self.tau_minus_half * dt_ratio;
        Self {
            time_step,
            speed_scale,
            tau_minus_half,
            pressure_scale: self.pressure_scale * dt_ratio * dt_ratio,
            ..*self
        }
    }

    /// Whether the finest cells lie within the viscous layers on walls.
    pub fn resolves_walls(&self, flow: &Flow, domain: &Domain) -> bool {
        !self.wall_function && self.speed * domain.finest_cell() / flow.viscosity <= LAMINAR_CELL
    }

    /// Whether this face is an outlet that lets sound out.
    pub fn absorbs(&self, face: &Face) -> bool {
        matches!(face, Face::Outlet { absorbing, .. } if absorbing.unwrap_or(self.absorbing))
    }

    pub fn facts(&self, flow: &Flow, domain: &Domain) -> Vec<(&'static str, String)> {
        let reynolds = self.speed * self.length / flow.viscosity;
        let lattice_speed = self.speed * self.speed_scale;
        let turbulence = match (self.turbulence, self.turbulence.constant()) {
            (Turbulence::None, _) => "no turbulence model".into(),
            (model, constant) => {
                format!("{}{}", model.name(), constant.map_or(String::new(), |constant| format!(" {constant}")))
            }
        };
        let turbulence = turbulence + if self.wall_function { ", LogLaw walls" } else { "" };
        vec![
            series::reference_fact(self.speed, self.length),
            (
                "Reynolds number",
                format!("{} ({} per cell)", number(reynolds), number(reynolds * domain.finest_cell() / self.length)),
            ),
            ("Mach number", format!("{} (lattice speed {})", number(lattice_speed / SOUND), number(lattice_speed))),
            ("relaxation time", significant(0.5 + self.tau_minus_half, 8)),
            (
                "numerics",
                format!(
                    "{:?}, {:?}, {:?}, {turbulence}, {:?}",
                    self.lattice, self.collision, self.equilibrium, self.storage
                ),
            ),
        ]
    }

    pub fn warnings(&self, flow: &Flow, domain: &Domain, prescribed: &CharacteristicScales) -> Vec<String> {
        let fastest = self.speed.max(prescribed.fastest());
        // TRT is the first to fail on the coarse levels.
        let cell = if self.collision == Collision::Trt { domain.cell } else { domain.finest_cell() };
        let peak = fastest * self.speed_scale;
        let cell_reynolds = cell_reynolds(flow, prescribed, self.speed, cell);
        let density_range = prescribed.pressure_range * self.pressure_scale;
        let is_sturdy = matches!(self.collision, Collision::CentralMoments | Collision::Cumulant | Collision::Kbc);
        let finest_excess = self.tau_minus_half * domain.cell / domain.finest_cell();
        let lower = "lower `numerics.lattice_speed`, or leave it out";
        let concerns = [
            (
                peak > FAST,
                format!("the fastest fluid is at Mach {}, so it will compress: {lower}", number(peak / SOUND)),
            ),
            (
                self.pulsation.error(self.time_step) > MOST_PULSATION_ERROR,
                format!(
                    "the open faces change too fast for the lattice's sound to follow, so the flow may be off by {}: \
                     `numerics: (lattice_speed: {})` would mend that",
                    percent(self.pulsation.error(self.time_step).min(1.0)),
                    significant(self.pulsation.accurate_step() * self.speed / domain.cell, 2)
                ),
            ),
            (
                finest_excess > 2.5 && flow.phase.is_none(),
                format!("the relaxation time is {}, which makes walls slip: {lower}", number(0.5 + finest_excess)),
            ),
            (
                density_range > 0.1 && flow.numerics.two_phase.model != Some(PhaseModel::Projection),
                format!("the given pressures change the density by {}%: {lower}", number(100.0 * density_range)),
            ),
            (
                self.turbulence == Turbulence::None
                    && !is_sturdy
                    && flow.phase.is_none()
                    && cell_reynolds > most_laminar_cell(Some(self.collision), domain),
                format!(
                    "the Reynolds number per cell is {} with no turbulence model, so the run may diverge: \
                     use a smaller cell or `turbulence: Smagorinsky`",
                    number(cell_reynolds)
                ),
            ),
            (
                prescribed.contact_speed * self.speed_scale > 1.65 * REFERENCE_SPEED,
                format!("a free body is so fast that the run may diverge if it hits something: {lower}"),
            ),
            (
                prescribed.has_light_body && matches!(self.collision, Collision::Bgk | Collision::Trt),
                format!(
                    "{:?} damps little sound, which a body lighter than the fluid can feed until the run diverges: leave `numerics.collision` out",
                    self.collision
                ),
            ),
            (
                flow.numerics.body_walls != BodyWalls::Bouzidi && self.meets_singular_wall(flow, domain),
                format!(
                    "{:?} walls are singular near this relaxation time, and lie half-way between cells there: {lower}",
                    flow.numerics.body_walls
                ),
            ),
            (
                self.storage == Storage::F16 && (cell_reynolds <= LAMINAR_CELL || flow.is_forced()),
                "F16 rounds away the small change in each step of a laminar or force-driven flow, which can put \
                 results off by several percent: check them against `storage: F32`"
                    .into(),
            ),
        ];
        concerns.into_iter().filter(|concern| concern.0).map(|concern| concern.1).collect()
    }

    fn meets_singular_wall(&self, flow: &Flow, domain: &Domain) -> bool {
        let singular = if flow.numerics.body_walls == BodyWalls::Mei { 1.5 } else { 0.5 };
        (0..=domain.finest).any(|level| (self.tau_minus_half * f64::from(1 << level) - singular).abs() < 0.1)
    }

    /// What to try after a run diverged.
    pub fn remedy(&self) -> String {
        let sturdier = match (self.collision, self.turbulence) {
            (Collision::Regularized, Turbulence::Smagorinsky { .. }) => "raise the Smagorinsky `constant`",
            _ => "set `numerics: (collision: Regularized, turbulence: Smagorinsky)`",
        };
        format!(
            "if the flow is faster than `reference.speed` ({}), raise that or lower `numerics.lattice_speed`; \
             otherwise use a smaller cell, or {sturdier}. An inlet needs a way out for its fluid",
            number(self.speed)
        )
    }
}
