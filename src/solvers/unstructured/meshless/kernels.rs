//! The kernels of a cloud, and the loads that they report.

use std::sync::Arc;

use glam::{DMat2, DVec2, DVec3};
use serde_json::{Map, Value, json};

use super::interpolation::Interpolation;
use super::streaming::Streaming;
use crate::case::{Face, Meshless, Offsets, Side};
use crate::diagnostics::series::Put;
use crate::error::Result;
use crate::geometry::plane::Owner;
use crate::gpu::shader_struct;
use crate::gpu::wgsl::vec2f;
use crate::grid::lattice::Lattice;
use crate::solvers::unstructured::{Discretization, KernelSchedule, ScheduleBuilder, Verdict, WallBody};

/// The owners of wall points are numbered as the faces, and from this on as the bodies.
const BODY: usize = 4;

shader_struct! {
    /// See `shaders/solvers/unstructured/meshless/core.wgsl`.
    MeshlessSetup {
        count: u32,
        tau_minus_half: f32,
        /// One unit of the lattice, in the case's. That of pressure is a change of the density by 1.
        speed: f32,
        acceleration: f32,
        density: f32,
        pressure: f32,
        /// The pressure at which the lattice's density is 1.
        reference_pressure: f32,
        spare: u32,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/meshless/gather_collide.wgsl`.
    MeshlessBatch {
        count: u32,
        /// The points of a stencil.
        width: u32,
    }
}
shader_struct! {
    /// See `shaders/solvers/unstructured/meshless/walls.wgsl`.
    MeshlessWallPoint {
        /// Towards the fluid.
        normal: vec2f,
        /// A bit for each direction that sets out beyond the wall.
        missing: u32,
        owner: u32,
    }
}

pub struct MeshlessDiscretization {
    pub meshless: Meshless,
    pub interpolation: Arc<Interpolation>,
    pub streaming: Streaming,
    pub lattice: Lattice,
    pub bodies: Vec<WallBody>,
    pub setup: MeshlessSetup,
}

impl MeshlessDiscretization {
    /// At a corner, the stricter of two conditions counts, and of two walls the one that rests.
    fn wall_points(&self) -> Vec<MeshlessWallPoint> {
        let cloud = &self.interpolation.cloud;
        let liquid = &self.meshless.liquid;
        let precedence = |owner: &Owner| match *owner {
            Owner::Body(body) => u8::from(liquid.bodies[body].surface.is_some()),
            Owner::Face(side) => match liquid.face(side) {
                Face::Wall { velocity } => u8::from(!velocity.is_zero()),
                Face::Inlet { .. } | Face::FarField { .. } => 2,
                Face::Slip => 4,
                _ => 3,
            },
        };
        let mut owners: Vec<Owner> = cloud.pieces.iter().map(|piece| piece.owner).collect();
        for piece in &cloud.pieces {
            let next = &mut owners[piece.ends[1] as usize];
            *next = std::cmp::min_by_key(*next, piece.owner, precedence);
        }
        let point = |(n, owner): (usize, Owner)| {
            let (owner, normal) = match owner {
                Owner::Face(side) => (side as usize, -side.normal().truncate().as_dvec2()),
                Owner::Body(body) => (BODY + body, cloud.normals[n]),
            };
            MeshlessWallPoint {
                normal: normal.as_vec2().into(),
                missing: self.streaming.rows[n].missing,
                owner: owner as u32,
            }
        };
        owners.into_iter().enumerate().map(point).collect()
    }

    fn context(&self, offsets: &Offsets) -> Value {
        let liquid = &self.meshless.liquid;
        let mut expressions = Map::new();
        let mut owners = Vec::new();
        expressions.insert("acceleration".into(), json!(self.meshless.acceleration.wgsl(offsets)));
        for (n, face) in Side::ALL[..BODY].iter().map(|&side| liquid.face(side)).enumerate() {
            expressions
                .extend(face.velocity().map(|velocity| (format!("velocity_{n}"), json!(velocity.wgsl(offsets)))));
            expressions.extend(
                face.pressure()
                    .map(|pressure| (format!("pressure_{n}"), json!([offsets.gauge(pressure).wgsl(offsets)]))),
            );
            let moves = face.velocity().is_some();
            let imposes_pressure = face.pressure().is_some();
            let slips = matches!(face, Face::Slip);
            owners.push(
                json!({ "n": n, "moves": moves, "imposes_pressure": imposes_pressure, "slips": slips, "pivot": null }),
            );
        }
        for (n, (body, placed)) in (BODY..).zip(liquid.bodies.iter().zip(&self.bodies)) {
            let Some([velocity, spin]) = body.surface.as_deref() else { continue };
            expressions.insert(format!("velocity_{n}"), json!(velocity.wgsl(offsets)));
            expressions.insert(format!("spin_{n}"), json!([spin.0[2].wgsl(offsets)]));
            owners.push(json!({ "n": n, "moves": true, "imposes_pressure": false, "slips": false, "pivot": (placed.pivot - offsets.origin.truncate()).to_array() }));
        }
        let forced = !self.meshless.acceleration.is_zero();
        json!({ "lattice": self.lattice, "forced": forced, "compressible": true, "expressions": expressions, "owners": owners })
    }
}

impl Discretization for MeshlessDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let count = self.setup.count as usize;
        let on_walls = self.interpolation.cloud.normals.len();
        let context = self.context(&builder.offsets);
        let program = &mut builder.program;
        let copies = [0, 1].map(|_| program.zeros("populations", 9 * count));
        let stresses = program.zeros("stresses", 4 * on_walls);
        let common = [
            ("setup", program.table("setup", &[self.setup])),
            ("wall_points", program.table("points on walls", &self.wall_points())),
            ("stresses", stresses),
        ];
        let mut once = |name: &str| {
            let shader = builder.shader(&format!("solvers/unstructured/meshless/{name}"), &[&context]);
            shader.map(|shader| builder.launch_both(&shader, copies, &[&common], count))
        };
        let mut schedule = KernelSchedule {
            start: vec![once("start")?[1]],
            observe: once("observe")?.map(|launch| vec![launch]),
            reports: vec![stresses],
            kept: copies.map(|copy| vec![("populations", copy), ("stresses", stresses)]),
            ..KernelSchedule::default()
        };
        for batch in self.streaming.batches(on_walls, self.meshless.neighbors, builder.limits.binding_bytes) {
            let (sources, weights) = self.streaming.tables(&batch, &self.interpolation);
            let threads = batch.points.len();
            let tables = [
                (
                    "batch",
                    builder
                        .program
                        .table("batch", &[MeshlessBatch { count: threads as u32, width: batch.width as u32 }]),
                ),
                ("sources", builder.program.table("stencils", &sources)),
                ("weights", builder.program.table("weights", &weights)),
            ];
            let variant = json!({ "on_wall": batch.on_wall, "shares_stencil": batch.shares_stencil });
            let shader = builder.shader("solvers/unstructured/meshless/gather_collide", &[&context, &variant])?;
            let launches = builder.launch_both(&shader, copies, &[&common, &tables], threads);
            schedule.step.iter_mut().zip(launches).for_each(|(step, launch)| step.push(launch));
        }
        Ok(schedule)
    }

    fn read(&self, reports: &[Vec<f32>], put: Put) -> Verdict {
        let stress = |point: u32| {
            let words =
                reports.first().map_or([0.0; 3], |all| [0, 1, 2].map(|n| f64::from(all[4 * point as usize + n])));
            DMat2::from_cols_array(&[words[0], words[2], words[2], words[1]])
        };
        let of_body = |body: &WallBody| {
            let mut load = DVec3::ZERO;
            for (ends, &[from, to]) in body.wall.pieces.iter().zip(&body.sides) {
                let area = (to - from).perp() / 2.0;
                for (force, at) in [(stress(ends[0]) * area, from), (stress(ends[1]) * area, to)] {
                    load += force.extend((at - body.pivot).perp_dot(force));
                }
            }
            let size = body.put_load(load, put);
            body.put_motion(body.pivot, DVec2::ZERO, put);
            size
        };
        Verdict { settling: self.bodies.iter().map(of_body).collect(), ..Verdict::default() }
    }
}
