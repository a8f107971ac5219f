//! Running statistics in every cell: time means, Reynolds stresses, and the uncertainty of the means by batches.

use std::sync::Arc;

use serde::Serialize;

use crate::case::{Field, Flow, Problem};
use crate::error::Result;
use crate::field::{FieldSpec, Precision, Transfer};
use crate::gpu::{Gpu, Pass};
use crate::grid::Grid;
use crate::schedule::PeriodicTask;
use crate::solvers::lbm::device::State;
use crate::solvers::lbm::extension::{Capabilities, Feature, Hook, KernelCode, Passes, Physics, Setup, StepBuilder};
use crate::solvers::lbm::plan::{FlowPlan, MeanSampling};

/// The batches whose scatter gives the uncertainty of a mean.
const BATCHES: f64 = 10.0;

/// Where each statistic starts among the components of the field `means`. Checkpoints hold them in this order.
#[derive(Clone, Copy, Serialize)]
struct Components {
    /// The velocity and rho - 1.
    mean: u32,
    /// xx, yy, zz, xy, yz and xz of the velocity.
    covariance: u32,
    /// Only for the uncertainty: the mean of the present batch, and the scatter of the earlier ones.
    batch: u32,
    scatter: u32,
    end: u32,
}

const COMPONENTS: Components = Components { mean: 0, covariance: 4, batch: 10, scatter: 14, end: 18 };

#[derive(Clone, Copy, Serialize)]
struct Statistics {
    has_uncertainty: bool,
    /// The samples in a batch.
    batch_samples: u64,
    components: Components,
}

pub fn setup(problem: &Problem, _: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if !problem.output.used_fields().any(|field| field.is_averaged()) {
        return Ok(None);
    }
    let has_uncertainty = problem.output.used_fields().any(|field| field.is_uncertainty());
    Ok(Some(Box::new(Statistics { has_uncertainty, batch_samples: 1, components: COMPONENTS })))
}

impl Setup for Statistics {
    fn capabilities(&self, problem: &Problem, _: &Flow) -> Capabilities {
        Capabilities::new("statistics", "running means as fields", problem.place.key("output"))
            .with_features(Feature::BASIC)
            .with_features(Feature::ADVANCED)
            .with_modules(&[
                "flow_control",
                "mass_correction",
                "rotating_frame",
                "rotational_periodicity",
                "scalar_transport",
                "immersed_boundary",
                "rheology",
            ])
    }

    fn fields(&self) -> Vec<FieldSpec> {
        let Components { covariance, batch, scatter, end, .. } = COMPONENTS;
        let components = if self.has_uncertainty { end } else { batch };
        vec![FieldSpec {
            transfer: Transfer::Linear { bounded: vec![covariance..batch, scatter..end] },
            checkpoint: Some("running means"),
            ..FieldSpec::new("means", components, Precision::F32)
        }]
    }

    fn finish(self: Box<Self>, problem: &Problem, plan: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let run = &problem.run;
        let time_step = plan.numerics.time_step;
        let ends = run.horizon.until.into_iter().chain(run.horizon.steps.map(|steps| steps as f64 * time_step));
        let duration = ends.reduce(f64::min).map_or(20.0 * BATCHES * plan.time_scale, |end| end - run.average_from);
        let batch_samples =
            (duration / time_step / plan.mean_sampling.interval as f64 / BATCHES).clamp(1.0, 1e9) as u64;
        Ok(Some(Arc::new(Self { batch_samples, ..*self })))
    }
}

impl Physics for Statistics {
    fn kernel_code(&self, _: &FlowPlan) -> KernelCode {
        KernelCode::new(&[Hook::OutputField], self)
    }

    fn provides(&self, field: Field) -> bool {
        field.is_averaged() && (self.has_uncertainty || !field.is_uncertainty())
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, _: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        Ok(Some(Box::new(*self)))
    }
}

impl Passes for Statistics {
    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let State { plan, storage, .. } = step.state;
        let mut work = storage.on_every_cell(&Pass::new("physics/statistics/accumulate"), &[])?;
        for level in 0..=plan.domain.finest {
            work.extend(storage.once(&Pass::new("physics/statistics/count_sample"), level, &[])?);
        }
        let MeanSampling { first, interval } = plan.mean_sampling;
        step.schedule.after_step.push(PeriodicTask { first, interval, work });
        Ok(())
    }
}
