//! What the wall function needs to know about the cells round a wall.

use glam::{IVec3, UVec3, Vec3};

use super::faces;
use super::plan::FlowPlan;
use super::walls::Walls;
use crate::geometry::{CutLink, FRINGE};
use crate::gpu::shader_struct;
use crate::grid::Level;

shader_struct! {
    /// See `shaders/flow/wall_law.wgsl`.
    Sensor { cell: [u32; 3], height: f32 }
}

/// Walls whose normals are further apart than this cosine meet in an edge.
const EDGE: f32 = 0.5;

/// The cell that `step` leads to, unless a wall or a face is in the way.
fn open_neighbor(plan: &FlowPlan, level: &Level, cell: UVec3, step: IVec3) -> Option<UVec3> {
    let is_open =
        !level.topology.leaves(cell, step) && level.terrain().cut_bits(cell) >> plan.lattice.find(step) & 1 == 0;
    level.topology.follow(cell, step).map(|next| next.cell).filter(|&next| is_open && level.is_active(next))
}

/// The cell about two further out along `normal`, or the last one on the way there that no wall hides.
pub fn sensor(plan: &FlowPlan, level: &Level, mut cell: UVec3, normal: Vec3) -> Sensor {
    let mut reached = IVec3::ZERO;
    for distance in [1.0, 2.0] {
        let goal = (normal * distance).round().as_ivec3();
        // One axis at a time, since every lattice has those links.
        for step in
            IVec3::AXES.map(|axis| axis * (goal - reached).signum()).into_iter().filter(|&step| step != IVec3::ZERO)
        {
            if let Some(next) = open_neighbor(plan, level, cell, step) {
                (cell, reached) = (next, reached + step);
            }
        }
    }
    Sensor { cell: cell.to_array(), height: 0.5 + reached.as_vec3().dot(normal) }
}

/// Calls `mark` with the cells beside a wall, and their neighbours further out.
pub fn wall_layers(plan: &FlowPlan, level: &Level, mut mark: impl FnMut(UVec3)) {
    let level = &level.with_band(level.band.widened(FRINGE));
    for link in level.links().into_iter().chain(&faces::links_to(plan, level, &Walls::of_flow(plan))) {
        let step = plan.lattice.directions[link.direction as usize].step();
        let behind = (step.length_squared() == 1).then(|| open_neighbor(plan, level, link.cell, -step)).flatten();
        [link.cell].into_iter().chain(behind).for_each(&mut mark);
    }
}

/// Whether the links of a cell lie at an edge of a body, or in a gap. The flow must leave a sharp edge, and a
/// wall that slid there would lead it round instead, so such a cell keeps plain bounce-back.
pub fn is_at_edge(plan: &FlowPlan, level: &Level, links: &[&CutLink]) -> bool {
    let around = plan
        .lattice
        .directions
        .iter()
        .filter_map(|direction| open_neighbor(plan, level, links[0].cell, direction.step()));
    let mut others = around.flat_map(|cell| level.terrain().links_of(cell));
    others.any(|other| links.iter().any(|link| link.normal.dot(other.normal) < EDGE))
}
