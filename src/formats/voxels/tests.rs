//! The readers take any bytes.

use proptest::prelude::*;

use super::*;
use crate::formats::specimens::damage::{damaged, edits};
use crate::formats::specimens::images;
use crate::testing::seeded;

fn files() -> Vec<Vec<u8>> {
    images::all().into_iter().map(|specimen| specimen.bytes).collect()
}

/// The values of the image with this content, with x fastest, and its size.
fn values_of(bytes: &[u8]) -> Result<(Vec<f64>, UVec3)> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    let mut values = Vec::new();
    let metadata = VoxelFile { path: file.path().into(), raw: None, as_displayed: false }.read(&mut |array, _| {
        for z in 0..array.size().z {
            values.extend((0..array.size().y).flat_map(|y| array.row(y, z)));
        }
    })?;
    Ok((values, metadata.size))
}

#[test]
fn every_format_gives_the_stored_values() {
    let solid: Vec<bool> = images::voxels().map(images::is_solid).collect();
    for images::Specimen { name, bytes, threshold } in images::all() {
        let (values, size) = values_of(&bytes).unwrap_or_else(|error| panic!("{name}: {error}"));
        assert_eq!(size.to_array(), images::SIZE, "{name}");
        assert_eq!(values.iter().map(|&value| value > threshold).collect::<Vec<_>>(), solid, "{name}");
    }
}

proptest! {
    #![proptest_config(seeded(4000))]

    #[test]
    fn damaged_files_give_a_value_for_each_voxel_or_an_error(file in prop::sample::select(files()), edits in edits()) {
        match values_of(&damaged(&file, &edits)) {
            Ok((values, size)) => prop_assert!(!values.is_empty() && values.len() == size.element_product() as usize),
            Err(error) => prop_assert!(error.to_string().contains("help: ")),
        }
    }
}
