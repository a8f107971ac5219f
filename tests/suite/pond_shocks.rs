//! Shocks in a gas, against the exact solution of Riemann's problem.

use std::f64::consts::TAU;

use eddyline::{Case, Simulation};

use crate::oracle::gas::{self, Riemann};
use crate::support::*;

/// The density along x, with the speed x/t of each cell.
fn profile(case: &Case, end: f64) -> Vec<(f64, f64)> {
    let mut simulation = Simulation::new(case).unwrap();
    simulation.advance_to(end).unwrap();
    cells_of(&simulation.field("density").unwrap()).map(|(at, density)| (at.x / simulation.time(), density.x)).collect()
}

/// The mean over the middle 40% between the contact and the wave on one side, over what it should be, less 1.
fn plateau_error(profile: &[(f64, f64)], exact: &Riemann, side: usize) -> f64 {
    let (density, [tail, _]) = exact.wave(side);
    let middle =
        profile.iter().filter(|(speed, _)| (0.3..0.7).contains(&((speed - exact.velocity) / (tail - exact.velocity))));
    let error = middle.clone().map(|cell| cell.1).sum::<f64>() / middle.count() as f64 / density - 1.0;
    println!("plateau {side}: {:+.3}%", 100.0 * error);
    error
}

fn l1_error(profile: &[(f64, f64)], exact: &Riemann) -> f64 {
    let sum = |part: &dyn Fn(f64, f64) -> f64| {
        profile.iter().map(|&(speed, density)| part(density, exact.density(speed))).sum::<f64>()
    };
    sum(&|density, exact| (density - exact).abs()) / sum(&|_, exact| exact)
}

#[test]
fn the_tubes_of_zakirov_have_their_plateaus_and_shocks() {
    for (name, left, right, end, within) in [
        ("sod-gamma3", [1.0, 0.0, 0.01], [0.125, 0.0, 0.001], 1000.0, 0.002),
        ("blast-gamma3", [1.0, 0.0, 0.1], [1.0, 0.0, 1e-6], 100.0, 0.01),
        ("weak-tube-gamma3", [1.0, 0.0, 0.1], [1.0, 0.0, 0.02], 200.0, 0.002),
    ] {
        let name = format!("pond/{name}");
        let exact = Riemann::new(3.0, left, right);
        let profile = profile(&example(&name, &[], &[]), end);
        assert!(plateau_error(&profile, &exact, 1).abs() < within);
        assert_near(assert_passes(&name, &[]).quantity("l1_error.density").unwrap(), l1_error(&profile, &exact), 1e-3);
    }
}

#[test]
fn sods_tube_converges_and_needs_the_fallback() {
    let errors = [150.0, 300.0, 1200.0].map(|cells| run_example("pond/sod-gamma3", &[("cells", cells)]));
    assert!(errors.iter().all(|summary| (1.0..10.0).contains(&summary.quantity("fallbacks").unwrap())));
    let errors = errors.map(|summary| summary.quantity("l1_error.density").unwrap());
    println!("{errors:?}");
    assert!(errors[1] < 0.7 * errors[0] && errors[2] < 0.5 * errors[1]);
    let bare = example("pond/sod-gamma3", &[("limiter: false", "limiter: false, fallback: false")], &[]);
    let error = Simulation::new(&bare).unwrap().advance(50).unwrap_err();
    assert!(
        error.to_string().contains("the temperature is no longer positive at [0.5]")
            || error.to_string().contains("[1.5]"),
        "{error}"
    );
}

#[test]
fn the_moving_stencil_gets_a_shock_wrong_and_loses_energy() {
    let moving = [("Conservative(limiter: false)", "Conservative(stencil: Moving(iterations: 100))")];
    let exact = Riemann::new(3.0, [1.0, 0.0, 0.1], [1.0, 0.0, 0.02]);
    assert!((0.01..0.05).contains(&plateau_error(
        &profile(&example("pond/weak-tube-gamma3", &moving, &[]), 200.0),
        &exact,
        1
    )));
    let [start, end] = [0.0, 1000.0].map(|steps| stepped(&example("pond/breaking-wave", &moving, &[]), steps));
    let drifts = ["mass", "energy"].map(|name| end.quantity(name).unwrap() / start.quantity(name).unwrap() - 1.0);
    println!("{drifts:?}");
    assert!(drifts.iter().all(|drift| (1e-4..1e-2).contains(&drift.abs())));
}

