//! The cut links of a level, stored block by block.
//!
//! A block lists each distinct wall hit once, and a link holds the number of its hit. The walls of a voxel image, or of
//! any flat face, have few distinct hits, so there a link takes 2 bytes and its cell 6.

use glam::{UVec3, Vec3};
use rustc_hash::FxHashMap;

use super::bits::{BLOCK, Bits, BlockMap, index_in_block};

/// A link from a fluid cell that meets a wall.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CutLink {
    pub cell: UVec3,
    /// The index of the link's lattice direction.
    pub direction: u8,
    /// Whether the far end is fluid too, behind a wall thinner than the link.
    pub thin: bool,
    pub body: u32,
    /// The fraction q of the link that is in the fluid.
    pub fraction: f32,
    /// The unit normal of the wall there, into the fluid.
    pub normal: Vec3,
}

/// A [`CutLink`] less its cell and direction. Its numbers are held as bits, so that 0 and -0 stay apart.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
struct WallHit {
    body: u32,
    fraction: u32,
    normal: [u32; 3],
    thin: bool,
}

/// The cut links of one cell.
#[derive(Clone, Copy)]
pub struct CellLinks<'a> {
    pub cell: UVec3,
    /// One bit for each direction that is cut.
    pub directions: u32,
    /// For each link, the number of its hit among `hits`.
    numbers: &'a [u16],
    hits: &'a [WallHit],
}

impl<'a> CellLinks<'a> {
    pub fn is_empty(&self) -> bool {
        self.directions == 0
    }

    fn link(&self, direction: u32, number: u16) -> CutLink {
        let WallHit { body, fraction, normal, thin } = self.hits[usize::from(number)];
        let fraction = f32::from_bits(fraction);
        let normal = Vec3::new(f32::from_bits(normal[0]), f32::from_bits(normal[1]), f32::from_bits(normal[2]));
        CutLink { cell: self.cell, direction: direction as u8, thin, body, fraction, normal }
    }

    /// The link in this direction, if it is cut.
    pub fn get(&self, direction: usize) -> Option<CutLink> {
        if self.directions >> direction & 1 == 0 {
            return None;
        }
        let before = (self.directions & ((1 << direction) - 1)).count_ones();
        Some(self.link(direction as u32, self.numbers[before as usize]))
    }

    /// The links, by direction.
    pub fn iter(self) -> impl Iterator<Item = CutLink> + Clone + use<'a> {
        let mut rest = self.directions;
        self.numbers.iter().map(move |&number| {
            let direction = rest.trailing_zeros();
            rest &= rest - 1;
            self.link(direction, number)
        })
    }
}

/// The cut links of one block. It has at most 512 x 26, so 16 bits can count them.
pub struct BlockLinks {
    /// The cells that have any, and how many of those lie below each z layer.
    cells: Bits,
    cells_below: [u16; BLOCK as usize],
    /// For each such cell, its cut directions and the end of its links in `numbers`.
    directions: Vec<u32>,
    ends: Vec<u16>,
    /// For each link, the number of its hit.
    numbers: Vec<u16>,
    hits: Vec<WallHit>,
}

static NO_LINKS: BlockLinks = BlockLinks::EMPTY;

impl BlockLinks {
    const EMPTY: Self = Self {
        cells: Bits::NONE,
        cells_below: [0; BLOCK as usize],
        directions: Vec::new(),
        ends: Vec::new(),
        numbers: Vec::new(),
        hits: Vec::new(),
    };

