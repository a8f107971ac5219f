//! The outline of an aerofoil, from NACA's formulas (Abbott and von Doenhoff 1959) or from a table.

use std::f64::consts::PI;

use glam::DVec2;

use super::aerofoil_table::table;
use super::coordinates::Fault;
use super::prefix_sums;
use crate::case::{Aerofoil, Defaults, Place, Section};
use crate::error::Result;
use crate::formats::files;

const MAX_BYTES: u64 = 2_000_000;
const MAX_POINTS: usize = 5000;
/// The number of points on either side of a NACA section, and about the number on a whole splined outline.
const STATIONS: u32 = 100;
const FINE: usize = 8000;
/// A small gap at the trailing edge is closed over this fraction of the chord, which loses an area of
/// gap * TAPER * chord / 3. A gap that would lose more than `MAX_AREA_LOST` of the area stays, as a blunt base.
/// `blunt_and_cusped_sections_keep_their_area_and_run` tests the area, for gaps from 0.4% to 15% of the chord.
const TAPER: f64 = 0.15;
const MAX_AREA_LOST: f64 = 0.005;
/// The widest base, in chords. Ends that are further apart belong to a table in another order, or to half a section.
const WIDEST_BASE: f64 = 0.5;

/// The height and the slope of a camber line at x/c.
type MeanLine = Box<dyn Fn(f64) -> [f64; 2]>;

fn mean_line(digits: &[f64]) -> Option<MeanLine> {
    match *digits {
        [0.0, _, _, _] => Some(Box::new(|_| [0.0; 2])),
        [camber, place @ 1.0..=9.0, _, _] => Some(Box::new(move |x| {
            let camber = camber / 100.0;
            let place = place / 10.0;
            let run = if x < place { place } else { 1.0 - place };
            [camber * (1.0 - ((x - place) / run).powi(2)), -2.0 * camber * (x - place) / (run * run)]
        })),
        [lift, place @ 1.0..=5.0, 0.0, _, _] => {
            let (joint, factor) =
                [(0.058, 361.4), (0.126, 51.64), (0.2025, 15.957), (0.29, 6.643), (0.391, 3.23)][place as usize - 1];
            Some(Box::new(move |x: f64| {
                let scale = factor * lift / 12.0;
                let ahead = (x - joint).min(0.0);
                [
                    scale * (ahead.powi(3) + f64::powi(joint, 3) * (1.0 - x)),
                    scale * (3.0 * ahead * ahead - f64::powi(joint, 3)),
                ]
            }))
        }
        _ => None,
    }
}

fn naca(name: &str) -> Result<Vec<DVec2>, Fault> {
    let text = name.to_lowercase().replace("naca", "");
    let digits: Option<Vec<f64>> = text.trim().chars().map(|digit| digit.to_digit(10).map(f64::from)).collect();
    let unknown = || {
        Fault::new(
            "is not a NACA section of four or five digits",
            "write it as \"2412\" or \"23012\"; give any other as `path` or `points`",
        )
    };
    let digits = digits.ok_or_else(unknown)?;
    let mean = mean_line(&digits).ok_or_else(unknown)?;
    let thickness = (10.0 * digits[digits.len() - 2] + digits[digits.len() - 1]) / 100.0;
    let point = |n: u32| {
        let angle = PI * f64::from(n) / f64::from(STATIONS);
        let x = (1.0 + angle.cos()) / 2.0;
        // The last factor is the one that closes the trailing edge.
        let half = 5.0 * thickness * (0.2969 * x.sqrt() + x * (-0.126 + x * (-0.3516 + x * (0.2843 - 0.1036 * x))));
        let [height, slope] = mean(x);
        DVec2::new(x, height) + half.copysign(angle.sin()) * DVec2::new(-slope, 1.0).normalize()
    };
    Ok(without_loops((0..=2 * STATIONS).map(point).collect()))
}

/// Where a mean line bends more tightly than its section is thick, the formulas make a loop on the inner side.
fn without_loops(points: Vec<DVec2>) -> Vec<DVec2> {
    let mut line: Vec<DVec2> = Vec::new();
    for point in points {
        if let Some((&from, earlier)) = line.split_last() {
            // The first segment meets the last one at the trailing edge.
            let crossed = (1..earlier.len().saturating_sub(1))
                .find_map(|n| Some((n, crossing([earlier[n], earlier[n + 1]], [from, point])?)));
            if let Some((segment, at)) = crossed {
                line.truncate(segment + 1);
                line.push(at);
            }
        }
        line.push(point);
    }
    line
}

fn crossing([a, b]: [DVec2; 2], [c, d]: [DVec2; 2]) -> Option<DVec2> {
    let fractions = DVec2::new((c - a).perp_dot(d - c), (c - a).perp_dot(b - a)) / (b - a).perp_dot(d - c);
    (fractions.cmpgt(DVec2::ZERO).all() && fractions.cmplt(DVec2::ONE).all()).then(|| a.lerp(b, fractions.x))
}

/// The signed area of a polygon, by the shoelace formula: positive if it goes anticlockwise.
fn area(points: &[DVec2]) -> f64 {
    points.iter().zip(points.iter().cycle().skip(1)).map(|(from, to)| from.perp_dot(*to)).sum::<f64>() / 2.0
}

