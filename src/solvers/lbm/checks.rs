//! The faults of a flow case that show only once it lies on its grid.

use glam::{DVec3, UVec3};

use crate::case::{Flow, Probe, Problem, RotatingFrame};
use crate::error::Result;
use crate::grid::{BlockGrid, Grid, Level, Region};
use crate::words;

/// A warning, if `gravity` has nothing to act on.
pub fn idle_gravity(flow: &Flow) -> Option<String> {
    let has_weight =
        flow.is_buoyant() || flow.phase.is_some() || flow.immersed.iter().any(|body| body.motion.free().is_some());
    (flow.gravity != DVec3::ZERO && !has_weight).then(|| {
        let users = "free bodies, on phases and on scalars with an `expansion`";
        format!("`gravity` acts on {users}, and the case has none: `acceleration` drives the fluid")
    })
}

/// The axes across that of a sector; or the periodic ones along which a frame flings the fluid outwards.
pub fn enclosed_axes(flow: &Flow) -> Vec<usize> {
    let is_flung = |axis: usize| {
        let is_across = |frame: RotatingFrame| frame.centrifugal && frame.spin.cross(DVec3::AXES[axis]) != DVec3::ZERO;
        flow.is_periodic(axis) && flow.frame.is_some_and(is_across)
    };
    (0..3).filter(|&axis| flow.wedge().is_some_and(|sector| sector.axis != axis) || is_flung(axis)).collect()
}

/// Refuses fluid on a face that knows nothing of the axis.
pub fn enclosure(flow: &Flow, grid: &Grid) -> Result<()> {
    let levels = grid.levels();
    for side in levels[0].domain.sides().filter(|side| enclosed_axes(flow).contains(&side.axis())) {
        if !grid.partition().comm.any(levels.iter().any(|level| level.active_in(level.face(side)).next().is_some()))? {
            continue;
        }
        return Err(match flow.wedge() {
            Some(_) => flow.place.key("sector").error(
                format!("has fluid on {side:?}"),
                "close it with a body, such as `Outside(Cylinder(..))`, and let the domain reach 5 cells beyond its faces and 1 beyond its rim",
            ),
            None => flow.place.key("frame").error(
                format!("flings fluid through the periodic face {side:?}"),
                "enclose the fluid with walls or a body, or set `centrifugal: false`",
            ),
        });
    }
    Ok(())
}

pub fn fluid(flow: &Flow, grid: &Grid) -> Result<()> {
    let levels = grid.levels();
    if let Some(body) = flow.bodies.last().filter(|_| levels.iter().all(|level| level.fluid_leaves() == 0)) {
        return Err(body.place.error("leaves no fluid, together with the other bodies", "check their sizes"));
    }
    let Some(control) = flow.control else { return Ok(()) };
    let region = Region { origin: control.min, size: control.max - control.min };
    let domain = levels[0].domain;
    let has_fluid = |level: &Level| level.active_in(region.finer(level.number, level.tiling().axes)).next().is_some();
    if grid.partition().comm.any(levels.iter().any(has_fluid))? {
        return Ok(());
    }
    let first = words::point(domain.center(control.min), domain.dimensions);
    Err(flow
        .place
        .key("flow_control")
        .error("holds no fluid", format!("its first cell is at {first}; move it out of the bodies")))
}

pub fn probes(problem: &Problem, flow: &Flow, grid: &Grid) -> Result<()> {
    for Probe { name, point, place } in &problem.output.probes {
        if flow.bodies.iter().any(|body| body.name == *name)
            || flow.immersed.iter().flat_map(|body| &body.copies).any(|copy| copy.0 == *name)
        {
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
