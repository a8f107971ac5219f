//! A bounding volume hierarchy over triangles, for rays and for winding numbers.
//! It is our own because the winding number needs a dipole in every node (Barill et al. 2018).

use std::f64::consts::PI;
use std::ops::ControlFlow;

use glam::DVec3;

use super::triangle::Triangle;
use crate::geometry::bounds::{Bounds, Segment};
use crate::geometry::solid::Crossing;

/// A triangle with its part in the solid.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub triangle: Triangle,
    /// The connected patch that it belongs to.
    pub patch: u32,
}

#[derive(Clone, Copy)]
struct Node {
    bounds: Bounds,
    /// The sum of the signed area vectors below, and the centre of that area.
    dipole: DVec3,
    center: DVec3,
    /// The squared distance from `center` beyond which the dipole stands in for the triangles.
    far_squared: f64,
}

/// Node n has children 2n + 1 and 2n + 2, which take the two halves of its facets.
pub struct Tree {
    facets: Vec<Facet>,
    nodes: Vec<Node>,
    /// For each patch: 1 if it faces out, -1 if it faces in, 0 if it encloses nothing.
    signs: Vec<f64>,
}

const LEAF: usize = 4;
/// In radii of a node. It keeps the error of a winding number far below the 1/2 that decides.
const FAR: f64 = 2.0;

fn halves<T>(items: &[T]) -> (&[T], &[T]) {
    items.split_at(items.len() / 2)
}

fn arrange(facets: &mut [Facet]) {
    if facets.len() > LEAF {
        let axis = Bounds::of(facets.iter().map(|facet| facet.triangle.centroid())).size().max_position();
        let key = |facet: &Facet| facet.triangle.0.iter().map(|corner| corner[axis]).sum::<f64>();
        facets.select_nth_unstable_by(facets.len() / 2, |a, b| key(a).total_cmp(&key(b)));
        let (low, high) = facets.split_at_mut(facets.len() / 2);
        if low.len() > 4096 {
            rayon::join(|| arrange(low), || arrange(high));
        } else {
            [low, high].into_iter().for_each(arrange);
        }
    }
}

/// Fills in node `index` and those below it; returns the area below.
fn summarize(nodes: &mut [Node], index: usize, facets: &[Facet], signs: &[f64]) -> f64 {
    let mut parts = [None; LEAF];
    if facets.len() > LEAF {
        let (low, high) = halves(facets);
        for (side, half) in [low, high].into_iter().enumerate() {
            let child = 2 * index + 1 + side;
            parts[side] = Some((summarize(nodes, child, half, signs), nodes[child]));
        }
    } else {
        for (part, Facet { triangle, patch }) in parts.iter_mut().zip(facets) {
            let dipole = triangle.area_vector() * signs[*patch as usize];
            let node = Node { bounds: triangle.bounds(), dipole, center: triangle.centroid(), far_squared: 0.0 };
            *part = Some((triangle.area_vector().length(), node));
        }
    }
    let parts = || parts.iter().flatten();
    let area: f64 = parts().map(|part| part.0).sum();
    let bounds = parts().fold(Bounds::EMPTY, |bounds, part| bounds.union(part.1.bounds));
    let center = parts().map(|(share, node)| node.center * (share / area)).sum::<DVec3>();
    let far_squared = FAR * FAR * (center - bounds.min).max(bounds.max - center).length_squared();
    nodes[index] = Node { bounds, dipole: parts().map(|part| part.1.dipole).sum(), center, far_squared };
    area
}

impl Tree {
    /// `facets` is not empty, and none has zero area.
    pub fn new(mut facets: Vec<Facet>, signs: Vec<f64>) -> Self {
        arrange(&mut facets);
        let blank = Node { bounds: Bounds::EMPTY, dipole: DVec3::ZERO, center: DVec3::ZERO, far_squared: 0.0 };
        let nodes = vec![blank; 2 * facets.len().div_ceil(LEAF).next_power_of_two()];
        let mut tree = Self { facets, nodes, signs: Vec::new() };
        tree.orient(signs);
        tree
    }

    pub fn orient(&mut self, signs: Vec<f64>) {
        summarize(&mut self.nodes, 0, &self.facets, &signs);
        self.signs = signs;
    }

    pub fn bounds(&self) -> Bounds {
        self.nodes[0].bounds
    }

    pub fn signs(&self) -> &[f64] {
        &self.signs
    }

    pub fn facets(&self) -> &[Facet] {
        &self.facets
    }

    /// Visits the facets in the leaves that `enter` leads to, until `visit` breaks off.
    fn walk(
        &self,
        mut enter: impl FnMut(&Node) -> bool,
        mut visit: impl FnMut(&Facet) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let (mut pending, mut count) = ([(0, &self.facets[..]); 32], 1);
        while count > 0 {
            count -= 1;
            let (index, facets) = pending[count];
            if !enter(&self.nodes[index]) {
                continue;
            }
            if facets.len() <= LEAF {
                facets.iter().try_for_each(&mut visit)?;
            } else {
                let (low, high) = halves(facets);
                (pending[count], pending[count + 1]) = ((2 * index + 1, low), (2 * index + 2, high));
                count += 2;
            }
        }
        ControlFlow::Continue(())
    }

    /// Calls `found` with each place where `segment` crosses a triangle, in no order.
    pub fn crossings(&self, segment: &Segment, mut found: impl FnMut(Crossing) -> ControlFlow<()>) -> ControlFlow<()> {
        let reach = segment.bounds();
        self.walk(
            |node| node.bounds.overlaps(&reach) && (node.bounds.encloses(&reach) || node.bounds.is_met_by(segment)),
            |Facet { triangle, .. }| {
                triangle
                    .crossing(segment)
                    .map_or(ControlFlow::Continue(()), |t| found(Crossing { t, normal: triangle.area_vector() }))
            },
        )
    }

    pub fn is_crossed_by(&self, segment: &Segment) -> bool {
        self.crossings(segment, |_| ControlFlow::Break(())).is_break()
    }

    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        let touches = |facet: &Facet| match facet.triangle.may_touch(bounds) {
            true => ControlFlow::Break(()),
            false => ControlFlow::Continue(()),
        };
        self.walk(|node| node.bounds.overlaps(bounds), touches).is_break()
    }

    /// How many times the surface wraps round `point`: 1 inside, 0 outside, and in between near a hole.
    pub fn winding(&self, point: DVec3) -> f64 {
        let (mut far, mut near) = (0.0, 0.0);
        let is_near = |node: &Node| {
            let offset = node.center - point;
            let squared = offset.length_squared();
            if squared > node.far_squared {
                far += offset.dot(node.dipole) / (squared * squared.sqrt());
            }
            squared <= node.far_squared
        };
        let _ = self.walk(is_near, |facet| {
            near += self.signs[facet.patch as usize] * facet.triangle.solid_angle(point);
            ControlFlow::Continue(())
        });
        (far + near) / (4.0 * PI)
    }
}
