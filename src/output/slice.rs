//! PNG frames of a plane, with axes, the time and a colour bar; in 1D, of a plot.

use std::path::PathBuf;

use glam::{IVec2, UVec3, Vec2, Vec3};
use image::ImageEncoder;
use image::codecs::png::PngEncoder;

use super::canvas::{Canvas, INK, LETTER, LINE};
use super::folder::write_whole;
use super::plane::{Plane, picture_size};
use super::ruler::{LABELS, TICK, ruler, ticks};
use super::{Snapshot, Writer, figures, plot};
use crate::case::{Field, Layer, Slice, VectorExpr};
use crate::error::{Result, Writing};
use crate::geometry::{BLOCK, Figure};
use crate::words::{self, AXES};

const BODY: Vec3 = Vec3::new(110.0, 110.0, 116.0);
/// The colour bar's width, and its least height.
const BAR: IVec2 = IVec2::new(20, 180);

/// The grid overlay draws cells if the finest are at least this many pixels wide, and else blocks of them.
const DRAWN_CELL: f32 = 5.0;

pub struct SliceWriter {
    slice: Slice,
    /// The solution that a plot shows beside the field.
    exact: Option<VectorExpr>,
    folder: PathBuf,
    frames: usize,
}

/// Colours for a range of values.
struct Scale {
    low: f64,
    high: f64,
    diverging: bool,
    /// Whether it goes from white to black, and fastest at first, as light through a schlieren apparatus does.
    shadows: bool,
}

impl Scale {
    /// The case's range, or round numbers that hold all but the most extreme values.
    fn new(slice: &Slice, mut values: Vec<f32>) -> Self {
        values.sort_unstable_by(f32::total_cmp);
        let cut = values.len() / 200;
        let [low, high] =
            [values.get(cut), values.iter().rev().nth(cut)].map(|value| f64::from(value.copied().unwrap_or(0.0)));
        let signed = slice.component.is_some()
            || matches!(slice.field, Field::Pressure | Field::MeanPressure | Field::QCriterion);
        let straddles = |low: f64, high: f64| signed && low.min(-high) * 0.1 > low.max(-high);
        let (low, high) = slice.range.unwrap_or_else(|| {
            let about_zero = straddles(low, high) || (slice.field == Field::Vorticity && signed);
            let (low, high) = if about_zero { (low.min(-high), high.max(-low)) } else { (low, high) };
            // A field that is uniform to its last digits is shown as uniform.
            let least = Some(1e-5 * high.abs().max(low.abs())).filter(|&least| least > 0.0).unwrap_or(1.0);
            let (low, high) = if high - low < least {
                (if about_zero { low - least } else { low }, high + least)
            } else {
                (low, high)
            };
            let gap = ticks(low, high, 20).1;
            ((low / gap).floor() * gap, (high / gap).ceil() * gap)
        });
        Self { low, high, diverging: signed && low == -high, shadows: slice.field == Field::Schlieren }
    }

    /// The colour at `share` of the way from the low end to the high.
    fn color(&self, share: f64) -> Vec3 {
        let share = share.clamp(0.0, 1.0);
        if self.shadows {
            return Vec3::splat(255.0 * (-5.0 * share as f32).exp());
        }
        let color = if self.diverging {
            colorous::RED_BLUE.eval_continuous(1.0 - share)
        } else {
            colorous::VIRIDIS.eval_continuous(share)
        };
        Vec3::from_array(color.into_array().map(f32::from))
    }
}

impl SliceWriter {
    pub fn new(slice: &Slice, exact: Option<&VectorExpr>, folder: PathBuf) -> Self {
        Self { slice: slice.clone(), exact: exact.cloned(), folder, frames: 0 }
    }

    fn title(&self, snapshot: &Snapshot) -> String {
        let (name, unit) = (self.slice.field.name(), self.slice.field.unit());
        let part = match self.slice.component {
            Some(axis) => format!(" {}", self.slice.field.component_names()[axis]),
            None if self.slice.field.components() > 1 => " magnitude".into(),
            None => String::new(),
        };
        let unit = if unit.is_empty() { String::new() } else { format!(" [{unit}]") };
        let Layer { axis, index } = self.slice.layer;
        let position = snapshot.domain.on_finest_level().center(UVec3::splat(index))[axis];
        let cut = format!(" at {} = {}", AXES[axis], words::number(position));
        let cut = if snapshot.domain.dimensions == 3 { cut.as_str() } else { "" };
        format!("{name}{part}{unit}{cut}, t = {}", words::significant(snapshot.time, 5))
    }

