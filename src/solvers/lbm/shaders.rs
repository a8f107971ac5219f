//! The kernels of `Flow`.

use serde_json::{Value, json};

use super::gauges::Gauges;
use super::immersed::{HoldPass, MarkerStage};
use super::layout::Layout;
use super::phases::PhaseStage;
use super::plan::FlowPlan;
use super::sector::Passage;
use super::wall_loads::LOAD_SUMS;
use super::wall_model::leak;
use super::{carry, chores, context, faces, monitor, rheology, scalars};
use crate::case::{BodyWalls, Coupling};
use crate::error::Result;
use crate::gpu::{Reduction, Shader};
use crate::grid::Grid;
use crate::solvers::lattice_kinetic::KineticStage;
use crate::solvers::recalibrated::NodeStage;

/// Each has a file of its name in `shaders/solvers/lbm`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Initialize,
    StreamCollide {
        odd: bool,
    },
    Halo {
        unpack: bool,
    },
    Mirror {
        unpack: bool,
        sent: bool,
    },
    ModelledWalls,
    SumLeaks,
    BalanceLeaks,
    ReturnLeaks,
    OpenFaces,
    SlipFaces,
    ThinWalls,
    Walls,
    Tick {
        counter: u32,
    },
    Gauge,
    Steer,
    TopUp,
    Wale,
    DynamicSmagorinsky {
        pass: u32,
    },
    Accumulate,
    Survey,
    Enstrophy,
    Loads {
        modelled: bool,
    },
    Probes,
    Surface {
        modelled: bool,
    },
    SurfaceMeans {
        modelled: bool,
    },
    FillWindow,
    DeriveField,
    StoredField,
    Copy,
    KeepCells {
        statistics: bool,
    },
    OfferNodes,
    Interpolate,
    MergeChildren,
    Receive,
    /// With the number of a set of populations.
    Family(FamilyPass, usize),
    Inherit {
        from_above: bool,
    },
    Measure,
    Markers(MarkerStage),
    Nodes(NodeStage),
    Kinetic(KineticStage),
    Phases(PhaseStage),
    SenseWalls,
    SenseOuterCells,
    CounterSlip,
    Bound {
        scalar: usize,
    },
    Flows,
    SurveyScalar {
        scalar: usize,
    },
    Viscosities,
    ChooseStep,
    Rescale,
    SetUnits,
    OfferDonors,
    Turn,
    Passage,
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
    passage_sums: usize,
}

impl Templates {
    pub fn new(plan: &FlowPlan) -> Self {
        let passage_sums = Passage::new(plan).map_or(0, |passage| passage.sums());
        Self { context: context::of(plan), survey_sums: Gauges::survey_sums(plan), passage_sums }
    }