#[test]
fn a_wave_follows_its_characteristics_and_keeps_its_totals_when_it_breaks() {
    assert_passes("pond/breaking-wave", &[]);
    let limited = example(
        "pond/breaking-wave",
        &[("limiter: false", "limiter: true"), ("time_step: 1, ", "")],
        &[("end", 5000.0)],
    );
    assert!(eddyline::run(&limited, &Default::default()).unwrap().meets_expectations());

    // With gamma = 3, each of u + c and u - c travels at its own speed.
    let simulation = stepped(&example("pond/breaking-wave", &[], &[]), 300.0);
    let [velocity, temperature] = ["velocity", "temperature"].map(|field| values_of(&simulation, field, 0));
    for way in [1.0, -1.0] {
        let start = |x: f64| {
            let wave = (TAU * x / 256.0).sin();
            0.036_515 * wave + way * (0.3 * (1.0 + 0.2 * wave).powf(2.0 / 3.0)).sqrt()
        };
        let miss = |n: usize| {
            let exact = (0..200).fold(start(0.0), |speed, _| start(n as f64 + 0.5 - 300.0 * speed));
            (velocity[n] + way * (3.0 * temperature[n]).sqrt() - exact).abs()
        };
        let worst = (0..256).map(miss).fold(0.0, f64::max) / (2.0 * 0.036_515);
        println!("characteristic {way}: {worst}");
        assert!(worst < 0.02);
    }
}

#[test]
fn long_tubes_of_air_have_their_plateaus_and_shocks_with_the_defaults() {
    for (name, left, right, end) in [
        ("sod", [1.0, 0.0, 1.0], [0.125, 0.0, 0.1], 0.2),
        ("double-rarefaction", [1.0, -1.0, 0.4], [1.0, 1.0, 0.4], 0.2),
        ("strong-shock", [1.0, 0.0, 1000.0], [1.0, 0.0, 0.01], 0.012),
    ] {
        let name = format!("pond/{name}");
        let exact = Riemann::new(1.4, left, right);
        assert_near(assert_passes(&name, &[]).time, end, 1e-12);
        let profile = profile(&example(&name, &[], &[]), end);
        assert!([0, 1].into_iter().all(|side| plateau_error(&profile, &exact, side).abs() < 0.01));
    }
}

#[test]
fn the_limiter_takes_the_ripples_off_a_shock() {
    let exact = Riemann::new(1.4, [1.0, 0.0, 1.0], [0.125, 0.0, 0.1]);
    let overshoot = |scheme: &str| {
        let case = example("pond/sod", &[("scheme: Conservative", scheme)], &[]);
        let behind = profile(&case, 0.2).into_iter().filter(|cell| cell.0 > 1.3);
        behind.map(|cell| cell.1).fold(0.0, f64::max) / exact.wave(1).0 - 1.0
    };
    let [limited, bare] =
        ["scheme: Conservative", "scheme: Conservative(limiter: false), viscosity: 1e-4"].map(overshoot);
    println!("overshoot {limited} and {bare}");
    assert!(limited < 0.01 && bare > 0.05);
}

