//! What a solver shows of each node, in the case's units. See `shaders/solvers/unstructured/records.wgsl`.

use glam::DVec2;
use serde_json::{Value, json};

use crate::case::{Domain, Field};

/// The position and the area come before the fields.
const FIXED: usize = 3;

#[derive(Clone)]
pub struct Records {
    fields: Vec<Field>,
    /// One node after another.
    pub words: Vec<f32>,
    /// What the words count positions and pressures from.
    origin: DVec2,
    pub pressure_offset: f64,
}

/// A vector in the plane takes two words; the vorticity, which is across it, one; and a tensor xx, yy, zz and xy.
pub(super) fn words_of(field: Field) -> usize {
    if field == Field::Vorticity { 1 } else { (2 * field.components()).div_ceil(3) }
}

impl Records {
    /// Of no nodes yet.
    pub fn new(fields: &[Field], domain: &Domain) -> Self {
        Self { fields: fields.to_vec(), words: Vec::new(), origin: domain.origin().truncate(), pressure_offset: 0.0 }
    }

    /// `values` are the words of the fields, in their order.
    pub fn push(&mut self, position: DVec2, area: f64, values: &[f64]) {
        let position = position - self.origin;
        self.words.extend([position.x, position.y, area].iter().chain(values).map(|&value| value as f32));
    }

    pub fn with_words(&self, words: Vec<f32>) -> Self {
        Self { fields: self.fields.clone(), words, ..*self }
    }

    /// What the words of `field` count from.
    pub fn offset(&self, field: Field) -> f64 {
        if field.is_pressure() { self.pressure_offset } else { 0.0 }
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub fn width(&self) -> usize {
        FIXED + self.fields.iter().copied().map(words_of).sum::<usize>()
    }

    pub fn count(&self) -> usize {
        self.words.len() / self.width()
    }

    /// The first word of `field` in a record.
    pub fn slot(&self, field: Field) -> Option<usize> {
        let before = &self.fields[..self.fields.iter().position(|&own| own == field)?];
        Some(FIXED + before.iter().copied().map(words_of).sum::<usize>())
    }

    /// One word of every record.
    pub fn column(&self, slot: usize) -> Vec<f32> {
        self.words.iter().skip(slot).step_by(self.width()).copied().collect()
    }

    pub fn positions(&self) -> Vec<DVec2> {
        self.words
            .chunks(self.width())
            .map(|record| self.origin + DVec2::new(record[0].into(), record[1].into()))
            .collect()
    }

    pub fn context(&self) -> Value {
        let field =
            |&field: &Field| json!({ "name": field.name(), "slot": self.slot(field), "words": words_of(field) });
        json!({ "width": self.width(), "fields": self.fields.iter().map(field).collect::<Vec<_>>() })
    }
}