    fn draw(&self, plane: &Plane, figures: &[Figure], snapshot: &Snapshot) -> Canvas {
        let (scale, size) =
            (Scale::new(&self.slice, plane.values()), picture_size(plane.cells, self.slice.size).as_ivec2());
        let (corner, bar) = (IVec2::new(LABELS, 2 * LINE + 4), BAR.with_y(size.y.max(BAR.y)));
        let bar_corner = corner + IVec2::new(size.x + 3 * LETTER, 0);
        // Video encoders need even sides, and every frame the same.
        let whole = (bar_corner + bar + IVec2::new(LABELS, 3 * LINE)).max(IVec2::new(LABELS + 64 * LETTER, 0)) / 2 * 2;
        let mut canvas = Canvas::new(whole.as_uvec2());
        canvas.text(IVec2::new(corner.x, LINE / 2), 0.0, &self.title(snapshot));

        let sharpness = (size.x as f32 / plane.cells.x as f32).max(1.0);
        let middle = |pixel: IVec2| (Vec2::new(pixel.x as f32, (size.y - 1 - pixel.y) as f32) + 0.5) / size.as_vec2();
        let (finest, hierarchy) = (snapshot.domain.on_finest_level(), snapshot.solver.hierarchy());
        let tile = |pixel: IVec2| {
            let cell = finest.cell_at(plane.point(middle(pixel), &finest));
            let coarser = (snapshot.domain.finest - hierarchy.map_or(0, |levels| levels.level_at(cell))) as u32;
            (coarser, (cell >> coarser) / if sharpness >= DRAWN_CELL { 1 } else { BLOCK })
        };
        let hidden = figures::hidden(figures, plane, &finest, size.as_uvec2());
        canvas.fill(corner - 1, size + 2, |_| INK);
        canvas.fill(corner, size, |pixel| {
            let (value, fluid) = plane.sample(middle(pixel));
            let color = scale.color((f64::from(value) - scale.low) / (scale.high - scale.low));
            let color = BODY.lerp(color, (0.5 + (fluid - 0.5) * sharpness).clamp(0.0, 1.0));
            let color = color.lerp(BODY, hidden[((size.y - 1 - pixel.y) * size.x + pixel.x) as usize]);
            let is_line = |next: &IVec2| tile(pixel) != tile(pixel + next);
            let line = if color.y < 90.0 { Vec3::splat(255.0) } else { INK };
            if self.slice.grid && [IVec2::X, IVec2::Y].iter().any(is_line) { color.lerp(line, 0.45) } else { color }
        });
        let [across, up] = plane.axes.map(|axis| (snapshot.domain.min[axis], snapshot.domain.max()[axis]));
        let origin = corner + IVec2::new(0, size.y);
        ruler(&mut canvas, origin, size.with_y(0), IVec2::Y, across);
        ruler(&mut canvas, origin, -size.with_x(0), IVec2::NEG_X, up);
        canvas.text(origin + IVec2::new(size.x / 2, TICK + LINE + 6), 0.5, AXES[plane.axes[0]]);
        canvas.text(IVec2::new(LETTER, corner.y + (size.y - LINE) / 2), 0.0, AXES[plane.axes[1]]);

        canvas.fill(bar_corner - 1, bar + 2, |_| INK);
        canvas.fill(bar_corner, bar, |pixel| scale.color(1.0 - (f64::from(pixel.y) + 0.5) / f64::from(bar.y)));
        ruler(&mut canvas, bar_corner + bar, -bar.with_x(0), IVec2::X, (scale.low, scale.high));
        canvas
    }
}

impl Writer for SliceWriter {
    fn every(&self) -> Option<f64> {
        self.slice.every
    }

    fn write(&mut self, snapshot: &Snapshot) -> Result<()> {
        let Canvas(picture) = match snapshot.domain.dimensions {
            1 => plot::draw(&self.slice, self.exact.as_ref(), &self.title(snapshot), snapshot)?,
            _ => self.draw(&Plane::read(&self.slice, snapshot)?, &snapshot.solver.figures()?, snapshot),
        };
        let (path, color) = (self.folder.join(format!("{:05}.png", self.frames)), image::ExtendedColorType::Rgb8);
        self.frames += 1;
        write_whole(&path, |file| {
            PngEncoder::new(file).write_image(&picture, picture.width(), picture.height(), color).writing(&path)
        })
    }
}
