//! The fields that a picture needs, gathered on the device. See `shaders/output/picture/bricks.wgsl`.

use glam::{DVec3, IVec3, UVec3};
use serde_json::json;

use super::symmetry::{SymmetryPlanes, odd_channels};
use crate::case::{Domain, Field, FieldPart};
use crate::error::Result;
use crate::geometry::{BLOCK, BlockSet, Bounds, cell_order, cells_between, linear_index};
use crate::gpu::wgsl::{array, vec3f, vec3i, vec3u};
use crate::gpu::{Bindings, Buffer, Gpu, Recording, Shader, shader_struct};
use crate::grid::{BlockLevel, Region};
use crate::output::Snapshot;
use crate::solvers::Cells;

/// Beyond this, or what the device has free, cells are left out.
const MOST_BYTES: u64 = 1 << 30;
const NO_BRICK: u32 = u32::MAX >> 1;
const HAS_FINER: u32 = 1 << 31;
const ALL: u32 = u32::MAX;

shader_struct! {
    /// See `shaders/output/picture/bricks.wgsl`.
    BrickLevel {
        first_key: vec3i,
        directory: u32,
        keys: vec3u,
        /// Its cells in one of level 0.
        scale: f32,
        /// The last place that has a value.
        last: vec3f,
        spare: u32,
    }
}
shader_struct! {
    /// See `shaders/output/picture/bricks.wgsl`.
    BrickVolume {
        levels: u32,
        channels: u32,
        /// It has one cell in this many along each axis.
        stride: u32,
        bricks: u32,
        /// The planes of symmetry, beyond which the fields are mirror images. Far away where there are none.
        low_mirrors: vec3f,
        spare_0: u32,
        high_mirrors: vec3f,
        spare_1: u32,
        /// For each axis, a bit for each channel whose image has the other sign.
        odd_channels: vec3u,
        spare_2: u32,
        brick_levels: array<BrickLevel, 13>,
    }
}
shader_struct! {
    /// See `shaders/output/picture/fill.wgsl`.
    BrickFill {
        size: vec3u,
        boxes: u32,
        /// The weights of a vector's components; if they are 0, `component` is taken, or the magnitude if that is ALL.
        along: vec3f,
        component: u32,
        components: u32,
        level: u32,
        channel: u32,
        spare: u32,
    }
}

pub type Channel = (Field, FieldPart);

/// A part of the domain that a picture looks at: a box, or only the plane in it with this normal and point.
#[derive(Clone, Copy)]
pub struct ViewedRegion {
    pub bounds: Bounds,
    pub plane: Option<[DVec3; 2]>,
}

impl ViewedRegion {
    fn meets(&self, bounds: &Bounds) -> bool {
        let is_cut = |[normal, point]: [DVec3; 2]| {
            (bounds.center() - point).dot(normal).abs() <= bounds.size().dot(normal.abs()) / 2.0
        };
        self.bounds.overlaps(bounds) && self.plane.is_none_or(is_cut)
    }

    /// The cells that it is interpolated from, if one in `stride` is kept.
    fn region(&self, domain: &Domain, stride: u32) -> Region {
        let mut bounds = self.bounds;
        for [normal, point] in self.plane.iter().filter(|plane| plane[0].abs().max_element() > 1.0 - 1e-12) {
            let axis = normal.abs().max_position();
            bounds.min[axis] = point[axis];
            bounds.max[axis] = point[axis];
        }
        let origin = domain.cell_at(bounds.min).saturating_sub(UVec3::splat(stride)) / stride * stride;
        Region { origin, size: (domain.cell_at(bounds.max) + stride + 1).min(domain.cells) - origin }
    }
}

/// One level's part.
struct LevelPlan<'a> {
    domain: Domain,
    blocks: Option<&'a BlockLevel>,
    /// Those of its blocks that are needed, and of the bricks.
    block_keys: Vec<UVec3>,
    brick_keys: Vec<UVec3>,
}

impl<'a> LevelPlan<'a> {
    fn new(domain: Domain, blocks: Option<&'a BlockLevel>, viewed_regions: &[ViewedRegion], stride: u32) -> Self {
        let side = BLOCK * stride;
        let margin = DVec3::splat(f64::from(stride + 1) * domain.cell);
        let is_needed = |key: UVec3, side: u32| {
            let bounds =
                Bounds::of([key * side, (key + 1) * side].map(|corner| domain.min + corner.as_dvec3() * domain.cell));
            viewed_regions.iter().any(|viewed| viewed.meets(&bounds.grown(margin)))
        };
        let block_keys: Vec<UVec3> =
            blocks.iter().flat_map(|level| &level.keys).copied().filter(|&key| is_needed(key, BLOCK)).collect();
        // A brick also holds the first cells of the blocks after it.
        let bricks_of = |Region { origin, size }: Region| {
            cells_between(origin.saturating_sub(UVec3::ONE) / side, (origin + size - 1) / side + 1)
        };
        let keys: BlockSet = match blocks {
            Some(level) => {
                let is_on_level = |key: &UVec3| stride > 1 || level.refined.contains(key);
                block_keys.iter().flat_map(|&key| bricks_of(level.tiling.region(key))).filter(is_on_level).collect()
            }
            None => viewed_regions.iter().flat_map(|viewed| bricks_of(viewed.region(&domain, stride))).collect(),
        };
        let mut brick_keys: Vec<UVec3> = keys.into_iter().filter(|&key| is_needed(key, side)).collect();
        brick_keys.sort_unstable_by_key(cell_order);
        Self { domain, blocks, block_keys, brick_keys }
    }

