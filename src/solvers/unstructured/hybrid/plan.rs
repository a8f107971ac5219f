//! Blocks on their nodes, checked: their first state, their steps, and what is said of them.

use glam::{DVec2, DVec3};

use super::boundary::{BlockMesh, BoundaryEntry, BoundarySource, NodeRole};
use super::differences;
use super::grid::BlockGrid;
use super::kernels::HybridDiscretization;
use super::overlap::Blocks;
use super::time_steps::TimeStepRules;
use crate::case::{BlockShape, Body, Burgers, Equation, Field, Hybrid, Liquid, Problem, Side};
use crate::diagnostics::series;
use crate::error::Result;
use crate::geometry::plane::shown;
use crate::geometry::{self, Solid, SurfaceSamples};
use crate::solvers::HasRoom;
use crate::solvers::unstructured::{FlowScales, NodeGroup, NodePlan, Records, SolverInfo, Wall, WallBody, finite_at};
use crate::words::number;

/// Of a lattice of flow, which takes the most.
pub const BYTES_PER_NODE: f64 = 100.0;

/// The state that a case starts from, and the extremes of what it gives.
struct InitialState<'a> {
    equation: &'a Equation,
    scales: FlowScales<'a>,
    /// The pivot of each body.
    pivots: Vec<DVec2>,
}

impl InitialState<'_> {
    /// The velocity and the vorticity, or u. The vorticity is from differences over `reach`, on the sides that have values.
    fn initial(&mut self, point: DVec2, reach: f64) -> Result<DVec3> {
        match self.equation {
            Equation::Burgers(burgers) => {
                let value = finite_at(&burgers.initial, (point, 0.0), &burgers.place.key("initial"))?;
                self.scales.speed = self.scales.speed.max(value.abs());
                Ok(DVec3::X * value)
            }
            Equation::Flow(liquid) => {
                let at = |step: DVec2| liquid.initial_velocity.eval((point + reach / 2.0 * step).extend(0.0), 0.0);
                let vorticity = (at(DVec2::X).y - at(-DVec2::X).y - at(DVec2::Y).x + at(-DVec2::Y).x) / reach;
                Ok(self.scales.initial(liquid, point)?.0.extend(if vorticity.is_finite() { vorticity } else { 0.0 }))
            }
        }
    }

    /// The same for a node of a rim, and then the pressure.
    fn given(&mut self, &BoundaryEntry { position, source, .. }: &BoundaryEntry, reach: f64) -> Result<[f64; 4]> {
        let (velocity, pressure) = match (source, self.equation) {
            (BoundarySource::Face(side), Equation::Flow(liquid)) => {
                self.scales.face(liquid.face(side), position, &liquid.face_place(side))?
            }
            (BoundarySource::Face(side), Equation::Burgers(burgers)) => {
                let value = burgers.faces[side as usize].as_ref();
                let place = burgers.place.key("boundaries").key(&side.name());
                let values_over_time =
                    value.map_or(Ok(vec![0.0]), |value| self.scales.values_over_time(value, position, &place))?;
                self.scales.speed =
                    values_over_time.iter().fold(self.scales.speed, |most, value| most.max(value.abs()));
                (DVec2::X * values_over_time[0], 0.0)
            }
            (BoundarySource::Body(number), Equation::Flow(liquid)) => {
                let body = &liquid.bodies[number];
                let arm = position - self.pivots[number];
                let Some([velocity, spin]) = body.surface.as_deref() else { return Ok([0.0; 4]) };
                let spins = self.scales.values_over_time(&spin.0[2], position, &body.place.key("surface"))?;
                self.scales.speed =
                    spins.iter().fold(self.scales.speed, |most, spin| most.max(spin.abs() * arm.length()));
                (self.scales.velocity(velocity, position, &body.place.key("surface"))? + spins[0] * arm.perp(), 0.0)
            }
            _ => return Ok(self.initial(position, reach)?.extend(0.0).into()),
        };
        Ok([velocity.x, velocity.y, 0.0, pressure])
    }
}

/// The wall of each ring.
fn ring_bodies(liquid: &Liquid, blocks: &Blocks) -> Vec<(usize, WallBody)> {
    let of_block = |(number, BlockMesh { block, grid, .. }): (usize, &BlockMesh)| {
        let BlockShape::Ring { body, .. } = block.shape else { return None };
        let body = &liquid.bodies[body];
        let corner = |n: i32| grid.position(DVec2::Y * f64::from(n * grid.counts.y) / -720.0);
        let wall = Wall { name: body.name.clone(), pieces: Vec::new() };
        Some((
            number,
            WallBody::new(wall, (0..720).map(|n| [n, n + 1].map(corner)).collect(), body.pivot.map(DVec3::truncate)),
        ))
    };
    blocks.all.iter().enumerate().filter_map(of_block).collect()
}

