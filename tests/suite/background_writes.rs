//! Files are written behind the run: in any budget of memory, and with nothing unsound left when a write fails late.

use crate::outputs::assert_sound_series;
use crate::resume::{BUSY, assert_alike, start, wait_for};
use crate::stopping::CHANNEL;
use crate::support::*;

/// 400 steps, with 21 frames of fields and of a line.
fn channel() -> String {
    let output = r#"output: (fields: (every: 0.1), lines: {"l": (from: [0, 0.5], to: [2, 0.5], every: 0.1)})"#;
    CHANNEL.replace("1e9", "400").replace("output: ()", output)
}

#[test]
fn a_budget_smaller_than_any_piece_gives_the_same_files_and_a_sound_checkpoint() {
    // Small bindings cut the box into many pieces.
    for (text, limits) in [(BUSY.to_owned(), ""), (channel(), "binding_bytes=4096")] {
        let sandbox = Sandbox::with_case(&text.replace("run: (", "run: (checkpoint_every: 1e-3, "));
        sandbox.run("run a.ron --out ample --set steps=90").expect(0, &[]);
        for steps in [51, 90] {
            let mut command = sandbox.command(&format!("run a.ron --out tight --resume --set steps={steps}"));
            command.env("EDDYLINE_WRITE_MEMORY", "1").env("EDDYLINE_LIMITS", limits);
            Finished::of(&mut command).expect(0, &[]);
        }
        assert_alike(&sandbox, ["ample", "tight"]);
    }
    let sandbox = Sandbox::with_case(&channel());
    Finished::of(sandbox.command("run a.ron").env("EDDYLINE_WRITE_MEMORY", "lots"))
        .expect(2, &["EDDYLINE_WRITE_MEMORY", "help: "]);
}

/// A folder in the place of a file fails the rename, as a virus scanner does on Windows.
#[test]
fn the_run_steps_on_while_a_rename_fails_for_a_moment() {
    let sandbox = Sandbox::with_case(&channel());
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox.write("held/fields.pvd/in the way", "");
    let mut child = start(&sandbox, "run a.ron --out held");
    let is_waiting = || sandbox.path("held/fields.pvd.part").metadata().is_ok_and(|file| file.len() > 0);
    assert!(wait_for(&mut child, || is_waiting() && sandbox.path("held/lines/l/00002.csv").exists()));
    std::fs::remove_dir_all(sandbox.path("held/fields.pvd")).unwrap();
    assert_eq!(child.wait().unwrap().code(), Some(0));
    assert_alike(&sandbox, ["whole", "held"]);
}

#[test]
fn a_list_that_can_never_be_renamed_stops_the_run_with_a_checkpoint_and_loses_no_frame() {
    let sandbox = Sandbox::with_case(&channel());
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    sandbox.write("held/fields.pvd/in the way", "");
    sandbox.run("run a.ron --out held").expect(4, &["fields.pvd", "--resume"]);
    std::fs::remove_dir_all(sandbox.path("held/fields.pvd")).unwrap();
    sandbox.run("run a.ron --out held --resume").expect(0, &["going on from"]);
    assert_alike(&sandbox, ["whole", "held"]);
}

/// `name` can be opened, but every write to it fails as on a full disk.
#[cfg(target_os = "linux")]
fn fill_disk_under(sandbox: &Sandbox, name: &str) {
    std::fs::create_dir_all(sandbox.path(name).parent().unwrap()).unwrap();
    std::os::unix::fs::symlink("/dev/full", sandbox.path(name)).unwrap();
}

#[cfg(target_os = "linux")]
#[test]
fn a_frame_that_fails_behind_the_run_is_reported_and_no_checkpoint_counts_it() {
    let sandbox = Sandbox::with_case(&channel().replace("run: (", "run: (checkpoint_every: 1e-3, "));
    sandbox.run("run a.ron --out whole").expect(0, &[]);
    fill_disk_under(&sandbox, "full/fields/00003.vti.part");
    sandbox.run("run a.ron --out full").expect(4, &["00003.vti", "--resume", "`fields` has no frame at t = 0.3"]);
    assert_eq!(sandbox.json("full/summary.json")["status"], "interrupted");
    assert_sound_series(&sandbox, "full/fields.pvd");

    sandbox.run("run a.ron --out full --resume").expect(0, &["going on from"]);
    assert_eq!(sandbox.read("full/history.csv"), sandbox.read("whole/history.csv"));
    let frames_in = |out: &str| -> Vec<Vec<u8>> {
        assert_sound_series(&sandbox, &format!("{out}/fields.pvd")).iter().map(|name| sandbox.read(name)).collect()
    };
    let whole = frames_in("whole");
    let kept = frames_in("full");
    assert!(kept.len() < whole.len() && kept[..3] == whole[..3] && whole.ends_with(&kept[3..]));
    assert!(kept.len() > 10);
}

#[cfg(target_os = "linux")]
#[test]
fn a_checkpoint_that_fails_behind_the_run_is_reported_and_leaves_the_last_one() {
    let sandbox = Sandbox::with_case(&channel());
    sandbox.run("run a.ron --out run --set steps=30").expect(0, &[]);
    let sound = sandbox.read("run/checkpoint");
    fill_disk_under(&sandbox, "run/checkpoint.part");
    sandbox.run("run a.ron --out run --resume --set steps=60").expect(4, &["cannot write", "checkpoint"]);
    assert!(sandbox.read("run/checkpoint") == sound);

    // The link goes with the first failure, so the later checkpoints succeed.
    fill_disk_under(&sandbox, "run/checkpoint.part");
    sandbox.write("a.ron", channel().replace("run: (", "run: (checkpoint_every: 1e-6, "));
    sandbox.run("run a.ron --out run --resume --set steps=400").expect(0, &["warning", "cannot write"]);
    sandbox.run("run a.ron --out run --resume").expect(0, &["(step 400)"]);
}
