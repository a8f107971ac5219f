//! The nodes of one block: even steps along x and y, or along the logarithm of a radius and an angle.

use std::f64::consts::TAU;

use glam::{BVec2, DVec2, IVec2};

use crate::case::{Block, BlockShape, Domain};
use crate::error::Result;
use crate::geometry::plane::shown;

/// A point this many cells outside a block is on its edge.
const SLACK: f64 = 1e-3;
const MAX_NODES_PER_AXIS: f64 = (1 << 22) as f64;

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
        let (min, max, cell) = match block.shape {
            BlockShape::Box { min, max, cell } => (min, max, cell),
            BlockShape::Ring { center, radii: [inner, outer], points, .. } => {
                let turn = TAU / f64::from(points);
                let length = (outer / inner).ln();
                let cells = (length / turn).round().max(4.0);
                let counts = IVec2::new(cells as i32 + 1, points as i32);
                let wraps = BVec2::new(false, true);
                return Ok(Self {
                    counts,
                    wraps,
                    origin: DVec2::X * inner.ln(),
                    step: DVec2::new(length / cells, turn),
                    pole: Some(center),
                });
            }
        };
        let lacks = BVec2::new(false, domain.dimensions == 1);
        let exact = (max - min) / cell;
        let wraps = BVec2::from(periodic) & (max - min).cmpge(domain.size().truncate() - SLACK * cell) | lacks;
        let cells = DVec2::select(lacks, DVec2::ONE, exact.round());
        if cells.cmplt(DVec2::select(wraps, DVec2::ONE, DVec2::splat(4.0))).any()
            || cells.max_element() > MAX_NODES_PER_AXIS
        {
            let remedy = "put `min` at least four cells below `max`, and at most four million";
            return Err(block.place.error(format!("is {} cells across", shown(exact)), remedy));
        }
        if DVec2::select(lacks, DVec2::ZERO, exact - cells).abs().max_element() > SLACK {
            let remedy = "choose a `cell` that fits into both of its sides";
            return Err(block
                .place
                .error(format!("is {} cells across, which is not a whole number", shown(exact)), remedy));
        }
        let counts = cells.as_ivec2() + IVec2::select(wraps, IVec2::ZERO, IVec2::ONE);
        Ok(Self { counts, wraps, origin: min, step: DVec2::select(lacks, DVec2::ONE, (max - min) / cells), pole: None })
    }

    pub fn count(&self) -> usize {
        self.counts.as_usizevec2().element_product()
    }

    pub fn node(&self, index: usize) -> IVec2 {
        IVec2::new((index % self.counts.x as usize) as i32, (index / self.counts.x as usize) as i32)
    }

    /// That of a node, if the block has it.
    pub fn index(&self, node: IVec2) -> Option<usize> {
        let node = IVec2::select(self.wraps, node.rem_euclid(self.counts), node);
        (node.min_element() >= 0 && node.cmplt(self.counts).all())
            .then(|| node.x as usize + self.counts.x as usize * node.y as usize)
    }

    /// `at` counts nodes.
    pub fn position(&self, at: DVec2) -> DVec2 {
        let own = self.origin + at * self.step;
        self.pole.map_or(own, |pole| pole + own.x.exp() * DVec2::from_angle(own.y))
    }

    /// How long a unit of its coordinates is.
    pub fn scale(&self, at: DVec2) -> f64 {
        self.pole.map_or(1.0, |pole| pole.distance(self.position(at)))
    }

    /// The sides that a node lies on, numbered as the faces of a domain.
    pub fn sides_of(&self, node: IVec2) -> impl Iterator<Item = usize> {
        self.sides().filter(move |side| node[side / 2] == (self.counts[side / 2] - 1) * (side % 2) as i32)
    }

    pub fn sides(&self) -> impl Iterator<Item = usize> {
        (0..4).filter(|side| !self.wraps.test(side / 2))
    }

    pub fn area(&self, node: IVec2) -> f64 {
        self.step.element_product() * self.scale(node.as_dvec2()).powi(2) / f64::from(1 << self.sides_of(node).count())
    }

    /// The nodes round `point` with their bilinear weights, if it is in the block. None has a weight of zero.
    pub fn around(&self, point: DVec2) -> Option<Vec<(usize, f64)>> {
        let own = self.pole.map_or(point, |pole| DVec2::new(pole.distance(point).ln(), (point - pole).to_angle()));
        let at = (own - self.origin) / self.step;
        let at = DVec2::select((at - at.round()).abs().cmplt(DVec2::splat(SLACK)), at.round(), at);
        let corners = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE]
            .map(|corner| at.clamp(DVec2::splat(-1e9), DVec2::splat(1e9)).floor().as_ivec2() + corner);
        let weighed = corners.into_iter().map(|node| (node, (1.0 - (node.as_dvec2() - at).abs()).element_product()));
        let found: Option<Vec<_>> =
            weighed.filter(|own| own.1 > 0.0).map(|(node, weight)| Some((self.index(node)?, weight))).collect();
        found.filter(|found| !found.is_empty() && at.is_finite())
    }
}
