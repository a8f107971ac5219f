//! The GPU against an independent f64 solver, on every lattice and collision.

mod collisions;
pub mod gas;
mod solver;
pub mod velocities;

use glam::{DVec3, IVec3};

use self::solver::{Face, Oracle};
use crate::support::*;

fn start_velocity(p: DVec3, is_3d: bool) -> DVec3 {
    let p = if is_3d { p } else { p.with_z(0.0) };
    let w = if is_3d { 0.02 * (0.9 * p.x + 0.4 * p.y).sin() } else { 0.0 };
    DVec3::new(0.04 + 0.03 * (0.7 * p.y + 0.5 * p.z).sin(), 0.03 * (0.6 * p.x - 0.8 * p.z).cos(), w)
}

const START: &str = r#"initial: (pressure: 0, velocity:
    ["0.04 + 0.03*sin(0.7*y« + 0.5*z»)", "0.03*cos(0.6*x« - 0.8*z»)"«, "0.02*sin(0.9*x + 0.4*y)"»])"#;

/// The velocities on a periodic square of D2Q9 with BGK, after some steps from an equilibrium.
pub fn periodic_square(cells: i32, viscosity: f64, start: impl Fn(DVec3) -> DVec3, steps: u32) -> Vec<DVec3> {
    let mut oracle = Oracle {
        lattice: "D2Q9",
        collision: "Bgk",
        size: IVec3::new(cells, cells, 1),
        viscosity,
        smagorinsky: 0.0,
        acceleration: DVec3::ZERO,
        faces: [Face::Periodic; 6],
        sphere: None,
        directions: solver::directions("D2Q9"),
        f: Vec::new(),
        loads: Default::default(),
    };
    oracle.start_at_equilibrium(start);
    (0..steps).for_each(|_| oracle.step());
    oracle.f.iter().map(|f| oracle.moments(f, DVec3::ZERO).1).collect()
}

/// Runs both solvers with these faces, and compares them after an odd and an even number of steps.
fn compare(mut oracle: Oracle, boundaries: &str, storage: &str, tolerance: f64) {
    let Oracle { lattice, collision, viscosity, smagorinsky, acceleration: a, .. } = oracle;
    let turbulence = if smagorinsky > 0.0 { format!("Smagorinsky(constant: {smagorinsky})") } else { "None".into() };
    let body = oracle.sphere.map_or(String::new(), |(c, radius)| {
        format!(r#""ball": (shape: Sphere(center: [{}, {}«, {}»], radius: {radius}))"#, c.x, c.y, c.z)
    });
    let flow = format!(
        "fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 0.05), ramp: 0, {START},
         boundaries: {{{boundaries}}}, bodies: {{{body}}}, acceleration: [{}, {}«, {}»],
         numerics: (lattice: {lattice}, collision: {collision}, equilibrium: Compressible,
         turbulence: {turbulence}, storage: {storage}, lattice_speed: 0.05)",
        a.x, a.y, a.z
    );
    let mut simulation =
        simulate(&for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [13, 10«, 9»], cell: 1", &flow, "")));
    oracle.start(|p| start_velocity(p, lattice != "D2Q9"));
    for steps in [7, 5] {
        simulation.advance(steps).unwrap();
        (0..steps).for_each(|_| oracle.step());
        let velocity = simulation.field("velocity").unwrap();
        let density = simulation.field("density").unwrap();
        for (((cell, f), (_, u)), &rho) in oracle.cells().zip(&oracle.f).zip(cells_of(&velocity)).zip(&density.values) {
            let exact = if oracle.is_solid(cell) { (1.0, DVec3::ZERO) } else { oracle.moments(f, oracle.acceleration) };
            let error = u.distance(exact.1).max((f64::from(rho) - exact.0).abs());
            assert!(error < tolerance, "{lattice} {collision} {storage} at {cell}: {rho} {u}, not {exact:?}");
        }
        if oracle.sphere.is_some() {
            let [(force_before, torque_before), (force, torque)] = oracle.loads;
            for (name, exact) in [("force", (force_before + force) / 2.0), ("torque", (torque_before + torque) / 2.0)] {
                let value =
                    ["x", "y", "z"].map(|axis| simulation.quantity(&format!("ball.{name}.{axis}")).unwrap_or(0.0));
                assert!(
                    exact.distance(value.into()) < 50.0 * tolerance,
                    "{lattice} {collision}: {name} {value:?}, not {exact}"
                );
            }
        }
    }
}

fn oracle(lattice: &'static str, collision: &'static str) -> Oracle {
    Oracle {
        lattice,
        collision,
        size: IVec3::new(13, 10, if lattice == "D2Q9" { 1 } else { 9 }),
        viscosity: 0.02,
        smagorinsky: 0.0,
        acceleration: DVec3::ZERO,
        faces: [Face::Periodic; 6],
        sphere: None,
        directions: solver::directions(lattice),
        f: Vec::new(),
        loads: Default::default(),
    }
}

fn forced_turbulence(lattice: &'static str, collision: &'static str) -> Oracle {
    let acceleration = DVec3::new(3e-4, -2e-4, if lattice == "D2Q9" { 0.0 } else { 1e-4 });
    Oracle { smagorinsky: 0.3, acceleration, ..oracle(lattice, collision) }
}

#[test]
fn a_forced_periodic_box_with_eddy_viscosity_agrees() {
    schemes().for_each(|(lattice, collision)| compare(forced_turbulence(lattice, collision), "", "F32", 3e-7));
}

#[test]
fn half_precision_agrees_to_its_own_digits() {
    LATTICES.into_iter().for_each(|lattice| compare(forced_turbulence(lattice, "Trt"), "", "F16", 1.5e-4));
}

#[test]
fn a_sphere_between_every_kind_of_face_agrees() {
    for (lattice, collision) in BOUNDARY_SCHEMES {
        let depth = f64::from(lattice != "D2Q9");
        let mut oracle =
            Oracle { sphere: Some((DVec3::new(5.83, 4.91, 4.43 * depth), 2.27)), ..oracle(lattice, collision) };
        oracle.faces[..4].copy_from_slice(&[
            Face::Inlet(DVec3::new(0.05, 0.01, 0.0)),
            Face::Outlet(1.0),
            Face::Slip,
            Face::Wall(DVec3::new(0.03, 0.0, 0.02 * depth)),
        ]);
        if depth > 0.0 {
            oracle.faces[4..].copy_from_slice(&[Face::Slip, Face::FarField(DVec3::new(0.04, 0.0, -0.01))]);
        }
        let boundaries = "XMin: Inlet(velocity: [0.05, 0.01«, 0»]), XMax: Outlet(absorbing: false), YMin: Slip, YMax: Wall(velocity: [0.03, 0«, 0.02»]),
            «ZMin: Slip, ZMax: FarField(velocity: [0.04, 0, -0.01])»";
        // The product looks at the sphere from 3e-5 of a cell aside, which shows in the sixth digit.
        compare(oracle, boundaries, "F32", 1e-5);
    }
}
