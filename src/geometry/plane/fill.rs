//! Generates a point cloud: points along the walls, an advancing front from them (Slak and Kosec 2019), and then
//! smoothing by repulsion.

use std::f64::consts::TAU;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::cloud::WallLocation;
use super::outline::Loop;
use super::{Cloud, Outline, PeriodicBox, PointTree, fractional_index, point_at, prefix_sums, shown};
use crate::case::{Expr, Place, noise};
use crate::error::Result;
use crate::geometry::Solid;
use crate::words;

/// The expected number of points in a square of one spacing, to estimate the size of a cloud.
const DENSITY: f64 = 0.85;
/// The number of candidate positions that the front tries round each point.
/// More pack the points more tightly, at a cost in set-up time.
const TRIES: u32 = 15;
/// The number of sweeps of repulsion.
/// More give a more even cloud, at a cost in set-up time.
const SWEEPS: u32 = 20;
/// The resolution of the outline, and the gap between a wall and the points off it, in spacings. A finer outline
/// follows curved walls more closely, at a cost in set-up time. A narrower gap shortens the longest link that stays off
/// the walls. The constants of the cloud are guarded by `short_links_beside_walls_do_not_grow` and
/// `a_force_drives_the_analytic_flow_round_an_annulus`.
pub(super) const OUTLINE_RESOLUTION: f64 = 1.0 / 16.0;
const GAP: f64 = 0.6;
/// The spacing is sampled on this many points along each axis before the cloud is made.
const SAMPLES_PER_AXIS: u32 = 128;
/// Points repel each other within this many spacings, and move at most this many in the first sweep. Larger values even
/// the cloud out sooner, and may overshoot.
const REPULSION_RANGE: f64 = 1.4;
const FIRST_STEP: f64 = 0.3;

/// The spacing that a case asks for.
struct Spacing<'a> {
    expr: &'a Expr,
    torus: PeriodicBox,
    place: &'a Place,
    /// A spacing below this was missed by the sampling, and could make points without end.
    least: f64,
}

impl Spacing<'_> {
    fn at(&self, point: DVec2) -> Result<f64> {
        match self.expr.eval(self.torus.wrap(point).extend(0.0), 0.0) {
            value if value > self.least && value.is_finite() => Ok(value),
            value => {
                let fault = format!("gives a spacing of {} at {}", words::number(value), shown(self.torus.wrap(point)));
                Err(self.place.error(fault, "keep it well above zero in all of the fluid and on its walls, with `max`"))
            }
        }
    }

    /// The positions of the points on a loop: its corners, and even steps of the spacing between the corners.
    fn along(&self, ring: &Loop) -> Result<Vec<f64>> {
        let fraction = |ends: &[DVec2]| Ok(ends[0].distance(ends[1]) / self.at(ends[0].midpoint(ends[1]))?);
        let sums = prefix_sums(ring.points.windows(2).map(fraction).collect::<Result<Vec<f64>>>()?.into_iter());
        let whole = sums[sums.len() - 1];
        // Each corner's turning angle and its arc length in spacings. Of two that are too close, the sharper one stays.
        let mut corners: Vec<(f64, f64)> =
            (0..ring.owners.len()).filter_map(|n| Some((ring.corner_at(n)?, sums[n]))).collect();
        corners.sort_by(|(turn_a, _), (turn_b, _)| turn_b.total_cmp(turn_a));
        let mut stops: Vec<f64> = Vec::new();
        for (_, at) in corners {
            let next = stops.partition_point(|&stop| stop < at);
            let beside = [next, next + stops.len().max(1) - 1].map(|n| stops.get(n % stops.len().max(1)));
            if beside.into_iter().flatten().all(|stop| (GAP..=whole - GAP).contains(&(stop - at).abs())) {
                stops.insert(next, at);
            }
        }
        if stops.is_empty() {
            stops.push(0.0);
        }
        stops.push(stops[0] + whole);
        let between = |ends: &[f64]| {
            let from = ends[0];
            let length = ends[1] - ends[0];
            let count = (ends[1] - ends[0]).round().max(1.0);
            (0..count as u32).map(move |n| (from + length * f64::from(n) / count) % whole)
        };
        Ok(stops.windows(2).flat_map(between).map(|at| fractional_index(&sums, at)).collect())
    }
}

/// A cloud in the making. Its points off the walls keep at least `margin` from them.
struct CloudBuilder<'a> {
    outline: &'a Outline,
    spacing: &'a Spacing<'a>,
    margin: f64,
    seed: u32,
}

