//! What the templates are told of the scalars.

use glam::DVec3;
use serde::Serialize;

use crate::case::{DomainBc, Expr, ScalarCollision};
use crate::diagnostics::transport::ProbedScalar;
use crate::gpu::SumPlaces;
use crate::grid::lattice::ScalarStencil;
use crate::solvers::lbm::extension::{Expressions, Hook, KernelCode};
use crate::solvers::lbm::plan::{FIRST_BODY, FlowPlan};

#[derive(Serialize)]
struct TransportContext<'a> {
    scalars: Vec<ScalarContext>,
    stencil: &'a ScalarStencil,
    collision: ScalarCollision,
    face_bits: FaceBits,
    probed: &'a SumPlaces<ProbedScalar>,
    /// The number of the scalar that the grid adapts to.
    refined_on: Option<usize>,
}

/// Sets of faces, with one bit for each.
#[derive(Serialize)]
struct FaceBits {
    open: u32,
    /// The faces along or through which the fluid moves.
    streaming: u32,
    slip: u32,
}

#[derive(Serialize)]
struct ScalarContext {
    n: usize,
    /// The number of its first direction among those of all sets.
    first: usize,
    /// The number of its output field.
    field: u32,
    diffusivity: f64,
    turbulent_prandtl: f64,
    reference: f64,
    scale: f64,
    expansion: f64,
    background: Option<[f64; 3]>,
    /// The body of a function of the position, the time and its value.
    source: Option<String>,
    has_exact: bool,
    /// The walls that are not insulated.
    walls: Vec<WallContext>,
}

#[derive(Serialize)]
struct WallContext {
    side: u32,
    kind: &'static str,
    /// The name of the function for its value or its flux.
    given: String,
}

/// Its functions of position and time go to `expressions`.
fn of_scalar(plan: &FlowPlan, n: usize, expressions: &mut Expressions) -> ScalarContext {
    let offsets = &plan.offsets;
    let scalar = &plan.flow.scalars[n];
    let quantity = &plan.settings.transported[n];
    expressions.insert(format!("initial_{n}"), vec![quantity.departure(&scalar.initial, offsets)]);
    let exact = plan.exact.of(scalar.field);
    if let Some(exact) = exact {
        expressions.insert(format!("exact_{n}"), vec![quantity.departure(&exact.0[0], offsets)]);
    }
    let on_faces = (0..).zip(&scalar.faces).filter_map(|(side, condition)| Some((side, condition.as_ref()?)));
    let mut walls = Vec::new();
    for (side, condition) in on_faces.chain((FIRST_BODY..).zip(&scalar.bodies)) {
        if !condition.is_insulated() {
            let given = format!("scalar_{n}_on_{side}");
            expressions.insert(given.clone(), vec![quantity.imposed(condition, offsets)]);
            walls.push(WallContext { side, kind: condition.name(), given });
        }
    }
    let source = scalar.source.clone() * Expr::constant(1.0 / scalar.capacity);
    ScalarContext {
        n,
        first: plan.lattice.sets[n + 1].first,
        field: plan.field_number(scalar.field),
        diffusivity: scalar.diffusivity,
        turbulent_prandtl: scalar.turbulent_prandtl,
        reference: quantity.reference,
        scale: quantity.scale,
        expansion: scalar.expansion,
        background: (scalar.background != DVec3::ZERO).then_some(scalar.background.to_array()),
        source: (source.as_constant() != Some(0.0)).then(|| source.wgsl_with(offsets, &[quantity.reference])),
        has_exact: exact.is_some(),
        walls,
    }
}

pub fn kernel_code(plan: &FlowPlan, probed: &SumPlaces<ProbedScalar>, refined_on: Option<usize>) -> KernelCode {
    let flow = &plan.flow;
    let bits = |is_wanted: fn(&DomainBc) -> bool| {
        flow.faces().filter(|(_, face)| is_wanted(face)).map(|(side, _)| 1 << side as u32).sum()
    };
    let is_streaming = |face: &DomainBc| match face {
        DomainBc::Periodic => false,
        DomainBc::Wall { velocity } => !velocity.is_zero(),
        _ => true,
    };
    let mut expressions = Expressions::new();
    let context = TransportContext {
        scalars: (0..flow.scalars.len()).map(|n| of_scalar(plan, n, &mut expressions)).collect(),
        stencil: &plan.settings.population_sets[0],
        collision: flow.numerics.scalar_collision.unwrap_or_default(),
        face_bits: FaceBits {
            open: bits(DomainBc::is_open),
            streaming: bits(is_streaming),
            slip: bits(|face| matches!(face, DomainBc::Slip)),
        },
        probed,
        refined_on,
    };
    let mut hooks = vec![Hook::Transport, Hook::Probe, Hook::OutputField];
    if flow.is_buoyant() {
        hooks.push(Hook::StateAcceleration);
    }
    if refined_on.is_some() {
        hooks.push(Hook::RefinementIndicator);
    }
    KernelCode { expressions, ..KernelCode::new(&hooks, &context) }
}
