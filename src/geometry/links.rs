//! The links from fluid cells that a body cuts, and where it cuts them.

use glam::{DVec3, IVec3, UVec3, Vec3};
use rayon::prelude::*;

use super::bounds::{Bounds, Segment};
use super::mask::{cells_between, linear_index};
use super::solid::{Crossing, Solid};
use super::topology::{Beyond, Topology};
use super::voxels::{NUDGE, TILE, Voxels};

/// A surface this close to a face of the domain, in links, lies on the face.
const ON_FACE: f64 = 2e-3;

#[derive(Clone, Copy, Debug)]
pub struct CutLink {
    pub cell: UVec3,
    /// The index of the link's step.
    pub direction: u8,
    /// Whether the far end is fluid too, behind a wall thinner than the link.
    pub thin: bool,
    pub body: u32,
    /// The part of the link that is in the fluid.
    pub fraction: f32,
    /// The unit normal of the wall there, into the fluid.
    pub normal: Vec3,
}

/// Cut links, sorted by cell and then direction.
pub struct CutLinks {
    links: Vec<CutLink>,
    cells: UVec3,
}

struct Cutter<'a> {
    voxels: &'a Voxels,
    solids: &'a [Solid],
    bounds: Vec<Bounds>,
    topology: &'a Topology,
    paths: Topology,
    steps: &'a [IVec3],
}

impl CutLinks {
    pub fn new(voxels: &Voxels, solids: &[Solid], topology: &Topology, steps: &[IVec3]) -> Self {
        let cutter = Cutter {
            voxels,
            solids,
            bounds: solids.iter().map(Solid::bounds).collect(),
            topology,
            paths: topology.for_walls(),
            steps,
        };
        let cells = voxels.domain.cells;
        let tiles = if solids.is_empty() { UVec3::ZERO } else { (cells + (TILE - 1)) / TILE };
        let rows: Vec<UVec3> = cells_between(UVec3::ZERO, tiles.with_x(1)).collect();
        let in_row = |row: UVec3| (0..tiles.x).map(move |x| row.with_x(x));
        let links = rows.into_par_iter().flat_map_iter(in_row).flat_map_iter(|tile| cutter.tile(tile, tiles));
        let mut cut = Self { links: links.collect(), cells };
        cut.links.par_sort_unstable_by_key(|link| (linear_index(link.cell, cells), link.direction));

        // A link that only grazes a surface may count as cut from one end alone. It must be both or neither.
        let has_twin = |link: &CutLink| {
            topology.follow(link.cell, steps[link.direction as usize]).is_some_and(|arrival| {
                cut.of(arrival.cell).iter().any(|twin| steps[twin.direction as usize] == -arrival.step)
            })
        };
        cut.links = cut.links.par_iter().filter(|link| !link.thin || has_twin(link)).copied().collect();
        cut
    }

    pub fn all(&self) -> &[CutLink] {
        &self.links
    }

    pub fn of(&self, cell: UVec3) -> &[CutLink] {
        let index = linear_index(cell, self.cells);
        let rest = &self.links[self.links.partition_point(|link| linear_index(link.cell, self.cells) < index)..];
        &rest[..rest.iter().take_while(|link| link.cell == cell).count()]
    }

    /// The cut directions of `cell`, one bit each.
    pub fn bits(&self, cell: UVec3) -> u32 {
        self.of(cell).iter().fold(0, |bits, link| bits | 1 << link.direction)
    }
}

