//! Forces on bodies, and walls thinner than a cell.

use glam::DVec3;

use crate::support::*;

/// The drag of a cylinder in a channel at Re 20, in newtons per metre, from a case in the given units.
fn drag(metre: f64, second: f64, kilogram: f64, cells: u32, numerics: &str) -> f64 {
    let speed = 0.3 * metre / second;
    let density = 1.2 * kilogram / metre.powi(3);
    let viscosity = 1e-3 * metre * metre / second;
    let flow = format!(
        r#"fluid: (density: {density:e}, viscosity: {viscosity:e}), numerics: ({numerics}),
        boundaries: {{XMin: Inlet(velocity: ["{speed}*y*(0.4*m - y)/(0.2*m)^2", 0]), XMax: Outlet, YMin: Wall, YMax: Wall}},
        bodies: {{"rod": (shape: Sphere(center: ["0.2*m", "0.2*m"], radius: "0.05*m"))}}"#
    );
    let rest =
        format!(r#"parameters: {{"m": {metre}}}, run: (until: {}, average_from: {})"#, 7.0 * second, 5.0 * second);
    let summary =
        finish(&case_text(&format!(r#"min: [0, 0], max: ["0.8*m", "0.4*m"], cell: "0.1*m/{cells}""#), &flow, &rest));
    summary.quantity("rod.force.x.mean").unwrap() / (kilogram / (second * second))
}

#[test]
fn long_the_force_in_newtons_does_not_depend_on_units_lattice_speed_or_grid() {
    let si = drag(1.0, 1.0, 1.0, 10, "lattice_speed: 0.05");
    for other in [
        drag(1000.0, 1000.0, 1000.0, 10, "lattice_speed: 0.05"),
        drag(1.0 / 0.3048, 1.0 / 60.0, 2.204_62, 10, ""),
        drag(1.0, 1.0, 1.0, 10, "lattice_speed: 0.1"),
        drag(1.0, 1.0, 1.0, 15, "lattice_speed: 0.05"),
    ] {
        println!("{other} against {si}: {:+.3}%", 100.0 * (other / si - 1.0));
        assert_near(other, si, 0.02);
    }
}

#[test]
fn forces_and_torques_balance_what_drives_the_fluid() {
    let flow = r#"fluid: (density: 5, viscosity: 0.2), reference: (speed: 0.3, area: 2), acceleration: [0, 0, 1],
        bodies: {
            "low": (shape: Box(min: [-1, -1, -1], max: [2, 0.2, 2]), pivot: [0, 0, 0]),
            "high": (shape: Box(min: [-1, 1, -1], max: [2, 2, 2]), pivot: [0, 0, 0]),
        }"#;
    let summary = finish(&case_text("min: [0, 0, 0], max: [0.3, 1.2, 0.4], cell: 0.1", flow, "run: (until: 6)"));
    let share = 5.0 * 0.3 * 0.8 * 0.4 / 2.0;
    for body in ["low", "high"] {
        let value = |name: &str| summary.quantity(&format!("{body}.{name}")).unwrap();
        assert_near(value("force.z"), share, 1e-3);

        assert_near(value("torque.y"), -0.15 * share, 1e-3);
        assert_near(value("cd"), share / (0.5 * 5.0 * 0.09 * 2.0), 1e-3);
    }
}

#[test]
fn a_plate_thinner_than_a_cell_blocks_flow_at_every_offset() {
    for lattice in LATTICES {
        for offset in [0.0, 0.2, 0.35, 0.5, 0.6, 0.85] {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: 0.1), numerics: (lattice: {lattice}),
                boundaries: {{YMin: Wall(velocity: [0.05, 0«, 0»]), YMax: Wall}},
                bodies: {{"plate": (shape: Box(min: [-1, {}«, -1»], max: [9, {}«, 9»]))}}"#,
                6.0 + offset,
                6.3 + offset
            );
            let simulation = after(
                1000,
                &for_lattice(lattice, &case_text("min: [0, 0«, 0»], max: [3, 12«, 2»], cell: 1", &flow, "")),
            );
            // Couette flow under the plate, and stillness above it.
            let exact = |p: DVec3| DVec3::X * 0.05 * (1.0 - p.y / (6.0 + offset)).max(0.0);
            assert!(worst_error(&simulation, "velocity", exact) < 2e-5, "{lattice} {offset}");
            let warned = simulation.warnings().iter().any(|warning| warning.contains("thinner than a cell"));
            assert_eq!(warned, simulation.quantity("porosity").unwrap() == 1.0);
        }
    }
}

#[test]
fn a_probe_beside_a_thin_plate_reads_its_own_side() {
    // The plate lies between the centres of two cells, and each side has a linear pressure of its own.
    let keys =
        r#"bodies: {"plate": (shape: Box(min: [-1, 5.9], max: [9, 6.1]))}, boundaries: {YMin: Slip, YMax: Slip}"#;
    let pressure = r#"pressure: "1 + if(y < 6, 1e-4*y, 2e-3 - 1e-4*y)""#;
    let probes = r#"output: (probes: {"on": [1.3, 5.9], "below": [1.3, 5.7], "above": [1.3, 6.2], "far": [1.3, 3]})"#;
    for model in [
        format!("Flow(fluid: (density: 1, viscosity: 0.1), reference: (speed: 0.1), initial: ({pressure}), {keys})"),
        format!("Pond(initial: (density: 1, {pressure}), {keys})"),
    ] {
        let simulation = simulate(&with_model("min: [0, 0], max: [4, 12], cell: 1", &model, probes));
        for (name, excess) in [("on", 5.9e-4), ("below", 5.7e-4), ("above", 1.38e-3), ("far", 3e-4)] {
            assert_near(simulation.quantity(&format!("{name}.pressure")).unwrap() - 1.0, excess, 0.01);
        }
    }
}

#[test]
fn an_initial_velocity_needs_no_value_inside_a_wall() {
    for (keys, more) in [
        ("", r#"scalars: {"T": (diffusivity: 0.01, bodies: {"pipe": Value(1)})}"#),
        ("surface: (spin: [0, 0, 0.1])", ""),
    ] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: [0, 0, "(1 - 2*sqrt(x^2 + y^2))^(1/7)"]),
            bodies: {{"pipe": (shape: Outside(Cylinder(from: [0, 0, -1], to: [0, 0, 1], radius: 0.5)), {keys})}}, {more}"#
        );
        let simulation = after(10, &case_text("min: [-0.6, -0.6, 0], max: [0.6, 0.6, 0.2], cell: 0.1", &flow, ""));
        // The mean of that profile is 49/60.
        assert_near(simulation.quantity("bulk_velocity.z").unwrap(), 49.0 / 60.0, 0.1);
        assert!(simulation.quantity("T.bulk").ok().is_none_or(|bulk| (0.0..1.0).contains(&bulk)));
    }
}

