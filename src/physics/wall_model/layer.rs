//! The near-wall layer, in which an eddy viscosity carries the stress: the nearest wall of each of its cells.

use glam::UVec3;
use rayon::prelude::*;

use super::nearest_walls::NearestWalls;
use super::spreading::{LayerBlock, Seed, Spreading, WallElement};
use crate::error::Result;
use crate::geometry::{CellLinks, CutLink};
use crate::grid::{Level, par_concat};
use crate::solvers::lbm::boundary::faces;
use crate::solvers::lbm::boundary::outer_cells::REACH;
use crate::solvers::lbm::boundary::wall_lists::{Walls, height_over_wall};
use crate::solvers::lbm::plan::FlowPlan;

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

/// The wall cells of all ranks with their elements. Of a cell's elements on bodies, only the nearest is listed.
fn seeds(plan: &FlowPlan, level: &Level) -> Result<Vec<Seed>> {
    let walls = Walls::of_flow(plan);
    let seed_of = |link: CutLink| {
        let offset = height_over_wall(plan, &link) * link.normal;
        let element = WallElement::new(offset, link.normal, walls.side(plan, link.body))?;
        Some(Seed { cell: link.cell.into(), element })
    };
    let nearer = |known: Seed, other: Seed| if other.element < known.element { other } else { known };
    let on_bodies =
        |links: CellLinks| links.iter().filter(|link| walls.is_claimed(link.body)).filter_map(seed_of).reduce(nearer);
    let in_block = |key: UVec3| level.wall_cells_in(key).filter_map(on_bodies).collect();
    let mut own: Vec<Seed> = par_concat(level.wall_blocks().into_par_iter().map(in_block));
    for links in faces::links_to(plan, level, &walls).chunk_by(|a, b| a.cell == b.cell) {
        own.extend(links.iter().copied().filter_map(seed_of).reduce(nearer));
    }
    let comm = &plan.partition.comm;
    Ok(if comm.is_single() { own } else { comm.all_gather(&own)?.concat() })
}

/// Spreads the elements out from the wall cells, one cell at a time. Every rank must call it.
pub fn nearest_walls(plan: &FlowPlan, level: &Level, thickness: Option<f64>) -> Result<NearestWalls> {
    let dimensions = plan.domain.dimensions;
    let depth = (depth(thickness) / level.domain.cell).clamp(LEAST_DEPTH, NearestWalls::FARTHEST) as f32;
    let rounds = (depth * (dimensions as f32).sqrt()).ceil() as u32;
    let known = level.layer_range.widened(rounds + REACH + 1);
    let mut seeds = seeds(plan, level)?;
    seeds.retain(|seed| known.holds(seed.cell.into()));
    let tiling = level.tiling();
    let words_of = |(key, block): (UVec3, LayerBlock)| {
        let mut words = vec![0; tiling.block_cells() as usize];
        for placed in block.elements {
            let WallElement { distance, normal, side, .. } = placed.element;
            words[placed.index()] = NearestWalls::encode(distance, normal.into(), side);
        }
        (key, words)
    };
    Ok(NearestWalls(Spreading { tiling, depth }.spread(&seeds, rounds).into_par_iter().map(words_of).collect()))
}
