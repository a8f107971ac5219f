//! Rigid frames, each a set of bodies that move as one, and the blending zone in which the mesh follows each.

use rayon::prelude::*;

use super::boundary::{Boundary, Owner};
use super::mesh::AleMesh;
use crate::case::{Ale, EdgeBc};
use crate::error::Result;
use crate::geometry::plane::{distance_to, shown};
use crate::solvers::unstructured::WallBody;

/// The frames that the kernels keep in uniform memory.
pub const MAX_FRAMES: usize = 64;
/// The frame of all that is at rest.
pub const FIXED_FRAME: usize = 0;
/// Where the default blending zone starts and ends, as fractions of the free distance round a frame's bodies. A wider
/// zone lets a body move further before an element folds, and deforms elements nearer to walls.
/// Guarded by `long_a_cylinder_on_a_spring_locks_in_at_re_100_and_not_at_70`.
const DEFAULT_BLEND: [f64; 2] = [0.1, 0.9];

/// How a node follows the bodies.
#[derive(Clone, Copy)]
pub struct NodeMotion {
    pub frame: usize,
    /// The fraction of the frame's motion that the node has.
    pub weight: f64,
}

pub struct Frames {
    /// For each moving frame, from frame 1 on, the body that its other bodies are linked to.
    lead_bodies: Vec<usize>,
    pub of_body: Vec<usize>,
    pub of_node: Vec<NodeMotion>,
}

/// A node on the boundary, and the frame that it belongs to.
struct BoundaryNode {
    node: usize,
    frame: usize,
    /// Whether it must stay in that frame. The nodes of an open face may be carried along by another.
    is_pinned: bool,
}

/// The distance of each node from the nearest wall of `bodies`.
fn wall_distances(mesh: &AleMesh, bodies: &[&WallBody]) -> Vec<f64> {
    let sides = || bodies.iter().flat_map(|body| &body.sides);
    let distance =
        |node: usize| sides().map(|&side| distance_to(mesh.position(node), side)).fold(f64::INFINITY, f64::min);
    (0..mesh.count()).into_par_iter().map(distance).collect()
}

/// The quintic smoothstep from 1 at the distance `from` to 0 at `to`.
fn blend_weight(distance: f64, [from, to]: [f64; 2]) -> f64 {
    if distance <= from {
        return 1.0;
    }
    let s = ((distance - from) / (to - from)).clamp(0.0, 1.0);
    1.0 - s * s * s * (10.0 + s * (6.0 * s - 15.0))
}

impl Frames {
    pub fn new(ale: &Ale, mesh: &AleMesh, boundary: &Boundary, bodies: &[WallBody]) -> Result<Self> {
        let lead_bodies: Vec<usize> = (0..bodies.len()).filter(|&body| !ale.bodies[body].motion.is_fixed()).collect();
        if lead_bodies.len() >= MAX_FRAMES {
            let fault = format!("has more than {} that move", MAX_FRAMES - 1);
            return Err(ale.place.key("bodies").error(fault, "link some of them"));
        }
        let frame_of = |body: usize| {
            let lead = ale.bodies[body].linked_to.unwrap_or(body);
            lead_bodies.iter().position(|&other| other == lead).map_or(FIXED_FRAME, |n| n + 1)
        };
        let mut frames = Self {
            of_body: (0..bodies.len()).map(frame_of).collect(),
            of_node: vec![NodeMotion { frame: FIXED_FRAME, weight: 0.0 }; mesh.count()],
            lead_bodies,
        };
        let boundary_nodes = frames.boundary_nodes(ale, mesh, boundary);
        for frame in frames.moving() {
            frames.add_blending_zone(frame, ale, mesh, bodies, &boundary_nodes)?;
        }
        Ok(frames)
    }

    /// The numbers of the frames that move.
    pub fn moving(&self) -> std::ops::Range<usize> {
        1..1 + self.lead_bodies.len()
    }

    pub fn any_moves(&self) -> bool {
        !self.lead_bodies.is_empty()
    }

    /// The body whose motion and pivot a moving frame has.
    pub fn lead_body(&self, frame: usize) -> usize {
        self.lead_bodies[frame - 1]
    }

    /// The indices of a frame's bodies.
    pub fn members(&self, frame: usize) -> impl Iterator<Item = usize> {
        (0..self.of_body.len()).filter(move |&body| self.of_body[body] == frame)
    }

    fn boundary_nodes(&self, ale: &Ale, mesh: &AleMesh, boundary: &Boundary) -> Vec<BoundaryNode> {
        let mut nodes = Vec::new();
        for side in &boundary.sides {
            let (frame, is_pinned) = match Owner::numbered(ale, side.owner) {
                Owner::Body(body) => (self.of_body[body], true),
                Owner::Condition(edge, _) => (FIXED_FRAME, matches!(edge, EdgeBc::Wall { .. } | EdgeBc::Slip)),
            };
            nodes.extend(mesh.nodes_of(side.points).map(|node| BoundaryNode { node: node as usize, frame, is_pinned }));
        }
        for periodic in &boundary.periodic_points {
            let node = mesh.node_of(periodic.point) as usize;
            nodes.push(BoundaryNode { node, frame: FIXED_FRAME, is_pinned: true });
        }
        nodes
    }

    /// Attaches the nodes round a frame's bodies to it.
    fn add_blending_zone(
        &mut self,
        frame: usize,
        ale: &Ale,
        mesh: &AleMesh,
        bodies: &[WallBody],
        boundary_nodes: &[BoundaryNode],
    ) -> Result<()> {
        let lead = &ale.bodies[self.lead_body(frame)];
        let members: Vec<&WallBody> = self.members(frame).map(|body| &bodies[body]).collect();
        let distances = wall_distances(mesh, &members);
        let others = || boundary_nodes.iter().filter(|other| other.frame != frame);
        // Two moving frames share the gap between them.
        let free_distance = others()
            .map(|other| distances[other.node] / if other.frame == FIXED_FRAME { 1.0 } else { 2.0 })
            .fold(f64::INFINITY, f64::min);
        let zone = lead.blend.unwrap_or(DEFAULT_BLEND.map(|fraction| fraction * free_distance));
        for (node, &distance) in distances.iter().enumerate() {
            let weight = blend_weight(distance, zone);
            if weight > 0.0 {
                let overlaps = self.touches_other_zone(node, frame, mesh);
                let is_pinned = || others().any(|other| other.is_pinned && other.node == node);
                if overlaps || (distance >= free_distance && is_pinned()) {
                    let what = if overlaps { "the zone of another body" } else { "another wall or a periodic face" };
                    let fault = format!("reaches {what} at {}", shown(mesh.position(node)));
                    return Err(lead.place.key("blend").error(fault, "give it a smaller `to`"));
                }
                self.of_node[node] = NodeMotion { frame, weight };
            }
        }
        Ok(())
    }

    /// Whether an element of `node` has a node that follows a moving frame other than `frame`.
    fn touches_other_zone(&self, node: usize, frame: usize, mesh: &AleMesh) -> bool {
        let elements = mesh.numbering.incidences[node].iter().map(|incidence| mesh.quads.elements[incidence.element]);
        let mut neighbors = elements.flat_map(|points| mesh.nodes_of(points));
        neighbors.any(|other| ![FIXED_FRAME, frame].contains(&self.of_node[other as usize].frame))
    }
}
