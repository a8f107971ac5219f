//! The leaves of a refined grid as boxes of image data, each in a file of its own. A mask hides their other cells.

use std::collections::VecDeque;
use std::fs::{self, File};
use std::io::{BufWriter, Write};
use std::path::{Path, PathBuf};

use glam::{DVec3, UVec3};

use super::contents::{Contents, FieldArray, ImageGrid, send_field};
use super::cover::{self, CoverBox, FileCost, LeafBox};
use super::multiblock::{self, BlockLeaves, LevelLeaves};
use super::xml::{AppendedArrays, DataSet, tag};
use crate::case::{Domain, Field};
use crate::error::{FileContext, Result};
use crate::geometry::{BLOCK, Bits, index_in_block, linear_index};
use crate::grid::Region;
use crate::output::Snapshot;
use crate::output::background::Incoming;
use crate::output::frame_files::box_name;
use crate::output::whole_file::PartialFile;
use crate::output::writer::FrameTarget;
use crate::solvers::Cells;

/// The most that the files of a frame take, over the values of its leaves.
const MOST_SIZE_RATIO: f64 = 1.3;
/// The most values of a level that the writer holds at once, in bytes. No box spans two such batches.
const BATCH_BYTES: usize = 1 << 26;
/// The array by which VTK hides cells, and its value for one that is hidden.
const MASK: &str = "vtkGhostType";
const HIDDEN: u8 = 32;

/// Neighbouring blocks of a level, whose values are read and written together.
struct Batch {
    level: usize,
    blocks: Vec<BlockLeaves>,
}

/// Halves `blocks` across their longest side until no part has more than `most`. Each keeps the order of its blocks.
fn halved(blocks: Vec<BlockLeaves>, most: usize) -> Vec<Vec<BlockLeaves>> {
    if blocks.len() <= most {
        return if blocks.is_empty() { Vec::new() } else { vec![blocks] };
    }
    let min = blocks.iter().fold(UVec3::MAX, |min, block| min.min(block.key));
    let max = blocks.iter().fold(UVec3::ZERO, |max, block| max.max(block.key));
    let axis = (max - min).max_position();
    let middle = min[axis].midpoint(max[axis]);
    let (lower, upper) = blocks.into_iter().partition(|block| block.key[axis] <= middle);
    let mut parts = halved(lower, most);
    parts.extend(halved(upper, most));
    parts
}

/// The number of `cell` among the cells of `region`.
fn index_in(region: Region, cell: UVec3) -> usize {
    linear_index(cell - region.origin, region.size) as usize
}

/// The first cell of each row along x.
fn rows_of(region: Region) -> impl Iterator<Item = UVec3> {
    region.layer(0, region.origin.x).cells()
}

/// Copies (to, from) that, in this order, give each hidden cell the values of the nearest one that is shown. Some of
/// ParaView's filters and colour ranges read hidden cells too, and zeros there would show.
fn extrapolation(mask: &[u8], size: UVec3) -> Vec<(usize, usize)> {
    let cells = Region::whole(size);
    let strides = [1, size.x as usize, size.x as usize * size.y as usize];
    let neighbors = |index: usize| {
        let cell = cells.nth_cell(index as u64);
        let below = (0..3).filter(move |&axis| cell[axis] > 0).map(move |axis| index - strides[axis]);
        let above = (0..3).filter(move |&axis| cell[axis] + 1 < size[axis]).map(move |axis| index + strides[axis]);
        below.chain(above)
    };
    let mut has_value: Vec<bool> = mask.iter().map(|&flag| flag != HIDDEN).collect();
    let mut front = VecDeque::new();
    for index in (0..mask.len()).filter(|&index| mask[index] == HIDDEN) {
        if let Some(shown) = neighbors(index).find(|&other| mask[other] != HIDDEN) {
            has_value[index] = true;
            front.push_back((index, shown));
        }
    }
    let mut copies = Vec::new();
    while let Some((index, from)) = front.pop_front() {
        copies.push((index, from));
        for other in neighbors(index) {
            if !has_value[other] {
                has_value[other] = true;
                front.push_back((other, index));
            }
        }
    }
    copies
}

/// What the writer needs for a frame, besides the values.
struct BoxFrame {
    contents: Contents,
    /// The folder of the boxes.
    folder: PathBuf,
    /// The domain with the cells of each level.
    domains: Vec<Domain>,
    block_cells: usize,
    /// Level by level.
    batches: Vec<Batch>,
}

