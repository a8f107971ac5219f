//! One sector stands for the ring, and a frame that turns changes nothing.

use glam::DVec3;

use crate::support::*;

const COUETTE: &str = "rotational/couette-sector";

#[test]
fn a_sector_has_the_couette_profile_and_its_picture_fills_the_ring() {
    let text = std::fs::read_to_string(in_project(&format!("cases/{COUETTE}.ron"))).unwrap();
    let sandbox = Sandbox::with_case(&text.replace("ring: true", "ring: true, size: 200, range: [-1, 1]"));
    let pictures = [7, 1].map(|count| {
        sandbox.run(&format!("run a.ron --out o{count} --set count={count}")).expect(0, &["pass"]);
        image::open(sandbox.path(&format!("o{count}/images/ring/00000.png"))).unwrap().into_rgb8()
    });
    let differing = pictures[0].iter().zip(pictures[1].iter()).filter(|(a, b)| a.abs_diff(**b) > 12).count();
    assert!(differing * 500 < pictures[0].len(), "{differing}");
    let updates = [7, 1].map(|count| sandbox.json(&format!("o{count}/summary.json"))["updates"].as_f64().unwrap());
    assert!(updates[0] < updates[1] / 5.0);
}

#[test]
fn long_sectors_of_any_angle_hold_at_a_low_viscosity_too() {
    // The stairs of the walls differ at the two faces, so the error depends on where the sector lies. Its median
    // has the bounds of a reference run at one place.
    for (tau, cells, bounds) in [(0.8, 16.0, [0.005, 0.03]), (0.55, 16.0, [0.01, 0.03]), (0.8, 32.0, [0.005, 0.01])] {
        let errors = [0.0, 6.0, 13.0, 19.0, 26.0, 32.0, 39.0].map(|from| {
            let summary = run_example(COUETTE, &[("tau", tau), ("cells", cells), ("from", from)]);
            let torque = -4.0 * std::f64::consts::PI * (tau - 0.5) / 0.09 / cells * 4.0 / 21.0;
            [
                summary.quantity("error.velocity").unwrap(),
                (summary.quantity("rotor.torque.z").unwrap() / torque - 1.0).abs(),
            ]
        });
        for (n, bound) in bounds.into_iter().enumerate() {
            let mut errors = errors.map(|both| both[n]);
            errors.sort_by(f64::total_cmp);
            println!("tau {tau}, {cells} cells: {errors:.4?}");
            assert!(errors[3] < bound && errors[6] < 2.0 * bound);
        }
    }
    assert_passes(COUETTE, &[("count", 4.0), ("from", 11.0)]);
    assert_passes(COUETTE, &[("count", 2.0), ("from", 200.0)]);
    let odd = example(COUETTE, &[("count: \"count\"", "angle: \"360/count\"")], &[("count", 4.7)]);
    assert!(summary_of(&odd).meets_expectations());
    assert_passes("rotational/annulus-sector", &[]);
}

