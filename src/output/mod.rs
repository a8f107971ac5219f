//! What a run writes: history, summary, VTK, tables and pictures.

mod canvas;
mod figures;
mod folder;
mod history;
mod levels;
mod plane;
mod plot;
mod ruler;
mod sampler;
mod series;
mod slice;
mod snapshot;
mod table;
mod vtk;

pub use self::folder::Folder;
pub use self::history::History;
use self::slice::SliceWriter;
pub use self::snapshot::Snapshot;
use self::table::TableWriter;
use self::vtk::{SurfaceWriter, VtkWriter};
use crate::case::{Domain, Output, Problem, Rows};
use crate::error::Result;
use crate::grid::Region;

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
pub fn writers(problem: &Problem, folder: Option<&Folder>) -> Vec<Box<dyn Writer>> {
    let Problem { output, domain, exact, .. } = problem;
    let mut writers: Vec<Box<dyn Writer>> = Vec::new();
    for table in &output.tables {
        let kind = if matches!(table.rows, Rows::Line { .. }) { folder::LINES } else { folder::AVERAGES };
        writers.push(Box::new(TableWriter::new(table, folder.map(|folder| folder.path.join(kind).join(&table.name)))));
    }
    let (Some(Folder { path }), whole) = (folder, Region::whole(domain.on_finest_level().cells)) else {
        return writers;
    };
    for slice in &output.images {
        writers.push(Box::new(SliceWriter::new(
            slice,
            exact.of(slice.field),
            path.join(folder::IMAGES).join(&slice.name),
        )));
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
