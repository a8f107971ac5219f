//! Voxels as they lie in memory.

use glam::UVec3;

use crate::formats::{ByteOrder, DataType, FormatError, Parsed};

/// The order of the voxels.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Order {
    /// x runs fastest, then y, then z.
    XFastest,
    ZFastest,
    /// As `XFastest`, with the highest y first, as in a picture.
    Picture,
}

#[derive(Clone, Copy)]
pub(super) struct VoxelLayout {
    pub size: [u64; 3],
    pub data_type: DataType,
    pub byte_order: ByteOrder,
    /// The number of channels: grey, or red, green and blue, perhaps followed by alpha.
    pub channels: usize,
    pub order: Order,
}

/// One or more slices of an image.
pub struct Array<'a> {
    bytes: &'a [u8],
    layout: VoxelLayout,
}

impl VoxelLayout {
    /// One number for each voxel, with x fastest.
    pub fn plain(size: [u64; 3], data_type: DataType, byte_order: ByteOrder) -> Self {
        Self { size, data_type, byte_order, channels: 1, order: Order::XFastest }
    }

    /// The size in bytes, saturating at `u64::MAX`.
    pub fn bytes(&self) -> u64 {
        let voxel = (self.channels as u64).saturating_mul(self.data_type.size() as u64);
        self.size.into_iter().fold(voxel, u64::saturating_mul)
    }
}

impl<'a> Array<'a> {
    /// `bytes` may go on beyond the voxels.
    pub(super) fn new(bytes: &'a [u8], layout: VoxelLayout) -> Parsed<Self> {
        let [x, y, z] = layout.size;
        if layout.bytes() == 0 || layout.size.into_iter().any(|side| side > i32::MAX as u64) {
            return Err(FormatError::new(format!("has a size of {x} x {y} x {z} voxels")));
        }
        if (bytes.len() as u64) < layout.bytes() {
            let needs = format!("{x} x {y} x {z} voxels of {:?} take {} bytes", layout.data_type, layout.bytes());
            return Err(FormatError::new(format!("is cut short: {needs}, and it has {}", bytes.len()))
                .remedy("copy or save it again"));
        }
        Ok(Self { bytes, layout })
    }

    pub fn size(&self) -> UVec3 {
        UVec3::from_array(self.layout.size.map(|side| side as u32))
    }

    pub fn data_type(&self) -> DataType {
        self.layout.data_type
    }

    /// The values along x. The value of a colour is the mean of its red, green and blue.
    pub fn row(&self, y: u32, z: u32) -> impl Iterator<Item = f64> {
        let VoxelLayout { size, data_type, byte_order, channels, order } = self.layout;
        let [nx, ny, nz] = size.map(|side| side as usize);
        let y = y as usize;
        let z = z as usize;
        let (first, stride) = match order {
            Order::XFastest => (nx * (y + ny * z), 1),
            Order::ZFastest => (z + nz * y, ny * nz),
            Order::Picture => (nx * (ny - 1 - y + ny * z), 1),
        };
        (0..nx).map(move |x| {
            let voxel = &self.bytes[(first + x * stride) * channels * data_type.size()..];
            let channel = |n: usize| data_type.decode(&voxel[n * data_type.size()..], byte_order);
            if channels >= 3 { (channel(0) + channel(1) + channel(2)) / 3.0 } else { channel(0) }
        })
    }
}
