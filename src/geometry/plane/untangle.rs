//! Untangles the inverted elements of an O-grid, as at a cambered trailing edge or in a tight hollow.
//! Their nodes move to minimise a distortion measure that is finite for folded elements too (Garanzha et al. 2021).

use std::array::from_fn;

use glam::{DMat2, DVec2};

use super::Element;

/// A sharper edge is opened to this angle, in radians: the two elements beside it share the rest of a full turn, and
/// each needs less than half.
/// Guarded by `blunt_and_cusped_sections_keep_their_area_and_run`.
const MIN_WEDGE: f64 = 0.1;
/// The region that moves grows by a ring of elements in each round, and the penalty on a fold stiffens.
const ROUNDS: i32 = 8;
/// The sweeps over its nodes in each round. Guarded by `every_kind_of_naca_section_gets_a_default_mesh`.
const SWEEPS: usize = 12;
/// The weight of keeping an element's area, beside that of keeping its shape.
/// Guarded by `every_kind_of_naca_section_gets_a_default_mesh`.
const AREA_WEIGHT: f64 = 0.3;

/// The nodes of an O-grid, line after line. Each line has `rows` nodes, from the wall to the rim.
pub struct OGrid {
    pub nodes: Vec<DVec2>,
    pub rows: usize,
}

/// An element, and the rectangle that is its ideal shape.
struct IdealElement {
    nodes: [usize; 9],
    half_sides: DVec2,
    /// A corner at a sharp edge, whose angle is set beforehand.
    set_corner: Option<usize>,
}

impl IdealElement {
    /// `softness` is the Jacobian below which the penalty stops being a barrier.
    fn distortion(&self, positions: &[DVec2], softness: f64) -> f64 {
        let element = Element(self.nodes.map(|node| positions[node]));
        let at_node = |node: usize| {
            let local = Element::local_of(node) * if self.set_corner == Some(node) { 0.7 } else { 1.0 };
            let jacobian = element.jacobian(local) * DMat2::from_diagonal(self.half_sides.recip());
            let area = jacobian.determinant();
            let positive_area = (area + area.hypot(softness)) / 2.0;
            let stretch = jacobian.x_axis.length_squared() + jacobian.y_axis.length_squared();
            ((1.0 - AREA_WEIGHT) * stretch + AREA_WEIGHT * (area * area + 1.0)) / positive_area
        };
        (0..9).map(at_node).sum()
    }
}

/// The direction in which a quadratic side leaves its first node.
fn tangent([from, middle, to]: [DVec2; 3]) -> DVec2 {
    4.0 * middle - 3.0 * from - to
}

/// The middle node that gives a side this `tangent`.
fn middle_for(tangent: DVec2, [from, _, to]: [DVec2; 3]) -> DVec2 {
    (tangent + 3.0 * from + to) / 4.0
}

impl OGrid {
    fn lines(&self) -> usize {
        self.nodes.len() / self.rows
    }

    fn index(&self, line: usize, row: usize) -> usize {
        line % self.lines() * self.rows + row
    }

    pub fn is_on_wall(&self, node: usize) -> bool {
        node.is_multiple_of(self.rows)
    }

    /// The nodes of each element, ring after ring.
    pub fn elements(&self) -> Vec<[usize; 9]> {
        let ring = |row: usize| {
            (0..self.lines()).step_by(2).map(move |line| from_fn(|n| self.index(line + n / 3, row + n % 3)))
        };
        (0..self.rows - 1).step_by(2).flat_map(ring).collect()
    }

    fn element(&self, nodes: &[usize; 9]) -> Element {
        Element(nodes.map(|node| self.nodes[node]))
    }

