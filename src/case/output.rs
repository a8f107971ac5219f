//! What a case asks to have written.

use glam::DVec3;
use indexmap::IndexMap;
use serde::Deserialize;

use super::domain::Domain;
use super::scope::Key;
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;

/// A value that a solver has in every cell.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Field {
    Velocity,
    Speed,
    Pressure,
    Density,
    Vorticity,
    QCriterion,
    Solid,
}

impl Field {
    pub const ALL: [Self; 7] =
        [Self::Velocity, Self::Speed, Self::Pressure, Self::Density, Self::Vorticity, Self::QCriterion, Self::Solid];

    /// Its name in VTK files and in the library, and its unit if the case is in SI.
    pub fn name_and_unit(self) -> (&'static str, &'static str) {
        match self {
            Self::Velocity => ("velocity", "m/s"),
            Self::Speed => ("speed", "m/s"),
            Self::Pressure => ("pressure", "Pa"),
            Self::Density => ("density", "kg/m³"),
            Self::Vorticity => ("vorticity", "1/s"),
            Self::QCriterion => ("q_criterion", "1/s²"),
            Self::Solid => ("solid", ""),
        }
    }

    pub fn name(self) -> &'static str {
        self.name_and_unit().0
    }

    /// Vectors have three components in 2D too, as ParaView expects.
    pub fn components(self) -> usize {
        if matches!(self, Self::Velocity | Self::Vorticity) { 3 } else { 1 }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Eq)]
pub enum Component {
    X,
    Y,
    Z,
    Magnitude,
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub point: DVec3,
    pub place: Place,
}

/// A picture of a plane normal to an axis.
#[derive(Clone, Debug)]
pub struct Slice {
    pub name: String,
    pub field: Field,
    /// The component to show; for `None`, a vector's magnitude or a scalar itself.
    pub component: Option<usize>,
    /// The time between frames; for `None`, one frame at the end.
    pub every: Option<f64>,
    pub normal: usize,
    /// Where the plane crosses its normal axis.
    pub position: f64,
    pub range: Option<(f64, f64)>,
    /// The longer side of the plane, in pixels.
    pub size: u32,
}

#[derive(Clone, Debug)]
pub struct FieldFiles {
    /// The time between files; for `None`, one file at the end.
    pub every: Option<f64>,
    pub names: Vec<Field>,
}

#[derive(Clone, Debug)]
pub struct Output {
    pub history_every: Option<f64>,
    pub probes: Vec<Probe>,
    pub images: Vec<Slice>,
    pub fields: Option<FieldFiles>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct WrittenOutput {
    history: WrittenHistory,
    probes: IndexMap<String, Vec<Num>>,
    images: IndexMap<String, WrittenImage>,
    fields: Option<WrittenFields>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenHistory {
    every: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct WrittenFields {
    every: Option<Num>,
    names: Option<Vec<Field>>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
enum WrittenImage {
    Slice {
        field: Field,
        component: Option<Component>,
        every: Option<Num>,
        normal: Option<Vec<Num>>,
        through: Option<Vec<Num>>,
        range: Option<Vec<Num>>,
        size: Option<Num>,
    },
}

fn point_inside(key: &Key, written: &[Num], domain: &Domain) -> Result<DVec3> {
    let point = key.vector(written)?;
    if domain.contains(point) {
        return Ok(point);
    }
    Err(key.place.error("lies outside the domain", format!("the domain runs from {}", domain.describe())))
}

impl WrittenOutput {
    pub fn read(&self, key: &Key, domain: &Domain) -> Result<Output> {
        let probe = |key: &Key, name: String, point: &Vec<Num>| {
            Ok(Probe { name, point: point_inside(key, point, domain)?, place: key.place.clone() })
        };
        Ok(Output {
            history_every: key.key("history").optional("every", &self.history.every, Key::positive)?,
            probes: key.key("probes").named(&self.probes, probe)?,
            images: key.key("images").named(&self.images, |key, name, image| image.read(key, name, domain))?,
            fields: key.optional("fields", &self.fields, |key, fields| fields.read(key))?,
        })
    }
}

impl WrittenFields {
    fn read(&self, key: &Key) -> Result<FieldFiles> {
        let wanted = self.names.as_deref().unwrap_or(&[Field::Velocity, Field::Pressure, Field::Solid]);
        if wanted.is_empty() {
            return Err(key.key("names").place.error("is empty", "name a field, as `[Velocity]`, or remove `fields`"));
        }
        let names = Field::ALL.into_iter().filter(|field| wanted.contains(field)).collect();
        Ok(FieldFiles { every: key.optional("every", &self.every, Key::positive)?, names })
    }
}

impl WrittenImage {
    fn read(&self, key: &Key, name: String, domain: &Domain) -> Result<Slice> {
        let Self::Slice { field, component, every, normal, through, range, size } = self;
        let normal = key.optional("normal", normal, |key, normal| {
            if domain.dimensions == 2 {
                return Err(key.place.error("has no meaning in 2D", "remove it: a 2D picture shows the whole domain"));
            }
            let normal = key.direction(normal)?.abs();
            let axis = (0..3).find(|&axis| normal[axis] > 1.0 - 1e-12);
            axis.ok_or_else(|| key.place.error("is not along an axis", "use [1, 0, 0], [0, 1, 0] or [0, 0, 1]"))
        })?;
        let normal = normal.unwrap_or(2);
        let component = match component {
            Some(_) if field.components() == 1 => {
                return Err(key
                    .key("component")
                    .place
                    .error(format!("is given, but {field:?} is a scalar"), "remove it"));
            }
            Some(Component::Magnitude) => None,
            Some(axis) => Some(*axis as usize),
            None => (*field == Field::Vorticity).then_some(normal),
        };
        let range = key.optional("range", range, |key, range| {
            let refusal = || key.place.error("is not a range", "write `[low, high]`, with low below high");
            let [low, high] = &range[..] else { return Err(refusal()) };
            let (low, high) = (key.item(0).number(low)?, key.item(1).number(high)?);
            if low < high { Ok((low, high)) } else { Err(refusal()) }
        })?;
        let size = key.optional("size", size, |key, size| match key.whole(size)? {
            size @ 64..=8192 => Ok(size as u32),
            _ => Err(key.place.error("is out of range", "give 64 to 8192 pixels")),
        })?;
        let through = key.optional("through", through, |key, point| point_inside(key, point, domain))?;
        Ok(Slice {
            name,
            field: *field,
            component,
            every: key.optional("every", every, Key::positive)?,
            normal,
            position: through.unwrap_or(domain.min + domain.size() / 2.0)[normal],
            range,
            size: size.unwrap_or(1200),
        })
    }
}
