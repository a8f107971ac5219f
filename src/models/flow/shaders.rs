//! The kernels of `Flow`, and what their templates are told about a case.

use serde_json::{Map, Value, json};

use super::gauges::{Gauges, SURVEY};
use super::immersed::{Fleet, MarkerStage};
use super::layout::Layout;
use super::numerics::SOUND;
use super::plan::FlowPlan;
use super::recalibrated::NodeStage;
use super::{carry, chores, faces, monitor};
use crate::case::{Collision, Coupling, Criterion, Equilibrium, Expr, Field, Sponge, VectorExpr};
use crate::error::Result;
use crate::gpu::{Reduction, Shader};
use crate::grid::Grid;

/// Each has a file of its name in `shaders/flow`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Initialize,
    StreamCollide { odd: bool },
    Halo { unpack: bool },
    Mirror { unpack: bool, sent: bool },
    WallLaw,
    WallFunction,
    OpenFaces,
    SlipFaces,
    ThinWalls,
    Walls,
    Tick { counter: u32 },
    Gauge,
    Steer,
    TopUp,
    Wale,
    DynamicSmagorinsky { pass: u32 },
    Accumulate,
    Survey,
    Enstrophy,
    Loads,
    Probes,
    Surface,
    FillWindow,
    DeriveField,
    StoredField,
    Copy,
    KeepCells { statistics: bool },
    OfferNodes,
    Interpolate,
    MergeChildren,
    Receive,
    Family(FamilyPass),
    Inherit { from_above: bool },
    Measure,
    Markers(MarkerStage),
    Nodes(NodeStage),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum FamilyPass {
    Offer,
    Explode,
    Collect,
    Coalesce,
}

/// The part of the templates' context that is the same for every slab and stage.
pub struct Templates {
    context: Value,
    survey_sums: usize,
}

fn expressions(plan: &FlowPlan) -> Map<String, Value> {
    let (flow, exact) = (&plan.flow, &plan.exact);
    let vector = |name: String, expr: Option<&VectorExpr>| Some((name, json!(expr?.wgsl())));
    let scalar = |name: String, expr: Option<&Expr>| Some((name, json!([expr?.wgsl()])));
    let fixed = [
        vector("acceleration".into(), Some(&flow.acceleration)),
        vector("initial_velocity".into(), Some(&flow.initial_velocity)),
        scalar("initial_pressure".into(), flow.initial_pressure.as_ref()),
        vector("exact_velocity".into(), exact.of(Field::Velocity)),
        scalar("exact_pressure".into(), exact.of(Field::Pressure).map(|pressure| &pressure.0[0])),
    ];
    let faces = flow.faces().map(|(side, face)| {
        vector(format!("face_{side:?}"), face.velocity()).or(scalar(format!("face_{side:?}"), face.pressure()))
    });
    let sponges =
        flow.sponges.iter().map(|sponge| vector(format!("sponge_{:?}", sponge.side), sponge.velocity.as_ref()));
    let motions = plan.fleet.iter().flat_map(Fleet::expressions);
    fixed.into_iter().chain(faces).chain(sponges).flatten().chain(motions).collect()
}

impl Templates {
    pub fn new(plan: &FlowPlan) -> Self {
        let (flow, numerics) = (&plan.flow, &plan.numerics);
        let periodic = [0, 1, 2].map(|axis| flow.is_periodic(axis));
        let sponge = |Sponge { side, thickness, velocity }: &Sponge| {
            let cells = thickness / plan.domain.cell;
            // Sound that crosses it twice is left with exp(-6) of itself.
            let rate = (9.0 * SOUND / cells).min(0.3);
            json!({ "side": side.name(), "axis": side.axis(), "high": side.is_high(), "cells": cells, "rate": rate, "pulls": velocity.is_some() })
        };
        let control = flow.control.map(|control| {
            let (direction, speed) = (control.velocity.normalize().to_array(), control.velocity.length());
            json!({ "direction": direction, "speed": speed, "min": control.min.to_array(), "max": control.max.to_array() })
        });
        let planes: Vec<Value> =
            plan.output.planes.iter().map(|plane| json!([plane.layer.axis, plane.layer.index])).collect();
        let criterion = plan.criterion().map(|criterion| {
            let expression = if let Criterion::Expression(expr) = criterion { Some(expr.wgsl()) } else { None };
            json!({ "name": criterion.name(), "expression": expression })
        });
        let context = json!({
            "lattice": plan.lattice,
            "collision": numerics.collision,
            "rates": flow.numerics.mrt_rates,
            "high_order": (numerics.collision == Collision::CentralMoments).then_some(flow.numerics.high_order),
            "compressible": numerics.equilibrium == Equilibrium::Compressible,
            "turbulence": numerics.turbulence.name(),
            "wall_function": numerics.wall_function,
            "forced": flow.is_forced(),
            "control": control,
            "feedback_interval": chores::feedback_interval(plan),
            "refill": plan.refill,
            "coupling": plan.coupling,
            "keeps_higher_moments": numerics.collision.keeps_higher_moments(),
            "criterion": criterion,
            "immersed": plan.fleet.as_ref().map(|fleet| fleet.context(flow)),
            "survey": SURVEY,
            "bodies_start": numerics.body_ramp > 0.0,
            "grid": { "cells": plan.domain.cells.to_array(), "periodic": periodic, "bodies": !flow.bodies.is_empty(), "finest": plan.domain.finest },
            "expressions": expressions(plan),
            "faces": plan.open_faces,
            "mirrors": faces::mirrors(flow, &plan.lattice),
            "sponges": flow.sponges.iter().map(sponge).collect::<Vec<_>>(),
            "stores_eddy": numerics.turbulence.is_stored(),
            "averaging": plan.averaging,
            "planes": planes,
            "fields": Field::numbers(),
            "is_shared": !plan.partition.team.is_alone(),
            "wildest_density": monitor::WILDEST_DENSITY,
        });
        Self { context, survey_sums: Gauges::survey_sums(plan) }
    }

