//! The links from fluid cells that a body cuts, and where it cuts them.

use glam::{BVec3, DVec3, IVec3, UVec3};

use super::bits::{BLOCK, Bits};
use super::bounds::{Bounds, Segment};
use super::crossing::Crossing;
use super::cut_links::{BlockLinks, CutLink};
use super::local_surface::LocalSurface;
use super::mask::cells_between;
use super::padded_block::{PaddedBlock, neighbor_bit};
use super::solid::{Slack, Solid};
use super::solid_tree::SolidTree;
use super::topology::Topology;
use super::voxels::{NUDGE, Voxelization, is_center_on_surface, mirrored_nudges, test_point};
use crate::case::Domain;

/// A surface this close to a face of the domain, in links, lies on the face. A wider tolerance moves more walls onto
/// the face.
const ON_FACE: f64 = 2e-3;

/// A cut this close to the middle of its link is snapped to q = 1/2. Only [`NUDGE`] moved it, and half-way bounce-back
/// conserves mass. It is about three times the largest component of that offset.
const HALF_WAY: f64 = 1e-4;

/// Finds cut links by casting each link of a fluid cell against the bodies.
pub struct LinkCutter<'a> {
    domain: &'a Domain,
    solids: SolidTree<&'a [Solid]>,
    topology: &'a Topology,
    /// The topology along which walls are looked for. See [`Topology::for_walls`].
    paths: Topology,
    steps: &'a [IVec3],
}

impl<'a> LinkCutter<'a> {
    pub fn new(domain: &'a Domain, solids: &'a [Solid], topology: &'a Topology, steps: &'a [IVec3]) -> Self {
        Self { domain, solids: SolidTree::new(solids), topology, paths: topology.for_walls(), steps }
    }

    /// The cut links of the `chosen` cells of a block, if there are any. A link is cast only if it ends in a solid
    /// cell, or if one of its two cells holds surface.
    pub fn links_in(&self, voxels: &impl Voxelization, key: UVec3, chosen: Bits) -> Option<Box<BlockLinks>> {
        let min = key * BLOCK;
        let size = (self.domain.cells - min).min(UVec3::splat(BLOCK));
        let block = PaddedBlock::new(voxels, &self.paths, min, size);
        let reach = (self.domain.axes().as_dvec3() + 2.0 * ON_FACE) * self.domain.cell;
        let mut surface = LocalSurface::new(&self.solids);
        let mut links = Vec::new();
        for row in cells_between(UVec3::ZERO, size.with_x(1)) {
            let near_walls = block.near_walls(row.y, row.z);
            for offset in (0..size.x).filter(|x| near_walls >> x & 1 == 1).map(|x| row.with_x(x)) {
                if !chosen.get(offset) {
                    continue;
                }
                let cell = min + offset;
                let around = block.around(offset);
                let has_surface = around.surface & neighbor_bit(IVec3::ZERO) != 0;
                let candidates = if has_surface { u32::MAX } else { around.solid | around.surface };
                surface.move_to(Bounds::of([test_point(self.domain, cell)]).grown(reach));
                for (direction, &step) in self.steps.iter().enumerate() {
                    if step != IVec3::ZERO && candidates & neighbor_bit(step) != 0 {
                        let ends_in_solid = around.solid & neighbor_bit(step) != 0;
                        links.extend(self.cut_from_both_ends(&surface, cell, direction, ends_in_solid));
                    }
                }
            }
        }
        if links.is_empty() { None } else { Some(Box::new(BlockLinks::new(&links))) }
    }

    /// A link that only grazes a surface may count as cut from one end alone. It must be both or neither.
    pub(super) fn cut_from_both_ends(
        &self,
        surface: &LocalSurface,
        cell: UVec3,
        direction: usize,
        ends_in_solid: bool,
    ) -> Option<CutLink> {
        let link = self.cut(surface, cell, direction, ends_in_solid)?;
        if link.thin {
            let arrival = self.topology.follow(cell, self.steps[direction])?;
            let back = self.steps.iter().position(|&step| step == -arrival.step)?;
            self.cut(surface, arrival.cell, back, false)?;
        }
        Some(link)
    }

