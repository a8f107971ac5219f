//! A mesh as the kernels read it. See `shaders/solvers/unstructured/ale/elements.wgsl` and `shaders/solvers/unstructured/ale/boundary.wgsl`.

use glam::DVec2;
use serde_json::{Map, Value, json};

use super::boundary;
use super::frames::MAX_FRAMES;
use super::kernels::AleDiscretization;
use super::units::kinematic_viscosity;
use crate::case::{Edge, LatticeName, Motion, Offsets, VectorExpr, Viscosity};
use crate::geometry::plane::Element;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{array, vec2f, vec4f};
use crate::grid::lattice::Lattice;

shader_struct! {
    /// See `shaders/solvers/unstructured/ale/core.wgsl`.
    AleSetup {
        stream: vec4f,
        count: u32,
        /// The nodes on the edge come first.
        on_boundary: u32,
        elements: u32,
        gamma: f32,
        viscosity: f32,
        prandtl: f32,
        /// One unit of the device, in the case's.
        length: f32,
        speed: f32,
        density: f32,
        pressure: f32,
        temperature: f32,
        spare: u32,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/ale/wall_sums.wgsl`.
    AleWallFacet {
        /// At rest. It points to the fluid.
        area: vec2f,
        arm: vec2f,
        node: u32,
        spare: u32,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/ale/move_mesh.wgsl`.
    AleMovingElement {
        element: u32,
        frame: u32,
        rest: array<vec2f, 8>,
        arms: array<vec2f, 8>,
        weights: array<f32, 8>,
    }
}

impl AleDiscretization {
    pub fn setup(&self) -> AleSetup {
        let Self { ale, mesh, units, .. } = self;
        let stream = self.units.stream;
        let velocity = stream.velocity / units.speed;
        AleSetup {
            stream: [1.0, velocity.x, velocity.y, units.temperature()].map(|value| value as f32),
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
            spare: 0,
        }
    }

    fn coefficients(&self, element: Element) -> [[f32; 2]; 8] {
        element.coefficients().map(|factor| (factor / self.units.length).as_vec2().into())
    }

    pub fn shapes(&self) -> Vec<[[f32; 2]; 8]> {
        (0..self.mesh.quads.elements.len()).map(|element| self.coefficients(self.mesh.quads.element(element))).collect()
    }

    /// The nodes of each element; where each node's touches start, and the last end; and the touches.
    pub fn topology(&self) -> Vec<u32> {
        let mesh = &self.mesh;
        let incidences = &self.mesh.numbering.incidences;
        let mut words: Vec<u32> = mesh.quads.elements.iter().flat_map(|&element| mesh.nodes_of(element)).collect();
        let mut start = (words.len() + incidences.len() + 1) as u32;
        for own in incidences {
            words.push(start);
            start += own.len() as u32;
        }
        words.push(start);
        words.extend(
            incidences
                .iter()
                .flatten()
                .map(|own| (own.element << 5 | usize::from(own.is_flat) << 4 | own.place) as u32),
        );
        words
    }

    /// For each node its place at rest, its share and its frame. Then for each on the edge its normal and its owner.
    pub fn anchors(&self, origin: DVec2) -> Vec<[f32; 4]> {
        // At a corner the stricter of two conditions counts.
        let precedence = |owner: usize| match boundary::condition(&self.ale, owner).map(|own| own.0) {
            None => 0,
            Some(Edge::Wall { velocity, .. }) => 1 + u8::from(!velocity.is_zero()),
            Some(Edge::Inlet(_)) => 3,
            Some(Edge::Outlet(_)) => 4,
            Some(_) => 5,
        };
        let mut on_boundary = vec![(DVec2::ZERO, None); self.mesh.numbering.on_boundary];
        for &(points, owner) in &self.boundary.sides {
            for (node, facet) in self.mesh.nodes_of(points).into_iter().zip(self.mesh.facets(points)) {
                let (normal, first) = &mut on_boundary[node as usize];
                *normal += facet.normalize();
                *first = Some(std::cmp::min_by_key(first.unwrap_or(owner), owner, |&owner| precedence(owner)));
            }
        }
        let anchor =
            |(at, third, fourth): (DVec2, f64, usize)| [at.x, at.y, third, fourth as f64].map(|value| value as f32);
        let of_nodes = self
            .frames
            .of_node
            .iter()
            .enumerate()
            .map(|(node, &(frame, share))| (self.mesh.position(node) - origin, share, frame));
        let of_edge =
            on_boundary.into_iter().map(|(normal, owner)| (normal.normalize_or_zero(), 0.0, owner.unwrap_or(0)));
        of_nodes.chain(of_edge).map(anchor).collect()
    }

    /// The elements that move.
    pub fn moving_elements(&self) -> Vec<AleMovingElement> {
        let moving = |(number, &points): (usize, &[u32; 9])| {
            let element = self.mesh.quads.element(number);
            let own = self.mesh.nodes_of(points).map(|node| self.frames.of_node[node as usize]);
            let frame = own.iter().map(|own| own.0).max().filter(|&frame| frame > 0)?;
            let pivot = self.bodies[self.frames.leaders[frame - 1]].pivot;
            Some(AleMovingElement {
                element: number as u32,
                frame: frame as u32,
                rest: self.coefficients(element),
                arms: self.coefficients(Element(std::array::from_fn(|n| own[n].1 * (element.0[n] - pivot)))),
                weights: Element(own.map(|own| DVec2::splat(own.1))).coefficients().map(|factor| factor.x as f32),
            })
        };
        self.mesh.quads.elements.iter().enumerate().filter_map(moving).collect()
    }

    /// The walls of some sets of bodies, each with its frame, and with the arms from its first body's pivot.
    pub fn facets(&self, sets: impl Iterator<Item = Vec<usize>>) -> (Vec<[u32; 4]>, Vec<AleWallFacet>) {
        let mut spans = Vec::new();
        let mut facets = Vec::new();
        for set in sets {
            let first = facets.len() as u32;
            let pivot = self.bodies[set[0]].pivot;
            let is_own = |owner: usize| set.iter().any(|body| boundary::first_body(&self.ale) + body == owner);
            for &(points, _) in self.boundary.sides.iter().filter(|side| is_own(side.1)) {
                facets.extend(points.into_iter().zip(self.mesh.facets(points)).map(|(point, area)| AleWallFacet {
                    area: (area / self.units.length).as_vec2().into(),
                    arm: ((self.mesh.quads.points[point as usize] - pivot) / self.units.length).as_vec2().into(),
                    node: self.mesh.nodes_of([point])[0],
                    spare: 0,
                }));
            }
            spans.push([first, facets.len() as u32, self.frames.of_body[set[0]] as u32, 0]);
        }
        (spans, facets)
    }

    pub fn context(&self, offsets: &Offsets) -> Value {
        let ale = &self.ale;
        let mut expressions = Map::new();
        let mut owners = Vec::new();
        let mut driven = Vec::new();
        let mut add_rates = |name: String, [velocity, spin]: [&VectorExpr; 2]| {
            expressions.insert(format!("{name}_velocity"), json!(velocity.wgsl(offsets)));
            expressions.insert(format!("{name}_spin"), json!([spin.0[2].wgsl(offsets)]));
        };
        for (frame, body) in (1..).zip(self.frames.leaders.iter().map(|&leader| &ale.bodies[leader])) {
            match (&body.motion, &body.forced) {
                (Motion::Prescribed { velocity, spin }, _) => add_rates(format!("frame_{frame}"), [velocity, spin]),
                (_, Some((_, rates))) => add_rates(format!("frame_{frame}"), rates.each_ref()),
                _ => continue,
            }
            driven.push(frame);
        }
        let still = VectorExpr::zero();
        let mut scalars = Vec::new();
        let mut used: Vec<usize> = self.boundary.sides.iter().map(|side| side.1).collect();
        used.sort_unstable();
        used.dedup();
        for n in used {
            let body =
                n.checked_sub(boundary::first_body(ale)).map(|body| (&ale.bodies[body], self.bodies[body].pivot));
            let surface = body.and_then(|own| own.0.surface.as_deref()).map_or([&still; 2], |rates| rates.each_ref());
            let (kind, rates, given) = match boundary::condition(ale, n).map(|own| own.0) {
                None => ("Wall", surface, vec![("temperature", body.and_then(|own| own.0.temperature.as_ref()))]),
                Some(Edge::Wall { velocity, temperature }) => {
                    ("Wall", [velocity, &still], vec![("temperature", temperature.as_ref())])
                }
                Some(Edge::Inlet(state)) => ("Inlet", [&state.velocity, &still], state.scalars().into()),
                Some(Edge::Outlet(state)) => ("Outlet", surface, state.scalars().into()),
                Some(Edge::Slip) => ("Slip", surface, Vec::new()),
                Some(_) => ("Open", surface, Vec::new()),
            };
            add_rates(format!("edge_{n}"), rates);
            let given: Vec<_> = given.into_iter().filter_map(|(name, expr)| Some((name, expr?))).collect();
            scalars.extend(given.iter().map(|(name, expr)| (format!("edge_{n}_{name}"), json!([expr.wgsl(offsets)]))));
            let names: Vec<&str> = given.iter().map(|own| own.0).collect();
            owners.push(
                json!({ "n": n, "kind": kind, "given": names, "pivot": body.map_or([0.0; 2], |own| (own.1 - offsets.origin.truncate()).into()) }),
            );
        }
        expressions.extend(scalars);
        json!({
            "lattice": Lattice::new(LatticeName::D2Q9),
            "thermal": !ale.is_isothermal(),
            "sets": if ale.is_isothermal() { &["f"][..] } else { &["f", "g"] },
            "kinematic": matches!(ale.viscosity, Viscosity::Kinematic(_)),
            "moves": !self.frames.leaders.is_empty(),
            "frames": MAX_FRAMES,
            "expressions": expressions,
            "owners": owners,
            "driven": driven,
        })
    }
}
