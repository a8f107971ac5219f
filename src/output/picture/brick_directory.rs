//! Which bricks a picture needs on each level, and the directory in which kernels find them.
//!
//! A brick is a block's worth of cells with the first layer of the next ones, so that interpolation stays within it.

use glam::{DVec3, UVec3};

use crate::case::{Cut, Domain};
use crate::geometry::{BLOCK, BlockSet, Bounds, cell_order, cells_between, linear_index};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec3f, vec3i, vec3u};
use crate::grid::{BlockLevel, Region, neighbor_number};

/// An entry of the directory is the number of a brick or this, and may have the bit [`HAS_FINER`] too.
pub const NO_BRICK: u32 = u32::MAX >> 1;
/// Set in an entry where a finer level has bricks too.
pub const HAS_FINER: u32 = 1 << 31;

shader_struct! {
    /// One level's part of the directory: an entry for each key in a box.
    BrickLevel {
        first_key: vec3i,
        /// Where its entries start.
        directory: u32,
        /// The size of the box.
        keys: vec3u,
        /// How many of the level's cells span one of level 0.
        scale: f32,
        /// The last position that has a value, in the cells that are kept.
        last: vec3f,
        spare: u32,
    }
}

#[derive(Clone, Copy)]
pub struct Plane {
    pub normal: DVec3,
    pub through: DVec3,
}

/// A part of the domain that a picture looks at: a box, or only a plane in it.
#[derive(Clone, Copy)]
pub struct ViewedRegion {
    pub bounds: Bounds,
    pub plane: Option<Plane>,
}

impl ViewedRegion {
    pub fn of_box(bounds: Bounds) -> Self {
        Self { bounds, plane: None }
    }

    pub fn of_cut(bounds: Bounds, cut: &Cut) -> Self {
        Self { bounds, plane: Some(Plane { normal: cut.normal, through: cut.through }) }
    }

    fn meets(&self, bounds: &Bounds) -> bool {
        let cuts = |Plane { normal, through }| {
            (bounds.center() - through).dot(normal).abs() <= bounds.size().dot(normal.abs()) / 2.0
        };
        self.bounds.overlaps(bounds) && self.plane.is_none_or(cuts)
    }

    /// The cells that it is interpolated from, if one in `stride` is kept.
    pub fn cells(&self, domain: &Domain, stride: u32) -> Region {
        let mut bounds = self.bounds;
        if let Some(Plane { normal, through }) = self.plane
            && normal.abs().max_element() > 1.0 - 1e-12
        {
            let axis = normal.abs().max_position();
            bounds.min[axis] = through[axis];
            bounds.max[axis] = through[axis];
        }
        let origin = domain.cell_at(bounds.min).saturating_sub(UVec3::splat(stride)) / stride * stride;
        Region { origin, size: (domain.cell_at(bounds.max) + stride + 1).min(domain.cells) - origin }
    }
}

/// What a picture needs of one level.
pub struct LevelPlan<'a> {
    domain: Domain,
    /// `None` on a grid that is one box.
    pub blocks: Option<&'a BlockLevel>,
    /// The blocks that are read.
    pub block_keys: Vec<UVec3>,
    /// The bricks that are filled, sorted.
    brick_keys: Vec<UVec3>,
}

impl<'a> LevelPlan<'a> {
    /// Keeps one cell in `stride` along each axis.
    pub fn new(domain: Domain, blocks: Option<&'a BlockLevel>, regions: &[ViewedRegion], stride: u32) -> Self {
        let brick_side = BLOCK * stride;
        let margin = DVec3::splat(f64::from(stride + 1) * domain.cell);
        let position = |corner: UVec3| domain.min + corner.as_dvec3() * domain.cell;
        let is_needed = |key: UVec3, side: u32| {
            let bounds = Bounds::of([position(key * side), position((key + 1) * side)]).grown(margin);
            regions.iter().any(|region| region.meets(&bounds))
        };
        // A brick also holds the first cells of the blocks after it.
        let bricks_with = |Region { origin, size }: Region| {
            cells_between(origin.saturating_sub(UVec3::ONE) / brick_side, (origin + size - 1) / brick_side + 1)
        };
        let mut block_keys = Vec::new();
        let mut candidates = BlockSet::default();
        if let Some(level) = blocks {
            block_keys.extend(level.keys.iter().filter(|&&key| is_needed(key, BLOCK)));
            let is_on_level = |key: &UVec3| stride > 1 || level.refined.contains(key);
            for &key in &block_keys {
                candidates.extend(bricks_with(level.tiling.region(key)).filter(is_on_level));
            }
        } else {
            for region in regions {
                candidates.extend(bricks_with(region.cells(&domain, stride)));
            }
        }
        let mut brick_keys: Vec<UVec3> = candidates.into_iter().filter(|&key| is_needed(key, brick_side)).collect();
        brick_keys.sort_unstable_by_key(cell_order);
        Self { domain, blocks, block_keys, brick_keys }
    }

