//! The gas of `Ale` against analytic flows, on meshes that are fitted, read and moved.

use std::f64::consts::{PI, TAU};

use eddyline::{Case, Simulation};
use glam::DVec2;

use crate::support::*;

/// The first Fourier mode of values along a periodic strip, as a complex number.
fn mode(simulation: &Simulation, field: &str, component: usize, length: f64) -> DVec2 {
    let field = simulation.field(field).unwrap();
    cells_of(&field).map(|(at, value)| value[component] * DVec2::from_angle(-TAU * at.x / length)).sum()
}

fn slope(points: &[[f64; 2]]) -> f64 {
    let middle = points.iter().map(|point| point[0]).sum::<f64>() / points.len() as f64;
    points.iter().map(|[x, y]| (x - middle) * y).sum::<f64>()
        / points.iter().map(|[x, _]| (x - middle).powi(2)).sum::<f64>()
}

/// A shear wave, a wave of entropy and a sound wave, all carried by one stream.
fn assert_waves(mach: f64) {
    let sound = 0.28f64.sqrt();
    let k = TAU / 128.0;
    let model = format!(
        r#"Ale(dynamic_viscosity: 0.01, initial: (density: "1 + 2e-3*sin({k}*x)", pressure: "0.2 + 0.28e-3*sin({k}*x)",
        velocity: ["{sound}*({mach} + 1e-3*sin({k}*x))", "1e-3*sin({k}*x)"]))"#
    );
    let mut simulation = simulate(&with_model("min: [0, 0], max: [128, 4], cell: 1", &model, ""));
    let mut sample = |_| {
        simulation.advance(60).unwrap();
        let [density, pressure, along, across] = [("density", 0), ("pressure", 0), ("velocity", 0), ("velocity", 1)]
            .map(|(name, n)| mode(&simulation, name, n, 128.0));
        (simulation.time(), [across, density - pressure / 0.28, pressure + sound * along])
    };
    let samples: Vec<(f64, [DVec2; 3])> = (0..40).map(&mut sample).collect();
    let decay = |n: usize| {
        -slope(&samples.iter().map(|(time, waves)| [*time, waves[n].length().ln()]).collect::<Vec<_>>())
            / (0.01 * k * k)
    };
    let turned: f64 = samples.windows(2).map(|pair| pair[1].1[2].angle_to(pair[0].1[2])).sum();
    let speed = turned / k / (samples[39].0 - samples[0].0) - mach * sound;
    println!("Mach {mach}: sound {speed:.5}, decay {:.4?}", [0, 1, 2].map(decay));
    assert_near(speed, sound, 0.005);
    [1.0, 1.4085, 1.0817].into_iter().enumerate().for_each(|(n, exact)| assert_near(decay(n), exact, 0.03));
}

#[test]
fn waves_travel_and_decay_as_in_a_real_gas_at_mach_0_85() {
    assert_waves(0.85);
}

#[test]
fn long_waves_travel_and_decay_as_in_a_real_gas_at_lower_speeds() {
    [0.0, 0.5].into_iter().for_each(assert_waves);
}

#[test]
fn quadratic_streaming_adds_the_viscosity_of_an_independent_computation() {
    for (length, ratio) in [(16.0, 1.020), (32.0, 1.005), (64.0, 1.0013)] {
        let model = format!(
            r#"Ale(gamma: 1, viscosity: 0.05, initial: (density: 1, pressure: "1/3", velocity: [0, "1e-3*sin(2*pi*x/{length})"]))"#
        );
        let mut simulation = after(100, &with_model(&format!("min: [0, 0], max: [{length}, 4], cell: 1"), &model, ""));
        let before = mode(&simulation, "velocity", 1, length).length();
        simulation.advance(300).unwrap();
        let decay =
            (before / mode(&simulation, "velocity", 1, length).length()).ln() / (300.0 * simulation.time_step());
        let own = decay / (0.05 * (TAU / length).powi(2));
        println!("{length} nodes: {own:.4}");
        assert_near(own, ratio, 0.003);
    }
}

/// A flow along y under a mesh that plunges, and turns by 10 degrees. The wall of its body goes with the gas.
fn error_under_moving_mesh(gamma: f64, flow: &str, cells: u32) -> f64 {
    let plunge = "0.3*sin(2*pi*t)";
    let turn = "pi^2/18*sin(2*pi*t)";
    let model = format!(
        r#"Ale(gamma: {gamma}, viscosity: 0.01, initial: (density: 1, pressure: 4, velocity: [0.3, "{}"]), mesh: Fitted(around: 16, wall: 0.02),
        bodies: {{"hub": (shape: Sphere(center: [0, 0], radius: 0.1), blend: (from: 0.1, to: 0.8),
            motion: Prescribed(velocity: [0, "{plunge}"], spin: "{turn}"), surface: (velocity: [0.3, "{flow} - {plunge}"], spin: "-{turn}"))}})"#,
        flow.replace("*t", "*0")
    );
    let rest =
        format!(r#"run: (until: 1), exact: {{"velocity": [0.3, "{flow}"]}}, output: (probes: {{"p": [0.3, 0.1]}})"#);
    let summary = finish(&with_model(&format!("min: [-1, -1], max: [1, 1], cell: \"2/{cells}\""), &model, &rest));
    assert_near(summary.quantity("hub.angle.z.max").unwrap().to_degrees(), 10.0, 1e-3);
    assert_near(summary.quantity("p.velocity.x.min").unwrap(), 0.3, 0.02);
    let error = summary.quantity("error.velocity.max").unwrap();
    println!("gamma {gamma}, {flow}: {error:.2e}");
    error
}

