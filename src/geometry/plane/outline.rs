//! The boundary of the fluid in 2D, as closed polylines from marching squares.

use std::collections::BTreeMap;

use glam::{DVec2, IVec2};

use super::{PeriodicBox, PointTree, foot};
use crate::case::Side;
use crate::geometry::{Bounds, Cover, Solid};

/// A line that turns by more than this many radians at a point has a corner there. A lower angle would take coarsely
/// resolved curves for corners.
const CORNER: f64 = 0.5;
/// The most marching squares along an axis.
const MAX_SQUARES: f64 = (1 << 19) as f64;

/// What a stretch of the boundary belongs to.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundaryOwner {
    DomainBc(Side),
    Body(usize),
}

/// A closed polyline with the fluid on its left. Its last point is its first, or a periodic image of it.
pub struct Loop {
    pub points: Vec<DVec2>,
    /// The owner of each segment.
    pub owners: Vec<BoundaryOwner>,
}

pub struct Outline {
    pub torus: PeriodicBox,
    solids: Vec<Solid>,
    pub loops: Vec<Loop>,
    /// The midpoint of each segment.
    middles: PointTree,
    /// For each midpoint, the index of its loop and of its segment there.
    segments: Vec<(usize, usize)>,
    /// The length of the longest segment.
    longest: f64,
}

/// A side of a square: its lower node, and its axis.
type GridEdge = ([i32; 2], usize);

/// The grid of marching squares. Its nodes lie half a side from the domain's faces, so that none is on a face.
struct MarchingSquares<'a> {
    outline: &'a Outline,
    counts: IVec2,
    side: DVec2,
}

impl MarchingSquares<'_> {
    fn point(&self, node: IVec2) -> DVec2 {
        self.outline.torus.min + (node.as_dvec2() + 0.5) * self.side
    }

    fn wrapped(&self, node: IVec2) -> IVec2 {
        IVec2::select(self.outline.torus.wraps, node.rem_euclid(self.counts), node)
    }

    /// Adds the segments in the squares from `first` up to `end` to `next`, which maps a segment's first link to its
    /// last.
    fn advance(&self, first: IVec2, end: IVec2, next: &mut BTreeMap<GridEdge, GridEdge>) {
        let size = end - first;
        if size.max_element() > 1 {
            let bounds = Bounds { min: self.point(first).extend(0.0), max: self.point(end).extend(0.0) };
            let covers = || self.outline.solids.iter().map(|solid| solid.cover(&bounds)).max();
            if first.min_element() < 0 || end.cmpge(self.counts).any() || covers() == Some(Cover::Partial) {
                let half = IVec2::AXES[size.max_position()] * (size.max_element() / 2);
                self.advance(first, end - half, next);
                self.advance(first + IVec2::AXES[size.max_position()] * size.max_element() - half, end, next);
            }
            return;
        }
        let corners = [IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y].map(|corner| self.wrapped(first + corner));
        let is_fluid = corners.map(|corner| self.outline.is_fluid(self.point(corner)));
        let edge = |n: usize| (corners[[0, 1, 3, 0][n]].to_array(), n % 2);
        for leaves in (0..4).filter(|&n| is_fluid[n] && !is_fluid[(n + 1) % 4]) {
            // Going back to where this stretch of fluid began keeps solids that touch at a corner joined.
            let enters = (1..4).map(|back| (leaves + 4 - back) % 4).find(|&n| !is_fluid[n]);
            if let Some(enters) = enters {
                next.insert(edge(leaves), edge(enters));
            }
        }
    }

    /// Where the boundary crosses a link, by bisection. The result lies on the fluid's side.
    fn crossing(&self, (node, axis): GridEdge) -> DVec2 {
        let mut low = self.point(IVec2::from(node));
        let mut high = self.point(IVec2::from(node) + IVec2::AXES[axis]);
        let starts_in_fluid = self.outline.is_fluid(low);
        for _ in 0..40 {
            let middle = low.midpoint(high);
            if self.outline.is_fluid(middle) == starts_in_fluid {
                low = middle;
            } else {
                high = middle;
            }
        }
        if starts_in_fluid { low } else { high }
    }

    fn loops(&self) -> Vec<Loop> {
        let torus = self.outline.torus;
        let mut next = BTreeMap::new();
        let mut loops = Vec::new();
        self.advance(IVec2::select(torus.wraps, IVec2::ZERO, IVec2::NEG_ONE), self.counts, &mut next);
        while let Some((&start, _)) = next.first_key_value() {
            let mut points = vec![self.crossing(start)];
            let mut edge = start;
            while let Some(to) = next.remove(&edge) {
                points.push(self.crossing(to));
                edge = to;
            }
            points.dedup_by(|a, b| torus.step(*a, *b).length() < 0.01 * self.side.min_element());
            points.pop();
            if points.len() >= 3 {
                loops.push(self.close(&sharpened(&points, torus, self.side.length())));
            }
        }
        loops
    }

    fn close(&self, ring: &[DVec2]) -> Loop {
        let mut points = vec![ring[0]];
        for &point in ring[1..].iter().chain(&ring[..1]) {
            points.push(points[points.len() - 1] + self.outline.torus.step(points[points.len() - 1], point));
        }
        let owner = |ends: &[DVec2]| {
            let inward = -(ends[1] - ends[0]).perp().normalize() * self.side.min_element();
            let at_depth = |depth: f64| self.outline.owner_at(ends[0].midpoint(ends[1]) + depth * inward);
            [0.01, 0.1, 0.3, 0.6, 1.0].into_iter().find_map(at_depth)
        };
        let found: Vec<Option<BoundaryOwner>> = points.windows(2).map(owner).collect();
        let mut last = found.iter().flatten().next_back().copied().unwrap_or(BoundaryOwner::Body(0));
        let mut owners = Vec::with_capacity(found.len());
        for owner in found {
            last = owner.unwrap_or(last);
            owners.push(last);
        }
        Loop { points, owners }
    }
}

