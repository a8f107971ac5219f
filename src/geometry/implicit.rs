//! The surface of an implicit shape: the zeros of a level-set function.

use std::ops::ControlFlow;

use glam::DVec3;

use super::bounds::Segment;
use super::crossing::Crossing;
use crate::case::{Domain, Expr, Place};
use crate::error::Result;
use crate::words;

/// The largest fraction of sample points at which the sign may change within the search's finest step. Pure noise has
/// 1/2, and walls that are a quarter of a cell apart have 1/8.
/// Guarded by `a_grid_or_a_shape_that_is_far_too_fine_is_refused_before_it_is_laid_out`.
const MAX_SIGN_CHANGES: f64 = 0.3;

/// Refuses a function that is not a number, or whose surface is far too fine for the grid to find.
pub fn check(level: &Expr, finest: f64, place: &Place, domain: &Domain) -> Result<()> {
    let points = domain.sample_points(None, 33);
    if let Some(&point) = points.iter().find(|&&point| level.eval(point, 0.0).is_nan()) {
        let fault = format!("is not a number at {}", words::point(point, domain.dimensions));
        return Err(place.error(fault, "guard roots and logarithms with `max` or `if`"));
    }
    // Both probes lie to one side of the sample point, which may well lie on a plane surface.
    let step = finest * (DVec3::new(0.8, 0.5, 0.33) * domain.axes().as_dvec3()).normalize();
    let is_inside = |point: DVec3| level.eval(point, 0.0) < 0.0;
    let sign_changes = points.iter().filter(|&&point| is_inside(point + step) != is_inside(point + 2.0 * step));
    let fraction = sign_changes.count() as f64 / points.len() as f64;
    if fraction > MAX_SIGN_CHANGES {
        let fault = format!("changes its sign within 1/32 of a cell, in {} of the domain", words::percent(fraction));
        return Err(place.error(fault, "check the lengths in it: the grid needs features of a few cells"));
    }
    Ok(())
}

/// Gives `found` the zeros of `level` along `segment` in order, until it breaks. Two within `finest` can be missed.
pub fn crossings<T>(
    level: &Expr,
    finest: f64,
    segment: &Segment,
    found: &mut impl FnMut(Crossing) -> ControlFlow<T>,
) -> ControlFlow<T> {
    bisect(level, finest, segment, [0.0, 1.0], found)
}

/// Finds the zeros for t from `start` to `end`, by bisecting wherever interval arithmetic allows one.
fn bisect<T>(
    level: &Expr,
    finest: f64,
    segment: &Segment,
    [start, end]: [f64; 2],
    found: &mut impl FnMut(Crossing) -> ControlFlow<T>,
) -> ControlFlow<T> {
    let reach = segment.part(start, end).bounds();
    let range = level.bounds(reach.min, reach.max);
    if range.low >= 0.0 || range.high < 0.0 {
        return ControlFlow::Continue(());
    }
    if (end - start) * segment.step.length() > finest {
        let middle = (start + end) / 2.0;
        bisect(level, finest, segment, [start, middle], found)?;
        return bisect(level, finest, segment, [middle, end], found);
    }
    let inside = |t: f64| level.eval(segment.at(t), 0.0) < 0.0;
    let starts_inside = inside(start);
    if starts_inside == inside(end) {
        return ControlFlow::Continue(());
    }
    let mut low = start;
    let mut high = end;
    for _ in 0..16 {
        let middle = (low + high) / 2.0;
        if inside(middle) == starts_inside {
            low = middle;
        } else {
            high = middle;
        }
    }
    let t = high;
    let slope =
        |axis: DVec3| level.eval(segment.at(t) + axis * finest, 0.0) - level.eval(segment.at(t) - axis * finest, 0.0);
    found(Crossing { t, normal: DVec3::from_array(DVec3::AXES.map(slope)) })
}
