//! A field of a 1D case as a curve, over its exact solution if the case has one.

use glam::{DVec3, IVec2, Vec2, Vec3};

use super::canvas::{Canvas, LETTER, LINE, strokes};
use super::color_scale::{quantile, range_around, sorted, unless_uniform};
use super::ruler::{LABELS, LEAST_WIDTH, PLOT_CORNER, TICK, ruler};
use crate::case::{FieldPart, Image, Paint, VectorExpr};
use crate::error::Result;
use crate::output::Snapshot;
use crate::output::auto_range::{AutoRanges, ValueRange};
use crate::words;

struct Pen {
    color: Vec3,
    /// Half the width of the line, in pixels.
    radius: f32,
}

const COMPUTED: Pen = Pen { color: Vec3::new(20.0, 90.0, 170.0), radius: 1.0 };
const EXACT: Pen = Pen { color: Vec3::new(245.0, 175.0, 110.0), radius: 2.2 };

struct Curve {
    /// Each has x in pixels, and the field's value as y.
    points: Vec<Vec2>,
    pen: Pen,
}

/// The number that `paint` shows of a field's components.
fn shown_value(paint: Paint, value: &[f32]) -> f32 {
    match paint.part {
        FieldPart::Component(n) => value[n],
        _ if paint.field.components() == 1 => value[0],
        _ => Vec3::from_slice(value).length(),
    }
}

/// The exact solution, if there is one, and then the computed one, for a plot that is `width` pixels wide.
fn curves(
    image: &Image,
    paint: Paint,
    exact: Option<&VectorExpr>,
    snapshot: &Snapshot,
    width: i32,
) -> Result<Vec<Curve>> {
    let domain = snapshot.domain;
    let [left, right] = image.bounds.map(|corner| corner.x);
    let point = |x: f64, value: &[f32]| {
        Vec2::new(((x - left) / (right - left) * f64::from(width)) as f32, shown_value(paint, value))
    };
    let mut curves = Vec::new();
    if let Some(exact) = exact {
        let mut points = Vec::new();
        for pixel in 0..width {
            let x = left + (f64::from(pixel) + 0.5) / f64::from(width) * (right - left);
            points.push(point(x, &exact.eval(DVec3::X * x, snapshot.time).as_vec3().to_array()));
        }
        curves.push(Curve { points, pen: EXACT });
    }
    let mut points = Vec::new();
    for (cell, value) in snapshot.on_level(paint.field, 0)?.chunks(paint.field.components()).enumerate() {
        points.push(point(domain.min.x + (cell as f64 + 0.5) * domain.cell, value));
    }
    curves.push(Curve { points, pen: COMPUTED });
    Ok(curves)
}

fn automatic_range(paint: Paint, curves: &[Curve], width: i32, auto_ranges: &mut AutoRanges) -> ValueRange {
    let in_sight = curves.iter().flat_map(|curve| &curve.points).filter(|at| (0.0..=width as f32).contains(&at.x));
    let values = sorted(in_sight.map(|at| at.y));
    let now = (quantile(&values, 0.0), quantile(&values, 1.0));
    // An automatic range lets values pass it by a tenth, and a curve must not be cut off.
    let with_margin = |(low, high): ValueRange| (1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low);
    let auto_range = auto_ranges.entry(paint.label()).or_default();
    auto_range.follow(unless_uniform(now).map(with_margin), |range| range).unwrap_or(with_margin(range_around(now)))
}

pub fn draw(
    image: &Image,
    paint: Paint,
    exact: Option<&VectorExpr>,
    snapshot: &Snapshot,
    auto_ranges: &mut AutoRanges,
) -> Result<Canvas> {
    let size = IVec2::new(2, 1) * image.size as i32 / 2;
    let curves = curves(image, paint, exact, snapshot, size.x)?;
    let (low, high) = paint.range.unwrap_or_else(|| automatic_range(paint, &curves, size.x, auto_ranges));

    let mut canvas =
        Canvas::new((PLOT_CORNER + size + IVec2::new(LABELS / 2, 3 * LINE)).max(IVec2::new(LEAST_WIDTH, 0)));
    let title = format!("{}, t = {}", paint.label(), words::significant(snapshot.time, 5));
    canvas.text(IVec2::new(PLOT_CORNER.x, LINE / 2), 0.0, &title);
    canvas.border(PLOT_CORNER, size);
    let row_of = |value: f32| ((high - f64::from(value)) / (high - low)).clamp(-1e3, 1e3) as f32 * size.y as f32;
    for Curve { points, pen } in &curves {
        let points: Vec<Vec2> = points.iter().map(|at| at.with_y(row_of(at.y))).collect();
        canvas.overlay(PLOT_CORNER, size.x, &strokes(size, [&points[..]], pen.radius), pen.color);
    }
    if exact.is_some() {
        let legend = IVec2::new(canvas.picture.width() as i32 - LABELS / 2, LINE / 2);
        canvas.fill(legend + IVec2::new(-9 * LETTER, LINE / 2 - 2), IVec2::new(3 * LETTER, 4), EXACT.color);
        canvas.text(legend, 1.0, "exact");
    }
    let origin = PLOT_CORNER + size.with_x(0);
    ruler(&mut canvas, origin, size.with_y(0), IVec2::Y, (image.bounds[0].x, image.bounds[1].x));
    ruler(&mut canvas, origin, -size.with_x(0), IVec2::NEG_X, (low, high));
    canvas.text(origin + IVec2::new(size.x / 2, TICK + LINE + 6), 0.5, "x");
    Ok(canvas)
}
