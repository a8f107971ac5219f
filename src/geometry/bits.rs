//! Blocks of 8 cells a side, and one bit for each cell of a block.

use std::ops::{BitAnd, BitOr, Not};

use glam::UVec3;
use rustc_hash::{FxHashMap, FxHashSet};

use super::mask::cells_between;

/// The side of a block, in cells. In 2D a block is one cell deep.
pub const BLOCK: u32 = 8;

/// A block is known by its key: the coordinates of any of its cells, divided by [`BLOCK`].
pub type BlockMap<T> = FxHashMap<UVec3, T>;
pub type BlockSet = FxHashSet<UVec3>;

/// The sort key that orders cells or blocks with x fastest, then y, then z.
pub fn cell_order(cell: &UVec3) -> (u32, u32, u32) {
    (cell.z, cell.y, cell.x)
}

/// The index of `cell` within its block, with x fastest.
pub fn index_in_block(cell: UVec3) -> u32 {
    (cell % BLOCK).dot(UVec3::new(1, BLOCK, BLOCK * BLOCK))
}

/// A bit mask over the cells of a block, with one word for each z layer.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Bits(pub [u64; BLOCK as usize]);

impl Bits {
    pub const NONE: Self = Self([0; BLOCK as usize]);

    /// The cells from `min` up to but not including `max`, counted from the block's corner.
    pub fn between(min: UVec3, max: UVec3) -> Self {
        let row = ((1u64 << max.x) - 1) & !((1 << min.x) - 1);
        let rows_below = |y: u32| 1u64.checked_shl(BLOCK * y).unwrap_or(0).wrapping_sub(1);
        let layer = (row * 0x0101_0101_0101_0101) & rows_below(max.y) & !rows_below(min.y);
        Self(std::array::from_fn(|z| if (min.z..max.z).contains(&(z as u32)) { layer } else { 0 }))
    }

    /// `cell` may be counted from the corner of the domain or of the block.
    pub fn get(&self, cell: UVec3) -> bool {
        let index = index_in_block(cell);
        self.0[index as usize / 64] >> (index % 64) & 1 == 1
    }

    pub fn set(&mut self, cell: UVec3) {
        let index = index_in_block(cell);
        self.0[index as usize / 64] |= 1 << (index % 64);
    }

    pub fn count(&self) -> u64 {
        self.0.iter().map(|word| u64::from(word.count_ones())).sum()
    }

    pub fn any(&self) -> bool {
        self.0.iter().fold(0, |all, word| all | word) != 0
    }

    /// How many cells before `cell` are set.
    pub fn count_before(&self, cell: UVec3) -> u32 {
        let index = index_in_block(cell) as usize;
        let ones = |word: &u64| word.count_ones();
        self.0[..index / 64].iter().map(ones).sum::<u32>() + ones(&(self.0[index / 64] & ((1 << (index % 64)) - 1)))
    }

    /// The cells that are set, in order, for the block with this key.
    pub fn cells(self, key: UVec3) -> impl Iterator<Item = UVec3> {
        let mut rest = self.0;
        let mut z = 0;
        std::iter::from_fn(move || {
            while *rest.get(z)? == 0 {
                z += 1;
            }
            let index = rest[z].trailing_zeros();
            rest[z] &= rest[z] - 1;
            Some(key * BLOCK + UVec3::new(index % BLOCK, index / BLOCK, z as u32))
        })
    }

    /// The mask coarsened into the parent block, of which the block with this key is one octant.
    /// A coarse cell takes the bit of its first child.
    pub fn in_parent(&self, key: UVec3) -> Self {
        let corner = key % 2 * (BLOCK / 2);
        let mut parent = Self::NONE;
        if !self.any() {
            return parent;
        }
        for row in cells_between(UVec3::ZERO, UVec3::new(1, BLOCK / 2, BLOCK / 2)) {
            let fine = self.0[2 * row.z as usize] >> (2 * BLOCK * row.y);
            let coarse = (0..BLOCK / 2).fold(0, |coarse, x| coarse | (fine >> (2 * x) & 1) << x);
            parent.0[(corner.z + row.z) as usize] |= coarse << (corner.x + BLOCK * (corner.y + row.y));
        }
        parent
    }
}

impl BitOr for Bits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self(std::array::from_fn(|z| self.0[z] | other.0[z]))
    }
}

impl BitAnd for Bits {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self(std::array::from_fn(|z| self.0[z] & other.0[z]))
    }
}

impl Not for Bits {
    type Output = Self;

    fn not(self) -> Self {
        Self(self.0.map(|word| !word))
    }
}
