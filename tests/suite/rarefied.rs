//! `Rarefied` against independent solutions of Shakhov's equation, and analytic limits.

use std::f64::consts::PI;

use eddyline::Case;

use crate::support::*;

const KEYS: [&str; 7] = ["knudsen", "velocities", "cells", "order", "end", "stress", "within"];

/// The work on the gas must come back to the walls as heat.
fn assert_couette(rows: &[[f64; 7]]) {
    for &row in rows {
        let summary = assert_passes("kinetic/micro-couette", &KEYS.into_iter().zip(row).collect::<Vec<_>>());
        let [stress, heat, mass] =
            ["XMin.shear_stress", "XMax.heat_flux", "mass"].map(|name| summary.quantity(name).unwrap());
        println!("Kn {}: {:.5}, heat {:.5} of the work", row[0], 10.0 * stress, heat / (0.05 * stress));
        assert_near(heat, 0.05 * stress, 0.01);
        assert_near(mass, 1.0, 1e-6);
    }
}

#[test]
fn couette_flow_has_its_stress_in_the_transition() {
    assert_couette(&[[0.1, 8.0, 8.0, 3.0, 20.0, 0.06517, 0.005], [1.0, 8.0, 8.0, 3.0, 15.0, 0.25544, 0.003]]);
}

#[test]
fn long_couette_flow_has_its_stress_from_slip_to_free_flight() {
    assert_couette(&[
        [0.01, 4.0, 20.0, 4.0, 70.0, 0.0078, 0.015],
        [1.0, 16.0, 8.0, 3.0, 15.0, 0.25184, 0.003],
        [10.0, 16.0, 8.0, 3.0, 50.0, 0.38124, 0.005],
    ]);
}

