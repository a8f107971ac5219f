//! The nodes of one block: a uniform grid in x and y, or, for a ring, in ln r and the angle.

use std::f64::consts::TAU;

use glam::{BVec2, DVec2, IVec2};

use crate::case::{Block, BlockShape, Domain, Place};
use crate::error::Result;
use crate::geometry::plane::shown;

/// A point this many cells outside a block is on its edge.
const SLACK: f64 = 1e-3;
const MAX_NODES_PER_AXIS: f64 = (1 << 22) as f64;
/// The sides of a block are numbered as the faces of a domain: XMin, XMax, YMin and YMax.
pub const SIDES: usize = 4;
/// The sides of a ring at its least and its greatest radius.
pub const RING_WALL_SIDE: usize = 0;
pub const RING_OUTER_SIDE: usize = 1;

#[derive(Clone, Copy, Debug)]
pub struct BlockGrid {
    /// An axis that the domain lacks has one node, and wraps.
    pub counts: IVec2,
    pub wraps: BVec2,
    pub origin: DVec2,
    pub step: DVec2,
    /// The centre of a ring.
    pub pole: Option<DVec2>,
}

impl BlockGrid {
    pub fn new(block: &Block, domain: &Domain, periodic: [bool; 2]) -> Result<Self> {
        match block.shape {
            BlockShape::Box { min, max, cell } => Self::cartesian(min, max, cell, domain, periodic, &block.place),
            BlockShape::Ring { center, radii, points, .. } => Ok(Self::polar(center, radii, points)),
        }
    }

    /// Its cells are as nearly square as a whole number of them allows.
    fn polar(center: DVec2, [inner, outer]: [f64; 2], points: u32) -> Self {
        let angle = TAU / f64::from(points);
        let length = (outer / inner).ln();
        let cells = (length / angle).round().max(4.0);
        Self {
            counts: IVec2::new(cells as i32 + 1, points as i32),
            wraps: BVec2::new(false, true),
            origin: DVec2::X * inner.ln(),
            step: DVec2::new(length / cells, angle),
            pole: Some(center),
        }
    }

    fn cartesian(
        min: DVec2,
        max: DVec2,
        cell: f64,
        domain: &Domain,
        periodic: [bool; 2],
        place: &Place,
    ) -> Result<Self> {
        let is_absent = BVec2::new(false, domain.dimensions == 1);
        let exact = (max - min) / cell;
        let spans_domain = (max - min).cmpge(domain.size().truncate() - SLACK * cell);
        let wraps = BVec2::from(periodic) & spans_domain | is_absent;
        let cells = DVec2::select(is_absent, DVec2::ONE, exact.round());
        let min_cells = DVec2::select(wraps, DVec2::ONE, DVec2::splat(4.0));
        if cells.cmplt(min_cells).any() || cells.max_element() > MAX_NODES_PER_AXIS {
            let remedy = "put `min` at least four cells below `max`, and at most four million";
            return Err(place.error(format!("is {} cells across", shown(exact)), remedy));
        }
        if DVec2::select(is_absent, DVec2::ZERO, exact - cells).abs().max_element() > SLACK {
            let fault = format!("is {} cells across, which is not a whole number", shown(exact));
            return Err(place.error(fault, "choose a `cell` that fits into both of its sides"));
        }
        let counts = cells.as_ivec2() + IVec2::select(wraps, IVec2::ZERO, IVec2::ONE);
        let step = DVec2::select(is_absent, DVec2::ONE, (max - min) / cells);
        Ok(Self { counts, wraps, origin: min, step, pole: None })
    }

    pub fn is_ring(&self) -> bool {
        self.pole.is_some()
    }

    pub fn count(&self) -> usize {
        self.counts.as_usizevec2().element_product()
    }

    pub fn node(&self, index: usize) -> IVec2 {
        IVec2::new((index % self.counts.x as usize) as i32, (index / self.counts.x as usize) as i32)
    }

    /// The index of a node, if the block has it.
    pub fn index(&self, node: IVec2) -> Option<usize> {
        let node = IVec2::select(self.wraps, node.rem_euclid(self.counts), node);
        (node.min_element() >= 0 && node.cmplt(self.counts).all())
            .then(|| node.x as usize + self.counts.x as usize * node.y as usize)
    }

    /// The point at the fractional node index `at`.
    pub fn position(&self, at: DVec2) -> DVec2 {
        let coordinates = self.origin + at * self.step;
        match self.pole {
            Some(pole) => pole + coordinates.x.exp() * DVec2::from_angle(coordinates.y),
            None => coordinates,
        }
    }

    /// The scale factor at the node index `at`: the length of a unit of the coordinates.
    fn scale(&self, at: DVec2) -> f64 {
        self.pole.map_or(1.0, |pole| pole.distance(self.position(at)))
    }

    /// The side of a cell; in a ring, of one at the wall.
    pub fn finest_cell(&self) -> f64 {
        self.step.x * self.scale(DVec2::ZERO)
    }

    /// The node index of a side, along the axis normal to it.
    pub fn layer_of(&self, side: usize) -> i32 {
        if side % 2 == 1 { self.counts[side / 2] - 1 } else { 0 }
    }

    /// The sides that a node lies on.
    pub fn sides_of(&self, node: IVec2) -> impl Iterator<Item = usize> {
        self.sides().filter(move |&side| node[side / 2] == self.layer_of(side))
    }

    /// The sides that are not periodic, numbered as the faces of a domain.
    pub fn sides(&self) -> impl Iterator<Item = usize> {
        (0..SIDES).filter(|side| !self.wraps.test(side / 2))
    }

    /// A node's weight in the trapezoid rule.
    pub fn area(&self, node: IVec2) -> f64 {
        self.step.element_product() * self.scale(node.as_dvec2()).powi(2) / f64::from(1 << self.sides_of(node).count())
    }

    /// The nodes round `point` with their bilinear weights, if it is in the block. None has a weight of zero.
    pub fn bilinear_stencil(&self, point: DVec2) -> Option<Vec<(usize, f64)>> {
        let coordinates = match self.pole {
            Some(pole) => DVec2::new(pole.distance(point).ln(), (point - pole).to_angle()),
            None => point,
        };
        let at = (coordinates - self.origin) / self.step;
        if !at.is_finite() {
            return None;
        }
        let at = DVec2::select((at - at.round()).abs().cmplt(DVec2::splat(SLACK)), at.round(), at);
        let lowest = at.clamp(DVec2::splat(-1e9), DVec2::splat(1e9)).floor().as_ivec2();
        let mut stencil = Vec::new();
        for corner in [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE] {
            let node = lowest + corner;
            let weight = (1.0 - (node.as_dvec2() - at).abs()).element_product();
            if weight > 0.0 {
                stencil.push((self.index(node)?, weight));
            }
        }
        (!stencil.is_empty()).then_some(stencil)
    }
}
