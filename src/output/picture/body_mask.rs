//! Bodies in the picture of a plane.

use glam::{DVec2, IVec2, Vec2};
use rayon::prelude::*;

use super::slice_plane::SlicePlane;
use crate::geometry::{Bounds, Cover, DrawnBody};

/// Squares of this many pixels a side are tested as a whole first.
const TILE: i32 = 8;

/// How much of each pixel the bodies hide, row by row from the top. It is empty if there are none.
pub fn coverage(bodies: &[DrawnBody], plane: &SlicePlane) -> Vec<f32> {
    if bodies.is_empty() {
        return Vec::new();
    }
    let mut coverage = vec![0.0f32; plane.size.element_product() as usize];
    for body in bodies {
        add_body(&mut coverage, body, plane);
    }
    coverage
}

/// How much of the tile at `corner`, with a margin of two pixels, lies in `body`.
fn tile_cover(body: &DrawnBody, plane: &SlicePlane, corner: IVec2) -> Cover {
    let offsets = [[-2, -2], [TILE + 2, -2], [-2, TILE + 2], [TILE + 2; 2]];
    body.cover(&Bounds::of(offsets.map(|offset| plane.point((corner + IVec2::from(offset)).as_dvec2()))))
}

fn add_body(coverage: &mut [f32], body: &DrawnBody, plane: &SlicePlane) {
    let size = plane.size;
    let sides = plane.sides();
    let shown = plane.viewed.bounds.grown(sides[0].abs() * 1e-3 + 1e-6 * plane.viewed.bounds.size());
    let corners = body.placed_bounds().corners().map(|corner| plane.pixel(corner));
    let first = (corners.into_iter().fold(Vec2::MAX, Vec2::min) - 3.0).as_ivec2().max(IVec2::ZERO);
    let end = (corners.into_iter().fold(Vec2::MIN, Vec2::max) + 3.0).as_ivec2().min(size);
    let shade = body.shade(sides);
    coverage.par_chunks_mut((TILE * size.x) as usize).enumerate().for_each(|(tile_row, rows)| {
        let top = tile_row as i32 * TILE;
        if top + TILE <= first.y || top >= end.y {
            return;
        }
        for left in (first.x..end.x).step_by(TILE as usize) {
            let cover = tile_cover(body, plane, IVec2::new(left, top));
            if cover == Cover::Empty {
                continue;
            }
            for (y, row) in (top..).zip(rows.chunks_mut(size.x as usize)) {
                for (x, covered) in (left..).zip(&mut row[left as usize..(left + TILE).min(end.x) as usize]) {
                    let point = plane.point(DVec2::new(x.into(), y.into()) + 0.5);
                    if shown.overlaps(&Bounds::of([point])) {
                        *covered = covered.max(if cover == Cover::Full { 1.0 } else { shade(point) as f32 });
                    }
                }
            }
        }
    });
}
