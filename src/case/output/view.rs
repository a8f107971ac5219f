//! A picture of a 3D flow through a camera.

use glam::DVec3;
use serde::Deserialize;

use super::AvailableFields;
use super::field::{Component, Field};
use super::image::{Cut, RawSlice};
use super::paint::{Colors, FieldPart, Paint, RawPaint};
use crate::case::domain::Domain;
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

/// A perspective camera. What a case leaves out is chosen to frame its bodies, or its domain.
#[derive(Clone, Copy, Debug)]
pub struct Camera {
    pub from: Option<DVec3>,
    pub towards: Option<DVec3>,
    /// The viewing direction.
    pub direction: Option<DVec3>,
    pub up: Option<DVec3>,
    pub zoom: f64,
    /// The vertical field of view, in radians.
    pub angle: f64,
    /// The time in which the camera goes once round `towards`.
    pub orbit: Option<f64>,
}

#[derive(Clone, Copy, Debug)]
pub struct Isosurface {
    pub field: Field,
    pub part: FieldPart,
    pub value: Option<f64>,
    pub paint: Paint,
}

#[derive(Clone, Copy, Debug)]
pub struct Streamlines {
    /// The corners of the box that the lines are seeded in.
    pub seeds: Option<[DVec3; 2]>,
    pub count: u32,
    pub paint: Paint,
}

#[derive(Clone, Debug)]
pub struct View {
    pub height: u32,
    pub camera: Camera,
    pub shows_bodies: bool,
    pub on_bodies: Option<Paint>,
    pub cut: Option<Cut>,
    pub isosurface: Option<Isosurface>,
    /// A volume rendering, with its opacity.
    pub volume: Option<(Paint, f64)>,
    pub streamlines: Option<Streamlines>,
}

impl View {
    /// Makes it show pressures less `offset`.
    pub(super) fn count_pressure_from(&mut self, offset: f64) {
        if let Some(surface) = self.isosurface.as_mut().filter(|surface| surface.field.is_pressure()) {
            surface.value = surface.value.map(|value| value - offset);
        }
        let paints = [
            self.cut.as_mut().map(|cut| &mut cut.paint),
            self.isosurface.as_mut().map(|surface| &mut surface.paint),
            self.volume.as_mut().map(|(paint, _)| paint),
            self.streamlines.as_mut().map(|lines| &mut lines.paint),
            self.on_bodies.as_mut(),
        ];
        for paint in paints.into_iter().flatten() {
            paint.count_pressure_from(offset);
        }
    }

