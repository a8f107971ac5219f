//! The collision and the scales of the lattice: the case's choices, or ones that are stable and accurate for it.

use super::pulsation::Pulsation;
use super::scales::CharacteristicScales;
use crate::case::{Collision, Defaults, Domain, DomainBc, Equilibrium, Flow, Storage};
use crate::error::Result;
use crate::words::number;

/// The speed of sound on the lattice.
pub const SOUND: f64 = 0.577_350_269_189_625_8;
/// The cell Reynolds number up to which the default collision is TRT. Guarded by
/// `the_default_collision_is_near_the_best_with_convection_and_without`.
const RESOLVED: f64 = 10.0;
/// The cell Reynolds number up to which a cell lies within a laminar wall layer.
pub const LAMINAR_CELL: f64 = 40.0;
/// The cell Reynolds number up to which the regularised collision is stable in laminar flow with no turbulence model.
/// Guarded by `a_laminar_flow_gets_no_turbulence_model_while_it_is_stable_without`.
const STABLE_CELL: f64 = 200.0;
/// The Reynolds number above which a grid that is not resolved gets a turbulence model. Guarded by
/// `a_laminar_flow_gets_no_turbulence_model_while_it_is_stable_without`.
const LAMINAR: f64 = 2000.0;

/// The Reynolds number below which viscosity damps the ringing of a duct by itself. Guarded by
/// `an_inlet_starts_without_ringing`.
const RINGING: f64 = 10.0;

/// The dimensionless numbers of a case, from which its defaults are chosen.
#[derive(Clone, Copy, Debug)]
pub struct Regime {
    /// The reference speed and length, in the case's units.
    pub speed: f64,
    pub length: f64,
    pub reynolds: f64,
    /// At the highest speed that is known. The finest cells are taken to be where the flow needs them.
    pub finest_cell_reynolds: f64,
    pub coarsest_cell_reynolds: f64,
    /// Whether the flow has scales that the finest cells do not resolve.
    pub is_under_resolved: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Numerics {
    pub collision: Collision,
    pub equilibrium: Equilibrium,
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
    /// The reference speed and length, in the case's units.
    pub speed: f64,
    pub length: f64,
    /// How long inlets take to start.
    pub ramp: f64,
    /// How long bodies take to stop the fluid that starts out flowing through them; zero if none does.
    pub body_ramp: f64,
    pub pulsation: Pulsation,
}

/// The cell Reynolds number up to which a laminar flow runs with no turbulence model. One would add its viscosity to
/// the plain shear on every wall.
pub fn most_laminar_cell(collision: Option<Collision>, domain: &Domain) -> f64 {
    let is_regularized = collision.is_none_or(|collision| collision == Collision::Regularized);
    if is_regularized && domain.defaults != Defaults::Release1 { STABLE_CELL } else { LAMINAR_CELL }
}

impl Regime {
    pub fn new(flow: &Flow, domain: &Domain, scales: &CharacteristicScales, length: f64) -> Result<Self> {
        let speed = scales.reference_speed(flow)?;
        let reynolds = speed * length / flow.viscosity;
        let fastest = speed.max(scales.fastest());
        let finest_cell_reynolds = fastest * domain.finest_cell() / flow.viscosity;
        let is_under_resolved = finest_cell_reynolds > most_laminar_cell(flow.numerics.collision, domain)
            || (finest_cell_reynolds > RESOLVED && reynolds > LAMINAR);
        let coarsest_cell_reynolds = fastest * domain.cell / flow.viscosity;
        Ok(Self { speed, length, reynolds, finest_cell_reynolds, coarsest_cell_reynolds, is_under_resolved })
    }

    /// The case's collision, or the default. That must be stable on the coarsest level.
    pub fn collision(&self, flow: &Flow, needs_damping: bool) -> Collision {
        let is_resolved = self.coarsest_cell_reynolds <= RESOLVED && !needs_damping;
        flow.numerics.collision.unwrap_or(if is_resolved { Collision::Trt } else { Collision::Regularized })
    }
}

impl Numerics {
    pub fn new(
        flow: &Flow,
        domain: &Domain,
        regime: &Regime,
        collision: Collision,
        pulsation: Pulsation,
        time_step: f64,
    ) -> Result<Self> {
        let Regime { speed, length, reynolds, .. } = *regime;
        let choices = &flow.numerics;
        // TRT is for viscous flows, whose large pressure drops would otherwise show as a change of speed.
        let equilibrium =
            if collision == Collision::Trt { Equilibrium::Incompressible } else { Equilibrium::Compressible };
        // An absorbing outlet gives way to any change of the flow rate for a while. That is right for sound, and
        // wrong where a pressure drives the flow or the inflow is meant to vary.
        let is_fed = flow.faces().any(|(_, face)| matches!(face, DomainBc::Inlet { .. } | DomainBc::FarField { .. }));
        let absorbing =
            is_fed && reynolds >= RINGING && !flow.faces().any(|(_, face)| face.is_open() && face.uses_time());
        let speed_scale = time_step / domain.cell;
        // The ramp lasts 6 L / c_s, so it does not excite the quarter-wave acoustic mode or its harmonics.
        let ramp = flow.ramp.unwrap_or(6.0 * f64::from(domain.cells.max_element()) / SOUND * time_step);
        let is_at_rest_on_bodies = flow.initial_velocity.is_zero() && !flow.has_moving_surface();
        let body_ramp = if flow.has_bodies() && !is_at_rest_on_bodies { ramp.min(length / speed) } else { 0.0 };
        let numerics = Self {
            collision,
            pulsation,
            equilibrium: choices.equilibrium.unwrap_or(equilibrium),

            absorbing,
            storage: choices.storage.unwrap_or(Storage::F32),
            time_step,
            speed_scale,
            pressure_scale: 3.0 * speed_scale * speed_scale / flow.density,
            tau_minus_half: 3.0 * flow.viscosity * speed_scale / domain.cell,

            speed,
            length,
            ramp,
            body_ramp,
        };
        let scales =
            [time_step, speed_scale, numerics.pressure_scale, time_step * speed_scale, numerics.tau_minus_half];
        if !scales.into_iter().all(|scale| (scale as f32).is_normal()) {
            let remedy = "check the fluid, the speed and the cell, or choose units in which they are nearer to 1";
            return Err(flow.place.error("has scales too extreme for single precision", remedy));
        }
        Ok(numerics)
    }

    /// These numerics with another step.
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

    /// Whether the finest cells would lie within the viscous layers on walls.
    pub fn resolves_walls(&self, flow: &Flow, domain: &Domain) -> bool {
        self.speed * domain.finest_cell() / flow.viscosity <= LAMINAR_CELL
    }

    /// Whether this face is an outlet that lets sound out.
    pub fn absorbs(&self, face: &DomainBc) -> bool {
        matches!(face, DomainBc::Outlet { absorbing, .. } if absorbing.unwrap_or(self.absorbing))
    }

    /// What to try after a run diverged. `sturdier` is the change of numerics that comes last.
    pub fn remedy(&self, sturdier: &str) -> String {
        format!(
            "if the flow is faster than `reference.speed` ({}), raise that or lower `numerics.lattice_speed`; \
             otherwise use a smaller cell, or {sturdier}. An inlet needs a way out for its fluid",
            number(self.speed)
        )
    }
}
