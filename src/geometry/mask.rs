//! One bit per cell of a box.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use glam::UVec3;

use super::LayerRange;

/// A bit mask over cells, with x fastest. Threads may set bits at the same time.
pub struct Mask {
    size: UVec3,
    /// The box index of the first stored cell, and the number stored. Any other cell reads as clear.
    first: u64,
    count: u64,
    words: Vec<AtomicU32>,
}

/// The index of `cell` in a box of `size` cells, with x fastest.
pub fn linear_index(cell: UVec3, size: UVec3) -> u64 {
    let cell = cell.as_u64vec3();
    let size = size.as_u64vec3();
    cell.x + size.x * (cell.y + size.y * cell.z)
}

/// The cells from `min` up to but not including `max`, in the order x, y, z.
#[inline]
pub fn cells_between(min: UVec3, max: UVec3) -> impl Iterator<Item = UVec3> {
    let mut next = if min.cmplt(max).all() { min } else { max };
    std::iter::from_fn(move || {
        if next.z == max.z {
            return None;
        }
        let cell = next;
        next.x += 1;
        if next.x == max.x {
            next.x = min.x;
            next.y += 1;
            if next.y == max.y {
                next.y = min.y;
                next.z += 1;
            }
        }
        Some(cell)
    })
}

impl Mask {
    pub fn new(size: UVec3) -> Self {
        Self::of_cells(size, 0, size.as_u64vec3().element_product())
    }

    pub fn of_layers(size: UVec3, layer_range: LayerRange) -> Self {
        let layer = size.as_u64vec3().element_product() / u64::from(size[layer_range.axis]);
        Self::of_cells(size, layer * u64::from(layer_range.first), layer * u64::from(layer_range.count))
    }

    fn of_cells(size: UVec3, first: u64, count: u64) -> Self {
        Self { size, first, count, words: (0..count.div_ceil(32)).map(|_| AtomicU32::new(0)).collect() }
    }

    /// The position among the stored bits of the cell with this index in the box.
    fn bit_index(&self, index: u64) -> u64 {
        index.checked_sub(self.first).unwrap_or_else(|| index + self.size.as_u64vec3().element_product() - self.first)
    }

    fn word(&self, index: u64) -> u32 {
        self.words.get(index as usize).map_or(0, |word| word.load(Relaxed))
    }

    pub fn get(&self, cell: UVec3) -> bool {
        let index = self.bit_index(linear_index(cell, self.size));
        self.word(index / 32) >> (index % 32) & 1 == 1
    }

    /// The bits of 32 cells in the order of the box, with that of `first` lowest.
    pub fn word_from(&self, first: UVec3) -> u32 {
        self.word_at(self.bit_index(linear_index(first, self.size)))
    }

    /// 32 of the stored bits, from this position on.
    fn word_at(&self, position: u64) -> u32 {
        let pair = u64::from(self.word(position / 32)) | u64::from(self.word(position / 32 + 1)) << 32;
        (pair >> (position % 32)) as u32
    }

    /// Sets the cells from `min` up to but not including `max`.
    pub fn fill(&self, min: UVec3, max: UVec3) {
        for row in cells_between(min, max.with_x(min.x + 1)) {
            let mut index = self.bit_index(linear_index(row, self.size));
            let end = self.count.min(index + u64::from(max.x - min.x));
            while index < end {
                let count = (end - index).min(32 - index % 32);
                self.words[(index / 32) as usize].fetch_or((u32::MAX >> (32 - count)) << (index % 32), Relaxed);
                index += count;
            }
        }
    }

    /// The number of set cells among those with these indices in the box.
    pub fn count_in(&self, cells: Range<u64>) -> u64 {
        let ones =
            |(word, first): (u32, u64)| u64::from((word << 32u64.saturating_sub(cells.end - first)).count_ones());
        self.packed(cells.clone()).zip(cells.clone().step_by(32)).map(ones).sum()
    }

    /// The x coordinates of the set cells in the row of `cell`.
    pub fn set_in_row(&self, cell: UVec3) -> impl Iterator<Item = u32> {
        let first = linear_index(cell.with_x(0), self.size);
        let words = self.packed(first..first + u64::from(self.size.x)).zip((0..).step_by(32));
        let places = words.flat_map(|(word, x)| {
            let rests = std::iter::successors(Some(word), |&rest| Some(rest & rest.wrapping_sub(1)));
            rests.take_while(|&rest| rest != 0).map(move |rest| x + rest.trailing_zeros())
        });
        places.take_while(|&x| x < self.size.x)
    }

    /// The bits of the cells with these indices, packed from bit 0 of the first word.
    pub fn packed(&self, cells: Range<u64>) -> impl Iterator<Item = u32> {
        let start = self.bit_index(cells.start);
        let cells = start..start + (cells.end - cells.start);
        cells.step_by(32).map(|first| self.word_at(first))
    }
}
