//! The adapter's limits change how the state is cut up, and nothing else.

use crate::support::*;

const OUTPUT: &str = r#"run: (steps: 31), output: (
    history: (every: 0.01), probes: {"p": [0.33, 1.02«, 0.98»]}, images: {"w": Slice(field: Vorticity, size: 64)},
    fields: (every: 0.05, names: [Velocity, Pressure, Vorticity, QCriterion, Solid]), surfaces: ())"#;

const BODIES: &str = r#"bodies: {
    "ball": (shape: Sphere(center: [0.8, 0.2«, 0.9»], radius: 0.42)),
    "fin": (shape: Box(min: [1.3, 0.96«, 0.2»], max: [1.7, 1.03«, 1.7»])),
    «"deck": (shape: Box(min: [0.1, 1.2, 0.96], max: [1.2, 2.5, 1.02])),»
}"#;

#[test]
fn tiny_limits_give_identical_files() {
    let tunnel = "XMin: Inlet(velocity: [1, 0«, 0»]), XMax: Outlet, YMin: Slip, YMax: Slip, «ZMin: Wall(velocity: [1, 0, 0]), ZMax: Slip»";
    for (lattice, numerics, boundaries, limits) in [
        ("D3Q19", "collision: Bgk", tunnel, "binding_bytes=90000,bindings=8,workgroups=8"),
        (
            "D3Q19",
            "turbulence: DynamicSmagorinsky, wall_function: LogLaw",
            "YMin: Wall, YMax: Wall",
            "binding_bytes=50000",
        ),
        (
            "D3Q27",
            "collision: Regularized, turbulence: Smagorinsky",
            "YMin: Slip, YMax: Slip",
            "binding_bytes=90000,bindings=9",
        ),
        (
            "D3Q15",
            "storage: F16",
            "ZMin: Inlet(velocity: [0, 0, 1]), ZMax: Outlet, XMin: Slip, XMax: Slip",
            "binding_bytes=17000,bindings=8",
        ),
        ("D2Q9", "collision: Trt", "XMin: Slip, XMax: Slip", "binding_bytes=4096,bindings=8"),
    ] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: ["sin(3*y)", "0.2*noise()"«, "cos(2*x)"»]), {BODIES},
            boundaries: {{{boundaries}}}, numerics: (lattice: {lattice}, {numerics})"#
        );
        let domain = if lattice == "D2Q9" {
            "min: [0, 0], max: [9, 2], cell: 0.1"
        } else {
            "min: [0, 0, 0], max: [2, 2, 1.9], cell: 0.1"
        };
        let (flow, output) = match numerics.contains("Dynamic") {
            true => (
                flow + ", flow_control: (velocity: [1, 0, 0], max: [2, 2, 1])",
                OUTPUT.replace("Solid", "ReynoldsStress").replace("0.01", "0.01, enstrophy: true"),
            ),
            false => (flow, OUTPUT.to_owned()),
        };
        let sandbox = Sandbox::with_case(&for_lattice(lattice, &case_text(domain, &flow, &output)));
        sandbox.run("run a.ron --out whole").expect(0, &[]);
        sandbox.run_with_limits(limits, "run a.ron --out cut").expect(0, &[]);
        let bytes = |out: &str| sandbox.json(&format!("{out}/summary.json"))["bytes_per_cell"].as_f64().unwrap();
        assert!((bytes("cut") - bytes("whole")).abs() > 1.0, "{lattice} was not cut into slabs");
        // A picture leaves cells out if those that it shows do not fit one binding.
        let picture = (lattice == "D3Q27").then_some("images/w/00000.png");
        for file in ["history.csv", "fields/00001.vti", "fields/00002.vti", "surfaces/ball/00000.vtp"]
            .into_iter()
            .chain(picture)
        {
            assert!(
                sandbox.read(&format!("whole/{file}")) == sandbox.read(&format!("cut/{file}")),
                "{lattice} {numerics}: {file}"
            );
        }
    }
}

