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
    sandbox.run_with_limits("binding_bytes=4096,bindings=8", "run a.ron --out none").expect(2, &["bindings"]);
    sandbox.write("a.ron", fixture("fitted"));
    sandbox.run_with_limits("binding_bytes=16000", "run a.ron --out none").expect(2, &["in one piece"]);
}

fn fixture(name: &str) -> String {
    project_text(&format!("tests/fixtures/format-1/{name}.ron"))
}

/// A component has 5760 bytes.
const LATTICE_KINETIC: &str = r#"Case(format: 1, domain: (min: [0, 0], max: [47, 29], cell: 1), run: (steps: 40),
    model: Flow(fluid: (density: 1, viscosity: 0.5), initial: (velocity: ["sin(y/5)", "cos(x/7)"]),
    numerics: (method: LatticeKinetic)))"#;

/// The branch on the page keeps a compiler from merging some terms, so the last digit may differ.
#[test]
fn a_component_that_outgrows_a_binding_gives_the_same_flow_on_two_pages() {
    let sandbox = Sandbox::with_case(LATTICE_KINETIC);
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox.write("a.ron", LATTICE_KINETIC.replace("steps: 40", "steps: 21"));
    sandbox.run_with_limits("binding_bytes=4096", "run a.ron --out cut").expect(0, &[]);
    sandbox.write("a.ron", LATTICE_KINETIC);
    sandbox.run_with_limits("binding_bytes=4096", "run a.ron --out cut --resume").expect(0, &[]);
    let [whole, cut] = ["whole", "cut"].map(|out| sandbox.columns(&format!("{out}/history.csv")));
    for (name, column) in &whole {
        assert_near(*cut[name].last().unwrap(), *column.last().unwrap(), 1e-5);
    }
}

#[test]
fn fields_that_outgrow_a_binding_give_the_same_bits_and_checkpoints() {
    for (text, binding_bytes) in [
        (LATTICE_KINETIC.into(), 6000),
        (fixture("recalibrated").replace("Repaired", "Published"), 14400),
        (fixture("cloud"), 7000),
        (fixture("fitted"), 56000),
        (fixture("blocks"), 8000),
        (fixture("rarefied"), 4096),
        (fixture("splines"), 4096),
        (fixture("spheres").replace("samples: 5000", "samples: 2000"), 64000),
        (fixture("steel"), 8000),
        (fixture("rubber"), 16000),
    ] {
        let sandbox = Sandbox::with_case(&text);
        sandbox.run("run a.ron --out whole").expect(0, &[]);
        sandbox.write("a.ron", text.replace("steps: 40", "steps: 21"));
        // What a fixture expects need not hold half-way.
        let first_half = sandbox.run_with_limits(&format!("binding_bytes={binding_bytes}"), "run a.ron --out cut");
        assert!(first_half.code <= 1, "{}", first_half.stderr);
        sandbox.write("a.ron", &text);
        sandbox.run("run a.ron --out cut --resume").expect(0, &[]);
        let [whole, cut] = ["whole", "cut"].map(|out| sandbox.text(&format!("{out}/history.csv")));
        assert_eq!(whole.lines().last(), cut.lines().last(), "{text}");
    }
}

