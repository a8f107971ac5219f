//! Rectangles, lines and text on a picture.

use glam::{IVec2, UVec2, Vec2, Vec3};
use image::RgbImage;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

const FONT_WEIGHT: FontWeight = FontWeight::Regular;
const FONT_HEIGHT: RasterHeight = RasterHeight::Size20;
/// The height of a line of text, in pixels.
pub const LINE: i32 = FONT_HEIGHT.val() as i32;
/// The width of a letter, in pixels.
pub const LETTER: i32 = get_raster_width(FONT_WEIGHT, FONT_HEIGHT) as i32;
pub const INK: Vec3 = Vec3::new(30.0, 30.0, 34.0);
pub const PAPER: Vec3 = Vec3::splat(255.0);

/// A picture with colours from 0 to 255 and y running down.
pub struct Canvas {
    pub picture: RgbImage,
    /// The colour of its text and rulers.
    pub ink: Vec3,
    /// The colour of an outline round its letters, if they may lie on anything.
    pub outline: Option<Vec3>,
}

/// The pixels from `low` up to, but not including, `end`, row by row.
pub fn pixels_between(low: IVec2, end: IVec2) -> impl Iterator<Item = IVec2> {
    (low.y..end.y).flat_map(move |y| (low.x..end.x).map(move |x| IVec2::new(x, y)))
}

/// How much of each pixel of a rectangle some polylines cover, row by row. `radius` is half their width.
pub fn strokes<'a>(size: IVec2, lines: impl IntoIterator<Item = &'a [Vec2]>, radius: f32) -> Vec<f32> {
    let mut coverage = vec![0.0f32; size.element_product() as usize];
    for ends in lines.into_iter().flat_map(|points| points.windows(2)) {
        let from = ends[0];
        let to = ends[1];
        if !from.is_finite() || !to.is_finite() {
            continue;
        }
        let along = to - from;
        let low = (from.min(to) - radius - 1.0).as_ivec2().max(IVec2::ZERO);
        let high = (from.max(to) + radius + 1.0).as_ivec2().min(size - 1);
        for pixel in pixels_between(low, high + 1) {
            let offset = pixel.as_vec2() + 0.5 - from;
            let nearest = along * (offset.dot(along) / along.length_squared().max(1e-12)).clamp(0.0, 1.0);
            let covered = &mut coverage[(pixel.y * size.x + pixel.x) as usize];
            *covered = covered.max((radius + 0.5 - offset.distance(nearest)).min(1.0));
        }
    }
    coverage
}

impl Canvas {
    /// A white canvas. Its sides are made even, as video encoders need.
    pub fn new(size: IVec2) -> Self {
        let UVec2 { x, y } = (size / 2 * 2).as_uvec2();
        Self { picture: RgbImage::from_pixel(x, y, [255; 3].into()), ink: INK, outline: None }
    }

    fn blend(&mut self, at: IVec2, color: Vec3, opacity: f32) {
        if let Some(pixel) = self.picture.get_pixel_mut_checked(at.x as u32, at.y as u32) {
            let under = Vec3::from_array(pixel.0.map(f32::from));
            pixel.0 = (under.lerp(color, opacity) + 0.5).to_array().map(|channel| channel as u8);
        }
    }

    /// Paints a rectangle with the colour that `color_at` gives for each of its pixels.
    pub fn fill_with(&mut self, corner: IVec2, size: IVec2, color_at: impl Fn(IVec2) -> Vec3) {
        for pixel in pixels_between(IVec2::ZERO, size) {
            self.blend(corner + pixel, color_at(pixel), 1.0);
        }
    }

    pub fn fill(&mut self, corner: IVec2, size: IVec2, color: Vec3) {
        self.fill_with(corner, size, |_| color);
    }

    /// Copies in rows of RGBA pixels that are `width` long.
    pub fn paste(&mut self, corner: IVec2, width: i32, pixels: &[[u8; 4]]) {
        for (y, row) in (corner.y..).zip(pixels.chunks(width as usize)) {
            for (x, &[red, green, blue, _]) in (corner.x..).zip(row) {
                if let Some(pixel) = self.picture.get_pixel_mut_checked(x as u32, y as u32) {
                    pixel.0 = [red, green, blue];
                }
            }
        }
    }

    /// Paints as much of each pixel as `coverage` says, in rows that are `width` long.
    pub fn overlay(&mut self, corner: IVec2, width: i32, coverage: &[f32], color: Vec3) {
        for (n, &opacity) in (0..).zip(coverage) {
            if opacity > 0.0 {
                self.blend(corner + IVec2::new(n % width, n / width), color, opacity);
            }
        }
    }

    /// Draws a line round a rectangle.
    pub fn border(&mut self, corner: IVec2, size: IVec2) {
        let row = IVec2::new(size.x + 2, 1);
        let column = IVec2::new(1, size.y + 2);
        self.fill(corner - 1, row, self.ink);
        self.fill(corner + size.with_x(-1), row, self.ink);
        self.fill(corner - 1, column, self.ink);
        self.fill(corner + size.with_y(-1), column, self.ink);
    }

    /// Writes one line with its top at `anchor`. `align` is the fraction of it that lies left of there.
    pub fn text(&mut self, anchor: IVec2, align: f32, text: &str) {
        let start = anchor - IVec2::X * (align * (text.chars().count() as i32 * LETTER) as f32) as i32;
        if let Some(outline) = self.outline {
            for step in [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y] {
                self.letters(start + step, text, outline);
            }
        }
        self.letters(start, text, self.ink);
    }

    fn letters(&mut self, start: IVec2, text: &str, ink: Vec3) {
        for (letter, glyph) in (0..).zip(text.chars().map(|c| get_raster(c, FONT_WEIGHT, FONT_HEIGHT))) {
            for (y, row) in (0..).zip(glyph.iter().flat_map(|glyph| glyph.rows())) {
                for (x, &cover) in (0..).zip(row) {
                    self.blend(start + IVec2::new(letter * LETTER + x, y), ink, f32::from(cover) / 255.0);
                }
            }
        }
    }
}
