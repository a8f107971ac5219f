//! The persistent state of boundary cells: carried over when regridding replaces their lists, and saved in checkpoints.

use glam::UVec3;
use rustc_hash::FxHashMap;

use crate::archive::{self, Archive, PIECE};
use crate::error::Result;
use crate::geometry::cell_order;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Recording, Shader};
use crate::grid::Level;

/// A kind of list that has state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StateKind {
    /// Its place in a checkpoint. The core has 0, 1 and 1001, format 1 has unused words at 2, and the modules have
    /// taken 3 to 1000. A new kind takes a number above all those.
    pub order: u32,
    pub is_in_format_1: bool,
}

const UNUSED_ORDER: u32 = 2;

impl StateKind {
    pub const FACE_CELL: Self = Self { order: 0, is_in_format_1: true };
    pub const WALL_CELL: Self = Self { order: 1, is_in_format_1: true };
    pub const SURFACE_MEAN: Self = Self { order: 1001, is_in_format_1: false };
}

/// The key of a boundary cell's persistent state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StateKey {
    pub kind: StateKind,
    pub wall: u32,
    pub cell: UVec3,
    /// Which of the cell's entries for that wall it is: one on each side of an edge or a gap.
    pub facet: u8,
}

impl StateKey {
    /// For a list that has each cell once, whatever its walls.
    pub fn of_face(cell: UVec3) -> Self {
        Self { kind: StateKind::FACE_CELL, wall: 0, cell, facet: 0 }
    }
}

/// Where the words of one key are.
#[derive(Clone)]
struct StateEntry {
    key: StateKey,
    buffer: u32,
    first: u32,
    words: u8,
    is_leaf: bool,
}

#[derive(Clone, Default)]
pub struct BoundaryState {
    buffers: Vec<Buffer>,
    entries: Vec<StateEntry>,
    /// The words that format 1 has after those of the wall cells, and that are no longer used.
    pub unused_words_in_format_1: u32,
}

/// Copies `runs` of words: where each starts in the one buffer and in the other, and its length.
fn copying(gpu: &Gpu, [from, to]: [&Buffer; 2], runs: &[[u32; 4]]) -> Result<Dispatch> {
    let bindings = Bindings::default().with_all(&[
        ("old_words", from),
        ("new_words", to),
        ("runs", &gpu.buffer_of("runs of boundary state", runs)?),
    ]);
    gpu.dispatch(&gpu.kernel(&Shader::render("solvers/lbm/boundary/copy_state", ())?)?, &bindings, runs.len() as u64)
}

impl BoundaryState {
    /// Adds a `buffer` with one `T` for each of `keys`. The state of each is from the byte `offset` to its end.
    pub fn add<T>(&mut self, level: &Level, buffer: &Buffer, offset: usize, keys: impl Iterator<Item = StateKey>) {
        for (n, key) in keys.enumerate() {
            self.entries.push(StateEntry {
                key,
                buffer: self.buffers.len() as u32,
                first: ((n * size_of::<T>() + offset) / 4) as u32,
                words: ((size_of::<T>() - offset) / 4) as u8,
                is_leaf: level.is_leaf(key.cell),
            });
        }
        self.buffers.push(buffer.clone());
    }

    /// Copies the words of every leaf that `old` has too. The other cells are stale for a part of each step.
    pub fn take_over(&self, old: &Self, gpu: &Gpu, recording: &mut Recording) -> Result<()> {
        let known: FxHashMap<StateKey, &StateEntry> =
            old.entries.iter().filter(|entry| entry.is_leaf).map(|entry| (entry.key, entry)).collect();
        let mut runs = FxHashMap::<[u32; 2], Vec<[u32; 4]>>::default();
        for entry in self.entries.iter().filter(|entry| entry.is_leaf) {
            if let Some(was) = known.get(&entry.key) {
                runs.entry([was.buffer, entry.buffer]).or_default().push([
                    was.first,
                    entry.first,
                    entry.words.into(),
                    0,
                ]);
            }
        }
        for ([from, to], runs) in runs {
            recording.run([&copying(gpu, [&old.buffers[from as usize], &self.buffers[to as usize]], &runs)?]);
        }
        Ok(())
    }

    /// As the section `name`, in the order of the keys, which does not depend on how the lists are cut.
    /// Format 1 has one entry for each cell of a wall, and lacks some kinds, which start afresh from it.
    pub fn checkpoint(&mut self, gpu: &Gpu, archive: &mut Archive, name: &str) -> Result<()> {
        let is_format_1 = archive.format == 1;
        let is_missing = |key: &StateKey| is_format_1 && (key.facet > 0 || !key.kind.is_in_format_1);
        self.entries.sort_unstable_by_key(|StateEntry { key, .. }| {
            (is_missing(key), key.kind.order, key.wall, cell_order(&key.cell), key.facet)
        });
        let entries = &self.entries[..self.entries.partition_point(|entry| !is_missing(&entry.key))];
        let group = |entry: &StateEntry| [entry.key.kind.order, if gpu.comm.is_single() { 0 } else { entry.key.wall }];
        // No key has as many as 32 words.
        let most = PIECE.min(gpu.limits().binding_bytes) as usize / 128;
        let pieces: Vec<&[StateEntry]> =
            entries.chunk_by(|a, b| group(a) == group(b)).flat_map(|all| all.chunks(most)).collect();
        let header = |entries: &&[StateEntry]| {
            let [kind, wall] = group(&entries[0]);
            let words = entries.iter().map(|entry| u32::from(entry.words)).sum();
            [kind, wall, gpu.comm.rank as u32, words]
        };
        let mut headers: Vec<[u32; 4]> = pieces.iter().map(header).collect();
        if is_format_1 && self.unused_words_in_format_1 > 0 {
            headers.push([UNUSED_ORDER, 0, gpu.comm.rank as u32, self.unused_words_in_format_1]);
        }
        let mut all = gpu.comm.all_gather(&headers)?.concat();
        all.sort_by_key(|&[kind, wall, ..]| (kind, wall));
        archive.section(name, all.iter().map(|entry| u64::from(entry[3])).sum())?;
        let loads = archive.is_loading();
        let mut pieces = pieces.into_iter();
        for [kind, _, holder, words] in all {
            let own = |bytes: &mut [u8]| match kind {
                UNUSED_ORDER => Ok(()),
                _ => self.pass(gpu, loads, pieces.next().unwrap_or_default(), bytes),
            };
            archive.held_by(holder as usize..holder as usize + 1, 4 * u64::from(words), own, |_, _, _| ())?;
        }
        Ok(())
    }

    /// Moves the words of `entries` to `bytes` or, if it `loads`, from there.
    fn pass(&self, gpu: &Gpu, loads: bool, entries: &[StateEntry], bytes: &mut [u8]) -> Result<()> {
        let mut runs = FxHashMap::<u32, Vec<[u32; 4]>>::default();
        let mut words = 0;
        for entry in entries {
            let [from, to] = if loads { [words, entry.first] } else { [entry.first, words] };
            runs.entry(entry.buffer).or_default().push([from, to, entry.words.into(), 0]);
            words += u32::from(entry.words);
        }
        let staging = gpu.buffer("boundary cells of a checkpoint", 4 * u64::from(words))?;
        let of_list = |(&list, runs): (&u32, &Vec<[u32; 4]>)| {
            let list = &self.buffers[list as usize];
            copying(gpu, if loads { [&staging, list] } else { [list, &staging] }, runs)
        };
        archive::pass(gpu, loads, &runs.iter().map(of_list).collect::<Result<Vec<_>>>()?, &staging, 0, bytes)
    }
}
