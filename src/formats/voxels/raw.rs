//! Voxels with no header.

use std::path::Path;

use glam::UVec3;

use super::array::{Array, VoxelLayout};
use super::{MAX_BYTES, SliceStack, WHAT};
use crate::error::Result;
use crate::formats::{ByteOrder, DataType, FormatError, Parsed, files};

const CHECK_SIZE: &str = "give the voxels along x, y and z as `size`, with x fastest in the file, and their `data_type`; \
                          for a file with a header, leave both out";

/// What the case says of a raw file.
#[derive(Clone, Copy, Debug)]
pub struct HeaderlessLayout {
    pub size: UVec3,
    /// The type of a voxel. If there is none, the file's length tells `UInt8` from `UInt16`.
    pub data_type: Option<DataType>,
    pub byte_order: ByteOrder,
}

impl HeaderlessLayout {
    fn of_type(&self, data_type: DataType) -> VoxelLayout {
        VoxelLayout::plain(self.size.as_u64vec3().to_array(), data_type, self.byte_order)
    }

    /// The layout that fills a file of this length.
    fn filling(&self, length: usize) -> Option<VoxelLayout> {
        let types = self.data_type.map_or([DataType::UInt8, DataType::UInt16], |stated| [stated; 2]);
        types.into_iter().map(|data_type| self.of_type(data_type)).find(|layout| layout.bytes() == length as u64)
    }

    fn add_to(&self, bytes: &[u8], stack: &mut SliceStack) -> Parsed<()> {
        let Some(layout) = self.filling(bytes.len()) else {
            let voxels = self.size.as_dvec3().element_product();
            let each = crate::words::number(bytes.len() as f64 / voxels);
            return Err(FormatError::new(format!(
                "has {} bytes, which is {each} for each of {voxels} voxels",
                bytes.len()
            )));
        };
        // A mask of 0 and 1, or of 0 and all ones, shows by itself that it has 16 bits.
        let is_mask = || bytes.chunks(2).all(|voxel| matches!(voxel, [0, 0] | [1, 0] | [255, 0] | [255, 255]));
        if self.data_type.is_none() && layout.data_type == DataType::UInt16 && !is_mask() {
            stack.metadata.caveat = Some(format!(
                "has two bytes for each voxel, and is read as UInt16 and {:?}: give its `data_type` and `byte_order`",
                self.byte_order
            ));
        }
        stack.add(&Array::new(bytes, layout)?)
    }
}

pub(super) fn read(path: &Path, layout: &HeaderlessLayout, stack: &mut SliceStack) -> Result<()> {
    let mut bytes = files::read_bounded(path, MAX_BYTES, WHAT)?;
    // Voxels may start as gzip does by chance.
    if layout.filling(bytes.len()).is_none() || files::without_gz(path) != path {
        bytes = files::unpack(bytes, path, MAX_BYTES, WHAT)?;
    }
    layout.add_to(&bytes, stack).map_err(|fault| fault.in_file(path.display(), CHECK_SIZE))
}
