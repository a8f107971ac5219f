//! What the case says of the gas, in every cell at the start and on its faces.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use crate::case::{Domain, Gas, GasFace, Horizon, Pond, Side};
use crate::error::Result;
use crate::geometry::{Mask, cells_between};
use crate::solvers::span::Span;
use crate::solvers::times_to_sample;

/// A step from one cell to the next is a jump if it is this large, or this small and far larger than those beside it.
const LARGE_STEP: f64 = 0.2;
const SMALL_STEP: f64 = 0.01;

/// About the gas beyond a face that gives this one, beside `inner`.
fn beyond(face: &GasFace, given: Gas, inner: Gas) -> Gas {
    match face {
        GasFace::Outlet(_) => Gas { density: given.pressure() / inner.heat, ..inner },
        GasFace::Reservoir(_) => Gas { velocity: inner.velocity, ..given },
        _ => given,
    }
}

pub struct Start {
    pub initial: Span,
    /// On the faces that vary in time.
    pub varying: Span,
    /// With all the faces, at any time.
    pub ever: Span,
    /// The mean gas at the first inlet, or else at the start.
    pub stream: Gas,
}

impl Start {
    /// Refuses any state that is not a gas.
    pub fn survey(pond: &Pond, domain: &Domain, solid: &Mask, reach: f64, horizon: Horizon) -> Result<Self> {
        let over = |gases: &mut dyn Iterator<Item = Result<Gas>>| {
            gases
                .map(|gas| gas.map(|gas| Span::of(gas, 1.0, reach)))
                .try_fold(Span::EMPTY, |all, one| Ok(all.with(one?)))
        };
        let of_row = |row: UVec3| {
            let fluid = (0..domain.cells.x).map(|x| row.with_x(x)).filter(|&cell| !solid.get(cell));
            over(&mut fluid.map(|cell| pond.initial.at(domain.center(cell), 0.0)))
        };
        let rows: Vec<UVec3> = cells_between(UVec3::ZERO, domain.cells.with_x(1)).collect();
        let rows: Vec<Result<Span>> = rows.into_par_iter().map(of_row).collect();
        let initial = rows.into_iter().try_fold(Span::EMPTY, |all, row| row.map(|row| all.with(row)))?;
        let mut varying = Span::EMPTY;
        let mut ever = initial;
        let mut stream = None;
        let until = horizon.until.or(horizon.steps.map(|steps| steps as f64 * domain.cell / initial.pace));
        for (side, face) in pond.faces() {
            let Some(state) = face.state() else { continue };
            let mut points = domain.sample_points(Some(side), if domain.dimensions == 3 { 129 } else { 4097 });
            points.retain(|&point| !solid.get(domain.cell_at(point)));
            let at = |time: f64| {
                over(
                    &mut points.iter().map(|&point| state.at(point, time).map(|gas| beyond(face, gas, initial.mean()))),
                )
            };
            let times = times_to_sample(until, state.varies_in_time());
            let later = times.into_iter().try_fold(Span::EMPTY, |all, time| at(time).map(|span| all.with(span)))?;
            varying = if state.varies_in_time() { varying.with(later) } else { varying };
            ever = ever.with(later);
            stream = stream
                .or((matches!(face, GasFace::Inlet(_) | GasFace::Reservoir(_)) && !points.is_empty())
                    .then(|| later.mean()));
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
    pub fn survey(pond: &Pond, domain: &Domain) -> Result<Self> {
        let mut lines = Vec::new();
        for axis in 0..domain.dimensions {
            let mut size = domain.cells;
            size[axis] = 1;
            lines.extend(cells_between(UVec3::ZERO, size).map(|first| (axis, first)));
        }
        let each: Vec<Result<Self>> =
            lines.into_par_iter().map(|(axis, first)| Self::along(pond, domain, axis, first)).collect();
        each.into_iter().try_fold(Self::default(), |all, line| {
            line.map(|line| Self { velocity: all.velocity.max(line.velocity), jump: all.jump.or(line.jump) })
        })
    }

    fn along(pond: &Pond, domain: &Domain, axis: usize, first: UVec3) -> Result<Self> {
        let point = |n: f64| domain.center(first) + DVec3::AXES[axis] * n * domain.cell;
        let inside: Vec<Gas> =
            (0..domain.cells[axis]).map(|n| pond.initial.at(point(n.into()), 0.0)).collect::<Result<_>>()?;
        let ghost = |high: bool| {
            let [own, opposite] = [high, !high].map(|high| inside[if high { inside.len() - 1 } else { 0 }]);
            match pond.face(Side::new(axis, high)) {
                GasFace::Periodic => Ok(opposite),
                GasFace::Open => Ok(own),
                face @ (GasFace::Inlet(state) | GasFace::Reservoir(state) | GasFace::Outlet(state)) => {
                    state.at(point(f64::from(high) * inside.len() as f64 - 0.5), 0.0).map(|gas| beyond(face, gas, own))
                }
                _ => Ok(Gas { velocity: own.velocity.reflect(DVec3::AXES[axis]), ..own }),
            }
        };
        let line = [&[ghost(false)?][..], &inside, &[ghost(true)?]].concat();
        let step = |pair: &[Gas]| {
            let low = pair[0];
            let high = pair[1];
            let squeeze = (high.velocity - low.velocity)[axis] / low.heat.min(high.heat).sqrt();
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
