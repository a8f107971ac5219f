//! A cloud of points in the fluid and on its walls.

use glam::DVec2;
use rayon::prelude::*;

use super::{BoundaryOwner, Outline, PointTree};

/// For visibility tests, a wall point is lifted off the wall by this fraction of its spacing. Without the lift, a
/// convex wall would hide neighbouring wall points from each other. With more, stencils would see round the ends of
/// thin walls.
/// Guarded by `a_wall_that_turns_feels_the_analytic_torque_roughly_with_six_spacings_in_its_radius`.
const LIFT: f64 = 0.3;

/// The stretch of a wall from one point to the next, with the fluid on its left.
#[derive(Clone, Copy)]
pub struct WallPiece {
    pub ends: [u32; 2],
    pub owner: BoundaryOwner,
}

/// A position on a wall.
#[derive(Clone, Copy)]
pub(super) struct WallLocation {
    pub loop_index: usize,
    /// The index of the loop's segment, plus the fraction along it.
    pub position: f64,
}

pub struct Cloud {
    pub outline: Outline,
    /// The points. Wall points come first, in order along each wall; the others follow a space-filling curve.
    pub tree: PointTree,
    /// The normal at each wall point, towards the fluid.
    pub normals: Vec<DVec2>,
    /// The piece of wall that starts at each wall point.
    pub pieces: Vec<WallPiece>,
    /// The distance from each point to the nearest other.
    pub spacings: Vec<f64>,
    /// The line of its file that each point comes from, if there is one.
    lines: Vec<u64>,
}

impl Cloud {
    /// `wall_locations` has an entry for each of `points`, and so has `lines` unless it is empty.
    pub(super) fn new(
        outline: Outline,
        points: &[DVec2],
        wall_locations: &[Option<WallLocation>],
        lines: &[u64],
    ) -> Self {
        let mut walls: Vec<(usize, WallLocation)> =
            wall_locations.iter().enumerate().filter_map(|(n, wall_location)| Some((n, (*wall_location)?))).collect();
        walls.sort_by(|(_, a), (_, b)| a.loop_index.cmp(&b.loop_index).then(a.position.total_cmp(&b.position)));
        let along_curve = PointTree::new(outline.torus, points.iter().copied()).order().into_iter().map(|n| n as usize);
        let order: Vec<usize> =
            walls.iter().map(|&(n, _)| n).chain(along_curve.filter(|&n| wall_locations[n].is_none())).collect();
        let locations: Vec<WallLocation> = walls.into_iter().map(|(_, location)| location).collect();
        let mut pieces = Vec::new();
        for ring in locations.chunk_by(|a, b| a.loop_index == b.loop_index) {
            let first = pieces.len();
            let owners = &outline.loops[ring[0].loop_index].owners;
            for n in 0..ring.len() {
                let next = (n + 1) % ring.len();
                let wrap = if next == 0 { owners.len() as f64 } else { 0.0 };
                let middle = (ring[n].position + ring[next].position + wrap) / 2.0;
                let ends = [(first + n) as u32, (first + next) as u32];
                pieces.push(WallPiece { ends, owner: owners[middle as usize % owners.len()] });
            }
        }
        let tree = PointTree::new(outline.torus, order.iter().map(|&n| points[n]));
        Self {
            normals: locations.iter().map(|at| outline.loops[at.loop_index].normal_at(at.position)).collect(),
            spacings: tree.points.par_iter().map(|&point| spacing_at(&tree, point)).collect(),
            lines: order.iter().filter_map(|&n| lines.get(n).copied()).collect(),
            outline,
            tree,
            pieces,
        }
    }

    pub fn points(&self) -> &[DVec2] {
        &self.tree.points
    }

    /// A point, as messages call it.
    pub fn name_of(&self, point: usize) -> String {
        let line = self.lines.get(point).map_or(String::new(), |line| format!(" (line {line})"));
        format!("the point {}{line}", super::shown(self.points()[point]))
    }

    fn lift(&self, point: usize) -> DVec2 {
        self.normals.get(point).map_or(DVec2::ZERO, |normal| LIFT * self.spacings[point] * *normal)
    }

