//! `Enskog`: a dense gas of hard spheres in 1D, with the full collision integral by Monte Carlo quadrature
//! (Frezzotti and Sgarra 1993).
//!
//! The distribution is symmetric about x, so velocity space is cut into rings round that axis. On the device, lengths
//! are in mean free paths of the reference gas.

mod kernels;

use std::f64::consts::{PI, SQRT_2};

use glam::DVec3;

use self::kernels::{BATCHES, EnskogDiscretization, EnskogSetup};
use super::spheres::Spheres;
use super::{DgDiscretization, FIELDS};
use crate::case::{Enskog, Gas, KineticFace, Problem, Side};
use crate::error::Result;
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{NodePlan, SolverInfo};
use crate::words::number;

/// For 600 velocities, which is a usual number.
pub const BYTES_PER_CELL: f64 = 4.0 * 600.0 * (BATCHES + 2) as f64;
/// The velocity grid reaches this many thermal speeds from every state. It trades the tails against cost.
/// Guarded by `long_shocks_have_the_thickness_of_a_particle_simulation`.
const REACH: f64 = 4.5;
const MAX_VELOCITIES: f64 = 50_000.0;
/// The time step has at most this Courant number, and is at most this fraction of the time between collisions. Both
/// trade the error of the explicit, split step against the number of steps.
/// Guarded by `long_shocks_have_the_thickness_of_a_particle_simulation`.
const COURANT: f64 = 0.8;
const COLLISIONS_PER_STEP: f64 = 0.25;
/// A gas is refused above this fraction of the density at which the contact factor has its pole.
/// Guarded by `a_gas_that_cannot_work_is_refused`.
const MAX_PACKING: f64 = 0.9;
/// A longer cell, in free paths, earns a warning. It is twice the cell that a shock needs.
/// Guarded by `a_setting_beyond_what_a_method_bears_earns_a_warning`.
const LONG_CELL: f64 = 0.5;
/// Fewer samples for each ring earn a warning. More lower the noise and its bias, at a cost in proportion.
/// Guarded by `a_setting_beyond_what_a_method_bears_earns_a_warning`.
const SAMPLES_PER_RING: f64 = 20.0;

/// The rings of velocity space, in thermal speeds of the reference gas.
struct VelocityGrid {
    /// The lowest velocity along x.
    slowest: f64,
    /// The side of a ring's square cross-section.
    side: f64,
    /// The rings along x.
    along: f64,
    /// The rings along the radius.
    across: f64,
    /// The highest temperature that is expected, over the reference one.
    hottest: f64,
}

/// Whether the face XMax takes the state behind a standing shock.
fn has_shock(enskog: &Enskog) -> bool {
    matches!(enskog.faces[1], KineticFace::Downstream)
}

/// The gas beyond each face that gives one.
fn face_states(problem: &Problem, enskog: &Enskog, spheres: Spheres) -> Result<[Option<Gas>; 2]> {
    let given = |side: Side| {
        enskog.faces[side as usize].state().map(|state| state.at(problem.domain.sample_points(Some(side), 2)[0], 0.0))
    };
    let first = given(Side::XMin).transpose()?;
    let second = given(Side::XMax).transpose()?;
    let (Some(gas), true) = (first, has_shock(enskog)) else { return Ok([first, second]) };
    let speed = gas.velocity.x / gas.rt.sqrt();
    if speed <= 1.001 * spheres.sound() {
        let remedy =
            format!("make it faster than sound, which has the speed {}", number(spheres.sound() * gas.rt.sqrt()));
        return Err(enskog.place.key("boundaries").key("XMin").error("is too slow for a shock", remedy));
    }
    let [density, rt_ratio] = spheres.jump(speed);
    Ok([first, Some(Gas { density: density * gas.density, velocity: gas.velocity / density, rt: rt_ratio * gas.rt })])
}

impl VelocityGrid {
    fn new(enskog: &Enskog, dg: &DgDiscretization) -> Result<Self> {
        let temperature = |gas: &Gas| gas.rt / dg.reference.rt;
        let velocity = |gas: &Gas| gas.velocity.x / dg.speed();
        // Streams that run into each other heat up. The states of a shock already include that.
        let heating = if has_shock(enskog) { 0.0 } else { (dg.max(velocity) - dg.min(velocity)).powi(2) / 9.0 };
        let reach = |gas: &Gas| REACH * (temperature(gas) + heating).sqrt();
        let slowest = dg.min(|gas| velocity(gas) - reach(gas));
        let fastest = dg.max(|gas| velocity(gas) + reach(gas));
        let side = enskog.resolution * dg.min(temperature).sqrt();
        let grid = Self {
            slowest,
            side,
            along: ((fastest - slowest) / side).ceil(),
            across: (dg.max(reach) / side).ceil(),
            hottest: dg.max(temperature) + heating,
        };
        if grid.count() > MAX_VELOCITIES {
            let fault =
                format!("needs {} velocities, to hold both its coldest gas and its fastest", number(grid.count()));
            let remedy = "bring its states closer together, or use a larger `numerics.velocity_cell`";
            return Err(enskog.place.error(fault, remedy));
        }
        Ok(grid)
    }

