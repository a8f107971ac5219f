//! The links from fluid cells that a body cuts, and where it cuts them.

use glam::{BVec3, DVec3, IVec3, UVec3, Vec3};

use super::bits::cell_order;
use super::bounds::{Bounds, Segment};
use super::crossing::Crossing;
use super::mask::cells_between;
use super::solid::{Slack, Solid};
use super::topology::Topology;
use super::voxels::{NUDGE, Voxelization, is_center_on_surface, mirrored_nudges, test_point};
use crate::case::Domain;

/// A surface this close to a face of the domain, in links, lies on the face. A wider tolerance moves more walls onto
/// the face.
const ON_FACE: f64 = 2e-3;

/// A cut this close to the middle of its link is snapped to q = 1/2. Only [`NUDGE`] moved it, and half-way bounce-back
/// conserves mass. It is about three times the largest component of that offset.
const HALF_WAY: f64 = 1e-4;

/// A link from a fluid cell that meets a wall.
#[derive(Clone, Copy, Debug)]
pub struct CutLink {
    pub cell: UVec3,
    /// The index of the link's lattice direction.
    pub direction: u8,
    /// Whether the far end is fluid too, behind a wall thinner than the link.
    pub thin: bool,
    pub body: u32,
    /// The fraction q of the link that is in the fluid.
    pub fraction: f32,
    /// The unit normal of the wall there, into the fluid.
    pub normal: Vec3,
}

/// The links of `cell` among some that are sorted by cell.
pub fn links_at(links: &[CutLink], cell: UVec3) -> &[CutLink] {
    let rest = &links[links.partition_point(|link| cell_order(&link.cell) < cell_order(&cell))..];
    &rest[..rest.iter().take_while(|link| link.cell == cell).count()]
}

/// Finds cut links by casting each link of a fluid cell against the bodies.
pub struct LinkCutter<'a, C> {
    cells: &'a C,
    domain: &'a Domain,
    solids: &'a [Solid],
    bounds: Vec<Bounds>,
    topology: &'a Topology,
    /// The topology along which walls are looked for. See [`Topology::for_walls`].
    paths: Topology,
    steps: &'a [IVec3],
}

impl<'a, C: Voxelization> LinkCutter<'a, C> {
    pub fn new(
        cells: &'a C,
        domain: &'a Domain,
        solids: &'a [Solid],
        topology: &'a Topology,
        steps: &'a [IVec3],
    ) -> Self {
        let bounds = solids.iter().map(Solid::bounds).collect();
        Self { cells, domain, solids, bounds, topology, paths: topology.for_walls(), steps }
    }

    /// The cut links of the cells from `min` up to `max`, sorted by cell and then direction.
    pub fn links_between(&self, min: UVec3, max: UVec3) -> Vec<CutLink> {
        // A link that only grazes a surface may count as cut from one end alone. It must be both or neither.
        let is_cut_from_far_end = |link: &CutLink| {
            self.topology.follow(link.cell, self.steps[link.direction as usize]).is_some_and(|arrival| {
                let back = self.steps.iter().position(|&step| step == -arrival.step);
                back.and_then(|back| self.cut(arrival.cell, back)).is_some()
            })
        };
        let fluid = cells_between(min, max).filter(|&cell| !self.cells.is_solid(cell));
        let links = fluid.flat_map(|cell| (0..self.steps.len()).filter_map(move |direction| self.cut(cell, direction)));
        links.filter(|link| !link.thin || is_cut_from_far_end(link)).collect()
    }

    fn cut(&self, cell: UVec3, direction: usize) -> Option<CutLink> {
        let step = self.steps[direction];
        if step == IVec3::ZERO {
            return None;
        }
        let end = self.paths.follow(cell, step).map(|arrival| arrival.cell);
        let ends_in_solid = end.is_some_and(|end| self.cells.is_solid(end));
        if !(ends_in_solid || self.cells.has_surface(cell) || end.is_some_and(|end| self.cells.has_surface(end))) {
            return None;
        }
        let hit = self.first_hit(cell, step, DVec3::ZERO, 0.0);
        let thin = self.topology.follow(cell, step).is_some() && !ends_in_solid;
        let (body, Crossing { t, normal }) = match end {
            // No surface lies where a hole was closed over, or where a body ends at a periodic face.
            Some(end) if ends_in_solid => hit
                .or_else(|| self.hit_at_end(cell, step))
                .unwrap_or_else(|| (self.body_at(end), Crossing { t: 0.5, normal: step.as_dvec3() })),
            // A link that touches the edge of a box would be cut or not by the sign of the nudge. Asking from
            // both sides leaves it whole on every edge, so that a symmetric body stays symmetric.
            Some(_) => {
                let hit = hit?;
                self.first_hit(cell, step, -2.0 * NUDGE, ON_FACE)?;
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
        self.solids.iter().position(holds).unwrap_or(0)
    }

    /// The hit on a surface that passes through the centre of the cell at the link's end.
    fn hit_at_end(&self, cell: UVec3, step: IVec3) -> Option<(usize, Crossing)> {
        mirrored_nudges(self.domain).find_map(|nudge| self.first_hit(cell, step, nudge - NUDGE, 0.0))
    }

    /// The first body on the link and the fraction at which it is met, with the link moved by `shift` cells
    /// and lengthened by `overshoot` at each end.
    fn first_hit(&self, cell: UVec3, step: IVec3, shift: DVec3, overshoot: f64) -> Option<(usize, Crossing)> {
        let size = self.domain.cell;
        let cast = |from: DVec3, step: IVec3, start: f64, end: f64, slack: Slack| {
            let segment = Segment { from: from + shift * size, step: step.as_dvec3() * size }.part(start, end);
            let reach = segment.bounds();
            let near = (0..self.solids.len()).filter(|&body| self.bounds[body].overlaps(&reach));
            let hits = near.filter_map(|body| Some((body, self.solids[body].first_hit(&segment, slack)?)));
            let (body, hit) = hits.min_by(|(_, a), (_, b)| a.t.total_cmp(&b.t))?;
            Some((body, Crossing { t: start + (end - start) * hit.t, ..hit }))
        };
        let from = test_point(self.domain, cell);
        if self.topology.crossed(cell, step).next().is_none() {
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
