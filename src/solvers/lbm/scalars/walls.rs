//! The links on which scalars meet faces and fitted bodies.

use std::mem::offset_of;

use super::{WALL_SUMS, bounded_faces};
use crate::error::Result;
use crate::geometry::CutLink;
use crate::gpu::wgsl::array;
use crate::gpu::{Reduction, WORKGROUP, shader_struct};
use crate::grid::{Level, Slab};
use crate::solvers::lbm::boundaries::{Boundaries, tail};
use crate::solvers::lbm::carry::Kind;
use crate::solvers::lbm::faces;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::shaders::Stage;
use crate::solvers::lbm::state::State;
use crate::solvers::lbm::walls::{BODY, Foot, WallCell, WallList, WallLists, Walls};

shader_struct! {
    /// See `shaders/solvers/lbm/scalars/cells.wgsl`.
    ScalarCell {
        index: u32,
        /// One bit for each direction, and where their own numbers start.
        links: u32,
        first: u32,
        /// The face of the domain, or BODY plus the number of the body.
        side: u32,
        /// The area of wall that it has, in cells, and that times the value on it.
        area: f32,
        surface: f32,
        /// What came in from the wall in the last even and the last odd step.
        flows: array<f32, 2>,
    }
}

/// See `scalar_links` in `shaders/solvers/lbm/scalars/bound.wgsl`.
fn links_of(level: &Level, list: &WallList, walls: &Walls) -> Vec<[f32; 2]> {
    let mut links: Vec<[f32; 2]> = list.fractions.iter().zip(&list.areas).map(|(&part, &area)| [part, area]).collect();
    for (entry, &Foot { cell, .. }) in list.cells.iter().zip(&list.feet).filter(|(entry, _)| entry.side < BODY) {
        let faces = walls.faces.iter().filter(|side| cell[side.axis()] == side.layer(level.domain.cells));
        let own = &mut links[entry.first as usize..][..entry.links.count_ones() as usize];
        if faces.count() == 1 && level.cut_links().links_of(cell).is_empty() && own.iter().all(|link| link[0] < 0.5) {
            own.iter_mut().for_each(|link| link[0] = 0.0);
        }
    }
    links
}

/// Adds the conditions of every scalar to the end of a level's step. `slabs` are those of its tracts.
pub fn add_walls(to: &mut Boundaries, plan: &FlowPlan, state: &State, level: &Level, slabs: &[Slab]) -> Result<()> {
    let gpu = &state.gpu;
    let faces = bounded_faces(&plan.flow);
    let scalar_stencil = &plan.scalar_stencil;
    if plan.flow.scalars.is_empty() {
        return Ok(());
    }
    let walls =
        Walls { faces: &faces, directions: &scalar_stencil.directions, spread: scalar_stencil.spread, modelled: None };
    let of_faces = faces::links_to(plan, level, &walls);
    let is_carried = |link: &&CutLink| (link.direction as usize) < scalar_stencil.directions.len();
    let links = level.links().into_iter().filter(is_carried).chain(&of_faces).collect();
    let lists = WallLists::new((plan, &walls), level, links, slabs, gpu.limits().binding_bytes);
    if gpu.comm.any(!lists.layers.is_empty())? {
        let flows = |_| Reduction::in_groups(gpu, WALL_SUMS, plan.bodies.len() + faces.len(), &lists.layers);
        to.flows = plan.flow.scalars.iter().map(flows).collect::<Result<_>>()?;
    }
    let patches = state.patches_of(level.number).zip(&lists.walls);
    for (patch, list) in patches.flat_map(|(patch, lists)| lists.iter().map(move |list| (patch, list))) {
        let own = |&WallCell { index, links, first, side, area, .. }: &WallCell| ScalarCell {
            index,
            links,
            first,
            side,
            area,
            ..ScalarCell::default()
        };
        let entries: Vec<ScalarCell> = list.cells.iter().map(own).collect();
        let links = gpu.buffer_of("links of scalars", &links_of(level, list, &walls))?;
        let runs = (!list.runs.is_empty()).then(|| gpu.buffer_of("wall runs", &list.runs)).transpose()?;
        for scalar in 0..plan.flow.scalars.len() {
            let cells = gpu.buffer_of("wall cells of a scalar", &entries)?;
            let buffers = [("cells", &cells), ("scalar_links", &links)];
            to.step.extend(state.dispatch(Stage::Bound { scalar }, patch, &buffers, entries.len() as u64)?);
            if let Some((runs, flows)) = runs.as_ref().zip(to.flows.get(scalar)) {
                let buffers = [("cells", &cells), ("runs", runs), ("partials", &flows.partials)];
                let threads = list.runs.len() as u64 * u64::from(WORKGROUP);
                to.sum_loads.extend(state.dispatch(Stage::Flows, patch, &buffers, threads)?);
            }
            let of_cell = |(n, foot): (usize, &Foot)| {
                let (first, words) = tail::<ScalarCell>(n, offset_of!(ScalarCell, surface));
                (foot.owner(Kind::ScalarCell(scalar as u8)), first, words)
            };
            to.boundary_state.add(level, &cells, list.feet.iter().enumerate().map(of_cell));
        }
    }
    Ok(())
}
