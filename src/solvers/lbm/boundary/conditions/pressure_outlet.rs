//! The pressure outlet: non-equilibrium extrapolation at a static pressure. It may let sound out.

use serde::Serialize;

use super::rule::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority};
use crate::error::Result;
use crate::gpu::template_context;

pub const RULE: FaceRule =
    FaceRule { priority: Priority::PressureOutlet, links: LinkTreatment::Extrapolated, kernel: Some(kernel) };

/// The choices of `shaders/solvers/lbm/boundary/pressure.wgsl`.
#[derive(Serialize)]
pub struct PressureParameters {
    pub is_absorbing: bool,
    /// Whether fluid that enters comes from rest at the given pressure.
    pub is_total: bool,
}

impl PressureParameters {
    pub fn kernel(&self) -> FaceKernel {
        FaceKernel {
            template: "pressure",
            reads_populations: true,
            is_ramped: false,
            parameters: template_context(self),
        }
    }
}

fn kernel(setting: &FaceSetting) -> Result<FaceKernel> {
    let is_absorbing = setting.plan.numerics.absorbs(setting.face);
    // With a static pressure, eddies that flow back in through an absorbing outlet would draw energy from it.
    Ok(PressureParameters { is_absorbing, is_total: is_absorbing }.kernel())
}