/// Drops the points that a table has along a blunt base, so that it starts and ends at the corners.
fn start_at_corners(points: &mut Vec<DVec2>) {
    for _ in 0..2 {
        let steps: Vec<DVec2> = points.windows(2).map(|pair| pair[1] - pair[0]).collect();
        let on_base = steps.iter().take_while(|step| step.x.abs() < 0.1 * step.y.abs()).count();
        if on_base > 0 && steps.get(on_base).is_some_and(|&next| steps[on_base - 1].angle_to(next).abs() > PI / 4.0) {
            points.drain(..on_base);
        }
        points.reverse();
    }
}

/// A section with a chord of 1, anticlockwise from its trailing edge.
struct UnitSection {
    points: Vec<DVec2>,
    /// Whether its ends are the corners of a base, and not one point.
    is_blunt: bool,
}

/// Scales a section to a chord of 1, and closes a small gap at its trailing edge.
/// Release 1 closed any gap, and over the whole chord.
fn normalised(mut points: Vec<DVec2>, defaults: Defaults) -> Result<UnitSection, Fault> {
    let keeps_area = defaults != Defaults::Release1;
    points.dedup();
    if keeps_area {
        start_at_corners(&mut points);
    }
    if !(9..=MAX_POINTS).contains(&points.len()) {
        return Err(Fault::new(format!("has {} points", points.len()), "give 9 to 5000"));
    }
    let nose = (0..points.len()).min_by(|&a, &b| points[a].x.total_cmp(&points[b].x)).unwrap_or(0);
    let front = points[nose].x;
    let chord = points.iter().map(|point| point.x - front).fold(0.0, f64::max);
    let ends = [points[0], points[points.len() - 1]];
    if ends.iter().any(|end| end.x - front < 0.9 * chord) || ends[0].distance(ends[1]) >= WIDEST_BASE * chord {
        return Err(Fault::new(
            "does not start and end at its trailing edge",
            "list the points from there, round the nose, and back",
        ));
    }
    let tail = ends[0].midpoint(ends[1]);
    let area_lost = (ends[0].y - ends[1].y) * TAPER * chord / 3.0 / area(&points);
    let is_blunt = keeps_area && area_lost > MAX_AREA_LOST;
    for (n, point) in points.iter_mut().enumerate() {
        let end = ends[usize::from(n > nose)];
        if !keeps_area {
            *point += (tail - end) * (point.x - front) / (end.x - front);
        } else if !is_blunt {
            *point += (tail - end) * (1.0 - (end.x - point.x) / (TAPER * chord)).clamp(0.0, 1.0).powi(2);
        }
        *point = (*point - DVec2::X * front) / (tail.x - front);
    }
    if area(&points) < 0.0 {
        points.reverse();
    }
    if area(&points) < 0.005 {
        return Err(Fault::new("has no thickness", "a mesh needs one of at least 1% of the chord"));
    }
    Ok(UnitSection { points, is_blunt })
}

/// About [`FINE`] points on the natural cubic spline through `points`, with centripetal parametrisation. They stop
/// short of the last point.
fn spline(points: &[DVec2]) -> Vec<DVec2> {
    let knots = prefix_sums(points.windows(2).map(|pair| pair[0].distance(pair[1]).sqrt()));
    let count = points.len();
    let span = |n: usize| knots[n + 1] - knots[n];
    let slope = |n: usize| (points[n + 1] - points[n]) / (knots[n + 1] - knots[n]);
    // The second derivatives, by the Thomas algorithm.
    let mut second_derivatives = vec![DVec2::ZERO; count];
    let mut factors = vec![0.0; count];
    for n in 1..count - 1 {
        let pivot = 2.0 * (span(n - 1) + span(n)) - span(n - 1) * factors[n - 1];
        factors[n] = span(n) / pivot;
        second_derivatives[n] = (6.0 * (slope(n) - slope(n - 1)) - span(n - 1) * second_derivatives[n - 1]) / pivot;
    }
    for n in (1..count - 1).rev() {
        second_derivatives[n] = second_derivatives[n] - factors[n] * second_derivatives[n + 1];
    }
    let parts = FINE.div_ceil(count);
    let at = |place: usize| {
        let n = place / parts;
        let ahead = (place % parts) as f64 / parts as f64;
        let cubic = |fraction: f64| (fraction.powi(3) - fraction) * span(n).powi(2) / 6.0;
        points[n].lerp(points[n + 1], ahead)
            + cubic(1.0 - ahead) * second_derivatives[n]
            + cubic(ahead) * second_derivatives[n + 1]
    };
    (0..parts * (count - 1)).map(at).collect()
}

/// A fine polyline round `aerofoil`, anticlockwise from the trailing edge and back. A blunt base joins its ends.
/// `place` is the key of the body's shape.
pub fn outline(aerofoil: &Aerofoil, place: &Place) -> Result<Vec<DVec2>> {
    let (key, points) = match &aerofoil.section {
        Section::Naca(name) => ("naca", naca(name)),
        Section::Points(points) => ("points", Ok(points.clone())),
        Section::File(path) => {
            let bytes = files::read_unpacked(path, MAX_BYTES, "aerofoil file")
                .map_err(|error| place.key("path").blame(error))?;
            ("path", table(&files::decode(&bytes)))
        }
    };
    let UnitSection { points, is_blunt } = points
        .and_then(|points| normalised(points, aerofoil.defaults))
        .map_err(|fault| place.key(key).error(fault.what, fault.remedy))?;
    let turn = aerofoil.chord * DVec2::from_angle(-aerofoil.incidence);
    let end = points[if is_blunt { points.len() - 1 } else { 0 }];
    Ok(spline(&points).into_iter().chain([end]).map(|point| aerofoil.nose + turn.rotate(point)).collect())
}