    /// Makes the line from the sharp edge at `line` halve the angle there. Returns the node that does so.
    fn bisect_edge(&mut self, line: usize) -> usize {
        let ahead = [0, 1, 2].map(|step| self.index(line + step, 0));
        let behind = [0, 1, 2].map(|step| self.index(line + self.lines() - step, 0));
        let outward = [0, 1, 2].map(|row| self.index(line, row));
        let [ahead_side, behind_side, outward_side] =
            [ahead, behind, outward].map(|side| side.map(|node| self.nodes[node]));
        let wedge = tangent(ahead_side).angle_to(tangent(behind_side));
        let opening = (MIN_WEDGE - wedge).max(0.0) / 2.0;
        self.nodes[ahead[1]] = middle_for(DVec2::from_angle(-opening).rotate(tangent(ahead_side)), ahead_side);
        self.nodes[behind[1]] = middle_for(DVec2::from_angle(opening).rotate(tangent(behind_side)), behind_side);
        let bisector = -DVec2::from_angle(wedge / 2.0).rotate(tangent(ahead_side).normalize());
        let length = outward_side[0].distance(outward_side[2]);
        self.nodes[outward[1]] = outward_side[0] + bisector * length / 2.0;
        self.nodes[outward[2]] = outward_side[0] + bisector * length;
        outward[1]
    }

    /// Moves `node` to lower the distortion of the elements `around` it, by a line search along the axes of the first.
    fn relax(&mut self, node: usize, around: &[&IdealElement], softness: f64) {
        let distortion =
            |positions: &[DVec2]| -> f64 { around.iter().map(|target| target.distortion(positions, softness)).sum() };
        let axes = self.element(&around[0].nodes).jacobian(DVec2::ZERO);
        let normal = axes.y_axis.perp().normalize_or(DVec2::X);
        let mut least = distortion(&self.nodes);
        for step in [normal * around[0].half_sides.x, normal.perp() * around[0].half_sides.y] {
            let start = self.nodes[node];
            let mut best = start;
            for fraction in [0.3, -0.3, 0.1, -0.1, 0.03, -0.03] {
                self.nodes[node] = start + fraction * step;
                let tried = distortion(&self.nodes);
                if tried < least {
                    least = tried;
                    best = self.nodes[node];
                    break;
                }
            }
            self.nodes[node] = best;
        }
    }

    /// The rectangle with the mean side lengths of the element with these `nodes`.
    fn ideal_element(&self, nodes: [usize; 9], edges: &[usize]) -> IdealElement {
        let at = nodes.map(|node| self.nodes[node]);
        let mean_length =
            |sides: [[usize; 2]; 3]| sides.map(|[from, to]| at[from].distance(at[to])).iter().sum::<f64>() / 3.0;
        let sides = DVec2::new(mean_length([[0, 2], [3, 5], [6, 8]]), mean_length([[0, 6], [1, 7], [2, 8]]));
        let set_corner = nodes.iter().position(|&node| edges.iter().any(|&line| node == self.index(line, 0)));
        IdealElement { nodes, half_sides: sides / 2.0, set_corner }
    }

    /// Untangles the grid, if it has a folded element. `edges` are the radial lines that start at a sharp edge.
    pub fn untangle(&mut self, edges: &[usize]) {
        let elements = self.elements();
        if elements.iter().all(|nodes| !self.element(nodes).is_folded()) {
            return;
        }
        let mut is_fixed: Vec<bool> =
            (0..self.nodes.len()).map(|node| [0, self.rows - 1].contains(&(node % self.rows))).collect();
        for &line in edges {
            let middle = self.bisect_edge(line);
            is_fixed[middle..=middle + 1].fill(true);
        }
        let targets: Vec<IdealElement> = elements.iter().map(|&nodes| self.ideal_element(nodes, edges)).collect();
        let mut around = vec![Vec::new(); self.nodes.len()];
        for target in &targets {
            for node in target.nodes {
                around[node].push(target);
            }
        }

        let mut moves = vec![false; self.nodes.len()];
        for round in 0..ROUNDS {
            let is_poor = |target: &IdealElement| {
                let element = self.element(&target.nodes);
                element.is_folded() || (round == 0 && target.set_corner.is_some())
            };
            if !targets.iter().any(is_poor) {
                return;
            }
            let region: Vec<&IdealElement> = targets
                .iter()
                .filter(|target| is_poor(target) || target.nodes.iter().any(|&node| moves[node]))
                .collect();
            for node in region.iter().flat_map(|target| target.nodes) {
                moves[node] = true;
            }
            let free: Vec<usize> = (0..self.nodes.len()).filter(|&node| moves[node] && !is_fixed[node]).collect();
            for _ in 0..SWEEPS {
                for &node in &free {
                    self.relax(node, &around[node], 0.2 * 0.5f64.powi(round));
                }
            }
        }
    }
}
