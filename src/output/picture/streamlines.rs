//! Streamlines, traced on the device. See `shaders/output/picture/streamlines.wgsl`.

use glam::{DVec3, IVec2, Vec2, Vec3};

use super::Renderer;
use super::bricks::{Bricks, Channel};
use super::canvas::pixels_between;
use super::kernels::{PictureContext, pass};
use super::slice_plane::SlicePlane;
use crate::case::{Field, FieldPart};
use crate::error::Result;
use crate::geometry::Bounds;
use crate::gpu::wgsl::vec3f;
use crate::gpu::{Gpu, Recording, shader_struct};

/// The first channels of the bricks that streamlines are traced in.
pub const VELOCITY: [Channel; 3] = [
    (Field::Velocity, FieldPart::Component(0)),
    (Field::Velocity, FieldPart::Component(1)),
    (Field::Velocity, FieldPart::Component(2)),
];
/// The most points on half of a line.
const POINTS: usize = 256;
/// The most seeds in one dispatch.
const MOST_SEEDS: usize = 512;
/// The lines across the longer side of a slice.
const ACROSS: f32 = 60.0;
/// The least gap between the lines of a slice, in pixels.
const LEAST_GAP: f32 = 12.0;
/// A line of a slice that has fewer points is left out.
const FEWEST_POINTS: usize = 10;
/// A line also stops where it nears a point of its own that is more than this many points away along it.
const LOOP_POINTS: i32 = 8;

shader_struct! {
    /// Positions and lengths are in cells of level 0.
    StreamlineSetup {
        /// The box that lines stay in.
        low: vec3f,
        /// The distance from one point of a line to the next.
        spacing: f32,
        high: vec3f,
        /// The steps of the integrator from one point to the next.
        steps: u32,
        /// The normal of the plane that lines stay in, or zero.
        normal: vec3f,
        /// The most points on half of a line.
        points: u32,
    }
}
shader_struct! {
    StreamlinePoint {
        position: vec3f,
        /// 0 after the end of the line.
        is_reached: u32,
    }
}

/// The points on each side of a seed, in cells of level 0. Both halves start with the seed.
pub struct Streamline {
    pub downstream: Vec<Vec3>,
    pub upstream: Vec<Vec3>,
}

/// Where streamlines may go, and how finely they are traced.
pub struct TraceLimits {
    pub bounds: Bounds,
    /// The normal of the plane that they stay in, or zero.
    pub normal: DVec3,
    /// The distance between their points.
    pub spacing: f64,
}

fn reached(points: &[StreamlinePoint]) -> Vec<Vec3> {
    points.iter().take_while(|point| point.is_reached != 0).map(|point| point.position.into()).collect()
}

pub fn trace(
    renderer: &Renderer,
    gpu: &Gpu,
    bricks: &Bricks,
    seeds: &[DVec3],
    limits: TraceLimits,
) -> Result<Vec<Streamline>> {
    let domain = &renderer.domain;
    let bounds = limits.bounds.grown(DVec3::splat(1e-3 * domain.cell));
    let setup = StreamlineSetup {
        low: renderer.to_grid(bounds.min),
        spacing: (limits.spacing / domain.cell) as f32,
        high: renderer.to_grid(bounds.max),
        steps: (limits.spacing / domain.finest_cell()).ceil().clamp(1.0, 4.0) as u32,
        normal: limits.normal.as_vec3().into(),
        points: POINTS as u32,
    };
    let kernel = pass("streamlines").compile(gpu, &PictureContext::new(domain.dimensions))?;
    let line_bytes = 2 * POINTS * size_of::<StreamlinePoint>();
    let mut lines = Vec::new();
    for seeds in seeds.chunks((gpu.limits().binding_bytes as usize / line_bytes).clamp(1, MOST_SEEDS)) {
        let starts: Vec<[f32; 4]> =
            seeds.iter().map(|&seed| Vec3::from(renderer.to_grid(seed)).extend(0.0).into()).collect();
        let points = gpu.buffer("streamlines", (line_bytes * seeds.len()) as u64)?;
        let bindings = bricks.bindings.with_all(&[
            ("setup", &gpu.buffer_of("tracing", &[setup])?),
            ("seeds", &gpu.buffer_of("seeds", &starts)?),
            ("points", &points),
        ]);
        let mut recording = Recording::default();
        recording.run([&gpu.dispatch(&kernel, &bindings, 2 * seeds.len() as u64)?]);
        recording.read(&points, points.bytes());
        let mut readings = gpu.execute(recording)?;
        for _ in seeds {
            let downstream = reached(readings.take(POINTS));
            let upstream = reached(readings.take(POINTS));
            lines.push(Streamline { downstream, upstream });
        }
    }
    Ok(lines)
}

