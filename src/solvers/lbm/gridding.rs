//! Lays a case on a whole box of cells, or on blocks.

use glam::IVec3;

use super::immersed::{BodyPrototypes, BodyTrackingRefinement};
use super::numerics::Numerics;
use super::reference::ScalarScales;
use crate::case::{Criterion, Flow, Memory, Problem, Refine};
use crate::comm::Communicator;
use crate::error::Result;
use crate::geometry::{Geometry, LayerRange, Solid, Topology};
use crate::grid::{self, BlockGrid, BoxGrid, Grid, Partition, RefinementPolicy, Tiling, Zones};
use crate::solvers::HasRoom;
use crate::words;

/// Blocks are slower than a box, so by default only a large domain or a sector gets them, and only to save this much.
const LARGE: u64 = 1 << 20;
const SPARSE_SHARE: f64 = 0.5;
/// The cells of the finest level that the fluid crosses between two regriddings, at the reference speed.
const TRAVEL: f64 = 8.0;
/// The same for an interface; the cells that it keeps clear of the next level, beyond where it is still seen; and the
/// change of the share in a cell at which it is.
pub const INTERFACE_TRAVEL: f64 = 4.0;
const CLEARANCE: f64 = 4.0;
/// The most that a buffer has by default.
pub const WIDEST_BUFFER: u32 = 32;
const INTERFACE: f64 = 0.01;
/// The least threshold that a criterion takes by default, in units of the reference length and of the reference
/// speed or the scalar's range.
const FLOOR: f64 = 0.1;

/// How and when the grid follows the flow.
#[derive(Clone, Debug)]
pub struct Adaptation {
    /// `None` if only bodies are followed.
    pub criterion: Option<Criterion>,
    pub rule: RefinementPolicy,
    /// Steps of level 0. It is even, because then every population is stored in its own cell.
    pub interval: u64,
}

impl Adaptation {
    /// `None` if the grid stays as it is.
    pub fn new(
        refine: &Refine,
        escort: Option<&BodyTrackingRefinement>,
        numerics: &Numerics,
        scalars: &[ScalarScales],
    ) -> Result<Option<Self>> {
        let Some(adapt) = &refine.adapt else {
            return Ok(escort.map(|escort| Self {
                criterion: None,
                rule: RefinementPolicy::NONE,
                interval: escort.interval,
            }));
        };
        let travel_per_step = numerics.speed * numerics.speed_scale * f64::from(1 << adapt.levels);
        let is_interface = matches!(adapt.on, Criterion::Interface);
        let travel = if is_interface { INTERFACE_TRAVEL } else { TRAVEL };
        let steps = adapt.every.map_or(travel / travel_per_step, |every| every / numerics.time_step);
        let interval = 2 * (steps / 2.0).round().clamp(1.0, 1e9) as u64;
        let interval = escort.map_or(interval, |escort| escort.interval.min(interval));
        let Numerics { speed, length, .. } = *numerics;
        let (graded, usual) = match adapt.on {
            Criterion::Expression(_) | Criterion::Interface => (false, speed),
            Criterion::Curvature => (true, speed / length.powi(2)),
            Criterion::Gradient | Criterion::Vorticity => (true, speed / length),
            Criterion::Scalar(number) => {
                let ScalarScales { range, flux, source, .. } = scalars[number];
                (true, range.max(flux / speed).max(source * length / speed) / length)
            }
        };
        if usual == 0.0 && adapt.above.or(adapt.floor).is_none() {
            let remedy = "give `above` or `floor`, as the scalar's change over a length";
            return Err(refine
                .place
                .key("adapt")
                .key("on")
                .error("names a scalar with no range to take a threshold from", remedy));
        }
        // Rounding out to whole blocks gives about four cells more, and what leaves first is the weakest.
        let margin = if is_interface { CLEARANCE } else { -6.0 };
        let rule = RefinementPolicy {
            levels: adapt.levels,
            above: adapt.above.or(is_interface.then_some(INTERFACE)).or((!graded).then_some(0.0)),
            floor: adapt.floor.unwrap_or(FLOOR * usual),
            graded,
            hysteresis: adapt.hysteresis,
            buffer:
                adapt.buffer.unwrap_or(
                    (interval as f64 * travel_per_step + margin).round().clamp(2.0, WIDEST_BUFFER.into()) as u32,
                ),
            budget: adapt.max_cells.unwrap_or(u64::MAX),
        };
        Ok(Some(Self { criterion: Some(adapt.on.clone()), rule, interval }))
    }
}

