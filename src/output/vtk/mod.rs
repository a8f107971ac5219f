//! VTK files. This module picks the kind of file for a grid, and writes a box of cells as image data.

mod encoding;
mod levels;
mod surface;
mod unstructured;
mod xml;

use std::path::Path;

use glam::{DVec3, UVec3};

pub use self::encoding::Encoding;
pub use self::surface::SurfaceWriter;
use self::xml::{ByteSink, DataSet, add_frame};
use super::writer::{FrameTarget, Writer};
use super::{Snapshot, sampler};
use crate::case::{Field, FieldFiles};
use crate::error::Result;
use crate::grid::{Hierarchy, Region};
use crate::solvers::Cells;

/// The points of a thinned refined grid that are sampled at once, which bounds the blocks that are held for them.
const SAMPLED_POINTS: u64 = 1 << 14;

pub struct VtkWriter {
    request: FieldFiles,
    /// The cells of the finest level that are written.
    region: Region,
}

/// The XML for these fields.
fn cell_data(snapshot: &Snapshot, names: &[Field]) -> String {
    let tags: String =
        names.iter().map(|&field| snapshot.encoding(field).tag(field.name(), field.components())).collect();
    let vectors = if names.contains(&Field::Velocity) { " Vectors=\"velocity\"" } else { "" };
    format!("<CellData{vectors}>\n{tags}</CellData>\n")
}

/// An interpolated value as a cell would have it: `solid` is 0 or 1, and any other field is 0 inside a body.
fn as_cell_value(field: Field, value: f32) -> f32 {
    if field == Field::Solid {
        value.round()
    } else if value.is_nan() {
        0.0
    } else {
        value
    }
}

impl VtkWriter {
    /// A writer for the part of `region` that `request` asks for.
    pub fn new(request: &FieldFiles, region: Region) -> Self {
        let part = request.part.and_then(|[origin, size]| region.intersection(&Region { origin, size }));
        Self { request: request.clone(), region: part.unwrap_or(region) }
    }

    /// The cells of the image along each axis.
    fn image_size(&self) -> UVec3 {
        (self.region.size / self.request.thin).max(UVec3::ONE)
    }

    /// The cell of the grid whose value the image's first cell has.
    fn first_cell(&self) -> UVec3 {
        self.region.origin + UVec3::splat(self.request.thin).min(self.region.size) / 2
    }

    /// Interpolates a refined grid at the image's cells.
    fn write_sampled(&self, snapshot: &Snapshot, hierarchy: &Hierarchy, field: Field, sink: ByteSink) -> Result<()> {
        let finest = snapshot.domain.on_finest_level();
        let first = self.first_cell();
        for piece in Region::whole(self.image_size()).pieces(SAMPLED_POINTS, UVec3::ZERO) {
            let points: Vec<DVec3> =
                piece.cells().map(|cell| finest.center(first + self.request.thin * cell)).collect();
            let samples = sampler::sample(snapshot, hierarchy, field, &points)?;
            let components = samples.iter().flat_map(|sample| &sample[..field.components()]);
            let values: Vec<f32> = components.map(|&value| as_cell_value(field, value)).collect();
            snapshot.encoding(field).write(&values, sink)?;
        }
        Ok(())
    }

    /// Takes one cell in `thin` along each axis of a grid that is not refined.
    fn write_thinned(&self, snapshot: &Snapshot, field: Field, sink: ByteSink) -> Result<()> {
        let size = self.image_size();
        let first = self.first_cell();
        let thin = self.request.thin;
        for layer in 0..size.z {
            let region = Region { origin: first, size: (size - 1) * thin + 1 }.layer(2, first.z + layer * thin);
            let mut cells = region.cells();
            snapshot.solver.read_field(field, Cells::Box(region), &mut |values| {
                let mut kept = Vec::new();
                for (value, cell) in values.chunks(field.components()).zip(&mut cells) {
                    if (cell - first) % thin == UVec3::ZERO {
                        kept.extend_from_slice(value);
                    }
                }
                snapshot.encoding(field).write(&kept, sink)
            })?;
        }
        Ok(())
    }

    fn write_field(&self, snapshot: &Snapshot, field: Field, sink: ByteSink) -> Result<()> {
        if let Some(hierarchy) = snapshot.solver.hierarchy() {
            self.write_sampled(snapshot, hierarchy, field, sink)
        } else if self.request.thin == 1 {
            let encoding = snapshot.encoding(field);
            snapshot.solver.read_field(field, Cells::Box(self.region), &mut |values| encoding.write(values, sink))
        } else {
            self.write_thinned(snapshot, field, sink)
        }
    }

    fn write_image_data(&self, snapshot: &Snapshot, path: &Path) -> Result<()> {
        let request = &self.request;
        let domain = snapshot.domain.on_finest_level();
        let size = self.image_size();
        let spacing = self.region.size.min(UVec3::splat(request.thin)).as_dvec3() * domain.cell;
        let corner = domain.min + self.first_cell().as_dvec3() * domain.cell + (domain.cell - spacing) / 2.0;
        // The extent counts the corners of cells. A 2D domain is flat, at z = 0, and a 1D one a strip.
        let depth = if domain.dimensions < 3 { 0 } else { size.z };
        let origin_z = if domain.dimensions < 3 { 0.0 } else { corner.z };
        let extent = format!("0 {} 0 {} 0 {depth}", size.x, size.y);
        let attributes = format!(
            " WholeExtent=\"{extent}\" Origin=\"{:?} {:?} {origin_z:?}\" Spacing=\"{:?} {:?} {:?}\"",
            corner.x, corner.y, spacing.x, spacing.y, spacing.z
        );
        let piece = format!("<Piece Extent=\"{extent}\">\n{}</Piece>\n", cell_data(snapshot, &request.names));
        let data_set = DataSet {
            kind: "ImageData",
            attributes: &attributes,
            piece: &piece,
            time: snapshot.time,
            compresses: request.compress,
        };
        data_set.write(path, |arrays| {
            for &field in &request.names {
                let bytes = Region::whole(size).count() * field.components() as u64 * snapshot.encoding(field).bytes();
                arrays.add(bytes, |sink| self.write_field(snapshot, field, sink))?;
            }
            Ok(())
        })
    }
}

impl Writer for VtkWriter {
    fn write(&mut self, snapshot: &Snapshot, frame: FrameTarget) -> Result<()> {
        let Some(folder) = &frame.folder else { return Ok(()) };
        let times = &frame.state.times;
        let request = &self.request;
        if let Some(hierarchy) = snapshot.solver.hierarchy()
            && request.thin == 1
        {
            return add_frame(folder, times, "vtm", |path| {
                levels::write(path, snapshot, hierarchy, request, self.region)
            });
        }
        let is_whole = request.thin == 1 && self.region.size == snapshot.domain.cells;
        if let Some(nodes) = snapshot.solver.nodes()?
            && is_whole
        {
            return add_frame(folder, times, "vtu", |path| unstructured::write(path, snapshot, &nodes, request));
        }
        add_frame(folder, times, "vti", |path| self.write_image_data(snapshot, path))
    }
}