    /// A bit for each block round the one at `origin` that its level does not have.
    fn missing_round(&self, origin: UVec3) -> u32 {
        let Some(BlockLevel { tiling, refined, .. }) = self.blocks else { return 0 };
        let size = tiling.region(origin / BLOCK).size.as_ivec3();
        let is_missing = |step: &IVec3| {
            let beyond = origin.as_ivec3() + IVec3::select(step.cmpgt(IVec3::ZERO), size, *step);
            tiling.wrap(beyond).is_some_and(|cell| !refined.contains(&(cell / BLOCK)))
        };
        tiling.steps().filter(is_missing).map(|step| 1 << (step + 1).dot(IVec3::new(1, 3, 9))).sum()
    }
}

/// The box of keys that each level's directory spans. It takes in all that finer levels have.
fn spans(shares: &[LevelPlan]) -> Vec<Region> {
    let mut spans = Vec::new();
    let mut finer = Vec::new();
    for share in shares.iter().rev() {
        finer = finer
            .iter()
            .flat_map(|&key| parents(key))
            .chain(share.brick_keys.iter().copied())
            .collect::<BlockSet>()
            .into_iter()
            .collect();
        let origin = finer.iter().copied().reduce(UVec3::min).unwrap_or_default();
        spans.insert(0, Region { origin, size: finer.iter().fold(origin, |end, &key| end.max(key + 1)) - origin });
    }
    spans
}

/// The bricks one level coarser that one overlaps. They start half a cell further in.
fn parents(key: UVec3) -> impl Iterator<Item = UVec3> {
    cells_between(key.saturating_sub(UVec3::ONE) / 2, key / 2 + 1)
}

fn directory(shares: &[LevelPlan], stride: u32) -> (BrickVolume, Vec<u32>) {
    let mut volume = BrickVolume { levels: shares.len() as u32, stride, ..BrickVolume::default() };
    let mut entries = Vec::new();
    let mut finer = BlockSet::default();
    for (level, (share, span)) in shares.iter().zip(spans(shares)).enumerate().rev() {
        let first = entries.len();
        entries.resize(first + span.count() as usize, NO_BRICK);
        let place = |key: UVec3| first + linear_index(key - span.origin, span.size) as usize;
        (volume.bricks..).zip(&share.brick_keys).for_each(|(brick, &key)| entries[place(key)] = brick);
        finer = finer.into_iter().flat_map(parents).collect();
        finer.iter().for_each(|&key| entries[place(key)] |= HAS_FINER);
        finer.extend(&share.brick_keys);
        volume.bricks += share.brick_keys.len() as u32;
        volume.brick_levels[level] = BrickLevel {
            first_key: span.origin.as_ivec3().into(),
            directory: first as u32,
            keys: span.size.into(),
            scale: (1 << level) as f32,
            last: ((share.domain.cells - 1) / stride).as_vec3().into(),
            spare: 0,
        };
    }
    entries.push(NO_BRICK);
    (volume, entries)
}

pub fn shader(name: &str, dimensions: usize, mut context: serde_json::Value) -> Result<Shader> {
    context["dimensions"] = json!(dimensions);
    Shader::render(&format!("output/picture/{name}"), context)
}

pub struct Bricks {
    pub bindings: Bindings,
    channels: Vec<Channel>,
    count: u64,
}

