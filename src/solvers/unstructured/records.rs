//! A record of physical values for each node, in the case's units: its position, its area, and the solver's fields.
//! See `shaders/solvers/unstructured/records.wgsl`.

use glam::DVec2;
use serde::Serialize;

use crate::case::{Domain, Field};

/// The words of a record: x and y, the area that the node stands for, and then the fields.
const POSITION: usize = 0;
const AREA: usize = 2;
const FIRST_FIELD: usize = 3;

#[derive(Clone)]
pub struct Records {
    fields: Vec<Field>,
    /// One node after another.
    pub words: Vec<f32>,
    /// What has been subtracted from the positions.
    origin: DVec2,
    /// What has been subtracted from the pressures.
    pub pressure_offset: f64,
}

/// Where a record has each value, as `records.wgsl` is told.
#[derive(Serialize)]
pub struct RecordFormat {
    width: usize,
    position: usize,
    area: usize,
    fields: Vec<RecordField>,
}

#[derive(Serialize)]
struct RecordField {
    name: &'static str,
    slot: usize,
    words: usize,
}

/// A scalar or the vorticity takes one word, a vector two, and a tensor four: xx, yy, zz and xy.
pub(super) fn words_of(field: Field) -> usize {
    if field == Field::Vorticity { 1 } else { (2 * field.components()).div_ceil(3) }
}

impl Records {
    /// The area that marks a node as not in use.
    pub const UNUSED: f64 = -1.0;

    /// An empty list of records with these fields.
    pub fn new(fields: &[Field], domain: &Domain) -> Self {
        Self { fields: fields.to_vec(), words: Vec::new(), origin: domain.origin().truncate(), pressure_offset: 0.0 }
    }

    /// Adds a node. `values` are the words of the fields in their order. Words that are left out are zero,
    /// and those beyond the last field are dropped.
    pub fn push(&mut self, position: DVec2, area: f64, values: &[f64]) {
        let end = self.words.len() + self.width();
        let position = position - self.origin;
        self.words.extend([position.x, position.y, area].iter().chain(values).map(|&value| value as f32));
        self.words.resize(end, 0.0);
    }

    pub fn with_words(&self, words: Vec<f32>) -> Self {
        Self { fields: self.fields.clone(), words, ..*self }
    }

    /// What has been subtracted from the values of `field`.
    pub fn offset(&self, field: Field) -> f64 {
        if field.is_pressure() { self.pressure_offset } else { 0.0 }
    }

    pub fn fields(&self) -> &[Field] {
        &self.fields
    }

    pub fn has(&self, field: Field) -> bool {
        self.fields.contains(&field)
    }

    /// The words of one record.
    pub fn width(&self) -> usize {
        FIRST_FIELD + self.fields.iter().copied().map(words_of).sum::<usize>()
    }

    pub fn count(&self) -> usize {
        self.words.len() / self.width()
    }

    pub fn count_in_use(&self) -> usize {
        self.column(AREA).iter().filter(|&&area| area >= 0.0).count()
    }

    /// The first word of `field` in a record.
    pub fn slot(&self, field: Field) -> Option<usize> {
        let before = &self.fields[..self.fields.iter().position(|&other| other == field)?];
        Some(FIRST_FIELD + before.iter().copied().map(words_of).sum::<usize>())
    }

    /// One word of every record.
    pub fn column(&self, slot: usize) -> Vec<f32> {
        self.words.iter().skip(slot).step_by(self.width()).copied().collect()
    }

    pub fn positions(&self) -> Vec<DVec2> {
        self.words
            .chunks(self.width())
            .map(|record| self.origin + DVec2::new(record[POSITION].into(), record[POSITION + 1].into()))
            .collect()
    }

    pub fn format(&self) -> RecordFormat {
        let mut fields = Vec::new();
        let mut slot = FIRST_FIELD;
        for &field in &self.fields {
            fields.push(RecordField { name: field.name(), slot, words: words_of(field) });
            slot += words_of(field);
        }
        RecordFormat { width: self.width(), position: POSITION, area: AREA, fields }
    }
}
