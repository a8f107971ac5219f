//! What the lists of boundary cells remember, carried over when regridding replaces them.

use glam::UVec3;
use rustc_hash::FxHashMap;

use crate::error::Result;
use crate::gpu::{Bindings, Buffer, Gpu, Recording, Shader};
use crate::grid::Level;

/// Whose words they are: the kind of list, the wall, and the cell.
pub type Owner = (u8, u32, UVec3);

/// Where each owner's words are: the buffer, the first word and how many.
#[derive(Default)]
pub struct Memories {
    buffers: Vec<Buffer>,
    places: FxHashMap<Owner, (usize, u32, u32)>,
}

pub fn shader() -> Result<Shader> {
    Shader::render("common/carry", serde_json::json!({}))
}

impl Memories {
    /// Only leaves are remembered: the other cells are spoiled for a part of each step.
    pub fn add(&mut self, level: &Level, buffer: &Buffer, places: impl Iterator<Item = (Owner, u32, u32)>) {
        let leaves = places.filter(|((_, _, cell), ..)| level.is_leaf(*cell));
        self.places.extend(leaves.map(|(owner, first, words)| (owner, (self.buffers.len(), first, words))));
        self.buffers.push(buffer.clone());
    }

    /// Copies the words of every owner that `old` has too.
    pub fn take_over(&self, old: &Self, gpu: &Gpu, recording: &mut Recording) -> Result<()> {
        let mut runs = FxHashMap::<(usize, usize), Vec<[u32; 4]>>::default();
        for (owner, &(to, start, words)) in &self.places {
            if let Some(&(from, old_start, _)) = old.places.get(owner) {
                runs.entry((from, to)).or_default().push([old_start, start, words, 0]);
            }
        }
        for ((from, to), runs) in runs {
            let lists = Bindings::default().with("old_words", &old.buffers[from]).with("new_words", &self.buffers[to]);
            let bindings = lists.with("runs", &gpu.buffer_of("carried runs", &runs)?);
            recording.run([&gpu.dispatch(&gpu.kernel(&shader()?)?, &bindings, runs.len() as u64)?]);
        }
        Ok(())
    }
}
