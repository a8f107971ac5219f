//! A bounding volume hierarchy of a mesh's triangles, for ray casts and fast winding numbers (Barill et al. 2018).

use std::f64::consts::PI;
use std::ops::ControlFlow;

use glam::DVec3;

use super::triangle::{AxisCrossing, Triangle};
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

/// A triangle with the box of its leaf, which a ray must pass too.
pub struct FacetInLeaf<'a> {
    triangle: &'a Triangle,
    leaf: &'a Bounds,
}

/// Whether `segment`, whose bounds are `reach`, passes through `branch_box`.
fn passes(segment: &Segment, reach: &Bounds, branch_box: &Bounds) -> bool {
    branch_box.overlaps(reach) && (branch_box.encloses(reach) || branch_box.is_met_by(segment))
}

impl FacetInLeaf<'_> {
    /// What [`MeshTree::crossings`] finds of this triangle.
    pub fn crossing(&self, segment: &Segment) -> Option<Crossing> {
        let t = self.triangle.crossing(segment)?;
        passes(segment, &segment.bounds(), self.leaf).then(|| Crossing { t, normal: self.triangle.area_vector() })
    }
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
            |_, branch_box| passes(segment, &reach, branch_box),
            |Facet { triangle, .. }| match triangle.crossing(segment) {
                Some(t) => found(Crossing { t, normal: triangle.area_vector() }),
                None => ControlFlow::Continue(()),
            },
        )
    }

    pub fn is_crossed_by(&self, segment: &Segment) -> bool {
        self.crossings(segment, |_| ControlFlow::Break(())).is_break()
    }

    /// Calls `found` with each triangle that may touch `bounds`, in the order of [`Self::crossings`].
    pub fn facets_near<'a>(
        &'a self,
        bounds: &Bounds,
        mut found: impl FnMut(FacetInLeaf<'a>) -> ControlFlow<()>,
    ) -> ControlFlow<()> {
        let visit = |leaf: Branch| {
            for Facet { triangle, .. } in self.boxes.items(leaf) {
                if triangle.may_touch(bounds) {
                    found(FacetInLeaf { triangle, leaf: self.boxes.bounds(leaf) })?;
                }
            }
            ControlFlow::Continue(())
        };
        self.boxes.walk_leaves(|_, branch_box| branch_box.overlaps(bounds), visit)
    }

    pub fn may_touch(&self, bounds: &Bounds) -> bool {
        self.facets_near(bounds, |_| ControlFlow::Break(())).is_break()
    }

    /// The winding number of a closed, two-sided mesh: how often a ray leaves it, less how often it enters. The ray goes
    /// to the nearest side of the mesh's box. `None` if rounding leaves a crossing in doubt along each axis.
    ///
    /// It visits only the leaves on the ray, while [`Self::winding`] visits all within two of their own radii, which on
    /// a mesh of slivers is most of them.
    pub fn winding_by_ray(&self, point: DVec3) -> Option<f64> {
        let below = point - self.bounds().min;
        let above = self.bounds().max - point;
        let nearest = below.min(above).min_position();
        (nearest..nearest + 3)
            .map(|axis| axis % 3)
            .find_map(|axis| self.count_crossings(point, axis, if above[axis] < below[axis] { 1.0 } else { -1.0 }))
    }

    fn count_crossings(&self, point: DVec3, axis: usize, sense: f64) -> Option<f64> {
        let mut end = point;
        end[axis] = sense * f64::INFINITY;
        let ray = Bounds { min: point.min(end), max: point.max(end) };
        let mut winding = 0.0;
        let count = |facet: &Facet| {
            match facet.triangle.axis_crossing(point, axis, sense) {
                AxisCrossing::Misses => {}
                AxisCrossing::Leaves => winding += self.signs[facet.component as usize],
                AxisCrossing::Enters => winding -= self.signs[facet.component as usize],
                AxisCrossing::Unsure => return ControlFlow::Break(()),
            }
            ControlFlow::Continue(())
        };
        let counting = self.boxes.walk(|_, branch_box| branch_box.overlaps(&ray), count);
        counting.is_continue().then_some(winding)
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
