//! `eddyline tunnel`, and what it shares with `run`: ending on a certain mean, and the reasons for doubt.

use glam::DVec3;

use crate::meshes::{binary_stl, cuboid, sphere};
use crate::support::*;

fn with_mesh(name: &str, size: DVec3) -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write(name, binary_stl("", &cuboid(DVec3::splat(70.0), 70.0 + size, 1)));
    sandbox
}

fn mean(sandbox: &Sandbox, out: &str, series: &str) -> f64 {
    sandbox.json(&format!("out/{out}/summary.json"))["quantities"][format!("body.{series}.mean")].as_f64().unwrap()
}

#[test]
fn long_a_cube_is_stable_for_five_passes_at_any_reynolds_number() {
    let sandbox = with_mesh("cube.stl", DVec3::splat(1000.0));
    for viscosity in [1e-3, 1e-5, 5e-7] {
        let command = format!(
            "tunnel cube.stl --speed 10 --scale 0.001 --viscosity {viscosity} --cells 6 --passes 5 --overwrite"
        );
        sandbox.run(&command).expect(0, &["1 x 1 x 1 m", "drag", " N ", "cd ", "rough", "6 cells across"]);
        let drag = mean(&sandbox, "cube", "cd");
        println!("Re {}: cd {drag}", 10.0 / viscosity);
        assert!((0.8..1.6).contains(&drag), "{drag}");
        assert_near(mean(&sandbox, "cube", "force.x"), drag * 0.5 * 1.204 * 100.0, 0.002);
    }
    for file in ["images/speed/00010.png", "fields.pvd", "surfaces/body.pvd"] {
        assert!(sandbox.path(&format!("out/cube/{file}")).exists(), "{file}");
    }
    sandbox.run("check out/cube/case.ron").expect(0, &["LogLaw"]);
}

#[test]
fn long_a_plate_with_its_nose_up_lifts_whichever_way_the_wind_blows() {
    let run = |size: DVec3, options: &str, along: &str, up: &str| {
        let sandbox = with_mesh("a\"b.stl", size);
        sandbox
            .run(&format!("tunnel a\"b.stl --out out/p --speed 0.01 --angle 20 --cells 30000 --passes 1 {options}"))
            .expect(0, &[]);
        [mean(&sandbox, "p", "cd"), mean(&sandbox, "p", "cl"), mean(&sandbox, "p", along), mean(&sandbox, "p", up)]
    };
    let [drag, lift, along, up] = run(DVec3::new(1.0, 1.0, 0.05), "", "force.x", "force.z");
    assert!(lift > 0.5 * drag && along > 0.0 && up > 0.0);
    let turned = run(DVec3::new(0.05, 1.0, 1.0), "--direction -y --up -x", "force.y", "force.x");
    turned.into_iter().zip([drag, lift, -along, -up]).for_each(|(value, expected)| assert_near(value, expected, 0.1));
}

#[test]
fn the_options_reach_the_case_and_bad_ones_are_refused() {
    let sandbox = with_mesh("m.stl", DVec3::new(2.0, 1.0, 1.0));
    let case = sandbox
        .run("tunnel m.stl --speed 3 --fluid water --ground 0.25 --cells 20 --print")
        .expect(0, &["ZMin: Wall(", "998.2", ", 69.75]"]);
    sandbox.write("a.ron", case.stdout);
    sandbox.run("check a.ron").expect(0, &["level            2:", "each 0.1 across"]);
    sandbox
        .run("tunnel example:car.stl --scale 0.001 --speed 3 --cells 8 --print")
        .expect(0, &["\"example:car.stl\"", "8 cells along"]);
    assert!(!sandbox.run("tunnel m.stl --speed 3 --cells 64 --levels 0 --print").stdout.contains("refine"));
    for (options, phrase) in [
        ("--speed -1", "positive"),
        ("--speed 1 --up x", "up axis"),
        ("--speed 1 --direction w", "-z"),
        ("--speed 1 --floor rolling", "moving"),
        ("--speed 1 --symmetry --yaw 5", "--yaw"),
        ("--speed 1 --cells 1000000000000 --levels 0", "would fit"),
        ("--speed 1 --cells 1000000000000", "more than"),
    ] {
        sandbox.run(&format!("tunnel m.stl {options}")).expect(2, &[phrase]);
    }
    sandbox.run("tunnel n.stl --speed 1").expect(2, &["`m.stl`"]);
}

