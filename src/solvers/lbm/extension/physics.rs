//! A physics module once the plan is fixed. It needs no device.

use std::sync::Arc;

use glam::DVec3;

use super::hooks::KernelCode;
use super::passes::Passes;
use crate::case::Field;
use crate::diagnostics::{Measurements, Series};
use crate::error::Result;
use crate::gpu::{Gpu, Total};
use crate::schedule::clock::Timing;
use crate::solvers::Description;
use crate::solvers::lbm::device::Feedback;
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::numerics::Numerics;

#[derive(Clone)]
pub struct Module {
    pub name: &'static str,
    pub physics: Arc<dyn Physics>,
}

/// The places among the columns of the history at which modules can add series.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum SeriesGroup {
    /// After the means over the fluid.
    Bulk,
    /// After the loads on the walls.
    Bodies,
    /// After the probes and the planes. This is the usual place.
    Main,
    /// After `lattice_mach`.
    Last,
}

/// One sample, as a module sees it. When only the names of the series are wanted, all measurements are zeros.
pub struct FlowSample<'a> {
    pub plan: &'a FlowPlan,
    /// The numerics of the sample's own step.
    pub numerics: Numerics,
    pub measurements: &'a Measurements,
    pub feedback: Feedback,
    /// The volume of the fluid, in cells of level 0.
    pub volume: f64,
    /// Means over the fluid, in the case's units.
    pub bulk_velocity: DVec3,
    pub dissipation: f64,
}

impl FlowSample<'_> {
    /// The acceleration in `feedback`, in the case's units.
    pub fn feedback_acceleration(&self) -> f64 {
        f64::from(self.feedback.acceleration) / self.numerics.speed_scale / self.numerics.time_step
    }
}

/// The body force at a point in the initial state, in the case's units: the fluid's density times
/// (density - 1) g + density (buoyancy + acceleration).
pub struct InitialForce {
    /// The density there over the fluid's.
    pub density: f64,
    /// What buoyancy acts against.
    pub gravity: DVec3,
    pub buoyancy: DVec3,
    pub acceleration: DVec3,
}

pub trait Physics: Send + Sync {
    fn kernel_code(&self, _plan: &FlowPlan) -> KernelCode {
        KernelCode::default()
    }

    /// Adds its facts, constants and warnings. The core's are there already, and so are the names of all series.
    fn describe(&self, _plan: &FlowPlan, _description: &mut Description) {}

    /// Puts its series of one `group`. Their names must not depend on the measurements.
    fn series(&self, _group: SeriesGroup, _sample: &FlowSample, _series: &mut Series) {}

    /// Puts its series of one probe, from the `values` of [`Hook::Probe`](super::Hook::Probe).
    fn probe_series(&self, _plan: &FlowPlan, _probe: &str, _values: &Total, _series: &mut Series) {}

    /// The time of a sample, if it varies the time step.
    fn timing(&self, _measurements: &Measurements) -> Option<Timing> {
        None
    }

    /// Whether its [`Hook::OutputField`](super::Hook::OutputField) gives `field`.
    fn provides(&self, _field: Field) -> bool {
        false
    }

    /// Adds its force to that which the initial pressure balances. A uniform start is solved for only if some module
    /// has set `has_initial_force`.
    fn initial_force(&self, _plan: &FlowPlan, _point: DVec3, _velocity: DVec3, _force: &mut InitialForce) {}

    /// Its part on a device, if it has passes or buffers of its own, or fields to write.
    fn passes(self: Arc<Self>, _plan: &FlowPlan, _gpu: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(None)
    }
}
