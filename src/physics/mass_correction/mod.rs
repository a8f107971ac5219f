//! Global mass correction: gives a domain whose mass cannot change the mass that its numerics lose.

use std::sync::Arc;

use serde::Serialize;

use crate::case::{Coupling, Defaults, Flow, Problem};
use crate::diagnostics::Series;
use crate::error::Result;
use crate::geometry::CutLink;
use crate::gpu::{Bindings, Buffer, Gpu, Pass};
use crate::grid::Grid;
use crate::schedule::PeriodicTask;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::extension::{
    Capabilities, Feature, FlowSample, Hook, KernelCode, Passes, Physics, SeriesGroup, Setup, StepBuilder,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::settings::SLOW_FEEDBACK;

/// Where the mass is given back.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
enum CorrectionPlace {
    /// For interpolated and modelled walls, which leak a little.
    AtWalls,
    /// For interpolation between levels and across a sector, for walls on nodes, and for inlets that balance.
    Everywhere,
}

struct CorrectionSetup {
    is_allowed: bool,
}

#[derive(Serialize)]
struct MassCorrection {
    place: CorrectionPlace,
}

#[derive(Clone)]
struct CorrectionPasses {
    place: CorrectionPlace,
    wall_link_weight: Buffer,
}

pub fn setup(_: &Problem, _: &Flow) -> Result<Option<Box<dyn Setup>>> {
    Ok(Some(Box::new(CorrectionSetup { is_allowed: true })))
}

/// `None` if the mass may change, or nothing leaks. Every rank must call it.
fn choose_place(plan: &FlowPlan, grid: &Grid) -> Result<Option<CorrectionPlace>> {
    if plan.path.is_balanced && plan.domain.defaults != Defaults::Release1 {
        return Ok(Some(CorrectionPlace::Everywhere));
    }
    if !plan.flow.is_closed() {
        return Ok(None);
    }
    if plan.coupling == Some(Coupling::Bubble) || plan.has_volume_weights() {
        return Ok(Some(CorrectionPlace::Everywhere));
    }
    let is_leaky = |link: CutLink| {
        plan.claimed_walls.any() || link.fraction != 0.5 || plan.surface_velocities[link.body as usize].is_some()
    };
    let walls_leak = grid.levels().iter().any(|level| level.links().any(is_leaky));
    Ok(plan.partition.comm.any(walls_leak)?.then_some(CorrectionPlace::AtWalls))
}

impl Setup for CorrectionSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("mass_correction", "a correction of the mass", flow.place.clone())
            .requested(false)
            .with_features(Feature::BASIC)
            .with_features(Feature::ADVANCED)
            .with_modules(&["flow_control"])
    }

    fn withdraw(&mut self) {
        self.is_allowed = false;
    }

    fn finish(self: Box<Self>, _: &Problem, plan: &mut FlowPlan, grid: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        if !self.is_allowed {
            return Ok(None);
        }
        let Some(place) = choose_place(plan, grid)? else { return Ok(None) };
        plan.settings.request_feedback(SLOW_FEEDBACK);
        Ok(Some(Arc::new(MassCorrection { place })))
    }
}

impl Physics for MassCorrection {
    fn kernel_code(&self, _: &FlowPlan) -> KernelCode {
        match self.place {
            CorrectionPlace::AtWalls => KernelCode::new(&[Hook::UpdateController, Hook::WallMassSource], self),
            CorrectionPlace::Everywhere => KernelCode::new(&[Hook::UpdateController], self),
        }
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group == SeriesGroup::Last {
            let plan = sample.plan;
            series.put(
                &["mass_added"],
                plan.flow.density * plan.domain.cell_volume() * f64::from(sample.feedback.added_mass),
            );
        }
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, gpu: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        let wall_link_weight = gpu.buffer_of("weight of the wall links", &[1.0f32])?;
        Ok(Some(Box::new(CorrectionPasses { place: self.place, wall_link_weight })))
    }
}

impl Passes for CorrectionPasses {
    fn bindings(&self) -> Bindings {
        Bindings::default().with("wall_link_weight", &self.wall_link_weight)
    }

    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let State { plan, gpu, storage, .. } = step.state;
        if self.place == CorrectionPlace::AtWalls {
            let levels = step.grid.levels();
            let weight: f64 = step
                .boundaries
                .iter()
                .zip(&levels)
                .map(|(boundaries, level)| boundaries.link_weight * level.area())
                .sum();
            gpu.write(&self.wall_link_weight, &[weight.max(1.0) as f32]);
        } else if let Some(interval) = plan.settings.feedback_interval {
            // It follows each round of the feedback, which has found what is missing.
            let work = storage.on_every_cell(&Pass::new("physics/mass_correction/add_mass"), &[])?;
            step.schedule.after_step.push(PeriodicTask { first: 0, interval, work });
        }
        Ok(())
    }
}
