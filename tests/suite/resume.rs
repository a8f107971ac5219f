//! A run that is stopped, killed or made longer ends with the files of one that never was.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::process::{Child, Stdio};
use std::time::Duration;

use crate::outputs::{assert_sound_series, named_files};
use crate::stored_runs::stopped;
use crate::support::*;

/// An adaptive grid with a fitted and a free body, a wall function, a stored eddy viscosity and running means.
pub const BUSY: &str = r#"Case(
    format: 1,
    parameters: {"steps": 90, "speed": 1, "from": 0.15},
    domain: (min: [0, 0], max: [4, 2], cell: 0.1),
    model: Flow(
        fluid: (density: 1, viscosity: 1e-3),
        boundaries: {XMin: Inlet(velocity: ["speed*(1 + 0.1*sin(9*t))", 0]), XMax: Outlet, YMin: Wall, YMax: Slip},
        initial: (velocity: ["speed", 0]),
        bodies: {
            "post": (shape: Sphere(center: [0.8, 0.6], radius: 0.2)),
            "disc": (shape: Sphere(center: [2, 1.3], radius: 0.15), motion: Free(density: 2)),
        },
        numerics: (turbulence: Wale, wall_function: LogLaw, lattice_speed: 0.1),
        refine: (near_bodies: (level: 1), adapt: (on: Vorticity, levels: 1)),
    ),
    run: (steps: "steps", average_from: "from"),
    output: (
        probes: {"p": [1.3, 0.7]},
        fields: (every: 0.25, names: [Velocity, MeanPressure, ReynoldsStress, EddyViscosity]),
        lines: {"l": (from: [0, 1], to: [4, 1], every: 0.3)},
        images: {"w": Slice(field: Vorticity, every: 0.1, size: 96)},
        surfaces: (every: 0.4),
    ),
    expect: [(quantity: "p.pressure", at: 0.15, value: 0, plus_minus: 10)],
)"#;

const TUBE: &str = r#"Case(
    format: 1,
    parameters: {"end": 0.1, "p": 1},
    domain: (min: [0], max: [1], cell: 0.01),
    model: Pond(
        initial: (density: "if(x < 0.5, 1, 0.125)", pressure: "if(x < 0.5, p, 0.1)"),
        boundaries: {XMin: Open, XMax: Open},
    ),
    run: (until: "end"),
    output: (fields: (every: 0.04), probes: {"p": [0.7]}),
)"#;

pub fn files(folder: &Path) -> BTreeMap<PathBuf, Vec<u8>> {
    let of_entry = |path: PathBuf| match path.is_dir() {
        true => files(&path)
            .into_iter()
            .map(|(name, bytes)| (Path::new(path.file_name().unwrap()).join(name), bytes))
            .collect(),
        false => vec![(path.file_name().unwrap().into(), std::fs::read(&path).unwrap())],
    };
    folder.read_dir().unwrap().flat_map(|entry| of_entry(entry.unwrap().path())).collect()
}

#[track_caller]
pub fn assert_alike(sandbox: &Sandbox, folders: [&str; 2]) {
    let [whole, broken] = folders.map(|folder| {
        let mut files = files(&sandbox.path(folder));
        // These hold the wall time.
        ["checkpoint", "summary.json", "report.html"]
            .into_iter()
            .for_each(|name| drop(files.remove(Path::new(name)).unwrap()));
        files
    });
    assert_eq!(whole.keys().collect::<Vec<_>>(), broken.keys().collect::<Vec<_>>());
    whole.iter().for_each(|(name, bytes)| assert!(*bytes == broken[name], "{} differs", name.display()));
    let [whole, broken] = folders.map(|folder| sandbox.json(&format!("{folder}/summary.json")));
    ["status", "steps", "time", "updates", "quantities"]
        .into_iter()
        .for_each(|key| assert_eq!(whole[key], broken[key], "{key}"));
}

/// Ends a run at each of `stops`, and goes on under the next of `limits`.
fn assert_extends(text: &str, stops: &[u32], limits: &[&str]) {
    let sandbox = Sandbox::with_case(text);
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    let end = sandbox.json("whole/summary.json")["parameters"]["steps"].as_f64().unwrap() as u32;
    for (n, (steps, limits)) in stops.iter().chain([&end]).zip(limits.iter().cycle()).enumerate() {
        sandbox
            .run_with_limits(limits, &format!("run a.ron --out broken --resume --set steps={steps}"))
            .expect(0, &[if n == 0 { "from the beginning" } else { "going on from" }]);
    }
    assert_alike(&sandbox, ["whole", "broken"]);
}

