//! `Rarefied`: the Shakhov model on Gauss-Hermite velocities, with semi-Lagrangian discontinuous Galerkin advection
//! (Bond et al.).

mod kernels;

use std::f64::consts::FRAC_PI_2;

use self::kernels::{RarefiedDiscretization, RarefiedSetup};
use super::{DgDiscretization, FIELDS};
use crate::case::{Domain, Gas, KineticFace, Problem, Rarefaction, Rarefied};
use crate::error::Result;
use crate::math::quadrature::Quadrature;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{FlowScales, NodePlan, SolverInfo, VISCOUS_SETTLING};
use crate::words::{number, significant};

/// The default Courant number of the fastest velocity. Above 1, advection would need more than the next cell.
/// Guarded by `couette_flow_has_its_stress_in_the_transition`.
const COURANT: f64 = 0.9;
/// The relative error in a wall's stress that the default count of velocities is chosen for. A lower one takes more
/// velocities, and the cost grows with their square.
/// Guarded by `the_usual_velocities_give_the_converged_stress_and_too_few_are_warned_of`.
const TARGET_ERROR: f64 = 0.01;
/// A larger error in a wall's stress earns a warning.
/// Guarded by `the_usual_velocities_give_the_converged_stress_and_too_few_are_warned_of`.
const HIGH_ERROR: f64 = 0.02;
/// The most velocities along an axis that are chosen by default, in 1D and in 2D. They trade that error against memory
/// and time.
const MAX_VELOCITIES: [usize; 2] = [48, 16];
/// Temperatures outside this range, over the reference one, earn a warning. The velocities are those of the reference
/// gas, and hold a Maxwellian the worse the further it is from that.
/// Guarded by `a_setting_beyond_what_a_method_bears_earns_a_warning`.
const MIN_TEMPERATURE: f64 = 0.6;
const MAX_TEMPERATURE: f64 = 1.5;

pub fn bytes_per_cell(rarefied: &Rarefied, domain: &Domain) -> f64 {
    let velocities = rarefied.velocities.unwrap_or(MAX_VELOCITIES[domain.dimensions - 1] / 2);
    (rarefied.order.pow(domain.dimensions as u32) * (16 * velocities * velocities + 100)) as f64
}

/// How rarefied the reference gas is.
struct Regime {
    /// The length in the Knudsen number.
    length: f64,
    /// The dynamic viscosity.
    viscosity: f64,
    free_path: f64,
    /// The Knudsen number of the gap between the walls, if any of them is diffuse.
    wall_knudsen: Option<f64>,
}

impl Regime {
    fn new(rarefied: &Rarefied, domain: &Domain, gas: Gas) -> Self {
        let faces = domain.sides().zip(&rarefied.faces);
        let walls = faces.filter(|(_, face)| matches!(face, KineticFace::Wall(_) | KineticFace::NoSlip));
        let gap = walls.map(|(side, _)| domain.size()[side.axis()]).reduce(f64::min);
        let gap = gap.unwrap_or(domain.size().max_element());
        let length = rarefied.length.unwrap_or(gap);
        // λ = μ / p √(π R T / 2).
        let path_per_viscosity = (FRAC_PI_2 * gas.rt).sqrt() / gas.pressure();
        let viscosity = match rarefied.rarefaction {
            Rarefaction::Knudsen(knudsen) => knudsen * length / path_per_viscosity,
            Rarefaction::Viscosity(viscosity, None) => viscosity,
            Rarefaction::Viscosity(viscosity, Some(temperature)) => {
                viscosity * (gas.rt / (rarefied.gas_constant * temperature)).powf(rarefied.viscosity_exponent)
            }
        };
        let free_path = viscosity * path_per_viscosity;
        let has_diffuse_wall = rarefied.faces.iter().any(|face| face.kind() == "Wall");
        Self { length, viscosity, free_path, wall_knudsen: has_diffuse_wall.then_some(free_path / gap) }
    }

    fn knudsen(&self) -> f64 {
        self.free_path / self.length
    }

    /// An estimate of the relative error in the stress on a diffuse wall. With no collisions it is the quadrature
    /// error of the half-range flux; the dependence on the Knudsen number is fitted to Couette flow.
    /// Guarded by `the_usual_velocities_give_the_converged_stress_and_too_few_are_warned_of`.
    fn wall_stress_error(&self, velocities: usize) -> f64 {
        let Some(knudsen) = self.wall_knudsen else { return 0.0 };
        0.42 / velocities as f64 / (1.0 + 0.4 * (velocities as f64).sqrt() / knudsen)
    }

    /// The fewest velocities along an axis, up to 64, that meet [`TARGET_ERROR`].
    fn enough_velocities(&self) -> usize {
        (8..=64).step_by(2).find(|&count| self.wall_stress_error(count) <= TARGET_ERROR).unwrap_or(64)
    }
}

