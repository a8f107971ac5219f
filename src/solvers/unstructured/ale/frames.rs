//! Bodies that move as one, their springs, and how far the mesh follows them.

use glam::{DVec2, DVec3};
use rayon::prelude::*;

use super::boundary::{self, Boundary};
use super::mesh::AleMesh;
use super::units::Units;
use crate::case::{Ale, Edge, Motion, Weight};
use crate::error::Result;
use crate::geometry::plane::{distance_to, shown};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec2f, vec3f, vec4f};
use crate::solvers::unstructured::WallBody;

/// The kernels keep this many in uniform memory. The first is that of all that rests.
pub const MAX_FRAMES: usize = 64;
/// The usual blending zone, as shares of the room round a body.
const BLEND: [f64; 2] = [0.1, 0.9];

shader_struct! {
    /// See `shaders/solvers/unstructured/ale/frames.wgsl`.
    AleMount {
        /// 1 where it is free.
        freedom: vec3f,
        /// 1 over its mass. The springs, the dampers and the moment of inertia are over the mass too.
        inverse_mass: f32,
        stiffness: vec3f,
        gyration: f32,
        damping: vec3f,
        /// Until this time its motion is prescribed.
        released: f32,
        /// Its centre of mass from the pivot, and the pivot at rest in the case's units.
        center: vec2f,
        pivot: vec2f,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/ale/frames.wgsl`.
    AleFramePose {
        place: vec4f,
        position_low: vec4f,
        rate: vec4f,
        velocity_low: vec4f,
        /// What the last step has added to its place.
        displacement: vec4f,
    }
}

pub struct Frames {
    /// The body that leads each frame after the first.
    pub leaders: Vec<usize>,
    pub of_body: Vec<usize>,
    /// Each node's frame, and the share of its motion that the node has.
    pub of_node: Vec<(usize, f64)>,
}

/// Each of `nodes`' distance from the walls of `bodies`.
fn distances(mesh: &AleMesh, bodies: &[&WallBody]) -> Vec<f64> {
    let sides = || bodies.iter().flat_map(|body| &body.sides);
    let of_node =
        |node: usize| sides().map(|&side| distance_to(mesh.position(node), side)).fold(f64::INFINITY, f64::min);
    (0..mesh.count()).into_par_iter().map(of_node).collect()
}

impl Frames {
    pub fn new(ale: &Ale, (mesh, boundary): (&AleMesh, &Boundary), bodies: &[WallBody]) -> Result<Self> {
        let leaders: Vec<usize> = (0..bodies.len()).filter(|&body| !ale.bodies[body].motion.is_fixed()).collect();
        if leaders.len() >= MAX_FRAMES {
            return Err(ale
                .place
                .key("bodies")
                .error(format!("has more than {} that move", MAX_FRAMES - 1), "link some of them"));
        }
        let frame_of = |body: usize| {
            leaders.iter().position(|&own| own == ale.bodies[body].linked_to.unwrap_or(body)).map_or(0, |n| n + 1)
        };
        let mut own =
            Self { of_body: (0..bodies.len()).map(frame_of).collect(), leaders, of_node: vec![(0, 0.0); mesh.count()] };
        // The nodes of the edge, with the frame that each must stay in. Those of an open face may also be carried along.
        let of_owner = |owner: usize| match boundary::condition(ale, owner) {
            None => (own.of_body[owner - boundary::first_body(ale)], true),
            Some((edge, _)) => (0, matches!(edge, Edge::Wall { .. } | Edge::Slip)),
        };
        let on_sides = boundary
            .sides
            .iter()
            .flat_map(|&(points, owner)| mesh.nodes_of(points).map(|node| (node, of_owner(owner))));
        let on_boundary: Vec<_> = on_sides
            .chain(boundary.periodic_points.iter().map(|&point| (mesh.nodes_of([point])[0], (0, true))))
            .collect();
        for (frame, &leader) in (1..).zip(&own.leaders) {
            let members: Vec<&WallBody> =
                bodies.iter().zip(&own.of_body).filter(|body| *body.1 == frame).map(|body| body.0).collect();
            let distances = distances(mesh, &members);
            let others = || on_boundary.iter().filter(|(_, (other, _))| *other != frame);
            let room = others()
                .map(|&(node, (other, _))| distances[node as usize] / if other > 0 { 2.0 } else { 1.0 })
                .fold(f64::INFINITY, f64::min);
            let [from, to] = ale.bodies[leader].blend.unwrap_or(BLEND.map(|share| share * room));
            let place = ale.bodies[leader].place.key("blend");
            let share = |node: usize| {
                let s = ((distances[node] - from) / (to - from)).clamp(0.0, 1.0);
                if distances[node] <= from { 1.0 } else { 1.0 - s * s * s * (10.0 + s * (6.0 * s - 15.0)) }
            };
            let is_held = |node: usize| others().any(|&(own, (_, holds))| holds && own as usize == node);
            for node in (0..mesh.count()).filter(|&node| share(node) > 0.0) {
                let beside = mesh.numbering.incidences[node]
                    .iter()
                    .flat_map(|incidence| mesh.nodes_of(mesh.quads.elements[incidence.element]));
                let overlaps = beside.into_iter().any(|other| ![0, frame].contains(&own.of_node[other as usize].0));
                if overlaps || (distances[node] >= room && is_held(node)) {
                    let what = if overlaps { "the zone of another body" } else { "another wall or a periodic face" };
                    return Err(place
                        .error(format!("reaches {what} at {}", shown(mesh.position(node))), "give it a smaller `to`"));
                }
                own.of_node[node] = (frame, share(node));
            }
        }
        Ok(own)
    }

    /// The mass of a free frame, its centre from the pivot, and its moment of inertia about the pivot.
    pub fn inertia(&self, ale: &Ale, bodies: &[WallBody], frame: usize) -> Result<Option<(f64, DVec2, f64)>> {
        let leader = &ale.bodies[self.leaders[frame - 1]];
        let pivot = bodies[self.leaders[frame - 1]].pivot;
        let Some(free) = leader.motion.free() else { return Ok(None) };
        let members = || bodies.iter().zip(&self.of_body).filter(|body| *body.1 == frame).map(|body| body.0);
        let area: f64 = members().map(|body| body.area).sum();
        let mean = |of: &dyn Fn(&WallBody) -> f64| members().map(of).sum::<f64>() / area.max(f64::MIN_POSITIVE);
        let even = DVec2::from([0, 1].map(|axis| mean(&|body| body.area * (body.centroid - pivot)[axis])));
        let center = leader.center_of_mass.map_or(even, |center| center - pivot);
        let spread = mean(&|body| body.polar_moment + body.area * (body.centroid - pivot - even).length_squared());
        let mass = match free.weight {
            Weight::Density(density) => density * area,
            Weight::Mass(mass) => mass,
        };
        let inertia = leader.inertia.unwrap_or(mass * (spread + center.length_squared()));
        if mass <= 0.0 || (free.freedom[1].z > 0.0 && inertia <= 1.000_01 * mass * center.length_squared()) {
            let remedy = "give it a `mass`, and an `inertia` above that times the square of the distance from its pivot to its centre of mass";
            return Err(leader.place.error("has no inertia of its own", remedy));
        }
        Ok(Some((mass, center, inertia)))
    }

    /// See `shaders/solvers/unstructured/ale/move_bodies.wgsl`.
    pub fn tables(
        &self,
        ale: &Ale,
        bodies: &[WallBody],
        units: &Units,
        origin: DVec2,
    ) -> Result<(Vec<AleMount>, Vec<AleFramePose>)> {
        let mut mounts = vec![AleMount::default(); MAX_FRAMES];
        let mut poses = vec![AleFramePose::default(); MAX_FRAMES];
        let step = units.time_step();
        let lengths = DVec3::new(units.length, units.length, 1.0);
        let flat = |[along, about]: [DVec3; 2]| along.with_z(about.z);
        for (frame, &leader) in (1..).zip(&self.leaders) {
            let body = &ale.bodies[leader];
            let mount = &mut mounts[frame];
            let forced =
                body.forced.as_ref().map(|(_, rates)| rates.each_ref().map(|rate| rate.eval(DVec3::ZERO, 0.0)));
            poses[frame].position_low = (body.start / lengths).extend(0.0).as_vec4().into();
            poses[frame].velocity_low =
                (flat(forced.unwrap_or(body.motion.at(0.0))) * step / lengths).extend(0.0).as_vec4().into();
            mount.pivot = (bodies[leader].pivot - origin).as_vec2().into();
            mount.released = f32::MAX;
            let (Motion::Free(free), Some((mass, center, inertia))) = (&body.motion, self.inertia(ale, bodies, frame)?)
            else {
                continue;
            };
            let masses = mass * DVec3::new(1.0, 1.0, units.length.powi(2));
            *mount = AleMount {
                freedom: flat(free.freedom).as_vec3().into(),
                inverse_mass: (units.stream.density * units.length.powi(2) / mass) as f32,
                stiffness: (flat(free.stiffness) * step * step / masses).as_vec3().into(),
                gyration: (inertia / masses.z) as f32,
                damping: (flat(free.damping) * step / masses).as_vec3().into(),
                released: body.forced.as_ref().map_or(0.0, |forced| forced.0 as f32),
                center: (center / units.length).as_vec2().into(),
                ..*mount
            };
        }
        Ok((mounts, poses))
    }
}
