//! What the device tells of each immersed body, in the case's units.

use glam::{DQuat, DVec3, IVec3, Quat, Vec3};
use serde::Serialize;

use super::tables::Pose;
use crate::case::{Domain, PerAxis};
use crate::gpu::shader_struct;
use crate::gpu::wgsl::{mat2x3f, vec3f};

shader_struct! {
    /// See `shaders/physics/immersed_boundary/bodies.wgsl`.
    RigidBodyStateGpu {
        /// What the host reports.
        pose: Pose,
        load: mat2x3f,
        velocity: vec3f,
        slip: f32,
        /// From the last step: the markers' load; the momentum of the fluid inside if it were rigid, and the rest of it.
        push: mat2x3f,
        rigid: mat2x3f,
        drift: mat2x3f,
        /// The momentum that a free body has been given and that its motion does not hold yet, but for this step's markers.
        owed: mat2x3f,
        /// The change of its motion in the last pass.
        change: mat2x3f,
        /// The force of its weight, springs and contacts.
        outer: vec3f,
        steps: u32,
        fault: u32,
        /// The step in which it left.
        last_step: u32,
        /// Its mass less that of the rigid fluid, as a share of its mass.
        net: f32,
        spare: u32,
        /// The angular momentum of `drift`, smoothed once and twice.
        swirl: mat2x3f,
    }
}

/// The values of [`RigidBodyStateGpu::fault`] other than 0. Of several, the highest is kept.
#[derive(Serialize)]
pub struct FaultCodes {
    meets_ghost: u32,
    is_lost: u32,
    not_a_number: u32,
}

pub const FAULTS: FaultCodes = FaultCodes { meets_ghost: 1, is_lost: 2, not_a_number: 3 };

/// The units of the finest level.
#[derive(Clone, Copy, Debug)]
pub struct FinestUnits {
    pub domain: Domain,
    pub time_step: f64,
    pub density: f64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct RigidBodyState {
    /// The position of the pivot. It goes on past a periodic face.
    pub position: DVec3,
    pub rotation: DQuat,
    /// The velocity and the spin.
    pub motion: PerAxis,
    /// The integral of the spin.
    pub angle: DVec3,
    /// The force and the torque of the fluid.
    pub load: PerAxis,
    /// The root mean square over the markers.
    pub slip: f64,
    /// When it left by an open face.
    pub left_at: Option<f64>,
    pub fault: Option<&'static str>,
}

fn vector(padded: &[f32]) -> DVec3 {
    Vec3::from_slice(padded).as_dvec3()
}

impl FinestUnits {
    pub fn force(&self) -> f64 {
        self.density * self.domain.cell_volume() * self.domain.cell / self.time_step.powi(2)
    }

    pub fn in_case_units(&self, body_state: &RigidBodyStateGpu) -> RigidBodyState {
        let pose = &body_state.pose;
        let cell = self.domain.cell;
        let speed = self.domain.cell / self.time_step;
        let at = IVec3::from(pose.cell).as_dvec3() + vector(&pose.fraction);
        RigidBodyState {
            position: self.domain.min + (at + 0.5) * cell,
            rotation: Quat::from_array(pose.turn).as_dquat().normalize(),
            motion: [vector(&body_state.velocity) * speed, vector(&pose.motion[1]) / self.time_step],
            angle: IVec3::from_slice(&pose.radians).as_dvec3() + vector(&pose.radian_fraction),
            load: [vector(&body_state.load[0]) * self.force(), vector(&body_state.load[1]) * self.force() * cell],
            slip: f64::from(body_state.slip) * speed,
            left_at: (pose.is_gone == 1).then(|| f64::from(body_state.last_step) * self.time_step),
            fault: match body_state.fault {
                0 => None,
                code if code == FAULTS.meets_ghost => Some("an immersed body outran the finest level"),
                code if code == FAULTS.is_lost => Some("the markers of an immersed body found no room for their cells"),
                _ => Some("an expression in the `motion` of a body stopped being a number"),
            },
        }
    }
}
