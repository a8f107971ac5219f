//! The nodes of a mesh: their order, the elements round each, and interpolation for the outputs.

use std::sync::{Arc, OnceLock};

use glam::{DMat2, DVec2};

use super::boundary::Boundary;
use crate::geometry::plane::{Element, Locator, QuadMesh, SIMPSON};
use crate::solvers::unstructured::{CellKind, Drawing, Mesh, Visit};

/// The nodes of this many elements are sorted by their place in those, so that neighbouring threads branch alike.
const RUN: usize = 64;
/// A corner whose angle has a smaller sine has no gradient of its own, and takes one from further in.
const FLAT: f64 = 0.3;
/// The node of an element that each of VTK's is.
const VTK_ORDER: [usize; 9] = [0, 2, 8, 6, 1, 5, 7, 3, 4];

/// A node's place in an element.
#[derive(Clone, Copy)]
pub struct Incidence {
    pub element: usize,
    pub place: usize,
    pub is_flat: bool,
}

pub struct Numbering {
    /// For each point that an element has.
    pub node_of: Vec<u32>,
    /// A point of each node. Those on the edge come first.
    pub point_of: Vec<u32>,
    pub on_boundary: usize,
    pub incidences: Vec<Vec<Incidence>>,
}

pub struct AleMesh {
    pub quads: QuadMesh,
    pub numbering: Arc<Numbering>,
    locator: OnceLock<Locator>,
}

impl Incidence {
    /// Where its gradient is taken.
    fn local(self) -> DVec2 {
        Element::local_of(self.place) * if self.is_flat { 0.5 } else { 1.0 }
    }
}

impl Numbering {
    fn new(quads: &QuadMesh, boundary: &Boundary) -> Self {
        let mut numbers = vec![u32::MAX; quads.points.len()];
        let mut point_of = Vec::new();
        let mut add = |point: u32| {
            let number = &mut numbers[boundary.periodic_masters[point as usize] as usize];
            if *number == u32::MAX {
                *number = point_of.len() as u32;
                point_of.push(point);
            }
            point_of.len()
        };
        let on_boundary = boundary.sides.iter().flat_map(|side| side.0).map(&mut add).max().unwrap_or(0);
        for run in quads.elements.chunks(RUN) {
            (0..9)
                .rev()
                .flat_map(|place| run.iter().map(move |element| element[place]))
                .for_each(|point| _ = add(point));
        }
        let node_of: Vec<u32> = boundary.periodic_masters.iter().map(|&twin| numbers[twin as usize]).collect();
        let mut incidences = vec![Vec::new(); point_of.len()];
        for (element, points) in quads.elements.iter().enumerate() {
            for (place, &point) in points.iter().enumerate() {
                let axes = quads.element(element).jacobian(Element::local_of(place));
                let is_flat = axes.determinant() < FLAT * axes.x_axis.length() * axes.y_axis.length();
                incidences[node_of[point as usize] as usize].push(Incidence { element, place, is_flat });
            }
        }
        Self { node_of, point_of, on_boundary, incidences }
    }
}

impl AleMesh {
    pub fn new(quads: QuadMesh, boundary: &Boundary) -> Self {
        Self { numbering: Numbering::new(&quads, boundary).into(), quads, locator: OnceLock::new() }
    }

    /// The same with its nodes at `positions`.
    pub fn moved(&self, positions: &[DVec2]) -> Self {
        let mut quads = self.quads.clone();
        for (point, &node) in quads.points.iter_mut().zip(&self.numbering.node_of).filter(|own| *own.1 != u32::MAX) {
            *point += positions[node as usize] - self.position(node as usize);
        }
        Self { quads, numbering: self.numbering.clone(), locator: OnceLock::new() }
    }

    pub fn count(&self) -> usize {
        self.numbering.point_of.len()
    }

    pub fn position(&self, node: usize) -> DVec2 {
        self.quads.points[self.numbering.point_of[node] as usize]
    }

    pub fn nodes_of<const N: usize>(&self, points: [u32; N]) -> [u32; N] {
        points.map(|point| self.numbering.node_of[point as usize])
    }

    pub fn area(&self, node: usize) -> f64 {
        let share = |&Incidence { element, place, .. }: &Incidence| {
            SIMPSON[place % 3]
                * SIMPSON[place / 3]
                * self.quads.element(element).jacobian(Element::local_of(place)).determinant()
        };
        self.numbering.incidences[node].iter().map(share).sum()
    }

    /// For each point of a side, the length of it that the point stands for, as a vector towards the fluid.
    pub fn facets(&self, side: [u32; 3]) -> [DVec2; 3] {
        let [from, middle, to] = side.map(|point| self.quads.points[point as usize]);
        [0, 1, 2].map(|n| SIMPSON[n] * ((to - from) / 2.0 + (n as f64 - 1.0) * (from + to - 2.0 * middle)).perp())
    }
}

impl Mesh for AleMesh {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        self.locator.get_or_init(|| Locator::new(&self.quads)).find_each(&self.quads, points, |n, element, local| {
            let nodes = self.nodes_of(self.quads.elements[element]);
            let weights = Element::weights(local);
            visit(n, &std::array::from_fn::<_, 9, _>(|place| (nodes[place], weights[place])));
        });
    }

    fn drawing(&self) -> Drawing {
        let mut drawing =
            Drawing { points: Vec::new(), nodes: Vec::new(), kind: CellKind::Biquadratic, cells: Vec::new() };
        let node_of = &self.numbering.node_of;
        let mut numbers = Vec::new();
        for (&point, &node) in self.quads.points.iter().zip(node_of) {
            numbers.push(drawing.points.len() as u32);
            drawing.points.extend((node != u32::MAX).then_some(point));
            drawing.nodes.extend((node != u32::MAX).then_some(node));
        }
        drawing.cells =
            self.quads.elements.iter().flat_map(|own| VTK_ORDER.map(|place| numbers[own[place] as usize])).collect();
        drawing
    }

    fn slopes(&self, values: &[f32]) -> Vec<DVec2> {
        let in_element = |incidence: &Incidence| {
            let nodes = self.nodes_of(self.quads.elements[incidence.element]);
            let slopes = Element::slopes(incidence.local());
            let local: DVec2 =
                nodes.iter().zip(slopes).map(|(&node, slope)| slope * f64::from(values[node as usize])).sum();
            DMat2::transpose(&self.quads.element(incidence.element).jacobian(incidence.local()).inverse()) * local
        };
        self.numbering
            .incidences
            .iter()
            .map(|own| own.iter().map(in_element).sum::<DVec2>() / own.len() as f64)
            .collect()
    }
}
