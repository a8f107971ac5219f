//! How the numbers of an array go into a VTK file.

use super::xml::{AppendedArrays, ByteSink, tag};
use crate::error::Result;

#[derive(Clone, Copy)]
pub enum Encoding {
    Byte,
    Single,
    /// Each value plus `offset`. In single precision, a large offset would round the value away.
    Double {
        offset: f64,
    },
}

impl Encoding {
    /// The encoding for values that have had `offset` taken off.
    pub fn with_offset(offset: f64) -> Self {
        if offset == 0.0 { Self::Single } else { Self::Double { offset } }
    }

    /// The size of one number.
    pub fn bytes(self) -> u64 {
        match self {
            Self::Byte => 1,
            Self::Single => 4,
            Self::Double { .. } => 8,
        }
    }

    /// The XML of an array.
    pub fn tag(self, name: &str, components: usize) -> String {
        let kind = match self {
            Self::Byte => "UInt8",
            Self::Single => "Float32",
            Self::Double { .. } => "Float64",
        };
        tag(kind, name, components)
    }

    /// Appends `values` as a whole array.
    pub fn add(self, values: &[f32], arrays: &mut AppendedArrays) -> Result<()> {
        arrays.add(values.len() as u64 * self.bytes(), |sink| self.write(values, sink))
    }

    pub fn write(self, values: &[f32], sink: ByteSink) -> Result<()> {
        match self {
            Self::Byte => sink(&values.iter().map(|&value| value as u8).collect::<Vec<u8>>()),
            Self::Single => sink(bytemuck::cast_slice(values)),
            Self::Double { offset } => {
                let doubles: Vec<f64> = values.iter().map(|&value| offset + f64::from(value)).collect();
                sink(bytemuck::cast_slice(&doubles))
            }
        }
    }
}
