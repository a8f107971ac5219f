//! `Enskog` against analytic rates and integrals, and an independent particle simulation.

use crate::support::*;

#[test]
fn a_uniform_gas_collides_at_the_analytic_rate_and_a_wave_keeps_its_totals() {
    let text = |density: &str| {
        let model = format!(
            r#"Enskog(free_path: 2, diameter: 0.8, gas_constant: 4, initial: (density: "{density}", temperature: 1, velocity: [1]), numerics: (samples: 8000))"#
        );
        with_model("min: [0], max: [4], cell: 0.5", &model, "run: (steps: 40, average_from: 0.1)")
    };
    let summary = finish(&text("3"));
    println!("{:?}", summary.quantity("collision_rate.mean"));
    assert_near(summary.quantity("collision_rate.mean").unwrap(), (8.0 / std::f64::consts::PI).sqrt(), 0.02);
    let start = simulate(&text("3 + sin(pi*x/2)"));
    let end = after(40, &text("3 + sin(pi*x/2)"));
    let totals = [&start, &end].map(|simulation| {
        let [density, velocity, heat] =
            ["density", "velocity", "temperature"].map(|name| values_of(simulation, name, 0));
        [0, 1, 2].map(|part| {
            (0..8).map(|n| density[n] * [1.0, velocity[n], velocity[n].powi(2) + 12.0 * heat[n]][part]).sum::<f64>()
        })
    });
    (0..3).for_each(|part| assert_near(totals[1][part], totals[0][part], 1e-5));
    assert!(values_of(&end, "density", 0)[1] < values_of(&start, "density", 0)[1] - 0.1);
}

#[test]
fn a_seed_repeats_bit_for_bit_and_another_does_not() {
    let text = project_text("tests/fixtures/format-1/spheres.ron");
    let [first, again, other] =
        [&text, &text, &text.replace("seed: 7", "seed: 8")].map(|text| values_of(&after(10, text), "heat_flux", 0));
    assert!(first == again && first != other);
}

#[test]
fn a_coarse_dense_shock_carries_the_analytic_momentum_and_energy() {
    let edits = [("-48*cell", "-16*cell"), ("48*cell", "16*cell"), ("36*cell", "12*cell")];
    let summary =
        summary_of(&example("kinetic/dense-shock", &edits, &[("cell", 0.35), ("samples", 10_000.0), ("end", 4.0)]));
    for (name, exact, within) in
        [("transfer.momentum", -6.382, 0.02), ("transfer.energy", -14.07, 0.02), ("shock.thickness", 2.577, 0.1)]
    {
        assert_near(summary.quantity(&format!("{name}.mean")).unwrap(), exact, within);
    }
}

#[test]
fn long_shocks_have_the_thickness_of_a_particle_simulation() {
    let mut lags = Vec::new();
    // The Mach number of an ideal gas and the diameter; the steepness, the lag, the density behind; and the transfers.
    for [mach, diameter, steepness, lag, density, momentum, energy] in [
        [4.0, 0.0, 0.389, 1.40, 3.36842, 0.0, 0.0],
        [4.0, 0.2, 0.371, 1.26, 2.72795, f64::NAN, f64::NAN],
        [4.0, 0.4, 0.388, 1.12, 2.25532, -6.382, -28.14],
        [3.5, 0.4, f64::NAN, f64::NAN, 2.18328, -4.580, -18.03],
        [2.0, 0.0, 0.252, 1.34, 2.28571, 0.0, 0.0],
        [2.0, 0.4, 0.191, 1.26, 1.67389, f64::NAN, f64::NAN],
    ] {
        let weak = [("cell", 0.25), ("velocity_cell", 0.5), ("samples", 20_000.0), ("end", 44.0)];
        let parameters =
            [&[("mach", mach), ("diameter", diameter)][..], if mach == 2.0 { &weak } else { &[] }].concat();
        let summary = run_example("kinetic/dense-shock", &parameters);
        let of = |name: &str| summary.quantity(name).unwrap();
        let thickness = of("shock.thickness.mean");
        let scatter = of("shock.thickness.rms") / of("shock.thickness.mean");
        let own = [
            1.0 / thickness,
            of("shock.lag.mean"),
            of("behind.density.mean"),
            of("transfer.momentum.mean"),
            2.0 * of("transfer.energy.mean"),
        ];
        println!("{mach} {diameter}: {own:.4?}, scatter {scatter:.4}");
        let exact = [(steepness, 0.06), (lag, 0.1 / lag), (density, 0.005), (momentum, 0.01), (energy, 0.01)];
        own.into_iter()
            .zip(exact)
            .filter(|pair| !pair.1.0.is_nan())
            .for_each(|(own, (exact, within))| assert_near(own, exact, within));
        assert!(scatter < 0.03);
        lags.push(own[1]);
    }
    assert!(lags[..3].is_sorted_by(|a, b| a > b));
}

#[test]
fn a_gas_that_cannot_work_is_refused() {
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/spheres.ron"),
        &[
            ("diameter: 0.2", "diameter: 0.5", "more than 0.4"),
            ("velocity: [4]", "velocity: [1.8]", "faster than sound"),
            ("velocity: [4]", "velocity: [400]", "velocities"),
            ("velocity: [4]", "velocity: [\"4 + t\"]", "changes in time"),
            ("XMax: Downstream", "XMax: Open", "needs `initial`"),
            ("XMax: Downstream", "XMax: Inlet(density: 30, temperature: 2)", "too closely"),
        ],
    );
}
