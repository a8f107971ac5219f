//! What the templates of `Flow` are told about a case, whatever the slab and the stage.

use serde_json::{Map, Value, json};

use super::gauges::SURVEY;
use super::numerics::SOUND;
use super::plan::FlowPlan;
use super::{chores, faces, monitor, phases, scalars, sector, wall_model};
use crate::case::{Collision, Criterion, Equilibrium, Expr, Face, Field, Side, Sponge, VectorExpr};

fn expressions(plan: &FlowPlan) -> Map<String, Value> {
    let FlowPlan { flow, exact, offsets, .. } = plan;
    let vector = |name: String, expr: Option<&VectorExpr>| Some((name, json!(expr?.wgsl(offsets))));
    let pressure = |name: String, expr: Option<&Expr>| Some((name, json!([offsets.gauge(expr?).wgsl(offsets)])));
    let fixed = [
        vector("acceleration".into(), Some(&flow.acceleration)),
        vector("initial_velocity".into(), Some(&flow.initial_velocity)),
        pressure("initial_pressure".into(), flow.initial_pressure.as_ref()),
        vector("exact_velocity".into(), exact.of(Field::Velocity)),
        pressure("exact_pressure".into(), exact.of(Field::Pressure).map(|exact| &exact.0[0])),
    ];
    let faces = flow.faces().map(|(side, face)| {
        vector(format!("face_{side:?}"), face.velocity()).or(pressure(format!("face_{side:?}"), face.pressure()))
    });
    let sponges =
        flow.sponges.iter().map(|sponge| vector(format!("sponge_{:?}", sponge.side), sponge.velocity.as_ref()));
    let motions = plan.fleet.iter().flat_map(|fleet| fleet.expressions(offsets));
    fixed.into_iter().chain(faces).chain(sponges).flatten().chain(motions).collect()
}

pub fn of(plan: &FlowPlan) -> Value {
    let flow = &plan.flow;
    let numerics = &plan.numerics;
    let periodic = flow.periodic_axes();
    let sponge = |Sponge { side, thickness, velocity }: &Sponge| {
        let cells = thickness / plan.domain.cell;
        // Sound that crosses it twice is left with exp(-6) of itself.
        let rate = (9.0 * SOUND / cells).min(0.3);
        json!({ "side": side.name(), "axis": side.axis(), "high": side.is_high(), "cells": cells, "rate": rate, "pulls": velocity.is_some() })
    };
    let control = flow.control.map(|control| {
        let direction = control.velocity.normalize().to_array();
        let speed = control.velocity.length();
        json!({ "direction": direction, "speed": speed, "min": control.min.to_array(), "max": control.max.to_array() })
    });
    let planes: Vec<Value> =
        plan.output.planes.iter().map(|plane| json!([plane.layer.axis, plane.layer.index])).collect();
    let criterion = plan.criterion().map(|criterion| {
        // See `given` in `shaders/solvers/lbm/measure.wgsl`.
        let given = [0.0, 0.0, 0.0, 0.0, plan.offsets.pressure];
        let expression = if let Criterion::Expression(expr) = criterion {
            Some(expr.wgsl_with(&plan.offsets, &given))
        } else {
            None
        };
        let scalar = if let Criterion::Scalar(number) = criterion { Some(number) } else { None };
        json!({ "name": criterion.name(), "expression": expression, "scalar": scalar })
    });
    let mut context = json!({
        "lattice": plan.lattice,
        "collision": numerics.collision,
        "rates": flow.numerics.mrt_rates,
        "high_order": (numerics.collision == Collision::CentralMoments).then_some(flow.numerics.high_order),
        "cumulant_limiter": flow.numerics.cumulant_limiter,
        "compressible": numerics.equilibrium == Equilibrium::Compressible,
        "turbulence": numerics.turbulence.name(),
        "wall_function": numerics.wall_function,
        "wall_model": wall_model::context(plan),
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
        "grid": { "cells": plan.domain.cells.to_array(), "periodic": periodic, "bodies": flow.has_solids(), "finest": plan.domain.finest },
        "faces": plan.open_faces,
        "mirrors": faces::mirrors(flow, &plan.lattice),
        "sponges": flow.sponges.iter().map(sponge).collect::<Vec<_>>(),
        "stores_eddy": numerics.turbulence.is_stored(),
        "averaging": plan.averaging,
        "planes": planes,
        "open_axes": super::gauges::open_axes(&plan.flow),
        "fields": Field::numbers(),
        "is_shared": !plan.partition.comm.is_single(),
        // Two phases have a check of their own.
        "wildest_density": if flow.phase.is_some() { 1e30 } else { monitor::WILDEST_DENSITY },
    });
    add_options(plan, &mut context);
    context
}

/// Scalars, phases, rheology, turning and the choices that go with them.
fn add_options(plan: &FlowPlan, context: &mut Value) {
    let flow = &plan.flow;
    let choices = &plan.flow.numerics;
    let mut expressions = expressions(plan);
    let moving: Vec<(usize, &VectorExpr)> =
        plan.surfaces.iter().enumerate().filter_map(|(n, own)| Some((n, own.as_ref()?))).collect();
    expressions
        .extend(moving.iter().map(|(body, velocity)| (format!("surface_{body}"), json!(velocity.wgsl(&plan.offsets)))));
    let node_wall =
        |side: Side| json!({ "side": side.name(), "number": side as u32, "axis": side.axis(), "high": side.is_high() });
    let bits = |is_wanted: fn(&Face) -> bool| {
        flow.faces().map(|(side, face)| u32::from(is_wanted(face)) << side as u32).sum::<u32>()
    };
    let streams =
        |face: &Face| !matches!(face, Face::Periodic) && !matches!(face, Face::Wall { velocity } if velocity.is_zero());
    let options = json!({
        "scalars": scalars::context(plan, &mut expressions),
        "expressions": expressions,
        "phases": phases::context(plan),
        "scalar_stencil": (!flow.scalars.is_empty()).then_some(&plan.scalar_stencil),
        "scalar_collision": choices.scalar_collision.unwrap_or_default(),
        "face_bits": { "open": bits(Face::is_open), "streaming": bits(streams), "mirrors": bits(|face| matches!(face, Face::Slip)) },
        "gravity": flow.gravity.to_array(),
        "responds": flow.is_buoyant() || flow.frame.is_some(),
        "force_scheme": choices.force_scheme,
        "rheology": flow.rheology.map(|law| json!({ "law": law, "range": plan.numerics.viscous_range })),
        "pace": plan.pacing,
        "moving_bodies": moving.iter().map(|body| body.0).collect::<Vec<_>>(),
        "body_walls": choices.body_walls,
        "node_walls": plan.domain.sides().filter(|&side| flow.is_on_nodes(side)).map(node_wall).collect::<Vec<_>>(),
        "has_shares": plan.has_shares(),
        "sector": flow.sector.map(|own| sector::context(&own, &plan.domain)),
        "frame": flow.frame.map(|own| json!({ "spin": own.spin.to_array(), "through": plan.offsets.local(own.through).to_array(), "centrifugal": own.centrifugal })),
    });
    add(context, options);
}

pub fn add(context: &mut Value, more: Value) {
    for (key, value) in more.as_object().into_iter().flatten() {
        context[key] = value.clone();
    }
}
