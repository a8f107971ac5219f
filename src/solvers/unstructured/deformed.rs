//! The quadrilaterals of a solid, moved by its displacement, for pictures.

use glam::DVec2;

use super::{Drawing, Mesh, Visit};
use crate::geometry::plane::{Element, ElementLocator, QuadMesh};

pub struct DeformedMesh {
    drawing: Drawing,
    quads: QuadMesh,
    locator: ElementLocator,
}

/// The bilinear shape functions.
fn corner_weights(local: DVec2) -> [f64; 4] {
    [0, 2, 8, 6].map(|corner| (1.0 + local * Element::local_of(corner)).element_product() / 4.0)
}

impl DeformedMesh {
    /// `displacements` has three values for each node. A body that is too thin for a quadrilateral gives none.
    pub fn new(mut drawing: Drawing, displacements: &[f32], factor: f64) -> Option<Self> {
        for (point, &node) in drawing.points.iter_mut().zip(&drawing.nodes) {
            *point += factor * glam::Vec2::from_slice(&displacements[3 * node as usize..]).as_dvec2();
        }
        let mut quads = QuadMesh::default();
        for corners in drawing.cells.chunks(4) {
            let point = |node: usize| -> DVec2 {
                let terms = corners.iter().zip(corner_weights(Element::local_of(node)));
                terms.map(|(&corner, weight)| weight * drawing.points[corner as usize]).sum()
            };
            quads.elements.push(std::array::from_fn(|node| (quads.points.len() + node) as u32));
            quads.points.extend((0..Element::NODES).map(point));
        }
        if quads.elements.is_empty() {
            return None;
        }
        Some(Self { locator: ElementLocator::new(&quads), drawing, quads })
    }
}

impl Mesh for DeformedMesh {
    fn visit(&self, points: &[DVec2], visit: Visit) {
        self.locator.find_each(&self.quads, points, |n, element, local| {
            let corners = &self.drawing.cells[4 * element..];
            let weights = corner_weights(local);
            visit(n, &[0, 1, 2, 3].map(|k| (self.drawing.nodes[corners[k] as usize], weights[k])));
        });
    }

    fn drawing(&self) -> Drawing {
        self.drawing.clone()
    }
}
