//! Bodies in the picture of a plane.

use glam::{DVec2, IVec2, Vec2};
use rayon::prelude::*;

use super::slice::SlicePlane;
use crate::geometry::{Bounds, Cover, DrawnBody};

/// Squares of this many pixels a side are asked about as a whole first.
const TILE: i32 = 8;

/// How much of each pixel the figures hide, row by row from the top. It is empty if there are none.
pub fn hidden(figures: &[DrawnBody], slice_plane: &SlicePlane) -> Vec<f32> {
    let size = slice_plane.size;
    let sides = slice_plane.sides();
    let mut shares = vec![0.0f32; if figures.is_empty() { 0 } else { size.element_product() as usize }];
    let within = slice_plane.viewed.bounds.grown(sides[0].abs() * 1e-3 + 1e-6 * slice_plane.viewed.bounds.size());
    for body in figures {
        let corners = body.placed_bounds().corners().map(|corner| slice_plane.pixel(corner));
        let shade = body.shade(sides);
        let first = (corners.into_iter().fold(Vec2::MAX, Vec2::min) - 3.0).as_ivec2().max(IVec2::ZERO);
        let end = (corners.into_iter().fold(Vec2::MIN, Vec2::max) + 3.0).as_ivec2().min(size);
        let bands =
            shares.par_chunks_mut((TILE * size.x) as usize).enumerate().map(|(band, rows)| (band as i32 * TILE, rows));
        bands.filter(|(top, _)| top + TILE > first.y && *top < end.y).for_each(|(top, rows)| {
            for left in (first.x..end.x).step_by(TILE as usize) {
                let corner = |[x, y]: [i32; 2]| slice_plane.point(IVec2::new(left + x, top + y).as_dvec2());
                let cover =
                    body.cover(&Bounds::of([[-2, -2], [TILE + 2, -2], [-2, TILE + 2], [TILE + 2; 2]].map(corner)));
                for (y, row) in (top..).zip(rows.chunks_mut(size.x as usize)).filter(|_| cover != Cover::Empty) {
                    for (x, share) in (left..).zip(&mut row[left as usize..(left + TILE).min(end.x) as usize]) {
                        let point = slice_plane.point(DVec2::new(x.into(), y.into()) + 0.5);
                        if within.overlaps(&Bounds::of([point])) {
                            *share = share.max(if cover == Cover::Full { 1.0 } else { shade(point) as f32 });
                        }
                    }
                }
            }
        });
    }
    shares
}
