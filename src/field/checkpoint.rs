//! The fields in a checkpoint, in an order that depends on neither slabs nor ranks.

use std::ops::Range;

use glam::UVec3;
use indexmap::IndexMap;

use super::exchange::refresh_ghost_layers;
use super::spec::FieldSpec;
use super::storage::Storage;
use super::words::CellWords;
use crate::archive::{self, Archive, PIECE};
use crate::case::Domain;
use crate::error::Result;
use crate::geometry::cell_order;
use crate::gpu::{Buffer, Dispatch, Pass, ReadBack, Recording, shader_struct};
use crate::grid::{Hierarchy, Partition, Region, Slab};

shader_struct! {
    /// The run of a patch's cells that `shaders/field/checkpoint.wgsl` moves.
    CheckpointChunk {
        first: u32,
        count: u32,
        /// 1 if they are loaded, and 0 if they are saved.
        loads: u32,
        spare: u32,
    }
}

/// Cells that follow each other in a checkpoint, and that the same ranks hold.
struct Piece<'a> {
    holders: Range<usize>,
    level: usize,
    /// The keys of its blocks. A box has none.
    keys: &'a [UVec3],
    /// By their numbers in a box, or among those of this rank's blocks.
    cells: Range<u64>,
}

fn pieces_of_box(partition: &Partition, domain: &Domain, most_cells: u64) -> Vec<Piece<'static>> {
    let mut pieces = Vec::new();
    for (holder, region) in partition.split(Region::whole(domain.cells)) {
        let all = Slab { region, axis: partition.axis() }.cell_range();
        for first in all.clone().step_by(most_cells as usize) {
            let cells = first..all.end.min(first + most_cells);
            pieces.push(Piece { holders: holder..holder + 1, level: 0, keys: &[], cells });
        }
    }
    pieces
}

fn pieces_of_blocks<'a>(partition: &'a Partition, hierarchy: &'a Hierarchy, most_cells: u64) -> Vec<Piece<'a>> {
    let mut pieces = Vec::new();
    for (level, blocks) in hierarchy.levels.iter().enumerate() {
        let block_cells = u64::from(blocks.tiling.block_cells());
        for (holders, keys) in partition.split_blocks(level, &blocks.keys, (most_cells / block_cells) as usize) {
            let first =
                block_cells * blocks.local_keys().partition_point(|key| cell_order(key) < cell_order(&keys[0])) as u64;
            pieces.push(Piece { holders, level, keys, cells: first..first + block_cells * keys.len() as u64 });
        }
    }
    pieces
}

/// Moves the fields of one section between the device and the host.
struct SectionCopier<'a> {
    storage: &'a Storage,
    pass: Pass,
    cell_bytes: u64,
    /// The cells that `staging` holds.
    most_cells: u64,
    chunk: Buffer,
    staging: Buffer,
    steps: u64,
    loads: bool,
}

impl SectionCopier<'_> {
    /// Calls `submit` for each run of the piece's cells that `staging` holds at once, with the work that moves them
    /// and their bytes within the piece.
    fn each_chunk(&self, piece: &Piece, mut submit: impl FnMut(&[Dispatch], Range<u64>) -> Result<()>) -> Result<()> {
        let Self { storage, cell_bytes, most_cells, loads, .. } = *self;
        for number in storage.patches_of(piece.level) {
            let patch = &storage.patches[number];
            let held = if storage.has_blocks() { 0..patch.cells } else { patch.slab.cell_range() };
            let end = piece.cells.end.min(held.end);
            for first in (piece.cells.start.max(held.start)..end).step_by(most_cells as usize) {
                let count = most_cells.min(end - first);
                let work =
                    storage.dispatch(&self.pass, number, &[("chunk", &self.chunk), ("saved", &self.staging)], count)?;
                let chunk = CheckpointChunk {
                    first: (first - held.start) as u32,
                    count: count as u32,
                    loads: loads.into(),
                    spare: 0,
                };
                storage.gpu.write(&self.chunk, &[chunk]);
                let start = (first - piece.cells.start) * cell_bytes;
                submit(work.after(self.steps << piece.level), start..start + count * cell_bytes)?;
            }
        }
        Ok(())
    }

    fn copy(&self, piece: &Piece, data: &mut [u8]) -> Result<()> {
        self.each_chunk(piece, |work, bytes| {
            let data = &mut data[bytes.start as usize..bytes.end as usize];
            archive::pass(&self.storage.gpu, self.loads, work, &self.staging, 0, data)
        })
    }

    /// Saves a piece of the root's own, which needs no message and so no copy on the host.
    fn stream(&self, piece: &Piece, read_back: &mut ReadBack, archive: &mut Archive) -> Result<()> {
        self.each_chunk(piece, |work, bytes| {
            let length = bytes.end - bytes.start;
            let mut recording = Recording::default();
            recording.run(work);
            recording.read(&self.staging, length);
            read_back.push(recording, length, &mut archive.piece_sink())
        })
    }

    fn checkpoint(&self, pieces: &[Piece], archive: &mut Archive) -> Result<()> {
        let Storage { gpu, partition, .. } = self.storage;
        let mut read_back = ReadBack::new(gpu);
        for piece in pieces {
            if !self.loads && gpu.comm.is_root() && piece.holders == (0..1) {
                self.stream(piece, &mut read_back, archive)?;
                continue;
            }
            read_back.drain(&mut archive.piece_sink())?;
            let bytes = (piece.cells.end - piece.cells.start) * self.cell_bytes;
            let splice =
                |holder, from: &[u8], to: &mut [u8]| partition.splice(holder, piece.level, piece.keys, from, to);
            archive.held_by(piece.holders.clone(), bytes, |data| self.copy(piece, data), splice)?;
        }
        read_back.drain(&mut archive.piece_sink())
    }
}

