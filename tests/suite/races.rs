//! No result depends on the order in which a device runs the threads of a kernel.

use std::collections::BTreeSet;
use std::path::Path;

use rayon::prelude::*;

use crate::pairs::{OPTIONS, swirl};
use crate::support::*;

const BALL: &str = r#"bodies "post": (shape: Sphere(center: [0.9, 0.05], radius: 0.3))"#;
const BOX: &str = "refine boxes: [(min: [0.25, -0.75], max: [1.25, 0.25], level: 1)]";

fn drop_with(density: f64, model: &str) -> String {
    format!(
        "flow phases: {{\"drop\": (density: {density}, viscosity: 0.04, surface_tension: 0.5, \
        shape: Sphere(center: [-0.8, 0], radius: 0.8))}}\nnumerics two_phase: {model}"
    )
}

/// Keys as in `pairs.rs`, for the kernels that no option there has alone.
fn further_options() -> Vec<String> {
    let dye = r#"flow scalars: {"dye": (diffusivity: 0.02, initial: "x", boundaries: {YMin: Value(1)})}"#;
    let means = "output fields: (names: [MeanVelocity, ShearRate, Velocity])\noutput surfaces: ()\noutput probes: {\"p\": [1.3, 0.6]}";
    vec![
        format!("{BALL}\n{BOX}\nnumerics wall_function: LogLaw\n{means}"),
        format!("{BALL}\n{BOX}\n{means}\ncommand --adapters: 0,0"),
        format!("{}\n{BALL}\nrefine adapt: (on: Interface, levels: 1)", drop_with(0.1, "GasLiquid")),
        format!("{dye}\nrefine adapt: (on: Scalar(\"dye\"), levels: 1, above: 0.5)\n{BALL}\n{means}"),
        format!("{dye}\nnumerics method: LatticeKinetic\noutput probes: {{\"p\": [1.3, 0.6]}}\noutput fields: ()"),
        drop_with(0.1, "Pseudopotential"),
        drop_with(0.3, "FreeEnergy"),
        drop_with(0.3, "DenseGas"),
        "numerics collision: Trt\nboundaries YMax: Wall(velocity: [0.5, 0])".into(),
        "numerics collision: CentralMoments".into(),
        format!("{BOX}\nrefine coupling: Recalibrated\noutput probes: {{\"p\": [1.3, 0.6]}}"),
        r#"bodies "rod": (shape: Sphere(center: [0, -1], radius: 0.35), motion: Prescribed(velocity: [0.3, 0]))
flow scalars: {"dye": (diffusivity: 0.02, bodies: {"rod": Value(1)})}"#
            .into(),
        r#"flow sector: (count: 4)
bodies "cup": (shape: Outside(Sphere(center: [0, 0], radius: 1.7)))
output images: {"ring": Slice(field: Speed, size: 64, ring: true)}"#
            .into(),
    ]
}

fn files_in(folder: &Path) -> Vec<std::path::PathBuf> {
    let mut files = Vec::new();
    for entry in std::fs::read_dir(folder).unwrap() {
        let path = entry.unwrap().path();
        if path.is_dir() {
            files.extend(files_in(&path));
        } else {
            files.push(path);
        }
    }
    files
}

/// The results that differ between the orders of threads, of a `command` in `sandbox`.
fn races(sandbox: &Sandbox, command: &str, limits: &str) -> Vec<String> {
    for order in ["natural", "reversed", "shuffled"] {
        let mut command = sandbox.command(&format!("{command} --out {order} --profile"));
        Finished::of(command.env("EDDYLINE_THREAD_ORDER", order).env("EDDYLINE_LIMITS", limits)).expect(0, &[]);
    }
    // The others hold the time that the run took.
    let is_result = |name: &str| !["summary.json", "report.html", "checkpoint", ".lock"].contains(&name);
    let mut found = Vec::new();
    for path in files_in(&sandbox.path("natural")) {
        let name = path.strip_prefix(sandbox.path("natural")).unwrap().to_str().unwrap();
        for order in ["reversed", "shuffled"] {
            if is_result(name) && sandbox.read(&format!("natural/{name}")) != sandbox.read(&format!("{order}/{name}")) {
                found.push(format!("{order}/{name}"));
            }
        }
    }
    found
}

/// A copy of a fixture, with the files beside it.
fn fixture(name: &str) -> Sandbox {
    let sandbox = Sandbox::with_case(&project_text(&format!("tests/fixtures/format-1/{name}.ron")));
    for file in ["grain.raw", "wedge.obj"] {
        sandbox.write(file, std::fs::read(in_project(&format!("tests/fixtures/format-1/{file}"))).unwrap());
    }
    sandbox
}

