//! The integrals over the fluid that every sample has, and their places among the sums of one kernel.

use glam::DVec3;
use serde::Serialize;

use super::plan::{FlowPlan, SideContext};
use crate::case::Field;
use crate::diagnostics::MeasurementKey;
use crate::gpu::{SumLayout, SumPlaces, sums_struct};

pub const VOLUME_INTEGRALS: MeasurementKey = MeasurementKey::new("volume integrals");

/// A lattice density this far from 1 counts as divergence.
const LARGEST_DELTA_RHO: f64 = 0.6;

sums_struct! {
    /// In the lattice units of level 0. The peak that goes with them is the square of the speed.
    FluidSums {
        excess_mass: f64,
        kinetic_energy: f64,
        dissipation: f64,
        volume: f64,
        velocity: DVec3,
    }
}

sums_struct! {
    /// The distance from an exact solution.
    ErrorSums {
        squared_error: f64,
        squared_exact: f64,
    }
}

sums_struct! {
    /// Integrals over an open face or a plane.
    SectionSums {
        area: f64,
        delta_rho: f64,
        /// Along the axis, whichever way that points.
        flux: f64,
    }
}

/// What `shaders/solvers/lbm/diagnostics/fluid_sums.wgsl` is told as `integrals`.
#[derive(Serialize)]
pub struct IntegralLayout {
    pub fluid: SumPlaces<FluidSums>,
    /// Each has one place if the case gives that exact field, and else none.
    pub velocity_error: SumPlaces<ErrorSums>,
    pub pressure_error: SumPlaces<ErrorSums>,
    open_faces: Vec<SideContext>,
    pub faces: SumPlaces<SectionSums>,
    pub planes: SumPlaces<SectionSums>,
    pub count: usize,
    largest_delta_rho: f64,
}

impl IntegralLayout {
    pub fn new(plan: &FlowPlan) -> Self {
        let open_faces: Vec<SideContext> =
            plan.flow.faces().filter(|(_, face)| face.is_open()).map(|(side, _)| SideContext::of(side)).collect();
        let mut layout = SumLayout::default();
        Self {
            fluid: layout.add(1),
            velocity_error: layout.add(plan.exact.of(Field::Velocity).iter().count()),
            pressure_error: layout.add(plan.exact.of(Field::Pressure).iter().count()),
            faces: layout.add(open_faces.len()),
            planes: layout.add(plan.output.planes.len()),
            count: layout.count,
            open_faces,
            // The module that lets the density vary has a check of its own.
            largest_delta_rho: if plan.settings.has_variable_density { 1e30 } else { LARGEST_DELTA_RHO },
        }
    }
}