#[test]
fn a_tunnel_with_a_body_keeps_to_its_bytes_per_cell() {
    let tunnel = std::fs::read_to_string(in_project("cases/bench/tunnel-3d.ron"))
        .unwrap()
        .replace("steps: 100", "steps: 20")
        .replace("images:", "//");
    for (storage, most) in [("F32", 78.0), ("F16", 40.0)] {
        let sandbox = Sandbox::with_case(&tunnel.replace("numerics: (", &format!("numerics: (storage: {storage}, ")));
        sandbox.run("run a.ron").expect(0, &[]);
        let bytes = sandbox.json("out/a/summary.json")["bytes_per_cell"].as_f64().unwrap();
        assert!(bytes > most - 2.0 && bytes <= most, "{bytes}");
    }
}

#[test]
fn a_case_that_is_too_large_is_told_a_cell_that_fits() {
    let text = case_text(
        r#"min: [0, 0, 0], max: [2, 1, 1], cell: "h""#,
        "fluid: (density: 1, viscosity: 1), reference: (speed: 1)",
        r#"parameters: {"h": 1}"#,
    );
    let sandbox = Sandbox::with_case(&text);
    for cell in ["0.01", "1e-4", "1e-12"] {
        let refusal = sandbox
            .run_with_limits("memory=5e6", &format!("run a.ron --overwrite --set h={cell}"))
            .expect(2, &["a.ron:3:", "F16"]);
        let fitting = refusal.stderr.split("`cell: ").nth(1).unwrap().split('`').next().unwrap();
        sandbox.run_with_limits("memory=5e6", &format!("run a.ron --overwrite --set h={fitting}")).expect(0, &[]);
        let summary = sandbox.json("out/a/summary.json");
        assert!(
            (3e6..5e6).contains(&(summary["cells"].as_f64().unwrap() * summary["bytes_per_cell"].as_f64().unwrap()))
        );
    }
    sandbox.run("run a.ron --out b --set h=1e-4").expect(2, &["would fit"]);
    sandbox.run_without_adapter("check a.ron --set h=1e-7").expect(2, &["would fit"]);
}

#[test]
fn half_precision_is_refused_where_the_adapter_lacks_it() {
    let flow = "fluid: (density: 1, viscosity: 1), reference: (speed: 1), numerics: (storage: F16)";
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [1, 1], cell: 0.1", flow, ""));
    for command in ["run a.ron", "check a.ron"] {
        sandbox.run_with_limits("f16=0", command).expect(2, &["a.ron:4:", "storage: F32"]);
    }
}

#[test]
fn long_every_solver_runs_within_the_limits_of_webgpu() {
    let others =
        ["stream", "porous", "refined", "recalibrated", "immersed", "gas", "gas-tube", "gas-layer", "pictures"];
    for name in others.into_iter().chain(ON_NODES).chain(["stopped-drops/case", "stopped-stirred/case"]) {
        let path = in_project(&format!("tests/fixtures/format-1/{name}.ron"));
        Finished::of(Sandbox::new().command("run").arg(path).env("EDDYLINE_LIMITS", "webgpu")).expect(0, &[]);
    }
}

