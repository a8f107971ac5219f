//! What the templates in `shaders/solvers/unstructured/meshless` are told.

use serde::Serialize;

use super::kernels::MeshlessDiscretization;
use super::streaming::LINKS;
use crate::case::{DomainBc, Offsets, Side};
use crate::grid::lattice::Lattice;
use crate::solvers::unstructured::Expressions;

/// The owners of boundary conditions are numbered as the faces, and from this number on as the bodies.
pub const FIRST_BODY: usize = 4;

#[derive(Serialize)]
pub struct MeshlessContext<'a> {
    lattice: &'a Lattice,
    links: usize,
    /// Whether there is a body force.
    forced: bool,
    /// Selects the equilibrium of the lattice solver's collision.
    compressible: bool,
    /// A body that is not listed is a wall at rest.
    conditions: Vec<ConditionContext>,
    expressions: Expressions,
}

/// The parameters of `gather_collide.wgsl`. See `Batch`.
#[derive(Serialize)]
pub struct BatchPass {
    pub on_wall: bool,
    pub shares_stencil: bool,
}

/// The boundary condition of one owner. Its expressions have names that end in `_{owner}`.
#[derive(Default, Serialize)]
struct ConditionContext {
    owner: usize,
    imposes_velocity: bool,
    imposes_pressure: bool,
    slips: bool,
    /// What a body's wall spins about.
    pivot: Option<[f64; 2]>,
}

impl MeshlessDiscretization {
    pub fn context(&self, offsets: &Offsets) -> MeshlessContext<'_> {
        let liquid = &self.meshless.liquid;
        let mut expressions = Expressions::new(offsets);
        let mut conditions = Vec::new();
        expressions.add_vector("acceleration", &self.meshless.acceleration);
        for (owner, &side) in Side::ALL[..FIRST_BODY].iter().enumerate() {
            let face = liquid.face(side);
            if let Some(velocity) = face.velocity() {
                expressions.add_vector(format!("velocity_{owner}"), velocity);
            }
            if let Some(pressure) = face.pressure() {
                expressions.add_scalar(format!("pressure_{owner}"), &offsets.gauge(pressure));
            }
            conditions.push(ConditionContext {
                owner,
                imposes_velocity: face.velocity().is_some(),
                imposes_pressure: face.pressure().is_some(),
                slips: matches!(face, DomainBc::Slip),
                pivot: None,
            });
        }
        for (number, body) in liquid.bodies.iter().enumerate() {
            let Some([velocity, spin]) = body.surface.as_deref() else { continue };
            let owner = FIRST_BODY + number;
            expressions.add_vector(format!("velocity_{owner}"), velocity);
            expressions.add_scalar(format!("spin_{owner}"), &spin.0[2]);
            let pivot = Some((self.bodies[number].pivot - offsets.origin.truncate()).into());
            conditions.push(ConditionContext { owner, imposes_velocity: true, pivot, ..Default::default() });
        }
        MeshlessContext {
            lattice: &self.lattice,
            links: LINKS,
            forced: !self.meshless.acceleration.is_zero(),
            compressible: true,
            conditions,
            expressions,
        }
    }
}
