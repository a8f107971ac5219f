//! Fields on a box of cells as VTK image data, and the surfaces of bodies as VTK polygons.

use std::path::PathBuf;

use super::series::{Appended, TimeSeries};
use super::{Snapshot, Writer};
use crate::case::{Field, FieldFiles};
use crate::error::Result;
use crate::grid::Region;
use crate::models::Surface;

pub struct VtkWriter {
    request: FieldFiles,
    region: Region,
    series: TimeSeries,
}

/// The VTK type of a field's numbers, and their size.
fn number_type(field: Field) -> (&'static str, u64) {
    if field == Field::Solid { ("UInt8", 1) } else { ("Float32", 4) }
}

impl VtkWriter {
    pub fn new(request: &FieldFiles, region: Region, folder: PathBuf) -> Self {
        Self { request: request.clone(), region, series: TimeSeries::new(folder, "vti") }
    }
}

impl Writer for VtkWriter {
    fn every(&self) -> Option<f64> {
        self.request.every
    }

    fn write(&mut self, snapshot: &Snapshot) -> Result<()> {
        let (domain, region, names, cell) = (snapshot.domain, self.region, &self.request.names, snapshot.domain.cell);
        let bytes = |field: Field| region.count() * field.components() as u64 * number_type(field).1;
        // The extent counts the corners of cells. A 2D domain is flat, at z = 0.
        let corner = domain.min + region.origin.as_dvec3() * cell;
        let (depth, floor) = if domain.dimensions == 2 { (0, 0.0) } else { (region.size.z, corner.z) };
        let extent = format!("0 {} 0 {} 0 {depth}", region.size.x, region.size.y);
        let grid = format!(
            " WholeExtent=\"{extent}\" Origin=\"{:?} {:?} {floor:?}\" Spacing=\"{cell:?} {cell:?} {cell:?}\"",
            corner.x, corner.y
        );
        let mut appended = Appended::default();
        let tags: String = names
            .iter()
            .map(|&field| appended.tag(number_type(field).0, field.name(), field.components(), bytes(field)))
            .collect();
        let vectors = if names.contains(&Field::Velocity) { " Vectors=\"velocity\"" } else { "" };
        let piece = format!("<Piece Extent=\"{extent}\">\n<CellData{vectors}>\n{tags}</CellData>\n</Piece>\n");
        self.series.add(snapshot.time, ["ImageData", &grid, &piece], |put| {
            names.iter().try_for_each(|&field| {
                put(&bytes(field).to_ne_bytes())?;
                snapshot.solver.read_field(field, region, &mut |values| match number_type(field).1 {
                    1 => put(&values.iter().map(|&value| value as u8).collect::<Vec<u8>>()),
                    _ => put(bytemuck::cast_slice(values)),
                })
            })
        })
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
    series.add(time, ["PolyData", "", &piece], |put| {
        all.iter().try_for_each(|array| put(&(array.3.len() as u64).to_ne_bytes()).and_then(|()| put(array.3)))
    })
}

impl Writer for SurfaceWriter {
    fn every(&self) -> Option<f64> {
        self.every
    }

    fn write(&mut self, snapshot: &Snapshot) -> Result<()> {
        let surfaces = snapshot.solver.read_surfaces()?;
        let new = surfaces
            .iter()
            .skip(self.series.len())
            .map(|surface| TimeSeries::new(self.folder.join(surface.name), "vtp"));
        self.series.extend(new);
        self.series
            .iter_mut()
            .zip(&surfaces)
            .try_for_each(|(series, surface)| write_surface(series, snapshot.time, surface))
    }
}
