//! Body-fitted cells: each cell corner beside a cut link is snapped onto the surface.
//!
//! The faces of a cell still close round it, so a stream along a flat wall at any angle stays uniform, and what
//! leaves one cell enters the next. No cell is split, so none becomes small.

use glam::{DVec3, IVec3, UVec3};
use rayon::prelude::*;
use rustc_hash::FxHashSet;

use super::surface::face_corners;
use super::{CutLink, Geometry, SideTopology, Topology, cell_order, cells_between};
use crate::case::{Domain, Side};

/// Iterations of the corner fit: enough to find an edge or a corner of a body, and too few to slide far along a smooth
/// part.
const FITTING_ROUNDS: usize = 24;

#[derive(Clone, Copy, Debug)]
pub struct SnappedFace {
    /// The area vector, in units of an unsnapped face's area. It points up the axis.
    pub area: DVec3,
    pub middle: DVec3,
    /// The body that it is a wall of.
    pub body: Option<u32>,
}

pub struct SnappedCell {
    pub cell: UVec3,
    /// The faces, in the order of [`Side::ALL`].
    pub faces: Vec<SnappedFace>,
}

/// The tangent plane of the wall at a cut link, relative to a cell corner and in cells.
struct CutPlane {
    point: DVec3,
    normal: DVec3,
}

struct CornerSnapper<'a> {
    geometry: &'a Geometry,
    domain: &'a Domain,
    topology: &'a Topology,
}

