//! Some fields of a cell side by side, as messages and checkpoints hold them.

use serde::Serialize;

use super::spec::{FieldSpec, Precision};

#[derive(Clone, Copy, PartialEq, Eq, Serialize)]
pub enum Direction {
    /// From the fields to the words.
    Pack,
    Unpack,
}

#[derive(Serialize)]
struct PlacedField {
    name: &'static str,
    components: u32,
    precision: Precision,
    /// The word of its first component.
    first: u32,
}

/// `shaders/field/words.wgsl` copies the plain fields.
#[derive(Default, Serialize)]
pub struct CellWords {
    /// The word of the first population, if it has those.
    populations: Option<u32>,
    fields: Vec<PlacedField>,
    pub count: u32,
}

impl Direction {
    pub fn name(self) -> &'static str {
        match self {
            Self::Pack => "pack",
            Self::Unpack => "unpack",
        }
    }
}

impl CellWords {
    pub fn of(fields: &[&FieldSpec]) -> Self {
        let mut words = Self::default();
        for field in fields {
            if field.lattice().is_some() {
                words.populations = Some(words.count);
            } else {
                let FieldSpec { name, components, precision, .. } = **field;
                words.fields.push(PlacedField { name, components, precision, first: words.count });
            }
            words.count += field.components;
        }
        words
    }
}
