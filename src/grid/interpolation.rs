//! Stencils for prolongation and restriction by compact interpolation. A stencil's nodes are a cube of 2 x 2 x 2 cells
//! on the donor level, moved or patched where a wall is in the way.

use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

use glam::{BVec3, DVec3, IVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::concat::par_concat;
use super::hierarchy::{BlockLevel, Hierarchy};
use crate::geometry::{
    BLOCK, Bits, BlockMap, BlockSet, Segment, Slack, Solid, SolidTree, cell_order, cells_between, index_in_block,
};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

/// In place of the index of a cell.
pub const NO_CELL: u32 = crate::gpu::NO_INDEX;

/// The cubes of a prolongation along a fine block's side.
const CUBES: u32 = BLOCK / 2;

/// The bits of a stencil's `shape` that are for its targets.
const TARGETS: u32 = 255;

shader_struct! {
    /// See `shaders/field/interpolation.wgsl`.
    InterpolationStencil {
        /// Corner x + 2y + 4z. In prolongation they count records, and in restriction they are cells.
        nodes: array<u32, 8>,
        /// The cell at the first corner that has a target. The other targets are its neighbours.
        first_target: u32,
        /// The lowest byte has a bit for each corner with a target. In prolongation the targets lie 1/4 from the centre
        /// towards their corners; in restriction the one target lies at the centre. Then come two bits for each
        /// coordinate of that centre plus 1, and a bit that is 0 if the quadratic terms are left out.
        shape: u32,
    }
}

/// The level that is interpolated from.
struct DonorLevel<'a> {
    grid: &'a BlockGrid,
    level: usize,
    blocks: &'a BlockLevel,
    solids: SolidTree<&'a [Solid]>,
    /// See [`BlockGrid::extrapolates`].
    extrapolates: bool,
}

/// A cube whose middle is `shift` nodes from where it would be if no wall or face were near.
struct DonorCube {
    nodes: [u32; 8],
    shift: IVec3,
    /// Whether every node is the cube's own corner, and none a stand-in.
    is_whole: bool,
}

impl DonorCube {
    const EMPTY: Self = Self { nodes: [NO_CELL; 8], shift: IVec3::ZERO, is_whole: false };

    /// Its stencil's `shape`, with no targets. Where a wall has taken some of the nodes, there are no quadratic terms.
    fn shape(&self) -> u32 {
        let center = (1 - self.shift).as_uvec3();
        center.x << 8 | center.y << 10 | center.z << 12 | u32::from(self.is_whole) << 14
    }
}

fn corner_number(corner: UVec3) -> usize {
    corner.dot(UVec3::new(1, 2, 4)) as usize
}

/// Replaces each missing node by the nearest present one: along an edge, else across a side, else across the cube.
fn with_stand_ins(nodes: [u32; 8]) -> [u32; 8] {
    const FLIPS_BY_DISTANCE: [usize; 8] = [0, 1, 2, 4, 3, 5, 6, 7];
    std::array::from_fn(|corner| {
        FLIPS_BY_DISTANCE.into_iter().map(|flip| nodes[corner ^ flip]).find(|&node| node != NO_CELL).unwrap_or(NO_CELL)
    })
}

