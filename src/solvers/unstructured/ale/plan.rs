//! Checks an `Ale` case on its mesh, and derives its scales, facts and warnings.

use std::sync::Arc;

use glam::DVec3;

use super::boundary::Boundary;
use super::frames::Frames;
use super::kernels::AleDiscretization;
use super::mesh::AleMesh;
use super::mounts::in_plane;
use super::units::{Units, kinematic_viscosity, sample_inlets};
use super::walls::{WallMotion, wall_bodies};
use crate::case::{Ale, Contour, EdgeBc, Field, MeshSource, Problem};
use crate::diagnostics::series;
use crate::error::Result;
use crate::formats::files;
use crate::geometry::plane::{MeshFitter, QuadMesh};
use crate::solvers::HasRoom;
use crate::solvers::span::Span;
use crate::solvers::unstructured::{NodePlan, Records, SolverInfo, VISCOUS_SETTLING, WallBody};
use crate::words::number;

/// The device memory of the most costly case: a thermal gas on a moving mesh.
pub const BYTES_PER_NODE: f64 = 300.0;
/// Walls become unstable at a mean free path above this fraction of the least distance from a node to a side. The
/// relaxation time is then about 2 steps.
/// Guarded by `a_setting_beyond_what_a_method_bears_earns_a_warning`.
const MAX_FREE_PATH: f64 = 0.4;
const MAX_MESH_BYTES: u64 = 2_000_000_000;
/// The highest Mach number that earns no warning in an isothermal gas: the usual limit of incompressible flow.
const MAX_ISOTHERMAL_MACH: f64 = 0.3;
/// The highest Mach number that earns no warning in a thermal gas. Beyond it shocks form, which are not captured.
const MAX_THERMAL_MACH: f64 = 0.9;
/// An isothermal gas is refused if its highest temperature is more than this many times its lowest. The margin lets
/// rounded inputs pass.
/// Guarded by `a_value_that_cannot_act_is_refused`.
const MAX_TEMPERATURE_RATIO: f64 = 1.002;

/// The reference quantities of a case.
struct ReferenceScales {
    speed: f64,
    length: f64,
    /// The speed of sound and the kinematic viscosity of the free stream.
    sound: f64,
    viscosity: f64,
    dynamic_pressure: f64,
    force_axes: [DVec3; 3],
    /// The highest speed that the gas is expected to have.
    max_speed: f64,
}

fn load_mesh(problem: &Problem, ale: &Ale, has_room: HasRoom) -> Result<QuadMesh> {
    let domain = &problem.domain;
    match &ale.mesh {
        MeshSource::Gmsh { path, scale } => {
            let place = ale.place.key("mesh").key("path");
            let bytes = files::read_unpacked(path, MAX_MESH_BYTES, "mesh file").map_err(|error| place.blame(error))?;
            let quads = QuadMesh::from_gmsh(&bytes, *scale)
                .map_err(|fault| place.error(format!("is a file that {}", fault.what), fault.remedy))?;
            has_room(quads.points.len() as f64)?;
            Ok(quads)
        }
        &MeshSource::Fitted(fitting) => {
            // The free stream is known only once there is a mesh. The first inlet, or else the initial condition,
            // in the middle of the face XMin comes near it.
            let inlet =
                ale.faces.iter().find_map(|face| if let EdgeBc::Inlet(state) = face { Some(state) } else { None });
            let point = domain.min + domain.size() * DVec3::new(0.0, 0.5, 0.5);
            let gas = inlet.unwrap_or(&ale.initial).at(point, 0.0).unwrap_or_default();
            let speed = ale.reference.speed.unwrap_or(gas.velocity.length());
            let viscous_length = kinematic_viscosity(ale, gas.density) / speed;
            let stream = gas.velocity.truncate();
            MeshFitter { domain, bodies: &ale.bodies, fitting, stream, viscous_length }.mesh(has_room)
        }
    }
}

/// The initial condition at the nodes, and its extremes.
fn initial_state(problem: &Problem, ale: &Ale, mesh: &AleMesh) -> Result<(Records, Span)> {
    let fields = [Field::Velocity, Field::Pressure, Field::Density, Field::Temperature];
    let mut records = Records::new(&fields, &problem.domain);
    let mut span = Span::EMPTY;
    for node in 0..mesh.count() {
        let at = mesh.position(node);
        let area = mesh.area(node);
        let gas = ale.initial.at(at.extend(0.0), 0.0)?;
        let temperature = gas.rt / ale.gas_constant;
        records.push(at, area, &[gas.velocity.x, gas.velocity.y, gas.pressure(), gas.density, temperature]);
        span = span.with(Span::of(gas, area, 0.0));
    }
    Ok((records, span))
}

