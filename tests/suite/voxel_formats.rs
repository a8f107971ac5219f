//! Every format of voxel image, through a case.

use eddyline::{Case, Simulation};

use crate::shapes::with_shape;
use crate::specimens::images::{self, NUMBERS, Number, SIZE, Tiff, is_solid, metaimage};
use crate::specimens::meshes::gzipped;
use crate::support::*;

const DOMAIN: &str = "min: [0, 0, 0], max: [11, 5, 3], cell: 1";
const MASK: Number = Number('u', 8, [0.0, 1.0]);

fn check(sandbox: &Sandbox, keys: &str) -> Finished {
    sandbox.write("a.ron", with_shape(DOMAIN, &format!("Voxels({keys})")));
    sandbox.run_without_adapter("check a.ron")
}

fn solid_count() -> usize {
    images::voxels().filter(|&voxel| is_solid(voxel)).count()
}

#[track_caller]
fn assert_is_the_shape(sandbox: &Sandbox, keys: &str) {
    sandbox.write("a.ron", with_shape(DOMAIN, &format!("Voxels({keys})")));
    let simulation = Simulation::new(&Case::load(sandbox.path("a.ron")).unwrap()).unwrap_or_else(|e| panic!("{e}"));
    for (at, solid) in cells_of(&simulation.field("solid").unwrap()) {
        assert_eq!(solid.x == 1.0, is_solid(at.as_uvec3().to_array()), "{keys} at {at}");
    }
}

#[test]
fn check_gives_the_size_and_the_solid_share_of_every_format_gzipped_or_not() {
    let sandbox = Sandbox::new();
    let volume = format!("volume {},", solid_count());
    let share = format!("{:.2}% are solid", 100.0 * solid_count() as f64 / images::voxels().count() as f64);
    for (n, images::Specimen { name, bytes, threshold }) in images::all().into_iter().enumerate() {
        sandbox.write("scan", if n % 2 == 0 { gzipped(&bytes) } else { bytes });
        let keys = if n % 4 < 2 { format!("threshold: {threshold:e}") } else { String::new() };
        let report =
            check(&sandbox, &format!(r#"path: "scan", {keys}"#)).expect(0, &[&volume, "11 x 5 x 3 voxels", &share]);
        let is_white = name.starts_with("white") || name.starts_with("Group 4");
        assert_eq!(report.stdout.contains("warning: image scan is marked"), is_white, "{name}");
    }
}

#[test]
fn raw_data_has_any_type_and_a_guess_at_that_is_reported() {
    let sandbox = Sandbox::new();
    let raw = |keys: &str| format!(r#"path: "a.raw", size: [11, 5, 3], {keys}"#);
    sandbox.write("a.raw", gzipped(&NUMBERS[9].raw(true)));
    assert_is_the_shape(&sandbox, &raw("data_type: Float32, byte_order: BigEndian, threshold: 0"));
    // What holds 0.3 is not above 0.3.
    check(&sandbox, &raw("data_type: Float32, byte_order: BigEndian, threshold: 0.3")).expect(2, &["to 0.3; 0% are"]);
    check(&sandbox, &raw("")).expect(2, &["4 for each", "`data_type`"]);
    check(&sandbox, r#"path: "a.raw", data_type: Float32"#).expect(2, &["no `size`"]);

    for (values, is_guess) in [([0.0, 1.0], false), ([255.0, 33024.0], true)] {
        sandbox.write("a.raw", Number('u', 16, values).raw(false));
        let report = check(&sandbox, &raw("")).expect(0, &[&format!("volume {},", solid_count()), "UInt16"]);
        assert_eq!(report.stdout.contains("warning: image"), is_guess);
    }
}

#[test]
fn a_metaimage_has_its_voxels_beside_it_and_may_have_long_ones() {
    let sandbox = Sandbox::new();
    sandbox.write("ct/a.mhd", metaimage("HeaderSize = 3\n", "a b.raw"));
    check(&sandbox, r#"path: "ct/a.mhd""#).expect(2, &["b.raw", "beside it"]);
    sandbox.write("ct/a b.raw", [vec![9; 3], NUMBERS[5].raw(true)].concat());
    assert_is_the_shape(&sandbox, r#"path: "ct/a.mhd""#);
    sandbox.run("run a.ron").expect(0, &[]);
    sandbox.write("ct/a b.raw", [vec![9; 3], NUMBERS[5].raw(false)].concat());
    sandbox.run("run a.ron --resume").expect(2, &["checksum"]);

    sandbox.write("ct/a.mhd", metaimage("ElementSpacing = 0.2 0.2 0.4\n", "a b.raw"));
    sandbox.write("ct/a b.raw", NUMBERS[5].raw(true));
    sandbox.write("a.ron", with_shape(&DOMAIN.replace("3]", "6]"), r#"Voxels(path: "ct/a.mhd")"#));
    sandbox.run_without_adapter("check a.ron").expect(0, &[&format!("volume {},", 2 * solid_count())]);
    sandbox.write("ct/a b.raw", NUMBERS[6].raw(true));
    sandbox.run_without_adapter("check a.ron").expect(2, &["more data than"]);
}

#[test]
fn a_folder_of_bmp_files_is_a_stack() {
    let sandbox = Sandbox::new();
    sandbox.write("slices/log.txt", "");
    for z in 0..SIZE[2] {
        let grey = |x: u32, row: u32| [200 * u8::from(is_solid([x, SIZE[1] - 1 - row, z]))].into();
        image::GrayImage::from_fn(SIZE[0], SIZE[1], grey)
            .save(sandbox.path(&format!("slices/s{}.BMP", 8 + z)))
            .unwrap();
    }
    assert_is_the_shape(&sandbox, r#"path: "slices""#);
    image::GrayImage::new(4, 4).save(sandbox.path("slices/s_preview.bmp")).unwrap();
    check(&sandbox, r#"path: "slices""#).expect(2, &["s_preview.bmp", "4 x 4"]);
}

#[test]
fn images_that_would_be_read_in_part_or_not_at_all_are_refused_by_name() {
    let stack = |description| Tiff { description: Some(description), ..Tiff::of(MASK) }.bytes();
    let sandbox = Sandbox::new();
    for (bytes, phrase) in [
        (stack("ImageJ=1.54f\nimages=30\n"), "cut short"),
        (stack("ImageJ=1.54f\nimages=4\nchannels=2\nslices=2\n"), "hyperstack"),
        (images::npy(Number('c', 64, [0.0, 1.0]), false, false), "real numbers"),
        ([&[0; 128][..], b"DICM"].concat(), "a DICOM file"),
        (b"NRRD0004\n".to_vec(), "a NRRD file"),
        (b"\xff\xd8\xff\xe0".to_vec(), "a JPEG picture"),
    ] {
        sandbox.write("scan", bytes);
        check(&sandbox, r#"path: "scan""#).expect(2, &[phrase, "a.ron:4", "help: "]);
    }
}