#[test]
fn a_gas_survives_a_near_vacuum_and_a_collision_at_mach_50() {
    for scheme in ["Conservative", "Euler"] {
        for speed in [2.0, 10.0, -37.0] {
            let edit = format!("Pond(scheme: {scheme},");
            let end = 0.3 / f64::abs(speed);
            let case = example(
                "pond/double-rarefaction",
                &[("Pond(", &edit), (r#""0.5*tail*end""#, "0"), ("rho^1.4", "rho")],
                &[("speed", speed)],
            );
            let profile = profile(&case, end);
            if speed < 3.0 {
                let error = l1_error(&profile, &Riemann::new(1.4, [1.0, -speed, 0.4], [1.0, speed, 0.4]));
                println!("{scheme} at {speed}: {error}");
                assert!(error < 0.03);
            } else {
                assert!(profile[200].1 < 1e-2);
            }
        }
    }
}

#[test]
fn the_euler_scheme_has_the_errors_of_each_order_and_node_count() {
    let errors = [[1.0, 2.0], [1.0, 3.0], [2.0, 2.0], [2.0, 3.0]].map(|[order, nodes]| {
        0.5625
            * assert_passes("pond/sod-euler", &[("order", order), ("velocities", nodes)])
                .quantity("l1_error.density")
                .unwrap()
    });
    println!("{errors:?}");
    assert!(errors.is_sorted_by(|a, b| a > b));
}

#[test]
fn long_four_states_stay_symmetric_and_follow_the_exact_solution_along_the_edges() {
    let pond = r#"scheme: Euler(velocities: 2), boundaries: {XMin: Open, XMax: Open, YMin: Open, YMax: Open}, numerics: (time_step: 0.0025),
        initial: (density: "if(x*y < 0, 1, if(x > 0, 0.5197, 0.8))", pressure: "if(x > 0 && y > 0, 0.4, 1)",
        velocity: ["if(x < 0 && y > 0, -0.6259, 0.1)", "if(x > 0 && y < 0, -0.6259, 0.1)"])"#;
    let density =
        values_of(&after(100, &gas_text("min: [-0.5, -0.5], max: [0.5, 0.5], cell: 0.01", pond, "")), "density", 0);
    let skew = (0..10_000).map(|n| (density[n] - density[n % 100 * 100 + n / 100]).abs()).fold(0.0, f64::max);
    let edges = [(0, [0.8, 0.1, 1.0], [1.0, 0.1, 1.0]), (99, [1.0, -0.6259, 1.0], [0.5197, 0.1, 0.4])].map(
        |(row, left, right)| {
            let exact = Riemann::new(1.4, left, right);
            (0..100).map(|n| (density[100 * row + n] - exact.density((n as f64 - 49.5) / 25.0)).abs()).sum::<f64>()
                / 100.0
        },
    );
    println!("skew {skew:e}, edges {edges:?}");
    assert!(skew < 1e-4 && edges.iter().all(|&error| error < 0.015));
}

#[test]
fn long_a_spherical_shock_on_d3q125_matches_the_radial_solution() {
    let mut simulation = stepped(&example("pond/spherical-sod", &[], &[]), 0.0);
    let totals = |simulation: &Simulation| ["mass", "energy"].map(|name| simulation.quantity(name).unwrap());
    let before = totals(&simulation);
    simulation.advance(30).unwrap();
    before.into_iter().zip(totals(&simulation)).for_each(|(before, now)| assert_near(now, before, 1e-6));
    let start = |radius: f64| if radius < 10.0 { [1.0, 0.0, 0.05] } else { [0.125, 0.0, 0.005] };
    let fine = gas::spherical(5.0 / 3.0, start, 25.0, 0.01, 30.0);
    let density = values_of(&simulation, "density", 0);
    let exact = |n: usize| fine[(100.0 * (n as f64 + 0.5).hypot(0.5f64.sqrt())) as usize];
    let error = (0..24).map(|n| (density[n] - exact(n)).abs()).sum::<f64>() / (0..24).map(exact).sum::<f64>();
    println!("L1 on the axis {error}");
    assert!(error < 0.15);
    let shock = 0.01 * fine.iter().rposition(|&density| density > 0.153).unwrap() as f64;
    for (stride, length) in [(1, 1.0), (24, 1.0), (576, 1.0), (601, 3f64.sqrt())] {
        let last = (0..24).rfind(|&n| density[n * stride] > 0.153).unwrap();
        let inside = density[last * stride];
        let outside = density[(last + 1) * stride];
        assert!(
            ((last as f64 + 0.5 + (inside - 0.153) / (inside - outside)) * length - shock).abs() < 1.5,
            "{stride}: {last}"
        );
    }
}
