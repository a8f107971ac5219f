//! A case that is shared among several devices, as threads or as ranks of MPI, is the same case.

use std::path::{Path, PathBuf};
use std::process::Command;

use crate::support::*;

#[derive(Clone, Copy, Debug)]
enum Parts {
    Threads(usize),
    /// Threads too, in a build without MPI.
    Ranks(usize),
}

/// `mpirun`, with all its messages on the loopback.
fn mpirun(sandbox: &Sandbox) -> Command {
    let mut command = Command::new("mpirun");
    command.args(include_str!("../mpirun-flags.txt").split_whitespace());
    command.current_dir(sandbox.path("")).env("TMPDIR", sandbox.path(""));
    command
}

fn command(sandbox: &Sandbox, parts: Parts, arguments: &str) -> Command {
    match parts {
        Parts::Ranks(count) if cfg!(feature = "mpi") => {
            let mut command = mpirun(sandbox);
            command.args(["-n", &count.to_string(), env!("CARGO_BIN_EXE_eddyline")]).args(arguments.split_whitespace());
            command
        }
        Parts::Threads(count) | Parts::Ranks(count) => {
            sandbox.command(&format!("{arguments} --adapters {}", vec!["0"; count].join(",")))
        }
    }
}

fn run(sandbox: &Sandbox, parts: Parts, arguments: &str) -> Finished {
    Finished::of(&mut command(sandbox, parts, arguments))
}

fn files(folder: &Path) -> Vec<PathBuf> {
    let inside = |path: PathBuf| if path.is_dir() { files(&path) } else { vec![path] };
    folder.read_dir().unwrap().flat_map(|entry| inside(entry.unwrap().path())).collect()
}

/// Every file that does not tell of wall time.
#[track_caller]
fn assert_same(sandbox: &Sandbox, out: &str) {
    let is_timed =
        |path: &PathBuf| ["summary.json", "report.html", "checkpoint"].iter().any(|name| path.ends_with(name));
    let all: Vec<PathBuf> = files(&sandbox.path("one")).into_iter().filter(|path| !is_timed(path)).collect();
    assert!(all.iter().any(|path| path.starts_with(sandbox.path("one/fields"))));
    let differs = |path: &&PathBuf| {
        let other = sandbox.path(out).join(path.strip_prefix(sandbox.path("one")).unwrap());
        std::fs::read(path).unwrap() != std::fs::read(other).unwrap()
    };
    let different: Vec<&PathBuf> = all.iter().filter(differs).collect();
    assert!(different.is_empty(), "{out}: {different:?}\n{}", sandbox.text("a.ron"));
    assert_eq!(
        sandbox.json("one/summary.json")["quantities"],
        sandbox.json(&format!("{out}/summary.json"))["quantities"]
    );
}

/// The bodies, thin walls and probes lie across the cuts and across the periodic faces. `«..»` is the middle axis.
const BODIES: &str = r#"bodies: {
    "ball": (shape: Sphere(center: [0.8, «0.6, »0.95], radius: 0.42)),
    "fin": (shape: Box(min: [1.5, «0.2, »0.77], max: [1.9, «1, »0.83])),
    "post": (shape: Box(min: [2.02, «0.3, »-1], max: [2.07, «0.9, »1.3])),
}"#;

const OUTPUT: &str = r#"parameters: {"steps": 41}, run: (steps: "steps"), output: (
    history: (every: 0.01), probes: {"p": [0.33, «0.6, »1.2], "q": [1.3, «0.1, »0.8], "r": [1.3, «0.5, »0]},
    images: {"w": Slice(field: Vorticity, «normal: [0, 1, 0], »size: 64)}, surfaces: (),
    lines: {"l": (from: [0.2, «0.1, »0], to: [2.3, «1, »2.4], points: 20)},
    fields: (names: [Velocity, Pressure, Vorticity, Solid, EddyViscosity, MeanVelocity]))"#;

fn sandbox_for(lattice: &str, numerics: &str, more: &str) -> Sandbox {
    let flow = format!(
        r#"fluid: (density: 1, viscosity: 0.01), {BODIES}, numerics: (lattice: {lattice}, {numerics}), {more}
        initial: (velocity: ["sin(3*y« + 3*z»)", «"0.2*noise()", »"cos(2*x)"], pressure: 0)"#
    );
    let text = case_text("min: [0, «0, »0], max: [2.4, «1.2, »2.4], cell: 0.1", &flow, OUTPUT);
    Sandbox::with_case(&for_lattice(lattice, &text))
}

