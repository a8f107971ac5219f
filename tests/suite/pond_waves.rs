//! Smooth flows of a gas: its viscosity, conduction and speed of sound, at any speed and with every scheme.

use std::f64::consts::TAU;

use eddyline::Simulation;
use glam::{DVec2, DVec3};

use crate::support::*;

/// The part of `values` that goes as exp(i k.x), as a complex number.
fn mode(simulation: &Simulation, values: &[f64], k: DVec3) -> DVec2 {
    let places = simulation.field("solid").unwrap();
    let mean = values.iter().sum::<f64>() / values.len() as f64;
    cells_of(&places).zip(values).map(|((at, _), value)| (value - mean) * DVec2::from_angle(-k.dot(at))).sum()
}

/// The rate at which a wave of `measure` decays over the last two thirds of `steps`, over k², by least squares.
fn diffusivity(mut simulation: Simulation, steps: u64, k: DVec3, measure: impl Fn(&Simulation) -> Vec<f64>) -> f64 {
    simulation.advance(steps / 3).unwrap();
    // An odd stride, so that a mode which changes sign in every step cancels.
    let stride = (steps / 100) & !1 | 1;
    let look = |_| {
        simulation.advance(stride).unwrap();
        DVec2::new(simulation.time(), mode(&simulation, &measure(&simulation), k).length().ln())
    };
    let points: Vec<DVec2> = (0..2 * steps / 3 / stride).map(look).collect();
    let mean = points.iter().sum::<DVec2>() / points.len() as f64;
    let sums: DVec2 = points.iter().map(|point| (point.x - mean.x) * (point - mean)).sum();
    -sums.y / sums.x / k.length_squared()
}

fn entropy(gamma: f64) -> impl Fn(&Simulation) -> Vec<f64> {
    move |simulation| {
        let [temperature, density] = ["temperature", "density"].map(|field| values_of(simulation, field, 0));
        temperature
            .iter()
            .zip(density)
            .map(|(temperature, density)| temperature.ln() - (gamma - 1.0) * density.ln())
            .collect()
    }
}

/// A periodic box that is one cell wide but for its last axis.
fn line(dimensions: usize, cells: u32) -> String {
    format!("min: [{}], max: [{}{cells}], cell: 1", "0, ".repeat(dimensions), "1, ".repeat(dimensions - 1))
}

#[track_caller]
fn assert_measured(what: &str, value: f64, expected: f64, within: f64) {
    println!("{what}: {:+.3}%", 100.0 * (value / expected - 1.0));
    assert_near(value, expected, within);
}

fn shear_wave(cells: f64, steps: u64, [mach, temperature, viscosity]: [f64; 3], within: f64) {
    let case =
        example("pond/shear-wave", &[], &[("cells", cells), ("mach", mach), ("T", temperature), ("nu", viscosity)]);
    let k = DVec3::new(1.0, 1.0, 0.0) * TAU / cells;
    let measured = diffusivity(stepped(&case, 0.0), steps, k, |simulation| values_of(simulation, "velocity", 1));
    assert_measured(&format!("Mach {mach}, T {temperature:.3}, viscosity {viscosity}"), measured, viscosity, within);
}

#[test]
fn long_the_viscosity_is_the_same_at_mach_100() {
    shear_wave(100.0, 150, [100.0, 2.0 / 3.0, 0.02], 0.01);
}

#[test]
fn long_every_shear_wave_of_dorschner_has_its_viscosity() {
    for (viscosity, within) in [(0.2, 0.003), (0.02, 0.003), (0.002, 0.015)] {
        [0.0, 100.0].into_iter().for_each(|mach| shear_wave(200.0, 240, [mach, 1.0 / 3.0, viscosity], within));
    }
    for [mach, temperature] in [[1.0, 1.0 / 3.0], [10.0, 1.0 / 3.0], [100.0, 1.0 / 6.0]] {
        shear_wave(100.0, 150, [mach, temperature, 0.02], 0.01);
    }
}

/// How fast the wave of density moves through a gas that streams at `stream` along `k`, from many short looks.
fn speed_of_sound(mut simulation: Simulation, k: DVec3, stream: f64) -> f64 {
    let mut turns = Vec::new();
    for _ in 0..=20 {
        let carried = DVec2::from_angle(k.length() * stream * simulation.time());
        turns.push((simulation.time(), mode(&simulation, &values_of(&simulation, "density", 0), k).rotate(carried)));
        simulation.advance(3).unwrap();
    }
    let turned: f64 = turns[7..].windows(2).map(|pair| pair[1].1.angle_to(pair[0].1)).sum();
    turned / k.length() / (turns[20].0 - turns[7].0)
}