    fn cut(&self, surface: &LocalSurface, cell: UVec3, direction: usize, ends_in_solid: bool) -> Option<CutLink> {
        let step = self.steps[direction];
        let hit = self.first_hit(surface, cell, step, DVec3::ZERO, 0.0);
        if hit.is_none() && !ends_in_solid {
            return None;
        }
        let end = self.paths.follow(cell, step).map(|arrival| arrival.cell);
        let thin = !ends_in_solid && self.topology.follow(cell, step).is_some();
        let (body, Crossing { t, normal }) = match end {
            // No surface lies where a hole was closed over, or where a body ends at a periodic face.
            Some(end) if ends_in_solid => hit
                .or_else(|| self.hit_at_end(surface, cell, step))
                .unwrap_or_else(|| (self.body_at(end), Crossing { t: 0.5, normal: step.as_dvec3() })),
            // A link that touches the edge of a box would be cut or not by the sign of the nudge. Asking from
            // both sides leaves it whole on every edge, so that a symmetric body stays symmetric.
            Some(_) => {
                let hit = hit?;
                self.first_hit(surface, cell, step, -2.0 * NUDGE, ON_FACE)?;
                hit
            }
            None => hit?,
        };
        if !self.solids[body].has_wall() {
            return None;
        }
        let in_plane = if self.domain.dimensions == 2 { normal.with_z(0.0) } else { normal };
        let normal = in_plane.normalize_or(step.as_dvec3().normalize());
        let normal = (normal * -normal.dot(step.as_dvec3()).signum()).as_vec3();
        Some(CutLink {
            cell,
            direction: direction as u8,
            thin,
            body: body as u32,
            fraction: if (t - 0.5).abs() < HALF_WAY { 0.5 } else { t.clamp(0.0, 1.0) as f32 },
            normal,
        })
    }

    fn body_at(&self, cell: UVec3) -> usize {
        let holds = |solid: &Solid| {
            solid.contains(test_point(self.domain, cell)) || is_center_on_surface(solid, self.domain, cell)
        };
        let around = Bounds::of([self.domain.center(cell)]).grown(2.0 * NUDGE * self.domain.cell);
        self.solids.near(&around).into_iter().find(|&body| holds(&self.solids[body])).unwrap_or(0)
    }

    /// The hit on a surface that passes through the centre of the cell at the link's end.
    fn hit_at_end(&self, surface: &LocalSurface, cell: UVec3, step: IVec3) -> Option<(usize, Crossing)> {
        mirrored_nudges(self.domain).find_map(|nudge| self.first_hit(surface, cell, step, nudge - NUDGE, 0.0))
    }

    /// The first body on the link and the fraction at which it is met, with the link moved by `shift` cells
    /// and lengthened by `overshoot` at each end.
    fn first_hit(
        &self,
        surface: &LocalSurface,
        cell: UVec3,
        step: IVec3,
        shift: DVec3,
        overshoot: f64,
    ) -> Option<(usize, Crossing)> {
        let size = self.domain.cell;
        let cast = |from: DVec3, step: IVec3, start: f64, end: f64, slack: Slack| {
            let segment = Segment { from: from + shift * size, step: step.as_dvec3() * size }.part(start, end);
            let (body, hit) = surface.first_hit(&segment, slack)?;
            Some((body, Crossing { t: start + (end - start) * hit.t, ..hit }))
        };
        let from = test_point(self.domain, cell);
        if self.topology.stays_inside(cell, step) {
            return cast(from, step, -overshoot, 1.0 + overshoot, Slack::NONE);
        }
        let Some(arrival) = self.paths.follow(cell, step) else {
            return cast(from, step, -overshoot, 0.5 - ON_FACE, Slack::NONE);
        };
        // The link crosses a periodic or a mirror face, so it is cast in two halves. They overlap, to leave no gap.
        let is_crossed = |axis: usize| self.topology.crossed(cell, step).any(|side| side.axis() == axis);
        let axes = BVec3::from([0, 1, 2].map(is_crossed));
        let before_face = Slack { start: 0.0, end: 4.0 * ON_FACE, axes };
        let after_face = Slack { start: 4.0 * ON_FACE, end: 0.0, axes };
        cast(from, step, -overshoot, 0.5 + ON_FACE, before_face).or_else(|| {
            let from = test_point(self.domain, arrival.cell) - arrival.step.as_dvec3() * size;
            let (body, hit) = cast(from, arrival.step, 0.5 - ON_FACE, 1.0 + overshoot, after_face)?;
            Some((body, Crossing { normal: DVec3::select(arrival.step.cmpeq(step), hit.normal, -hit.normal), ..hit }))
        })
    }
}