/// A low-discrepancy sequence: points that fill a cube of side 1 evenly, however many are taken (Roberts 2018).
pub fn low_discrepancy_points(count: u32) -> impl Iterator<Item = DVec3> {
    const STEP: DVec3 = DVec3::new(0.819_172_513_396_164_5, 0.671_043_606_703_789_3, 0.549_700_477_901_970_3);
    (0..count).map(|n| (0.5 + f64::from(n) * STEP).fract())
}

/// A point of a line, numbered from its seed and negative upstream.
#[derive(Clone, Copy)]
struct Visit {
    line: usize,
    point: i32,
}

/// The picture in squares, each of which knows the last line through it.
struct OccupancyGrid {
    /// The side of a square, in pixels.
    side: f32,
    size: IVec2,
    visits: Vec<Option<Visit>>,
    /// The squares that the present line has visited.
    newly_visited: Vec<usize>,
}

impl OccupancyGrid {
    fn new(pixels: IVec2, side: f32) -> Self {
        let size = (pixels.as_vec2() / side).as_ivec2() + 1;
        Self { side, size, visits: vec![None; size.element_product() as usize], newly_visited: Vec::new() }
    }

    /// The square that is `step` from the one that holds the pixel `at`.
    fn index(&self, at: Vec2, step: IVec2) -> usize {
        let square = ((at / self.side).as_ivec2() + step).clamp(IVec2::ZERO, self.size - 1);
        (square.x + self.size.x * square.y) as usize
    }

    /// Whether another line is near, or a far part of this one. A seed needs more room than a line that passes.
    fn is_blocked(&self, at: Vec2, visit: Visit) -> bool {
        let reach = IVec2::splat(if visit.point == 0 { 3 } else { 1 });
        pixels_between(-reach, reach + 1)
            .filter_map(|step| self.visits[self.index(at, step)])
            .any(|other| other.line != visit.line || (other.point - visit.point).abs() > LOOP_POINTS)
    }

    /// Follows half of a line until it is blocked, and returns the pixels up to there.
    /// `direction` is 1 downstream and -1 upstream.
    fn follow(&mut self, line: usize, direction: i32, pixels: impl Iterator<Item = Vec2>) -> Vec<Vec2> {
        let mut accepted = Vec::new();
        for (n, at) in (0..).zip(pixels) {
            let visit = Visit { line, point: direction * n };
            if self.is_blocked(at, visit) {
                break;
            }
            let square = self.index(at, IVec2::ZERO);
            self.visits[square] = Some(visit);
            self.newly_visited.push(square);
            accepted.push(at);
        }
        accepted
    }

    /// Ends the present line. If it is not kept, its squares are free again.
    fn end_line(&mut self, is_kept: bool) {
        if !is_kept {
            for &square in &self.newly_visited {
                self.visits[square] = None;
            }
        }
        self.newly_visited.clear();
    }
}

/// An arrowhead at the middle of `line`.
fn arrowhead(line: &[Vec2]) -> Vec<Vec2> {
    let tip = line[line.len() / 2];
    let back = 6.0 * (line[line.len() / 2 - 1] - tip).normalize_or_zero();
    vec![tip + back + back.perp() / 2.0, tip, tip + back - back.perp() / 2.0]
}

/// Evenly spaced streamlines and their arrowheads, in the pixels of a slice. A line ends where it comes near an
/// earlier one (after Jobard and Lefer 1997).
pub fn on_slice(renderer: &Renderer, gpu: &Gpu, bricks: &Bricks, plane: &SlicePlane) -> Result<Vec<Vec<Vec2>>> {
    let gap = (plane.size.max_element() as f32 / ACROSS).max(LEAST_GAP);
    let count = (plane.size.as_vec2().element_product() / (gap * gap)).ceil() as u32;
    let seeds: Vec<DVec3> =
        low_discrepancy_points(count).map(|at| plane.point(at.truncate() * plane.size.as_dvec2())).collect();
    let spacing = f64::from(gap) / 4.0 * plane.sides()[0].length();
    let limits = TraceLimits { bounds: plane.viewed.bounds, normal: plane.normal, spacing };
    let traced = trace(renderer, gpu, bricks, &seeds, limits)?;

    let pixel = |point: &Vec3| plane.pixel(renderer.domain.min + point.as_dvec3() * renderer.domain.cell);
    let mut occupancy = OccupancyGrid::new(plane.size, gap / 4.0);
    let mut drawn = Vec::new();
    for (number, streamline) in traced.iter().enumerate() {
        let mut line = occupancy.follow(number, -1, streamline.upstream.iter().map(pixel));
        line.reverse();
        // The other half has the seed too.
        line.pop();
        line.extend(occupancy.follow(number, 1, streamline.downstream.iter().map(pixel)));
        let is_kept = line.len() >= FEWEST_POINTS;
        occupancy.end_line(is_kept);
        if is_kept {
            drawn.push(arrowhead(&line));
            drawn.push(line);
        }
    }
    Ok(drawn)
}
