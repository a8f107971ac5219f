//! The cloud of a case: generated or read, checked, and measured.

use std::f64::consts::SQRT_2;

use glam::DVec2;

use crate::case::{CloudSource, DomainBc, Meshless, Problem};
use crate::error::Result;
use crate::geometry::Solid;
use crate::geometry::plane::{BoundaryOwner, Cloud, PeriodicBox, PointTree};
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{Wall, WallBody, covered_face};

/// About this many points are sampled for the widest gap.
const GAP_SAMPLES: usize = 500;

pub fn cloud_of(problem: &Problem, meshless: &Meshless, solids: Vec<Solid>, has_room: HasRoom) -> Result<Cloud> {
    let liquid = &meshless.liquid;
    let place = liquid.place.key("cloud");
    let torus = PeriodicBox::new(&problem.domain, liquid.periodic_axes());
    let cloud = match &meshless.cloud {
        CloudSource::File(path) => Cloud::read(torus, solids, path, &place.key("path"), has_room)?,
        CloudSource::Spacing { spacing, seed } => {
            // Inner points stay a diagonal link away from the walls.
            let margin = 1.001 * SQRT_2 * meshless.link.unwrap_or(0.0);
            Cloud::fill(torus, solids, spacing, &place.key("spacing"), *seed, margin, has_room)?
        }
    };
    let segments_of = |owner: BoundaryOwner| cloud.pieces.iter().filter(|piece| piece.owner == owner).count();
    for (number, body) in liquid.bodies.iter().enumerate() {
        if segments_of(BoundaryOwner::Body(number)) < 3 {
            let remedy = "move it into the domain, give a sheet a thickness, or make the spacing smaller there";
            return Err(body.place.error("has fewer than three points on its wall", remedy));
        }
    }
    for side in liquid.open_faces() {
        if !matches!(liquid.face(side), DomainBc::FarField { .. }) && segments_of(BoundaryOwner::DomainBc(side)) == 0 {
            return Err(covered_face(&liquid.face_place(side)));
        }
    }
    Ok(cloud)
}

/// The count of points on walls and faces. They come first.
pub fn wall_point_count(cloud: &Cloud) -> usize {
    cloud.normals.len()
}

/// About the widest gap between walls, if there are any.
pub fn widest_gap(cloud: &Cloud) -> Option<f64> {
    let walls = PointTree::new(cloud.outline.torus, cloud.points()[..wall_point_count(cloud)].iter().copied());
    let samples = cloud.points().iter().zip(&cloud.spacings).step_by(cloud.points().len().div_ceil(GAP_SAMPLES));
    let gaps = samples.filter_map(|(&point, &spacing)| {
        let &(_, to_wall) = walls.nearest(point, 1, spacing).first()?;
        Some(2.0 * to_wall.length())
    });
    gaps.reduce(f64::max)
}

/// The polygon of the body with this `number`.
pub fn wall_body(cloud: &Cloud, number: usize, name: &str, pivot: Option<DVec2>) -> WallBody {
    let mut segments = Vec::new();
    let mut sides = Vec::new();
    for piece in cloud.pieces.iter().filter(|piece| piece.owner == BoundaryOwner::Body(number)) {
        let [from, to] = piece.ends.map(|point| cloud.points()[point as usize]);
        segments.push(piece.ends);
        sides.push([from, from + cloud.outline.torus.step(from, to)]);
    }
    WallBody::new(Wall { name: name.to_owned(), segments }, sides, pivot)
}
