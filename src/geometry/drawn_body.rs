//! A body as it is drawn in pictures, at its position at one time.

use glam::{DAffine3, DVec3};

use super::bounds::{Bounds, Segment};
use super::crossing::Cover;
use super::solid::Solid;
use super::surface;
use super::surface_samples::SamplingBox;
use crate::case::Domain;

/// A body that covers more than this fraction of a face of the domain hides what is behind it. A lower fraction would
/// take more bodies that are cut by a face for walls.
const COVERED_FRACTION: f64 = 0.75;

pub struct DrawnBody<'a> {
    pub solid: &'a Solid,
    /// The bounding box of the part of `solid` that is drawn.
    pub bounds: Bounds,
    /// The transform from the body's initial position to its current one.
    pub placement: DAffine3,
    /// Whether it lies round the fluid, so that only its far wall is to be drawn.
    pub is_enclosure: bool,
}

/// At most `most` triangles for the surface of `solid` within `limits`, with about `cell` between vertices.
fn triangles(solid: &Solid, limits: Bounds, cell: f64, most: usize) -> Vec<[DVec3; 3]> {
    match solid {
        Solid::Mesh(mesh) if mesh.tree.facets().len() <= most => {
            mesh.tree.facets().iter().map(|facet| facet.triangle.0).collect()
        }
        Solid::Union(parts) => {
            parts.iter().flat_map(|part| triangles(part, limits, cell, most / parts.len())).collect()
        }
        Solid::Ring(ring) if ring.bounds().size().is_finite() => {
            let round_one = ring.inner.bounds().grown(DVec3::splat(cell));
            let one = triangles(&ring.inner, round_one, cell, most / ring.turns().count());
            let copy =
                |turn: DAffine3| one.iter().map(move |corners| corners.map(|corner| turn.transform_point3(corner)));
            let is_within = |corners: &[DVec3; 3]| limits.overlaps(&Bounds::of(*corners));
            ring.turns().flat_map(copy).filter(is_within).collect()
        }
        _ => surface_net_triangles(solid, limits, cell, most),
    }
}

/// Triangulates `solid` by surface nets, coarsening until there are at most `most` triangles.
/// The triangles all face the fluid, and none lies beyond `limits`.
fn surface_net_triangles(solid: &Solid, limits: Bounds, cell: f64, most: usize) -> Vec<[DVec3; 3]> {
    let Some(frame) = SamplingBox::new(solid, limits, 3, cell) else { return Vec::new() };
    let longest = frame.bounds.size().max_element();
    let mut cell = (cell / 2.0).clamp(longest / 200.0, longest / 48.0);
    loop {
        let facets = surface::net_with(solid, &frame, cell).0;
        if facets.corners.len() / 2 <= most || cell > longest / 4.0 {
            let point = |number: u32| facets.points[number as usize];
            return facets
                .corners
                .chunks(4)
                .flat_map(|quad| [[0, 1, 2], [0, 2, 3]].map(|corners| corners.map(|n| point(quad[n]))))
                .collect();
        }
        cell *= 1.5;
    }
}

/// Whether `solid` covers most of some face of the domain, as a duct does, and an array of grains does not.
fn covers_a_face(solid: &Solid, domain: &Domain) -> bool {
    domain.sides().any(|side| {
        let points = domain.sample_points(Some(side), 17);
        let inwards = -1e-3 * domain.cell * side.normal().as_dvec3();
        points.iter().filter(|&&point| solid.contains(point + inwards)).count() as f64
            > COVERED_FRACTION * points.len() as f64
    })
}

impl<'a> DrawnBody<'a> {
    /// A body with fitted walls.
    pub fn fixed(solid: &'a Solid, domain: &Domain) -> Self {
        let whole = Bounds::of_domain(domain);
        let clipped = SamplingBox::new(solid, whole, domain.dimensions, domain.finest_cell());
        let is_enclosure = solid.is_enclosure() || solid.surrounds(domain) && covers_a_face(solid, domain);
        Self {
            solid,
            bounds: match clipped {
                Some(frame) if !is_enclosure => frame.bounds,
                _ => whole,
            },
            placement: DAffine3::IDENTITY,
            is_enclosure,
        }
    }

    /// The body's surface in 3D, at its initial position. `cell` is the finest cell size of the grid.
    pub fn triangles(&self, cell: f64, most: usize) -> Vec<[DVec3; 3]> {
        // A block with a duct in it may end on the faces of the domain, where its outside would hide the duct.
        let margin = if self.is_enclosure && !self.solid.is_enclosure() { 0.0 } else { cell };
        let limits = self.bounds.grown(DVec3::splat(margin));
        if self.is_enclosure {
            surface_net_triangles(self.solid, limits, cell, most)
        } else {
            triangles(self.solid, limits, cell, most)
        }
    }

    pub fn cover(&self, bounds: &Bounds) -> Cover {
        let back = self.placement.inverse();
        let local = bounds.transformed(back);
        if self.bounds.overlaps(&local) { self.solid.cover(&local) } else { Cover::Empty }
    }

    pub fn placed_bounds(&self) -> Bounds {
        self.bounds.transformed(self.placement)
    }

    /// A function that gives the body's coverage, from 0 to 1, of the pixel at a point. `sides` are the pixel's edge
    /// vectors. A sheet is drawn as a line.
    pub fn shade(&self, sides: [DVec3; 2]) -> impl Fn(DVec3) -> f64 + Sync {
        let back = self.placement.inverse();
        let pixel = sides[0].length();
        let sides = sides.map(|side| back.transform_vector3(side));
        move |point| {
            let from = back.transform_point3(point);
            if !self.bounds.grown(DVec3::splat(2.0 * pixel)).overlaps(&Bounds::of([from])) {
                return 0.0;
            }
            if self.solid.contains(from) {
                return 1.0;
            }
            let mut crossings = Vec::new();
            for side in sides {
                self.solid.crossings(&Segment { from: from - 1.5 * side, step: 3.0 * side }, &mut crossings);
            }
            crossings.iter().map(|crossing| 1.5 - 3.0 * (crossing.t - 0.5).abs()).fold(0.0, f64::max).min(1.0)
        }
    }
}
