//! Runs the rays of a picture on the device. See `shaders/output/picture/rays.wgsl`.

use std::time::Instant;

use glam::{UVec2, Vec3};
use serde_json::json;

use super::bricks::{self, Bricks};
use super::canvas::INK;
use super::color_scale::{ColorScale, sorted};
use crate::case::{Colors, Field, Paint};
use crate::error::Result;
use crate::gpu::wgsl::{array, vec3f, vec4u};
use crate::gpu::{Bindings, Buffer, Gpu, Kernel, Recording, Shader, WORKGROUP, fitting_batch, shader_struct};

pub const BODY: Vec3 = Vec3::new(110.0, 110.0, 116.0);
/// The top and the bottom of a view's background.
pub const SKY: [Vec3; 2] = [Vec3::new(38.0, 43.0, 54.0), Vec3::new(13.0, 15.0, 20.0)];
/// The most rays from which a picture chooses its ranges.
const TRIAL_RAYS: f64 = 40_000.0;

shader_struct! {
    /// See `shaders/output/picture/rays.wgsl`.
    Palette {
        low: f32,
        per_unit: f32,
        channel: u32,
        /// 1 if it shows the level, 2 the solid, and 3 if it is centred on zero.
        kind: u32,
    }
}
shader_struct! {
    /// See `shaders/output/picture/rays.wgsl`.
    RenderFrame {
        /// For a slice, the middle of its plane.
        eye: vec3f,
        width: u32,
        forward: vec3f,
        height: u32,
        /// From one pixel to the next.
        right: vec3f,
        /// The first tile of this dispatch.
        first: u32,
        up: vec3f,
        /// Along each side of a pixel. With 0, it writes what one ray finds in place of a colour.
        samples: u32,
        /// The box that is shown.
        low: vec3f,
        iso_value: f32,
        high: vec3f,
        iso_channel: u32,
        /// The plane of the cut, and the cells from one line of its grid to the next.
        normal: vec3f,
        offset: f32,
        grid: f32,
        /// Of the fog at its thickest, over a unit of length.
        opacity: f32,
        radius: f32,
        /// How far from a body its field is read.
        standoff: f32,
        /// The first node and the end of the trees of bodies and of tubes.
        trees: vec4u,
        palettes: array<Palette, 5>,
    }
}

/// `layers` says whether a view has a cut, an isosurface and a fog. A slice has none.
pub fn tracer(dimensions: usize, layers: Option<[bool; 3]>) -> Result<Shader> {
    let [has_cut, has_isosurface, has_volume] = layers.unwrap_or_default();
    let context = json!({
        "is_flat": layers.is_none(), "has_cut": has_cut, "has_isosurface": has_isosurface, "has_volume": has_volume,
        "body": BODY.to_array(), "ink": INK.to_array(), "sky": SKY.map(|color| color.to_array()),
    });
    bricks::shader("trace", dimensions, context)
}

impl Palette {
    /// With no range yet.
    pub fn new(paint: &Paint, bricks: &Bricks) -> Self {
        let kind =
            [Field::Level, Field::Solid].iter().position(|&field| field == paint.field).map_or(0, |n| n as u32 + 1);
        Self { low: 0.0, per_unit: 1.0, channel: bricks.channel((paint.field, paint.part)), kind }
    }
}

pub struct RayCaster<'a> {
    pub gpu: &'a Gpu,
    pub frame: RenderFrame,
    tracer: Kernel,
    bindings: Bindings,
    uniform: Buffer,
    colors: Buffer,
}

impl<'a> RayCaster<'a> {
    /// The frame uses its first `layers` palettes.
    pub fn new(gpu: &'a Gpu, tracer: &Shader, bindings: &Bindings, frame: RenderFrame, layers: usize) -> Result<Self> {
        let uniform = gpu.buffer_of("shot", &[frame])?;
        let colors = gpu.buffer("colour maps", 1024 * layers as u64)?;
        let bindings = bindings.with_all(&[("frame", &uniform), ("colors", &colors)]);
        Ok(Self { gpu, frame, tracer: gpu.kernel(tracer)?, bindings, uniform, colors })
    }

    pub fn set_scale(&mut self, layer: usize, scale: &ColorScale) {
        let palette = &mut self.frame.palettes[layer];
        let (low, high) = scale.range;
        palette.low = low as f32;
        palette.per_unit = (1.0 / (high - low)).min(1e37) as f32;
        if palette.kind == 0 && scale.colors == Colors::Diverging {
            palette.kind = 3;
        }
        let color = |n: u8| scale.color(f64::from(n) / 255.0).round().extend(255.0).to_array().map(|part| part as u8);
        self.gpu.write_at(&self.colors, 1024 * layer as u64, &(0..=255).map(color).collect::<Vec<_>>());
    }

