//! A Cartesian mesh with the same nodes in every cell: its corners, its centre, or its Gauss points.

use glam::{BVec2, DVec2, IVec2};

use super::{CellKind, Drawing, Mesh, Stencil, Visit};
use crate::case::Domain;

/// A point this many cells outside a body is on its surface.
const SLACK: f64 = 1e-4;

pub struct CartesianMesh {
    pub domain: Domain,
    pub wraps: BVec2,
    /// The positions of a cell's nodes along an axis, as fractions of the cell in [0, 1).
    node_offsets: Vec<f64>,
    /// The nodes along each axis.
    pub counts: IVec2,
    /// Whether each cell is part of the body. Empty if all are.
    filled: Vec<bool>,
}

/// The Lagrange basis polynomials of `nodes`, evaluated at `at`.
pub fn lagrange(nodes: &[f64], at: f64) -> Vec<f64> {
    let basis = |node: &f64| {
        let others = nodes.iter().filter(|&other| other != node);
        others.map(|other| (at - other) / (node - other)).product()
    };
    nodes.iter().map(basis).collect()
}

impl CartesianMesh {
    pub fn new(domain: &Domain, wraps: [bool; 2], node_offsets: Vec<f64>, filled: Vec<bool>) -> Self {
        let wraps = BVec2::from(wraps);
        let cells = domain.cells.truncate().as_ivec2();
        let mut counts = cells * node_offsets.len() as i32;
        if node_offsets == [0.0] {
            // There is one more corner than cells, unless the axis is periodic.
            counts += IVec2::from(!wraps);
        }
        if domain.dimensions == 1 {
            counts.y = 1;
        }
        Self { domain: *domain, wraps, counts, node_offsets, filled }
    }

    pub fn count(&self) -> usize {
        self.counts.as_usizevec2().element_product()
    }

    pub fn nodes(&self) -> impl Iterator<Item = IVec2> + use<> {
        let counts = self.counts;
        (0..counts.y).flat_map(move |y| (0..counts.x).map(move |x| IVec2::new(x, y)))
    }

    pub fn position(&self, node: IVec2) -> DVec2 {
        let per_cell = self.node_offsets.len();
        let in_cells =
            node.as_dvec2().map(|n| (n / per_cell as f64).floor() + self.node_offsets[n as usize % per_cell]);
        let at = self.domain.min.truncate() + self.domain.cell * in_cells;
        at * self.domain.axes().truncate().as_dvec2()
    }

    pub fn has_cell(&self, cell: IVec2) -> bool {
        let cells = self.domain.cells.truncate().as_ivec2();
        let cell = IVec2::select(self.wraps, cell.rem_euclid(cells), cell);
        if cell.min_element() < 0 || cell.cmpge(cells).any() {
            return false;
        }
        self.filled.is_empty() || self.filled[cell.x as usize + cells.x as usize * cell.y as usize]
    }

    /// Whether `point` is in the body or on its surface.
    pub fn contains(&self, point: DVec2) -> bool {
        let at = ((point - self.domain.min.truncate()) / self.domain.cell).clamp(DVec2::splat(-1e9), DVec2::splat(1e9));
        let nudges = [DVec2::ONE, DVec2::NEG_ONE, DVec2::ONE.perp(), -DVec2::ONE.perp()];
        nudges.iter().any(|&nudge| self.has_cell((at + SLACK * nudge).floor().as_ivec2()))
    }

    /// Interpolation weights along one axis: Lagrange's within a cell that has several nodes, and otherwise linear.
    fn weights_along(&self, axis: usize, coordinate: f64, may_extrapolate: bool) -> Vec<(i32, f64)> {
        let at = (coordinate - self.domain.min[axis]) / self.domain.cell;
        let count = self.counts[axis];
        let per_cell = self.node_offsets.len() as i32;
        if count == 1 {
            return vec![(0, 1.0)];
        }
        if per_cell > 1 {
            let cell = (at as i32).clamp(0, count / per_cell - 1);
            return (cell * per_cell..).zip(lagrange(&self.node_offsets, at - f64::from(cell))).collect();
        }
        let at = at - self.node_offsets[0];
        let first = if self.wraps.test(axis) { at.floor() as i32 } else { (at as i32).clamp(0, count - 2) };
        let fraction = at - f64::from(first);
        let fraction = if may_extrapolate { fraction } else { fraction.clamp(0.0, 1.0) };
        vec![(first.rem_euclid(count), 1.0 - fraction), ((first + 1).rem_euclid(count), fraction)]
    }

    /// The tensor product of the weights along x and y.
    fn stencil(&self, point: DVec2, may_extrapolate: bool) -> Vec<(IVec2, f64)> {
        let along_x = self.weights_along(0, point.x, may_extrapolate);
        let mut stencil = Vec::new();
        for (y, y_weight) in self.weights_along(1, point.y, may_extrapolate) {
            stencil.extend(along_x.iter().map(|&(x, x_weight)| (IVec2::new(x, y), x_weight * y_weight)));
        }
        stencil
    }

    fn index(&self, node: IVec2) -> u32 {
        (node.x + self.counts.x * node.y) as u32
    }
}

impl Mesh for CartesianMesh {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        let is_used = |&(node, _): &(IVec2, f64)| self.filled.is_empty() || self.contains(self.position(node));
        for (n, &point) in points.iter().enumerate() {
            if !self.contains(point) {
                continue;
            }
            let mut terms = self.stencil(point, true);
            if !terms.iter().all(is_used) {
                terms = self.stencil(point, false);
                terms.retain(is_used);
            }
            let sum: f64 = terms.iter().map(|(_, weight)| weight).sum();
            let stencil: Stencil = terms.into_iter().map(|(node, weight)| (self.index(node), weight / sum)).collect();
            visit(n, &stencil);
        }
    }

    fn drawing(&self) -> Drawing {
        let mut drawing = Drawing::empty(CellKind::of_grid(self.domain.dimensions));
        let mut point_of_node = vec![None; self.count()];
        for node in self.nodes() {
            let position = self.position(node);
            if self.contains(position) {
                point_of_node[self.index(node) as usize] = Some(drawing.points.len() as u32);
                drawing.points.push(position);
                drawing.nodes.push(self.index(node));
            }
        }
        let corners = &[IVec2::ZERO, IVec2::X, IVec2::ONE, IVec2::Y][..drawing.kind.points()];
        let diagonal = self.domain.axes().truncate().as_ivec2();
        for node in self.nodes().filter(|&node| (node + diagonal).cmplt(self.counts).all()) {
            let points: Option<Vec<u32>> =
                corners.iter().map(|&corner| point_of_node[self.index(node + corner) as usize]).collect();
            let middle = self.position(node).midpoint(self.position(node + diagonal));
            if let Some(points) = points
                && self.contains(middle)
            {
                drawing.cells.extend(points);
            }
        }
        drawing
    }
}
