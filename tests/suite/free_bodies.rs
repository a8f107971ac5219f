//! Free bodies against the laws of mechanics.

use std::f64::consts::{PI, TAU};

use eddyline::Simulation;
use glam::{DMat3, DQuat, DVec3};

use crate::support::*;

fn vector(simulation: &Simulation, name: &str) -> DVec3 {
    DVec3::from_array(["x", "y", "z"].map(|axis| simulation.quantity(&format!("{name}.{axis}")).unwrap_or(0.0)))
}

/// A case in lattice units, in a box with these sides.
fn in_box(size: &[u32], viscosity: f64, flow: &str, numerics: &str) -> Simulation {
    let flow = format!(
        "fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 0.05), numerics: (lattice_speed: 0.05, {numerics}), {flow}"
    );
    simulate(&case_text(&format!("min: {:?}, max: {size:?}, cell: 1", vec![0; size.len()]), &flow, ""))
}

const WALLS: &str = "boundaries: {XMin: Wall, XMax: Wall, YMin: Wall, YMax: Wall}";

#[test]
fn fluid_and_bodies_keep_their_momentum_through_a_collision_across_a_periodic_face() {
    let bodies = r#"contact: (friction: 0.3), bodies: {
        "a": (shape: Sphere(center: [31, 14], radius: 5), motion: Free(density: 30, velocity: [0.05, 0.01])),
        "b": (shape: Box(min: [1, 12], max: [7, 22]), motion: Free(density: 0.8))}"#;
    for forcing in ["Direct", "Feedback"] {
        let numerics = format!("collision: Trt, immersed: (forcing: {forcing}, inner_correction: false)");
        let mut flow = in_box(&[40, 30], 0.02, bodies, &numerics);
        let masses = [30.0 * PI * 25.0, 48.0];
        let start = masses[0] * DVec3::new(0.05, 0.01, 0.0);
        for _ in 0..12 {
            flow.advance(51).unwrap();
            let now = 1200.0 * vector(&flow, "bulk_velocity")
                + masses[0] * vector(&flow, "a.velocity")
                + masses[1] * vector(&flow, "b.velocity");
            assert!(now.distance(start) < 1e-4 * start.length(), "{forcing}: {now} is not {start}");
        }
        assert!(vector(&flow, "a.position").x > 45.0 && vector(&flow, "b.position").x > 12.0);
    }
}

#[test]
fn a_disc_of_any_density_and_the_fluid_outside_it_gain_the_momentum_of_its_excess_weight() {
    let volume = PI * 144.0;
    for density in [0.1, 0.8, 1.2, 10.0, 1000.0] {
        let pull = 4e-5 * (density + 1.0) / (density - 1.0);
        let body = format!(
            r#"gravity: [0, {pull}], bodies: {{"b": (shape: Sphere(center: [24, 24], radius: 12), motion: Free(density: {density}))}}"#
        );
        let mut flow = in_box(&[48, 48], 0.005, &body, "");
        let mut speeds = vec![0.0];
        for _ in 0..4 {
            flow.advance(200).unwrap();
            speeds.push(vector(&flow, "b.velocity").y);
        }
        assert!(speeds.is_sorted() && vector(&flow, "b.spin").length() < 1e-5, "{density}: {speeds:?}");
        // The fluid inside goes along with the disc, but for a little that leaks, which only a light disc is told of.
        let gained = (density - 1.0) * volume * speeds[4] + 48.0 * 48.0 * vector(&flow, "bulk_velocity").y;
        assert_near(gained, (density - 1.0) * volume * pull * 800.0, if density < 0.5 { 0.03 } else { 0.003 });
    }
}

/// A step adds a twentieth of the last digit of its speed. A compiler that folds (a + d) - a to d would lose all of it.
#[test]
fn a_heavy_body_in_motion_gains_from_a_force_too_small_for_one_step() {
    let body = r#"gravity: [2e-10, 0], initial: (velocity: [0.04, 0], pressure: 0),
        bodies: {"b": (shape: Sphere(center: [16, 16], radius: 5), motion: Free(density: 1e6, velocity: [0.04, 0]))}"#;
    let mut flow = in_box(&[32, 32], 0.005, body, "");
    flow.advance(100).unwrap();
    let before = vector(&flow, "b.velocity").x;
    flow.advance(1000).unwrap();
    assert_near(vector(&flow, "b.velocity").x - before, 2e-7, 0.1);
}

