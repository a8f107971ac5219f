//! The velocity inlet: bounce-back off a moving wall, with synthetic turbulence if the case asks for that.

use serde::Serialize;

use super::rule::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority};
use super::synthetic_turbulence::{self, FourierMode};
use crate::case::{Collision, DomainBc};
use crate::error::Result;
use crate::gpu::template_context;

pub const RULE: FaceRule =
    FaceRule { priority: Priority::VelocityInlet, links: LinkTreatment::Set, kernel: Some(kernel) };

#[derive(Serialize)]
struct InletParameters {
    modes: Vec<FourierMode>,
}

fn kernel(setting: &FaceSetting) -> Result<FaceKernel> {
    let modes = match setting.face {
        DomainBc::Inlet { velocity, turbulence: Some(turbulence) } => {
            synthetic_turbulence::modes_on(setting, velocity, turbulence)?
        }
        _ => Vec::new(),
    };
    let numerics = &setting.plan.numerics;
    Ok(FaceKernel {
        template: "velocity_inlet",
        reads_populations: numerics.collision == Collision::Trt,
        is_ramped: numerics.ramp > 0.0 && (!modes.is_empty() || setting.differs_from_start()),
        parameters: template_context(&InletParameters { modes }),
    })
}
