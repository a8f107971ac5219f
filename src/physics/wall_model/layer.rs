//! The near-wall layer, in which an eddy viscosity carries the stress: the nearest wall of each of its cells.

use bytemuck::{Pod, Zeroable};
use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;

use super::nearest_walls::NearestWalls;
use crate::error::Result;
use crate::geometry::{BLOCK, BlockMap, BlockSet, CellLinks, CutLink, Topology, index_in_block};
use crate::grid::Level;
use crate::solvers::lbm::boundary::faces;
use crate::solvers::lbm::boundary::outer_cells::REACH;
use crate::solvers::lbm::boundary::wall_lists::{Walls, height_over_wall};
use crate::solvers::lbm::plan::FlowPlan;

/// The piece of wall that a link stands for reaches this far from the foot of its cell, in cells.
const ELEMENT_RADIUS: f32 = 0.75;

/// In 3D the resolved eddies carry the stress beyond this many cells. Guarded by
/// `a_pipe_at_re_30000_has_colebrooks_friction`.
pub const LEAST_DEPTH: f64 = 3.0;
/// An adverse pressure gradient makes a boundary layer up to this much thicker than that of a flat plate. Guarded by
/// `an_aerofoil_of_64_cells_has_its_lift`.
const THICKENING: f64 = 3.0;

/// The depth of the layer in the case's units, where that is more than [`LEAST_DEPTH`] cells. `thickness` is that
/// of the boundary layers.
pub fn depth(thickness: Option<f64>) -> f64 {
    THICKENING * thickness.unwrap_or(0.0)
}

/// A small flat piece of wall, as a cell sees it.
#[derive(Clone, Copy, PartialEq, PartialOrd, Pod, Zeroable)]
#[repr(C)]
struct WallElement {
    /// It comes first, so that elements sort by it. The rest breaks ties, whatever the order in which they come.
    distance: f32,
    /// From its middle to the cell.
    offset: [f32; 3],
    normal: [f32; 3],
    side: u32,
}

#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
struct Seed {
    cell: [u32; 3],
    element: WallElement,
}

impl WallElement {
    /// `None` for a cell that lies behind it.
    fn new(offset: Vec3, normal: Vec3, side: u32) -> Option<Self> {
        let height = offset.dot(normal);
        let beyond_rim = ((offset - height * normal).length() - ELEMENT_RADIUS).max(0.0);
        let is_behind = height < -beyond_rim;
        (!is_behind).then(|| Self {
            distance: if beyond_rim == 0.0 { height.abs() } else { height.hypot(beyond_rim) },
            offset: offset.into(),
            normal: normal.into(),
            side,
        })
    }
}

/// The nearest element of those cells of a block that have one.
struct LayerBlock {
    /// For each cell of the block, its place in `elements`.
    places: Vec<Option<u16>>,
    elements: Vec<(UVec3, WallElement)>,
    /// For each of `elements`, whether it has changed since the last [`Self::take_front`].
    is_new: Vec<bool>,
}

/// Cells with elements, by block.
type Front = BlockMap<Vec<(UVec3, WallElement)>>;

impl LayerBlock {
    fn new(block_cells: u32) -> Self {
        Self { places: vec![None; block_cells as usize], elements: Vec::new(), is_new: Vec::new() }
    }

    fn distance_of(&self, cell: UVec3) -> f32 {
        self.places[index_in_block(cell) as usize]
            .map_or(f32::INFINITY, |place| self.elements[usize::from(place)].1.distance)
    }

    /// Gives `cell` this element, if it has no nearer one.
    fn offer(&mut self, cell: UVec3, element: WallElement) {
        let place = &mut self.places[index_in_block(cell) as usize];
        match place.map(usize::from) {
            None => {
                *place = Some(self.elements.len() as u16);
                self.elements.push((cell, element));
                self.is_new.push(true);
            }
            Some(place) if element < self.elements[place].1 => {
                self.elements[place].1 = element;
                self.is_new[place] = true;
            }
            Some(_) => {}
        }
    }

    /// The cells whose element has changed.
    fn take_front(&mut self) -> Vec<(UVec3, WallElement)> {
        let changed = self.elements.iter().zip(&self.is_new).filter(|&(_, &is_new)| is_new);
        let front = changed.map(|(&entry, _)| entry).collect();
        self.is_new.fill(false);
        front
    }
}

/// Spreads elements from cell to cell. In a round, each block takes what the last round changed in it and beside it,
/// so the blocks are independent, and the result does not depend on their order.
struct Spreading {
    cells: Topology,
    block_cells: u32,
    steps: Vec<IVec3>,
    /// Elements go no further than this, in cells.
    depth: f32,
}

impl Spreading {
    fn next(topology: &Topology, cell: UVec3, step: IVec3) -> Option<UVec3> {
        if topology.leaves(cell, step) { None } else { topology.follow(cell, step).map(|arrival| arrival.cell) }
    }