    fn count(&self) -> f64 {
        self.along * self.across
    }

    /// The highest speed along x.
    fn max_speed(&self) -> f64 {
        (self.slowest + self.along * self.side).max(-self.slowest)
    }
}

/// `cell` is in mean free paths.
fn warnings(enskog: &Enskog, grid: &VelocityGrid, cell: f64) -> Vec<String> {
    let mut warnings = Vec::new();
    if cell > LONG_CELL {
        warnings.push(format!("a cell is {} free paths long; a shock needs cells of 0.25", number(cell)));
    }
    let enough = SAMPLES_PER_RING * grid.count();
    if f64::from(enskog.samples) < enough {
        warnings.push(format!(
            "so few samples make the result noisy and biased: give `numerics.samples` at least {enough}"
        ));
    }
    warnings
}

fn facts(enskog: &Enskog, dg: &DgDiscretization, spheres: Spheres) -> Vec<(&'static str, String)> {
    let mach = dg.max(|gas| gas.velocity.x.abs() / gas.rt.sqrt()) / spheres.sound();
    let diameter = number(enskog.diameter / enskog.free_path);
    let gas = format!("spheres of {diameter} free paths; {} collisions are drawn in a step", enskog.samples);
    vec![("Mach number", number(mach)), ("gas", gas)]
}

/// The state behind the shock, if the case has one. `last` is the gas beyond XMax.
fn constants(enskog: &Enskog, last: Option<Gas>) -> Vec<(String, f64)> {
    let (Some(gas), true) = (last, has_shock(enskog)) else { return Vec::new() };
    vec![
        ("downstream.density".into(), gas.density),
        ("downstream.velocity.x".into(), gas.velocity.x),
        ("downstream.temperature".into(), gas.rt / enskog.gas_constant),
    ]
}

pub fn plan(problem: &Problem, enskog: &Enskog, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let spheres = Spheres::new(enskog.diameter / enskog.free_path);
    has_room(domain.wanted_cells)?;
    let ends = face_states(problem, enskog, spheres)?;
    let middle = domain.min.x.midpoint(domain.max().x);
    let initial = |at: DVec3| match &enskog.initial {
        Some(state) => state.at(at, 0.0),
        None if at.x > middle => Ok(ends[1].unwrap_or_default()),
        None => Ok(ends[0].unwrap_or_default()),
    };
    let mut dg = DgDiscretization::new(problem, &enskog.faces, enskog.gas_constant, 1, FIELDS, initial)?;
    dg.states.extend(ends.into_iter().flatten());
    dg.reference = ends[0].unwrap_or(dg.reference);
    let reference = dg.reference;
    let densest = dg.max(|gas| gas.density / reference.density);
    if spheres.packing * densest > MAX_PACKING {
        let remedy = "the law of their collisions has a pole just beyond: use a thinner gas, or a smaller diameter";
        return Err(enskog
            .place
            .key("diameter")
            .error("packs the spheres too closely where the gas is densest", remedy));
    }
    let grid = VelocityGrid::new(enskog, &dg)?;
    let cell = domain.cell / enskog.free_path;
    let contact = spheres.contact(1.0);
    let collision_rate = (8.0 / PI * grid.hottest).sqrt() * densest * spheres.contact(densest) / contact;
    let step = (COURANT * cell / grid.max_speed()).min(COLLISIONS_PER_STEP / collision_rate);
    let in_device_units = |gas: Option<Gas>| match gas {
        Some(gas) => [gas.density / reference.density, gas.velocity.x / dg.speed(), gas.rt / reference.rt, 0.0],
        None => [1.0, 0.0, 1.0, 0.0],
    };
    let setup = EnskogSetup {
        ends: ends.map(|gas| in_device_units(gas).map(|value| value as f32)),
        cells: domain.cells.x,
        along: grid.along as u32,
        velocities: grid.count() as u32,
        samples: enskog.samples,
        slowest: grid.slowest as f32,
        side: grid.side as f32,
        courant: (step / cell) as f32,
        time_step: step as f32,
        diameter: (enskog.diameter / domain.cell).min(1e6) as f32,
        packing: spheres.packing as f32,
        rate: (grid.count().powi(2) / (SQRT_2 * contact * f64::from(enskog.samples))) as f32,
        seed: enskog.seed,
    };
    let time_step = step * enskog.free_path / dg.speed();
    let info = SolverInfo {
        traffic_per_cell: 50.0 * f64::from(enskog.samples),
        // Every step is sampled, since each has its own noise.
        time_scale: time_step,
        uses_time: true,
        constants: constants(enskog, ends[1]),
        facts: facts(enskog, &dg, spheres),
        warnings: warnings(enskog, &grid, cell),
        remedy: "use more `numerics.samples`, a smaller `numerics.velocity_cell`, or a smaller `diameter`".into(),
        ..dg.info(&format!("{} x {} velocities", grid.along, grid.across), time_step)
    };
    NodePlan::new(problem, EnskogDiscretization { enskog: enskog.clone(), dg, setup }, info)
}
