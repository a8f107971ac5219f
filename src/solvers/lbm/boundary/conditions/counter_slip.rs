//! Counter-slip walls, which pass through the centres of cells (Inamuro 2001).

use crate::case::{FaceWalls, Flow, Problem};
use crate::error::Result;
use crate::gpu::Pass;
use crate::grid::{Level, Slab};
use crate::solvers::lbm::plan::FlowPlan;

/// The cells of finer levels have their centres elsewhere.
pub fn check(problem: &Problem, flow: &Flow) -> Result<()> {
    if flow.numerics.face_walls == FaceWalls::CounterSlip && problem.domain.finest > 0 {
        let place = flow.place.key("numerics").key("face_walls");
        return Err(place.error("is CounterSlip, which does not work with refinement", "use `HalfWay`"));
    }
    Ok(())
}

/// The pass over a list of `LinkCell`s. It comes after all other conditions of the flow.
pub fn pass() -> Pass {
    Pass::new("solvers/lbm/boundary/counter_slip")
}

/// The indices of the cells of `slab` whose centres lie on a wall.
pub fn cells(plan: &FlowPlan, level: &Level, slab: &Slab) -> Vec<u32> {
    let on_walls = plan.walls_on_nodes().filter_map(|side| level.face(side).intersection(&slab.region));
    let mut indices: Vec<u32> =
        on_walls.flat_map(|region| level.active_in(region)).map(|cell| level.index(slab, cell)).collect();
    indices.sort_unstable();
    indices.dedup();
    indices
}