const SHEAR: &str = "0.2*sin(pi*(x - 0.3*t))*exp(-0.01*pi^2*t)";

#[test]
fn a_moving_mesh_keeps_a_uniform_flow() {
    assert!(error_under_moving_mesh(1.0, "0.1", 16) < 1e-5);
}

#[test]
fn long_a_shear_wave_decays_under_a_moving_mesh_as_on_a_fixed_one() {
    assert!(error_under_moving_mesh(1.4, "0.1", 64) < 1e-5);
    // The wave is 0.41 of the flow, and loses 0.094 of itself: this is 2% of that loss.
    assert!([1.0, 1.4].into_iter().all(|gamma| error_under_moving_mesh(gamma, SHEAR, 64) < 7.7e-4));
}

#[test]
fn a_circle_that_spins_in_another_feels_the_analytic_torque_and_leaks_little() {
    let summary = assert_passes("ale/fitted-couette", &[("mach", 0.2)]);
    assert_near(summary.quantity("mass").unwrap(), 3.0 * PI, 0.006);
}

#[test]
fn friction_heats_a_gas_between_a_cooled_and_an_adiabatic_wall() {
    let model = "Ale(dynamic_viscosity: 0.15, gas_constant: 2, prandtl: 0.8, initial: (density: 1, temperature: 15),
        boundaries: {YMin: Wall, YMax: Wall(temperature: 15, velocity: [1, 0])})";
    let rest = r#"run: (until: 10), output: (probes: {"floor": [0.1, 0], "middle": [0.1, 0.5]})"#;
    let summary = finish(&with_model("min: [0, 0], max: [0.2, 1], cell: 0.05", model, rest));
    for (probe, share) in [("floor", 1.0), ("middle", 0.75)] {
        assert_near(summary.quantity(&format!("{probe}.temperature")).unwrap() - 15.0, share * 0.8 / 14.0, 0.05);
    }
}

const RING: &str = r#"Ale(gamma: 1, dynamic_viscosity: 0.1, initial: (density: 1, pressure: 25),
    mesh: Gmsh(path: PATH, boundaries: {"outer wall": Wall}), bodies: {"inner": (surface: (spin: 1))})"#;

fn ring_of(file: &str) -> String {
    let model = RING.replace("PATH", &quoted(&in_project(&format!("tests/fixtures/gmsh/{file}"))));
    with_model("min: [-2, -2], max: [2, 2], cell: 0.125", &model, "")
}

#[test]
fn the_files_of_gmsh_give_the_same_torque_in_both_formats() {
    // Straight sides leave the inner circle 2.5% too small.
    for (kind, tolerance) in [("binary", 0.025), ("linear", 0.06)] {
        let torque = |format: &str| {
            let case = Case::parse(&ring_of(&format!("ring-{format}-{kind}.msh"))).unwrap();
            at_time(&case, 5.0).quantity("inner.torque.z").unwrap()
        };
        let torques = ["2.2", "4.1"].map(torque);
        assert_near(torques[0], torques[1], 1e-4);
        assert_near(torques[0], -1.6 * PI / 3.0, tolerance);
    }
}

#[test]
fn triangles_from_gmsh_are_split_and_keep_their_curved_walls() {
    for file in ["ring-2.2-triangles.msh", "ring-4.1-mixed.msh"] {
        let simulation = at_time(&Case::parse(&ring_of(file)).unwrap(), 5.0);
        assert_near(simulation.quantity("inner.volume").unwrap(), PI, 0.005);
        // One triangle spans the gap.
        assert_near(simulation.quantity("inner.torque.z").unwrap(), -1.6 * PI / 3.0, 0.035);
    }
}

#[test]
fn a_mesh_that_cannot_work_is_refused() {
    assert_refuses(
        &Sandbox::new(),
        &ring_of("ring-4.1-linear.msh"),
        &[
            (r#""outer wall": Wall"#, "", r#"add "outer wall""#),
            ("Wall}", r#"Wall, "lid": Slip}"#, "inner, outer wall"),
            ("boundaries:", "scale: 2, boundaries:", "outside the domain"),
            ("ring-4.1-linear.msh", "ring.geo", "not a mesh of Gmsh"),
            ("surface:", "temperature: 3, surface:", "`gamma` is 1"),
        ],
    );
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/fitted.ron"),
        &[
            ("chord: 1,", "chord: 1e-30,", "too small for its domain"),
            ("2418", "64A010", "four or five digits"),
            ("[2.8, 0]", "[1.2, 0]", "too near"),
            ("to: 1.2", "to: 3", "another wall"),
            ("linked_to: \"wing\"", "linked_to: \"wong\"", "did you mean `wing`"),
            ("inertia: 3", "inertia: 0.1", "no inertia of its own"),
            ("temperature: 4.2", "temperature: -1", "absolute"),
            ("gamma: 1.4", "gamma: 1", "no effect"),
        ],
    );
}
