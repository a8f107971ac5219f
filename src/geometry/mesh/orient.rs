//! Finds the outward side of each connected component of a mesh.
//!
//! For a closed component, the sign of its volume decides. For an open one, down to a single triangle between cracks,
//! it is the side from which more rays escape (Takayama et al. 2014).

use std::f64::consts::TAU;
use std::ops::ControlFlow;

use glam::DVec3;
use rayon::prelude::*;

use super::Defects;
use super::components::SurfaceComponent;
use super::tree::{Facet, MeshTree};
use crate::geometry::bounds::Segment;

/// The most and the fewest sample points on a component.
const MAX_SAMPLES: usize = 256;
const MIN_SAMPLES: usize = 6;
/// The total number of samples, divided among the components in proportion to their area. More samples orient open
/// components more surely, at two rays each.
/// Guarded by `a_flawed_sphere_is_still_that_sphere`.
const SAMPLE_BUDGET: f64 = 200_000.0;
/// If the escaping rays of one side exceed this fraction of the other side's, the component is a sheet and not a solid
/// with a hole. A hemispherical bowl has 0.5.
/// A lower value would turn deeper bowls into thin walls. `a_sheet_and_a_thin_slab_block_the_flow` tests a flat sheet.
const SHEET: f64 = 0.7;

/// A point on a component, its normal, and a cosine-weighted direction about that normal.
struct Sample {
    point: DVec3,
    normal: DVec3,
    direction: DVec3,
}

/// A facet in the list of its component.
struct Member {
    facet: u32,
    /// The area of the component's facets up to and including this one.
    cumulative_area: f64,
}

/// Draws points uniformly from the area of each component.
struct Sampler<'a> {
    tree: &'a MeshTree,
    components: &'a [SurfaceComponent],
    /// The facets, sorted by component.
    order: Vec<Member>,
    starts: Vec<usize>,
    total_area: f64,
}

impl<'a> Sampler<'a> {
    fn new(tree: &'a MeshTree, components: &'a [SurfaceComponent]) -> Self {
        let facet = |index: u32| &tree.facets()[index as usize];
        let mut order: Vec<Member> =
            (0..tree.facets().len() as u32).map(|facet| Member { facet, cumulative_area: 0.0 }).collect();
        order.par_sort_by_key(|entry| facet(entry.facet).component);
        let mut starts = vec![0];
        for members in order.chunk_by_mut(|a, b| facet(a.facet).component == facet(b.facet).component) {
            let mut area = 0.0;
            for member in members.iter_mut() {
                area += facet(member.facet).triangle.area_vector().length();
                member.cumulative_area = area;
            }
            starts.push(starts[starts.len() - 1] + members.len());
        }
        Self { tree, components, order, starts, total_area: components.iter().map(|component| component.area).sum() }
    }

    fn samples(&self, component: usize) -> impl Iterator<Item = Sample> {
        let members = &self.order[self.starts[component]..self.starts[component + 1]];
        let area = self.components[component].area;
        let count = ((SAMPLE_BUDGET * area / self.total_area) as usize).clamp(MIN_SAMPLES, MAX_SAMPLES);
        (0..count).map(move |n| {
            let member =
                members.partition_point(|member| member.cumulative_area < area * (n as f64 + 0.5) / count as f64);
            let Facet { triangle, .. } = self.tree.facets()[members[member.min(members.len() - 1)].facet as usize];
            // Multiples of irrational numbers fill the unit cube evenly, and the same way on every machine.
            let [u, v, lean, turn] =
                [2.0, 3.0, 5.0, 7.0].map(|prime: f64| ((component + n + 1) as f64 * prime.sqrt()).fract());
            let normal = triangle.area_vector().normalize();
            let (across, along) = normal.any_orthonormal_pair();
            let sideways = (TAU * turn).cos() * across + (TAU * turn).sin() * along;
            Sample {
                point: triangle.point(u, v),
                normal,
                direction: lean.sqrt() * sideways + (1.0 - lean).sqrt() * normal,
            }
        })
    }