/// The fields of each section.
fn sections(storage: &Storage) -> IndexMap<&str, Vec<&FieldSpec>> {
    let mut sections = IndexMap::<&str, Vec<&FieldSpec>>::new();
    for field in &storage.spec.fields {
        if let Some(section) = field.checkpoint {
            sections.entry(section).or_default().push(field);
        }
    }
    sections
}

fn copying(fields: &[&FieldSpec]) -> Pass {
    Pass::new("field/checkpoint").with(&CellWords::of(fields)).named(fields[0].name)
}

/// Compiles the kernels that [`fields`] would run.
pub fn rehearse(storage: &Storage) -> Result<()> {
    for fields in sections(storage).values() {
        storage.kernels(0).compile(&copying(fields))?;
    }
    Ok(())
}

/// The fields of slabs with ghost layers, component after component.
fn layered_fields(storage: &Storage, domain: &Domain, steps: u64, archive: &mut Archive) -> Result<()> {
    for field in &storage.spec.fields {
        let Some(section) = field.checkpoint else { continue };
        archive.section(section, 4 * u64::from(field.components) * domain.count())?;
        let slabs = (0..storage.patches.len()).map(|patch| storage.arrays(field.name, patch, steps));
        let slabs: Vec<_> = slabs.collect::<Result<_>>()?;
        for component in 0..field.components {
            for (arrays, patch) in slabs.iter().zip(&storage.patches) {
                let (buffer, start) = arrays.locate(component, 0);
                archive.span(&storage.gpu, buffer, start, 4 * patch.cells)?;
            }
        }
        if archive.is_loading() {
            refresh_ghost_layers(storage, &[field.name], steps)?;
        }
    }
    Ok(())
}

/// Saves or loads every field that names a section. `steps` are those that level 0 has done.
pub fn fields(
    storage: &Storage,
    domain: &Domain,
    hierarchy: Option<&Hierarchy>,
    steps: u64,
    archive: &mut Archive,
) -> Result<()> {
    if storage.spec.has_ghost_layers() {
        return layered_fields(storage, domain, steps, archive);
    }
    let gpu = &storage.gpu;
    let all_cells = hierarchy.map_or(domain.count(), Hierarchy::stored_cells);
    for (section, fields) in sections(storage) {
        let cell_bytes: u64 = fields.iter().map(|field| field.bytes_per_cell()).sum();
        archive.section(section, all_cells * cell_bytes)?;
        let most_cells = (PIECE.min(gpu.limits().binding_bytes - 4) / cell_bytes).min(all_cells);
        let copier = SectionCopier {
            storage,
            pass: copying(&fields),
            cell_bytes,
            most_cells,
            chunk: gpu.buffer_of("checkpoint chunk", &[CheckpointChunk::default()])?,
            staging: gpu.buffer("cells of a checkpoint", most_cells * cell_bytes)?,
            steps,
            loads: archive.is_loading(),
        };
        let pieces = match hierarchy {
            Some(hierarchy) => pieces_of_blocks(&storage.partition, hierarchy, PIECE / cell_bytes),
            None => pieces_of_box(&storage.partition, domain, PIECE / cell_bytes),
        };
        copier.checkpoint(&pieces, archive)?;
    }
    Ok(())
}
