//! Every format of mesh, with its transforms and its unit; and the formats that are refused.

use glam::DVec3;

use crate::meshes::{binary_stl, cuboid, sphere, text_stl};
use crate::shapes::with_shape;
use crate::specimens::meshes::{self, MAX, MIN, gzipped, three_mf_files, zipped};
use crate::support::*;

const DOMAIN: &str = "min: [-1, -1, -1], max: [1, 1, 1], cell: 0.125";

/// With a case in `DOMAIN` whose body is `Mesh(keys)`.
fn sandbox_for(keys: &str) -> Sandbox {
    Sandbox::with_case(&with_shape(DOMAIN, &format!("Mesh({keys})")))
}

#[track_caller]
fn assert_is_the_box(sandbox: &Sandbox, what: &str) {
    let case = eddyline::Case::load(sandbox.path("a.ron")).unwrap();
    let simulation = eddyline::Simulation::new(&case).unwrap_or_else(|error| panic!("{what}: {error}"));
    for (at, solid) in cells_of(&simulation.field("solid").unwrap()) {
        assert_eq!(solid.x == 1.0, at.cmpgt(MIN).all() && at.cmplt(MAX).all(), "{what} at {at}");
    }
    assert_eq!(simulation.warnings(), [""; 0], "{what}");
}

