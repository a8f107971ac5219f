//! From the part of a model that lies in the domain to the whole, mirrored one.

use glam::DVec3;

use crate::case::{Domain, Flow};
use crate::geometry::PlacedBody;

/// The `Symmetry` faces of a domain: the axis that each is normal to, and its place along that axis.
#[derive(Clone, Debug)]
pub struct Symmetry(Vec<(usize, f64)>);

impl Symmetry {
    pub fn new(flow: &Flow, domain: &Domain) -> Self {
        Self(flow.symmetry_planes.iter().map(|&side| (side.axis(), domain.face_at(side))).collect())
    }

    /// How many copies of the domain make up the whole model.
    pub fn copies(&self) -> f64 {
        f64::from(1 << self.0.len())
    }

    /// The point of all the planes that is nearest to `point`.
    fn project(&self, mut point: DVec3) -> DVec3 {
        for &(axis, place) in &self.0 {
            point[axis] = place;
        }
        point
    }

    /// Gives `body` the volume and the frontal area of the whole; and its centroid, unless it `has_pivot` of its own.
    pub fn complete(&self, body: &mut PlacedBody, has_pivot: bool, drag: DVec3) {
        body.volume *= self.copies();
        for &(axis, _) in &self.0 {
            // An image that lies downstream casts the same shadow.
            if drag[axis].abs() < 0.5 {
                body.frontal_area *= 2.0;
            }
        }
        if !has_pivot {
            body.pivot = self.project(body.pivot);
        }
    }

    pub fn force(&self, mut force: DVec3) -> DVec3 {
        for &(axis, _) in &self.0 {
            force[axis] = 0.0;
        }
        self.copies() * force
    }

    /// The force on the whole and its torque about `pivot`, from those of the part.
    pub fn load(&self, [force, torque]: [DVec3; 2], pivot: DVec3) -> [DVec3; 2] {
        if self.0.is_empty() {
            return [force, torque];
        }
        let arm = pivot - self.project(pivot);
        let mut about_planes = torque + arm.cross(force);
        for &(axis, _) in &self.0 {
            about_planes *= 2.0 * DVec3::AXES[axis];
        }
        let whole = self.force(force);
        [whole, about_planes - arm.cross(whole)]
    }
}
