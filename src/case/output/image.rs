//! The pictures that a case asks for.

use serde::Deserialize;

use super::field::{Component, Field};
use super::{Layer, Offer, read_layer};
use crate::case::domain::Domain;
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

const USUAL_SIZE: u32 = 1200;

/// A picture of a plane normal to an axis; in 1D, a plot.
#[derive(Clone, Debug)]
pub struct Slice {
    pub name: String,
    pub field: Field,
    /// The component to show; for `None`, the magnitude, or a scalar itself.
    pub component: Option<usize>,
    /// The time between frames; for `None`, one frame at the end.
    pub every: Option<f64>,
    pub layer: Layer,
    pub range: Option<(f64, f64)>,
    /// The longer side of the plane, in pixels.
    pub size: u32,
    /// Whether the cells are drawn over the field.
    pub grid: bool,
}

impl Slice {
    /// The number that it shows for a value of its field.
    pub fn shown(&self, value: &[f32]) -> f32 {
        match (value, self.component) {
            (&[scalar], _) => scalar,
            (_, Some(component)) => value[component],
            // Each entry off a tensor's diagonal stands for two.
            _ => value.iter().chain(&value[3..]).map(|part| part * part).sum::<f32>().sqrt(),
        }
    }

    /// Of a 1D field at the end of the run.
    pub(super) fn plot_of(field: Field) -> Self {
        Self {
            name: field.name().into(),
            field,
            component: (field.components() > 1).then_some(0),
            every: None,
            layer: Layer { axis: 2, index: 0 },
            range: None,
            size: USUAL_SIZE,
            grid: false,
        }
    }
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub enum WrittenImage {
    Slice {
        field: Field,
        component: Option<Component>,
        every: Option<Num>,
        normal: Option<Vec<Num>>,
        through: Option<Vec<Num>>,
        range: Option<Vec<Num>>,
        size: Option<Num>,
        #[serde(default)]
        grid: bool,
    },
}

impl WrittenImage {
    pub fn read(&self, key: &Key, name: String, domain: &Domain, offer: &Offer) -> Result<Slice> {
        let Self::Slice { field, component, every, normal, through, range, size, grid } = self;
        offer.check(&key.key("field").place, *field)?;
        if normal.is_some() && domain.dimensions < 3 {
            return Err(key.key("normal").place.error(
                format!("has no meaning in {}D", domain.dimensions),
                "remove it: the picture shows the whole domain",
            ));
        }
        let layer = read_layer(key, normal, through, domain)?;
        let component = match component {
            None if domain.dimensions == 1 => Slice::plot_of(*field).component,
            None => (*field == Field::Vorticity).then_some(layer.axis),
            Some(Component::Magnitude) if field.components() > 1 => None,
            Some(component) => {
                let names = field.component_names();
                let found = names.iter().position(|name| name.eq_ignore_ascii_case(&format!("{component:?}")));
                let remedy = ["remove it", "use X, Y, Z or Magnitude", "use Xx, Yy, Zz, Xy, Yz, Xz or Magnitude"]
                    [names.len() / 3];
                Some(found.ok_or_else(|| {
                    key.key("component").place.error(format!("is not one that {field:?} has"), remedy)
                })?)
            }
        };
        let range = key.optional("range", range, |key, range| {
            let refusal = || key.place.error("is not a range", "write `[low, high]`, with low below high");
            let [low, high] = &range[..] else { return Err(refusal()) };
            let (low, high) = (key.item(0).number(low)?, key.item(1).number(high)?);
            if low < high { Ok((low, high)) } else { Err(refusal()) }
        })?;
        let size = key.optional("size", size, |key, size| key.whole_within(size, 64..=8192))?.unwrap_or(USUAL_SIZE);
        Ok(Slice {
            name,
            field: *field,
            component,
            every: key.optional("every", every, Key::positive)?,
            layer,
            range,
            size,
            grid: *grid,
        })
    }
}
