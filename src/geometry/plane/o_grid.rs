//! An O-grid: rings of elements between a body and a closed line round it.

use std::f64::consts::TAU;

use glam::DVec2;
use rustfft::num_complex::Complex64;

use super::untangle::OGrid;
use super::wall_shape::{WallNodes, WallShape};
use super::{Label, QuadMesh, fractional_index, point_at, prefix_sums};

/// The number of samples on a radial line, before it is divided into elements.
const FINE: u32 = 400;

/// The wall-normal sizes of the elements: a geometric series from `first`, capped at `most`.
#[derive(Clone, Copy)]
pub struct LayerSizes {
    pub first: f64,
    pub growth: f64,
    pub most: f64,
}

impl LayerSizes {
    /// The fractions of `length` at which the elements end, from 0 to 1.
    fn fractions(&self, length: f64) -> Vec<f64> {
        let mut ends = vec![0.0];
        let mut size = self.first;
        while ends.len() < 3 || (ends[ends.len() - 1] + size.min(self.most) / 2.0 < length && ends.len() < 100_000) {
            ends.push(ends[ends.len() - 1] + size.min(self.most));
            size *= self.growth;
        }
        ends.iter().map(|end| end / ends[ends.len() - 1]).collect()
    }

    pub fn count(&self, length: f64) -> usize {
        self.fractions(length).len() - 1
    }
}

/// The nodes between `wall` and `rim`, on a radial line from each wall node to its rim node.
fn radial_grid(wall: &WallNodes, rim: &[DVec2], layers: LayerSizes) -> OGrid {
    let ends = wall.conformal_map.logarithms(rim);
    let angles: Vec<f64> = ends.iter().map(|end| end.im - ends[0].im).chain([TAU]).collect();
    let rim_at = |angle: f64| {
        let position = fractional_index(&angles, (angle - ends[0].im).rem_euclid(TAU));
        let [before, after] = [0, 1].map(|n| ends[(position as usize + n) % ends.len()].re);
        before + position.fract() * (after - before)
    };
    // Each line leaves the wall at about a right angle, since the map is conformal, and stays within the rim as it
    // turns.
    let line = |(from, to): (&Complex64, &Complex64)| {
        let along = |fraction: f64| {
            let angle = from.im + (to - from).im * fraction * fraction;
            wall.conformal_map.point(Complex64::new(from.re + (to.re.min(rim_at(angle)) - from.re) * fraction, angle))
        };
        let points: Vec<DVec2> = (0..=FINE).map(|n| along((f64::from(n) / f64::from(FINE)).powi(2))).collect();
        (prefix_sums(points.windows(2).map(|pair| pair[0].distance(pair[1]))), points)
    };
    let lines: Vec<_> = wall.images.iter().zip(&ends).map(line).collect();
    let lengths = || lines.iter().map(|(arcs, _)| arcs[FINE as usize]);
    let usual = (lengths().sum::<f64>() / lines.len() as f64).min(2.0 * lengths().fold(f64::INFINITY, f64::min));
    let fractions = layers.fractions(usual);
    let rows = 2 * fractions.len() - 1;
    let mut nodes = Vec::new();
    for (((arcs, points), &end), &start) in lines.iter().zip(rim).zip(&wall.points) {
        // The first elements are equally thick on all lines, and the outer ones take up the difference.
        let depth = |n: usize| usual * fractions[n] * (arcs[FINE as usize] / usual).powf(fractions[n]);
        let node =
            |row: usize| point_at(points, fractional_index(arcs, depth(row / 2).midpoint(depth(row.div_ceil(2)))));
        nodes.extend([start].into_iter().chain((1..rows - 1).map(node)).chain([end]));
    }
    OGrid { nodes, rows }
}

impl QuadMesh {
    /// Fills the gap between a body and the points `rim`, which go anticlockwise from a corner behind its anchor.
    pub(super) fn add_o_grid(&mut self, body: usize, wall_shape: &WallShape, rim: &[u32], layers: LayerSizes) {
        let wall = wall_shape.nodes(rim.len() / 2, layers.first);
        let outer: Vec<DVec2> = rim.iter().map(|&point| self.points[point as usize]).collect();
        let mut grid = radial_grid(&wall, &outer, layers);
        grid.untangle(&wall.edges);
        let mut numbers = Vec::new();
        for (line, &end) in grid.nodes.chunks(grid.rows).zip(rim) {
            for &node in &line[..grid.rows - 1] {
                numbers.push(self.add_point(node));
            }
            numbers.push(end);
        }
        for nodes in grid.elements() {
            let points = nodes.map(|node| numbers[node]);
            self.add_element(points, self.tags.len() as u64 + 1);
            if grid.is_on_wall(nodes[0]) {
                self.label([points[0], points[6]], Label::Body(body));
            }
        }
    }
}