fn is_mostly_solid(problem: &Problem, solids: &[Solid]) -> bool {
    let points = problem.domain.survey(None, 23);
    let solid = points.iter().filter(|&&point| solids.iter().any(|solid| solid.contains(point))).count();
    solid as f64 > (1.0 - SPARSE_SHARE) * points.len() as f64
}

pub fn lay(
    (problem, flow): (&Problem, &Flow),
    (solids, prototypes): (Vec<Solid>, &BodyPrototypes),
    (topology, steps): (Topology, Vec<IVec3>),
    (comm, has_room): (&Communicator, HasRoom),
    warnings: &mut Vec<String>,
) -> Result<Grid> {
    let domain = &problem.domain;
    let refine = &problem.refine;
    let memory = flow.numerics.memory;
    let whole = LayerRange::whole(&topology, domain.dimensions);
    if !comm.is_single() && whole.count < Partition::FEWEST_LAYERS * comm.size as u32 {
        let axis = words::AXES[whole.axis];
        let fewest = Partition::FEWEST_LAYERS;
        let fault = format!("has {} cells along {axis}, and each of {} devices needs {fewest}", whole.count, comm.size);
        return Err(problem
            .place
            .key("domain")
            .error(fault, format!("use fewer devices, or turn a longer side along {axis}")));
    }
    let dense = |solids: Vec<Solid>, steps: &[IVec3], has_room: HasRoom| {
        has_room(domain.wanted_cells)?;
        let partition = Partition::new(comm, whole, &vec![1.0; whole.count as usize]);
        let geometry = Geometry::of_layers(&solids, domain, &topology, steps, partition.layer_range(0));
        BoxGrid::new(*domain, topology, solids, geometry, partition).map(Grid::Box)
    };
    if domain.finest > 0 && memory == Some(Memory::Dense) {
        return Err(flow
            .place
            .key("numerics")
            .key("memory")
            .error("cannot be Dense on a refined grid", "leave it out"));
    }
    let is_needed = domain.finest > 0 || memory == Some(Memory::Sparse);
    if !(is_needed
        || memory.is_none()
            && flow.phase.is_none()
            && (domain.count() > LARGE || flow.wedge().is_some())
            && is_mostly_solid(problem, &solids))
    {
        return dense(solids, &steps, has_room);
    }
    // How much the device needs is known only once the host has laid the bodies on the blocks.
    has_room(if solids.is_empty() { domain.wanted_cells } else { 0.0 })?;
    let tilings = Tiling::of_levels(domain, &topology.faces);
    let shapes = grid::solids_of(&refine.zones, domain, warnings)?;
    let zones = Zones { domain, tilings: &tilings, bodies: &solids, has_immersed: !prototypes.all.is_empty() };
    zones.check_sizes(&refine.zones, &shapes, |cells| has_room(cells).is_ok())?;
    let static_blocks = zones.refine(&refine.zones, &shapes)?;
    let mut blocks = BlockGrid::new(domain, topology.faces, solids, steps, static_blocks);
    prototypes.surround(problem, &mut blocks);
    let pinned_blocks = blocks.pinned_blocks.clone();
    let cells = blocks.cells_in(&pinned_blocks);
    if !is_needed && cells as f64 > SPARSE_SHARE * domain.wanted_cells {
        return dense(blocks.solids, &blocks.steps, has_room);
    }
    if refine.adapt.as_ref().and_then(|adapt| adapt.max_cells).is_some_and(|most| most < cells) {
        let fault =
            format!("is less than the {} cells that the grid has before it adapts", words::number(cells as f64));
        return Err(refine.place.key("adapt").key("max_cells").error(fault, "raise it, or refine less"));
    }
    has_room(cells as f64)?;
    blocks.partition = Partition::new(comm, whole, &blocks.work_by_layer(&pinned_blocks));
    blocks.change_to(pinned_blocks);
    // Equal work is not equal memory.
    if !comm.is_single() {
        has_room(f64::from(blocks.slots()) * f64::from(tilings[0].block_cells()) * comm.size as f64)?;
    }
    Ok(Grid::Blocks(blocks))
}