/// Runs the case on one device, then `whole`, and then in `legs` that each resume from the last.
fn assert_shares(sandbox: &Sandbox, whole: Parts, legs: &[Parts]) {
    sandbox.run("run a.ron --out one").expect(0, &[]);
    run(sandbox, whole, "run a.ron --out several").expect(0, &["layers along"]);
    assert_same(sandbox, "several");
    for (n, &parts) in legs.iter().enumerate() {
        let steps = 41 - 11 * (legs.len() - 1 - n);
        run(sandbox, parts, &format!("run a.ron --out legs --resume --set steps={steps}")).expect(0, &[]);
    }
    if !legs.is_empty() {
        assert_same(sandbox, "legs");
    }
}

const TUNNEL: &str = "boundaries: {XMin: Inlet(velocity: [1, «0, »0]), XMax: Outlet, «YMin: Slip, YMax: Wall»},";

/// Two scalars, one of them buoyant, in a fluid that thins, with a step that adapts and a wall that turns.
fn stirred(lattice: &str, numerics: &str, more: &str) -> Sandbox {
    let scalars = r#"gravity: [0, «0, »-3], scalars: {
        "heat": (diffusivity: 0.02, expansion: 0.2, initial: "sin(4*y)", bodies: {"ball": Value(1), "fin": Flux("t")}),
        "dye": (diffusivity: 0.01, source: "x - value"),
    },"#;
    let numerics = format!("{numerics}, adaptive_step: (after_steps: 3, every_steps: 4)");
    let text = sandbox_for(lattice, &numerics, &format!("{scalars} {more}")).text("a.ron");
    let edits = [
        ("viscosity: 0.01", "rheology: Cross(zero_shear: 0.05, time: 1, exponent: 0.5)"),
        ("radius: 0.42)", "radius: 0.42), surface: (spin: [«0, 1, »1])"),
        ("EddyViscosity, MeanVelocity", "DynamicViscosity, Scalar(\"heat\"), Scalar(\"dye\")"),
    ];
    Sandbox::with_case(&for_lattice(lattice, &edits.iter().fold(text, |text, (from, to)| text.replace(from, to))))
}

#[test]
fn scalars_and_an_adaptive_step_are_the_same_in_parts_and_after_a_stop() {
    let sandbox = stirred("D2Q9", "body_walls: Mei", TUNNEL);
    assert_shares(&sandbox, Parts::Threads(2), &[Parts::Threads(2), Parts::Threads(1)]);
}

#[test]
fn long_scalars_and_an_adaptive_step_are_the_same_on_levels_in_slabs_and_in_a_sector() {
    use Parts::*;
    for coupling in ["Bubble", "Conservative"] {
        let refine = format!("{TUNNEL} refine: (near_bodies: (level: 1, distance: 0.1), coupling: {coupling}),");
        assert_shares(
            &stirred("D2Q9", "scalar_lattice: D2Q9, turbulence: Wale", &refine),
            Threads(2),
            &[Ranks(3), Threads(1)],
        );
    }
    let sandbox = stirred("D3Q19", "body_walls: Mei", TUNNEL);
    sandbox.run("run a.ron --out one").expect(0, &[]);
    sandbox.run_with_limits("binding_bytes=90000,bindings=10", "run a.ron --out slabs").expect(0, &[]);
    assert_same(&sandbox, "slabs");
    let flow = r#"fluid: (density: 1, viscosity: 0.02), sector: (count: 5, axis: Z), frame: (spin: [0, 0, 1], stationary: ["ZMin", "pipe"]),
        boundaries: {ZMin: Inlet(velocity: [0, 0, 1]), ZMax: Outlet}, initial: (velocity: [0, 0, 1]), bodies: {
            "pipe": (shape: Outside(Cylinder(from: [0, 0, -1], to: [0, 0, 3], radius: 1))), "ball": (shape: Sphere(center: [0.5, 0.3, 0.8], radius: 0.25))}"#;
    let rest = r#"parameters: {"steps": 41}, run: (steps: "steps"), output: (fields: (), images: {"r": Slice(field: Vorticity, ring: true, size: 64)})"#;
    let sandbox = Sandbox::with_case(&case_text("min: [-0.5, -1.1, 0], max: [1.1, 1.1, 1.6], cell: 0.1", flow, rest));
    assert_shares(&sandbox, Threads(2), &[Threads(3), Threads(1)]);
}