fn build_blocks(problem: &Problem, hybrid: &Hybrid, solids: &[Solid], has_room: HasRoom) -> Result<Blocks> {
    let domain = &problem.domain;
    let periodic = hybrid.equation.periodic_axes();
    let grids: Vec<BlockGrid> =
        hybrid.blocks.iter().map(|block| BlockGrid::new(block, domain, periodic)).collect::<Result<_>>()?;
    has_room(grids.iter().map(|grid| grid.count() as f64).sum())?;
    let meshes = hybrid.blocks.iter().zip(grids).map(|own| BlockMesh::new(hybrid, own, domain, solids));
    let blocks = Blocks::new(meshes.collect::<Result<_>>()?, domain.dimensions);
    let is_bare =
        |point: &DVec3| blocks.owner(point.truncate()).is_none() && !solids.iter().any(|solid| solid.contains(*point));
    if let Some(point) = domain.survey(None, 65).into_iter().find(is_bare) {
        return Err(hybrid
            .place
            .key("blocks")
            .error(format!("leave out {}", shown(point.truncate())), "let them cover all of the fluid"));
    }
    blocks.all.iter().filter(|mesh| !mesh.is_lattice()).try_for_each(|mesh| differences::check(hybrid, mesh))?;
    Ok(blocks)
}

/// Refuses what no block has a value for.
fn check_liquid(liquid: &Liquid, blocks: &Blocks) -> Result<()> {
    if liquid.initial_pressure.is_some() {
        return Err(liquid
            .place
            .key("initial")
            .key("pressure")
            .error("is not something that `Hybrid` has", "remove it"));
    }
    // Blocks hand each other velocities alone.
    let pressures: Vec<_> =
        Side::ALL.into_iter().filter_map(|side| Some((side, liquid.face(side).pressure()?))).collect();
    let has_all = |mesh: &BlockMesh| {
        mesh.is_lattice()
            && pressures.iter().all(|own| mesh.sides.iter().any(|side| side.1 == BoundarySource::Face(own.0)))
    };
    if let Some(pair) = pressures.windows(2).find(|pair| pair[0].1 != pair[1].1)
        && !blocks.all.iter().any(has_all)
    {
        let remedy =
            "blocks exchange no pressure: let one `Lattice` reach all such faces, or give the inlet a velocity";
        let fault = format!("has another pressure than {:?}, which lies in another block", pair[1].0);
        return Err(liquid.face_place(pair[0].0).error(fault, remedy));
    }
    let is_seen = |body: usize| {
        blocks.all.iter().flat_map(|mesh| &mesh.entries).any(|entry| entry.source == BoundarySource::Body(body))
    };
    match (0..liquid.bodies.len()).find(|&body| !is_seen(body)) {
        Some(body) => Err(liquid.bodies[body]
            .place
            .error("has no node on its wall", "give it a `Ring`, or a finer `Lattice` round it")),
        None => Ok(()),
    }
}

