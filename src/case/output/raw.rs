//! The keys of `output` as parsed, and their checks.

use glam::DVec3;
use indexmap::IndexMap;
use serde::Deserialize;

use super::{
    AvailableFields, Field, FieldFiles, Layer, Output, PlaneProbe, Probe, Rows, Spectrum, Table, image, point_inside,
    read_box,
};
use crate::case::domain::{Axis, Domain};
use crate::case::scope::Key;
use crate::case::syntax::Num;
use crate::error::Result;

/// The most plane probes. Each adds to the sums that a workgroup holds in shared memory.
const MAX_PLANES: usize = 8;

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
    unstructured: Option<bool>,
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

/// The point at the key `through`, or else the middle of the domain.
fn point_or_middle(key: &Key, through: &Option<Vec<Num>>, domain: &Domain) -> Result<DVec3> {
    Ok(key
        .optional("through", through, |key, point| point_inside(key, point, domain))?
        .unwrap_or(domain.min + domain.size() / 2.0))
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

/// Reads the list of fields at the key `list`, and the key `every`. A list that is left out stands for `default`.
fn read_files(
    key: &Key,
    list: &str,
    names: &Option<Vec<Field>>,
    default: &[Field],
    every: &Option<Num>,
    available: &AvailableFields,
) -> Result<FieldFiles> {
    let wanted = names.as_deref().unwrap_or(default);
    for (n, &field) in wanted.iter().enumerate() {
        available.check(&key.key(list).item(n).place, field)?;
    }
    if wanted.is_empty() {
        return Err(key.key(list).place.error("is empty", "name a field, as `[Velocity]`, or leave the key out"));
    }
    Ok(FieldFiles::whole(
        key.optional("every", every, Key::positive)?,
        available.fields.iter().copied().filter(|field| wanted.contains(field)).collect(),
    ))
}

/// The default fields of a file that also shows where the bodies are.
fn defaults_with_solid(available: &AvailableFields) -> Vec<Field> {
    [&available.defaults[..], &[Field::Solid]].concat()
}

impl RawPlane {
    fn read(&self, key: &Key, name: String, domain: &Domain, available: &AvailableFields) -> Result<PlaneProbe> {
        let layer = read_layer(key, &self.normal, &self.through, domain)?;
        let files = read_files(key, "fields", &self.fields, &defaults_with_solid(available), &self.every, available)?;
        Ok(PlaneProbe { name, layer, files })
    }
}

impl RawLine {
    fn read(&self, key: &Key, name: String, domain: &Domain, available: &AvailableFields) -> Result<Table> {
        let from = point_inside(&key.key("from"), &self.from, domain)?;
        let to = point_inside(&key.key("to"), &self.to, domain)?;
        let points = key.optional("points", &self.points, |key, points| key.whole_within(points, 2..=100_000))?;
        let points = points.unwrap_or((from.distance(to) / domain.cell).round().clamp(1.0, 1e5) as u32 + 1);
        let crosses = key.optional("crosses", &self.crosses, Key::number)?;
        let files = read_files(key, "fields", &self.fields, &available.defaults, &self.every, available)?;
        Ok(Table { name, rows: Rows::Line { from, to, points, crosses }, files })
    }
}

impl RawAverage {
    fn read(
        &self,
        key: &Key,
        name: String,
        is_name_taken: bool,
        domain: &Domain,
        available: &AvailableFields,
    ) -> Result<Table> {
        let along = [0, 1, 2].map(|axis| self.along.iter().any(|&named| named as usize == axis));
        if !along.contains(&true) || along[domain.dimensions..].contains(&true) || is_name_taken {
            return Err(key.place.error("needs axes of the domain and a name that no line has", "write `along: [X]`"));
        }
        let files = read_files(key, "fields", &self.fields, &available.defaults, &self.every, available)?;
        Ok(Table { name, rows: Rows::Average { along }, files })
    }
}

impl RawSpectrum {
    fn read(&self, key: &Key, name: String, available: &AvailableFields) -> Result<Spectrum> {
        Ok(Spectrum {
            name,
            files: read_files(key, "fields", &self.fields, &[Field::Velocity], &self.every, available)?,
        })
    }
}

impl RawFields {
    fn read(&self, key: &Key, domain: &Domain, available: &AvailableFields) -> Result<FieldFiles> {
        let [min, max] = read_box(key, &self.min, &self.max, domain)?.map(|corner| domain.in_cells(corner) + 0.5);
        let first = (min + 1e-6).as_uvec3().min(domain.cells - 1);
        let size = (max - 1e-6).ceil().as_uvec3().max(first + 1) - first;
        let thin = key.optional("thin", &self.thin, |key, thin| key.whole_within(thin, 1..=1024))?.unwrap_or(1);
        let files = read_files(key, "names", &self.names, &defaults_with_solid(available), &self.every, available)?;
        Ok(FieldFiles {
            part: Some([first, size]),
            thin,
            compress: self.compress,
            unstructured: self.unstructured,
            ..files
        })
    }
}

impl RawOutput {
    /// The lines, then the averages.
    fn read_tables(&self, key: &Key, domain: &Domain, available: &AvailableFields) -> Result<Vec<Table>> {
        let lines = key.key("lines").named(&self.lines, |key, name, line| line.read(key, name, domain, available))?;
        let averages = key.key("averages").named(&self.averages, |key, name, average| {
            let is_name_taken = self.lines.contains_key(&name);
            average.read(key, name, is_name_taken, domain, available)
        })?;
        Ok([lines, averages].concat())
    }

    pub fn read(&self, key: &Key, domain: &Domain, available: &AvailableFields) -> Result<Output> {
        if self.planes.len() > MAX_PLANES {
            return Err(key
                .key("planes")
                .place
                .error(format!("has more than {MAX_PLANES} entries"), "write `fields` instead"));
        }
        let mut output = Output {
            offered: available.fields.clone(),
            kept: Vec::new(),
            history_every: key.key("history").optional("every", &self.history.every, Key::positive)?,
            enstrophy: self.history.enstrophy,
            probes: key.key("probes").named(&self.probes, |key, name, point| {
                Ok(Probe { name, point: point_inside(key, point, domain)?, place: key.place.clone() })
            })?,
            planes: key
                .key("planes")
                .named(&self.planes, |key, name, plane| plane.read(key, name, domain, available))?,
            tables: self.read_tables(key, domain, available)?,
            spectra: key
                .key("spectra")
                .named(&self.spectra, |key, name, spectrum| spectrum.read(key, name, available))?,
            images: key
                .key("images")
                .named(&self.images, |key, name, image| image.read(key, name, domain, available))?,
            fields: key.optional("fields", &self.fields, |key, fields| fields.read(key, domain, available))?,
            surfaces: key.optional("surfaces", &self.surfaces, |key, surfaces| {
                key.optional("every", &surfaces.every, Key::positive)
            })?,
        };
        if domain.dimensions == 1 {
            output.add_profiles(domain, available);
        }
        Ok(output)
    }
}
