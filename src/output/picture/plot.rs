//! A field of a 1D case as a curve, over its exact solution if the case has one.

use glam::{DVec3, IVec2, Vec2, Vec3};

use super::AutoRanges;
use super::canvas::{Canvas, LETTER, LINE, strokes};
use super::color_scale::{Range, quantile, round_about, sorted, unless_uniform};
use super::ruler::{LABELS, TICK, ruler};
use crate::case::{FieldPart, Image, Paint, VectorExpr};
use crate::error::Result;
use crate::output::Snapshot;
use crate::words;

/// A colour, and half the width of the line.
type Pen = (Vec3, f32);

const COMPUTED: Pen = (Vec3::new(20.0, 90.0, 170.0), 1.0);
const EXACT: Pen = (Vec3::new(245.0, 175.0, 110.0), 2.2);

pub fn draw(
    image: &Image,
    paint: Paint,
    exact: Option<&VectorExpr>,
    snapshot: &Snapshot,
    auto_ranges: &mut AutoRanges,
) -> Result<Canvas> {
    let domain = snapshot.domain;
    let width = paint.field.components();
    let [left, right] = image.bounds.map(|corner| corner.x);
    let corner = IVec2::new(LABELS, 2 * LINE + 4);
    let size = IVec2::new(2, 1) * image.size as i32 / 2;
    let shown = |value: &[f32]| match paint.part {
        FieldPart::Component(n) => value[n],
        _ if width == 1 => value[0],
        _ => Vec3::from_slice(value).length(),
    };
    let place = |x: f64| ((x - left) / (right - left) * f64::from(size.x)) as f32;
    let cells = snapshot.on_level(paint.field, 0)?;
    let computed = (0..)
        .zip(cells.chunks(width))
        .map(|(n, value)| Vec2::new(place(domain.min.x + (f64::from(n) + 0.5) * domain.cell), shown(value)));
    let exact = exact.map(|exact| {
        let xs = (0..size.x).map(|x| left + (f64::from(x) + 0.5) / f64::from(size.x) * (right - left));
        (
            xs.map(|x| Vec2::new(place(x), shown(&exact.eval(DVec3::X * x, snapshot.time).as_vec3().to_array())))
                .collect(),
            EXACT,
        )
    });
    let curves: Vec<(Vec<Vec2>, Pen)> = exact.into_iter().chain([(computed.collect(), COMPUTED)]).collect();
    let (low, high) = paint.range.unwrap_or_else(|| {
        let values = sorted(
            curves.iter().flat_map(|curve| &curve.0).filter(|at| (0.0..=size.x as f32).contains(&at.x)).map(|at| at.y),
        );
        let now = (quantile(&values, 0.0), quantile(&values, 1.0));
        let margin = |(low, high): Range| (1.1 * low - 0.1 * high, 1.1 * high - 0.1 * low);
        // A curve must not be cut off, so the hold is told of more than there is.
        auto_ranges
            .entry(paint.label())
            .or_default()
            .follow(unless_uniform(now).map(margin), |range| range)
            .unwrap_or(margin(round_about(now)))
    });

    let mut canvas =
        Canvas::new((corner + size + IVec2::new(LABELS / 2, 3 * LINE)).max(IVec2::new(LABELS + 64 * LETTER, 0)));
    canvas.text(
        IVec2::new(corner.x, LINE / 2),
        0.0,
        &format!("{}, t = {}", paint.label(), words::significant(snapshot.time, 5)),
    );
    canvas.frame(corner, size);
    for (points, (color, radius)) in &curves {
        let height = |value: f32| ((high - f64::from(value)) / (high - low)).clamp(-1e3, 1e3) as f32 * size.y as f32;
        let points: Vec<Vec2> = points.iter().map(|at| at.with_y(height(at.y))).collect();
        canvas.stencil(corner, size.x, &strokes(size, [&points[..]], *radius), |_| *color);
    }
    if curves.len() > 1 {
        let right = IVec2::new(canvas.picture.width() as i32 - LABELS / 2, LINE / 2);
        canvas.fill(right + IVec2::new(-9 * LETTER, LINE / 2 - 2), IVec2::new(3 * LETTER, 4), |_| EXACT.0);
        canvas.text(right, 1.0, "exact");
    }
    let origin = corner + size.with_x(0);
    ruler(&mut canvas, origin, size.with_y(0), IVec2::Y, (left, right));
    ruler(&mut canvas, origin, -size.with_x(0), IVec2::NEG_X, (low, high));
    canvas.text(origin + IVec2::new(size.x / 2, TICK + LINE + 6), 0.5, "x");
    Ok(canvas)
}
