//! The kernels of `Flow`, and what their templates are told about a case.

use serde_json::{Map, Value, json};

use super::layout::Layout;
use super::plan::FlowPlan;
use super::{faces, monitor};
use crate::case::{Equilibrium, Face, Field, Turbulence};
use crate::error::Result;
use crate::gpu::{Reduction, Shader};
use crate::grid::Slab;

/// Each has a file of its name in `shaders/flow`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Initialize,
    StreamCollide { odd: bool },
    Halo { unpack: bool },
    OpenFaces,
    SlipFaces,
    ThinWalls,
    Walls,
    Tick,
    Survey,
    Loads,
    Probes,
    FillWindow,
    DeriveField,
    Copy,
}

/// The part of the templates' context that is the same for every slab and stage.
pub struct Templates(Value);

fn expressions(plan: &FlowPlan) -> Map<String, Value> {
    let (flow, mut all) = (&plan.flow, Map::new());
    let mut add =
        |name: &str, bodies: Option<&[String]>| bodies.map(|bodies| all.insert(name.to_owned(), json!(bodies)));
    add("acceleration", Some(&flow.acceleration.wgsl()));
    add("initial_velocity", Some(&flow.initial_velocity.wgsl()));
    add("initial_pressure", flow.initial_pressure.as_ref().map(|pressure| vec![pressure.wgsl()]).as_deref());
    add("exact_velocity", plan.exact.velocity.as_ref().map(|velocity| velocity.wgsl().to_vec()).as_deref());
    add("exact_pressure", plan.exact.pressure.as_ref().map(|pressure| vec![pressure.wgsl()]).as_deref());
    for (side, face) in flow.faces() {
        let bodies = match face {
            Face::Outlet { pressure } => Some(vec![pressure.wgsl()]),
            _ => face.velocity().map(|velocity| velocity.wgsl().to_vec()),
        };
        add(&format!("face_{side:?}"), bodies.as_deref());
    }
    all
}

impl Templates {
    pub fn new(plan: &FlowPlan) -> Self {
        let (flow, numerics) = (&plan.flow, &plan.numerics);
        let fields: Map<String, Value> =
            Field::ALL.into_iter().map(|field| (field.name().into(), json!(field as u32))).collect();
        let periodic = [0, 1, 2].map(|axis| flow.is_periodic(axis));
        Self(json!({
            "lattice": plan.lattice,
            "collision": numerics.collision,
            "smagorinsky": numerics.turbulence != Turbulence::None,
            "compressible": numerics.equilibrium == Equilibrium::Compressible,
            "forced": !flow.acceleration.is_zero(),
            "bodies_start": numerics.body_ramp > 0.0,
            "grid": { "cells": plan.domain.cells.to_array(), "periodic": periodic, "bodies": !flow.bodies.is_empty() },
            "expressions": expressions(plan),
            "faces": faces::open_faces(flow, &plan.lattice, numerics.ramp),
            "mirrors": faces::mirrors(flow, &plan.lattice),
            "fields": fields,
            "run": monitor::SURVEY_RUN,
            "wildest_density": monitor::WILDEST_DENSITY,
        }))
    }

    pub fn render(&self, stage: Stage, layout: &Layout, slab: &Slab) -> Result<Shader> {
        let (file, variant, options) = match stage {
            Stage::Initialize => ("initialize", "", json!({})),
            Stage::StreamCollide { odd } => {
                ("stream_collide", if odd { "_odd" } else { "_even" }, json!({ "parity": odd }))
            }
            Stage::Halo { unpack } => ("halo", if unpack { "_unpack" } else { "_pack" }, json!({ "unpack": unpack })),
            Stage::OpenFaces => ("open_faces", "", json!({})),
            Stage::SlipFaces => ("slip_faces", "", json!({})),
            Stage::ThinWalls => ("thin_walls", "", json!({})),
            Stage::Walls => ("walls", "", json!({})),
            Stage::Tick => ("tick", "", json!({})),
            Stage::Survey => ("survey", "", json!({ "sums": monitor::SURVEY_SUMS })),
            Stage::Loads => ("loads", "", json!({ "sums": monitor::LOAD_SUMS })),
            Stage::Probes => ("probes", "", json!({})),
            Stage::FillWindow => ("fill_window", "", json!({})),
            Stage::DeriveField => ("derive_field", "", json!({})),
            Stage::Copy => ("copy", "", json!({})),
        };
        let mut context = self.0.clone();
        context["storage"] = json!(layout.of(slab));
        for (key, value) in options.as_object().into_iter().flatten() {
            context[key] = value.clone();
        }
        let mut shader = Shader::render(&format!("flow/{file}"), context)?;
        shader.name += variant;
        Ok(shader)
    }
}

/// Every kernel that the case can run, for its first slab.
pub fn all(plan: &FlowPlan, layout: &Layout) -> Result<Vec<Shader>> {
    let (flow, templates) = (&plan.flow, Templates::new(plan));
    let stages = [
        (Stage::StreamCollide { odd: false }, true),
        (Stage::StreamCollide { odd: true }, true),
        (Stage::Halo { unpack: false }, layout.has_halos()),
        (Stage::Halo { unpack: true }, layout.has_halos()),
        (Stage::OpenFaces, !faces::open_faces(flow, &plan.lattice, 0.0).is_empty()),
        (Stage::SlipFaces, !faces::mirrors(flow, &plan.lattice).is_empty()),
        (Stage::ThinWalls, plan.geometry.links.all().iter().any(|link| link.thin)),
        (Stage::Walls, !flow.bodies.is_empty()),
        (Stage::Loads, !flow.bodies.is_empty()),
        (Stage::Probes, !plan.probes.is_empty()),
    ];
    let always = [Stage::Tick, Stage::Initialize, Stage::Survey, Stage::FillWindow, Stage::DeriveField, Stage::Copy];
    let used = stages.into_iter().filter(|stage| stage.1).map(|stage| stage.0).chain(always);
    used.map(|stage| templates.render(stage, layout, &layout.slabs[0]))
        .chain([Reduction::shader(monitor::SURVEY_SUMS)])
        .collect()
}
