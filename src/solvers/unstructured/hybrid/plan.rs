//! Checks a `Hybrid` case on its blocks, and derives its scales and facts.

use glam::{DVec2, DVec3};

use super::boundary::{BlockMesh, BoundarySource};
use super::differences;
use super::grid::BlockGrid;
use super::initial::InitialState;
use super::kernels::{HybridDiscretization, Ring};
use super::overlap::Blocks;
use super::time_steps::TimeStepRules;
use crate::case::{BlockShape, Body, Domain, Hybrid, Liquid, Problem, Side};
use crate::diagnostics::series;
use crate::error::Result;
use crate::geometry::plane::shown;
use crate::geometry::{self, Solid, SurfaceSamples};
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{
    FlowScales, NodeGroup, NodePlan, Records, SolverInfo, VISCOUS_SETTLING, Wall, WallBody,
};
use crate::words::number;

/// The device memory of the most costly method, D2Q9.
pub const BYTES_PER_NODE: f64 = 100.0;
/// The sides of the polygon that stands for the circle of a ring's body.
const RING_SIDES: i32 = 720;
/// A speed of this many times the highest expected one counts as divergence. A lower limit stops a diverging run
/// sooner, and may stop a good one.
/// Guarded by `a_divergence_is_stopped_and_placed`.
const DIVERGED_SPEED: f64 = 100.0;
/// The least settling time, in cycles. A longer one gives the blocks more exchanges before a run can count as steady.
/// Guarded by `blocks_that_settle_first_are_steady_only_after_they_have_met`.
const SETTLING_CYCLES: f64 = 20.0;

/// The reference quantities of a case.
struct ReferenceScales {
    speed: f64,
    length: f64,
    /// The higher of the reference speed and any that the case gives.
    max_speed: f64,
    force_axes: [DVec3; 3],
}

fn build_blocks(problem: &Problem, hybrid: &Hybrid, solids: &[Solid], has_room: HasRoom) -> Result<Blocks> {
    let domain = &problem.domain;
    let periodic = hybrid.equation.periodic_axes();
    let grids: Vec<BlockGrid> =
        hybrid.blocks.iter().map(|block| BlockGrid::new(block, domain, periodic)).collect::<Result<_>>()?;
    has_room(grids.iter().map(|grid| grid.count() as f64).sum())?;
    let meshes =
        hybrid.blocks.iter().zip(grids).map(|(block, grid)| BlockMesh::new(hybrid, block, grid, domain, solids));
    let blocks = Blocks::new(meshes.collect::<Result<_>>()?, domain.dimensions);
    for point in domain.sample_points(None, 65) {
        if blocks.owner(point.truncate()).is_none() && !solids.iter().any(|solid| solid.contains(point)) {
            let fault = format!("leave out {}", shown(point.truncate()));
            return Err(hybrid.place.key("blocks").error(fault, "let them cover all of the fluid"));
        }
    }
    for mesh in blocks.all.iter().filter(|mesh| !mesh.is_lattice()) {
        differences::check(hybrid, mesh)?;
    }
    Ok(blocks)
}

/// Blocks exchange velocities alone, so faces with different pressures must all be sides of one lattice.
fn check_pressures(liquid: &Liquid, blocks: &Blocks) -> Result<()> {
    if liquid.initial_pressure.is_some() {
        let place = liquid.place.key("initial").key("pressure");
        return Err(place.error("is not something that `Hybrid` has", "remove it"));
    }
    let pressure = |face: Side| liquid.face(face).pressure();
    let faces: Vec<Side> = Side::ALL.into_iter().filter(|&face| pressure(face).is_some()).collect();
    let has_all_faces = |mesh: &BlockMesh| {
        faces.iter().all(|&face| mesh.sides.iter().any(|side| side.source == BoundarySource::Face(face)))
    };
    if let Some(pair) = faces.windows(2).find(|pair| pressure(pair[0]) != pressure(pair[1]))
        && !blocks.all.iter().any(|mesh| mesh.is_lattice() && has_all_faces(mesh))
    {
        let fault = format!("has another pressure than {:?}, which lies in another block", pair[1]);
        let remedy =
            "blocks exchange no pressure: let one `Lattice` reach all such faces, or give the inlet a velocity";
        return Err(liquid.face_place(pair[0]).error(fault, remedy));
    }
    Ok(())
}

