//! The boundary conditions, one to a file. Each has a file of the same name in `shaders/solvers/lbm/boundary`, apart
//! from the pressure inlet and outlet, which share one. `docs/architecture.md` has a recipe for a new one.

pub mod bounce_back;
pub mod counter_slip;
mod far_field;
mod moving_wall;
mod pressure_inlet;
mod pressure_outlet;
mod rule;
pub mod slip;
mod synthetic_turbulence;
mod velocity_inlet;

pub use self::rule::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority};
use crate::case::DomainBc;

/// The rule for a face of the domain. A periodic one needs none.
pub fn rule_of(face: &DomainBc) -> Option<FaceRule> {
    Some(match face {
        DomainBc::Periodic => return None,
        DomainBc::Inlet { .. } => velocity_inlet::RULE,
        DomainBc::Wall { velocity } if velocity.is_zero() => bounce_back::RESTING_WALL,
        DomainBc::Wall { .. } => moving_wall::RULE,
        DomainBc::FarField { .. } => far_field::RULE,
        DomainBc::PressureInlet { .. } => pressure_inlet::RULE,
        DomainBc::Outlet { .. } => pressure_outlet::RULE,
        DomainBc::Slip => slip::RULE,
    })
}