#[test]
fn long_a_body_that_lies_on_a_modelled_ground_is_stable() {
    let sandbox = Sandbox::new();
    sandbox.write("car.stl", std::fs::read(in_project("cases/gallery/car.stl")).unwrap());
    sandbox.run("tunnel car.stl --speed 30 --ground --cells 60000 --levels 2 --passes 0.2").expect(0, &["LogLaw"]);
    assert!(sandbox.json("out/car/summary.json")["quantities"]["max_speed.max"].as_f64().unwrap() < 60.0);
}

/// The numbers in the rest of the first line that has `label`.
fn numbers_after(text: &str, label: &str) -> Vec<f64> {
    let line = text.split_once(label).unwrap_or_else(|| panic!("no `{label}` in:\n{text}")).1.lines().next().unwrap();
    line.split([' ', ',', '[', ']', '(', ')', '}']).filter_map(|word| word.parse().ok()).collect()
}

/// The case for `m.stl`, and what `check` says of it.
fn checked(sandbox: &Sandbox, options: &str) -> (String, String) {
    let case = sandbox.run(&format!("tunnel m.stl --speed 30 --print {options}")).expect(0, &[]).stdout;
    sandbox.write("a.ron", &case);
    (case, sandbox.run_without_adapter("check a.ron").expect(0, &[]).stdout)
}

/// The corners of the box that follows `label` in a case, from the lowest corner of the mesh.
fn corners(case: &str, label: &str) -> [DVec3; 2] {
    let numbers = numbers_after(case, label);
    [0, 3].map(|first| DVec3::from_slice(&numbers[first..]) - 70.0)
}

const FINEST_BOX: &str = "boxes: [\n";

#[test]
fn the_grid_has_the_cells_that_were_asked_for() {
    let shapes = [[1.0, 1.0, 1.0], [3.6, 1.35, 1.0], [0.02, 1.0, 1.0], [8.0, 1.0, 1.0], [1.0, 6.0, 0.12]];
    let options = ["", "--ground 0.1", "--symmetry", "--symmetry --ground", "--levels 0", "--up -y --ground 0.3"];
    let counts = [5000, 30_000, 120_000, 500_000, 2_000_000];
    for (n, size) in shapes.into_iter().enumerate() {
        let sandbox = with_mesh("m.stl", size.into());
        for (k, options) in options.into_iter().enumerate() {
            let wanted = counts[(n + k) % counts.len()];
            let facts = checked(&sandbox, &format!("--cells {wanted} {options}")).1;
            let share = numbers_after(&facts, "cells")[0] / f64::from(wanted);
            assert!((0.9..1.1).contains(&share), "{size:?} --cells {wanted} {options}:\n{facts}");
        }
    }
    let sandbox = with_mesh("m.stl", DVec3::ONE);
    sandbox.run("tunnel m.stl --speed 30 --print --cells 5000 --levels 1").expect(0, &["warning: the nearest grid"]);
}

#[test]
fn the_finest_level_holds_the_recirculation_and_the_gap_in_a_wide_tunnel() {
    // The length of a body of unit width, and the least and the most room behind it.
    for (length, behind) in [(0.05, 2.4..2.6), (1.0, 1.9..2.1), (3.0, 1.4..1.6), (6.0, 0.9..1.1)] {
        let size = DVec3::new(length, 1.0, 1.0);
        let sandbox = with_mesh("m.stl", size);
        for gap in [None, Some(0.75)] {
            let ground = gap.map_or(String::new(), |gap| format!("--ground {gap}"));
            let case = checked(&sandbox, &format!("--cells {} {ground}", 16.0 * size.max_element())).0;
            let [low, high] = corners(&case, FINEST_BOX);
            assert!(behind.contains(&(high.x - length)), "{case}");
            assert!((-low).min(high - size).min_element() > 5.99 / 16.0, "{case}");
            let [min, max] = corners(&case, "domain:");
            assert!((max - min).y * (max - min).z > 50.0 && min.x <= -4.0, "{case}");
            assert!(gap.is_none_or(|gap| low.z == -gap && min.z == -gap), "{case}");
        }
    }
}

#[test]
fn the_floor_is_fixed_or_moving_and_implies_a_ground() {
    let sandbox = with_mesh("m.stl", DVec3::ONE);
    for (options, face, gap) in [
        ("--floor fixed", "ZMin: Wall,", 0.0),
        ("--floor moving", "ZMin: Wall(velocity: [\"speed\", 0, 0])", 0.0),
        ("--floor fixed --ground 0.5", "ZMin: Wall,", 0.5),
    ] {
        let case = checked(&sandbox, &format!("--cells 8 {options}")).0;
        assert!(case.contains(face) && corners(&case, "domain:")[0].z == -gap, "{case}");
    }
    sandbox.run("tunnel m.stl --speed 30 --cells 8 --floor fixed --print").expect(0, &["boundary layer"]);
}

