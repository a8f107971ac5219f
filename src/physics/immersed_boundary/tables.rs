//! Bodies and markers as the kernels see them, in the units of the finest level.

use glam::{DQuat, DVec3, IVec3, UVec3};
use rustc_hash::FxHashSet;

use super::body_state::FinestUnits;
use super::prototype::BodyPrototype;
use crate::case::{Flow, Motion, PerAxis, axes_of};
use crate::error::Result;
use crate::geometry::{self, MassMoments};
use crate::gpu::wgsl::{mat2x3f, mat3x3f, padded_vec3f, padded_vec3i, vec3f, vec3i, vec4f};
use crate::gpu::{WORKGROUP, shader_struct};
use crate::words;

/// See `shaders/physics/immersed_boundary/bodies.wgsl`.
pub type Pair = [[f32; 4]; 2];

shader_struct! {
    /// See `shaders/physics/immersed_boundary/bodies.wgsl`.
    Pose {
        cell: vec3i,
        /// 1 once it has left by an open face.
        is_gone: u32,
        fraction: padded_vec3f,
        /// A quaternion, from the body as the case gives it.
        turn: vec4f,
        motion: mat2x3f,
        /// The integral of the spin.
        radians: padded_vec3i,
        radian_fraction: padded_vec3f,
    }
}

shader_struct! {
    /// See `shaders/physics/immersed_boundary/bodies.wgsl`.
    Inertia {
        first: vec3f,
        mass: f32,
        second: mat3x3f,
    }
}

shader_struct! {
    /// See `shaders/physics/immersed_boundary/bodies.wgsl`.
    Body {
        solid: Inertia,
        /// The inertia of the fluid inside it.
        inner: Inertia,
        /// 1 along each axis that is free.
        freedom: mat2x3f,
        stiffness: mat2x3f,
        damping: mat2x3f,
        /// Less the buoyancy.
        weight: vec3f,
        /// FREE, the number of its prescribed motion, or any other if it is fixed.
        mover: u32,
        start: vec3f,
        /// No part of it is further than this from the pivot.
        radius: f32,
        /// The mass that answers a sudden push.
        heft: f32,
        /// The share of the fluid inside that its motion takes to be rigid. The rest is measured, a step late.
        rigidity: f32,
        first_marker: u32,
        markers: u32,
    }
}

shader_struct! {
    /// See `shaders/physics/immersed_boundary/markers.wgsl`.
    Marker {
        /// From the pivot, in the body's own axes and then as it is turned now.
        offset: vec3f,
        area: f32,
        arm: vec3f,
        volume: f32,
        /// The velocity that the fluid should have.
        goal: vec3f,
        body: u32,
        /// From the marker to the first of its cells.
        lead: vec3f,
        /// 1 if there was no room for one of its tiles.
        is_lost: u32,
        /// The force on the fluid for each unit of area, and the weight of its cells that have fluid.
        stress: vec3f,
        wet: f32,
        /// The part of the stress that is not spread yet, and the share of the gains with which it follows the goal.
        change: vec3f,
        grip: f32,
        integral: padded_vec3f,
    }
}

const FIXED: u32 = u32::MAX;
pub const FREE: u32 = u32::MAX - 1;
/// The places in the table of tiles for each one that a body was seen to need. Guarded by
/// `a_flat_plate_has_room_for_its_cells_wherever_it_lies`.
const SPARE_TILES: f64 = 1.6;

#[derive(Default)]
pub struct Tables {
    /// The immersed bodies, then the fitted ones that they may touch.
    pub bodies: Vec<Body>,
    pub poses: Vec<[Pose; 2]>,
    pub markers: Vec<Marker>,
    /// For each immersed body, its workgroups of markers.
    pub runs: Vec<u32>,
    pub tile_places: u64,
    /// For each prototype, the area of its surface over that of its markers, which lie under it.
    pub area_ratios: Vec<f64>,
}

/// The cells of a tile along each axis: one workgroup.
pub fn tile(dimensions: usize) -> UVec3 {
    if dimensions == 2 { UVec3::new(8, 8, 1) } else { UVec3::splat(4) }
}

