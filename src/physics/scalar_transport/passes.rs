//! The boundary conditions of the scalars on faces and fitted bodies, and their sums.

use std::mem::offset_of;

use serde::Serialize;

use crate::diagnostics::transport::{SCALAR_INTEGRALS, SCALAR_WALLS, ScalarSums, ScalarWallSums};
use crate::error::Result;
use crate::gpu::wgsl::array;
use crate::gpu::{Pass, Reduction, Summand, shader_struct};
use crate::grid::Level;
use crate::solvers::lbm::boundary::faces;
use crate::solvers::lbm::boundary::wall_lists::{Foot, WallCell, WallList, Walls};
use crate::solvers::lbm::boundary::{Boundaries, ClaimedLists, StateKind, WallLayout, WallPasses};
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::device::sums::over_fluid;
use crate::solvers::lbm::extension::{Passes, StepBuilder};
use crate::solvers::lbm::plan::FIRST_BODY;

shader_struct! {
    /// See `shaders/physics/scalar_transport/cells.wgsl`.
    ScalarCell {
        index: u32,
        /// One bit for each direction, and where their own numbers start.
        links: u32,
        first: u32,
        /// The face of the domain, or FIRST_BODY plus the number of the body.
        side: u32,
        /// The area of wall that it has, in cells, and that times the value on it.
        area: f32,
        surface: f32,
        /// What came in from the wall in the last even and the last odd step.
        flows: array<f32, 2>,
    }
}

/// See `scalar_links` in `shaders/physics/scalar_transport/scalar_bc.wgsl`.
fn links_of(level: &Level, list: &WallList, walls: &Walls) -> Vec<[f32; 2]> {
    let mut links: Vec<[f32; 2]> = list.fractions.iter().zip(&list.areas).map(|(&part, &area)| [part, area]).collect();
    for (entry, &Foot { cell, .. }) in list.cells.iter().zip(&list.feet).filter(|(entry, _)| entry.side < FIRST_BODY) {
        let faces = walls.faces.iter().filter(|side| cell[side.axis()] == side.layer(level.domain.cells));
        let own = &mut links[entry.first as usize..][..entry.links.count_ones() as usize];
        if faces.count() == 1 && level.cut_links().links_of(cell).is_empty() && own.iter().all(|link| link[0] < 0.5) {
            for [fraction, _] in own {
                *fraction = 0.0;
            }
        }
    }
    links
}

#[derive(Serialize)]
struct ScalarPass {
    scalar: usize,
}

fn of_scalar(template: &str, scalar: usize) -> Pass {
    Pass::new(&format!("physics/scalar_transport/{template}")).with(&ScalarPass { scalar }).named(scalar)
}

#[derive(Clone)]
pub struct ScalarPasses;

/// Adds the condition of every scalar on one list of wall cells. `sums` are those of each scalar over the level's walls.
fn add_list(passes: &WallPasses, walls: &Walls, sums: &[Reduction], boundaries: &mut Boundaries) -> Result<()> {
    let WallPasses { state, level, list, .. } = *passes;
    let entry = |&WallCell { index, links, first, side, area, .. }: &WallCell| ScalarCell {
        index,
        links,
        first,
        side,
        area,
        ..ScalarCell::default()
    };
    let entries: Vec<ScalarCell> = list.cells.iter().map(entry).collect();
    let links = state.gpu.buffer_of("links of scalars", &links_of(level, list, walls))?;
    for scalar in 0..state.plan.flow.scalars.len() {
        let cells = state.gpu.buffer_of("wall cells of a scalar", &entries)?;
        let buffers = [("cells", &cells), ("scalar_links", &links)];
        boundaries.transported.extend(passes.on_cells(&of_scalar("scalar_bc", scalar), &buffers)?);
        if let Some(sums) = sums.get(scalar) {
            let summing = Pass::new("physics/scalar_transport/wall_flux").summing(ScalarWallSums::COUNT);
            boundaries.sum_over_walls.extend(passes.on_runs(&summing, &buffers, &sums.partials)?);
        }
        let kind = StateKind { order: 3 + scalar as u32, is_in_format_1: true };
        boundaries.state.add::<ScalarCell>(level, &cells, offset_of!(ScalarCell, surface), passes.keys(kind));
    }
    Ok(())
}

impl Passes for ScalarPasses {
    fn add_boundaries(
        &self,
        state: &State,
        level: &Level,
        _: &mut ClaimedLists,
        boundaries: &mut Boundaries,
    ) -> Result<()> {
        let State { plan, gpu, .. } = state;
        let faces = plan.flow.bounded_faces();
        let stencil = &plan.settings.population_sets[0];
        let walls = Walls {
            faces: &faces,
            directions: &stencil.directions,
            squared_sound_speed: stencil.squared_sound_speed,
            claimed: None,
        };
        let lists = WallLayout::new(state, level, &walls, faces::links_to(plan, level, &walls));

        let mut sums = Vec::new();
        if gpu.comm.any(!lists.layers.is_empty())? {
            for scalar in 0..plan.flow.scalars.len() {
                let reduction =
                    Reduction::in_groups(gpu, ScalarWallSums::COUNT, plan.bodies.len() + faces.len(), &lists.layers)?;
                boundaries.other_sums.push((SCALAR_WALLS.nth(scalar), reduction.clone()));
                sums.push(reduction);
            }
        }
        for (patch, list) in lists.lists(plan, level, &walls, false) {
            add_list(&WallPasses { state, level, patch, list: &list }, &walls, &sums, boundaries)?;
        }
        Ok(())
    }

    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        for scalar in 0..step.state.plan.flow.scalars.len() {
            let sums =
                over_fluid(&step.state.storage, step.grid, of_scalar("scalar_integrals", scalar), ScalarSums::COUNT)?;
            step.monitor.add_sums(SCALAR_INTEGRALS.nth(scalar), sums);
        }
        Ok(())
    }
}
