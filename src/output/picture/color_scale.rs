//! The range and the colours that a field is shown in.

use glam::{IVec2, Vec3};

use super::canvas::Canvas;
use super::ray_caster::Layer;
use super::ruler::{ruler, tick_gap};
use crate::case::{Colors, Field, FieldPart, Paint};
use crate::output::auto_range::{AutoRange, AutoRanges, ValueRange};

/// The width of a colour bar.
pub const BAR: i32 = 20;

/// The value that this fraction of `sorted` lies below.
pub fn quantile(sorted: &[f32], fraction: f64) -> f64 {
    sorted.get((fraction * (sorted.len() as f64 - 1.0)).round() as usize).map_or(0.0, |&value| value.into())
}

/// Leaves out NaN, and the values near `f32::MAX` that kernels give for none.
pub fn sorted(values: impl Iterator<Item = f32>) -> Vec<f32> {
    let mut values: Vec<f32> = values.filter(|value| value.abs() < 1e38).collect();
    values.sort_unstable_by(f32::total_cmp);
    values
}

/// The range from `low` to `high`, unless it is uniform to its last digits.
pub fn unless_uniform((low, high): ValueRange) -> Option<ValueRange> {
    let varies = high - low > 1e-5 * high.abs().max(low.abs()) && high - low > 1e-30;
    varies.then_some((low, high))
}

/// A range for values that are all much the same.
pub fn range_around((low, high): ValueRange) -> ValueRange {
    let relative = 1e-3 * high.abs().max(low.abs());
    let margin = if relative > 1e-30 { relative } else { 1.0 };
    (if low == 0.0 { low } else { low - margin }, high + margin)
}

/// Widens a range to round numbers, and centres it on zero if `paint` is to have a diverging map.
fn rounded_range(paint: Paint, (low, high): ValueRange) -> ValueRange {
    let is_centred = match paint.colors {
        Some(colors) => colors == Colors::Diverging,
        None => paint.is_signed() && (paint.field == Field::Vorticity || low.min(-high) * 0.1 > low.max(-high)),
    };
    let (low, high) = if is_centred { (low.min(-high), high.max(-low)) } else { (low, high) };
    let gap = tick_gap(low, high, 20);
    ((low / gap).floor() * gap, (high / gap).ceil() * gap)
}

/// Round numbers that hold 99% of the sorted `values`, and change only when they must.
fn automatic_range(paint: Paint, values: &[f32], auto_range: &mut AutoRange) -> ValueRange {
    let now = match unless_uniform((quantile(values, 0.005), quantile(values, 0.995))) {
        Some(most) if paint.field != Field::Level => most,
        _ => (quantile(values, 0.0), quantile(values, 1.0)),
    };
    let fit = |range| rounded_range(paint, range);
    auto_range.follow(unless_uniform(now), fit).unwrap_or_else(|| fit(range_around(now)))
}

#[derive(Clone, Copy, PartialEq)]
pub struct ColorScale {
    pub paint: Paint,
    pub range: ValueRange,
    pub colors: Colors,
    /// Whether values lie well below an automatic range.
    is_passed_below: bool,
    /// Whether values lie well above an automatic range.
    is_passed_above: bool,
}

impl ColorScale {
    /// The scale with the case's range, or an automatic one for the sorted `values` on `layer`.
    pub fn new(paint: Paint, values: &[f32], layer: Layer, auto_ranges: &mut AutoRanges) -> Self {
        let (low, high) = paint.range.unwrap_or_else(|| {
            let auto_range = auto_ranges.entry(format!("{}: {}", layer.name(), paint.label())).or_default();
            automatic_range(paint, values, auto_range)
        });
        let default_colors = if paint.is_signed() && low == -high {
            Colors::Diverging
        } else if layer == Layer::Volume {
            Colors::Inferno
        } else if paint.field == Field::Schlieren && paint.part == FieldPart::Whole {
            Colors::Shadow
        } else {
            Colors::Viridis
        };
        let is_passed = |excess: f64| paint.range.is_none() && excess > 0.1 * (high - low);
        Self {
            paint,
            range: (low, high),
            colors: paint.colors.unwrap_or(default_colors),
            is_passed_below: is_passed(low - quantile(values, 0.0)),
            is_passed_above: is_passed(quantile(values, 1.0) - high),
        }
    }

    /// The colour at `fraction` of the way from the low end to the high.
    pub fn color(&self, fraction: f64) -> Vec3 {
        let (map, fraction) = match self.colors {
            Colors::Viridis => (colorous::VIRIDIS, fraction),
            Colors::Inferno => (colorous::INFERNO, fraction),
            Colors::Magma => (colorous::MAGMA, fraction),
            Colors::Plasma => (colorous::PLASMA, fraction),
            Colors::Cividis => (colorous::CIVIDIS, fraction),
            Colors::Turbo => (colorous::TURBO, fraction),
            Colors::Diverging => (colorous::RED_BLUE, 1.0 - fraction),
            Colors::Shadow => return Vec3::splat(255.0 * (-5.0 * fraction as f32).exp()),
        };
        Vec3::from_array(map.eval_continuous(fraction).into_array().map(f32::from))
    }

    /// Draws the colour bar, upright, with the numbers to the right and an arrow at an end that values pass.
    pub fn draw(&self, canvas: &mut Canvas, corner: IVec2, height: i32) {
        let size = IVec2::new(BAR, height);
        canvas.border(corner, size);
        canvas.fill_with(corner, size, |pixel| self.color(1.0 - (f64::from(pixel.y) + 0.5) / f64::from(height)));
        if self.is_passed_below {
            draw_arrow(canvas, corner + IVec2::new(0, height + 2), 1, self.color(0.0));
        }
        if self.is_passed_above {
            draw_arrow(canvas, corner + IVec2::new(0, -3), -1, self.color(1.0));
        }
        ruler(canvas, corner + size, -size.with_x(0), IVec2::X, self.range);
    }
}

/// A triangle whose base starts at `start`. It points down for a `direction` of 1, and up for -1.
fn draw_arrow(canvas: &mut Canvas, start: IVec2, direction: i32, color: Vec3) {
    let ink = canvas.ink;
    for row in 0..BAR / 2 {
        let width = BAR - 2 * row;
        let color_at = |pixel: IVec2| if pixel.x == 0 || pixel.x == width - 1 { ink } else { color };
        canvas.fill_with(start + IVec2::new(row, direction * row), IVec2::new(width, 1), color_at);
    }
}
