//! The fields that a picture needs, gathered into bricks on the device. See `shaders/output/picture/bricks.wgsl`.

use glam::DVec3;
use serde::Serialize;

use super::brick_directory::{BrickDirectory, BrickLevel, HAS_FINER, LevelPlan, NO_BRICK, ViewedRegion};
use super::kernels::{PictureContext, pass};
use super::symmetry::{SymmetryPlanes, odd_channels};
use crate::case::FINEST_LEVEL;
use crate::case::{Field, FieldPart};
use crate::error::Result;
use crate::geometry::BLOCK;
use crate::gpu::wgsl::{array, vec2f, vec3f, vec3u};
use crate::gpu::{Bindings, Buffer, Gpu, Recording, shader_struct};
use crate::output::Snapshot;
use crate::solvers::Cells;

/// The most memory for the bricks of a picture. Beyond this, or half of what the device has free, cells are left out.
const MOST_BYTES: u64 = 1 << 30;
/// In place of the number of a channel or of a component: all of them.
const ALL: u32 = u32::MAX;

/// The numbers that `bricks.wgsl` and `fill.wgsl` share with the host.
#[derive(Serialize)]
pub struct BrickConstants {
    block: u32,
    no_brick: u32,
    has_finer: u32,
    all: u32,
}

impl BrickConstants {
    pub fn new() -> Self {
        Self { block: BLOCK, no_brick: NO_BRICK, has_finer: HAS_FINER, all: ALL }
    }
}

shader_struct! {
    /// The bricks of all levels. Positions are in cells of level 0.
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
// Does not compile unless there is room for every level that a case may ask for.
const _: fn(BrickVolume) -> [BrickLevel; FINEST_LEVEL as usize + 1] = |volume| volume.brick_levels;

shader_struct! {
    /// One dispatch of `fill.wgsl`: a piece of a field, and the channel that it goes into.
    BrickFill {
        /// The size of each box of the piece, and their number.
        size: vec3u,
        boxes: u32,
        /// The direction that a vector is projected on, or zero for its magnitude. It counts if `component` is `ALL`.
        along: vec3f,
        component: u32,
        components: u32,
        level: u32,
        /// `ALL` for the field `solid`, which marks every channel.
        channel: u32,
        spare: u32,
    }
}
shader_struct! {
    /// One box of a piece of a field.
    FilledBox {
        origin: vec3u,
        /// See [`LevelPlan::missing_neighbors`].
        missing_neighbors: u32,
    }
}

/// One number of a field.
pub type Channel = (Field, FieldPart);

impl BrickFill {
    /// What to take from `field`, and where to put it. The piece is filled in later.
    fn new((field, part): Channel, channel: u32, level: usize) -> Self {
        let component = match part {
            FieldPart::Component(component) => component as u32,
            FieldPart::Whole if field.components() == 1 => 0,
            FieldPart::Whole | FieldPart::Along(_) => ALL,
        };
        let along = if let FieldPart::Along(direction) = part { direction } else { DVec3::ZERO };
        let components = field.components() as u32;
        Self { along: along.as_vec3().into(), component, components, level: level as u32, channel, ..Self::default() }
    }
}

/// The smallest stride at which bricks of `brick_bytes` fit the device, and each level's plan for it.
fn plan_levels<'a>(snapshot: &Snapshot<'a>, regions: &[ViewedRegion], brick_bytes: u64) -> (u32, Vec<LevelPlan<'a>>) {
    let gpu = snapshot.solver.gpu();
    let domain = snapshot.domain;
    let mut stride = 1;
    loop {
        let mut plans = Vec::new();
        if let Some(hierarchy) = snapshot.solver.hierarchy() {
            for (level, blocks) in hierarchy.levels.iter().enumerate() {
                plans.push(LevelPlan::new(domain.on_level(level), Some(blocks), regions, stride));
            }
        } else {
            plans.push(LevelPlan::new(domain.on_level(0), None, regions, stride));
        }
        let bytes = (brick_bytes * plans.iter().map(LevelPlan::bricks).sum::<u64>()).max(BrickDirectory::bytes(&plans));
        let fits = bytes <= MOST_BYTES.min(gpu.limits().binding_bytes) && gpu.room_for(2 * bytes) == 2 * bytes;
        if fits || stride > domain.on_finest_level().cells.max_element() {
            return (stride, plans);
        }
        stride += stride.div_ceil(3);
    }
}

pub struct Bricks {
    pub bindings: Bindings,
    channels: Vec<Channel>,
    count: u64,
}

