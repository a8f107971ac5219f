//! Tells the auxiliary fields where the bodies are, and with which contact angle.

use glam::Vec4;
use serde::Serialize;

use crate::case::Phase;
use crate::error::Result;
use crate::geometry::{CellLinks, CutLink};
use crate::gpu::{ByParity, Pass, shader_struct};
use crate::grid::Level;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::plan::FlowPlan;

shader_struct! {
    /// See `shaders/physics/multiphase/mark_walls.wgsl`.
    WettedCell {
        index: u32,
        links: u32,
        /// As `wall_beside` unpacks it.
        wall: u32,
    }
}

#[derive(Serialize)]
struct MarkPass {
    is_listed: bool,
}

/// `links` are all those of one cell.
fn wetted_cell(plan: &FlowPlan, phase: &Phase, index: u32, links: &[CutLink]) -> WettedCell {
    let mut bits = 0;
    // The normal and the cosine of the contact angle, each weighted by a link's area.
    let mut sum = Vec4::ZERO;
    let mut area = 0.0;
    for link in links {
        let direction = &plan.lattice.directions[link.direction as usize];
        let weight = 1e-6 + (direction.weight as f32 * direction.step().as_vec3().dot(link.normal)).abs();
        bits |= direction.bit();
        area += weight;
        sum += weight * link.normal.extend(phase.on_bodies[link.body as usize] as f32);
    }
    let wall = sum.truncate().normalize_or(links[0].normal).extend(sum.w / area);
    WettedCell {
        index,
        links: bits,
        wall: u32::from_le_bytes(wall.to_array().map(|part| (127.0 * part).round() as i8 as u8)),
    }
}

pub fn marking_walls(state: &State, phase: &Phase, level: &Level) -> Result<ByParity> {
    let State { plan, gpu, storage, .. } = state;
    if plan.bodies.is_empty() {
        return Ok(ByParity::default());
    }
    let pass = |is_listed: bool| Pass::new("physics/multiphase/mark_walls").with(&MarkPass { is_listed });
    let mut work = storage.on_level(&pass(false), level.number, &[])?;
    for patch in storage.patches_of(level.number) {
        let slab = &storage.patches[patch].slab;
        let of_cell = |links: CellLinks| {
            wetted_cell(plan, phase, level.index(slab, links.cell), &links.iter().collect::<Vec<_>>())
        };
        let mut cells: Vec<WettedCell> =
            level.wall_cells().filter(|links| slab.holds(links.cell)).map(of_cell).collect();
        cells.sort_unstable_by_key(|cell| cell.index);
        for piece in storage.pieces(&cells, size_of::<WettedCell>()) {
            let listed = gpu.buffer_of("wetted cells", piece)?;
            work.extend(storage.dispatch(
                &pass(true).named("listed"),
                patch,
                &[("cells", &listed)],
                piece.len() as u64,
            )?);
        }
    }
    Ok(work)
}