fn fixture(name: &str) -> String {
    let text = std::fs::read_to_string(in_project(&format!("tests/fixtures/format-1/{name}.ron"))).unwrap();
    let with_parameter = match text.contains("parameters: {") {
        true => text.replace("parameters: {", "parameters: {\"steps\": 40, "),
        false => text.replace("format: 1,", "format: 1, parameters: {\"steps\": 40},"),
    };
    let folder = in_project("tests/fixtures/format-1/").to_string_lossy().replace('\\', "/");
    let text = with_parameter.replace("steps: 40", "steps: \"steps\"").replace("steps: 1000", "steps: \"steps\"");
    text[..text.find("expect:").unwrap()].replace("path: \"", &format!("path: \"{folder}")) + ")"
}

#[test]
fn a_run_that_adapts_and_has_moving_bodies_goes_on_from_odd_and_even_steps() {
    assert_extends(BUSY, &[21, 22, 40, 40, 63], &[""]);
}

#[test]
fn a_checkpoint_does_not_depend_on_the_slabs_or_the_bindings() {
    let flow = r#"fluid: (density: 1, viscosity: 1e-3), boundaries: {XMin: Inlet(velocity: [1, 0]), XMax: Outlet},
        bodies: {"post": (shape: Sphere(center: [0.8, 0.9], radius: 0.3))}, numerics: (storage: F16, wall_function: LogLaw)"#;
    let rest =
        r#"parameters: {"steps": 40}, run: (steps: "steps"), output: (fields: (names: [Velocity, MeanVelocity]))"#;
    let text = case_text("min: [0, 0], max: [3.1, 2.1], cell: 0.1", flow, rest);
    assert_extends(&text, &[11, 20, 27], &["", "binding_bytes=10000,bindings=8"]);
}

#[test]
fn every_solver_goes_on_from_its_checkpoint() {
    for name in ["stream", "refined", "recalibrated", "immersed", "gas", "gas-tube", "gas-layer"] {
        assert_extends(&fixture(name), &[23, 32], &[""]);
    }
}

#[test]
fn every_solver_on_nodes_goes_on_from_its_checkpoint() {
    for name in ON_NODES {
        assert_extends(&fixture(name), &[23], &[""]);
    }
}

#[test]
fn long_two_phases_go_on_in_slabs_on_levels_and_on_a_line() {
    let text = |path: &str| std::fs::read_to_string(in_project(path)).unwrap();
    let drops = text("tests/fixtures/format-1/stopped-drops/case.ron");
    assert_extends(
        &drops.replace("\"steps\": 50", "\"steps\": 80"),
        &[21, 64],
        &["", "binding_bytes=16000,bindings=8"],
    );
    let rest = r#"parameters: {"steps": 120}, run: (steps: "steps"), output: (fields: ())"#;
    for model in ["TwoComponent", "GasLiquid"] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.1), gravity: [0, -1e-4], initial: (velocity: [0.04, 0]), numerics: (two_phase: {model}),
            phases: {{"gas": (density: 0.2, viscosity: 0.1, surface_tension: 0.02, shape: Sphere(center: [30, 40], radius: 12))}},
            refine: (adapt: (on: Interface, levels: 1, buffer: 2))"#
        );
        assert_extends(&case_text("min: [0, 0], max: [96, 80], cell: 2", &flow, rest), &[21, 50, 64], &[""]);
    }
    let line = text("cases/two-phase/dense-gas-slab.ron")
        .replace(", average_from: 9000", "")
        .replace("steps: 12000", "steps: \"steps\"")
        .replace("\"T\": 0.9,", "\"steps\": 40, \"T\": 0.9,");
    assert_extends(&(line[..line.find("expect:").unwrap()].to_owned() + ")"), &[21], &[""]);
}

pub fn start(sandbox: &Sandbox, arguments: &str) -> Child {
    sandbox.command(arguments).stdout(Stdio::null()).stderr(Stdio::null()).spawn().unwrap()
}

/// Whether `is_ready` came true before the run ended.
pub fn wait_for(child: &mut Child, is_ready: impl Fn() -> bool) -> bool {
    while child.try_wait().unwrap().is_none() {
        if is_ready() {
            return true;
        }
        std::thread::sleep(Duration::from_millis(1));
    }
    false
}