#[test]
fn the_most_planes_and_open_faces_fit_the_workgroup_memory_of_webgpu() {
    let far =
        ["XMin", "XMax", "YMin", "YMax", "ZMin", "ZMax"].map(|side| format!("{side}: FarField(velocity: [1, 2, 3])"));
    let flow = format!(
        "fluid: (density: 1, viscosity: 1), initial: (velocity: [1, 2, 3]), boundaries: {{{}}}",
        far.join(", ")
    );
    let normal = |n: usize| ["[1, 0, 0]", "[0, 1, 0]", "[0, 0, 1]"][n % 3];
    let planes: String =
        (0..8).map(|n| format!(r#""p{n}": (normal: {}, through: [{n}.5, {n}.5, {n}.5]),"#, normal(n))).collect();
    let rest = format!("run: (steps: 2), output: (planes: {{{planes}}})");
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0, 0], max: [8, 8, 8], cell: 1", &flow, &rest));
    sandbox.run_with_limits("webgpu", "run a.ron").expect(0, &[]);
    let quantities = &sandbox.json("out/a/summary.json")["quantities"];
    for n in 0..8 {
        assert_near(quantities[format!("p{n}.flow_rate")].as_f64().unwrap(), 64.0 * (1 + n % 3) as f64, 1e-3);
    }
}

/// Runs `text` as it is and under each of `all_limits`, and compares the `files`.
fn assert_limits_change_nothing(text: &str, all_limits: &[&str], files: &[&str]) {
    let sandbox = Sandbox::with_case(text);
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    for limits in all_limits {
        let finished = sandbox.run_with_limits(limits, "run a.ron --out cut --overwrite").expect(0, &[]);
        assert!(!finished.stderr.contains("adapter's"), "{}", finished.stderr);
        for file in files {
            assert!(sandbox.read(&format!("whole/{file}")) == sandbox.read(&format!("cut/{file}")), "{limits}: {file}");
        }
    }
}

#[test]
fn a_pool_on_several_pages_gives_identical_results_and_grows_by_more() {
    let flow = r#"fluid: (density: 1, viscosity: 1e-5), initial: (velocity: [1, 0]), numerics: (wall_function: LogLaw),
        boundaries: {XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Slip, YMax: Wall},
        bodies: {"rod": (shape: Sphere(center: [8, 8], radius: 2.2))},
        refine: (adapt: (on: Expression("t/2 + 2 - abs(x - 8) - abs(y - 8)"), levels: 2, every: 0.5))"#;
    let rest = r#"run: (until: 12, average_from: 2), output: (lines: {"across": (from: [14, 0.5], to: [14, 15.5],
        fields: [MeanVelocity, ReynoldsStress, Pressure])})"#;
    // A page has 1900 cells, and the pool grows from under one to three of them.
    let text = case_text("min: [0, 0], max: [32, 16], cell: 1", flow, rest);
    assert_limits_change_nothing(&text, &["binding_bytes=24000"], &["history.csv", "lines/across/00000.csv"]);
}

#[test]
fn the_fields_of_a_projection_may_each_be_longer_than_a_binding() {
    let flow = r#"fluid: (density: 1, viscosity: 0.03), gravity: [0, -1], boundaries: {YMin: Wall, YMax: Wall},
        phases: {"drop": (density: 0.01, viscosity: 0.04, surface_tension: 0.5, shape: Sphere(center: [0, 0], radius: 0.8))},
        numerics: (two_phase: Projection)"#;
    let text = case_text("min: [-2, -2], max: [2, 2], cell: 0.1", flow, "run: (steps: 20), output: (fields: ())");
    assert_limits_change_nothing(
        &text,
        &["binding_bytes=20000", "binding_bytes=4400"],
        &["history.csv", "fields/00000.vti"],
    );
}

#[test]
fn a_case_with_many_arrays_fits_the_buffers_of_metal() {
    let scalars: String = (0..4).map(|n| format!(r#""s{n}": (diffusivity: 0.02, initial: "x + {n}*y"),"#)).collect();
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.03), initial: (velocity: ["-y", "x"]), scalars: {{{scalars}}},
        bodies: {{"post": (shape: Sphere(center: [0.9, 0.05], radius: 0.3))}}, numerics: (turbulence: Smagorinsky)"#
    );
    let text = case_text("min: [-2, -2], max: [2, 2], cell: 0.1", &flow, "run: (steps: 5)");
    assert_limits_change_nothing(&text, &["metal,binding_bytes=8000"], &["history.csv"]);
}

fn sizing(sandbox: &Sandbox, arguments: &str) -> serde_json::Value {
    let checked = sandbox.run_without_adapter(&format!("check a.ron --json {arguments}")).expect(0, &[]);
    serde_json::from_str(&checked.stdout).unwrap()
}

