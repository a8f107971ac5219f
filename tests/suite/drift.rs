//! What a run says of its own errors in mass, in volume and in inertia.

use std::f64::consts::PI;

use crate::support::*;

fn channel(exit: f64, until: f64) -> String {
    let profile = |peak: f64| format!(r#"Inlet(velocity: ["{peak}*4*y*(0.4 - y)/0.16", 0])"#);
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 2e-3), bodies: {{"b": (shape: Sphere(center: [0.2, 0.19], radius: 0.05))}},
        boundaries: {{XMin: {}, XMax: {}, YMin: Wall, YMax: Wall}}"#,
        profile(0.3),
        profile(exit)
    );
    case_text("min: [0, 0], max: [0.8, 0.4], cell: 0.02", &flow, &format!("run: (until: {until})"))
}

#[test]
fn inlets_that_balance_keep_the_mass_and_tell_what_that_took() {
    let first = simulate(&channel(0.3, 1.0)).quantity("mass").unwrap();
    assert_near(finish(&channel(0.3, 12.0)).quantity("mass").unwrap(), first, 2e-4);
    // The exit takes 0.8% too much.
    let summary = finish(&channel(0.3024, 12.0));
    assert_near(summary.quantity("mass").unwrap(), first, 5e-4);
    let unbalanced =
        summary.quantity("mass_added").unwrap() - finish(&channel(0.3, 12.0)).quantity("mass_added").unwrap();
    assert_near(unbalanced, 0.0024 * 0.4 * 2.0 / 3.0 * 12.0, 0.1);
    assert!(warning_with(&summary.warnings, "to keep the mass").is_some(), "{:?}", summary.warnings);
}

#[test]
fn mass_that_drifts_is_reported_with_its_size_also_after_a_stop() {
    let sandbox = Sandbox::with_case(&channel(0.285, 2.0));
    sandbox.run("run a.ron --out out").expect(0, &[]);
    sandbox.write("a.ron", channel(0.285, 4.0));
    let run = sandbox.run("run a.ron --out out --resume").expect(0, &["`mass` has grown by"]);
    let mass = &sandbox.columns("out/history.csv")["mass"];
    let told = number_after(&(run.stdout + &run.stderr), "grown by ") / 100.0;
    assert_near(told, mass[mass.len() - 1] / mass[0] - 1.0, 0.05);
    assert!(
        sandbox.text("out/report.html").contains("has grown by")
            && sandbox.text("out/summary.json").contains("has grown by")
    );
}

fn tank(phase: &str, faces: &str, until: f64) -> eddyline::Summary {
    let flow = format!(
        r#"{phase}, gravity: [0, -9.81], boundaries: {{XMin: {faces}, XMax: {faces}, YMin: {faces}, YMax: {faces}}}"#
    );
    finish(&case_text("min: [0, 0], max: [0.1, 0.16], cell: 0.004", &flow, &format!("run: (until: {until})")))
}

#[test]
fn a_bubble_that_dissolves_says_so() {
    let bubble = r#"fluid: (density: 998, viscosity: 1e-6),
        phases: {"air": (density: 1.2, viscosity: 1.5e-5, surface_tension: 0.072, shape: Sphere(center: [0.05, 0.05], radius: 0.025))}"#;
    let summary = tank(bubble, "Wall", 0.25);
    let lost =
        1.0 - summary.quantity("air.volume").unwrap() / tank(bubble, "Wall", 1e-4).quantity("air.volume").unwrap();
    let told = number_after(warning_with(&summary.warnings, "`air.volume` has fallen").unwrap(), "by ") / 100.0;
    assert_near(told, lost, 0.1);
    assert_eq!(warning_with(&summary.warnings, "sticks"), None);
}

#[test]
fn water_on_a_wall_that_is_not_resolved_is_told_to_slip() {
    let pool = |viscosity: f64| {
        format!(
            r#"fluid: (density: 1.2, viscosity: 1.5e-5),
            phases: {{"water": (density: 998, viscosity: {viscosity}, surface_tension: 0.072, shape: Implicit("y - 0.08"))}}"#
        )
    };
    for (viscosity, faces, warns) in [(1e-6, "Wall", true), (1e-6, "Slip", false), (1e-3, "Wall", false)] {
        assert_eq!(warning_with(&tank(&pool(viscosity), faces, 1e-3).warnings, "`Slip`").is_some(), warns);
    }
}

#[test]
fn an_accelerating_body_is_told_the_error_of_its_added_mass() {
    // A half and a quarter of the body, between mirrors. The faces add 3% to the circle's, and 4% to the sphere's.
    for (lattice, reach, added_mass) in [("D2Q9", 10, 1.03 * PI / 2.0), ("D3Q19", 4, 1.04 * PI / 6.0)] {
        let text = |viscosity: f64| {
            let flow = format!(
                r#"fluid: (density: 1, viscosity: {viscosity}), reference: (speed: 4),
                boundaries: {{XMin: Slip, XMax: Slip, YMin: Slip, YMax: Slip«, ZMin: Slip, ZMax: Slip»}},
                bodies: {{"b": (shape: Sphere(center: [0, 0«, 0»], radius: 1), motion: Prescribed(velocity: ["t", 0«, 0»]))}}"#
            );
            let domain = format!(r#"min: [-{reach}, 0«, 0»], max: [{reach}, {reach}«, {reach}»], cell: "1/6""#);
            for_lattice(lattice, &case_text(&domain, &flow, "run: (until: 0.7, average_from: 0.1)"))
        };
        let summary = finish(&text(1e-3));
        let error = -summary.quantity("b.force.x.mean").unwrap() / added_mass - 1.0;
        let told = number_after(warning_with(&summary.warnings, "added mass").unwrap(), "about ") / 100.0;
        assert_near(told, error, 0.2);
        assert_eq!(warning_with(&simulate(&text(0.1)).warnings(), "added mass"), None);
    }
}
