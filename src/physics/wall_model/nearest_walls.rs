//! The nearest wall of each cell that is close to one, in a word.

use glam::{UVec3, Vec3};

use crate::geometry::{BLOCK, BlockMap, index_in_block};

/// `nearest_wall` in `shaders/physics/wall_model/hooks.wgsl` reads the words back. One that is far from any wall is zero.
#[derive(Clone, Default)]
pub struct NearestWalls(pub BlockMap<Vec<u32>>);

impl NearestWalls {
    /// The longest distance that a word can hold.
    pub const FARTHEST: f64 = 250.0;

    /// The lowest 8 bits are 1 + 16 sqrt(distance), with that in cells. Then come 5 bits for each component of the
    /// wall's normal, and 9 for its number.
    pub fn encode(distance: f32, normal: Vec3, wall: u32) -> u32 {
        let distance = (16.0 * distance.sqrt() + 1.0).round().min(255.0) as u32;
        let normal = (15.0 * (normal + 1.0)).round().as_uvec3();
        distance | normal.x << 8 | normal.y << 13 | normal.z << 18 | wall.min(511) << 23
    }

    pub fn word(&self, cell: UVec3) -> u32 {
        let block = self.0.get(&(cell / BLOCK));
        block.and_then(|words| words.get(index_in_block(cell) as usize)).copied().unwrap_or(0)
    }
}
