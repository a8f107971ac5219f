//! A generalised Newtonian fluid, whose viscosity follows the shear rate (Conrad 2015).

pub mod adaptive_step;
mod viscous_range;

use std::sync::Arc;

use serde::Serialize;

use self::viscous_range::{ClippingSums, clipping_sums, tau_range};
use crate::case::{Collision, Flow, Problem, Rheology};
use crate::diagnostics::{MeasurementKey, Series};
use crate::error::Result;
use crate::gpu::Gpu;
use crate::grid::Grid;
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, FlowSample, Hook, KernelCode, Passes, Physics, SeriesGroup, Setup, StepBuilder,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::checks::needs;
use crate::solvers::lbm::plan::scales::CharacteristicScales;
use crate::solvers::lbm::plan::time_step::StepLimits;
use crate::solvers::{Caution, Description};
use crate::words;

const CLIPPING: MeasurementKey = MeasurementKey::new("clipping");
/// The share of the dissipation that clipping may falsify without a warning. Guarded by
/// `a_step_that_clips_the_viscosity_is_warned_of`.
const MOST_FALSE_DISSIPATION: f64 = 0.02;

#[derive(Clone, Copy, Serialize)]
struct NonNewtonian {
    law: Rheology,
    /// See [`tau_range`]. It is known once the collision is.
    range: [f64; 2],
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    match flow.rheology {
        Some(law) => Ok(Some(Box::new(NonNewtonian { law, range: [0.0; 2] }))),
        None if flow.numerics.relaxation_times.is_some() => {
            Err(needs(&flow.place.key("numerics").key("relaxation_times"), "a fluid with a `rheology`"))
        }
        None => Ok(None),
    }
}

impl Setup for NonNewtonian {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("rheology", "a `rheology`", flow.place.key("fluid").key("rheology"))
            .with_features(Feature::BASIC)
            .with_features(&[
                Feature::Ranks,
                Feature::MovingSurfaces,
                Feature::InflowTurbulence,
                Feature::ConservativeCoupling,
                Feature::CounterSlip,
                Feature::MeiOrFilippovaWalls,
            ])
            .with_modules(&[
                "flow_control",
                "mass_correction",
                "rotating_frame",
                "rotational_periodicity",
                "scalar_transport",
                "immersed_boundary",
            ])
            .remedy_for_feature(Feature::HalfPrecision, "use F32: half precision rounds away what it changes in a step")
    }

    fn adjust_fluid(&mut self, draft: &mut Draft, scales: &CharacteristicScales, length: f64) -> Result<()> {
        let shear_rate = scales.reference_speed(&draft.flow)? / length;
        draft.flow.viscosity = self.law.viscosity(shear_rate);
        Ok(())
    }

    fn limit_time_step(&mut self, draft: &Draft, collision: Collision, limits: &mut StepLimits) -> Result<()> {
        let domain = &draft.problem.domain;
        self.range = tau_range(&draft.flow, collision, domain)?;
        let [low, high] = self.range;
        // Most of the fluid is sheared faster than at the reference rate, but some is hardly sheared.
        limits.viscosity = (low * high).sqrt().max(high / 4.0) / 3.0 * domain.cell / domain.finest_cell();
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, _: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        Ok(Some(Arc::new(*self)))
    }
}

impl Physics for NonNewtonian {
    fn kernel_code(&self, _: &FlowPlan) -> KernelCode {
        KernelCode::new(&[Hook::MolecularViscosity], self)
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        let FlowPlan { flow, numerics, .. } = plan;
        let dynamic = flow.density * flow.viscosity;
        let [low, high] =
            self.range.map(|tau_minus_half| words::significant(dynamic * tau_minus_half / numerics.tau_minus_half, 3));
        let rate = words::number(numerics.speed / numerics.length);
        let fact =
            format!("{} at a shear rate of {rate}; this step holds from {low} to {high}", words::number(dynamic));
        description.facts.push(("dynamic viscosity", fact));
        let remedy = if plan.settings.varies_time_step {
            "widen `numerics.relaxation_times`, use `collision: Trt`, or try the other `goal`"
        } else {
            "set `numerics: (adaptive_step: ())`"
        };
        let text = format!("the lattice could not hold all the viscosities, and loads may be off by as much: {remedy}");
        description.cautions.push(Caution { series: "clipped.dissipation", above: MOST_FALSE_DISSIPATION, text });
    }

    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        if group == SeriesGroup::Main {
            let sums: ClippingSums = sample.measurements.sums(CLIPPING);
            series.put(&["clipped", "below"], sums.below / sample.volume);
            series.put(&["clipped", "above"], sums.above / sample.volume);
            series.put(&["clipped", "dissipation"], sums.false_dissipation / sums.dissipation.max(f64::MIN_POSITIVE));
        }
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, _: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(*self)))
    }
}

impl Passes for NonNewtonian {
    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let sums = clipping_sums(step, false)?;
        step.monitor.add_sums(CLIPPING, sums);
        Ok(())
    }
}
