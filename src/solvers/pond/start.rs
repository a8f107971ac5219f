//! What the case says of the gas, in every cell at the start and on its faces.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use crate::case::{Domain, Gas, GasFace, Horizon, Pond, Side};
use crate::error::Result;
use crate::geometry::{Mask, cells_between};
use crate::solvers::span::Span;
use crate::solvers::times_to_sample;

/// A step from one cell to the next is a jump if it is this large, or this small and far larger than those beside it.
/// Guarded by `check_warns_of_a_shock_only_where_the_scheme_cannot_take_one`.
const LARGE_STEP: f64 = 0.2;
const SMALL_STEP: f64 = 0.01;

/// An estimate of the gas beyond a face that is `given` this state, beside the `inner` gas.
fn beyond(face: &GasFace, given: Gas, inner: Gas) -> Gas {
    match face {
        GasFace::Outlet(_) => Gas { density: given.pressure() / inner.rt, ..inner },
        GasFace::Reservoir(_) => Gas { velocity: inner.velocity, ..given },
        _ => given,
    }
}

pub struct Start {
    pub initial: Span,
    /// The gas on the faces that vary in time.
    pub varying: Span,
    /// The initial gas and that on all the faces, at any time.
    pub ever: Span,
    /// The mean gas at the first inlet, or else at the start.
    pub stream: Gas,
}

/// The sums and extremes of `gases`, or the first error among them.
fn span_of(gases: impl Iterator<Item = Result<Gas>>, reach: f64) -> Result<Span> {
    let mut all = Span::EMPTY;
    for gas in gases {
        all = all.with(Span::of(gas?, 1.0, reach));
    }
    Ok(all)
}

fn initial_span(pond: &Pond, domain: &Domain, solid: &Mask, reach: f64) -> Result<Span> {
    let of_row = |row: UVec3| {
        let fluid = (0..domain.cells.x).map(|x| row.with_x(x)).filter(|&cell| !solid.get(cell));
        span_of(fluid.map(|cell| pond.initial.at(domain.center(cell), 0.0)), reach)
    };
    let rows: Vec<UVec3> = cells_between(UVec3::ZERO, domain.cells.with_x(1)).collect();
    let rows: Vec<Result<Span>> = rows.into_par_iter().map(of_row).collect();
    let mut all = Span::EMPTY;
    for row in rows {
        all = all.with(row?);
    }
    Ok(all)
}

impl Start {
    /// Refuses any state that is not a gas.
    pub fn sample(pond: &Pond, domain: &Domain, solid: &Mask, reach: f64, horizon: Horizon) -> Result<Self> {
        let initial = initial_span(pond, domain, solid, reach)?;
        let mut varying = Span::EMPTY;
        let mut ever = initial;
        let mut stream = None;
        let until = horizon.until.or(horizon.steps.map(|steps| steps as f64 * domain.cell / initial.signal_speed));
        for (side, face) in pond.faces() {
            let Some(state) = face.state() else { continue };
            let mut points = domain.sample_points(Some(side), if domain.dimensions == 3 { 129 } else { 4097 });
            points.retain(|&point| !solid.get(domain.cell_at(point)));
            let mut on_face = Span::EMPTY;
            for time in times_to_sample(until, state.varies_in_time()) {
                let gases = points.iter().map(|&point| Ok(beyond(face, state.at(point, time)?, initial.mean())));
                on_face = on_face.with(span_of(gases, reach)?);
            }
            if state.varies_in_time() {
                varying = varying.with(on_face);
            }
            ever = ever.with(on_face);
            let is_inlet = matches!(face, GasFace::Inlet(_) | GasFace::Reservoir(_));
            if stream.is_none() && is_inlet && !points.is_empty() {
                stream = Some(on_face.mean());
            }
        }
        Ok(Self { initial, varying, ever, stream: stream.unwrap_or(initial.mean()) })
    }
}

/// How the gas changes from cell to cell at the start, across the faces of the domain too.
#[derive(Clone, Copy, Default)]
pub struct Steepness {
    /// The largest step of velocity.
    pub velocity: f64,
    pub jump: Option<DVec3>,
}

impl Steepness {
    pub fn measure(pond: &Pond, domain: &Domain) -> Result<Self> {
        let mut lines = Vec::new();
        for axis in 0..domain.dimensions {
            let mut size = domain.cells;
            size[axis] = 1;
            lines.extend(cells_between(UVec3::ZERO, size).map(|first| (axis, first)));
        }
        let each: Vec<Result<Self>> =
            lines.into_par_iter().map(|(axis, first)| Self::along(pond, domain, axis, first)).collect();
        let mut all = Self::default();
        for line in each {
            let line = line?;
            all = Self { velocity: all.velocity.max(line.velocity), jump: all.jump.or(line.jump) };
        }
        Ok(all)
    }

    fn along(pond: &Pond, domain: &Domain, axis: usize, first: UVec3) -> Result<Self> {
        let point = |n: f64| domain.center(first) + DVec3::AXES[axis] * n * domain.cell;
        let inside: Vec<Gas> =
            (0..domain.cells[axis]).map(|n| pond.initial.at(point(n.into()), 0.0)).collect::<Result<_>>()?;
        let ghost = |high: bool| {
            let last = inside.len() - 1;
            let own = inside[if high { last } else { 0 }];
            let opposite = inside[if high { 0 } else { last }];
            match pond.face(Side::new(axis, high)) {
                GasFace::Periodic => Ok(opposite),
                GasFace::Open => Ok(own),
                face @ (GasFace::Inlet(state) | GasFace::Reservoir(state) | GasFace::Outlet(state)) => {
                    let on_face = point(if high { last as f64 + 0.5 } else { -0.5 });
                    Ok(beyond(face, state.at(on_face, 0.0)?, own))
                }
                _ => Ok(Gas { velocity: own.velocity.reflect(DVec3::AXES[axis]), ..own }),
            }
        };
        let line = [&[ghost(false)?][..], &inside, &[ghost(true)?]].concat();
        let step = |pair: &[Gas]| {
            let low = pair[0];
            let high = pair[1];
            let squeeze = (high.velocity - low.velocity)[axis] / low.rt.min(high.rt).sqrt();
            [(high.density / low.density).ln(), (high.pressure() / low.pressure()).ln(), squeeze]
                .map(f64::abs)
                .into_iter()
                .fold(0.0, f64::max)
        };
        let steps: Vec<f64> = line.windows(2).map(step).collect();
        let is_jump = |&n: &usize| {
            let beside =
                [n.wrapping_sub(1), n + 1].into_iter().filter_map(|n| steps.get(n)).fold(0.0, |a, &b| b.max(a));
            steps[n] > LARGE_STEP.min(SMALL_STEP.max(3.0 * beside))
        };
        Ok(Self {
            velocity: line.windows(2).map(|pair| pair[0].velocity.distance(pair[1].velocity)).fold(0.0, f64::max),
            jump: (0..steps.len()).find(is_jump).map(|n| point(n as f64 - 0.5)),
        })
    }
}
