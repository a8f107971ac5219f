//! The walls of a mesh: the outline of each body, and what the case prescribes on them.

use glam::DVec2;

use super::boundary::{Boundary, Owner, body_owner};
use super::mesh::AleMesh;
use crate::case::{Ale, Contour, EdgeBc, Motion, Problem};
use crate::error::Result;
use crate::solvers::unstructured::{FlowScales, Wall, WallBody};

/// The chords that stand for each half of a curved side, so that a body's area is that of the curve. The area's error
/// falls with the square of their number.
/// Guarded by `triangles_from_gmsh_are_split_and_keep_their_curved_walls`.
const CHORDS: i32 = 4;

/// What the boundary conditions and the prescribed motions come to.
pub struct WallMotion {
    pub max_speed: f64,
    /// Whether anything on the boundary depends on the time.
    pub uses_time: bool,
}

pub fn wall_bodies(ale: &Ale, mesh: &AleMesh, boundary: &Boundary) -> Vec<WallBody> {
    let mut bodies = Vec::new();
    for (number, body) in ale.bodies.iter().enumerate() {
        let mut segments = Vec::new();
        let mut chords = Vec::new();
        for side in boundary.sides.iter().filter(|side| side.owner == body_owner(ale, number)) {
            let [from, middle, to] = mesh.nodes_of(side.points);
            segments.extend([[from, middle], [middle, to]]);
            let [from, middle, to] = side.points.map(|point| mesh.quads.points[point as usize]);
            let on_curve = |n: i32| {
                let s = f64::from(n) / f64::from(CHORDS);
                middle + s * (to - from) / 2.0 + s * s * ((from + to) / 2.0 - middle)
            };
            chords.extend((-CHORDS..CHORDS).map(|n| [on_curve(n), on_curve(n + 1)]));
        }
        let quarter_chord = match &body.contour {
            Contour::Aerofoil(foil) => Some(foil.nose + foil.chord / 4.0 * DVec2::from_angle(-foil.incidence)),
            _ => None,
        };
        bodies.push(WallBody::new(Wall { name: body.name.clone(), segments }, chords, body.pivot.or(quarter_chord)));
    }
    bodies
}

impl WallMotion {
    /// Samples, and so checks, every expression on the walls.
    pub fn new(problem: &Problem, ale: &Ale, mesh: &AleMesh, boundary: &Boundary, bodies: &[WallBody]) -> Result<Self> {
        let mut scales = FlowScales::new(problem);
        let mut uses_time = false;
        for side in &boundary.sides {
            let at = mesh.quads.points[side.points[1] as usize];
            let owner = Owner::numbered(ale, side.owner);
            let temperature = match &owner {
                Owner::Body(body) => &ale.bodies[*body].temperature,
                Owner::Condition(EdgeBc::Wall { velocity, temperature }, place) => {
                    scales.add_velocity(velocity, at, &place.key("velocity"))?;
                    uses_time |= velocity.varies_in_time();
                    temperature
                }
                Owner::Condition(edge, _) => {
                    uses_time |= matches!(edge, EdgeBc::Inlet(state) | EdgeBc::Outlet(state) if state.varies_in_time());
                    continue;
                }
            };
            let Some(temperature) = temperature else { continue };
            uses_time |= temperature.varies_in_time();
            let place = owner.place(ale).key("temperature");
            if scales.values_over_time(temperature, at, &place)?.iter().any(|&value| value <= 0.0) {
                return Err(place.error("is not positive everywhere", "temperatures are absolute"));
            }
        }
        for (body, outline) in ale.bodies.iter().zip(bodies) {
            let surface = body.surface.as_ref().map(|rates| rates.each_ref());
            let forced = body.forced.as_ref().map(|(_, rates)| rates.each_ref());
            let prescribed = match &body.motion {
                Motion::Prescribed { velocity, spin } => Some([&**velocity, &**spin]),
                _ => None,
            };
            for (key, rates) in [("surface", surface), ("motion", prescribed), ("forced", forced)] {
                let Some(rates) = rates else { continue };
                scales.add_rigid_motion(rates, outline, &body.place.key(key))?;
                uses_time = true;
            }
        }
        Ok(Self { max_speed: scales.speed, uses_time })
    }
}
