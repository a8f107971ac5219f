//! Fields on a box of cells as VTK image data, and the surfaces of bodies as VTK polygons.

use std::path::PathBuf;

use super::series::{Appended, Put, TimeSeries, write_data_set};
use super::{Snapshot, Writer, levels};
use crate::case::{Field, FieldFiles};
use crate::error::Result;
use crate::grid::Region;
use crate::models::Surface;

pub struct VtkWriter {
    request: FieldFiles,
    /// On the finest level.
    region: Region,
    series: TimeSeries,
}

/// The VTK type of a field's numbers, and their size.
pub fn number_type(field: Field) -> (&'static str, u64) {
    if field == Field::Solid { ("UInt8", 1) } else { ("Float32", 4) }
}

pub fn put_numbers(field: Field, values: &[f32], put: Put) -> Result<()> {
    match number_type(field).1 {
        1 => put(&values.iter().map(|&value| value as u8).collect::<Vec<u8>>()),
        _ => put(bytemuck::cast_slice(values)),
    }
}

/// The XML for these fields on this many cells.
pub fn cell_data(names: &[Field], cells: u64, appended: &mut Appended) -> String {
    let tag = |&field: &Field| {
        let (kind, bytes) = number_type(field);
        appended.tag(kind, field.name(), field.components(), cells * field.components() as u64 * bytes)
    };
    let vectors = if names.contains(&Field::Velocity) { " Vectors=\"velocity\"" } else { "" };
    format!("<CellData{vectors}>\n{}</CellData>\n", names.iter().map(tag).collect::<String>())
}

impl VtkWriter {
    pub fn new(request: &FieldFiles, region: Region, folder: PathBuf) -> Self {
        Self { request: request.clone(), region, series: TimeSeries::new(folder) }
    }
}

impl Writer for VtkWriter {
    fn every(&self) -> Option<f64> {
        self.request.every
    }

    fn write(&mut self, snapshot: &Snapshot) -> Result<()> {
        let (domain, region, names, cell) = (snapshot.domain, self.region, &self.request.names, snapshot.domain.cell);
        if let Some(hierarchy) = snapshot.solver.hierarchy() {
            return levels::write(&mut self.series, snapshot, hierarchy, names, region);
        }
        let bytes = |field: Field| region.count() * field.components() as u64 * number_type(field).1;
        // The extent counts the corners of cells. A 2D domain is flat, at z = 0, and a 1D one a strip.
        let corner = domain.min + region.origin.as_dvec3() * cell;
        let (depth, floor) = if domain.dimensions < 3 { (0, 0.0) } else { (region.size.z, corner.z) };
        let extent = format!("0 {} 0 {} 0 {depth}", region.size.x, region.size.y);
        let grid = format!(
            " WholeExtent=\"{extent}\" Origin=\"{:?} {:?} {floor:?}\" Spacing=\"{cell:?} {cell:?} {cell:?}\"",
            corner.x, corner.y
        );
        let piece = format!(
            "<Piece Extent=\"{extent}\">\n{}</Piece>\n",
            cell_data(names, region.count(), &mut Appended::default())
        );
        let arrays = |put: Put| {
            names.iter().try_for_each(|&field| {
                put(&bytes(field).to_ne_bytes())?;
                snapshot.solver.read_field(field, region, &mut |values| put_numbers(field, values, put))
            })
        };
        let time = snapshot.time;
        self.series.add_file(time, "vti", |path| write_data_set(path, time, ["ImageData", &grid, &piece], arrays))
    }
}

pub struct SurfaceWriter {
    every: Option<f64>,
    folder: PathBuf,
    /// One for each body.
    series: Vec<TimeSeries>,
}

impl SurfaceWriter {
    pub fn new(every: Option<f64>, folder: PathBuf) -> Self {
        Self { every, folder, series: Vec::new() }
    }
}

fn write_surface(series: &mut TimeSeries, time: f64, Surface { facets, arrays, .. }: &Surface) -> Result<()> {
    let count = facets.corners.len() / facets.corners_per_facet;
    let ends: Vec<u32> = (1..=count).map(|facet| (facet * facets.corners_per_facet) as u32).collect();
    let mut all: Vec<(&str, &str, usize, &[u8])> = vec![
        ("Float32", "points", 3, bytemuck::cast_slice(&facets.points)),
        ("Int32", "connectivity", 1, bytemuck::cast_slice(&facets.corners)),
        ("Int32", "offsets", 1, bytemuck::cast_slice(&ends)),
    ];
    all.extend(
        arrays.iter().map(|(name, components, values)| ("Float32", *name, *components, bytemuck::cast_slice(values))),
    );
    let mut appended = Appended::default();
    let tags: Vec<String> = all
        .iter()
        .map(|&(kind, name, components, bytes)| appended.tag(kind, name, components, bytes.len() as u64))
        .collect();
    let (kind, points) = (if facets.corners_per_facet == 2 { "Lines" } else { "Polys" }, facets.points.len());
    let piece = format!(
        "<Piece NumberOfPoints=\"{points}\" NumberOf{kind}=\"{count}\">\n<Points>\n{}</Points>\n\
         <{kind}>\n{}</{kind}>\n<CellData Scalars=\"pressure\">\n{}</CellData>\n</Piece>\n",
        tags[0],
        tags[1..3].concat(),
        tags[3..].concat()
    );
    let arrays = |put: Put| {
        all.iter().try_for_each(|array| put(&(array.3.len() as u64).to_ne_bytes()).and_then(|()| put(array.3)))
    };
    series.add_file(time, "vtp", |path| write_data_set(path, time, ["PolyData", "", &piece], arrays))
}

impl Writer for SurfaceWriter {
    fn every(&self) -> Option<f64> {
        self.every
    }

    fn write(&mut self, snapshot: &Snapshot) -> Result<()> {
        let surfaces = snapshot.solver.read_surfaces()?;
        let new =
            surfaces.iter().skip(self.series.len()).map(|surface| TimeSeries::new(self.folder.join(surface.name)));
        self.series.extend(new);
        self.series
            .iter_mut()
            .zip(&surfaces)
            .try_for_each(|(series, surface)| write_surface(series, snapshot.time, surface))
    }
}
