//! Casts the rays of a picture on the device. See `shaders/output/picture/rays.wgsl` and `trace.wgsl`.

use std::mem::offset_of;
use std::time::Instant;

use glam::{DVec2, UVec2, Vec3};
use serde::Serialize;

use super::bricks::Bricks;
use super::canvas::INK;
use super::color_scale::{ColorScale, sorted};
use super::kernels::{PictureContext, pass};
use crate::case::{Colors, Field, Paint};
use crate::error::Result;
use crate::gpu::wgsl::{array, vec2u, vec3f};
use crate::gpu::{Bindings, Buffer, Gpu, Kernel, Recording, WORKGROUP, fitting_batch, shader_struct};

pub const BODY: Vec3 = Vec3::new(110.0, 110.0, 116.0);
/// A view's background runs from one of these to the other.
const SKY_TOP: Vec3 = Vec3::new(38.0, 43.0, 54.0);
pub const SKY_BOTTOM: Vec3 = Vec3::new(13.0, 15.0, 20.0);
/// The most rays from which a picture chooses its ranges. More are slower, and miss fewer small features.
const TRIAL_RAYS: f64 = 40_000.0;
/// The side of the square of pixels that one workgroup traces.
const TILE: u32 = WORKGROUP.isqrt();
const _: () = assert!(TILE * TILE == WORKGROUP);
/// The tiles of a dispatch follow the time that the last one took. Rows of empty sky are quick, and say little of
/// the rows that follow, so there is a limit.
const FIRST_TILES: u64 = 256;
const FEWEST_TILES: u64 = 16;
const MOST_TILES: u64 = 4096;
/// How often a body's field is sought, each time twice as far out.
pub const STANDOFF_TRIES: u32 = 4;
const WORD: usize = size_of::<u32>();
const MAP_COLORS: u32 = 256;
const MAP_BYTES: u64 = MAP_COLORS as u64 * size_of::<Rgba>() as u64;

pub type Rgba = [u8; 4];

/// What one ray of a trial finds: the two words that `trace.wgsl` writes in place of a colour.
#[repr(C)]
#[derive(Clone, Copy, bytemuck::Pod, bytemuck::Zeroable)]
struct TrialSample {
    value: f32,
    layer: u32,
}

/// What a picture can colour with a field, in the order of [`crate::case::View::paints`].
#[derive(Clone, Copy, PartialEq)]
pub enum Layer {
    Slice,
    Isosurface,
    Volume,
    Streamlines,
    Bodies,
}

impl Layer {
    pub const COUNT: usize = 5;
    pub const ALL: [Self; Self::COUNT] = [Self::Slice, Self::Isosurface, Self::Volume, Self::Streamlines, Self::Bodies];

    /// Checkpoints store the automatic ranges under these names.
    pub fn name(self) -> &'static str {
        match self {
            Self::Slice => "slice",
            Self::Isosurface => "isosurface",
            Self::Volume => "volume",
            Self::Streamlines => "streamlines",
            Self::Bodies => "bodies",
        }
    }
}

#[derive(Clone, Copy)]
enum PaletteKind {
    Plain,
    /// It shows the level of the grid.
    Level,
    /// It shows the solid cells.
    Solid,
    /// It is centred on zero.
    Diverging,
}

