//! Immersed bodies in the picture of a plane.

use glam::{DVec3, UVec2};
use rayon::prelude::*;

use super::plane::Plane;
use crate::case::Domain;
use crate::geometry::{Bounds, Figure};

/// How much of each pixel the figures hide, row by row from the bottom.
pub fn hidden(figures: &[Figure], plane: &Plane, domain: &Domain, size: UVec2) -> Vec<f32> {
    let mut shares = vec![0.0f32; size.element_product() as usize];
    let sides = [0, 1].map(|n| DVec3::AXES[plane.axes[n]] * domain.size() / f64::from(size[n]));
    let point = |x: usize, y: usize| plane.point((glam::Vec2::new(x as f32, y as f32) + 0.5) / size.as_vec2(), domain);
    let whole = Bounds::of([point(0, 0), point(size.x as usize, size.y as usize)]);
    for figure in figures {
        let (bounds, shade) =
            (figure.placed_bounds().grown(DVec3::splat(2.0 * sides[0].length())), figure.shade(sides));
        let [columns, rows] = [0, 1].map(|n| {
            let pixel = |corner: DVec3| ((corner - domain.min)[plane.axes[n]] / sides[n].length()) as usize;
            pixel(bounds.min)..(pixel(bounds.max) + 1).min(size[n] as usize)
        });
        if bounds.overlaps(&whole) {
            shares.par_chunks_mut(size.x as usize).enumerate().take(rows.end).skip(rows.start).for_each(|(y, row)| {
                columns.clone().for_each(|x| row[x] = row[x].max(shade(point(x, y)) as f32));
            });
        }
    }
    shares
}