#[test]
fn long_light_bodies_and_sheets_are_stable_with_every_kernel_and_forcing() {
    let shapes = [
        "Sphere(center: [6, 6], radius: 2)",
        "Sphere(center: [28, 12], radius: 9)",
        "Box(min: [4, 28], max: [16, 31])",
        "Box(min: [22, 32], max: [36, 32.01])",
    ];
    let body = |(n, shape)| {
        format!(r#""b{n}": (shape: {shape}, motion: Free(density: 0.1, velocity: [0.01, 0.01], spin: 0.001))"#)
    };
    let bodies = format!("bodies: {{{}}}", shapes.iter().enumerate().map(body).collect::<Vec<_>>().join(", "));
    for immersed in
        ["", "forcing: Feedback", "kernel: TwoPoint", "kernel: ThreePoint, forcing: Direct(passes: 1, gain: 1)"]
    {
        let mut flow = in_box(&[40, 40], 0.005, &bodies, &format!("immersed: ({immersed})"));
        flow.advance(600).unwrap();
        assert!(flow.quantity("max_speed").unwrap() < 0.005, "{immersed}");
    }
}

#[test]
fn springs_dampers_and_a_hinge_give_the_motion_of_the_textbook() {
    let heavy = "density: 1e5, collides: false";
    let mass = 1e5 * 48.0;
    let pitch = TAU / 400.0;
    let inertia = mass * (144.0 + 16.0) / 12.0;
    let about_end = mass * (144.0 / 3.0 + 16.0 / 12.0);
    let gravity = pitch * pitch * about_end / mass / 6.0;
    let bodies = format!(
        r#"gravity: [0, {}], bodies: {{
        "sprung": (shape: Box(min: [4, 10], max: [16, 14]), motion: Free({heavy}, velocity: [0.01, 0], spin: 0.002, locked: [Y],
            spring: (stiffness: [{}, 0], damping: {}), torsion: (stiffness: {}))),
        "hinged": (shape: Box(min: [28, 8], max: [32, 20]), pivot: [30, 20], motion: Free({heavy}, spin: 0.001, locked: [X, Y]))}}"#,
        -gravity,
        mass * pitch * pitch,
        0.2 * mass * pitch,
        inertia * pitch * pitch
    );
    let mut flow = in_box(&[40, 24], 0.05, &bodies, "");
    for time in [90.0, 180.0, 270.0, 360.0, 450.0] {
        flow.advance(90).unwrap();
        let damped = pitch * 0.99f64.sqrt();
        let travel = 0.01 / damped * (-0.1 * pitch * time).exp() * (damped * time).sin();
        assert!(vector(&flow, "sprung.position").distance(DVec3::new(10.0 + travel, 12.0, 0.0)) < 0.01);
        for (body, spin) in [("sprung", 0.002), ("hinged", 0.001)] {
            let angle = vector(&flow, &format!("{body}.angle")).z;
            assert!((angle * pitch / spin - (pitch * time).sin()).abs() < 0.01, "{body} at {time}: {angle}");
        }
        assert!(vector(&flow, "hinged.position").distance(DVec3::new(30.0, 20.0, 0.0)) < 1e-6);
    }
}

#[test]
fn a_heavy_brick_tumbles_by_the_equations_of_euler() {
    let spin = DVec3::new(0.001, 0.008, 0.002);
    let body = format!(
        r#"bodies: {{"b": (shape: Box(min: [3, 5, 7], max: [13, 11, 9]), motion: Free(density: 1e5, spin: {spin}))}}"#
    );
    let mut flow = in_box(&[16, 16, 16], 0.02, &body, "immersed: (forcing: Direct(passes: 1))");
    assert_near(flow.quantity("b.mass").unwrap(), 120e5, 1e-4);
    flow.advance(400).unwrap();
    let inertia = DMat3::from_diagonal(DVec3::new(40.0, 104.0, 136.0));
    let spin_at = |turn: DQuat| turn * (inertia.inverse() * (turn.inverse() * (inertia * spin)));
    let turn = (0..40_000).fold(DQuat::IDENTITY, |turn, _| DQuat::from_scaled_axis(0.01 * spin_at(turn)) * turn);
    assert!(spin_at(turn).distance(spin) > 0.3 * spin.length());
    assert!(
        vector(&flow, "b.spin").distance(spin_at(turn)) < 0.02 * spin.length(),
        "{} {}",
        vector(&flow, "b.spin"),
        spin_at(turn)
    );
}

