//! `Hybrid` against Velivelli's thesis and analytic flows.

use std::f64::consts::PI;

use crate::support::*;

fn quantity(name: &str, edits: &[(&str, &str)], parameters: &[(&str, f64)], quantity: &str) -> f64 {
    let value = summary_of(&example(&format!("hybrid/{name}"), edits, parameters)).quantity(quantity).unwrap();
    println!("{name} {edits:?} {parameters:?}: {quantity} = {value}");
    value
}

/// The references are those of the thesis's table 3.3, scaled with the square of the cell.
fn assert_front(grids: [f64; 2]) {
    for (method, reference, factor) in [(": Lattice", 5.93e-5, 1.05), (": Differences", 1.30e-5, 2.0)] {
        let errors =
            grids.map(|n| quantity("burgers-front", &[(": Lattice", method)], &[("cells", n)], "all.rms_error.u"));
        let ratio = errors[1] / reference * (grids[1] / 1200.0).powi(2);
        assert!((1.0 / factor..factor).contains(&ratio), "{method}: {ratio}");
        assert_near((errors[0] / errors[1]).log2(), 2.0, 0.05);
    }
}

#[test]
fn a_front_converges_at_second_order_on_a_lattice_and_in_differences() {
    assert_front([120.0, 240.0]);
}

#[test]
fn long_a_front_has_the_errors_of_the_thesis() {
    assert_front([240.0, 480.0]);
    assert_passes("hybrid/burgers-front", &[("cells", 1200.0)]);
}

#[test]
fn steps_in_tiles_give_the_field_of_single_ones() {
    for faces in [r#"XMin: "1 - y", XMax: 0.2"#, r#"XMin: "1 - y", XMax: 0.2, YMin: 1, YMax: "x/5""#] {
        let field = |steps: u64| {
            let model = format!(
                r#"Hybrid(equation: Burgers(viscosity: 0.01, initial: "0.5 + 0.4*noise()", boundaries: {{{faces}}}),
                blocks: {{"all": Lattice(time_step: 0.005, steps: {steps})}})"#
            );
            values_of(&after(27 / steps, &with_model("min: [0, 0], max: [1, 0.7], cell: 0.02", &model, "")), "u", 0)
        };
        assert!(field(1).iter().zip(field(9)).all(|(single, tiled)| (single - tiled).abs() < 1e-6), "{faces}");
    }
}

#[test]
fn a_layer_has_the_errors_of_the_thesis_with_short_and_with_long_steps() {
    assert_passes("hybrid/burgers-layer", &[]);
    assert_passes("hybrid/burgers-layer", &[("cells", 3600.0), ("error", 1.98e-4)]);
    // An independent computation; the thesis has 3.85e-3, with a viscosity that is 10% too high.
    assert_passes("hybrid/burgers-layer", &[("mu", 2e-3), ("step", 6e-4), ("reach", 1.75), ("error", 8.5e-4)]);
    let near =
        |reach: f64| quantity("burgers-layer", &[], &[("cells", 300.0), ("mu", 5e-3), ("reach", reach)], "error.u");
    assert_near(near(1.000_01), near(1.0), 0.01);
}

#[test]
fn both_strategies_resolve_a_layer_that_the_lattice_cannot() {
    for coupling in ["Alternating", "SettleFirst"] {
        let summary = summary_of(&example("hybrid/burgers-coupled", &[("Alternating", coupling)], &[]));
        assert!(summary.meets_expectations(), "{summary:#?}");
        let share = summary.quantity("coupled.mean");
        assert!(share.is_some_and(|share| (0.1..0.9).contains(&share)) == (coupling == "SettleFirst"));
    }
}

#[test]
fn blocks_that_settle_first_are_steady_only_after_they_have_met() {
    let model = r#"Hybrid(equation: Burgers(viscosity: 1, direction: [0], initial: 0, boundaries: {XMin: 1, XMax: 0}),
        blocks: {"a": Differences(max: [0.7]), "b": Lattice(min: [0.3])}, coupling: SettleFirst(tolerance: 1e-6))"#;
    let summary = finish(&with_model(
        "min: [0], max: [1], cell: 0.05",
        model,
        r#"run: (until: 50, steady: 1e-3), exact: {"u": "1 - x"}"#,
    ));
    assert!(summary.status == eddyline::Status::Steady && summary.quantity("error.u").unwrap() < 5e-3, "{summary:#?}");
}

