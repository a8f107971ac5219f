//! For cells that take their state from another level, the cube of nodes there to interpolate in.

use glam::{BVec3, DVec3, IVec3, UVec3};
use rayon::prelude::*;

use super::blocks::BlockGrid;
use super::hierarchy::{BlockLevel, Hierarchy};
use crate::geometry::{BLOCK, Bits, CutLinkMap, Segment, Slack, cell_order, index_in_block};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;

/// In place of the index of a cell.
pub const NO_CELL: u32 = u32::MAX;

shader_struct! {
    /// See `shaders/solvers/lbm/refinement/cell_state.wgsl`.
    InterpolationStencil {
        /// Corner x + 2y + 4z. From the level above, `nodes` count records, and the targets lie 1/4 from `center`
        /// towards their corners. From the level below, they are cells, and the one target lies at `center`.
        nodes: array<u32, 8>,
        targets: array<u32, 8>,
        center: array<f32, 3>,
        /// 0 where a wall has taken some of the nodes, and there is no bubble.
        is_quadratic: f32,
    }
}

/// The level that is read.
struct DonorLevel<'a> {
    grid: &'a BlockGrid,
    level: usize,
    blocks: &'a BlockLevel,
    /// See [`BlockGrid::extrapolates`].
    extrapolates: bool,
}

/// A cube whose middle is `shift` nodes from where it would be if no wall or face were near.
struct DonorCube {
    nodes: [u32; 8],
    shift: IVec3,
    whole: bool,
}

fn corner_number(corner: UVec3) -> usize {
    corner.dot(UVec3::new(1, 2, 4)) as usize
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
    fn clear(&self, base: IVec3) -> Option<[u32; 8]> {
        let nodes = self.nodes(base, |node| self.blocks.index(self.cell(node)?));
        let is_split = || self.blocks.tiling.corners().any(|corner| self.has_thin_wall(base + corner.as_ivec3()));
        (self.is_whole(&nodes) && (self.grid.solids.is_empty() || !is_split())).then_some(nodes)
    }

    /// The best cube for the point `offset` from the middle of the one from `base`: a whole one moved away from
    /// the wall, or else that one with its nearest fluid node standing in for each of the others.
    fn beside_wall(&self, base: IVec3, offset: DVec3) -> Option<DonorCube> {
        let domain = &self.grid.geometry[self.level].domain;
        let axes = self.blocks.tiling.axes;
        let position = |at: DVec3| (domain.min + (at + 0.5) * domain.cell) * axes.as_dvec3();
        let from = position(base.as_dvec3() + 0.5 + offset);
        let visible = |node: IVec3| {
            let sight = Segment { from, step: position(node.as_dvec3()) - from };
            let is_hidden = || self.grid.solids.iter().any(|solid| solid.first_hit(&sight, Slack::NONE).is_some());
            self.blocks.index(self.cell(node)?).filter(|_| !(self.has_thin_wall(node) && is_hidden()))
        };
        let is_far = |shift: &IVec3| (shift.as_dvec3() * offset).min_element() < 0.0;
        let shifts = self.blocks.tiling.steps();
        let mut shifts: Vec<IVec3> = shifts.filter(|shift| self.extrapolates || !is_far(shift)).collect();
        shifts.sort_by_key(|shift| (is_far(shift), shift.length_squared(), corner_number(shift.abs().as_uvec3())));
        let fit = |&shift: &IVec3| DonorCube { nodes: self.nodes(base + shift, visible), shift, whole: true };
        if let Some(whole) = shifts.iter().map(fit).find(|fit| self.is_whole(&fit.nodes)) {
            return Some(whole);
        }
        let partial = shifts.iter().map(fit).find(|fit| fit.nodes != [NO_CELL; 8])?;
        let stand_in = |corner: usize| {
            [0, 1, 2, 4, 3, 5, 6, 7].into_iter().map(|flip| partial.nodes[corner ^ flip]).find(|&node| node != NO_CELL)
        };
        Some(DonorCube {
            nodes: std::array::from_fn(|corner| stand_in(corner).unwrap_or(NO_CELL)),
            whole: false,
            ..partial
        })
    }

    /// The cubes for `targets`, each a corner of the cube from `base` and the index of a cell. Their points lie
    /// `spread` from its middle, towards their corners. A target with no fluid near it gets a cube with no nodes.
    fn stencils(
        &self,
        base: IVec3,
        targets: impl Iterator<Item = (UVec3, u32)>,
        spread: f64,
    ) -> Vec<InterpolationStencil> {
        let clear = self.clear(base);
        let mut stencils = Vec::<InterpolationStencil>::new();
        let is_axis = BVec3::new(true, true, self.blocks.tiling.axes.z == 1);
        for (corner, index) in targets {
            let offset = DVec3::select(is_axis, (2.0 * corner.as_dvec3() - 1.0) * spread, DVec3::ZERO);
            let fit = clear
                .map(|nodes| DonorCube { nodes, shift: IVec3::ZERO, whole: true })
                .or_else(|| self.beside_wall(base, offset));
            let (nodes, center, is_quadratic) = match fit {
                Some(DonorCube { nodes, shift, whole }) => (nodes, (-shift).as_vec3().to_array(), f32::from(whole)),
                None => ([NO_CELL; 8], [0.0; 3], 0.0),
            };
            let same = stencils.iter().position(|stencil| (stencil.nodes, stencil.center) == (nodes, center));
            let at = same.unwrap_or_else(|| {
                stencils.push(InterpolationStencil { nodes, targets: [NO_CELL; 8], center, is_quadratic });
                stencils.len() - 1
            });
            stencils[at].targets[corner_number(corner)] = index;
        }
        stencils
    }
}

