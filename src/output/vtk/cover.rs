//! Covers the leaves of a grid with few boxes that waste few bytes on other cells.
//!
//! It starts from the bounding box of each group of leaves, and cuts the most wasteful box of all in two until the
//! files are small enough. Each half shrinks to its leaves, as in Berger and Rigoutsos' clustering of flagged cells.

use std::collections::BinaryHeap;

use glam::UVec3;

use crate::geometry::{BLOCK, Bits};
use crate::grid::Region;

/// A box that wastes more than this is cut even if the files are small enough, since another file costs less.
const MOST_WASTE: u64 = 1 << 20;

/// A box of cells within one block, all of which are leaves.
#[derive(Clone, Copy)]
pub struct LeafBox {
    pub cells: Region,
    /// The number of its block, for the caller.
    pub block: usize,
    /// Whether its file needs a mask even if it has only leaves.
    pub has_hidden_leaves: bool,
}

/// The cells of one file.
pub struct CoverBox {
    /// The number of the group that its leaves belong to.
    pub group: usize,
    pub cells: Region,
    pub parts: Vec<LeafBox>,
    leaves: u64,
}

/// The bytes that a file takes. A mask takes one more for each cell.
#[derive(Clone, Copy)]
pub struct FileCost {
    pub per_file: u64,
    pub per_cell: u64,
}

/// The number and the bounds of some leaves.
#[derive(Clone, Copy)]
struct Extent {
    leaves: u64,
    min: UVec3,
    max: UVec3,
}

/// Boxes that make up just these `cells` of the block with this `key`.
pub fn boxes_in_block(key: UVec3, mut cells: Bits) -> Vec<Region> {
    let mut boxes = Vec::new();
    while let Some(min) = cells.cells(UVec3::ZERO).next() {
        let mut max = min + 1;
        for axis in 0..3 {
            while max[axis] < BLOCK && !(Bits::between(min, max + UVec3::AXES[axis]) & !cells).any() {
                max[axis] += 1;
            }
        }
        cells = cells & !Bits::between(min, max);
        boxes.push(Region { origin: key * BLOCK + min, size: max - min });
    }
    boxes
}

impl Extent {
    const EMPTY: Self = Self { leaves: 0, min: UVec3::MAX, max: UVec3::ZERO };

    fn of(cells: Region) -> Self {
        Self { leaves: cells.count(), min: cells.origin, max: cells.origin + cells.size }
    }