#[test]
fn a_ball_bounces_with_the_given_restitution_off_a_wall_and_off_bodies_of_either_kind() {
    let ball = |x: u32| {
        format!("(shape: Sphere(center: [{x}, 28], radius: 3), motion: Free(density: 1e5, velocity: [0, -0.05]))")
    };
    let bodies = format!(
        r#"{WALLS}, contact: (restitution: 0.6), bodies: {{"a": {}, "b": {}, "c": {},
        "fitted": (shape: Box(min: [14, 0], max: [26, 9])), "immersed": (shape: Sphere(center: [34, 6], radius: 4), wall: Immersed)}}"#,
        ball(6),
        ball(20),
        ball(34)
    );
    let mut flow = in_box(&[42, 44], 0.02, &bodies, "");
    flow.advance(560).unwrap();
    for name in ["a", "b", "c"] {
        let velocity = vector(&flow, &format!("{name}.velocity"));
        assert!(velocity.distance(DVec3::Y * 0.03) < 0.003, "{name}: {velocity}");
    }
}

#[test]
fn long_bodies_of_any_shape_settle_into_a_heap_without_overlap() {
    let bodies = format!(
        r#"{WALLS}, gravity: [0, -5e-4], bodies: {{
        "slab": (shape: Box(min: [3, 3], max: [27, 8]), motion: Free(density: 3)),
        "ball": (shape: Sphere(center: [6, 15], radius: 3), motion: Free(density: 4), copies: (count: [3, 2], spacing: [9, 9], scatter: 1))}}"#
    );
    let mut flow = in_box(&[30, 32], 0.02, &bodies, "");
    let balls = |flow: &Simulation| (1..=6).map(|n| vector(flow, &format!("ball_{n}.position"))).collect::<Vec<_>>();
    for _ in 0..25 {
        flow.advance(100).unwrap();
        let balls = balls(&flow);
        let slab = vector(&flow, "slab.position");
        assert!(
            slab.y > 2.5 && balls.iter().all(|ball| ball.y > slab.y + 5.5 && (3.0..27.0).contains(&ball.x)),
            "{slab} {balls:?}"
        );
        assert!((0..6).all(|a| (0..a).all(|b| balls[a].distance(balls[b]) > 6.0)), "{balls:?}");
    }
    assert!(
        vector(&flow, "slab.position").y < 4.0 && balls(&flow).iter().all(|ball| ball.y < 18.0),
        "{:?}",
        balls(&flow)
    );
}

#[test]
fn a_ball_comes_to_rest_inside_a_hollow_sphere_or_an_enclosure() {
    let sphere = "Sphere(center: [15.3, 15], radius: 12)";
    for cup in [format!("{sphere}, thickness: 0.1"), format!("Outside({sphere}), wall: Immersed")] {
        let bodies = format!(
            r#"gravity: [0, -5e-4], bodies: {{"cup": (shape: {cup}),
            "ball": (shape: Sphere(center: [15.3, 11], radius: 3), motion: Free(density: 5))}}"#
        );
        let mut flow = in_box(&[30, 30], 0.02, &bodies, "");
        flow.advance(700).unwrap();
        assert!(vector(&flow, "cup.position").distance(DVec3::new(15.3, 15.0, 0.0)) < 0.01, "{cup}");
        assert!((flow.quantity("ball.position.y").unwrap() - 7.0).abs() < 0.2, "{cup}");
    }
}

#[test]
fn half_of_a_free_body_on_a_mirror_moves_as_the_whole() {
    let [half, whole] = [(0, 12), (12, 24)].map(|(center, height)| {
        let flow = format!(
            r#"boundaries: {{YMin: Slip, YMax: Slip}}, gravity: [1e-4, 0],
            bodies: {{"b": (shape: Sphere(center: [12, {center}], radius: 5), motion: Free(density: 2, locked: [Y, AboutZ]))}}"#
        );
        let mut flow = in_box(&[24, height], 0.05, &flow, "");
        flow.advance(300).unwrap();
        flow.quantity("b.velocity.x").unwrap()
    });
    assert_near(half, whole, 0.01);
}

