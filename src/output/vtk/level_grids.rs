//! The leaves of a refined grid as VTK: a multiblock file that lists one unstructured grid for each level.

use std::io::Write;
use std::ops::Range;
use std::path::Path;

use glam::UVec3;

use super::cell_data;
use super::xml::{AppendedArrays, ByteSink, DataSet, tag};
use crate::case::{Domain, Field, FieldFiles};
use crate::error::{FileContext, Result};
use crate::geometry::{BLOCK, Bits, BlockMap, cell_order, index_in_block};
use crate::grid::{BlockLevel, Hierarchy, Region};
use crate::output::Snapshot;
use crate::output::folder::write_whole;
use crate::output::snapshot::leaves_in;

/// VTK's numbers for a square and a cube along the axes, whose corners come in the order x, y, z.
const PIXEL: u8 = 8;
const VOXEL: u8 = 11;

/// The cells whose offsets or types are held in memory at once.
const BATCH: u64 = 1 << 16;

/// The corners of some cells, each once. They are numbered block by block, so that none needs an entry of its own.
struct Corners {
    /// The keys of `blocks`, sorted.
    keys: Vec<UVec3>,
    blocks: BlockMap<BlockCorners>,
    count: u64,
}

#[derive(Clone, Copy, Default)]
struct BlockCorners {
    /// The number of the block's first corner.
    first: u64,
    /// Which of the block's lattice points are corners.
    used: Bits,
}

impl Corners {
    fn new(corners: impl Iterator<Item = UVec3>) -> Self {
        let mut blocks = BlockMap::<BlockCorners>::default();
        for corner in corners {
            blocks.entry(corner / BLOCK).or_default().used.set(corner);
        }
        let mut keys: Vec<UVec3> = blocks.keys().copied().collect();
        keys.sort_unstable_by_key(cell_order);
        let mut count = 0;
        for &key in &keys {
            let block = blocks.entry(key).or_default();
            block.first = count;
            count += block.used.count();
        }
        Self { keys, blocks, count }
    }

    fn number(&self, corner: UVec3) -> u64 {
        let BlockCorners { first, used } = self.blocks[&(corner / BLOCK)];
        first + u64::from(used.count_before(corner))
    }

    fn write_positions(&self, domain: &Domain, sink: ByteSink) -> Result<()> {
        let position = |corner: UVec3| (domain.min + corner.as_dvec3() * domain.cell) * domain.axes().as_dvec3();
        for key in &self.keys {
            let points: Vec<[f64; 3]> =
                self.blocks[key].used.cells(*key).map(|corner| position(corner).into()).collect();
            sink(bytemuck::cast_slice(&points))?;
        }
        Ok(())
    }
}

/// The type of the connectivity and the offsets.
#[derive(Clone, Copy)]
enum IndexType {
    Int32,
    Int64,
}

impl IndexType {
    fn name(self) -> &'static str {
        match self {
            Self::Int32 => "Int32",
            Self::Int64 => "Int64",
        }
    }

    fn bytes(self) -> u64 {
        match self {
            Self::Int32 => 4,
            Self::Int64 => 8,
        }
    }

    fn write(self, indices: impl Iterator<Item = u64>, sink: ByteSink) -> Result<()> {
        match self {
            Self::Int32 => sink(bytemuck::cast_slice(&indices.map(|index| index as u32).collect::<Vec<_>>())),
            Self::Int64 => sink(bytemuck::cast_slice(&indices.collect::<Vec<_>>())),
        }
    }
}

fn batches(cells: u64) -> impl Iterator<Item = Range<u64>> {
    (0..cells).step_by(BATCH as usize).map(move |first| first..cells.min(first + BATCH))
}

/// The leaves of one level that go into a file, block by block.
struct Leaves<'a> {
    snapshot: &'a Snapshot<'a>,
    number: usize,
    level: &'a BlockLevel,
    keys: Vec<UVec3>,
    leaves: Vec<Bits>,
}