/// The block of the multiblock file for `level`, whose pieces are the boxes with these `entries`.
fn level_block(level: usize, entries: &str) -> String {
    format!("<Piece index=\"{level}\" name=\"level {level}\">\n{entries}</Piece>\n")
}

impl BoxFrame {
    /// The leaves of a block that are hidden. Solid ones are, unless the field `solid` marks them.
    fn hidden_leaves(&self, block: &BlockLeaves) -> Bits {
        if self.contents.has(Field::Solid) { Bits::NONE } else { block.solid }
    }

    fn data_set(&self, level: usize, cells: Region, has_mask: bool) -> DataSet {
        let domain = &self.domains[level];
        let spacing = DVec3::splat(domain.cell);
        let grid = ImageGrid { dimensions: domain.dimensions, origin: domain.min, spacing, cells };
        self.contents.image_data(&grid, &if has_mask { tag("UInt8", MASK, 1) } else { String::new() })
    }

    /// The line of box `number` in the multiblock file.
    fn entry(&self, level: usize, number: usize) -> String {
        let folder = self.folder.file_name().unwrap_or_default().display();
        format!("<DataSet index=\"{number}\" file=\"{folder}/{}\"/>\n", box_name(level, number))
    }

    fn leaf_boxes(&self, batch: &Batch) -> Vec<LeafBox> {
        let mut parts = Vec::new();
        for (number, block) in batch.blocks.iter().enumerate() {
            let has_hidden_leaves = self.hidden_leaves(block).any();
            for cells in cover::boxes_in_block(block.key, block.leaves) {
                parts.push(LeafBox { cells, block: number, has_hidden_leaves });
            }
        }
        parts
    }

    /// The boxes of all the batches, each of which is a group.
    fn cover(&self) -> Vec<CoverBox> {
        let groups: Vec<Vec<LeafBox>> = self.batches.iter().map(|batch| self.leaf_boxes(batch)).collect();
        let leaves: u64 = groups.iter().flatten().map(|part| part.cells.count()).sum();
        let mut cost =
            FileCost { per_file: 0, per_cell: self.contents.arrays.iter().map(FieldArray::cell_bytes).sum() };
        let mut multiblock_bytes = multiblock::OVERHEAD;
        for (level, domain) in self.domains.iter().enumerate() {
            // No box of the level has a longer header, nor a longer entry, than these.
            let header = self.data_set(level, Region { origin: domain.cells, size: UVec3::ZERO }, true).overhead();
            cost.per_file = cost.per_file.max(header + self.entry(level, leaves as usize).len() as u64);
            multiblock_bytes += level_block(level, "").len() as u64;
        }
        let allowed_bytes = (MOST_SIZE_RATIO * (leaves * cost.per_cell) as f64) as u64;
        cover::cover(&groups, cost, allowed_bytes.saturating_sub(multiblock_bytes))
    }

    fn mask(&self, file: &CoverBox, batch: &Batch) -> Vec<u8> {
        let mut mask = vec![HIDDEN; file.cells.count() as usize];
        for &LeafBox { cells, block, .. } in &file.parts {
            for row in rows_of(cells) {
                mask[index_in(file.cells, row)..][..cells.size.x as usize].fill(0);
            }
            let block = &batch.blocks[block];
            let part = Bits::between(cells.origin % BLOCK, cells.origin % BLOCK + cells.size);
            for cell in (self.hidden_leaves(block) & part).cells(block.key) {
                mask[index_in(file.cells, cell)] = HIDDEN;
            }
        }
        mask
    }

    /// A field of this `width` in the leaves of a box, from its values in the batch's blocks. Other cells get 0.
    fn gather(&self, file: &CoverBox, of_blocks: &[f32], width: usize) -> Vec<f32> {
        let mut values = vec![0.0; width * file.cells.count() as usize];
        for &LeafBox { cells, block, .. } in &file.parts {
            let length = width * cells.size.x as usize;
            for row in rows_of(cells) {
                let from = width * (block * self.block_cells + index_in_block(row) as usize);
                let to = width * index_in(file.cells, row);
                values[to..to + length].copy_from_slice(&of_blocks[from..from + length]);
            }
        }
        values
    }

