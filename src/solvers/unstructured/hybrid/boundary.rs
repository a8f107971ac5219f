//! The nodes of a block whose values are given: by a face, by a body, or by another block.

use glam::{DVec2, IVec2};

use super::grid::BlockGrid;
use crate::case::{Block, BlockKind, BlockShape, Domain, Equation, Face, Hybrid, Shape, Side};
use crate::error::Result;
use crate::geometry::Solid;
use crate::geometry::plane::shown;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundarySource {
    Face(Side),
    Body(usize),
    /// Another block: on the side with this number, or round a hole.
    Neighbor(Option<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NodeRole {
    /// In a hole or a body, and beside no fluid.
    Idle,
    Inner,
    Given(BoundarySource),
}

#[derive(Clone, Copy)]
pub struct BoundaryEntry {
    pub position: DVec2,
    pub source: BoundarySource,
    /// On a lattice of flow: its node, and the inner one beside it.
    pub nodes: [usize; 2],
}

/// A block on its nodes.
pub struct BlockMesh {
    pub block: Block,
    pub grid: BlockGrid,
    /// Of its sides, the stricter first. At a corner that one counts.
    pub sides: Vec<(usize, BoundarySource)>,
    pub roles: Vec<NodeRole>,
    pub entries: Vec<BoundaryEntry>,
    /// Unless it is a lattice of flow, the entries go side after side, and each side's start here.
    pub starts: [u32; 4],
}

fn precedence(equation: &Equation, source: BoundarySource) -> u8 {
    match (source, equation.liquid()) {
        (BoundarySource::Neighbor(_), _) => 3,
        (BoundarySource::Face(side), Some(liquid)) => match liquid.face(side) {
            Face::Wall { velocity } => u8::from(!velocity.is_zero()),
            Face::Inlet { .. } | Face::FarField { .. } | Face::Slip => 2,
            _ => 4,
        },
        _ => 0,
    }
}

/// A node on its wall counts as inside.
fn covers(solid: &Solid, point: DVec2, cell: f64) -> bool {
    [DVec2::ONE, DVec2::NEG_ONE, DVec2::ONE.perp(), -DVec2::ONE.perp()]
        .iter()
        .any(|&nudge| solid.contains((point + 1e-4 * cell * nudge).extend(0.0)))
}

/// The hole that the case gives, or else one halfway through each ring.
fn hole_of(hybrid: &Hybrid, block: &Block, domain: &Domain) -> Result<Option<Solid>> {
    let BlockKind::Lattice { hole, .. } = &block.kind else { return Ok(None) };
    let of_ring = |other: &Block| match other.shape {
        BlockShape::Ring { center, radii, .. } => {
            Some(Shape::Sphere { center: center.extend(0.0), radius: radii[0].midpoint(radii[1]) })
        }
        BlockShape::Box { .. } => None,
    };
    let usual = Shape::Union(hybrid.blocks.iter().filter_map(of_ring).collect());
    Solid::load(hole.as_deref().unwrap_or(&usual), domain).map(Some)
}

impl BlockMesh {
    pub fn new(hybrid: &Hybrid, (block, grid): (&Block, BlockGrid), domain: &Domain, solids: &[Solid]) -> Result<Self> {
        let source = |side: usize| {
            let face = Side::ALL[side];
            let axis = side / 2;
            let own = grid.origin[axis] + grid.step[axis] * f64::from(grid.counts[axis] - 1) * (side % 2) as f64;
            let is_face = (own - domain.face_at(face)).abs() < 1e-3 * grid.step[axis];
            match block.shape {
                BlockShape::Ring { body, .. } if side == 0 => BoundarySource::Body(body),
                BlockShape::Box { .. } if is_face && !hybrid.equation.periodic_axes()[axis] => {
                    BoundarySource::Face(face)
                }
                _ => BoundarySource::Neighbor(Some(side)),
            }
        };
        let mut sides: Vec<(usize, BoundarySource)> = grid.sides().map(|side| (side, source(side))).collect();
        sides.sort_by_key(|own| precedence(&hybrid.equation, own.1));
        let hole = hole_of(hybrid, block, domain)?;
        let mut roles = Vec::new();
        for node in (0..grid.count()).map(|index| grid.node(index)) {
            let position = grid.position(node.as_dvec2());
            let side = sides.iter().find(|own| grid.sides_of(node).any(|side| side == own.0));
            let body = solids
                .iter()
                .position(|solid| covers(solid, position, grid.step.x))
                .filter(|_| hole.is_some() || side.is_none());
            if let (Some(body), None, Some(liquid)) = (body, &hole, hybrid.equation.liquid()) {
                let remedy = "only a `Lattice` block has bodies in it, and a `Ring` its own: make this block smaller";
                return Err(block
                    .place
                    .error(format!("meets the body {} at {}", liquid.bodies[body].name, shown(position)), remedy));
            }
            let in_hole = hole
                .as_ref()
                .filter(|hole| covers(hole, position, grid.step.x))
                .map(|_| BoundarySource::Neighbor(None));
            roles.push(
                in_hole
                    .or(body.map(BoundarySource::Body))
                    .or(side.map(|own| own.1))
                    .map_or(NodeRole::Inner, NodeRole::Given),
            );
        }
        let mut own = Self { block: block.clone(), grid, sides, roles, entries: Vec::new(), starts: [0; 4] };
        match (hybrid.equation.liquid(), hole) {
            (Some(_), Some(_)) => own.list_nodes(),
            // The stream function is integrated along the sides by Simpson's rule.
            (liquid, _) => own.list_sides(if liquid.is_some() { 2 } else { 1 }),
        }
        Ok(own)
    }

    pub fn is_lattice(&self) -> bool {
        matches!(self.block.kind, BlockKind::Lattice { .. })
    }

    fn list_sides(&mut self, per_cell: i32) {
        let grid = self.grid;
        for &(side, source) in &self.sides {
            let axis = side / 2;
            let along = 1 - side / 2;
            let count = per_cell * (grid.counts[along] - 1) + if grid.wraps.test(along) { per_cell } else { 1 };
            let start = DVec2::AXES[axis] * f64::from((grid.counts[axis] - 1) * (side % 2) as i32);
            let position = |n: i32| grid.position(start + DVec2::AXES[along] * f64::from(n) / f64::from(per_cell));
            self.starts[side] = self.entries.len() as u32;
            self.entries.extend((0..count).map(|n| BoundaryEntry { position: position(n), source, nodes: [0; 2] }));
        }
    }

    fn list_nodes(&mut self) {
        for index in 0..self.roles.len() {
            let (NodeRole::Given(source), node) = (self.roles[index], self.grid.node(index)) else { continue };
            let steps = (0..9).map(|n| IVec2::new(n % 3, n / 3) - 1);
            let beside = steps.filter_map(|step| Some((step.as_dvec2(), self.grid.index(node + step)?)));
            let inner: Vec<(DVec2, usize)> = beside.filter(|own| self.roles[own.1] == NodeRole::Inner).collect();
            // Beside a corner too, a node of a side takes the one straight inward.
            let inward: DVec2 = inner.iter().map(|own| own.0).filter(|step| step.length() == 1.0).sum();
            let fit = |own: &&(DVec2, usize)| own.0.normalize().dot(inward) - 1e-3 * own.0.length();
            match inner.iter().max_by(|a, b| fit(a).total_cmp(&fit(b))) {
                Some(best) => self.entries.push(BoundaryEntry {
                    position: self.grid.position(node.as_dvec2()),
                    source,
                    nodes: [index, best.1],
                }),
                None => self.roles[index] = NodeRole::Idle,
            }
        }
    }
}
