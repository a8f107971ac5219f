//! The scales and the clock of one level, as `shaders/solvers/lbm/units.wgsl` reads them.

use crate::gpu::shader_struct;
use crate::gpu::wgsl::{vec2u, vec3f};

use crate::solvers::lbm::plan::FlowPlan;

shader_struct! {
    /// The scales between the case and the lattice of one level.
    Units {
        /// The lowest corner of the domain, from the origin of `src/case/expr/offsets.rs`.
        origin: vec3f,
        cell: f32,
        time_step: f32,
        /// The factors that take a speed, an acceleration and a pressure from the case's units to the lattice's.
        /// Pressure is a change of density.
        speed: f32,
        acceleration: f32,
        pressure: f32,
        /// The pressure at which the lattice density is 1.
        reference_pressure: f32,
        /// How long inlets take to start.
        ramp: f32,
        /// The molecular relaxation time, less 1/2.
        tau_minus_half: f32,
        /// How long bodies take to stop the fluid that starts out flowing through them.
        body_ramp: f32,
        /// The level of the grid, and the volume of its cell in cells of level 0.
        level: u32,
        volume: f32,
        /// If the step adapts: its length over the nominal one, and the level's step and the time of its last change.
        dt_ratio: f32,
        since: u32,
        epoch: vec2u,
        /// The ticks in a step of level 0, and the time that one lasts.
        step_ticks: u32,
        tick: f32,

    }
}

shader_struct! {
    /// The counters of one level. Checkpoints hold it as it is.
    StepClock {
        /// The low word of the steps done. They are counted only while something depends on the time.
        steps: u32,
        /// The samples in the time means of the cells.
        samples: u32,
        high_steps: u32,
        spare: u32,
    }
}

impl Units {
    /// At the nominal step.
    pub fn new(plan: &FlowPlan, level: usize) -> Self {
        let numerics = &plan.numerics;
        let domain = plan.domain.on_level(level);
        let scale = f64::from(1 << level);
        let time_step = numerics.time_step / scale;
        Self {
            origin: plan.offsets.local(domain.min).as_vec3().to_array(),
            cell: domain.cell as f32,
            time_step: time_step as f32,
            speed: numerics.speed_scale as f32,
            acceleration: (numerics.speed_scale * time_step) as f32,
            pressure: numerics.pressure_scale as f32,
            reference_pressure: plan.reference_pressure_on_device() as f32,
            ramp: numerics.ramp as f32,
            tau_minus_half: (numerics.tau_minus_half * scale) as f32,
            body_ramp: numerics.body_ramp as f32,
            level: level as u32,
            volume: scale.powi(-(domain.dimensions as i32)) as f32,

            dt_ratio: 1.0,
            step_ticks: (numerics.time_step / plan.offsets.tick).round() as u32,
            tick: plan.offsets.tick as f32,
            ..Self::default()
        }
    }
}
