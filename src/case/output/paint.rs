//! How a picture turns a field into colours.

use glam::DVec3;
use serde::Deserialize;

use super::AvailableFields;
use super::field::{Component, Field};
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;
use crate::words;

/// Perceptual colour maps.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq)]
pub enum Colors {
    Viridis,
    Inferno,
    Magma,
    Plasma,
    Cividis,
    Turbo,
    /// Blue through white to red. An automatic range is centred on zero.
    Diverging,
    /// White to black, fastest at first, as in a schlieren photograph.
    Shadow,
}

/// The number that is taken from each value of a field.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum FieldPart {
    /// A scalar itself, or the magnitude of anything else.
    Whole,
    Component(usize),
    Along(DVec3),
}

/// A colouring: one number from a field, mapped through a range to a colour map.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Paint {
    pub field: Field,
    pub part: FieldPart,
    pub range: Option<(f64, f64)>,
    pub colors: Option<Colors>,
    /// The offset that has been subtracted from the field and from `range`.
    offset: f64,
}

/// The keys of a [`Paint`], which several kinds of picture have.
pub struct RawPaint<'a> {
    /// The name of the key that gives `field`.
    pub field_key: &'static str,
    pub field: Field,
    pub component: Option<Component>,
    pub range: &'a Option<Vec<Num>>,
    pub colors: Option<Colors>,
}

impl FieldPart {
    pub fn along(direction: DVec3) -> Self {
        (0..3).find(|&axis| direction[axis].abs() > 1.0 - 1e-12).map_or(Self::Along(direction), Self::Component)
    }

    /// Reads the key `component`; without it, the whole field.
    pub(super) fn read(key: &Key, field: Field, component: Option<Component>) -> Result<Self> {
        let names = field.component_names();
        match component {
            None => Ok(Self::Whole),
            Some(Component::Magnitude) if !names.is_empty() => Ok(Self::Whole),
            Some(component) => {
                if let Some(index) = names.iter().position(|name| name.eq_ignore_ascii_case(&format!("{component:?}")))
                {
                    return Ok(Self::Component(index));
                }
                let remedy = match names.len() {
                    0 => "remove it",
                    3 => "use X, Y, Z or Magnitude",
                    _ => "use Xx, Yy, Zz, Xy, Yz, Xz or Magnitude",
                };
                Err(key.key("component").place.error(format!("is not one that {field:?} has"), remedy))
            }
        }
    }
}

impl Paint {
    pub fn of(field: Field, part: FieldPart) -> Self {
        Self { field, part, range: None, colors: None, offset: 0.0 }
    }

    /// Makes it show a pressure less `offset`.
    pub fn count_pressure_from(&mut self, offset: f64) {
        if self.field.is_pressure() {
            self.offset = offset;
            self.range = self.range.map(|(low, high)| (low - offset, high - offset));
        }
    }

    /// Whether its sign matters.
    pub fn is_signed(&self) -> bool {
        self.part != FieldPart::Whole || matches!(self.field, Field::Pressure | Field::MeanPressure | Field::QCriterion)
    }

    /// The label of the colour bar: what is shown, with the unit.
    pub fn label(&self) -> String {
        let part = match self.part {
            FieldPart::Component(n) => format!(" {}", self.field.component_names()[n]),
            FieldPart::Along(_) => " across".into(),
            FieldPart::Whole => if self.field.components() > 1 { " magnitude" } else { "" }.into(),
        };
        let unit = match self.field.unit() {
            "" => String::new(),
            unit => format!(" [{unit}]"),
        };
        let sign = if self.offset < 0.0 { '+' } else { '-' };
        let offset = if self.offset == 0.0 {
            String::new()
        } else {
            format!(" {sign} {}", words::significant(self.offset.abs(), 12))
        };
        format!("{}{part}{offset}{unit}", self.field.name())
    }
}

impl RawPaint<'_> {
    pub fn read(&self, key: &Key, available: &AvailableFields) -> Result<Paint> {
        let field = self.field;
        available.check(&key.key(self.field_key).place, field)?;
        let range = key.optional("range", self.range, |key, range| key.range(range, Key::number))?.map(Into::into);
        Ok(Paint { field, part: FieldPart::read(key, field, self.component)?, range, colors: self.colors, offset: 0.0 })
    }
}