#[test]
fn a_flat_box_gives_the_same_files_in_any_number_of_parts() {
    use Parts::*;
    let steered = "flow_control: (velocity: [1, 0]),";
    let upright = "boundaries: {YMin: Inlet(velocity: [0, 1]), YMax: Outlet, XMin: Slip, XMax: Slip},";
    assert_shares(&sandbox_for("D2Q9", "collision: Trt", upright), Ranks(2), &[]);
    let modelled = "turbulence: DynamicSmagorinsky, wall_function: LogLaw, storage: F16";
    assert_shares(&sandbox_for("D2Q9", modelled, steered), Threads(2), &[Ranks(3), Threads(1), Threads(3)]);
}

#[test]
fn a_flat_refined_grid_gives_the_same_files_in_any_number_of_parts() {
    use Parts::*;
    let refine = |coupling: &str| {
        format!(
            "refine: (near_bodies: (level: 2, distance: 0.05), boxes: [(min: [0, 0.3], max: [0.2, 1.6], level: 1)], coupling: {coupling}),"
        )
    };
    let conservative = refine("Conservative") + "boundaries: {XMin: Slip, XMax: Wall},";
    assert_shares(&sandbox_for("D2Q9", "collision: Bgk", &conservative), Ranks(3), &[]);
    let modelled = "turbulence: Wale, wall_function: LogLaw";
    assert_shares(&sandbox_for("D2Q9", modelled, &refine("Bubble")), Threads(3), &[Threads(2), Ranks(3)]);
}

#[test]
fn a_tunnel_gives_the_same_files_in_parts_that_are_cut_into_slabs() {
    let sandbox = sandbox_for("D3Q19", "collision: Regularized, turbulence: Smagorinsky", TUNNEL);
    assert_shares(&sandbox, Parts::Ranks(3), &[]);
    Finished::of(
        command(&sandbox, Parts::Threads(2), "run a.ron --out slabs")
            .env("EDDYLINE_LIMITS", "binding_bytes=60000,bindings=8"),
    )
    .expect(0, &[]);
    for file in ["history.csv", "fields/00000.vti"] {
        assert!(sandbox.read(&format!("one/{file}")) == sandbox.read(&format!("slabs/{file}")), "{file}");
    }
}

#[test]
fn a_refined_tunnel_gives_the_same_files_in_parts() {
    let refine = "refine: (boxes: [(min: [0.6, 0.4, 0.75], max: [1, 0.8, 1.3], level: 1)]),";
    assert_shares(&sandbox_for("D3Q19", "collision: Regularized", &format!("{TUNNEL} {refine}")), Parts::Ranks(2), &[]);
}

#[test]
fn a_part_may_have_no_fluid() {
    for (solid, memory) in [("y - 4.05", "Sparse"), ("0.75 - y", "Sparse"), ("y - 4.05", "Dense")] {
        let flow = format!(
            r#"fluid: (density: 1, viscosity: 0.01), reference: (speed: 1), flow_control: (velocity: [1, 0]),
            bodies: {{"b": (shape: Implicit("{solid}"))}}, numerics: (memory: {memory})"#
        );
        let output = r#"run: (steps: 9), output: (fields: (names: [Vorticity]), surfaces: ())"#;
        let sandbox = Sandbox::with_case(&case_text("min: [0, 0], max: [1.6, 4.8], cell: 0.1", &flow, output));
        assert_shares(&sandbox, Parts::Threads(3), &[]);
    }
}

fn plain(flow: &str, rest: &str) -> String {
    case_text(
        "min: [0, 0], max: [1, 1], cell: 0.01",
        &format!("fluid: (density: 1, viscosity: 0.01), reference: (speed: 1), {flow}"),
        rest,
    )
}

#[test]
fn what_cannot_be_shared_is_refused_by_name() {
    let free = r#"bodies: {"b": (shape: Sphere(center: [0.5, 0.5], radius: 0.1), motion: Free(density: 2))}"#;
    let gas = gas_text("min: [0], max: [1], cell: 0.01", "initial: (density: 1, pressure: 1)", "");
    for (text, phrase) in [
        (plain(free, ""), "is immersed"),
        (plain("refine: (adapt: (on: Vorticity, levels: 1))", ""), "adapt"),
        (plain("refine: (coupling: Recalibrated)", ""), "Recalibrated"),
        (
            plain("", "").replace("0.01)", "0.1)").replace("viscosity: 0.1", "viscosity: 0.01"),
            "each of 3 devices needs 4",
        ),
        (gas, "Pond"),
    ] {
        let sandbox = Sandbox::with_case(&text);
        for arguments in ["run a.ron", "check a.ron"] {
            run(&sandbox, Parts::Threads(3), arguments).expect(2, &[phrase, "a.ron:"]);
        }
        assert!(!sandbox.path("out").exists());
    }
}

