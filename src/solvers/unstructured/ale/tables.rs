//! The mesh as the kernels read it. See `elements.wgsl`, `frames.wgsl` and `wall_sums.wgsl` in
//! `shaders/solvers/unstructured/ale`.

use glam::DVec2;
use serde::Serialize;

use super::boundary::{Owner, body_owner};
use super::frames::FIXED_FRAME;
use super::kernels::AleDiscretization;
use super::mesh::Incidence;
use super::units::kinematic_viscosity;
use crate::case::EdgeBc;
use crate::geometry::plane::Element;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{array, vec2f, vec4f};

shader_struct! {
    /// The constants of the `Ale` kernels.
    AleSetup {
        /// The free stream as a `Gas`.
        stream: vec4f,
        /// The count of nodes.
        count: u32,
        /// The count of nodes on the boundary, which come first.
        on_boundary: u32,
        elements: u32,
        gamma: f32,
        /// The kinematic viscosity of the free stream.
        viscosity: f32,
        prandtl: f32,
        /// This and the next four are the device's units, in the case's.
        length: f32,
        speed: f32,
        density: f32,
        pressure: f32,
        temperature: f32,
        /// Where `topology` lists the first incidence of each node.
        incidence_starts: u32,
    }
}

shader_struct! {
    /// Where a node is at rest, and how it follows the bodies.
    AleAnchor {
        /// In the case's units.
        position: vec2f,
        /// The fraction of the frame's motion that the node has.
        weight: f32,
        frame: u32,
    }
}

shader_struct! {
    /// What the boundary condition of a node needs.
    AleBoundaryNode {
        /// At rest. It points into the fluid.
        normal: vec2f,
        /// The number of its [`Owner`].
        owner: u32,
        spare: u32,
    }
}

shader_struct! {
    /// The part of a wall that one node stands for in Simpson's rule, with the body at rest.
    AleWallFacet {
        /// Its length times its normal, which points into the fluid.
        area: vec2f,
        /// From the pivot to the node.
        arm: vec2f,
        node: u32,
        spare: u32,
    }
}

shader_struct! {
    /// The facets whose load one workgroup sums.
    AleWallSpan {
        first: u32,
        end: u32,
        /// The frame that they move with.
        frame: u32,
        spare: u32,
    }
}

shader_struct! {
    /// An element in a blending zone. Each array holds the coefficients of a polynomial, in the order of a `Shape`.
    AleMovingElement {
        element: u32,
        frame: u32,
        /// The position at rest.
        rest: array<vec2f, 8>,
        /// The blending weight times the arm from the frame's pivot.
        arms: array<vec2f, 8>,
        /// The blending weight.
        weights: array<f32, 8>,
    }
}

/// How an [`Incidence`] is packed into a word.
#[derive(Serialize)]
pub struct IncidenceBits {
    local_node_mask: u32,
    flat_flag: u32,
    element_shift: u32,
}

impl IncidenceBits {
    pub const PACKING: Self = Self { local_node_mask: 15, flat_flag: 16, element_shift: 5 };

    fn pack(&self, incidence: &Incidence) -> u32 {
        let flat = if incidence.is_flat { self.flat_flag } else { 0 };
        (incidence.element as u32) << self.element_shift | flat | incidence.local_node as u32
    }
}

/// The connectivity in one buffer: the nodes of each element; the start of each node's incidences, and the end of
/// the last; and the incidences.
pub struct Topology {
    pub words: Vec<u32>,
    incidence_starts: u32,
}

impl AleDiscretization {
    pub fn setup(&self, topology: &Topology) -> AleSetup {
        let Self { ale, mesh, units, .. } = self;
        let stream = units.stream;
        let velocity = stream.velocity / units.speed;
        AleSetup {
            stream: [1.0, velocity.x as f32, velocity.y as f32, units.temperature() as f32],
            count: mesh.count() as u32,
            on_boundary: mesh.numbering.on_boundary as u32,
            elements: mesh.quads.elements.len() as u32,
            gamma: ale.gamma as f32,
            viscosity: (kinematic_viscosity(ale, stream.density) / (units.speed * units.length)) as f32,
            prandtl: ale.prandtl as f32,
            length: units.length as f32,
            speed: units.speed as f32,
            density: stream.density as f32,
            pressure: units.pressure() as f32,
            temperature: (units.speed * units.speed / ale.gas_constant) as f32,
            incidence_starts: topology.incidence_starts,
        }
    }

    fn coefficients(&self, element: Element) -> [vec2f; Element::COEFFICIENTS] {
        element.coefficients().map(|coefficient| (coefficient / self.units.length).as_vec2().into())
    }

    /// The isoparametric mapping of each element.
    pub fn shapes(&self) -> Vec<[vec2f; Element::COEFFICIENTS]> {
        (0..self.mesh.quads.elements.len()).map(|element| self.coefficients(self.mesh.quads.element(element))).collect()
    }