    pub fn render(&self, stage: Stage, storage: Value) -> Result<Shader> {
        let plain = |file| (file, String::new(), json!({}));
        // A level has done an even number of steps whenever it meets a coarser one.
        let when_even = |file| (file, String::new(), json!({ "parity": false }));
        let summing = |file, sums: usize| (file, String::new(), json!({ "sums": sums }));
        let of_scalar = |file, n: usize, sums: usize| (file, format!("_{n}"), json!({ "scalar": n, "sums": sums }));
        let on_walls = |file, modelled: bool| {
            (file, if modelled { "_modelled" } else { "" }.into(), json!({ "modelled": modelled, "sums": LOAD_SUMS }))
        };
        let up_to_stress = |file| (file, String::new(), json!({ "keeps_higher_moments": false }));
        let (file, variant, options) = match stage {
            Stage::Initialize => plain("initialize"),
            Stage::StreamCollide { odd } => {
                ("stream_collide", if odd { "_odd" } else { "_even" }.into(), json!({ "parity": odd }))
            }
            Stage::Halo { unpack } => {
                ("halo", if unpack { "_unpack" } else { "_pack" }.into(), json!({ "unpack": unpack }))
            }
            Stage::Mirror { unpack, sent } => {
                let variant = [if unpack { "_unpack" } else { "_pack" }, if sent { "_sent" } else { "" }].concat();
                ("mirror", variant, json!({ "unpack": unpack, "sent": sent }))
            }
            Stage::ModelledWalls => ("wall_model/bounce_back", "_modelled".into(), json!({ "modelled": true })),
            Stage::SumLeaks => summing("wall_model/sum_leaks", leak::SUMS),
            Stage::BalanceLeaks => {
                ("wall_model/balance_leaks", String::new(), json!({ "sums": leak::SUMS, "interval": leak::INTERVAL }))
            }
            Stage::ReturnLeaks => plain("wall_model/return_leaks"),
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
            Stage::Loads { modelled } => on_walls("loads", modelled),
            Stage::Probes => plain("probes"),
            Stage::Surface { modelled } => on_walls("surface", modelled),
            Stage::SurfaceMeans { modelled } => on_walls("surface_means", modelled),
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
            Stage::Family(pass, set) => {
                let pass = format!("{pass:?}").to_lowercase();
                let of_scalar = set.checked_sub(1).map_or(String::new(), |scalar| format!("_{scalar}"));
                ("family", format!("_{pass}{of_scalar}"), json!({ "pass": pass, "set": set }))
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
            Stage::Markers(MarkerStage::HoldScalar(pass, scalar)) => {
                let pass = format!("{pass:?}").to_lowercase();
                let options = json!({ "pass": pass, "scalar": scalar, "sums": scalars::WALL_SUMS });
                ("immersed/hold_scalar", format!("_{pass}_{scalar}"), options)
            }
            Stage::Phases(stage) => stage.template(),
            Stage::SenseWalls => plain("sense_walls"),
            Stage::SenseOuterCells => plain("sense_outer_cells"),
            Stage::CounterSlip => plain("counter_slip"),
            Stage::Bound { scalar } => of_scalar("scalars/bound", scalar, 0),
            Stage::Flows => summing("scalars/flows", scalars::WALL_SUMS),
            Stage::SurveyScalar { scalar } => of_scalar("scalars/survey_scalar", scalar, scalars::SURVEY_SUMS),
            Stage::Viscosities => summing("rheology/viscosities", rheology::SUMS),
            Stage::ChooseStep => plain("rheology/choose_step"),
            Stage::Rescale => plain("rheology/rescale"),
            Stage::SetUnits => plain("rheology/set_units"),
            Stage::OfferDonors => up_to_stress("sector/offer_donors"),
            Stage::Turn => up_to_stress("sector/turn"),
            Stage::Passage => summing("sector/passage", self.passage_sums),
            Stage::Kinetic(KineticStage::Prepare) => plain("lattice_kinetic/prepare"),
            Stage::Kinetic(KineticStage::Gather) => plain("lattice_kinetic/gather"),
            Stage::Kinetic(KineticStage::Faces) => plain("lattice_kinetic/faces"),
            Stage::Kinetic(KineticStage::Level) => plain("lattice_kinetic/level"),
            Stage::Kinetic(KineticStage::Survey) => summing("lattice_kinetic/survey", self.survey_sums),
            Stage::Kinetic(KineticStage::SurveyScalar(n)) => {
                of_scalar("lattice_kinetic/survey_scalar", n, scalars::SURVEY_SUMS)
            }
            Stage::Kinetic(KineticStage::Flows(n)) => of_scalar("lattice_kinetic/flows", n, scalars::WALL_SUMS),
            Stage::Kinetic(KineticStage::Probes) => plain("lattice_kinetic/probes"),
            Stage::Kinetic(KineticStage::FillWindow) => plain("lattice_kinetic/fill_window"),
            Stage::Nodes(NodeStage::Step { kind }) => {
                ("recalibrated/step", format!("_{kind}"), json!({ "kind": kind }))
            }
            Stage::Nodes(NodeStage::Survey) => summing("recalibrated/survey", self.survey_sums),
            Stage::Nodes(NodeStage::Probes) => plain("recalibrated/probes"),
            Stage::Nodes(NodeStage::FillWindow) => plain("recalibrated/fill_window"),
        };
        let folder = if matches!(stage, Stage::Kinetic(_) | Stage::Nodes(_)) { "" } else { "lbm/" };
        let mut context = self.context.clone();
        context["storage"] = storage;
        context::add(&mut context, options);
        let mut shader = Shader::render(&format!("solvers/{folder}{file}"), context)?;
        shader.name += &variant;
        Ok(shader)
    }
}

/// Every kernel that the case can run, for its first slab.
pub fn all(plan: &FlowPlan, grid: &Grid, layout: &Layout) -> Result<Vec<Shader>> {
    use FamilyPass::*;
    use Stage::*;
    let templates = Templates::new(plan);
    let adapts = plan.adaptation.is_some();
    let is_shared = !plan.partition.comm.is_single();
    let has_walls = !plan.bodies.is_empty() || !plan.modelled.faces.is_empty();
    let has_plain_walls = plan.modelled.bodies.contains(&false);
    let has_wall_model = plan.numerics.wall_function;
    let has_surfaces = plan.output.surfaces.is_some();
    let has_thin_walls = grid.levels().iter().any(|level| level.links().iter().any(|link| link.thin));
    let inherits = adapts && (plan.averaging.is_some() || plan.numerics.turbulence.is_stored());
    let flow = &plan.flow;
    let sets = 0..plan.lattice.sets.len();
    let is_bounded = has_walls || !scalars::bounded_faces(flow).is_empty();
    let of_scalars = |stage: fn(usize) -> Stage| (0..flow.scalars.len()).map(stage).collect::<Vec<_>>();
    let families: Vec<Stage> =
        sets.flat_map(|set| [Offer, Explode, Collect, Coalesce].map(|pass| Family(pass, set))).collect();
    let held = (0..flow.scalars.len()).filter(|&scalar| flow.scalars[scalar].immersed.iter().any(Option::is_some));
    let passes = [HoldPass::Take, HoldPass::Spread, HoldPass::Add];
    let holds: Vec<Stage> =
        held.flat_map(|scalar| passes.map(|pass| Markers(MarkerStage::HoldScalar(pass, scalar)))).collect();
    let (has_one_phase, of_phases): (_, Vec<_>) =
        (plan.phases.is_none(), PhaseStage::all(plan).into_iter().map(Phases).collect());
    let groups: [(&[Stage], bool); _] = [
        (&[StreamCollide { odd: false }, StreamCollide { odd: true }, Tick { counter: 0 }], true),
        (&[Initialize], has_one_phase),
        (&of_phases, true),
        (&[Halo { unpack: false }, Halo { unpack: true }], layout.with_halos().is_some() || is_shared),
        (&[Mirror { unpack: false, sent: false }, Mirror { unpack: true, sent: false }], is_shared),
        (
            &[Mirror { unpack: false, sent: true }, Mirror { unpack: true, sent: true }],
            is_shared && plan.coupling == Some(Coupling::Conservative),
        ),
        (&[OpenFaces], !plan.open_faces.is_empty()),
        (&[SlipFaces], !faces::mirrors(&plan.flow, &plan.lattice).is_empty()),
        (&[ThinWalls], has_thin_walls || (has_walls && adapts)),
        (&[Walls], has_plain_walls && has_one_phase),
        (&[SenseOuterCells, Loads { modelled: false }], has_plain_walls),
        (&[ModelledWalls, SumLeaks, BalanceLeaks, ReturnLeaks, Loads { modelled: true }], has_wall_model),
        (&[Surface { modelled: false }, SurfaceMeans { modelled: false }], has_plain_walls && has_surfaces),
        (&[Surface { modelled: true }, SurfaceMeans { modelled: true }], has_wall_model && has_surfaces),
        (&[Gauge, Steer], chores::feedback_interval(plan).is_some()),
        (&chores::eddy_stages(plan.numerics.turbulence), true),
        (&[TopUp], plan.refill == Some(chores::MassCorrection::Everywhere)),
        (&[Accumulate, Tick { counter: 1 }], plan.averaging.is_some()),
        (&[Enstrophy], plan.output.enstrophy),
        (&[Probes], !plan.output.probes.is_empty() || (plan.fleet.is_some() && plan.output.surfaces.is_some())),
        (&[OfferNodes, Interpolate, MergeChildren, Receive], plan.coupling.is_some() && has_one_phase),
        (&families, plan.coupling == Some(Coupling::Conservative)),
        (&[SenseWalls], has_wall_model || flow.numerics.body_walls != BodyWalls::Bouzidi),
        (&[CounterSlip], plan.domain.sides().any(|side| flow.is_on_nodes(side))),
        (&of_scalars(|scalar| SurveyScalar { scalar }), true),
        (&of_scalars(|scalar| Bound { scalar }), is_bounded),
        (&[Flows], is_bounded && !flow.scalars.is_empty()),
        (&holds, true),
        (&[Viscosities], flow.rheology.is_some()),
        (&[ChooseStep, Rescale, SetUnits], plan.pacing.is_some()),
        (&[OfferDonors, Turn], flow.wedge().is_some()),
        (&[Stage::Passage], templates.passage_sums > 0),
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
