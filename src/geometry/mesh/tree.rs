//! A bounding volume hierarchy of a mesh's triangles, for ray casts and fast winding numbers (Barill et al. 2018).

use std::f64::consts::PI;
use std::ops::ControlFlow;

use glam::DVec3;

use super::triangle::Triangle;
use crate::geometry::bounds::{Bounds, Segment};
use crate::geometry::bvh::{BoxTree, Branch};
use crate::geometry::crossing::Crossing;

/// A triangle of the mesh.
#[derive(Clone, Copy, Debug)]
pub struct Facet {
    pub triangle: Triangle,
    /// The index of its connected component.
    pub component: u32,
}

/// The far-field approximation of a branch's triangles.
#[derive(Clone, Copy, Default)]
struct Dipole {
    /// The sum of their signed area vectors, and the centre of their area.
    moment: DVec3,
    center: DVec3,
    /// The squared distance from `center` beyond which the dipole stands in for the triangles.
    far_squared: f64,
}

pub struct MeshTree {
    boxes: BoxTree<Facet>,
    /// The dipole of each branch, by its number.
    dipoles: Vec<Dipole>,
    /// For each component: 1 if it faces out, -1 if it faces in, 0 if it encloses nothing.
    signs: Vec<f64>,
}

/// The most triangles in a leaf. It trades box tests against triangle tests.
const LEAF: usize = 4;
/// The distance, in radii of a branch, beyond which its dipole is used. It keeps the error of a winding number far
/// below the threshold of 1/2.
/// Guarded by `a_flawed_sphere_is_still_that_sphere`.
const FAR: f64 = 2.0;

impl MeshTree {
    /// `facets` is not empty, and none has zero area.
    pub fn new(facets: Vec<Facet>, signs: Vec<f64>) -> Self {
        let boxes = BoxTree::new(facets, LEAF, |facet| facet.triangle.bounds());
        let mut tree = Self { dipoles: vec![Dipole::default(); boxes.branch_limit()], boxes, signs: Vec::new() };
        tree.orient(signs);
        tree
    }

    pub fn orient(&mut self, signs: Vec<f64>) {
        self.signs = signs;
        self.summarize(self.boxes.root());
    }

    /// Fills in the dipoles of `branch` and of the branches below it. Returns the area and the dipole of `branch`.
    fn summarize(&mut self, branch: Branch) -> (f64, Dipole) {
        let mut parts = [(0.0, Dipole::default()); LEAF];
        if let Some(halves) = self.boxes.halves(branch) {
            for (part, half) in parts.iter_mut().zip(halves) {
                *part = self.summarize(half);
            }
        } else {
            for (part, Facet { triangle, component }) in parts.iter_mut().zip(self.boxes.items(branch)) {
                let moment = triangle.area_vector() * self.signs[*component as usize];
                *part =
                    (triangle.area_vector().length(), Dipole { moment, center: triangle.centroid(), far_squared: 0.0 });
            }
        }
        let area = parts.iter().map(|(area, _)| area).sum::<f64>();
        let bounds = self.boxes.bounds(branch);
        let center = parts.iter().map(|(share, dipole)| dipole.center * (share / area)).sum::<DVec3>();
        let far_squared = FAR * FAR * (center - bounds.min).max(bounds.max - center).length_squared();
        self.dipoles[branch.number] =
            Dipole { moment: parts.iter().map(|(_, dipole)| dipole.moment).sum(), center, far_squared };
        (area, self.dipoles[branch.number])
    }

    pub fn bounds(&self) -> Bounds {
        *self.boxes.bounds(self.boxes.root())
    }

    pub fn signs(&self) -> &[f64] {
        &self.signs
    }

    pub fn facets(&self) -> &[Facet] {
        self.boxes.items(self.boxes.root())
    }

    /// Calls `found` with each place where `segment` crosses a triangle, in no order.
    pub fn crossings(&self, segment: &Segment, mut found: impl FnMut(Crossing) -> ControlFlow<()>) -> ControlFlow<()> {
        let reach = segment.bounds();
        self.boxes.walk(
            |_, branch_box| {
                branch_box.overlaps(&reach) && (branch_box.encloses(&reach) || branch_box.is_met_by(segment))
            },
            |Facet { triangle, .. }| match triangle.crossing(segment) {
                Some(t) => found(Crossing { t, normal: triangle.area_vector() }),
                None => ControlFlow::Continue(()),
            },
        )
    }

    pub fn is_crossed_by(&self, segment: &Segment) -> bool {
        self.crossings(segment, |_| ControlFlow::Break(())).is_break()
    }

    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        let touches = |facet: &Facet| {
            if facet.triangle.may_touch(bounds) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.boxes.walk(|_, branch_box| branch_box.overlaps(bounds), touches).is_break()
    }

    /// The generalised winding number at `point`: 1 inside, 0 outside, and in between near a hole.
    pub fn winding(&self, point: DVec3) -> f64 {
        let mut far = 0.0;
        let mut near = 0.0;
        let is_near = |branch: Branch, _: &Bounds| {
            let dipole = &self.dipoles[branch.number];
            let offset = dipole.center - point;
            let squared = offset.length_squared();
            if squared > dipole.far_squared {
                far += offset.dot(dipole.moment) / (squared * squared.sqrt());
            }
            squared <= dipole.far_squared
        };
        let _: ControlFlow<()> = self.boxes.walk(is_near, |facet| {
            near += self.signs[facet.component as usize] * facet.triangle.solid_angle(point);
            ControlFlow::Continue(())
        });
        (far + near) / (4.0 * PI)
    }
}
