//! The scales of a case follow from what it gives where that acts, over the whole run, and in any units.

use eddyline::Simulation;

use crate::support::*;

const SQUARE: &str = "min: [-4, -4], max: [4, 4], cell: 0.25";
const STILL: &str = "fluid: (density: 1, viscosity: 0.1), reference: (speed: 1)";

fn check(text: &str) -> Finished {
    Sandbox::with_case(text).run_without_adapter("check a.ron")
}

fn read(simulation: &Simulation, name: &str) -> f64 {
    simulation.quantity(name).unwrap()
}

#[test]
fn a_value_in_time_with_no_end_to_survey_it_to_earns_a_warning() {
    let liquid =
        r#"fluid: (density: 1, viscosity: 1), boundaries: {YMin: Wall, YMax: Wall(velocity: ["1 + min(t/50, 1)", 0])}"#;
    let gas = r#"initial: (density: 1, pressure: 1), boundaries: {XMin: Inlet(density: 1, pressure: "1 + t/50"), XMax: Open}"#;
    for (domain, model) in [
        (SQUARE, format!("Flow({liquid})")),
        (SQUARE, format!("Meshless({liquid})")),
        (SQUARE, format!(r#"Hybrid(equation: Flow({liquid}), blocks: {{"a": Lattice}})"#)),
        (SQUARE, format!("Ale(viscosity: 0.01, {gas})")),
        (SQUARE, format!("Pond({gas})")),
        ("min: [0], max: [1], cell: 0.1", format!("SplineMoments(relaxation_time: 1, {gas})")),
    ] {
        let warns = |model: &str, run: &str| {
            let done = check(&with_model(domain, model, &format!("run: ({run})"))).expect(0, &[]);
            (done.stdout + &done.stderr).contains("depends on t")
        };
        assert!(warns(&model, "steady: 1e-3") && !warns(&model, "until: 60"), "{model}");
        assert!(!warns(&model.replace("t/50", "0.5"), "steady: 1e-3"), "{model}");
    }
}

#[test]
fn a_scalar_on_a_body_has_the_range_that_it_has_on_the_wall() {
    for keys in [
        "Sphere(center: [0, 0], radius: 1)",
        r#"Implicit("x^2 + y^2 - 1")"#,
        "Sphere(center: [0, 0], radius: 1), wall: Immersed",
    ] {
        let text = |value: &str, more: &str| {
            let scalars = format!(r#"{{"T": (diffusivity: 0.1, bodies: {{"b": Value("{value}")}}, {more})}}"#);
            case_text(SQUARE, &format!(r#"{STILL}, bodies: {{"b": (shape: {keys})}}, scalars: {scalars}"#), "")
        };
        let [usual, given] = ["", "difference: 2"].map(|more| read(&after(4, &text("2 + y", more)), "b.T.nusselt"));
        assert_near(usual, given, 0.02);
        check(&text("sqrt(y)", "")).expect(2, &["scalars.T.bodies.b", "not a finite number"]);
    }
}

#[test]
fn a_source_that_uses_the_value_gives_the_same_in_any_unit() {
    let [usual, small] = [1.0, 1e-9].map(|unit: f64| {
        let flow = format!(
            r#"{STILL}, bodies: {{"b": (shape: Sphere(center: [0, 0], radius: 1), wall: Immersed)}},
            scalars: {{"T": (diffusivity: 0.1, source: "{unit:e}*exp(-x^2) - 0.1*value", bodies: {{"b": Value(0)}})}}"#
        );
        read(&after(60, &case_text(SQUARE, &flow, "")), "T.bulk") / unit
    });
    assert_near(small, usual, 1e-3);
}

#[test]
fn the_eddies_of_an_inlet_go_with_its_fluid() {
    // Neither inlet has a mean over the whole face at the start.
    for speed in ["min(10*t, 1)", "if(abs(y) < 1, 1, -1)"] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.01), ramp: 0, initial: (velocity: [1, 0]),
            bodies: {{"duct": (shape: Outside(Box(min: [-1, -1], max: [9, 1])))}},
            boundaries: {{XMin: Inlet(velocity: ["{speed}", 0], turbulence: (intensity: 0.1, length: 0.3)), XMax: Outlet}}"#
        );
        let rest = r#"run: (until: 12, average_from: 7), output: (probes: {"p": [0.05, 0]})"#;
        let summary = finish(&case_text("min: [0, -2], max: [1, 2], cell: 0.1", &flow, rest));
        assert!(summary.quantity("p.velocity.y.rms").unwrap() > 0.03, "{speed}");
    }
}

#[test]
fn a_body_round_the_fluid_does_not_set_the_length() {
    for wall in ["Fitted", "Immersed"] {
        let flow = format!(
            r#"{STILL}, bodies: {{"cup": (shape: Outside(Sphere(center: [0, 0], radius: 3)), wall: {wall}),
            "rod": (shape: Sphere(center: [0, 0], radius: 1), wall: Immersed)}}"#
        );
        check(&case_text(SQUARE, &flow, "")).expect(0, &["speed 1, length 2\n"]);
    }
    let gas = r#"initial: (density: 1, pressure: 1), reference: (speed: 3, length: 7)"#;
    check(&gas_text(SQUARE, gas, "")).expect(0, &["speed 3, length 7\n"]);
}

