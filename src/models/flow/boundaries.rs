//! The dispatches that complete the links a slab cannot stream by itself, and those that look at the walls.

use super::faces::FaceLists;
use super::monitor::LOAD_SUMS;
use super::plan::FlowPlan;
use super::shaders::Stage;
use super::state::{ByParity, State};
use super::surfaces::Surfaces;
use super::walls::WallLists;
use crate::error::Result;
use crate::gpu::{Reduction, WORKGROUP};

pub struct Boundaries {
    pub step: ByParity,
    /// What updates the stress of the wall function.
    pub wall_law: ByParity,
    /// What sums the loads on each wall, and the reduction that it feeds.
    pub loads: Option<(ByParity, Reduction)>,
    pub surfaces: Surfaces,
}

fn halo_exchange(state: &State) -> Result<ByParity> {
    let (slabs, mut exchange) = (&state.layout.slabs, ByParity::default());
    if !state.layout.has_halos() {
        return Ok(exchange);
    }
    let outboxes =
        slabs.iter().map(|_| state.gpu.buffer("halos", state.layout.halo_bytes())).collect::<Result<Vec<_>>>()?;
    let (count, columns) = (slabs.len(), slabs[0].layer_cells());
    for (slab, outbox) in outboxes.iter().enumerate() {
        exchange.extend(state.dispatch(Stage::Halo { unpack: false }, slab, &[("outbox", outbox)], columns)?);
    }
    for slab in 0..count {
        let inboxes =
            [("from_below", &outboxes[(slab + count - 1) % count]), ("from_above", &outboxes[(slab + 1) % count])];
        exchange.extend(state.dispatch(Stage::Halo { unpack: true }, slab, &inboxes, columns)?);
    }
    Ok(exchange)
}

impl Boundaries {
    pub fn new(plan: &FlowPlan, state: &State) -> Result<Self> {
        let (gpu, slabs) = (&state.gpu, &state.layout.slabs);
        let lists = WallLists::new(plan, slabs, gpu.limits().binding_bytes);
        let reduction = (!lists.runs_per_wall.is_empty())
            .then(|| Reduction::new(gpu, LOAD_SUMS, &lists.runs_per_wall))
            .transpose()?;
        let (mut step, mut sum_loads, mut surfaces) = (halo_exchange(state)?, ByParity::default(), Surfaces::new(plan));
        let mut wall_law = ByParity::default();
        for (index, slab) in slabs.iter().enumerate() {
            let mut walls = ByParity::default();
            for (list, reduction) in lists.walls[index].iter().zip(reduction.iter().cycle()) {
                let (cells, count) = (gpu.buffer_of("wall cells", &list.cells)?, list.cells.len() as u64);
                let corrections = gpu.buffer("wall corrections", 4 * list.normals.len().max(1) as u64)?;
                let buffers = [("cells", &cells), ("corrections", &corrections)];
                if plan.numerics.wall_function {
                    let sensors = [("cells", &cells), ("sensors", &gpu.buffer_of("wall sensors", &list.sensors)?)];
                    for other in (0..slabs.len())
                        .filter(|&other| list.sensors.iter().any(|sensor| slabs[other].holds(sensor.cell.into())))
                    {
                        wall_law.extend(state.dispatch(Stage::WallLaw, other, &sensors, count)?);
                    }
                    // This goes first, while every slot still holds what its cell sent.
                    let normals = [("normals", &gpu.buffer_of("wall normals", &list.normals)?)];
                    step.extend(state.dispatch(
                        Stage::WallFunction,
                        index,
                        &[&buffers[..], &normals].concat(),
                        count,
                    )?);
                }
                let fractions = [("fractions", &gpu.buffer_of("wall links", &list.fractions)?)];
                walls.extend(state.dispatch(Stage::Walls, index, &[&buffers[..], &fractions].concat(), count)?);
                let sums = [
                    ("cells", &cells),
                    ("runs", &gpu.buffer_of("wall runs", &list.runs)?),
                    ("partials", &reduction.partials),
                ];
                sum_loads.extend(state.dispatch(
                    Stage::Loads,
                    index,
                    &sums,
                    list.runs.len() as u64 * u64::from(WORKGROUP),
                )?);
                surfaces.add(index, cells, &list.facets);
            }
            let faces = FaceLists::new(plan, slab);
            step.extend(state.over_list(Stage::OpenFaces, index, &faces.open)?);
            step.extend(state.over_list(Stage::SlipFaces, index, &faces.slip)?);
            step.extend(state.over_list(Stage::ThinWalls, index, &lists.thin[index])?);
            step.extend(walls);
        }
        Ok(Self { step, wall_law, loads: reduction.map(|reduction| (sum_loads, reduction)), surfaces })
    }
}
