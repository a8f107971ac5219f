//! The persistent state of boundary cells: carried over when regridding replaces their lists, and saved in checkpoints.

use std::sync::Arc;

use glam::UVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::archive::{self, Archive, PIECE};
use crate::error::Result;
use crate::geometry::cell_order;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, NoContext, Pass, Recording};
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

/// A [`StateKey`] less its kind. The host keeps one for each boundary cell throughout a run.
struct StateCell {
    wall: u32,
    cell: UVec3,
    facet: u8,
    is_leaf: bool,
}

/// A buffer with one element for each of `cells`.
#[derive(Clone)]
struct StateList {
    buffer: Buffer,
    kind: StateKind,
    /// The words of an element, and the first of them that is state.
    stride: u32,
    offset: u32,
    cells: Arc<Vec<StateCell>>,
}

/// Where the words of one key are.
struct StateEntry {
    key: StateKey,
    list: u32,
    first: u32,
    words: u32,
    is_leaf: bool,
}

/// The number of a list, and that of a cell in it.
type Place = [u32; 2];

#[derive(Clone, Default)]
pub struct BoundaryState {
    lists: Vec<StateList>,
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
    let kernel = Pass::new("solvers/lbm/boundary/copy_state").compile(gpu, &NoContext {})?;
    gpu.dispatch(&kernel, &bindings, runs.len() as u64)
}

impl BoundaryState {
    /// Adds a `buffer` with one `T` for each of `keys`, which are of one kind. The state of each is from the byte
    /// `offset` to its end.
    pub fn add<T>(&mut self, level: &Level, buffer: &Buffer, offset: usize, keys: impl Iterator<Item = StateKey>) {
        let mut keys = keys.peekable();
        let Some(&StateKey { kind, .. }) = keys.peek() else { return };
        let of_key = |StateKey { wall, cell, facet, .. }| StateCell { wall, cell, facet, is_leaf: true };
        let mut cells: Vec<StateCell> = keys.map(of_key).collect();
        cells.par_iter_mut().for_each(|entry| entry.is_leaf = level.is_leaf(entry.cell));
        self.lists.push(StateList {
            buffer: buffer.clone(),
            kind,
            stride: size_of::<T>() as u32 / 4,
            offset: offset as u32 / 4,
            cells: Arc::new(cells),
        });
    }

    fn places(&self) -> impl Iterator<Item = Place> {
        (0..).zip(&self.lists).flat_map(|(number, list)| (0..list.cells.len() as u32).map(move |n| [number, n]))
    }

    fn entry(&self, [list, n]: Place) -> StateEntry {
        let StateList { kind, stride, offset, ref cells, .. } = self.lists[list as usize];
        let StateCell { wall, cell, facet, is_leaf } = cells[n as usize];
        let key = StateKey { kind, wall, cell, facet };
        StateEntry { key, list, first: n * stride + offset, words: stride - offset, is_leaf }
    }

    fn leaves(&self) -> impl Iterator<Item = StateEntry> {
        self.places().map(|place| self.entry(place)).filter(|entry| entry.is_leaf)
    }

    /// Copies the words of every leaf that `old` has too. The other cells are stale for a part of each step.
    pub fn take_over(&self, old: &Self, gpu: &Gpu, recording: &mut Recording) -> Result<()> {
        let known: FxHashMap<StateKey, [u32; 2]> =
            old.leaves().map(|entry| (entry.key, [entry.list, entry.first])).collect();
        if known.is_empty() {
            return Ok(());
        }
        let mut runs = FxHashMap::<[u32; 2], Vec<[u32; 4]>>::default();
        for entry in self.leaves() {
            if let Some(&[list, first]) = known.get(&entry.key) {
                runs.entry([list, entry.list]).or_default().push([first, entry.first, entry.words, 0]);
            }
        }
        for ([from, to], runs) in runs {
            let buffers = [&old.lists[from as usize].buffer, &self.lists[to as usize].buffer];
            recording.run([&copying(gpu, buffers, &runs)?]);
        }
        Ok(())
    }

    /// As the section `name`, in the order of the keys, which does not depend on how the lists are cut.
    /// Format 1 has one entry for each cell of a wall, and lacks some kinds, which start afresh from it.
    pub fn checkpoint(&mut self, gpu: &Gpu, archive: &mut Archive, name: &str) -> Result<()> {
        let is_format_1 = archive.format == 1;
        let is_missing = |key: StateKey| is_format_1 && (key.facet > 0 || !key.kind.is_in_format_1);
        let mut places: Vec<Place> = self.places().filter(|&place| !is_missing(self.entry(place).key)).collect();
        places.sort_by_key(|&place| {
            let key = self.entry(place).key;
            (key.kind.order, key.wall, cell_order(&key.cell), key.facet)
        });
        let group = |place: Place| {
            let key = self.entry(place).key;
            [key.kind.order, if gpu.comm.is_single() { 0 } else { key.wall }]
        };
        // No key has as many as 32 words.
        let most = PIECE.min(gpu.limits().binding_bytes) as usize / 128;
        let pieces: Vec<&[Place]> =
            places.chunk_by(|&a, &b| group(a) == group(b)).flat_map(|all| all.chunks(most)).collect();
        let header = |places: &&[Place]| {
            let [kind, wall] = group(places[0]);
            let words = places.iter().map(|&place| self.entry(place).words).sum();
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

    /// Moves the words of the cells at `places` to `bytes` or, if it `loads`, from there.
    fn pass(&self, gpu: &Gpu, loads: bool, places: &[Place], bytes: &mut [u8]) -> Result<()> {
        let mut runs = FxHashMap::<u32, Vec<[u32; 4]>>::default();
        let mut words = 0;
        for entry in places.iter().map(|&place| self.entry(place)) {
            let [from, to] = if loads { [words, entry.first] } else { [entry.first, words] };
            runs.entry(entry.list).or_default().push([from, to, entry.words, 0]);
            words += entry.words;
        }
        let staging = gpu.buffer("boundary cells of a checkpoint", 4 * u64::from(words))?;
        let of_list = |(&list, runs): (&u32, &Vec<[u32; 4]>)| {
            let list = &self.lists[list as usize].buffer;
            copying(gpu, if loads { [&staging, list] } else { [list, &staging] }, runs)
        };
        archive::pass(gpu, loads, &runs.iter().map(of_list).collect::<Result<Vec<_>>>()?, &staging, 0, bytes)
    }
}