    /// Up to `count` points that are visible from `point`, nearest first, each with the vector to it.
    pub fn neighbors(&self, point: usize, count: usize) -> Vec<(u32, DVec2)> {
        let center = self.points()[point];
        let lift = self.lift(point);
        let mut seen = Vec::new();
        for wanted in [count, 3 * count, 9 * count] {
            seen = self.tree.nearest(center, wanted, self.spacings[point] * (wanted as f64 / 2.5).sqrt());
            let sight = self.outline.sight(center + lift, 2.0 * seen.last().map_or(0.0, |(_, step)| step.length()));
            seen.retain(|&(other, step)| other as usize == point || sight(step + self.lift(other as usize) - lift));
            if seen.len() >= count {
                break;
            }
        }
        seen.truncate(count);
        seen
    }

    /// The nearest point that is visible from `place`, whose stencil serves there, and the vector to that point.
    /// `guess` is the radius at which the search starts.
    pub fn host_of(&self, place: DVec2, guess: f64) -> Option<(u32, DVec2)> {
        let near = self.tree.nearest(place, 1, guess).pop()?;
        let (nearest, offset) = near;
        let reach = offset.length() + 2.0 * self.spacings[nearest as usize];
        // A place on a wall may lie just behind the outline.
        let lift = match self.outline.nearest(place, 0.02 * reach) {
            Some(wall) => 0.04 * reach * self.outline.loops[wall.loop_index].normal_at(wall.position),
            None => DVec2::ZERO,
        };
        let sight = self.outline.sight(place + lift, 1.5 * reach);
        let is_seen = |&(point, step): &(u32, DVec2)| sight(step + self.lift(point as usize) - lift);
        if is_seen(&near) { Some(near) } else { self.tree.nearest(place, 8, reach).into_iter().find(is_seen) }
    }

    /// The area of the Voronoi cell of `point` among its `neighbors`, clipped to the fluid.
    pub fn area(&self, point: usize, neighbors: &[(u32, DVec2)]) -> f64 {
        let reach = neighbors.last().map_or(0.0, |(_, step)| step.length());
        let mut cell: Vec<DVec2> = [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].map(|corner| corner * reach).into();
        for &(_, step) in neighbors.iter().filter(|&&(_, step)| step != DVec2::ZERO) {
            cell = clipped(&cell, step, step.length_squared() / 2.0);
        }
        let Some(&normal) = self.normals.get(point) else { return area_of(&cell) };
        // Each of the two pieces of wall bounds the half of the cell on its side of the normal.
        let before = (0..self.pieces.len()).map(|n| (point + self.pieces.len() - 1 + n) % self.pieces.len());
        let ends = [
            self.pieces[point].ends[1],
            before.map(|n| self.pieces[n].ends).find(|ends| ends[1] as usize == point).map_or(0, |ends| ends[0]),
        ];
        let half = |end: u32, side: f64| {
            let along = side * self.outline.torus.step(self.points()[point], self.points()[end as usize]);
            area_of(&clipped(&clipped(&cell, side * normal.perp(), 0.0), -along.perp(), 0.0))
        };
        half(ends[0], 1.0) + half(ends[1], -1.0)
    }
}

/// The distance from a point of `tree` to the nearest other.
pub(super) fn spacing_at(tree: &PointTree, point: DVec2) -> f64 {
    let guess = 0.3 * (tree.torus.size.element_product() / tree.points.len() as f64).sqrt();
    tree.nearest(point, 2, guess).get(1).map_or(tree.torus.size.length(), |(_, step)| step.length())
}

/// Clips a convex polygon to the half-plane x . `normal` <= `limit` (Sutherland and Hodgman).
fn clipped(corners: &[DVec2], normal: DVec2, limit: f64) -> Vec<DVec2> {
    let mut kept = Vec::new();
    for (n, &from) in corners.iter().enumerate() {
        let to = corners[(n + 1) % corners.len()];
        let [start, end] = [from, to].map(|corner| corner.dot(normal) - limit);
        if start <= 0.0 {
            kept.push(from);
        }
        if start * end < 0.0 {
            kept.push(from.lerp(to, start / (start - end)));
        }
    }
    kept
}

fn area_of(corners: &[DVec2]) -> f64 {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(from, &to)| from.perp_dot(to)).sum::<f64>() / 2.0
}
