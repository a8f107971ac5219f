//! What a case asks to have written.

mod field;
mod image;
mod paint;
mod view;

use glam::{DVec3, UVec3};
use indexmap::IndexMap;
use serde::Deserialize;

pub use self::field::Field;
pub use self::image::{Cut, Image, Kind};
pub use self::paint::{Colors, Paint, Part};
pub use self::view::{Camera, Isosurface, View};
use super::domain::{Axis, Domain};
use super::scope::Key;
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words;

/// Each plane adds to the sums that a workgroup holds in shared memory.
const MOST_PLANES: usize = 8;

/// The table that every 1D case has.
const PROFILE: &str = "profile";

/// What a model's outputs can hold.
pub struct Offer {
    pub model: &'static str,
    pub fields: Vec<Field>,
    /// Those that are written if the case names none.
    pub usual: Vec<Field>,
    /// Those that can be compared with an exact solution.
    pub exact: Vec<Field>,
    /// The box of the ring that pictures can make of a sector.
    pub ring: Option<Domain>,
}

impl Offer {
    fn has_phases(&self) -> bool {
        self.fields.contains(&Field::Fraction)
    }

    fn check(&self, place: &Place, field: Field) -> Result<()> {
        if self.fields.contains(&field) {
            return Ok(());
        }
        let remedy = words::suggest(&format!("{field:?}"), self.fields.iter().map(|field| format!("{field:?}")));
        Err(place.error(format!("names {field:?}, which `{}` does not have", self.model), remedy))
    }
}

#[derive(Clone, Debug)]
pub struct Probe {
    pub name: String,
    pub point: DVec3,
    pub place: Place,
}

/// The cells with one index along one axis, on the finest level.
#[derive(Clone, Copy, Debug)]
pub struct Layer {
    pub axis: usize,
    pub index: u32,
}

/// Which fields to write, and when.
#[derive(Clone, Debug)]
pub struct FieldFiles {
    /// The time between files; for `None`, one file at the end.
    pub every: Option<f64>,
    pub names: Vec<Field>,
    /// The first cell and the size of the box that is written, on the finest level.
    pub part: Option<[UVec3; 2]>,
    /// One cell in this many along each axis is.
    pub thin: u32,
    pub compress: bool,
}

impl FieldFiles {
    fn whole(every: Option<f64>, names: Vec<Field>) -> Self {
        Self { every, names, part: None, thin: 1, compress: false }
    }
}

#[derive(Clone, Debug)]
pub struct PlaneProbe {
    pub name: String,
    pub layer: Layer,
    pub files: FieldFiles,
}

/// What the rows of a table are.
#[derive(Clone, Debug)]
pub enum Rows {
    Line {
        from: DVec3,
        to: DVec3,
        points: u32,
        /// The value whose last crossing is a quantity.
        crosses: Option<f64>,
    },
    /// Means over the fluid along each axis that is marked.
    Average { along: [bool; 3] },
}

#[derive(Clone, Debug)]
pub struct Table {
    pub name: String,
    pub rows: Rows,
    pub files: FieldFiles,
}

/// The energy of fields in shells of wavenumber.
#[derive(Clone, Debug)]
pub struct Spectrum {
    pub name: String,
    pub files: FieldFiles,
}

#[derive(Clone, Debug)]
pub struct Output {
    /// The fields that the model has.
    pub offered: Vec<Field>,
    /// Those whose running means a checkpoint has.
    pub kept: Vec<Field>,
    pub history_every: Option<f64>,
    pub enstrophy: bool,
    pub probes: Vec<Probe>,
    pub planes: Vec<PlaneProbe>,
    pub tables: Vec<Table>,
    pub spectra: Vec<Spectrum>,
    pub images: Vec<Image>,
    pub fields: Option<FieldFiles>,
    /// The time between files of the bodies' surfaces, if they are wanted.
    pub surfaces: Option<Option<f64>>,
}

impl Output {
    /// Gives a 1D case a table of its cells whenever it writes fields, and plots if it asks for no picture.
    fn add_profiles(&mut self, domain: &Domain, offer: &Offer) {
        if self.tables.iter().all(|table| !table.name.eq_ignore_ascii_case(PROFILE)) {
            let [from, to] = [UVec3::ZERO, domain.cells - 1].map(|cell| domain.center(cell));
            let files = FieldFiles::whole(None, offer.usual.clone());
            let mut files = self.fields.clone().unwrap_or(files);
            files.names.retain(|&field| field != Field::Solid);
            let rows = Rows::Line { from, to, points: domain.cells.x.max(2), crosses: None };
            self.tables.push(Table { name: PROFILE.into(), rows, files });
        }
        if self.images.is_empty() {
            let plotted = offer.usual.iter().filter(|field| offer.exact.contains(field) || **field == Field::Density);
            self.images.extend(plotted.map(|&field| Image::plot_of(field, domain)));
        }
    }

