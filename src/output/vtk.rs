//! Fields as VTK image data, and the collection that ParaView opens as a time series.

use std::io::Write;
use std::path::{Path, PathBuf};

use super::folder::{COLLECTION, FIELDS, write_whole};
use super::{Snapshot, Writer};
use crate::case::{Field, FieldFiles};
use crate::error::{Result, Writing};
use crate::grid::Region;

const BYTE_ORDER: &str = if cfg!(target_endian = "little") { "LittleEndian" } else { "BigEndian" };

pub struct VtkWriter {
    request: FieldFiles,
    folder: PathBuf,
    /// The time of each file so far.
    times: Vec<f64>,
}

/// The VTK type of a field's numbers, and their size.
fn number_type(field: Field) -> (&'static str, u64) {
    if field == Field::Solid { ("UInt8", 1) } else { ("Float32", 4) }
}

fn array_bytes(field: Field, snapshot: &Snapshot) -> u64 {
    snapshot.domain.count() * field.components() as u64 * number_type(field).1
}

fn file_name(index: usize) -> String {
    format!("{FIELDS}/{index:05}.vti")
}

impl VtkWriter {
    pub fn new(request: &FieldFiles, folder: &Path) -> Self {
        Self { request: request.clone(), folder: folder.to_owned(), times: Vec::new() }
    }

    /// Everything before the raw arrays.
    fn header(&self, snapshot: &Snapshot) -> String {
        let Snapshot { domain, time, .. } = snapshot;
        // The extent counts the corners of cells. A 2D domain is flat, at z = 0.
        let (depth, floor) = if domain.dimensions == 2 { (0, 0.0) } else { (domain.cells.z, domain.min.z) };
        let (extent, cell) = (format!("0 {} 0 {} 0 {depth}", domain.cells.x, domain.cells.y), domain.cell);
        let (mut arrays, mut offset) = (String::new(), 0);
        for &field in &self.request.names {
            let (kind, name, components) = (number_type(field).0, field.name(), field.components());
            arrays += &format!(
                "<DataArray type=\"{kind}\" Name=\"{name}\" NumberOfComponents=\"{components}\" format=\"appended\" offset=\"{offset}\"/>\n"
            );
            offset += 8 + array_bytes(field, snapshot);
        }
        let vectors = if self.request.names.contains(&Field::Velocity) { " Vectors=\"velocity\"" } else { "" };
        format!(
            "<?xml version=\"1.0\"?>\n\
             <VTKFile type=\"ImageData\" version=\"1.0\" byte_order=\"{BYTE_ORDER}\" header_type=\"UInt64\">\n\
             <ImageData WholeExtent=\"{extent}\" Origin=\"{:?} {:?} {floor:?}\" Spacing=\"{cell:?} {cell:?} {cell:?}\">\n\
             <FieldData><DataArray type=\"Float64\" Name=\"TimeValue\" NumberOfTuples=\"1\" format=\"ascii\">\
             {time:?}</DataArray></FieldData>\n\
             <Piece Extent=\"{extent}\">\n<CellData{vectors}>\n{arrays}</CellData>\n</Piece>\n</ImageData>\n\
             <AppendedData encoding=\"raw\">\n_",
            domain.min.x, domain.min.y
        )
    }

    fn collection(&self) -> String {
        let entry =
            |(index, time): (usize, &f64)| format!("<DataSet timestep=\"{time:?}\" file=\"{}\"/>\n", file_name(index));
        let entries: String = self.times.iter().enumerate().map(entry).collect();
        format!(
            "<?xml version=\"1.0\"?>\n<VTKFile type=\"Collection\" version=\"1.0\">\n<Collection>\n{entries}</Collection>\n</VTKFile>\n"
        )
    }
}

impl Writer for VtkWriter {
    fn every(&self) -> Option<f64> {
        self.request.every
    }

    fn write(&mut self, snapshot: &Snapshot) -> Result<()> {
        let path = self.folder.join(file_name(self.times.len()));
        write_whole(&path, |file| {
            let mut put = |bytes: &[u8]| file.write_all(bytes).writing(&path);
            put(self.header(snapshot).as_bytes())?;
            for &field in &self.request.names {
                put(&array_bytes(field, snapshot).to_ne_bytes())?;
                snapshot.solver.read_field(field, Region::whole(snapshot.domain.cells), &mut |values| {
                    match number_type(field).1 {
                        1 => put(&values.iter().map(|&value| value as u8).collect::<Vec<u8>>()),
                        _ => put(bytemuck::cast_slice(values)),
                    }
                })?;
            }
            put(b"\n</AppendedData>\n</VTKFile>\n")
        })?;
        self.times.push(snapshot.time);
        let path = self.folder.join(COLLECTION);
        write_whole(&path, |file| file.write_all(self.collection().as_bytes()).writing(&path))
    }
}
