//! The record in which the state of a cell passes from one kernel to another.

use serde::Serialize;

use crate::solvers::lbm::plan::FlowPlan;

/// The velocity, the density, and the five components of a strain rate that has no trace.
const FLOW_NUMBERS: usize = 9;

/// The parameters of every pass that includes `shaders/solvers/lbm/refinement/cell_state.wgsl`.
#[derive(Clone, Copy, Serialize)]
pub struct StateRecord {
    keeps_higher_moments: bool,
    /// The vectors of four numbers that the flow takes, and that the whole record does.
    flow_vectors: usize,
    vectors: usize,
}

impl StateRecord {
    /// A record with all that the collision keeps from step to step.
    pub fn whole(plan: &FlowPlan) -> Self {
        Self::new(plan, plan.numerics.collision.keeps_higher_moments())
    }

    /// A record with no moment above the stress.
    pub fn up_to_stress(plan: &FlowPlan) -> Self {
        Self::new(plan, false)
    }

    fn new(plan: &FlowPlan, keeps_higher_moments: bool) -> Self {
        let higher = if keeps_higher_moments { plan.lattice.directions.len() - 1 } else { 0 };
        let flow_vectors = (FLOW_NUMBERS + higher).div_ceil(4);
        Self { keeps_higher_moments, flow_vectors, vectors: flow_vectors + plan.settings.transported.len() }
    }

    pub fn bytes(&self) -> usize {
        size_of::<[f32; 4]>() * self.vectors
    }
}