    fn size(&self) -> f64 {
        self.tree.bounds().size().length()
    }

    fn ray(&self, sample: &Sample, side: f64) -> Segment {
        Segment {
            from: sample.point + side * 1e-7 * self.size() * sample.normal,
            step: side * self.size() * sample.direction,
        }
    }

    /// 1 if the component faces out, -1 if it faces in, 0 if neither side is inside a solid or both are.
    fn sign(&self, component: usize) -> f64 {
        if self.components[component].closed {
            return self.components[component].volume.signum();
        }
        let mut front = 0.0f64;
        let mut back = 0.0f64;
        for sample in self.samples(component) {
            if !self.tree.is_crossed_by(&self.ray(&sample, 1.0)) {
                front += 1.0;
            }
            if !self.tree.is_crossed_by(&self.ray(&sample, -1.0)) {
                back += 1.0;
            }
            // One clear answer is enough for a tiny component, of which there can be millions.
            if front != back && self.components[component].area * SAMPLE_BUDGET < self.total_area {
                break;
            }
        }
        if front + back > 0.0 {
            return if front.min(back) > SHEET * front.max(back) { 0.0 } else { (front - back).signum() };
        }
        // A hidden component keeps the file's winding, unless it is the wall between two solids that touch.
        let is_inside = |sample: &Sample, side: f64| {
            let mut odd = false;
            let _ = self.tree.crossings(&self.ray(sample, side), |_| {
                odd = !odd;
                ControlFlow::Continue(())
            });
            odd
        };
        let is_inner_wall = self.samples(component).all(|sample| is_inside(&sample, 1.0) && is_inside(&sample, -1.0));
        if is_inner_wall { 0.0 } else { 1.0 }
    }

    /// The fraction of the component's area that has solid just outside it.
    fn buried(&self, component: usize, sign: f64) -> f64 {
        let outside = |sample: Sample| sample.point + sign * 1e-5 * self.size() * sample.normal;
        let covered: Vec<bool> =
            self.samples(component).map(|sample| self.tree.winding(outside(sample)) > 0.75).collect();
        covered.iter().filter(|&&covered| covered).count() as f64 / covered.len() as f64
    }
}

/// Gives each component of `tree` its sign, and counts reversed triangles and overlapping shells.
pub fn orient(tree: &mut MeshTree, components: &[SurfaceComponent], defects: &mut Defects) {
    let mut signs: Vec<f64> = {
        let sampler = Sampler::new(tree, components);
        (0..components.len()).into_par_iter().map(|component| sampler.sign(component)).collect()
    };
    tree.orient(signs.clone());

    // A closed shell inside another and wound against it is a cavity. Any other buried shell is an overlap.
    let largest = (0..components.len()).max_by(|&a, &b| components[a].area.total_cmp(&components[b].area)).unwrap_or(0);
    let is_shell =
        |&component: &usize| components.len() > 1 && components[component].triangles > 3 && signs[component] != 0.0;
    let shells: Vec<usize> = (0..components.len()).filter(is_shell).collect();
    if !shells.is_empty() {
        let sampler = Sampler::new(tree, components);
        let buried: Vec<f64> =
            shells.par_iter().map(|&component| sampler.buried(component, signs[component])).collect();
        for (&component, buried) in shells.iter().zip(buried) {
            if buried == 1.0 && components[component].closed && signs[component] != signs[largest] {
                signs[component] = -signs[component];
            } else if buried > 0.0 {
                defects.overlapping_shells += 1;
            }
        }
        tree.orient(signs.clone());
    }
    let reversed = |(component, &sign): (&SurfaceComponent, &f64)| {
        if sign < 0.0 { component.triangles - component.turned } else { component.turned }
    };
    defects.reversed = components.iter().zip(&signs).map(reversed).sum();
}
