//! Rectangles, lines and text on a picture.

use glam::{IVec2, UVec2, Vec2, Vec3};
use image::RgbImage;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

const FONT: (FontWeight, RasterHeight) = (FontWeight::Regular, RasterHeight::Size20);
pub const LINE: i32 = FONT.1.val() as i32;
pub const LETTER: i32 = get_raster_width(FONT.0, FONT.1) as i32;
pub const INK: Vec3 = Vec3::new(30.0, 30.0, 34.0);
pub const PAPER: Vec3 = Vec3::splat(255.0);

/// A picture with colours from 0 to 255 and y running down.
pub struct Canvas {
    pub picture: RgbImage,
    /// The colour of its text and rulers.
    pub ink: Vec3,
    /// That of a rim round its letters, if they may lie on anything.
    pub outline: Option<Vec3>,
}

/// How much of each pixel of a rectangle some lines cover, row by row.
pub fn strokes<'a>(size: IVec2, lines: impl IntoIterator<Item = &'a [Vec2]>, radius: f32) -> Vec<f32> {
    let mut cover = vec![0.0f32; size.element_product() as usize];
    for ends in
        lines.into_iter().flat_map(|points| points.windows(2)).filter(|ends| ends[0].is_finite() && ends[1].is_finite())
    {
        let from = ends[0];
        let along = ends[1] - ends[0];
        let low = (from.min(ends[1]) - radius - 1.0).as_ivec2().max(IVec2::ZERO);
        let high = (from.max(ends[1]) + radius + 1.0).as_ivec2().min(size - 1);
        for pixel in (low.y..=high.y).flat_map(|y| (low.x..=high.x).map(move |x| IVec2::new(x, y))) {
            let offset = pixel.as_vec2() + 0.5 - from;
            let distance =
                offset.distance(along * (offset.dot(along) / along.length_squared().max(1e-12)).clamp(0.0, 1.0));
            let share = &mut cover[(pixel.y * size.x + pixel.x) as usize];
            *share = share.max((radius + 0.5 - distance).min(1.0));
        }
    }
    cover
}

impl Canvas {
    /// Its sides are made even, as video encoders need.
    pub fn new(size: IVec2) -> Self {
        let UVec2 { x, y } = (size / 2 * 2).as_uvec2();
        Self { picture: RgbImage::from_pixel(x, y, [255; 3].into()), ink: INK, outline: None }
    }

    /// Mixes in the colour that `paint` gives for the one that is there.
    fn blend(&mut self, at: IVec2, paint: impl Fn(Vec3) -> Vec3, opacity: f32) {
        if let Some(pixel) = self.picture.get_pixel_mut_checked(at.x as u32, at.y as u32) {
            let under = Vec3::from_array(pixel.0.map(f32::from));
            pixel.0 = (under.lerp(paint(under), opacity) + 0.5).to_array().map(|channel| channel as u8);
        }
    }

    /// Paints a rectangle with the colour that `paint` gives for each of its pixels.
    pub fn fill(&mut self, corner: IVec2, size: IVec2, paint: impl Fn(IVec2) -> Vec3) {
        for pixel in (0..size.y).flat_map(|y| (0..size.x).map(move |x| IVec2::new(x, y))) {
            self.blend(corner + pixel, |_| paint(pixel), 1.0);
        }
    }

    /// Copies in rows of RGBA pixels that are `width` long.
    pub fn paste(&mut self, corner: IVec2, width: i32, pixels: &[[u8; 4]]) {
        for (y, row) in (corner.y..).zip(pixels.chunks(width as usize)) {
            for (x, &[red, green, blue, _]) in (corner.x..).zip(row) {
                self.picture
                    .get_pixel_mut_checked(x as u32, y as u32)
                    .into_iter()
                    .for_each(|pixel| pixel.0 = [red, green, blue]);
            }
        }
    }

    /// Paints as much of each pixel as `cover` says, in rows that are `width` long.
    pub fn stencil(&mut self, corner: IVec2, width: i32, cover: &[f32], paint: impl Fn(Vec3) -> Vec3) {
        for (n, &share) in (0..).zip(cover).filter(|&(_, &share)| share > 0.0) {
            self.blend(corner + IVec2::new(n % width, n / width), &paint, share);
        }
    }

    /// Draws a line round a rectangle.
    pub fn frame(&mut self, corner: IVec2, size: IVec2) {
        let ink = self.ink;
        for (start, side) in
            [(-IVec2::ONE, IVec2::X), (size.with_x(-1), IVec2::X), (-IVec2::ONE, IVec2::Y), (size.with_y(-1), IVec2::Y)]
        {
            self.fill(corner + start, side * (size + 1) + 1, |_| ink);
        }
    }

    /// Writes one line with its top at `anchor`. `align` is the share of it that lies left of there.
    pub fn text(&mut self, anchor: IVec2, align: f32, text: &str) {
        let start = anchor - IVec2::X * (align * (text.chars().count() as i32 * LETTER) as f32) as i32;
        for (outline, step) in self
            .outline
            .into_iter()
            .flat_map(|outline| [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].map(|step| (outline, step)))
        {
            self.letters(start + step, text, outline);
        }
        self.letters(start, text, self.ink);
    }

    fn letters(&mut self, start: IVec2, text: &str, ink: Vec3) {
        for (letter, glyph) in (0..).zip(text.chars().map(|c| get_raster(c, FONT.0, FONT.1))) {
            for (y, row) in (0..).zip(glyph.iter().flat_map(|glyph| glyph.rows())) {
                for (x, &cover) in (0..).zip(row) {
                    self.blend(start + IVec2::new(letter * LETTER + x, y), |_| ink, f32::from(cover) / 255.0);
                }
            }
        }
    }
}