#[test]
fn a_symmetric_body_on_the_grid_lines_has_no_lift() {
    let flow = r#"fluid: (density: 1, viscosity: 0.05), reference: (speed: 1), acceleration: [1, 0, 0],
        bodies: {"cube": (shape: Box(min: [0.4, 0.4, 0.4], max: [0.8, 0.8, 0.8]))}"#;
    let simulation = after(200, &case_text("min: [0, 0, 0], max: [1.2, 1.2, 1.2], cell: 0.1", flow, ""));
    for side in ["cube.cl", "cube.cs"] {
        assert!(simulation.quantity(side).unwrap().abs() < 1e-4 * simulation.quantity("cube.cd").unwrap());
    }
}

#[test]
fn long_default_numerics_hold_from_creeping_flow_to_re_1e6() {
    for reynolds in [1e-3f64, 1.0, 100.0, 150.0, 500.0, 1e4, 1e6] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: {}), bodies: {{"disc": (shape: Sphere(center: [5, 3.1], radius: 0.5))}},
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip}}"#,
            1.0 / reynolds
        );
        let summary = finish(&case_text("min: [0, 0], max: [11, 6], cell: 0.1", &flow, "run: (steps: 8000)"));
        let drag = summary.quantity("disc.cd").unwrap();
        let fastest = summary.quantity("max_speed.max").unwrap();
        // Past its drag crisis, a cylinder has a coefficient of 0.2 to 0.4.
        assert!(
            fastest < 4.0 && drag > if reynolds > 5e5 { 0.2 } else { 0.3 },
            "Re {reynolds}: cd {drag}, top speed {fastest}"
        );
        if reynolds < 0.01 {
            // Tamada and Fujikawa 1957, for a row of cylinders 6 diameters apart.
            let gap = std::f64::consts::PI / 6.0;
            assert_near(drag, 16.0 * std::f64::consts::PI / reynolds / (1.0 - 2.0 * gap.ln() + gap * gap / 6.0), 0.03);
        }
    }
}