#[test]
fn sound_has_its_speed_over_six_decades_of_temperature() {
    for (temperature, cells, within) in [
        (1e-4, 128.0, 0.01),
        (1e-2, 128.0, 0.005),
        (1.0 / 3.0, 128.0, 0.005),
        (10.0, 128.0, 0.005),
        (100.0, 512.0, 0.005),
    ] {
        for mach in [0.0, 10.0] {
            let case = example("pond/sound-wave", &[], &[("T", temperature), ("mach", mach), ("cells", cells)]);
            let sound = f64::sqrt(2.0 * temperature);
            let measured = speed_of_sound(stepped(&case, 0.0), DVec3::X * TAU / cells, mach * sound);
            assert_measured(&format!("T {temperature:.4}, Mach {mach}"), measured, sound, within);
        }
    }
}

#[test]
fn heat_diffuses_at_mach_100_though_a_step_changes_it_by_less_than_single_precision_holds() {
    for (cells, amplitude, mach, within) in [(300, 1e-3, 0.0, 0.01), (300, 1e-3, 100.0, 0.01), (100, 1e-2, 100.0, 0.03)]
    {
        let pond = format!(
            r#"scheme: Iterative, gamma: 2, numerics: (time_step: 1, relaxation_time: 1),
            initial: (density: "1 + {amplitude}*sin(2*pi*y/{cells})", pressure: "1/3", velocity: [0, "{mach}*sqrt(2/3)"])"#
        );
        let k = DVec3::Y * TAU / f64::from(cells);
        let measured = diffusivity(simulate(&gas_text(&line(2, cells), &pond, "")), 200, k, entropy(2.0));
        assert_measured(&format!("{cells} cells, Mach {mach}"), measured, 1.0 / 24.0, within);
    }
}