    pub fn render(&self, stage: Stage, storage: Value) -> Result<Shader> {
        let plain = |file| (file, String::new(), json!({}));
        // A level has done an even number of steps whenever it meets a coarser one.
        let when_even = |file| (file, String::new(), json!({ "parity": false }));
        let summing = |file, sums: usize| (file, String::new(), json!({ "sums": sums }));
        let (file, variant, options) = match stage {
            Stage::Initialize => plain("initialize"),
            Stage::StreamCollide { odd } => {
                ("stream_collide", if odd { "_odd" } else { "_even" }.into(), json!({ "parity": odd }))
            }
            Stage::Halo { unpack } => {
                ("halo", if unpack { "_unpack" } else { "_pack" }.into(), json!({ "unpack": unpack }))
            }
            Stage::Mirror { unpack, sent } => {
                ("mirror", if unpack { "_unpack" } else { "_pack" }.into(), json!({ "unpack": unpack, "sent": sent }))
            }
            Stage::WallLaw => plain("wall_law"),
            Stage::WallFunction => plain("wall_function"),
            Stage::OpenFaces => plain("open_faces"),
            Stage::SlipFaces => plain("slip_faces"),
            Stage::ThinWalls => plain("thin_walls"),
            Stage::Walls => plain("walls"),
            Stage::Tick { counter } => ("tick", format!("_{counter}"), json!({ "counter": counter })),
            Stage::Gauge => summing("gauge", chores::GAUGE_SUMS),
            Stage::Steer => ("steer", String::new(), json!({ "steering": true })),
            Stage::TopUp => plain("top_up"),
            Stage::Wale => plain("wale"),
            Stage::DynamicSmagorinsky { pass } => ("dynamic_smagorinsky", format!("_{pass}"), json!({ "pass": pass })),
            Stage::Accumulate => plain("accumulate"),
            Stage::Survey => summing("survey", self.survey_sums),
            Stage::Enstrophy => summing("enstrophy", monitor::ENSTROPHY_SUMS),
            Stage::Loads => summing("loads", monitor::LOAD_SUMS),
            Stage::Probes => plain("probes"),
            Stage::Surface => plain("surface"),
            Stage::FillWindow => plain("fill_window"),
            Stage::DeriveField => plain("derive_field"),
            Stage::StoredField => plain("stored_field"),
            Stage::Copy => plain("copy"),
            Stage::KeepCells { statistics } => {
                ("keep_cells", if statistics { "_statistics" } else { "" }.into(), json!({ "statistics": statistics }))
            }
            Stage::OfferNodes => plain("offer_nodes"),
            Stage::Interpolate => when_even("interpolate"),
            Stage::MergeChildren => when_even("merge_children"),
            Stage::Receive => plain("receive"),
            Stage::Family(pass) => {
                let pass = format!("{pass:?}").to_lowercase();
                ("family", format!("_{pass}"), json!({ "pass": pass }))
            }
            Stage::Inherit { from_above } => {
                ("inherit", if from_above { "_down" } else { "_up" }.into(), json!({ "from_above": from_above }))
            }
            Stage::Measure => plain("measure"),
            Stage::Markers(MarkerStage::Locate) => plain("immersed/locate"),
            Stage::Markers(MarkerStage::Gather) => plain("immersed/gather"),
            Stage::Markers(MarkerStage::InterpolateSlip) => plain("immersed/interpolate_slip"),
            Stage::Markers(MarkerStage::Balance) => summing("immersed/balance", MarkerStage::SUMS),
            Stage::Markers(MarkerStage::Spread) => plain("immersed/spread"),
            Stage::Markers(MarkerStage::Push { closing }) => {
                ("immersed/push", if closing { "_closing" } else { "_opening" }.into(), json!({ "closing": closing }))
            }
            Stage::Markers(MarkerStage::TallyMarkers) => summing("immersed/tally_markers", MarkerStage::SUMS),
            Stage::Markers(MarkerStage::MoveBodies) => summing("immersed/move_bodies", MarkerStage::SUMS),
            Stage::Nodes(NodeStage::Step { kind }) => {
                ("recalibrated/step", format!("_{kind}"), json!({ "kind": kind }))
            }
            Stage::Nodes(NodeStage::Survey) => summing("recalibrated/survey", self.survey_sums),
            Stage::Nodes(NodeStage::Probes) => plain("recalibrated/probes"),
            Stage::Nodes(NodeStage::FillWindow) => plain("recalibrated/fill_window"),
        };
        let mut context = self.context.clone();
        context["storage"] = storage;
        for (key, value) in options.as_object().into_iter().flatten() {
            context[key] = value.clone();
        }
        let mut shader = Shader::render(&format!("flow/{file}"), context)?;
        shader.name += &variant;
        Ok(shader)
    }
}

