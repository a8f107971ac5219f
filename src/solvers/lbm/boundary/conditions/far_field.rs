//! The far field: a given stream beyond the face, which lets sound out.

use super::rule::{FaceKernel, FaceRule, FaceSetting, LinkTreatment, Priority};
use crate::error::Result;

pub const RULE: FaceRule = FaceRule { priority: Priority::FarField, links: LinkTreatment::Set, kernel: Some(kernel) };

fn kernel(setting: &FaceSetting) -> Result<FaceKernel> {
    let is_ramped = setting.plan.numerics.ramp > 0.0 && setting.differs_from_start();
    Ok(FaceKernel { template: "far_field", reads_populations: true, is_ramped, ..FaceKernel::default() })
}
