//! Where the wall model samples the flow: at the matching point of each wall cell, further out along the normal.

use glam::{IVec3, UVec3, Vec3};
use rayon::prelude::*;

use crate::geometry::{BLOCK, Bits, BlockMap, cell_order};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{array, vec4f};
use crate::grid::Level;
use crate::solvers::lbm::boundary::outer_cells::{FluidWalk, extrapolation};
use crate::solvers::lbm::boundary::wall_lists::{WallCell, WallList};
use crate::solvers::lbm::plan::FlowPlan;

shader_struct! {
    /// See `shaders/physics/wall_model/sample.wgsl`.
    WallSample {
        /// The entries of `sampled` round the matching point, and a byte of weight for each.
        corners: array<u32, 8>,
        weights: array<u32, 2>,
        /// From the wall to the matching point, in cells.
        height: f32,
    }
}

/// The height of the matching point over the wall, in cells. Above the square root of 3, a plane wall leaves all the
/// cells round it in the fluid. The first cell's own velocity is too low for the log law (Kawai and Larsson 2012).
/// Guarded by `a_wall_has_the_same_friction_however_it_is_made_and_wherever_it_lies`.
pub const MATCHING_HEIGHT: f32 = 2.0;
/// The least distance from a cell to its matching point.
const LEAST_OFFSET: f32 = 1.0;
/// The most that a modelled wall cell takes in any binding: the eight samples round its matching point.
pub const MOST_BYTES: usize = 8 * size_of::<vec4f>();

/// The samples of a list of wall cells.
pub struct WallSamples {
    pub samples: Vec<WallSample>,
    /// The cells that those refer to by number.
    pub sampled: Vec<Option<UVec3>>,
}

/// The cells round a matching point with their trilinear weights in 255ths, and the height that those amount to.
struct MatchingPoint {
    corners: [(UVec3, u8); 8],
    height: f32,
}

/// Corners that are solid or behind a wall are left out. With none left, the cell itself stands in.
fn matching_point(walk: &FluidWalk, cell: UVec3, normal: Vec3, distance: f32) -> MatchingPoint {
    let point = (MATCHING_HEIGHT - distance).max(LEAST_OFFSET) * normal;
    let first = point.floor();
    let mut corners = [(cell, 0); 8];
    let mut total = 0.0;
    let mut rise = 0.0;
    for (n, corner) in (0..).zip(&mut corners) {
        let offset = first + IVec3::new(n & 1, n >> 1 & 1, n >> 2).as_vec3();
        let weight = (255.0 * (1.0 - (offset - point).abs()).element_product()).round();
        if weight == 0.0 {
            continue;
        }
        if let Some(found) = walk.reachable(cell, offset.as_ivec3(), normal) {
            *corner = (found, weight as u8);
            total += weight;
            rise += weight * offset.dot(normal);
        }
    }
    if total == 0.0 {
        corners[0].1 = 1;
        total = 1.0;
    }
    // A corner with no weight names a cell that is sampled anyway.
    let (sampled, _) = corners.into_iter().max_by_key(|&(_, weight)| weight).unwrap_or_default();
    MatchingPoint {
        corners: corners.map(|(cell, weight)| (if weight == 0 { sampled } else { cell }, weight)),
        height: distance + rise / total,
    }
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
            .map(|(entry, foot)| matching_point(&walk, foot.cell, entry.normal.into(), entry.distance))
            .collect();
        let corners = points.par_iter().flat_map_iter(|point| point.corners.iter().map(|&(cell, _)| cell));
        let numbers = CellNumbers::new(corners);
        let sample = |(point, entry): (&MatchingPoint, &mut WallCell)| {
            entry.extrapolation = extrapolation(entry.distance, point.height);
            WallSample {
                corners: point.corners.map(|(cell, _)| numbers.number_of(cell)),
                weights: bytemuck::cast(point.corners.map(|(_, weight)| weight)),
                height: point.height,
            }
        };
        let samples = points.par_iter().zip(&mut list.cells).map(sample).collect();
        Self { samples, sampled: numbers.cells }
    }
}
