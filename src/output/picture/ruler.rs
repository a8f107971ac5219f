//! Round numbers along the edge of a picture.

use glam::IVec2;

use super::canvas::{Canvas, LETTER, LINE};
use crate::output::auto_range::ValueRange;
use crate::words;

/// The length of a tick, in pixels.
pub const TICK: i32 = 5;
/// The room for the labels beside an upright edge.
pub const LABELS: i32 = 11 * LETTER;
/// The top left of a plot or a slice, below its title and beside its labels.
pub const PLOT_CORNER: IVec2 = IVec2::new(LABELS, 2 * LINE + 4);
/// The width that such a picture needs for its title.
pub const LEAST_WIDTH: i32 = LABELS + 64 * LETTER;

/// The gap between about `count` round numbers from `low` to `high`: 1, 2 or 5 times a power of ten.
pub fn tick_gap(low: f64, high: f64, count: i32) -> f64 {
    let rough = (high - low) / f64::from(count.max(2));
    let decade = 10f64.powf(rough.log10().floor());
    decade * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= 0.999 * rough).unwrap_or(10.0)
}

/// About `count` round numbers from `low` to `high`, and the gap between them.
pub fn ticks(low: f64, high: f64, count: i32) -> (Vec<f64>, f64) {
    let gap = tick_gap(low, high, count);
    let first = (low / gap - 1e-6).ceil();
    let candidates = (0..=2 * count.max(2)).map(|n| (first + f64::from(n)) * gap);
    (candidates.take_while(|&tick| tick <= high + 1e-6 * gap).collect(), gap)
}

/// Ticks and labels along an edge that starts at `start` with `low` and runs `along` to `high`.
pub fn ruler(canvas: &mut Canvas, start: IVec2, along: IVec2, outward: IVec2, (low, high): ValueRange) {
    let is_horizontal = along.y == 0;
    let room =
        if is_horizontal { along.x / (12 * LETTER) } else { (-along.y / (2 * LINE)).max((-along.y / LINE).min(3)) };
    let label_offset = outward * (TICK + 3) + IVec2::new(0, if is_horizontal { 0 } else { -LINE / 2 });
    let align = (1 - outward.x) as f32 / 2.0;
    let (values, _) = ticks(low, high, room.min(10));
    for value in values.into_iter().take(room.max(0) as usize + 1) {
        let at = start + (along.as_dvec2() * (value - low) / (high - low)).round().as_ivec2();
        canvas.fill(at.min(at + outward * TICK), (outward.abs() * TICK).max(IVec2::ONE), canvas.ink);
        canvas.text(at + label_offset, align, &words::significant(value, 12));
    }
}