    /// `fields` has the values of each array in the batch's blocks.
    fn write_box(&self, path: &Path, file: &CoverBox, batch: &Batch, fields: &[Vec<f32>]) -> Result<()> {
        let mask = if file.has_mask() { self.mask(file, batch) } else { Vec::new() };
        let copies = extrapolation(&mask, file.cells.size);
        let add_arrays = |arrays: &mut AppendedArrays| {
            for (array, of_blocks) in self.contents.arrays.iter().zip(fields) {
                let width = array.field.components();
                let mut values = self.gather(file, of_blocks, width);
                for &(to, from) in &copies {
                    values.copy_within(width * from..width * (from + 1), width * to);
                }
                array.encoding.add(&values, arrays)?;
            }
            if mask.is_empty() { Ok(()) } else { arrays.add_bytes(&mask) }
        };
        // Nothing names a box until the multiblock file is there, so it needs no other name first.
        let mut output = BufWriter::new(File::create(path).writing(path)?);
        self.data_set(batch.level, file.cells, !mask.is_empty()).write(&mut output, path, add_arrays)?;
        output.flush().writing(path)
    }

    /// The values of each array in all the cells of the batch's blocks.
    fn receive(&self, batch: &Batch, incoming: &Incoming) -> Result<Vec<Vec<f32>>> {
        let mut fields = Vec::new();
        for array in &self.contents.arrays {
            let mut values = Vec::with_capacity(batch.blocks.len() * self.block_cells * array.field.components());
            incoming.each_piece(|piece| {
                values.extend_from_slice(&piece.values());
                Ok(())
            })?;
            fields.push(values);
        }
        Ok(fields)
    }

    fn write(&self, multiblock_file: PartialFile, incoming: &Incoming) -> Result<()> {
        let boxes = self.cover();
        let mut entries_by_level: Vec<Vec<String>> = vec![Vec::new(); self.domains.len()];
        for (batch, files) in self.batches.iter().zip(boxes.chunk_by(|a, b| a.group == b.group)) {
            let fields = self.receive(batch, incoming)?;
            let entries = &mut entries_by_level[batch.level];
            for file in files {
                let number = entries.len();
                self.write_box(&self.folder.join(box_name(batch.level, number)), file, batch, &fields)?;
                entries.push(self.entry(batch.level, number));
            }
        }
        let blocks = entries_by_level.iter().enumerate().map(|(level, entries)| level_block(level, &entries.concat()));
        multiblock::write(multiblock_file, &blocks.collect::<String>())
    }
}

/// Reads the fields in `levels`, and has the multiblock `file` and its boxes written in the background.
pub fn start(
    frame: &mut FrameTarget,
    file: PartialFile,
    contents: Contents,
    levels: Vec<LevelLeaves>,
    snapshot: &Snapshot,
) -> Result<()> {
    let folder = file.path().with_extension("");
    fs::create_dir_all(&folder).writing(&folder)?;
    let fields = contents.fields();
    let domains = levels.iter().map(|level| level.domain).collect();
    let block_cells = levels[0].tiling.block_cells() as usize;
    let block_bytes: usize = fields.iter().map(|field| size_of::<f32>() * field.components() * block_cells).sum();
    let mut batches = Vec::new();
    for LevelLeaves { number, blocks, .. } in levels {
        for blocks in halved(blocks, (BATCH_BYTES / block_bytes).max(1)) {
            batches.push(Batch { level: number, blocks });
        }
    }
    let reads: Vec<(usize, Vec<UVec3>)> =
        batches.iter().map(|batch| (batch.level, batch.blocks.iter().map(|block| block.key).collect())).collect();
    let box_frame = BoxFrame { contents, folder, domains, block_cells, batches };
    let outgoing = frame.stream_to(move |incoming| box_frame.write(file, incoming));
    for (level, keys) in &reads {
        for &field in &fields {
            send_field(snapshot, field, Cells::Blocks(*level, keys), &outgoing)?;
            outgoing.end_array();
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn batches_hold_each_block_once_and_keep_the_limit() {
        let keys = Region { origin: UVec3::new(3, 0, 5), size: UVec3::new(11, 4, 7) };
        let blocks = keys.cells().map(|key| BlockLeaves { key, leaves: !Bits::NONE, solid: Bits::NONE });
        let all = halved(blocks.collect(), 40);
        assert!(all.len() <= 16 && all.iter().all(|batch| (1..=40).contains(&batch.len())));
        let mut found: Vec<UVec3> = all.iter().flatten().map(|block| block.key).collect();
        found.sort_by_key(crate::geometry::cell_order);
        assert!(found.into_iter().eq(keys.cells()));
    }
}
