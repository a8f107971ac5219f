//! The voxels of a block and of one layer round it, as rows of bits: what decides which links may be cut.

use glam::{IVec3, UVec3};

use super::bits::BLOCK;
use super::topology::Topology;
use super::voxels::{VoxelFlags, Voxelization};

const SIDE: usize = BLOCK as usize + 2;

pub struct PaddedBlock {
    /// By z and y. Bit x + 1 of `rows[z + 1][y + 1]` is that of the block's cell (x, y, z).
    rows: [[VoxelFlags; SIDE]; SIDE],
}

/// The bit of the cell one `step` away, in [`PaddedBlock::around`].
pub fn neighbor_bit(step: IVec3) -> u32 {
    1 << (step + 1).dot(IVec3::new(1, 3, 9))
}

impl PaddedBlock {
    /// The block has `size` cells from `min`. The layer round it has the cells that `paths` lead to, and is clear beyond
    /// a closed face.
    pub fn new(voxels: &impl Voxelization, paths: &Topology, min: UVec3, size: UVec3) -> Self {
        let coordinates_along = |axis: usize| {
            let beyond = |cell: UVec3, step: IVec3| paths.follow(cell, step).map(|arrival| arrival.cell[axis]);
            let mut coordinates = [None; SIDE];
            for offset in 0..size[axis] {
                coordinates[offset as usize + 1] = Some(min[axis] + offset);
            }
            coordinates[0] = beyond(min, -IVec3::AXES[axis]);
            coordinates[size[axis] as usize + 1] = beyond(min + size - 1, IVec3::AXES[axis]);
            coordinates
        };
        let [xs, ys, zs] = [0, 1, 2].map(coordinates_along);
        let padded_row = |y: u32, z: u32| {
            let single = |x: u32| voxels.row(UVec3::new(x, y, z)).field(x % BLOCK, 1);
            let before = xs[0].map(single).unwrap_or_default();
            let within = voxels.row(UVec3::new(min.x, y, z)).field(0, size.x);
            let after = xs[size.x as usize + 1].map(single).unwrap_or_default();
            before.with(within, 1).with(after, size.x + 1)
        };
        let mut rows = [[VoxelFlags::default(); SIDE]; SIDE];
        for (layer, z) in rows.iter_mut().zip(zs) {
            for (row, y) in layer.iter_mut().zip(ys) {
                if let (Some(y), Some(z)) = (y, z) {
                    *row = padded_row(y, z);
                }
            }
        }
        Self { rows }
    }

    /// The nine rows round the block's row at `y` and `z`, y fastest.
    fn rows_around(&self, y: u32, z: u32) -> impl Iterator<Item = VoxelFlags> {
        self.rows[z as usize..][..3].iter().flat_map(move |layer| layer[y as usize..][..3].iter().copied())
    }

    /// A bit for each cell of a row that is fluid, and has surface or solid in it or next to it.
    pub fn near_walls(&self, y: u32, z: u32) -> u32 {
        let marked = self.rows_around(y, z).fold(0, |marked, row| marked | row.solid | row.surface);
        let solid = self.rows[z as usize + 1][y as usize + 1].solid;
        (marked | marked >> 1 | marked >> 2) & !(solid >> 1)
    }

    /// The flags of a cell and its 26 neighbours. `offset` counts from the block's corner.
    pub fn around(&self, offset: UVec3) -> VoxelFlags {
        let mut flags = VoxelFlags::default();
        for (n, row) in (0..).zip(self.rows_around(offset.y, offset.z)) {
            flags = flags.with(row.field(offset.x, 3), 3 * n);
        }
        flags
    }
}
