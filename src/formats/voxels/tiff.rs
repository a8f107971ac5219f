//! TIFF and BigTIFF: a page for each slice, or one page that stands for a whole stack.

use std::io::Cursor;

use tiff::decoder::{Decoder, DecodingResult};
use tiff::tags::Tag;
use tiff::{TiffError, TiffUnsupportedError};

use super::SliceStack;
use super::array::{Array, Order, VoxelLayout};
use crate::formats::{ByteOrder, DataType, FormatError, Parsed};

/// Values of the tag `PhotometricInterpretation`.
const MIN_IS_WHITE: u64 = 0;
const MIN_IS_BLACK: u8 = 1;
const PALETTE: u64 = 3;
const MASK: u64 = 4;
const SAVE_AGAIN: &str = "save it again in 1, 8, 16, 32 or 64 bits: plain, or with Deflate, LZW, PackBits or Group 4";

type Pages<'a> = Decoder<Cursor<&'a [u8]>>;

impl From<TiffError> for FormatError {
    fn from(error: TiffError) -> Self {
        match error {
            TiffError::UnsupportedError(TiffUnsupportedError::UnsupportedCompressionMethod(method)) => {
                FormatError::new(format!("is compressed with {method:?}, which eddyline does not read"))
            }
            cause => FormatError::damaged("TIFF", cause),
        }
        .remedy(SAVE_AGAIN)
    }
}

pub fn matches(bytes: &[u8]) -> bool {
    [b"II*\0", b"MM\0*", b"II+\0", b"MM\0+"].iter().any(|mark| bytes.starts_with(*mark))
}

fn byte_order(bytes: &[u8]) -> ByteOrder {
    if bytes.starts_with(b"II") { ByteOrder::LittleEndian } else { ByteOrder::BigEndian }
}

fn for_each_page(bytes: &[u8], mut visit: impl FnMut(&mut Pages) -> Parsed<()>) -> Parsed<()> {
    let mut pages = Decoder::new(Cursor::new(bytes))?;
    visit(&mut pages)?;
    while pages.more_images() {
        pages.next_image()?;
        visit(&mut pages)?;
    }
    Ok(())
}

/// Where the lowest byte of a tag's value lies, in the directory that starts at `directory`.
fn lowest_byte_of(tag: Tag, directory: usize, bytes: &[u8]) -> Option<usize> {
    let order = byte_order(bytes);
    let is_bigtiff = order.unsigned(&bytes[2..4]) == 43;
    let (count_size, entry_size, value_offset) = if is_bigtiff { (8, 20, 12) } else { (2, 12, 8) };
    let (count, entries) = bytes.get(directory..)?.split_at_checked(count_size)?;
    let mut entries = entries.chunks_exact(entry_size).take(order.unsigned(count) as usize).enumerate();
    let (index, entry) = entries.find(|(_, entry)| order.unsigned(&entry[..2]) == u64::from(tag.to_u16()))?;
    let value_size = match order.unsigned(&entry[2..4]) {
        1 => 1, // BYTE
        3 => 2, // SHORT
        4 => 4, // LONG
        _ => return None,
    };
    let within_value = if order == ByteOrder::BigEndian { value_size - 1 } else { 0 };
    Some(directory + count_size + index * entry_size + value_offset + within_value)
}

/// Marks each page as plain grey, since the decoder inverts one whose minimum is white, and refuses a palette.
/// Returns whether a page was of the former kind.
fn mark_as_grey(bytes: &mut [u8]) -> Parsed<bool> {
    let mut directories = Vec::new();
    let mut has_min_is_white = false;
    for_each_page(bytes, |page| {
        let interpretation = page.find_tag_unsigned::<u64>(Tag::PhotometricInterpretation)?;
        has_min_is_white |= interpretation == Some(MIN_IS_WHITE);
        if matches!(interpretation, Some(MIN_IS_WHITE | PALETTE | MASK)) {
            directories.extend(page.ifd_pointer());
        }
        Ok(())
    })?;
    for directory in directories {
        let position = lowest_byte_of(Tag::PhotometricInterpretation, directory.0 as usize, bytes);
        bytes[position.ok_or_else(|| FormatError::damaged("TIFF", "a directory is broken"))?] = MIN_IS_BLACK;
    }
    Ok(has_min_is_white)
}

fn data_type(samples: &DecodingResult) -> DataType {
    match samples {
        DecodingResult::U8(_) => DataType::UInt8,
        DecodingResult::U16(_) => DataType::UInt16,
        DecodingResult::U32(_) => DataType::UInt32,
        DecodingResult::U64(_) => DataType::UInt64,
        DecodingResult::I8(_) => DataType::Int8,
        DecodingResult::I16(_) => DataType::Int16,
        DecodingResult::I32(_) => DataType::Int32,
        DecodingResult::I64(_) => DataType::Int64,
        DecodingResult::F16(_) => DataType::Float16,
        DecodingResult::F32(_) => DataType::Float32,
        DecodingResult::F64(_) => DataType::Float64,
    }
}