impl Bricks {
    /// Gathers the `wanted` channels in `regions`, which may reach beyond the planes of `symmetry`.
    pub fn gather(
        snapshot: &Snapshot,
        symmetry: &SymmetryPlanes,
        regions: &[ViewedRegion],
        wanted: impl IntoIterator<Item = Channel>,
    ) -> Result<Self> {
        let gpu = snapshot.solver.gpu();
        let domain = snapshot.domain;
        let mut channels = Vec::new();
        for channel in wanted {
            if !channels.contains(&channel) {
                channels.push(channel);
            }
        }
        let regions = symmetry.fold(regions, domain);
        let cell_bytes = (size_of::<f32>() * channels.len().max(1)) as u64;
        let brick_bytes = cell_bytes * u64::from(BLOCK + 1).pow(domain.dimensions as u32);
        let (stride, plans) = plan_levels(snapshot, &regions, brick_bytes);
        let directory = BrickDirectory::new(&plans, stride);

        let [low_mirrors, high_mirrors] = symmetry.in_cells(domain);
        let mut volume = BrickVolume {
            levels: plans.len() as u32,
            channels: channels.len().max(1) as u32,
            stride,
            bricks: directory.bricks,
            low_mirrors,
            high_mirrors,
            odd_channels: odd_channels(&channels),
            ..BrickVolume::default()
        };
        volume.brick_levels[..plans.len()].copy_from_slice(&directory.levels);
        let bindings = Bindings::default().with_all(&[
            ("volume", &gpu.buffer_of("bricks", &[volume])?),
            ("directory", &gpu.buffer_of("directories of a picture", &directory.entries)?),
            ("cells", &gpu.buffer("cells of a picture", brick_bytes * u64::from(directory.bricks.max(1)))?),
        ]);
        let bricks = Self { bindings, channels, count: directory.bricks.into() };

        for (level, plan) in plans.iter().enumerate() {
            if plan.blocks.is_some() {
                bricks.fill(snapshot, plan, level, Cells::Blocks(level, &plan.block_keys))?;
            } else {
                for region in &regions {
                    bricks.fill(snapshot, plan, level, Cells::Box(region.cells(domain, stride)))?;
                }
            }
        }
        Ok(bricks)
    }

    /// The fields to read from the solver. `solid` comes first, since it marks the cells that the others fill.
    /// The kernels know the `level` without reading it.
    fn fields(&self) -> Vec<Field> {
        let mut fields = vec![Field::Solid];
        for &(field, _) in &self.channels {
            if field != Field::Level && !fields.contains(&field) {
                fields.push(field);
            }
        }
        fields
    }

    /// The dispatches that each piece of `field` takes.
    fn fills_of(&self, field: Field, level: usize) -> Vec<BrickFill> {
        if field == Field::Solid {
            return vec![BrickFill::new((field, FieldPart::Whole), ALL, level)];
        }
        let of_field = (0..).zip(&self.channels).filter(|&(_, &(other, _))| other == field);
        of_field.map(|(number, &channel)| BrickFill::new(channel, number, level)).collect()
    }

    fn fill(&self, snapshot: &Snapshot, plan: &LevelPlan, level: usize, cells: Cells) -> Result<()> {
        let gpu = snapshot.solver.gpu();
        let kernel = pass("fill").compile(gpu, &PictureContext::new(snapshot.domain.dimensions))?;
        for field in self.fields() {
            let fills = self.fills_of(field, level);
            snapshot.solver.stream_field(field, cells, &mut |piece, mut recording| {
                let mut boxes = Vec::new();
                for &origin in piece.origins {
                    let missing_neighbors = if field == Field::Solid { plan.missing_neighbors(origin) } else { 0 };
                    boxes.push(FilledBox { origin: origin.into(), missing_neighbors });
                }
                let bindings =
                    self.bindings.with_all(&[("values", piece.values), ("boxes", &gpu.buffer_of("boxes", &boxes)?)]);
                for &fill in &fills {
                    let fill = BrickFill { size: piece.size.into(), boxes: boxes.len() as u32, ..fill };
                    let bindings = bindings.with("fill", &gpu.buffer_of("delivery", &[fill])?);
                    recording.run([&gpu.dispatch(&kernel, &bindings, piece.cells())?]);
                }
                gpu.execute(recording)?;
                Ok(())
            })?;
        }
        Ok(())
    }

    /// The number of a channel that was gathered.
    pub fn channel(&self, channel: Channel) -> u32 {
        self.channels.iter().position(|&other| other == channel).unwrap_or(0) as u32
    }

    /// The range of each channel in each brick of a 3D volume.
    pub fn ranges(&self, gpu: &Gpu) -> Result<Buffer> {
        let count = (self.count * self.channels.len() as u64).max(1);
        let ranges = gpu.buffer("ranges of bricks", size_of::<vec2f>() as u64 * count)?;
        let kernel = pass("ranges").compile(gpu, &PictureContext::new(3))?;
        let mut recording = Recording::default();
        recording.run([&gpu.dispatch(&kernel, &self.bindings.with("ranges", &ranges), count)?]);
        gpu.execute(recording)?;
        Ok(ranges)
    }
}
