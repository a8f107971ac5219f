//! Darcy's law for a flow through fitted bodies: the series `permeability`, and the constant `porosity`.

mod sample;

use std::sync::Arc;

use glam::DVec3;

use self::sample::PorousSample;
use crate::case::{DomainBc, Flow, Problem, Side};
use crate::diagnostics::Series;
use crate::error::Result;
use crate::grid::Grid;
use crate::solvers::Description;
use crate::solvers::lbm::extension::{Capabilities, Feature, FlowSample, Physics, SeriesGroup, Setup};
use crate::solvers::lbm::plan::FlowPlan;

struct PermeabilitySetup {
    /// Whether nothing but the bodies holds the fluid back.
    obeys_darcy: bool,
}

struct Permeability {
    /// See [`drive`].
    drive: Option<DVec3>,
    sample: Option<PorousSample>,
    /// The share of the sample that is fluid, unless the grid holds some of that twice.
    porosity: Option<f64>,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if flow.bodies.is_empty() {
        return Ok(None);
    }
    Ok(Some(Box::new(PermeabilitySetup { obeys_darcy: true })))
}

/// The steady pressure gradient and body force over the whole domain, per unit mass, if they alone drive the fluid.
fn drive(plan: &FlowPlan) -> Option<DVec3> {
    let flow = &plan.flow;
    let mut drive = flow.acceleration.as_constant()?;
    for axis in 0..3 {
        match [false, true].map(|high| flow.face(Side::new(axis, high))) {
            [DomainBc::Periodic, _] => {}
            [low, high] if low.pressure().is_some() && high.pressure().is_some() => {
                drive[axis] += (low.pressure()?.as_constant()? - high.pressure()?.as_constant()?)
                    / flow.density
                    / plan.domain.size()[axis];
            }
            faces if faces.iter().all(|face| !face.is_open() && face.velocity().is_none_or(|u| u.is_zero())) => {
                drive[axis] = 0.0
            }
            _ => return None,
        }
    }
    (drive != DVec3::ZERO || flow.control.is_some()).then_some(drive)
}

impl Setup for PermeabilitySetup {
    fn capabilities(&self, problem: &Problem, flow: &Flow) -> Capabilities {
        let mut modules = vec!["mass_correction", "statistics", "les", "wall_model"];
        if flow.control.is_some_and(|control| control.max - control.min == problem.domain.cells) {
            modules.push("flow_control");
        }
        if !flow.is_buoyant() {
            modules.push("scalar_transport");
        }
        if flow.wedge().is_none() {
            modules.push("rotational_periodicity");
        }
        Capabilities::new("permeability", "a permeability", flow.place.key("bodies"))
            .requested(false)
            .with_features(Feature::BASIC)
            .with_features(&[
                Feature::Ranks,
                Feature::InflowTurbulence,
                Feature::ConservativeCoupling,
                Feature::HalfPrecision,
                Feature::MeiOrFilippovaWalls,
            ])
            .with_modules(&modules)
    }

    fn withdraw(&mut self) {
        self.obeys_darcy = false;
    }

    fn finish(self: Box<Self>, _: &Problem, plan: &mut FlowPlan, grid: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let drive = if self.obeys_darcy { drive(plan) } else { None };
        let sample = if drive.is_some() { PorousSample::find(plan, grid)? } else { None };
        let of_domain = grid.fluid_volume() / plan.domain.count() as f64;
        let porosity = sample.map_or(of_domain, |sample| 1.0 - (1.0 - of_domain) / sample.share);
        Ok(Some(Arc::new(Permeability { drive, sample, porosity: (!plan.settings.overlaps).then_some(porosity) })))
    }
}

impl Physics for Permeability {
    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        description.facts.extend(self.sample.map(|sample| sample.fact()));
        description.is_at_rest = plan.path.is_blocked && plan.settings.transported.is_empty() && self.drive.is_some();
        if let Some(porosity) = self.porosity {
            description.constants.insert(0, ("porosity".into(), porosity));
        }
    }

    /// K = nu U . G / G^2, for the superficial velocity U and the gradient G over the sample.
    fn series(&self, group: SeriesGroup, sample: &FlowSample, series: &mut Series) {
        let (SeriesGroup::Bulk, Some(steady_drive)) = (group, self.drive) else { return };
        let plan = sample.plan;
        let controlled = plan.flow.control.map_or(DVec3::ZERO, |control| control.velocity.normalize());
        let drive = steady_drive + sample.feedback_acceleration() * controlled;
        let gradient = drive / self.sample.map_or(1.0, |sample| sample.share);
        let superficial = if plan.path.is_blocked {
            DVec3::ZERO
        } else {
            sample.bulk_velocity * sample.volume / plan.domain.count() as f64
        };
        series.put(
            &["permeability"],
            plan.flow.viscosity * superficial.dot(gradient) / gradient.length_squared().max(f64::MIN_POSITIVE),
        );
    }
}