#[test]
fn a_setting_beyond_what_a_method_bears_earns_a_warning() {
    for (name, sound, doubtful, warning) in [
        ("cloud", "viscosity: 0.1", "viscosity: 0.01", "sound may grow"),
        ("fitted", "dynamic_viscosity: 0.02", "dynamic_viscosity: 0.2", "walls may diverge"),
        ("spheres", "cell: 0.4", "cell: 0.8", "a shock needs cells of 0.25"),
        ("spheres", "samples: 5000", "samples: 2000", "so few samples"),
        ("rarefied", "temperature: 280", "temperature: 800", "from its mean temperature"),
        ("rubber", "-1e4]", "-1e6]", "a traction above half"),
    ] {
        let text = fixture(name).replace("smoothing: 1", "smoothing: 0").replace("1e7*t", "1e3");
        let warns = |text: &str| Sandbox::with_case(text).run("check a.ron").expect(0, &[]).stdout.contains(warning);
        assert!(!warns(&text) && warns(&text.replace(sound, doubtful)), "{name}: {doubtful}");
    }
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

#[test]
fn a_plane_has_the_flow_rate_of_a_uniform_stream_in_every_model() {
    let gas = "initial: (density: 1, temperature: 1, velocity: [0.5])";
    let liquid = "fluid: (density: 1, viscosity: 1), initial: (velocity: [0.5, 0])";
    let line = ("min: [0], max: [1], cell: 0.05", "[1]", 0.5);
    let plane = ("min: [0, 0], max: [1, 2], cell: 0.1", "[1, 0]", 1.0);
    for ((domain, normal, rate), model) in [
        (line, format!("Pond({gas})")),
        (line, format!("SplineMoments(relaxation_time: 1, {gas})")),
        (line, format!("Rarefied(knudsen: 1, {})", gas.replace("0.5", "0.5, 0"))),
        (line, format!("Enskog(free_path: 1, diameter: 0.1, {gas})")),
        (plane, format!("Meshless({liquid})")),
        (plane, format!(r#"Hybrid(equation: Flow({liquid}), blocks: {{"a": Lattice}})"#)),
        (plane, format!("Ale(viscosity: 0.01, {})", gas.replace("0.5", "0.5, 0"))),
    ] {
        let simulation =
            simulate(&with_model(domain, &model, &format!(r#"output: (planes: {{"p": (normal: {normal})}})"#)));
        assert_near(simulation.quantity("p.flow_rate").unwrap(), rate, 0.01);
    }
}

#[test]
fn a_body_spins_about_its_own_middle() {
    let liquid = |shape: &str| {
        format!(
            r#"fluid: (density: 1, viscosity: 0.1), boundaries: {{YMin: Wall, YMax: Wall}}, bodies: {{"b": (shape: {shape}, surface: (spin: 1))}}"#
        )
    };
    let whole = liquid(r#"Implicit("(x - 2)^2 + (y - 2)^2 - 1")"#);
    let cut = liquid("Sphere(center: [2, 0], radius: 1)");
    for model in [
        format!(r#"Hybrid(equation: Flow({whole}), blocks: {{"a": Lattice}})"#),
        format!("Meshless({whole})"),
        format!("Meshless({cut})"),
    ] {
        let simulation = after(3, &with_model("min: [0, 0], max: [4, 4], cell: 0.125", &model, ""));
        assert_near(simulation.quantity("max_speed").unwrap(), 1.0, 0.03);
    }
}

#[test]
fn a_value_that_cannot_act_is_refused() {
    let square = "min: [0, 0], max: [4, 4], cell: 0.2";
    let line = "min: [-2], max: [2], cell: 0.2";
    let cup = r#""cup": (shape: Outside(Sphere(center: [2, 2], radius: 1.5))), "rod": (shape: Sphere(center: [2, 2], radius: 0.5))"#;
    let rubber =
        |keys: &str| format!("Hyperelastic(material: (young_modulus: 1, poisson_ratio: 0.2, density: 1), {keys})");
    let gas = "viscosity: 0.01, initial: (density: 1, pressure: 1)";
    let pull = "Loaded(traction: [0, 0.1])";
    let ends = "boundaries: {XMin: Inlet(pressure: 1), XMax: Outlet, YMin: Wall, YMax: Wall}";
    for (domain, model, phrase) in [
        (square, format!("Meshless(fluid: (density: 1, viscosity: 1), {ends}, bodies: {{{cup}}})"), "wholly covered"),
        (
            square,
            format!("Ale({gas}, boundaries: {{XMin: Inlet(density: 1, pressure: 2), XMax: Open}}, bodies: {{{cup}}})"),
            "on no edge of the mesh",
        ),
        (
            square,
            format!(
                "Ale(gamma: 1, {gas}, boundaries: {{XMin: Inlet(density: 1, pressure: 1), XMax: Inlet(density: 1, pressure: 2)}})"
            ),
            "more than one temperature",
        ),
        (
            square,
            format!(
                r#"Hybrid(equation: Flow(fluid: (density: 1, viscosity: 1), {ends}),
                blocks: {{"a": Lattice(max: [2.6, 4]), "b": Lattice(min: [1.4, 0])}})"#
            ),
            "exchange no pressure",
        ),
        (
            square,
            rubber(&format!("shape: Box(min: [0, 0], max: [4, 3]), boundaries: {{YMin: Held, YMax: {pull}}}")),
            "reach that face",
        ),
        (square, rubber(&format!("surface: {pull}, boundaries: {{YMin: Held, YMax: Free}}")), "surface of a `shape`"),
        (
            line,
            r#"SplineMoments(relaxation_time: "x", initial: (density: 1, temperature: 1))"#.into(),
            "keep it positive",
        ),
        (
            line,
            r#"SplineMoments(relaxation_time: "density - temperature", initial: (density: 1, temperature: 2))"#.into(),
            "is -1 at",
        ),
    ] {
        Sandbox::with_case(&with_model(domain, &model, ""))
            .run_without_adapter("check a.ron")
            .expect(2, &["a.ron:", phrase, "help: "]);
    }
}

#[test]
fn a_series_that_has_lost_its_meaning_earns_a_warning() {
    let mover = r#"Ale(gamma: 1, viscosity: 0.01, initial: (density: 1, pressure: 1),
        bodies: {"rod": (shape: Sphere(center: [0, 0], radius: 0.5), motion: Prescribed(velocity: [0.1, 0]))})"#;
    let rest = r#"run: (until: 0.5), output: (probes: {"ahead": [0.52, 0], "behind": [-0.52, 0]})"#;
    let warnings = finish(&with_model("min: [-3, -3], max: [3, 3], cell: 0.5", mover, rest)).warnings.join("\n");
    assert!(warnings.contains("over the probe ahead") && !warnings.contains("behind"), "{warnings}");

    let spheres = project_text("tests/fixtures/format-1/spheres.ron");
    let warns = |text: &str| finish(text).warnings.join("\n").contains("holds no shock");
    assert!(
        !warns(&spheres)
            && warns(&spheres.replace("diameter: 0.2", "diameter: 0.2, initial: (density: 1, temperature: 0.5)"))
    );
}