#[test]
fn a_half_model_is_cut_in_the_middle_and_must_be_symmetric() {
    let sandbox = with_mesh("m.stl", DVec3::new(2.0, 1.0, 1.5));
    for (options, face, axis, middle) in
        [("--angle 10", "YMin: Symmetry", 1, 0.5), ("--up y", "ZMin: Symmetry", 2, 0.75)]
    {
        let case = checked(&sandbox, &format!("--cells 16 --symmetry {options}")).0;
        assert!(case.contains(face) && (corners(&case, "domain:")[0][axis] - middle).abs() < 1e-9, "{case}");
    }
    let command = "tunnel m.stl --speed 30 --cells 16 --symmetry --print";
    // An odd number of facets round it, which are no mirror images of each other.
    let ball = sphere(DVec3::ZERO, 1.0, 41).into_iter().map(|corners| corners.map(|p| DVec3::new(p.y, p.x, -p.z)));
    sandbox.write("m.stl", binary_stl("", &ball.collect()));
    assert!(!sandbox.run(command).expect(0, &[]).stderr.contains("warning"));
    for (side, code, phrase) in [(0.1, 0, "warning: "), (0.4, 2, "drop --symmetry")] {
        let lump = cuboid(DVec3::Z, DVec3::Z + side, 1);
        sandbox.write("m.stl", binary_stl("", &[cuboid(DVec3::ZERO, DVec3::ONE, 1), lump].concat()));
        sandbox.run(command).expect(code, &["no mirror image in the plane y = 0.5", phrase]);
    }
}

#[test]
fn the_run_ends_on_a_certain_drag_unless_the_passes_are_given() {
    let sandbox = with_mesh("m.stl", DVec3::new(6.0, 1.0, 1.0));
    let (case, facts) = checked(&sandbox, "--cells 24");
    assert!(case.contains("\"transit\": \"6/speed\"") && facts.contains("until the mean of body.cd is certain"));
    let (case, facts) = checked(&sandbox, "--cells 24 --passes 3");
    let [min, max] = corners(&case, "domain:");
    assert!(!facts.contains("certain"));
    assert_near(numbers_after(&facts, "to t =")[0], 3.0 * (max.x - min.x) / 30.0, 0.005);
}

#[test]
fn a_tunnel_of_release_1_goes_on_with_its_own_grid() {
    let sandbox = with_mesh("m.stl", DVec3::ONE);
    let case = checked(&sandbox, "--cells 4 --passes 0.02").0;
    let (body, _) = case.split_once('\n').unwrap().1.split_once("output:").unwrap();
    sandbox.write("a.ron", format!("// A wind tunnel, as `eddyline tunnel` laid it out.\n{body})"));
    sandbox.run("run a.ron --out out/m").expect(0, &[]);
    let before = sandbox.json("out/m/summary.json");
    sandbox.run("tunnel m.stl --speed 31 --cells 6 --resume").expect(2, &["when the run began", "case.ron --resume"]);
    sandbox
        .run("tunnel m.stl --speed 30 --cells 6 --resume --passes 0.04")
        .expect(0, &["going on from", "statistical error", "rough", "only 4 cells across"]);
    let after = sandbox.json("out/m/summary.json");
    assert!(after["cells"] == before["cells"] && after["steps"].as_u64() > before["steps"].as_u64());
}

/// A shear flow that swings about a mean of 1, or drifts from it.
const SWAYING: &str = r#"Case(
    format: 1,
    parameters: {"end": 60, "drift": 0, "after": 12},
    domain: (min: [0, 0], max: [0.5, 1], cell: 0.125),
    model: Flow(
        fluid: (density: 1, viscosity: 0.5),
        reference: (speed: 2),
        boundaries: {YMin: Wall, YMax: Wall(velocity: ["2 + 0.3*sin(5*t) + drift*t", 0])},
    ),
    run: (until: "end", average_from: 3, certain: (series: "p.velocity.x", within: 0.01, after: "after")),
    output: (probes: {"p": [0.25, 0.5]}),
)"#;

