//! A mesh of biquadratic elements: the numbering of its nodes, the elements round each, and interpolation.
//!
//! A point is a position in the mesh as it was read or generated. A node is an unknown, which periodic points share.

use std::sync::{Arc, OnceLock};

use glam::DVec2;
use rayon::prelude::*;

use super::boundary::Boundary;
use crate::geometry::plane::{Element, ElementLocator, QuadMesh, SIMPSON};
use crate::solvers::unstructured::{CellKind, Drawing, Mesh, Visit};

/// The nodes of this many elements are sorted by their local number, so that neighbouring threads branch alike.
const RUN: usize = 64;
/// At a corner whose angle has a smaller sine the mapping is nearly singular, so the gradient is taken further in. A
/// higher limit treats more corners so, and their gradients are then not those at the node.
/// It is the sine of 17 degrees, a choice and not a fit. This and the next are guarded by
/// `blunt_and_cusped_sections_keep_their_area_and_run`, whose cusps have such corners.
const FLAT_SINE: f64 = 0.3;
/// The gradient of a flat corner is taken at this fraction of the way from the centre to it.
pub const FLAT_GRADIENT_POINT: f64 = 0.5;
/// The local nodes in the order of VTK's biquadratic quadrilateral.
const VTK_ORDER: [usize; Element::NODES] = [0, 2, 8, 6, 1, 5, 7, 3, 4];
/// The node of a point that no element has.
const NO_NODE: u32 = u32::MAX;

/// An element that a node belongs to.
#[derive(Clone, Copy)]
pub struct Incidence {
    pub element: usize,
    /// The node's number within the element.
    pub local_node: usize,
    /// Whether it is a corner with an angle near 0 or 180 degrees.
    pub is_flat: bool,
}

pub struct Numbering {
    /// The node of each point.
    node_of: Vec<u32>,
    /// A point of each node.
    point_of: Vec<u32>,
    /// The count of nodes on the boundary, which come first.
    pub on_boundary: usize,
    /// The elements of each node.
    pub incidences: Vec<Vec<Incidence>>,
}

pub struct AleMesh {
    pub quads: QuadMesh,
    pub numbering: Arc<Numbering>,
    locator: OnceLock<ElementLocator>,
}

impl Incidence {
    /// The local coordinates at which the node's gradient is taken.
    fn gradient_point(self) -> DVec2 {
        Element::local_of(self.local_node) * if self.is_flat { FLAT_GRADIENT_POINT } else { 1.0 }
    }
}

impl Numbering {
    fn new(quads: &QuadMesh, boundary: &Boundary) -> Self {
        let mut node_of_master = vec![NO_NODE; quads.points.len()];
        let mut point_of = Vec::new();
        let mut add = |point: u32, point_of: &mut Vec<u32>| {
            let node = &mut node_of_master[boundary.periodic_masters[point as usize] as usize];
            if *node == NO_NODE {
                *node = point_of.len() as u32;
                point_of.push(point);
            }
        };
        for point in boundary.sides.iter().flat_map(|side| side.points) {
            add(point, &mut point_of);
        }
        let on_boundary = point_of.len();
        for run in quads.elements.chunks(RUN) {
            for local_node in (0..Element::NODES).rev() {
                for element in run {
                    add(element[local_node], &mut point_of);
                }
            }
        }
        let node_of: Vec<u32> =
            boundary.periodic_masters.iter().map(|&master| node_of_master[master as usize]).collect();
        let mut incidences = vec![Vec::new(); point_of.len()];
        for (element, points) in quads.elements.iter().enumerate() {
            for (local_node, &point) in points.iter().enumerate() {
                let axes = quads.element(element).jacobian(Element::local_of(local_node));
                let is_flat = axes.determinant() < FLAT_SINE * axes.x_axis.length() * axes.y_axis.length();
                incidences[node_of[point as usize] as usize].push(Incidence { element, local_node, is_flat });
            }
        }
        Self { node_of, point_of, on_boundary, incidences }
    }
}