#[test]
fn a_hinged_flap_stops_at_a_wall() {
    let flap = "(shape: Box(min: [4, 7.5], max: [24, 8.5]), pivot: [4, 8], motion: Free(density: 50, locked: [X, Y]))";
    let mut flow = in_box(&[30, 16], 0.02, &format!(r#"{WALLS}, gravity: [0, -2e-4], bodies: {{"b": {flap}}}"#), "");
    flow.advance(900).unwrap();
    let gap = 7.5 + 20.0 * flow.quantity("b.angle.z").unwrap().sin();
    assert!((0.3..1.5).contains(&gap), "{gap}");
}

#[test]
fn heavy_bodies_that_meet_head_on_are_stable_with_the_default_time_step() {
    let disc = |x: u32, speed: f64| {
        format!("(shape: Sphere(center: [{x}, 24], radius: 8), motion: Free(density: 1000, velocity: [{speed}, 0]))")
    };
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.02), reference: (speed: 0.05), bodies: {{"a": {}, "b": {}}}"#,
        disc(20, 0.1),
        disc(44, -0.1)
    );
    assert!(
        after(300, &case_text("min: [0, 0], max: [64, 48], cell: 1", &flow, "")).quantity("a.velocity.x").unwrap()
            < 0.0
    );
}

#[test]
fn a_body_that_the_stream_carries_out_ends_there_with_a_warning() {
    for refine in ["", "refine: (near_bodies: (level: 1)),"] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.05), initial: (velocity: [1, 0]), numerics: (lattice_speed: 0.1), {refine}
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet}},
            bodies: {{"b": (shape: Sphere(center: [4, 1.5], radius: 0.5), motion: Free(density: 0.9, velocity: [1, 0]))}}"#
        );
        let summary = finish(&case_text("min: [0, 0], max: [6, 3], cell: 0.125", &flow, "run: (until: 5)"));
        let quantity = |name: &str| summary.quantity(name).unwrap();
        assert!(
            summary.warnings.iter().any(|warning| warning.starts_with("body b left the domain at t = 2.")),
            "{summary:?}"
        );
        assert!((6.5..7.0).contains(&quantity("b.position.x")) && quantity("b.force.x") == 0.0);
        assert_near(quantity("b.velocity.x.max"), 1.0, 1e-3);
        assert_near(quantity("max_speed.max"), 1.0, 1e-3);
    }
}

#[test]
fn every_shape_has_its_volume_centroid_and_markers_for_its_area() {
    let shapes = [
        ("Cylinder(from: [5, 6, 7], to: [11, 14, 7], radius: 3)", PI * 90.0, DVec3::new(8.0, 10.0, 7.0), 78.0 * PI),
        (
            r#"Implicit("(x - 9)^2 + (y - 10)^2 + (z - 8)^2 - 25")"#,
            500.0 / 3.0 * PI,
            DVec3::new(9.0, 10.0, 8.0),
            100.0 * PI,
        ),
        (
            "Union([Box(min: [2, 2, 2], max: [10, 8, 8]), Box(min: [8, 2, 2], max: [14, 8, 8])])",
            432.0,
            DVec3::new(8.0, 5.0, 5.0),
            360.0,
        ),
        (
            r#"Mesh(path: "square.obj", rotate: [20, 30, 0], translate: [9, 9, 9]), thickness: 0.1"#,
            6.4,
            DVec3::splat(9.0),
            64.0,
        ),
    ];
    for (shape, volume, center, area) in shapes {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), numerics: (immersed: (retraction: 0, spacing: 0.5)),
            bodies: {{"b": (shape: {shape}, motion: Free(density: 2))}}"#
        );
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0, 0], max: [20, 20, 20], cell: 1", &flow, ""));
        sandbox.write("square.obj", "v -4 -4 0\nv 4 -4 0\nv 4 4 0\nv -4 4 0\nf 1 2 3 4\n");
        let said = sandbox.run("run a.ron --out out").expect(0, &[]);
        let all = said.stdout + &said.stderr;
        let line = all.lines().find(|line| line.contains("immersed body")).unwrap();
        assert_near(line.split(' ').rev().nth(1).unwrap().parse().unwrap(), 4.0 * area, 0.25);
        let quantity =
            |name: &str| sandbox.json("out/summary.json")["quantities"][format!("b.{name}")].as_f64().unwrap();
        assert_near(quantity("mass"), 2.0 * volume, 0.003);
        assert!(
            DVec3::from_array(["x", "y", "z"].map(|axis| quantity(&format!("position.{axis}")))).distance(center)
                < 0.01,
            "{shape}"
        );
    }
}