/// Couette flow from a frame that turns with the inner wall, with heat conducted outwards.
fn assert_frame_changes_nothing(more: &str, within: f64) {
    let flow = format!(
        r#"fluid: (density: 2, viscosity: 0.2), reference: (length: 1), frame: (spin: 1, stationary: ["cup", "initial"]), {more}
        scalars: {{"heat": (diffusivity: 0.2, bodies: {{"rotor": Value(1), "cup": Value(0)}})}}, bodies: {{
            "rotor": (shape: Sphere(center: [0, 0], radius: 1), pivot: [0, 0]), "cup": (shape: Outside(Sphere(center: [0, 0], radius: 2))),
        }}"#
    );
    let rest = r#"run: (until: 5), output: (probes: {"in": [1.1, 0], "out": [1.9, 0]}), exact: {
        "velocity": ["y - 4/3*y*(1/(x^2 + y^2) - 1/4)", "4/3*x*(1/(x^2 + y^2) - 1/4) - x"], "heat": "1 - ln(x^2 + y^2)/ln(4)"}"#;
    let summary = finish(&case_text(r#"min: [-2.25, -2.25], max: [2.25, 2.25], cell: "1/12""#, &flow, rest));
    let read = |name: &str| summary.quantity(name).unwrap();
    let pitches = if more.is_empty() { 1.0 } else { 5.0 };
    let torque = 4.0 * std::f64::consts::PI * 0.4 * 4.0 / 3.0 / pitches;
    println!("{more}: {:?}", ["error.velocity", "error.heat", "rotor.torque.z", "rotor.power", "cup.power"].map(read));
    assert!(read("error.velocity") < 0.01 && read("error.heat") < 0.02);
    assert_near(read("rotor.torque.z"), -torque, within);
    assert_near(read("rotor.power"), torque, within);
    assert!(read("cup.power").abs() < 1e-4 * torque);
    assert_near(read("rotor.heat.flow"), 0.2 * std::f64::consts::TAU / 2f64.ln() / pitches, within);
    // The pressure is the true one: its gradient holds the fluid on its true circles.
    let pressure = |r: f64| 2.0 * 16.0 / 9.0 * (r * r / 32.0 - 0.5 / (r * r) - r.ln() / 2.0);
    assert_near(read("out.pressure") - read("in.pressure"), pressure(1.9) - pressure(1.1), 0.06);
}

#[test]
fn a_rotor_in_a_sector_of_its_own_frame_has_the_same_loads() {
    assert_frame_changes_nothing("sector: (count: 5),", 0.03);
}

#[test]
fn long_a_frame_works_on_the_whole_ring_and_a_sector_on_several_levels() {
    assert_frame_changes_nothing("", 0.02);
    for refine in [
        "near_bodies: (level: 1, distance: 0.1)",
        "boxes: [(min: [0.5, 0.3], max: [2, 2], level: 1)]",
        r#"adapt: (on: Expression("y - 0.4 + 0.2*t"), levels: 1)"#,
    ] {
        assert_frame_changes_nothing(&format!("sector: (count: 5), refine: ({refine}),"), 0.03);
    }
}

#[test]
fn long_the_seam_does_not_drive_a_swirl_at_a_high_reynolds_number() {
    let mesh = ("\"stator-blade.stl\"", "\"example:stator-blade.stl\"");
    let summary = summary_of(&example("gallery/stator", &[mesh], &[]));
    let read = |name: &str| summary.quantity(&format!("{name}.mean")).unwrap();
    let torque: f64 = ["blade", "hub", "shroud"].iter().map(|body| read(&format!("{body}.torque.z"))).sum();
    assert_near(read("ZMax.angular_momentum_flow"), -torque, 0.1);
    assert!(read("total_pressure_loss") > 0.0);
}

#[test]
fn free_fluid_goes_round_an_inertial_circle() {
    let flow =
        "fluid: (density: 1, viscosity: 0.1), frame: (spin: 0.5, centrifugal: false), initial: (velocity: [1, 0])";
    let simulation = after(1000, &case_text("min: [0, 0], max: [1, 1], cell: 0.25", flow, ""));
    let (sin, cos) = simulation.time().sin_cos();
    assert!(worst_error(&simulation, "velocity", |_| DVec3::new(cos, -sin, 0.0)) < 1e-3);
}

#[test]
fn long_a_passage_keeps_mass_and_angular_momentum() {
    let summary = summary_of(&example("rotational/vane-passage", &[("\"vane.stl\"", "\"example:vane.stl\"")], &[]));
    let read = |name: &str| summary.quantity(name).unwrap();
    assert_near(read("ZMax.flow_rate"), read("ZMin.flow_rate"), 0.005);
    let torque: f64 = ["vane", "hub", "shroud"].iter().map(|body| read(&format!("{body}.torque.z"))).sum();
    assert_near(-torque, read("ZMax.angular_momentum_flow") - read("ZMin.angular_momentum_flow"), 0.05);
    assert!(read("total_pressure_loss") > 0.0);
}
