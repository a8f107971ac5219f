//! The leaves of a refined grid as VTK: a multiblock file that lists one unstructured grid for each level.

use std::io::Write;
use std::path::Path;

use glam::UVec3;

use super::cell_data;
use super::xml::{ByteSink, tag, write_data_set};
use crate::case::{Field, FieldFiles};
use crate::error::{OnFile, Result};
use crate::geometry::{BLOCK, Bits, BlockMap, cell_order, index_in_block};
use crate::grid::{BlockLevel, Hierarchy, Region};
use crate::output::Snapshot;
use crate::output::folder::write_whole;
use crate::output::snapshot::leaves_in;

/// VTK's numbers for a square and a cube along the axes, whose corners come in the order x, y, z.
const PIXEL: u8 = 8;
const VOXEL: u8 = 11;

/// The corners of some cells, each once. They are numbered block by block, so that none needs an entry of its own.
struct Corners {
    keys: Vec<UVec3>,
    /// For each block, the number of its first corner, and which of its places are corners.
    blocks: BlockMap<(u64, Bits)>,
    count: u64,
}

impl Corners {
    fn new(corners: impl Iterator<Item = UVec3>) -> Self {
        let mut blocks = BlockMap::<(u64, Bits)>::default();
        let mut count = 0;
        corners.for_each(|corner| blocks.entry(corner / BLOCK).or_default().1.set(corner));
        let mut keys: Vec<UVec3> = blocks.keys().copied().collect();
        keys.sort_unstable_by_key(cell_order);
        for key in &keys {
            blocks.entry(*key).and_modify(|(first, bits)| (*first, count) = (count, count + bits.count()));
        }
        Self { keys, blocks, count }
    }

    fn number(&self, corner: UVec3) -> u64 {
        let (first, bits) = self.blocks[&(corner / BLOCK)];
        first + u64::from(bits.count_before(corner))
    }
}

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

    fn put_field(&self, field: Field, put: ByteSink) -> Result<()> {
        self.snapshot.each_block(field, self.number, &self.keys, |block, values| {
            let places =
                self.leaves[block].cells(UVec3::ZERO).map(|cell| index_in_block(cell) as usize * field.components());
            self.snapshot
                .encoding(field)
                .put(&places.flat_map(|at| &values[at..at + field.components()]).copied().collect::<Vec<f32>>(), put)
        })
    }

    fn write(&self, request: &FieldFiles, path: &Path) -> Result<()> {
        let domain = self.snapshot.domain.on_level(self.number);
        let blocks = 0..self.keys.len();
        let corners = Corners::new(blocks.clone().flat_map(|block| self.corners_in(block)));
        let cells = self.leaves.iter().map(Bits::count).sum::<u64>();
        let each = 1u64 << domain.dimensions;
        let (index_type, index_bytes) = if cells * each < 1 << 31 { ("Int32", 4) } else { ("Int64", 8) };
        let put_indices = |indices: &mut dyn Iterator<Item = u64>, put: ByteSink| match index_bytes {
            4 => put(bytemuck::cast_slice(&indices.map(|index| index as u32).collect::<Vec<_>>())),
            _ => put(bytemuck::cast_slice(&indices.collect::<Vec<_>>())),
        };
        let piece = format!(
            "<Piece NumberOfPoints=\"{}\" NumberOfCells=\"{cells}\">\n<Points>\n{}</Points>\n<Cells>\n{}{}{}</Cells>\n{}</Piece>\n",
            corners.count,
            tag("Float64", "points", 3),
            tag(index_type, "connectivity", 1),
            tag(index_type, "offsets", 1),
            tag("UInt8", "types", 1),
            cell_data(self.snapshot, &request.names),
        );
        write_data_set(path, (self.snapshot.time, request.compress), ["UnstructuredGrid", "", &piece], |arrays| {
            let position = |corner: UVec3| (domain.min + corner.as_dvec3() * domain.cell) * domain.axes().as_dvec3();
            arrays.add(24 * corners.count, |put| {
                corners.keys.iter().try_for_each(|key| {
                    let points: Vec<[f64; 3]> =
                        corners.blocks[key].1.cells(*key).map(|corner| position(corner).into()).collect();
                    put(bytemuck::cast_slice(&points))
                })
            })?;
            arrays.add(index_bytes * cells * each, |put| {
                blocks.clone().try_for_each(|block| {
                    put_indices(&mut self.corners_in(block).map(|corner| corners.number(corner)), put)
                })
            })?;
            let runs = || (0..cells).step_by(1 << 16).map(|first| first..cells.min(first + (1 << 16)));
            arrays.add(index_bytes * cells, |put| {
                runs().try_for_each(|run| put_indices(&mut run.map(|cell| (cell + 1) * each), put))
            })?;
            let kind = if domain.dimensions == 2 { PIXEL } else { VOXEL };
            arrays.add(cells, |put| runs().try_for_each(|run| put(&vec![kind; run.count()])))?;
            request.names.iter().try_for_each(|&field| {
                arrays.add(cells * field.components() as u64 * self.snapshot.encoding(field).bytes(), |put| {
                    self.put_field(field, put)
                })
            })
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
