//! Round numbers along the edge of a picture.

use glam::IVec2;

use super::canvas::{Canvas, LETTER, LINE};
use crate::words;

pub const TICK: i32 = 5;
/// The room for the labels beside an upright edge.
pub const LABELS: i32 = 11 * LETTER;

/// About `count` round numbers from `low` to `high`, and the gap between them.
pub fn ticks(low: f64, high: f64, count: i32) -> (Vec<f64>, f64) {
    let rough = (high - low) / f64::from(count.max(2));
    let decade = 10f64.powf(rough.log10().floor());
    let gap = decade * [1.0, 2.0, 5.0].into_iter().find(|step| step * decade >= 0.999 * rough).unwrap_or(10.0);
    let first = (low / gap - 1e-6).ceil();
    (
        (0..=2 * count.max(2))
            .map(|n| (first + f64::from(n)) * gap)
            .take_while(|&tick| tick <= high + 1e-6 * gap)
            .collect(),
        gap,
    )
}

/// Ticks and labels along an edge that starts at `start` with `low` and runs `along` to `high`.
pub fn ruler(canvas: &mut Canvas, start: IVec2, along: IVec2, outward: IVec2, (low, high): (f64, f64)) {
    let ink = canvas.ink;
    let room =
        if along.y == 0 { along.x / (12 * LETTER) } else { (-along.y / (2 * LINE)).max((-along.y / LINE).min(3)) };
    for tick in ticks(low, high, room.min(10)).0.into_iter().take(room.max(0) as usize + 1) {
        let at = start + (along.as_dvec2() * (tick - low) / (high - low)).round().as_ivec2();
        canvas.fill(at.min(at + outward * TICK), (outward.abs() * TICK).max(IVec2::ONE), |_| ink);
        let top = if along.y == 0 { 0 } else { -LINE / 2 };
        canvas.text(
            at + outward * (TICK + 3) + IVec2::new(0, top),
            (1 - outward.x) as f32 / 2.0,
            &words::significant(tick, 12),
        );
    }
}
