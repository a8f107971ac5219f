//! The stopped runs in `tests/fixtures`, of each format of the checkpoint, open whole and go on.

use crate::outputs::assert_sound_series;
use crate::resume::files;
use crate::support::*;

/// A sandbox with the stopped run of a fixture in `old`.
pub fn stopped(fixture: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for (file, bytes) in files(&in_project(&format!("tests/fixtures/{fixture}"))) {
        sandbox.write(&format!("old/{}", file.display()), bytes);
    }
    sandbox
}

/// Takes the run in `old` on from its 21 steps, and compares its history with that of `case` run from the start.
/// Another driver may round otherwise, so the results need only be near.
fn assert_goes_on_like(sandbox: &Sandbox, case: &str) {
    sandbox.run("run old/case.ron --resume --set steps=50").expect(0, &["(step 21)"]);
    sandbox.run(&format!("run {case} --out new")).expect(0, &[]);
    let [old, new] = ["old", "new"].map(|folder| sandbox.columns(&format!("{folder}/history.csv")));
    for (name, column) in &old {
        // In the fluid at rest at t = 0, this share is one rounding error over another, and so the driver's own.
        let first = usize::from(name == "clipped.dissipation");
        // Release 1 took the wall's shear at the cell, and let the links through open faces count in its force.
        let is_corrected = name.ends_with(".y_plus") || name.starts_with("duct.");
        let first = if is_corrected { column.len() - 1 } else { first };
        let then = &column[first..];
        let now = &new[name][first..];
        let scale = now.iter().fold(1e-2, |most, value| value.abs().max(most));
        assert!(now.len() == then.len() && now.iter().zip(then).all(|(a, b)| (a - b).abs() < 1e-3 * scale), "{name}");
    }
}

#[test]
fn the_checkpoints_of_format_1_go_on() {
    for name in
        ["gas", "stirred", "drops", "cloud", "fitted", "blocks", "rarefied", "splines", "spheres", "steel", "rubber"]
    {
        assert_goes_on_like(&stopped(&format!("format-1/stopped-{name}")), "old/case.ron");
    }
}

#[test]
fn a_checkpoint_of_format_2_goes_on() {
    assert_goes_on_like(&stopped("format-2/stopped-walls"), "old/case.ron");
}

/// A new run of this case has the wall model. One that began without it keeps its numerics, also once it is saved again.
#[test]
fn a_run_keeps_the_defaults_that_it_began_with() {
    let sandbox = stopped("format-1/stopped-duct");
    sandbox.run("check old/case.ron").expect(0, &["LogLaw"]);
    sandbox.write("a.ron", sandbox.text("old/case.ron").replace("bodies:", "numerics: (wall_function: None), bodies:"));
    sandbox.run("run old/case.ron --resume --set steps=21").expect(0, &[]);
    assert!(sandbox.read("old/checkpoint").starts_with(b"eddyline checkpoint, format 2\n"));
    assert_goes_on_like(&sandbox, "a.ron");
}

/// The values are those that release 1 comes to when it goes on from the same checkpoints.
#[test]
fn a_run_of_release_1_keeps_its_reading_of_files_its_cells_and_its_step() {
    for (name, time, mass, energy) in
        [("throat", 0.260_473, 2.806_482, 0.574_281), ("blunt", 0.246_393, 19.877_57, 0.486_735)]
    {
        let sandbox = stopped(&format!("format-1/stopped-{name}"));
        sandbox.run("run old/case.ron --resume --set steps=50").expect(0, &["(step 21)"]);
        let history = sandbox.columns("old/history.csv");
        for (column, expected) in [("time", time), ("mass", mass), ("kinetic_energy", energy)] {
            assert_near(*history[column].last().unwrap(), expected, 1e-4);
        }
    }
}

/// Release 1 had another wall model, so its steps cannot be made again. Its state must come back as it wrote it to
/// its history, and the present model must take that on without a jolt.
#[test]
fn a_checkpoint_with_the_wall_function_of_release_1_opens_whole() {
    let sandbox = stopped("format-1/stopped-flow");
    let written = sandbox.columns("old/history.csv");
    // It has no `cm`, as a history has none of the series that came after its release.
    let expect = r#"expect: [(quantity: "post.cm.mean", value: 1, within: 1, source: "")], run:"#;
    sandbox.write("b.ron", sandbox.text("old/case.ron").replace("run:", expect));
    sandbox.run("run b.ron --out old --resume").expect(2, &["began without"]);
    sandbox.run("run old/case.ron --resume --set steps=22").expect(0, &["(step 21)"]);
    sandbox.run("run old/case.ron --resume --set steps=50").expect(0, &["(step 22)"]);
    let history = sandbox.columns("old/history.csv");
    assert_eq!(history.len(), written.len());
    for name in
        ["mass", "kinetic_energy", "bulk_velocity.x", "XMax.flow_rate", "disc.position.x", "disc.velocity.x", "cells"]
    {
        let [.., before, last] = written[name][..] else { panic!("{name}") };
        assert_eq!(history[name][..written[name].len()], written[name], "{name}");
        assert_near(history[name][written[name].len()], 2.0 * last - before, 0.01);
    }
}

#[test]
fn the_fields_of_a_run_of_release_1_keep_their_form_unless_the_case_says() {
    let sandbox = stopped("format-1/stopped-flow");
    let case = sandbox.text("old/case.ron");
    for (steps, keys) in [(40, ""), (60, "unstructured: false")] {
        sandbox.write("a.ron", case.replace("output: (", &format!("output: (fields: (every: 0.05, {keys}),")));
        sandbox.run(&format!("run a.ron --out old --resume --set steps={steps}")).expect(0, &["going on from"]);
    }
    let frames = assert_sound_series(&sandbox, "old/fields.pvd");
    let has_boxes: Vec<bool> = frames.iter().map(|frame| sandbox.text(frame).contains(".vti")).collect();
    assert!(has_boxes.is_sorted() && !has_boxes[0] && has_boxes[frames.len() - 1], "{has_boxes:?}");
    // The frame at the end of the first leg is replaced, and nothing of its old form is left.
    for (frame, has_boxes) in frames.iter().zip(has_boxes) {
        assert_eq!(sandbox.path(&frame.replace("vtm", "level0.vtu")).exists(), !has_boxes, "{frame}");
    }
}