/// A byte for each sample of 1, 2 or 4 `bits`. Each row starts a byte, and a byte starts at its highest bit.
fn unpack(packed: &[u8], width: usize, bits: usize) -> Vec<u8> {
    let sample = |row: &[u8], x: usize| row[x * bits / 8] >> (8 - bits - x * bits % 8) & ((1 << bits) - 1);
    let rows = packed.chunks_exact((width * bits).div_ceil(8));
    rows.flat_map(|row| (0..width).map(move |x| sample(row, x))).collect()
}

/// The number of slices behind a lone page. ImageJ writes a stack of over 4 GB so, and tifffile one that is to be
/// "truncated".
fn declared_slices(page: &mut Pages, samples_in_page: u64) -> Parsed<u64> {
    let description = page.get_tag_ascii_string(Tag::ImageDescription).unwrap_or_default();
    if description.starts_with("ImageJ=") {
        let count = |key: &str| description.lines().find_map(|line| line.strip_prefix(key)?.trim().parse::<u64>().ok());
        if ["channels=", "slices=", "frames="].into_iter().filter(|&key| count(key) > Some(1)).count() > 1 {
            return Err(FormatError::new("is a hyperstack, with several channels or times")
                .remedy("save one channel at one time: in ImageJ, Duplicate makes such a stack"));
        }
        return Ok(count("images=").unwrap_or(1));
    }
    let Ok(tifffile) = serde_json::from_str::<serde_json::Value>(&description) else { return Ok(1) };
    if tifffile["truncated"] != true {
        return Ok(1);
    }
    let sides = tifffile["shape"].as_array().into_iter().flatten();
    let samples = sides.filter_map(serde_json::Value::as_u64).fold(1, u64::saturating_mul);
    Ok((samples / samples_in_page.max(1)).max(1))
}

/// Adds `slices` like `page`, which follow each other from where its data starts.
fn add_contiguous(
    bytes: &[u8],
    page: &mut Pages,
    layout: VoxelLayout,
    slices: u64,
    stack: &mut SliceStack,
) -> Parsed<()> {
    let is_compressed = page.find_tag_unsigned::<u16>(Tag::Compression)?.is_some_and(|method| method != 1);
    let start = page.find_tag_unsigned_vec::<usize>(Tag::StripOffsets)?.and_then(|offsets| offsets.first().copied());
    let (Some(start), false) = (start, is_compressed) else {
        return Err(FormatError::new(format!("declares {slices} slices, and has one")).remedy("save the stack again"));
    };
    let [width, height, _] = layout.size;
    let layout = VoxelLayout { size: [width, height, slices], byte_order: byte_order(bytes), ..layout };
    stack.add(&Array::new(bytes.get(start..).unwrap_or_default(), layout)?)
}

fn is_thumbnail(page: &mut Pages) -> bool {
    page.find_tag_unsigned::<u32>(Tag::NewSubfileType).ok().flatten().is_some_and(|kind| kind & 1 == 1)
}

/// Adds a page. If it `may_be_stack`, its description says whether more slices lie behind it.
fn add_page(bytes: &[u8], page: &mut Pages, may_be_stack: bool, stack: &mut SliceStack) -> Parsed<()> {
    let (width, height) = page.dimensions()?;
    let pixels = u64::from(width) * u64::from(height);
    let color = page.colortype()?;
    let bits = usize::from(color.bit_depth());
    let is_packed = bits < 8;
    let is_lowest_bit_first = page.find_tag_unsigned::<u16>(Tag::FillOrder).ok().flatten() == Some(2);
    if !bits.is_power_of_two() || is_packed && (color.num_samples() > 1 || is_lowest_bit_first) || pixels == 0 {
        return Err(FormatError::new(format!("has pixels of {color:?} in a form that is not read")).remedy(SAVE_AGAIN));
    }
    let mut samples = page.read_image()?;
    if is_packed {
        samples = DecodingResult::U8(unpack(samples.as_buffer(0).as_bytes(), width as usize, bits));
    }
    let data_type = data_type(&samples);
    let samples = samples.as_buffer(0);
    let sample_count = (samples.byte_len() / data_type.size()) as u64;
    let layout = VoxelLayout {
        size: [width.into(), height.into(), 1],
        data_type,
        byte_order: ByteOrder::NATIVE,
        channels: (sample_count / pixels).max(1) as usize,
        order: Order::Picture,
    };
    let slices = if may_be_stack { declared_slices(page, sample_count)? } else { 1 };
    if slices > 1 && !page.more_images() && !is_packed {
        return add_contiguous(bytes, page, layout, slices, stack);
    }
    stack.add(&Array::new(samples.as_bytes(), layout)?)
}

pub fn read(mut bytes: Vec<u8>, as_displayed: bool, stack: &mut SliceStack) -> Parsed<()> {
    if !as_displayed && mark_as_grey(&mut bytes)? {
        stack.metadata.caveat = Some(
            "is marked to show its high values as dark; `threshold` and `solid` go by the stored values, so `Bright` \
             means the high ones"
                .into(),
        );
    }
    let mut pages_before = 0;
    for_each_page(&bytes, |page| {
        let is_first = pages_before == 0;
        pages_before += 1;
        if !as_displayed && !is_first && is_thumbnail(page) {
            return Ok(());
        }
        add_page(&bytes, page, is_first && !as_displayed, stack)
    })
}
