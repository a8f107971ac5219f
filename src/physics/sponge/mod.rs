//! Sponge layers along faces of the domain, which damp sound and eddies before those meet the face.

use std::sync::Arc;

use serde::Serialize;

use crate::case::{Flow, Problem, Sponge, VectorExpr};
use crate::error::Result;
use crate::grid::Grid;
use crate::solvers::Description;
use crate::solvers::lbm::extension::{Capabilities, Draft, Expressions, Feature, Hook, KernelCode, Physics, Setup};
use crate::solvers::lbm::plan::numerics::SOUND;
use crate::solvers::lbm::plan::scales::largest;
use crate::solvers::lbm::plan::scales::{InputSampler, ModuleScales};
use crate::solvers::lbm::plan::{FlowPlan, SideContext};

/// The highest rate of a layer's pull in a step of level 0. A layer under 17 cells thick would want more. Guarded by
/// `a_pulse_leaves_with_an_echo_under_5_percent`.
const MOST_RATE: f64 = 0.3;

struct SpongeLayers;

#[derive(Serialize)]
struct SpongeContext {
    layers: Vec<LayerContext>,
}

#[derive(Serialize)]
struct LayerContext {
    #[serde(flatten)]
    side: SideContext,
    /// Its thickness on level 0.
    cells: f64,
    /// Whether it pulls the flow towards a velocity, and at which rate on the face. If not, it is viscous.
    pulls: bool,
    rate: f64,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if flow.sponges.is_empty() {
        return Ok(None);
    }
    Ok(Some(Box::new(SpongeLayers)))
}

impl Setup for SpongeLayers {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("sponge", "sponges", flow.place.key("sponges"))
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
                "adaptive_step",
                "statistics",
                "les",
                "wall_model",
            ])
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let mut velocities = draft.flow.sponges.iter().flat_map(|sponge| &sponge.velocity);
        draft.settings.depends_on_time |= velocities.any(VectorExpr::varies_in_time);
        Ok(())
    }

    fn prescribe(&mut self, flow: &Flow, sampler: &InputSampler, scales: &mut ModuleScales) -> Result<()> {
        for sponge in &flow.sponges {
            let Some(velocity) = &sponge.velocity else { continue };
            let place = flow.place.key("sponges").key(&sponge.side.name()).key("velocity");
            let values = sampler.vectors(velocity, Some(sponge.side), &sampler.times, place)?;
            scales.peak_speed = scales.peak_speed.max(largest(&values));
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, _: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        Ok(Some(Arc::new(*self)))
    }
}

impl Physics for SpongeLayers {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        let mut layers = Vec::new();
        let mut expressions = Expressions::new();
        for Sponge { side, thickness, velocity } in &plan.flow.sponges {
            let cells = thickness / plan.domain.cell;
            // The rate grows with the square of the depth, so sound that crosses twice is left with exp(-6) of itself.
            let rate = (9.0 * SOUND / cells).min(MOST_RATE);
            layers.push(LayerContext { side: SideContext::of(*side), cells, pulls: velocity.is_some(), rate });
            if let Some(velocity) = velocity {
                expressions.insert(format!("sponge_{side:?}"), velocity.wgsl(&plan.offsets).to_vec());
            }
        }
        let hooks = [Hook::Viscosity, Hook::PostCollide, Hook::TransportSink];
        KernelCode { expressions, ..KernelCode::new(&hooks, &SpongeContext { layers }) }
    }

    fn describe(&self, _: &FlowPlan, description: &mut Description) {
        // A layer that pulls the density adds and removes mass.
        description.conserved.retain(|conserved| conserved.series != "mass");
    }
}