impl Leaves<'_> {
    fn corners_in(&self, block: usize) -> impl Iterator<Item = UVec3> {
        self.leaves[block]
            .cells(self.keys[block])
            .flat_map(|cell| self.level.tiling.corners().map(move |corner| cell + corner))
    }

    fn count(&self) -> u64 {
        self.leaves.iter().map(Bits::count).sum()
    }

    fn corners_per_cell(&self) -> u64 {
        1 << self.snapshot.domain.dimensions
    }

    fn index_type(&self) -> IndexType {
        if self.count() * self.corners_per_cell() < 1 << 31 { IndexType::Int32 } else { IndexType::Int64 }
    }

    /// Adds the connectivity, the offsets and the types.
    fn add_cells(&self, arrays: &mut AppendedArrays, corners: &Corners) -> Result<()> {
        let cells = self.count();
        let index_type = self.index_type();
        let corners_per_cell = self.corners_per_cell();
        arrays.add(index_type.bytes() * cells * corners_per_cell, |sink| {
            for block in 0..self.keys.len() {
                index_type.write(self.corners_in(block).map(|corner| corners.number(corner)), sink)?;
            }
            Ok(())
        })?;
        arrays.add(index_type.bytes() * cells, |sink| {
            for batch in batches(cells) {
                index_type.write(batch.map(|cell| (cell + 1) * corners_per_cell), sink)?;
            }
            Ok(())
        })?;
        let kind = if self.snapshot.domain.dimensions == 2 { PIXEL } else { VOXEL };
        arrays.add(cells, |sink| {
            for batch in batches(cells) {
                sink(&vec![kind; batch.count()])?;
            }
            Ok(())
        })
    }

    fn add_field(&self, arrays: &mut AppendedArrays, field: Field) -> Result<()> {
        let width = field.components();
        let encoding = self.snapshot.encoding(field);
        arrays.add(self.count() * width as u64 * encoding.bytes(), |sink| {
            self.snapshot.each_block(field, self.number, &self.keys, |block, values| {
                let starts = self.leaves[block].cells(UVec3::ZERO).map(|cell| index_in_block(cell) as usize * width);
                let of_leaves: Vec<f32> = starts.flat_map(|at| &values[at..at + width]).copied().collect();
                encoding.write(&of_leaves, sink)
            })
        })
    }

    fn write(&self, request: &FieldFiles, path: &Path) -> Result<()> {
        let domain = self.snapshot.domain.on_level(self.number);
        let corners = Corners::new((0..self.keys.len()).flat_map(|block| self.corners_in(block)));
        let piece = format!(
            "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n{}</Piece>\n",
            corners.count,
            self.count(),
            tag("Float64", "points", 3),
            tag(self.index_type().name(), "connectivity", 1),
            tag(self.index_type().name(), "offsets", 1),
            tag("UInt8", "types", 1),
            cell_data(self.snapshot, &request.names),
        );
        let data_set = DataSet {
            kind: "UnstructuredGrid",
            attributes: "",
            piece: &piece,
            time: self.snapshot.time,
            compresses: request.compress,
        };
        data_set.write(path, |arrays| {
            arrays.add(size_of::<[f64; 3]>() as u64 * corners.count, |sink| corners.write_positions(&domain, sink))?;
            self.add_cells(arrays, &corners)?;
            for &field in &request.names {
                self.add_field(arrays, field)?;
            }
            Ok(())
        })
    }
}

/// Writes the leaves in `region` of the finest level. A level that has none gets an empty block,
/// so that the blocks keep their numbers as the grid adapts.
pub fn write(
    path: &Path,
    snapshot: &Snapshot,
    hierarchy: &Hierarchy,
    request: &FieldFiles,
    region: Region,
) -> Result<()> {
    let mut entries = String::new();
    for (number, level) in hierarchy.levels.iter().enumerate() {
        let (keys, leaves) = leaves_in(level, region.coarser(snapshot.domain.finest - number));
        let file = path.with_extension(format!("level{number}.vtu"));
        Leaves { snapshot, number, level, keys, leaves }.write(request, &file)?;
        let name = file.file_name().unwrap_or_default().display();
        entries += &format!("<DataSet index=\"{number}\" name=\"level {number}\" file=\"{name}\"/>\n");
    }
    let text = format!(
        "<?xml version=\"1.0\"?>\n<VTKFile type=\"vtkMultiBlockDataSet\" version=\"1.0\">\n\
             <vtkMultiBlockDataSet>\n{entries}</vtkMultiBlockDataSet>\n</VTKFile>\n"
    );
    write_whole(path, |file| file.write_all(text.as_bytes()).writing(path))
}
