//! What must hold on every lattice with every collision.

use glam::DVec3;

use crate::support::*;

fn in_box(lattice: &str, collision: &str, equilibrium: &str, viscosity: f64, flow: &str) -> String {
    let flow = format!(
        "fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 0.05), {flow},
         numerics: (lattice: {lattice}, collision: {collision}, equilibrium: {equilibrium}, turbulence: None, lattice_speed: 0.05)"
    );
    for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [32, 4«, 3»], cell: 1", &flow, ""))
}

/// A drifting shear wave with a sound wave on it, under a uniform force.
#[test]
fn every_collision_keeps_mass_gains_the_force_and_has_the_given_viscosity() {
    let flow = r#"initial: (velocity: [0.02, "0.02*sin(pi*x/16)"«, 0»], pressure: "1e-3*cos(pi*x/8)"), acceleration: [1e-5, -2e-5«, 0»]"#;
    let modes = [("D2Q9", "CentralMoments(high_order: Unit)"), ("D3Q27", "CentralMoments(high_order: Adaptive)")];
    // The oracle has the compressible equilibrium on every scheme; here the two take turns.
    for (n, (lattice, collision)) in schemes().chain(modes).enumerate() {
        let equilibrium = if (n + n / 4) % 2 == 0 { "Incompressible" } else { "Compressible" };
        let momentum = |simulation: &eddyline::Simulation| {
            let velocity = simulation.field("velocity").unwrap();
            let density = simulation.field("density").unwrap();
            let inertia =
                density.values.iter().map(|&density| if equilibrium == "Compressible" { density.into() } else { 1.0 });
            cells_of(&velocity).zip(inertia).map(|((_, u), inertia): (_, f64)| u * inertia).sum::<DVec3>()
                / density.values.len() as f64
        };
        // Relaxation rates of 1, 1.5 and 1.99.
        for viscosity in [1.0 / 6.0, 1.0 / 18.0, 0.000_837_5] {
            let mut simulation = simulate(&in_box(lattice, collision, equilibrium, viscosity, flow));
            let mass = simulation.quantity("mass").unwrap();
            let before = momentum(&simulation);
            simulation.advance(201).unwrap();
            assert_near(simulation.quantity("mass").unwrap(), mass, 1e-8);
            let gain = (momentum(&simulation) - before) / 201.0;
            assert!(gain.distance(DVec3::new(1e-5, -2e-5, 0.0)) < 1e-8, "{lattice} {collision} {viscosity}: {gain}");
            let wave = std::f64::consts::PI / 16.0;
            let field = simulation.field("velocity").unwrap();
            let mode: glam::DVec2 = cells_of(&field).map(|(p, u)| glam::DVec2::from_angle(wave * p.x) * u.y).sum();
            let felt = (0.02 / (6.0 * mode.length() / field.values.len() as f64)).ln() / (wave * wave * 201.0);
            assert!(
                (felt - viscosity).abs() < 0.01 * viscosity + 3e-4,
                "{lattice} {collision}: {felt} for {viscosity}"
            );
        }
    }
}

#[test]
fn a_closed_box_with_sliding_walls_keeps_its_mass() {
    let flow = r#"boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall(velocity: ["0.02 + x/800", 0«, 0.02»]), «ZMin: Wall, ZMax: Wall»},
        bodies: {"block": (shape: Box(min: [5, 2«, 1»], max: [9, 9«, 2»]))}"#;
    for (lattice, collision) in BOUNDARY_SCHEMES {
        let mut simulation = simulate(&in_box(lattice, collision, "Compressible", 0.05, flow));
        let mass = simulation.quantity("mass").unwrap();
        simulation.advance(200).unwrap();
        assert_near(simulation.quantity("mass").unwrap(), mass, 1e-6);
        assert!(simulation.quantity("max_speed").unwrap() > 0.02);
    }
}
