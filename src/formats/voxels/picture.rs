//! PNG and BMP. Both use a palette to pack plain greys, so a pixel's value is its colour, not its index.

use image::ImageFormat;

use super::SliceStack;
use super::array::{Array, Order, VoxelLayout};
use crate::formats::{ByteOrder, DataType, FormatError, Parsed};

pub fn matches(bytes: &[u8]) -> bool {
    matches!(image::guess_format(bytes), Ok(ImageFormat::Png | ImageFormat::Bmp))
}

pub fn read(bytes: &[u8], stack: &mut SliceStack) -> Parsed<()> {
    let picture = image::load_from_memory(bytes).map_err(|cause| FormatError::damaged("a picture", cause))?;
    let color = picture.color();
    let layout = VoxelLayout {
        size: [picture.width().into(), picture.height().into(), 1],
        data_type: if color.bytes_per_pixel() > color.channel_count() { DataType::UInt16 } else { DataType::UInt8 },
        byte_order: ByteOrder::NATIVE,
        channels: color.channel_count().into(),
        order: Order::Picture,
    };
    stack.add(&Array::new(picture.as_bytes(), layout)?)
}