    /// The same frame with few pixels, which finds values.
    fn trial(&self) -> RenderFrame {
        let size = UVec2::new(self.frame.width, self.frame.height).as_dvec2();
        let most = TRIAL_RAYS.min(self.gpu.limits().binding_bytes as f64 / 8.0);
        let fewer = (size * (most / size.element_product()).sqrt().min(1.0)).floor().max(glam::DVec2::ONE);
        let [right, up] = [(self.frame.right, 0), (self.frame.up, 1)]
            .map(|(step, n)| step.map(|part| part * (size / fewer)[n] as f32));
        RenderFrame { width: fewer.x as u32, height: fewer.y as u32, right, up, samples: 0, ..self.frame }
    }

    /// What the tracer writes for each pixel, in rows. It comes back a few tiles at a time.
    fn trace<T: bytemuck::Pod>(&self, frame: RenderFrame) -> Result<Vec<T>> {
        let gpu = self.gpu;
        let tile_bytes = size_of::<T>() as u64 * u64::from(WORKGROUP);
        let across = frame.width.div_ceil(8);
        let most = (gpu.limits().binding_bytes / tile_bytes).clamp(1, 4096);
        let tiles = across * frame.height.div_ceil(8);
        let pixels = gpu.buffer("pixels of a picture", most * tile_bytes)?;
        let bindings = self.bindings.with("pixels", &pixels);
        let mut rows = vec![T::zeroed(); (frame.width * frame.height) as usize];
        let mut first = 0;
        let mut fitting = 256;
        while first < tiles {
            let started = Instant::now();
            let mut recording = Recording::default();
            let batch = fitting.min(most).min((tiles - first).into());
            let threads = batch as u32 * WORKGROUP;
            gpu.write(&self.uniform, &[RenderFrame { first, ..frame }]);
            recording.run([&gpu.dispatch(&self.tracer, &bindings, threads.into())?]);
            recording.read(&pixels, batch * tile_bytes);
            for (n, &pixel) in (0..).zip(gpu.execute(recording)?.take::<T>(threads as usize)) {
                let tile = first + n / WORKGROUP;
                let at = 8 * UVec2::new(tile % across, tile / across) + UVec2::new(n % 8, n / 8 % 8);
                if at.x < frame.width && at.y < frame.height {
                    rows[(at.x + frame.width * at.y) as usize] = pixel;
                }
            }
            // The rows of empty sky are quick, and say little of those that follow: hence `most`.
            first = first + batch as u32;
            fitting = fitting_batch(batch, started.elapsed().as_secs_f64()).max(16);
        }
        Ok(rows)
    }

    /// The values that are in sight on each layer, sorted.
    pub fn values(&self) -> Result<[Vec<f32>; 5]> {
        let seen: Vec<[u32; 2]> = self.trace(self.trial())?;
        Ok([0, 1, 2, 3, 4]
            .map(|layer| sorted(seen.iter().filter(|seen| seen[1] == layer).map(|seen| f32::from_bits(seen[0])))))
    }

    /// The least and the greatest value of a channel along each of some rays, each sorted.
    pub fn peaks(&self, channel: u32) -> Result<[Vec<f32>; 2]> {
        let gpu = self.gpu;
        let frame = RenderFrame { iso_channel: channel, ..self.trial() };
        let mut recording = Recording::default();
        let count = u64::from(frame.width * frame.height);
        let kernel = gpu.kernel(&bricks::shader("peaks", 3, json!({ "is_flat": false }))?)?;
        let peaks = gpu.buffer("peaks", 8 * count)?;
        gpu.write(&self.uniform, &[frame]);
        recording.run([&gpu.dispatch(&kernel, &self.bindings.with("peaks", &peaks), count)?]);
        recording.read(&peaks, peaks.bytes());
        let mut readings = gpu.execute(recording)?;
        let peaks: &[[f32; 2]] = readings.take(count as usize);
        Ok([0, 1].map(|end| sorted(peaks.iter().map(|peak| peak[end]))))
    }

    /// Rows of RGBA from the top.
    pub fn pixels(&self) -> Result<Vec<[u8; 4]>> {
        self.trace(self.frame)
    }
}