impl AleMesh {
    pub fn new(quads: QuadMesh, boundary: &Boundary) -> Self {
        Self { numbering: Numbering::new(&quads, boundary).into(), quads, locator: OnceLock::new() }
    }

    /// A copy with its nodes at `positions`.
    pub fn moved(&self, positions: &[DVec2]) -> Self {
        let mut quads = self.quads.clone();
        for (point, &node) in quads.points.iter_mut().zip(&self.numbering.node_of) {
            if node != NO_NODE {
                *point += positions[node as usize] - self.position(node as usize);
            }
        }
        Self { quads, numbering: self.numbering.clone(), locator: OnceLock::new() }
    }

    pub fn count(&self) -> usize {
        self.numbering.point_of.len()
    }

    pub fn position(&self, node: usize) -> DVec2 {
        self.quads.points[self.numbering.point_of[node] as usize]
    }

    pub fn node_of(&self, point: u32) -> u32 {
        self.numbering.node_of[point as usize]
    }

    pub fn nodes_of<const N: usize>(&self, points: [u32; N]) -> [u32; N] {
        points.map(|point| self.node_of(point))
    }

    /// A node's weight in Simpson's rule over the mesh.
    pub fn area(&self, node: usize) -> f64 {
        let in_element = |&Incidence { element, local_node, .. }: &Incidence| {
            let jacobian = self.quads.element(element).jacobian(Element::local_of(local_node));
            SIMPSON[local_node % 3] * SIMPSON[local_node / 3] * jacobian.determinant()
        };
        self.numbering.incidences[node].iter().map(in_element).sum()
    }

    /// The least distance from a node to the outline of the elements round it.
    pub fn clearance(&self) -> f64 {
        let elements = (0..self.quads.elements.len()).into_par_iter();
        elements.map(|element| self.quads.element(element).clearance()).reduce(|| f64::INFINITY, f64::min)
    }

    /// For each point of a side: its weight in Simpson's rule along the side, times the normal into the fluid.
    pub fn facets(&self, side: [u32; 3]) -> [DVec2; 3] {
        let [from, middle, to] = side.map(|point| self.quads.points[point as usize]);
        [0, 1, 2].map(|n| SIMPSON[n] * ((to - from) / 2.0 + (n as f64 - 1.0) * (from + to - 2.0 * middle)).perp())
    }
}

impl Mesh for AleMesh {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        self.locator.get_or_init(|| ElementLocator::new(&self.quads)).find_each(
            &self.quads,
            points,
            |n, element, local| {
                let nodes = self.nodes_of(self.quads.elements[element]);
                let weights = Element::weights(local);
                visit(n, &std::array::from_fn::<_, { Element::NODES }, _>(|k| (nodes[k], weights[k])));
            },
        );
    }

    fn drawing(&self) -> Drawing {
        let mut drawing = Drawing::empty(CellKind::Biquadratic);
        let mut drawn_point = Vec::new();
        for (&point, &node) in self.quads.points.iter().zip(&self.numbering.node_of) {
            drawn_point.push(drawing.points.len() as u32);
            if node != NO_NODE {
                drawing.points.push(point);
                drawing.nodes.push(node);
            }
        }
        for element in &self.quads.elements {
            drawing.cells.extend(VTK_ORDER.map(|local_node| drawn_point[element[local_node] as usize]));
        }
        drawing
    }

    /// The gradient at a node is the mean over its elements.
    fn gradients(&self, values: &[f32]) -> Vec<DVec2> {
        let in_element = |incidence: &Incidence| {
            let at = incidence.gradient_point();
            let nodes = self.nodes_of(self.quads.elements[incidence.element]);
            let terms = nodes.iter().zip(Element::slopes(at));
            let local: DVec2 = terms.map(|(&node, slope)| slope * f64::from(values[node as usize])).sum();
            self.quads.element(incidence.element).jacobian(at).inverse().transpose() * local
        };
        let mean = |elements: &Vec<Incidence>| elements.iter().map(in_element).sum::<DVec2>() / elements.len() as f64;
        self.numbering.incidences.iter().map(mean).collect()
    }
}