    pub fn bricks(&self) -> u64 {
        self.brick_keys.len() as u64
    }

    /// A bit for each block round the one at `origin` that this level does not have.
    pub fn missing_neighbors(&self, origin: UVec3) -> u32 {
        let Some(BlockLevel { tiling, refined, .. }) = self.blocks else { return 0 };
        let mut missing = 0;
        for step in tiling.steps() {
            if tiling.cell_beyond(origin / BLOCK, step).is_some_and(|cell| !refined.contains(&(cell / BLOCK))) {
                missing |= 1 << neighbor_number(step);
            }
        }
        missing
    }
}

/// The bricks one level coarser that a brick overlaps. They start half a cell further in.
fn parents(key: UVec3) -> impl Iterator<Item = UVec3> {
    cells_between(key.saturating_sub(UVec3::ONE) / 2, key / 2 + 1)
}

/// The box of keys that each level's part of the directory spans. It takes in all that finer levels have.
fn key_boxes(plans: &[LevelPlan]) -> Vec<Region> {
    let mut boxes = Vec::new();
    let mut keys = BlockSet::default();
    for plan in plans.iter().rev() {
        keys = keys.into_iter().flat_map(parents).collect();
        keys.extend(&plan.brick_keys);
        let origin = keys.iter().copied().reduce(UVec3::min).unwrap_or_default();
        let end = keys.iter().fold(origin, |end, &key| end.max(key + 1));
        boxes.push(Region { origin, size: end - origin });
    }
    boxes.reverse();
    boxes
}

pub struct BrickDirectory {
    pub levels: Vec<BrickLevel>,
    pub entries: Vec<u32>,
    pub bricks: u32,
}

impl BrickDirectory {
    /// The size of the entries that [`Self::new`] would make.
    pub fn bytes(plans: &[LevelPlan]) -> u64 {
        size_of::<u32>() as u64 * (key_boxes(plans).iter().map(Region::count).sum::<u64>() + 1)
    }

    /// Numbers the bricks, from the finest level to the coarsest.
    pub fn new(plans: &[LevelPlan], stride: u32) -> Self {
        let mut levels = vec![BrickLevel::default(); plans.len()];
        let mut entries = Vec::new();
        let mut bricks = 0;
        let mut under_finer = BlockSet::default();
        for (level, (plan, keys)) in plans.iter().zip(key_boxes(plans)).enumerate().rev() {
            let first = entries.len();
            entries.resize(first + keys.count() as usize, NO_BRICK);
            let index = |key: UVec3| first + linear_index(key - keys.origin, keys.size) as usize;
            for &key in &plan.brick_keys {
                entries[index(key)] = bricks;
                bricks += 1;
            }
            for &key in &under_finer {
                entries[index(key)] |= HAS_FINER;
            }
            under_finer = under_finer.iter().chain(&plan.brick_keys).copied().flat_map(parents).collect();
            levels[level] = BrickLevel {
                first_key: keys.origin.as_ivec3().into(),
                directory: first as u32,
                keys: keys.size.into(),
                scale: (1 << level) as f32,
                last: ((plan.domain.cells - 1) / stride).as_vec3().into(),
                spare: 0,
            };
        }
        // A buffer may not be empty.
        entries.push(NO_BRICK);
        Self { levels, entries, bricks }
    }
}