#[test]
fn an_adaptive_run_with_walls_is_the_same_in_any_order_of_threads() {
    assert_eq!(races(&fixture("refined"), "run a.ron", ""), [""; 0]);
    Finished::of(fixture("refined").command("run a.ron").env("EDDYLINE_THREAD_ORDER", "odd")).expect(2, &["reversed"]);
}

/// The templates with many threads that have not run in any of `sandboxes`. A profile names the kernels of a run from
/// its first step on, and `eddyline kernels` has those of the set-up too.
fn kernels_left_out(sandboxes: &[&Sandbox]) -> Vec<String> {
    let mut names = BTreeSet::new();
    let mut texts = BTreeSet::new();
    for sandbox in sandboxes {
        let summary = sandbox.json("natural/summary.json");
        names.extend(
            summary["profile"].as_array().unwrap().iter().map(|row| row["kernel"].as_str().unwrap().to_owned()),
        );
        sandbox.run("kernels a.ron --out kernels").expect(0, &[]);
        let paths = files_in(&sandbox.path("kernels")).into_iter().filter(|path| path.extension().unwrap() == "wgsl");
        texts.extend(paths.map(|path| std::fs::read_to_string(path).unwrap()));
    }
    let mut left_out = Vec::new();
    for path in files_in(&in_project("shaders")) {
        let text = std::fs::read_to_string(&path).unwrap();
        let stem = path.file_stem().unwrap().to_str().unwrap();
        let is_kernel = ["fn main(thread", "fn visit(", "fn partial_sums("].iter().any(|entry| text.contains(entry));
        // Only `bench` runs a copy, and the other is the test mode itself.
        if !is_kernel || ["copy", "thread_order"].contains(&stem) {
            continue;
        }
        let comment = text.lines().find(|line| line.starts_with("//") && !line.contains("{{"));
        let is_rendered = comment.is_some_and(|comment| texts.iter().any(|kernel| kernel.contains(comment)));
        let is_profiled = ["", "_pack", "_0"].iter().any(|suffix| names.contains(&format!("{stem}{suffix}")));
        if !is_rendered && !is_profiled {
            left_out.push(path.display().to_string());
        }
    }
    left_out
}

#[test]
fn long_no_kernel_has_a_race() {
    let fixtures =
        ["stream", "porous", "refined", "recalibrated", "immersed", "gas", "gas-tube", "gas-layer", "pictures"];
    let mut runs: Vec<(String, Sandbox, String, &str)> = Vec::new();
    for name in fixtures.into_iter().chain(ON_NODES) {
        runs.push((name.into(), fixture(name), "run a.ron".into(), ""));
    }
    runs.push(("gas in slabs".into(), fixture("gas"), "run a.ron".into(), "binding_bytes=12000,bindings=12"));
    for (example, from, to) in [
        ("bench/gas-2d", "scheme: Conservative", "scheme: Euler(order: 2)"),
        ("bench/burgers-2d", "time_step:", "steps: 4, time_step:"),
    ] {
        let text = project_text(&format!("cases/{example}.ron")).replace(from, to);
        runs.push((example.into(), Sandbox::with_case(&text), "run a.ron".into(), ""));
    }
    let annulus = r#"fluid: (density: 1, viscosity: 0.05), sector: (count: 4, axis: Z), initial: (velocity: ["-y", "x", 1]),
        bodies: {"pipe": (shape: Outside(Cylinder(from: [0, 0, -1], to: [0, 0, 2], radius: 1.7)))},
        boundaries: {ZMin: Inlet(velocity: [0, 0, 1]), ZMax: Outlet}"#;
    let rest = r#"run: (steps: 8), output: (images: {"fog": View(volume: (field: Speed), size: 64)})"#;
    let annulus = case_text("min: [-2, -2, 0], max: [2, 2, 1], cell: 0.125", annulus, rest);
    runs.push(("sector along its axis".into(), Sandbox::with_case(&annulus), "run a.ron".into(), ""));
    for keys in OPTIONS.iter().map(|option| option.1.to_owned()).chain(further_options()) {
        let (text, command) = swirl(&[("", &keys)]).unwrap();
        runs.push((keys, Sandbox::with_case(&text), command, ""));
    }
    let faults: Vec<String> = runs
        .par_iter()
        .flat_map_iter(|(name, sandbox, command, limits)| {
            races(sandbox, command, limits).into_iter().map(move |file| format!("{name}: {file}"))
        })
        .collect();
    let missing = kernels_left_out(&runs.iter().map(|run| &run.1).collect::<Vec<_>>());
    assert!(faults.is_empty() && missing.is_empty(), "{faults:#?}\nnever run: {missing:#?}");
}
