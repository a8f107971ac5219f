//! An O-grid: rings of elements between a body and a closed line round it.

use std::f64::consts::TAU;

use glam::DVec2;
use rustfft::num_complex::Complex64;

use super::hull::{Hull, WallNodes};
use super::untangle::Rings;
use super::{Label, QuadMesh, place_in, point_at, running_sums};

/// The number of samples on a radial line, before it is divided into elements.
const FINE: u32 = 400;

/// The wall-normal sizes of the elements: a geometric series from `first`, capped at `most`.
#[derive(Clone, Copy)]
pub struct Layers {
    pub first: f64,
    pub growth: f64,
    pub most: f64,
}

impl Layers {
    /// The fractions of `length` at which the elements end, from 0 to 1.
    fn shares(&self, length: f64) -> Vec<f64> {
        let mut ends = vec![0.0];
        let mut size = self.first;
        while ends.len() < 3 || (ends[ends.len() - 1] + size.min(self.most) / 2.0 < length && ends.len() < 100_000) {
            ends.push(ends[ends.len() - 1] + size.min(self.most));
            size *= self.growth;
        }
        ends.iter().map(|end| end / ends[ends.len() - 1]).collect()
    }

    pub fn count(&self, length: f64) -> usize {
        self.shares(length).len() - 1
    }
}

/// The nodes between `wall` and `rim`, on a radial line from each wall node to its rim node.
fn rings(wall: &WallNodes, rim: &[DVec2], layers: Layers) -> Rings {
    let ends = wall.chart.logarithms(rim);
    let angles: Vec<f64> = ends.iter().map(|end| end.im - ends[0].im).chain([TAU]).collect();
    let rim_at = |angle: f64| {
        let place = place_in(&angles, (angle - ends[0].im).rem_euclid(TAU));
        let [before, after] = [0, 1].map(|n| ends[(place as usize + n) % ends.len()].re);
        before + place.fract() * (after - before)
    };
    // Each line leaves the wall at about a right angle, since the map is conformal, and stays within the rim as it
    // turns.
    let line = |(from, to): (&Complex64, &Complex64)| {
        let along = |share: f64| {
            let angle = from.im + (to - from).im * share * share;
            wall.chart.point(Complex64::new(from.re + (to.re.min(rim_at(angle)) - from.re) * share, angle))
        };
        let points: Vec<DVec2> = (0..=FINE).map(|n| along((f64::from(n) / f64::from(FINE)).powi(2))).collect();
        (running_sums(points.windows(2).map(|pair| pair[0].distance(pair[1]))), points)
    };
    let lines: Vec<_> = wall.images.iter().zip(&ends).map(line).collect();
    let lengths = || lines.iter().map(|(arcs, _)| arcs[FINE as usize]);
    let usual = (lengths().sum::<f64>() / lines.len() as f64).min(2.0 * lengths().fold(f64::INFINITY, f64::min));
    let shares = layers.shares(usual);
    let rows = 2 * shares.len() - 1;
    let mut nodes = Vec::new();
    for (((arcs, points), &end), &start) in lines.iter().zip(rim).zip(&wall.points) {
        // The first elements are equally thick on all lines, and the outer ones take up the difference.
        let depth = |n: usize| usual * shares[n] * (arcs[FINE as usize] / usual).powf(shares[n]);
        let node = |row: usize| point_at(points, place_in(arcs, depth(row / 2).midpoint(depth(row.div_ceil(2)))));
        nodes.extend([start].into_iter().chain((1..rows - 1).map(node)).chain([end]));
    }
    Rings { nodes, rows }
}

impl QuadMesh {
    /// Fills the gap between a body and the points `rim`, which go anticlockwise from a corner behind its anchor.
    pub(super) fn add_collar(&mut self, body: usize, hull: &Hull, rim: &[u32], layers: Layers) {
        let wall = hull.nodes(rim.len() / 2, layers.first);
        let outer: Vec<DVec2> = rim.iter().map(|&point| self.points[point as usize]).collect();
        let mut rings = rings(&wall, &outer, layers);
        rings.untangle(&wall.edges);
        let mut numbers = Vec::new();
        for (line, &end) in rings.nodes.chunks(rings.rows).zip(rim) {
            for &node in &line[..rings.rows - 1] {
                numbers.push(self.add_point(node));
            }
            numbers.push(end);
        }
        for nodes in rings.elements() {
            let points = nodes.map(|node| numbers[node]);
            self.add_element(points, self.tags.len() as u64 + 1);
            if rings.is_on_wall(nodes[0]) {
                self.label([points[0], points[6]], Label::Body(body));
            }
        }
    }
}