#[test]
fn a_run_that_is_killed_again_and_again_ends_with_the_same_bytes() {
    let busy = BUSY.replace("\"steps\": 90", "\"steps\": 240").replace("MeanPressure", "MeanPressureUncertainty");
    let tube = TUBE
        .replace("\"end\": 0.1", "\"end\": 4")
        .replace("0.04", "0.5")
        .replace("XMin: Open, XMax: Open", "XMin: Slip, XMax: Slip");
    for text in [busy, tube] {
        let sandbox = Sandbox::with_case(&text.replace("run: (", "run: (checkpoint_every: 0.03, "));
        sandbox.run("run a.ron --out whole").expect(0, &[]);
        let length =
            |folder: &str| sandbox.path(&format!("{folder}/history.csv")).metadata().map_or(0, |file| file.len());
        let mut kills = 0;
        for sixth in 0..6 {
            let mut child = start(&sandbox, "run a.ron --out broken --resume");
            let is_far = || sandbox.path("broken/case.ron").exists() && 6 * length("broken") >= sixth * length("whole");
            kills += u32::from(wait_for(&mut child, is_far));
            std::thread::sleep(Duration::from_millis(7 * sixth));
            child.kill().and_then(|()| child.wait()).unwrap();
            for list in ["broken/fields.pvd", "broken/surfaces/post.pvd"] {
                if sandbox.path(list).exists() {
                    assert_sound_series(&sandbox, list);
                }
            }
        }
        assert!(kills >= 3);
        sandbox.run("run a.ron --out broken --resume").expect(0, &[]);
        assert_alike(&sandbox, ["whole", "broken"]);
    }
}

#[cfg(unix)]
#[test]
fn a_signal_leaves_a_checkpoint_and_no_other_run_can_use_the_folder_until_then() {
    let sandbox = Sandbox::with_case(&TUBE.replace("0.04", "1e9"));
    let mut child = start(&sandbox, "run a.ron --set end=1e5");
    assert!(wait_for(&mut child, || sandbox.path("out/a/history.csv").exists()));
    for option in ["", "--overwrite", "--resume"] {
        sandbox.run(&format!("run a.ron {option}")).expect(2, &["another run is using"]);
    }
    Finished::of(std::process::Command::new("sh").args(["-c", &format!("kill -TERM {}", child.id())])).expect(0, &[]);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let summary = sandbox.json("out/a/summary.json");
    let end = summary["time"].as_f64().unwrap() + 0.1;
    sandbox.run(&format!("run a.ron --resume --set end={end}")).expect(0, &[&format!("(step {})", summary["steps"])]);
    assert_near(sandbox.json("out/a/summary.json")["time"].as_f64().unwrap(), end, 1e-6);
    assert!(sandbox.columns("out/a/history.csv")["time"].is_sorted_by(|a, b| a < b));
}

