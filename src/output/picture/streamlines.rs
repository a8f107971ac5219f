//! Streamlines, traced on the device.

use glam::{DVec2, DVec3, IVec2, Vec2, Vec3};
use serde_json::json;

use super::Renderer;
use super::bricks::{self, Bricks, Channel};
use super::slice::SlicePlane;
use crate::case::{Field, FieldPart};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::gpu::wgsl::vec3f;
use crate::gpu::{Gpu, Recording, shader_struct};

/// The first channels of the bricks that they are traced in.
pub const VELOCITY: [Channel; 3] = [
    (Field::Velocity, FieldPart::Component(0)),
    (Field::Velocity, FieldPart::Component(1)),
    (Field::Velocity, FieldPart::Component(2)),
];
/// The most points on half of a line.
const POINTS: usize = 256;
/// The lines across the longer side of a slice.
const ACROSS: f32 = 60.0;

shader_struct! {
    /// See `shaders/output/picture/streamlines.wgsl`.
    StreamlineSetup {
        /// The box that lines stay in.
        low: vec3f,
        /// The way from one point of a line to the next, and the steps that it is taken in.
        length: f32,
        high: vec3f,
        steps: u32,
        /// That of the plane which they stay in, or zero.
        normal: vec3f,
        /// Those of half a line.
        points: u32,
    }
}

/// The points downstream and upstream of a seed, each starting with it, as kernels count positions.
pub type Streamline = [Vec<Vec3>; 2];

/// Points are `length` apart. `normal` is that of the plane which they stay in, or zero.
pub fn trace(
    renderer: &Renderer,
    gpu: &Gpu,
    bricks: &Bricks,
    seeds: &[DVec3],
    (bounds, normal, length): (Bounds, DVec3, f64),
) -> Result<Vec<Streamline>> {
    let domain = &renderer.domain;
    let mut lines = Vec::new();
    let bounds = bounds.grown(DVec3::splat(1e-3 * domain.cell));
    let tracing = StreamlineSetup {
        low: renderer.to_grid(bounds.min),
        length: (length / domain.cell) as f32,
        high: renderer.to_grid(bounds.max),
        steps: (length / domain.finest_cell()).ceil().clamp(1.0, 4.0) as u32,
        normal: normal.as_vec3().into(),
        points: POINTS as u32,
    };
    let kernel = gpu.kernel(&bricks::shader("streamlines", domain.dimensions, json!({}))?)?;
    for seeds in seeds.chunks((gpu.limits().binding_bytes as usize / (32 * POINTS)).clamp(1, 512)) {
        let starts: Vec<[f32; 4]> =
            seeds.iter().map(|&seed| Vec3::from(renderer.to_grid(seed)).extend(0.0).into()).collect();
        let points = gpu.buffer("streamlines", (32 * POINTS * seeds.len()) as u64)?;
        let mut recording = Recording::default();
        let buffers = [
            ("tracing", &gpu.buffer_of("tracing", &[tracing])?),
            ("seeds", &gpu.buffer_of("seeds", &starts)?),
            ("points", &points),
        ];
        recording.run([&gpu.dispatch(&kernel, &bricks.bindings.with_all(&buffers), 2 * seeds.len() as u64)?]);
        recording.read(&points, points.bytes());
        let mut readings = gpu.execute(recording)?;
        let mut half = || {
            readings
                .take::<[f32; 4]>(POINTS)
                .iter()
                .take_while(|point| point[3] > 0.0)
                .map(|point| Vec3::from_slice(point))
                .collect()
        };
        lines.extend(seeds.iter().map(|_| [half(), half()]));
    }
    Ok(lines)
}

/// Points that fill a cube of side 1 evenly, however many are taken (Roberts 2018).
pub fn scattered(count: u32) -> impl Iterator<Item = DVec3> {
    (0..count).map(|n| {
        (0.5 + f64::from(n) * DVec3::new(0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3))
            .fract()
    })
}

/// Lines and arrowheads in the pixels of a slice. A line ends where it comes near an earlier one
/// (after Jobard and Lefer 1997), so that they lie about evenly.
pub fn on_slice(renderer: &Renderer, gpu: &Gpu, bricks: &Bricks, slice_plane: &SlicePlane) -> Result<Vec<Vec<Vec2>>> {
    let gap = (slice_plane.size.max_element() as f32 / ACROSS).max(12.0);
    let count = (slice_plane.size.as_vec2().element_product() / (gap * gap)).ceil() as u32;
    let seeds: Vec<DVec3> =
        scattered(count).map(|at| slice_plane.point(DVec2::new(at.x, at.y) * slice_plane.size.as_dvec2())).collect();
    let length = f64::from(gap) / 4.0 * slice_plane.sides()[0].length();
    let traced = trace(renderer, gpu, bricks, &seeds, (slice_plane.viewed.bounds, slice_plane.normal, length))?;

    // Each square of the picture knows the last line through it, and where on that line it is.
    let side = gap / 4.0;
    let mut drawn = Vec::new();
    let squares = (slice_plane.size.as_vec2() / side).as_ivec2() + 1;
    let mut owners = vec![None::<(usize, i32)>; squares.element_product() as usize];
    let square = |at: Vec2, step: IVec2| {
        ((at / side).as_ivec2() + step).clamp(IVec2::ZERO, squares - 1).dot(IVec2::new(1, squares.x)) as usize
    };
    for (number, halves) in traced.iter().enumerate() {
        let mut line = Vec::new();
        let mut marked = Vec::new();
        for (way, half) in [-1, 1].into_iter().zip(halves.iter().rev()) {
            line.reverse();
            line.pop();
            for (n, point) in (0..).zip(half) {
                let at = slice_plane.pixel(renderer.domain.min + point.as_dvec3() * renderer.domain.cell);
                let reach = if n == 0 { 3 } else { 1 };
                let mut round = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| IVec2::new(x, y)));
                if round.any(|step| {
                    owners[square(at, step)]
                        .is_some_and(|(owner, place)| owner != number || (place - way * n).abs() > 8)
                }) {
                    break;
                }
                marked.push(square(at, IVec2::ZERO));
                owners[square(at, IVec2::ZERO)] = Some((number, way * n));
                line.push(at);
            }
        }
        if line.len() < 10 {
            marked.into_iter().for_each(|square| owners[square] = None);
            continue;
        }
        let tip = line[line.len() / 2];
        let back = 6.0 * (line[line.len() / 2 - 1] - line[line.len() / 2]).normalize_or_zero();
        drawn.extend([vec![tip + back + back.perp() / 2.0, tip, tip + back - back.perp() / 2.0], line]);
    }
    Ok(drawn)
}