impl CornerSnapper<'_> {
    fn wrapped(&self, place: IVec3) -> IVec3 {
        let periodic = [0, 1, 2].map(|axis| self.topology.faces[2 * axis] == SideTopology::Periodic);
        IVec3::select(periodic.into(), place.rem_euclid(self.domain.cells.as_ivec3()), place)
    }

    /// The corners of a cell, from its lowest, in the order x, y, z.
    fn corners(&self) -> impl Iterator<Item = IVec3> + use<> {
        cells_between(UVec3::ZERO, self.domain.axes() + 1).map(|corner| corner.as_ivec3())
    }

    fn fluid(&self, place: IVec3) -> Option<UVec3> {
        let cell = self.wrapped(place).as_uvec3();
        (cell.cmplt(self.domain.cells).all() && !self.geometry.solid.get(cell)).then_some(cell)
    }

    /// The cells round `start_corner` of `cell` that gas can reach from it without leaving them, each with the corner's
    /// position in it. So the two sides of a thin wall each snap to their own surface.
    fn cells_at_corner(&self, cell: UVec3, start_corner: IVec3) -> Vec<(UVec3, IVec3)> {
        let mut found = vec![(cell, start_corner)];
        let mut next = 0;
        while let Some(&(cell, corner)) = found.get(next) {
            for side in (0..self.domain.dimensions).map(|axis| Side::new(axis, corner[axis] == 1)) {
                let is_open = self.geometry.link(cell, side).is_none();
                let beyond = corner - side.normal();
                let is_new = found.iter().all(|&(_, known)| known != beyond);
                if is_open
                    && is_new
                    && let Some(neighbor) = self.fluid(cell.as_ivec3() + side.normal())
                {
                    found.push((neighbor, beyond));
                }
            }
            next += 1;
        }
        // Every cell round the corner then sums in the same order, and gets the same bits.
        found.sort_unstable_by_key(|(_, corner)| corner.to_array());
        found
    }

    /// The displacement of a corner of `cell` that best fits the planes of the cuts round it, if there are any (dual
    /// contouring, Ju et al. 2002). The corner stays among its cells' centres, and on any face of the domain that gas
    /// reaches there.
    fn shift(&self, cell: UVec3, corner: IVec3) -> Option<DVec3> {
        let reach = self.domain.axes().as_dvec3() / 2.0;
        let mut planes = Vec::new();
        let mut limits = [-reach, reach];
        for (cell, corner) in self.cells_at_corner(cell, corner) {
            for side in (0..self.domain.dimensions).map(|axis| Side::new(axis, corner[axis] == 1)) {
                let link = self.geometry.link(cell, side);
                if let Some(link) = link {
                    let cut = reach + side.normal().as_dvec3() * f64::from(link.fraction);
                    planes.push(CutPlane { point: cut - corner.as_dvec3(), normal: link.normal.as_dvec3() });
                }
                if self.topology.leaves(cell, side.normal()) {
                    limits[usize::from(side.is_high())][side.axis()] = 0.0;
                    // Multiplying keeps the sign of the zero.
                    limits[usize::from(!side.is_high())][side.axis()] *= if link.is_some() { 1.0 } else { 0.0 };
                }
            }
        }
        if planes.is_empty() {
            return None;
        }
        let [low, high] = limits;
        let count = planes.len() as f64;
        let mut shift = (planes.iter().map(|plane| plane.point).sum::<DVec3>() / count).clamp(low, high);
        for _ in 0..FITTING_ROUNDS {
            let to_planes = planes.iter().map(|plane| plane.normal * plane.normal.dot(plane.point - shift));
            shift = (shift + to_planes.sum::<DVec3>() / count).clamp(low, high);
        }
        Some(shift)
    }

    /// A face of `cell`, whose corners are displaced by `shifts`.
    fn face(&self, cell: UVec3, side: Side, shifts: &[Option<DVec3>]) -> SnappedFace {
        // From the face's own first corner, so that both of its cells get the same bits.
        let first = side.normal().max(IVec3::ZERO);
        let moved = |corner: IVec3| {
            corner.as_dvec3() + shifts[(first + corner).dot(IVec3::new(1, 2, 4)) as usize].unwrap_or_default()
        };
        let points: Vec<DVec3> = face_corners(side.axis(), self.domain.dimensions).into_iter().map(moved).collect();
        let area = match points[..] {
            [a, b, c, d] => (c - a).cross(d - b) / 2.0,
            _ => (points[1] - points[0]).cross(DVec3::Z) * if side.axis() == 0 { 1.0 } else { -1.0 },
        };
        let middle = (cell.as_ivec3() + first).as_dvec3() + points.iter().sum::<DVec3>() / points.len() as f64;
        let middle = (self.domain.min + middle * self.domain.cell) * self.domain.axes().as_dvec3();
        SnappedFace { area, middle, body: self.geometry.link(cell, side).map(|link| link.body) }
    }

    fn snap(&self, cell: UVec3) -> Option<SnappedCell> {
        let shifts: Vec<Option<DVec3>> = self.corners().map(|corner| self.shift(cell, corner)).collect();
        if shifts.iter().all(Option::is_none) {
            return None;
        }
        Some(SnappedCell { cell, faces: self.domain.sides().map(|side| self.face(cell, side, &shifts)).collect() })
    }
}

impl Geometry {
    /// The cut link through a face of `cell`, if the steps are the normals of the domain's sides.
    pub fn link(&self, cell: UVec3, side: Side) -> Option<CutLink> {
        self.links.links_of(cell).get(side as usize)
    }
}

/// The fluid cells that have a moved corner, in the order x, y, z. See [`Geometry::link`] for its steps.
pub fn snapped_cells(geometry: &Geometry, domain: &Domain, topology: &Topology) -> Vec<SnappedCell> {
    let snapper = CornerSnapper { geometry, domain, topology };
    let mut near = FxHashSet::default();
    for links in geometry.links.cells() {
        let first = links.cell.as_ivec3() - domain.axes().as_ivec3();
        near.extend(
            cells_between(UVec3::ZERO, 2 * domain.axes() + 1).filter_map(|step| snapper.fluid(first + step.as_ivec3())),
        );
    }
    let mut near: Vec<UVec3> = near.into_iter().collect();
    near.sort_unstable_by_key(cell_order);
    near.into_par_iter().filter_map(|cell| snapper.snap(cell)).collect()
}
