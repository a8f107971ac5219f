//! How far a point is within a shape, as far as that lies in the domain. Faces of the domain are no surface of it.

use glam::{BVec3, DVec3, UVec3};

use super::bounds::{Bounds, Segment};
use super::mask::cells_between;
use super::solid::{Cover, Crossing, Solid};
use crate::case::Domain;

/// The boxes that a survey stops at, and the points that it takes of the surface.
const MOST_BOXES: usize = 20_000;
const MOST_POINTS: usize = 400;

pub struct Sounding {
    solid: Solid,
    domain: Domain,
    periodic: BVec3,
}

/// What a survey finds, to within a few percent.
#[derive(Default)]
pub struct Extent {
    pub volume: f64,
    /// The mean over the surface of the sum of its curvatures. It is positive on a ball.
    pub curvature: f64,
    pub surface: Vec<DVec3>,
}

impl Sounding {
    /// It resolves what the cells of `domain` do.
    pub fn new(solid: Solid, domain: Domain, periodic: BVec3) -> Self {
        Self { solid, domain, periodic }
    }

    /// What brings `point` into the domain, round periodic faces.
    fn shift(&self, point: DVec3) -> DVec3 {
        let laps = ((point - self.domain.min) / self.domain.size()).floor();
        DVec3::select(self.periodic, -laps * self.domain.size(), DVec3::ZERO)
    }

    fn holds(&self, point: DVec3) -> bool {
        let margin = 1e-3 * self.domain.cell;
        self.solid.contains((point + self.shift(point)).clamp(self.domain.min + margin, self.domain.max() - margin))
    }

    /// Where `segment` first passes into the shape or out of it.
    fn first_change(&self, segment: &Segment, is_inside: bool) -> Option<Crossing> {
        let mut found = Vec::new();
        let shift = self.shift(segment.at(1.0));
        self.solid.crossings(segment, &mut found);
        if shift != DVec3::ZERO {
            self.solid.crossings(&segment.moved(shift), &mut found);
        }
        for axis in (0..3).filter(|&axis| shift[axis] != 0.0) {
            let face = if shift[axis] > 0.0 { self.domain.min } else { self.domain.max() };
            found.push(Crossing { t: (face - segment.from)[axis] / segment.step[axis], normal: DVec3::AXES[axis] });
        }
        found.sort_by(|a, b| a.t.total_cmp(&b.t));
        let nudge = 0.01 * self.domain.cell / segment.step.length();
        found.into_iter().find(|crossing| self.holds(segment.at(crossing.t + nudge)) != is_inside)
    }

    /// From `point` to the nearest one of the surface, if that is within `reach`.
    fn nearest(&self, point: DVec3, reach: f64) -> Option<DVec3> {
        let axes = self.domain.axes();
        let is_inside = self.holds(point);
        let around = Bounds::of([point]).grown(reach * axes.as_dvec3());
        let mut shifts = around.corners().map(|corner| self.shift(corner)).to_vec();
        let usual = if is_inside { Cover::Full } else { Cover::Empty };
        shifts.dedup();
        if shifts.iter().all(|&shift| self.solid.cover(&around.moved(shift)) == usual) {
            return None;
        }
        // The nearest point so far, with its normal. A ray need only go that far, and then most meet nothing.
        let improve = |best: Option<[DVec3; 2]>, way: DVec3| {
            let step = best.map_or(reach, |[to, _]| to.length()) * (way * axes.as_dvec3()).try_normalize()?;
            let Crossing { t, normal } = self.first_change(&Segment { from: point, step }, is_inside)?;
            Some([t * step, normal.normalize_or_zero() * normal.dot(step).signum()])
        };
        let ways = cells_between(UVec3::ZERO, 2 * axes + 1).map(|corner| corner.as_dvec3() - axes.as_dvec3());
        let mut best = ways.fold(None, |best, way| improve(best, way).or(best))?;
        // The nearest point lies along its own normal.
        for _ in 0..4 {
            let ways = [best[1], best[0].normalize_or_zero() + best[1]];
            let Some(nearer) = ways.into_iter().fold(None, |new, way| improve(new.or(Some(best)), way).or(new)) else {
                break;
            };
            best = nearer;
        }
        Some(best[0])
    }

    /// Negative outside the shape, and no further than `reach` either way.
    pub fn depth(&self, point: DVec3, reach: f64) -> f64 {
        self.nearest(point, reach).map_or(reach, DVec3::length) * if self.holds(point) { 1.0 } else { -1.0 }
    }

    fn curvature_at(&self, point: DVec3) -> Option<f64> {
        let step = 1.5 * self.domain.cell;
        let axes = &DVec3::AXES[..self.domain.dimensions];
        let depth = |point: DVec3| {
            let point = point + self.shift(point);
            self.domain.contains(point).then(|| self.depth(point, 2.0 * step))
        };
        let bend = |axis: &DVec3| Some(2.0 * depth(point)? - depth(point + step * axis)? - depth(point - step * axis)?);
        axes.iter().map(bend).sum::<Option<f64>>().map(|sum| sum / (step * step))
    }

    pub fn survey(&self) -> Extent {
        let domain = &self.domain;
        let axes = self.domain.axes().as_dvec3();
        let measure = |part: &Bounds| (part.size() + (1.0 - axes)).element_product();
        let mut parts = vec![Bounds::of_domain(domain).flattened(domain)];
        let mut volume = 0.0;
        while parts.len() < MOST_BOXES && parts.first().is_some_and(|part| part.size().max_element() > domain.cell) {
            let half = DVec3::AXES[parts[0].size().max_position()] * parts[0].size() / 2.0;
            let halves = parts.iter().map(|part| Bounds { max: part.max - half, ..*part });
            let halves: Vec<_> =
                halves.flat_map(|low| [low, low.moved(half)]).map(|part| (part, self.solid.cover(&part))).collect();
            volume += halves.iter().filter(|half| half.1 == Cover::Full).map(|half| measure(&half.0)).sum::<f64>();
            parts = halves.into_iter().filter(|half| half.1 == Cover::Partial).map(|half| half.0).collect();
        }
        volume += parts.iter().filter(|part| self.holds(part.center())).map(measure).sum::<f64>();
        let on_surface = |part: &Bounds| Some(part.center() + self.nearest(part.center(), part.size().length())?);
        let surface: Vec<DVec3> =
            parts.iter().step_by((parts.len() / MOST_POINTS) | 1).filter_map(on_surface).collect();
        let curvatures: Vec<f64> = surface.iter().filter_map(|&point| self.curvature_at(point)).collect();
        Extent { volume, curvature: curvatures.iter().sum::<f64>() / curvatures.len().max(1) as f64, surface }
    }
}