#[test]
fn a_body_settles_through_a_paste_in_as_many_steps_in_any_unit_of_time() {
    let [seconds, minutes] = [1.0, 60.0].map(|unit: f64| {
        let flow = format!(
            r#"fluid: (density: 1, rheology: PowerLaw(consistency: {}, index: 0.5)), gravity: [0, {}],
            bodies: {{"b": (shape: Sphere(center: [0, 0], radius: 1), motion: Free(density: 2))}}"#,
            0.5 * unit.powf(1.5),
            -unit * unit
        );
        after(1, &case_text(SQUARE, &flow, "")).time() * unit
    });
    assert_near(minutes, seconds, 1e-3);
}

#[test]
fn an_inflow_with_no_way_out_earns_a_warning_unless_it_goes_to_and_fro() {
    for (speed, warns) in [("1", true), ("min(t, 1)", true), ("sin(t)", false), ("cos(t)", false)] {
        let flow = format!(r#"{STILL}, boundaries: {{XMin: Inlet(velocity: ["{speed}", 0]), XMax: Wall}}"#);
        let done = check(&case_text(SQUARE, &flow, "run: (until: 20)")).expect(0, &[]);
        assert_eq!((done.stdout + &done.stderr).contains("no way out"), warns, "{speed}");
    }
}

#[test]
fn a_flow_that_is_too_fast_for_its_lattice_says_so_with_a_remedy_that_works() {
    // The throat is a quarter of the channel.
    let run = |lattice_speed: &str| {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.02), numerics: (lattice_speed: {lattice_speed}, collision: Regularized),
            boundaries: {{XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Slip}},
            bodies: {{"step": (shape: Box(min: [0.8, 0.25], max: [1, 2]))}}"#
        );
        finish(&case_text("min: [0, 0], max: [3, 1], cell: 0.025", &flow, "run: (until: 4, average_from: 3)"))
    };
    let warning =
        |summary: &eddyline::Summary| summary.warnings.iter().find(|text| text.contains("reached Mach")).cloned();
    let fast = run("0.05");
    assert_near(fast.quantity("lattice_mach").unwrap(), fast.quantity("max_speed").unwrap() * 0.05 * 3f64.sqrt(), 1e-6);
    let advice = warning(&fast).unwrap();
    let slow = run(advice.split("lattice_speed: ").nth(1).unwrap().split(')').next().unwrap());
    assert_near(slow.quantity("lattice_mach.mean").unwrap(), 0.2, 0.15);
    assert_eq!(warning(&slow), None);
}
