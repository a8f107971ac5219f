//! A cloud of points in the fluid and on its walls.

use glam::DVec2;
use rayon::prelude::*;

use super::{Outline, Owner, PointTree};

/// For lines of sight, a point on a wall stands this share of its spacing off it.
const LIFT: f64 = 0.3;

/// The stretch of a wall from one point to the next, with the fluid on its left.
#[derive(Clone, Copy)]
pub struct WallPiece {
    pub ends: [u32; 2],
    pub owner: Owner,
}

/// A point on a wall: the number of its loop, and that of its segment with a fraction.
pub(super) type Berth = (usize, f64);

pub struct Cloud {
    pub outline: Outline,
    /// Those on walls come first, in their order along each. The others follow a curve that fills the plane.
    pub tree: PointTree,
    /// Of the points on walls, towards the fluid.
    pub normals: Vec<DVec2>,
    /// The one that starts at each of them.
    pub pieces: Vec<WallPiece>,
    /// The distance from each point to the nearest other.
    pub spacings: Vec<f64>,
    /// The line of its file that each point comes from, if there is one.
    lines: Vec<u64>,
}

impl Cloud {
    /// `berths` has an entry for each of `points`, and so has `lines` unless it is empty.
    pub(super) fn new(outline: Outline, points: &[DVec2], berths: &[Option<Berth>], lines: &[u64]) -> Self {
        let mut walls: Vec<(usize, Berth)> =
            berths.iter().enumerate().filter_map(|(n, berth)| Some((n, (*berth)?))).collect();
        walls.sort_by(|(_, a), (_, b)| a.0.cmp(&b.0).then(a.1.total_cmp(&b.1)));
        let along_curve = PointTree::new(outline.torus, points.iter().copied()).order().into_iter().map(|n| n as usize);
        let order: Vec<usize> =
            walls.iter().map(|wall| wall.0).chain(along_curve.filter(|&n| berths[n].is_none())).collect();
        let mut pieces = Vec::new();
        for ring in walls.chunk_by(|a, b| a.1.0 == b.1.0) {
            let first = pieces.len();
            let owners = &outline.loops[ring[0].1.0].owners;
            pieces.extend((0..ring.len()).map(|n| {
                let next = (n + 1) % ring.len();
                let middle = (ring[n].1.1 + ring[next].1.1 + if next == 0 { owners.len() as f64 } else { 0.0 }) / 2.0;
                WallPiece { ends: [n, next].map(|n| (first + n) as u32), owner: owners[middle as usize % owners.len()] }
            }));
        }
        let tree = PointTree::new(outline.torus, order.iter().map(|&n| points[n]));
        Self {
            normals: walls.iter().map(|&(_, (number, place))| outline.loops[number].normal_at(place)).collect(),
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

    /// Up to `count` points that `point` can see, nearest first, each with the step to it.
    pub fn neighbors(&self, point: usize, count: usize) -> Vec<(u32, DVec2)> {
        let center = self.points()[point];
        let lift = self.lift(point);
        let mut seen = Vec::new();
        for wanted in [count, 3 * count, 9 * count] {
            seen = self.tree.nearest(center, wanted, self.spacings[point] * (wanted as f64 / 2.5).sqrt());
            let sight = self.outline.sight(center + lift, 2.0 * seen.last().map_or(0.0, |last| last.1.length()));
            seen.retain(|&(other, step)| other as usize == point || sight(step + self.lift(other as usize) - lift));
            if seen.len() >= count {
                break;
            }
        }
        seen.truncate(count);
        seen
    }

    /// The point whose stencil serves at `place`: the nearest that is in sight. With the step to it.
    pub fn host_of(&self, place: DVec2, guess: f64) -> Option<(u32, DVec2)> {
        let near = self.tree.nearest(place, 1, guess).pop()?;
        let reach = near.1.length() + 2.0 * self.spacings[near.0 as usize];
        // A place on a wall may lie just behind the outline.
        let wall = self.outline.nearest(place, 0.02 * reach);
        let lift = wall.map_or(DVec2::ZERO, |(_, number, at)| 0.04 * reach * self.outline.loops[number].normal_at(at));
        let sight = self.outline.sight(place + lift, 1.5 * reach);
        let is_seen = |&(point, step): &(u32, DVec2)| sight(step + self.lift(point as usize) - lift);
        Some(near).filter(is_seen).or_else(|| self.tree.nearest(place, 8, reach).into_iter().find(is_seen))
    }

    /// The area of the fluid that is nearer to `point` than to any of its `neighbors`.
    pub fn area(&self, point: usize, neighbors: &[(u32, DVec2)]) -> f64 {
        let reach = neighbors.last().map_or(0.0, |last| last.1.length());
        let mut cell: Vec<DVec2> = [DVec2::X, DVec2::Y, -DVec2::X, -DVec2::Y].map(|corner| corner * reach).into();
        for &(_, step) in neighbors.iter().filter(|neighbor| neighbor.1 != DVec2::ZERO) {
            cell = clipped(&cell, step, step.length_squared() / 2.0);
        }
        let Some(&normal) = self.normals.get(point) else { return area_of(&cell) };
        // Each of the two pieces of wall bounds the half of the cell on its side of the normal.
        let before = (0..self.pieces.len()).map(|n| (point + self.pieces.len() - 1 + n) % self.pieces.len());
        let ends = [
            self.pieces[point].ends[1],
            before.map(|n| self.pieces[n].ends).find(|ends| ends[1] as usize == point).map_or(0, |ends| ends[0]),
        ];
        let half = |(end, side): (u32, f64)| {
            let along = side * self.outline.torus.step(self.points()[point], self.points()[end as usize]);
            area_of(&clipped(&clipped(&cell, side * normal.perp(), 0.0), -along.perp(), 0.0))
        };
        ends.into_iter().zip([1.0, -1.0]).map(half).sum()
    }
}

/// The distance from a point of `tree` to the nearest other.
pub(super) fn spacing_at(tree: &PointTree, point: DVec2) -> f64 {
    let guess = 0.3 * (tree.torus.size.element_product() / tree.points.len() as f64).sqrt();
    tree.nearest(point, 2, guess).get(1).map_or(tree.torus.size.length(), |other| other.1.length())
}

/// The part of a convex polygon whose product with `normal` is at most `limit`.
fn clipped(corners: &[DVec2], normal: DVec2, limit: f64) -> Vec<DVec2> {
    let mut kept = Vec::new();
    for (n, &from) in corners.iter().enumerate() {
        let to = corners[(n + 1) % corners.len()];
        let [start, end] = [from, to].map(|corner| corner.dot(normal) - limit);
        kept.extend((start <= 0.0).then_some(from));
        kept.extend((start * end < 0.0).then(|| from.lerp(to, start / (start - end))));
    }
    kept
}

fn area_of(corners: &[DVec2]) -> f64 {
    corners.iter().zip(corners.iter().cycle().skip(1)).map(|(from, &to)| from.perp_dot(to)).sum::<f64>() / 2.0
}
