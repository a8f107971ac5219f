//! The boundary of a mesh: the condition on each element side, and the points that periodic faces join.

use glam::DVec2;

use crate::case::{Ale, Contour, Domain, EdgeBc, Place, Side};
use crate::error::{Error, Result};
use crate::geometry::plane::{Element, Label, PeriodicBox, PointTree, QuadMesh, shown};
use crate::words;

/// A point is on a face if it is within this fraction of the domain's size from it.
const TOLERANCE: f64 = 1e-6;

/// The owners of the boundary are numbered in this order: the faces, the named boundaries, the bodies.
const FACES: usize = 4;

/// What a part of the boundary belongs to.
pub enum Owner<'a> {
    /// A face of the domain or a named boundary, with its place in the case.
    Condition(&'a EdgeBc, Place),
    /// The body with this index.
    Body(usize),
}

/// An element's side on the boundary.
#[derive(Clone, Copy)]
pub struct BoundarySide {
    /// One end, the midpoint, and the other end.
    pub points: [u32; 3],
    /// The number of its [`Owner`].
    pub owner: usize,
}

#[derive(Clone, Copy)]
pub struct PeriodicPoint {
    pub point: u32,
    face: usize,
}

pub struct Boundary {
    /// The sides that are not periodic.
    pub sides: Vec<BoundarySide>,
    /// For each point, the lowest point that periodicity identifies it with.
    pub periodic_masters: Vec<u32>,
    pub periodic_points: Vec<PeriodicPoint>,
}

impl<'a> Owner<'a> {
    pub fn numbered(ale: &'a Ale, number: usize) -> Self {
        if number < FACES {
            return Self::Condition(&ale.faces[number], ale.place.key("boundaries").key(&Side::ALL[number].name()));
        }
        match ale.named_edges.get(number - FACES) {
            Some((_, edge, place)) => Self::Condition(edge, place.clone()),
            None => Self::Body(number - body_owner(ale, 0)),
        }
    }

    pub fn place(&self, ale: &Ale) -> Place {
        match self {
            Self::Condition(_, place) => place.clone(),
            Self::Body(body) => ale.bodies[*body].place.clone(),
        }
    }
}

/// The number of a body among the owners.
pub fn body_owner(ale: &Ale, body: usize) -> usize {
    FACES + ale.named_edges.len() + body
}

fn owner_of_label(ale: &Ale, label: &Label) -> Option<usize> {
    let name = match label {
        Label::Body(body) => return Some(body_owner(ale, *body)),
        Label::Name(name) => name,
    };
    match ale.bodies.iter().position(|body| matches!(&body.contour, Contour::Named(contour) if contour == name)) {
        Some(body) => Some(body_owner(ale, body)),
        None => ale.named_edges.iter().position(|(edge, ..)| edge == name).map(|named| FACES + named),
    }
}

fn describe_element(mesh: &QuadMesh, element: usize) -> String {
    format!("element {} at {}", mesh.tags[element], shown(mesh.element(element).0[Element::CENTER]))
}

/// Refuses an element that is inverted, or that reaches out of the domain.
fn check_elements(mesh: &QuadMesh, domain: &Domain, place: &Place) -> Result<()> {
    if let Some(element) = (0..mesh.elements.len()).find(|&element| mesh.element(element).is_folded()) {
        let remedy = "use more elements along the walls; in Gmsh, `Mesh.HighOrderOptimize = 1;` may help";
        return Err(place.error(format!("has {} inside out", describe_element(mesh, element)), remedy));
    }
    let tolerance = TOLERANCE * domain.size().max_element();
    let is_inside =
        |point: DVec2| point.distance(point.clamp(domain.min.truncate(), domain.max().truncate())) <= tolerance;
    let mut points = mesh.elements.iter().flatten().map(|&point| mesh.points[point as usize]);
    if let Some(point) = points.find(|&point| !is_inside(point)) {
        let remedy =
            format!("the domain runs from {}: make it hold the mesh, and check its `scale`", domain.describe());
        return Err(place.error(format!("has a node at {}, outside the domain", shown(point)), remedy));
    }
    Ok(())
}