/// The series of each coordinate in which a body is free.
fn oscillations(ale: &Ale) -> Vec<String> {
    let mut names = Vec::new();
    for body in &ale.bodies {
        let Some(free) = body.motion.free() else { continue };
        for (axis, name) in ["position.x", "position.y", "angle.z"].into_iter().enumerate() {
            if in_plane(free.freedom)[axis] > 0.0 {
                names.push(format!("{}.{name}", body.name));
            }
        }
    }
    names
}

impl ReferenceScales {
    /// Also sets the reference of each of `bodies`. `given_speed` is the highest that the case gives anywhere.
    fn new(problem: &Problem, ale: &Ale, units: &Units, given_speed: f64, bodies: &mut [WallBody]) -> Result<Self> {
        let stream = units.stream;
        let sound = (ale.gamma * stream.rt).sqrt();
        let has_stream = stream.velocity.length() > 1e-6 * sound;
        let force_axes = ale.reference.force_axes(has_stream.then(|| stream.velocity.normalize()), 2)?;
        let speed = match ale.reference.speed {
            Some(speed) => speed,
            None if has_stream => stream.velocity.length(),
            None if given_speed > 0.0 => given_speed,
            None => sound,
        };
        let dynamic_pressure = stream.density * speed * speed / 2.0;
        for (outline, body) in bodies.iter_mut().zip(&ale.bodies) {
            let length = match &body.contour {
                Contour::Aerofoil(aerofoil) => aerofoil.chord,
                _ => outline.width(force_axes[1]),
            };
            outline.set_reference(&ale.reference, length, force_axes[0], dynamic_pressure);
        }
        let body_length = bodies.first().map(|body| body.length);
        Ok(Self {
            speed,
            length: ale.reference.length.or(body_length).unwrap_or(problem.domain.size().max_element()),
            sound,
            viscosity: kinematic_viscosity(ale, stream.density),
            dynamic_pressure,
            force_axes,
            max_speed: if has_stream { given_speed.max(speed) } else { given_speed },
        })
    }
}

impl AleDiscretization {
    /// The mean free path, if it is too long for a mesh with this clearance.
    fn long_free_path(&self, scales: &ReferenceScales, clearance: f64) -> Option<f64> {
        let free_path = scales.viscosity / self.units.stream.rt.sqrt();
        (free_path > MAX_FREE_PATH * clearance).then_some(free_path)
    }

    fn warnings(&self, scales: &ReferenceScales, clearance: f64) -> Result<Vec<String>> {
        let Self { ale, bodies, frames, .. } = self;
        let mut warnings = Vec::new();
        let max_mach = if ale.is_isothermal() { MAX_ISOTHERMAL_MACH } else { MAX_THERMAL_MACH };
        if scales.max_speed > max_mach * scales.sound {
            let remedy = if ale.is_isothermal() { "give a `gamma` above 1" } else { "`Pond` captures shocks" };
            warnings
                .push(format!("the Mach number is above {max_mach}, where the run may diverge or be wrong: {remedy}"));
        }
        if let Some(free_path) = self.long_free_path(scales, clearance) {
            warnings.push(format!(
                "the gas's free path of {} is long for the spacing of the nodes, and walls may diverge: use larger elements, or a higher pressure",
                number(free_path)
            ));
        }
        for frame in frames.moving() {
            let displaced: f64 = frames.members(frame).map(|body| self.units.stream.density * bodies[body].area).sum();
            if frames.inertia(ale, bodies, frame)?.is_some_and(|inertia| inertia.mass < 0.999 * displaced) {
                let name = &ale.bodies[frames.lead_body(frame)].name;
                warnings
                    .push(format!("{name} is lighter than the gas that it displaces, and its motion may be unstable"));
            }
        }
        Ok(warnings)
    }