impl CloudBuilder<'_> {
    /// The spacing at `point`, if a point may be there.
    fn room_at(&self, point: DVec2) -> Result<Option<f64>> {
        if !self.outline.is_fluid(point) {
            return Ok(None);
        }
        let spacing = self.spacing.at(point)?;
        Ok(self.outline.nearest(point, self.margin.max(GAP * spacing)).is_none().then_some(spacing))
    }

    /// Advances the front until the fluid is full. More than `most` points are an error.
    fn advance(&self, tree: &mut PointTree, most: usize) -> Result<()> {
        let mut done = 0;
        while let Some(&from) = tree.points.get(done) {
            let reach = self.spacing.at(from)?;
            let turn = noise(self.seed, DVec3::X * done as f64, 0.0);
            let reach =
                if self.outline.nearest(from, 1e-6 * reach).is_some() { reach.max(1.1 * self.margin) } else { reach };
            for n in 0..TRIES {
                let place = from + reach * DVec2::from_angle(TAU * (turn + f64::from(n) / f64::from(TRIES)));
                if tree.within(place, 0.999 * reach).is_empty() && self.room_at(place)?.is_some() {
                    tree.insert(place);
                }
            }
            if tree.points.len() > most {
                let fault = format!("makes far more points than it seemed to, near {}", shown(from));
                return Err(self.spacing.place.error(fault, "keep the spacing well above zero there, with `max`"));
            }
            done += 1;
        }
        Ok(())
    }

    /// Moves each point after the first `fixed` away from its neighbours, by up to `largest_step` spacings.
    fn repel(&self, tree: &PointTree, fixed: usize, largest_step: f64) -> Result<PointTree> {
        let moved = |(n, &point): (usize, &DVec2)| {
            if n < fixed {
                return Ok(point);
            }
            let spacing = self.spacing.at(point)?;
            let away = |&(_, step): &(u32, DVec2)| -step / spacing * (REPULSION_RANGE * spacing / step.length() - 1.0);
            let near = tree.within(point, REPULSION_RANGE * spacing);
            let push: DVec2 = near.iter().filter(|&&(other, _)| other as usize != n).map(away).sum();
            let place = point + largest_step * spacing * push.clamp_length_max(1.0);
            Ok(if self.room_at(place)?.is_some() { place } else { point })
        };
        let points: Vec<Result<DVec2>> = tree.points.par_iter().enumerate().map(moved).collect();
        Ok(PointTree::new(tree.torus, points.into_iter().collect::<Result<Vec<_>>>()?))
    }
}

impl Cloud {
    /// `expr` gives the spacing, and stands at `place` in the case.
    /// `has_room` is told about how many points there will be, before any is made.
    pub fn fill(
        torus: PeriodicBox,
        solids: Vec<Solid>,
        expr: &Expr,
        place: &Place,
        seed: u32,
        margin: f64,
        has_room: &mut dyn FnMut(f64) -> Result<()>,
    ) -> Result<Self> {
        let mut spacing = Spacing { expr, torus, place, least: 0.0 };
        let sample = |n: u32| {
            torus.min
                + torus.size * (DVec2::new((n % SAMPLES_PER_AXIS).into(), (n / SAMPLES_PER_AXIS).into()) + 0.5)
                    / f64::from(SAMPLES_PER_AXIS)
        };
        let is_fluid = |point: &DVec2| solids.iter().all(|solid| !solid.contains(point.extend(0.0)));
        let samples: Vec<DVec2> = (0..SAMPLES_PER_AXIS * SAMPLES_PER_AXIS).map(sample).filter(is_fluid).collect();
        let spacings: Vec<f64> = samples.iter().map(|&sample| spacing.at(sample)).collect::<Result<_>>()?;
        let Some(least) = spacings.iter().copied().reduce(f64::min) else {
            return Err(place.error("has no fluid to fill", "check the sizes of the bodies, and that of the domain"));
        };
        let each = DENSITY * torus.size.element_product() / f64::from(SAMPLES_PER_AXIS * SAMPLES_PER_AXIS);
        let likely: f64 = spacings.iter().map(|spacing| each / (spacing * spacing)).sum();
        has_room(likely)?;
        spacing.least = least / 50.0;

        let outline = Outline::new(torus, solids, OUTLINE_RESOLUTION * least);
        let mut tree = PointTree::new(torus, []);
        let mut wall_locations = Vec::<Option<WallLocation>>::new();
        for (number, ring) in outline.loops.iter().enumerate() {
            for at in spacing.along(ring)? {
                tree.insert(point_at(&ring.points, at));
                wall_locations.push(Some(WallLocation { loop_index: number, position: at }));
            }
        }
        let builder = CloudBuilder { outline: &outline, spacing: &spacing, margin, seed };
        let fixed = wall_locations.len();
        if fixed == 0 {
            tree.insert(samples[0]);
        }
        builder.advance(&mut tree, 20 * likely as usize + 20 * fixed + 1000)?;
        for sweep in 0..SWEEPS {
            tree = builder.repel(&tree, fixed, FIRST_STEP * (1.0 - f64::from(sweep) / f64::from(SWEEPS)))?;
        }
        wall_locations.resize(tree.points.len(), None);
        Ok(Self::new(outline, &tree.points, &wall_locations, &[]))
    }
}
