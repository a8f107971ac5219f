//! The boundary nodes of a block, whose values come from a face, a body, or another block.

use glam::{DVec2, IVec2};

use super::grid::{BlockGrid, RING_WALL_SIDE, SIDES};
use crate::case::{Block, BlockKind, BlockShape, Domain, DomainBc, Equation, Hybrid, Shape, Side};
use crate::error::Result;
use crate::geometry::Solid;
use crate::geometry::plane::shown;

/// Where the value of a boundary node comes from.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum BoundarySource {
    Face(Side),
    Body(usize),
    /// Another block: on the side with this number, or round a hole.
    Neighbor(Option<usize>),
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum NodeRole {
    /// In a hole or a body, and next to no fluid.
    Idle,
    Inner,
    Boundary(BoundarySource),
}

/// A point at which a boundary value is stored.
#[derive(Clone, Copy)]
pub struct BoundaryEntry {
    pub position: DVec2,
    pub source: BoundarySource,
    /// On a D2Q9 block, the boundary node.
    pub node: usize,
    /// On a D2Q9 block, the inner node that it is extrapolated from.
    pub inner: usize,
}

#[derive(Clone, Copy)]
pub struct BlockSide {
    /// Sides are numbered as the faces of a domain.
    pub number: usize,
    pub source: BoundarySource,
}

/// A block on its nodes.
pub struct BlockMesh {
    pub block: Block,
    pub grid: BlockGrid,
    /// The sides that are not periodic. At a corner, the earlier one counts.
    pub sides: Vec<BlockSide>,
    pub roles: Vec<NodeRole>,
    /// A D2Q9 block has one for each boundary node. Any other lists them side after side.
    pub entries: Vec<BoundaryEntry>,
    /// The first entry of each side, where they are listed by sides.
    pub starts: [u32; SIDES],
    /// The entries for each cell along a side, where they are listed by sides.
    pub entries_per_cell: i32,
}

impl BoundarySource {
    /// Its number in the kernels: the four faces, the four sides that overlap, a hole, and then the bodies.
    pub fn number(self) -> usize {
        match self {
            Self::Face(side) => side as usize,
            Self::Neighbor(Some(side)) => SIDES + side,
            Self::Neighbor(None) => 2 * SIDES,
            Self::Body(body) => 2 * SIDES + 1 + body,
        }
    }

    pub fn is_neighbor(self) -> bool {
        matches!(self, Self::Neighbor(_))
    }

    /// The boundary condition, if this is a face of a flow.
    pub fn face(self, equation: &Equation) -> Option<&DomainBc> {
        let Self::Face(side) = self else { return None };
        Some(equation.liquid()?.face(side))
    }

    /// At a corner, the source with the lower number counts.
    fn precedence(self, equation: &Equation) -> u8 {
        match self.face(equation) {
            None if self.is_neighbor() => 3,
            None => 0,
            Some(DomainBc::Wall { velocity }) if velocity.is_zero() => 0,
            Some(DomainBc::Wall { .. }) => 1,
            Some(DomainBc::Inlet { .. } | DomainBc::FarField { .. } | DomainBc::Slip) => 2,
            Some(DomainBc::Periodic | DomainBc::PressureInlet { .. } | DomainBc::Outlet { .. }) => 4,
        }
    }
}

impl NodeRole {
    /// Its number in the kernels.
    pub fn code(self) -> u32 {
        match self {
            Self::Idle => 0,
            Self::Inner => 1,
            Self::Boundary(_) => 2,
        }
    }
}

/// Whether `point` is inside `solid` or on its wall.
fn covers(solid: &Solid, point: DVec2, cell: f64) -> bool {
    [DVec2::ONE, DVec2::NEG_ONE, DVec2::ONE.perp(), -DVec2::ONE.perp()]
        .iter()
        .any(|&nudge| solid.contains((point + 1e-4 * cell * nudge).extend(0.0)))
}

/// The hole in a lattice: the one that the case gives, or else a disc halfway through each ring.
fn hole_of(hybrid: &Hybrid, block: &Block, domain: &Domain) -> Result<Option<Solid>> {
    let BlockKind::Lattice { hole, .. } = &block.kind else { return Ok(None) };
    let mut discs = Vec::new();
    for other in &hybrid.blocks {
        if let BlockShape::Ring { center, radii: [inner, outer], .. } = other.shape {
            discs.push(Shape::Sphere { center: center.extend(0.0), radius: inner.midpoint(outer) });
        }
    }
    Solid::load(hole.as_deref().unwrap_or(&Shape::Union(discs)), domain).map(Some)
}

fn sides_of(hybrid: &Hybrid, block: &Block, grid: &BlockGrid, domain: &Domain) -> Vec<BlockSide> {
    let mut sides = Vec::new();
    for number in grid.sides() {
        let face = Side::ALL[number];
        let axis = number / 2;
        let coordinate = grid.origin[axis] + grid.step[axis] * f64::from(grid.layer_of(number));
        let is_on_face = (coordinate - domain.face_at(face)).abs() < 1e-3 * grid.step[axis];
        let source = match block.shape {
            BlockShape::Ring { body, .. } if number == RING_WALL_SIDE => BoundarySource::Body(body),
            BlockShape::Box { .. } if is_on_face && !hybrid.equation.periodic_axes()[axis] => {
                BoundarySource::Face(face)
            }
            _ => BoundarySource::Neighbor(Some(number)),
        };
        sides.push(BlockSide { number, source });
    }
    sides.sort_by_key(|side| side.source.precedence(&hybrid.equation));
    sides
}

