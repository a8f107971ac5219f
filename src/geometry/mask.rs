//! One bit per cell of a box.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::UVec3;

/// Bits in the order x, y, z. Threads may set them at the same time.
pub struct Mask {
    size: UVec3,
    words: Vec<AtomicU32>,
}

/// The place of `cell` among `size` cells in the order x, y, z.
pub fn linear_index(cell: UVec3, size: UVec3) -> u64 {
    let (cell, size) = (cell.as_u64vec3(), size.as_u64vec3());
    cell.x + size.x * (cell.y + size.y * cell.z)
}

/// The cells from `min` up to but not including `max`, in the order x, y, z.
pub fn cells_between(min: UVec3, max: UVec3) -> impl Iterator<Item = UVec3> {
    (min.z..max.z).flat_map(move |z| (min.y..max.y).flat_map(move |y| (min.x..max.x).map(move |x| UVec3::new(x, y, z))))
}

impl Mask {
    pub fn new(size: UVec3) -> Self {
        let words = size.as_u64vec3().element_product().div_ceil(32);
        Self { size, words: (0..words).map(|_| AtomicU32::new(0)).collect() }
    }

    fn word(&self, index: u64) -> u32 {
        self.words.get(index as usize).map_or(0, |word| word.load(Relaxed))
    }

    pub fn get(&self, cell: UVec3) -> bool {
        let index = linear_index(cell, self.size);
        self.word(index / 32) >> (index % 32) & 1 == 1
    }

    /// Sets the cells from `min` up to but not including `max`.
    pub fn fill(&self, min: UVec3, max: UVec3) {
        for row in cells_between(min, max.with_x(min.x + 1)) {
            let mut index = linear_index(row, self.size);
            let end = index + u64::from(max.x - min.x);
            while index < end {
                let count = (end - index).min(32 - index % 32);
                self.words[(index / 32) as usize].fetch_or((u32::MAX >> (32 - count)) << (index % 32), Relaxed);
                index += count;
            }
        }
    }

    pub fn count(&self) -> u64 {
        self.words.iter().map(|word| u64::from(word.load(Relaxed).count_ones())).sum()
    }

    /// The bits of a range of cells, packed from bit 0 of the first word.
    pub fn packed(&self, cells: Range<u64>) -> Vec<u32> {
        let pair = |index: u64| u64::from(self.word(index)) | u64::from(self.word(index + 1)) << 32;
        cells.step_by(32).map(|first| (pair(first / 32) >> (first % 32)) as u32).collect()
    }
}
