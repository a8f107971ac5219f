//! Buoyancy, layering, and the cases of `cases/thermal`.

use std::f64::consts::{SQRT_2, TAU};

use crate::support::*;

/// The period and the decay of a wave in two layered scalars, of which the second is unstable by itself.
fn assert_wave_swings(scheme: &str) {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.005), reference: (speed: 1), gravity: [0, -2], scalars: {{
            "heat": (diffusivity: 0.007, expansion: 0.25, background_gradient: [0, 3]),
            "salt": (diffusivity: 0.007, expansion: -0.5, background_gradient: [0, 0.5]),
        }}, initial: (velocity: ["-0.01*cos(x + y)", "0.01*cos(x + y)"]), numerics: (collision: Bgk, force_scheme: {scheme})"#
    );
    let period = TAU * SQRT_2;
    let end = "run: (until: 9.3, average_from: 8), output: (history: (every: 0.01))";
    let summary = finish(&case_text(r#"min: [0, 0], max: ["2*pi", "2*pi"], cell: "2*pi/48""#, &flow, end));
    assert_near(summary.quantity("kinetic_energy.time_of_max").unwrap(), period - 0.024, 0.01);
    assert_near(summary.quantity("kinetic_energy.max").unwrap(), 5e-5 * (-0.024 * period).exp(), 0.015);
}

#[test]
fn a_layered_fluid_swings_at_its_frequency() {
    assert_wave_swings("Guo");
}

#[test]
fn long_an_internal_wave_has_its_period_with_every_force_scheme() {
    assert_passes("thermal/internal-wave", &[]);
    ["ShanChen", "ExactDifference"].into_iter().for_each(assert_wave_swings);
}

#[test]
fn long_the_three_force_schemes_mix_alike() {
    let mixing = ["ShanChen", "ExactDifference", "Guo"].map(|scheme| {
        let case = example("thermal/layered-vortex-re200", &[("ShanChen", scheme)], &[("cells", 32.0)]);
        at_time(&case, 4.0).quantity("potential_dissipation").unwrap()
    });
    println!("{mixing:?}");
    mixing.iter().for_each(|&rate| assert_near(rate, mixing[0], 0.01));
    assert!(mixing[0] != mixing[1] && mixing[1] != mixing[2], "each is a scheme of its own");
}

#[test]
fn long_the_heated_cavity_matches_de_vahl_davis() {
    assert_passes("thermal/heated-cavity-ra1e4", &[]);
}

/// The Rayleigh number at which the growth rate of a roll passes through zero.
fn onset(edits: &[(&str, &str)], cells: f64) -> f64 {
    let growth = |rayleigh: f64| {
        let case = example("thermal/convection-onset-walls", edits, &[("Ra", rayleigh), ("cells", cells)]);
        let mut simulation = at_time(&case, 0.6);
        let roll = |simulation: &eddyline::Simulation| {
            simulation.quantity("roll.velocity.y").unwrap() - simulation.quantity("next roll.velocity.y").unwrap()
        };
        let before = roll(&simulation);
        simulation.advance_to(1.6).unwrap();
        (roll(&simulation) / before).ln()
    };
    let [low, high] = [1680.0, 1740.0].map(growth);
    println!("onset on {cells} cells: {}", 1680.0 - 60.0 * low / (high - low));
    1680.0 - 60.0 * low / (high - low)
}

#[test]
fn long_convection_sets_in_at_a_rayleigh_number_of_1708() {
    assert_near(onset(&[], 32.0), 1707.76, 0.01);
    let inamuro = "face_walls: CounterSlip, collision: Bgk, scalar_lattice: D2Q9, scalar_collision: Bgk";
    assert_near(onset(&[("face_walls: HalfWay", inamuro)], 50.0), 1707.76, 0.005);
}

#[test]
fn counter_slip_walls_give_the_parabola() {
    assert_passes("thermal/counter-slip-channel", &[("tau", 2.0)]);
}

#[test]
fn long_counter_slip_walls_hold_at_any_relaxation_time_and_on_every_lattice() {
    for tau in [0.7, 1.0] {
        assert_passes("thermal/counter-slip-channel", &[("tau", tau)]);
    }
    // A lid that slides and blows, over a floor that sucks as much: the profile is exponential.
    for (lattice, collision) in BOUNDARY_SCHEMES {
        let flow = format!(
            "fluid: (density: 1, viscosity: 0.5), boundaries: {{YMin: Wall(velocity: [0, -0.5«, 0»]), YMax: Wall(velocity: [1, -0.5«, 0»])}},
            initial: (velocity: [0, -0.5«, 0»]), numerics: (lattice: {lattice}, collision: {collision}, face_walls: CounterSlip)"
        );
        let rest = r#"run: (until: 3), exact: {"velocity": ["(1 - exp(-y))/(1 - exp(-1))", -0.5«, 0»]}"#;
        let text = case_text("min: [0, 0«, 0»], max: [0.125, 1«, 0.125»], cell: 0.0625", &flow, rest);
        let error = finish(&for_lattice(lattice, &text)).quantity("error.velocity").unwrap();
        assert!(error < 0.002, "{lattice} {collision}: {error}");
    }
}
