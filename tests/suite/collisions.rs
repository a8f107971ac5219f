//! What sets the collisions apart.

use crate::support::*;

const MODES: [&str; 3] = ["Unit", "Fixed", "Adaptive"];

/// The viscosity that a Taylor-Green vortex feels while it drifts, over the true one.
fn felt_viscosity(collision: &str, drift: f64) -> f64 {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.01), reference: (speed: 0.05), numerics: (collision: {collision}, lattice_speed: 0.05),
        initial: (velocity: ["{drift} + 0.05*sin(pi*x/32)*cos(pi*y/32)", "-0.05*cos(pi*x/32)*sin(pi*y/32)"])"#
    );
    let simulation = after(2560, &case_text("min: [0, 0], max: [64, 64], cell: 1", &flow, ""));
    let energy =
        simulation.quantity("kinetic_energy").unwrap() - simulation.quantity("bulk_velocity.x").unwrap().powi(2) / 2.0;
    let ratio = (0.05 * 0.05 / 4.0 / energy).ln() / (4.0 * 0.01 * (std::f64::consts::PI / 32.0).powi(2) * 2560.0);
    println!("{collision} at drift {drift}: {ratio:.4}");
    ratio
}

#[test]
fn central_moments_in_every_mode_and_cumulants_give_the_viscosity_in_a_drift() {
    for collision in
        MODES.map(|mode| format!("CentralMoments(high_order: {mode})")).into_iter().chain(["Cumulant".into()])
    {
        assert_near(felt_viscosity(&collision, 0.0), 1.0, 0.01);
        assert_near(felt_viscosity(&collision, 0.1), 1.0, 0.02);
    }
}

/// A wave of 8 cells, which is carried by a stream, loses far more than its viscosity takes under unit rates.
#[test]
fn the_cumulants_limiter_keeps_short_waves_and_the_viscosity() {
    let felt = |collision: &str, viscosity: f64, steps: u64| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 0.05), numerics: (collision: {collision}, lattice_speed: 0.05),
            initial: (pressure: 0, velocity: [0.05, 0, "0.002*sin(pi*x/4 + pi*y/4)"])"#
        );
        let mut simulation = after(200, &case_text("min: [0, 0, 0], max: [8, 8, 2], cell: 1", &flow, ""));
        let energy =
            |simulation: &eddyline::Simulation| values_of(simulation, "velocity", 2).iter().map(|w| w * w).sum::<f64>();
        let before = energy(&simulation);
        simulation.advance(steps).unwrap();
        (before / energy(&simulation)).ln() / (4.0 * viscosity * (std::f64::consts::PI / 4.0).powi(2) * steps as f64)
    };
    let [plain, limited] = ["Cumulant", "Cumulant(limiter: 0.01)"].map(|collision| felt(collision, 1e-4, 2000));
    println!("{plain} and {limited} times the viscosity");
    assert!((limited - 1.0).abs() < 0.5 * (plain - 1.0).abs());
    assert_near(felt("Cumulant(limiter: 0.01)", 2e-3, 400), 1.0, 0.05);
}

#[test]
fn long_thin_shear_layers_keep_their_energy_where_bgk_blows_up() {
    let text = std::fs::read_to_string(in_project("cases/flow/shear-layers.ron")).unwrap();
    let fixed = "CentralMoments(high_order: Fixed)";
    let run = |collision: &str, parameters: &[(&str, f64)]| {
        let mut case = eddyline::Case::parse(&text.replace(fixed, collision)).unwrap();
        parameters.iter().for_each(|&(name, value)| case.set(name, value).unwrap());
        eddyline::run(&case, &Default::default())
    };
    assert_eq!(run("Bgk", &[]).unwrap_err().kind(), eddyline::ErrorKind::Diverged);
    assert!(run(fixed, &[]).unwrap().meets_expectations());
    for collision in ["Cumulant", "Kbc"] {
        assert_near(run(collision, &[]).unwrap().quantity("kinetic_energy").unwrap(), 0.9757 * 0.4756, 0.01);
    }
    // From an independent computation in f64 that starts, as we do, with the stress of the initial velocity.
    // A start from equilibrium loses 0.002 more in its first steps.
    for (mode, kept) in MODES.into_iter().zip([0.9894, 0.9938, 0.9938]) {
        let parameters = [("Re", 1e6), ("lattice_speed", 0.1), ("end", 4.0), ("kept", kept)];
        let summary = run(&format!("CentralMoments(high_order: {mode})"), &parameters).unwrap();
        println!("{mode} keeps {:.4}", summary.quantity("kinetic_energy").unwrap() / 0.475_625);
        assert!(summary.meets_expectations(), "{mode}");
    }
}
