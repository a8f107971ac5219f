//! Spreads pieces of wall from the wall cells into the fluid, so that each cell comes to know the nearest.
//!
//! In a round, each block takes what the last round changed in it and beside it. So the blocks are independent, and
//! the result does not depend on their order.

use bytemuck::{Pod, Zeroable};
use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::{BLOCK, BlockMap, BlockSet, index_in_block};
use crate::grid::Tiling;

/// The piece of wall that a link stands for reaches this far from the foot of its cell, in cells.
const ELEMENT_RADIUS: f32 = 0.75;

/// A small flat piece of wall, as a cell sees it.
#[derive(Clone, Copy, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(C)]
pub struct WallElement {
    /// It comes first, so that elements sort by it. The rest breaks ties, whatever the order in which they come.
    pub distance: f32,
    /// From its middle to the cell.
    offset: [f32; 3],
    pub normal: [f32; 3],
    pub side: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct Seed {
    pub cell: [u32; 3],
    pub element: WallElement,
}

impl WallElement {
    /// `None` for a cell that lies behind it.
    pub fn new(offset: Vec3, normal: Vec3, side: u32) -> Option<Self> {
        let height = offset.dot(normal);
        let beyond_rim = ((offset - height * normal).length() - ELEMENT_RADIUS).max(0.0);
        let is_behind = height < -beyond_rim;
        (!is_behind).then(|| Self {
            distance: if beyond_rim == 0.0 { height.abs() } else { height.hypot(beyond_rim) },
            offset: offset.into(),
            normal: normal.into(),
            side,
        })
    }
}

/// An element, and the place of its cell in their block.
#[derive(Clone, Copy)]
pub struct PlacedElement {
    pub place: [u8; 3],
    pub element: WallElement,
    /// Whether it has come since the last [`LayerBlock::take_front`].
    is_new: bool,
}

impl PlacedElement {
    pub fn index(&self) -> usize {
        index_of(self.place)
    }
}

fn index_of([x, y, z]: [u8; 3]) -> usize {
    index_in_block(UVec3::new(x.into(), y.into(), z.into())) as usize
}

/// The nearest element of those cells of a block that have one.
#[derive(Default)]
pub struct LayerBlock {
    pub elements: Vec<PlacedElement>,
    /// For each cell of the block, 1 plus its place in `elements`, or 0. It is empty while they are.
    numbers: Vec<u16>,
}

/// The elements that the last round changed, by block.
type Front = BlockMap<Vec<PlacedElement>>;

impl LayerBlock {
    fn number_at(&self, place: [u8; 3]) -> Option<usize> {
        usize::from(*self.numbers.get(index_of(place))?).checked_sub(1)
    }

    fn distance_at(&self, place: [u8; 3]) -> f32 {
        self.number_at(place).map_or(f32::INFINITY, |number| self.elements[number].element.distance)
    }

    /// Gives the cell at `place` this element, if it has no nearer one.
    fn offer(&mut self, tiling: &Tiling, place: [u8; 3], element: WallElement) {
        let placed = PlacedElement { place, element, is_new: true };
        match self.number_at(place) {
            None => {
                self.elements.push(placed);
                self.numbers.resize(tiling.block_cells() as usize, 0);
                self.numbers[index_of(place)] = self.elements.len() as u16;
            }
            Some(number) if element < self.elements[number].element => self.elements[number] = placed,
            Some(_) => {}
        }
    }

    fn take_front(&mut self) -> Vec<PlacedElement> {
        let mut front = Vec::with_capacity(self.elements.iter().filter(|placed| placed.is_new).count());
        for placed in self.elements.iter_mut().filter(|placed| placed.is_new) {
            placed.is_new = false;
            front.push(*placed);
        }
        front
    }
}

pub struct Spreading {
    pub tiling: Tiling,
    /// Elements go no further than this, in cells.
    pub depth: f32,
}

impl Spreading {
    fn steps(&self) -> impl Iterator<Item = (usize, i32)> {
        (0..3).filter(|&axis| self.tiling.axes[axis] == 1).flat_map(|axis| [(axis, 1), (axis, -1)])
    }

    fn next_block(&self, key: UVec3, axis: usize, sense: i32) -> Option<UVec3> {
        Some(self.tiling.cell_beyond(key, sense * IVec3::AXES[axis])? / BLOCK)
    }

    /// Offers the cell at `place` the `element` of the cell that is one `step` behind it.
    fn advance(&self, block: &mut LayerBlock, place: [u8; 3], element: &WallElement, step: Vec3) {
        let offset = Vec3::from(element.offset) + step;
        let normal = Vec3::from(element.normal);
        // The distance is at least the height, which needs no root.
        if offset.dot(normal).abs() > self.depth.min(block.distance_at(place)) {
            return;
        }
        if let Some(moved) = WallElement::new(offset, normal, element.side).filter(|moved| moved.distance < self.depth)
        {
            block.offer(&self.tiling, place, moved);
        }
    }

