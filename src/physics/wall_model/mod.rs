//! The wall model, for turbulent boundary layers that the grid does not resolve. It is the same for faces and bodies,
//! and its parts are in `shaders/physics/wall_model`. Every few steps, `wall_stress` applies the `law` of the wall to a
//! `sample` of the flow. In every step, `slip` turns that stress into a slip velocity, which `bounce_back` imposes. The
//! eddy viscosity of the near-wall layer, in `hooks`, carries the stress out into the flow.

mod choice;
mod corners;
mod layer;
mod leak;
mod matching_points;
mod nearest_walls;
mod passes;
mod spreading;

use std::sync::Arc;

use serde::Serialize;

use self::choice::{ModelledWalls, WallChoice};
use self::nearest_walls::NearestWalls;
use self::passes::{NEAREST_WALLS, WallModelPasses};
use crate::case::{Collision, Defaults, Flow, Place, Problem, WallFunction};
use crate::error::Result;
use crate::field::{FieldSpec, Ghosts, Precision};
use crate::gpu::Gpu;
use crate::grid::Grid;
use crate::solvers::Description;
use crate::solvers::lbm::extension::{
    Capabilities, Draft, Feature, Hook, KernelCode, Passes, Physics, Setup, WallSetting, unsupported,
};
use crate::solvers::lbm::plan::checks::needs;
use crate::solvers::lbm::plan::time_step::StepLimits;
use crate::solvers::lbm::plan::{ClaimedWalls, FIRST_BODY, FlowPlan};

/// The most that the reference speed is on the lattice by default, with the wall model. The model's error is far above
/// the 1% that Mach 0.13 adds, and the longer step damps the eddies less. Guarded by `a_channel_has_deans_friction`.
pub const MODELLED_REFERENCE_SPEED: f64 = 0.075;

const SUBJECT: &str = "is LogLaw here, which ";

struct WallModelSetup {
    is_allowed: bool,
    /// `None` if no wall has the model.
    walls: Option<ModelledWalls>,
}

struct WallModel(ModelledWalls);

#[derive(Serialize)]
struct WallModelContext {
    /// The numbers of the modelled faces.
    faces: Vec<u32>,
    rough_walls: Vec<RoughWall>,
    matching_height: f32,
    /// The thickness of the boundary layers in 2D, and the depth of the near-wall layer, in the case's units.
    thickness: Option<f64>,
    depth: f64,
    /// The bounds on that depth, in cells.
    least_depth: f64,
    most_depth: f64,
}

#[derive(Serialize)]
struct RoughWall {
    side: u32,
    height: f64,
}

fn place(flow: &Flow) -> Place {
    flow.place.key("numerics").key("wall_function")
}

/// Every case has it, since a rough wall is refused here if it gets no model.
pub fn setup(_: &Problem, flow: &Flow) -> Result<Option<Box<dyn Setup>>> {
    if flow.numerics.wall_function == Some(WallFunction::LogLaw) && !flow.has_walls() {
        return Err(needs(&place(flow), "a `Wall` or a fitted body"));
    }
    Ok(Some(Box::new(WallModelSetup { is_allowed: true, walls: None })))
}

impl Setup for WallModelSetup {
    fn capabilities(&self, _: &Problem, flow: &Flow) -> Capabilities {
        Capabilities::new("wall_model", "a wall function", place(flow))
            .requested(flow.numerics.wall_function == Some(WallFunction::LogLaw))
            .with_features(Feature::BASIC)
            .with_features(&[
                Feature::Ranks,
                Feature::MovingSurfaces,
                Feature::InflowTurbulence,
                Feature::ConservativeCoupling,
                Feature::HalfPrecision,
            ])
            .with_modules(&[
                "flow_control",
                "mass_correction",
                "rotating_frame",
                "rotational_periodicity",
                "scalar_transport",
                "immersed_boundary",
                "statistics",
                "les",
            ])
            .subject(SUBJECT)
            .remedy("set `wall_function: None`")
    }

    fn withdraw(&mut self) {
        self.is_allowed = false;
    }

    fn fields(&self) -> Vec<FieldSpec> {
        match self.walls {
            Some(_) => vec![FieldSpec { ghosts: Ghosts::Cells, ..FieldSpec::new(NEAREST_WALLS, 1, Precision::U32) }],
            None => Vec::new(),
        }
    }

    fn claim_walls(&mut self, draft: &mut Draft, setting: &WallSetting) -> Result<Option<ClaimedWalls>> {
        let Draft { problem, flow, warnings, .. } = draft;
        let WallSetting { regime, collision, bodies, stream } = *setting;
        let choice = WallChoice {
            flow,
            domain: &problem.domain,
            regime,
            collision,
            bodies,
            stream,
            is_allowed: self.is_allowed,
        };
        let walls = choice.choose(problem.defaults);
        choice.check(&walls, warnings)?;
        if !walls.any() {
            return Ok(None);
        }
        if flow.scalars.iter().any(|scalar| flow.holds_on_a_wall(scalar)) {
            let remedy = "give the wall a `Flux`; or set `wall_function: None`, and refine there";
            return Err(unsupported(&place(flow), SUBJECT, "a scalar's `Value` on a wall", remedy));
        }
        let claimed = ClaimedWalls {
            bodies: walls.bodies.clone(),
            faces: walls.faces.clone(),
            rule: "LogLaw",
            bytes_per_cell: matching_points::MOST_BYTES,
        };
        self.walls = Some(walls);
        Ok(Some(claimed))
    }

    fn limit_time_step(&mut self, draft: &Draft, _: Collision, limits: &mut StepLimits) -> Result<()> {
        if self.walls.is_some() && draft.problem.defaults != Defaults::Release1 {
            limits.reference_speed = MODELLED_REFERENCE_SPEED;
        }
        Ok(())
    }

    fn finish(self: Box<Self>, _: &Problem, _: &mut FlowPlan, _: &Grid) -> Result<Option<Arc<dyn Physics>>> {
        let Some(walls) = self.walls else { return Ok(None) };
        Ok(Some(Arc::new(WallModel(walls))))
    }
}

impl Physics for WallModel {
    fn kernel_code(&self, plan: &FlowPlan) -> KernelCode {
        let of_faces = (0..).zip(plan.flow.roughness);
        let of_bodies = (FIRST_BODY..).zip(plan.flow.bodies.iter().map(|body| body.roughness));
        let rough_walls = of_faces.chain(of_bodies).filter(|&(_, height)| height > 0.0);
        let context = WallModelContext {
            faces: self.0.faces.iter().map(|&side| side as u32).collect(),
            rough_walls: rough_walls.map(|(side, height)| RoughWall { side, height }).collect(),
            matching_height: matching_points::MATCHING_HEIGHT,
            thickness: self.0.thickness,
            depth: layer::depth(self.0.thickness),
            least_depth: layer::LEAST_DEPTH,
            most_depth: NearestWalls::FARTHEST,
        };
        KernelCode::new(&[Hook::FlowViscosity], &context)
    }

    fn describe(&self, plan: &FlowPlan, description: &mut Description) {
        description.facts.push(("wall model", plan.claimed_walls.names(&plan.flow).join(", ")));
    }

    fn passes(self: Arc<Self>, plan: &FlowPlan, _: &Gpu) -> Result<Option<Box<dyn Passes>>> {
        let nearest_walls = (0..=plan.domain.finest).map(|_| NearestWalls::default()).collect();
        Ok(Some(Box::new(WallModelPasses { thickness: self.0.thickness, nearest_walls })))
    }
}
