//! The pictures that a case asks for.

use glam::DVec3;
use serde::Deserialize;

use super::field::{Component, Field};
use super::paint::{Colors, FieldPart, Paint, RawPaint};
use super::view::{RawView, View};
use super::{AvailableFields, point_inside, read_box};
use crate::case::domain::Domain;
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

const DEFAULT_SIZE: u32 = 1200;

/// A field on a plane.
#[derive(Clone, Copy, Debug)]
pub struct Cut {
    pub normal: DVec3,
    pub through: DVec3,
    pub paint: Paint,
    /// Whether the cells are drawn over the field.
    pub grid: bool,
}

#[derive(Clone, Debug)]
pub enum ImageKind {
    /// A plane seen along its normal; in 1D, a plot.
    Slice {
        cut: Cut,
        streamlines: bool,
        /// Whether the line between two phases is drawn.
        interface: bool,
    },
    View(Box<View>),
}

#[derive(Clone, Debug)]
pub struct Image {
    pub name: String,
    /// The time between frames; for `None`, one frame at the end.
    pub every: Option<f64>,
    /// In pixels: the longer side of a slice's plane, or the width of a view.
    pub size: u32,
    /// The corners of the region that is shown.
    pub bounds: [DVec3; 2],
    /// Whether it repeats a sector to the whole ring.
    pub ring: bool,
    /// The factor on the displacement that a solid is drawn with.
    pub magnify: f64,
    pub kind: ImageKind,
}

/// A slice by itself, or in a view, which has the keys of the whole picture.
#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct RawSlice {
    field: Field,
    component: Option<Component>,
    range: Option<Vec<Num>>,
    colors: Option<Colors>,
    normal: Option<Vec<Num>>,
    through: Option<Vec<Num>>,
    #[serde(default)]
    grid: bool,
    #[serde(default)]
    streamlines: bool,
    interface: Option<bool>,
    #[serde(default)]
    ring: bool,
    magnify: Option<Num>,
    every: Option<Num>,
    size: Option<Num>,
    min: Option<Vec<Num>>,
    max: Option<Vec<Num>>,
}

#[derive(Clone, Debug, Deserialize)]
pub enum RawImage {
    Slice(Box<RawSlice>),
    View(Box<RawView>),
}

impl Image {
    /// A copy of the picture that shows pressures less `offset`.
    pub fn counting_pressure_from(&self, offset: f64) -> Self {
        let mut image = self.clone();
        match &mut image.kind {
            ImageKind::Slice { cut, .. } => cut.paint.count_pressure_from(offset),
            ImageKind::View(view) => view.count_pressure_from(offset),
        }
        image
    }

    /// The plot of a 1D field at the end of the run.
    pub(super) fn plot_of(field: Field, domain: &Domain) -> Self {
        let paint = Paint::of(field, if field.components() > 1 { FieldPart::Component(0) } else { FieldPart::Whole });
        let kind = ImageKind::Slice {
            cut: Cut { normal: DVec3::Z, through: DVec3::ZERO, paint, grid: false },
            streamlines: false,
            interface: false,
        };
        Self {
            name: field.name().into(),
            every: None,
            size: DEFAULT_SIZE,
            bounds: [domain.min, domain.max()],
            ring: false,
            magnify: 0.0,
            kind,
        }
    }

    pub fn fields(&self) -> Vec<Field> {
        match &self.kind {
            ImageKind::Slice { cut, .. } => vec![cut.paint.field],
            ImageKind::View(view) => view
                .paints()
                .into_iter()
                .flatten()
                .map(|paint| paint.field)
                .chain(view.isosurface.map(|surface| surface.field))
                .collect(),
        }
    }
}

