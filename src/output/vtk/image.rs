//! A box of cells as one image: all of them, or one in `thin` along each axis.

use glam::{DVec3, UVec3};

use super::contents::{Contents, FieldArray, ImageGrid, send_field};
use super::xml::{AppendedArrays, ByteSink};
use crate::case::{Domain, Field};
use crate::error::Result;
use crate::grid::{Hierarchy, Region};
use crate::output::background::{Incoming, Outgoing};
use crate::output::whole_file::PartialFile;
use crate::output::writer::FrameTarget;
use crate::output::{Snapshot, sampler};
use crate::solvers::Cells;

/// The points of a thinned refined grid that are sampled at once, which bounds the blocks that are held for them.
const SAMPLED_POINTS: u64 = 1 << 14;

#[derive(Clone, Copy)]
pub struct Image {
    /// The cells of the finest level that it shows.
    pub region: Region,
    pub thin: u32,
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

impl Image {
    /// The cells of the image along each axis.
    fn size(&self) -> UVec3 {
        (self.region.size / self.thin).max(UVec3::ONE)
    }

    /// The cell of the grid whose value the image's first cell has.
    fn first_cell(&self) -> UVec3 {
        self.region.origin + UVec3::splat(self.thin).min(self.region.size) / 2
    }

    fn grid(&self, finest: &Domain) -> ImageGrid {
        let spacing = self.region.size.min(UVec3::splat(self.thin)).as_dvec3() * finest.cell;
        let origin = finest.min + self.first_cell().as_dvec3() * finest.cell + (finest.cell - spacing) / 2.0;
        ImageGrid { dimensions: finest.dimensions, origin, spacing, cells: Region::whole(self.size()) }
    }

    /// The layers of a grid that is not refined, from which a thinned image takes its cells.
    fn layers(self) -> impl Iterator<Item = Region> {
        let spanned = Region { origin: self.first_cell(), size: (self.size() - 1) * self.thin + 1 };
        (0..self.size().z).map(move |layer| spanned.layer(2, spanned.origin.z + layer * self.thin))
    }

    /// Interpolates a refined grid at the image's cells.
    fn send_samples(
        &self,
        snapshot: &Snapshot,
        hierarchy: &Hierarchy,
        field: Field,
        outgoing: &Outgoing,
    ) -> Result<()> {
        let finest = snapshot.domain.on_finest_level();
        let first = self.first_cell();
        for piece in Region::whole(self.size()).pieces(SAMPLED_POINTS, UVec3::ZERO) {
            let points: Vec<DVec3> = piece.cells().map(|cell| finest.center(first + self.thin * cell)).collect();
            let samples = sampler::sample(snapshot, hierarchy, field, &points)?;
            let components = samples.iter().flat_map(|sample| &sample[..field.components()]);
            let values: Vec<f32> = components.map(|&value| as_cell_value(field, value)).collect();
            outgoing.send(bytemuck::cast_slice(&values));
        }
        Ok(())
    }

    fn send(&self, snapshot: &Snapshot, field: Field, outgoing: &Outgoing) -> Result<()> {
        if let Some(hierarchy) = snapshot.solver.hierarchy() {
            self.send_samples(snapshot, hierarchy, field, outgoing)
        } else if self.thin == 1 {
            send_field(snapshot, field, Cells::Box(self.region), outgoing)
        } else {
            self.layers().try_for_each(|layer| send_field(snapshot, field, Cells::Box(layer), outgoing))
        }
    }

    /// `incoming` has the field in all the cells of [`Self::layers`].
    fn write_thinned(&self, array: FieldArray, incoming: &Incoming, sink: ByteSink) -> Result<()> {
        let first = self.first_cell();
        let mut cells = self.layers().flat_map(|layer| layer.cells());
        incoming.each_piece(|piece| {
            let mut kept = Vec::new();
            for (value, cell) in piece.values().chunks(array.field.components()).zip(&mut cells) {
                if (cell - first) % self.thin == UVec3::ZERO {
                    kept.extend_from_slice(value);
                }
            }
            array.encoding.write(&kept, sink)
        })
    }

    /// Reads the fields, and has `file` written in the background.
    pub fn start(
        self,
        frame: &mut FrameTarget,
        file: PartialFile,
        contents: Contents,
        snapshot: &Snapshot,
    ) -> Result<()> {
        let fields = contents.fields();
        let grid = self.grid(&snapshot.domain.on_finest_level());
        let gets_layers = self.thin > 1 && snapshot.solver.hierarchy().is_none();
        let outgoing = frame.stream_to(move |incoming| {
            let add_arrays = |arrays: &mut AppendedArrays| {
                for &array in &contents.arrays {
                    arrays.add(grid.cells.count() * array.cell_bytes(), |sink| {
                        if gets_layers {
                            self.write_thinned(array, incoming, sink)
                        } else {
                            incoming.each_piece(|piece| array.encoding.write(&piece.values(), sink))
                        }
                    })?;
                }
                Ok(())
            };
            file.write(|file, path| contents.image_data(&grid, "").write(file, path, add_arrays))
        });
        for field in fields {
            self.send(snapshot, field, &outgoing)?;
            outgoing.end_array();
        }
        Ok(())
    }
}