/// Refuses a body that no block resolves.
fn check_bodies(liquid: &Liquid, blocks: &Blocks) -> Result<()> {
    for (number, body) in liquid.bodies.iter().enumerate() {
        let mut entries = blocks.all.iter().flat_map(|mesh| &mesh.entries);
        if !entries.any(|entry| entry.source == BoundarySource::Body(number)) {
            return Err(body.place.error("has no node on its wall", "give it a `Ring`, or a finer `Lattice` round it"));
        }
    }
    Ok(())
}

fn pivot_of(body: &Body, solid: &Solid, domain: &Domain) -> DVec2 {
    let pivot = body.pivot.or(solid.center()).or_else(|| SurfaceSamples::rough(solid, domain)?.centroid());
    pivot.unwrap_or_default().truncate()
}

fn rings_of(bodies: &[Body], blocks: &Blocks) -> Vec<Ring> {
    let mut rings = Vec::new();
    for (number, BlockMesh { block, grid, .. }) in blocks.all.iter().enumerate() {
        let BlockShape::Ring { body, .. } = block.shape else { continue };
        let body = &bodies[body];
        // Clockwise, so that the fluid is on the left.
        let corner = |n: i32| grid.position(DVec2::Y * f64::from(n * grid.counts.y) / -f64::from(RING_SIDES));
        let sides = (0..RING_SIDES).map(|n| [corner(n), corner(n + 1)]).collect();
        let wall = Wall { name: body.name.clone(), segments: Vec::new() };
        rings.push(Ring { block: number, body: WallBody::new(wall, sides, body.pivot.map(DVec3::truncate)) });
    }
    rings
}

/// The size of the domain, with zero along the axes that it lacks.
fn extent(domain: &Domain) -> DVec3 {
    domain.size() * domain.axes().as_dvec3()
}

impl ReferenceScales {
    fn of_burgers(domain: &Domain, viscosity: f64, scales: &FlowScales) -> Self {
        let length = extent(domain).max_element();
        let speed = scales.reference_speed(None, viscosity / length);
        Self { speed, length, max_speed: speed, force_axes: DVec3::AXES }
    }

    /// Also sets the reference of each ring's body.
    fn of_flow(domain: &Domain, liquid: &Liquid, scales: &mut FlowScales, rings: &mut [Ring]) -> Result<Self> {
        let shortest = extent(domain).truncate().min_element();
        scales.add_driven_speed(liquid, 0.0, Some(shortest));
        let force_axes = scales.force_axes(liquid, DVec2::ZERO)?;
        let width = rings.first().map(|ring| ring.body.width(force_axes[1]));
        let length = liquid.reference.length.or(width).unwrap_or(shortest);
        let speed = scales.reference_speed(liquid.reference.speed, liquid.viscosity / length);
        let dynamic_pressure = liquid.density * speed * speed / 2.0;
        for Ring { body, .. } in rings {
            body.set_reference(&liquid.reference, body.width(force_axes[1]), force_axes[0], dynamic_pressure);
        }
        Ok(Self { speed, length, max_speed: speed.max(scales.speed), force_axes })
    }
}

impl HybridDiscretization {
    /// The lowest speed of any block's lattice. It is infinite if no block is a lattice.
    fn slowest_lattice(&self) -> f64 {
        let lattices = self.steppings.iter().filter_map(|stepping| stepping.lattice);
        lattices.map(|lattice| lattice.speed).fold(f64::INFINITY, f64::min)
    }

    fn facts(&self, &ReferenceScales { speed, length, .. }: &ReferenceScales) -> Vec<(&'static str, String)> {
        let equation = &self.hybrid.equation;
        let mut facts =
            vec![series::reference_fact(speed, length), series::reynolds_fact(speed, length, equation.viscosity())];
        if self.slowest_lattice().is_finite() {
            // The speed of sound is 1/√3 on D2Q9, and 1/√2 on D2Q4.
            let inverse_sound = if equation.liquid().is_some() { 3f64.sqrt() } else { 2f64.sqrt() };
            let mach = speed / self.slowest_lattice() * inverse_sound;
            facts.push(("Mach number", format!("{} on the slowest lattice", number(mach))));
        }
        for (BlockMesh { block, grid, .. }, stepping) in self.blocks.all.iter().zip(&self.steppings) {
            let method = match stepping.lattice {
                Some(lattice) => format!("a lattice with a relaxation time of {}", number(lattice.relaxation_time)),
                None => "differences".into(),
            };
            let nodes = format!("{} x {}", grid.counts.x, grid.counts.y);
            let steps = format!("{} x {}", stepping.steps, number(stepping.time_step));
            facts.push(("block", format!("{}: {method}, on {nodes} nodes; {steps} between exchanges", block.name)));
        }
        facts.extend(self.rings.iter().map(|ring| ring.body.fact()));
        facts
    }