#[test]
fn a_run_ends_when_its_mean_is_certain_and_a_resumed_one_at_the_same_step() {
    let sandbox = Sandbox::with_case(SWAYING);
    assert!(!sandbox.run("run a.ron --out whole").expect(0, &[]).stderr.contains("warning"));
    let whole = sandbox.json("whole/summary.json");
    let end = whole["time"].as_f64().unwrap();
    assert!(end > 13.0 && end < 59.0, "{end}");
    assert_near(whole["quantities"]["p.velocity.x.mean"].as_f64().unwrap(), 1.0, 0.01);
    for (stop, reason) in [(5.3, "not judged before"), (12.5, "statistical error")] {
        sandbox.run(&format!("run a.ron --out broken --resume --set end={stop}")).expect(0, &["latest end", reason]);
    }
    for _ in 0..2 {
        sandbox.run("run a.ron --out broken --resume --set end=60").expect(0, &[]);
        assert!(sandbox.read("whole/history.csv") == sandbox.read("broken/history.csv"));
        assert_eq!(whole["quantities"], sandbox.json("broken/summary.json")["quantities"]);
    }
}

#[test]
fn a_drifting_mean_runs_to_the_latest_end_and_says_so() {
    let sandbox = Sandbox::with_case(&SWAYING.replace("0.3*sin(5*t) + ", ""));
    sandbox.run("run a.ron --set drift=5e-4 --set end=30").expect(0, &["finished at t = 30", "drifts"]);
    let summary = sandbox.json("out/a/summary.json");
    assert!(summary["quantities"]["p.velocity.x.uncertainty"].as_f64().unwrap() < 0.01);
    assert!(summary["warnings"][0].as_str().unwrap().contains("drifts"));
    let edits = [
        ("until: \"end\", ", "steady: 1e-3, ", "needs a latest end"),
        ("series: \"p.velocity.x\"", "series: \"p.velocity\"", "p.velocity.x"),
        ("within: 0.01, ", "", "needs one tolerance"),
    ];
    assert_refuses(&sandbox, SWAYING, &edits);
}

/// A square of 8 cells in fast air, 2 cells above the ground. The wind rises.
const CRAMPED: &str = r#"Case(
    format: 1,
    domain: (min: [0, 0], max: [8, 5], cell: 0.125),
    model: Flow(
        fluid: (density: 1.2, viscosity: 1.5e-5),
        boundaries: {XMin: Inlet(velocity: ["120*(1 + 5*t)", 0]), XMax: Outlet, YMin: Wall, YMax: Slip},
        initial: (velocity: [120, 0]),
        bodies: {"b": (shape: Box(min: [2, 0.25], max: [3, 1.25]))},
    ),
    run: (until: 0.2, average_from: 0.05),
)"#;

#[test]
fn a_run_gives_its_doubts_about_a_body_in_a_turbulent_outer_stream_alone() {
    let sandbox = Sandbox::with_case(CRAMPED);
    let doubts = ["blocks 20% of", "only 8 cells across", "ground is only 2 cells", "is at Mach", "; run longer"];
    sandbox.run("run a.ron").expect(0, &doubts).expect(0, &["statistical error of the mean alone"]);
    let warnings = sandbox.json("out/a/summary.json")["warnings"].to_string();
    let report = sandbox.text("out/a/report.html");
    assert!(doubts.iter().all(|doubt| warnings.contains(doubt) && report.contains(doubt)), "{warnings}");

    let brief = CRAMPED.replace("until: 0.2, average_from: 0.05", "steps: 2");
    let output = |edits: &[(&str, &str)]| {
        sandbox.write("a.ron", edits.iter().fold(brief.clone(), |text, (from, to)| text.replace(from, to)));
        sandbox.run("run a.ron --overwrite").expect(0, &[]).stdout
    };
    let laminar = [("1.5e-5", "1.5")];
    let duct = [("YMax: Slip", "YMax: Wall")];
    let half_duct = [("YMin: Wall, YMax: Slip", "YMin: Slip, YMax: Wall"), ("0.25]", "-1]")];
    for edits in [&laminar[..], &duct, &half_duct] {
        assert!(!output(edits).contains("rough"), "{edits:?}");
    }
    let half = output(&[("YMin: Wall", "YMin: Slip"), ("0.25]", "-1.25]")]);
    assert!(half.contains("blocks 25% of") && half.contains("only 20 cells") && !half.contains("ground"), "{half}");
    let sound = output(&[("max: [8, 5], cell: 0.125", "max: [4, 21], cell: 0.03125"), ("120", "10")]);
    assert!(doubts.iter().all(|doubt| !sound.contains(doubt)), "{sound}");
}
