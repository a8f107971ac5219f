//! NumPy's `.npy`: an array indexed by [z, y, x], or by [y, x].

use npyz::{DType, Endianness, NpyHeader, TypeChar};

use super::SliceStack;
use super::array::{Array, Order, VoxelLayout};
use crate::formats::{ByteOrder, DataType, FormatError, Parsed};

const MAGIC: &[u8] = b"\x93NUMPY";
/// The header of a plain array has one pair of braces and one of parentheses, and NumPy writes 128 bytes of it.
const MAX_BRACKETS: usize = 2;
const LONGEST_HEADER: u64 = 4096;

pub fn matches(bytes: &[u8]) -> bool {
    bytes.starts_with(MAGIC)
}

fn not_numbers() -> FormatError {
    FormatError::new("is not an array of real numbers").remedy("save an array of booleans, integers or floats")
}

/// Bounds the header, since the library allocates whatever length it states, and recurses into its brackets.
fn check_header(bytes: &[u8]) -> Parsed<()> {
    let cut_short = || FormatError::damaged("a NumPy array", "its header is cut short");
    let major_version = *bytes.get(MAGIC.len()).ok_or_else(cut_short)?;
    let text_start = if major_version == 1 { 10 } else { 12 };
    let length = ByteOrder::LittleEndian.unsigned(bytes.get(8..text_start).ok_or_else(cut_short)?);
    let text = bytes[text_start..].get(..length as usize).ok_or_else(cut_short)?;
    if length > LONGEST_HEADER || text.iter().filter(|byte| b"([{".contains(byte)).count() > MAX_BRACKETS {
        return Err(not_numbers());
    }
    Ok(())
}

fn number_type(header: &NpyHeader) -> Option<(DataType, ByteOrder)> {
    let DType::Plain(stated) = header.dtype() else { return None };
    let data_type = match (stated.type_char(), stated.size_field()) {
        (TypeChar::Bool | TypeChar::Uint, 1) => DataType::UInt8,
        (TypeChar::Uint, 2) => DataType::UInt16,
        (TypeChar::Uint, 4) => DataType::UInt32,
        (TypeChar::Uint, 8) => DataType::UInt64,
        (TypeChar::Int, 1) => DataType::Int8,
        (TypeChar::Int, 2) => DataType::Int16,
        (TypeChar::Int, 4) => DataType::Int32,
        (TypeChar::Int, 8) => DataType::Int64,
        (TypeChar::Float, 2) => DataType::Float16,
        (TypeChar::Float, 4) => DataType::Float32,
        (TypeChar::Float, 8) => DataType::Float64,
        _ => return None,
    };
    let byte_order =
        if stated.endianness() == Endianness::Big { ByteOrder::BigEndian } else { ByteOrder::LittleEndian };
    Some((data_type, byte_order))
}

pub fn read(bytes: &[u8], stack: &mut SliceStack) -> Parsed<()> {
    check_header(bytes)?;
    let mut rest = bytes;
    let header = NpyHeader::from_reader(&mut rest).map_err(|cause| FormatError::damaged("a NumPy array", cause))?;
    let size = match *header.shape() {
        [y, x] => [x, y, 1],
        [z, y, x] => [x, y, z],
        _ => {
            return Err(FormatError::new(format!("is an array of {} dimensions", header.shape().len()))
                .remedy("save one with the axes [z, y, x], or [y, x] for 2D"));
        }
    };
    let (data_type, byte_order) = number_type(&header).ok_or_else(not_numbers)?;
    let order = if header.order() == npyz::Order::Fortran { Order::ZFastest } else { Order::XFastest };
    stack.add(&Array::new(rest, VoxelLayout { order, ..VoxelLayout::plain(size, data_type, byte_order) })?)
}
