//! What the solvers off the lattice share: their files, their pictures and their limits.

use crate::support::*;

fn with_outputs(fixture: &str, field: &str) -> Sandbox {
    let ends = match fixture {
        "rarefied" => "from: [0, 0], to: [1e-6, 1e-6]",
        "spheres" => "from: [-1], to: [1]",
        _ => "from: [0.1, 0.1], to: [0.9, 0.2]",
    };
    let outputs = format!(
        r#"output: (fields: (), lines: {{"l": ({ends}, points: 5)}},
        images: {{"i": Slice(field: {field}, grid: {}, size: 96)}}, "#,
        fixture != "spheres"
    );
    Sandbox::with_case(&project_text(&format!("tests/fixtures/format-1/{fixture}.ron")).replace("output: (", &outputs))
}

#[test]
fn each_writes_its_own_nodes_a_line_and_a_picture() {
    for (fixture, field, array) in [
        ("cloud", "Vorticity", "pressure"),
        ("fitted", "Mach", "temperature"),
        ("blocks", "Speed", "velocity"),
        ("burgers", "Scalar(\"u\")", "u"),
        ("rarefied", "HeatFlux", "stress"),
        ("spheres", "Density", "heat_flux"),
        ("steel", "Stress, component: Xy", "von_mises"),
    ] {
        let sandbox = with_outputs(fixture, field);
        sandbox.run("run a.ron").expect(0, &[]);
        let file = String::from_utf8_lossy(&sandbox.read("out/a/fields/00000.vtu")).into_owned();
        assert!(file.contains("UnstructuredGrid") && file.contains(&format!("Name=\"{array}\"")), "{fixture}");
        assert!(sandbox.columns("out/a/lines/l/00000.csv").values().all(|column| column[0].is_finite()), "{fixture}");
        let picture = image::load_from_memory(&sandbox.read("out/a/images/i/00000.png")).unwrap().into_rgb8();
        assert!(picture.pixels().collect::<std::collections::HashSet<_>>().len() > 100, "{fixture}");
        sandbox.run("render out/a").expect(0, &[]);
        sandbox.run_without_adapter("run a.ron --adapters 0,0 --out shared").expect(2, &[]);
    }
}

#[test]
fn a_cloud_in_many_batches_gives_the_same_bits() {
    let sandbox = Sandbox::with_case(&project_text("tests/fixtures/format-1/cloud.ron"));
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox.run_with_limits("binding_bytes=16000,bindings=8", "run a.ron --out cut").expect(0, &[]);
    assert_eq!(sandbox.text("whole/history.csv"), sandbox.text("cut/history.csv"));
    sandbox.run_with_limits("binding_bytes=4096", "run a.ron --out none").expect(2, &["in one piece"]);
}

#[test]
fn a_divergence_is_stopped_and_placed() {
    for (fixture, from, to) in [
        ("cloud", "acceleration: [0.1, 0]", "acceleration: [1e3, 0]"),
        ("fitted", "surface: (spin: 1)", "surface: (spin: 90)"),
        ("burgers", "viscosity: 0.05, direction: [1, 0]", "viscosity: 0.05, direction: [90, 0]"),
        ("rarefied", "acceleration: [1e8, 0]", "acceleration: [1e12, 0]"),
        (
            "spheres",
            "diameter: 0.2",
            r#"diameter: 0.4, initial: (density: 7, temperature: 0.5, velocity: ["-9*sign(x)"])"#,
        ),
        ("splines", "time_step: 8e-4", "time_step: 3e-3"),
    ] {
        let text = project_text(&format!("tests/fixtures/format-1/{fixture}.ron")).replace(from, to);
        Sandbox::with_case(&text).run("run a.ron").expect(3, &["diverged", " at [", "help: "]);
    }
    // Too stiff a lattice for the thin bridge beside a larger hole.
    let edits = [
        ("0.8, stiffness: 0.9", "1, stiffness: 1.5"),
        ("ratio: 0.3", "ratio: -0.99"),
        ("0.12", "0.23"),
        ("steps: 40", "steps: 400"),
    ];
    let steel = project_text("tests/fixtures/format-1/steel.ron");
    let text = edits.into_iter().fold(steel, |text, (from, to)| text.replace(from, to));
    Sandbox::with_case(&text).run("run a.ron").expect(3, &["grows without end at [", "help: "]);
}

#[test]
fn a_domain_off_the_lattice_keeps_its_size() {
    for model in [
        "Meshless(fluid: (density: 1, viscosity: 1), numerics: (degree: 2))",
        "Ale(viscosity: 0.01, initial: (density: 1, pressure: 1))",
    ] {
        let simulation = simulate(&with_model("min: [0, 0], max: [2, 1], cell: 0.15", model, ""));
        assert_near(simulation.quantity("mass").unwrap(), 2.0, 2e-3);
    }
}
