//! Scalars that the flow carries, each on populations of its own. See `shaders/solvers/lbm/scalars`.

mod gauges;
pub(super) mod walls;

use glam::DVec3;
use serde_json::{Map, Value, json};

pub use self::gauges::{SURVEY_SUMS, ScalarGauges, ScalarSums, ScalarTotals, WALL_SUMS};
pub use self::walls::add_walls;
use super::numerics::{Numerics, lattice_of};
use super::phases;
use super::plan::FlowPlan;
use super::reference::ScalarScales;
use super::walls::BODY;
use crate::case::{Condition, Domain, Expr, Flow, Offsets, Scalar, ScalarLattice, Side};
use crate::error::Result;
use crate::grid::lattice::{Lattice, ScalarStencil};
use crate::words;

/// The Peclet number of a cell above which the layer on a wall is hardly resolved.
const UNRESOLVED: f64 = 40.0;

/// The flow's lattice with the populations of the scalars or the phases, and their own.
pub fn lattices(flow: &Flow, domain: &Domain) -> Result<(Lattice, ScalarStencil)> {
    let name = lattice_of(flow, domain);
    let mut lattice = Lattice::new(name);
    let smallest = if domain.dimensions == 2 { ScalarLattice::D2Q5 } else { ScalarLattice::D3Q7 };
    if flow.phase.is_some() {
        let scalar_stencil = ScalarStencil::of(&lattice);
        if phases::has_second_set(flow, domain) {
            lattice.carry(&scalar_stencil);
        }
        return Ok((lattice, scalar_stencil));
    }
    let Some(scalar_stencil) = ScalarStencil::new(flow.numerics.scalar_lattice.unwrap_or(smallest), &lattice) else {
        let fault = format!("has other directions than the flow's {name:?}");
        return Err(flow
            .place
            .key("numerics")
            .key("scalar_lattice")
            .error(fault, format!("use {smallest:?} or {name:?}")));
    };
    flow.scalars.iter().for_each(|_| lattice.carry(&scalar_stencil));
    Ok((lattice, scalar_stencil))
}

/// The faces that are not periodic. Among the walls of the scalars, they come after the fitted bodies.
pub fn bounded_faces(flow: &Flow) -> Vec<Side> {
    Side::ALL.into_iter().filter(|side| !flow.is_periodic(side.axis())).collect()
}

/// What the kernels are given of a value.
fn departure(value: &Expr, scales: &ScalarScales, offsets: &Offsets) -> Value {
    json!([(value.clone() - Expr::constant(scales.reference)).wgsl(offsets)])
}

/// The same of a condition. A flux becomes one of the value itself.
fn given(condition: &Condition, scalar: &Scalar, scales: &ScalarScales, offsets: &Offsets) -> Value {
    match condition {
        Condition::Flux(flux) => json!([(flux.clone() * Expr::constant(1.0 / scalar.capacity)).wgsl(offsets)]),
        Condition::Value(value) | Condition::Open(value) => departure(value, scales, offsets),
    }
}

/// About how far a scalar strays from its reference.
fn scale(scalar: &Scalar, scales: &ScalarScales, Numerics { length, speed, .. }: &Numerics) -> f64 {
    let passing = (length / speed).min(length * length / scalar.diffusivity);
    let layer = (scalar.diffusivity * speed / length).sqrt().max(scalar.diffusivity / length).max(0.05 * speed);
    let all = [scales.range, scales.flux / layer, scales.source * passing, scalar.background.length() * length];
    Some(all.into_iter().fold(0.0, f64::max)).filter(|&scale| scale > 1e-25).unwrap_or(1.0)
}

/// Adds what a user should know of each.
pub fn describe(plan: &mut FlowPlan) {
    for (scalar, scales) in plan.flow.scalars.iter().zip(&plan.scalars) {
        let name = &scalar.name;
        let peclet = plan.numerics.speed * plan.domain.finest_cell() / scalar.diffusivity;
        let [prandtl, per_cell, reference] =
            [plan.flow.viscosity / scalar.diffusivity, peclet, scales.reference].map(words::number);
        let fact =
            format!("{name}: Prandtl number {prandtl}, Peclet number {per_cell} per cell, reference {reference}");
        plan.description.facts.push(("scalar", fact));
        let faces = plan.flow.faces().filter(|(_, face)| !face.is_open());
        let on_faces = faces.filter_map(|(side, _)| scalar.faces[side as usize].as_ref());
        let mut walls = on_faces.chain(&scalar.bodies).chain(scalar.immersed.iter().flatten());
        if peclet > UNRESOLVED && walls.any(|given| !given.is_insulated()) {
            let cell = words::significant(UNRESOLVED * scalar.diffusivity / plan.numerics.speed, 2);
            plan.description.warnings.push(format!(
                "{name} has a Peclet number of {per_cell} per cell, so its layer on a wall may be thinner than a cell. \
                 The flow from a `Value`, or the value under a `Flux`, is then off: in a laminar duct by about 5% at 40 \
                 and 25% at 90, and severalfold in turbulent flow. Refine to cells under {cell} there"
            ));
        }
    }
}

/// What the templates are told of each scalar. Its functions of position and time go to `expressions`.
pub fn context(plan: &FlowPlan, expressions: &mut Map<String, Value>) -> Vec<Value> {
    let offsets = &plan.offsets;
    let mut all = Vec::new();
    for (n, (scalar, scales)) in plan.flow.scalars.iter().zip(&plan.scalars).enumerate() {
        expressions.insert(format!("initial_{n}"), departure(&scalar.initial, scales, offsets));
        expressions.extend(
            plan.exact.of(scalar.field).map(|exact| (format!("exact_{n}"), departure(&exact.0[0], scales, offsets))),
        );
        let mut name = |place: String, condition: &Condition| {
            expressions.insert(format!("scalar_{n}_{place}"), given(condition, scalar, scales, offsets));
            format!("scalar_{n}_{place}")
        };
        let faces = (0..).zip(&scalar.faces).filter_map(|(side, condition)| Some((side, condition.as_ref()?)));
        let walls = faces.chain((BODY..).zip(&scalar.bodies)).filter(|(_, condition)| !condition.is_insulated());
        let walls: Vec<Value> =
            walls.map(|(side, given)| json!({ "side": side, "kind": given.name(), "given": name(format!("on_{side}"), given) })).collect();
        let mut immersed = Vec::new();
        let mut first = 0;
        let ratios = plan.fleet.iter().flat_map(|fleet| fleet.area_ratios());
        for ((body, condition), ratio) in plan.flow.immersed.iter().zip(&scalar.immersed).zip(ratios) {
            let count = body.copies.len();
            immersed.extend(condition.iter().map(|given| {
                json!({ "first": first, "count": count, "area_ratio": ratio, "kind": given.name(), "given": name(format!("in_{first}"), given) })
            }));
            first += count;
        }
        let source = scalar.source.clone() * Expr::constant(1.0 / scalar.capacity);
        all.push(json!({
            "n": n,
            "first": plan.lattice.sets[n + 1].first,
            "diffusivity": scalar.diffusivity,
            "turbulent_prandtl": scalar.turbulent_prandtl,
            "reference": scales.reference,
            "expansion": scalar.expansion,
            "background": (scalar.background != DVec3::ZERO).then_some(scalar.background.to_array()),
            "source": (source.as_constant() != Some(0.0)).then(|| source.wgsl_with(offsets, &[scales.reference])),
            "scale": scale(scalar, scales, &plan.numerics),
            "walls": walls,
            "immersed": immersed,
        }));
    }
    all
}
