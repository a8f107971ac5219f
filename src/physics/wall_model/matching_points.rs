//! Where the wall model samples the flow: at each wall cell, and at its matching point further out along the normal.

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::{BLOCK, Bits, BlockMap, cell_order};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::array;
use crate::grid::Level;
use crate::solvers::lbm::boundary::SampledCell;
use crate::solvers::lbm::boundary::outer_cells::{FluidWalk, extrapolation};
use crate::solvers::lbm::boundary::wall_lists::{Foot, WallCell, WallList};
use crate::solvers::lbm::plan::FlowPlan;

shader_struct! {
    /// See `shaders/physics/wall_model/sample.wgsl`.
    WallSample {
        /// Entries of `sampled`: the cell, and those round the matching point with their weights.
        own: u32,
        corners: array<u32, 8>,
        weights: array<f32, 8>,
        /// From the wall to the cell and to the matching point, in cells.
        distance: f32,
        height: f32,
    }
}

/// The height of the matching point over the wall, in cells. Above the square root of 3, a plane wall leaves all the
/// cells round it in the fluid. The first cell's own velocity is too low for the log law (Kawai and Larsson 2012).
/// Guarded by `a_wall_has_the_same_friction_however_it_is_made_and_wherever_it_lies`.
pub const MATCHING_HEIGHT: f32 = 2.0;
/// The least distance from a cell to its matching point.
const LEAST_OFFSET: f32 = 1.0;
/// The most that a modelled wall cell takes in any binding: its own sample, and eight round its matching point.
pub const MOST_BYTES: usize = 9 * size_of::<SampledCell>();

/// The samples of a list of wall cells.
pub struct WallSamples {
    pub samples: Vec<WallSample>,
    /// The cells that those refer to by number.
    pub sampled: Vec<Option<UVec3>>,
}

/// The cells round a matching point with their trilinear weights, and the height that those amount to.
struct MatchingPoint {
    corners: [(UVec3, f32); 8],
    height: f32,
}

/// Corners that are solid or behind a wall are left out. With none left, the cell itself stands in.
fn matching_point(walk: &FluidWalk, cell: UVec3, normal: Vec3, distance: f32) -> MatchingPoint {
    let point = (MATCHING_HEIGHT - distance).max(LEAST_OFFSET) * normal;
    let first = point.floor();
    let mut corners = [(cell, 0.0); 8];
    let mut total = 0.0;
    let mut rise = 0.0;
    for (n, corner) in (0..).zip(&mut corners) {
        let offset = first + IVec3::new(n & 1, n >> 1 & 1, n >> 2).as_vec3();
        let weight = (1.0 - (offset - point).abs()).element_product();
        if weight < 1e-3 {
            continue;
        }
        if let Some(found) = walk.reachable(cell, offset.as_ivec3(), normal) {
            *corner = (found, weight);
            total += weight;
            rise += weight * offset.dot(normal);
        }
    }
    if total == 0.0 {
        corners[0].1 = 1.0;
        total = 1.0;
    }
    MatchingPoint { corners: corners.map(|(cell, weight)| (cell, weight / total)), height: distance + rise / total }
}

/// A set of cells, numbered block by block.
struct CellNumbers {
    /// The cells of each block, and the number of its first.
    blocks: BlockMap<(Bits, u32)>,
    cells: Vec<Option<UVec3>>,
}

impl CellNumbers {
    fn new(cells: impl ParallelIterator<Item = UVec3>) -> Self {
        let mark = |mut marked: BlockMap<Bits>, cell: UVec3| {
            marked.entry(cell / BLOCK).or_default().set(cell);
            marked
        };
        let merge = |mut marked: BlockMap<Bits>, more: BlockMap<Bits>| {
            for (key, bits) in more {
                let known = marked.entry(key).or_default();
                *known = *known | bits;
            }
            marked
        };
        let marked = cells.fold(BlockMap::default, mark).reduce_with(merge).unwrap_or_default();
        let mut marked: Vec<(UVec3, Bits)> = marked.into_iter().collect();
        marked.sort_unstable_by_key(|(key, _)| cell_order(key));
        let mut numbers = Self { blocks: BlockMap::default(), cells: Vec::new() };
        for (key, bits) in marked {
            numbers.blocks.insert(key, (bits, numbers.cells.len() as u32));
            numbers.cells.extend(bits.cells(key).map(Some));
        }
        numbers
    }

    fn number_of(&self, cell: UVec3) -> u32 {
        let (bits, first) = &self.blocks[&(cell / BLOCK)];
        first + bits.count_before(cell)
    }
}

impl WallSamples {
    /// Also fills in what the cells of `list` need for extrapolating.
    pub fn new(plan: &FlowPlan, level: &Level, list: &mut WallList) -> Self {
        let walk = FluidWalk::new(plan, level);
        let points: Vec<MatchingPoint> = (list.cells.par_iter().zip(&list.feet))
            .map(|(entry, foot)| matching_point(&walk, foot.cell, entry.normal.into(), foot.distance))
            .collect();
        let corners = points.par_iter().flat_map_iter(|point| point.corners.iter().map(|&(cell, _)| cell));
        let numbers = CellNumbers::new(list.feet.par_iter().map(|foot| foot.cell).chain(corners));
        let sample = |((point, foot), entry): ((&MatchingPoint, &Foot), &mut WallCell)| {
            entry.extrapolation = extrapolation(foot.distance, point.height);
            let own = numbers.number_of(foot.cell);
            WallSample {
                own,
                corners: point.corners.map(|(cell, _)| if cell == foot.cell { own } else { numbers.number_of(cell) }),
                weights: point.corners.map(|(_, weight)| weight),
                distance: foot.distance,
                height: point.height,
            }
        };
        let samples = points.par_iter().zip(&list.feet).zip(&mut list.cells).map(sample).collect();
        Self { samples, sampled: numbers.cells }
    }
}
