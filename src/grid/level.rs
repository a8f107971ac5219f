//! One view of a level's cells and walls, whether they are a whole box or blocks.

use glam::{DVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::hierarchy::{BlockLevel, Hierarchy};
use super::stencil::{Stencil, stencil};
use super::tiling::Tiling;
use super::{Partition, Region, Slab};
use crate::case::{Body, Domain, Side};
use crate::error::Result;
use crate::geometry::{
    BLOCK, Bits, BlockGeometry, CellLinks, CutLink, CutLinks, Geometry, LayerRange, Mask, PlacedBody, Solid, Topology,
    cell_order,
};

pub enum Grid {
    Box(BoxGrid),
    Blocks(BlockGrid),
}

pub struct BoxGrid {
    pub domain: Domain,
    pub topology: Topology,
    pub solids: Vec<Solid>,
    pub geometry: Geometry,
    partition: Partition,
    /// The number of fluid cells on all ranks together.
    fluid_cells: u64,
}

#[derive(Clone, Copy)]
enum LevelCells<'a> {
    Box(&'a BoxGrid),
    Blocks(&'a BlockGeometry, &'a BlockLevel),
}

#[derive(Clone, Copy)]
pub struct Level<'a> {
    pub number: usize,
    pub domain: &'a Domain,
    pub topology: &'a Topology,
    pub solids: &'a [Solid],
    /// The layers whose cells and links it lists: those of this rank.
    pub layer_range: LayerRange,
    cells: LevelCells<'a>,
}

impl BoxGrid {
    /// `geometry` covers this rank's layers.
    pub fn new(
        domain: Domain,
        topology: Topology,
        solids: Vec<Solid>,
        geometry: Geometry,
        partition: Partition,
    ) -> Result<Self> {
        let solid = geometry.solid.count_in(Slab::new(&domain, partition.layer_range(0)).cell_range());
        let fluid_cells = domain.count() - partition.comm.all_reduce_sum(solid)?;
        Ok(Self { domain, topology, solids, geometry, partition, fluid_cells })
    }
}

impl BlockGrid {
    pub fn level(&self, number: usize) -> Level<'_> {
        let geometry = &self.geometry[number];
        let cells = LevelCells::Blocks(geometry, &self.hierarchy.levels[number]);
        Level {
            number,
            domain: &geometry.domain,
            topology: &geometry.topology,
            solids: &self.solids,
            layer_range: self.partition.layer_range(number),
            cells,
        }
    }
}

