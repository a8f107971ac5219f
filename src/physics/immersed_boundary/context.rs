//! What the templates are told of the immersed bodies.

use serde::Serialize;

use super::bodies::ImmersedBodies;
use super::body_state::{FAULTS, FaultCodes};
use super::contact::ContactContext;
use super::tables;
use crate::case::{DomainBc, Forcing, Motion};
use crate::diagnostics::transport::ScalarWallSums;
use crate::gpu::{Pass, Summand};
use crate::grid::lattice::Direction;
use crate::solvers::lbm::extension::{Expressions, KernelCode};
use crate::solvers::lbm::plan::{FlowPlan, SideContext};

#[derive(Serialize)]
struct ImmersedContext {
    /// The cells across the kernel of a marker, and what comes back to a flat wall whose markers each spread 1.
    width: u32,
    response: f64,
    forcing: Forcing,
    gain: f64,
    tile: [u32; 3],
    /// The `mover` of a free body.
    free_mover: u32,
    /// The numbers of the prototypes whose motion is prescribed.
    prescribed: Vec<usize>,
    free: bool,
    openings: Vec<SideContext>,
    slip_faces: Vec<SideContext>,
    contact: Option<ContactContext>,
    faults: FaultCodes,
}

#[derive(Clone, Copy, Debug, Serialize)]
pub enum ScalarStage {
    Interpolate,
    Spread,
    Add,
}

/// The parameters of `ib_scalar_bc.wgsl`.
#[derive(Serialize)]
struct ScalarPass<'a> {
    stage: ScalarStage,
    scalar: ImposedScalar<'a>,
}

#[derive(Serialize)]
struct ImposedScalar<'a> {
    n: usize,
    /// The number of its first direction among those of all sets.
    first: usize,
    directions: &'a [Direction],
    scale: f64,
    bodies: Vec<ImposingBodies>,
}

/// The copies of one prototype.
#[derive(Serialize)]
struct ImposingBodies {
    first: usize,
    count: usize,
    /// See [`tables::Tables::area_ratios`].
    area_ratio: f64,
    kind: &'static str,
    /// The name of the function for their value or their flux.
    given: String,
}

fn given_name(scalar: usize, prototype: usize) -> String {
    format!("scalar_{scalar}_in_{prototype}")
}

/// One stage of the boundary condition of scalar `n` at the markers.
pub fn scalar_pass(bodies: &ImmersedBodies, plan: &FlowPlan, n: usize, stage: ScalarStage) -> Pass {
    let mut imposing = Vec::new();
    let mut first = 0;
    for (prototype, (body, condition)) in plan.flow.immersed.iter().zip(&plan.flow.scalars[n].immersed).enumerate() {
        let count = body.copies.len();
        if let Some(condition) = condition {
            let area_ratio = bodies.tables.area_ratios[prototype];
            imposing.push(ImposingBodies {
                first,
                count,
                area_ratio,
                kind: condition.name(),
                given: given_name(n, prototype),
            });
        }
        first += count;
    }
    let scalar = ImposedScalar {
        n,
        first: plan.lattice.sets[n + 1].first,
        directions: &plan.settings.population_sets[n].directions,
        scale: plan.settings.transported[n].scale,
        bodies: imposing,
    };
    let pass = Pass::new("physics/immersed_boundary/ib_scalar_bc").with(&ScalarPass { stage, scalar });
    pass.named(format!("{stage:?}_{n}").to_lowercase()).summing(ScalarWallSums::COUNT)
}

pub fn kernel_code(bodies: &ImmersedBodies, plan: &FlowPlan) -> KernelCode {
    let FlowPlan { flow, offsets, .. } = plan;
    let mut expressions = Expressions::new();
    let mut prescribed = Vec::new();
    for (number, motion) in bodies.motions().enumerate() {
        if let Motion::Prescribed { velocity, spin } = motion {
            prescribed.push(number);
            expressions.insert(format!("velocity_{number}_of_body"), velocity.wgsl(offsets).to_vec());
            expressions.insert(format!("spin_{number}_of_body"), spin.wgsl(offsets).to_vec());
        }
    }
    for (n, (scalar, quantity)) in flow.scalars.iter().zip(&plan.settings.transported).enumerate() {
        for (prototype, condition) in scalar.immersed.iter().enumerate() {
            if let Some(condition) = condition {
                expressions.insert(given_name(n, prototype), vec![quantity.imposed(condition, offsets)]);
            }
        }
    }

    let immersion = &flow.numerics.immersed;
    let faces = |is_wanted: fn(&DomainBc) -> bool| {
        flow.faces().filter(|(_, face)| is_wanted(face)).map(|(side, _)| SideContext::of(side)).collect()
    };
    let context = ImmersedContext {
        faults: FAULTS,
        width: immersion.kernel.width(),
        response: immersion.kernel.response(),
        forcing: immersion.forcing,
        gain: immersion.forcing.gain(),
        free_mover: tables::FREE,
        tile: tables::tile(plan.domain.dimensions).to_array(),
        prescribed,
        free: bodies.has_free_body(),
        openings: faces(DomainBc::is_open),
        slip_faces: faces(|face| matches!(face, DomainBc::Slip)),
        contact: bodies.contacts.as_ref().map(|_| ContactContext::new(flow)),
    };
    KernelCode { expressions, switches: &["spreads_force", "claims_tiles"], ..KernelCode::new(&[], &context) }
}
