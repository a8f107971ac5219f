//! What a case asks to have written.

mod field;
mod image;
mod paint;
mod raw;
mod view;

use glam::{DVec3, UVec3};

pub use self::field::Field;
pub use self::image::{Cut, Image, ImageKind};
pub use self::paint::{Colors, FieldPart, Paint};
pub use self::raw::RawOutput;
pub use self::view::{Camera, Isosurface, View};
use super::domain::Domain;
use super::scope::Key;
use super::source::Place;
use super::syntax::Num;
use crate::error::Result;
use crate::words;

/// The table that every 1D case has.
const PROFILE: &str = "profile";

/// The fields that a model's outputs can hold.
pub struct AvailableFields {
    pub model: &'static str,
    pub fields: Vec<Field>,
    /// The fields that are written if the case names none.
    pub defaults: Vec<Field>,
    /// The fields that can be compared with an exact solution.
    pub exact: Vec<Field>,
    /// The box of the ring that pictures can make of a sector.
    pub ring: Option<Domain>,
}

impl AvailableFields {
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
    /// One cell in this many along each axis is written.
    pub thin: u32,
    pub compress: bool,
    /// Whether each level of a refined grid is one unstructured grid instead of boxes, if the case says.
    pub unstructured: Option<bool>,
}

impl FieldFiles {
    fn whole(every: Option<f64>, names: Vec<Field>) -> Self {
        Self { every, names, part: None, thin: 1, compress: false, unstructured: None }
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
    /// The fields whose running means a checkpoint has.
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
    fn add_profiles(&mut self, domain: &Domain, available: &AvailableFields) {
        if self.tables.iter().all(|table| !table.name.eq_ignore_ascii_case(PROFILE)) {
            let [from, to] = [UVec3::ZERO, domain.cells - 1].map(|cell| domain.center(cell));
            let files = FieldFiles::whole(None, available.defaults.clone());
            let mut files = self.fields.clone().unwrap_or(files);
            files.names.retain(|&field| field != Field::Solid);
            let rows = Rows::Line { from, to, points: domain.cells.x.max(2), crosses: None };
            self.tables.push(Table { name: PROFILE.into(), rows, files });
        }
        if self.images.is_empty() {
            let plotted =
                available.defaults.iter().filter(|field| available.exact.contains(field) || **field == Field::Density);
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

fn point_inside(key: &Key, raw: &[Num], domain: &Domain) -> Result<DVec3> {
    let point = key.vector(raw)?;
    if domain.contains(point) {
        return Ok(point);
    }
    Err(key.place.error("lies outside the domain", format!("the domain runs from {}", domain.describe())))
}

/// The part of the domain between the keys `min` and `max`.
fn read_box(key: &Key, min: &Option<Vec<Num>>, max: &Option<Vec<Num>>, domain: &Domain) -> Result<[DVec3; 2]> {
    let corner = |name: &str, raw: &Option<Vec<Num>>, default: DVec3| -> Result<DVec3> {
        let given = key.optional(name, raw, |key, corner| key.vector(corner))?;
        Ok(DVec3::select(domain.axes().cmpeq(UVec3::ONE), given.unwrap_or(default), default)
            .clamp(domain.min, domain.max()))
    };
    let min = corner("min", min, domain.min)?;
    let max = corner("max", max, domain.max())?;
    if (max - min).min_element() < 0.5 * domain.cell {
        let remedy = format!("put `min` at least a cell below `max`, within {}", domain.describe());
        return Err(key.place.error("holds no cell", remedy));
    }
    Ok([min, max])
}