impl Grid {
    pub fn levels(&self) -> Vec<Level<'_>> {
        match self {
            Self::Box(grid @ BoxGrid { domain, topology, solids, partition, .. }) => {
                vec![Level {
                    number: 0,
                    domain,
                    topology,
                    solids,
                    layer_range: partition.layer_range(0),
                    cells: LevelCells::Box(grid),
                }]
            }
            Self::Blocks(grid) => (0..grid.geometry.len()).map(|number| grid.level(number)).collect(),
        }
    }

    pub fn blocks(&self) -> Option<&BlockGrid> {
        if let Self::Blocks(grid) = self { Some(grid) } else { None }
    }

    pub fn solids(&self) -> &[Solid] {
        match self {
            Self::Box(BoxGrid { solids, .. }) | Self::Blocks(BlockGrid { solids, .. }) => solids,
        }
    }

    /// The first of its `bodies` that lies in the fluid. The size of one that lies round it says nothing of the flow.
    pub fn first_obstacle<'a>(&self, bodies: &'a [PlacedBody], domain: &Domain) -> Option<&'a PlacedBody> {
        bodies.iter().zip(self.solids()).find(|(_, solid)| !solid.surrounds(domain)).map(|(body, _)| body)
    }

    pub fn partition(&self) -> &Partition {
        match self {
            Self::Box(BoxGrid { partition, .. }) | Self::Blocks(BlockGrid { partition, .. }) => partition,
        }
    }

    pub fn hierarchy(&self) -> Option<&Hierarchy> {
        self.blocks().map(|grid| &grid.hierarchy)
    }

    /// Measures each body as the grid of all ranks has it. `drag` is the direction that frontal areas face.
    pub fn place(&self, bodies: &[Body], drag: DVec3, warnings: &mut Vec<String>) -> Result<Vec<PlacedBody>> {
        let mut voxel_stats = match self {
            Self::Box(grid) => grid.geometry.voxel_stats.clone(),
            Self::Blocks(grid) => grid.voxel_stats(),
        };
        let counts: Vec<[u64; 2]> = voxel_stats.iter().map(|stats| [stats.cut_links, stats.bare_cells]).collect();
        let by_rank = self.partition().comm.all_gather(&counts)?;
        for (body, stats) in voxel_stats.iter_mut().enumerate() {
            stats.cut_links = by_rank.iter().map(|counts| counts[body][0]).sum();
            stats.bare_cells = by_rank.iter().map(|counts| counts[body][1]).sum();
        }
        let solids = self.solids();
        let domain = self.levels()[0].domain;
        let place = |(number, body): (usize, &Body)| {
            let mut warnings = Vec::new();
            (PlacedBody::new(body, &solids[number], &voxel_stats[number], domain, drag, &mut warnings), warnings)
        };
        let mut all = Vec::new();
        for (placed, of_body) in bodies.par_iter().enumerate().map(place).collect::<Vec<_>>() {
            all.push(placed?);
            warnings.extend(of_body);
        }
        Ok(all)
    }

    /// The volume of the fluid, in cells of level 0.
    pub fn fluid_volume(&self) -> f64 {
        self.levels().iter().map(|level| level.fluid_leaves() as f64 * level.volume()).sum()
    }

    /// The level of the leaf at `point`.
    pub fn level_at(&self, point: DVec3) -> Level<'_> {
        let levels = self.levels();
        let cell = levels[levels.len() - 1].domain.cell_at(point);
        levels[self.hierarchy().map_or(0, |hierarchy| hierarchy.level_at(cell))]
    }

    /// The level of the leaf at `point`, and the [`stencil`] there, from the rank that has it.
    pub fn stencil(&self, point: DVec3) -> Result<(usize, Option<Stencil>)> {
        let level = self.level_at(point);
        // Each entry is a cell and its weight.
        let mut entries: Vec<[f64; 4]> = Vec::new();
        if level.layer_range.holds(level.domain.cell_at(point)) {
            for (cell, weight) in stencil(point, &level, self.solids()).unwrap_or_default() {
                entries.push(cell.as_dvec3().extend(weight).into());
            }
        }
        let entries = self.partition().comm.all_gather(&entries)?.concat();
        let found: Stencil = entries.iter().map(|entry| (DVec3::from_slice(entry).as_uvec3(), entry[3])).collect();
        Ok((level.number, if found.is_empty() { None } else { Some(found) }))
    }
}

impl<'a> Level<'a> {
    /// How many of its cells span one of level 0, and how many of its steps.
    pub fn scale(&self) -> f64 {
        f64::from(1 << self.number)
    }

    /// The volume of its cell, in cells of level 0.
    pub fn volume(&self) -> f64 {
        self.scale().powi(-(self.domain.dimensions as i32))
    }

    /// The area of its cell's side, in those of level 0.
    pub fn area(&self) -> f64 {
        self.volume() * self.scale()
    }

    /// This level, listing the cells and links of other layers. They must lie within this rank's halo.
    pub fn with_layers(self, layer_range: LayerRange) -> Self {
        Self { layer_range, ..self }
    }

    /// This rank's layers of the level, as one slab.
    pub fn slab(&self) -> Slab {
        Slab::new(self.domain, self.layer_range)
    }

