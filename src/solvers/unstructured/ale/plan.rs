//! A gas on its mesh, checked: its scales, and what is said of them.

use std::sync::Arc;

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::boundary::{self, Boundary};
use super::frames::Frames;
use super::kernels::AleDiscretization;
use super::mesh::AleMesh;
use super::units::{Units, kinematic_viscosity, sample_inlets};
use crate::case::{Ale, Contour, Edge, Field, MeshSource, MeshedBody, Motion, Problem, VectorExpr};
use crate::diagnostics::series;
use crate::error::Result;
use crate::formats::files;
use crate::geometry::plane::{QuadMesh, Setting};
use crate::solvers::HasRoom;
use crate::solvers::span::Span;
use crate::solvers::unstructured::{FlowScales, NodePlan, Records, SolverInfo, Wall, WallBody};
use crate::words::number;

/// Of a gas with its heat, on a mesh that moves.
pub const BYTES_PER_NODE: f64 = 300.0;
/// A free path above this share of the least distance from a node to a side makes walls unstable.
const LONGEST_PATH: f64 = 0.4;
const MAX_MESH_BYTES: u64 = 2_000_000_000;

fn quads_of(problem: &Problem, ale: &Ale, has_room: HasRoom) -> Result<QuadMesh> {
    let domain = &problem.domain;
    let place = ale.place.key("mesh").key("path");
    match &ale.mesh {
        MeshSource::Gmsh { path, scale } => {
            let bytes = files::read_unpacked(path, MAX_MESH_BYTES, "mesh file").map_err(|error| place.blame(error))?;
            let quads = QuadMesh::from_gmsh(&bytes, *scale)
                .map_err(|(fault, remedy)| place.error(format!("is a file that {fault}"), remedy))?;
            has_room(quads.points.len() as f64).map(|()| quads)
        }
        &MeshSource::Fitted(fitting) => {
            // The stream is known only once there is a mesh. The middle of the first inlet, or a corner, comes near it.
            let inlet =
                ale.faces.iter().find_map(|face| if let Edge::Inlet(state) = face { Some(state) } else { None });
            let gas = inlet
                .unwrap_or(&ale.initial)
                .at(domain.min + domain.size() * DVec3::new(0.0, 0.5, 0.5), 0.0)
                .unwrap_or_default();
            let speed = ale.reference.speed.unwrap_or(gas.velocity.length());
            let viscous_length = kinematic_viscosity(ale, gas.density) / speed;
            Setting { domain, bodies: &ale.bodies, fitting, stream: gas.velocity.truncate(), viscous_length }
                .mesh(has_room)
        }
    }
}

fn wall_bodies(ale: &Ale, (mesh, boundary): (&AleMesh, &Boundary)) -> Vec<WallBody> {
    let of_body = |(owner, body): (usize, &MeshedBody)| {
        let sides = || boundary.sides.iter().filter(|side| side.1 == owner).map(|side| side.0);
        let halves = || sides().flat_map(|[from, middle, to]| [[from, middle], [middle, to]]);
        let wall = Wall { name: body.name.clone(), pieces: halves().map(|ends| mesh.nodes_of(ends)).collect() };
        // Short chords, so that the area is that of the curve.
        let chords = sides().flat_map(|side| {
            let [from, middle, to] = side.map(|point| mesh.quads.points[point as usize]);
            let at = move |s: f64| middle + s * (to - from) / 2.0 + s * s * ((from + to) / 2.0 - middle);
            (-4..4).map(move |n| [n, n + 1].map(|n| at(f64::from(n) / 4.0)))
        });
        let chords: Vec<[DVec2; 2]> = chords.collect();
        let quarter = match &body.contour {
            Contour::Aerofoil(own) => Some(own.nose + own.chord / 4.0 * DVec2::from_angle(-own.incidence)),
            _ => None,
        };
        WallBody::new(wall, chords, body.pivot.or(quarter))
    };
    (boundary::first_body(ale)..).zip(&ale.bodies).map(of_body).collect()
}