#[test]
fn a_change_of_physics_or_grid_is_refused_by_name_and_any_other_is_taken() {
    let sandbox = Sandbox::with_case(TUBE);
    sandbox.run("run a.ron").expect(0, &[]);
    sandbox.run("run a.ron").expect(2, &["--resume"]);
    let before = files(&sandbox.path("out/a"));
    for (from, to, phrases) in [
        ("\"p\": 1", "\"p\": 2", ["`model.initial.pressure`", "p = 2"]),
        ("cell: 0.01", "cell: 0.02", ["`domain.cell` is 0.02, and was 0.01", "a.ron:4"]),
        ("XMax: Open", "XMax: Slip", ["model.boundaries.XMax", "was Open"]),
        ("Pond(", "Pond(gamma: 1.3,", ["model.gamma", "was not in the case"]),
        ("boundaries: {XMin: Open, XMax: Open},", "", ["model.boundaries", "is gone"]),
        ("[0.7]", "[0.6]", ["output.probes.p[0]", "was 0.7"]),
        ("\"end\": 0.1", "\"end\": 0.05", ["run.until", "before the checkpoint"]),
    ] {
        sandbox.write("a.ron", TUBE.replace(from, to));
        sandbox.run("run a.ron --resume").expect(2, &phrases);
    }
    assert!(files(&sandbox.path("out/a")) == before);
    let respelt =
        TUBE.replace("0.01", "\"1/100\" /* finer? */").replace("[0]", "(0.0)").replace("if(x < 0.5, p", "if(x<0.5,p");
    let more = respelt
        .replace("run: (", "run: (average_from: 0.15, ")
        .replace("probes:", r#"images: {"m": Slice(field: Mach)}, probes:"#);
    sandbox.write("a.ron", more);
    sandbox.run("run a.ron --resume --set end=0.2").expect(0, &["finished at t = 0.2"]);
    assert_eq!(sandbox.text("out/a/case.previous.ron"), TUBE);
    sandbox.run("run a.ron --resume").expect(0, &["with end = 0.2", "finished at t = 0.2"]);
    assert!(sandbox.path("out/a/images/m/00000.png").exists());
    assert!(sandbox.json("out/a/summary.json")["quantities"]["p.pressure.min"].as_f64().unwrap() > 0.29);
}

const GUST: &str = r#"Case(
    format: 1,
    parameters: {"end": 1, "gain": 0, "thin": 1},
    domain: (min: [0, 0], max: [2, 1], cell: 0.1),
    model: Flow(
        fluid: (density: 1, viscosity: 0.02),
        boundaries: {XMin: Inlet(velocity: ["1 + gain*max(t - 0.6, 0)", 0]), XMax: Outlet},
        refine: (boxes: [(min: [0.8, 0], max: [1.2, 1], level: 1)]),
    ),
    run: (until: "end", average_from: "end - 0.5"),
    output: (fields: (every: 0.2, thin: "thin"), lines: {"l": (from: [0, 0.5], to: [2, 0.5])},
        images: {"u": Slice(field: Speed, size: 64, every: 0.2)}, probes: {"p": [0.3, 0.5]}),
)"#;

#[test]
fn a_later_end_gives_the_files_of_a_longer_run_and_moves_the_statistics() {
    let sandbox = Sandbox::with_case(GUST);
    for arguments in ["--out whole", "--out broken --set end=0.7", "--out broken --resume --set end=1"] {
        assert!(!sandbox.run(&format!("run a.ron {arguments}")).expect(0, &[]).stderr.contains("first length"));
    }
    for file in
        ["history.csv", "fields.pvd", "fields/00004/level1.box0.vti", "lines/l/00000.csv", "images/u/animation.apng"]
    {
        assert!(sandbox.read(&format!("whole/{file}")) == sandbox.read(&format!("broken/{file}")), "{file}");
    }
    for name in ["mean", "rms", "min", "frequency", "uncertainty"] {
        let [whole, broken] = ["whole", "broken"].map(|out| sandbox.json(&format!("{out}/summary.json")));
        let of = |summary: serde_json::Value| summary["quantities"][format!("p.pressure.{name}")].as_f64().unwrap();
        assert_near(of(broken), of(whole), 1e-6);
    }
    sandbox.run("run a.ron --out broken --resume --set end=1.3 --set thin=2").expect(0, &[]);
    let listed = sandbox.text("broken/fields.pvd");
    assert!(listed.contains("00004.vtm") && listed.contains("00006.vti"), "{listed}");
}

#[test]
fn results_outlive_a_checkpoint_that_fails_and_an_extension_that_diverges() {
    let sandbox = Sandbox::with_case(&GUST.replace("run: (", "run: (checkpoint_every: 1e-3, "));
    sandbox.write("full/checkpoint.part/in the way", "");
    sandbox.run("run a.ron --out full").expect(4, &["goes on without this checkpoint", "cannot write"]);
    assert!(
        sandbox.path("full/fields/00005.vtm").exists() && sandbox.text("full/report.html").contains("cannot write")
    );

    sandbox.write("a.ron", GUST);
    sandbox.run("run a.ron --set gain=10 --set end=0.5").expect(0, &[]);
    sandbox.run("run a.ron --resume --set end=9").expect(3, &["suited its first length"]);
    let frames = files(&sandbox.path("out/a/images/u"));
    sandbox.run("render out/a").expect(0, &["u/checkpoint.png"]);
    assert!(frames.iter().all(|(name, bytes)| sandbox.read(&format!("out/a/images/u/{}", name.display())) == *bytes));
    assert!(sandbox.path("out/a/lines/l/00000.csv").exists() && sandbox.text("out/a/report.html").contains("note bad"));
}