    /// Every field that something writes.
    pub fn used_fields(&self) -> impl Iterator<Item = Field> {
        let files = self
            .planes
            .iter()
            .map(|plane| &plane.files)
            .chain(self.tables.iter().map(|table| &table.files))
            .chain(self.spectra.iter().map(|spectrum| &spectrum.files))
            .chain(&self.fields);
        let named = files.flat_map(|files| &files.names).chain(&self.kept).copied();
        named.chain(self.images.iter().flat_map(Image::fields))
    }
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RawOutput {
    history: RawHistory,
    probes: IndexMap<String, Vec<Num>>,
    lines: IndexMap<String, RawLine>,
    planes: IndexMap<String, RawPlane>,
    averages: IndexMap<String, RawAverage>,
    spectra: IndexMap<String, RawSpectrum>,
    images: IndexMap<String, image::RawImage>,
    fields: Option<RawFields>,
    surfaces: Option<RawSurfaces>,
}

#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
struct RawHistory {
    every: Option<Num>,
    enstrophy: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawFields {
    every: Option<Num>,
    names: Option<Vec<Field>>,
    min: Option<Vec<Num>>,
    max: Option<Vec<Num>>,
    thin: Option<Num>,
    #[serde(default)]
    compress: bool,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawSurfaces {
    every: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawLine {
    from: Vec<Num>,
    to: Vec<Num>,
    points: Option<Num>,
    crosses: Option<Num>,
    fields: Option<Vec<Field>>,
    every: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawPlane {
    normal: Vec<Num>,
    through: Option<Vec<Num>>,
    fields: Option<Vec<Field>>,
    every: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawSpectrum {
    fields: Option<Vec<Field>>,
    every: Option<Num>,
}

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
struct RawAverage {
    along: Vec<Axis>,
    fields: Option<Vec<Field>>,
    every: Option<Num>,
}

fn point_inside(key: &Key, written: &[Num], domain: &Domain) -> Result<DVec3> {
    let point = key.vector(written)?;
    if domain.contains(point) {
        return Ok(point);
    }
    Err(key.place.error("lies outside the domain", format!("the domain runs from {}", domain.describe())))
}

/// The key `through`.
fn point_or_middle(key: &Key, through: &Option<Vec<Num>>, domain: &Domain) -> Result<DVec3> {
    Ok(key
        .optional("through", through, |key, point| point_inside(key, point, domain))?
        .unwrap_or(domain.min + domain.size() / 2.0))
}

/// The part of the domain between the keys `min` and `max`.
fn read_box(key: &Key, [min, max]: [&Option<Vec<Num>>; 2], domain: &Domain) -> Result<[DVec3; 2]> {
    let corner = |name: &str, written: &Option<Vec<Num>>, own: DVec3| {
        let given = key.optional(name, written, |key, corner| key.vector(corner))?;
        Ok(DVec3::select(domain.axes().cmpeq(UVec3::ONE), given.unwrap_or(own), own).clamp(domain.min, domain.max()))
    };
    let (min, max): (DVec3, DVec3) = (corner("min", min, domain.min)?, corner("max", max, domain.max())?);
    if (max - min).min_element() < 0.5 * domain.cell {
        let remedy = format!("put `min` at least a cell below `max`, within {}", domain.describe());
        return Err(key.place.error("holds no cell", remedy));
    }
    Ok([min, max])
}

/// The layer of cells that the keys `normal` and `through` choose; by default the middle one.
fn read_layer(key: &Key, normal: &[Num], through: &Option<Vec<Num>>, domain: &Domain) -> Result<Layer> {
    let normal = key.key("normal").direction(normal)?.abs();
    let Some(axis) = (0..3).find(|&axis| normal[axis] > 1.0 - 1e-12) else {
        return Err(key.key("normal").place.error("is not along an axis", "make all but one of its components 0"));
    };
    let through = point_or_middle(key, through, domain)?;
    Ok(Layer { axis, index: domain.cell_at(through)[axis] })
}

fn read_files(
    key: &Key,
    list: &str,
    names: &Option<Vec<Field>>,
    every: &Option<Num>,
    (offer, with_solid): (&Offer, bool),
) -> Result<FieldFiles> {
    let usual = || offer.usual.iter().copied().chain(with_solid.then_some(Field::Solid)).collect();
    let wanted: Vec<Field> = names.clone().unwrap_or_else(usual);
    wanted.iter().enumerate().try_for_each(|(n, &field)| offer.check(&key.key(list).item(n).place, field))?;
    if wanted.is_empty() {
        return Err(key.key(list).place.error("is empty", "name a field, as `[Velocity]`, or leave the key out"));
    }
    Ok(FieldFiles::whole(
        key.optional("every", every, Key::positive)?,
        offer.fields.iter().copied().filter(|field| wanted.contains(field)).collect(),
    ))
}

impl RawOutput {
    pub fn read(&self, key: &Key, domain: &Domain, offer: &Offer) -> Result<Output> {
        let plain = (offer, false);
        let with_solid = (offer, true);
        let probe = |key: &Key, name: String, point: &Vec<Num>| {
            Ok(Probe { name, point: point_inside(key, point, domain)?, place: key.place.clone() })
        };
        let plane = |key: &Key, name: String, plane: &RawPlane| {
            let layer = read_layer(key, &plane.normal, &plane.through, domain)?;
            Ok(PlaneProbe { name, layer, files: read_files(key, "fields", &plane.fields, &plane.every, with_solid)? })
        };
        let line = |key: &Key, name: String, line: &RawLine| {
            let from = point_inside(&key.key("from"), &line.from, domain)?;
            let to = point_inside(&key.key("to"), &line.to, domain)?;
            let points = key.optional("points", &line.points, |key, points| key.whole_within(points, 2..=100_000))?;
            let points = points.unwrap_or((from.distance(to) / domain.cell).round().clamp(1.0, 1e5) as u32 + 1);
            Ok(Table {
                name,
                rows: Rows::Line { from, to, points, crosses: key.optional("crosses", &line.crosses, Key::number)? },
                files: read_files(key, "fields", &line.fields, &line.every, plain)?,
            })
        };
        let average = |key: &Key, name: String, average: &RawAverage| {
            let along = [0, 1, 2].map(|axis| average.along.iter().any(|&named| named as usize == axis));
            if !along.contains(&true) || along[domain.dimensions..].contains(&true) || self.lines.contains_key(&name) {
                return Err(key
                    .place
                    .error("needs axes of the domain and a name that no line has", "write `along: [X]`"));
            }
            Ok(Table {
                name,
                rows: Rows::Average { along },
                files: read_files(key, "fields", &average.fields, &average.every, plain)?,
            })
        };
        let spectrum = |key: &Key, name: String, spectrum: &RawSpectrum| {
            let fields = spectrum.fields.clone().or(Some(vec![Field::Velocity]));
            Ok(Spectrum { name, files: read_files(key, "fields", &fields, &spectrum.every, plain)? })
        };
        if self.planes.len() > MOST_PLANES {
            return Err(key
                .key("planes")
                .place
                .error(format!("has more than {MOST_PLANES} entries"), "write `fields` instead"));
        }
        let mut output = Output {
            offered: offer.fields.clone(),
            kept: Vec::new(),
            history_every: key.key("history").optional("every", &self.history.every, Key::positive)?,
            enstrophy: self.history.enstrophy,
            probes: key.key("probes").named(&self.probes, probe)?,
            planes: key.key("planes").named(&self.planes, plane)?,
            tables: [key.key("lines").named(&self.lines, line)?, key.key("averages").named(&self.averages, average)?]
                .concat(),
            spectra: key.key("spectra").named(&self.spectra, spectrum)?,
            images: key.key("images").named(&self.images, |key, name, image| image.read(key, name, domain, offer))?,
            fields: key.optional("fields", &self.fields, |key, fields| {
                let [min, max] =
                    read_box(key, [&fields.min, &fields.max], domain)?.map(|corner| domain.in_cells(corner) + 0.5);
                let first = (min + 1e-6).as_uvec3().min(domain.cells - 1);
                Ok(FieldFiles {
                    part: Some([first, (max - 1e-6).ceil().as_uvec3().max(first + 1) - first]),
                    thin: key
                        .optional("thin", &fields.thin, |key, thin| key.whole_within(thin, 1..=1024))?
                        .unwrap_or(1),
                    compress: fields.compress,
                    ..read_files(key, "names", &fields.names, &fields.every, with_solid)?
                })
            })?,
            surfaces: key.optional("surfaces", &self.surfaces, |key, surfaces| {
                key.optional("every", &surfaces.every, Key::positive)
            })?,
        };
        if domain.dimensions == 1 {
            output.add_profiles(domain, offer);
        }
        Ok(output)
    }
}