/// The highest speed of a wall, and whether anything on the edge depends on the time.
fn wall_speed(
    problem: &Problem,
    ale: &Ale,
    (mesh, boundary): (&AleMesh, &Boundary),
    bodies: &[WallBody],
) -> Result<(f64, bool)> {
    let mut scales = FlowScales::new(problem);
    let mut varies = false;
    for &(points, owner) in &boundary.sides {
        let at = mesh.quads.points[points[1] as usize];
        let (temperature, place) = match boundary::condition(ale, owner) {
            Some((Edge::Wall { velocity, temperature }, place)) => {
                scales.velocity(velocity, at, &place.key("velocity"))?;
                varies |= velocity.varies_in_time();
                (temperature, place)
            }
            Some((edge, _)) => {
                varies |= matches!(edge, Edge::Inlet(state) | Edge::Outlet(state) if state.varies_in_time());
                continue;
            }
            None => (
                &ale.bodies[owner - boundary::first_body(ale)].temperature,
                ale.bodies[owner - boundary::first_body(ale)].place.clone(),
            ),
        };
        let Some(temperature) = temperature else { continue };
        varies |= temperature.varies_in_time();
        if scales.values_over_time(temperature, at, &place.key("temperature"))?.iter().any(|&value| value <= 0.0) {
            return Err(place.key("temperature").error("is not positive everywhere", "temperatures are absolute"));
        }
    }
    for (body, placed) in ale.bodies.iter().zip(bodies) {
        let prescribed = match &body.motion {
            Motion::Prescribed { velocity, spin } => Some([VectorExpr::clone(velocity), VectorExpr::clone(spin)]),
            _ => None,
        };
        let forced = body.forced.as_ref().map(|forced| &*forced.1);
        for (key, rates) in [("surface", body.surface.as_deref()), ("motion", prescribed.as_ref()), ("forced", forced)]
        {
            scales.rigid(rates, placed, &body.place.key(key))?;
            varies |= rates.is_some();
        }
    }
    Ok((scales.speed, varies))
}

/// The series of each coordinate in which a body is free.
fn oscillations(ale: &Ale) -> Vec<String> {
    let of_body = |body: &MeshedBody| {
        let freedom = body.motion.free().map_or([0.0; 3], |free| free.freedom[0].with_z(free.freedom[1].z).to_array());
        let names = ["position.x", "position.y", "angle.z"].into_iter().zip(freedom).filter(|own| own.1 > 0.0);
        names.map(|own| format!("{}.{}", body.name, own.0)).collect::<Vec<_>>()
    };
    ale.bodies.iter().flat_map(of_body).collect()
}

