//! A flow case on its grid, checked and ready for a device.

use super::boundary::faces::OpenFace;
use super::extension::Module;
use super::plan::FlowPlan;
use crate::case::Storage;
use crate::error::Result;
use crate::field::{Layout, StorageSpec};
use crate::gpu::Limits;
use crate::grid::Grid;
use crate::solvers::Description;
use std::sync::Arc;

pub struct PlannedFlow {
    pub plan: Arc<FlowPlan>,
    pub modules: Vec<Module>,
    pub faces: Vec<OpenFace>,
    pub storage: StorageSpec,
    pub grid: Grid,
    pub description: Description,
}

impl PlannedFlow {
    /// Refuses a device that cannot hold the fields.
    pub fn check_limits(&self, limits: &Limits) -> Result<()> {
        if self.plan.numerics.storage == Storage::F16 && !limits.f16 {
            let place = self.plan.flow.place.key("numerics").key("storage");
            return Err(place.error("is F16, which this adapter does not have", "use `storage: F32`"));
        }
        Layout::new(&self.storage, &self.grid, limits)?;
        Ok(())
    }
}
