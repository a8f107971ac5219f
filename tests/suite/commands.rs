//! The commands, and how a run ends.

use crate::case_files::CHANNEL;
use crate::support::*;

fn expecting(value: f64) -> String {
    CHANNEL.replace(
        "output:",
        &format!(r#"expect: [(quantity: "rod.position.x", value: {value}, within: 0.01, source: "a|b")], output:"#),
    )
}

#[test]
fn every_example_can_be_printed_and_checked_in_an_empty_folder() {
    let sandbox = Sandbox::new();
    let list = sandbox.run("example").expect(0, &["car", "schaefer-turek-2d1"]).stdout;
    for name in list.lines().map(|line| line.split(' ').next().unwrap()) {
        sandbox.write("a.ron", sandbox.run(&format!("example {name}")).expect(0, &["Case("]).stdout);
        let report = sandbox.run("check a.ron").expect(0, &["cells", "memory", "time step", "steps"]);
        if ["model: Flow", "model: Pond"].iter().any(|model| sandbox.text("a.ron").contains(model)) {
            assert!(report.stdout.contains("Reynolds") && report.stdout.contains("Mach"), "{name}");
            assert!(report.stdout.contains("relaxation") != report.stdout.contains("Euler, of order"), "{name}");
        }
        assert!(!report.stdout.contains("warning: mesh"), "{name}: {}", report.stdout);
    }
    assert!(!sandbox.path("out").exists());
}

#[test]
fn check_says_what_it_changed_and_what_is_risky() {
    let text = CHANNEL
        .replace("cell: 0.025", "cell: 0.03")
        .replace("bodies:", "numerics: (collision: Bgk, lattice_speed: 0.3), bodies:");
    let halved = CHANNEL.replace("bodies:", "numerics: (storage: F16), bodies:");
    Sandbox::with_case(&halved).run("check a.ron").expect(0, &["warning: F16"]);
    let text = text.replace("1e-2", "1e-6").replace("Outlet(pressure: 0)", "Wall");
    Sandbox::with_case(&text)
        .run("check a.ron")
        .expect(0, &["to [0.99, 0.39]", "will compress", "no turbulence model", "no way out"]);
}

#[test]
fn expectations_decide_the_exit_code() {
    let sandbox = Sandbox::new();
    sandbox.write("cases/good.ron", expecting(0.3));
    sandbox.write("cases/deeper/bad.ron", expecting(0.4));
    sandbox.write("cases/long.ron", expecting(0.3).replace("until: 0.5", "until: 1e5"));
    sandbox.run("run cases/good.ron").expect(0, &["pass"]);
    sandbox.run("run cases/deeper/bad.ron").expect(1, &["FAIL", "-25%"]);
    assert_eq!(sandbox.json("out/bad/summary.json")["status"], "finished");
    sandbox
        .run("validate cases/good.ron --markdown")
        .expect(0, &[r"| rod.position.x | 0.3 | 0.3 | 0% | 1% | pass | a\|b |"]);
    let report = sandbox.run("validate cases --quick").expect(1, &["1 passed, 1 failed, 1 left out"]);
    assert!(report.stderr.matches("software driver").count() <= 1);
}

#[test]
fn results_are_replaced_only_when_asked_and_only_our_own() {
    let sandbox = Sandbox::with_case(
        &CHANNEL.replace("probes:", r#"images: {"u": Slice(field: Speed, every: "H/4", size: 64)}, probes:"#),
    );
    sandbox.write("out/a/images/u/notes.png", "mine");
    sandbox.run("run a.ron").expect(0, &[]);
    let first = sandbox.read("out/a/history.csv");
    sandbox.run("run a.ron --set peak=1").expect(2, &["--overwrite"]);
    sandbox.run("run a.ron --set H=-1 --overwrite").expect(2, &[]);
    assert!(sandbox.read("out/a/history.csv") == first && sandbox.path("out/a/images/u/00005.png").exists());
    sandbox.run("run out/a/case.ron --out out/a --set H=1 --overwrite").expect(0, &[]);
    assert!(sandbox.read("out/a/history.csv") != first && !sandbox.path("out/a/images/u/00005.png").exists());
    assert_eq!(sandbox.text("out/a/images/u/notes.png"), "mine");
    assert_eq!(sandbox.text("out/a/case.ron"), sandbox.text("a.ron"));
}

#[test]
fn a_run_that_diverges_stops_soon_and_keeps_its_files() {
    let text = CHANNEL
        .replace("1e-2", "1e-7")
        .replace("until: 0.5", "until: 1000")
        .replace("probes:", "fields: (every: 0.1), probes:");
    let sandbox = Sandbox::with_case(&text.replace("bodies:", "numerics: (collision: Bgk), bodies:"));
    sandbox.run("run a.ron").expect(3, &["diverged by t = ", "(step ", " at [", "Regularized"]);
    let summary = sandbox.json("out/a/summary.json");
    assert!(summary["status"] == "diverged" && summary["time"].as_f64().unwrap() < 5.0);
    assert!(
        sandbox
            .columns("out/a/history.csv")
            .values()
            .all(|column| column.len() > 5 && column.iter().all(|value| value.is_finite()))
    );
    assert!(sandbox.text("out/a/fields.pvd").contains("00001.vti"));
}

#[test]
fn with_no_adapter_the_error_says_what_to_install() {
    let sandbox = Sandbox::with_case(CHANNEL);
    for command in ["run a.ron", "adapters", "bench"] {
        sandbox.run_without_adapter(command).expect(4, &["mesa-vulkan-drivers"]);
    }
    let adapters = sandbox.run("adapters").expect(0, &["0: ", "storage bindings"]).stdout;
    let notes = sandbox.run("run a.ron --adapter 0").expect(0, &[]).stderr.matches("software driver").count();
    assert_eq!(notes, usize::from(adapters.lines().next().unwrap().contains("(Cpu")));
}

#[cfg(unix)]
#[test]
fn a_full_disk_is_exit_4_and_leaves_no_half_file() {
    let text = CHANNEL
        .replace("cell: 0.025", "cell: 0.001")
        .replace("until: 0.5", "steps: 2")
        .replace("probes:", "fields: (), probes:");
    let sandbox = Sandbox::with_case(&text);
    sandbox.write("out/a/fields/keep", "");
    std::os::unix::fs::symlink("/dev/full", sandbox.path("out/a/fields/00000.vti.part")).unwrap();
    sandbox.run("run a.ron").expect(4, &["00000.vti", "space"]);
    assert_eq!(sandbox.path("out/a/fields").read_dir().unwrap().count(), 1);
    assert!(!sandbox.columns("out/a/history.csv")["time"].is_empty());
}

#[cfg(unix)]
#[test]
fn an_interrupted_run_writes_its_summary() {
    let sandbox = Sandbox::with_case(&CHANNEL.replace("until: 0.5", "until: 1000"));
    let mut child = sandbox
        .command("run a.ron")
        .stdout(std::process::Stdio::null())
        .stderr(std::process::Stdio::null())
        .spawn()
        .unwrap();
    while !sandbox.path("out/a/history.csv").exists() && child.try_wait().unwrap().is_none() {
        std::thread::sleep(std::time::Duration::from_millis(20));
    }
    Finished::of(std::process::Command::new("sh").args(["-c", &format!("kill -INT {}", child.id())])).expect(0, &[]);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    let summary = sandbox.json("out/a/summary.json");
    assert_eq!(summary["status"], "interrupted");
    assert_near(*sandbox.columns("out/a/history.csv")["time"].last().unwrap(), summary["time"].as_f64().unwrap(), 1e-9);
}

#[test]
fn kernels_are_written_without_a_device() {
    let sandbox = Sandbox::with_case(CHANNEL);
    sandbox.run_without_adapter("kernels a.ron --out k").expect(0, &[]);
    for name in ["stream_collide_even", "stream_collide_odd", "bounce_back", "open_faces"] {
        assert!(sandbox.text(&format!("k/{name}.wgsl")).contains("@compute"));
        assert_eq!(sandbox.read(&format!("k/{name}.spv"))[..4], 0x0723_0203u32.to_ne_bytes());
    }
}

#[test]
fn bench_prints_its_rows_as_json() {
    let output =
        Sandbox::new().run("bench --size 48 --lattice d2q9 --collision trt --storage f16 --json").expect(0, &[]).stdout;
    let rows: Vec<serde_json::Value> = serde_json::from_str(&output).unwrap();
    assert_eq!(rows.len(), 4);
    assert!(rows[3]["regrid_share"].as_f64().unwrap() > 0.0);
    for row in rows {
        assert!(row["name"].as_str().unwrap().ends_with("D2Q9 Trt F16") && row["adapter"].is_string());
        assert_near(row["gb_per_s"].as_f64().unwrap(), row["mlups"].as_f64().unwrap() * 0.036, 1e-9);
        assert!(row["copy_mlups"].as_f64().unwrap() > 0.0 && row["bytes_per_cell"].as_f64().unwrap() >= 18.0);
        assert!(row["spread"].as_f64().unwrap() >= 0.0 && row["bytes_moved"] == 36.0);
    }
    Sandbox::new().run("bench --only tunel").expect(2, &["no row has `tunel`"]);
}

#[test]
fn a_profile_counts_every_dispatch_and_changes_no_result() {
    let sandbox = Sandbox::with_case(&CHANNEL.replace("until: 0.5", "steps: 1101"));
    sandbox.run("run a.ron --out plain").expect(0, &[]);
    sandbox.run("run a.ron --profile").expect(0, &["stream_collide_odd", "dispatches"]);
    assert!(sandbox.read("plain/history.csv") == sandbox.read("out/a/history.csv"));
    let summary = sandbox.json("out/a/summary.json");
    let timings = summary["profile"].as_array().unwrap();
    for (kernel, dispatches) in [("stream_collide_even", 551), ("stream_collide_odd", 550)] {
        let timing = timings.iter().find(|timing| timing["kernel"] == kernel).unwrap();
        assert!(timing["dispatches"] == dispatches && timing["seconds"].as_f64().unwrap() > 0.0, "{timing}");
    }
}

#[test]
fn completions_know_the_commands_and_the_examples() {
    for shell in ["bash", "zsh", "fish", "powershell"] {
        Sandbox::new().run(&format!("completions {shell}")).expect(0, &["tunnel", "overwrite"]);
    }
    Sandbox::new().run("completions bash").expect(0, &["schaefer-turek-2d1"]);
}

#[test]
fn a_picture_that_fails_at_the_end_costs_no_other_result() {
    let sandbox = Sandbox::with_case(
        &CHANNEL.replace("output: (", r#"output: (fields: (), images: {"u": Slice(field: Speed)}, "#),
    );
    sandbox.write("out/a/images/u", "in the way");
    sandbox.run("run a.ron").expect(4, &["cannot write"]);
    assert!(
        sandbox.json("out/a/summary.json")["quantities"]["rod.cd"].is_f64()
            && sandbox.path("out/a/fields.pvd").exists()
    );
}

#[test]
fn outputs_with_nothing_to_show_are_refused_and_so_are_endless_rings() {
    let rings = "Ring(count: 720, shape: Ring(count: 720, shape: Sphere(center: [0.3, 0.2], radius: 0.06)))";
    assert_refuses(&Sandbox::new(), CHANNEL, &[("Sphere(center: [0.3, 0.2], radius: 0.06)", rings, "copies")]);
    assert_refuses(
        &Sandbox::new(),
        &project_text("tests/fixtures/format-1/splines.ron"),
        &[
            ("output: (", "output: (surfaces: (), ", "need bodies"),
            ("output: (", r#"output: (images: {"a": Slice(field: Speed, grid: true)}, "#, "in 1D"),
        ],
    );
}

#[test]
fn selftest_reports_its_checks_as_json() {
    let sandbox = Sandbox::new();
    let finished = sandbox.run_with_limits("binding_bytes=3e6,f16=0", "selftest --json --only nan,restart,binding");
    let report: serde_json::Value = serde_json::from_str(&finished.expect(0, &[]).stdout).unwrap();
    let statuses: Vec<&str> =
        report["checks"].as_array().unwrap().iter().map(|check| check["status"].as_str().unwrap()).collect();
    assert_eq!(statuses, ["passed", "passed", "passed", "passed", "skipped"], "{report}");
    assert!(report["passed"] == true && report["adapter"].is_string());
    sandbox.run_with_limits("memory=1000", "selftest --only elastic").expect(1, &["FAIL"]);
    sandbox.run("selftest --only nothing").expect(2, &["no check has"]);
}

#[test]
fn long_selftest_passes_and_gives_the_headline_rates() {
    let report: serde_json::Value =
        serde_json::from_str(&Sandbox::new().run("selftest --json").expect(0, &[]).stdout).unwrap();
    assert!(report["checks"].as_array().unwrap().iter().all(|check| check["status"] == "passed"), "{report}");
    let rates = report["rates"].as_array().unwrap();
    assert!(rates.len() == 4 && rates[0]["name"].as_str().unwrap().starts_with("car"), "{report}");
    assert!(rates.iter().all(|row| row["share_of_copy"].as_f64().unwrap() > 0.0));
}
