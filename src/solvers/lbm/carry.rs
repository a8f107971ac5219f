//! What the lists of boundary cells remember: carried over when regridding replaces them, and kept in checkpoints.

use glam::UVec3;
use rustc_hash::FxHashMap;

use crate::archive::{self, Archive, PIECE};
use crate::error::Result;
use crate::geometry::rank;
use crate::gpu::{Bindings, Buffer, Dispatch, Gpu, Recording, Shader};
use crate::grid::Level;

/// The kinds of list that remember something, in the order in which a checkpoint has them.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    FaceCell,
    WallCell,
    /// With the number of the scalar.
    ScalarCell(u8),
    ModelledCell,
    SurfaceMean,
}

/// Where format 1 has those words.
const UNUSED_RANK: u32 = 2;

impl Kind {
    fn rank(self) -> u32 {
        match self {
            Self::FaceCell => 0,
            Self::WallCell => 1,
            Self::ScalarCell(scalar) => 3 + u32::from(scalar),
            Self::ModelledCell => 1000,
            Self::SurfaceMean => 1001,
        }
    }
}

/// The key of a boundary cell's persistent state.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Owner {
    pub kind: Kind,
    pub wall: u32,
    pub cell: UVec3,
    /// Which of the cell's entries for that wall it is: one on each side of an edge or a gap.
    pub facet: u8,
}

impl Owner {
    /// Of a list that has each cell once, whatever its walls.
    pub fn of_face(cell: UVec3) -> Self {
        Self { kind: Kind::FaceCell, wall: 0, cell, facet: 0 }
    }
}

/// Where an owner's words are.
struct Place {
    owner: Owner,
    buffer: u32,
    first: u32,
    words: u8,
    is_leaf: bool,
}

#[derive(Default)]
pub struct BoundaryState {
    buffers: Vec<Buffer>,
    places: Vec<Place>,
    /// The links of modelled walls, for each of which format 1 has a word that is no longer used.
    pub modelled_links: u32,
}

pub fn shader() -> Result<Shader> {
    Shader::render("common/carry", serde_json::json!({}))
}

/// Copies `runs` of words: where each starts in the one buffer and in the other, and its length.
fn copying(gpu: &Gpu, [from, to]: [&Buffer; 2], runs: &[[u32; 4]]) -> Result<Dispatch> {
    let bindings = Bindings::default().with_all(&[
        ("old_words", from),
        ("new_words", to),
        ("runs", &gpu.buffer_of("carried runs", runs)?),
    ]);
    gpu.dispatch(&gpu.kernel(&shader()?)?, &bindings, runs.len() as u64)
}

impl BoundaryState {
    pub fn add(&mut self, level: &Level, buffer: &Buffer, places: impl Iterator<Item = (Owner, u32, u32)>) {
        let number = self.buffers.len() as u32;
        let place = |(owner, first, words): (Owner, u32, u32)| Place {
            owner,
            buffer: number,
            first,
            words: words as u8,
            is_leaf: level.is_leaf(owner.cell),
        };
        self.places.extend(places.map(place));
        self.buffers.push(buffer.clone());
    }

    /// Copies the words of every leaf that `old` has too. The other cells are spoiled for a part of each step.
    pub fn take_over(&self, old: &Self, gpu: &Gpu, recording: &mut Recording) -> Result<()> {
        let known: FxHashMap<Owner, &Place> =
            old.places.iter().filter(|place| place.is_leaf).map(|place| (place.owner, place)).collect();
        let mut runs = FxHashMap::<[u32; 2], Vec<[u32; 4]>>::default();
        for place in self.places.iter().filter(|place| place.is_leaf) {
            if let Some(was) = known.get(&place.owner) {
                runs.entry([was.buffer, place.buffer]).or_default().push([
                    was.first,
                    place.first,
                    place.words.into(),
                    0,
                ]);
            }
        }
        for ([from, to], runs) in runs {
            recording.run([&copying(gpu, [&old.buffers[from as usize], &self.buffers[to as usize]], &runs)?]);
        }
        Ok(())
    }

    /// As the section `name`, in the order of the owners, which does not depend on how the lists are cut.
    /// Format 1 has one entry for each cell of a wall, and nothing of the wall model, which starts afresh from it.
    pub fn checkpoint(&mut self, gpu: &Gpu, archive: &mut Archive, name: &str) -> Result<()> {
        let is_format_1 = archive.format == 1;
        let is_missing = |owner: &Owner| is_format_1 && (owner.facet > 0 || owner.kind == Kind::ModelledCell);
        self.places.sort_unstable_by_key(|Place { owner, .. }| {
            (is_missing(owner), owner.kind.rank(), owner.wall, rank(&owner.cell), owner.facet)
        });
        let places = &self.places[..self.places.partition_point(|place| !is_missing(&place.owner))];
        let group = |place: &Place| [place.owner.kind.rank(), if gpu.comm.is_single() { 0 } else { place.owner.wall }];
        // No owner has as many as 32 words.
        let most = PIECE.min(gpu.limits().binding_bytes) as usize / 128;
        let pieces: Vec<&[Place]> =
            places.chunk_by(|a, b| group(a) == group(b)).flat_map(|all| all.chunks(most)).collect();
        let entry = |places: &&[Place]| {
            let [kind, wall] = group(&places[0]);
            let words = places.iter().map(|place| u32::from(place.words)).sum();
            [kind, wall, gpu.comm.rank as u32, words]
        };
        let mut entries: Vec<[u32; 4]> = pieces.iter().map(entry).collect();
        if is_format_1 && self.modelled_links > 0 {
            entries.push([UNUSED_RANK, 0, gpu.comm.rank as u32, self.modelled_links]);
        }
        let mut all = gpu.comm.all_gather(&entries)?.concat();
        all.sort_by_key(|&[kind, wall, ..]| (kind, wall));
        archive.section(name, all.iter().map(|entry| u64::from(entry[3])).sum())?;
        let loads = archive.is_loading();
        let mut pieces = pieces.into_iter();
        for [kind, _, part, words] in all {
            let own = |bytes: &mut [u8]| match kind {
                UNUSED_RANK => Ok(()),
                _ => self.pass(gpu, loads, pieces.next().unwrap_or_default(), bytes),
            };
            archive.held_by((part as usize..part as usize + 1, 4 * u64::from(words)), own, |_, _, _| ())?;
        }
        Ok(())
    }

    /// Moves the words of `places` to `bytes` or, if it `loads`, from there.
    fn pass(&self, gpu: &Gpu, loads: bool, places: &[Place], bytes: &mut [u8]) -> Result<()> {
        let mut runs = FxHashMap::<u32, Vec<[u32; 4]>>::default();
        let mut words = 0;
        for place in places {
            let [from, to] = if loads { [words, place.first] } else { [place.first, words] };
            runs.entry(place.buffer).or_default().push([from, to, place.words.into(), 0]);
            words += u32::from(place.words);
        }
        let kept = gpu.buffer("boundary cells to keep", 4 * u64::from(words))?;
        let of_list = |(&list, runs): (&u32, &Vec<[u32; 4]>)| {
            let list = &self.buffers[list as usize];
            copying(gpu, if loads { [&kept, list] } else { [list, &kept] }, runs)
        };
        archive::pass(gpu, loads, &runs.iter().map(of_list).collect::<Result<Vec<_>>>()?, (&kept, 0), bytes)
    }
}