pub fn padded(vector: DVec3) -> [f32; 4] {
    vector.as_vec3().extend(0.0).to_array()
}

fn pair(parts: PerAxis, [linear, angular]: [f64; 2]) -> Pair {
    [padded(parts[0] * linear), padded(parts[1] * angular)]
}

impl Inertia {
    /// `spread` is in cells.
    fn new(spread: MassMoments) -> Self {
        let second = [0, 1, 2].map(|axis| padded(spread.inertia().col(axis)));
        Self { first: spread.first.as_vec3().to_array(), mass: spread.amount as f32, second }
    }
}

/// The most tiles that `markers` reach into, over poses of every kind that the body can have.
fn most_tiles(markers: &[Marker], dimensions: usize, turns: bool, width: u32) -> usize {
    let axes = axes_of(dimensions);
    let tile = tile(dimensions).as_dvec3();
    let in_pose = |n: u32| {
        // The first poses slide the body through a tile, so that each flat side comes to lie across an edge.
        let [a, b, c] = [2.0, 3.0, 5.0].map(|prime: f64| (f64::from(n) * prime.sqrt()).fract());
        let axis = if dimensions == 2 { DVec3::Z * a } else { DVec3::new(a, b, c) };
        let (rotation, shift) = match f64::from(n) {
            cells if cells < tile.x => (DQuat::IDENTITY, DVec3::splat(cells)),
            _ => (DQuat::from_scaled_axis(3.0 * axis), DVec3::new(b, c, a) * tile),
        };
        let mut tiles = FxHashSet::<IVec3>::default();
        for marker in markers {
            let at = rotation * glam::Vec3::from(marker.offset).as_dvec3() + shift;
            let first = (at - f64::from(width) / 2.0).floor() + 1.0;
            let [low, high] = [first, first + f64::from(width - 1)].map(|cell| (cell * axes / tile).floor().as_ivec3());
            let steps = geometry::cells_between(UVec3::ZERO, (high - low + 1).as_uvec3());
            tiles.extend(steps.map(|step| low + step.as_ivec3()));
        }
        tiles.len()
    };
    (0..tile.x as u32 + if turns { 8 } else { 0 }).map(in_pose).max().unwrap_or(0)
}

/// Refuses springs and dampers that one step cannot follow.
fn check_springs(prototype: &BodyPrototype, body: &Body, heft: &Inertia) -> Result<()> {
    for (part, name) in ["spring", "torsion"].into_iter().enumerate() {
        for axis in (0..3).filter(|&axis| body.freedom[part][axis] > 0.0) {
            let inertia = if part == 0 { heft.mass } else { heft.second[axis][axis] };
            let excess =
                ((body.stiffness[part][axis] / inertia).sqrt() / 0.1).max(body.damping[part][axis] / inertia / 0.5);
            if excess > 1.0 {
                let remedy = format!(
                    "soften it, lock the axis, or make the step {} times shorter with `numerics.lattice_speed`",
                    words::significant(1.05 * f64::from(excess), 2)
                );
                return Err(prototype.place().key("motion").key(name).error("is too stiff for the time step", remedy));
            }
        }
    }
    Ok(())
}

impl Tables {
    /// A body that starts with its pivot at `point`.
    fn add_body(&mut self, body: Body, point: DVec3, motion: Pair, units: &FinestUnits) {
        let at = units.domain.in_cells(point);
        let cell = at.round().as_ivec3().to_array();
        let fraction = padded(at - at.round());
        self.poses.push([Pose { cell, fraction, turn: [0.0, 0.0, 0.0, 1.0], motion, ..Pose::default() }; 2]);
        self.bodies.push(Body { start: at.as_vec3().to_array(), ..body });
    }

    /// A fitted body that reaches `radius` from `point`.
    pub fn add_obstacle(&mut self, point: DVec3, radius: f64, units: &FinestUnits) {
        let body = Body { mover: FIXED, radius: (radius / units.domain.cell) as f32, ..Body::default() };
        self.add_body(body, point, Pair::default(), units);
    }

