//! Numbers as binary files store them.

use serde::Deserialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum DataType {
    UInt8,
    Int8,
    UInt16,
    Int16,
    UInt32,
    Int32,
    UInt64,
    Int64,
    Float16,
    Float32,
    Float64,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
pub enum ByteOrder {
    LittleEndian,
    BigEndian,
}

impl ByteOrder {
    pub const NATIVE: Self = if cfg!(target_endian = "big") { Self::BigEndian } else { Self::LittleEndian };

    /// The unsigned integer in up to eight bytes.
    pub fn unsigned(self, bytes: &[u8]) -> u64 {
        let append = |value: u64, &byte: &u8| value << 8 | u64::from(byte);
        match self {
            Self::LittleEndian => bytes.iter().rev().fold(0, append),
            Self::BigEndian => bytes.iter().fold(0, append),
        }
    }
}

impl DataType {
    /// The size of one value, in bytes.
    pub fn size(self) -> usize {
        match self {
            Self::UInt8 | Self::Int8 => 1,
            Self::UInt16 | Self::Int16 | Self::Float16 => 2,
            Self::UInt32 | Self::Int32 | Self::Float32 => 4,
            Self::UInt64 | Self::Int64 | Self::Float64 => 8,
        }
    }

    /// The number at the start of `bytes`.
    pub fn decode(self, bytes: &[u8], order: ByteOrder) -> f64 {
        let bits = order.unsigned(&bytes[..self.size()]);
        match self {
            Self::UInt8 | Self::UInt16 | Self::UInt32 | Self::UInt64 => bits as f64,
            Self::Int8 => f64::from(bits as i8),
            Self::Int16 => f64::from(bits as i16),
            Self::Int32 => f64::from(bits as i32),
            Self::Int64 => bits as i64 as f64,
            Self::Float16 => half::f16::from_bits(bits as u16).to_f64(),
            Self::Float32 => f64::from(f32::from_bits(bits as u32)),
            Self::Float64 => f64::from_bits(bits),
        }
    }

    /// `value` at the precision of a floating-point type, so that a stored 0.3 is not above 0.3.
    pub fn rounded(self, value: f64) -> f64 {
        match self {
            Self::Float16 => half::f16::from_f64(value).to_f64(),
            Self::Float32 => f64::from(value as f32),
            _ => value,
        }
    }
}
