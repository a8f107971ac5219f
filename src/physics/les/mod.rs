//! Large-eddy simulation: the subgrid viscosity of Smagorinsky, of the dynamic procedure, or of WALE.

use std::sync::Arc;

use serde::Serialize;

use crate::case::{Collision, Flow, Problem, Turbulence};
use crate::error::Result;
use crate::field::{FieldSpec, Ghosts, Precision, Storage, Transfer};
use crate::gpu::wgsl::{vec2f, vec4f};
use crate::gpu::{Bindings, Buffer, Gpu, Pass};
use crate::grid::{Grid, Level};
use crate::schedule::PeriodicTask;
use crate::solvers::Description;
use crate::solvers::lbm::device::tiles::{MacroscopicTile, TiledPass};
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, Hook, KernelCode, Passes, Physics, Setup, StepBuilder,
};
use crate::solvers::lbm::plan::FlowPlan;
use crate::solvers::lbm::plan::numerics::Regime;

/// The steps of a level between two updates of what it stores. The fluid moves a cell in 10 to 20 steps, and the
/// dynamic constant changes more slowly than the flow.
const WALE_INTERVAL: u64 = 4;
const DYNAMIC_INTERVAL: u64 = 20;
/// The layers round a cell that each model reads.
const WALE_REACH: u32 = 1;
const DYNAMIC_REACH: u32 = 3;

struct LesSetup {
    /// `None` until the default is chosen.
    model: Option<Turbulence>,
}

struct Les(Turbulence);

#[derive(Clone)]
struct LesPasses {
    model: Turbulence,
    constant: Buffer,
}

#[derive(Serialize)]
struct LesContext {
    model: &'static str,
}

#[derive(Clone, Copy, Debug, Serialize)]
enum DynamicStage {
    Strain,
    Products,
    Constant,
}

#[derive(Serialize)]
struct DynamicPass {
    stage: DynamicStage,
    /// The layers round a tile in which the next stage needs its result.
    reach: u32,
}

pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if flow.numerics.turbulence == Some(Turbulence::None) {
        return Ok(None);
    }
    Ok(Some(Box::new(LesSetup { model: flow.numerics.turbulence })))
}

fn default_model(flow: &Flow, regime: &Regime) -> Turbulence {
    // A case that names BGK or TRT is after that very scheme, so it gets no model that it did not ask for.
    match flow.numerics.collision {
        Some(Collision::Bgk | Collision::Trt) => Turbulence::None,
        // These are stable without a model, and their own damping of the smallest scales stands in for one.
        Some(Collision::CentralMoments | Collision::Cumulant | Collision::Kbc) => Turbulence::None,
        _ if regime.is_under_resolved => Turbulence::DEFAULT,
        _ => Turbulence::None,
    }
}

impl Setup for LesSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("les", "a turbulence model", flow.place.key("numerics").key("turbulence"))
            .requested(flow.numerics.turbulence.is_some())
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
            ])
    }

    fn withdraw(&mut self) {
        self.model = Some(Turbulence::None);
    }

    fn configure(&mut self, draft: &mut Draft) -> Result<()> {
        let reach = match self.model {
            Some(Turbulence::Wale { .. }) => WALE_REACH,
            Some(Turbulence::DynamicSmagorinsky) => DYNAMIC_REACH,
            _ => 0,
        };
        draft.settings.ghost_depth = draft.settings.ghost_depth.max(reach);
        Ok(())
    }

    fn fields(&self) -> Vec<FieldSpec> {
        if !self.model.is_some_and(Turbulence::is_stored) {
            return Vec::new();
        }
        // New cells get theirs from the update that follows each regridding.
        vec![FieldSpec {
            ghosts: Ghosts::Cells,
            transfer: Transfer::Zero,
            checkpoint: Some("running means"),
            ..FieldSpec::new("eddy", 1, Precision::F32)
        }]
    }

    fn choose_closure(&mut self, draft: &mut Draft, regime: &Regime) -> Option<String> {
        let model = *self.model.get_or_insert(default_model(&draft.flow, regime));
        match model.constant() {
            _ if model == Turbulence::None => None,
            Some(constant) => Some(format!("{} {constant}", model.name())),
            None => Some(model.name().into()),
        }
    }

    fn finish(self: Box<Self>, _: &Problem, _: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        match self.model {
            None | Some(Turbulence::None) => Ok(None),
            Some(model) => Ok(Some(Arc::new(Les(model)))),
        }
    }
}

impl Physics for Les {
    fn kernel_code(&self, _: &FlowPlan) -> KernelCode {
        let hook = if matches!(self.0, Turbulence::Wale { .. }) { Hook::Viscosity } else { Hook::MixingLength };
        KernelCode::new(&[hook], &LesContext { model: self.0.name() })
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        if plan.numerics.collision == Collision::Regularized && matches!(self.0, Turbulence::Smagorinsky { .. }) {
            description.remedy = plan.numerics.remedy("raise the Smagorinsky `constant`");
        }
    }

    fn passes(self: Arc<Self>, _: &FlowPlan, gpu: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        let constant = gpu.buffer_of("constant of the turbulence model", &[self.0.constant().unwrap_or(0.0) as f32])?;
        Ok(Some(Box::new(LesPasses { model: self.0, constant })))
    }
}

fn wale_update(storage: &Storage, level: &Level) -> Result<PeriodicTask> {
    let work = TiledPass::new(storage, level, WALE_REACH)?.run(
        &[Pass::new("physics/les/wale")],
        &[],
        MacroscopicTile::cells,
    )?;
    Ok(PeriodicTask { first: 0, interval: WALE_INTERVAL, work })
}

fn dynamic_update(storage: &Storage, level: &Level) -> Result<PeriodicTask> {
    let tiled = TiledPass::new(storage, level, DYNAMIC_REACH)?;
    let strains = storage.gpu.buffer("strain rates", size_of::<[vec4f; 2]>() as u64 * tiled.tile_cells)?;
    let products = storage.gpu.buffer("filtered products", size_of::<vec2f>() as u64 * tiled.tile_cells)?;
    let passes =
        [(DynamicStage::Strain, 2), (DynamicStage::Products, 1), (DynamicStage::Constant, 0)].map(|(stage, reach)| {
            Pass::new("physics/les/dynamic_smagorinsky")
                .with(&DynamicPass { stage, reach })
                .named(format!("{stage:?}").to_lowercase())
        });
    let work = tiled.run(&passes, &[("strains", &strains), ("products", &products)], MacroscopicTile::padded_cells)?;
    Ok(PeriodicTask { first: 0, interval: DYNAMIC_INTERVAL, work })
}

impl Passes for LesPasses {
    fn bindings(&self) -> Bindings {
        Bindings::default().with("les_constant", &self.constant)
    }

    fn schedule(&mut self, step: &mut StepBuilder) -> Result<()> {
        let update = match self.model {
            Turbulence::Wale { .. } => wale_update,
            Turbulence::DynamicSmagorinsky => dynamic_update,
            Turbulence::None | Turbulence::Smagorinsky { .. } => return Ok(()),
        };
        for level in step.grid.levels() {
            step.schedule.levels[level.number].tasks.push(update(&step.state.storage, &level)?);
        }
        Ok(())
    }
}
