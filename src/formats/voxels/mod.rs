//! Voxel images to their stored values.

mod array;
pub(super) mod metaimage;
mod npy;
mod picture;
mod raw;
#[cfg(test)]
mod tests;
mod tiff;

use std::path::{Path, PathBuf};

use glam::{DVec3, UVec3};

pub use self::array::Array;
pub use self::raw::HeaderlessLayout;
use super::{FormatError, files, foreign};
use crate::error::Result;

const MAX_BYTES: u64 = 16_000_000_000;
const MAX_VOXELS: u64 = 1 << 36;
const WHAT: &str = "voxel image";
const FORMATS: &str = "give a TIFF, PNG, BMP, NumPy or MetaImage file, a folder of slices, or raw data with its `size`";

/// A voxel image on the disk.
#[derive(Clone, Debug)]
pub struct VoxelFile {
    /// The path of a file, or of a folder of slices.
    pub path: PathBuf,
    /// The layout of a file with no header.
    pub raw: Option<HeaderlessLayout>,
    /// Whether a TIFF file is read as a viewer shows its pages, as release 1 did, and not as it is stored.
    pub as_displayed: bool,
}

/// What an image says of itself.
pub struct Metadata {
    pub size: UVec3,
    /// The sides of a voxel, over that along x.
    pub aspect: DVec3,
    /// What may not be read as the user means it, in words that follow the file's name.
    pub caveat: Option<String>,
}

/// A callback that gets each part of an image, and the z of that part's first slice.
pub type Visitor<'a> = &'a mut dyn FnMut(&Array, u32);

/// Piles the parts of an image up along z, as a reader finds them.
struct SliceStack<'a> {
    metadata: Metadata,
    visit: Visitor<'a>,
}

impl SliceStack<'_> {
    fn add(&mut self, array: &Array) -> super::Parsed<()> {
        let below = self.metadata.size;
        let added = array.size();
        if below.z > 0 && added.truncate() != below.truncate() {
            let number = u64::from(below.z) + 1;
            let first = format!("{} x {}", below.x, below.y);
            return Err(FormatError::new(format!(
                "has slice {number} of {} x {}, and the first is {first}",
                added.x, added.y
            ))
            .remedy("keep only the slices in the file or the folder, all of one size"));
        }
        let size = added.with_z(below.z.saturating_add(added.z));
        if size.z == u32::MAX || size.as_dvec3().element_product() > MAX_VOXELS as f64 {
            return Err(FormatError::new(format!("has more than {MAX_VOXELS} voxels")).remedy("crop it, or bin it"));
        }
        (self.visit)(array, below.z);
        self.metadata.size = size;
        Ok(())
    }
}

/// The pictures in a folder, with slice2 before slice10.
fn slices_in(folder: &Path) -> Vec<PathBuf> {
    let with_extension = |known: &[&str]| -> Vec<PathBuf> {
        let is_slice = |path: &PathBuf| {
            let is_hidden = path.file_name().is_some_and(|name| name.to_string_lossy().starts_with('.'));
            let name = path.to_string_lossy().to_lowercase();
            !is_hidden && known.iter().any(|ending| name.ends_with(ending))
        };
        folder.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()).filter(is_slice).collect()
    };
    // Beside slices of one kind, a file of a later kind is a preview or a copy.
    let kinds: [&[&str]; 4] =
        [&[".png", ".tif", ".tiff"], &[".bmp"], &[".png.gz", ".tif.gz", ".tiff.gz", ".bmp.gz"], &[".npy", ".npy.gz"]];
    let mut paths = kinds.into_iter().map(with_extension).find(|paths| !paths.is_empty()).unwrap_or_default();
    paths.sort_by_cached_key(|path| {
        let name = path.file_name().unwrap_or_default().to_string_lossy().into_owned().into_bytes();
        let padded = |run: &[u8]| {
            if run[0].is_ascii_digit() {
                format!("{:0>20}", String::from_utf8_lossy(run)).into_bytes()
            } else {
                run.to_vec()
            }
        };
        name.chunk_by(|a, b| a.is_ascii_digit() == b.is_ascii_digit()).map(padded).collect::<Vec<_>>()
    });
    paths
}

impl VoxelFile {
    /// Shows the image to `visit` from its lowest slice up. Only one file of it is in memory at a time.
    pub fn read(&self, visit: Visitor) -> Result<Metadata> {
        let mut stack =
            SliceStack { metadata: Metadata { size: UVec3::ZERO, aspect: DVec3::ONE, caveat: None }, visit };
        if let Some(layout) = &self.raw {
            raw::read(&self.path, layout, &mut stack)?;
        } else if self.path.is_dir() {
            let paths = slices_in(&self.path);
            if paths.is_empty() {
                let fault = FormatError::new("is a folder with no TIFF, PNG, BMP or NumPy file");
                return Err(fault.in_file(self.path.display(), FORMATS));
            }
            for path in &paths {
                self.read_file(path, &mut stack)?;
            }
        } else {
            self.read_file(&self.path, &mut stack)?;
        }
        Ok(stack.metadata)
    }

    fn read_file(&self, path: &Path, stack: &mut SliceStack) -> Result<()> {
        let bytes = files::read_unpacked(path, MAX_BYTES, WHAT)?;
        let outcome = if tiff::matches(&bytes) {
            tiff::read(bytes, self.as_displayed, stack)
        } else if picture::matches(&bytes) {
            picture::read(&bytes, stack)
        } else if npy::matches(&bytes) {
            npy::read(&bytes, stack)
        } else if metaimage::matches(&bytes) {
            metaimage::read(path, &bytes, stack)
        } else {
            let known = foreign::given_as_voxels(&files::without_gz(path), &bytes);
            Err(known.unwrap_or_else(|| FormatError::new("has no header of a voxel image")))
        };
        outcome.map_err(|fault| fault.in_file(path.display(), FORMATS))
    }
}