    fn next_block(&self, key: UVec3, step: IVec3) -> Option<UVec3> {
        Self::next(&Topology { cells: (self.cells.cells + (BLOCK - 1)) / BLOCK, ..self.cells }, key, step)
    }

    /// Offers the cells of a block the elements that are one step away in `front`.
    fn pull(&self, key: UVec3, block: &mut LayerBlock, front: &Front) {
        for &step in &self.steps {
            let behind = self.next_block(key, -step).filter(|&behind| behind != key);
            for &(cell, element) in [Some(key), behind].iter().flatten().filter_map(|key| front.get(key)).flatten() {
                let Some(next) = Self::next(&self.cells, cell, step).filter(|&next| next / BLOCK == key) else {
                    continue;
                };
                let offset = Vec3::from(element.offset) + step.as_vec3();
                let normal = Vec3::from(element.normal);
                // The distance is at least the height, which needs no root.
                if offset.dot(normal).abs() > self.depth.min(block.distance_of(next)) {
                    continue;
                }
                if let Some(moved) =
                    WallElement::new(offset, normal, element.side).filter(|moved| moved.distance < self.depth)
                {
                    block.offer(next, moved);
                }
            }
        }
    }

    fn spread(&self, seeds: impl Iterator<Item = Seed>, rounds: u32) -> BlockMap<LayerBlock> {
        let mut blocks = BlockMap::<LayerBlock>::default();
        for Seed { cell, element } in seeds {
            let cell = UVec3::from(cell);
            blocks.entry(cell / BLOCK).or_insert_with(|| LayerBlock::new(self.block_cells)).offer(cell, element);
        }
        for _ in 0..rounds {
            let fronts = blocks.par_iter_mut().map(|(&key, block)| (key, block.take_front()));
            let front: Front = fronts.filter(|(_, cells)| !cells.is_empty()).collect();
            let mut reached: BlockSet = front.keys().copied().collect();
            for &key in front.keys() {
                reached.extend(self.steps.iter().filter_map(|&step| self.next_block(key, step)));
            }
            for &key in &reached {
                blocks.entry(key).or_insert_with(|| LayerBlock::new(self.block_cells));
            }
            let due = blocks.par_iter_mut().filter(|(key, _)| reached.contains(key));
            due.for_each(|(&key, block)| self.pull(key, block, &front));
        }
        blocks
    }
}

/// The wall cells of all ranks with their elements. Of a cell's elements on bodies, only the nearest is listed.
fn seeds(plan: &FlowPlan, level: &Level) -> Result<Vec<Vec<Seed>>> {
    let walls = Walls::of_flow(plan);
    let seed_of = |link: CutLink| {
        let offset = height_over_wall(plan, &link) * link.normal;
        let element = WallElement::new(offset, link.normal, walls.side(plan, link.body))?;
        Some(Seed { cell: link.cell.into(), element })
    };
    let nearer = |known: Seed, other: Seed| if other.element < known.element { other } else { known };
    let on_bodies =
        |links: CellLinks| links.iter().filter(|link| walls.is_claimed(link.body)).filter_map(seed_of).reduce(nearer);
    let mut own: Vec<Seed> = level.par_wall_cells().filter_map(on_bodies).collect();
    for links in faces::links_to(plan, level, &walls).chunk_by(|a, b| a.cell == b.cell) {
        own.extend(links.iter().copied().filter_map(seed_of).reduce(nearer));
    }
    plan.partition.comm.all_gather(&own)
}

/// Spreads the elements out from the wall cells, one cell at a time. Every rank must call it.
pub fn nearest_walls(plan: &FlowPlan, level: &Level, thickness: Option<f64>) -> Result<NearestWalls> {
    let dimensions = plan.domain.dimensions;
    let depth = (depth(thickness) / level.domain.cell).clamp(LEAST_DEPTH, NearestWalls::FARTHEST) as f32;
    let rounds = (depth * (dimensions as f32).sqrt()).ceil() as u32;
    let known = level.layer_range.widened(rounds + REACH + 1);
    let seeds = seeds(plan, level)?.into_iter().flatten().filter(|seed| known.holds(seed.cell.into()));
    let spreading = Spreading {
        cells: *level.topology,
        block_cells: level.tiling().block_cells(),
        steps: IVec3::AXES[..dimensions].iter().flat_map(|&axis| [axis, -axis]).collect(),
        depth,
    };
    let words_of = |(key, block): (UVec3, LayerBlock)| {
        let mut words = vec![0; block.places.len()];
        for (cell, WallElement { distance, normal, side, .. }) in block.elements {
            words[index_in_block(cell) as usize] = NearestWalls::encode(distance, normal.into(), side);
        }
        (key, words)
    };
    let blocks = spreading.spread(seeds, rounds).into_par_iter().filter(|(_, block)| !block.elements.is_empty());
    Ok(NearestWalls(blocks.map(words_of).collect()))
}
