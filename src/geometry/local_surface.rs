//! The pieces of the bodies' surfaces within a small box. Many short rays there then share one search.

use std::ops::ControlFlow;

use super::bounds::{Bounds, Segment};
use super::crossing::Crossing;
use super::mesh::FacetInLeaf;
use super::solid::{Slack, Solid};
use super::solid_tree::SolidTree;

/// If a mesh has more triangles than this in the box, its own tree finds those on a ray sooner than a list does.
const MOST_FACETS: usize = 16;

enum Piece<'a> {
    Solid(&'a Solid),
    Facet(FacetInLeaf<'a>),
}

pub struct LocalSurface<'a> {
    bodies: &'a SolidTree<&'a [Solid]>,
    bounds: Bounds,
    /// Each with the number of its body, in the order of the bodies, their parts and their triangles.
    pieces: Vec<(usize, Piece<'a>)>,
}

impl<'a> LocalSurface<'a> {
    /// It has no box until [`Self::move_to`] gives it one.
    pub fn new(bodies: &'a SolidTree<&'a [Solid]>) -> Self {
        Self { bodies, bounds: Bounds::EMPTY, pieces: Vec::new() }
    }

    pub fn move_to(&mut self, bounds: Bounds) {
        let bodies = self.bodies;
        self.bounds = bounds;
        self.pieces.clear();
        for body in bodies.near(&bounds) {
            self.add(body, &bodies[body]);
        }
    }

    fn add(&mut self, body: usize, solid: &'a Solid) {
        match solid {
            Solid::Union(parts) => {
                for part in parts.near(&self.bounds) {
                    self.add(body, &parts[part]);
                }
            }
            Solid::Mesh(mesh) => {
                let first = self.pieces.len();
                let listing = mesh.tree.facets_near(&self.bounds, |facet| {
                    self.pieces.push((body, Piece::Facet(facet)));
                    if self.pieces.len() - first > MOST_FACETS {
                        ControlFlow::Break(())
                    } else {
                        ControlFlow::Continue(())
                    }
                });
                if listing.is_break() {
                    self.pieces.truncate(first);
                    self.pieces.push((body, Piece::Solid(solid)));
                }
            }
            _ => self.pieces.push((body, Piece::Solid(solid))),
        }
    }

    /// The first body that `segment` meets, and where. A segment may leave the box, at the cost of a search of its own.
    pub fn first_hit(&self, segment: &Segment, slack: Slack) -> Option<(usize, Crossing)> {
        let reach = segment.bounds();
        let mut first: Option<(usize, Crossing)> = None;
        let mut offer = |body: usize, hit: Option<Crossing>| {
            if let Some(hit) = hit
                && first.is_none_or(|(_, known)| hit.is_before(&known))
                && self.bodies.bounds_of(body).overlaps(&reach)
            {
                first = Some((body, hit));
            }
        };
        if self.bounds.encloses(&reach) {
            for (body, piece) in &self.pieces {
                match piece {
                    Piece::Solid(solid) => offer(*body, solid.first_hit(segment, slack)),
                    Piece::Facet(facet) => offer(*body, facet.crossing(segment)),
                }
            }
        } else {
            for body in self.bodies.along(segment) {
                offer(body, self.bodies[body].first_hit(segment, slack));
            }
        }
        first
    }
}