/// The numbers and colours that `rays.wgsl` and `trace.wgsl` share with this file.
#[derive(Serialize)]
pub struct RayConstants {
    /// The names of the layers, in order.
    layers: [&'static str; Layer::COUNT],
    level_palette: u32,
    solid_palette: u32,
    diverging_palette: u32,
    standoff_tries: u32,
    tile: u32,
    map_colors: u32,
    /// The words of a [`TrialSample`], and the place of each member.
    trial_words: usize,
    trial_value: usize,
    trial_layer: usize,
    body: [f32; 3],
    ink: [f32; 3],
    sky_top: [f32; 3],
    sky_bottom: [f32; 3],
}

impl RayConstants {
    pub fn new() -> Self {
        Self {
            layers: Layer::ALL.map(Layer::name),
            level_palette: PaletteKind::Level as u32,
            solid_palette: PaletteKind::Solid as u32,
            diverging_palette: PaletteKind::Diverging as u32,
            standoff_tries: STANDOFF_TRIES,
            tile: TILE,
            map_colors: MAP_COLORS,
            trial_words: size_of::<TrialSample>() / WORD,
            trial_value: offset_of!(TrialSample, value) / WORD,
            trial_layer: offset_of!(TrialSample, layer) / WORD,
            body: BODY.into(),
            ink: INK.into(),
            sky_top: SKY_TOP.into(),
            sky_bottom: SKY_BOTTOM.into(),
        }
    }
}

shader_struct! {
    /// Maps a channel's value to a position on a colour map: `(value - low) * per_unit`.
    Palette {
        low: f32,
        /// 0 for a layer that is not coloured.
        per_unit: f32,
        channel: u32,
        /// A [`PaletteKind`].
        kind: u32,
    }
}
shader_struct! {
    /// The camera and the layers of one frame. Positions and lengths are in cells of level 0.
    RenderFrame {
        /// For a slice, the middle of its plane.
        eye: vec3f,
        width: u32,
        forward: vec3f,
        height: u32,
        /// The step from one pixel to the next, as is `up`.
        right: vec3f,
        /// The first tile of this dispatch.
        first_tile: u32,
        up: vec3f,
        /// The rays along each side of a pixel. With 0, the kernel writes a [`TrialSample`] in place of a colour.
        samples: u32,
        /// The box that is shown.
        low: vec3f,
        iso_value: f32,
        high: vec3f,
        iso_channel: u32,
        /// The plane of the slice.
        normal: vec3f,
        offset: f32,
        /// The cells from one line of the slice's grid to the next, or 0 for no grid.
        grid_spacing: f32,
        /// The extinction coefficient of the volume rendering where it is densest.
        opacity: f32,
        tube_radius: f32,
        /// How far from a body its field is read.
        standoff: f32,
        /// The first node of each tree, and the end of its last.
        body_nodes: vec2u,
        tube_nodes: vec2u,
        palettes: array<Palette, 5>,
    }
}
shader_struct! {
    /// The least and the greatest value of a channel along one ray.
    RayExtremes {
        least: f32,
        greatest: f32,
    }
}

/// The extremes along each of some rays. Each list is sorted.
pub struct Peaks {
    pub least: Vec<f32>,
    pub greatest: Vec<f32>,
}

impl Palette {
    /// A palette for `paint`, with no range yet.
    pub fn new(paint: &Paint, bricks: &Bricks) -> Self {
        let kind = match paint.field {
            Field::Level => PaletteKind::Level,
            Field::Solid => PaletteKind::Solid,
            _ => PaletteKind::Plain,
        };
        Self { low: 0.0, per_unit: 1.0, channel: bricks.channel((paint.field, paint.part)), kind: kind as u32 }
    }
}

pub struct RayCaster<'a> {
    gpu: &'a Gpu,
    pub frame: RenderFrame,
    tracer: Kernel,
    bindings: Bindings,
    uniform: Buffer,
    colors: Buffer,
}

impl<'a> RayCaster<'a> {
    /// The frame uses its first `layers` palettes.
    pub fn new(gpu: &'a Gpu, tracer: Kernel, bindings: &Bindings, frame: RenderFrame, layers: usize) -> Result<Self> {
        let uniform = gpu.buffer_of("shot", &[frame])?;
        let colors = gpu.buffer("colour maps", MAP_BYTES * layers as u64)?;
        let bindings = bindings.with_all(&[("frame", &uniform), ("colors", &colors)]);
        Ok(Self { gpu, frame, tracer, bindings, uniform, colors })
    }

    pub fn set_scale(&mut self, layer: Layer, scale: &ColorScale) {
        let palette = &mut self.frame.palettes[layer as usize];
        let (low, high) = scale.range;
        palette.low = low as f32;
        palette.per_unit = (1.0 / (high - low)).min(1e37) as f32;
        if palette.kind == PaletteKind::Plain as u32 && scale.colors == Colors::Diverging {
            palette.kind = PaletteKind::Diverging as u32;
        }
        let mut map: Vec<Rgba> = Vec::new();
        for n in 0..MAP_COLORS {
            let color = scale.color(f64::from(n) / f64::from(MAP_COLORS - 1));
            map.push(color.round().extend(255.0).to_array().map(|channel| channel as u8));
        }
        self.gpu.write_at(&self.colors, MAP_BYTES * layer as u64, &map);
    }