impl RawSlice {
    /// The first key that is given and that a 1D plot has no use for.
    fn planar_key(&self) -> Option<&'static str> {
        let keys = [("streamlines", self.streamlines), ("grid", self.grid), ("colors", self.colors.is_some())];
        keys.into_iter().find(|&(_, is_given)| is_given).map(|(name, _)| name)
    }

    fn cut(&self, key: &Key, domain: &Domain, bounds: [DVec3; 2], available: &AvailableFields) -> Result<Cut> {
        if self.normal.is_some() && domain.dimensions < 3 {
            let fault = format!("has no meaning in {}D", domain.dimensions);
            return Err(key.key("normal").place.error(fault, "remove it: the picture shows the whole domain"));
        }
        let normal = key.optional("normal", &self.normal, |key, normal| key.direction(normal))?.unwrap_or(DVec3::Z);
        let Self { field, component, range, colors, .. } = self;
        let mut paint = RawPaint { field_key: "field", field: *field, component: *component, range, colors: *colors }
            .read(key, available)?;
        match component {
            None if domain.dimensions == 1 && field.components() > 1 => paint.part = FieldPart::Component(0),
            None if *field == Field::Vorticity => paint.part = FieldPart::along(normal),
            _ => {}
        }
        let middle = (bounds[0] + bounds[1]) / 2.0;
        let reach = (bounds[1] - bounds[0]).dot(normal.abs()) / 2.0;
        let through =
            key.optional("through", &self.through, |key, point| point_inside(key, point, domain))?.unwrap_or(middle);
        if (through - middle).dot(normal).abs() > reach + 1e-6 * domain.cell {
            return Err(key
                .key("through")
                .place
                .error("puts the plane outside `min` and `max`", "move it between them"));
        }
        Ok(Cut { normal, through, paint, grid: self.grid })
    }

    /// Reads a slice within a view, which has the keys of the whole picture itself.
    pub(super) fn in_view(
        &self,
        key: &Key,
        domain: &Domain,
        bounds: [DVec3; 2],
        available: &AvailableFields,
    ) -> Result<Cut> {
        let keys_of_view = [
            ("streamlines", self.streamlines),
            ("interface", self.interface.is_some()),
            ("ring", self.ring),
            ("magnify", self.magnify.is_some()),
            ("every", self.every.is_some()),
            ("size", self.size.is_some()),
            ("min", self.min.is_some()),
            ("max", self.max.is_some()),
        ];
        for (name, is_given) in keys_of_view {
            if is_given {
                return Err(key.key(name).place.error("is a key of the view, not of its slice", "move it there"));
            }
        }
        self.cut(key, domain, bounds, available)
    }
}

/// The corners of a picture of a body that may leave its domain.
fn read_box_with_margin(
    key: &Key,
    raw_min: &Option<Vec<Num>>,
    raw_max: &Option<Vec<Num>>,
    domain: &Domain,
) -> Result<[DVec3; 2]> {
    let grown = |margin: f64| domain.covering(domain.min - margin, domain.max() + margin, domain.cell);
    let defaults = grown(0.4 * domain.size().truncate().min_element());
    let [min, max] = read_box(key, raw_min, raw_max, &grown(domain.size().max_element()))?;
    let reach = DVec3::splat(domain.cell).with_z(0.0);
    Ok([
        if raw_min.is_some() { min } else { defaults.min.min(max - reach) },
        if raw_max.is_some() { max } else { defaults.max().max(min + reach) },
    ])
}

impl RawImage {
    pub fn read(&self, key: &Key, name: String, domain: &Domain, available: &AvailableFields) -> Result<Image> {
        let (every, size, min, max, ring) = match self {
            Self::Slice(slice) => (&slice.every, &slice.size, &slice.min, &slice.max, slice.ring),
            Self::View(view) => (&view.every, &view.size, &view.min, &view.max, view.ring),
        };
        let no_ring =
            || key.key("ring").place.error("has no sector to repeat", "give the model a `sector`, or remove it");
        let domain = if ring { available.ring.as_ref().ok_or_else(no_ring)? } else { domain };
        let size = key.optional("size", size, |key, size| key.whole_within(size, 64..=8192))?.unwrap_or(DEFAULT_SIZE);
        let deforms = available.fields.contains(&Field::Displacement);
        let magnify = match self {
            Self::Slice(slice) if slice.magnify.is_some() && !deforms => {
                return Err(key.key("magnify").place.error("needs a solid that deforms", "remove the key"));
            }
            Self::Slice(slice) => key.optional("magnify", &slice.magnify, Key::not_negative)?,
            Self::View(_) => None,
        };
        let magnify = magnify.unwrap_or(if deforms { 1.0 } else { 0.0 });
        let bounds =
            if magnify > 0.0 { read_box_with_margin(key, min, max, domain)? } else { read_box(key, min, max, domain)? };
        let kind = match self {
            Self::Slice(slice)
                if domain.dimensions == 1
                    && let Some(name) = slice.planar_key() =>
            {
                return Err(key.key(name).place.error("has no meaning in 1D", "remove the key"));
            }
            Self::Slice(slice) if slice.interface == Some(true) && !available.has_phases() => {
                return Err(key.key("interface").place.error("needs `phases`", "remove the key"));
            }
            Self::Slice(slice) => ImageKind::Slice {
                cut: slice.cut(key, domain, bounds, available)?,
                streamlines: slice.streamlines,
                interface: slice.interface.unwrap_or(available.has_phases()),
            },
            Self::View(view) => ImageKind::View(view.read(key, size, domain, bounds, available)?.into()),
        };
        Ok(Image { name, every: key.optional("every", every, Key::positive)?, size, bounds, ring, magnify, kind })
    }
}
