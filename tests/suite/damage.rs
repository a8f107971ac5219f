//! Damaged files of every kind that we read: each is taken or refused, within caps on memory and time.

#![cfg(target_os = "linux")]

use std::io::Cursor;
use std::process::Command;

use glam::DVec3;
use proptest::prelude::*;
use proptest::strategy::ValueTree;
use proptest::test_runner::{Config, RngAlgorithm, TestRng, TestRunner};

use crate::meshes::{binary_stl, cuboid, text_stl};
use crate::specimens::damage::{damaged, edits};
use crate::specimens::{images, meshes};
use crate::support::*;

/// Kilobytes of address space, and seconds of processor time. A sound file takes a hundredth of those seconds.
const CAPS: &str = "ulimit -v 4000000 -t 20";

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
    let mut png = Cursor::new(Vec::new());
    let mut tiff = Cursor::new(Vec::new());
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
    let mut bmp = Cursor::new(Vec::new());
    picture.write_to(&mut bmp, image::ImageFormat::Bmp).unwrap();
    all.push(("v.bmp", bmp.into_inner(), in_flow(r#"Voxels(path: "v.bmp")"#)));
    let mesh_kinds = ["gzipped STL", "OFF", "text PLY", "big-endian PLY", "3MF in inches", "glTF", "GLB"];
    for (_, bytes) in meshes::all().into_iter().filter(|mesh| mesh_kinds.contains(&mesh.0)) {
        all.push(("mesh", bytes, in_flow(r#"Mesh(path: "mesh")"#)));
    }
    let image_kinds = ["npy of i16", "Group 4 TIFF of u1", "ImageJ stack of i16", "compressed MetaImage of i16"];
    for image in images::all().into_iter().filter(|image| image_kinds.contains(&image.name.as_str())) {
        all.push(("image", image.bytes, in_flow(r#"Voxels(path: "image")"#)));
    }
    let ring = in_plane(&format!(
        r#"Ale({gas}, mesh: Gmsh(path: "r.msh", boundaries: {{"outer wall": Wall}}), bodies: {{"inner": ()}})"#
    ));
    for kind in ["2.2-binary", "2.2-linear", "4.1-binary", "4.1-linear", "4.1-mixed"] {
        all.push((
            "r.msh",
            std::fs::read(in_project(&format!("tests/fixtures/gmsh/ring-{kind}.msh"))).unwrap(),
            ring.clone(),
        ));
    }
    all
}

fn assert_survives(rounds: u32) {
    let sandbox = Sandbox::new();
    let mut faults = Vec::new();
    let mut chance = TestRunner::new_with_rng(Config::default(), TestRng::deterministic_rng(RngAlgorithm::ChaCha));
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
            let bytes = damaged(&sound, &edits().new_tree(&mut chance).unwrap().current());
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