    pub fn topology(&self) -> Topology {
        let mesh = &self.mesh;
        let incidences = &mesh.numbering.incidences;
        let mut words: Vec<u32> = mesh.quads.elements.iter().flat_map(|&element| mesh.nodes_of(element)).collect();
        let incidence_starts = words.len() as u32;
        let mut start = incidence_starts + incidences.len() as u32 + 1;
        for of_node in incidences {
            words.push(start);
            start += of_node.len() as u32;
        }
        words.push(start);
        words.extend(incidences.iter().flatten().map(|incidence| IncidenceBits::PACKING.pack(incidence)));
        Topology { words, incidence_starts }
    }

    /// At a corner, the condition with the lower number counts.
    fn precedence(&self, owner: usize) -> u8 {
        match Owner::numbered(&self.ale, owner) {
            Owner::Body(_) => 0,
            Owner::Condition(EdgeBc::Wall { velocity, .. }, _) if velocity.is_zero() => 1,
            Owner::Condition(EdgeBc::Wall { .. }, _) => 2,
            Owner::Condition(EdgeBc::Inlet(_), _) => 3,
            Owner::Condition(EdgeBc::Outlet(_), _) => 4,
            Owner::Condition(..) => 5,
        }
    }

    /// Kernels count positions from `origin`.
    pub fn anchors(&self, origin: DVec2) -> Vec<AleAnchor> {
        let mut anchors = Vec::new();
        for (node, motion) in self.frames.of_node.iter().enumerate() {
            let position = (self.mesh.position(node) - origin).as_vec2().into();
            anchors.push(AleAnchor { position, weight: motion.weight as f32, frame: motion.frame as u32 });
        }
        anchors
    }

    pub fn boundary_nodes(&self) -> Vec<AleBoundaryNode> {
        let mesh = &self.mesh;
        let mut normals = vec![DVec2::ZERO; mesh.numbering.on_boundary];
        let mut owners = vec![None; mesh.numbering.on_boundary];
        for side in &self.boundary.sides {
            for (node, facet) in mesh.nodes_of(side.points).into_iter().zip(mesh.facets(side.points)) {
                normals[node as usize] += facet.normalize();
                let owner = &mut owners[node as usize];
                if owner.is_none_or(|other| self.precedence(side.owner) < self.precedence(other)) {
                    *owner = Some(side.owner);
                }
            }
        }
        let mut nodes = Vec::new();
        for (normal, owner) in normals.into_iter().zip(owners) {
            let normal = normal.normalize_or_zero().as_vec2().into();
            nodes.push(AleBoundaryNode { normal, owner: owner.unwrap_or(0) as u32, spare: 0 });
        }
        nodes
    }

    pub fn moving_elements(&self) -> Vec<AleMovingElement> {
        let mut moving = Vec::new();
        for (number, &points) in self.mesh.quads.elements.iter().enumerate() {
            let motions = self.mesh.nodes_of(points).map(|node| self.frames.of_node[node as usize]);
            let Some(frame) = motions.iter().map(|motion| motion.frame).find(|&frame| frame != FIXED_FRAME) else {
                continue;
            };
            let element = self.mesh.quads.element(number);
            let pivot = self.bodies[self.frames.lead_body(frame)].pivot;
            let arms = Element(std::array::from_fn(|n| motions[n].weight * (element.0[n] - pivot)));
            let weights = Element(motions.map(|motion| DVec2::splat(motion.weight)));
            moving.push(AleMovingElement {
                element: number as u32,
                frame: frame as u32,
                rest: self.coefficients(element),
                arms: self.coefficients(arms),
                weights: weights.coefficients().map(|coefficient| coefficient.x as f32),
            });
        }
        moving
    }

    /// The facets of some sets of bodies, with a span for each set. Arms start at the pivot of a set's first body.
    pub fn wall_facets(&self, sets: &[Vec<usize>]) -> (Vec<AleWallSpan>, Vec<AleWallFacet>) {
        let mesh = &self.mesh;
        let mut spans = Vec::new();
        let mut facets = Vec::new();
        for set in sets {
            let first = facets.len() as u32;
            let pivot = self.bodies[set[0]].pivot;
            let is_in_set = |owner: usize| set.iter().any(|&body| body_owner(&self.ale, body) == owner);
            for side in self.boundary.sides.iter().filter(|side| is_in_set(side.owner)) {
                for (point, area) in side.points.into_iter().zip(mesh.facets(side.points)) {
                    facets.push(AleWallFacet {
                        area: (area / self.units.length).as_vec2().into(),
                        arm: ((mesh.quads.points[point as usize] - pivot) / self.units.length).as_vec2().into(),
                        node: mesh.node_of(point),
                        spare: 0,
                    });
                }
            }
            let frame = self.frames.of_body[set[0]] as u32;
            spans.push(AleWallSpan { first, end: facets.len() as u32, frame, spare: 0 });
        }
        (spans, facets)
    }
}