    /// The colourings of the slice, the isosurface, the volume, the streamlines and the bodies.
    pub fn paints(&self) -> [Option<Paint>; 5] {
        [
            self.cut.map(|cut| cut.paint),
            self.isosurface.map(|surface| surface.paint),
            self.volume.map(|(paint, _)| paint),
            self.streamlines.map(|lines| lines.paint),
            self.on_bodies,
        ]
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RawCamera {
    from: Option<Vec<Num>>,
    towards: Option<Vec<Num>>,
    direction: Option<Vec<Num>>,
    up: Option<Vec<Num>>,
    zoom: Option<Num>,
    angle: Option<Num>,
    orbit: Option<Num>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RawBodies {
    color: Option<Field>,
    range: Option<Vec<Num>>,
    colors: Option<Colors>,
    hidden: bool,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RawIsosurface {
    field: Option<Field>,
    component: Option<Component>,
    value: Option<Num>,
    color: Option<Field>,
    range: Option<Vec<Num>>,
    colors: Option<Colors>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawVolume {
    field: Field,
    component: Option<Component>,
    range: Option<Vec<Num>>,
    colors: Option<Colors>,
    opacity: Option<Num>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RawStreamlines {
    from: Option<Vec<Num>>,
    to: Option<Vec<Num>>,
    count: Option<Num>,
    color: Option<Field>,
    range: Option<Vec<Num>>,
    colors: Option<Colors>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawView {
    pub(super) every: Option<Num>,
    #[serde(default)]
    pub(super) ring: bool,
    pub(super) size: Option<Num>,
    pub(super) min: Option<Vec<Num>>,
    pub(super) max: Option<Vec<Num>>,
    height: Option<Num>,
    camera: RawCamera,
    bodies: RawBodies,
    slice: Option<RawSlice>,
    isosurface: Option<RawIsosurface>,
    volume: Option<RawVolume>,
    streamlines: Option<RawStreamlines>,
}

/// Reads the keys `color`, `range` and `colors`.
fn color(
    key: &Key,
    field: Field,
    range: &Option<Vec<Num>>,
    colors: Option<Colors>,
    available: &AvailableFields,
) -> Result<Paint> {
    RawPaint { field_key: "color", field, component: None, range, colors }.read(key, available)
}

impl RawCamera {
    fn read(&self, key: &Key) -> Result<Camera> {
        let point = |name: &str, raw: &Option<Vec<Num>>| key.optional(name, raw, |key, point| key.vector(point));
        let way = |name: &str, raw: &Option<Vec<Num>>| key.optional(name, raw, |key, way| key.direction(way));
        let camera = Camera {
            from: point("from", &self.from)?,
            towards: point("towards", &self.towards)?,
            direction: way("direction", &self.direction)?,
            up: way("up", &self.up)?,
            zoom: key.optional("zoom", &self.zoom, |key, zoom| key.within(zoom, 0.01..=1000.0))?.unwrap_or(1.0),
            angle: key
                .optional("angle", &self.angle, |key, angle| key.within(angle, 1.0..=120.0))?
                .unwrap_or(25.0)
                .to_radians(),
            orbit: key.optional("orbit", &self.orbit, Key::positive)?,
        };
        match camera {
            Camera { from: Some(_), direction: Some(_), .. } => Err(key
                .key("direction")
                .place
                .error("has no effect beside `from`", "say where it looks with `towards`")),
            Camera { from: Some(from), towards: Some(towards), .. } if from == towards => {
                Err(key.key("towards").place.error("is where the camera stands", "move one of the two"))
            }
            _ => Ok(camera),
        }
    }
}

impl RawIsosurface {
    fn read(&self, key: &Key, available: &AvailableFields) -> Result<Isosurface> {
        let field = self.field.unwrap_or(if available.has_phases() { Field::Fraction } else { Field::QCriterion });
        available.check(&key.key("field").place, field)?;
        if matches!(field, Field::Solid | Field::Level) {
            return Err(key.key("field").place.error("has no smooth surfaces", "show it in a `slice`"));
        }
        Ok(Isosurface {
            field,
            part: FieldPart::read(key, field, self.component)?,
            value: match key.optional("value", &self.value, Key::number)? {
                None if field == Field::Fraction => Some(0.5),
                value => value,
            },
            paint: color(key, self.color.unwrap_or(Field::Speed), &self.range, self.colors, available)?,
        })
    }
}

impl RawStreamlines {
    fn read(&self, key: &Key, domain: &Domain, available: &AvailableFields) -> Result<Streamlines> {
        let end = |name: &str, raw: &Option<Vec<Num>>| {
            key.optional(name, raw, |key, point| super::point_inside(key, point, domain))
        };
        let seeds = match (end("from", &self.from)?, end("to", &self.to)?) {
            (None, None) => None,
            (Some(from), Some(to)) => Some([from, to]),
            _ => {
                return Err(key
                    .place
                    .error("needs both `from` and `to`", "they are the corners of the box that lines start in"));
            }
        };
        Ok(Streamlines {
            seeds,
            count: key.optional("count", &self.count, |key, count| key.whole_within(count, 1..=1000))?.unwrap_or(40),
            paint: color(key, self.color.unwrap_or(Field::Speed), &self.range, self.colors, available)?,
        })
    }
}

impl RawVolume {
    /// The colouring and the opacity.
    fn read(&self, key: &Key, available: &AvailableFields) -> Result<(Paint, f64)> {
        let Self { field, component, range, colors, opacity } = self;
        let paint = RawPaint { field_key: "field", field: *field, component: *component, range, colors: *colors }
            .read(key, available)?;
        let opacity = key.optional("opacity", opacity, |key, opacity| key.within(opacity, 1e-3..=1e3))?;
        Ok((paint, opacity.unwrap_or(1.0)))
    }
}

impl RawView {
    pub(super) fn read(
        &self,
        key: &Key,
        width: u32,
        domain: &Domain,
        bounds: [DVec3; 2],
        available: &AvailableFields,
    ) -> Result<View> {
        if domain.dimensions < 3 {
            return Err(key.place.error(format!("is a 3D view of a {}D case", domain.dimensions), "use `Slice`"));
        }
        let bodies = &self.bodies;
        if bodies.color.is_none() && (bodies.range.is_some() || bodies.colors.is_some()) {
            return Err(key.key("bodies").place.error("has no field to colour by", "add `color: Pressure`"));
        }
        let on_bodies = match bodies.color {
            Some(field) => Some(color(&key.key("bodies"), field, &bodies.range, bodies.colors, available)?),
            None => None,
        };
        let mut view = View {
            height: key
                .optional("height", &self.height, |key, height| key.whole_within(height, 64..=8192))?
                .unwrap_or(width * 9 / 16),
            camera: self.camera.read(&key.key("camera"))?,
            shows_bodies: !bodies.hidden,
            on_bodies: if bodies.hidden { None } else { on_bodies },
            cut: key.optional("slice", &self.slice, |key, slice| slice.in_view(key, domain, bounds, available))?,
            isosurface: key.optional("isosurface", &self.isosurface, |key, surface| surface.read(key, available))?,
            volume: key.optional("volume", &self.volume, |key, volume| volume.read(key, available))?,
            streamlines: key
                .optional("streamlines", &self.streamlines, |key, lines| lines.read(key, domain, available))?,
        };
        if view.paints().iter().all(Option::is_none) {
            view.isosurface = Some(RawIsosurface::default().read(key, available)?);
        }
        Ok(view)
    }
}
