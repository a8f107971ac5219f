//! A body force that holds the mean velocity in a box of cells, set on the device by a PI controller.

use std::sync::Arc;

use serde::Serialize;

use crate::case::{Flow, FlowControl, Problem};
use crate::diagnostics::Series;
use crate::error::Result;
use crate::gpu::{SumPlaces, sums_struct};
use crate::grid::{Grid, Level, Region};
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, FlowSample, Hook, KernelCode, Physics, SeriesGroup, Setup,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::scales::{InputSampler, ModuleScales};
use crate::solvers::lbm::plan::settings::FAST_FEEDBACK;
use crate::words;

sums_struct! {
    /// Over the box, in lattice units.
    ControlledSums {
        volume: f64,
        speed: f64,
    }
}

struct ControlSetup(FlowControl);

#[derive(Serialize)]
struct Controller {
    direction: [f64; 3],
    speed: f64,
    /// The first cell of the box on level 0, and the one after its last.
    min: [u32; 3],
    max: [u32; 3],
    sums: SumPlaces<ControlledSums>,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    let Some(control) = flow.control else { return Ok(None) };
    Ok(Some(Box::new(ControlSetup(control))))
}

impl Setup for ControlSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("flow_control", "`flow_control`", flow.place.key("flow_control"))
            .with_features(Feature::BASIC)
            .with_features(Feature::ADVANCED)
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let settings = &mut draft.settings;
        settings.is_forced = true;
        settings.driven_axes.extend((0..3).filter(|&axis| self.0.velocity[axis] != 0.0));
        settings.request_feedback(FAST_FEEDBACK);
        Ok(())
    }

    fn prescribe(&mut self, _: &Flow, _: &InputSampler, scales: &mut ModuleScales) -> Result<()> {
        scales.peak_speed = scales.peak_speed.max(self.0.velocity.length());
        scales.driven_stream = Some(self.0.velocity.normalize());
        Ok(())
    }

    fn check_grid(&self, flow: &Flow, grid: &Grid) -> Result<()> {
        let control = self.0;
        let levels = grid.levels();
        let region = Region { origin: control.min, size: control.max - control.min };
        let domain = levels[0].domain;
        let has_fluid =
            |level: &Level| level.active_in(region.finer(level.number, level.tiling().axes)).next().is_some();
        if grid.partition().comm.any(levels.iter().any(has_fluid))? {
            return Ok(());
        }
        let first = words::point(domain.center(control.min), domain.dimensions);
        Err(flow
            .place
            .key("flow_control")
            .error("holds no fluid", format!("its first cell is at {first}; move it out of the bodies")))
    }

    fn finish(self: Box<Self>, _: &Problem, plan: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let FlowControl { velocity, min, max } = self.0;
        Ok(Some(Arc::new(Controller {
            direction: velocity.normalize().to_array(),
            speed: velocity.length(),
            min: min.to_array(),
            max: max.to_array(),
            sums: plan.settings.controller_sums.add(1),
        })))
    }
}

impl Physics for Controller {
    fn kernel_code(&self, _: &FlowPlan) -> KernelCode {
        KernelCode::new(&[Hook::Acceleration, Hook::ControllerSums, Hook::UpdateController], self)
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group == SeriesGroup::Bulk {
            series.put(&["flow_control", "speed"], f64::from(sample.feedback.speed) / sample.numerics.speed_scale);
            series.put(&["flow_control", "acceleration"], sample.feedback_acceleration());
        }
    }
}
