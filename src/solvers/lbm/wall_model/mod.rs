//! The wall model, for turbulent boundary layers that the grid does not resolve. It is the same for faces and bodies,
//! and has three parts, each with a file in `shaders/solvers/lbm/wall_model`: the `sample`, the `law` of the wall, and its
//! imposition as a slip velocity in `bounce_back`. The eddy viscosity of the near-wall `layer` carries that stress
//! out into the flow.

mod choice;
mod corners;
mod layer;
pub mod leak;

use rayon::prelude::*;
use serde_json::{Value, json};

pub use self::choice::{ModelledWalls, Setting};
pub use self::corners::closed_corners;
pub use self::layer::nearest_walls;
use super::plan::FlowPlan;
use super::wall_samples;
use super::walls::{BODY, Foot, WallCell, WallList};
use crate::geometry::creases_near;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;
use crate::grid::{Level, NearestWalls};

shader_struct! {
    /// See `shaders/solvers/lbm/wall_model/cells.wgsl`.
    ModelledCell {
        /// For up to two sharp convex edges near the cell, the unit tangent that leads away from each.
        creases: array<array<f32, 3>, 2>,
        /// The velocity along the wall at the matching point, filtered in time.
        velocity: array<f32, 3>,
        /// The mass that a step adds for each unit of a link's weight, and what the links have let in since that was set.
        transpiration: f32,
        leaked: f32,
    }
}

/// What the templates are told as `wall_model`.
pub fn context(plan: &FlowPlan) -> Value {
    let of_bodies = plan.flow.bodies.iter().map(|body| body.roughness);
    let roughness = plan.flow.roughness.into_iter().chain(of_bodies).enumerate().filter(|&(_, height)| height > 0.0);
    json!({
        "faces": plan.modelled.faces.iter().map(|&side| side as u32).collect::<Vec<_>>(),
        "roughness": roughness.collect::<Vec<_>>(),
        "matching_height": wall_samples::MATCHING_HEIGHT,
        "thickness": plan.modelled.thickness,
        "depth": layer::depth(plan),
        "least_depth": layer::LEAST_DEPTH,
        "most_depth": NearestWalls::FARTHEST,
    })
}

/// What the model knows of each cell of `list` at the start. Also marks the cells that lie beyond a blunt edge.
pub fn modelled_cells(level: &Level, list: &mut WallList) -> Vec<ModelledCell> {
    let of_cell = |(entry, foot): (&mut WallCell, &Foot)| {
        let mut cell = ModelledCell::default();
        if entry.side < BODY {
            return cell;
        }
        let to_cell = (level.domain.center(foot.cell) - foot.point) / level.domain.cell;
        for (k, crease) in
            creases_near(level.solids, level.domain, foot.point, foot.normal.as_dvec3()).iter().enumerate()
        {
            cell.creases[k] = crease.away.as_vec3().to_array();
            entry.beyond_edges |= u32::from(crease.is_blunt && crease.is_passed_by(to_cell)) << k;
        }
        cell
    };
    list.cells.par_iter_mut().zip(&list.feet).map(of_cell).collect()
}
