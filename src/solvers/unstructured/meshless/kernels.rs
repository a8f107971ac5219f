//! The passes of a cloud, and the loads on its bodies.

use std::sync::Arc;

use glam::{DMat2, DVec2, DVec3};

use super::cloud::wall_point_count;
use super::context::{BatchPass, FIRST_BODY};
use super::interpolation::Interpolation;
use super::numerics::MeshlessNumerics;
use super::streaming::Streaming;
use crate::case::{DomainBc, Meshless};
use crate::diagnostics::{MeasurementKey, Measurements, Series};
use crate::error::Result;
use crate::geometry::plane::BoundaryOwner;
use crate::gpu::wgsl::vec2f;
use crate::gpu::{Pass, shader_struct};
use crate::grid::lattice::Lattice;
use crate::solvers::unstructured::{
    D2Q9_POPULATIONS, Discretization, KernelSchedule, ScheduleBuilder, WallBody, section, unknowns,
};

const WALL_STRESSES: MeasurementKey = MeasurementKey::new("wall stresses");

shader_struct! {
    MeshlessSetup {
        count: u32,
        tau_minus_half: f32,
        /// The lattice units, in the case's. That of pressure is a change of the density by 1.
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
    /// The size of the tables of one dispatch of `gather_collide.wgsl`.
    MeshlessBatch {
        count: u32,
        /// The points of a stencil.
        width: u32,
    }
}

shader_struct! {
    MeshlessWallPoint {
        /// The normal towards the fluid.
        normal: vec2f,
        /// A bit for each direction whose departure point lies beyond the wall.
        missing: u32,
        /// The number of its boundary condition.
        owner: u32,
    }
}

shader_struct! {
    /// The stress at a wall point in the case's units, with the pressure counted from the reference pressure.
    /// A checkpoint stores these bytes.
    MeshlessWallStress {
        xx: f32,
        yy: f32,
        xy: f32,
        spare: u32,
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

impl MeshlessSetup {
    pub fn new(numerics: &MeshlessNumerics, count: usize, density: f64, reference_pressure: f64) -> Self {
        let speed = numerics.link / numerics.time_step;
        Self {
            count: count as u32,
            tau_minus_half: numerics.tau_minus_half as f32,
            speed: speed as f32,
            acceleration: (speed / numerics.time_step) as f32,
            density: density as f32,
            pressure: (density * speed.powi(2) / 3.0) as f32,
            reference_pressure: reference_pressure as f32,
            spare: 0,
        }
    }
}

fn pass(name: &str) -> Pass {
    Pass::new(&format!("solvers/unstructured/meshless/{name}"))
}

/// The force (x, y) and the torque (z) on a body, by the trapezoid rule along its wall.
fn load_on(body: &WallBody, measurements: &Measurements) -> DVec3 {
    let mut load = DVec3::ZERO;
    for (points, &[from, to]) in body.wall.segments.iter().zip(&body.sides) {
        let area = (to - from).perp() / 2.0;
        for (&point, at) in points.iter().zip([from, to]) {
            let MeshlessWallStress { xx, yy, xy, .. } = measurements.value(WALL_STRESSES, point as usize);
            let force = DMat2::from_cols_array(&[xx, xy, xy, yy].map(f64::from)) * area;
            load += force.extend((at - body.pivot).perp_dot(force));
        }
    }
    load
}

impl MeshlessDiscretization {
    /// Where two boundary conditions meet, the point takes the one with the lower number.
    fn precedence(&self, owner: BoundaryOwner) -> u8 {
        let liquid = &self.meshless.liquid;
        match owner {
            BoundaryOwner::Body(body) if liquid.bodies[body].surface.is_none() => 0,
            BoundaryOwner::Body(_) => 1,
            BoundaryOwner::DomainBc(side) => match liquid.face(side) {
                DomainBc::Wall { velocity } if velocity.is_zero() => 0,
                DomainBc::Wall { .. } => 1,
                DomainBc::Inlet { .. } | DomainBc::FarField { .. } => 2,
                DomainBc::Slip => 4,
                DomainBc::Periodic | DomainBc::PressureInlet { .. } | DomainBc::Outlet { .. } => 3,
            },
        }
    }

    fn wall_points(&self) -> Vec<MeshlessWallPoint> {
        let cloud = &self.interpolation.cloud;
        // Segment n starts at point n.
        let mut owners: Vec<BoundaryOwner> = cloud.pieces.iter().map(|piece| piece.owner).collect();
        for piece in &cloud.pieces {
            let end = piece.ends[1] as usize;
            if self.precedence(piece.owner) < self.precedence(owners[end]) {
                owners[end] = piece.owner;
            }
        }
        let mut points = Vec::new();
        for (point, owner) in owners.into_iter().enumerate() {
            let (owner, normal) = match owner {
                BoundaryOwner::DomainBc(side) => (side as usize, -side.normal().truncate().as_dvec2()),
                BoundaryOwner::Body(body) => (FIRST_BODY + body, cloud.normals[point]),
            };
            let missing = self.streaming.points[point].missing;
            points.push(MeshlessWallPoint { normal: normal.as_vec2().into(), missing, owner: owner as u32 });
        }
        points
    }
}

impl Discretization for MeshlessDiscretization {
    fn schedule(&self, builder: &mut ScheduleBuilder) -> Result<KernelSchedule> {
        let count = self.setup.count as usize;
        let on_walls = wall_point_count(&self.interpolation.cloud);
        let populations = builder.field(unknowns(D2Q9_POPULATIONS, section::POPULATIONS).double_buffered(), count)?;
        let stresses = builder.zeros::<MeshlessWallStress>("stresses", on_walls)?;
        let buffers = [
            ("setup", &builder.table("setup", &[self.setup])?),
            ("wall_points", &builder.table("points on walls", &self.wall_points())?),
            ("stresses", &stresses),
        ];
        let kernels = builder.kernels(&self.context(&builder.offsets), &[&populations], &buffers);

        let mut schedule = KernelSchedule {
            start: kernels.dispatch(&pass("start"), count)?,
            observe: kernels.dispatch(&pass("observe"), count)?,
            ..KernelSchedule::default()
        };
        for batch in self.streaming.batches(on_walls, self.meshless.neighbors, builder.limits().binding_bytes) {
            let size = MeshlessBatch { count: batch.points.len() as u32, width: batch.width as u32 };
            let tables = [
                ("batch", &builder.table("batch", &[size])?),
                ("sources", &builder.table("stencils", &self.streaming.sources(&batch, &self.interpolation))?),
                ("weights", &builder.table("weights", &self.streaming.weights(&batch))?),
            ];
            let variant = BatchPass { on_wall: batch.on_wall, shares_stencil: batch.shares_stencil };
            let gather_collide = pass("gather_collide").with(&variant);
            schedule.step.extend(kernels.with(&tables).dispatch(&gather_collide, batch.points.len())?);
        }
        schedule.monitor.add_buffer(WALL_STRESSES, &stresses);
        schedule.save_field(&populations, 1);
        schedule.save(section::WALL_STRESSES, &stresses);
        Ok(schedule)
    }

    fn write_series(&self, measurements: &Measurements, series: &mut Series) {
        for body in &self.bodies {
            body.put_load(load_on(body, measurements), series);
            body.put_translation(body.pivot, DVec2::ZERO, series);
        }
    }
}