/// Every kernel that the case can run, for its first slab.
pub fn all(plan: &FlowPlan, grid: &Grid, layout: &Layout) -> Result<Vec<Shader>> {
    use FamilyPass::*;
    use Stage::*;
    let (templates, adapts) = (Templates::new(plan), plan.adaptation.is_some());
    let is_shared = !plan.partition.team.is_alone();
    let has_walls = !plan.bodies.is_empty() || !plan.modelled_faces.is_empty();
    let has_thin_walls = grid.levels().iter().any(|level| level.links().iter().any(|link| link.thin));
    let inherits = adapts && (plan.averaging.is_some() || plan.numerics.turbulence.is_stored());
    let groups: [(&[Stage], bool); _] = [
        (&[StreamCollide { odd: false }, StreamCollide { odd: true }, Tick { counter: 0 }, Initialize], true),
        (&[Halo { unpack: false }, Halo { unpack: true }], layout.with_halos().is_some() || is_shared),
        (&[Mirror { unpack: false, sent: false }, Mirror { unpack: true, sent: false }], is_shared),
        (&[OpenFaces], !plan.open_faces.is_empty()),
        (&[SlipFaces], !faces::mirrors(&plan.flow, &plan.lattice).is_empty()),
        (&[ThinWalls], has_thin_walls || (has_walls && adapts)),
        (&[Walls, Loads], has_walls),
        (&[WallLaw, WallFunction], has_walls && plan.numerics.wall_function),
        (&[Surface], has_walls && plan.output.surfaces.is_some()),
        (&[Gauge, Steer], chores::feedback_interval(plan).is_some()),
        (&chores::eddy_stages(plan.numerics.turbulence), true),
        (&[TopUp], plan.refill == Some(chores::Refill::Everywhere)),
        (&[Accumulate], plan.averaging.is_some()),
        (&[Enstrophy], plan.output.enstrophy),
        (&[Probes], !plan.output.probes.is_empty() || (plan.fleet.is_some() && plan.output.surfaces.is_some())),
        (&[OfferNodes, Interpolate, MergeChildren, Receive], plan.coupling.is_some()),
        (&[Offer, Explode, Collect, Coalesce].map(Family), plan.coupling == Some(Coupling::Conservative)),
        (&[Inherit { from_above: true }, Inherit { from_above: false }], inherits),
        (&[Measure], plan.criterion().is_some()),
        (&MarkerStage::ALL.map(Markers), plan.fleet.is_some()),
        (&[Survey, FillWindow, DeriveField, StoredField, Copy, KeepCells { statistics: false }], true),
        (&[KeepCells { statistics: true }], super::keep::statistics_bytes(plan) > 0),
    ];
    let used = groups.into_iter().filter(|group| group.1).flat_map(|group| group.0);
    let slab = layout.with_halos().map_or(grid.levels()[0].slab(), |layout| layout.slabs[0]);
    used.map(|&stage| templates.render(stage, layout.context(&slab)))
        .chain([carry::shader(), Reduction::shader(templates.survey_sums)])
        .collect()
}
