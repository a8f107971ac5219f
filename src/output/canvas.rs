//! Rectangles and text on a picture.

use glam::{IVec2, UVec2, Vec3};
use image::RgbImage;
use noto_sans_mono_bitmap::{FontWeight, RasterHeight, get_raster, get_raster_width};

const FONT: (FontWeight, RasterHeight) = (FontWeight::Regular, RasterHeight::Size20);
pub const LINE: i32 = FONT.1.val() as i32;
pub const LETTER: i32 = get_raster_width(FONT.0, FONT.1) as i32;
pub const INK: Vec3 = Vec3::new(30.0, 30.0, 34.0);

/// A picture with colours from 0 to 255 and y running down.
pub struct Canvas(pub RgbImage);

impl Canvas {
    pub fn new(size: UVec2) -> Self {
        Self(RgbImage::from_pixel(size.x, size.y, [255; 3].into()))
    }

    pub fn blend(&mut self, at: IVec2, color: Vec3, opacity: f32) {
        if let Some(pixel) = self.0.get_pixel_mut_checked(at.x as u32, at.y as u32) {
            let under = Vec3::from_array(pixel.0.map(f32::from));
            pixel.0 = under.lerp(color, opacity).round().to_array().map(|channel| channel as u8);
        }
    }

    /// Paints a rectangle with the colour that `paint` gives for each of its pixels.
    pub fn fill(&mut self, corner: IVec2, size: IVec2, paint: impl Fn(IVec2) -> Vec3) {
        for pixel in (0..size.y).flat_map(|y| (0..size.x).map(move |x| IVec2::new(x, y))) {
            self.blend(corner + pixel, paint(pixel), 1.0);
        }
    }

    /// Writes one line with its top at `anchor`. `align` is the share of it that lies left of there.
    pub fn text(&mut self, anchor: IVec2, align: f32, text: &str) {
        let left = anchor.x - (align * (text.chars().count() as i32 * LETTER) as f32) as i32;
        for (letter, glyph) in (0..).zip(text.chars().map(|c| get_raster(c, FONT.0, FONT.1))) {
            for (y, row) in (0..).zip(glyph.iter().flat_map(|glyph| glyph.rows())) {
                for (x, &cover) in (0..).zip(row) {
                    self.blend(IVec2::new(left + letter * LETTER + x, anchor.y + y), INK, f32::from(cover) / 255.0);
                }
            }
        }
    }
}