/// The drag of a round body acts through its centre, which here is 3 towards the lift from its pivot.
#[test]
fn a_moment_that_turns_the_nose_towards_the_lift_is_positive_in_a_liquid_and_a_gas() {
    for (lattice, lift, pivot) in
        [("D2Q9", "0, 1", "0, -3"), ("D2Q9", "0, -1", "0, 3"), ("D3Q19", "0, 0, 1", "0, 0, -3")]
    {
        let shared = format!(
            r#"reference: (speed: 0.05, length: 6, lift: [{lift}]), bodies: {{"b": (shape: Sphere(center: [0, 0«, 0»], radius: 3), pivot: [{pivot}])}}"#
        );
        for model in [
            format!("Flow({shared}, fluid: (density: 1, viscosity: 0.1), initial: (velocity: [0.05, 0«, 0»]))"),
            format!("Pond({shared}, scheme: Euler, initial: (density: 1, pressure: 1, velocity: [0.05, 0«, 0»]))"),
        ] {
            let text = with_model("min: [-8, -8«, -8»], max: [8, 8«, 8»], cell: 1", &model, "");
            let simulation = after(8, &for_lattice(lattice, &text));
            let [drag, moment] = ["b.cd", "b.cm"].map(|name| simulation.quantity(name).unwrap());
            assert!(drag > 0.1, "{model}");
            assert_near(moment, drag * 3.0 / 6.0, 1e-3);
        }
    }
}

/// With no reference length, each body's arm is its own width.
#[test]
fn in_2d_each_body_has_its_own_arm_on_a_lattice_and_on_a_mesh() {
    let bodies = r#"bodies: {"a": (shape: Sphere(center: [-10, 0], radius: 3), pivot: [-10, -3]), "b": (shape: Sphere(center: [10, 0], radius: 2), pivot: [10, -1])}"#;
    let walls = "boundaries: {YMin: Slip, YMax: Slip}";
    for model in [
        format!("Flow({bodies}, {walls}, fluid: (density: 1, viscosity: 0.1), initial: (velocity: [0.05, 0]))"),
        format!(
            "Ale({bodies}, {walls}, viscosity: 0.1, mesh: Fitted(around: 16), initial: (density: 1, pressure: 1, velocity: [0.05, 0]))"
        ),
    ] {
        let simulation = after(20, &with_model("min: [-24, -12], max: [24, 12], cell: 1", &model, ""));
        let ratio = |body: &str| {
            simulation.quantity(&format!("{body}.cm")).unwrap() / simulation.quantity(&format!("{body}.cd")).unwrap()
        };
        assert_near(ratio("a"), 3.0 / 6.0, 0.02);
        assert_near(ratio("b"), 1.0 / 4.0, 0.02);
    }
}

#[test]
fn the_reference_length_is_that_of_an_obstacle_however_the_duct_round_it_is_written() {
    for wall in [
        "Outside(Union([Box(min: [-1, 0.8], max: [5, 1.2]), Box(min: [1.8, -1], max: [2.2, 1])]))",
        r#"Implicit("max(0.2 - abs(y - 1), min(0.2 - abs(x - 2), y - 1))")"#,
    ] {
        let bodies = format!(
            r#"bodies: {{"tee": (shape: {wall}), "post": (shape: Box(min: [1, 0.9], max: [1.2, 1.1]))}}, reference: (speed: 1)"#
        );
        for model in [
            format!("Flow({bodies}, fluid: (density: 1, viscosity: 0.01))"),
            format!("Pond({bodies}, viscosity: 0.01, initial: (density: 1, pressure: 1))"),
        ] {
            let sandbox = Sandbox::with_case(&with_model("min: [0, 0], max: [4, 2], cell: 0.05", &model, ""));
            let facts = sandbox.run("check a.ron").expect(0, &[]).stdout;
            let reynolds = facts.split("Reynolds number").nth(1).unwrap().split_whitespace().next();
            assert_eq!(reynolds, Some("20"), "{model}");
        }
    }
}
