//! A field of a 1D case as a curve, over its exact solution if the case has one.

use glam::{DVec3, IVec2, Vec2, Vec3};

use super::Snapshot;
use super::canvas::{Canvas, INK, LETTER, LINE};
use super::ruler::{LABELS, TICK, ruler};
use crate::case::{Slice, VectorExpr};
use crate::error::Result;

/// A colour, and half the width of the line.
type Pen = (Vec3, f32);

const COMPUTED: Pen = (Vec3::new(20.0, 90.0, 170.0), 1.0);
const EXACT: Pen = (Vec3::new(245.0, 175.0, 110.0), 2.2);

/// Draws the line through `points`, which are in pixels of the frame at `corner`, and cuts it off at that frame.
fn stroke(canvas: &mut Canvas, (corner, size): (IVec2, IVec2), points: &[Vec2], (color, radius): Pen) {
    let mut cover = vec![0.0f32; size.element_product() as usize];
    for ends in points.windows(2).filter(|ends| ends[0].is_finite() && ends[1].is_finite()) {
        let (from, along) = (ends[0], ends[1] - ends[0]);
        let low = (from.min(ends[1]) - radius - 1.0).as_ivec2().max(IVec2::ZERO);
        let high = (from.max(ends[1]) + radius + 1.0).as_ivec2().min(size - 1);
        for pixel in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| IVec2::new(x, y))) {
            let offset = pixel.as_vec2() + 0.5 - from;
            let distance = offset.distance(along * (offset.dot(along) / along.length_squared()).clamp(0.0, 1.0));
            let share = &mut cover[(pixel.y * size.x + pixel.x) as usize];
            *share = share.max((radius + 0.5 - distance).min(1.0));
        }
    }
    for (n, share) in (0..).zip(cover).filter(|&(_, share)| share > 0.0) {
        canvas.blend(corner + IVec2::new(n % size.x, n / size.x), color, share);
    }
}

/// A range with a margin round all of `values`.
fn range_of(values: impl Iterator<Item = f32>) -> (f64, f64) {
    let (low, high) = values
        .filter(|value| value.is_finite())
        .fold((f64::MAX, f64::MIN), |(low, high), value| (low.min(value.into()), high.max(value.into())));
    let margin = (0.05 * (high - low)).max(1e-5 * high.abs().max(low.abs()));
    if margin > 0.0 && low <= high { (low - margin, high + margin) } else { (-1.0, 1.0) }
}

pub fn draw(slice: &Slice, exact: Option<&VectorExpr>, title: &str, snapshot: &Snapshot) -> Result<Canvas> {
    let (domain, width) = (snapshot.domain, slice.field.components());
    let (corner, size) = (IVec2::new(LABELS, 2 * LINE + 4), IVec2::new(2, 1) * slice.size as i32 / 2);
    let computed: Vec<f32> = snapshot.on_level(slice.field, 0)?.chunks(width).map(|value| slice.shown(value)).collect();
    let exact = exact.map(|exact| {
        let point = |x: i32| DVec3::X * (domain.min.x + (f64::from(x) + 0.5) / f64::from(size.x) * domain.size().x);
        (0..size.x).map(|x| slice.shown(&exact.eval(point(x), snapshot.time).as_vec3().to_array()[..width])).collect()
    });
    let curves: Vec<(Vec<f32>, Pen)> =
        exact.map(|exact| (exact, EXACT)).into_iter().chain([(computed, COMPUTED)]).collect();
    let (low, high) = slice.range.unwrap_or_else(|| range_of(curves.iter().flat_map(|curve| &curve.0).copied()));

    // Video encoders need even sides.
    let whole = (corner + size + IVec2::new(LABELS / 2, 3 * LINE)).max(IVec2::new(LABELS + 64 * LETTER, 0)) / 2 * 2;
    let mut canvas = Canvas::new(whole.as_uvec2());
    canvas.text(IVec2::new(corner.x, LINE / 2), 0.0, title);
    canvas.fill(corner - 1, size + 2, |_| INK);
    canvas.fill(corner, size, |_| Vec3::splat(255.0));
    for (values, pen) in &curves {
        let place = |(n, &value): (usize, &f32)| {
            let height = ((high - f64::from(value)) / (high - low)).clamp(-1e3, 1e3);
            Vec2::new((n as f32 + 0.5) / values.len() as f32, height as f32) * size.as_vec2()
        };
        stroke(&mut canvas, (corner, size), &values.iter().enumerate().map(place).collect::<Vec<_>>(), *pen);
    }
    if curves.len() > 1 {
        let right = IVec2::new(whole.x - LABELS / 2, LINE / 2);
        canvas.fill(right + IVec2::new(-9 * LETTER, LINE / 2 - 2), IVec2::new(3 * LETTER, 4), |_| EXACT.0);
        canvas.text(right, 1.0, "exact");
    }
    let origin = corner + size.with_x(0);
    ruler(&mut canvas, origin, size.with_y(0), IVec2::Y, (domain.min.x, domain.max().x));
    ruler(&mut canvas, origin, -size.with_x(0), IVec2::NEG_X, (low, high));
    canvas.text(origin + IVec2::new(size.x / 2, TICK + LINE + 6), 0.5, "x");
    Ok(canvas)
}