#[test]
fn the_usual_velocities_give_the_converged_stress_and_too_few_are_warned_of() {
    let case =
        example("kinetic/micro-couette", &[(r#"velocities: "velocities", "#, "")], &[("knudsen", 1.0), ("end", 8.0)]);
    assert_near(summary_of(&case).quantity("XMin.shear_stress").unwrap(), 0.024998, 0.01);
    let sandbox = Sandbox::with_case(&project_text("cases/kinetic/micro-couette.ron"));
    sandbox.run_without_adapter("check a.ron --set knudsen=1").expect(0, &["too few", "about 2%"]);
    assert!(!sandbox.run_without_adapter("check a.ron").expect(0, &[]).stdout.contains("too few"));
}

/// With no collisions, each of the four velocities carries its share of a wave.
fn advection_error(order: u32, cells: u32) -> f64 {
    let wave = "0.908248290*cos(2*pi*0.741963784*t) + 0.091751710*cos(2*pi*2.334414218*t)";
    let model = format!(
        r#"Rarefied(knudsen: 1e30, initial: (density: "1 + 0.9*sin(2*pi*x)", temperature: 1),
        numerics: (velocities: 4, order: {order}, time_step: "0.4/0.741963784/{cells}/4"))"#
    );
    let rest = format!(r#"run: (until: "1/0.741963784"), exact: {{"density": "1 + 0.9*sin(2*pi*x)*({wave})"}}"#);
    finish(&with_model(&format!(r#"min: [0], max: [1], cell: "1/{cells}""#), &model, &rest))
        .quantity("error.density")
        .unwrap()
}

#[test]
fn advection_has_the_order_of_the_cells() {
    for (order, cells) in [(1, 64), (2, 8), (3, 8), (4, 8)] {
        assert_order(&[cells, 2 * cells].map(|cells| advection_error(order, cells)), f64::from(order) - 0.3);
    }
}

/// The velocity of a wave that steepens between two faces, in a channel of one cell's width.
fn steepened(face: &str, cells: u32) -> Vec<f64> {
    let sound = "(1 + 0.1*sin(pi*x)/sqrt(15))";
    let model = format!(
        r#"Rarefied(knudsen: 0.003, reference: (length: 1), prandtl: 0.7, boundaries: {{XMin: {face}, XMax: {face}}},
        initial: (density: "{sound}^3", pressure: "{sound}^5", velocity: ["0.1*sin(pi*x)", 0]),
        numerics: (velocities: 6, order: 4, time_step: 1e-3))"#
    );
    let probes: String = (0..40).map(|n| format!(r#""p{n}": [{}], "#, f64::from(n) / 20.0 - 0.979)).collect();
    let text = with_model(
        &format!(r#"min: [-1], max: [1], cell: "2/{cells}""#),
        &model,
        &format!("output: (probes: {{{probes}}})"),
    );
    let simulation = at_time(&Case::parse(&text).unwrap(), 0.8 * 0.75 / (0.1 * PI));
    (0..40).map(|n| simulation.quantity(&format!("p{n}.velocity.x")).unwrap()).collect()
}

#[test]
fn long_a_wave_converges_at_fourth_order_between_mirrors_and_at_second_between_walls() {
    for (face, least) in [("NoSlip", 3.3), ("Wall(temperature: 1)", 1.7)] {
        let speeds = [8, 16, 32].map(|cells| steepened(face, cells));
        let gap = |n: usize| speeds[n].iter().zip(&speeds[n + 1]).map(|(a, b)| (a - b).powi(2)).sum::<f64>().sqrt();
        assert_order(&[gap(0), gap(1)], least);
    }
}

#[test]
fn a_dense_gas_conducts_heat_with_its_prandtl_number_in_any_units_along_either_axis() {
    // Its viscosity does not change with the temperature, and the jumps at the walls are 3% of the gap.
    let gas = "gas: Nitrogen, dynamic_viscosity: 2e-5, viscosity_exponent: 0, initial: (pressure: 1e5, temperature: 300), numerics: (velocities: 4, order: 2)";
    let flux = |domain: &str, axis: &str, probes: [&str; 2]| {
        let model = format!(
            "Rarefied({gas}, boundaries: {{{axis}Min: Wall(temperature: 303), {axis}Max: Wall(temperature: 297)}})"
        );
        let rest = format!(r#"run: (until: 4e-7), output: (probes: {{"a": {}, "b": {}}})"#, probes[0], probes[1]);
        let summary = finish(&with_model(domain, &model, &rest));
        let of = |name: &str| summary.quantity(name).unwrap();
        let fourier = 3.5 * 296.8 * 2e-5 / 0.72 * (of("a.temperature") - of("b.temperature")) / 2e-6;
        assert_near(of(&format!("{axis}Max.heat_flux")), fourier, 0.01);
        assert_near(of(&format!("a.heat_flux.{}", axis.to_lowercase())), fourier, 0.01);
        fourier
    };
    let along = flux("min: [0], max: [4e-6], cell: 2.5e-7", "X", ["[1e-6]", "[3e-6]"]);
    assert_near(flux("min: [0, 0], max: [2.5e-7, 4e-6], cell: 2.5e-7", "Y", ["[0, 1e-6]", "[0, 3e-6]"]), along, 1e-3);
}

#[test]
fn a_force_drives_a_parabola_between_mirrors_and_an_inlet_fills_a_tube() {
    let model = r#"Rarefied(dynamic_viscosity: 0.01, initial: (density: 1, temperature: 1), acceleration: [0, 2e-4],
        boundaries: {XMin: NoSlip, XMax: Slip}, numerics: (velocities: 4))"#;
    let rest = r#"run: (until: 60), exact: {"velocity": [0, "0.01*x*(1 - x)"]}"#;
    assert!(
        finish(&with_model("min: [0], max: [0.5], cell: 0.05", model, rest)).quantity("error.velocity").unwrap() < 0.02
    );
    let model = "Rarefied(knudsen: 1e30, initial: (density: 1, temperature: 1), numerics: (velocities: 4),
        boundaries: {XMin: Inlet(density: 2, temperature: 1), XMax: Open})";
    assert_near(
        finish(&with_model("min: [0], max: [1], cell: 0.1", model, "run: (until: 4)")).quantity("mass").unwrap(),
        1.5,
        1e-4,
    );
}

#[test]
fn a_channel_that_cannot_work_is_refused() {
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/rarefied.ron"),
        &[
            ("velocities: 4", "velocities: 5", "is odd"),
            ("[30, 0]", "[30, 1]", "through the wall"),
            ("gas: Argon,", "", "needs one free path"),
            ("time_step: 2e-10", "time_step: 2e-9", "further than a cell"),
            ("XMax: Open", "XMax: Downstream", "unknown name `Downstream`"),
        ],
    );
    assert_refuses(
        &Sandbox::new(),
        &project_text("cases/kinetic/micro-couette.ron"),
        &[("[0, -0.05]", "[0]", "give x and y")],
    );
}