#[test]
fn a_changed_mesh_is_refused_and_the_saved_case_finds_its_own() {
    let mesh = |radius: f64| {
        crate::meshes::binary_stl("", &crate::meshes::sphere(glam::DVec3::new(1.0, 0.5, 0.0), radius, 12))
    };
    let flow = r#"fluid: (density: 1, viscosity: 0.01), initial: (velocity: [1, 0]), bodies: {"b": (shape: Mesh(path: "b.stl"))}"#;
    let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [2, 1], cell: 0.1", flow, ""));
    sandbox.write("b.stl", mesh(0.3));
    sandbox.run("run a.ron").expect(0, &[]);
    sandbox.run("run out/a/case.ron --resume").expect(0, &["(step 1)"]);
    sandbox.write("b.stl", mesh(0.31));
    sandbox.run("run a.ron --resume").expect(2, &["model.bodies.b.shape.path", "checksum"]);
}

#[test]
fn a_cut_or_corrupt_checkpoint_is_refused_and_nothing_is_deleted() {
    let sandbox = Sandbox::with_case(TUBE);
    sandbox.run("run a.ron").expect(0, &[]);
    let sound = sandbox.read("out/a/checkpoint");
    let flipped = |at: usize| [&sound[..at], &[sound[at] ^ 4], &sound[at + 1..]].concat();
    let places = || {
        [0, 9, 31, 35, 200]
            .into_iter()
            .chain((1..8).map(|n| n * sound.len() / 8))
            .chain([9, 5, 1].map(|n| sound.len() - n))
    };
    for damaged in places().map(|at| sound[..at].to_vec()).chain(places().map(flipped)) {
        sandbox.write("out/a/checkpoint", damaged);
        let before = files(&sandbox.path("out/a"));
        for command in ["run a.ron --resume", "render out/a"] {
            sandbox.run_without_adapter(command).expect(2, &["checkpoint", "nothing was changed"]);
        }
        assert!(files(&sandbox.path("out/a")) == before);
    }
    sandbox.write("out/a/checkpoint", flipped(28));
    sandbox.run("run a.ron --resume").expect(2, &["format 6", "newer eddyline"]);
    sandbox.write("out/a/checkpoint", &sound);
    for changed in [sandbox.text("out/a/history.csv").replace('\n', "\r\n"), "time\n".into()] {
        sandbox.write("out/a/history.csv", changed);
        sandbox.run("run a.ron --resume").expect(2, &["history.csv has lost rows or been changed"]);
    }
    std::fs::remove_file(sandbox.path("out/a/checkpoint")).unwrap();
    sandbox.run("run a.ron --resume").expect(2, &["no checkpoint"]);
    assert!(sandbox.path("out/a/fields/00003.vti").exists());
}

#[test]
fn a_list_never_names_the_frames_that_a_resumed_run_drops() {
    let sandbox = Sandbox::with_case(GUST);
    sandbox.run("run a.ron --out run --set end=0.5").expect(0, &[]);
    let early = sandbox.read("run/checkpoint");
    sandbox.run("run a.ron --out run --resume --set end=1.3").expect(0, &[]);
    assert_eq!(named_files(&sandbox, "run/fields.pvd").len(), 8);
    // This run ends between dropping the later frames and writing one of its own.
    sandbox.write("run/checkpoint", early);
    sandbox.write("run/lines/l/00000.csv.part/in the way", "");
    sandbox.run("run a.ron --out run --resume --set end=0.5").expect(4, &["cannot write"]);
    assert_eq!(assert_sound_series(&sandbox, "run/fields.pvd").len(), 4);
    assert!(!sandbox.path("run/fields/00004").exists());
}

#[test]
fn the_means_on_surfaces_go_on_and_may_be_dropped_or_added() {
    let text = project_text("tests/fixtures/format-2/stopped-walls/case.ron");
    // The last limit puts the cells of the body and those of the face into different lists.
    assert_extends(&text, &[11, 32], &["", "binding_bytes=16000,bindings=8", "binding_bytes=8000"]);
    for (from, to) in [("output: (surfaces: ()),", ""), ("average_from: 0.05", "average_from: 0.12")] {
        assert!(text.contains(from));
        let sandbox = stopped("format-2/stopped-walls");
        sandbox.write("a.ron", text.replace(from, to));
        sandbox.run("run a.ron --out old --resume --set steps=30").expect(0, &["(step 21)"]);
        sandbox.write("a.ron", &text);
        sandbox.run("run a.ron --out old --resume --set steps=50").expect(0, &["(step 30)"]);
    }
}