fn warnings(dg: &DgDiscretization, regime: &Regime, count: usize) -> Vec<String> {
    let mut warnings = Vec::new();
    let error = regime.wall_stress_error(count);
    if error > HIGH_ERROR {
        let percent = significant(100.0 * error, 1);
        let remedy = format!("`numerics.velocities: {}` would give 1%", regime.enough_velocities());
        warnings.push(format!("{count} velocities are too few for this Knudsen number, and the walls' stress will be about {percent}% too high: {remedy}"));
    }
    let temperature = |gas: &Gas| gas.rt / dg.reference.rt;
    if dg.min(temperature) < MIN_TEMPERATURE
        || dg.max(temperature) > MAX_TEMPERATURE
        || dg.max(|gas| gas.velocity.length()) > dg.speed()
    {
        warnings.push("the gas is far from rest or from its mean temperature, round which the velocities lie: the result may be rough, or diverge".into());
    }
    warnings
}

fn facts(rarefied: &Rarefied, dg: &DgDiscretization, regime: &Regime, time_step: f64) -> Vec<(&'static str, String)> {
    let knudsen = format!(
        "{}, with the free path {} and the length {}",
        number(regime.knudsen()),
        number(regime.free_path),
        number(regime.length)
    );
    let mach = dg.max(|gas| gas.velocity.length()) / (rarefied.gamma * dg.reference.rt).sqrt();
    let relaxation_time = regime.viscosity / dg.reference.pressure() / time_step;
    vec![
        ("Knudsen number", knudsen),
        ("Mach number", number(mach)),
        (
            "relaxation time",
            format!("{} steps, at the viscosity {}", number(relaxation_time), number(regime.viscosity)),
        ),
    ]
}

pub fn plan(problem: &Problem, rarefied: &Rarefied, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let order = rarefied.order;
    has_room(domain.wanted_cells)?;
    let initial = |at| rarefied.initial.at(at, 0.0);
    let dg = DgDiscretization::new(problem, &rarefied.faces, rarefied.gas_constant, order, FIELDS, initial)?;
    let gas = dg.reference;
    let speed = dg.speed();
    let regime = Regime::new(rarefied, domain, gas);
    let count = rarefied.velocities.unwrap_or(regime.enough_velocities().min(MAX_VELOCITIES[domain.dimensions - 1]));
    let velocities = Quadrature::hermite(count);
    let longest_step = domain.cell / (speed * velocities.fastest());
    let time_step = rarefied.time_step.unwrap_or(COURANT * longest_step);
    if time_step > longest_step {
        let place = rarefied.place.key("numerics").key("time_step");
        let remedy = format!("give at most {}", significant(0.99 * longest_step, 3));
        return Err(place.error("takes the fastest particles further than a cell", remedy));
    }
    // Refuses a body force that is not finite.
    let scales = FlowScales::new(problem);
    for point in domain.sample_points(None, 33) {
        scales.vector(&rarefied.acceleration, point.truncate(), &rarefied.place.key("acceleration"))?;
    }

    let defaults = dg.info(&format!("{count} x {count} velocities of order {order}"), time_step);
    let viscous_time = VISCOUS_SETTLING * regime.length * regime.length * gas.density / regime.viscosity;
    let remedy =
        "use smaller cells or a lower `numerics.order` where the gas jumps; for strong shocks use `Pond` or `Enskog`";
    let info = SolverInfo {
        traffic_per_cell: (count * count * (24 + 16 * domain.dimensions)) as f64,
        settling_time: domain.size().max_element() / speed + viscous_time,
        speed_limit: speed * velocities.fastest(),
        gamma: Some(rarefied.gamma),
        uses_time: defaults.uses_time || rarefied.acceleration.varies_in_time(),
        constants: vec![("knudsen".into(), regime.knudsen())],
        facts: facts(rarefied, &dg, &regime, time_step),
        warnings: warnings(&dg, &regime, count),
        remedy: remedy.into(),
        ..defaults
    };
    let setup = RarefiedSetup {
        counts: dg.mesh.counts.as_uvec2().into(),
        count: dg.mesh.count() as u32,
        courant: (speed * time_step / domain.cell) as f32,
        collisions: (time_step * gas.pressure() / regime.viscosity) as f32,
        exponent: rarefied.viscosity_exponent as f32,
        prandtl: rarefied.prandtl as f32,
        inner: (2.0 / (rarefied.gamma - 1.0) - 2.0) as f32,
    };
    NodePlan::new(problem, RarefiedDiscretization { rarefied: rarefied.clone(), dg, velocities, setup }, info)
}
