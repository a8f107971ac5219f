//! A mesh with triangles to one of quadrilaterals alone. A triangle is split into three at its centroid, which halves
//! its sides; each quadrilateral is therefore split into four, and the mesh stays conforming.

use glam::{DVec2, DVec3};
use rustc_hash::FxHashMap;

use super::{Element, QuadMesh, SIDES};

/// Every new node's weights on the corners of its parent are multiples of one over this.
const WEIGHT_STEPS: f64 = 48.0;

pub struct Triangle {
    /// The corners, then the middles of the sides from each corner to the next.
    pub points: [u32; 6],
    pub tag: u64,
}

/// A node as the corners of the old mesh that it lies between, with their weights. Neighbours agree on it.
type NodeKey = Vec<(u32, u8)>;

fn node_key(weights: impl IntoIterator<Item = (u32, f64)>) -> NodeKey {
    let steps = weights.into_iter().map(|(corner, weight)| (corner, (weight * WEIGHT_STEPS).round() as u8));
    let mut key: NodeKey = steps.filter(|&(_, weight)| weight > 0).collect();
    key.sort_unstable();
    key
}

/// The weights of a square's corners, anticlockwise from the lowest, at `local` in [-1, 1]².
fn bilinear(local: DVec2) -> [f64; 4] {
    let DVec2 { x, y } = (local + 1.0) / 2.0;
    [(1.0 - x) * (1.0 - y), x * (1.0 - y), x * y, (1.0 - x) * y]
}

#[derive(Default)]
struct Subdivision {
    mesh: QuadMesh,
    numbers: FxHashMap<NodeKey, u32>,
}

impl Subdivision {
    /// `node_at` gives the key and the position of a node from its local coordinates in the new element.
    fn add_element(&mut self, tag: u64, node_at: impl Fn(DVec2) -> (NodeKey, DVec2)) {
        let points = std::array::from_fn(|node| {
            let (key, position) = node_at(Element::local_of(node));
            *self.numbers.entry(key).or_insert_with(|| self.mesh.add_point(position))
        });
        self.mesh.add_element(points, tag);
    }

    fn split_quadrilateral(&mut self, old: &QuadMesh, number: usize) {
        let corners = SIDES.map(|[from, ..]| old.elements[number][from]);
        for [corner, ..] in SIDES {
            self.add_element(old.tags[number], |local| {
                let in_parent = (Element::local_of(corner) + local) / 2.0;
                (node_key(corners.into_iter().zip(bilinear(in_parent))), old.element(number).at(in_parent))
            });
        }
    }

    fn split_triangle(&mut self, old: &QuadMesh, triangle: &Triangle) {
        let nodes = triangle.points.map(|point| old.points[point as usize]);
        // The quadratic triangle, in barycentric coordinates l: N = l_i (2 l_i - 1) and 4 l_i l_j.
        let position = |l: DVec3| -> DVec2 {
            (0..3).map(|i| l[i] * (2.0 * l[i] - 1.0) * nodes[i] + 4.0 * l[i] * l[(i + 1) % 3] * nodes[3 + i]).sum()
        };
        for i in 0..3 {
            let [vertex, next, previous] = [i, i + 1, i + 2].map(|corner| DVec3::AXES[corner % 3]);
            let part = [vertex, vertex.midpoint(next), DVec3::splat(1.0 / 3.0), vertex.midpoint(previous)];
            self.add_element(triangle.tag, |local| {
                let l: DVec3 = part.into_iter().zip(bilinear(local)).map(|(corner, weight)| weight * corner).sum();
                (node_key(triangle.points.into_iter().zip(l.to_array())), position(l))
            });
        }
    }

    /// Copies the labels of a side to both of its halves.
    fn inherit_labels(&mut self, old: &QuadMesh, [from, to]: [u32; 2]) {
        let middle = self.numbers[&node_key([(from, 0.5), (to, 0.5)])];
        for end in [from, to].map(|end| self.numbers[&node_key([(end, 1.0)])]) {
            for label in old.labels_of([from, to]) {
                if !self.mesh.labels_of([end, middle]).contains(label) {
                    self.mesh.label([end, middle], label.clone());
                }
            }
        }
    }
}

impl QuadMesh {
    /// The mesh with its elements and `triangles`, which index its points, split. No element may have a corner twice.
    pub(super) fn subdivided(&self, triangles: &[Triangle]) -> Self {
        let mut new = Subdivision::default();
        for (number, points) in self.elements.iter().enumerate() {
            new.split_quadrilateral(self, number);
            for [from, _, to] in SIDES {
                new.inherit_labels(self, [points[from], points[to]]);
            }
        }
        for triangle in triangles {
            new.split_triangle(self, triangle);
            for i in 0..3 {
                new.inherit_labels(self, [triangle.points[i], triangle.points[(i + 1) % 3]]);
            }
        }
        new.mesh
    }
}
