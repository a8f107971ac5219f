//! The faults of a flow case that its reader cannot see.

use glam::UVec3;

use super::UnfittedBody;
use super::settings::CoreSettings;
use crate::case::{BodyWalls, Collision, FaceWalls, Flow, ForceScheme, Place, Probe, Problem, Side};
use crate::error::{Error, Result};
use crate::grid::{BlockGrid, Grid};

/// The error for a key at `place` that has nothing to act on without `what`.
pub fn needs(place: &Place, what: &str) -> Error {
    place.error(format!("needs {what}"), "add that, or remove this")
}

/// Refuses numerics that have nothing to act on.
pub fn numerics(flow: &Flow, settings: &CoreSettings) -> Result<()> {
    let choices = &flow.numerics;
    let place = flow.place.key("numerics");
    if choices.force_scheme == ForceScheme::ShanChen && choices.collision != Some(Collision::Bgk) {
        return Err(needs(&place.key("force_scheme"), "`collision: Bgk`"));
    }
    if choices.force_scheme != ForceScheme::Guo && !settings.is_forced {
        return Err(needs(&place.key("force_scheme"), "a force on the fluid, such as an `acceleration`"));
    }
    if choices.body_walls != BodyWalls::Bouzidi && flow.bodies.is_empty() {
        return Err(needs(&place.key("body_walls"), "a fitted body"));
    }
    if choices.face_walls != FaceWalls::HalfWay && !flow.has_face_wall() {
        return Err(needs(&place.key("face_walls"), "a `Wall`"));
    }
    Ok(())
}

/// The first face across one of `axes` that fluid reaches. Every rank must call it.
pub fn wetted_face(grid: &Grid, axes: &[usize]) -> Result<Option<Side>> {
    let levels = grid.levels();
    for side in levels[0].domain.sides().filter(|side| axes.contains(&side.axis())) {
        let has_fluid = levels.iter().any(|level| level.active_in(level.face(side)).next().is_some());
        if grid.partition().comm.any(has_fluid)? {
            return Ok(Some(side));
        }
    }
    Ok(None)
}

pub fn fluid(flow: &Flow, grid: &Grid) -> Result<()> {
    if let Some(body) = flow.bodies.last()
        && grid.levels().iter().all(|level| level.fluid_leaves() == 0)
    {
        return Err(body.place.error("leaves no fluid, together with the other bodies", "check their sizes"));
    }
    Ok(())
}

pub fn probes(problem: &Problem, flow: &Flow, unfitted: &[UnfittedBody], grid: &Grid) -> Result<()> {
    for Probe { name, point, place } in &problem.output.probes {
        if flow.bodies.iter().any(|body| body.name == *name) || unfitted.iter().any(|body| body.placed.name == *name) {
            return Err(place.error("has the name of a body", "rename one, since both name columns of the history"));
        }
        // A grid that adapts may come to have its finest cells there.
        let is_buried = |blocks: &BlockGrid| {
            let finest = problem.domain.on_finest_level();
            let first = finest.in_cells(*point).floor();
            let center = |corner: UVec3| finest.min + (first + corner.as_dvec3() + 0.5) * finest.cell;
            blocks.tilings[0].corners().all(|corner| blocks.solids.iter().any(|solid| solid.contains(center(corner))))
        };
        if grid.stencil(*point)?.1.is_none() || (problem.refine.adapt.is_some() && grid.blocks().is_some_and(is_buried))
        {
            let remedy = "move it into the fluid, or onto the surface; a gap needs cells that are narrower than it throughout the run";
            return Err(place.error("lies inside a body, as the grid sees it", remedy));
        }
    }
    Ok(())
}
