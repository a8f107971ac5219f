//! What is drawn over a 3D view: its colour bars, the axes and a scale bar.

use glam::{DVec2, DVec3, IVec2, Vec2};

use super::camera::CameraPose;
use super::canvas::{Canvas, LETTER, LINE, strokes};
use super::color_scale::{BAR, ColorScale};
use super::ray_caster::SKY_BOTTOM;
use super::ruler::{LABELS, tick_gap};
use crate::words::{self, AXES};

/// The side of the square at the bottom left that the axes are drawn in.
const AXES_SIDE: i32 = 6 * LINE;

/// Draws the three axes as the camera sees them.
pub fn draw_axes(canvas: &mut Canvas, pose: &CameraPose, size: IVec2) {
    let corner = IVec2::new(0, size.y - AXES_SIDE);
    let middle = Vec2::splat(AXES_SIDE as f32 / 2.0);
    for (axis, name) in DVec3::AXES.into_iter().zip(AXES) {
        let arm = DVec2::new(axis.dot(pose.axes.right), -axis.dot(pose.axes.up)).as_vec2() * 1.7 * LINE as f32;
        let coverage = strokes(IVec2::splat(AXES_SIDE), [&[middle, middle + arm][..]], 0.8);
        canvas.overlay(corner, AXES_SIDE, &coverage, canvas.ink);
        let label = corner + (middle + arm + 11.0 * arm.normalize_or_zero()).as_ivec2();
        canvas.text(label - IVec2::new(0, LINE / 2), 0.5, name);
    }
}

/// Draws a bar whose length is a round number at the point that the camera looks at.
pub fn draw_scale_bar(canvas: &mut Canvas, pose: &CameraPose, size: IVec2) {
    let pixel = pose.pixel_at_target();
    let length = tick_gap(0.0, pixel * f64::from(size.x), 12);
    let pixels = (length / pixel).round() as i32;
    let start = IVec2::new(AXES_SIDE + LETTER, size.y - 2 * LINE);
    canvas.fill(start, IVec2::new(pixels, 2), canvas.ink);
    for end in [0, pixels - 2] {
        canvas.fill(start + IVec2::new(end, -4), IVec2::new(2, 10), canvas.ink);
    }
    canvas.text(start + IVec2::new(pixels / 2, -LINE - 4), 0.5, &format!("{} m", words::number(length)));
}

/// Draws the bars one below another at the right edge.
pub fn draw_color_bars(canvas: &mut Canvas, scales: &[ColorScale], size: IVec2) {
    // The flow may run on behind them, so it is dimmed there.
    let width = LABELS + 9 * LETTER;
    let fade = (6 * LETTER) as f32;
    let dimming: Vec<f32> = (0..width * size.y).map(|n| 0.7 * ((n % width) as f32 / fade).min(1.0)).collect();
    canvas.overlay(IVec2::new(size.x - width, 0), width, &dimming, SKY_BOTTOM);
    let height = ((size.y - LINE) / scales.len().max(1) as i32).min(16 * LINE);
    for (n, scale) in (0..).zip(scales) {
        let top = LINE / 2 + n * height;
        canvas.text(IVec2::new(size.x - LETTER, top), 1.0, &scale.paint.label());
        scale.draw(canvas, IVec2::new(size.x - LABELS - BAR + 2 * LETTER, top + 2 * LINE), (height - 3 * LINE).max(4));
    }
}