    fn facts(&self, scales: &ReferenceScales) -> Vec<(&'static str, String)> {
        let Self { ale, units, .. } = self;
        let gas = if ale.is_isothermal() {
            "isothermal".into()
        } else {
            format!("gamma {}, Prandtl number {}", number(ale.gamma), number(ale.prandtl))
        };
        let relaxation_time = 0.5 + scales.viscosity / (units.stream.rt * units.time_step());
        let mut facts = vec![
            series::reference_fact(scales.speed, scales.length),
            series::reynolds_fact(scales.speed, scales.length, scales.viscosity),
            ("Mach number", number(scales.speed / scales.sound)),
            ("gas", format!("{gas}; on the lattice its temperature is {}", number(units.temperature()))),
            ("relaxation time", format!("{} steps", number(relaxation_time))),
        ];
        facts.extend(self.bodies.iter().map(WallBody::fact));
        facts
    }

    fn info(
        &self,
        problem: &Problem,
        records: Records,
        scales: &ReferenceScales,
        clearance: f64,
    ) -> Result<SolverInfo> {
        let Self { ale, mesh, bodies, units, .. } = self;
        let &ReferenceScales { speed, length, sound, viscosity, .. } = scales;
        let size = format!(
            "{} nodes in {} elements, the nearest {} from a side",
            mesh.count(),
            mesh.quads.elements.len(),
            number(clearance)
        );
        let remedy = match self.long_free_path(scales, clearance) {
            Some(_) => "larger elements at the walls, a higher pressure or a lower viscosity",
            None => "smaller elements there, or a higher viscosity",
        };
        let acoustic_round_trip = 2.0 * problem.domain.size().max_element() / sound;
        Ok(SolverInfo {
            traffic_per_cell: if ale.is_isothermal() { 130.0 } else { 390.0 },
            time_scale: length / (speed + sound),
            settling_time: (length / speed)
                .min(VISCOUS_SETTLING * length * length / viscosity)
                .max(acoustic_round_trip),
            speed_limit: std::f64::consts::SQRT_2 * units.speed,
            force_axes: scales.force_axes,
            reference_pressure: units.stream.pressure(),
            dynamic_pressure: scales.dynamic_pressure,
            gamma: Some(ale.gamma),
            moves: self.frames.any_moves(),
            walls: bodies.iter().map(|body| body.wall.clone()).collect(),
            oscillations: oscillations(ale),
            constants: bodies.iter().flat_map(WallBody::constants).collect(),
            facts: self.facts(scales),
            warnings: self.warnings(scales, clearance)?,
            remedy: format!("if an element has folded, widen the body's `blend`; else use {remedy}"),
            ..SolverInfo::new(mesh.clone(), records, size, units.time_step(), speed, length)
        })
    }
}

pub fn plan(problem: &Problem, ale: &Ale, has_room: HasRoom) -> Result<NodePlan> {
    let quads = load_mesh(problem, ale, has_room)?;
    let boundary = Boundary::new(ale, &quads, &problem.domain)?;
    let mesh = Arc::new(AleMesh::new(quads, &boundary));
    let mut bodies = wall_bodies(ale, &mesh, &boundary);
    let (records, mut span) = initial_state(problem, ale, &mesh)?;
    let stream = sample_inlets(&mut span, problem, ale, &mesh, &boundary)?.unwrap_or(span.mean());
    let frames = Frames::new(ale, &mesh, &boundary, &bodies)?;
    let walls = WallMotion::new(problem, ale, &mesh, &boundary, &bodies)?;
    let clearance = mesh.clearance();
    let units = Units::new(ale, stream, &span, clearance);
    let scales = ReferenceScales::new(problem, ale, &units, span.speed.max(walls.max_speed), &mut bodies)?;
    if ale.is_isothermal() && span.rts[1] > MAX_TEMPERATURE_RATIO * span.rts[0] {
        let remedy = "give one `temperature` at the start and on all inlets, or a `gamma` above 1";
        return Err(ale.place.key("gamma").error("is 1, and the gas has more than one temperature", remedy));
    }
    let origin = problem.domain.origin();
    let probes = problem.output.probes.iter().map(|probe| (probe.point - origin).truncate().as_vec2().into()).collect();
    let discretization = AleDiscretization { ale: ale.clone(), mesh, boundary, bodies, frames, units, probes };
    let info = SolverInfo { uses_time: walls.uses_time, ..discretization.info(problem, records, &scales, clearance)? };
    NodePlan::new(problem, discretization, info)
}
