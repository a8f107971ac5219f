//! What must hold on every lattice with every collision.

use glam::DVec3;

use crate::support::*;

fn in_box(lattice: &str, collision: &str, viscosity: f64, flow: &str) -> String {
    let flow = format!(
        "fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 0.05), {flow},
         numerics: (lattice: {lattice}, collision: {collision}, equilibrium: Compressible,
         turbulence: None, lattice_speed: 0.05)"
    );
    for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [24, 8«, 6»], cell: 1", &flow, ""))
}

fn mean_momentum(simulation: &eddyline::Simulation) -> DVec3 {
    let (velocity, density) = (simulation.field("velocity").unwrap(), simulation.field("density").unwrap());
    cells_of(&velocity).zip(&density.values).map(|((_, u), &rho)| u * f64::from(rho)).sum::<DVec3>()
        / density.values.len() as f64
}

#[test]
fn mass_is_kept_and_momentum_grows_by_the_force() {
    let flow = r#"initial: (velocity: ["0.02*noise()", "0.02*noise()"«, "0.02*noise()"»], pressure: 0), acceleration: [1e-5, -2e-5«, 0»]"#;
    for (lattice, collision) in schemes() {
        // Relaxation rates of 1 and 1.99.
        for viscosity in [1.0 / 6.0, 0.000_837_5] {
            let mut simulation = simulate(&in_box(lattice, collision, viscosity, flow));
            let (mass, momentum) = (simulation.quantity("mass").unwrap(), mean_momentum(&simulation));
            simulation.advance(101).unwrap();
            assert_near(simulation.quantity("mass").unwrap(), mass, 1e-8);
            let gain = (mean_momentum(&simulation) - momentum) / 101.0;
            assert!(gain.distance(DVec3::new(1e-5, -2e-5, 0.0)) < 1e-9, "{lattice} {collision} {viscosity}: {gain}");
        }
    }
}

#[test]
fn a_shear_wave_decays_at_the_given_viscosity() {
    let wave = std::f64::consts::TAU / 24.0;
    for (lattice, collision) in schemes() {
        let flow = r#"initial: (velocity: [0.02, "0.02*sin(2*pi*x/24)"«, 0»])"#;
        let simulation = after(300, &in_box(lattice, collision, 0.05, flow));
        let amplitude = (4.0 * simulation.quantity("kinetic_energy").unwrap() - 2.0 * 0.02 * 0.02).sqrt();
        assert_near((0.02 / amplitude).ln() / (wave * wave * 300.0), 0.05, 0.01);
    }
}

#[test]
fn a_closed_box_with_sliding_walls_keeps_its_mass() {
    let flow = r#"boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall(velocity: ["0.02 + x/800", 0«, 0.02»]), «ZMin: Wall, ZMax: Wall»},
        bodies: {"block": (shape: Box(min: [5, 5«, 2»], max: [9, 9«, 4»]))}"#;
    for (lattice, collision) in schemes() {
        let mut simulation = simulate(&in_box(lattice, collision, 0.05, flow));
        let mass = simulation.quantity("mass").unwrap();
        simulation.advance(200).unwrap();
        assert_near(simulation.quantity("mass").unwrap(), mass, 1e-6);
        assert!(simulation.quantity("max_speed").unwrap() > 0.02);
    }
}
