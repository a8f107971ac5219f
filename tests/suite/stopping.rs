//! A run that is stopped, or loses its folder, ends soon and keeps what it can; and `check` answers soon.

use std::process::{Child, Command};

use crate::resume::{start, wait_for};
use crate::support::*;

pub const CHANNEL: &str = r#"Case(
    format: 1,
    parameters: {"steps": 1e9},
    domain: (min: [0, 0], max: [2, 1], cell: 0.1),
    model: Flow(
        fluid: (density: 1, viscosity: 0.02),
        boundaries: {XMin: Inlet(velocity: [1, 0]), XMax: Outlet, YMin: Wall, YMax: Wall},
    ),
    run: (steps: "steps"),
    output: (),
)"#;

fn running(sandbox: &Sandbox) -> Child {
    let mut child = start(sandbox, "run a.ron");
    assert!(wait_for(&mut child, || sandbox.path("out/a/history.csv").metadata().is_ok_and(|file| file.len() > 0)));
    child
}

#[cfg(unix)]
fn signal(child: &Child, times: usize) {
    let script = format!("kill -TERM {}; sleep 0.002; ", child.id()).repeat(times);
    Finished::of(Command::new("sh").args(["-c", &script])).expect(0, &[]);
}

/// The runs have no end, so these would hang if they did not stop.
#[cfg(unix)]
#[test]
fn a_run_whose_folder_is_deleted_or_moved_stops_with_exit_4() {
    // Frames make the folder again.
    for output in ["output: ()", "output: (history: (every: 1e9), fields: (every: 0.5))"] {
        let sandbox = Sandbox::with_case(&CHANNEL.replace("output: ()", output));
        let mut child = running(&sandbox);
        std::fs::rename(sandbox.path("out"), sandbox.path("gone")).unwrap();
        std::fs::remove_dir_all(sandbox.path("gone")).unwrap();
        assert_eq!(child.wait().unwrap().code(), Some(4), "{output}");
    }
}

#[cfg(unix)]
#[test]
fn a_deleted_history_is_written_again_and_two_signals_at_once_are_one() {
    let sandbox = Sandbox::with_case(CHANNEL);
    let mut child = running(&sandbox);
    std::fs::remove_file(sandbox.path("out/a/history.csv")).unwrap();
    signal(&child, 2);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(sandbox.columns("out/a/history.csv")["time"][0], 0.0);
    let steps = sandbox.json("out/a/summary.json")["steps"].as_u64().unwrap();
    sandbox.run(&format!("run a.ron --resume --set steps={}", steps + 10)).expect(0, &[&format!("(step {steps})")]);
}

#[test]
fn a_frame_that_cannot_be_written_leaves_a_checkpoint_and_a_summary() {
    let output = r#"output: (fields: (every: 0.1), images: {"u": Slice(field: Speed, every: 0.1, size: 64)})"#;
    let sandbox = Sandbox::with_case(&CHANNEL.replace("1e9", "400").replace("output: ()", output));
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    for (out, frame) in [("field", "fields/00003.vti"), ("picture", "images/u/00003.png")] {
        sandbox.write(&format!("{out}/{frame}.part/in the way"), "");
        sandbox.run(&format!("run a.ron --out {out}")).expect(4, &[frame, "--resume"]);
        let summary = sandbox.json(&format!("{out}/summary.json"));
        assert!(summary["status"] == "interrupted" && summary["steps"].as_u64() < Some(400), "{summary}");
        assert!(sandbox.text(&format!("{out}/report.html")).contains("cannot write"));

        std::fs::remove_dir_all(sandbox.path(&format!("{out}/{frame}.part"))).unwrap();
        sandbox.run(&format!("run a.ron --out {out} --resume")).expect(0, &["going on from"]);
        for file in ["history.csv", "fields.pvd", "fields/00003.vti", "fields/00020.vti"] {
            assert!(sandbox.read(&format!("{out}/{file}")) == sandbox.read(&format!("whole/{file}")), "{out}/{file}");
        }
        assert!(sandbox.path(&format!("{out}/{frame}")).is_file());
    }
}

#[test]
fn a_grid_or_a_shape_that_is_far_too_fine_is_refused_before_it_is_laid_out() {
    let flow = r#"fluid: (density: 1, viscosity: 0.01), reference: (speed: 1),
        bodies: {"b": (shape: Sphere(center: [0.5, 0.5, 0.5], radius: 0.2))}, refine: ()"#;
    assert_refuses(
        &Sandbox::new(),
        &case_text("min: [0, 0, 0], max: [1, 1, 1], cell: 0.0625", flow, ""),
        &[
            // The shell is 8 cells thick on each of 4 π r² / h², which is 2e10; whole blocks add a half.
            ("refine: ()", "refine: (near_bodies: (level: 12))", "e10 cells"),
            ("refine: ()", "refine: (boxes: [(min: [0, 0, 0], max: [1, 1, 0.25], level: 12)])", "about 7e13 cells"),
            ("Sphere(center: [0.5, 0.5, 0.5], radius: 0.2)", r#"Implicit("sin(1e9*x*y*z)")"#, "changes its sign"),
        ],
    );
}
