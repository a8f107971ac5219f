//! The signed distance to the surface of a shape, clipped to the domain. The domain's faces do not count as surface.

use glam::{BVec3, DVec3, UVec3};

use super::bounds::{Bounds, Segment};
use super::crossing::{Cover, Crossing};
use super::mask::cells_between;
use super::solid::Solid;
use crate::case::Domain;

/// The number of boxes at which [`SignedDistance::measures`] stops subdividing, and about the most surface points that
/// it samples. Both trade its accuracy against set-up time.
const MAX_BOXES: usize = 20_000;
const MAX_POINTS: usize = 400;

/// A signed distance function, evaluated by ray casting.
pub struct SignedDistance {
    solid: Solid,
    domain: Domain,
    periodic: BVec3,
}

/// The volume and the mean curvature of a shape, to within a few percent.
#[derive(Default)]
pub struct ShapeMeasures {
    pub volume: f64,
    /// The surface average of k1 + k2. It is positive on a ball.
    pub curvature: f64,
    /// Sample points on the surface.
    pub surface: Vec<DVec3>,
}

/// Where a ray from a point meets the surface.
#[derive(Clone, Copy)]
struct RayHit {
    offset: DVec3,
    /// The unit normal, on the side that the ray travels towards.
    normal: DVec3,
}

impl SignedDistance {
    /// Features are resolved down to the cell size of `domain`.
    pub fn new(solid: Solid, domain: Domain, periodic: BVec3) -> Self {
        Self { solid, domain, periodic }
    }

    /// The translation by whole periods that brings `point` into the domain.
    fn shift(&self, point: DVec3) -> DVec3 {
        let periods = ((point - self.domain.min) / self.domain.size()).floor();
        DVec3::select(self.periodic, -periods * self.domain.size(), DVec3::ZERO)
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

    /// The vector from `point` to the nearest point of the surface, if that is within `reach`.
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
        // A ray need only go as far as the nearest hit so far, and then most rays meet nothing.
        let cast = |direction: DVec3, length: f64| {
            let step = length * (direction * axes.as_dvec3()).try_normalize()?;
            let Crossing { t, normal } = self.first_change(&Segment { from: point, step }, is_inside)?;
            Some(RayHit { offset: t * step, normal: normal.normalize_or_zero() * normal.dot(step).signum() })
        };
        let mut best: Option<RayHit> = None;
        for corner in cells_between(UVec3::ZERO, 2 * axes + 1) {
            let length = best.map_or(reach, |hit| hit.offset.length());
            best = cast(corner.as_dvec3() - axes.as_dvec3(), length).or(best);
        }
        let mut best = best?;
        // The nearest point lies along its own normal, so iterate on the direction.
        for _ in 0..4 {
            let mut has_improved = false;
            for direction in [best.normal, best.offset.normalize_or_zero() + best.normal] {
                if let Some(nearer) = cast(direction, best.offset.length()) {
                    best = nearer;
                    has_improved = true;
                }
            }
            if !has_improved {
                break;
            }
        }
        Some(best.offset)
    }

    /// The signed distance to the surface: positive inside the shape, and clamped to `reach` either way.
    pub fn depth(&self, point: DVec3, reach: f64) -> f64 {
        self.nearest(point, reach).map_or(reach, DVec3::length) * if self.holds(point) { 1.0 } else { -1.0 }
    }

    /// k1 + k2 = -lap(depth), by central differences.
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

    /// Measures the shape by halving the boxes that its surface passes through.
    pub fn measures(&self) -> ShapeMeasures {
        let domain = &self.domain;
        let axes = self.domain.axes().as_dvec3();
        let measure = |part: &Bounds| (part.size() + (1.0 - axes)).element_product();
        let mut parts = vec![Bounds::of_domain(domain).flattened(domain)];
        let mut volume = 0.0;
        while parts.len() < MAX_BOXES && parts.first().is_some_and(|part| part.size().max_element() > domain.cell) {
            let half = DVec3::AXES[parts[0].size().max_position()] * parts[0].size() / 2.0;
            let mut partial = Vec::new();
            let mut full = Vec::new();
            for part in &parts {
                let low = Bounds { max: part.max - half, ..*part };
                for child in [low, low.moved(half)] {
                    match self.solid.cover(&child) {
                        Cover::Full => full.push(child),
                        Cover::Partial => partial.push(child),
                        Cover::Empty => {}
                    }
                }
            }
            volume += full.iter().map(measure).sum::<f64>();
            parts = partial;
        }
        volume += parts.iter().filter(|part| self.holds(part.center())).map(measure).sum::<f64>();
        let on_surface = |part: &Bounds| Some(part.center() + self.nearest(part.center(), part.size().length())?);
        let surface: Vec<DVec3> = parts.iter().step_by((parts.len() / MAX_POINTS) | 1).filter_map(on_surface).collect();
        let curvatures: Vec<f64> = surface.iter().filter_map(|&point| self.curvature_at(point)).collect();
        ShapeMeasures { volume, curvature: curvatures.iter().sum::<f64>() / curvatures.len().max(1) as f64, surface }
    }
}