impl DonorLevel<'_> {
    /// Along an axis that has only one cell, that cell is both nodes.
    fn cell(&self, node: IVec3) -> Option<UVec3> {
        let tiling = &self.blocks.tiling;
        tiling.wrap(IVec3::select(tiling.cells.cmpeq(UVec3::ONE), IVec3::ZERO, node))
    }

    fn has_thin_wall(&self, node: IVec3) -> bool {
        let links = self.cell(node).map(|cell| self.grid.geometry[self.level].links_of(cell));
        links.is_some_and(|links| links.iter().any(|link| link.thin))
    }

    fn nodes(&self, base: IVec3, index: impl Fn(IVec3) -> Option<u32>) -> [u32; 8] {
        let mut nodes = [NO_CELL; 8];
        for corner in self.blocks.tiling.corners() {
            nodes[corner_number(corner)] = index(base + corner.as_ivec3()).unwrap_or(NO_CELL);
        }
        nodes
    }

    fn is_whole(&self, nodes: &[u32; 8]) -> bool {
        self.blocks.tiling.corners().all(|corner| nodes[corner_number(corner)] != NO_CELL)
    }

    /// The cube from `base`, if it has only fluid in it.
    fn unobstructed_cube(&self, base: IVec3) -> Option<[u32; 8]> {
        let nodes = self.nodes(base, |node| self.blocks.index(self.cell(node)?));
        if !self.is_whole(&nodes) {
            return None;
        }
        let is_split = !self.grid.solids.is_empty()
            && self.blocks.tiling.corners().any(|corner| self.has_thin_wall(base + corner.as_ivec3()));
        if is_split { None } else { Some(nodes) }
    }

    /// The best cube for the point `offset` from the middle of the cube from `base`: a whole one moved away from
    /// the wall, or else a partial one with its nearest fluid node standing in for each of the others.
    fn cube_beside_wall(&self, base: IVec3, offset: DVec3) -> Option<DonorCube> {
        let domain = &self.grid.geometry[self.level].domain;
        let axes = self.blocks.tiling.axes;
        let position = |at: DVec3| (domain.min + (at + 0.5) * domain.cell) * axes.as_dvec3();
        let from = position(base.as_dvec3() + 0.5 + offset);
        let visible_index = |node: IVec3| {
            let index = self.blocks.index(self.cell(node)?)?;
            let sight = Segment { from, step: position(node.as_dvec3()) - from };
            let is_hidden = self.has_thin_wall(node) && self.solids.first_hit(&sight, Slack::NONE).is_some();
            if is_hidden { None } else { Some(index) }
        };
        let is_far = |shift: &IVec3| (shift.as_dvec3() * offset).min_element() < 0.0;
        let mut shifts: Vec<IVec3> =
            self.blocks.tiling.steps().filter(|shift| self.extrapolates || !is_far(shift)).collect();
        shifts.sort_by_key(|shift| (is_far(shift), shift.length_squared(), corner_number(shift.abs().as_uvec3())));

        let mut first_partial = None;
        for shift in shifts {
            let nodes = self.nodes(base + shift, visible_index);
            if self.is_whole(&nodes) {
                return Some(DonorCube { nodes, shift, is_whole: true });
            }
            if first_partial.is_none() && nodes != [NO_CELL; 8] {
                first_partial = Some(DonorCube { nodes: with_stand_ins(nodes), shift, is_whole: false });
            }
        }
        first_partial
    }

    /// The stencils for `targets`, in order: each a corner of the cube from `base` and the index of a cell. They lie
    /// `distance` from its middle along each axis, towards their corners.
    /// A target with no fluid near it gets a stencil with no nodes.
    fn stencils(
        &self,
        base: IVec3,
        targets: impl Iterator<Item = (UVec3, u32)>,
        distance: f64,
    ) -> Vec<InterpolationStencil> {
        let unobstructed = self.unobstructed_cube(base);
        let is_axis = BVec3::new(true, true, self.blocks.tiling.axes.z == 1);
        let mut stencils = Vec::<InterpolationStencil>::new();
        for (corner, index) in targets {
            let offset = DVec3::select(is_axis, (2.0 * corner.as_dvec3() - 1.0) * distance, DVec3::ZERO);
            let cube = match unobstructed {
                Some(nodes) => DonorCube { nodes, shift: IVec3::ZERO, is_whole: true },
                None => self.cube_beside_wall(base, offset).unwrap_or(DonorCube::EMPTY),
            };
            let target = 1 << corner_number(corner);
            let is_of_cube =
                |known: &&mut InterpolationStencil| known.nodes == cube.nodes && known.shape & !TARGETS == cube.shape();
            match stencils.iter_mut().find(is_of_cube) {
                Some(stencil) => stencil.shape |= target,
                None => stencils.push(InterpolationStencil {
                    nodes: cube.nodes,
                    first_target: index,
                    shape: cube.shape() | target,
                }),
            }
        }
        stencils
    }
}

impl InterpolationStencil {
    pub fn has_nodes(&self) -> bool {
        self.nodes[0] != NO_CELL
    }

    /// Returns the distinct nodes of `stencils` in rising order, and replaces each node by its place among them.
    /// `NO_CELL` gets the place after the last.
    pub fn number_nodes(stencils: &mut [Self]) -> Vec<u32> {
        let nodes = || stencils.par_iter().flat_map_iter(|stencil| stencil.nodes).filter(|&node| node != NO_CELL);
        let words = nodes().max().map_or(0, |last| last as usize / 64 + 1);
        let marks: Vec<AtomicU64> = (0..words).map(|_| AtomicU64::new(0)).collect();
        nodes().for_each(|node| {
            let word = &marks[node as usize / 64];
            if word.load(Relaxed) >> (node % 64) & 1 == 0 {
                word.fetch_or(1 << (node % 64), Relaxed);
            }
        });
        let mut distinct = Vec::new();
        let mut before_word = Vec::with_capacity(words);
        for (first, word) in (0..=u32::MAX).step_by(64).zip(&marks) {
            before_word.push(distinct.len() as u32);
            let mut rest = word.load(Relaxed);
            while rest != 0 {
                distinct.push(first + rest.trailing_zeros());
                rest &= rest - 1;
            }
        }
        let place_of = |node: u32| {
            if node == NO_CELL {
                return distinct.len() as u32;
            }
            let word = node as usize / 64;
            before_word[word] + (marks[word].load(Relaxed) & ((1 << (node % 64)) - 1)).count_ones()
        };
        stencils.par_iter_mut().for_each(|stencil| stencil.nodes = stencil.nodes.map(place_of));
        distinct
    }
}

