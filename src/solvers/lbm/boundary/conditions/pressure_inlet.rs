//! The pressure inlet: non-equilibrium extrapolation at a static or a total pressure.

use super::pressure_outlet::PressureParameters;
use super::rule::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority};
use crate::case::DomainBc;
use crate::error::Result;

pub const RULE: FaceRule =
    FaceRule { priority: Priority::PressureInlet, links: LinkTreatment::Extrapolated, kernel: Some(kernel) };

fn kernel(setting: &FaceSetting) -> Result<FaceKernel> {
    let is_total = matches!(setting.face, DomainBc::PressureInlet { total: true, .. });
    Ok(PressureParameters { is_absorbing: false, is_total }.kernel())
}