#[test]
fn long_a_taylor_green_vortex_of_gas_converges_at_second_order() {
    let errors = [(16.0, 22), (32.0, 90), (48.0, 202)].map(|(cells, steps): (f64, u64)| {
        let k = TAU / cells;
        let domain = format!("min: [0, 0], max: [{cells}, {cells}], cell: 1");
        let velocity = format!(
            r#"["-1e-3*cos({k}*x)*sin({k}*y)*exp(-0.2*{k}^2*t)", "1e-3*sin({k}*x)*cos({k}*y)*exp(-0.2*{k}^2*t)"]"#
        );
        let pond = format!(
            r#"scheme: Iterative, gamma: 1, viscosity: 0.1, numerics: (time_step: 1),
            initial: (pressure: "1 - 0.25e-6*(cos(2*{k}*x) + cos(2*{k}*y))", temperature: 1, velocity: {velocity})"#
        );
        after(steps, &gas_text(&domain, &pond, &format!(r#"exact: {{"velocity": {velocity}}}"#)))
            .quantity("error.velocity")
            .unwrap()
    });
    assert_order(&errors[..2], 1.8);
    println!("{errors:?}");
    assert!(errors[1] / errors[2] > 1.5f64.powf(1.8), "{errors:?}");
}

#[test]
fn a_vortex_is_carried_alike_at_rest_and_at_mach_100() {
    for mach in [0.0, 100.0] {
        let summary = assert_passes("pond/swept-vortex", &[("mach", mach)]);
        assert!(summary.quantity("most_iterations").unwrap() <= 5.0 && summary.quantity("unconverged") == Some(0.0));
        assert!(summary.warnings.is_empty(), "{:?}", summary.warnings);
    }
}

#[test]
fn d1q5_conducts_heat_as_its_relaxation_time_says() {
    for time in [0.6, 1.0] {
        let pond = format!(
            r#"scheme: Conservative(limiter: false), gamma: 3, numerics: (time_step: 1, relaxation_time: {time}),
            initial: (density: "1 + 0.01*sin(2*pi*x/64)", pressure: 0.05)"#
        );
        let measured =
            diffusivity(simulate(&gas_text(&line(1, 64), &pond, "")), 400, DVec3::X * TAU / 64.0, entropy(3.0));
        assert_measured(&format!("relaxation time {time}"), measured, 0.05 * (time - 0.5), 0.01);
    }
}

/// In SI units, with the time step that the scheme chooses, along the last axis.
fn air_has_its_transport(scheme: &str, dimensions: usize, cells: u32, steps: u64) {
    let k = TAU / f64::from(cells);
    let axis = ["x", "y", "z"][dimensions - 1];
    let wave = format!("sin({k}*{axis})");
    let along = k * DVec3::AXES[dimensions - 1];
    let sound = f64::sqrt(1.4 * 287.0 * 300.0);
    let viscosity = 20.0;
    let air = |across: &str, along: &str, state: &str| {
        let velocity = [[across].repeat(dimensions - 1), vec![along]].concat();
        let pond = format!(
            "scheme: {scheme}, gas_constant: 287, viscosity: {viscosity}, prandtl: 0.71, initial: (velocity: {velocity:?}, {state})"
        );
        simulate(&gas_text(&line(dimensions, cells), &pond, ""))
    };
    let name = |what: &str| format!("{scheme} {dimensions}D {what}");
    let warm = air("0", "30", &format!(r#"temperature: "300 + {wave}", pressure: 1e5"#));
    assert_measured(&name("conduction"), diffusivity(warm, steps, along, entropy(1.4)), viscosity / 0.71, 0.02);
    let loud = air(
        "0",
        &format!("30 + 1e-3*{sound}*{wave}"),
        &format!(r#"temperature: "300*(1 + 4e-4*{wave})", pressure: "1e5*(1 + 1.4e-3*{wave})""#),
    );
    assert_measured(&name("sound"), speed_of_sound(loud, along, 30.0), sound, 0.005);
    if dimensions > 1 {
        let sheared = air(wave.as_str(), "30", "temperature: 300, pressure: 1e5");
        let measured = diffusivity(sheared, steps, along, |simulation| values_of(simulation, "velocity", 0));
        assert_measured(&name("viscosity"), measured, viscosity, 0.02);
    }
}

#[test]
fn air_has_its_viscosity_prandtl_number_and_speed_of_sound() {
    for scheme in ["Conservative", "Iterative"] {
        [1, 2].into_iter().for_each(|dimensions| air_has_its_transport(scheme, dimensions, 64, 150));
    }
    air_has_its_transport("Conservative(stencil: Moving)", 1, 64, 150);
}

#[test]
fn long_air_has_them_in_3d() {
    ["Conservative", "Iterative"].into_iter().for_each(|scheme| air_has_its_transport(scheme, 3, 128, 90));
}

#[test]
fn the_co_moving_lattice_has_its_transport_away_from_its_own_temperature() {
    for (dimensions, temperature, stream, steps) in
        [(2, 1.0 / 3.0, 0.0, 300), (2, 0.4, 0.2, 300), (2, 0.27, 0.2, 300), (3, 0.4, 0.2, 60)]
    {
        let k = DVec3::AXES[dimensions - 1] * TAU / 64.0;
        let axis = ["y", "z"][dimensions - 2];
        let across = "0, ".repeat(dimensions - 2);
        let start = |shear: f64, swell: f64| {
            let pond = format!(
                r#"scheme: CoMoving, numerics: (time_step: 1, relaxation_time: 0.8), initial: (pressure: {temperature},
                density: "1 + {swell}*sin(2*pi*{axis}/64)", velocity: ["{shear}*sin(2*pi*{axis}/64)", {across}{stream}])"#
            );
            simulate(&gas_text(&line(dimensions, 64), &pond, ""))
        };
        let viscosity = 0.3 * temperature;
        let name = format!("{dimensions}D at T {temperature:.2}");
        assert_measured(
            &name,
            diffusivity(start(0.01, 0.0), steps, k, |simulation| values_of(simulation, "velocity", 0)),
            viscosity,
            0.01,
        );
        let conduction = diffusivity(start(0.0, 0.01), steps, k, entropy(1.0 + 2.0 / dimensions as f64));
        assert_measured(&name, conduction, viscosity / [4.0, 2.5][dimensions - 2], 0.01);
    }
}

/// Its lattice alone would give the speed of sound of a gas with another gamma.
#[test]
fn the_co_moving_lattice_has_its_speed_of_sound_away_from_its_own_temperature() {
    for temperature in [0.27, 0.4] {
        let wave = "1e-3*sin(2*pi*y/128)";
        let sound = f64::sqrt(2.0 * temperature);
        let pond = format!(
            r#"scheme: CoMoving, numerics: (time_step: 1, relaxation_time: 0.6), initial: (density: "1 + {wave}",
            temperature: "{temperature}*(1 + {wave})", velocity: [0, "0.1 + {sound}*{wave}"])"#
        );
        let measured = speed_of_sound(simulate(&gas_text(&line(2, 128), &pond, "")), DVec3::Y * TAU / 128.0, 0.1);
        assert_measured(&format!("T {temperature}"), measured, sound, 0.005);
    }
}

#[test]
fn the_co_moving_lattice_damps_noise() {
    let pond = r#"scheme: CoMoving, numerics: (time_step: 1, relaxation_time: "1/1.8"),
        initial: (density: "1 + 1e-4*noise()", temperature: "1/3", velocity: [0.2, 0.1])"#;
    let density = values_of(&after(250, &gas_text("min: [0, 0], max: [12, 12], cell: 1", pond, "")), "density", 0);
    let mean = density.iter().sum::<f64>() / 144.0;
    let noise = density.iter().map(|density| (density - mean).abs()).fold(0.0, f64::max);
    println!("noise {noise:e}");
    assert!(noise < 2e-5);
}

#[test]
fn long_a_gas_starts_to_convect_near_rayleigh_1708() {
    let growth = [1500.0, 1900.0].map(|rayleigh| {
        let simulation = stepped(&example("pond/convection-onset", &[], &[("Ra", rayleigh)]), 1200.0);
        -diffusivity(simulation, 1800, DVec3::X * TAU / 32.0, |simulation| values_of(simulation, "velocity", 1))
    });
    assert!(growth[0] < 0.0 && growth[1] > 0.0, "{growth:?}");
    assert_measured("onset", 1500.0 + 400.0 * growth[0] / (growth[0] - growth[1]), 1708.0, 0.1);
}
