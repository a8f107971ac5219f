//! Damaged files of every kind that we read: each is taken or refused, within caps on memory and time.

#![cfg(target_os = "linux")]

use std::io::Cursor;
use std::process::Command;

use glam::DVec3;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::meshes::{binary_stl, cuboid, text_stl};
use crate::support::*;

/// Kilobytes of address space, and seconds of processor time. A sound file takes a hundredth of those seconds.
const CAPS: &str = "ulimit -v 4000000 -t 20";

/// What a word of a file may turn into.
const WORDS: [&str; 20] = [
    "",
    "0",
    "-1",
    "1",
    "3",
    "0.5",
    "65536",
    "4294967295",
    "18446744073709551616",
    "1e9",
    "1e38",
    "-1e308",
    "1e-30",
    "1e-320",
    "nan",
    "inf",
    "(",
    "\n",
    "é",
    "x",
];

/// The name of a file, its sound content, and the case that reads it.
type Specimen = (&'static str, Vec<u8>, String);

fn specimens() -> Vec<Specimen> {
    let in_flow = |shape: &str| {
        let flow =
            format!(r#"fluid: (density: 1, viscosity: 1), reference: (speed: 1), bodies: {{"b": (shape: {shape})}}"#);
        case_text("min: [0, 0, 0], max: [1, 1, 1], cell: 0.125", &flow, "")
    };
    let in_plane = |model: &str| with_model("min: [-2, -2], max: [2, 2], cell: 0.5", model, "");
    let cube = cuboid(DVec3::splat(0.2), DVec3::splat(0.7), 1);
    let obj = "v .2 .2 .2\nv .8 .2 .2\nv .2 .8 .2\nv .2 .2 .8\nf 1 3 2\nf 1/1 2/1 4/1\nf -3 -2 -1\nf 3 1 \\\n4\n";
    let picture = image::GrayImage::from_fn(8, 8, |x, y| [255 * u8::from(x.abs_diff(4) + y.abs_diff(4) < 3)].into());
    let (mut png, mut tiff) = (Cursor::new(Vec::new()), Cursor::new(Vec::new()));
    picture.write_to(&mut png, image::ImageFormat::Png).unwrap();
    let mut encoder = tiff::encoder::TiffEncoder::new(&mut tiff).unwrap();
    (0..2).for_each(|_| encoder.write_image::<tiff::encoder::colortype::Gray8>(8, 8, &picture).unwrap());
    let points: String =
        (0..64).map(|n| format!("{}, {}\n", f64::from(n % 8) / 2.0 - 1.75, f64::from(n / 8) / 2.0 - 1.75)).collect();
    let section = (0..=24).map(|n| f64::from(n) / 24.0 * std::f64::consts::TAU);
    let section: String =
        section.map(|a| format!("{:.5} {:.5}\n", 0.5 + 0.5 * a.cos(), 0.08 * a.sin() * (a / 2.0).sin())).collect();
    let gas = "gamma: 1, viscosity: 0.01, initial: (density: 1, pressure: 25)";
    let faces = "boundaries: {XMin: Open, XMax: Open, YMin: Open, YMax: Open}";
    let formula = r#"Implicit("if(x < 0.5 && y >= .2, sqrt((x - 0.4)^2 + (y - 0.5)**2) - 0.3, max(abs(y - 0.5), mod(x, 2)) / 3e0 + 1e-3*noise(7))")"#;
    let mut all = vec![
        ("m.stl", binary_stl("", &cube), in_flow(r#"Mesh(path: "m.stl")"#)),
        ("m.stl", text_stl(&cube).into(), in_flow(r#"Mesh(path: "m.stl")"#)),
        ("m.obj", obj.into(), in_flow(r#"Mesh(path: "m.obj")"#)),
        ("v.png", png.into_inner(), in_flow(r#"Voxels(path: "v.png")"#)),
        ("v.tif", tiff.into_inner(), in_flow(r#"Voxels(path: "v.tif")"#)),
        (
            "p.csv",
            points.into(),
            in_plane(r#"Meshless(fluid: (density: 1, viscosity: 1), cloud: (path: "p.csv"), numerics: (degree: 2))"#),
        ),
        (
            "s.dat",
            section.into(),
            in_plane(&format!(
                r#"Ale({gas}, {faces}, mesh: Fitted(around: 24), bodies: {{"b": (shape: Aerofoil(path: "s.dat"))}})"#
            )),
        ),
        ("a.ron", in_flow(formula).replace("0, 0, 0]", "0, 0]").replace("1, 1, 1]", "1, 1]").into(), String::new()),
    ];
    let ring = in_plane(&format!(
        r#"Ale({gas}, mesh: Gmsh(path: "r.msh", boundaries: {{"outer wall": Wall}}), bodies: {{"inner": ()}})"#
    ));
    for kind in ["2.2-binary", "2.2-linear", "4.1-binary", "4.1-linear"] {
        all.push((
            "r.msh",
            std::fs::read(in_project(&format!("tests/fixtures/gmsh/ring-{kind}.msh"))).unwrap(),
            ring.clone(),
        ));
    }
    all
}

/// `at` is a share of the length, and `choice` picks what goes there.
fn damage(bytes: &mut Vec<u8>, (kind, at, choice): (u8, f64, usize)) {
    // Half of the time among the headings and counts at the start.
    let at = (at.powi(1 + 2 * (choice % 2) as i32) * bytes.len() as f64) as usize;
    let round = |is_end: fn(&u8) -> bool| {
        bytes[..at].iter().rposition(is_end).map_or(0, |n| n + 1)
            ..bytes[at..].iter().position(is_end).map_or(bytes.len(), |n| at + n)
    };
    let (word, line) = (round(|byte| !byte.is_ascii_alphanumeric() && *byte != b'.'), round(|&byte| byte == b'\n'));
    let numbers = [0, 1, u32::MAX, 1 << 31, 0x7f7f_ffff, 0x7fc0_0000, 0x00ff_ffff, 0x7fef_ffff];
    let (span, new): (_, Vec<u8>) = match kind {
        0..4 => (word, WORDS[choice / 2 % WORDS.len()].into()),
        4 => (line, Vec::new()),
        5 => (line.start..line.start, [&bytes[line], b"\n"].concat()),
        6 => (at..bytes.len().min(at + 1), vec![(choice / 2) as u8]),
        7 | 8 => (at..bytes.len().min(at + 4), numbers[choice / 2 % numbers.len()].to_le_bytes().into()),
        _ => (at..bytes.len(), Vec::new()),
    };
    bytes.splice(span, new);
}

fn assert_survives(rounds: u32) {
    let (sandbox, mut faults) = (Sandbox::new(), Vec::new());
    let mut chance = TestRunner::new_with_rng(Config::default(), TestRng::deterministic_rng(RngAlgorithm::ChaCha));
    let edits = prop::collection::vec((0..10u8, 0.0..1.0, 0..1024usize), 1..4);
    let check = || {
        let mut command = Command::new("bash");
        command.args(["-c", &format!("{CAPS} && exec \"$0\" check a.ron"), env!("CARGO_BIN_EXE_eddyline")]);
        Finished::of(command.current_dir(sandbox.path("")).env("WGPU_BACKEND", "webgpu").env("RAYON_NUM_THREADS", "1"))
    };
    for (name, sound, case) in specimens() {
        sandbox.write("a.ron", case);
        sandbox.write(name, &sound);
        check().expect(0, &[]);
        let mut refused = 0;
        for _ in 0..rounds {
            let (edits, mut bytes) = (edits.new_tree(&mut chance).unwrap().current(), sound.clone());
            edits.iter().for_each(|&edit| damage(&mut bytes, edit));
            sandbox.write(name, &bytes);
            match check() {
                Finished { code: 0, .. } => {}
                Finished { code: 2, stderr, .. } if stderr.contains("a.ron") && stderr.contains("help: ") => {
                    refused += 1
                }
                Finished { code, stderr, .. } => {
                    let kept =
                        std::path::Path::new(env!("CARGO_TARGET_TMPDIR")).join(format!("{}-{name}", faults.len()));
                    std::fs::write(&kept, &bytes).unwrap();
                    faults.push(format!("{}: exit {code}: {stderr}", kept.display()));
                }
            }
        }
        println!("{name}: {refused} of {rounds} refused");
        assert!(refused > 0, "{name}");
    }
    assert!(faults.is_empty(), "{}", faults.join("\n"));
}

#[test]
fn a_few_damaged_files_are_read_or_refused() {
    assert_survives(12);
}

#[test]
fn long_many_damaged_files_are_read_or_refused() {
    assert_survives(1000);
}