impl Bricks {
    pub fn gather(
        snapshot: &Snapshot,
        symmetry: &SymmetryPlanes,
        viewed_regions: &[ViewedRegion],
        wanted: impl IntoIterator<Item = Channel>,
    ) -> Result<Self> {
        let gpu = snapshot.solver.gpu();
        let domain = snapshot.domain;
        let mut channels = Vec::new();
        wanted.into_iter().for_each(|channel| channels.extend((!channels.contains(&channel)).then_some(channel)));
        let viewed_regions = &symmetry.fold(viewed_regions, domain);
        let brick_bytes = 4 * 9u64.pow(domain.dimensions as u32) * channels.len().max(1) as u64;
        let levels: Vec<Option<&BlockLevel>> =
            snapshot.solver.hierarchy().map_or(vec![None], |hierarchy| hierarchy.levels.iter().map(Some).collect());
        let mut stride = 1;
        let shares = loop {
            let shares: Vec<LevelPlan> = levels
                .iter()
                .enumerate()
                .map(|(level, &blocks)| LevelPlan::new(domain.on_level(level), blocks, viewed_regions, stride))
                .collect();
            let bytes = brick_bytes * shares.iter().map(|share| share.brick_keys.len() as u64).sum::<u64>();
            let bytes = bytes.max(4 * spans(&shares).iter().map(Region::count).sum::<u64>() + 4);
            let fits = bytes <= MOST_BYTES.min(gpu.limits().binding_bytes) && gpu.room_for(2 * bytes) == 2 * bytes;
            if fits || stride > domain.on_finest_level().cells.max_element() {
                break shares;
            }
            stride += stride.div_ceil(3);
        };
        let (volume, entries) = directory(&shares, stride);
        let [low_mirrors, high_mirrors] = symmetry.in_cells(domain);
        let volume = BrickVolume {
            channels: channels.len().max(1) as u32,
            low_mirrors,
            high_mirrors,
            odd_channels: odd_channels(&channels),
            ..volume
        };
        let bindings = Bindings::default().with_all(&[
            ("volume", &gpu.buffer_of("bricks", &[volume])?),
            ("directory", &gpu.buffer_of("directories of a picture", &entries)?),
            ("cells", &gpu.buffer("cells of a picture", brick_bytes * u64::from(volume.bricks.max(1)))?),
        ]);
        let bricks = Self { bindings, channels, count: volume.bricks.into() };
        for (level, share) in shares.iter().enumerate() {
            match share.blocks {
                Some(_) => bricks.fill(snapshot, share, level, Cells::Blocks(level, &share.block_keys))?,
                None => viewed_regions.iter().try_for_each(|viewed| {
                    bricks.fill(snapshot, share, 0, Cells::Box(viewed.region(domain, stride)))
                })?,
            }
        }
        Ok(bricks)
    }

    fn fill(&self, snapshot: &Snapshot, share: &LevelPlan, level: usize, cells: Cells) -> Result<()> {
        let gpu = snapshot.solver.gpu();
        let kernel = gpu.kernel(&shader("fill", snapshot.domain.dimensions, json!({}))?)?;
        let mut fields = vec![Field::Solid];
        for &(field, _) in &self.channels {
            fields.extend((field != Field::Level && !fields.contains(&field)).then_some(field));
        }
        for field in fields {
            let own = (0..)
                .zip(&self.channels)
                .filter(|(_, channel)| channel.0 == field)
                .map(|(number, channel)| (number, channel.1));
            let targets: Vec<(u32, FieldPart)> =
                if field == Field::Solid { vec![(ALL, FieldPart::Whole)] } else { own.collect() };
            snapshot.solver.stream_field(field, cells, &mut |piece, mut recording| {
                let missing = |origin: UVec3| if field == Field::Solid { share.missing_round(origin) } else { 0 };
                let boxes: Vec<[u32; 4]> =
                    piece.origins.iter().map(|&origin| origin.extend(missing(origin)).into()).collect();
                let bindings =
                    self.bindings.with_all(&[("values", piece.values), ("boxes", &gpu.buffer_of("boxes", &boxes)?)]);
                for &(channel, part) in &targets {
                    let (along, component) = match part {
                        FieldPart::Component(component) => (DVec3::ZERO, component as u32),
                        FieldPart::Along(direction) => (direction, ALL),
                        FieldPart::Whole => (DVec3::ZERO, if field.components() == 1 { 0 } else { ALL }),
                    };
                    let fill = BrickFill {
                        size: piece.size.into(),
                        boxes: boxes.len() as u32,
                        along: along.as_vec3().into(),
                        component,
                        components: field.components() as u32,
                        level: level as u32,
                        channel,
                        spare: 0,
                    };
                    recording.run([&gpu.dispatch(
                        &kernel,
                        &bindings.with("fill", &gpu.buffer_of("delivery", &[fill])?),
                        piece.cells(),
                    )?]);
                }
                gpu.execute(recording).map(drop)
            })?;
        }
        Ok(())
    }

    pub fn channel(&self, channel: Channel) -> u32 {
        self.channels.iter().position(|&own| own == channel).unwrap_or(0) as u32
    }

    /// The range of each channel in each brick of a 3D volume.
    pub fn ranges(&self, gpu: &Gpu) -> Result<Buffer> {
        let count = (self.count * self.channels.len() as u64).max(1);
        let ranges = gpu.buffer("ranges of bricks", 8 * count)?;
        let mut recording = Recording::default();
        recording.run([&gpu.dispatch(
            &gpu.kernel(&shader("ranges", 3, json!({}))?)?,
            &self.bindings.with("ranges", &ranges),
            count,
        )?]);
        gpu.execute(recording).map(|_| ranges)
    }
}