/// `ring` with the corners put back that the squares have cut off.
fn sharpened(ring: &[DVec2], torus: PeriodicBox, diagonal: f64) -> Vec<DVec2> {
    let count = ring.len();
    let along = |n: usize| torus.step(ring[n % count], ring[(n + 1) % count]);
    let turn = |a: usize, b: usize| along(a).angle_to(along(b)).abs();
    let corner_after = |n: usize| {
        let before = along(n + count - 1);
        let after = along(n + 1);
        let is_cut = turn(n + count - 1, n + 1) > CORNER
            && turn(n + 2 * count - 2, n + count - 1).max(turn(n + 1, n + 2)) < CORNER / 3.0;
        let step = before * along(n).perp_dot(after) / before.perp_dot(after);
        (is_cut && step.length() < 2.0 * diagonal).then_some(ring[n] + step)
    };
    let corners: Vec<Option<DVec2>> = (0..count).map(corner_after).collect();
    let kept = |&n: &usize| corners[(n + count - 1) % count].is_none();
    (0..count).filter(kept).map(|n| corners[n].unwrap_or(ring[n])).collect()
}

impl Loop {
    /// The turning angle at the start of a segment, if there is a corner.
    pub fn corner_at(&self, segment: usize) -> Option<f64> {
        let before = segment.checked_sub(1).unwrap_or(self.owners.len() - 1);
        let along = |n: usize| self.points[n + 1] - self.points[n];
        let turn = along(before).angle_to(along(segment)).abs();
        (turn > CORNER || self.owners[before] != self.owners[segment]).then_some(turn)
    }

    /// The normal towards the fluid at a fractional segment index. At a corner it bisects the angle.
    pub fn normal_at(&self, position: f64) -> DVec2 {
        let count = self.owners.len() as f64;
        let of = |position: f64| {
            let n = (position.rem_euclid(count) as usize).min(self.owners.len() - 1);
            (self.points[n + 1] - self.points[n]).perp().normalize()
        };
        (of(position - 0.25) + of(position + 0.25)).normalize_or(of(position))
    }
}