impl BlockMesh {
    pub fn new(hybrid: &Hybrid, block: &Block, grid: BlockGrid, domain: &Domain, solids: &[Solid]) -> Result<Self> {
        let is_flow = hybrid.equation.liquid().is_some();
        let mut mesh = Self {
            block: block.clone(),
            grid,
            sides: sides_of(hybrid, block, &grid, domain),
            roles: Vec::new(),
            entries: Vec::new(),
            starts: [0; SIDES],
            // The stream function is integrated along the sides by Simpson's rule, which needs the midpoints.
            entries_per_cell: if is_flow { 2 } else { 1 },
        };
        let hole = hole_of(hybrid, block, domain)?;
        for index in 0..grid.count() {
            mesh.roles.push(mesh.role_of(grid.node(index), hybrid, hole.as_ref(), solids)?);
        }
        if is_flow && mesh.is_lattice() {
            mesh.list_nodes();
        } else {
            mesh.list_sides();
        }
        Ok(mesh)
    }

    pub fn is_lattice(&self) -> bool {
        matches!(self.block.kind, BlockKind::Lattice { .. })
    }

    /// A hole counts before a body, and a body before a side.
    fn role_of(&self, node: IVec2, hybrid: &Hybrid, hole: Option<&Solid>, solids: &[Solid]) -> Result<NodeRole> {
        let position = self.grid.position(node.as_dvec2());
        let is_in = |solid: &Solid| covers(solid, position, self.grid.step.x);
        if hole.is_some_and(is_in) {
            return Ok(NodeRole::Boundary(BoundarySource::Neighbor(None)));
        }
        let side = self.sides.iter().find(|side| self.grid.sides_of(node).any(|number| number == side.number));
        // The sides of a finite-difference block may lie on a body, as the inner side of a ring does.
        if let Some(body) = solids.iter().position(is_in)
            && (self.is_lattice() || side.is_none())
        {
            if let Some(liquid) = hybrid.equation.liquid()
                && !self.is_lattice()
            {
                let fault = format!("meets the body {} at {}", liquid.bodies[body].name, shown(position));
                let remedy = "only a `Lattice` block has bodies in it, and a `Ring` its own: make this block smaller";
                return Err(self.block.place.error(fault, remedy));
            }
            return Ok(NodeRole::Boundary(BoundarySource::Body(body)));
        }
        Ok(side.map_or(NodeRole::Inner, |side| NodeRole::Boundary(side.source)))
    }

    fn list_sides(&mut self) {
        let grid = self.grid;
        let per_cell = self.entries_per_cell;
        for &BlockSide { number, source } in &self.sides {
            let axis = number / 2;
            let along = 1 - axis;
            let count = per_cell * (grid.counts[along] - 1) + if grid.wraps.test(along) { per_cell } else { 1 };
            let start = DVec2::AXES[axis] * f64::from(grid.layer_of(number));
            self.starts[number] = self.entries.len() as u32;
            for n in 0..count {
                let position = grid.position(start + DVec2::AXES[along] * f64::from(n) / f64::from(per_cell));
                self.entries.push(BoundaryEntry { position, source, node: 0, inner: 0 });
            }
        }
    }

    /// The inner neighbour of `node` that lies most nearly along the inward normal, if it has any.
    fn inner_neighbor(&self, node: IVec2) -> Option<usize> {
        let mut candidates: Vec<(DVec2, usize)> = Vec::new();
        for step in (0..9).map(|n| IVec2::new(n % 3, n / 3) - 1) {
            if let Some(index) = self.grid.index(node + step)
                && self.roles[index] == NodeRole::Inner
            {
                candidates.push((step.as_dvec2(), index));
            }
        }
        // Only steps along the axes make up the normal, so that a node next to a corner also looks straight inward.
        let inward: DVec2 = candidates.iter().map(|&(step, _)| step).filter(|step| step.length() == 1.0).sum();
        let alignment = |step: DVec2| step.normalize().dot(inward) - 1e-3 * step.length();
        let best = candidates.into_iter().max_by(|&(a, _), &(b, _)| alignment(a).total_cmp(&alignment(b)));
        best.map(|(_, index)| index)
    }

    fn list_nodes(&mut self) {
        for index in 0..self.roles.len() {
            let NodeRole::Boundary(source) = self.roles[index] else { continue };
            let node = self.grid.node(index);
            let position = self.grid.position(node.as_dvec2());
            match self.inner_neighbor(node) {
                Some(inner) => self.entries.push(BoundaryEntry { position, source, node: index, inner }),
                None => self.roles[index] = NodeRole::Idle,
            }
        }
    }
}
