//! What the wall function needs to know about the cells round a wall.

use glam::{IVec3, UVec3, Vec3};

use super::plan::FlowPlan;
use crate::geometry::{CutLink, Mask};
use crate::gpu::shader_struct;

shader_struct! {
    /// See `shaders/flow/wall_law.wgsl`.
    Sensor { cell: [u32; 3], height: f32 }
}

/// Walls whose normals are further apart than this cosine meet in an edge.
const EDGE: f32 = 0.5;

/// The cell that `step` leads to, unless a wall or a face is in the way.
fn open_neighbor(plan: &FlowPlan, cell: UVec3, step: IVec3) -> Option<UVec3> {
    let is_open =
        !plan.topology.leaves(cell, step) && plan.geometry.links.bits(cell) >> plan.lattice.find(step) & 1 == 0;
    plan.topology.follow(cell, step).filter(|_| is_open).map(|next| next.cell)
}

/// The cell about two further out along `normal`, or the last one on the way there that no wall hides.
pub fn sensor(plan: &FlowPlan, mut cell: UVec3, normal: Vec3) -> Sensor {
    let mut reached = IVec3::ZERO;
    for distance in [1.0, 2.0] {
        let goal = (normal * distance).round().as_ivec3();
        // One axis at a time, since every lattice has those links.
        for step in
            IVec3::AXES.map(|axis| axis * (goal - reached).signum()).into_iter().filter(|&step| step != IVec3::ZERO)
        {
            if let Some(next) = open_neighbor(plan, cell, step) {
                (cell, reached) = (next, reached + step);
            }
        }
    }
    Sensor { cell: cell.to_array(), height: 0.5 + reached.as_vec3().dot(normal) }
}

/// The cells beside a wall, and their neighbours further out.
pub fn wall_layers(plan: &FlowPlan) -> Mask {
    let layers = Mask::new(plan.domain.cells);
    for link in plan.wall_links() {
        let step = plan.lattice.directions[link.direction as usize].step();
        let behind = (step.length_squared() == 1).then(|| open_neighbor(plan, link.cell, -step)).flatten();
        [link.cell].into_iter().chain(behind).for_each(|cell| layers.fill(cell, cell + 1));
    }
    layers
}

/// Whether the links of a cell lie at an edge of a body, or in a gap. The flow must leave a sharp edge, and a
/// wall that slid there would lead it round instead, so such a cell keeps plain bounce-back.
pub fn is_at_edge(plan: &FlowPlan, links: &[&CutLink]) -> bool {
    let around =
        plan.lattice.directions.iter().filter_map(|direction| open_neighbor(plan, links[0].cell, direction.step()));
    let mut others = around.flat_map(|cell| plan.geometry.links.of(cell));
    others.any(|other| links.iter().any(|link| link.normal.dot(other.normal) < EDGE))
}