    /// This frame with few pixels, for finding the values that are in sight.
    fn trial(&self) -> RenderFrame {
        let size = UVec2::new(self.frame.width, self.frame.height).as_dvec2();
        let rays = TRIAL_RAYS.min(self.gpu.limits().binding_bytes as f64 / size_of::<RayExtremes>() as f64);
        let trial_size = (size * (rays / size.element_product()).sqrt().min(1.0)).floor().max(DVec2::ONE);
        let stretch = (size / trial_size).as_vec2();
        RenderFrame {
            width: trial_size.x as u32,
            height: trial_size.y as u32,
            right: (Vec3::from(self.frame.right) * stretch.x).into(),
            up: (Vec3::from(self.frame.up) * stretch.y).into(),
            samples: 0,
            ..self.frame
        }
    }

    /// What the tracer writes for each pixel, in rows. It comes back a few tiles at a time.
    fn trace<T: bytemuck::Pod>(&self, frame: RenderFrame) -> Result<Vec<T>> {
        let gpu = self.gpu;
        let tile_bytes = size_of::<T>() as u64 * u64::from(WORKGROUP);
        let tiles_across = frame.width.div_ceil(TILE);
        let tiles = tiles_across * frame.height.div_ceil(TILE);
        let capacity = (gpu.limits().binding_bytes / tile_bytes).clamp(1, MOST_TILES);
        let pixels = gpu.buffer("pixels of a picture", capacity * tile_bytes)?;
        let bindings = self.bindings.with("pixels", &pixels);
        let mut rows = vec![T::zeroed(); (frame.width * frame.height) as usize];
        let mut first_tile = 0;
        let mut wanted = FIRST_TILES;
        while first_tile < tiles {
            let started = Instant::now();
            let batch = wanted.min(capacity).min((tiles - first_tile).into());
            let threads = batch as u32 * WORKGROUP;
            gpu.write(&self.uniform, &[RenderFrame { first_tile, ..frame }]);
            let mut recording = Recording::default();
            recording.run([&gpu.dispatch(&self.tracer, &bindings, threads.into())?]);
            recording.read(&pixels, batch * tile_bytes);
            for (n, &pixel) in (0..).zip(gpu.execute(recording)?.take::<T>(threads as usize)) {
                let tile = first_tile + n / WORKGROUP;
                let corner = TILE * UVec2::new(tile % tiles_across, tile / tiles_across);
                let at = corner + UVec2::new(n % TILE, n / TILE % TILE);
                if at.x < frame.width && at.y < frame.height {
                    rows[(at.x + frame.width * at.y) as usize] = pixel;
                }
            }
            first_tile += batch as u32;
            wanted = fitting_batch(batch, started.elapsed().as_secs_f64()).max(FEWEST_TILES);
        }
        Ok(rows)
    }

    /// The values that are in sight on each layer, sorted.
    pub fn values(&self) -> Result<[Vec<f32>; Layer::COUNT]> {
        let samples: Vec<TrialSample> = self.trace(self.trial())?;
        Ok(Layer::ALL.map(|layer| {
            sorted(samples.iter().filter(|sample| sample.layer == layer as u32).map(|sample| sample.value))
        }))
    }

    /// The extremes of `channel` along the rays of a trial.
    pub fn peaks(&self, channel: u32) -> Result<Peaks> {
        let gpu = self.gpu;
        let frame = RenderFrame { iso_channel: channel, ..self.trial() };
        let count = u64::from(frame.width * frame.height);
        let kernel = pass("peaks").compile(gpu, &PictureContext::new(3))?;
        let peaks = gpu.buffer("peaks", size_of::<RayExtremes>() as u64 * count)?;
        gpu.write(&self.uniform, &[frame]);
        let mut recording = Recording::default();
        recording.run([&gpu.dispatch(&kernel, &self.bindings.with("peaks", &peaks), count)?]);
        recording.read(&peaks, peaks.bytes());
        let mut readings = gpu.execute(recording)?;
        let rays: &[RayExtremes] = readings.take(count as usize);
        Ok(Peaks {
            least: sorted(rays.iter().map(|ray| ray.least)),
            greatest: sorted(rays.iter().map(|ray| ray.greatest)),
        })
    }

    /// The picture's rows, from the top.
    pub fn pixels(&self) -> Result<Vec<Rgba>> {
        self.trace(self.frame)
    }
}