    /// Every copy of prototype number `number`, with markers `depth` cells under its surface. Returns how many each has.
    pub fn add_prototype(
        &mut self,
        number: usize,
        prototype: &BodyPrototype,
        flow: &Flow,
        units: &FinestUnits,
        depth: f64,
    ) -> Result<usize> {
        let immersion = &flow.numerics.immersed;
        let motion = &prototype.body.motion;
        let &FinestUnits { time_step, domain, .. } = units;
        let cell = domain.cell;
        let volume = domain.cell_volume();
        let depth = if prototype.is_shell { 0.0 } else { depth * cell };
        let patches = geometry::markers(&prototype.solid, &prototype.surface_samples, immersion.spacing * cell, depth);
        let on_surface =
            || patches.iter().map(|patch| ((patch.point - prototype.pivot) / cell, patch.area * cell / volume));
        let at = |offset: DVec3| Marker { offset: offset.as_vec3().to_array(), ..Marker::default() };
        let inside = prototype
            .inner_points
            .iter()
            .map(|&(point, part)| Marker { volume: (part / volume) as f32, ..at(point / cell) });
        let mut markers: Vec<Marker> =
            on_surface().map(|(offset, area)| Marker { area: area as f32, ..at(offset) }).chain(inside).collect();
        let tiles = most_tiles(&markers, domain.dimensions, !motion.is_fixed(), immersion.kernel.width());
        markers.resize(markers.len().next_multiple_of(WORKGROUP as usize), Marker::default());

        let matter = MassMoments {
            first: prototype.matter.first / cell,
            second: prototype.matter.second / (cell * cell),
            ..prototype.matter
        }
        .times(1.0 / volume);
        let mut body = Body {
            inner: Inertia::new(matter.times(if prototype.inner_points.is_empty() { 0.0 } else { 1.0 })),
            markers: markers.len() as u32,
            mover: if matches!(motion, Motion::Prescribed { .. }) { number as u32 } else { FIXED },
            radius: (prototype.radius / cell) as f32,
            ..Body::default()
        };
        if let Some(free) = motion.free() {
            let per_length = cell / units.force();
            let per_radian = 1.0 / units.force() / cell;
            let solid = matter.times(prototype.mass() / prototype.matter.amount / flow.density);
            let surface = MassMoments::of(on_surface());
            // `held` is the mass that the markers' force stands for within a step. The body's mass less that of the
            // rigid fluid is stable down to minus half of it.
            let held = immersion.forcing.gain() * surface.amount;
            let inner = f64::from(body.inner.mass);
            let rigid = inner.min(solid.amount + 0.3 * held);
            let layer = (rigid + surface.amount).min(0.8 * held);
            let heft = solid.times((1.0 - rigid / solid.amount).max(0.0)).plus(surface.times(layer / surface.amount));
            body = Body {
                solid: Inertia::new(solid),
                heft: heft.amount as f32,
                rigidity: (rigid / inner.max(1e-30)) as f32,
                freedom: pair(free.freedom, [1.0; 2]),
                stiffness: pair(free.stiffness, [per_length, per_radian]),
                damping: pair(free.damping, [per_length / time_step, per_radian / time_step]),
                weight: (prototype.excess_weight(flow) / units.force()).as_vec3().to_array(),
                mover: FREE,
                ..body
            };
            check_springs(prototype, &body, &Inertia::new(heft))?;
        }
        for (_, shift) in &prototype.body.copies {
            let owner = self.bodies.len() as u32;
            body.first_marker = self.markers.len() as u32;
            self.markers.extend(markers.iter().map(|&marker| Marker { body: owner, ..marker }));
            self.runs.push(markers.len() as u32 / WORKGROUP);
            self.tile_places += (SPARE_TILES * tiles as f64) as u64 + 8;
            self.add_body(body, prototype.pivot + shift, pair(motion.at(0.0), [time_step / cell, time_step]), units);
        }
        let all = ((domain.cells + tile(domain.dimensions) - 1) / tile(domain.dimensions)).as_dvec3().element_product();
        self.tile_places = self.tile_places.min((1.3 * all) as u64 + 1);
        self.area_ratios
            .push(prototype.surface_samples.surface().amount / patches.iter().map(|patch| patch.area).sum::<f64>());
        Ok(patches.len())
    }
}
