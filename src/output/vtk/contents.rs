//! The arrays of a frame of fields, and what else all its files share.

use glam::{DVec3, UVec3};

use super::encoding::Encoding;
use super::xml::DataSet;
use crate::case::{Field, FieldFiles};
use crate::error::Result;
use crate::grid::Region;
use crate::output::Snapshot;
use crate::output::background::Outgoing;
use crate::solvers::Cells;

#[derive(Clone, Copy)]
pub struct FieldArray {
    pub field: Field,
    pub encoding: Encoding,
}

pub struct Contents {
    pub arrays: Vec<FieldArray>,
    time: f64,
    compresses: bool,
}

/// Where the cells of an image lie.
pub struct ImageGrid {
    pub dimensions: usize,
    /// The low corner of cell (0, 0, 0), which need not be one of `cells`.
    pub origin: DVec3,
    pub spacing: DVec3,
    pub cells: Region,
}

/// Sends the values of `field` as they come from the device.
pub fn send_field(snapshot: &Snapshot, field: Field, cells: Cells, outgoing: &Outgoing) -> Result<()> {
    snapshot.solver.read_field(field, cells, &mut |values| {
        outgoing.send(bytemuck::cast_slice(values));
        Ok(())
    })
}

impl FieldArray {
    pub fn cell_bytes(&self) -> u64 {
        self.field.components() as u64 * self.encoding.bytes()
    }

    pub fn tag(&self) -> String {
        self.encoding.tag(self.field.name(), self.field.components())
    }
}

impl Contents {
    pub fn new(snapshot: &Snapshot, request: &FieldFiles) -> Self {
        let array = |&field: &Field| {
            let encoding =
                if field == Field::Solid { Encoding::Byte } else { Encoding::with_offset(snapshot.offset(field)) };
            FieldArray { field, encoding }
        };
        Self { arrays: request.names.iter().map(array).collect(), time: snapshot.time, compresses: request.compress }
    }

    pub fn fields(&self) -> Vec<Field> {
        self.arrays.iter().map(|array| array.field).collect()
    }

    pub fn has(&self, field: Field) -> bool {
        self.arrays.iter().any(|array| array.field == field)
    }

    pub fn vectors_attribute(&self) -> &'static str {
        if self.has(Field::Velocity) { " Vectors=\"velocity\"" } else { "" }
    }

    /// The XML for the fields, and for the arrays with `more_tags` after them.
    pub fn cell_data(&self, more_tags: &str) -> String {
        let tags: String = self.arrays.iter().map(FieldArray::tag).collect();
        format!("<CellData{}>\n{tags}{more_tags}</CellData>\n", self.vectors_attribute())
    }

    pub fn data_set(&self, kind: &'static str, attributes: String, piece: String) -> DataSet {
        DataSet { kind, attributes, piece, time: self.time, compresses: self.compresses }
    }

    pub fn image_data(&self, grid: &ImageGrid, more_tags: &str) -> DataSet {
        let ImageGrid { dimensions, mut origin, spacing, cells } = *grid;
        // The extent counts the corners of cells. A 2D domain is flat, at z = 0, and a 1D one a strip.
        let low = cells.origin;
        let mut high: UVec3 = low + cells.size;
        if dimensions < 3 {
            high.z = low.z;
            origin.z = 0.0;
        }
        let extent = format!("{} {} {} {} {} {}", low.x, high.x, low.y, high.y, low.z, high.z);
        let attributes = format!(
            " WholeExtent=\"{extent}\" Origin=\"{:?} {:?} {:?}\" Spacing=\"{:?} {:?} {:?}\"",
            origin.x, origin.y, origin.z, spacing.x, spacing.y, spacing.z
        );
        let piece = format!("<Piece Extent=\"{extent}\">\n{}</Piece>\n", self.cell_data(more_tags));
        self.data_set("ImageData", attributes, piece)
    }
}