const REATTACHMENT: &str = "floor.vorticity.z.crossing";
const LATTICE_ALONE: [(&str, &str); 2] =
    [(r#""far":"#, "//"), (r#"max: ["to", 2], time_step: "0.2*fine""#, r#"time_step: "0.25*fine""#)];

#[test]
fn the_coupled_step_reattaches_where_the_thesis_has_it() {
    assert_passes("hybrid/coupled-step", &[("end", 80.0)]);
}

#[test]
fn long_the_coupled_step_agrees_with_the_lattice_alone() {
    let slow = [("end", 156.0)];
    let fast = [("reynolds", 500.0), ("end", 300.0), ("from", 8.5), ("to", 10.0), ("length", 9.6), ("margin", 0.35)];
    for (parameters, fine, length, margin) in
        [(&slow[..], 0.05, 4.2, 0.1), (&fast, 0.05, 9.3, 0.25), (&fast, 0.025, 9.45, 0.25)]
    {
        let parameters = [parameters, &[("fine", fine), ("coarse", 2.0 * fine)]].concat();
        let alone = quantity("coupled-step", &LATTICE_ALONE, &parameters, REATTACHMENT);
        assert_near(alone, length, margin / length);
        if length != 9.3 {
            assert_passes("hybrid/coupled-step", &parameters);
            // At Re 500, upwind differences smear the bubble on the top wall, and the one below grows by 2%.
            let central = quantity("coupled-step", &[("upwind: true", "upwind: false")], &parameters, REATTACHMENT);
            assert_near(central, alone, 0.01);
        }
    }
}

#[test]
fn long_differences_alone_take_the_long_steps_of_the_thesis() {
    let with = |keys: &str, reynolds: f64, end: f64| {
        let edits = [(r#""near":"#, "//"), (r#"min: ["from", 0], cell: "coarse", upwind: true"#, keys)];
        quantity("coupled-step", &edits, &[("reynolds", reynolds), ("end", end)], REATTACHMENT)
    };
    assert_near(with("time_step: 0.1, upwind: true", 150.0, 156.0), 3.6, 0.1);
    assert_near(with("time_step: 0.09, upwind: true", 500.0, 264.0), 7.0, 0.1);
    assert_near(with("upwind: false", 150.0, 156.0), 4.3, 0.025);
}

#[test]
fn long_the_bubble_behind_a_cylinder_has_the_measured_shape() {
    for grid in [&[][..], &[("points", 140.0), ("cell", 0.4), ("hole", 8.0), ("ring", 12.0)]] {
        let simulation = at_time(
            &example(
                "hybrid/ringed-cylinder",
                &[("cell: \"cell\"", "cell: 0.05"), ("Lattice(", "Lattice(cell: \"cell\", ")],
                grid,
            ),
            100.0,
        );
        let field = simulation.field("velocity").unwrap();
        let wake = || cells_of(&field).filter(|(at, _)| (1.5..8.0).contains(&at.x) && (0.0..1.0).contains(&at.y));
        let length = wake().filter(|(_, u)| u.x < 0.0).map(|(at, _)| at.x - 0.975).fold(0.0, f64::max);
        let eye = wake()
            .filter(|(at, _)| at.y > 0.4 && at.x > 2.0)
            .min_by(|a, b| a.1.length().total_cmp(&b.1.length()))
            .unwrap()
            .0;
        let shape = [length, eye.x - 1.0, 2.0 * eye.y];
        println!("{grid:?}: {shape:?}, cd {:?}", simulation.quantity("cylinder.cd"));
        // Coutanceau and Bouard measured 4.26, 1.52 and 1.19.
        assert!([4.1..4.7, 1.3..1.55, 1.12..1.25].iter().zip(&shape).all(|(range, value)| range.contains(value)));
    }
}

#[test]
fn a_ring_passes_the_circulation_of_a_spinning_cylinder_on() {
    let vortex = r#"["-y/(x^2 + y^2)", "x/(x^2 + y^2)"]"#;
    let faces = ["XMin", "XMax", "YMin", "YMax"].map(|side| format!("{side}: FarField(velocity: {vortex})")).join(", ");
    let model = format!(
        r#"Hybrid(equation: Flow(fluid: (density: 2, viscosity: 0.5), boundaries: {{{faces}}},
            bodies: {{"rod": (shape: Sphere(center: [0, 0], radius: 1), surface: (spin: 1))}}),
        blocks: {{"box": Lattice, "ring": Ring(body: "rod", radius: 3, points: 40)}})"#
    );
    let summary = finish(&with_model(
        "min: [-4, -4], max: [4, 4], cell: 0.25",
        &model,
        &format!(r#"run: (until: 15), exact: {{"velocity": {vortex}}}"#),
    ));
    assert!(summary.quantity("error.velocity").unwrap() < 0.02, "{summary:#?}");
    assert_near(summary.quantity("rod.torque.z").unwrap(), -4.0 * PI, 0.03);
}

#[test]
fn a_channel_keeps_its_profile_through_blocks_in_any_order_along_either_axis() {
    let profile = |across: &str| format!(r#""4*{across}*(1 - {across})""#);
    for (size, velocity, faces, blocks) in [
        (
            "3, 1",
            format!("[{}, 0]", profile("y")),
            "XMin: IN, XMax: Outlet, YMin: Wall, YMax: Wall",
            // The steps of the differences are four times as long as the lag of a wall's vorticity allows undamped.
            r#""a": Differences(max: [1.2, 1], time_step: 0.1), "b": Lattice(min: [0.8, 0])"#,
        ),
        (
            "1, 3",
            format!("[0, {}]", profile("x").replacen('4', "-4", 1)),
            "YMax: IN, YMin: Outlet, XMin: Wall, XMax: Wall",
            r#""a": Differences(max: [1, 1.2]), "b": Lattice(min: [0, 0.8], cell: 0.04)"#,
        ),
    ] {
        let faces = faces.replace("IN", &format!("Inlet(velocity: {velocity})"));
        let model = format!(
            "Hybrid(equation: Flow(fluid: (density: 1, viscosity: 0.1), boundaries: {{{faces}}}), blocks: {{{blocks}}})"
        );
        let rest = format!(r#"run: (until: 8), exact: {{"velocity": {velocity}}}"#);
        let error = finish(&with_model(&format!("min: [0, 0], max: [{size}], cell: 0.05"), &model, &rest))
            .quantity("error.velocity");
        assert!(error.unwrap() < 0.01, "{blocks}: {error:?}");
    }
}

#[test]
fn a_uniform_flow_stays_uniform_at_every_node_of_a_periodic_lattice() {
    let model = r#"Hybrid(equation: Flow(fluid: (density: 1, viscosity: 0.1), initial: (velocity: [0.6, -0.8])),
        blocks: {"all": Lattice})"#;
    let rest = r#"run: (steps: 20), output: (fields: (names: [Velocity]))"#;
    let sandbox = Sandbox::with_case(&with_model("min: [0, 0], max: [1, 1], cell: 0.125", model, rest));
    sandbox.run("run a.ron").expect(0, &[]);
    let velocities = vtk_numbers(&sandbox.read("out/a/fields/00000.vtu"), "velocity");
    // The file repeats the first row and column of nodes on the far faces.
    assert_eq!(velocities.len(), 3 * 9 * 9);
    for (point, velocity) in velocities.chunks(3).enumerate() {
        assert!((velocity[0] - 0.6).hypot(velocity[1] + 0.8) < 1e-5, "point {point}: {velocity:?}");
    }
}

#[test]
fn blocks_that_cannot_work_are_refused() {
    let text = project_text("tests/fixtures/format-1/blocks.ron");
    assert_refuses(
        &Sandbox::new(),
        &text,
        &[
            ("min: [4, 0]", "min: [5.6, 0]", "leave out"),
            ("min: [4, 0]", "min: [5.2, 0]", "in no other block"),
            ("min: [4, 0]", "min: [2, 0]", "meets the body post"),
            ("cell: 0.4", "cell: 0.3", "not a whole number"),
            ("body: \"post\"", "body: \"past\"", "did you mean `post`"),
            ("radius: 1.6", "radius: 0.3", "not beyond the body"),
            ("steps: 3", "reach: 1.5", "only for `Burgers`"),
            ("probes:", "fields: (names: [Pressure]), probes:", "Hybrid"),
        ],
    );
    let text = project_text("tests/fixtures/format-1/burgers.ron");
    assert_refuses(&Sandbox::new(), &text, &[("reach: 1.25", "reach: 1.9", "is unstable"), ("XMin: 1, ", "", "XMin")]);
}