impl Cutter<'_> {
    fn tile(&self, tile: UVec3, tiles: UVec3) -> Vec<CutLink> {
        let around = Topology { cells: tiles, faces: [Beyond::Wraps; 6] };
        let is_marked = |step: IVec3| around.follow(tile, step).is_some_and(|next| self.voxels.tiles.get(next.cell));
        if !cells_between(UVec3::ZERO, UVec3::splat(3)).any(|offset| is_marked(offset.as_ivec3() - 1)) {
            return Vec::new();
        }
        let cells = cells_between(tile * TILE, ((tile + 1) * TILE).min(self.topology.cells));
        let fluid = cells.filter(|&cell| !self.voxels.solid.get(cell));
        fluid.flat_map(|cell| (0..self.steps.len()).filter_map(move |direction| self.cut(cell, direction))).collect()
    }

    fn cut(&self, cell: UVec3, direction: usize) -> Option<CutLink> {
        let Voxels { solid, surface, .. } = self.voxels;
        let step = Some(self.steps[direction]).filter(|&step| step != IVec3::ZERO)?;
        let end = self.paths.follow(cell, step).map(|arrival| arrival.cell);
        let ends_in_solid = end.is_some_and(|end| solid.get(end));
        if !(ends_in_solid || surface.get(cell) || end.is_some_and(|end| surface.get(end))) {
            return None;
        }
        let hit = self.first_hit(cell, step, DVec3::ZERO, 0.0);
        let thin = self.topology.follow(cell, step).is_some() && !ends_in_solid;
        let (body, Crossing { t, normal }) = match end {
            // No surface lies where a hole was closed over, or where a body ends at a periodic face.
            Some(end) if ends_in_solid => {
                hit.unwrap_or_else(|| (self.body_at(end), Crossing { t: 0.5, normal: step.as_dvec3() }))
            }
            // A link that touches the edge of a box would be cut or not by the sign of the nudge. Asking from
            // both sides leaves it whole on every edge, so that a symmetric body stays symmetric.
            Some(_) => hit.filter(|_| self.first_hit(cell, step, -2.0 * NUDGE, ON_FACE).is_some())?,
            None => hit?,
        };
        let in_plane = if self.voxels.domain.dimensions == 2 { normal.with_z(0.0) } else { normal };
        let normal = in_plane.normalize_or(step.as_dvec3().normalize());
        let normal = (normal * -normal.dot(step.as_dvec3()).signum()).as_vec3();
        Some(CutLink {
            cell,
            direction: direction as u8,
            thin,
            body: body as u32,
            fraction: t.clamp(0.0, 1.0) as f32,
            normal,
        })
    }

    fn body_at(&self, cell: UVec3) -> usize {
        self.solids.iter().position(|solid| solid.contains(self.voxels.center(cell))).unwrap_or(0)
    }

    /// The first body on the link and the fraction at which it is met, with the link moved by `shift` cells
    /// and lengthened by `overshoot` at each end.
    fn first_hit(&self, cell: UVec3, step: IVec3, shift: DVec3, overshoot: f64) -> Option<(usize, Crossing)> {
        let size = self.voxels.domain.cell;
        let cast = |from: DVec3, step: IVec3, start: f64, end: f64, slack: (f64, f64)| {
            let segment = Segment { from: from + shift * size, step: step.as_dvec3() * size }.part(start, end);
            let reach = segment.bounds();
            let near = (0..self.solids.len()).filter(|&body| self.bounds[body].overlaps(&reach));
            let hits = near.filter_map(|body| Some((body, self.solids[body].first_hit(&segment, slack)?)));
            let (body, hit) = hits.min_by(|a, b| a.1.t.total_cmp(&b.1.t))?;
            Some((body, Crossing { t: start + (end - start) * hit.t, ..hit }))
        };
        let from = self.voxels.center(cell);
        if self.topology.crossed(cell, step).next().is_none() {
            return cast(from, step, -overshoot, 1.0 + overshoot, (0.0, 0.0));
        }
        let Some(arrival) = self.paths.follow(cell, step) else {
            return cast(from, step, -overshoot, 0.5 - ON_FACE, (0.0, 0.0));
        };
        // The link goes on from somewhere else, or in another direction. The halves overlap, to leave no gap.
        cast(from, step, -overshoot, 0.5 + ON_FACE, (0.0, 4.0 * ON_FACE)).or_else(|| {
            let from = self.voxels.center(arrival.cell) - arrival.step.as_dvec3() * size;
            let (body, hit) = cast(from, arrival.step, 0.5 - ON_FACE, 1.0 + overshoot, (4.0 * ON_FACE, 0.0))?;
            Some((body, Crossing { normal: DVec3::select(arrival.step.cmpeq(step), hit.normal, -hit.normal), ..hit }))
        })
    }
}