    /// The solid cells of a box.
    pub fn solid(&self) -> Option<&'a Mask> {
        if let LevelCells::Box(grid) = self.cells { Some(&grid.geometry.solid) } else { None }
    }

    /// Cell number `n` of those that `slab` has memory for.
    pub fn nth_cell(&self, slab: &Slab, n: u64) -> UVec3 {
        let Some(blocks) = self.blocks() else { return slab.region.nth_cell(n) };
        let block = Region::whole(blocks.tiling.block_size());
        blocks.local_keys()[(n / block.count()) as usize] * BLOCK + block.nth_cell(n % block.count())
    }

    pub fn tiling(&self) -> Tiling {
        Tiling::new(self.domain, &self.topology.faces)
    }

    pub fn blocks(&self) -> Option<&'a BlockLevel> {
        if let LevelCells::Blocks(_, blocks) = self.cells { Some(blocks) } else { None }
    }

    /// Whether `cell` is fluid that is stepped on this level.
    pub fn is_active(&self, cell: UVec3) -> bool {
        match self.cells {
            LevelCells::Box(grid) => !grid.geometry.solid.get(cell),
            LevelCells::Blocks(_, blocks) => blocks.is_active(cell),
        }
    }

    /// Whether `cell` is active, and has a valid state before every step.
    /// The outer ghosts are stale before every other step.
    pub fn is_current(&self, cell: UVec3) -> bool {
        let Some(blocks) = self.blocks() else { return self.is_active(cell) };
        blocks.block_of(cell).is_some_and(|block| block.active.get(cell) && !block.outermost.get(cell))
    }

    /// Whether `cell` has memory, active or not.
    pub fn is_stored(&self, cell: UVec3) -> bool {
        self.blocks().is_none_or(|blocks| blocks.block_of(cell).is_some())
    }

    /// Whether no other level has a finer cell at this place, solid or not.
    pub fn is_leaf(&self, cell: UVec3) -> bool {
        self.blocks().is_none_or(|blocks| blocks.block_of(cell).is_some_and(|block| block.leaves.get(cell)))
    }

    /// The number of fluid leaves on all ranks together.
    pub fn fluid_leaves(&self) -> u64 {
        match self.cells {
            LevelCells::Box(grid) => grid.fluid_cells,
            LevelCells::Blocks(_, blocks) => blocks.fluid_leaves(),
        }
    }

    /// The index in memory of an active cell of `slab`. A level of blocks is one slab.
    pub fn index(&self, slab: &Slab, cell: UVec3) -> u32 {
        self.blocks().and_then(|blocks| blocks.index(cell)).unwrap_or_else(|| slab.index(cell))
    }

    pub fn cut_links(&self) -> &'a CutLinks {
        match self.cells {
            LevelCells::Box(grid) => &grid.geometry.links,
            LevelCells::Blocks(geometry, _) => &geometry.links,
        }
    }

    /// The sorted keys of the blocks that have cut links. A box keeps its links in blocks too.
    pub fn wall_blocks(&self) -> Vec<UVec3> {
        let mut keys: Vec<UVec3> = self.cut_links().keys().collect();
        keys.sort_unstable_by_key(cell_order);
        keys
    }

    /// The links of each active cell of a block that has any, in order.
    pub fn wall_cells_in(self, key: UVec3) -> impl Iterator<Item = CellLinks<'a>> {
        let active = match self.blocks() {
            Some(blocks) => blocks.blocks.get(&key).map_or(Bits::NONE, |block| block.active),
            None => !Bits::NONE,
        };
        self.cut_links().block(key).cells(key, active & self.layer_range.bits(key))
    }

    /// The links of each active cell that has any, block by block.
    pub fn wall_cells(self) -> impl Iterator<Item = CellLinks<'a>> {
        self.wall_blocks().into_iter().flat_map(move |key| self.wall_cells_in(key))
    }

    /// As [`Self::wall_cells`], on all threads.
    pub fn par_wall_cells(self) -> impl ParallelIterator<Item = CellLinks<'a>> {
        self.wall_blocks().into_par_iter().flat_map_iter(move |key| self.wall_cells_in(key))
    }

    /// The cut links of the active cells, block by block.
    pub fn links(self) -> impl Iterator<Item = CutLink> + use<'a> {
        self.wall_cells().flat_map(CellLinks::iter)
    }

    /// The active cells of `region`, in the order x, y, z.
    pub fn active_in(&self, region: Region) -> Box<dyn Iterator<Item = UVec3> + 'a> {
        let level = *self;
        let regions = self.layer_range.ranges().filter_map(move |layers| region.within(level.layer_range.axis, layers));
        let Some(blocks) = self.blocks() else {
            return Box::new(regions.flat_map(|region| region.cells()).filter(move |&cell| level.is_active(cell)));
        };
        let mut cells = Vec::new();
        for region in regions {
            let cells_in = |&key: &UVec3| {
                let overlap = blocks.tiling.region(key).intersection(&region)?;
                let first = overlap.origin - key * BLOCK;
                Some((blocks.blocks[&key].active & Bits::between(first, first + overlap.size)).cells(key))
            };
            cells.par_extend(blocks.keys.par_iter().filter_map(cells_in).flatten_iter());
        }
        cells.par_sort_unstable_by_key(cell_order);
        Box::new(cells.into_iter())
    }

    /// The layer of cells on a face.
    pub fn face(&self, side: Side) -> Region {
        Region::whole(self.domain.cells).layer(side.axis(), side.layer(self.domain.cells))
    }
}