    fn union(self, other: Self) -> Self {
        Self { leaves: self.leaves + other.leaves, min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    fn bounds(&self) -> Region {
        Region { origin: self.min, size: self.max - self.min }
    }

    /// The leaves, times the fraction of their bounding box that they fill.
    fn purity(&self) -> f64 {
        (self.leaves as f64).powi(2) / self.bounds().count() as f64
    }
}

impl CoverBox {
    /// `parts` must not be empty.
    fn around(group: usize, parts: Vec<LeafBox>) -> Self {
        let extent = parts.iter().fold(Extent::EMPTY, |extent, part| extent.union(Extent::of(part.cells)));
        Self { group, cells: extent.bounds(), parts, leaves: extent.leaves }
    }

    fn is_full(&self) -> bool {
        self.leaves == self.cells.count()
    }

    pub fn has_mask(&self) -> bool {
        !self.is_full() || self.parts.iter().any(|part| part.has_hidden_leaves)
    }

    fn bytes(&self, cost: FileCost) -> u64 {
        cost.per_file + self.cells.count() * (cost.per_cell + u64::from(self.has_mask()))
    }

    /// The most bytes that cuts could save.
    fn waste(&self, cost: FileCost) -> u64 {
        if self.is_full() { 0 } else { self.bytes(cost) - cost.per_file - self.leaves * cost.per_cell }
    }

    /// The axis and the first layer of the upper half, for the cut that gives the purest halves. Unlike their volume,
    /// purity also gains from a cut along a hole, which lets a later cut leave the hole out.
    fn best_cut(&self) -> (usize, u32) {
        let mut best_purity = 0.0;
        let mut best = (0, 0);
        for axis in 0..3 {
            let first = self.cells.origin[axis];
            let mut layers = vec![Extent::EMPTY; self.cells.size[axis] as usize];
            for LeafBox { cells, .. } in &self.parts {
                for index in cells.origin[axis]..cells.origin[axis] + cells.size[axis] {
                    let layer = &mut layers[(index - first) as usize];
                    *layer = layer.union(Extent::of(cells.layer(axis, index)));
                }
            }
            let mut from_layer_on = layers.clone();
            for n in (1..layers.len()).rev() {
                from_layer_on[n - 1] = from_layer_on[n - 1].union(from_layer_on[n]);
            }
            // The first and the last layer have leaves, so neither half is empty.
            let mut below = Extent::EMPTY;
            for n in 1..layers.len() {
                below = below.union(layers[n - 1]);
                let purity = below.purity() + from_layer_on[n].purity();
                if purity > best_purity {
                    best_purity = purity;
                    best = (axis, first + n as u32);
                }
            }
        }
        best
    }

    /// The box must not be full.
    fn halves(&self) -> [Self; 2] {
        let (axis, cut) = self.best_cut();
        [0..cut, cut..u32::MAX].map(|layers| {
            let part_within =
                |part: &LeafBox| Some(LeafBox { cells: part.cells.within(axis, layers.clone())?, ..*part });
            Self::around(self.group, self.parts.iter().filter_map(part_within).collect())
        })
    }
}

/// Makes at most `most_cuts`. Also returns the bytes of the files before each cut, and after the last.
fn cut_up(groups: &[Vec<LeafBox>], cost: FileCost, allowed_bytes: u64, most_cuts: usize) -> (Vec<CoverBox>, Vec<u64>) {
    let mut boxes: Vec<CoverBox> = (0..groups.len()).map(|n| CoverBox::around(n, groups[n].clone())).collect();
    let mut by_waste: BinaryHeap<(u64, usize)> = (0..boxes.len()).map(|n| (boxes[n].waste(cost), n)).collect();
    let mut bytes: u64 = boxes.iter().map(|file| file.bytes(cost)).sum();
    let mut history = vec![bytes];
    while let Some((waste, number)) = by_waste.pop() {
        let is_worthwhile = waste > cost.per_file && (bytes > allowed_bytes || waste > MOST_WASTE);
        if !is_worthwhile || history.len() > most_cuts {
            break;
        }
        let [lower, upper] = boxes[number].halves();
        bytes = bytes + lower.bytes(cost) + upper.bytes(cost) - boxes[number].bytes(cost);
        history.push(bytes);
        by_waste.push((lower.waste(cost), number));
        by_waste.push((upper.waste(cost), boxes.len()));
        boxes[number] = lower;
        boxes.push(upper);
    }
    (boxes, history)
}

/// Boxes that hold all the leaves of `groups`, none of which may be empty, in files of `allowed_bytes` in all. Where
/// the headers of the files rule that out, these are the smallest files that it has come across.
/// The boxes come group by group, and those of a group do not overlap.
pub fn cover(groups: &[Vec<LeafBox>], cost: FileCost, allowed_bytes: u64) -> Vec<CoverBox> {
    let (mut boxes, history) = cut_up(groups, cost, allowed_bytes, usize::MAX);
    if history[history.len() - 1] > allowed_bytes {
        let best_cuts = (0..history.len()).min_by_key(|&cuts| history[cuts]).unwrap_or(0);
        boxes = cut_up(groups, cost, allowed_bytes, best_cuts).0;
    }
    boxes.sort_by_key(|file| file.group);
    boxes
}

#[cfg(test)]
mod tests {
    use std::collections::HashSet;

    use super::*;
    use crate::geometry::cells_between;

    const COST: FileCost = FileCost { per_file: 1000, per_cell: 17 };

    /// Covers the leaves in a cube of `side` cells, aiming at 1.3 times their bytes.
    /// Returns the number of boxes, and the ratio that they have.
    fn covered(side: u32, is_leaf: impl Fn(UVec3) -> bool) -> (usize, f64) {
        let mut parts = Vec::new();
        for key in cells_between(UVec3::ZERO, UVec3::splat(side / BLOCK)) {
            let mut leaves = Bits::NONE;
            for cell in (!Bits::NONE).cells(key).filter(|&cell| is_leaf(cell)) {
                leaves.set(cell);
            }
            let part = |cells| LeafBox { cells, block: 0, has_hidden_leaves: false };
            parts.extend(boxes_in_block(key, leaves).into_iter().map(part));
        }
        let leaves = cells_between(UVec3::ZERO, UVec3::splat(side)).filter(|&cell| is_leaf(cell)).count();
        let leaf_bytes = leaves as u64 * COST.per_cell;
        let boxes = cover(&[parts], COST, leaf_bytes * 13 / 10);

        let mut in_boxes = HashSet::new();
        let mut shown = HashSet::new();
        for file in &boxes {
            assert!(file.cells.cells().all(|cell| in_boxes.insert(cell)), "boxes overlap");
            for part in &file.parts {
                assert_eq!(file.cells.intersection(&part.cells), Some(part.cells));
                assert!(part.cells.cells().all(|cell| is_leaf(cell) && shown.insert(cell)));
            }
        }
        assert_eq!(shown.len(), leaves);
        (boxes.len(), boxes.iter().map(|file| file.bytes(COST)).sum::<u64>() as f64 / leaf_bytes as f64)
    }

    #[test]
    fn a_box_takes_one_file_a_hollow_box_six_and_a_shell_of_blocks_far_fewer_than_those() {
        let within = |cell: UVec3, min, max| cell.min_element() >= min && cell.max_element() < max;
        assert_eq!(covered(32, |cell| within(cell, 2, 30)).0, 1);
        assert_eq!(covered(64, |cell| within(cell, 2, 62) && !within(cell, 9, 55)).0, 6);
        let is_in_shell = |key: UVec3| (3.5..6.0).contains(&(key.as_vec3() - 5.5).length());
        let blocks = cells_between(UVec3::ZERO, UVec3::splat(12)).filter(|&key| is_in_shell(key)).count();
        let (boxes, ratio) = covered(96, |cell| is_in_shell(cell / BLOCK));
        assert!(ratio <= 1.3 && boxes < blocks / 8, "{boxes} boxes for {blocks} blocks, at {ratio}");
    }

    #[test]
    fn leaves_that_no_cut_can_part_from_the_other_cells_stay_in_one_box() {
        let (boxes, ratio) = covered(16, |cell| cell.element_sum() % 2 == 0);
        assert!(boxes == 1 && ratio > 2.0, "{boxes} boxes, at {ratio}");
    }
}