impl InterpolationStencil {
    pub fn has_nodes(&self) -> bool {
        self.nodes[0] != NO_CELL
    }
}

impl BlockGrid {
    /// The `chosen` active cells of each block of a level, with their indices.
    pub(super) fn targets(&self, level: usize, chosen: impl Fn(UVec3) -> Bits + Sync) -> Vec<(UVec3, u32)> {
        let blocks = &self.hierarchy.levels[level];
        let of_block = |&key: &UVec3| {
            let block = &blocks.blocks[&key];
            let cells = blocks.tiling.block_cells();
            let first = block.slot * cells;
            (chosen(key) & block.active & blocks.layer_range.bits(key))
                .cells(key)
                .map(move |cell| (cell, first + index_in_block(cell)))
        };
        blocks.own_keys().par_iter().flat_map_iter(of_block).collect()
    }

    fn donors<'a>(&'a self, level: usize, old: Option<&'a Hierarchy>, extrapolates: bool) -> DonorLevel<'a> {
        DonorLevel { grid: self, level, blocks: &old.unwrap_or(&self.hierarchy).levels[level], extrapolates }
    }

    /// Cubes on the level above for the `chosen` cells of `level`. One cube serves up to 8 of them.
    /// For cells that are new, they are cubes of the `old` hierarchy.
    pub fn prolongation_stencils(
        &self,
        level: usize,
        old: Option<&Hierarchy>,
        chosen: impl Fn(UVec3) -> Bits + Sync,
    ) -> Vec<InterpolationStencil> {
        let donors = self.donors(level - 1, old, self.extrapolates);
        let axes = donors.blocks.tiling.axes;
        // Cube n lies between the nodes n - 1 and n, and holds the cells 2n - 1 and 2n.
        let cube_of = |cell: UVec3| (cell + axes) / 2;
        let mut targets = self.targets(level, chosen);
        targets.par_sort_unstable_by_key(|&(cell, index)| {
            (cell_order(&(2 * cube_of(cell) / BLOCK)), cell_order(&cube_of(cell)), index)
        });
        let of_cube = |targets: &[(UVec3, u32)]| {
            let base = cube_of(targets[0].0).as_ivec3() - axes.as_ivec3();
            donors.stencils(base, targets.iter().map(|&(cell, index)| ((cell + axes) % 2, index)), 0.25)
        };
        targets.par_chunk_by(|a, b| cube_of(a.0) == cube_of(b.0)).flat_map_iter(of_cube).collect()
    }

    /// The same on the level below: a cell's children, as a rule. Each cube has one target.
    pub fn restriction_stencils(
        &self,
        level: usize,
        old: Option<&Hierarchy>,
        chosen: impl Fn(UVec3) -> Bits + Sync,
    ) -> Vec<InterpolationStencil> {
        let donors = self.donors(level + 1, old, false);
        let of_cell =
            |(cell, index): (UVec3, u32)| donors.stencils(2 * cell.as_ivec3(), [(UVec3::ZERO, index)].into_iter(), 0.0);
        self.targets(level, chosen).into_par_iter().flat_map_iter(of_cell).collect()
    }
}
