//! The leaves of a refined grid as one unstructured grid for each level.

use std::ops::Range;
use std::path::Path;

use glam::UVec3;

use super::contents::{Contents, FieldArray, send_field};
use super::multiblock::{self, LevelLeaves};
use super::xml::{AppendedArrays, ByteSink, tag};
use crate::case::Domain;
use crate::error::Result;
use crate::geometry::{BLOCK, Bits, BlockMap, cell_order, index_in_block};
use crate::output::Snapshot;
use crate::output::background::Incoming;
use crate::output::frame_files::level_ending;
use crate::output::whole_file::{PartialFile, write_whole};
use crate::output::writer::FrameTarget;
use crate::solvers::Cells;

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

/// The file of one level.
struct LevelGrid<'a> {
    contents: &'a Contents,
    level: &'a LevelLeaves,
}

impl LevelGrid<'_> {
    fn corners_in(&self, block: usize) -> impl Iterator<Item = UVec3> {
        let block = &self.level.blocks[block];
        block.leaves.cells(block.key).flat_map(|cell| self.level.tiling.corners().map(move |corner| cell + corner))
    }

    fn count(&self) -> u64 {
        self.level.blocks.iter().map(|block| block.leaves.count()).sum()
    }

    fn corners_per_cell(&self) -> u64 {
        1 << self.level.domain.dimensions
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
            for block in 0..self.level.blocks.len() {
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
        let kind = if self.level.domain.dimensions == 2 { PIXEL } else { VOXEL };
        arrays.add(cells, |sink| {
            for batch in batches(cells) {
                sink(&vec![kind; batch.count()])?;
            }
            Ok(())
        })
    }

    /// `incoming` has the field in all the cells of the level's blocks.
    fn add_field(&self, arrays: &mut AppendedArrays, array: FieldArray, incoming: &Incoming) -> Result<()> {
        let width = array.field.components();
        let mut blocks = self.level.blocks.iter();
        arrays.add(self.count() * array.cell_bytes(), |sink| {
            incoming.each_piece(|piece| {
                let mut of_leaves = Vec::new();
                let all = piece.values();
                for (values, block) in all.chunks(width * self.level.tiling.block_cells() as usize).zip(&mut blocks) {
                    for cell in block.leaves.cells(UVec3::ZERO) {
                        of_leaves.extend_from_slice(&values[index_in_block(cell) as usize * width..][..width]);
                    }
                }
                array.encoding.write(&of_leaves, sink)
            })
        })
    }

    fn write(&self, path: &Path, incoming: &Incoming) -> Result<()> {
        let corners = Corners::new((0..self.level.blocks.len()).flat_map(|block| self.corners_in(block)));
        let piece = format!(
            "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{}\">\n<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n{}</Piece>\n",
            corners.count,
            self.count(),
            tag("Float64", "points", 3),
            tag(self.index_type().name(), "connectivity", 1),
            tag(self.index_type().name(), "offsets", 1),
            tag("UInt8", "types", 1),
            self.contents.cell_data(""),
        );
        let add_arrays = |arrays: &mut AppendedArrays| {
            let point_bytes = size_of::<[f64; 3]>() as u64 * corners.count;
            arrays.add(point_bytes, |sink| corners.write_positions(&self.level.domain, sink))?;
            self.add_cells(arrays, &corners)?;
            for &array in &self.contents.arrays {
                self.add_field(arrays, array, incoming)?;
            }
            Ok(())
        };
        let data_set = self.contents.data_set("UnstructuredGrid", String::new(), piece);
        write_whole(path, |file| data_set.write(file, path, add_arrays))
    }
}

fn write(file: PartialFile, contents: &Contents, levels: &[LevelLeaves], incoming: &Incoming) -> Result<()> {
    let mut entries = String::new();
    for level in levels {
        let number = level.number;
        let path = file.path().with_extension(level_ending(number));
        LevelGrid { contents, level }.write(&path, incoming)?;
        let name = path.file_name().unwrap_or_default().display();
        entries += &format!("<DataSet index=\"{number}\" name=\"level {number}\" file=\"{name}\"/>\n");
    }
    multiblock::write(file, &entries)
}

/// Reads the fields in `levels`, and has the multiblock `file` and its grids written in the background.
pub fn start(
    frame: &mut FrameTarget,
    file: PartialFile,
    contents: Contents,
    levels: Vec<LevelLeaves>,
    snapshot: &Snapshot,
) -> Result<()> {
    let fields = contents.fields();
    let keys: Vec<Vec<UVec3>> = levels.iter().map(LevelLeaves::keys).collect();
    let outgoing = frame.stream_to(move |incoming| write(file, &contents, &levels, incoming));
    for (level, keys) in keys.iter().enumerate() {
        for &field in &fields {
            send_field(snapshot, field, Cells::Blocks(level, keys), &outgoing)?;
            outgoing.end_array();
        }
    }
    Ok(())
}