pub fn plan(problem: &Problem, hybrid: &Hybrid, has_room: HasRoom) -> Result<NodePlan> {
    let domain = &problem.domain;
    let equation = &hybrid.equation;
    let liquid = hybrid.equation.liquid();
    let mut warnings = Vec::new();
    let solids = geometry::load(problem.model.bodies(), domain, &mut warnings)?;
    let blocks = build_blocks(problem, hybrid, &solids, has_room)?;
    liquid.map_or(Ok(()), |liquid| check_liquid(liquid, &blocks))?;
    let pivot = |(body, solid): (&Body, &Solid)| {
        let centroid = || SurfaceSamples::rough(solid, domain)?.centroid();
        body.pivot.or(solid.center()).or_else(centroid).unwrap_or_default().truncate()
    };
    let mut start = InitialState {
        equation,
        scales: FlowScales::new(problem),
        pivots: problem.model.bodies().iter().zip(&solids).map(pivot).collect(),
    };
    let mut records = liquid.map_or(Records::new(&[Burgers::field()], domain), |_| {
        Records::new(&[Field::Velocity, Field::Vorticity], domain)
    });
    let mut boundary_values = Vec::new();
    for (number, BlockMesh { grid, roles, entries, .. }) in blocks.all.iter().enumerate() {
        let reach = grid.step.x * grid.scale(DVec2::ZERO);
        for (node, role) in roles.iter().enumerate().map(|(index, role)| (grid.node(index), role)) {
            let position = grid.position(node.as_dvec2());
            let area = if blocks.owner(position) == Some(number) { grid.area(node) } else { 0.0 };
            let (area, value) =
                if *role == NodeRole::Idle { (-1.0, DVec3::ZERO) } else { (area, start.initial(position, reach)?) };
            records.push(position, area, &value.to_array()[..records.width() - 3]);
        }
        boundary_values.push(entries.iter().map(|entry| start.given(entry, reach)).collect::<Result<Vec<_>>>()?);
    }

    let InitialState { mut scales, pivots, .. } = start;
    let size = domain.size() * domain.axes().as_dvec3();
    let viscosity = equation.viscosity();
    let mut rings = liquid.map_or(Vec::new(), |liquid| ring_bodies(liquid, &blocks));
    let shortest = size.truncate().min_element();
    liquid.into_iter().for_each(|liquid| scales.drive(liquid, 0.0, Some(shortest)));
    let force_axes = liquid.map_or(Ok(DVec3::AXES), |liquid| scales.force_axes(liquid, DVec2::ZERO))?;
    let reference = liquid.map(|own| &own.reference);
    let width = rings.first().map(|ring| ring.1.width(force_axes[1]));
    let length = reference.and_then(|own| own.length).or(width).unwrap_or(if liquid.is_some() {
        shortest
    } else {
        size.max_element()
    });
    let speed = reference
        .and_then(|own| own.speed)
        .or(Some(scales.speed).filter(|&speed| speed > 0.0))
        .unwrap_or(viscosity / length);
    let rules = TimeStepRules { hybrid, speed: speed.max(scales.speed), dimensions: domain.dimensions };
    let steppings = rules.steppings(&blocks.all, &mut warnings)?;
    let lattices: Vec<Option<[f64; 2]>> =
        blocks.all.iter().zip(&steppings).map(|(mesh, &stepping)| rules.lattice(mesh, stepping)).collect();
    let slowest = lattices.iter().flatten().map(|lattice| lattice[0]).fold(f64::INFINITY, f64::min);

    let mut facts = vec![series::reference_fact(speed, length), series::reynolds_fact(speed, length, viscosity)];
    let mach = speed / slowest * if liquid.is_some() { 3f64.sqrt() } else { 2f64.sqrt() };
    facts.extend(slowest.is_finite().then(|| ("Mach number", format!("{} on the slowest lattice", number(mach)))));
    for ((BlockMesh { block, grid, .. }, stepping), lattice) in blocks.all.iter().zip(&steppings).zip(&lattices) {
        let method = lattice
            .map_or("differences".into(), |own| format!("a lattice with a relaxation time of {}", number(own[1])));
        let nodes = format!("{} x {}", grid.counts.x, grid.counts.y);
        let step = number(stepping.time_step);
        facts.push((
            "block",
            format!("{}: {method}, on {nodes} nodes; {} x {step} between exchanges", block.name, stepping.steps),
        ));
    }
    for (ring, liquid) in rings.iter_mut().map(|ring| &mut ring.1).zip(liquid.into_iter().cycle()) {
        ring.scale((&liquid.reference, ring.width(force_axes[1])), force_axes, liquid.density * speed * speed / 2.0);
        facts.push(ring.fact());
    }
    let group = |(mesh, &first): (&BlockMesh, &usize)| NodeGroup {
        name: Some(mesh.block.name.clone()),
        nodes: first..first + mesh.grid.count(),
    };
    let updates = blocks
        .all
        .iter()
        .zip(&steppings)
        .map(|(mesh, stepping)| mesh.grid.count() as u64 * u64::from(stepping.steps))
        .sum();
    let size_text = format!(
        "{} nodes in {} block{}",
        records.count(),
        blocks.all.len(),
        if blocks.all.len() > 1 { "s" } else { "" }
    );
    records.pressure_offset = domain.pressure_offset(scales.reference_pressure(), 0.0);
    for [.., pressure] in boundary_values.iter_mut().flatten() {
        *pressure -= records.pressure_offset;
    }
    let discretization = HybridDiscretization {
        donor_stencils: (0..blocks.all.len()).map(|receiver| blocks.donor_stencils(receiver)).collect::<Result<_>>()?,
        hybrid: hybrid.clone(),
        blocks: blocks.into(),
        reference_pressure: scales.reference_pressure() - records.pressure_offset,
        speed,
        boundary_values,
        steppings,
        lattices,
        pivots,
        rings,
    };
    let info = SolverInfo {
        groups: discretization.blocks.all.iter().zip(&discretization.blocks.firsts).map(group).collect(),
        updates,
        traffic_per_cell: if liquid.is_some() { 76.0 } else { 40.0 },
        time_scale: (length / speed).min(length * length / viscosity),
        settling_time: (size.max_element() / speed).min(0.1 * length * length / viscosity).max(20.0 * discretization.steppings[0].cycle()),
        speed_limit: if liquid.is_some() { slowest.min(100.0 * rules.speed) } else { 100.0 * rules.speed },
        force_axes,
        uses_time: (0..discretization.steppings.len()).any(|block| discretization.varies(block)),
        open_faces: liquid.map_or(Vec::new(), Liquid::open_faces),
        constants: discretization.rings.iter().flat_map(|ring| ring.1.constants()).collect(),
        facts,
        warnings,
        remedy: "give the block there a shorter `time_step` or a smaller `cell`, `upwind: true` if it has differences, or a wider overlap".into(),
        ..SolverInfo::new(discretization.blocks.clone(), records, size_text, discretization.steppings[0].cycle(), [speed, length])
    };
    NodePlan::new(problem, discretization, info)
}