    /// Offers the cells of a block the elements of `front` that are one step away.
    fn pull(&self, key: UVec3, block: &mut LayerBlock, front: &Front) {
        for (axis, sense) in self.steps() {
            let step = (sense * IVec3::AXES[axis]).as_vec3();
            // The layers of a block through which a step enters it and leaves it.
            let ends_of = |key: UVec3| {
                let last = self.tiling.region(key).size[axis] as u8 - 1;
                if sense > 0 { (0, last) } else { (last, 0) }
            };
            let (entry, exit) = ends_of(key);
            for PlacedElement { place, element, .. } in front.get(&key).into_iter().flatten() {
                if place[axis] != exit {
                    let mut next = *place;
                    next[axis] = place[axis].wrapping_add_signed(sense as i8);
                    self.advance(block, next, element, step);
                }
            }
            let Some(behind) = self.next_block(key, axis, -sense) else { continue };
            let (_, exit) = ends_of(behind);
            for PlacedElement { place, element, .. } in front.get(&behind).into_iter().flatten() {
                if place[axis] == exit {
                    let mut next = *place;
                    next[axis] = entry;
                    self.advance(block, next, element, step);
                }
            }
        }
    }

    /// The elements after they have gone up to `rounds` steps from the `seeds`, which come block by block if it is to be fast.
    pub fn spread(&self, seeds: &[Seed], rounds: u32) -> BlockMap<LayerBlock> {
        let key_of = |seed: &Seed| UVec3::from(seed.cell) / BLOCK;
        let mut seeds_by_block = BlockMap::<Vec<&[Seed]>>::default();
        for in_block in seeds.chunk_by(|a, b| key_of(a) == key_of(b)) {
            seeds_by_block.entry(key_of(&in_block[0])).or_default().push(in_block);
        }
        let seeded = |(key, seeds): (UVec3, Vec<&[Seed]>)| {
            let mut block = LayerBlock::default();
            for seed in seeds.into_iter().flatten() {
                block.offer(&self.tiling, seed.cell.map(|at| (at % BLOCK) as u8), seed.element);
            }
            (key, block)
        };
        let mut blocks: BlockMap<LayerBlock> = seeds_by_block.into_par_iter().map(seeded).collect();
        for _ in 0..rounds {
            let fronts = blocks.par_iter_mut().map(|(&key, block)| (key, block.take_front()));
            let front: Front = fronts.filter(|(_, elements)| !elements.is_empty()).collect();
            let mut reached: BlockSet = front.keys().copied().collect();
            for &key in front.keys() {
                reached.extend(self.steps().filter_map(|(axis, sense)| self.next_block(key, axis, sense)));
            }
            for &key in &reached {
                blocks.entry(key).or_default();
            }
            let due = blocks.par_iter_mut().filter(|(key, _)| reached.contains(key));
            due.for_each(|(&key, block)| self.pull(key, block, &front));
        }
        blocks.retain(|_, block| !block.elements.is_empty());
        blocks
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use glam::BVec3;

    use super::*;

    /// The same rounds over single cells, on one thread.
    fn cell_by_cell(spreading: &Spreading, seeds: &[Seed], rounds: u32) -> HashMap<UVec3, WallElement> {
        let mut nearest: HashMap<UVec3, WallElement> =
            seeds.iter().map(|seed| (seed.cell.into(), seed.element)).collect();
        for _ in 0..rounds {
            for (cell, element) in nearest.clone() {
                for step in spreading.steps().map(|(axis, sense)| sense * IVec3::AXES[axis]) {
                    let offset = Vec3::from(element.offset) + step.as_vec3();
                    if let Some(next) = spreading.tiling.wrap(cell.as_ivec3() + step)
                        && let Some(moved) = WallElement::new(offset, element.normal.into(), element.side)
                        && moved.distance < spreading.depth
                        && nearest.get(&next).is_none_or(|&known| moved < known)
                    {
                        nearest.insert(next, moved);
                    }
                }
            }
        }
        nearest
    }

    #[test]
    fn blocks_spread_the_walls_as_single_cells_do() {
        for (cells, axes) in [(UVec3::new(17, 12, 5), UVec3::ONE), (UVec3::new(25, 30, 1), UVec3::new(1, 1, 0))] {
            let tiling = Tiling { cells, periodic: BVec3::new(true, false, true), axes };
            let seed = |n: u32| {
                let normal = (Vec3::new(1.0, 2.0, 3.0) * n as f32 + 1.0).map(f32::sin) * axes.as_vec3();
                let element = WallElement::new(0.3 * normal.normalize(), normal.normalize(), n).unwrap();
                Seed { cell: (n * UVec3::new(7, 5, 3) % cells).into(), element }
            };
            let seeds: Vec<Seed> = (0..12).map(seed).collect();
            let spreading = Spreading { tiling, depth: 3.5 };
            let mut found = HashMap::new();
            for (key, block) in spreading.spread(&seeds, 6) {
                for PlacedElement { place, element, .. } in block.elements {
                    found.insert(key * BLOCK + UVec3::from(place.map(u32::from)), element);
                }
            }
            assert!(found.len() > 200);
            assert!(found == cell_by_cell(&spreading, &seeds, 6));
        }
    }
}
