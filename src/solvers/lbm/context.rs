//! What the templates of a flow are told about its case, whatever the patch and the pass.

use indexmap::IndexMap;
use serde::Serialize;
use serde_json::Value;

use super::boundary::faces::OpenFace;
use super::extension::{Expressions, Hook};
use super::integrals::IntegralLayout;
use super::plan::{FIRST_BODY, FlowPlan, SideContext};
use super::planned::PlannedFlow;
use crate::case::{
    BodyWalls, Collision, Coupling, Criterion, Equilibrium, Expr, Field, ForceScheme, HighOrder, MrtRates, VectorExpr,
};
use crate::field::GridContext;
use crate::grid::lattice::Lattice;

#[derive(Serialize)]
pub struct FlowContext<'a> {
    lattice: &'a Lattice,
    grid: GridContext,
    has_blocks: bool,
    is_distributed: bool,
    coupling: Option<Coupling>,
    criterion: Option<CriterionContext>,

    collision: Collision,
    rates: MrtRates,
    high_order: Option<HighOrder>,
    cumulant_limiter: Option<f64>,
    compressible: bool,
    forced: bool,
    force_scheme: ForceScheme,
    gravity: [f64; 3],
    varies_time_step: bool,
    transported: Vec<QuantityContext>,

    faces: &'a [OpenFace],
    node_walls: Vec<SideContext>,
    body_walls: BodyWalls,
    first_body: u32,
    /// The numbers of the fitted bodies whose walls move.
    moving_bodies: Vec<usize>,
    ramps_bodies: bool,

    has_volume_weights: bool,
    integrals: IntegralLayout,
    planes: Vec<PlaneContext>,
    /// The number of each output field, by its name.
    fields: IndexMap<&'static str, u32>,
    expressions: Expressions,

    /// For each hook, the names of the modules that have it.
    hooks: IndexMap<Hook, Vec<&'static str>>,
    /// The modules that have a `hooks.wgsl`.
    hooked_modules: Vec<&'static str>,
    /// The context of each module, under its name.
    #[serde(flatten)]
    modules: IndexMap<&'static str, Value>,
    /// Variables that are false unless a kernel sets them before its includes.
    #[serde(flatten)]
    switches: IndexMap<&'static str, bool>,
}

#[derive(Serialize)]
struct CriterionContext {
    name: &'static str,
    expression: Option<String>,
}

#[derive(Serialize)]
struct QuantityContext {
    n: usize,
}

#[derive(Serialize)]
struct PlaneContext {
    axis: usize,
    /// On the finest level.
    layer: u32,
}

fn criterion(plan: &FlowPlan) -> Option<CriterionContext> {
    let criterion = plan.adaptation.as_ref()?.criterion.as_ref()?;
    // What kernels take off the entries of `given` in `shaders/solvers/lbm/refinement/refinement_indicator.wgsl`.
    let offsets = [0.0, 0.0, 0.0, 0.0, plan.offsets.pressure];
    let expression = match criterion {
        Criterion::Expression(expr) => Some(expr.wgsl_with(&plan.offsets, &offsets)),
        _ => None,
    };
    Some(CriterionContext { name: criterion.name(), expression })
}

fn expressions(plan: &FlowPlan) -> Expressions {
    let FlowPlan { flow, exact, offsets, .. } = plan;
    let vector = |expr: &VectorExpr| expr.wgsl(offsets).to_vec();
    let pressure = |expr: &Expr| vec![offsets.gauge(expr).wgsl(offsets)];
    let mut all = Expressions::new();
    all.insert("acceleration".into(), vector(&flow.acceleration));
    all.insert("initial_velocity".into(), vector(&flow.initial_velocity));
    if let Some(given) = &flow.initial_pressure {
        all.insert("initial_pressure".into(), pressure(given));
    }
    if let Some(given) = exact.of(Field::Velocity) {
        all.insert("exact_velocity".into(), vector(given));
    }
    if let Some(given) = exact.of(Field::Pressure) {
        all.insert("exact_pressure".into(), pressure(&given.0[0]));
    }
    for (side, face) in flow.faces() {
        if let Some(given) = face.velocity().map(vector).or(face.pressure().map(pressure)) {
            all.insert(format!("face_{side:?}"), given);
        }
    }
    for (body, velocity) in plan.surface_velocities.iter().enumerate() {
        if let Some(velocity) = velocity {
            all.insert(format!("surface_{body}"), vector(velocity));
        }
    }
    all
}

impl<'a> FlowContext<'a> {
    pub fn new(planned: &'a PlannedFlow) -> Self {
        let plan = &*planned.plan;
        let FlowPlan { flow, numerics, settings, .. } = plan;
        let choices = &flow.numerics;
        let mut context = Self {
            lattice: &plan.lattice,
            grid: GridContext::of(&planned.grid),
            has_blocks: planned.grid.blocks().is_some(),
            is_distributed: !plan.partition.comm.is_single(),
            coupling: plan.coupling,
            criterion: criterion(plan),
            collision: numerics.collision,
            rates: choices.mrt_rates,
            high_order: (numerics.collision == Collision::CentralMoments).then_some(choices.high_order),
            cumulant_limiter: choices.cumulant_limiter,
            compressible: numerics.equilibrium == Equilibrium::Compressible,
            forced: settings.is_forced,
            force_scheme: choices.force_scheme,
            gravity: flow.gravity.to_array(),
            varies_time_step: settings.varies_time_step,
            transported: (0..settings.transported.len()).map(|n| QuantityContext { n }).collect(),
            faces: &planned.faces,
            node_walls: plan.walls_on_nodes().map(SideContext::of).collect(),
            body_walls: choices.body_walls,
            first_body: FIRST_BODY,
            moving_bodies: (0..plan.bodies.len()).filter(|&body| plan.surface_velocities[body].is_some()).collect(),
            ramps_bodies: numerics.body_ramp > 0.0,
            has_volume_weights: plan.has_volume_weights(),
            integrals: IntegralLayout::new(plan),
            planes: plan
                .output
                .planes
                .iter()
                .map(|plane| PlaneContext { axis: plane.layer.axis, layer: plane.layer.index })
                .collect(),
            fields: Field::numbers(),
            expressions: expressions(plan),
            hooks: Hook::ALL.into_iter().map(|hook| (hook, Vec::new())).collect(),
            hooked_modules: Vec::new(),
            modules: IndexMap::new(),
            switches: IndexMap::from([("writes_feedback", false), ("changes_units", false)]),
        };
        for module in &planned.modules {
            let code = module.physics.kernel_code(plan);
            for &hook in &code.hooks {
                context.hooks.entry(hook).or_default().push(module.name);
            }
            if code.hooks.iter().any(|hook| !hook.has_own_file()) {
                context.hooked_modules.push(module.name);
            }
            context.modules.insert(module.name, code.context);
            context.expressions.extend(code.expressions);
            context.switches.extend(code.switches.iter().map(|&switch| (switch, false)));
        }
        context
    }
}