#[test]
fn check_sizes_a_case_within_5_percent_of_its_run_with_no_adapter() {
    let tunnel = r#"fluid: (density: 1, viscosity: 1e-6), initial: (velocity: [1, 0, 0]),
        boundaries: {XMin: Inlet(velocity: [1, 0, 0]), XMax: Outlet, ZMin: Wall, ZMax: Slip},
        bodies: {"ball": (shape: Sphere(center: [8, 8, 6], radius: 2.5))}"#;
    let domain = "min: [0, 0, 0], max: [24, 16, 16], cell: 1";
    let rest = "run: (steps: 2), output: (surfaces: (), fields: (names: [MeanVelocity]))";
    for text in [
        case_text(domain, tunnel, rest),
        case_text(domain, &format!("{tunnel}, refine: (near_bodies: (level: 1))"), rest),
        project_text("tests/fixtures/format-1/gas-tube.ron"),
        project_text("tests/fixtures/format-1/cloud.ron"),
    ] {
        let sandbox = Sandbox::with_case(&text);
        let sized = sizing(&sandbox, "--memory 24GB");
        sandbox.run("run a.ron").expect(0, &[]);
        let summary = sandbox.json("out/a/summary.json");
        let bytes = summary["bytes_per_cell"].as_f64().unwrap() * summary["cells"].as_f64().unwrap();
        assert_near(sized["bytes"].as_f64().unwrap(), bytes, 0.05);
        assert!(sized["fits"] == true && sized["cells"] == summary["cells"] && sized["steps"].is_u64(), "{sized}");
        // The fields alone may fit that.
        let too_little = format!("--memory {}B", 0.97 * bytes);
        let sized = sizing(&sandbox, &too_little);
        assert!(sized["fits"] == false && sized["warnings"].to_string().contains("would fit"), "{sized}");
        sandbox.run_without_adapter(&format!("check a.ron {too_little}")).expect(2, &["would fit"]);
        sandbox.run_with_limits(&format!("memory={}", 0.97 * bytes), "run a.ron --out b").expect(2, &["would fit"]);
    }
}

#[test]
fn only_the_memory_of_a_card_limits_a_grid() {
    let domain = r#"min: [0, 0, 0], max: [1, 1, 1], cell: "1/n""#;
    let still = "fluid: (density: 1, viscosity: 1e-3), reference: (speed: 1), initial: (pressure: 0)";
    let means = r#"parameters: {"n": 1}, run: (steps: 1), output: (fields: (names: [MeanPressureUncertainty]))"#;
    let sparse = Sandbox::with_case(&case_text(domain, &format!("{still}, numerics: (memory: Sparse)"), means));
    // Its populations need two pages.
    let sized = sizing(&sparse, "--memory 80GB --set n=656");
    assert!(sized["fits"] == true && sized["bytes"].as_f64().unwrap() > 4e10, "{sized}");
    let far_too_large = sizing(&sparse, "--memory 24GB --set n=20000");
    assert!(far_too_large["fits"] == false && far_too_large["steps"].is_null(), "{far_too_large}");
}

#[test]
fn a_pool_that_no_kernel_can_bind_is_shared_among_parts_on_its_device() {
    let flow = r#"fluid: (density: 1, viscosity: 0.02), initial: (velocity: ["sin(pi*y/32)", 0.3]),
        bodies: {"rod": (shape: Sphere(center: [16, 70], radius: 4.2))}, refine: (near_bodies: (level: 1))"#;
    let text = case_text("min: [0, 0], max: [32, 192], cell: 1", flow, "run: (steps: 11)");
    let limits = "binding_bytes=90000,bindings=8";
    assert_limits_change_nothing(&text, &[limits], &["history.csv"]);
    let sandbox = Sandbox::with_case(&text);
    sandbox.run_with_limits(limits, "run a.ron").expect(0, &[]);
    assert!(sandbox.json("out/a/summary.json")["parts"].as_u64().unwrap() > 1);
    for (memory, fits) in [("", true), (",memory=100000", false)] {
        let checked = sandbox.run_with_limits(&format!("{limits}{memory}"), "check a.ron --json").expect(0, &[]);
        assert_eq!(serde_json::from_str::<serde_json::Value>(&checked.stdout).unwrap()["fits"], fits);
    }
    let adaptive = text.replace("near_bodies: (level: 1)", "adapt: (on: Vorticity, levels: 1)");
    Sandbox::with_case(&adaptive).run_with_limits(limits, "run a.ron").expect(2, &["bindings hold"]);
}