#[test]
fn parts_hold_a_case_that_one_device_cannot() {
    let sandbox = Sandbox::with_case(&plain("", ""));
    sandbox.run_with_limits("memory=2e5", "run a.ron").expect(2, &["would fit"]);
    Finished::of(command(&sandbox, Parts::Threads(3), "run a.ron").env("EDDYLINE_LIMITS", "memory=2e5")).expect(0, &[]);
    let summary = sandbox.json("out/a/summary.json");
    assert_eq!(summary["parts"], 3);
    assert!((36.0..42.0).contains(&summary["bytes_per_cell"].as_f64().unwrap()), "{summary}");
}

#[test]
fn a_failure_in_one_part_ends_all_with_its_message() {
    let sandbox = Sandbox::with_case(&plain("", ""));
    sandbox.run("run a.ron --adapters 0,0,nonesuch").expect(2, &["part 2: there is no adapter `nonesuch`"]);
    if cfg!(feature = "mpi") {
        let program = env!("CARGO_BIN_EXE_eddyline");
        let mut command = mpirun(&sandbox);
        command.args([
            "-n",
            "2",
            program,
            "run",
            "a.ron",
            ":",
            "-n",
            "1",
            "env",
            "WGPU_BACKEND=webgpu",
            program,
            "run",
            "a.ron",
        ]);
        let stderr = Finished::of(&mut command).expect(4, &["part 2: found no Vulkan"]).stderr;
        assert_eq!(stderr.matches("error:").count(), 1, "{stderr}");
        let sweep = ["-n", "1", program, "run", "a.ron", ":", "-n", "1", program, "run", "b.ron"];
        Finished::of(mpirun(&sandbox).args(sweep)).expect(2, &["different arguments"]);
    } else {
        Finished::of(sandbox.command("run a.ron").env("PMI_SIZE", "2")).expect(2, &["--features mpi"]);
    }
    // The fluid runs away in the last part alone.
    sandbox.write(
        "a.ron",
        plain(r#"acceleration: ["if(y > 0.9, 1e6*t, 0)", 0], numerics: (lattice_speed: 0.05)"#, "run: (steps: 400)"),
    );
    run(&sandbox, Parts::Ranks(2), "run a.ron").expect(3, &["diverged"]);
    assert_eq!(sandbox.json("out/a/summary.json")["status"], "diverged");
}

#[cfg(unix)]
#[test]
fn a_checkpoint_that_cannot_be_written_leaves_the_parts_in_step() {
    let sandbox = Sandbox::with_case(&plain("", "output: (fields: ())").replace("cell: 0.01", "cell: 0.002"));
    sandbox.write("out/a/keep", "");
    std::os::unix::fs::symlink("/dev/full", sandbox.path("out/a/checkpoint.part")).unwrap();
    run(&sandbox, Parts::Threads(2), "run a.ron").expect(4, &["checkpoint", "space"]);
    assert!(sandbox.read("out/a/fields/00000.vti").len() > 4_000_000);
}

#[test]
fn porous_zones_are_shared_and_resumed_on_a_box_and_on_levels() {
    let zones = r#"zones: {
        "bush": Porous(shape: Sphere(center: [1.4, 1.3], radius: 0.6), permeability: [1e-3, 1e-5], axes: [[1, 2]]),
        "screen": Porous(shape: Box(min: [0.22, -1], max: [0.27, 3]), forchheimer: 40),
    },"#;
    for refine in ["", "refine: (boxes: [(min: [1.2, 0.8], max: [1.8, 1.6], level: 1)]),"] {
        let sandbox = sandbox_for("D2Q9", "", &format!("{TUNNEL} {zones} {refine}"));
        assert_shares(&sandbox, Parts::Ranks(3), &[Parts::Threads(2), Parts::Threads(1)]);
        assert!(sandbox.columns("one/history.csv")["screen.pressure_drop"].iter().any(|&drop| drop > 0.1));
    }
}
