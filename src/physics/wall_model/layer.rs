//! The near-wall layer, in which an eddy viscosity carries the stress: the nearest wall of each of its cells.

use bytemuck::{Pod, Zeroable};
use glam::{IVec3, UVec3, Vec3};
use rustc_hash::FxHashMap;

use super::nearest_walls::NearestWalls;
use crate::error::Result;
use crate::grid::Level;
use crate::solvers::lbm::boundary::faces;
use crate::solvers::lbm::boundary::outer_cells::REACH;
use crate::solvers::lbm::boundary::wall_lists::{Walls, height_over_wall};
use crate::solvers::lbm::plan::FlowPlan;

/// The piece of wall that a link stands for reaches this far from the foot of its cell, in cells.
const ELEMENT_RADIUS: f32 = 0.75;

/// In 3D the resolved eddies carry the stress beyond this many cells. Guarded by
/// `a_pipe_at_re_30000_has_colebrooks_friction`.
pub const LEAST_DEPTH: f64 = 3.0;
/// An adverse pressure gradient makes a boundary layer up to this much thicker than that of a flat plate. Guarded by
/// `an_aerofoil_of_64_cells_has_its_lift`.
const THICKENING: f64 = 3.0;

/// The depth of the layer in the case's units, where that is more than [`LEAST_DEPTH`] cells. `thickness` is that
/// of the boundary layers.
pub fn depth(thickness: Option<f64>) -> f64 {
    THICKENING * thickness.unwrap_or(0.0)
}

/// A small flat piece of wall, as a cell sees it.
#[derive(Clone, Copy, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(C)]
struct WallElement {
    /// It comes first, so that elements sort by it. The rest breaks ties, whatever the order in which they come.
    distance: f32,
    /// From its middle to the cell.
    offset: [f32; 3],
    normal: [f32; 3],
    side: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Seed {
    cell: [u32; 3],
    element: WallElement,
}

impl WallElement {
    /// `None` for a cell that lies behind it.
    fn new(offset: Vec3, normal: Vec3, side: u32) -> Option<Self> {
        let height = offset.dot(normal);
        let beyond_rim = ((offset - height * normal).length() - ELEMENT_RADIUS).max(0.0);
        let is_behind = height < -beyond_rim;
        (!is_behind).then(|| Self {
            distance: height.hypot(beyond_rim),
            offset: offset.into(),
            normal: normal.into(),
            side,
        })
    }
}

/// Gives `cell` this element, if it has no nearer one. Returns whether it did.
fn offer(nearest: &mut FxHashMap<UVec3, WallElement>, cell: UVec3, element: WallElement) -> bool {
    let is_nearer = nearest.get(&cell).is_none_or(|&known| element < known);
    if is_nearer {
        nearest.insert(cell, element);
    }
    is_nearer
}

/// The wall cells of all ranks, each with its nearest element.
fn seeds(plan: &FlowPlan, level: &Level) -> Result<Vec<Seed>> {
    let walls = Walls::of_flow(plan);
    let of_faces = faces::links_to(plan, level, &walls);
    let mut nearest = FxHashMap::default();
    for link in level.links().into_iter().chain(&of_faces).filter(|link| walls.is_claimed(link.body)) {
        let offset = height_over_wall(plan, link) * link.normal;
        if let Some(element) = WallElement::new(offset, link.normal, walls.side(plan, link.body)) {
            offer(&mut nearest, link.cell, element);
        }
    }
    let own: Vec<Seed> = nearest.into_iter().map(|(cell, element)| Seed { cell: cell.into(), element }).collect();
    Ok(plan.partition.comm.all_gather(&own)?.concat())
}

/// Spreads the elements out from the wall cells, one cell at a time. Every rank must call it.
pub fn nearest_walls(plan: &FlowPlan, level: &Level, thickness: Option<f64>) -> Result<NearestWalls> {
    let mut walls = NearestWalls::default();

    let dimensions = plan.domain.dimensions;
    let depth = (depth(thickness) / level.domain.cell).clamp(LEAST_DEPTH, NearestWalls::FARTHEST) as f32;
    let rounds = (depth * (dimensions as f32).sqrt()).ceil() as u32;
    let known = level.layer_range.widened(rounds + REACH + 1);
    let seeds = seeds(plan, level)?.into_iter().map(|seed| (UVec3::from(seed.cell), seed.element));
    let mut front: FxHashMap<UVec3, WallElement> = seeds.filter(|&(cell, _)| known.holds(cell)).collect();
    let mut nearest = front.clone();
    let steps: Vec<IVec3> = IVec3::AXES[..dimensions].iter().flat_map(|&axis| [axis, -axis]).collect();
    for _ in 0..rounds {
        for (cell, element) in std::mem::take(&mut front) {
            for &step in steps.iter().filter(|&&step| !level.topology.leaves(cell, step)) {
                let Some(next) = level.topology.follow(cell, step) else { continue };
                let moved =
                    WallElement::new(Vec3::from(element.offset) + step.as_vec3(), element.normal.into(), element.side);
                let Some(moved) = moved.filter(|moved| moved.distance < depth) else { continue };
                if offer(&mut nearest, next.cell, moved) {
                    front.insert(next.cell, moved);
                }
            }
        }
    }
    for (cell, element) in nearest {
        walls.set(cell, element.distance, element.normal.into(), element.side);
    }
    Ok(walls)
}
