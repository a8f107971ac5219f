//! A frame of reference that turns at a constant rate: the Coriolis force, and the centrifugal one.

use std::sync::Arc;

use glam::DVec3;
use serde::Serialize;

use crate::case::{Collision, Flow, Problem, RotatingFrame};
use crate::error::Result;
use crate::grid::Grid;
use crate::solvers::lbm::extension::{Capabilities, Draft, Feature, Hook, InitialForce, KernelCode, Physics, Setup};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::checks::wetted_face;
use crate::solvers::lbm::plan::scales::largest;
use crate::solvers::lbm::plan::scales::{InputSampler, ModuleScales};
use crate::solvers::lbm::plan::time_step::StepLimits;

/// The most radians that an inertial wave, of frequency 2 W, advances in a default step. Guarded by
/// `free_fluid_goes_round_an_inertial_circle`.
const MOST_PHASE: f64 = 0.05;

struct Frame(RotatingFrame);

#[derive(Serialize)]
struct FrameContext {
    spin: [f64; 3],
    through: [f64; 3],
    centrifugal: bool,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    let Some(frame) = flow.frame else { return Ok(None) };
    Ok(Some(Box::new(Frame(frame))))
}

impl Frame {
    /// The periodic axes along which the centrifugal force flings the fluid, which must not reach their faces.
    fn flung_axes(&self, flow: &Flow) -> Vec<usize> {
        let is_across = |axis: usize| self.0.centrifugal && self.0.spin.cross(DVec3::AXES[axis]) != DVec3::ZERO;
        (0..3).filter(|&axis| flow.is_periodic(axis) && is_across(axis)).collect()
    }
}

impl Setup for Frame {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("rotating_frame", "a `frame`", flow.place.key("frame"))
            .with_features(Feature::BASIC)
            .with_features(Feature::ADVANCED)
            .with_modules(&["flow_control", "mass_correction"])
            .remedy_for_module("immersed_boundary", "give them fitted walls; a `surface` can move")
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let settings = &mut draft.settings;
        settings.is_forced = true;
        settings.has_initial_force = true;
        settings.has_moving_frame = true;
        settings.enclosed_axes.extend(self.flung_axes(&draft.flow));
        Ok(())
    }

    fn prescribe(&mut self, _: &Flow, sampler: &InputSampler, scales: &mut ModuleScales) -> Result<()> {
        if !self.0.centrifugal {
            return Ok(());
        }
        let in_fluid = sampler.domain.sample_points(None, 33).into_iter().filter(|&point| sampler.is_in_fluid(point));
        let velocities: Vec<DVec3> = in_fluid.map(|point| self.0.spin.cross(point - self.0.through)).collect();
        let tip_speed = largest(&velocities);
        scales.centrifugal_speed = tip_speed;
        scales.peak_speed = scales.peak_speed.max(tip_speed);
        scales.head = scales.head.max(tip_speed.powi(2) / 2.0);
        Ok(())
    }

    fn check_grid(&self, flow: &Flow, grid: &Grid) -> Result<()> {
        // A sector has a better remedy for fluid on these faces.
        if flow.wedge().is_none()
            && let Some(side) = wetted_face(grid, &self.flung_axes(flow))?
        {
            let remedy = "enclose the fluid with walls or a body, or set `centrifugal: false`";
            return Err(flow
                .place
                .key("frame")
                .error(format!("flings fluid through the periodic face {side:?}"), remedy));
        }
        Ok(())
    }

    fn limit_time_step(&mut self, _: &Draft, _: Collision, limits: &mut StepLimits) -> Result<()> {
        limits.at_most(MOST_PHASE / (2.0 * self.0.spin.length()));
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, _: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        Ok(Some(Arc::new(*self)))
    }
}

impl Physics for Frame {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        let RotatingFrame { spin, through, centrifugal } = self.0;
        let context =
            FrameContext { spin: spin.to_array(), through: plan.offsets.local(through).to_array(), centrifugal };
        KernelCode::new(&[Hook::StateAcceleration, Hook::Gravity, Hook::FrameVelocity], &context)
    }

    fn initial_force(&self, _: &FlowPlan, point: DVec3, velocity: DVec3, force: &mut InitialForce) {
        force.gravity += self.0.outwards(point);
        force.acceleration += self.0.acceleration(point, velocity);
    }
}