/// The cells of a block that a transfer fills, and the index of the block's first cell.
struct TargetBlock {
    cells: Bits,
    first: u32,
}

impl BlockGrid {
    /// The blocks of a level that have `chosen` active cells, in order.
    fn target_blocks(&self, level: usize, chosen: impl Fn(UVec3) -> Bits + Sync) -> Vec<(UVec3, TargetBlock)> {
        let blocks = &self.hierarchy.levels[level];
        let of_block = |&key: &UVec3| {
            let block = &blocks.blocks[&key];
            let cells = chosen(key) & block.active & blocks.layer_range.bits(key);
            cells.any().then(|| (key, TargetBlock { cells, first: block.slot * blocks.tiling.block_cells() }))
        };
        blocks.local_keys().par_iter().filter_map(of_block).collect()
    }

    /// The `chosen` active cells of each block of a level, with their indices.
    pub(super) fn targets(&self, level: usize, chosen: impl Fn(UVec3) -> Bits + Sync) -> Vec<(UVec3, u32)> {
        let of_block = |(key, block): (UVec3, TargetBlock)| {
            block.cells.cells(key).map(move |cell| (cell, block.first + index_in_block(cell)))
        };
        self.target_blocks(level, chosen).into_par_iter().flat_map_iter(of_block).collect()
    }

    fn donors<'a>(&'a self, level: usize, old: Option<&'a Hierarchy>, extrapolates: bool) -> DonorLevel<'a> {
        let blocks = &old.unwrap_or(&self.hierarchy).levels[level];
        DonorLevel { grid: self, level, blocks, solids: SolidTree::new(&self.solids[..]), extrapolates }
    }

    /// Stencils on the next coarser level for the `chosen` cells of `level`. One stencil serves up to 8 of them.
    /// For cells that regridding has added, the nodes are in the `old` hierarchy.
    pub fn prolongation_stencils(
        &self,
        level: usize,
        old: Option<&Hierarchy>,
        chosen: impl Fn(UVec3) -> Bits + Sync,
    ) -> Vec<InterpolationStencil> {
        let donors = self.donors(level - 1, old, self.extrapolates);
        let tiling = donors.blocks.tiling;
        let axes = tiling.axes;
        let targets: BlockMap<TargetBlock> = self.target_blocks(level, chosen).into_iter().collect();
        // Cube n lies between the nodes n - 1 and n, and holds the cells 2n - 1 and 2n. So the cubes that go with a
        // block hold its cells, less the last layers, and the last layers of the blocks before it.
        let groups: BlockSet =
            targets.keys().flat_map(|&key| tiling.corners().map(move |corner| key + corner)).collect();
        let mut groups: Vec<UVec3> = groups.into_iter().collect();
        groups.par_sort_unstable_by_key(cell_order);
        let of_group = |key: UVec3| {
            let mut in_cubes = [[NO_CELL; 8]; CUBES.pow(3) as usize];
            for back in tiling.corners().filter(|back| back.cmple(key).all()) {
                let Some(block) = targets.get(&(key - back)) else { continue };
                let min = back * (BLOCK - 1);
                let max = BLOCK - (axes - back);
                for cell in (block.cells & Bits::between(min, max)).cells(key - back) {
                    let shifted = cell + axes - key * BLOCK;
                    let cube = (shifted / 2).dot(UVec3::new(1, CUBES, CUBES * CUBES));
                    in_cubes[cube as usize][corner_number(shifted % 2)] = block.first + index_in_block(cell);
                }
            }
            let mut stencils = Vec::new();
            for (cube, indices) in cells_between(key * CUBES, (key + 1) * CUBES).zip(in_cubes) {
                if indices != [NO_CELL; 8] {
                    let corners = tiling.corners().map(|corner| (corner, indices[corner_number(corner)]));
                    let targets = corners.filter(|&(_, index)| index != NO_CELL);
                    stencils.extend(donors.stencils(cube.as_ivec3() - axes.as_ivec3(), targets, 0.25));
                }
            }
            stencils
        };
        par_concat(groups.into_par_iter().map(of_group))
    }

    /// Stencils on the next finer level for the `chosen` cells of `level`. Each has one target, and as a rule its nodes
    /// are that cell's children. For cells that regridding has uncovered, the nodes are in the `old` hierarchy.
    pub fn restriction_stencils(
        &self,
        level: usize,
        old: Option<&Hierarchy>,
        chosen: impl Fn(UVec3) -> Bits + Sync,
    ) -> Vec<InterpolationStencil> {
        let donors = self.donors(level + 1, old, false);
        let of_block = |(key, block): (UVec3, TargetBlock)| {
            let of_cell = |cell: UVec3| {
                let target = (UVec3::ZERO, block.first + index_in_block(cell));
                donors.stencils(2 * cell.as_ivec3(), [target].into_iter(), 0.0)
            };
            block.cells.cells(key).flat_map(of_cell).collect()
        };
        par_concat(self.target_blocks(level, chosen).into_par_iter().map(of_block))
    }
}
