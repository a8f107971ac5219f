//! A physics module while its case is being planned.

use std::sync::Arc;

use glam::DVec3;

use super::capabilities::Capabilities;
use super::physics::Physics;
use crate::case::{Collision, Flow, Problem};
use crate::comm::Communicator;
use crate::error::Result;
use crate::field::FieldSpec;
use crate::geometry::PlacedBody;
use crate::grid::{BlockGrid, Grid};
use crate::solvers::lbm::plan::numerics::Regime;
use crate::solvers::lbm::plan::scales::{CaseGeometry, CharacteristicScales, InputSampler, ModuleScales};
use crate::solvers::lbm::plan::settings::CoreSettings;
use crate::solvers::lbm::plan::time_step::StepLimits;
use crate::solvers::lbm::plan::{ClaimedWalls, FlowPlan, UnfittedBody};

/// A plan in the making.
pub struct Draft<'a> {
    pub problem: &'a Problem,
    pub comm: &'a Communicator,
    pub flow: Flow,
    pub settings: CoreSettings,
    pub warnings: Vec<String>,
}

/// The facts that the choice of a rule for the walls rests on.
pub struct WallSetting<'a> {
    pub regime: &'a Regime,
    pub collision: Collision,
    pub bodies: &'a [PlacedBody],
    /// The direction of the drag.
    pub stream: DVec3,
}

/// The core calls these methods in the order in which they stand, on every rank.
pub trait Setup {
    fn capabilities(&self, problem: &Problem, flow: &Flow) -> Capabilities;

    /// Tells a module that the case did not ask for that it does not work with the rest of the case.
    fn withdraw(&mut self) {}

    /// Changes the core's settings, as far as the text of the case tells. It must be quick at any size.
    fn configure(&mut self, _draft: &mut Draft) -> Result<()> {
        Ok(())
    }

    /// Its per-cell fields. They are asked for after `configure` for an estimate, and again before `finish`.
    fn fields(&self) -> Vec<FieldSpec> {
        Vec::new()
    }

    fn load_geometry(&mut self, _draft: &mut Draft, _geometry: &mut CaseGeometry) -> Result<()> {
        Ok(())
    }

    /// Adds the speeds and pressures that it brings about.
    fn prescribe(&mut self, _flow: &Flow, _sampler: &InputSampler, _scales: &mut ModuleScales) -> Result<()> {
        Ok(())
    }

    /// Refines a grid of blocks where it needs finer cells from the start.
    fn refine(&self, _problem: &Problem, _grid: &mut BlockGrid) {}

    /// Refuses a grid that it cannot work on.
    fn check_grid(&self, _flow: &Flow, _grid: &Grid) -> Result<()> {
        Ok(())
    }

    /// The bodies that it imposes itself. `drag` is the direction that frontal areas face.
    fn unfitted_bodies(&self, _problem: &Problem, _drag: DVec3) -> Vec<UnfittedBody> {
        Vec::new()
    }

    /// Changes the fluid, the reference scales or the choices of numerics in `draft.flow`. `length` is the reference
    /// length, unless it sets another.
    fn adjust_fluid(&mut self, _draft: &mut Draft, _scales: &CharacteristicScales, _length: f64) -> Result<()> {
        Ok(())
    }

    /// If it models the scales that the grid does not resolve: the name of the model, with its constants.
    fn choose_closure(&mut self, _draft: &mut Draft, _regime: &Regime) -> Option<String> {
        None
    }

    /// The walls whose rule it supplies in [`Passes::add_boundaries`](super::Passes::add_boundaries).
    fn claim_walls(&mut self, _draft: &mut Draft, _setting: &WallSetting) -> Result<Option<ClaimedWalls>> {
        Ok(None)
    }

    fn limit_time_step(&mut self, _draft: &Draft, _collision: Collision, _limits: &mut StepLimits) -> Result<()> {
        Ok(())
    }

    /// The numerics are chosen, and `plan.settings` can be changed for the last time. `None` if it has nothing to do.
    fn finish(self: Box<Self>, problem: &Problem, plan: &mut FlowPlan, grid: &Grid)
    -> Result<Option<Arc<dyn Physics>>>;
}