#[test]
fn every_format_is_known_by_its_content_and_gives_the_same_box() {
    let sandbox = sandbox_for(r#"path: "body.stl""#);
    for (what, bytes) in meshes::all() {
        sandbox.write("body.stl", &bytes);
        assert_is_the_box(&sandbox, what);
    }
}

#[test]
fn every_format_may_be_gzipped_and_text_may_have_any_line_ends_and_encoding() {
    let sandbox = sandbox_for(r#"path: "body.obj.gz""#);
    for (what, bytes) in meshes::all().into_iter().filter(|file| file.0 != "gzipped STL") {
        let mut variants = vec![gzipped(&bytes)];
        if let Some(text) = String::from_utf8(bytes).ok().filter(|text| !text.contains('\0')) {
            let text = format!("\u{feff}{}", text.replace('\n', "\r\n"));
            variants.push(text.encode_utf16().flat_map(u16::to_le_bytes).collect());
            variants.push(text.into_bytes());
        }
        for variant in variants {
            sandbox.write("body.obj.gz", variant);
            let report = sandbox.run_without_adapter("check a.ron");
            assert!(report.stdout.contains("volume 0.2344,"), "{what}: {}{}", report.stdout, report.stderr);
        }
    }
}

#[test]
fn a_stated_unit_is_converted_unless_the_case_gives_a_scale_or_it_makes_no_sense() {
    let millimetres = zipped(&three_mf_files("", 1e-3));
    for (keys, phrases) in [
        ("", ["volume 0.2344,", "in millimetres, as the file says"]),
        ("scale: 0.001", ["volume 0.2344,", "b: "]),
        ("scale: 0.0005, translate: [0, 0, 0.01]", ["volume 0.0", "b: "]),
    ] {
        let sandbox = sandbox_for(&format!(r#"path: "box.3mf", {keys}"#));
        sandbox.write("box.3mf", &millimetres);
        assert!(!sandbox.run_without_adapter("check a.ron").expect(0, &phrases).stdout.contains("warning: mesh"));
    }
    // It says millimetres, and holds metres.
    let sandbox = sandbox_for(r#"path: "box.3mf""#);
    sandbox.write("box.3mf", zipped(&three_mf_files("", 1.0)));
    sandbox.run_without_adapter("check a.ron").expect(0, &["volume 0.2344,", "warning: mesh box.3mf says", "scale: 1"]);

    sandbox.write("box.3mf.gz", gzipped(&millimetres));
    let tunnel = "tunnel box.3mf.gz --speed 10 --cells 16 --print";
    sandbox.run_without_adapter(tunnel).expect(0, &["0.75 x 0.5 x 0.625 m", "in millimetres", "scale: 0.001"]);
    sandbox.run_without_adapter(&format!("{tunnel} --scale 0.002")).expect(0, &["1.5 x 1 x 1.25 m"]);
}

#[test]
fn a_gltf_file_finds_its_buffer_beside_it_and_a_checkpoint_knows_when_that_changes() {
    let sandbox = sandbox_for(r#"path: "parts/box.gltf""#);
    sandbox.write("parts/box.gltf", meshes::gltf_json(Some("the%20box.bin")));
    sandbox.run_without_adapter("check a.ron").expect(2, &["the%20box.bin", "beside it"]);
    let mut buffer = meshes::gltf_buffer();
    sandbox.write("parts/the box.bin", &buffer);
    assert_is_the_box(&sandbox, "glTF");
    sandbox.run("run a.ron").expect(0, &[]);
    sandbox.run("run a.ron --resume").expect(0, &[]);
    buffer[2] ^= 1;
    sandbox.write("parts/the box.bin", &buffer);
    sandbox.run("run a.ron --resume").expect(2, &["checksum", "at the checkpoint"]);
}

#[test]
fn other_formats_are_refused_by_name_with_a_way_to_convert_them() {
    let draco = meshes::gltf_json(None).replacen('{', r#"{"extensionsRequired": ["KHR_draco_mesh_compression"],"#, 1);
    let cloud = "ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nproperty float y\nproperty float z\nend_header\n0 0 0\n";
    for (name, bytes, phrases) in [
        ("a.stl", b"ISO-10303-21;\nHEADER;\n".to_vec(), ["is a STEP file", "FreeCAD"]),
        ("a.obj", gzipped(b"ISO-10303-21;\nHEADER;\n"), ["is a STEP file", "FreeCAD"]),
        ("part", format!("{:72}S      1\n", "").into_bytes(), ["is an IGES file", "STL"]),
        ("a.SLDPRT", (0..=255).collect(), ["is a SolidWorks file", "export"]),
        ("a.fbx", [&b"Kaydara FBX Binary  \0"[..], &[7; 200]].concat(), ["is an FBX file", "Blender"]),
        ("a.vtk", b"# vtk DataFile Version 3.0\n".to_vec(), ["is a VTK file", "ParaView"]),
        ("a.zip", zipped(&[("a.stl", "solid".into())]), ["is a ZIP archive", "unpack"]),
        ("a.stl", b"version https://git-lfs.github.com/spec/v1\n".to_vec(), ["Git LFS pointer", "git lfs pull"]),
        ("a.stl.gz", gzipped(&[1; 9000])[..20].to_vec(), ["cannot unpack", "cut short"]),
        ("a.gltf", draco.into_bytes(), ["KHR_draco_mesh_compression", "without compression"]),
        ("a.ply", cloud.into(), ["no faces", "point cloud"]),
    ] {
        let sandbox = sandbox_for(&format!(r#"path: "{name}""#));
        sandbox.write(name, bytes);
        sandbox.run_without_adapter("check a.ron").expect(2, &phrases).expect(2, &["a.ron:4:"]);
    }
}

#[test]
fn gaps_of_round_off_are_welded_in_silence_and_wider_ones_are_reported() {
    let sandbox = sandbox_for(r#"path: "m.stl""#);
    for sound in [cuboid(MIN, MAX, 3), sphere(DVec3::splat(0.1), 0.6, 24)] {
        let shaken = |by: f64| -> Vec<[DVec3; 3]> {
            let shift =
                |n: usize| by * DVec3::from_array([7, 11, 13].map(|prime| (n * 5 % prime) as f64 / prime as f64));
            sound.iter().enumerate().map(|(n, corners)| corners.map(|corner| corner + shift(n))).collect()
        };
        for (bytes, has_cracks) in [
            (text_stl(&shaken(2e-16)).into_bytes(), false),
            (binary_stl("", &shaken(2e-7)), false),
            (binary_stl("", &shaken(1e-4)), true),
        ] {
            sandbox.write("m.stl", bytes);
            let report = sandbox.run_without_adapter("check a.ron").expect(0, &[]).stdout;
            assert_eq!(report.contains("warning: mesh"), has_cracks, "{report}");
        }
    }
}
