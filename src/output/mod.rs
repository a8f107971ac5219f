//! What a run writes: history, summary, VTK, tables and pictures.

mod canvas;
mod folder;
mod history;
mod plane;
mod series;
mod slice;
mod table;
mod vtk;

use glam::UVec3;

pub use self::folder::Folder;
pub use self::history::History;
use self::slice::SliceWriter;
use self::table::TableWriter;
use self::vtk::{SurfaceWriter, VtkWriter};
use crate::case::{Domain, Field, Output, Rows};
use crate::error::Result;
use crate::grid::Region;
use crate::models::Solver;

/// The state at one time.
pub struct Snapshot<'a> {
    pub solver: &'a dyn Solver,
    pub domain: &'a Domain,
    pub time: f64,
}

impl Snapshot<'_> {
    /// Calls `visit` with each cell of `region` in order, and the field's value there unless the cell is solid.
    fn each_cell(&self, field: Field, region: Region, mut visit: impl FnMut(UVec3, Option<&[f32]>)) -> Result<()> {
        // The mask of one band of cells is held while its values are read.
        for band in region.pieces(1 << 21, UVec3::ZERO) {
            let mut has_value = Vec::new();
            self.solver.read_field(Field::Solid, band, &mut |solid| {
                has_value.extend(solid.iter().map(|&solid| solid == 0.0 || field == Field::Solid));
                Ok(())
            })?;
            let mut cells = band.cells().zip(has_value);
            self.solver.read_field(field, band, &mut |values| {
                values
                    .chunks(field.components())
                    .zip(&mut cells)
                    .for_each(|(value, (cell, has))| visit(cell, has.then_some(value)));
                Ok(())
            })?;
        }
        Ok(())
    }
}

/// An output that is written from the whole state now and then, and at the end of the run.
pub trait Writer {
    /// The time between writes; for `None`, only at the end.
    fn every(&self) -> Option<f64>;

    fn write(&mut self, snapshot: &Snapshot) -> Result<()>;

    /// What its last write adds to the summary.
    fn quantities(&self, _domain: &Domain) -> Vec<(String, f64)> {
        Vec::new()
    }
}

/// The names of all that the writers add to the summary.
pub fn quantity_names(output: &Output, domain: &Domain) -> Vec<String> {
    output.tables.iter().flat_map(|table| table::quantity_names(table, domain)).collect()
}

/// The writers of a case. Without a folder, only those that give quantities.
pub fn writers(output: &Output, domain: &Domain, folder: Option<&Folder>) -> Vec<Box<dyn Writer>> {
    let mut writers: Vec<Box<dyn Writer>> = Vec::new();
    for table in &output.tables {
        let kind = if matches!(table.rows, Rows::Line { .. }) { folder::LINES } else { folder::AVERAGES };
        writers.push(Box::new(TableWriter::new(table, folder.map(|folder| folder.path.join(kind).join(&table.name)))));
    }
    let (Some(Folder { path }), whole) = (folder, Region::whole(domain.cells)) else { return writers };
    for slice in &output.images {
        writers.push(Box::new(SliceWriter::new(slice, path.join(folder::IMAGES).join(&slice.name))));
    }
    for plane in &output.planes {
        let region = whole.layer(plane.layer.axis, plane.layer.index);
        writers.push(Box::new(VtkWriter::new(&plane.files, region, path.join(folder::PLANES).join(&plane.name))));
    }
    writers.extend(
        output.fields.iter().map(|fields| Box::new(VtkWriter::new(fields, whole, path.join(folder::FIELDS))) as _),
    );
    writers.extend(output.surfaces.map(|every| Box::new(SurfaceWriter::new(every, path.join(folder::SURFACES))) as _));
    writers
}