fn side_without_condition(label: Option<&Label>, at: DVec2, place: &Place) -> Error {
    let remedy = match label {
        Some(Label::Name(name)) => format!("add \"{}\" to its `boundaries`, or to `bodies`", words::excerpt(name)),
        _ => "put that curve in a `Physical Curve`, and name that in its `boundaries` or in `bodies`".into(),
    };
    place.error(format!("has an edge at {} with no condition", shown(at)), remedy)
}

/// Refuses a named boundary, a body, an inlet or an outlet that owns no side.
fn check_owners(ale: &Ale, mesh: &QuadMesh, sides: &[BoundarySide]) -> Result<()> {
    let is_unused = |owner: usize| sides.iter().all(|side| side.owner != owner);
    if let Some(owner) = (FACES..body_owner(ale, ale.bodies.len())).find(|&owner| is_unused(owner)) {
        let place = Owner::numbered(ale, owner).place(ale);
        let remedy = format!("the physical curves of the mesh are: {}", words::excerpt(&mesh.names().join(", ")));
        return Err(place.error("is not on the edge of the mesh, or is named twice", remedy));
    }
    for face in 0..FACES {
        if matches!(ale.faces[face], EdgeBc::Inlet(_) | EdgeBc::Outlet(_)) && is_unused(face) {
            let place = Owner::numbered(ale, face).place(ale);
            return Err(place.error("is on no edge of the mesh", "let the mesh reach the face, or make it a `Wall`"));
        }
    }
    Ok(())
}

impl Boundary {
    pub fn new(ale: &Ale, mesh: &QuadMesh, domain: &Domain) -> Result<Self> {
        let place = ale.place.key("mesh");
        check_elements(mesh, domain, &place)?;
        let outline = mesh.edge().map_err(|element| {
            let fault = format!("has {} over another", describe_element(mesh, element));
            place.error(fault, "mesh each part of the plane once")
        })?;
        let tolerance = TOLERANCE * domain.size().max_element();
        let mut sides = Vec::new();
        let mut periodic_points = Vec::new();
        for points in outline {
            let labels = mesh.labels_of([points[0], points[2]]);
            let at = points.map(|point| mesh.points[point as usize]);
            let lies_on =
                |side: &Side| at.iter().all(|point| (point[side.axis()] - domain.face_at(*side)).abs() <= tolerance);
            let labelled = labels.iter().find_map(|label| owner_of_label(ale, label));
            match labelled.or(Side::ALL[..FACES].iter().position(lies_on)) {
                Some(face @ ..FACES) if matches!(ale.faces[face], EdgeBc::Periodic) => {
                    periodic_points.extend(points.map(|point| PeriodicPoint { point, face }));
                }
                Some(owner) => sides.push(BoundarySide { points, owner }),
                None => return Err(side_without_condition(labels.first(), at[1], &place)),
            }
        }
        check_owners(ale, mesh, &sides)?;
        let periodic_masters = periodic_masters(ale, mesh, domain, &periodic_points)?;
        Ok(Self { sides, periodic_masters, periodic_points })
    }
}

fn periodic_masters(ale: &Ale, mesh: &QuadMesh, domain: &Domain, periodic: &[PeriodicPoint]) -> Result<Vec<u32>> {
    let wraps = [0, 2].map(|face| matches!(ale.faces[face], EdgeBc::Periodic));
    let positions = periodic.iter().map(|periodic| mesh.points[periodic.point as usize]);
    let tree = PointTree::new(PeriodicBox::new(domain, wraps), positions);
    let mut masters: Vec<u32> = (0..mesh.points.len() as u32).collect();
    for &PeriodicPoint { point, face } in periodic {
        let position = mesh.points[point as usize];
        let found = tree.within(position, 4.0 * TOLERANCE * domain.size().max_element());
        let images: Vec<PeriodicPoint> = found.iter().map(|&(index, _)| periodic[index as usize]).collect();
        let opposite_face = face ^ 1;
        if images.iter().all(|image| image.face != opposite_face) {
            let fault = format!(
                "leaves {:?} periodic, and its node at {} has no twin on the opposite face",
                Side::ALL[face],
                shown(position)
            );
            return Err(ale.place.key("boundaries").error(fault, "give both faces a condition, or mesh them alike"));
        }
        masters[point as usize] = images.iter().map(|image| image.point).min().unwrap_or(point);
    }
    Ok(masters)
}
