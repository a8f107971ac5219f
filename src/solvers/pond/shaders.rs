//! The kernels of a gas, and what their templates are told.

use serde_json::{Map, Value, json};

use super::gauges::{self, LAYER_SUMS, LOAD_SUMS};
use super::layout::{Lattice, Layout};
use super::numerics;
use super::plan::Scene;
use crate::case::{Field, GasFace, Offsets, Scheme, Side};
use crate::error::Result;
use crate::gpu::{Reduction, Shader};
use crate::math::quadrature::Quadrature;
use crate::schedule::clock::Clock;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Stage {
    Fluxes,
    /// With its round, and how many there are.
    Update([u32; 2]),
    Sense,
    Tick,
    StreamCollide,
    Gather,
    CollideCoMoving,
    Survey,
    Layer,
    Loads,
    Probes,
    Field,
    Copy,
}

/// The first round of the update, and those that mend what it has marked.
fn rounds(scheme: Scheme) -> u32 {
    if matches!(scheme, Scheme::Conservative { fallback: true, .. } | Scheme::Euler { order: 2, .. }) { 3 } else { 1 }
}

/// The kernels of one step, in order.
pub fn step(scheme: Scheme) -> Vec<Stage> {
    let conserving = [Stage::Fluxes]
        .into_iter()
        .chain((0..rounds(scheme)).map(|round| Stage::Update([round, rounds(scheme)])))
        .chain([Stage::Sense, Stage::Tick]);
    match scheme {
        Scheme::Conservative { .. } => conserving.chain([Stage::StreamCollide]).collect(),
        Scheme::Euler { .. } => conserving.collect(),
        Scheme::Iterative(_) | Scheme::MovingStencil(_) => vec![Stage::Gather, Stage::Tick],
        Scheme::CoMoving => vec![Stage::Gather, Stage::CollideCoMoving, Stage::Tick],
    }
}

fn face(side: Side, face: &GasFace) -> Value {
    let kind = match face {
        GasFace::Periodic => "Periodic",
        GasFace::Open => "Open",
        GasFace::Slip => "Slip",
        GasFace::Inlet(_) | GasFace::Reservoir(_) | GasFace::Outlet(_) => "Inlet",
        GasFace::Wall { .. } => "Wall",
    };
    let scalars = face.state().into_iter().flat_map(|state| state.scalars());
    json!({
        "side": side as u32, "name": side.name(), "axis": side.axis(), "high": side.is_high(), "kind": kind,
        "given": scalars.filter_map(|(name, expr)| expr.map(|_| name)).collect::<Vec<_>>(),
        "is_reservoir": matches!(face, GasFace::Reservoir(_)),
        "is_outlet": matches!(face, GasFace::Outlet(_)),
        "slips": matches!(face, GasFace::Wall { slips: true, .. }),
    })
}

pub struct Templates {
    context: Value,
    /// What the survey alone is told, so that the other kernels do not change with it.
    exact: Map<String, Value>,
    survey_sums: usize,
}

impl Templates {
    pub fn new(scene: &Scene, layout: &Layout) -> Self {
        let pond = &scene.pond;
        let dimensions = scene.domain().dimensions;
        let exact = &scene.problem.exact.0;
        let offsets = &Offsets::new(scene.domain(), scene.numerics.time_step);
        let mut expressions = Map::new();
        for (side, state) in pond.faces().filter_map(|(side, face)| Some((side, face.state()?))) {
            expressions.insert(format!("{side:?}_velocity"), json!(state.velocity.wgsl(offsets)));
            let scalars = state.scalars().into_iter();
            expressions.extend(
                scalars.filter_map(|(name, expr)| Some((format!("{side:?}_{name}"), json!([expr?.wgsl(offsets)])))),
            );
        }
        let lattices = Lattice::all(pond, dimensions);
        let fields = Field::numbers();
        let sharp = match pond.scheme {
            Scheme::Conservative { .. } => Some("parcels"),
            Scheme::Euler { order: 2, .. } => Some("slopes"),
            _ => None,
        };
        let context = json!({
            "dimensions": dimensions,
            "clock": Clock::context(),
            "sets": layout,
            "f": lattices.first(),
            "g": lattices.get(1),
            "lattices": lattices,
            "beams": Quadrature::hermite(pond.scheme.nodes()),
            "reach": numerics::reach(pond, dimensions),
            "has_fluxes": pond.scheme.has_fluxes(),
            "sharp": sharp,
            "limiter": matches!(pond.scheme, Scheme::Conservative { limiter: true, .. }),
            "co_moving": pond.scheme == Scheme::CoMoving,
            "thermal": !pond.is_isothermal(),
            "faces": pond.faces().map(|(side, kind)| face(side, kind)).collect::<Vec<_>>(),
            "has_bodies": !pond.bodies.is_empty(),
            "expressions": expressions,
            "exact": exact.iter().map(|(field, _)| field.name()).collect::<Vec<_>>(),
            "enstrophy": scene.problem.output.enstrophy,
            "fields": fields,
        });
        let exact =
            exact.iter().map(|(field, expr)| (format!("exact_{}", field.name()), json!(expr.wgsl(offsets)))).collect();
        Self { context, exact, survey_sums: gauges::survey_sums(scene) }
    }

    pub fn shader(&self, stage: Stage) -> Result<Shader> {
        let mut context = self.context.clone();
        let (template, sums) = match stage {
            Stage::Fluxes => ("fluxes", 0),
            Stage::Update(_) => ("update", 0),
            Stage::Sense => ("sense", 0),
            Stage::Tick => ("tick", 0),
            Stage::StreamCollide => ("stream_collide", 0),
            Stage::Gather => ("gather", 0),
            Stage::CollideCoMoving => ("collide_co_moving", 0),
            Stage::Survey => {
                self.exact.iter().for_each(|(name, bodies)| context["expressions"][name] = bodies.clone());
                ("survey", self.survey_sums)
            }
            Stage::Layer => ("layer", LAYER_SUMS),
            Stage::Loads => ("loads", LOAD_SUMS),
            Stage::Probes => ("probes", 0),
            Stage::Field => ("field", 0),
            Stage::Copy => ("copy", 0),
        };
        context["sums"] = json!(sums);
        Shader::render(&format!("solvers/pond/{template}"), context)
    }
}

pub fn all(scene: &Scene, layout: &Layout) -> Result<Vec<Shader>> {
    let templates = Templates::new(scene, layout);
    let mut stages = step(scene.pond.scheme);
    stages.retain(|stage| !matches!(stage, Stage::Update([round, _]) if *round > 0));
    stages.extend([Stage::Survey, Stage::Layer, Stage::Probes, Stage::Field, Stage::Copy]);
    stages.extend((!scene.bodies.is_empty()).then_some(Stage::Loads));
    stages.into_iter().map(|stage| templates.shader(stage)).chain([Reduction::shader(templates.survey_sums)]).collect()
}
