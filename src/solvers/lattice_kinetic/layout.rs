//! The fields of the lattice kinetic scheme, as `shaders/solvers/lattice_kinetic/state.wgsl` reads them.

use serde::Serialize;

use crate::case::Flow;
use crate::field::{FieldSpec, Precision};
use crate::solvers::lbm::standalone::STATE_SECTION;

/// The numbers that a cell has of each kind.
#[derive(Clone, Copy, Serialize)]
pub struct CellLayout {
    /// For the fluid or for one scalar: a number, and the components of a vector.
    pub per_quantity: u64,
    pub state: u64,
    /// What is prepared for a step: as many as the state has, and then the strain rate.
    pub prepared: u64,
}

impl CellLayout {
    pub fn new(flow: &Flow, dimensions: usize) -> Self {
        let dimensions = dimensions as u64;
        let per_quantity = 1 + dimensions;
        let state = per_quantity * (1 + flow.scalars.len() as u64);
        Self { per_quantity, state, prepared: state + dimensions * (dimensions + 1) / 2 }
    }

    /// The state, and what is prepared for a step.
    pub fn fields(&self) -> [FieldSpec; 2] {
        [
            FieldSpec::new("state", self.state as u32, Precision::F32).saved_as(STATE_SECTION),
            FieldSpec::new("prepared", self.prepared as u32, Precision::F32),
        ]
    }
}
