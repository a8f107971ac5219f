//! Nodes that lie alike in every cell of the domain: on its corners, at its centre, or at several places in it.

use glam::{BVec2, DVec2, IVec2};

use super::{CellKind, Drawing, Mesh, Visit};
use crate::case::Domain;

/// A point this many cells outside a body is on its surface.
const SLACK: f64 = 1e-4;

pub struct CartesianMesh {
    pub domain: Domain,
    pub wraps: BVec2,
    /// Where a cell's nodes lie along an axis, from 0 to below 1.
    node_offsets: Vec<f64>,
    pub counts: IVec2,
    /// Whether each cell is part of the body. Empty if all are.
    filled: Vec<bool>,
}

/// The value at `at` of each polynomial that is 1 on one of `nodes` and 0 on the others.
pub fn lagrange(nodes: &[f64], at: f64) -> Vec<f64> {
    let of = |own: &f64| nodes.iter().filter(|node| *node != own).map(|node| (at - node) / (own - node)).product();
    nodes.iter().map(of).collect()
}

impl CartesianMesh {
    pub fn new(domain: &Domain, wraps: [bool; 2], node_offsets: Vec<f64>, filled: Vec<bool>) -> Self {
        let wraps = BVec2::from(wraps);
        let cells = domain.cells.truncate().as_ivec2();
        let counts = cells * node_offsets.len() as i32 + IVec2::from(!wraps) * i32::from(node_offsets == [0.0]);
        Self {
            domain: *domain,
            wraps,
            counts: counts.with_y(if domain.dimensions > 1 { counts.y } else { 1 }),
            node_offsets,
            filled,
        }
    }

    pub fn count(&self) -> usize {
        self.counts.as_usizevec2().element_product()
    }

    pub fn nodes(&self) -> impl Iterator<Item = IVec2> + use<> {
        let counts = self.counts;
        (0..counts.y).flat_map(move |y| (0..counts.x).map(move |x| IVec2::new(x, y)))
    }

    pub fn position(&self, node: IVec2) -> DVec2 {
        let each = self.node_offsets.len() as i32;
        let at = self.domain.min.truncate()
            + self.domain.cell
                * node
                    .as_dvec2()
                    .map(|n| (n / f64::from(each)).floor() + self.node_offsets[n as usize % each as usize]);
        at * self.domain.axes().truncate().as_dvec2()
    }

    pub fn has_cell(&self, cell: IVec2) -> bool {
        let cells = self.domain.cells.truncate().as_ivec2();
        let cell = IVec2::select(self.wraps, cell.rem_euclid(cells), cell);
        let is_filled = || self.filled.get(cell.x as usize + cells.x as usize * cell.y as usize).is_none_or(|&is| is);
        cell.min_element() >= 0 && cell.cmplt(cells).all() && is_filled()
    }

    /// Whether `point` is in the body or on its surface.
    pub fn contains(&self, point: DVec2) -> bool {
        let at = ((point - self.domain.min.truncate()) / self.domain.cell).clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let nudges = [DVec2::ONE, DVec2::NEG_ONE, DVec2::ONE.perp(), -DVec2::ONE.perp()];
        nudges.iter().any(|&nudge| self.has_cell((at + SLACK * nudge).floor().as_ivec2()))
    }

    /// Several nodes of a cell make a polynomial there. Single ones are joined by lines.
    fn along(&self, axis: usize, place: f64, may_extrapolate: bool) -> Vec<(i32, f64)> {
        let at = (place - self.domain.min[axis]) / self.domain.cell;
        let count = self.counts[axis];
        let each = self.node_offsets.len() as i32;
        if count == 1 {
            return vec![(0, 1.0)];
        }
        if each > 1 {
            let cell = (at as i32).clamp(0, count / each - 1);
            return (cell * each..).zip(lagrange(&self.node_offsets, at - f64::from(cell))).collect();
        }
        let at = at - self.node_offsets[0];
        let first = if self.wraps.test(axis) { at.floor() as i32 } else { (at as i32).clamp(0, count - 2) };
        let share = if may_extrapolate { at - f64::from(first) } else { (at - f64::from(first)).clamp(0.0, 1.0) };
        vec![(first.rem_euclid(count), 1.0 - share), ((first + 1).rem_euclid(count), share)]
    }

    fn stencil(&self, point: DVec2, may_extrapolate: bool) -> Vec<(IVec2, f64)> {
        let [xs, ys] = [0, 1].map(|axis| self.along(axis, point[axis], may_extrapolate));
        ys.iter().flat_map(|y| xs.iter().map(|x| (IVec2::new(x.0, y.0), x.1 * y.1))).collect()
    }

    fn index(&self, node: IVec2) -> u32 {
        (node.x + self.counts.x * node.y) as u32
    }
}

impl Mesh for CartesianMesh {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        let is_used = |term: &(IVec2, f64)| self.filled.is_empty() || self.contains(self.position(term.0));
        for (n, &point) in points.iter().enumerate().filter(|own| self.contains(*own.1)) {
            let mut terms = self.stencil(point, true);
            if !terms.iter().all(is_used) {
                terms = self.stencil(point, false).into_iter().filter(is_used).collect();
            }
            let sum: f64 = terms.iter().map(|term| term.1).sum();
            visit(n, &terms.into_iter().map(|(node, weight)| (self.index(node), weight / sum)).collect::<Vec<_>>());
        }
    }

    fn drawing(&self) -> Drawing {
        let kind = if self.domain.dimensions == 1 { CellKind::Line } else { CellKind::Quadrilateral };
        let mut drawing = Drawing { points: Vec::new(), nodes: Vec::new(), kind, cells: Vec::new() };
        let mut numbers = Vec::new();
        for (node, position) in self.nodes().map(|node| (node, self.position(node))) {
            numbers.push(self.contains(position).then_some(drawing.points.len() as u32));
            drawing.points.extend(self.contains(position).then_some(position));
            drawing.nodes.extend(self.contains(position).then(|| self.index(node)));
        }
        let corners = &[IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y][..kind.points()];
        let span = self.domain.axes().truncate().as_ivec2();
        for node in self.nodes().filter(|&node| (node + span).cmplt(self.counts).all()) {
            let points: Option<Vec<u32>> =
                corners.iter().map(|&corner| numbers[self.index(node + corner) as usize]).collect();
            let middle = self.position(node).midpoint(self.position(node + span));
            drawing.cells.extend(points.filter(|_| self.contains(middle)).into_iter().flatten());
        }
        drawing
    }
}