pub fn plan(problem: &Problem, ale: &Ale, has_room: HasRoom) -> Result<NodePlan> {
    let quads = quads_of(problem, ale, has_room)?;
    let boundary = Boundary::new(ale, &quads, &problem.domain)?;
    let mesh = Arc::new(AleMesh::new(quads, &boundary));
    let mut bodies = wall_bodies(ale, (&mesh, &boundary));
    let count = mesh.count();
    let mut span = Span::EMPTY;
    let mut records =
        Records::new(&[Field::Velocity, Field::Pressure, Field::Density, Field::Temperature], &problem.domain);
    for (at, area) in (0..count).map(|node| (mesh.position(node), mesh.area(node))) {
        let gas = ale.initial.at(at.extend(0.0), 0.0)?;
        records.push(
            at,
            area,
            &[gas.velocity.x, gas.velocity.y, gas.pressure(), gas.density, gas.heat / ale.gas_constant],
        );
        span = span.with(Span::of(gas, area, 0.0));
    }
    let stream = sample_inlets(&mut span, (problem, ale), (&mesh, &boundary))?.unwrap_or(span.mean());
    let frames = Frames::new(ale, (&mesh, &boundary), &bodies)?;
    let (wall_speed, uses_time) = wall_speed(problem, ale, (&mesh, &boundary), &bodies)?;
    let clearances =
        (0..mesh.quads.elements.len()).into_par_iter().map(|element| mesh.quads.element(element).clearance());
    let clearance = clearances.reduce(|| f64::INFINITY, f64::min);
    let units = Units::new(ale, stream, &span, clearance);
    let sound = (ale.gamma * stream.heat).sqrt();

    let is_streaming = stream.velocity.length() > 1e-6 * sound;
    let force_axes = ale.reference.force_axes(is_streaming.then(|| stream.velocity.normalize()), 2)?;
    let fastest = span.speed.max(wall_speed);
    let speed = ale.reference.speed.unwrap_or(if is_streaming {
        stream.velocity.length()
    } else if fastest > 0.0 {
        fastest
    } else {
        sound
    });
    let dynamic_pressure = stream.density * speed * speed / 2.0;
    let size = problem.domain.size().max_element();
    for (body, own) in bodies.iter_mut().zip(&ale.bodies) {
        let length =
            if let Contour::Aerofoil(aerofoil) = &own.contour { aerofoil.chord } else { body.width(force_axes[1]) };
        body.scale((&ale.reference, length), force_axes, dynamic_pressure);
    }
    let length = ale.reference.length.or(bodies.first().map(|body| body.length)).unwrap_or(size);
    let viscosity = kinematic_viscosity(ale, stream.density);

    let mut warnings = Vec::new();
    let mach = speed / sound;
    let most_mach = if ale.is_isothermal() { 0.3 } else { 0.9 };
    warnings.extend((fastest.max(speed * f64::from(is_streaming)) > most_mach * sound).then(|| {
        let remedy = if ale.is_isothermal() { "give a `gamma` above 1" } else { "`Pond` captures shocks" };
        format!("the Mach number is above {most_mach}, where the run may diverge or be wrong: {remedy}")
    }));
    let free_path = viscosity / stream.heat.sqrt();
    let is_thin = free_path > LONGEST_PATH * clearance;
    warnings.extend(is_thin.then(|| {
        format!(
            "the gas's free path of {} is long for the spacing of the nodes, and walls may diverge: use larger elements, or a higher pressure",
            number(free_path)
        )
    }));
    if ale.is_isothermal() && span.heats[1] > 1.002 * span.heats[0] {
        let remedy = "give one `temperature` at the start and on all inlets, or a `gamma` above 1";
        return Err(ale.place.key("gamma").error("is 1, and the gas has more than one temperature", remedy));
    }
    for (frame, &leader) in (1..).zip(&frames.leaders) {
        let displaced: f64 = bodies
            .iter()
            .zip(&frames.of_body)
            .filter(|own| *own.1 == frame)
            .map(|own| stream.density * own.0.area)
            .sum();
        let is_light = frames.inertia(ale, &bodies, frame)?.is_some_and(|inertia| inertia.0 < 0.999 * displaced);
        warnings.extend(is_light.then(|| {
            format!(
                "{} is lighter than the gas that it displaces, and its motion may be unstable",
                ale.bodies[leader].name
            )
        }));
    }
    let gas = if ale.is_isothermal() {
        "isothermal".into()
    } else {
        format!("gamma {}, Prandtl number {}", number(ale.gamma), number(ale.prandtl))
    };
    let mut facts = vec![
        series::reference_fact(speed, length),
        series::reynolds_fact(speed, length, viscosity),
        ("Mach number", number(mach)),
        ("gas", format!("{gas}; on the lattice its temperature is {}", number(units.temperature()))),
        ("relaxation time", format!("{} steps", number(0.5 + viscosity / (stream.heat * units.time_step())))),
    ];
    facts.extend(bodies.iter().map(WallBody::fact));
    let size_text = format!(
        "{count} nodes in {} elements, the nearest {} from a side",
        mesh.quads.elements.len(),
        number(clearance)
    );
    let info = SolverInfo {
        traffic_per_cell: if ale.is_isothermal() { 130.0 } else { 390.0 },
        time_scale: length / (speed + sound),
        settling_time: (length / speed).min(0.1 * length * length / viscosity).max(2.0 * size / sound),
        speed_limit: std::f64::consts::SQRT_2 * units.speed,
        force_axes,
        pressures: [stream.pressure(), dynamic_pressure],
        gamma: Some(ale.gamma),
        moves: !frames.leaders.is_empty(),
        uses_time,
        walls: bodies.iter().map(|body| body.wall.clone()).collect(),
        oscillations: oscillations(ale),
        constants: bodies.iter().flat_map(WallBody::constants).collect(),
        facts,
        warnings,
        remedy: format!(
            "if an element has folded, widen the body's `blend`; else use {}",
            if is_thin {
                "larger elements at the walls, a higher pressure or a lower viscosity"
            } else {
                "smaller elements there, or a higher viscosity"
            }
        ),
        ..SolverInfo::new(mesh.clone(), records, size_text, units.time_step(), [speed, length])
    };
    let probes = problem
        .output
        .probes
        .iter()
        .map(|probe| (probe.point - problem.domain.origin()).truncate().as_vec2().into())
        .collect();
    NodePlan::new(problem, AleDiscretization { ale: ale.clone(), mesh, boundary, bodies, frames, units, probes }, info)
}
