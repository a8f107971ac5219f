//! The range and the colours that a field is shown in, and how an automatic range keeps still from frame to frame.

use glam::{IVec2, Vec3};
use serde::{Deserialize, Serialize};

use super::AutoRanges;
use super::canvas::Canvas;
use super::ruler::{ruler, ticks};
use crate::case::{Colors, Field, FieldPart, Paint};

/// The width of a colour bar.
pub const BAR: i32 = 20;
/// A range gives way to a far narrower one only after this many frames.
const PATIENCE: u32 = 4;

pub type Range = (f64, f64);

/// A range that earlier frames have had.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct AutoRange {
    range: Option<Range>,
    /// The frames in a row that have used little of it.
    slack_frames: u32,
}

impl AutoRange {
    /// The range for a frame whose values span `now`, which is `None` if they are uniform.
    /// `fit` makes a new one that holds some range.
    pub fn follow(&mut self, now: Option<Range>, fit: impl Fn(Range) -> Range) -> Option<Range> {
        let (Some((low, high)), Some((was_low, was_high))) = (now, self.range) else {
            self.range = self.range.or(now.map(fit));
            return self.range;
        };
        let span = was_high - was_low;
        let own = fit((low, high));
        self.slack_frames = if own.1 - own.0 < 0.4 * span { self.slack_frames + 1 } else { 0 };
        let is_over = |excess: f64| excess > 0.1 * span;
        // It grows by more than it must, so that it need not do so again soon.
        let further = |excess: f64| if is_over(excess) { excess + 0.15 * (high - low) } else { 0.0 };
        if self.slack_frames >= PATIENCE || own.1 - own.0 < 0.02 * span {
            *self = Self { range: Some(own), slack_frames: 0 };
        } else if is_over(was_low - low) || is_over(high - was_high) {
            let lowest = was_low - further(was_low - low);
            self.range =
                Some(fit((if low >= 0.0 { lowest.max(0.0) } else { lowest }, was_high + further(high - was_high))));
        }
        self.range
    }
}

/// The value that this share of `sorted` lies below.
pub fn quantile(sorted: &[f32], share: f64) -> f64 {
    sorted.get((share * (sorted.len() as f64 - 1.0)).round() as usize).map_or(0.0, |&value| value.into())
}

pub fn sorted(values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut values: Vec<f32> = values.filter(|value| value.abs() < 1e38).collect();
    values.sort_unstable_by(f32::total_cmp);
    values
}

/// `range`, unless it is uniform to its last digits.
pub fn unless_uniform(range @ (low, high): Range) -> Option<Range> {
    Some(range).filter(|_| high - low > 1e-5 * high.abs().max(low.abs()) && high - low > 1e-30)
}

/// A range for values that are all much the same.
pub fn round_about((low, high): Range) -> Range {
    let margin = Some(1e-3 * high.abs().max(low.abs())).filter(|&margin| margin > 1e-30).unwrap_or(1.0);
    (if low == 0.0 { low } else { low - margin }, high + margin)
}

#[derive(Clone, Copy, PartialEq)]
pub struct ColorScale {
    pub paint: Paint,
    pub range: Range,
    pub colors: Colors,
    /// Whether values lie well below and above a range that was chosen for them.
    beyond: [bool; 2],
}

impl ColorScale {
    /// The case's range; or round numbers that hold all but the most extreme of `values`, which are sorted,
    /// and change only when they must. `usual` is the map for values of one sign.
    pub fn new(paint: Paint, values: &[f32], (auto_ranges, name): (&mut AutoRanges, &str), usual: Colors) -> Self {
        let is_centred = |(low, high): Range| match paint.colors {
            Some(colors) => colors == Colors::Diverging,
            None => paint.is_signed() && (paint.field == Field::Vorticity || low.min(-high) * 0.1 > low.max(-high)),
        };
        let fit = |(low, high): Range| {
            let (low, high) = if is_centred((low, high)) { (low.min(-high), high.max(-low)) } else { (low, high) };
            let gap = ticks(low, high, 20).1;
            ((low / gap).floor() * gap, (high / gap).ceil() * gap)
        };
        let all = (quantile(values, 0.0), quantile(values, 1.0));
        let range = paint.range.unwrap_or_else(|| {
            let most = unless_uniform((quantile(values, 0.005), quantile(values, 0.995)));
            let now = most.filter(|_| paint.field != Field::Level).unwrap_or(all);
            let auto_range = auto_ranges.entry(format!("{name}: {}", paint.label()));
            auto_range.or_default().follow(unless_uniform(now), fit).unwrap_or_else(|| fit(round_about(now)))
        });
        let own = match paint {
            _ if paint.is_signed() && range.0 == -range.1 => Colors::Diverging,
            Paint { field: Field::Schlieren, part: FieldPart::Whole, .. } if usual == Colors::Viridis => Colors::Shadow,
            _ => usual,
        };
        let beyond =
            [range.0 - all.0, all.1 - range.1].map(|by| paint.range.is_none() && by > 0.1 * (range.1 - range.0));
        Self { paint, range, colors: paint.colors.unwrap_or(own), beyond }
    }

    /// The colour at `share` of the way from the low end to the high.
    pub fn color(&self, share: f64) -> Vec3 {
        let (map, share) = match self.colors {
            Colors::Viridis => (colorous::VIRIDIS, share),
            Colors::Inferno => (colorous::INFERNO, share),
            Colors::Magma => (colorous::MAGMA, share),
            Colors::Plasma => (colorous::PLASMA, share),
            Colors::Cividis => (colorous::CIVIDIS, share),
            Colors::Turbo => (colorous::TURBO, share),
            Colors::Diverging => (colorous::RED_BLUE, 1.0 - share),
            Colors::Shadow => return Vec3::splat(255.0 * (-5.0 * share as f32).exp()),
        };
        Vec3::from_array(map.eval_continuous(share).into_array().map(f32::from))
    }

    /// Its bar, upright, with the numbers to the right and an arrow at an end that values pass.
    pub fn draw(&self, canvas: &mut Canvas, corner: IVec2, height: i32) {
        let size = IVec2::new(BAR, height);
        canvas.frame(corner, size);
        canvas.fill(corner, size, |pixel| self.color(1.0 - (f64::from(pixel.y) + 0.5) / f64::from(height)));
        for (end, start, way) in [(0, height + 2, 1), (1, -3, -1)].into_iter().filter(|arrow| self.beyond[arrow.0]) {
            let ink = canvas.ink;
            for row in 0..BAR / 2 {
                let at = corner + IVec2::new(row, start + way * row);
                let width = BAR - 2 * row;
                canvas.fill(at, IVec2::new(width, 1), |pixel| {
                    if pixel.x % (width - 1) == 0 { ink } else { self.color(end as f64) }
                });
            }
        }
        ruler(canvas, corner + size, -size.with_x(0), IVec2::X, self.range);
    }
}
