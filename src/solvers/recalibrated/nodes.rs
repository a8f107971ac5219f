//! Which centres of the fine cells are nodes, and of what kind. Those with two even indices make the coarse grid.

use glam::{DVec3, IVec2, UVec3};

use super::stencils::KINDS;
use crate::case::{Domain, Zone};
use crate::error::Result;
use crate::geometry::{Solid, cells_between, linear_index};
use crate::gpu::NO_INDEX;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec2i, vec2u, vec4u};

shader_struct! {
    /// See `shaders/solvers/recalibrated/nodes.wgsl`.
    NodePlace {
        cell: vec2i,
        area: f32,
        kind: u32,
    }
}

shader_struct! {
    /// See `shaders/solvers/recalibrated/nodes.wgsl`.
    NodeLayout {
        /// Where each kind of node ends.
        ends: vec4u,
        cells: vec2i,
        spare: vec2u,
    }
}

/// The coarse cells along a wall that are always refined: a node on the border reaches this far.
const WALL_CELLS: i32 = 2;

pub struct Nodes {
    /// Sorted by kind.
    pub places: Vec<NodePlace>,
    /// For each fine cell.
    pub numbers: Vec<u32>,
    pub counts: [usize; KINDS],
}

impl Nodes {
    /// Coarse cell n lies between the fine indices 2n and 2n + 2, and is refined if its middle is in a zone.
    /// So are those along walls, and along the seam of a periodic axis that is not a whole number of them long.
    pub fn new(domain: &Domain, periodic: [bool; 2], zones: &[Zone], shapes: &[Solid]) -> Result<Self> {
        let fine = domain.cells.truncate().as_ivec2();
        let laps = [0, 1].map(|axis| periodic[axis] && fine[axis] % 2 == 0);
        let middle = |coarse: IVec2| -> DVec3 { domain.center((2 * coarse + 1).as_uvec2().extend(0)) };
        let is_refined = |mut coarse: IVec2| {
            for axis in (0..2).filter(|&axis| laps[axis]) {
                coarse[axis] = coarse[axis].rem_euclid(fine[axis] / 2);
            }
            let is_at_end = |axis: usize| {
                !laps[axis] && (coarse[axis] < WALL_CELLS || 2 * (coarse[axis] + 1 + WALL_CELLS) >= fine[axis])
            };
            (0..2).any(is_at_end) || shapes.iter().any(|shape| shape.contains(middle(coarse)))
        };
        for (zone, shape) in zones.iter().zip(shapes) {
            if !cells_between(UVec3::ZERO, (domain.cells + 1) / 2)
                .any(|coarse| shape.contains(middle(coarse.truncate().as_ivec2())))
            {
                return Err(zone
                    .place
                    .error("holds the middle of no cell", format!("the domain runs from {}", domain.describe())));
            }
        }
        let place = |cell: IVec2| {
            let touching = [IVec2::ZERO, IVec2::X, IVec2::Y, IVec2::ONE].map(|corner| (cell - corner) >> 1);
            let (kind, area) =
                match (touching.into_iter().filter(|&coarse| is_refined(coarse)).count(), (cell % 2).to_array()) {
                    (4, _) => (1, 1.0),
                    (refined, [0, 0]) => (0, 4.0 - 0.75 * refined as f32),
                    (0, _) => return None,
                    (_, [x, _]) => (2 + x as u32, 0.5),
                };
            Some(NodePlace { cell: cell.into(), area, kind })
        };
        let mut places: Vec<NodePlace> =
            cells_between(UVec3::ZERO, domain.cells).filter_map(|cell| place(cell.truncate().as_ivec2())).collect();
        places.sort_by_key(|place| place.kind);
        let mut numbers = vec![NO_INDEX; domain.count() as usize];
        let mut counts = [0; KINDS];
        for (number, place) in (0..).zip(&places) {
            numbers[linear_index(place.fine_cell(), domain.cells) as usize] = number;
            counts[place.kind as usize] += 1;
        }
        Ok(Self { places, numbers, counts })
    }
}

impl NodeLayout {
    pub fn new(nodes: &Nodes, domain: &Domain) -> Self {
        let ends = std::array::from_fn(|kind| nodes.counts[..=kind].iter().sum::<usize>() as u32);
        Self { ends, cells: domain.cells.truncate().as_ivec2().into(), spare: [0; 2] }
    }
}

impl NodePlace {
    pub fn fine_cell(&self) -> UVec3 {
        IVec2::from(self.cell).as_uvec2().extend(0)
    }
}
