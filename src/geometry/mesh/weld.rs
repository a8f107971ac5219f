//! Welds the corners of a triangle soup into shared vertices.

use glam::{DVec3, I64Vec3};
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::triangle::Triangle;
use crate::geometry::bounds::Bounds;

/// The widest gap that counts as round-off, over the mesh's diagonal: the last digit of an f32, or of seven decimals,
/// for a mesh that lies within a few times its size of the origin.
/// Guarded by `gaps_of_round_off_are_welded_in_silence_and_wider_ones_are_reported`.
const ROUND_OFF: f64 = 2e-6;
/// The side of a cell of the search grid, in gaps of [`ROUND_OFF`]. Most points then look in one cell or two.
const SEARCH_CELL: f64 = 8.0;

/// The corners of each triangle as numbers that are equal where the points are.
pub fn number_vertices(triangles: &[Triangle]) -> Vec<[u32; 3]> {
    // Adding zero turns -0 into 0.
    let key = |corner: u32| (triangles[corner as usize / 3].0[corner as usize % 3] + 0.0).to_array().map(f64::to_bits);
    let mut corners: Vec<([u64; 3], u32)> =
        (0..3 * triangles.len() as u32).map(|corner| (key(corner), corner)).collect();
    corners.par_sort_unstable();
    let mut numbers = vec![[0; 3]; triangles.len()];
    for (vertex, same) in corners.chunk_by(|a, b| a.0 == b.0).enumerate() {
        for &(_, corner) in same {
            numbers[corner as usize / 3][corner as usize % 3] = vertex as u32;
        }
    }
    numbers
}

/// Points that are further than `gap` from each other.
struct Anchors {
    origin: DVec3,
    gap: f64,
    cells: FxHashMap<I64Vec3, Vec<DVec3>>,
}

impl Anchors {
    fn cell_of(&self, point: DVec3) -> I64Vec3 {
        ((point - self.origin) / (SEARCH_CELL * self.gap)).floor().as_i64vec3()
    }

    /// An anchor within the gap of `point`. If there is none, `point` becomes one.
    fn snap(&mut self, point: DVec3) -> DVec3 {
        let low = self.cell_of(point - self.gap);
        let high = self.cell_of(point + self.gap);
        for z in low.z..=high.z {
            for y in low.y..=high.y {
                for x in low.x..=high.x {
                    let mut anchors = self.cells.get(&I64Vec3::new(x, y, z)).into_iter().flatten();
                    if let Some(&anchor) = anchors.find(|anchor| anchor.distance(point) <= self.gap) {
                        return anchor;
                    }
                }
            }
        }
        self.cells.entry(self.cell_of(point)).or_default().push(point);
        point
    }
}

/// Moves together the vertices of open edges that only round-off keeps apart. Returns whether any moved.
/// `numbers` are from [`number_vertices`], and index `is_on_open_edge`.
pub fn close_round_off_gaps(triangles: &mut [Triangle], numbers: &[[u32; 3]], is_on_open_edge: &[bool]) -> bool {
    let bounds = Bounds::of(triangles.iter().flat_map(|triangle| triangle.0));
    let gap = ROUND_OFF * bounds.size().length();
    let mut anchors = Anchors { origin: bounds.min, gap, cells: FxHashMap::default() };
    let mut snapped: FxHashMap<u32, DVec3> = FxHashMap::default();
    let mut any_moved = false;
    for (triangle, vertices) in triangles.iter_mut().zip(numbers) {
        for (corner, &vertex) in triangle.0.iter_mut().zip(vertices) {
            if is_on_open_edge[vertex as usize] {
                let anchor = *snapped.entry(vertex).or_insert_with(|| anchors.snap(*corner));
                any_moved |= anchor != *corner;
                *corner = anchor;
            }
        }
    }
    any_moved
}
