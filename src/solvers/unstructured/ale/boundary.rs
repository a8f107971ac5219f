//! Which condition each side of a mesh's edge has, and which points the periodic faces join.

use glam::DVec2;

use crate::case::{Ale, Contour, Domain, Edge, Place, Side};
use crate::error::Result;
use crate::geometry::plane::{Label, PointTree, QuadMesh, Torus, shown};
use crate::words;

/// A point within this share of the domain's size from a face is on it.
const NEAR: f64 = 1e-6;

/// The owners of the edge are numbered as the faces, then the named boundaries, then the bodies.
pub const FACES: usize = 4;

pub struct Boundary {
    /// The points of each side that is not periodic, and its owner.
    pub sides: Vec<([u32; 3], usize)>,
    /// For each point, the first of those that it is one with.
    pub periodic_masters: Vec<u32>,
    pub periodic_points: Vec<u32>,
}

pub fn first_body(ale: &Ale) -> usize {
    FACES + ale.named_edges.len()
}

/// The condition of an owner that is no body.
pub fn condition(ale: &Ale, owner: usize) -> Option<(&Edge, Place)> {
    match owner.checked_sub(FACES) {
        None => Some((&ale.faces[owner], ale.place.key("boundaries").key(&Side::ALL[owner].name()))),
        Some(named) => ale.named_edges.get(named).map(|(_, edge, place)| (edge, place.clone())),
    }
}

fn owner_of(ale: &Ale, label: &Label) -> Option<usize> {
    match label {
        Label::Body(body) => Some(first_body(ale) + body),
        Label::Name(name) => {
            let body = ale.bodies.iter().position(|body| matches!(&body.contour, Contour::Named(own) if own == name));
            let named = || ale.named_edges.iter().position(|own| own.0 == *name).map(|named| FACES + named);
            body.map(|body| first_body(ale) + body).or_else(named)
        }
    }
}

impl Boundary {
    pub fn new(ale: &Ale, mesh: &QuadMesh, domain: &Domain) -> Result<Self> {
        let place = ale.place.key("mesh");
        let near = NEAR * domain.size().max_element();
        let named = |element: usize| format!("element {} at {}", mesh.tags[element], shown(mesh.element(element).0[4]));
        if let Some(element) = (0..mesh.elements.len()).find(|&element| mesh.element(element).is_folded()) {
            let remedy = "use more elements along the walls; in Gmsh, `Mesh.HighOrderOptimize = 1;` may help";
            return Err(place.error(format!("has {} inside out", named(element)), remedy));
        }
        let is_inside =
            |point: &DVec2| point.distance(point.clamp(domain.min.truncate(), domain.max().truncate())) <= near;
        if let Some(&point) =
            mesh.elements.iter().flatten().map(|&point| &mesh.points[point as usize]).find(|point| !is_inside(point))
        {
            let remedy =
                format!("the domain runs from {}: make it hold the mesh, and check its `scale`", domain.describe());
            return Err(place.error(format!("has a node at {}, outside the domain", shown(point)), remedy));
        }
        let overlap = |element: usize| {
            place.error(format!("has {} over another", named(element)), "mesh each part of the plane once")
        };
        let mut sides = Vec::new();
        let mut periodic_points = Vec::new();
        for points in mesh.edge().map_err(overlap)? {
            let labels = mesh.labels_of([points[0], points[2]]);
            let at = points.map(|point| mesh.points[point as usize]);
            let lies_on =
                |side: &Side| at.iter().all(|point| (point[side.axis()] - domain.face_at(*side)).abs() <= near);
            match labels.iter().find_map(|label| owner_of(ale, label)).or(Side::ALL[..FACES].iter().position(lies_on)) {
                Some(face @ ..FACES) if matches!(ale.faces[face], Edge::Periodic) => {
                    periodic_points.extend(points.map(|point| (point, face)))
                }
                Some(owner) => sides.push((points, owner)),
                None => {
                    let remedy = match labels.first() {
                        Some(Label::Name(name)) => {
                            format!("add \"{}\" to its `boundaries`, or to `bodies`", words::excerpt(name))
                        }
                        _ => "put that curve in a `Physical Curve`, and name that in its `boundaries` or in `bodies`"
                            .into(),
                    };
                    return Err(place.error(format!("has an edge at {} with no condition", shown(at[1])), remedy));
                }
            }
        }
        let owners =
            (FACES..first_body(ale) + ale.bodies.len()).filter(|owner| sides.iter().all(|side| side.1 != *owner));
        if let Some(owner) = owners.min() {
            let place =
                condition(ale, owner).map_or_else(|| ale.bodies[owner - first_body(ale)].place.clone(), |own| own.1);
            let remedy = format!("the physical curves of the mesh are: {}", words::excerpt(&mesh.names().join(", ")));
            return Err(place.error("is not on the edge of the mesh, or is named twice", remedy));
        }
        let is_covered = |&face: &usize| {
            matches!(ale.faces[face], Edge::Inlet(_) | Edge::Outlet(_)) && sides.iter().all(|side| side.1 != face)
        };
        if let Some((_, place)) = (0..FACES).find(is_covered).and_then(|face| condition(ale, face)) {
            return Err(place.error("is on no edge of the mesh", "let the mesh reach the face, or make it a `Wall`"));
        }
        let periodic_masters = periodic_masters(ale, mesh, domain, &periodic_points)?;
        Ok(Self { sides, periodic_masters, periodic_points: periodic_points.into_iter().map(|own| own.0).collect() })
    }
}

/// `periodic` has points with the faces that they are on.
fn periodic_masters(ale: &Ale, mesh: &QuadMesh, domain: &Domain, periodic: &[(u32, usize)]) -> Result<Vec<u32>> {
    let wraps = [0, 2].map(|face| matches!(ale.faces[face], Edge::Periodic));
    let tree = PointTree::new(Torus::new(domain, wraps), periodic.iter().map(|own| mesh.points[own.0 as usize]));
    let mut periodic_masters: Vec<u32> = (0..mesh.points.len() as u32).collect();
    for &(point, face) in periodic {
        let same = tree.within(mesh.points[point as usize], 4.0 * NEAR * domain.size().max_element());
        let same = || same.iter().map(|found| periodic[found.0 as usize]);
        if same().all(|other| other.1 != face ^ 1) {
            let fault = format!(
                "leaves {:?} periodic, and its node at {} has no twin on the opposite face",
                Side::ALL[face],
                shown(mesh.points[point as usize])
            );
            return Err(ale.place.key("boundaries").error(fault, "give both faces a condition, or mesh them alike"));
        }
        periodic_masters[point as usize] = same().map(|other| other.0).min().unwrap_or(point);
    }
    Ok(periodic_masters)
}
