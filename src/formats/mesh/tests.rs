//! The readers take any bytes.

use proptest::prelude::*;

use super::*;
use crate::formats::specimens::damage::{damaged, edits};
use crate::formats::specimens::meshes;
use crate::testing::seeded;

fn parsed(bytes: &[u8]) -> Result<TriangleSoup> {
    let bytes = files::unpack(bytes.to_vec(), Path::new("a"), 1 << 20, "mesh")?;
    parse(&bytes, "a", Path::new("nowhere"))
}

#[test]
fn a_concave_face_keeps_its_area() {
    let obj = "v 0 0 0\nv 2 0 0\nv 2 1 0\nv 1 1 0\nv 1 2 0\nv 0 2 0\nf 3/1/1 4//2 -2 -1 \\\n 1 2\n";
    let triangles = parsed(obj.as_bytes()).unwrap().triangles;
    assert_eq!(triangles.iter().map(|&[a, b, c]| (b - a).cross(c - a).length() / 2.0).sum::<f64>(), 3.0);
}

#[test]
fn the_limit_on_a_file_holds_for_what_gzip_unpacks() {
    let error = parsed(&meshes::gzipped(&[b' '; 1 << 21])).err().unwrap();
    assert!(error.to_string().contains("the limit for a mesh"), "{error}");
}

#[test]
fn parts_that_multiply_or_hold_themselves_are_refused() {
    let instance = |node: usize| scene_graph::Instance { node, transform: glam::DAffine3::IDENTITY };
    let doubling = |depth: usize, triangles: usize| -> Vec<scene_graph::Node> {
        let parent = |node: usize| scene_graph::Node { triangles: Vec::new(), children: vec![instance(node + 1); 2] };
        let leaf = scene_graph::Node { triangles: vec![DVec3::AXES; triangles], children: Vec::new() };
        (0..depth).map(parent).chain([leaf]).collect()
    };
    let flatten = |nodes: &[scene_graph::Node]| scene_graph::flatten(nodes, vec![instance(0)]);
    assert_eq!(flatten(&doubling(3, 5)).unwrap().len(), 40);
    assert!(flatten(&doubling(15, 1000)).unwrap_err().text.contains("triangles"));
    assert!(flatten(&doubling(60, 1)).unwrap_err().text.contains("parts"));
    assert!(flatten(&[scene_graph::Node { triangles: Vec::new(), children: vec![instance(0)] }]).is_err());
}

fn check(bytes: &[u8]) -> Result<(), TestCaseError> {
    match parsed(bytes) {
        Ok(soup) => prop_assert!(soup.triangles.iter().flatten().all(|corner| corner.is_finite())),
        Err(error) => prop_assert!(error.to_string().contains("help: ")),
    }
    Ok(())
}

proptest! {
    #![proptest_config(seeded(6000))]

    #[test]
    fn damaged_files_give_finite_triangles_or_an_error(file in prop::sample::select(meshes::all()), edits in edits()) {
        check(&damaged(&file.1, &edits))?;
    }
}

proptest! {
    #![proptest_config(seeded(1000))]

    /// The archive's checksums would refuse any damage to the file itself.
    #[test]
    fn damaged_models_in_a_sound_archive_do_so_too(part in 0..3usize, edits in edits()) {
        let mut files = meshes::three_mf_files(r#"unit="inch""#, 0.0254);
        files[part].1 = String::from_utf8_lossy(&damaged(files[part].1.as_bytes(), &edits)).into_owned();
        check(&meshes::zipped(&files))?;
    }
}
