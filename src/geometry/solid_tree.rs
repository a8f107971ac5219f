//! Many solids in a bounding volume hierarchy: the bodies of a case, or the parts of a union.

use std::ops::{ControlFlow, Deref};

use glam::DVec3;

use super::bounds::{Bounds, Segment};
use super::bvh::BoxTree;
use super::crossing::{Cover, Crossing};
use super::solid::{Slack, Solid};

/// A solid's box is grown by this share of its coordinates, so that rounding puts none of its surface outside.
const ROUND_OFF: f64 = 1e-6;
/// Stands for infinity in a box, which then has a centre to be sorted by.
const FAR: f64 = 1e300;

struct Member {
    number: usize,
    /// See [`Solid::extent`].
    extent: Bounds,
}

/// A list of solids, owned or borrowed. A query costs what the solids near it cost, however many there are.
pub struct SolidTree<S> {
    solids: S,
    members: BoxTree<Member>,
    /// The [`Solid::bounds`] of each, and of all.
    each_bounds: Vec<Bounds>,
    bounds: Bounds,
}

impl<S: Deref<Target = [Solid]>> Deref for SolidTree<S> {
    type Target = [Solid];

    fn deref(&self) -> &[Solid] {
        &self.solids
    }
}

impl SolidTree<Vec<Solid>> {
    /// The solids must keep their bounds.
    pub fn solids_mut(&mut self) -> &mut [Solid] {
        &mut self.solids
    }
}

impl<S: Deref<Target = [Solid]>> SolidTree<S> {
    pub fn new(solids: S) -> Self {
        let member = |(number, solid): (usize, &Solid)| {
            let extent = solid.extent().intersection(Bounds { min: DVec3::splat(-FAR), max: DVec3::splat(FAR) });
            Member { number, extent: extent.grown(ROUND_OFF * extent.min.abs().max(extent.max.abs())) }
        };
        let members = BoxTree::new(solids.iter().enumerate().map(member).collect(), 1, |member| member.extent);
        let each_bounds: Vec<Bounds> = solids.iter().map(Solid::bounds).collect();
        let bounds = each_bounds.iter().copied().fold(Bounds::EMPTY, Bounds::union);
        Self { solids, members, each_bounds, bounds }
    }

    pub fn bounds(&self) -> Bounds {
        self.bounds
    }

    pub fn bounds_of(&self, number: usize) -> &Bounds {
        &self.each_bounds[number]
    }

    /// The numbers of the solids whose boxes pass `is_near`, in rising order.
    fn select(&self, is_near: impl Fn(&Bounds) -> bool) -> Vec<usize> {
        let mut numbers = Vec::new();
        let _: ControlFlow<()> = self.members.walk(
            |_, branch_box| is_near(branch_box),
            |member| {
                numbers.push(member.number);
                ControlFlow::Continue(())
            },
        );
        numbers.sort_unstable();
        numbers
    }

    /// The numbers of the solids that may reach into `bounds`, in rising order.
    pub fn near(&self, bounds: &Bounds) -> Vec<usize> {
        self.select(|branch_box| branch_box.overlaps(bounds))
    }

    /// The numbers of the solids that `segment` may meet, in rising order.
    pub fn along(&self, segment: &Segment) -> Vec<usize> {
        let reach = segment.bounds();
        self.select(|branch_box| branch_box.overlaps(&reach) && branch_box.is_met_by(segment))
    }

    /// Whether any solid that may reach into `bounds` passes `test`.
    pub fn any_near(&self, bounds: &Bounds, mut test: impl FnMut(&Solid) -> bool) -> bool {
        let visit = |member: &Member| {
            if test(&self.solids[member.number]) { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        self.members.walk(|_, branch_box| branch_box.overlaps(bounds), visit).is_break()
    }

    pub fn contains(&self, point: DVec3) -> bool {
        self.any_near(&Bounds::of([point]), |solid| solid.contains(point))
    }

    /// The most that any one solid covers of `bounds`.
    pub fn cover(&self, bounds: &Bounds) -> Cover {
        let mut most = Cover::Empty;
        self.any_near(bounds, |solid| {
            most = most.max(solid.cover(bounds));
            most == Cover::Full
        });
        most
    }

    /// The earliest [`Solid::first_hit`]. In a tie it is that of the first solid.
    pub fn first_hit(&self, segment: &Segment, slack: Slack) -> Option<Crossing> {
        let hits = self.along(segment).into_iter().filter_map(|number| self.solids[number].first_hit(segment, slack));
        hits.min_by(|a, b| a.t.total_cmp(&b.t))
    }
}