    /// `links` are those of one block, sorted by cell and then direction.
    pub fn new(links: &[CutLink]) -> Self {
        let of_cells = links.chunk_by(|a, b| a.cell == b.cell);
        let cell_count = of_cells.clone().count();
        let mut block = Self {
            directions: Vec::with_capacity(cell_count),
            ends: Vec::with_capacity(cell_count),
            numbers: Vec::with_capacity(links.len()),
            ..Self::EMPTY
        };
        let mut known = FxHashMap::with_capacity_and_hasher(links.len(), Default::default());
        let mut hits = Vec::with_capacity(links.len());
        for of_cell in of_cells {
            for &CutLink { thin, body, fraction, normal, .. } in of_cell {
                let normal = [normal.x.to_bits(), normal.y.to_bits(), normal.z.to_bits()];
                let hit = WallHit { body, fraction: fraction.to_bits(), normal, thin };
                let number = *known.entry(hit).or_insert(hits.len() as u16);
                if usize::from(number) == hits.len() {
                    hits.push(hit);
                }
                block.numbers.push(number);
            }
            block.cells.set(of_cell[0].cell);
            block.directions.push(of_cell.iter().map(|link| 1 << link.direction).sum());
            block.ends.push(block.numbers.len() as u16);
        }
        for z in 1..BLOCK as usize {
            block.cells_below[z] = block.cells_below[z - 1] + block.cells.0[z - 1].count_ones() as u16;
        }
        // A copy of the exact size leaves no gap in the heap, as shrinking would.
        block.hits = hits.to_vec();
        block
    }

    pub fn is_empty(&self) -> bool {
        self.directions.is_empty()
    }

    /// The place of `cell` among those that have links.
    fn place_of(&self, cell: UVec3) -> Option<usize> {
        let index = index_in_block(cell) as usize;
        let layer = self.cells.0[index / 64];
        let bit = 1 << (index % 64);
        if layer & bit == 0 {
            return None;
        }
        Some(usize::from(self.cells_below[index / 64]) + (layer & (bit - 1)).count_ones() as usize)
    }

    fn links_of(&self, cell: UVec3) -> CellLinks<'_> {
        let Some(place) = self.place_of(cell) else {
            return CellLinks { cell, directions: 0, numbers: &[], hits: &[] };
        };
        let start = if place == 0 { 0 } else { self.ends[place - 1] };
        let numbers = &self.numbers[start.into()..self.ends[place].into()];
        CellLinks { cell, directions: self.directions[place], numbers, hits: &self.hits }
    }

    /// The links of each of the `chosen` cells that has any, in order. `key` is that of this block.
    pub fn cells(&self, key: UVec3, chosen: Bits) -> impl Iterator<Item = CellLinks<'_>> {
        (self.cells & chosen).cells(key).map(|cell| self.links_of(cell))
    }

    #[cfg(test)]
    pub fn bytes(&self) -> usize {
        size_of::<Self>()
            + self.directions.capacity() * size_of::<u32>()
            + (self.ends.capacity() + self.numbers.capacity()) * size_of::<u16>()
            + self.hits.capacity() * size_of::<WallHit>()
    }
}

/// The cut links of a level.
#[derive(Default)]
pub struct CutLinks {
    /// Only the blocks that have any.
    blocks: BlockMap<Box<BlockLinks>>,
}

impl CutLinks {
    /// Adds blocks, each with its key.
    pub fn extend(&mut self, blocks: Vec<(UVec3, Box<BlockLinks>)>) {
        self.blocks.extend(blocks);
    }

    /// The keys of the blocks that have links, in no order.
    pub fn keys(&self) -> impl Iterator<Item = UVec3> {
        self.blocks.keys().copied()
    }

    pub fn block(&self, key: UVec3) -> &BlockLinks {
        self.blocks.get(&key).map_or(&NO_LINKS, Box::as_ref)
    }

    /// The links of each cell that has any, in no order.
    pub fn cells(&self) -> impl Iterator<Item = CellLinks<'_>> {
        self.blocks.iter().flat_map(|(&key, block)| block.cells(key, !Bits::NONE))
    }

    pub fn links_of(&self, cell: UVec3) -> CellLinks<'_> {
        self.block(cell / BLOCK).links_of(cell)
    }

    /// The cut directions of `cell`, one bit each.
    pub fn cut_bits(&self, cell: UVec3) -> u32 {
        let block = self.block(cell / BLOCK);
        block.place_of(cell).map_or(0, |place| block.directions[place])
    }
}