/// The point of an [`Outline`] that is nearest to another.
pub struct NearestWall {
    pub distance: f64,
    pub loop_index: usize,
    /// The fractional index of its segment in that loop.
    pub position: f64,
}

impl Outline {
    /// Features smaller than `resolution` may be missed.
    pub fn new(torus: PeriodicBox, solids: Vec<Solid>, resolution: f64) -> Self {
        let mut outline = Self {
            torus,
            solids,
            loops: Vec::new(),
            middles: PointTree::new(torus, []),
            segments: Vec::new(),
            longest: 0.0,
        };
        let counts = (torus.size / resolution).ceil().clamp(DVec2::splat(16.0), DVec2::splat(MAX_SQUARES));
        outline.loops =
            MarchingSquares { outline: &outline, counts: counts.as_ivec2(), side: torus.size / counts }.loops();
        for (number, Loop { points, .. }) in outline.loops.iter().enumerate() {
            for (segment, ends) in points.windows(2).enumerate() {
                outline.middles.insert(ends[0].midpoint(ends[1]));
                outline.segments.push((number, segment));
                outline.longest = outline.longest.max(ends[0].distance(ends[1]));
            }
        }
        outline
    }

    /// What is at `point`, unless that is fluid.
    pub fn owner_at(&self, point: DVec2) -> Option<BoundaryOwner> {
        let torus = self.torus;
        let point = self.torus.wrap(point);
        let is_beyond = |side: &Side| match side.axis() {
            axis if torus.wraps.test(axis) => false,
            axis if side.is_high() => point[axis] > torus.max()[axis],
            axis => point[axis] < torus.min[axis],
        };
        let face = Side::ALL[..4].iter().copied().find(is_beyond).map(BoundaryOwner::DomainBc);
        face.or_else(|| self.solids.iter().position(|solid| solid.contains(point.extend(0.0))).map(BoundaryOwner::Body))
    }

    pub fn is_fluid(&self, point: DVec2) -> bool {
        self.owner_at(point).is_none()
    }

    /// The segments that may come within `radius` of `center`: (loop, segment), and the ends relative to `center`.
    fn near(&self, center: DVec2, radius: f64) -> impl Iterator<Item = ((usize, usize), [DVec2; 2])> {
        self.middles.within(center, radius + self.longest / 2.0).into_iter().map(|(n, middle)| {
            let (number, segment) = self.segments[n as usize];
            let half = (self.loops[number].points[segment + 1] - self.loops[number].points[segment]) / 2.0;
            ((number, segment), [middle - half, middle + half])
        })
    }

    /// The nearest boundary point within `radius`.
    pub fn nearest(&self, point: DVec2, radius: f64) -> Option<NearestWall> {
        let feet = self.near(point, radius).map(|((loop_index, segment), ends)| {
            let along = foot(DVec2::ZERO, ends);
            let distance = ends[0].lerp(ends[1], along).length();
            NearestWall { distance, loop_index, position: segment as f64 + along }
        });
        feet.filter(|wall| wall.distance <= radius).min_by(|a, b| a.distance.total_cmp(&b.distance))
    }

    /// A visibility test: whether a step from `eye`, of at most `radius`, meets no wall.
    pub fn sight(&self, eye: DVec2, radius: f64) -> impl Fn(DVec2) -> bool + use<> {
        let walls: Vec<[DVec2; 2]> = self.near(eye, radius).map(|(_, ends)| ends).collect();
        // The ends of two segments that meet may differ by rounding, and nothing must slip between them.
        let blocks = |step: DVec2, [from, to]: [DVec2; 2]| {
            let across = step.perp_dot(to - from);
            (0.0..=1.0).contains(&(from.perp_dot(to - from) / across))
                && (-1e-6..=1.000_001).contains(&(from.perp_dot(step) / across))
        };
        move |step| !walls.iter().any(|&wall| blocks(step, wall))
    }
}