    fn info(&self, domain: &Domain, records: Records, scales: &ReferenceScales, warnings: Vec<String>) -> SolverInfo {
        let &ReferenceScales { speed, length, max_speed, force_axes } = scales;
        let liquid = self.hybrid.equation.liquid();
        let viscosity = self.hybrid.equation.viscosity();
        let cycle = self.steppings[0].cycle();
        let mut groups = Vec::new();
        let mut updates = 0;
        for ((mesh, &first), stepping) in self.blocks.all.iter().zip(&self.blocks.firsts).zip(&self.steppings) {
            groups.push(NodeGroup { name: Some(mesh.block.name.clone()), nodes: first..first + mesh.grid.count() });
            updates += mesh.grid.count() as u64 * u64::from(stepping.steps);
        }
        let plural = if groups.len() > 1 { "s" } else { "" };
        let size = format!("{} nodes in {} block{plural}", records.count(), groups.len());
        let flow_through_time = extent(domain).max_element() / speed;
        let remedy = "give the block there a shorter `time_step` or a smaller `cell`, `upwind: true` if it has differences, or a wider overlap";
        SolverInfo {
            groups,
            updates,
            traffic_per_cell: if liquid.is_some() { 76.0 } else { 40.0 },
            time_scale: (length / speed).min(length * length / viscosity),
            settling_time: flow_through_time
                .min(VISCOUS_SETTLING * length * length / viscosity)
                .max(SETTLING_CYCLES * cycle),
            speed_limit: if liquid.is_some() {
                self.slowest_lattice().min(DIVERGED_SPEED * max_speed)
            } else {
                DIVERGED_SPEED * max_speed
            },
            force_axes,
            uses_time: (0..self.blocks.all.len()).any(|block| self.varies(block)),
            open_faces: liquid.map_or(Vec::new(), Liquid::open_faces),
            constants: self.rings.iter().flat_map(|ring| ring.body.constants()).collect(),
            facts: self.facts(scales),
            warnings,
            remedy: remedy.into(),
            ..SolverInfo::new(self.blocks.clone(), records, size, cycle, speed, length)
        }
    }
}

pub fn plan(problem: &Problem, hybrid: &Hybrid, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let equation = &hybrid.equation;
    let bodies = problem.model.bodies();
    let mut warnings = Vec::new();
    let solids = geometry::load(bodies, domain, &mut warnings)?;
    let blocks = build_blocks(problem, hybrid, &solids, has_room)?;
    if let Some(liquid) = equation.liquid() {
        check_pressures(liquid, &blocks)?;
        check_bodies(liquid, &blocks)?;
    }
    let pivots: Vec<DVec2> = bodies.iter().zip(&solids).map(|(body, solid)| pivot_of(body, solid, domain)).collect();
    let InitialState { mut scales, records, boundary_values, .. } =
        InitialState::new(problem, equation, &blocks, &pivots)?;
    let mut rings = rings_of(bodies, &blocks);
    let reference = match equation.liquid() {
        Some(liquid) => ReferenceScales::of_flow(domain, liquid, &mut scales, &mut rings)?,
        None => ReferenceScales::of_burgers(domain, equation.viscosity(), &scales),
    };
    let rules = TimeStepRules { hybrid, speed: reference.max_speed, dimensions: domain.dimensions };
    let discretization = HybridDiscretization {
        steppings: rules.steppings(&blocks.all, &mut warnings)?,
        donor_stencils: (0..blocks.all.len()).map(|receiver| blocks.donor_stencils(receiver)).collect::<Result<_>>()?,
        hybrid: hybrid.clone(),
        blocks: blocks.into(),
        reference_pressure: scales.reference_pressure() - records.pressure_offset,
        speed: reference.speed,
        boundary_values,
        pivots,
        rings,
    };
    let info = discretization.info(domain, records, &reference, warnings);
    NodePlan::new(problem, discretization, info)
}
